"""Prints the tables of docs/background/speed.md. Both sides of a ratio are measured in one run.

A solve's time is CPU time on one thread, as in a backtest. It is the least of several, and includes
building the model. Each pair of optima must agree.
"""

import argparse
import functools
import json
import logging
import multiprocessing
import os
import resource
import subprocess
import tempfile
import time
import venv
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np
import pandas as pd

import backtest
import data_loaders
import strategies
from benchmarks.common import print_table, simulated, window
from strategies.backends import interior_point
from strategies.backends.threads import one_thread

SKFOLIO = "skfolio==1.12.2"
EPSILON = 1e-3
HERE = Path(__file__).resolve().parent
SECTIONS = ("skfolio", "shorts", "theorem", "tight", "dense", "scale")
ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
Row = tuple[object, ...]


@one_thread()
def timed(returns: pd.DataFrame, repeats: int, name: str, **parameters: Any) -> tuple[float, Any]:
    """A relative strategy tracks the assets' equally weighted index."""
    context = strategies.Context(benchmark=returns.mean(axis="columns").rename("index"))
    times = []
    for _ in range(repeats):
        start = time.process_time()
        strategy: Any = strategies.create(name, **parameters)
        found = strategy.allocate(returns, context=context)
        times.append(time.process_time() - start)
    return min(times), found


def agree(one: float, other: float) -> float:
    if abs(one - other) > 1e-6:
        raise SystemExit(f"The optima differ: {one} and {other}.")
    return abs(one - other)


def skfolio_python(folder: Path) -> Path:
    python = folder / "bin" / "python"
    if not python.exists():
        venv.create(folder, with_pip=True)
        subprocess.run([python, "-m", "pip", "install", "--quiet", SKFOLIO], check=True)
    return python


@functools.cache
def skfolio(folder: Path, bars: int, assets: int, limits: str = "{}") -> dict[str, Any]:
    """The time and the optimum of its robust and plain models, under limits given in JSON."""
    repeats = 3 if bars * assets < 10_000 else 1
    with tempfile.TemporaryDirectory() as temporary:
        np.save(file := Path(temporary, "returns.npy"), window(bars, assets).to_numpy())
        command = [skfolio_python(folder), HERE / "skfolio_side.py", file, EPSILON, repeats, limits]
        return json.loads(
            subprocess.check_output(list(map(str, command)), env=os.environ | ONE_THREAD)
        )


def beside_skfolio(theirs: dict[str, Any], returns: pd.DataFrame, **limits: float) -> Row:
    (robust, value), (plain, plain_value) = theirs["robust"], theirs["plain"]
    # Its support is r >= -1. Neither that nor a box of size 1 binds at this radius.
    ours, found = timed(returns, 15, "wdro_box", epsilon=EPSILON, size=1, **limits)
    saa = timed(returns, 1, "saa", **limits)[1]
    if limits and max(found.weights.min(), saa.weights.min()) > -0.01:
        raise SystemExit("The optimum has no short, so it is no test of them.")
    agree(saa.objective, plain_value)
    return (
        f"{ours * 1e3:.1f} ms",
        f"{robust:.1f} s",
        f"{robust / ours:,.0f}x",
        f"{plain * 1e3:.0f} ms",
        f"{plain / ours:.0f}x",
        f"{agree(found.objective, value):.0e}",
    )


def against_skfolio(folder: Path) -> Iterator[Row]:
    for size in ((252, 20), (1000, 20), (504, 100)):
        yield "{} x {}".format(*size), *beside_skfolio(skfolio(folder, *size), window(*size))


def with_shorts(folder: Path) -> Iterator[Row]:
    cases = [  # ours, then the same in skfolio's words
        ("shorts to -0.3 each", {"min_weight": -0.3}, {"min_weights": -0.3}),
        ("130/30", {"min_weight": -0.3, "max_gross": 1.6}, {"min_weights": -0.3, "max_short": 0.3}),
        ("net 0.5", {"min_weight": -0.3, "net": 0.5}, {"min_weights": -0.3, "budget": 0.5}),
    ]
    for title, ours, theirs in cases:
        found = skfolio(folder, 252, 20, json.dumps(theirs))
        yield title, *beside_skfolio(found, window(252, 20), **ours)


def beside_the_theorem(returns: pd.DataFrame, name: str, **model: Any) -> Row:
    fast, found = timed(returns, 5, name, **model)
    slow, reference = timed(returns, 2, name, method="theorem1", **model)
    return (
        "{} x {}".format(*returns.shape),
        f"{name.removeprefix('wdro_')}, {model['norm']}, {model['epsilon']:g}",
        "binds" if found.support_binds else "slack",
        f"{fast * 1e3:.1f} ms",
        f"{slow * 1e3:,.0f} ms",
        f"{slow / fast:.1f}x",
        f"{agree(found.objective, reference.objective):.0e}",
    )


def against_the_theorem() -> Iterator[Row]:
    slack = [("wdro_ellipsoid", "2", 1e-3), ("wdro_ellipsoid", "mahalanobis", 0.15)]
    binding = [("wdro_budget", "1", 0.2), ("wdro_ellipsoid", "2", 0.1)]
    others = [("wdro_box", "1", 0.2), ("wdro_ellipsoid", "1", 0.2), ("wdro_budget", "2", 0.1)]
    larger = [("wdro_budget", "1", 0.4), ("wdro_ellipsoid", "2", 0.1)]
    sizes = {(252, 20): slack + binding + others, (1000, 20): binding, (504, 100): larger}
    for size, cases in sizes.items():
        for name, norm, epsilon in cases:
            yield beside_the_theorem(window(*size), name, norm=norm, epsilon=epsilon)


