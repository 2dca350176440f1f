"""Sets of probabilities that are stated, against direct maximisation and scalar duals."""

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest
from scipy.optimize import brentq, minimize_scalar

import backtest
import strategies
from strategies import Constrained, Context, InputError, RadiusCVaR, Reweighting
from tests.samples import largest_mean_cvar, mean_cvar, random_prices

pytestmark = pytest.mark.slow

PRICES = random_prices(5, bars=90, assets=4)
WINDOW = PRICES.pct_change().tail(60)
N = len(WINDOW)
TERMS = {"eta": 0.3, "alpha": 0.15}


def stated(ambiguity, **attributes):
    methods = {"ambiguity": lambda self, p, returns, epsilon: ambiguity(p, returns, epsilon)}
    return type("Stated", (Reweighting,), methods | attributes)


def transport(p, returns, epsilon):
    plan = cp.Variable((len(returns), len(returns)), nonneg=True)
    cost = np.abs(returns.to_numpy()[:, None] - returns.to_numpy()).sum(axis=2)
    ends = [plan.sum(axis=0) == p, plan.sum(axis=1) == 1 / len(returns)]
    return [*ends, cp.sum(cp.multiply(cost, plan)) <= epsilon / 10]


def second_moments(p, returns, epsilon):
    z = (returns / returns.std()).to_numpy()[:, :3]
    return [z.T @ cp.diag(p) @ z << (1 + epsilon) * z.T @ z / len(z)]


# Each set in a well-scaled form, in w = N p, and then as an author might write it.
SETS = {
    "chi-squared": (
        lambda w, e: [cp.norm(w - 1) <= (N * e) ** 0.5],
        lambda p, r, e: [cp.sum(cp.square(p - 1 / N)) * N <= e],
    ),
    "Hellinger": (
        lambda w, e: [2 - 2 * cp.mean(cp.sqrt(w)) <= e],
        lambda p, r, e: [2 - 2 * cp.sum(cp.sqrt(p / N)) <= e],
    ),
    "Kullback-Leibler": (
        lambda w, e: [-cp.mean(cp.entr(w)) <= e],
        lambda p, r, e: [cp.sum(cp.rel_entr(p, 1 / N)) <= e],
    ),
    "Burg": (
        lambda w, e: [-cp.mean(cp.log(w)) <= e],
        lambda p, r, e: [-cp.mean(cp.log(p)) - np.log(N) <= e],
    ),
    "Neyman": (
        lambda w, e: [cp.mean(cp.inv_pos(w)) - 1 <= e],
        lambda p, r, e: [cp.sum(cp.inv_pos(p)) / N**2 - 1 <= e],
    ),
    "power cone": (
        lambda w, e: [cp.mean(cp.power(w, 1.5)) <= 1 + e],
        lambda p, r, e: cp.sum(cp.power(p, 1.5, approx=False)) * N**0.5 <= 1 + e,
    ),
    "transport": (lambda w, e: transport(w / N, WINDOW, e), transport),
    "semidefinite": (lambda w, e: second_moments(w / N, WINDOW, e), second_moments),
}


def direct(name, losses, epsilon):
    w = cp.Variable(N, nonneg=True)
    constraints = [cp.sum(w) == N, *SETS[name][0](w, epsilon)]
    return largest_mean_cvar(100 * np.asarray(losses), w / N, constraints, **TERMS) / 100


@pytest.mark.parametrize("name", SETS)
def test_the_certificate_is_the_direct_maximum_and_no_nearby_portfolio_has_less(name):
    model = stated(SETS[name][1])(epsilon=0.02, **TERMS)
    found = model.allocate(WINDOW)
    assert found.status == "optimal"
    assert found.objective == pytest.approx(direct(name, -WINDOW @ found.weights, 0.02), abs=1e-7)
    for other in np.eye(4)[:2]:
        nearby = 0.98 * found.weights + 0.02 * other
        assert direct(name, -WINDOW @ nearby, 0.02) > found.objective - 1e-7

    worst = model.worst_case(WINDOW)
    reached = mean_cvar(worst.losses, probabilities=worst.probabilities, **TERMS)
    assert worst.attained
    assert reached == pytest.approx(found.objective, abs=1e-7)
    assert worst.distance is None or worst.distance == pytest.approx(0.02, rel=1e-3)


