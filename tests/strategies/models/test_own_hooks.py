"""What a plug-in changes in a stated set's model holds for its radius, worst case and twin too."""

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest

import backtest
import strategies
from strategies import Constrained, InputError, Reweighting, ScenarioModel, WassersteinCVaR
from tests.samples import largest_mean_cvar, random_prices

PRICES = random_prices(5, bars=90, assets=4)
WINDOW = PRICES.pct_change().tail(60)
N = len(WINDOW)
QUICK = {"window": 40, "jobs": 1}


def extended(name, **members):
    return type("Own", (strategies.available()[name],), members)


def test_a_set_that_pins_only_the_means_at_radius_0_is_not_saa():
    class Means(Reweighting):
        def ambiguity(self, p, returns, epsilon):
            z = ((returns - returns.mean()) / returns.std()).to_numpy()
            return [cp.abs(z.T @ p) <= epsilon]

    found = Means(epsilon=0).allocate(WINDOW)
    p = cp.Variable(N, nonneg=True)
    pinned = [cp.sum(p) == 1, 100 * WINDOW.to_numpy().T @ (p - 1 / N) == 0]
    losses = -100 * (WINDOW @ found.weights).to_numpy()
    assert 100 * found.objective == pytest.approx(
        largest_mean_cvar(losses, p, pinned, eta=0.5, alpha=0.05), abs=1e-5
    )


def test_a_rule_passes_over_the_radii_at_which_the_set_is_empty():
    class Gloomy(Reweighting):
        holds_scenarios = False

        def ambiguity(self, p, returns, epsilon):
            market = returns.mean(axis=1).to_numpy()
            return [cp.norm1(p - 1 / len(returns)) <= epsilon, market @ p <= market.mean() - 2e-4]

    assert Gloomy(rule="holdout").allocate(WINDOW).epsilon > 0


def test_a_radius_that_a_helper_reads_is_recorded():
    class Capped(Reweighting):
        def cap(self):
            return 1 + self.epsilon

        def ambiguity(self, p, returns, epsilon):
            return [p <= self.cap() / len(returns)]

    assert Capped(epsilon=0.7).allocate(WINDOW).epsilon == 0.7
    assert Capped(epsilon=0.7).worst_case(WINDOW).distance == pytest.approx(0.7, rel=1e-3)


@pytest.mark.parametrize("name", ["chi2_dro", "kl_dro"])
def test_an_own_radius_is_the_one_on_record_and_a_rule_is_said_to_be_idle(name):
    model = extended(name, radius=lambda self, returns: 0.1)()
    result = backtest.run(PRICES, model, rule="penalty", baselines=False, **QUICK)
    assert set(result.tracks["Own"].diagnostics["epsilon"]) == {0.1}
    assert any("its method radius sets another" in each for each in result.warnings)
    assert model.worst_case(WINDOW).distance == pytest.approx(0.1, rel=1e-3)


def test_the_worst_case_has_the_rules_radius_though_only_weights_were_returned():
    plain = strategies.available()["chi2_dro"]
    bare = extended("chi2_dro", allocate=lambda self, r, held=None: plain.allocate(self, r).weights)
    expected, found = (
        backtest.solve(PRICES, each(rule="closed_form:factor=20"), window=N).worst_case()
        for each in (plain, bare)
    )
    assert found.value == pytest.approx(expected.value)


def test_an_own_risk_counts_at_radius_0_and_has_no_derived_worst_case():
    def risk(self, weights, returns):
        value, constraints = Reweighting.risk(self, weights, returns)
        return value + 0.01, constraints

    model = extended("tv_dro", risk=risk)(epsilon=0)
    saa = strategies.create("saa").allocate(WINDOW)
    assert model.allocate(WINDOW).objective == pytest.approx(saa.objective + 0.01, abs=1e-7)
    with pytest.raises(InputError, match="its own risk"):
        model.worst_case(WINDOW)


def test_solve_gives_a_plug_ins_own_worst_case():
    def worst_case(self, returns, held=None):
        made.append(Reweighting.worst_case(self, returns, held))
        return made[-1]

    made = []
    found = backtest.solve(PRICES, extended("tv_dro", worst_case=worst_case)(), window=N)
    assert found.worst_case().value == made[0].value


def test_a_twins_constraints_and_scenarios_see_the_account_as_the_strategys_do():
    class Ramp(Constrained, WassersteinCVaR):
        needs_held = True

        def constraints(self, weights, returns, context):
            return [weights[1] == (0.6 if context.started else 0.3)]

    class Later(ScenarioModel):
        def generate(self, returns, context):
            return returns * (3 if context.started else 1)

    tracks = backtest.run(PRICES, Ramp(epsilon=1e-3), **QUICK).tracks
    assert tracks["saa"].weights["B"].tolist() == pytest.approx([0.3, 0.6, 0.6], abs=1e-6)

    model = extended("wdro", needs_held=True)(epsilon=1e-9, scenarios=Later())
    tracks = backtest.run(PRICES, model, **QUICK).tracks
    own, twin = (tracks[each].diagnostics["objective"] for each in ("Own", "saa_Later"))
    assert np.allclose(own, twin, rtol=1e-4)


