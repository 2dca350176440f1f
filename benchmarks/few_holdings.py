"""The search for few holdings against the exact method. ``--data`` is as for `benchmarks.risk`.

Each case is a year of some S&P 500 members, drawn at random. Times are those of the processor.
"""

import argparse
import time
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

import data_loaders
import strategies
from benchmarks.common import print_table

BARS = 252


class Kind(NamedTuple):
    strategy: str
    limits: dict[str, object]
    assets: int
    cases: int


class Outcome(NamedTuple):
    gap: float
    search_seconds: float
    exact_seconds: float


KINDS = (
    Kind("saa", {"max_assets": 5}, 50, 4),
    Kind("saa", {"max_assets": 6, "min_weight": -0.3}, 20, 4),
    Kind("saa", {"max_assets": 4, "relative": True}, 20, 4),
    Kind("wdro_box", {"max_assets": 6, "min_position": 0.1, "max_weight": 0.25}, 20, 4),
    Kind("min_variance", {"max_assets": 4, "relative": True}, 12, 4),
    Kind("wdro_adaptive", {"min_position": 0.1}, 20, 4),
    Kind("wdro_adaptive", {"max_assets": 5}, 50, 1),
)


def measure(model: strategies.Strategy, returns: pd.DataFrame, assets: int, seed: int) -> Outcome:
    random = np.random.default_rng([assets, seed])
    end = random.integers(BARS, len(returns))
    market = returns.iloc[end - BARS : end]
    window = market.iloc[:, random.choice(market.shape[1], assets, replace=False)]
    context = strategies.Context(benchmark=market.mean(axis="columns").rename("market"))
    values = []
    seconds = []
    for method in ("auto", "theorem1"):
        start = time.process_time()
        values.append(model.replace(method=method).allocate(window, context=context).objective)
        seconds.append(time.process_time() - start)
    return Outcome(values[0] / values[1] - 1, *seconds)


def row(title: str, size: str, outcomes: list[Outcome]) -> list[object]:
    gaps, search, exact = np.transpose(outcomes)
    times = f"{search.mean():.2f} s", f"{exact.mean():.1f} s", f"{exact.sum() / search.sum():.0f}"
    return [title, size, len(outcomes), f"{gaps.mean():z.2%}", f"{gaps.max():z.2%}", *times]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, required=True)
    file = parser.parse_args().data / "panels/sp500_members_2013_2018.csv"
    returns = data_loaders.read_prices(file).prices.dropna(axis="columns").pct_change().iloc[1:]
    measure(strategies.create("wdro_adaptive", max_assets=2), returns, 5, 0)  # loads the solvers

    def rows() -> Iterator[list[object]]:
        everything = []
        for kind in KINDS:
            model = strategies.create(kind.strategy, **kind.limits)
            outcomes = [measure(model, returns, kind.assets, seed) for seed in range(kind.cases)]
            everything += outcomes
            limits = ", ".join(f"{name}={value}" for name, value in kind.limits.items())
            yield row(f"`{kind.strategy}`, {limits}", f"{BARS} x {kind.assets}", outcomes)
        yield row("all", "", everything)

    header = ["", "size", "cases", "mean gap", "worst gap", "search", "exact", "ratio"]
    print_table(header, rows())


if __name__ == "__main__":
    main()
