import re

import numpy as np
import pandas as pd
import pytest

import strategies
from strategies import (
    Box,
    Budget,
    ConicSupport,
    Ellipsoid,
    HermitianSemidefinite,
    InputError,
    Lorentz,
    NonNegative,
    Polytope,
    Semidefinite,
    WassersteinCVaR,
)
from tests.samples import random_returns

RETURNS = random_returns(3, bars=24, assets=3)
SIZE = 0.08


def solve(support, **parameters):
    class Custom(WassersteinCVaR):
        def support(self, returns):
            return support

    return Custom(**({"epsilon": 0.02, "alpha": 0.2} | parameters)).allocate(RETURNS)


def budget_by_auxiliaries():
    """r = u+ - u-, which is not how the built-in budget is written."""
    eye, zero = np.eye(3), np.zeros((3, 3))
    A = np.vstack([zero, -eye, np.ones((1, 3))])
    B = np.vstack([eye, eye, -2 * np.ones((1, 3))])
    return ConicSupport(A=A, B=B, c=[0] * 6 + [SIZE], cone=NonNegative(7))


def ellipsoid_by_lorentz():
    return ConicSupport(A=np.eye(4, 3, k=-1), c=[SIZE, 0, 0, 0], cone=Lorentz(4))


def ellipsoid_by_real_matrix():
    A = np.zeros((4, 4, 3))
    for j in range(3):
        A[0, j + 1, j] = A[j + 1, 0, j] = 1
    return ConicSupport(A=A, c=SIZE * np.eye(4), cone=Semidefinite(4))


def ellipsoid_by_complex_matrix():
    """The Pauli matrices: the eigenvalues of sum r_j sigma_j are plus and minus |r|."""
    pauli = np.stack([[[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]], axis=2)
    return ConicSupport(A=pauli, c=SIZE * np.eye(2), cone=HermitianSemidefinite(2))


EQUIVALENT = {
    "polytope": (Polytope(np.vstack([np.eye(3), -np.eye(3)]), np.full(6, SIZE)), Box(SIZE)),
    "auxiliaries": (budget_by_auxiliaries(), Budget(SIZE)),
    "lorentz": (ellipsoid_by_lorentz(), Ellipsoid(SIZE)),
    "semidefinite": (ellipsoid_by_real_matrix(), Ellipsoid(SIZE)),
    "hermitian": (ellipsoid_by_complex_matrix(), Ellipsoid(SIZE)),
    "loose intersection": (Box(1.0) & budget_by_auxiliaries() & Ellipsoid(1.0), Budget(SIZE)),
    "two boxes": (Box(1.0) & Box(SIZE), Box(SIZE)),
}


@pytest.mark.parametrize("method", ["auto", "theorem1"])
@pytest.mark.parametrize("norm", ["1", "2"])
@pytest.mark.parametrize("case", EQUIVALENT)
def test_equivalent_sets_give_the_same_optimum(case, norm, method):
    written, built_in = EQUIVALENT[case]
    for epsilon, binds in ((0.001, False), (0.08, True)):
        found = solve(written, norm=norm, epsilon=epsilon, method=method)
        expected = solve(built_in, norm=norm, epsilon=epsilon)
        assert found.objective == pytest.approx(expected.objective, abs=2e-7)
        assert found.support_binds == expected.support_binds == binds


def test_an_intersection_is_tighter_than_either_part():
    floor = Polytope(C=[[-1, 0, 0]], d=[0.045])
    ball, model = Ellipsoid(SIZE), {"norm": "2", "epsilon": 0.03}
    both = solve(floor & ball, **model).objective
    assert both < min(solve(floor, **model).objective, solve(ball, **model).objective) - 1e-5
    assert both == pytest.approx(
        solve(floor & ball, method="theorem1", **model).objective, abs=1e-7
    )


def test_a_floor_on_only_some_assets_takes_the_box_shortcut():
    floor = Polytope(C=[[-1, 0, 0], [0, -2, 0]], d=[0.045, 0.1])
    fast, slow = (solve(floor, epsilon=0.05, method=method) for method in ("auto", "theorem1"))
    assert (fast.method, fast.support_binds) == ("box", True)
    assert fast.objective == pytest.approx(slow.objective, abs=1e-7)


def test_a_new_support_is_calibrated_like_a_built_in_one():
    model = {"epsilon": "auto", "rule": "holdout"}
    found, expected = solve(ellipsoid_by_complex_matrix(), **model), solve(Ellipsoid(SIZE), **model)
    assert found.epsilon == expected.epsilon
    assert found.objective == pytest.approx(expected.objective, abs=1e-8)


@pytest.mark.parametrize("name", ["wdro_box", "wdro_budget", "wdro_ellipsoid"])
def test_a_sample_outside_names_the_date_the_asset_and_a_size_that_works(name):
    returns = RETURNS.copy()
    returns.loc["2020-01-15", "B"] = -0.31234567
    with pytest.raises(InputError, match=r"2020-01-15.*B returned -0\.312346") as error:
        strategies.create(name, size=0.2).allocate(returns)
    size = float(re.search(r"would do is ([\d.]+)", str(error.value))[1])
    assert strategies.create(name, size=size).allocate(returns).status == "optimal"
    with pytest.raises(InputError):
        strategies.create(name, size=size * 0.9999).allocate(returns)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Polytope([[1, 0, 0], [-1, 0, 0]], [-1, -1]), "support is empty"),
        (lambda: Box(0.1, center=-1) & Box(0.1, center=1), "support is empty"),
        (lambda: Polytope([[0, -1, 0]], [0.001]), r"2020-\d\d-\d\d lie outside .*\(B returned"),
        (lambda: Polytope(np.eye(2), [1, 1]), "2 columns, but the window has 3"),
        (lambda: Polytope(np.eye(3), [1, 1]), "an entry per row"),
        (lambda: Polytope(np.eye(3), [1, 1, np.nan]), "NaN"),
        (lambda: ConicSupport(np.eye(3), np.ones(3), Lorentz(4)), "cone takes 4 rows"),
        (lambda: ConicSupport(np.eye(3), np.ones(3), "lorentz"), "cone must be"),
        (lambda: ConicSupport(np.eye(4, 3), np.eye(2), Semidefinite(2)), "not symmetric"),
        (lambda: ConicSupport(1j * np.eye(4, 3), np.eye(2), Semidefinite(2)), "Hermitian"),
        (lambda: ConicSupport(np.eye(4, 3), np.eye(2), HermitianSemidefinite(2)), "not Hermitian"),
        (lambda: Box(-1), "empty"),
        (lambda: Box(1, scale=[1, 1]), "each of the window's 3 assets"),
        (lambda: Box(1, center=pd.Series(0.0, list("CBA"))), "in their order"),
        (lambda: np.eye(3), "returned a ndarray"),
    ],
)
def test_a_faulty_set_gets_a_clear_error(make, message):
    with pytest.raises(InputError, match=message):
        solve(make())


def test_a_scale_by_asset_is_matched_by_name():
    scale = {"C": 3.0, "A": 1.0, "B": 2.0}
    named = strategies.create("wdro_budget", size=SIZE, scale=scale, epsilon=0.1, alpha=0.2)
    expected = solve(Budget(SIZE, scale=[1, 2, 3]), epsilon=0.1)
    assert named.allocate(RETURNS).objective == pytest.approx(expected.objective, abs=1e-8)
