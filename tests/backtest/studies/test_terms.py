"""A strategy is judged on its own terms, in every study."""

import html
import re

import numpy as np
import pandas as pd
import pytest

import backtest
import strategies
from backtest.results.tearsheet import tearsheet
from tests.samples import mean_cvar, random_prices

pytestmark = pytest.mark.slow

PRICES = random_prices(bars=260, assets=5)
QUICK = {"window": 40, "jobs": 1}
TAILS = ["saa:alpha=0.1,label=tail", "saa:alpha=0.3,eta=0.2,label=wide"]


def words(page):
    page = re.sub(r"<svg.*?</svg>|<style.*?</style>", "", html.unescape(page), flags=re.S)
    return re.sub(r"\s+", " ", re.sub(r"<[^>]+>", " ", page))


def test_each_row_and_each_tearsheet_is_at_its_own_tail():
    result = backtest.run(PRICES, [*TAILS, "min_variance"], **QUICK)
    terms = {"tail": (0.5, 0.1), "wide": (0.2, 0.3), "min_variance": (0.5, 0.05)}
    for label, (eta, alpha) in terms.items():
        expected = mean_cvar(-result.returns[label], eta, alpha)
        assert result.metrics.loc[label, "mean_cvar"] == pytest.approx(expected)
    assert "rows that have the same eta and alpha" in words(result._repr_html_())
    sheet = tearsheet(result, result.metrics, "wide")
    for label in ("wide", "equal_weight"):
        assert f"{mean_cvar(-result.returns[label], 0, 0.3):.3%}" in sheet


def test_the_runs_alpha_serves_a_strategy_that_has_none_but_not_one_that_has_its_own_use():
    class Smoothed(strategies.Strategy):
        alpha: float = 0.9

        def allocate(self, returns, held=None):
            return pd.Series(0.2, returns.columns)

    result = backtest.run(PRICES, ["min_variance", Smoothed()], alpha=0.2, **QUICK)
    assert [result.tracks[name].terms["alpha"] for name in ("min_variance", "Smoothed")] == [
        0.2,
        0.05,
    ]
    assert result.warnings == ()


def test_a_plug_in_may_declare_its_terms():
    class Deep(strategies.Strategy):
        def judged_by(self):
            return strategies.Terms(eta=0, alpha=0.25)

        def allocate(self, returns, held=None):
            return pd.Series({"A": 1.0})

    result = backtest.run(PRICES, Deep(), **QUICK)
    for label, returns in result.returns.items():
        assert result.metrics.loc[label, "mean_cvar"] == pytest.approx(mean_cvar(-returns, 0, 0.25))


def test_under_a_risk_target_each_strategy_has_the_baseline_of_its_own_run():
    together = backtest.run(PRICES, TAILS[::-1], risk_target=0.006, **QUICK)
    for entry, label in zip(TAILS, ("tail", "wide"), strict=True):
        alone = backtest.run(PRICES, entry, risk_target=0.006, **QUICK)
        baseline = together.tracks[label].baselines["equal_weight"]
        assert np.array_equal(together.returns[baseline], alone.returns["equal_weight"])


def test_replicates_set_each_strategy_against_its_baselines_on_its_own_terms(tmp_path):
    lineup = [*TAILS, "saa:relative=true,alpha=0.2,label=tracker"]
    options = QUICK | {"replicates": 2, "sample_years": 0.4, "benchmark": "E"}
    together = backtest.replicate(PRICES, lineup, out=tmp_path, **options)
    for entry in lineup:
        alone = backtest.replicate(PRICES, entry, **options).differences
        own = together.differences.query(f"strategy == '{alone['strategy'][0]}'")
        pd.testing.assert_frame_equal(own.reset_index(drop=True), alone)
    stored = backtest.replicate(PRICES, lineup, out=tmp_path, resume=True, **options)
    pd.testing.assert_frame_equal(stored.differences, together.differences)


@pytest.mark.parametrize("lag", [0, 1, 4])
def test_holding_the_benchmark_trails_it_by_the_first_purchase_alone(lag):
    options = {"benchmark": PRICES["A"].rename("index"), "risk_free": 0.1, "baselines": False}
    result = backtest.run(PRICES, "saa:relative=true", lag=lag, cost_bps=50, **options, **QUICK)
    assert result.metrics.loc["saa", "relative_drawdown"] == pytest.approx(1 / 1.005 - 1, abs=1e-6)