@pytest.mark.parametrize(
    "ambiguity",
    [
        lambda p, r, e: [r.T @ cp.diag(p) @ r << (1 + e) * r.T @ r / N, p <= 3 / N],
        lambda p, r, e: [r[:, 0] ** 4 @ p == np.mean(r[:, 0] ** 4), p <= 3 / N],
        lambda p, r, e: [
            cp.norm1(r.T**4 @ (p - 1 / N) * r.std() ** 4 / r.std(0) ** 4) <= e * r.std() ** 4
        ],
        lambda p, r, e: [
            cp.norm(r[:, 0] ** 3 * (N * p - 1)[0]) <= e * r[:, 0].std() ** 3,
            p <= 3 / N,
        ],
    ],
)
def test_the_units_of_the_returns_in_a_set_do_not_matter(ambiguity):
    def optimum(factors):
        model = stated(lambda p, returns, e: ambiguity(p, returns.to_numpy() * factors, e))
        return model(epsilon=0.05).allocate(WINDOW).objective

    assert optimum([0.1, 0.03, 0.01, 0.001]) == pytest.approx(optimum(100), abs=1e-7)


def test_a_subclasss_own_radius_is_applied_once():
    per_scenario = {"radius": lambda self, returns: self.epsilon / len(returns)}
    own = type("Own", (strategies.available()["tv_dro"],), per_scenario)(epsilon=3, max_assets=2)
    expected = strategies.create("tv_dro", epsilon=3 / N, max_assets=2).allocate(WINDOW).objective
    assert own.allocate(WINDOW).objective == pytest.approx(expected, abs=1e-8)
    assert own.worst_case(WINDOW).value == pytest.approx(expected, abs=1e-7)


def test_a_long_window_agrees_with_the_scalar_dual_of_burgs_entropy():
    window = random_prices(1, bars=253, assets=6).pct_change().dropna()
    model = stated(lambda p, r, e: [-cp.mean(cp.log(p)) - np.log(252) <= e])(epsilon=0.001)
    found = model.allocate(window)
    losses = -(window @ found.weights).to_numpy()

    def worst_expectation(threshold):
        each = 0.5 * losses + 0.5 * (threshold + np.maximum(losses - threshold, 0) / 0.05)

        def tilted(pole):
            return 1 / (pole - each) / (1 / (pole - each)).sum()

        pole = brentq(lambda x: -np.log(252 * tilted(x)).mean() - 0.001, each.max() + 1e-9, 99)
        return tilted(pole) @ each

    least = minimize_scalar(worst_expectation, bounds=(0, losses.max()), options={"xatol": 1e-11})
    assert found.objective == pytest.approx(least.fun, abs=2e-8)


@pytest.mark.parametrize("name", ["chi2_dro", "tv_dro", "mixture_dro"])
@pytest.mark.parametrize(
    "limits",
    [
        {"min_weight": -0.3, "max_gross": 1.2, "net": 0.7},
        {"relative": True, "max_weight": 0.3},
        {"trade_cost": 0.001, "max_turnover": 0.2, "min_return": -0.01},
    ],
)
def test_the_direct_program_equals_the_one_that_cvxpy_states(name, limits):
    base = strategies.available()[name]
    through_cvxpy = type("Same", (Constrained, base), {"constraints": lambda *_: []})
    held = pd.Series([0.7, 0.1, 0.1, 0.1], WINDOW.columns)
    context = Context(benchmark=WINDOW["A"].rename("index") / 2)
    one, other = (cls(**limits).allocate(WINDOW, held, context) for cls in (base, through_cvxpy))
    assert one.objective == pytest.approx(other.objective, abs=1e-7)


