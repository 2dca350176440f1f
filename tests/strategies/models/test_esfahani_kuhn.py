import numpy as np
import pytest

from benchmarks.esfahani_kuhn import experiment, true_cost, true_optimum


def test_the_true_costs_are_the_published_ones():
    assert true_optimum() == pytest.approx(-1.351939, abs=1e-6)
    assert true_cost(np.full(10, 0.1)) == pytest.approx(-1.073464, abs=1e-6)


def test_cost_falls_then_rises_to_that_of_equal_weights_as_reliability_grows():
    costs, certificates = experiment(30, 60, np.array([0, 0.05, 10]))
    saa, robust, diluted = costs.mean(axis=0)
    assert true_optimum() < robust < saa < diluted
    assert diluted == pytest.approx(-1.073464, abs=1e-6)
    none, some, huge = (certificates >= costs).mean(axis=0)
    assert none < 0.5 < some < huge == 1