def test_forecasts_reach_the_constraints_of_minimum_variance():
    class Floor(Constrained, strategies.available()["min_variance"]):
        def constraints(self, weights, returns):
            return [returns.mean().to_numpy() @ weights >= 0.0016]

    forecasts = pd.DataFrame({"A": 0, "B": 0.002, "C": 0, "D": 0}, PRICES.index)
    result = backtest.run(PRICES, Floor(), expected_returns=forecasts, baselines=False, **QUICK)
    assert result.tracks["Floor"].weights["B"].min() > 0.8 - 1e-6
    assert not any("no effect" in each for each in result.warnings)


@pytest.mark.parametrize("units", [0.1, 100])
def test_a_constraint_holds_or_the_decision_fails_whatever_its_units(units):
    deviations = units * (WINDOW - WINDOW.mean()).to_numpy()
    cap = np.mean(deviations.mean(axis=1) ** 4)

    class Capped(Constrained, strategies.available()["saa"]):
        def constraints(self, weights, returns):
            return [weights[0] - weights[1] <= 0, cp.mean((deviations @ weights) ** 4) <= cap]

    if units < 1:
        with pytest.raises(strategies.SolveError, match="break one of its own constraints"):
            Capped(eta=1).allocate(WINDOW)
    else:
        weights = Capped(eta=1).allocate(WINDOW).weights
        assert np.mean((deviations @ weights) ** 4) == pytest.approx(cap, rel=1e-4)


def test_a_rule_that_finds_every_fold_empty_says_so():
    def ambiguity(self, p, returns, epsilon):
        return [p <= 1.1 / N, cp.norm1(p - 1 / len(returns)) <= epsilon]

    found = extended("tv_dro", ambiguity=ambiguity)(rule="holdout").allocate(WINDOW)
    assert "empty at every radius" in found.note


def test_shrinking_stops_at_the_least_radius_that_holds_anything():
    def ambiguity(self, p, returns, epsilon):
        return [cp.norm1(p - 1 / len(returns)) <= epsilon, p[0] >= 0.2]

    model = extended("chi2_dro", ambiguity=ambiguity, holds_scenarios=False)(rule="shrunk")
    assert model.allocate(WINDOW).epsilon >= 2 * (0.2 - 1 / N)


def test_what_a_stated_set_cannot_be_given_is_refused():
    with pytest.raises(InputError, match="cannot be given the context"):
        extended("tv_dro", ambiguity=lambda self, p, returns, epsilon, context=None: [])()
    with pytest.raises(InputError, match="Its radius is epsilon"):
        extended("tv_dro", radius=0.1)()


@pytest.mark.parametrize(("base", "hook"), [("Minimiser", "objective"), ("MeanCVaR", "risk")])
def test_a_tiny_constraint_beside_an_objective_is_not_broken_in_silence(base, hook):
    deviations = 0.03 * (WINDOW - WINDOW.mean()).to_numpy()
    cap = np.mean(deviations.mean(axis=1) ** 4)

    def stated(self, weights, returns):
        return -weights[0], [cp.mean((deviations @ weights) ** 4) <= cap]

    with pytest.raises(strategies.SolveError, match="units near 1"):
        type("Capped", (getattr(strategies, base),), {hook: stated})().allocate(WINDOW)


def test_own_scenarios_are_matched_to_the_assets_by_name_and_must_keep_the_benchmark():
    backwards = extended("saa", scenarios_for=lambda self, r, context=None: r.iloc[:, ::-1])
    expected = strategies.create("saa").allocate(WINDOW).weights
    pd.testing.assert_series_equal(backwards().allocate(WINDOW).weights, expected)
    context = strategies.Context(benchmark=WINDOW.mean(axis=1))
    with pytest.raises(InputError, match="a last one for the benchmark"):
        backwards(relative=True).allocate(WINDOW, context=context)


def test_sees_benchmark_without_constraints_is_said_to_have_no_effect():
    result = backtest.run(PRICES, extended("saa", sees_benchmark=True)(), **QUICK)
    assert any("sees_benchmark has no effect" in each for each in result.warnings)


def test_what_own_scenarios_bypass_is_named():
    recent = extended("saa", scenarios_for=lambda self, returns, context=None: returns.tail(30))
    options = {"scenarios": "filtered", "expected_returns": 0 * PRICES, "baselines": False}
    result = backtest.run(PRICES, recent(), **QUICK | options)
    assert sum("does not call super().scenarios_for" in each for each in result.warnings) == 2


def test_unlabelled_scenarios_keep_their_order_beside_numbered_assets():
    bare = extended("saa", scenarios_for=lambda self, r, context=None: pd.DataFrame(r.to_numpy()))
    found = bare().allocate(WINDOW.set_axis([3, 2, 0, 1], axis=1)).weights
    assert found.tolist() == strategies.create("saa").allocate(WINDOW).weights.tolist()
