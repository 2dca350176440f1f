"""Return against CVaR, as each portfolio promised it and as it delivered."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple, Unpack

import numpy as np
import pandas as pd

from backtest.engine.inputs import Inputs
from backtest.engine.walk import Walk, walk_forward
from backtest.errors import SettingsError
from backtest.notices import Kind, Notice, about, as_text
from backtest.options.signatures import with_options
from backtest.results.judge import Judge
from backtest.results.paper import add_figures
from backtest.results.run import Result
from backtest.results.summaries import Frontier, write
from backtest.statistics.certificates import setbacks
from backtest.storage import summaries
from backtest.storage.checkpoint import Checkpoint
from backtest.storage.runs import is_finished
from backtest.studies.keywords import FrontierOptions
from backtest.studies.setup.lineup import Lineup, described
from backtest.studies.setup.study import Entries, Prices, Study, stage
from backtest.studies.walk_forward import Backtest
from backtest.workers import workers
from strategies import Strategy
from strategies.options import RiskOptions
from strategies.parameters import named_by_caller
from strategies.risk import cvar


class Point(NamedTuple):
    """One strategy's curve, at one floor on the mean."""

    curve: Strategy
    share: float

    @property
    def strategy(self) -> Strategy:
        label = f"{self.curve.label} at {self.share:.1%}"
        return self.curve.replace(frontier_share=self.share, label=label)


@with_options
def frontier(
    prices: Prices = None, strategies: Entries = None, **options: Unpack[FrontierOptions]
) -> Frontier:
    """Backtest ``points`` portfolios of each strategy and its twin, from least CVaR to most return.

    Each is the strategy with ``eta=0`` and one ``frontier_share``, so its floor on the mean comes
    from each window alone.

    Args:
        prices: Adjusted prices by date, with a column per asset and NaN where there is no quote; or
            a `Market`, or files of prices. Without them, the data comes from ``returns``,
            ``tickers`` or ``universe``, or else is the bundled example.
        strategies: Mean-CVaR strategies, or their names. The default is ``wdro_adaptive``.

    Returns:
        Each portfolio's return and CVaR, as promised in sample and as delivered.

    >>> import data_loaders
    >>> table = frontier(data_loaders.example(), points=3, start="2022-07-01").table
    >>> table.groupby("strategy")["promised_return"].is_monotonic_increasing.to_dict()
    {'saa_filtered': True, 'wdro_adaptive': True}
    """
    return carry_out(Study.of("frontier", options, prices=prices, strategy=strategies))


def carry_out(study: Study) -> Frontier:
    execution = study.execution
    curves, twins = _curves(study)
    shares = np.linspace(0, 1, study.own.points).tolist()
    points = [Point(curve, share) for curve in curves for share in shares]
    test = Backtest(
        study.plan(),
        [point.strategy for point in points],
        study.terms,
        baselines=False,
        narrowed=study.data.narrowed,
    )
    key = study.key(lambda: test.key("frontier"))
    if execution.resume and is_finished(study.folder, key, "frontier"):
        found = Frontier(**vars(summaries.read(study.folder, "frontier")))
        add_figures(study.folder, found, execution.figures)
        return found
    with Checkpoint.open(execution, key) as checkpoint:
        with stage("Decisions"), workers(execution.jobs, execution.scheduler) as pool:
            walk_forward(test.walks, pool, checkpoint, progress=execution.progress, strict=True)
        result, notices = test.simulate(with_risk=False)
        rows = [
            {"strategy": point.curve.label, "frontier_share": point.share} | _figures(result, walk)
            for point, walk in zip(points, test.walks, strict=True)
        ]
        dates = result.returns.index
        found = Frontier(
            table=pd.DataFrame(rows),
            baselines=twins,
            settings=result.settings,
            strategies=described(curves),
            data=result.data | {"tested": [f"{day:%Y-%m-%d}" for day in dates[[0, -1]]]},
            warnings=as_text(_once_each([*study.notices, *test.notices(), *notices], points)),
            command=execution.command,
            terms={curve.label: vars(curve.judged_by()) for curve in curves},
        )
        if execution.out is not None:
            with stage("Reports"):
                write(found, study.folder, key, execution.figures)
    return found


