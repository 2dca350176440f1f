"""What forecasts of returns are worth, and what survivorship does to a verdict.

With no argument it uses the bundled prices. ``--data`` names the folder of the other panels.
"""

import argparse
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import backtest
from benchmarks.common import print_table
from benchmarks.panels import panels
from data_loaders import Market, ReadOptions, read_returns
from examples.momentum import momentum

SKILL = 0.1
LINEUP = {
    "wdro_adaptive": "wdro_adaptive:frontier_share=0.4",
    "saa": "saa:frontier_share=0.4",
    "min_variance": "min_variance:scenarios=filtered,shrinkage=correlation",
}


def made_up(prices: pd.DataFrame, months: int, seed: int) -> pd.DataFrame:
    """The next period's return over its volatility, in noise. It looks ahead on purpose."""
    period = (12 * prices.index.year + prices.index.month - 1) // months
    ends = prices.ffill()[~period.duplicated(keep="last")]
    volatility = prices.pct_change().rolling(252, min_periods=20).std().reindex(ends.index)
    outcome = (ends.shift(-1) / ends - 1) / volatility.where(volatility > 0)
    z = outcome.sub(outcome.mean(axis=1), axis=0).div(outcome.std(axis=1, ddof=0), axis=0)
    noise = np.random.default_rng(seed).normal(size=z.shape)
    return (SKILL * z + np.sqrt(1 - SKILL**2) * noise).dropna(how="all")


def sharpes(market: Market, scores: pd.DataFrame, settings: dict[str, Any]) -> pd.Series:
    lineup = list(LINEUP.values())
    result = backtest.run(market, lineup, signal=scores, skill=SKILL, baselines=False, **settings)
    return pd.concat([result.metrics["sharpe"], result.skill[["skill"]].mean()])


def worth(data: Path | None, seeds: int) -> Iterator[list[str]]:
    rows = []
    for name, market, settings in panels(data):
        if market.bar != "daily":
            continue
        months = 3 if settings.get("rebalance") == "quarterly" else 1
        draws = [sharpes(market, made_up(market.prices, months, n), settings) for n in range(seeds)]
        invented = pd.DataFrame(draws).mean()
        real = sharpes(market, momentum(market.prices), settings)
        row = [*invented[["wdro_adaptive", "saa"]], *real[["wdro_adaptive", "saa", "skill"]]]
        rows.append([*row, real["min_variance"]])
        yield [name, *(f"{value:.2f}" for value in rows[-1])]
    yield ["**mean**", *(f"{value:.3f}" for value in np.mean(rows, axis=0))]


def survivorship(data: Path) -> Iterator[list[str]]:
    market = read_returns(data / "dated/brazil_returns.csv", ReadOptions(units="fraction"))
    weights = pd.read_csv(data / "dated/brazil_index_weights.csv", index_col=0, parse_dates=True)
    last = weights.columns[weights.iloc[-1] > 0]
    universes: dict[str, dict[str, Any]] = {
        "the members at each date": {"members": weights},
        "the members of May 2024": {"assets": list(last.intersection(market.prices.columns))},
    }
    for name, universe in universes.items():
        result = backtest.run(market, "wdro_adaptive", window=60, start="2003-01-01", **universe)
        tests = result.comparisons.query("measure == 'mean_cvar'").set_index("baseline")
        for label in ("wdro_adaptive", "saa", "equal_weight"):
            row = result.metrics.loc[label]
            verdict = ""
            if label in tests.index:
                verdict = f"{tests.loc[label, 'verdict']}, p = {tests.loc[label, 'p_adjusted']:.3f}"
            yield [name, label, f"{row.cagr:.1%}", f"{row.mean_cvar:.2%}", verdict]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path)
    parser.add_argument("--seeds", type=int, default=3, help="made-up scores for each panel")
    given = parser.parse_args()
    header = ["panel", "made up: robust", "SAA", "momentum: robust", "SAA", "its skill"]
    print_table([*header, "minimum variance"], worth(given.data, given.seeds))
    if given.data:
        header = ["universe", "strategy", "CAGR", "mean-CVaR", "`wdro_adaptive` against it"]
        print_table(header, survivorship(given.data))


if __name__ == "__main__":
    main()
