"""130/30 and index tracking on the S&P 500 members. ``--data`` is as for `benchmarks.risk`."""

import argparse
from pathlib import Path

import backtest
import data_loaders
from benchmarks.common import print_table
from reports.formats import METRICS, RELATIVE, headings, rows


def show(title: str, result: backtest.Result, names: str) -> None:
    columns = {name: (METRICS | RELATIVE)[name] for name in names.split()}
    figures = result.metrics.loc[list(result.tracks)]
    table = zip(figures.index, rows(figures, columns), strict=True)
    print_table([title, *headings(columns)], ([label, *row] for label, row in table))
    print(
        result.comparisons.query("measure == 'mean_cvar'").to_string(), *result.warnings, sep="\n"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, required=True)
    file = parser.parse_args().data / "panels/sp500_members_2013_2018.csv"
    market = data_loaders.read_prices(file)

    extended = "wdro_adaptive:min_weight=-0.02,max_gross=1.6,label=130/30"
    long_only = "wdro_adaptive:label=long-only"
    for strategy in (extended, long_only):
        result = backtest.run(
            market, strategy, max_weight=0.05, borrow_bps=50, rebalance="quarterly"
        )
        show(strategy.rpartition("=")[2], result, "cagr sharpe cvar mean_cvar turnover costs")

    spy = data_loaders.read_prices(file.with_name("etf4_spy_agg_dbc_gld.csv"), assets=["SPY"])
    options = {"benchmark": spy.prices["SPY"], "relative": True, "rebalance": "quarterly"}
    plain = "wdro:norm=2,rule=closed_form,label=2-norm"
    result = backtest.run(market, ["wdro_adaptive", plain], **options)
    figures = " ".join([*RELATIVE, "turnover", "effective_assets"])
    show("tracking SPY", result, figures)

    result = backtest.run(market, "wdro_adaptive", max_assets=30, **options)
    show("tracking SPY with 30", result, figures)


if __name__ == "__main__":
    main()
