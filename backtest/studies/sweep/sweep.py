"""Sweeps: one backtest, or one solve, for each point of a grid."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from backtest import provenance
from backtest.engine.plan import Plan, as_market
from backtest.engine.references import References
from backtest.engine.walk import walk_forward
from backtest.errors import SettingsError
from backtest.results.sweep import Sweep, write
from backtest.settings import split
from backtest.storage import runs
from backtest.storage.checkpoint import Checkpoint, work_key
from backtest.studies.baselines import Entries, chosen
from backtest.studies.run import assemble, stage
from backtest.studies.sweep import grid as grids
from backtest.studies.sweep.planner import Planner, Trial
from backtest.workers import workers
from data_loaders import Market
from strategies import Strategy
from strategies.parameters import plain


def sweep(
    prices: pd.DataFrame | Market,
    strategies: Entries,
    grid: Mapping[str, Iterable[Any]],
    *,
    in_sample: bool = False,
    one_at_a_time: bool = False,
    **options: Any,
) -> Sweep:
    """Backtest every point of a grid over one common span. A point that fails is recorded.

        backtest.sweep(prices, "wdro_box", {"epsilon": [0, 1e-4, 1e-3], "window": [126, 252]})

    Args:
        grid: Values for any parameter of the strategies, or for ``window``, ``expanding``,
            ``rebalance``, ``lag`` or ``cost_bps``. ``"LABEL.name"`` varies one strategy only.
        in_sample: Solve only the last window, and report its weights and optimal value.
        one_at_a_time: Vary each axis alone, with the others as they were set.
        options: As for `run`.
    """
    settings, execution = split(options)
    base, given = Plan(as_market(prices), settings), chosen(strategies)
    axes = grids.WINDOW_AXES if in_sample else grids.SETTING_AXES
    points = grids.points(given, grid, base.settings, axes, one_at_a_time)
    planner = Planner(base, points, in_sample)
    trials = [planner.trial(point) for point in points]
    walks, references = list(planner.walks.values()), planner.references
    if not walks:
        raise SettingsError(f"No grid point can run. The first: {trials[0]}")

    series = provenance.series_digest(references.risk_free) if references else ""
    described = [base.describe_settings(), in_sample, [point.values for point in points]]
    key = work_key(base.market.fingerprint + series, described, given)
    if execution.resume and runs.is_finished(execution.out, key, "sweep"):
        execution = execution.replace(out=None, resume=False)  # it stays as it is
    with Checkpoint.open(execution, key) as checkpoint:
        with stage("Decisions"), workers(execution.jobs, execution.scheduler) as pool:
            walk_forward(walks, pool, checkpoint, progress=execution.progress, strict=False)
        outcome = _tabulated(planner, points, trials, given, execution.command)
        if execution.out is not None:
            with stage("Reports"):
                write(outcome, Path(execution.out).expanduser(), key)
    return outcome


def _tabulated(
    planner: Planner,
    points: list[grids.Point],
    trials: list[Trial | str],
    given: list[Strategy],
    command: str,
) -> Sweep:
    base, references = planner.base, planner.references
    figures, series, errors = {}, {}, {}
    warnings = list(base.market.warnings)
    for row, trial in enumerate(trials):
        errors[row] = trial if isinstance(trial, str) else _error(trial)
        if isinstance(trial, str) or errors[row]:
            continue
        if references is None:
            figures[row], series[row] = _solved(trial)
        else:
            figures[row], series[row], more = _simulated(trial, references)
            warnings += more
    failed = [error for error in errors.values() if error]
    if len(failed) == len(points):
        raise SettingsError(f"Every grid point failed. The first: {failed[0]}")
    if failed:
        warnings.append(
            f"{len(failed)} of {len(points)} grid points failed. The first: {failed[0]}"
        )

    values = pd.DataFrame([plain(point.values) for point in points], dtype=object).infer_objects()
    table = pd.concat([values, pd.DataFrame.from_dict(figures, orient="index")], axis="columns")
    table.insert(0, "strategy", [point.strategy.label for point in points])
    table["status"] = ["failed" if error else "ok" for error in errors.values()]
    table["error"] = list(errors.values())
    by_row = pd.DataFrame(series)
    return Sweep(
        table=table,
        axes=list(values.columns),
        returns=by_row if references else None,
        weights=None if references else by_row.T.reindex(table.index),
        risk_free=references.risk_free if references else None,
        settings=base.describe_settings(),
        strategies=[{"name": each.name, **each.describe()} for each in given],
        data=base.describe_data(),
        warnings=tuple(dict.fromkeys(warnings)),
        command=command,
    )


def _error(trial: Trial) -> str:
    decisions = trial.walk.decisions.values()
    if trial.walk.error or any(decision.weights is not None for decision in decisions):
        return trial.walk.error
    return trial.walk.decisions[trial.walk.bars[0]].note


def _solved(trial: Trial) -> tuple[dict[str, Any], pd.Series]:
    [(bar, decision)] = trial.walk.decisions.items()
    assets = trial.plan.universe.assets
    weights = pd.Series(decision.weights, assets[trial.plan.span(bar).columns])
    figures = {
        "objective": decision.objective,
        "support_binds": decision.support_binds,
        "radius": decision.epsilon,
        "fallbacks": int(decision.status == "fallback"),
    }
    return figures, weights.reindex(assets, fill_value=0.0)


def _simulated(
    trial: Trial, references: References
) -> tuple[dict[str, Any], pd.Series, tuple[str, ...]]:
    references = replace(references, benchmark=None)
    result = assemble(trial.plan, references, [(trial.strategy, trial.walk.decisions)], {})
    [track] = result.tracks.values()
    status = track.diagnostics["status"]
    counts = {"fallbacks": (status == "fallback").sum(), "failures": (status == "failed").sum()}
    return result.metrics.iloc[0].to_dict() | counts, track.returns, result.warnings
