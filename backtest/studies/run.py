"""The walk-forward backtest."""

from __future__ import annotations

import contextlib
import logging
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd

from backtest import provenance
from backtest.engine.account import simulation
from backtest.engine.plan import Plan, as_market
from backtest.engine.references import References
from backtest.engine.tracks import record, universe_warnings
from backtest.engine.walk import Walk, walk_forward
from backtest.records import Decision
from backtest.results.lookalikes import lookalikes
from backtest.results.run import Result, load, write
from backtest.settings import split
from backtest.storage import runs
from backtest.storage.checkpoint import Checkpoint, work_key
from backtest.studies.baselines import Entries, chosen, with_baselines
from backtest.workers import workers
from data_loaders import Market
from strategies import Strategy

log = logging.getLogger("backtest")


def run(
    prices: pd.DataFrame | Market,
    strategies: Entries = "wdro_box",
    *,
    baselines: bool = True,
    **options: Any,
) -> Result:
    """Re-solve each strategy at every rebalance date, and simulate its weights out of sample.

        result = backtest.run(prices, [strategies.create("wdro_box")], rebalance="monthly")

    Args:
        prices: Adjusted prices by date, a column per asset, NaN where there is no quote.
        strategies: Strategies, or their names.
        baselines: Add each robust strategy's SAA twin, and 1/N.
        options: The command line's settings, such as ``window``, ``cost_bps`` and ``jobs``.
            With ``out``, work is saved there as it completes, and then the result.
    """
    settings, execution = split(options)
    plan = Plan(as_market(prices), settings)
    references = References.of(plan)
    given = [plan.prepare(strategy, plan.decisions) for strategy in chosen(strategies)]
    everyone, twins = with_baselines(given, add=baselines)
    walks = [Walk(strategy, plan, plan.decisions, references.risk_free) for strategy in everyone]
    series = provenance.series_digest(references.risk_free, references.benchmark)
    key = work_key(plan.market.fingerprint + series, plan.describe_settings(), everyone)
    if execution.resume and runs.is_finished(execution.out, key):
        return load(execution.out)

    with (
        Checkpoint.open(execution, key) as checkpoint,
        workers(execution.jobs, execution.scheduler) as pool,
    ):
        with stage("Decisions"):
            walk_forward(walks, pool, checkpoint, progress=execution.progress, strict=True)
        with stage("Simulation"):
            decided = [(walk.strategy, walk.decisions) for walk in walks]
            result = assemble(plan, references, decided, twins, execution.command)
        if execution.out is not None:
            with stage("Reports"):
                write(
                    result,
                    Path(execution.out).expanduser(),
                    pool if execution.tearsheets else None,
                    key,
                )
    return result


def assemble(
    plan: Plan,
    references: References,
    decided: list[tuple[Strategy, dict[int, Decision]]],
    twins: dict[str, str | None],
    command: str = "",
) -> Result:
    """Simulate each strategy's decisions."""
    tracks = {}
    warnings = [*plan.market.warnings, *references.warnings, *universe_warnings(plan)]
    for strategy, decisions in decided:
        twin = twins.get(strategy.label)
        tracks[strategy.label], more = record(strategy, twin, plan, decisions, references.risk_free)
        warnings += more
    return Result(
        tracks=tracks,
        risk_free=references.risk_free,
        benchmark=references.benchmark,
        settings=plan.describe_settings(),
        data=plan.describe_data(),
        warnings=(*warnings, *lookalikes(tracks.values())),
        command=command,
        versions=provenance.versions() | {"vectorbt engine": simulation.engine()},
    )


@contextlib.contextmanager
def stage(name: str) -> Iterator[None]:
    """Log how long a part of the work took."""
    start = time.perf_counter()
    yield
    log.info("%s took %.1f s.", name, time.perf_counter() - start)
