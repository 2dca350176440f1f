"""Whole commands: their time, where it goes, and the peak memory of all their processes together.

``--data`` names the folder of vendor panels, as for `benchmarks.risk`. With ``--beside``, only
the default command is timed, here and in another checkout, and their ratio is printed.
"""

import argparse
import contextlib
import os
import re
import sys
import tempfile
import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import psutil
import pyarrow
from pyarrow import csv

from benchmarks.common import ROOT, print_table, simulated

DEFAULT = "run --strategy wdro_box --rebalance monthly"
ROUNDS = 3


@dataclass(frozen=True)
class Timing:
    seconds: float
    peak_bytes: int
    stages: str

    def row(self, title: str) -> list[str]:
        return [title, f"{self.seconds:.1f} s", f"{self.peak_bytes / 1e9:.2f} GB", self.stages]


def timed(*words: object, checkout: Path = ROOT) -> Timing:
    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryFile("w+") as log:
        command = [sys.executable, "-m", "backtest", *map(str, words)]
        peak = 0
        start = time.perf_counter()
        process = psutil.Popen(
            command,
            cwd=folder,
            env=os.environ | {"PYTHONPATH": str(checkout)},
            stdout=log,
            stderr=log,
        )
        while process.poll() is None:
            with contextlib.suppress(psutil.NoSuchProcess):
                family = process, *process.children(recursive=True)
                peak = max(peak, sum(each.memory_info().rss for each in family))
            time.sleep(0.05)
        seconds = time.perf_counter() - start
        log.seek(0)
        text = log.read()
    if process.returncode:
        raise SystemExit(text)
    stages = ", ".join(map(" ".join, re.findall(r"(\w+) took (\S+ s)", text))).lower()
    return Timing(seconds, peak, stages)


def measured(title: str, *words: object) -> list[str]:
    return timed(*words).row(title)


def median(timings: list[Timing]) -> Timing:
    return sorted(timings, key=lambda timing: timing.seconds)[len(timings) // 2]


def beside(other: Path) -> Iterator[list[str]]:
    """The default command here and in another checkout. They take turns, to share any load."""
    here, there = [], []
    for _ in range(ROUNDS):
        here.append(timed(*DEFAULT.split()))
        there.append(timed(*DEFAULT.split(), checkout=other))
    yield median(here).row("the default run")
    yield median(there).row(f"the same in {other}")
    yield ["the ratio of the two", f"{median(here).seconds / median(there).seconds:.2f}", "", ""]


def rows(data: Path | None) -> Iterator[list[str]]:
    yield measured("`--help`", "--help")
    yield median([timed(*DEFAULT.split()) for _ in range(ROUNDS)]).row("the default run")
    adaptive = "--strategy", "wdro_adaptive"
    yield measured("the same with `wdro_adaptive`: five strategies", "run", *adaptive)
    draws = "--sample-assets", 10, "--sample-years", 5
    yield measured("100 replicates of it, 10 assets over 5 years", "replicate", *adaptive, *draws)
    if data is not None:
        members = "--prices", data.resolve() / "panels/sp500_members_2013_2018.csv"
        yield measured("`wdro_adaptive` on the S&P 500 members", "run", *adaptive, *members)
    panels = {
        "S&P 500 members, 640 names": ("--prices", "panels/sp500_members_2013_2018.csv"),
        "crypto, through LUNA's collapse": ("--prices", "panels/crypto_daily_semicolon.csv"),
        "French's 49 industries": ("--returns", "french/49_Industry_Portfolios.CSV"),
    }
    for title, (flag, file) in panels.items():
        if data is not None:
            yield measured(title, "run", flag, data.resolve() / file)
    for assets in (500, 5000):
        prices = (100 * (1 + simulated(7560, assets)).cumprod()).round(4).rename_axis("date")
        with tempfile.TemporaryDirectory() as folder:
            csv.write_csv(pyarrow.table(prices.reset_index()), Path(folder, "prices.csv"))
            prices.to_parquet(Path(folder, "prices.parquet"))
            for file in sorted(Path(folder).iterdir()):
                title = f"`inspect`, 30 years x {assets:,} assets, {file.suffix[1:]}"
                yield measured(title, "inspect", "--prices", file)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    choice = parser.add_mutually_exclusive_group()
    choice.add_argument("--data", type=Path, metavar="FOLDER")
    choice.add_argument("--beside", type=Path, metavar="PATH")
    arguments = parser.parse_args()
    if arguments.beside is None:
        table = rows(arguments.data)
    elif (arguments.beside / "backtest" / "__main__.py").is_file():
        table = beside(arguments.beside.resolve())
    else:  # Python would import the installed package instead, and time that
        parser.error(f"{arguments.beside} is not a checkout. Name the folder that holds backtest/.")
    print_table(["command", "time", "peak memory", "of which"], table)


if __name__ == "__main__":
    main()
