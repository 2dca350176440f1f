"""Market impact: its cost against cvxportfolio's, and the capacity of strategies on the Nifty 50.

``--data`` names the folder that holds ``dated/nifty50_prices.csv`` and its volumes.
"""

import argparse
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import cvxpy as cp
import numpy as np
import pandas as pd

import backtest
from benchmarks.common import print_table
from data_loaders import read_prices
from reports.formats import money

CAPITALS = [1e5, 1e8, 3e8, 1e9, 3e9, 1e10, 1e11]  # rupees
LINEUP = [
    "saa",
    "wdro_box",
    "saa:scenarios=filtered,label=saa_filtered",
    "wdro_adaptive",
    "min_variance",
    "equal_weight",
    "saa:trade_cost=auto,label=saa_auto",
    "wdro_adaptive:trade_cost=auto,label=wdro_adaptive_auto",
]


def files(data: Path) -> dict[str, Any]:
    return {name: data / "dated" / f"nifty50_{name}.csv" for name in ("prices", "volumes")}


def agreement(data: Path) -> Iterator[list[str]]:
    """Each trade of a run, priced again by cvxportfolio from the same volatility and volume."""
    import cvxportfolio

    prices, shares = (
        pd.read_csv(file, index_col=0, parse_dates=True) for file in files(data).values()
    )
    prices = prices["2017":].dropna(axis="columns")
    volumes = (prices * shares).loc[prices.index, prices.columns]
    sigma = prices.pct_change().rolling(63).std().shift()
    recent = volumes.rolling(63).mean().shift()
    universe = pd.Index([*prices, "cash"])
    for capital in (1e7, 1e10):
        result = backtest.run(
            prices, "saa", volumes=shares, impact=1, capital=capital, baselines=False, jobs=1
        )
        trades = result.tracks["saa"].trades
        errors = []
        for date, own in trades.groupby("date"):
            cost = cvxportfolio.TransactionCost(
                a=5e-4, b=1.0, sigma=sigma.loc[date], volume_hat=recent.loc[date]
            )
            cost.initialize_estimator_recursive(universe=universe, trading_calendar=[date])
            weights = cp.Variable(len(universe))
            expression = cost.compile_to_cvxpy(w_plus=weights, z=weights, w_plus_minus_w_bm=weights)
            cost.values_in_time_recursive(t=date, current_portfolio_value=capital)
            amounts = own.set_index("asset")["value"].reindex(universe, fill_value=0.0)
            weights.value = amounts.to_numpy() / capital
            errors.append(abs(capital * expression.value / own["cost"].sum() - 1))
        yield [money(capital), f"{len(trades):,}", f"{max(errors):.1e}"]


def capacities(data: Path, out: Path | None) -> Iterator[list[str]]:
    sources = files(data)
    market = read_prices(sources["prices"])
    grid = {"capital": CAPITALS}
    found = backtest.sweep(
        market, LINEUP, grid, volumes=sources["volumes"], impact=1, start="2011-01-01", out=out
    )
    assert found.capacity is not None
    for line in found.capacity.itertuples():
        own = found.table[found.table["strategy"] == line.strategy].set_index("capital")
        beyond = f"over {money(line.largest)}"
        yield [
            f"`{line.strategy}`",
            f"{own['turnover'].iloc[0]:.1f}",
            f"{own['effective_assets'].iloc[0]:.0f}",
            *(f"{own.loc[capital, 'cagr']:.1%}" for capital in (1e5, 1e9, 1e10)),
            money(line.capacity) if np.isfinite(line.capacity) else beyond,
        ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("table", choices=["cvxportfolio", "capacity"])
    parser.add_argument("--data", type=Path, required=True)
    parser.add_argument("--out", type=Path, help="a new folder for the sweep's report")
    arguments = parser.parse_args()
    if arguments.table == "cvxportfolio":
        header = ["capital", "trades", "largest relative difference on a date"]
        print_table(header, agreement(arguments.data))
    else:
        growth = [f"CAGR at {money(capital)}" for capital in (1e5, 1e9, 1e10)]
        header = ["strategy", "turnover", "effective assets", *growth, "capacity"]
        print_table(header, capacities(arguments.data, arguments.out))


if __name__ == "__main__":
    main()
