"""The user's forecasts of returns, and scores that are made into them."""

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest

import backtest
import strategies
from backtest import SettingsError
from tests.samples import random_prices, random_returns

pytestmark = pytest.mark.slow

PRICES = random_prices(bars=200, assets=5)
RETURNS = PRICES.pct_change()
FORECASTS = random_returns(7, bars=200, assets=5) / 5
QUICK = {"window": 40, "baselines": False, "jobs": 1}


def weights(strategy="saa:eta=0.97", prices=PRICES, **options):
    [track] = backtest.run(prices, strategy, **QUICK | options).tracks.values()
    return track.weights


def theorem_1(scenarios, epsilon, eta, alpha, size, dual):
    """As the paper states it, on the box ``A r + c >= 0``."""
    N, m = scenarios.shape
    A, c = np.vstack([np.eye(m), -np.eye(m)]), np.full(2 * m, size)
    x, e, lam, s = cp.Variable(m, nonneg=True), cp.Variable(), cp.Variable(), cp.Variable(N)
    constraints = [cp.sum(x) == 1]
    for a, b in ((eta + (1 - eta) / alpha, (1 - eta) * (1 - 1 / alpha)), (eta, 1 - eta)):
        phi = cp.Variable((N, 2 * m), nonneg=True)
        slack = cp.sum(cp.multiply(phi, scenarios @ A.T + c), axis=1)
        constraints += [-a * scenarios @ x + b * e + slack <= s]
        constraints += [cp.norm(a * x - A.T @ phi[i], dual) <= lam for i in range(N)]
    problem = cp.Problem(cp.Minimize(100 * (lam * epsilon + cp.mean(s))), constraints)
    return problem.solve(cp.CLARABEL if dual == 2 else cp.HIGHS) / 100


@pytest.mark.parametrize(("norm", "dual"), [(1, "inf"), (2, 2), ("inf", 1)])
@pytest.mark.parametrize(("epsilon", "eta"), [(0, 0.97), (0.001, 0.9), (0.02, 0.5)])
def test_the_optimum_is_theorem_1_on_the_shifted_scenarios(norm, dual, epsilon, eta):
    options = {"norm": norm, "epsilon": epsilon, "eta": eta, "size": 0.06, "window": 20}
    advice = backtest.solve(PRICES, "wdro_box", expected_returns=FORECASTS, **options)
    window = RETURNS.tail(20)
    shifted = (window - window.mean() + FORECASTS.iloc[-1]).to_numpy()
    expected = theorem_1(shifted, epsilon, eta, 0.05, 0.06, dual)
    assert advice.allocation.objective == pytest.approx(expected, abs=1e-6)
    mean = advice.allocation.weights @ FORECASTS.iloc[-1]
    assert advice.allocation.expected_return == pytest.approx(mean)
    assert advice.worst_case().certificate == pytest.approx(expected, abs=1e-6)


def test_the_baselines_get_the_forecasts_and_one_shows_what_they_added():
    options = {"window": 40, "frontier_share": 0.4, "jobs": 1}
    result = backtest.run(PRICES, "wdro_adaptive", expected_returns=FORECASTS, **options)
    plain = weights("saa:frontier_share=0.4", expected_returns=FORECASTS)
    assert result.tracks["saa"].weights.equals(plain)
    without = backtest.run(PRICES, "wdro_adaptive", **options).returns["wdro_adaptive"]
    assert np.array_equal(result.returns["wdro_adaptive_no_forecasts"], without)
    assert "What they added" in result._repr_html_()


@pytest.mark.parametrize(
    ("units", "factor"), [("percent", 100), ("annual_fraction", 252), ("annual_percent", 25200)]
)
def test_units(units, factor):
    stated = weights(expected_returns=factor * FORECASTS, expected_returns_units=units)
    assert np.allclose(stated, weights(expected_returns=FORECASTS), atol=1e-9)
    unstated = backtest.run(PRICES, "saa", expected_returns=factor * FORECASTS, **QUICK)
    assert any("--expected-returns-units" in text for text in unstated.warnings)


