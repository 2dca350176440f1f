"""Whole commands: their time, where it goes, and the peak memory of all their processes together.

``--data`` names the folder of vendor panels, as for `benchmarks.evidence`.
"""

import argparse
import contextlib
import os
import re
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import psutil
import pyarrow
from pyarrow import csv

from benchmarks.common import ROOT, first_release, print_table, simulated

DEFAULT = "run --strategy wdro_box --rebalance monthly"
ROUNDS = 3


def measured(title: str, *words: object, source: Path = ROOT) -> list[str]:
    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryFile("w+") as log:
        command = [sys.executable, "-m", "backtest", *map(str, words)]
        start, peak = time.perf_counter(), 0
        process = psutil.Popen(
            command,
            cwd=folder,
            env=os.environ | {"PYTHONPATH": str(source)},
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
    return [title, f"{seconds:.1f} s", f"{peak / 1e9:.2f} GB", stages]


def side_by_side() -> Iterator[list[str]]:
    """The default command here and in the first release, in turn. The median of each is kept."""
    with first_release() as folder:
        sources = {"the default run": ROOT, "the same in the first release": folder}
        rounds = [
            [measured(title, *DEFAULT.split(), source=source) for title, source in sources.items()]
            for _ in range(ROUNDS)
        ]
    now, then = (sorted(side, key=seconds_of)[ROUNDS // 2] for side in zip(*rounds, strict=True))
    yield from (
        now,
        then,
        ["the ratio of the two", f"{seconds_of(now) / seconds_of(then):.2f}", "", ""],
    )


def seconds_of(row: list[str]) -> float:
    return float(row[1].removesuffix(" s"))


def rows(data: Path | None) -> Iterator[list[str]]:
    yield measured("`--help`", "--help")
    yield from side_by_side()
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


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path)
    print_table(["command", "time", "peak memory", "of which"], rows(parser.parse_args().data))
