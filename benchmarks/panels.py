"""Out-of-sample mean-CVaR against plain SAA, after costs.

With no argument it uses the bundled prices. ``--data`` names a folder of the other panels, which
docs/evidence.md lists. ``--rules`` compares the radius rules and the norms, which takes an hour.
"""

import argparse
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd

import backtest
import data_loaders
from benchmarks.common import print_table
from data_loaders import Market, ReadOptions, read_prices, read_returns

LINEUP = {
    "`wdro_adaptive`": "wdro_adaptive",
    "its twin": "saa:scenarios=filtered",
    "radius alone": "wdro_adaptive:scenarios=historical",
    "min variance, same covariance": "min_variance:scenarios=filtered,shrinkage=correlation",
    "`wdro_box`": "wdro_box",
    "`min_variance`": "min_variance",
    "1/N": "equal_weight",
}
RULES = {
    **{rule: f"wdro_box:rule={rule}" for rule in ("kfold", "holdout", "bootstrap", "closed_form")},
    "2-norm": "wdro:norm=2",
    "Mahalanobis": "wdro:norm=mahalanobis",
}


def panels(data: Path | None) -> Iterator[tuple[str, Market, dict[str, Any]]]:
    """Each panel's name, prices and settings."""
    yield "bundled stocks", data_loaders.example(), {}
    if data is None:
        return
    modern = {"start": "1973-07-01"}
    yield "paper's US stocks", read_prices(data / "paper/us20_adjclose.csv"), {}
    yield "paper's Chinese stocks", read_prices(data / "paper/cn20_daily_close_qfq.csv"), {}
    yield "4 ETFs", read_prices(data / "panels/etf4_spy_agg_dbc_gld.csv"), {}
    yield "10 ETFs", read_prices(data / "exports/bloomberg_etf_two_headers.csv"), {}
    weekly = ReadOptions(bar="weekly", units="fraction")
    yield "Dow Jones", read_returns(data / "bruni2016/DowJones.csv", weekly), {}
    yield "10 industries", read_returns(data / "french/10_Industry_Portfolios.CSV"), modern
    yield "49 industries", read_returns(data / "french/49_Industry_Portfolios.CSV"), modern

    yield "late listings", read_prices(data / "panels/stocks20_late_listings_pypfopt.csv"), {}
    yield "crypto", read_prices(data / "panels/crypto_daily_semicolon.csv"), {}
    no_oil = ["EEM", "EURUSD", "GLD", "SPY"]  # oil had a negative price
    yield "multi-asset", read_prices(data / "panels/multiasset_oil_fx_etf.csv", assets=no_oil), {}
    daily = read_returns(data / "french/5_Industry_Portfolios_Daily.csv")
    yield "5 industries", daily, {"start": "1995-01-01"}
    monthly = read_prices(data / "paper/cn20_monthly_close_qfq.csv")
    yield "paper's Chinese, monthly", monthly, {"window": 60}
    file = data / "french_user_edited/100_Portfolios_10x10.CSV"
    hundred = read_returns(file, ReadOptions(units="percent"))
    yield "100 size-value", hundred, modern | {"rebalance": "quarterly"}
    members = read_prices(data / "panels/sp500_members_2013_2018.csv")
    yield "S&P 500 members", members, {"rebalance": "quarterly"}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path)
    parser.add_argument("--rules", action="store_true")
    given = parser.parse_args()
    lineup = RULES if given.rules else LINEUP
    chosen = [f"{spec}{',' if ':' in spec else ':'}label={label}" for label, spec in lineup.items()]
    results: dict[str, backtest.Result] = {}

    def changes(result: backtest.Result) -> pd.Series:
        objective = result.metrics["mean_cvar"]
        return 100 * (objective[list(lineup)] / objective["saa"] - 1)

    def rows() -> Iterator[list[str]]:
        for name, market, settings in panels(given.data):
            result = backtest.run(market, [*chosen, "saa"], baselines=False, **settings)
            results[name] = result
            shape = f"{market.prices.shape[1]}, {market.bar}"
            saa = f"{result.metrics.loc['saa', 'mean_cvar']:.2%}"
            yield [name, shape, saa, *(f"{change:+.1f}" for change in changes(result))]
        table = pd.DataFrame([changes(result) for result in results.values()])
        for name, row in {
            "mean": table.mean(),
            "median": table.median(),
            "worst": table.max(),
        }.items():
            yield [f"**{name}**", "", "", *(f"{change:+.1f}" for change in row)]

    print_table(["panel", "assets, bars", "SAA", *lineup], rows())
    print_table(
        ["mean over panels", "CAGR", "Sharpe", "turnover", "fallbacks", "failures"],
        (averages(label, list(results.values())) for label in ["saa", *lineup]),
    )


def averages(label: str, results: list[backtest.Result]) -> list[object]:
    row = pd.DataFrame([result.metrics.loc[label] for result in results]).mean()
    statuses = pd.concat(result.tracks[label].diagnostics["status"] for result in results)
    counts = ((statuses == status).sum() for status in ("fallback", "failed"))
    return [label, f"{row.cagr:.1%}", f"{row.sharpe:.2f}", f"{row.turnover:.1f}", *counts]


if __name__ == "__main__":
    main()
