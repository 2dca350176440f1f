"""How often the pooled test finds wdro_adaptive's gain over SAA, and how often it errs.

``--data`` names the folder of the panels in docs/background/evidence.md. Each daily panel is
backtested once, and every group of panels is then tested on every span of five calendar years that
all of them cover in full.
"""

import argparse
import itertools
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

import backtest
from backtest.results.pooled import differences
from backtest.statistics.differences import LEVEL
from backtest.statistics.periods import PeriodTest, period_test
from backtest.statistics.pooling import Differences, pooled_differences
from benchmarks.common import print_table
from benchmarks.panels import panels

MODEL = "wdro_adaptive"
YEARS = 5
SIZES = (1, 3, 5)
BLOCKS = {"quarter": 3, "year": 12}
SWAPS = 20_000  # for each size and block, spread evenly over the trials


def monthly_differences(data: Path) -> pd.DataFrame:
    """Return each daily panel's scaled differences, by the number of the month."""
    datasets = {
        name: {"prices": market, **settings}
        for name, market, settings in panels(data)
        if market.bar == "daily"
    }
    found = backtest.experiment(datasets, [MODEL, "saa"], baselines=False, jobs=1)
    columns = {
        name: differences(entry, MODEL, "saa").values for name, entry in found._entries.items()
    }
    return pd.DataFrame(columns).sort_index()


def trials(months: pd.DataFrame, size: int) -> Iterator[np.ndarray]:
    """Yield the pooled series of each group of panels on each span that they all cover."""
    for first in range(months.index[0] // 12, months.index[-1] // 12 + 1):
        span = months.reindex(range(12 * first, 12 * (first + YEARS))).dropna(axis="columns")
        for group in itertools.combinations(span, size):
            yield pooled_differences([Differences(span[name], "month") for name in group], "month")


def swapped(series: np.ndarray, months: int, random: np.random.Generator) -> np.ndarray:
    """Return the series as it would be if the two strategies changed places in random blocks.

    They change places in all the data sets at once, which keeps what the markets share.
    """
    return series * np.repeat(random.choice([-1, 1], len(series) // months), months)


def is_gain(test: PeriodTest) -> bool:
    return test.p_value <= LEVEL and test.difference < 0


def row(months: pd.DataFrame, size: int) -> list[str]:
    random = np.random.default_rng(0)
    pooled = list(trials(months, size))
    shares = [np.mean([is_gain(period_test(series)) for series in pooled])]
    for length in BLOCKS.values():
        repeated = pooled * -(-SWAPS // len(pooled))
        tests = [period_test(swapped(series, length, random)) for series in repeated]
        shares.append(np.mean([test.p_value <= LEVEL for test in tests]))
    return [str(size), f"{len(pooled):,}", *(f"{share:.1%}" for share in shares)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, required=True)
    months = monthly_differences(parser.parse_args().data)
    print(f"{months.shape[1]} panels: {', '.join(months)}")
    header = ["data sets", "trials", "finds the gain", *(f"false, by {name}" for name in BLOCKS)]
    print_table(header, (row(months, size) for size in SIZES))


if __name__ == "__main__":
    main()