def test_a_score_becomes_a_forecast_by_grinolds_rule_whatever_its_scale():
    scores = pd.DataFrame([[3, 1, 4, 1, 5]], PRICES.index[-1:], PRICES.columns)
    z = (scores - 2.8) / np.std([3, 1, 4, 1, 5])
    forecasts = RETURNS.tail(40).std() * (0.3 / 252**0.5 + 0.1 * z / 21**0.5)
    expected = backtest.solve(PRICES, "saa", expected_returns=forecasts, window=40).allocation
    for table in (scores, 1e6 * scores - 7):
        found = backtest.solve(PRICES, "saa", signal=table, skill=0.1, window=40).allocation
        assert found.objective == pytest.approx(expected.objective)


def test_a_forecast_stands_until_it_is_too_old():
    early = FORECASTS.loc[:"2020-02-28"]
    result = backtest.run(PRICES, "saa:eta=0.97", expected_returns=early, max_age=40, **QUICK)
    found = result.tracks["saa"].weights
    carried = weights(expected_returns=early.reindex(PRICES.index).ffill())
    assert found[:"2020-03-31"].equals(carried[:"2020-03-31"])
    assert found["2020-04-30":].equals(weights()["2020-04-30":])
    assert any("no row within 40 days of 6 decisions" in text for text in result.warnings)


@pytest.mark.parametrize(
    ("table", "told"),
    [
        (FORECASTS.drop(columns="B"), "keep the scenarios' own mean: B (8 decisions)"),
        (FORECASTS.assign(B=FORECASTS["B"].iloc[::7]), "last value is used: B"),
        (FORECASTS.assign(TYPO=0.0), "names TYPO, which the prices lack"),
        (FORECASTS["2020-05-01":], "begins on 2020-05-01, after 3 decisions"),
        (FORECASTS.resample("MS").first(), "dated just after"),
    ],
)
def test_gaps_and_strange_names_are_reported(table, told):
    result = backtest.run(PRICES, "saa:eta=0.97", expected_returns=table, **QUICK)
    assert any(told in text for text in result.warnings)


@pytest.mark.parametrize(
    ("strategy", "barely"), [("wdro_adaptive", True), ("wdro_adaptive:frontier_share=0.4", False)]
)
def test_forecasts_that_barely_move_the_weights_are_warned_of(strategy, barely):
    options = {"signal": FORECASTS, "skill": 0.05, "window": 40}
    for found in (
        backtest.run(PRICES, strategy, baselines=False, jobs=1, **options),
        backtest.solve(PRICES, strategy, **options),
    ):
        assert any("--frontier-share 0.4" in text for text in found.warnings) == barely


@pytest.mark.parametrize(
    ("scores", "leaks"),
    [(PRICES.shift(-5) / PRICES, True), (RETURNS.shift(-1), True), (RETURNS, False)],
)
@pytest.mark.usefixtures("no_charts")
def test_skill_that_is_too_good_is_warned_of(scores, leaks, tmp_path):
    result = backtest.run(PRICES, "saa", signal=scores, skill=0.1, rebalance=5, **QUICK)
    assert any("look-ahead" in text for text in result.warnings) == leaks
    assert backtest.load(result.save(tmp_path, tearsheets=False)).skill.equals(result.skill)


def test_the_skill_is_the_rank_correlation_until_the_next_decision():
    result = backtest.run(PRICES, "saa", signal=FORECASTS, skill=0.1, **QUICK)
    day, following = result.skill.index[:2]
    outcome = (PRICES.loc[following] / PRICES.loc[day] - 1) / RETURNS[:day].tail(40).std()
    expected = FORECASTS.loc[day].corr(outcome, method="spearman")
    assert result.skill.loc[day, "skill"] == pytest.approx(expected)


