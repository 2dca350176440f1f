import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from wcwidth import wcswidth

import data_loaders
from data_loaders import DataError, example, from_prices, from_returns, read_prices, read_returns
from tests.data_loaders.samples import columns, days, random_prices, said


def test_the_public_names():
    assert sorted(data_loaders.__all__) == [
        *("DataError", "Market", "ReadOptions", "UNIVERSES", "download", "example"),
        *("from_prices", "from_returns", "read_benchmark", "read_prices", "read_returns"),
        *("read_risk_free", "to_currency"),
    ]


@pytest.mark.slow
def test_libraries_load_only_when_needed():
    script = """if True:
        import sys
        from data_loaders import UNIVERSES, DataError, ReadOptions
        assert not {"pandas", "numpy"} & set(sys.modules)
        from data_loaders import *
        assert not {"yfinance", "backtest", "strategies", "reports"} & set(sys.modules)
    """
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0


def test_the_example():
    market = example()
    assert (market.prices.shape, market.periods_per_year) == ((8313, 20), 252)
    assert "survivors" in market.source
    assert said(market.warnings, "example data", "survivors")
    pd.testing.assert_frame_equal(
        example(["KO", "GE"]).prices, from_prices(market.prices[["KO", "GE"]]).prices
    )
    with pytest.raises(DataError, match="AAPL"):
        example(["APPL"])


@pytest.mark.parametrize(
    ("freq", "rows", "bar", "per_year"),
    [
        ("B", 30, "daily", 252),
        ("B", 800, "daily", 261),
        ("D", 30, "daily", 365),
        ("D", 800, "daily", 365),
        ("W-FRI", 30, "weekly", 52),
        ("BME", 30, "monthly", 12),
        ("MS", 30, "monthly", 12),
        ("QE", 30, "quarterly", 4),
        ("YE", 30, "yearly", 1),
    ],
)
def test_bars_follow_the_calendar(freq, rows, bar, per_year):
    market = from_prices(random_prices(rows=rows, freq=freq))
    assert (market.bar, market.periods_per_year, market.warnings) == (bar, per_year, ())


def test_a_market_with_many_holidays_and_a_hole():
    prices = random_prices(rows=2600)
    prices = prices[(np.arange(2600) % 14 != 0) & (prices.index.year != 2025)]
    market = from_prices(prices)
    assert market.periods_per_year == 242
    assert said(market.warnings, "much longer", "2024-12")


def test_resampling_takes_each_assets_last_quote():
    prices = random_prices(["A", "B"], rows=50)
    prices.loc["2021-01-28":"2021-02-26", "B"] = np.nan
    market = from_prices(prices).resample("monthly")
    assert days(market) == ["2021-01-29", "2021-02-26", "2021-03-12"]
    assert columns(market)["B"] == [prices.B["2021-01-27"], None, prices.B.iloc[-1]]
    assert market.periods_per_year == 12
    with pytest.raises(DataError, match="cannot be made weekly"):
        market.resample("weekly")


def test_the_fingerprint_follows_dates_names_and_values():
    prices = random_prices()
    nudged = prices.copy()
    nudged.iloc[3, 1] = np.nextafter(nudged.iloc[3, 1], 0)
    others = [prices, nudged, prices.rename(columns={"A": "Z"}), prices.shift(7, "D")]
    assert len({from_prices(frame).fingerprint for frame in others}) == 4


def test_the_description_is_short_and_aligned():
    prices = random_prices(["贵州茅台", *(f"S{n}" for n in range(639))])
    prices.iloc[5:7, 0] = np.nan
    lines = from_prices(prices).describe().splitlines()
    table = [
        line
        for line in lines
        if (line.startswith(("asset", "贵", "S")) and "first" in line) or "  2021-01-04  2" in line
    ]
    assert len(lines) < 50
    assert len(table) == 31
    assert len(set(map(wcswidth, table))) == 1
    assert table[1].split() == ["贵州茅台", "2021-01-04", "2021-03-26", "58", "2"]


@pytest.mark.parametrize(
    "dress",
    [
        lambda frame: frame.tz_localize("Asia/Shanghai"),
        lambda frame: frame.shift(16, "h").tz_localize("America/New_York"),
        lambda frame: frame.to_period("D"),
        lambda frame: frame.set_axis(frame.index.strftime("%d %b %Y")),
        lambda frame: frame.set_axis(frame.index.date),
        lambda frame: frame.set_axis(frame.index.strftime("%Y%m%d").astype(int)),
        lambda frame: frame.set_axis(frame.index.as_unit("ns")).iloc[::-1],
        lambda frame: frame.reset_index(),
        lambda frame: frame.astype("Float64"),
        lambda frame: frame.astype(object),
        lambda frame: frame.rename(columns=int),
        lambda frame: frame.stack().to_frame("close"),
        lambda frame: pd.concat({"Close": frame, "Low": frame / 2}, axis=1),
    ],
)
def test_frames_in_any_dress(dress):
    prices = random_prices(["0", "1", "2"])
    prices.iloc[:4, 2] = np.nan
    frame = dress(prices)
    before = frame.copy(deep=True)
    market = from_prices(frame)
    pd.testing.assert_frame_equal(market.prices, prices, check_exact=True)
    pd.testing.assert_frame_equal(frame, before)


