"""A bar has one closing time, whatever its label."""

import numpy as np
import pandas as pd
import pytest

import backtest
from tests.samples import random_prices

pytestmark = pytest.mark.slow

DAILY = random_prices(bars=620)
LABELS = {
    "monthly": ("ME", lambda ends: ends - pd.offsets.MonthBegin()),
    "weekly": ("W-FRI", lambda ends: ends - pd.Timedelta(days=4)),
}


def both_labellings(bar):
    frequency, to_starts = LABELS[bar]
    at_ends = DAILY.resample(frequency).last().iloc[:-1]
    return at_ends, at_ends.set_axis(to_starts(at_ends.index))


def inputs(name):
    """Every table has rows on all seven days, so a day too many or too few would show."""
    random = np.random.default_rng(1)
    days = pd.date_range("2019-12-01", "2022-06-01")
    table = pd.DataFrame(random.random((len(days), 4)), days, DAILY.columns)
    market = DAILY.mean(axis="columns").reindex(days).ffill().bfill().rename("index")
    weekend = np.where(days.day_of_week > 4, random.uniform(0.95, 1.05, len(days)), 1)
    return {
        "signal": {"signal": table, "skill": 0.3, "eta": 0.9},
        "expected_returns": {"expected_returns": table / 20, "eta": 0.9, "max_age": 3},
        "members": {"members": table.assign(A=1) > 0.3},
        "weights": {"weights": table.iloc[::11] / 4},
        "volumes": {"volumes": 1e4 * table, "impact": 1},
        "benchmark": {"benchmark": market * weekend, "relative": True},
        "rate": {"risk_free": table["A"] / 10, "risk_free_units": "annual_fraction"},
        "span": {"start": "2021-03-17", "end": "2022-02-16"},
    }[name]


@pytest.mark.parametrize("bar", LABELS)
@pytest.mark.parametrize(
    "name",
    ["signal", "expected_returns", "members", "weights", "volumes", "benchmark", "rate", "span"],
)
def test_the_labels_change_no_number(bar, name):
    by_end, by_start = (
        backtest.run(prices, "saa", window=10, baselines=False, jobs=1, **inputs(name))
        for prices in both_labellings(bar)
    )
    assert np.allclose(by_end.returns, by_start.returns, rtol=0, atol=1e-9)
    assert np.allclose(by_end.risk_free, by_start.risk_free, rtol=0, atol=1e-12)


def test_a_label_names_its_bar_as_an_end_date():
    _, prices = both_labellings("monthly")
    for end, last in (("2021-06-01", 6), ("2021-06-15", 5), ("2021-06-30", 6)):
        assert backtest.solve(prices, "equal_weight", window=10, end=end).date.month == last


def test_a_benchmark_that_shows_when_the_bars_close_settles_it_for_the_tables_too():
    first_days = DAILY.groupby(DAILY.index.to_period("M")).head(1)
    weights = pd.DataFrame({"A": [1.0]}, [pd.Timestamp("2020-06-30")])
    unsettled = backtest.run(first_days, weights=weights, jobs=1)
    assert any("give --lag 1" in warning for warning in unsettled.warnings)
    settled = backtest.run(first_days, weights=weights, benchmark=DAILY.mean(axis=1), jobs=1)
    assert settled.tracks["weights"].trades["date"].tolist() == [pd.Timestamp("2020-07-01")]


@pytest.mark.parametrize(("frequency", "is_missed"), [("W-SUN", True), ("W-FRI", False)])
def test_weekly_rows_that_always_come_just_after_the_decision_are_reported(frequency, is_missed):
    scores = DAILY.pct_change(5).resample(frequency).last().dropna()
    options = {"signal": scores, "skill": 0.05, "window": 40, "end": "2020-06-30", "jobs": 1}
    for rebalance, expected in (("weekly", is_missed), ("daily", False)):
        result = backtest.run(DAILY, "equal_weight", rebalance=rebalance, **options)
        assert any("dated just after" in each for each in result.warnings) == expected


