"""Sweeps: one backtest, or one solve, for each point of a grid."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple, Unpack

import pandas as pd

from backtest.engine.account.manager import decide
from backtest.engine.account.portfolio import Portfolio
from backtest.engine.audit import reported_by_models
from backtest.engine.description import describe_data, describe_settings
from backtest.engine.entrant import Entrant
from backtest.engine.references import References
from backtest.engine.walk import walk_forward
from backtest.errors import SettingsError
from backtest.notices import Kind, Notice, as_text
from backtest.options.signatures import with_options
from backtest.results.paper import add_figures
from backtest.results.sweep import Sweep, write
from backtest.statistics.certificates import setbacks
from backtest.storage import sweeps
from backtest.storage.checkpoint import Checkpoint
from backtest.storage.runs import is_finished
from backtest.storage.sweeps import Outcomes
from backtest.studies.keywords import SweepOptions
from backtest.studies.setup.data import Data
from backtest.studies.setup.lineup import described
from backtest.studies.setup.study import Entries, Prices, Study, stage
from backtest.studies.setup.unused import (
    TUNING,
    no_effect,
    no_effect_on,
    overridden_rebalance,
    unused_benchmark_forecast,
    unused_in_sample,
    unused_settings,
)
from backtest.studies.sweep import grid as grids
from backtest.studies.sweep.planner import Planner, Trial
from backtest.studies.walk_forward import key_of, simulated
from backtest.workers import workers
from data_loaders.errors import counted, listing, printable
from reports import formats
from strategies.parameters import plain
from strategies.traits import Shapes

BY_POINT = (Kind.UNDONE, Kind.LARGE_TRADE, Kind.RUIN)  # the warnings that name their point


@with_options
def sweep(
    prices: Prices = None,
    strategies: Entries = None,
    grid: Mapping[str, Iterable[Any]] | None = None,
    **options: Unpack[SweepOptions],
) -> Sweep:
    """Backtest every point of a grid over one common span. A point that fails is recorded.

    Args:
        prices: Adjusted prices by date, with a column per asset and NaN where there is no quote; or
            a `Market`, or files of prices. Without them, the data comes from ``returns``,
            ``tickers`` or ``universe``, or else is the bundled example.
        strategies: Strategies, or their names. The default is ``wdro_box``.
        grid: By name, the values to try for any parameter of the strategies, or for a setting that
            may be an axis, such as ``window`` or ``cost_bps``. ``"LABEL.name"`` varies one strategy
            only.

    Returns:
        A table with a row for each point, and each point's returns or, in sample, its weights.

    >>> import data_loaders
    >>> found = sweep(data_loaders.example(), "wdro", {"epsilon": [0, 0.01]}, in_sample=True)
    >>> found.table["objective"].is_monotonic_increasing
    True
    """
    return carry_out(Study.of("sweep", options, prices=prices, strategy=strategies, grid=grid))


def carry_out(study: Study) -> Sweep:
    own = study.own
    execution = study.execution
    grid = {printable(key): grids.listed(values) for key, values in study.options["grid"].items()}
    if own.in_sample and "risk_target" in study.options:
        raise SettingsError(
            "--risk-target needs a record to calibrate its forecast on. Leave out --in-sample, "
            "or use solve."
        )
    data = Data(study.options, grids.windows(grid), grids.needs_volumes(grid, study.strategies))
    base = study.plan(data)
    axes = grids.axes_that_shape(Shapes.DECISIONS) if own.in_sample else grids.SETTING_AXES
    points = grids.points(
        study.strategies, grid, base.settings, axes, own.one_at_a_time, study.limits_in
    )
    planner = Planner(base, points, study.terms, in_sample=own.in_sample, narrowed=data.narrowed)
    trials = [planner.trial(point) for point in points]
    walks = list(planner.walks.values())
    if not walks:
        raise SettingsError(f"No grid point can run. The first: {trials[0]}")

    everyone = [Entrant.of(strategy, study.terms) for strategy in study.strategies]
    everyone += [walk.entrant for walk in walks]
    grid_values = [plain(point.values) for point in points]
    labels = [point.strategy.label for point in points]
    key = study.key(lambda: key_of(base, everyone, own.in_sample, grid_values, roles=labels))
    values = pd.DataFrame([_shown(point) for point in points], dtype=object).infer_objects()
    values.insert(0, "strategy", labels, allow_duplicates=True)
    if execution.resume and is_finished(study.folder, key, "sweep"):
        outcome = _tabulated(study, planner, values, sweeps.read(study.folder))
        add_figures(study.folder, outcome, execution.figures)
        return outcome
    with Checkpoint.open(execution, key) as checkpoint:
        with stage("Decisions"), workers(execution.jobs, execution.scheduler) as pool:
            walk_forward(walks, pool, checkpoint, progress=execution.progress, strict=False)
        outcome = _tabulated(study, planner, values, _outcomes(study, planner, points, trials))
        if execution.out is not None:
            with stage("Reports"):
                write(outcome, study.folder, key, execution.figures)
    return outcome


def _shown(point: grids.Point) -> dict[str, Any]:
    """A point's values for the table. A value may be the path of a file."""
    values = plain(point.values).items()
    return {axis: printable(each) if isinstance(each, str) else each for axis, each in values}


