"""Speed against skfolio and against Theorem 1, all measured in one run: about five minutes.

Each time is the least of several, and includes building the model. Each pair of optima must agree.
"""

import argparse
import json
import logging
import multiprocessing
import resource
import subprocess
import tempfile
import time
import venv
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import backtest
import data_loaders
import strategies
from benchmarks.common import print_table, simulated, window

SKFOLIO = "skfolio==1.12.2"
EPSILON = 1e-3
Row = tuple[object, ...]


def timed(returns: pd.DataFrame, repeats: int, name: str, **parameters: Any) -> tuple[float, Any]:
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        found = strategies.create(name, **parameters).allocate(returns)
        times.append(time.perf_counter() - start)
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


def against_skfolio(python: Path, yardstick: list[float]) -> Iterator[Row]:
    for bars, assets, repeats in ((252, 20, 3), (1000, 20, 1), (504, 100, 1)):
        returns = window(bars, assets)
        with tempfile.TemporaryDirectory() as folder:
            np.save(file := Path(folder, "returns.npy"), returns.to_numpy())
            script = Path(__file__).with_name("skfolio_side.py")
            theirs = json.loads(
                subprocess.check_output([python, script, file, str(EPSILON), str(repeats)])
            )
        (robust, value), (plain, plain_value) = theirs["robust"], theirs["plain"]
        ours, found = timed(returns, 7, "wdro_box", epsilon=EPSILON, size=1)  # skfolio's r >= -1
        agree(timed(returns, 1, "saa")[1].objective, plain_value)
        yardstick.append(robust)
        yield (
            f"{bars} x {assets}",
            f"{ours * 1e3:.1f} ms",
            f"{robust:.1f} s",
            f"{robust / ours:,.0f}x",
            f"{plain * 1e3:.0f} ms",
            f"{plain / ours:.0f}x",
            f"{agree(found.objective, value):.0e}",
        )


def against_the_theorem() -> Iterator[Row]:
    slack = [("wdro_ellipsoid", "2", 1e-3), ("wdro_ellipsoid", "mahalanobis", 0.15)]
    binding = [("wdro_budget", "1", 0.2), ("wdro_ellipsoid", "2", 0.1)]
    others = [("wdro_box", "1", 0.2), ("wdro_ellipsoid", "1", 0.2), ("wdro_budget", "2", 0.1)]
    larger = [("wdro_budget", "1", 0.4), ("wdro_ellipsoid", "2", 0.1)]
    sizes = {(252, 20): slack + binding + others, (1000, 20): binding, (504, 100): larger}
    for (bars, assets), cases in sizes.items():
        returns = window(bars, assets)
        for name, norm, epsilon in cases:
            fast, found = timed(returns, 5, name, norm=norm, epsilon=epsilon)
            model = {"norm": norm, "epsilon": epsilon, "method": "theorem1"}
            slow, reference = timed(returns, 2, name, **model)
            yield (
                f"{bars} x {assets}",
                f"{name.removeprefix('wdro_')}, {norm}, {epsilon:g}",
                "binds" if found.support_binds else "slack",
                f"{fast * 1e3:.1f} ms",
                f"{slow * 1e3:,.0f} ms",
                f"{slow / fast:.1f}x",
                f"{agree(found.objective, reference.objective):.0e}",
            )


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


def at_scale(yardstick: float) -> Iterator[Row]:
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
    parser.add_argument("--skfolio-env", type=Path, default=Path(".venv-skfolio"))
    python = skfolio_python(parser.parse_args().skfolio_env)
    yardstick: list[float] = []
    print_table(
        ["window", "ours", "skfolio robust", "ratio", "skfolio plain", "ratio", "optima differ by"],
        against_skfolio(python, yardstick),
    )
    print_table(
        ["window", "support, norm, radius", "", "ours", "Theorem 1", "ratio", "optima differ by"],
        against_the_theorem(),
    )
    print_table(["work", "time", "in skfolio solves", "peak memory"], at_scale(yardstick[0]))


if __name__ == "__main__":
    main()