@pytest.mark.parametrize("size", [{}, {"max_participation": 0.5, "impact": 1}])
def test_a_suspension_means_the_same_in_a_table_of_volumes_as_beside_the_prices(size):
    prices = DAILY.iloc[:120].copy()
    volumes = 0 * prices + 1e6
    prices.iloc[60:75, 1] = prices.iloc[59, 1]
    volumes.iloc[60:75, 1] = 0
    together = pd.concat({"Close": prices, "Volume": volumes}, axis="columns", sort=True)
    options = {"window": 20, "jobs": 1} | size
    apart = backtest.run(prices, "equal_weight", volumes=volumes, **options)
    assert apart.returns.equals(backtest.run(together, "equal_weight", **options).returns)
    trades = apart.tracks["equal_weight"].trades.query("asset == 'B'")
    assert not trades["date"].isin(prices.index[60:75]).any()


def test_a_daily_column_shows_when_the_monthly_assets_beside_it_close():
    firsts = DAILY.groupby(DAILY.index.to_period("M")).head(1)
    table = firsts.join(DAILY.mean(axis="columns").rename("index"), how="outer")
    rate = pd.Series(np.where(DAILY.index > "2021-06-01", 3e-4, 0), DAILY.index)
    weights = pd.DataFrame({"A": [0.5]}, pd.to_datetime(["2021-01-20"]))
    result = backtest.run(table, weights=weights, benchmark="index", risk_free=rate, jobs=1)
    assert result.tracks["weights"].weights.index[0] == pd.Timestamp("2021-02-01")
    assert result.risk_free["2021-06-01"] == 0


def capped_purchase(dates, rows, spike, start):
    """A run whose first purchase is a tenth of the mean volume, with one huge row of volume."""
    prices = DAILY.asof(dates)
    volumes = pd.DataFrame(1000.0, rows, prices.columns)
    volumes.loc[spike] = 1e6
    options = {"volume_units": "money", "max_participation": 0.1, "start": start, "jobs": 1}
    result = backtest.run(prices, weights={"A": 1}, volumes=volumes, **options)
    return result.tracks["weights"].trades["value"].iloc[0], result.warnings


@pytest.mark.parametrize(
    ("closes", "rows", "spike", "start", "most"),
    [
        ("W-WED", "W-FRI", "2021-04-30", "2021-04-29", 100),
        ("ME", "W-MON", "2021-03-29", "2021-04-01", 500),
    ],
)
def test_no_volume_is_seen_before_it_closes(closes, rows, spike, start, most):
    dates, rows = (pd.date_range("2020-02", "2022-01", freq=each) for each in (closes, rows))
    purchase, _ = capped_purchase(dates, rows, spike, start)
    assert purchase <= most * 1.001


def test_volumes_that_may_be_seen_a_bar_early_are_named():
    months = pd.date_range("2020-02", "2022-01", freq="MS")
    _, warnings = capped_purchase(months, DAILY.index, "2021-04-20", "2021-05-01")
    assert any("--volumes is matched to the end" in each for each in warnings)


@pytest.mark.parametrize(("rule", "bar"), [("ME", "monthly"), ("W", "weekly")])
def test_a_column_with_longer_bars_is_the_same_benchmark_as_a_series(rule, bar):
    index = DAILY.mean(axis="columns").rename("index").resample(rule).last()
    options = {"weights": {"A": 0.5}, "resample": bar, "end": "2021-12-31", "jobs": 1}
    apart = backtest.run(DAILY, benchmark=index, **options)
    column = backtest.run(DAILY.join(index, how="outer"), benchmark="index", **options)
    np.testing.assert_allclose(column.benchmark, apart.benchmark)
    assert column.warnings[1:] == apart.warnings  # the first says that it is no asset


@pytest.mark.parametrize(
    ("dates", "rows", "per_bar"),
    [
        (DAILY.index[::20], DAILY.index[::20], 1),
        (pd.date_range("2020-02-05", "2022-01", freq="W-WED"), DAILY.index, 5),
        (pd.date_range("2020-02", "2022-01", freq="W-FRI").delete(range(9, 19)), DAILY.index, 5),
    ],
    ids=["two bars in a month", "weeks to Wednesday", "a hole"],
)
def test_each_bar_has_the_volume_of_one_bar(dates, rows, per_bar):
    volumes = pd.DataFrame(1000.0, rows, DAILY.columns)
    options = {"volume_units": "money", "max_participation": 0.1, "jobs": 1}
    result = backtest.run(
        DAILY.asof(dates), weights={"A": 1}, volumes=volumes, rebalance=1, **options
    )
    np.testing.assert_allclose(result.tracks["weights"].trades["value"], 100 * per_bar)