@pytest.mark.parametrize(
    ("name", "parameters"),
    [
        ("kl_dro", {}),
        ("tv_dro", {"epsilon": 0, "max_assets": 2}),
        ("chi2_dro", {"max_assets": 2, "relative": True}),
        ("mixture_dro", {"parts": 99}),
        ("moment_dro", {"gamma1": 0.1, "gamma2": 2, "min_weight": -1}),
        ("moment_dro", {"gamma1": 0.1, "alpha": 1}),
        ("wdro_order2", {"epsilon": 0.002}),
        ("wdro_order2", {"epsilon": 0.3, "norm": "mahalanobis", "relative": True}),
        ("wdro_order2", {"epsilon": 0.002, "norm": 1, "eta": 0, "method": "theorem1"}),
    ],
)
def test_each_worst_case_attains_its_certificate_and_has_its_page(name, parameters, tmp_path):
    index = PRICES.mean(axis="columns").pow(0.5).rename("index")
    model = strategies.create(name, **parameters)
    advice = backtest.solve(PRICES, model, window=60, benchmark=index)
    worst = advice.save_worst_case(tmp_path)
    reached = mean_cvar(worst.losses, model.eta, model.alpha, worst.probabilities)
    assert reached == pytest.approx(advice.allocation.objective, abs=2e-7)
    assert worst.probabilities.sum() == pytest.approx(1)
    assert "No distribution in the set is worse" in (tmp_path / "report.html").read_text("utf-8")


def test_the_worst_case_of_order_2_lies_on_its_ball():
    worst = strategies.create("wdro_order2", epsilon=0.002).worst_case(WINDOW)
    squares = ((worst.scenarios - WINDOW.loc[worst.scenarios.index]) ** 2).sum(axis="columns")
    assert (squares > 0).all()
    assert (worst.probabilities @ squares) ** 0.5 == pytest.approx(0.002, rel=1e-5)


def test_the_worst_case_of_the_moments_lies_in_their_set():
    worst = strategies.create("moment_dro", gamma1=0.02, gamma2=2).worst_case(WINDOW)
    moves = (worst.scenarios - WINDOW.mean()).to_numpy()
    mean = worst.probabilities @ moves
    assert mean @ np.linalg.solve(WINDOW.cov(ddof=0), mean) <= 0.02 + 1e-9
    room = 2 * WINDOW.cov(ddof=0) - moves.T * worst.probabilities @ moves
    assert np.linalg.eigvalsh(room).min() > -1e-12


class ChiSquaredByHand(RadiusCVaR):
    def risk(self, weights, returns):
        bound, level = cp.Variable(len(returns)), cp.Variable()
        worst = cp.mean(bound) + (self.epsilon / len(returns)) ** 0.5 * cp.norm(bound - level)
        return worst / 100, [self.losses(100 * returns.to_numpy() @ weights) <= bound]


def test_a_rule_picks_the_radius_that_does_best_out_of_sample_for_any_set():
    window = random_prices(3, bars=41, assets=8).pct_change().dropna()
    radii = 3.841459 / 40 * np.concatenate([[0], np.geomspace(0.02, 20, 11)])
    scores = []
    for radius in radii:
        fitted = strategies.create("chi2_dro", epsilon=radius, **TERMS).allocate(window[:20])
        scores.append(mean_cvar(-window[20:] @ fitted.weights, **TERMS))
    for base in (strategies.available()["chi2_dro"], ChiSquaredByHand):
        found = base(rule="holdout:share=0.5", **TERMS).allocate(window)
        place = np.abs(radii - found.epsilon).argmin()
        assert scores[place] == pytest.approx(min(scores), abs=1e-6)
        assert max(scores) > min(scores) + 1e-4


