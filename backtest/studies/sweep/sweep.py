"""Sweeps: one backtest, or one solve, for each point of a grid."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any, Unpack

import pandas as pd

from backtest.engine.plan import Plan
from backtest.engine.references import References
from backtest.engine.walk import walk_forward
from backtest.errors import SettingsError
from backtest.results.sweep import Sweep, write
from backtest.statistics.certificates import setbacks
from backtest.storage import sweeps
from backtest.storage.checkpoint import Checkpoint
from backtest.storage.runs import is_finished
from backtest.storage.sweeps import Outcomes
from backtest.studies.keywords import SweepOptions
from backtest.studies.setup.baselines import described
from backtest.studies.setup.data import Data
from backtest.studies.setup.study import Entries, Prices, Study, stage
from backtest.studies.sweep import grid as grids
from backtest.studies.sweep.planner import Planner, Trial
from backtest.studies.walk_forward import key_of, simulated
from backtest.workers import workers
from strategies.parameters import plain


def sweep(
    prices: Prices = None,
    strategies: Entries = None,
    grid: Mapping[str, Iterable[Any]] | None = None,
    **options: Unpack[SweepOptions],
) -> Sweep:
    """Backtest every point of a grid over one common span. A point that fails is recorded.

    Args:
        grid: Values for any parameter of the strategies, or for ``window``, ``expanding``,
            ``rebalance``, ``lag``, ``cost_bps``, ``borrow_bps``, ``band`` or ``risk_target``.
            ``"LABEL.name"`` varies one strategy only.
        options: As for `run`. ``in_sample`` solves only the last window, and ``one_at_a_time``
            varies each axis alone.

    >>> import data_loaders
    >>> found = sweep(data_loaders.example(), "wdro", {"epsilon": [0, 0.01]}, in_sample=True)
    >>> found.table["objective"].is_monotonic_increasing
    True
    """
    return carry_out(Study.of("sweep", options, prices=prices, strategy=strategies, grid=grid))


def carry_out(study: Study) -> Sweep:
    own, execution = study.own, study.execution
    grid = {key: grids.listed(values) for key, values in study.options["grid"].items()}
    if own.in_sample and "risk_target" in study.options:
        raise SettingsError(
            "--risk-target needs a record to calibrate its forecast on. Leave out --in-sample, "
            "or use solve."
        )
    data = Data(study.options, grids.windows(grid))
    base = Plan(*data.on())
    axes = grids.WINDOW_AXES if own.in_sample else grids.SETTING_AXES
    points = grids.points(study.strategies, grid, base.settings, axes, own.one_at_a_time)
    planner = Planner(base, points, own.in_sample, data.narrowed)
    trials = [planner.trial(point) for point in points]
    if not (walks := list(planner.walks.values())):
        raise SettingsError(f"No grid point can run. The first: {trials[0]}")

    everyone = [*study.strategies, *(walk.strategy for walk in walks)]
    key = key_of(base, everyone, own.in_sample, [plain(point.values) for point in points])
    values = pd.DataFrame([plain(point.values) for point in points], dtype=object).infer_objects()
    values.insert(0, "strategy", [point.strategy.label for point in points], allow_duplicates=True)
    if execution.resume and is_finished(study.folder, key, "sweep"):
        return _tabulated(study, planner, values, sweeps.read(study.folder))
    with Checkpoint.open(execution, key) as checkpoint:
        with stage("Decisions"), workers(execution.jobs, execution.scheduler) as pool:
            walk_forward(walks, pool, checkpoint, progress=execution.progress, strict=False)
        outcome = _tabulated(study, planner, values, _outcomes(study, planner, trials))
        if execution.out is not None:
            with stage("Reports"):
                write(outcome, study.folder, key)
    return outcome


def _tabulated(study: Study, planner: Planner, values: pd.DataFrame, found: Outcomes) -> Sweep:
    base, references = planner.base, planner.references
    return Sweep(
        table=pd.concat([values, found.figures], axis="columns"),
        axes=list(values.columns[1:]),
        returns=found.returns,
        weights=found.weights,
        risk_free=references.risk_free if references else None,
        settings=base.describe_settings(),
        strategies=described(study.strategies),
        data=base.describe_data(references and references.risk_free.index),
        warnings=found.warnings,
        command=study.execution.command,
    )


def _outcomes(study: Study, planner: Planner, trials: list[Trial | str]) -> Outcomes:
    references, figures, series, errors = planner.references, {}, {}, {}
    warnings = [*study.warnings, *planner.base.market.warnings, *planner.cautions]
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
    if len(failed) == len(trials):
        raise SettingsError(f"Every grid point failed. The first: {failed[0]}")
    if failed:
        warnings.append(
            f"{len(failed)} of {len(trials)} grid points failed. The first: {failed[0]}"
        )

    table = pd.DataFrame.from_dict(figures, orient="index").reindex(range(len(trials)))
    table["status"] = ["failed" if error else "ok" for error in errors.values()]
    table["error"] = list(errors.values())
    by_row = pd.DataFrame(series)
    return Outcomes(
        figures=table,
        returns=by_row if references else None,
        weights=None if references else by_row.T.reindex(table.index),
        warnings=tuple(dict.fromkeys(warnings)),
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
    result = simulated(trial.plan, references, [trial.strategy], [trial.walk], with_risk=False)
    [track] = result.tracks.values()
    counts = setbacks(track.diagnostics)
    return result.metrics.iloc[0].to_dict() | counts, track.returns, result.warnings