@pytest.mark.parametrize(
    ("frame", "message"),
    [
        (np.ones((3, 2)), "DataFrame"),
        (pd.DataFrame(), "empty"),
        (random_prices().reset_index(drop=True), "no dates"),
        (random_prices(freq="h"), "intraday"),
        (random_prices(["A", "A"]), "both named"),
        (random_prices().pct_change(), "--returns"),
        (1 + random_prices().pct_change(), "--units gross"),
    ],
)
def test_frames_that_are_not_prices(frame, message):
    with pytest.raises(DataError, match=message):
        from_prices(frame)


def test_returns_compound_from_a_base_before_the_first():
    returns = pd.DataFrame(
        {"A": [0.5, -0.5, 0.25, 0.0], "B": [None, 0.5, None, 0.25]},
        pd.period_range("2021-01", periods=4, freq="M"),
    )
    market = from_returns(returns)
    assert days(market)[:2] == ["2020-12-31", "2021-01-31"]
    assert columns(market) == {
        "A": [1, 1.5, 0.75, 0.9375, 0.9375],
        "B": [None, 1, 1.5, None, 1.875],
    }
    assert said(market.warnings, "missing between", "B")


def test_returns_made_from_prices_keep_their_first_date():
    prices = random_prices(start="2020-12-31").drop("2021-01-01")
    pd.testing.assert_frame_equal(from_returns(prices.pct_change()).prices, prices / prices.iloc[0])


def test_a_total_loss_ends_an_asset():
    returns = random_prices().pct_change()
    returns.iloc[10, 0] = -1
    with pytest.raises(DataError, match=r"row 11, column A.*loses everything"):
        from_returns(returns)
    returns.iloc[11:, 0] = np.nan
    market = from_returns(returns)
    assert market.prices.A.pct_change().iloc[10] == pytest.approx(-1)
    assert said(market.warnings, "total loss of A")


@pytest.mark.parametrize("units", [None, "fraction", "percent", "gross"])
@pytest.mark.parametrize("scale", [1, 0.001])
def test_prices_are_not_taken_for_returns(write, units, scale):
    with pytest.raises(DataError, match="--prices"):
        read_returns(
            write((random_prices() * scale).to_csv()), data_loaders.ReadOptions(units=units)
        )


@pytest.mark.parametrize("case", ["bonds in percent", "one typo", "mixed units", "interest"])
def test_units_in_doubt_are_asked_for(write, case):
    returns = random_prices().pct_change().iloc[1:]
    if case == "one typo":
        returns.iloc[5, 0] = -1.5
    returns = {
        "bonds in percent": returns * 10,
        "one typo": returns,
        "mixed units": returns * [1, 100, 100],
        "interest": returns.abs(),
    }[case]
    with pytest.raises(DataError, match=r"cannot be told.*--units"):
        read_returns(write(returns.to_csv()))


def test_stated_units_are_checked():
    returns = random_prices().pct_change()
    assert said(from_returns(returns, "percent").warnings, "look like fraction")
    with pytest.raises(DataError, match="--units gross"):
        from_returns(returns + 1)
    with pytest.raises(DataError, match="--units"):
        from_returns(returns * 100)


@pytest.mark.parametrize("factor", [2 / 3, 1 / 2, 1 / 7, 10, 100])
def test_a_jump_like_a_split_is_flagged_and_kept(factor):
    prices = random_prices()
    prices.loc["2021-02-01":, "B"] *= factor * prices.B["2021-01-29"] / prices.B["2021-02-01"]
    market = from_prices(prices)
    assert said(market.warnings, "split", "B ", "2021-02-01")
    assert market.prices.equals(prices)


def test_warnings_stay_few_with_many_assets():
    prices = random_prices([f"S{n}" for n in range(600)])
    prices.iloc[10:25] = prices.iloc[10].to_numpy()
    prices.iloc[40:] /= 4
    split, stale = from_prices(prices).warnings
    assert said([split], "600 jumps", "595 more")
    assert said([stale], "600 assets", "14 bars after 2021-01-18")


def test_mixed_calendars_and_bar_lengths_are_flagged(write):
    coin, stock = random_prices(["BTC"], 400, "D"), random_prices(["SPY"], 280)
    assert said(from_prices(coin.join(stock)).warnings, "SPY never trade at weekends")
    monthly = write(random_prices(["M", "N"], 12, "BME").to_csv(), "monthly.csv")
    market = read_prices([monthly, write(stock.to_csv())])
    assert said(market.warnings, "read as daily", "M, N")