def test_kl_dro_keeps_its_default_radius_and_takes_a_rule():
    assert strategies.create("kl_dro").allocate(WINDOW).epsilon == 3.841459 / (2 * N)
    doubled = strategies.create("kl_dro", rule="closed_form(factor=2)").allocate(WINDOW)
    assert doubled.epsilon == pytest.approx(3.841459 / N)


def test_a_plug_in_that_extends_kl_dro_keeps_its_own_names():
    class Mine(strategies.available()["kl_dro"]):
        rule: str = "mine"
        ambiguity: float = 0.05
        usual_radius: float = 9.0

        def radius(self, returns):
            return self.ambiguity if self.epsilon == "auto" else 0.0

    expected = strategies.create("kl_dro", epsilon=0.05).allocate(WINDOW)
    assert Mine().allocate(WINDOW).objective == expected.objective


@pytest.mark.parametrize("name", ["Hellinger", "Burg", "transport"])
def test_a_radius_of_0_is_saa(name):
    found = stated(SETS[name][1])(epsilon=0).allocate(WINDOW)
    assert found.objective == strategies.create("saa").allocate(WINDOW).objective
    assert found.epsilon == 0


def test_a_set_that_is_more_than_the_sample_at_radius_0_is_solved_as_it_is_stated():
    found = stated(lambda p, r, e: [p <= (2 + e) / N])(epsilon=0, eta=1).allocate(WINDOW)
    expected = strategies.create("saa", eta=0, alpha=0.5).allocate(WINDOW)
    assert found.objective == pytest.approx(expected.objective, abs=1e-8)


def test_so_is_one_that_is_only_a_little_more():
    model = stated(lambda p, r, e: [cp.abs(N * p - 1) <= 0.02 + e])
    at_zero, near_zero = (model(epsilon=each).allocate(WINDOW).objective for each in (0, 1e-9))
    assert at_zero == pytest.approx(near_zero, abs=1e-8)


def test_a_set_without_a_radius_records_none_and_says_that_one_has_no_effect():
    result = backtest.run(PRICES, "mixture_dro", epsilon=0, window=60, jobs=1)
    track = result.tracks["mixture_dro"]
    assert track.diagnostics["epsilon"].isna().all()
    assert (
        track.diagnostics["objective"] > result.tracks[track.twin].diagnostics["objective"]
    ).all()
    assert any("epsilon has no effect" in each for each in result.warnings)


@pytest.mark.parametrize(
    ("ambiguity", "message"),
    [
        (lambda p, r, e: [p >= 2 / N], "set is empty"),
        (lambda p, r, e: [cp.norm(p - 1 / N) <= -e], "set is empty"),
        (lambda p, r, e: [cp.norm(p) >= e], "not convex"),
        (lambda p, r, e: [p <= cp.Variable(N, boolean=True)], "not convex"),
        (lambda p, r, e: None, "NoneType in place of a constraint"),
    ],
)
def test_a_faulty_set_gets_a_clear_error(ambiguity, message):
    with pytest.raises(InputError, match=message):
        backtest.run(PRICES, stated(ambiguity)(), window=60, jobs=1)


def test_a_rules_own_parameters_come_by_flag_in_a_strategy_in_a_grid_and_in_toml(cli, tmp_path):
    (tmp_path / "a.toml").write_text('rule = { name = "closed_form", factor = 2 }')
    solve = "solve --prices prices.csv --window 60 --json --start 2020-08-01 --strategy"
    for words in (
        "chi2_dro --rule closed_form:factor=2",
        "chi2_dro:rule=closed_form(factor=2),eta=0.3",
        "chi2_dro --config a.toml",
    ):
        assert f'"epsilon": {2 * 3.841459 / 60}' in cli(f"{solve} {words}").out
    grid = "rule=bootstrap(resamples=2,seed=1),closed_form"
    table = backtest.sweep(PRICES, "wdro", grid, window=60, in_sample=True, jobs=1).table
    assert table["status"].tolist() == ["ok", "ok"]
    assert "Unknown parameter of kfold" in cli(f"{solve} wdro --rule kfold:fold=3", status=2).err