def on_tight_supports() -> Iterator[Row]:
    returns = window(252, 20)
    shapes = ("wdro_budget", strategies.Budget, "1"), ("wdro_ellipsoid", strategies.Ellipsoid, "2")
    for name, shape, norm in shapes:
        size = shape.around(returns, margin=1.001).size
        for epsilon in (0.01, 0.02, 0.05):
            yield beside_the_theorem(returns, name, norm=norm, epsilon=epsilon, size=size)


def beside_clarabel(returns: pd.DataFrame, **limits: Any) -> Row:
    ours, clarabel = [], []
    for _ in range(3):
        seconds, found = timed(returns, 1, "wdro_adaptive", **limits)
        ours.append(seconds)
        with mock.patch.object(interior_point, "DENSE", np.inf):
            seconds, reference = timed(returns, 1, "wdro_adaptive", **limits)
        clarabel.append(seconds)
    return (
        np.count_nonzero(found.weights),
        f"{min(ours) * 1e3:,.0f} ms",
        f"{min(clarabel) * 1e3:,.0f} ms",
        f"{min(clarabel) / min(ours):.1f}x",
        f"{agree(found.objective, reference.objective):.0e}",
    )


def with_many_holdings(data: Path | None) -> Iterator[Row]:
    windows = {"252 x 200": simulated(252, 200), "1260 x 300": simulated(1260, 300)}
    if data is not None:
        prices = data_loaders.read_prices(data / "panels/sp500_members_2013_2018.csv").prices
        members = prices.pct_change().loc[:"2016-09-30"].tail(252).dropna(axis="columns")
        windows["{} x {}, S&P 500".format(*members.shape)] = members
    mandates: dict[str, dict[str, Any]] = {
        "long-only": {},
        "shorts to -0.05 each": {"min_weight": -0.05},
        "130/30": {"min_weight": -0.05, "max_gross": 1.6},
        "tracking": {"relative": True},
    }
    for size, returns in windows.items():
        for title, limits in mandates.items():
            yield size, title, *beside_clarabel(returns, **limits)


def one_solve(bars: int, assets: int) -> float:
    return timed(window(bars, assets), 3, "wdro_box", epsilon=EPSILON)[0]


def decisions(prices: pd.DataFrame, jobs: int | None) -> float:
    """The seconds that a backtest logs for its decisions, starting the workers included."""
    seconds: dict[object, float] = {}
    log = logging.getLogger("backtest")
    log.setLevel(logging.INFO)
    log.filters = [lambda record: bool(seconds.update([record.args]))]  # type: ignore[list-item]
    backtest.run(prices, "wdro_box", baselines=False, jobs=jobs)
    return seconds["Decisions"]


def default_decisions(jobs: int | None) -> float:
    return min(decisions(data_loaders.example().prices, jobs) for _ in range(3))


def simulated_decisions(bars: int, assets: int) -> float:
    return decisions((1 + simulated(bars, assets)).cumprod(), jobs=1)


def with_memory(function: Callable[..., float], *arguments: object) -> tuple[float, float]:
    seconds, status = function(*arguments), Path("/proc/self/status")
    if status.exists():  # on Linux, ru_maxrss starts from the parent's peak
        return seconds, int(status.read_text().partition("VmHWM:")[2].split()[0]) / 2**10
    return seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20


def at_scale(folder: Path) -> Iterator[Row]:
    yardstick = skfolio(folder, 252, 20)["robust"][0]
    cases: list[tuple[str, Callable[..., float], tuple[object, ...]]] = [
        ("the default run's decisions, all cores", default_decisions, (None,)),
        ("the same, one core", default_decisions, (1,)),
        *(
            (f"one radius, {bars} x {assets}", one_solve, (bars, assets))
            for bars, assets in ((1260, 500), (12600, 500), (1260, 5000))
        ),
        *(
            (f"a run's decisions, {bars} days x {m}, one core", simulated_decisions, (bars, m))
            for bars, m in ((2520, 21), (25200, 21), (2520, 210))
        ),
    ]
    for title, function, arguments in cases:
        # A fresh process for each, so that its peak memory is its own.
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            seconds, megabytes = pool.submit(with_memory, function, *arguments).result()
        yield title, f"{seconds:.2f} s", f"{seconds / yardstick:.2f}", f"{megabytes:.0f} MB"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sections", nargs="*", help=f"any of {', '.join(SECTIONS)}; all by default")
    parser.add_argument("--skfolio-env", type=Path, default=Path(".venv-skfolio"))
    parser.add_argument("--data", type=Path, help="adds the S&P 500 members to the dense section")
    arguments = parser.parse_args()
    if unknown := set(arguments.sections) - set(SECTIONS):
        parser.error(f"There is no section {unknown.pop()!r}. Choose from {', '.join(SECTIONS)}.")
    folder, gap = arguments.skfolio_env, "optima differ by"
    peer = ["ours", "skfolio robust", "ratio", "skfolio plain", "ratio", gap]
    theorem = ["window", "support, norm, radius", "the support", "ours", "Theorem 1", "ratio", gap]
    dense = ["window", "mandate", "holdings", "ours", "Clarabel alone", "ratio", gap]
    tables = {  # nothing is measured until its rows are read
        "skfolio": (["window", *peer], against_skfolio(folder)),
        "shorts": (["mandate", *peer], with_shorts(folder)),
        "theorem": (theorem, against_the_theorem()),
        "tight": (theorem, on_tight_supports()),
        "dense": (dense, with_many_holdings(arguments.data)),
        "scale": (["work", "time", "in skfolio solves", "peak memory"], at_scale(folder)),
    }
    for section in arguments.sections or SECTIONS:
        print_table(*tables[section])


if __name__ == "__main__":
    main()
