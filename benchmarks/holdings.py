"""What daily holdings and attribution cost in memory, disk space and time, on 3,000 assets."""

import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

import backtest
from backtest.storage import ledgers
from benchmarks.common import print_table, simulated

BARS = 5040
ASSETS = 3000
FEW = 10
MONTH = 21  # bars


def seconds(work: Callable[[], object]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start


def megabytes(*sizes: int) -> str:
    return f"{sum(sizes) / 1e6:,.1f} MB"


def rotating(prices: pd.DataFrame) -> pd.DataFrame:
    """Return equal weights in a few assets, which are drawn anew every month."""
    random = np.random.default_rng(0)
    weights = pd.DataFrame(0.0, prices.index[::MONTH], prices.columns)
    for date in weights.index:
        weights.loc[date, random.choice(prices.columns, FEW, replace=False)] = 1 / FEW
    return weights


def row(title: str, prices: pd.DataFrame, strategy: str, **options: object) -> list[str]:
    result = backtest.run(prices, strategy, baselines=False, jobs=1, **options)
    [track] = result.tracks.values()
    ledger = track.ledger
    with tempfile.TemporaryDirectory() as folder:
        saving = seconds(lambda: ledgers.write(Path(folder), ledger))
        files = [file.stat().st_size for file in Path(folder).iterdir()]
    linking = seconds(lambda: result.by_asset)
    deriving = seconds(lambda: (track.holdings, track.attribution))
    arrays = (*ledger.positions, ledger.prices)
    error = (track.attribution.sum(axis="columns") - track.returns).abs().max()
    return [
        title,
        megabytes(*(each.nbytes for each in arrays), ledger.account.memory_usage().sum()),
        megabytes(*files),
        megabytes(track.attribution.memory_usage().sum()),
        *(f"{each:.2f} s" for each in (saving + linking, deriving)),
        f"{error:.0e}",
    ]


def main() -> None:
    prices = 100 * (1 + simulated(BARS, ASSETS)).cumprod()
    fixed = dict.fromkeys(prices.columns[:FEW], 1 / FEW)
    backtest.run(prices.iloc[:300, :FEW], "equal_weight", jobs=1)  # so that no row pays for imports
    rows = [
        row("the same 10", prices, "weights", weights=fixed),
        row("another 10 each month", prices, "weights", weights=rotating(prices)),
        row("all 3,000", prices, "equal_weight"),
    ]
    times = ["saving and linking", "making both frames"]
    print_table(["held", "in memory", "on disk", "each frame", *times, "largest error"], rows)


if __name__ == "__main__":
    main()