def test_every_study_takes_them_on_workers_too():
    options = {"signal": FORECASTS, "skill": 0.2, "window": 40, "jobs": 2}
    model = "saa:eta=0,frontier_share=0.5"
    run = backtest.run(PRICES, model, **options | {"jobs": 1})
    swept = backtest.sweep(PRICES, model, {"skill": [-0.2, 0.2]}, **options)
    assert np.array_equal(swept.returns[1], run.returns["saa"])
    assert not np.allclose(swept.returns[0], swept.returns[1])
    frontier = backtest.frontier(PRICES, "saa", points=3, **options | {"jobs": 1}).table
    assert frontier["cagr"][1] == pytest.approx(run.metrics.loc["saa", "cagr"])
    rows = backtest.replicate(PRICES, model, replicates=1, sample_assets=3, **options).table
    draw = {"assets": rows["assets"][0], "start": rows["first"][0], "end": rows["last"][0]}
    again = backtest.run(PRICES, model, **options | draw | {"jobs": 1})
    assert rows["cagr"].tolist() == again.metrics["cagr"].tolist()


@pytest.mark.usefixtures("no_charts")
def test_a_changed_table_is_other_work(tmp_path):
    options = QUICK | {"out": tmp_path, "tearsheets": False, "resume": True}
    backtest.run(PRICES, "saa", expected_returns=FORECASTS, **options)
    backtest.run(PRICES, "saa", expected_returns=FORECASTS.iloc[:, ::-1], **options)
    with pytest.raises(SettingsError, match="stale"):
        backtest.run(PRICES, "saa", expected_returns=FORECASTS + 1e-9, **options)


@pytest.mark.parametrize(
    ("options", "told"),
    [
        ({"signal": FORECASTS}, "needs --skill"),
        ({"signal": FORECASTS, "skill": 0.1, "expected_returns": FORECASTS}, "Give one"),
        ({"expected_returns": FORECASTS.add_prefix("X")}, "Spell them alike"),
        ({"data": {"signal": FORECASTS}}, "cannot be named signal"),
        ({"data": FORECASTS}, "NAME=FILE"),
    ],
)
def test_what_cannot_be_meant_is_refused(options, told):
    with pytest.raises(SettingsError, match=told):
        weights(**options)


class Best(strategies.Strategy):
    name = "test_best"

    def allocate(self, returns, held=None, context=None):
        rows = context.data["quality"]
        assert rows.index[-1] <= returns.index[-1]
        return pd.Series({rows.iloc[-1].idxmax(): 1.0})


@pytest.mark.usefixtures("no_charts")
def test_a_plug_in_reads_a_table_from_a_flag_a_config_file_or_python(cli, tmp_path):
    table = FORECASTS[list("ABCD")]
    table.to_csv("q.csv")
    (tmp_path / "c.toml").write_text('[data]\nquality = "q.csv"\n')
    line = "run --prices prices.csv --window 40 --strategy test_best --no-tearsheets --jobs 1"
    cli(f"{line} --data quality=q.csv --out a")
    cli(f"{line} --config c.toml --out b")
    found = [backtest.load(name).tracks["test_best"].weights for name in "ab"]
    found.append(weights(Best(), random_prices(bars=160), data={"quality": table}, jobs=2))
    for each in found:
        assert each.idxmax(axis=1).tolist() == table.loc[each.index].idxmax(axis=1).tolist()


def test_side_information_is_not_said_to_lack_prices():
    def said(table):
        return " ".join(backtest.run(PRICES, "saa", data={"side": table}, **QUICK).warnings)

    assert "prices lack" not in said(FORECASTS.add_prefix("level "))
    assert "names TYPO, which the prices lack" in said(FORECASTS.assign(TYPO=0.0))


def test_a_benchmark_that_is_an_asset_too_has_that_assets_forecast():
    forecasts = pd.DataFrame([[0.004, 0.001, 0.002, 0]], PRICES.index[[-3]], list("ABCD"))
    options = {"assets": list("ABCD"), "benchmark": "A", "relative": True, "max_weight": 0.4}
    found = backtest.solve(PRICES, "saa", expected_returns=forecasts, window=30, **options)
    active = found.allocation.weights @ forecasts.iloc[0] - 0.004
    assert found.allocation.expected_return == pytest.approx(active, abs=1e-10)