def _tabulated(study: Study, planner: Planner, values: pd.DataFrame, found: Outcomes) -> Sweep:
    base = planner.base
    references = planner.references
    return Sweep(
        table=pd.concat([values, found.figures], axis="columns"),
        axes=list(values.columns[1:]),
        returns=found.returns,
        weights=found.weights,
        risk_free=references.risk_free if references else None,
        settings=describe_settings(base),
        strategies=described(study.strategies),
        data=describe_data(base, references and references.risk_free.index),
        warnings=found.warnings,
        command=study.execution.command,
    )


class Finding(NamedTuple):
    """A grid point's figures, and its returns or, in sample, its weights."""

    figures: dict[str, Any]
    series: pd.Series


def _outcomes(
    study: Study, planner: Planner, points: list[grids.Point], trials: list[Trial | str]
) -> Outcomes:
    references = planner.references
    notices = [*_unused(study, points, planner), *planner.base.market.warnings, *planner.notices]
    if references is not None:
        notices += references.notices
    errors = [trial if isinstance(trial, str) else _error(trial) for trial in trials]
    findings: dict[int, Finding] = {}
    by_point: list[tuple[int, Notice]] = []
    for row, trial in enumerate(trials):
        if isinstance(trial, str) or errors[row]:
            continue
        if references is None:
            findings[row] = _solved(trial)
            [proposal] = trial.walk.proposals.values()
            notices += reported_by_models(trial.entrant.label, proposal)
        else:
            findings[row], more = _simulated(trial, references)
            notices += [each for each in more if each.kind not in BY_POINT]
            by_point += [(row, each) for each in more if each.kind in BY_POINT]
    failed = list(filter(None, errors))
    if not findings:
        raise SettingsError(f"Every grid point failed. The first: {failed[0]}")
    if failed:
        message = f"{len(failed)} of {len(trials)} grid points failed. The first: {failed[0]}"
        notices.append(Notice(Kind.FAILURE, message))
    notices += _last_of_each(by_point, points)
    notices += _idle_axes(points, findings)
    if any("capital" in point.settings for point in points) and not any(
        trial.plan.settings.needs_volumes for trial in trials if isinstance(trial, Trial)
    ):
        message = "The grid's capital changes no return without --impact or --max-participation."
        notices.append(Notice(Kind.NO_EFFECT, message))

    figures = {row: finding.figures for row, finding in findings.items()}
    table = pd.DataFrame.from_dict(figures, orient="index").reindex(range(len(trials)))
    table["status"] = ["failed" if error else "ok" for error in errors]
    table["error"] = list(map(printable, errors))
    by_row = pd.DataFrame({row: finding.series for row, finding in findings.items()})
    return Outcomes(
        figures=table,
        returns=by_row if references else None,
        weights=None if references else by_row.T.reindex(table.index),
        warnings=as_text(notices),
    )


