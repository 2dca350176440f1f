import pytest

import strategies
from strategies import SolveError
from strategies.backends import convex, highs, interior_point
from tests.samples import random_returns

RETURNS = random_returns(51)
HOBBLED = ("Clarabel", {"solver": "CLARABEL", "max_iter": 2})


def test_a_stopped_simplex_is_replaced_on_the_record(monkeypatch):
    strategy = strategies.create("wdro_box", epsilon=0.001)
    expected = strategy.allocate(RETURNS)
    monkeypatch.setitem(highs.OPTIONS, "simplex_iteration_limit", 1)
    found = strategy.allocate(RETURNS)
    assert (expected.status, found.status, found.method) == ("optimal", "fallback", "theorem1")
    assert "HiGHS: Iteration limit" in found.note
    assert found.objective == pytest.approx(expected.objective, abs=1e-8)


def test_an_inaccurate_solve_is_never_passed_off_as_optimal(monkeypatch):
    strategy = strategies.create("wdro_ellipsoid", epsilon=0.001, method="theorem1")
    expected = strategy.allocate(RETURNS)
    monkeypatch.setattr(convex, "ATTEMPTS", (HOBBLED, convex.ATTEMPTS[-1]))
    found = strategy.allocate(RETURNS)
    assert (found.status, found.note) == ("fallback", "Clarabel: user_limit; solved by SCS")
    assert found.objective == pytest.approx(expected.objective, abs=1e-6)

    monkeypatch.setattr(convex, "ATTEMPTS", (HOBBLED,))
    with pytest.raises(SolveError, match="user_limit"):
        strategy.allocate(RETURNS)


def test_a_second_attempt_at_a_cone_program_is_on_the_record(monkeypatch):
    strategy = strategies.create("wdro_budget", epsilon=0.1)
    expected = strategy.allocate(RETURNS)
    stopped = ("Clarabel", {"max_iter": 2})
    for attempts, note in (
        ((stopped, interior_point.ATTEMPTS[-1]), "solved by Clarabel with shorter steps"),
        ((stopped,), "used cvxpy"),
    ):
        monkeypatch.setattr(interior_point, "ATTEMPTS", attempts)
        found = strategy.allocate(RETURNS)
        assert (found.method, found.note) == ("generated", f"Clarabel: MaxIterations; {note}")
        assert found.objective == pytest.approx(expected.objective, abs=1e-7)
