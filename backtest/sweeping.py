"""Sweeps: one backtest, or one solve, for each point of a grid."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from backtest import grid as grids
from backtest import lineup, provenance
from backtest.engine.plan import Plan, as_market
from backtest.engine.references import References
from backtest.engine.walk import walk_forward
from backtest.errors import SettingsError
from backtest.running import assemble, stage
from backtest.settings import split
from backtest.statistics.overfitting import Selection, selection
from backtest.storage import folders, runs, sweeps
from backtest.storage.checkpoint import Checkpoint, work_key
from backtest.trials import Planner, Trial
from backtest.workers import workers
from data_loaders import Market
from strategies import Strategy
from strategies.parameters import plain


@dataclass(frozen=True, eq=False)
class Sweep:
    """The outcome of a sweep.

    Attributes:
        table: A row per grid point: ``strategy``, the axes, then the metrics (in sample,
            ``objective`` and ``support_binds``), ``status`` and ``error``.
        returns: Walk-forward, the net returns of each point that ran, by its row number.
        weights: In sample, the weights of each point, by its row number.
    """

    table: pd.DataFrame
    axes: list[str]
    returns: pd.DataFrame | None
    weights: pd.DataFrame | None
    risk_free: pd.Series | None
    settings: dict[str, Any]
    strategies: list[dict[str, Any]]
    data: dict[str, Any]
    warnings: tuple[str, ...]
    command: str

    @cached_property
    def selection(self) -> Selection | None:
        """The best Sharpe ratio, deflated, and the probability of backtest overfitting."""
        return None if self.returns is None else selection(self.returns, self.risk_free)

    def save(self, folder: str | Path) -> Path:
        """Write sweep.csv and the report to a new or empty folder, and return its path."""
        folders.require_free(folder := Path(folder).expanduser())
        sweeps.write(self, folder)
        return folder


def sweep(
    prices: pd.DataFrame | Market,
    strategies: lineup.Entries,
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
    base, chosen = Plan(as_market(prices), settings), lineup.chosen(strategies)
    axes = grids.WINDOW_AXES if in_sample else grids.SETTING_AXES
    points = grids.points(chosen, grid, base.settings, axes, one_at_a_time)
    planner = Planner(base, points, in_sample)
    trials = [planner.trial(point) for point in points]
    walks, references = list(planner.walks.values()), planner.references
    if not walks:
        raise SettingsError(f"No grid point can run. The first: {trials[0]}")

    series = provenance.series_digest(references.risk_free) if references else ""
    described = [base.describe_settings(), in_sample, [point.values for point in points]]
    key = work_key(base.market.fingerprint + series, described, chosen)
    if execution.resume and runs.is_finished(execution.out, key, "sweep"):
        execution = execution.replace(out=None, resume=False)  # it stays as it is
    with Checkpoint.open(execution, key) as checkpoint:
        with stage("Decisions"), workers(execution.jobs, execution.scheduler) as pool:
            walk_forward(walks, pool, checkpoint, progress=execution.progress, strict=False)
        outcome = _tabulated(planner, points, trials, chosen, execution.command)
        if execution.out is not None:
            with stage("Reports"):
                sweeps.write(outcome, Path(execution.out).expanduser(), key)
    return outcome


def _tabulated(
    planner: Planner,
    points: list[grids.Point],
    trials: list[Trial | str],
    chosen: list[Strategy],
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
        strategies=[{"name": each.name, **each.describe()} for each in chosen],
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