def test_the_start_that_is_advised_for_late_members_works():
    prices = DAILY.copy()
    prices.iloc[:100, 1:] = np.nan
    members = pd.DataFrame({"asset": ["B", "C"], "start": "2010-01-01", "end": None})
    options = {"window": 60, "members": members, "jobs": 1, "end": "2020-12-31"}
    with pytest.raises(backtest.SettingsError, match="--start of") as error:
        backtest.run(prices, "equal_weight", start="2020-02-03", **options)
    start = str(error.value).split("--start of ")[1][:10]
    result = backtest.run(prices, "equal_weight", start=start, **options)
    assert result.returns.index[0] == prices.index[161]


def test_a_month_that_a_hole_cuts_short_sees_no_later_volume():
    months = pd.date_range("2020-02", "2022-01", freq="ME")
    dates = months.where(months != "2021-03-31", pd.Timestamp("2021-03-05"))
    purchase, _ = capped_purchase(dates, months, "2021-03-31", "2021-03-08")
    assert purchase == pytest.approx(100, rel=0.1)


def test_months_of_volume_beside_bars_of_four_weeks_are_named():
    dates, rows = (pd.date_range("2020-02", "2022-01", freq=each) for each in ("4W-FRI", "ME"))
    _, warnings = capped_purchase(dates, rows, "2021-10-31", "2021-03-01")
    assert any("30 days apart, and the bars 28" in each for each in warnings)


def test_a_new_listing_in_the_extra_row_leaves_the_volumes_monthly():
    dates = pd.date_range("2020-02", "2022-01", freq="MS").append(pd.DatetimeIndex(["2022-01-04"]))
    volumes = pd.DataFrame(1000.0, dates, DAILY.columns)
    volumes.iloc[:-2, 1] = np.nan
    options = {"volume_units": "money", "max_participation": 0.1, "jobs": 1}
    result = backtest.run(DAILY.asof(dates), weights={"A": 1}, volumes=volumes, **options)
    assert result.tracks["weights"].trades["value"].iloc[0] == pytest.approx(100)


def test_resampled_weeks_keep_the_warning_of_a_table_seen_early():
    _, weeks = both_labellings("weekly")
    weights = pd.DataFrame({"A": [0.5]}, pd.to_datetime(["2021-05-27"]))
    result = backtest.run(weeks, weights=weights, resample="monthly", jobs=1)
    assert any("up to a week too early" in each for each in result.warnings)


def test_skill_counts_a_write_off_even_if_the_asset_is_quoted_again():
    prices = DAILY[:"2020-06-30"].copy()
    prices.loc["2020-06-04":"2020-06-19", "A"] = np.nan
    prices.loc["2020-06-20":, "A"] *= 2
    scores = pd.DataFrame([[4.0, 3, 2, 1]] * len(prices), prices.index, prices.columns)
    options = {"window": 60, "delist_after": 5, "delisting_return": -0.9, "start": "2020-06-01"}
    result = backtest.run(prices, "saa", signal=scores, skill=0.05, jobs=1, **options)
    growth = prices.iloc[-1] / prices.loc["2020-05-29"]
    growth["A"] = 0.1 * prices.loc["2020-06-03", "A"] / prices.loc["2020-05-29", "A"]
    earned = (growth - 1) / prices[:"2020-05-29"].pct_change().tail(60).std()
    assert result.skill["skill"].iloc[0] == pytest.approx(earned.rank().corr(scores.iloc[0]))


def test_an_asset_that_lacks_the_extra_last_row_is_not_halted():
    monthly = random_prices(bars=30, assets=4, freq="MS")
    extra = monthly[-1:].shift(17, freq="D").assign(A=np.nan)
    advice = backtest.solve(pd.concat([monthly, extra]), "equal_weight", window=12)
    assert advice.target["A"] == 0.25
