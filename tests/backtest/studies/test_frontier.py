import numpy as np
import pandas as pd
import pytest

import backtest
from tests.samples import mean_cvar, random_prices

PRICES = random_prices(bars=200)
QUICK = {"window": 60, "jobs": 1}


def test_it_runs_from_least_risk_to_the_highest_mean():
    table = backtest.frontier(PRICES, "wdro", epsilon=1e-3, points=4, **QUICK).table
    robust, twin = (table[table["strategy"] == label] for label in ("wdro", "saa"))
    least = backtest.run(PRICES, "saa", eta=0, **QUICK).tracks["saa"]
    windows = [PRICES.pct_change()[:day].tail(60) for day in least.weights.index]
    assert twin["promised_cvar"].iloc[0] == pytest.approx(least.diagnostics["objective"].mean())
    assert twin["realised_cvar"].iloc[0] == pytest.approx(mean_cvar(-least.returns, 0, 0.05))
    for curve in (robust, twin):
        assert curve["promised_return"].iloc[-1] == pytest.approx(
            np.mean([w.mean().max() for w in windows])
        )
        assert np.allclose(np.diff(curve["promised_return"], 2), 0, atol=1e-9)
        assert curve["certificate"].is_monotonic_increasing
    assert (robust["certificate"].to_numpy() > twin["promised_cvar"].to_numpy()).all()


def test_the_command_writes_the_table_and_reads_it_back(cli):
    line = "frontier --prices prices.csv --window 60 --points 3 --min-weight -0.2 --jobs 1 --out o"
    shown = cli(line).out
    table = pd.read_csv("o/frontier.csv")
    assert list(table["strategy"]) == ["wdro_adaptive"] * 3 + ["saa_filtered"] * 3
    assert (table[["fallbacks", "failures"]] == 0).all(axis=None)
    assert cli(f"{line} --resume").out == shown
    assert "no frontier" in cli("frontier --strategy equal_weight", status=2).err