def _curves(study: Study) -> tuple[list[Strategy], dict[str, dict[str, str]]]:
    """The strategies as minimisers of CVaR, then their twins; and who is whose."""
    for each in study.strategies:
        floor = each.parameters.get("frontier_share")
        if floor is None or floor.owner is not RiskOptions:
            raise SettingsError(
                f"{each.label} does not minimise CVaR with the built-in frontier_share, so it has "
                "no frontier. Use a strategy such as wdro_adaptive or saa."
            )
    if study.options.get("eta") or "frontier_share" in study.options:
        raise SettingsError("frontier sets --eta and --frontier-share itself. Leave them out.")
    if "risk_target" in study.options:
        raise SettingsError("A risk target would pull every point to one CVaR. Leave it out.")
    for each in study.strategies:
        for name in sorted(named_by_caller(each) & {"eta", "frontier_share"}):
            if getattr(each, name):
                message = f"its {name} has no effect, since frontier sets that itself."
                study.notices.append(about(each.label, Kind.NO_EFFECT, message))
    given = [each.replace(eta=0, frontier_share=None) for each in study.strategies]
    lineup = Lineup(given, study.terms, add=True)
    twins = {label: {"twin": own["twin"]} for label, own in lineup.roles.items() if "twin" in own}
    wanted = {each.label for each in given} | {own["twin"] for own in twins.values()}
    return [each.strategy for each in lineup.entrants.values() if each.label in wanted], twins


def _figures(result: Result, walk: Walk) -> dict[str, Any]:
    track = result.tracks[walk.entrant.label]
    judge = Judge.of(track)
    returns = judge.returns(track).to_numpy()
    promises = pd.DataFrame(_promises(walk), columns=["mean", "cvar"])
    return {
        "promised_return": promises["mean"].mean(),
        "promised_cvar": promises["cvar"].mean(),
        "certificate": track.diagnostics["objective"].mean(),
        "realised_return": returns.mean(),
        "realised_cvar": float(cvar(-returns, judge.alpha)),
        **result.metrics.loc[track.label, ["cagr", "sharpe", "max_drawdown", "turnover"]],
        **setbacks(track.diagnostics),
    }


def _promises(walk: Walk) -> Iterator[tuple[float, float]]:
    """Each decision's mean and CVaR, cash included, on the scenarios that it was fitted to."""
    plan = walk.plan
    entrant = walk.entrant
    for bar in walk.bars:
        weights = walk.proposals[bar].weights
        if weights is None:
            continue
        inputs = Inputs.at(plan, bar, None, nearest=True, reader=entrant.strategy)
        context = inputs.context
        scenarios = entrant.strategy.scenarios_for(inputs.returns, context)
        exposures = [*weights, -1] if entrant.terms.relative else weights
        returns = scenarios.to_numpy() @ exposures + (1 - sum(weights)) * context.risk_free
        yield float(returns.mean()), float(cvar(-returns, entrant.alpha))


def _once_each(notices: Sequence[str], points: list[Point]) -> Iterator[str]:
    """Yield each kind of warning about a curve once, for its first point that has it.

    Points that agree are not worth a warning, since at the top of the frontier they all do. Nor
    are forecasts that move little, since at the bottom they are meant to.
    """
    curves = {point.strategy.label: point.curve.label for point in points}
    first_points: dict[tuple[str, object], str] = {}
    for notice in notices:
        if not isinstance(notice, Notice) or not isinstance(notice.kind, Kind):
            yield notice
        elif notice.kind not in (Kind.LOOKALIKE, Kind.WEAK_FORECASTS):
            point = next(iter(notice.subjects), "")
            is_of_point = point in curves
            if (
                not is_of_point
                or first_points.setdefault((curves[point], notice.kind), point) == point
            ):
                yield notice