def test_the_tearsheet_of_the_benchmark_itself_has_no_tracking_error():
    prices = PRICES.copy()
    prices.loc["2020-03-02":] *= 0.85  # on the day before the first trade
    options = {"benchmark": prices["A"].rename("index"), "cost_bps": 0, "baselines": False}
    result = backtest.run(prices, "saa:relative=true", **options, **QUICK)
    sheet = words(tearsheet(result, result.metrics, "saa"))
    assert "Tracking Error (ann.) – 0.00%" in sheet
    assert "Beta – 1.00" in sheet


def test_a_comparison_keeps_a_listed_baseline_at_each_runs_tail():
    runs = [backtest.run(PRICES, "equal_weight", alpha=alpha, **QUICK) for alpha in (0.05, 0.2)]
    expected = [run.metrics["cvar"].item() for run in runs]
    assert backtest.compare(runs).metrics["cvar"].tolist() == expected


def test_a_listed_baseline_that_cannot_serve_at_another_tail_is_warned_of():
    lineup = [TAILS[1], "equal_weight"]
    result = backtest.run(PRICES, lineup, risk_target=0.006, baselines=False, **QUICK)
    assert result.comparisons.empty
    assert any("not set against equal_weight" in text for text in result.warnings)


def test_a_comparison_keeps_each_runs_tail_rate_and_benchmark(tmp_path):
    assets = PRICES[["A", "B", "C"]]
    runs = [
        backtest.run(assets, entry, relative=True, benchmark=PRICES[index], risk_free=rate, **QUICK)
        for entry, index, rate in zip(TAILS, "DE", (0, 0.08), strict=True)
    ]
    both = backtest.load(backtest.compare(runs).save(tmp_path, tearsheets=False))
    page = words(both._repr_html_())
    for run, label, index in zip(runs, ("tail", "wide"), "DE", strict=True):
        pd.testing.assert_series_equal(both.metrics.loc[label], run.metrics.loc[label])
        own, equal = run.metrics.loc[[label, "equal_weight"], "information_ratio"]
        assert f"information ratio was {own:.2f} against {equal:.2f}" in page
        assert both.tracks[label].benchmark.name == index


def test_a_borrowed_baseline_is_quoted_at_the_strategys_own_rate():
    rich = backtest.run(PRICES, "min_variance", risk_free=0.3, lag=0, baselines=False, **QUICK)
    both = backtest.compare([rich, backtest.run(PRICES, "equal_weight", lag=0, **QUICK)])
    excess = both.returns["equal_weight"] - rich.risk_free
    assert f"against {excess.mean() / excess.std() * both.periods_per_year**0.5:.2f}:" in words(
        both._repr_html_()
    )


def test_a_comparison_annualises_by_the_calendar_of_the_shared_span():
    dates = pd.bdate_range("2016", "2017-12-31").append(pd.date_range("2018", "2019-06-30"))
    prices = random_prices(bars=len(dates)).set_axis(dates)
    runs = [
        backtest.run(prices, f"equal_weight:label={label}", baselines=False, **span, **QUICK)
        for label, span in (("a", {"end": "2019-03-31"}), ("b", {"start": "2018-04-01"}))
    ]
    assert backtest.compare(runs).periods_per_year == pytest.approx(365, abs=1)


@pytest.mark.parametrize(("noise", "as_well"), [(0.0, True), (0.3, False)])
def test_minimum_variance_does_as_well_only_within_a_margin(noise, as_well):
    result = backtest.run(PRICES, "saa:scenarios=filtered", **QUICK)
    own = result.tracks["saa"].returns
    shocks = np.random.default_rng(0).normal(0, noise * own.std(), len(own))
    result.tracks["min_variance"].returns[:] = own + shocks
    assert ("did as well" in words(result._repr_html_())) == as_well


def test_a_result_prints_in_a_few_lines():
    assert len(repr(backtest.run(PRICES, TAILS, **QUICK)).splitlines()) == 5
