"""Many assets, and many decisions: the CPU time of each case, here and in another checkout.

Each case runs in a process of its own, with ``jobs=1``, after a small run has done the imports.
With ``--beside``, the two checkouts take turns, to share any load, and their results are compared.
"""

import argparse
import os
import pickle
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

import data_loaders
from benchmarks.common import ROOT, print_table, simulated

# It runs in the other checkout too, so it uses only what every release has.
PROGRAM = """
import pickle, sys, time
import backtest

options = pickle.load(sys.stdin.buffer)
backtest.run(**options | {"prices": options["prices"].iloc[:300, :5]})
start = time.process_time()
result = backtest.run(**options)
seconds = time.process_time() - start
tables = [table for each in result.tracks.values() for table in (each.returns, each.weights)]
pickle.dump((seconds, [table.to_numpy() for table in tables]), sys.stdout.buffer)
"""


class Measured(NamedTuple):
    seconds: float
    tables: list[Any]


def cases() -> Iterator[tuple[str, dict[str, Any]]]:
    for assets in (300, 3000):
        prices: pd.DataFrame = 100 * (1 + simulated(5040, assets)).cumprod()
        title = f"1/N on {assets:,} assets over 5,040 days, monthly"
        yield title, {"prices": prices, "strategy": "equal_weight"}
    prices = data_loaders.example().prices.tail(2520)
    title = "`wdro_adaptive` and four baselines on 20 assets over 2,520 days, daily"
    yield title, {"prices": prices, "strategy": "wdro_adaptive", "rebalance": "daily"}


def measured(options: dict[str, Any], checkout: Path) -> Measured:
    with tempfile.TemporaryDirectory() as folder:
        finished = subprocess.run(
            [sys.executable, "-c", PROGRAM],
            input=pickle.dumps(options | {"jobs": 1}),
            stdout=subprocess.PIPE,
            cwd=folder,
            env=os.environ | {"PYTHONPATH": str(checkout)},
            check=True,
        )
    return Measured(*pickle.loads(finished.stdout))


def rows(checkouts: list[Path], rounds: int) -> Iterator[list[str]]:
    for title, options in cases():
        turns = [[measured(options, each) for each in checkouts] for _ in range(rounds)]
        seconds = [
            statistics.median(one.seconds for one in own) for own in zip(*turns, strict=True)
        ]
        row = [title, *(f"{each:.1f} s" for each in seconds)]
        if len(checkouts) == 2:
            here, there = turns[0]
            pairs = zip(here.tables, there.tables, strict=True)
            difference = max(abs(one - other).max() for one, other in pairs)
            row += [f"{seconds[1] / seconds[0]:.2f}", f"{difference:.0e}"]
        yield row


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--beside", type=Path, metavar="PATH", help="another checkout")
    parser.add_argument("--rounds", type=int, default=1, help="the median of this many is shown")
    arguments = parser.parse_args()
    header = ["case", "CPU time"]
    checkouts = [ROOT]
    if arguments.beside is not None:
        if not (arguments.beside / "backtest" / "__main__.py").is_file():
            parser.error(f"{arguments.beside} is not a checkout. Name the folder of backtest/.")
        checkouts.append(arguments.beside.resolve())
        header += ["there", "times as fast", "largest difference in a weight or a return"]
    print_table(header, rows(checkouts, arguments.rounds))


if __name__ == "__main__":
    main()