def _unused(study: Study, points: list[grids.Point], planner: Planner) -> Iterator[Notice]:
    """The study's warnings, with those of unused settings judged again at the grid's points."""
    options = study.options
    varied = {point.strategy.label: point.values.keys() for point in points}
    axes = {name for names in varied.values() for name in names}
    without_grid = set(unused_settings(options, study.strategies))
    without_grid.update(unused_benchmark_forecast(planner.base, study.strategies))
    yield from (each for each in study.notices if each not in without_grid)
    strategies = [walk.entrant.strategy for walk in planner.walks.values()]
    yield from unused_settings(options, strategies)
    yield from unused_benchmark_forecast(planner.base, strategies)
    yield from (each for own in planner.unused.values() for each in own)
    for key in options["grid"]:
        name = key.replace("-", "_")
        if name in axes and name not in TUNING:
            lacking = [each for each in study.strategies if name not in varied[each.label]]
            yield from no_effect_on(f"The grid's {key}", lacking, f"has no parameter {name}")
        owners = [each.label for each in study.strategies if name in each.parameters]
        if owners and any(name in point.settings for point in points):
            message = (
                f"The grid's {key} varies a parameter of {listing(owners)}, but the run's setting "
                "of that name for the other strategies. To vary only one, write LABEL.NAME."
            )
            yield Notice(Kind.DOUBTFUL_SETTING, message, owners)
        is_replaced = all(name in names for names in varied.values())
        if name in options and is_replaced and not study.own.one_at_a_time:
            yield no_effect(name, "the grid gives its own values")
    for key in grids.overridden(options["grid"], points):
        message = f"The grid's {key} has no effect: each strategy that has it has its own values."
        yield Notice(Kind.NO_EFFECT, message)
    calendars = [point.settings["rebalance"] for point in points if "rebalance" in point.settings]
    yield from overridden_rebalance("The grid's rebalance", planner.base.settings, calendars)
    if study.own.in_sample:
        yield from unused_in_sample(options, strategies)


def _last_of_each(found: list[tuple[int, Notice]], points: list[grids.Point]) -> Iterator[Notice]:
    """One notice for each kind and strategy, where every point would word its own."""
    groups: dict[tuple[object, ...], list[tuple[int, Notice]]] = {}
    for row, notice in found:
        groups.setdefault((notice.kind, *notice.subjects), []).append((row, notice))
    for *others, (row, last) in groups.values():
        where = formats.settings(_shown(points[row]))
        more = f" (and at {counted(len(others), 'other point')})" if others else ""
        yield Notice(last.kind, f"At {where}{more}, {last}" if where else last, last.subjects)


def _idle_axes(points: list[grids.Point], findings: dict[int, Finding]) -> Iterator[Notice]:
    """A notice for each axis along which no point differs from its neighbours."""
    for axis in dict.fromkeys(name for point in points for name in point.values):
        lines: dict[str, list[Finding]] = {}
        for row, finding in findings.items():
            others = {name: value for name, value in points[row].values.items() if name != axis}
            lines.setdefault(repr((points[row].strategy.label, others)), []).append(finding)
        neighbours = [(line[0], other) for line in lines.values() for other in line[1:]]
        if neighbours and all(_alike(one, other) for one, other in neighbours):
            yield Notice(
                Kind.NO_EFFECT,
                f"The grid's {axis} changes nothing. Either it never binds, or another setting "
                "overrides it.",
            )


def _alike(one: Finding, other: Finding) -> bool:
    return one.series.equals(other.series) and repr(one.figures) == repr(other.figures)


def _error(trial: Trial) -> str:
    walk = trial.walk
    if walk.error or any(each.weights is not None for each in walk.proposals.values()):
        return walk.error
    return walk.proposals[walk.bars[0]].note


def _solved(trial: Trial) -> Finding:
    [(bar, proposal)] = trial.walk.proposals.items()
    in_cash = Portfolio.in_cash(trial.walk.plan.offered(bar))
    decision, _ = decide(trial.entrant, trial.plan, bar, in_cash, proposal, risk_target=None)
    figures = {
        "objective": decision.objective,
        "support_binds": proposal.support_binds,
        "radius": proposal.epsilon,
        "fallbacks": int(proposal.status == "fallback"),
    }
    return Finding(figures, pd.Series(decision.account, trial.plan.universe.assets))


def _simulated(trial: Trial, references: References) -> tuple[Finding, list[Notice]]:
    proposals = {trial.entrant: trial.walk.proposals}
    result, notices = simulated(trial.plan, references, proposals, with_risk=False)
    [track] = result.tracks.values()
    figures = result.metrics.iloc[0].to_dict() | setbacks(track.diagnostics)
    if track.undone is not None:
        years = len(track.returns) / result.periods_per_year
        figures["undone"] = track.undone["weight"].abs().sum() / years
    return Finding(figures, track.returns), notices
