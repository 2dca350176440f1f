import numpy as np
import pandas as pd
import pytest

import backtest
from backtest.studies import replicate
from tests.samples import random_prices

pytestmark = pytest.mark.slow

PRICES = random_prices(bars=400, assets=7).rename(columns={"A": "a, b"})
PRICES.iloc[150:, 1] = PRICES.iloc[:200, 2] = np.nan
DRAWS = {"replicates": 6, "sample_assets": 4, "sample_years": 0.4}
RUN = {"window": 30, "jobs": 1, "benchmark": "G", "max_weight": 0.6, "delist_after": 10}


@pytest.fixture(scope="module")
def found():
    return backtest.replicate(PRICES, "wdro:epsilon=0.001", **DRAWS, **RUN)


def test_a_row_equals_the_run_with_its_assets_and_dates(found):
    assert list(found.table)[:6] == ["replicate", "strategy", "first", "last", "assets", "cagr"]
    for _, rows in found.table.groupby("replicate"):
        first, last, assets = rows[["first", "last", "assets"]].iloc[0]
        run = backtest.run(
            PRICES, "wdro:epsilon=0.001", assets=assets, start=first, end=last, **RUN
        )
        expected = run.metrics.drop("G")
        assert np.array_equal(rows[expected.columns], expected)
        assert (run.tracks["saa"].diagnostics["assets"].iloc[0], run.returns.index[0]) == (
            4,
            pd.Timestamp(first),
        )


def test_assets_are_drawn_without_regard_to_their_future():
    options = {"replicates": 30, "sample_assets": 5, "sample_years": 0.6, "baselines": False}
    table = backtest.replicate(PRICES, "equal_weight", window=30, jobs=1, **options).table
    dies = f"{PRICES.index[150]:%Y-%m-%d}"
    assert (
        table["assets"].str.contains("B") & (table["first"] < dies) & (table["last"] > dies)
    ).any()
    assert (
        not table.loc[table["first"] < f"{PRICES.index[230]:%Y-%m-%d}", "assets"]
        .str.contains("C")
        .any()
    )


def test_the_wins_are_counted_and_no_p_value_is_given(found):
    risk = found.table.pivot(index="replicate", columns="strategy", values="mean_cvar")
    own = found.differences.set_index(["baseline", "measure"]).loc["saa", "mean_cvar"]
    assert own["won"] == (risk["wdro"] < risk["saa"]).mean()
    assert own["median"] == pytest.approx((risk["wdro"] - risk["saa"]).median())
    assert "no p-value is given" in found._repr_html_()


def test_workers_and_an_interruption_change_nothing(found, tmp_path, monkeypatch):
    one, calls = replicate._one, []

    def interrupted(*given):
        calls.append(given)
        if len(calls) == 3:
            raise KeyboardInterrupt
        return one(*given)

    options = DRAWS | RUN | {"out": tmp_path}
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(replicate, "_one", interrupted)
        backtest.replicate(PRICES, "wdro:epsilon=0.001", **options)
    for jobs in (2, 1):  # the second time, it is read back
        again = backtest.replicate(
            PRICES, "wdro:epsilon=0.001", resume=True, **options | {"jobs": jobs}
        )
        pd.testing.assert_frame_equal(again.table, found.table)
    assert (tmp_path / "report.html").exists()


@pytest.mark.parametrize(
    ("flags", "told"), [("--sample-assets 9", "at most 4"), ("--sample-years 3", "Give fewer")]
)
def test_draws_that_the_data_cannot_give_are_refused(cli, flags, told):
    assert told in cli(f"replicate --prices prices.csv --window 30 {flags}", status=2).err


def test_a_row_from_yahoo_equals_its_run_on_a_calendar_with_many_holidays(yahoo):
    prices = random_prices(bars=900)
    for ticker, closes in prices[np.random.default_rng(0).random(900) > 0.07].items():
        yahoo.add(ticker, closes)
    options = {"tickers": "A,B,C,D", "window": 20, "jobs": 1, "baselines": False}
    table = backtest.replicate(None, "equal_weight", replicates=2, sample_years=1, **options).table
    for row in table.itertuples():
        span = {"assets": row.assets, "start": row.first, "end": row.last}
        assert (
            backtest.run(None, "equal_weight", **span, **options).metrics["cagr"].item() == row.cagr
        )
