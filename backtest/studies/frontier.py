"""Return against CVaR, as each portfolio promised it and as it delivered."""

from __future__ import annotations

from typing import Any, Unpack, cast

import numpy as np
import pandas as pd

from backtest.engine.plan import Plan
from backtest.engine.walk import Walk, walk_forward
from backtest.errors import SettingsError
from backtest.results.run import Result
from backtest.results.summaries import Frontier, write
from backtest.results.terms import judged_returns
from backtest.statistics.certificates import setbacks
from backtest.storage import summaries
from backtest.storage.checkpoint import Checkpoint
from backtest.storage.runs import is_finished
from backtest.studies.keywords import FrontierOptions
from backtest.studies.setup.baselines import described, with_baselines
from backtest.studies.setup.study import Entries, Prices, Study, stage
from backtest.studies.walk_forward import Backtest
from backtest.workers import workers
from strategies import MeanCVaR, Strategy
from strategies.contract.context import within
from strategies.models.optimiser import is_relative
from strategies.risk import cvar


def frontier(
    prices: Prices = None, strategies: Entries = None, **options: Unpack[FrontierOptions]
) -> Frontier:
    """Backtest ``points`` portfolios of each strategy and its twin, from least CVaR to most return.

    Each is the strategy with ``eta=0`` and one ``frontier_share``, so its floor on the mean comes
    from each window alone.

    Args:
        strategies: Mean-CVaR strategies, or their names. The default is ``wdro_adaptive``.
        options: As for `run`.

    >>> import data_loaders
    >>> table = frontier(data_loaders.example(), points=3, start="2022-07-01").table
    >>> table.groupby("strategy")["promised_return"].is_monotonic_increasing.to_dict()
    {'saa_filtered': True, 'wdro_adaptive': True}
    """
    return carry_out(Study.of("frontier", options, prices=prices, strategy=strategies))


def carry_out(study: Study) -> Frontier:
    execution, (curves, twins) = study.execution, _curves(study)
    places = [(each, share) for each in curves for share in np.linspace(0, 1, study.own.points)]
    points = [
        each.replace(frontier_share=float(share), label=f"{each.label} at {share:.1%}")
        for each, share in places
    ]
    test = Backtest(Plan(*study.data.on()), points, baselines=False, narrowed=study.data.narrowed)
    key = test.key("frontier")
    if execution.resume and is_finished(study.folder, key, "frontier"):
        return Frontier(**vars(summaries.read(study.folder, "frontier")))
    with Checkpoint.open(execution, key) as checkpoint:
        with stage("Decisions"), workers(execution.jobs, execution.scheduler) as pool:
            walk_forward(test.walks, pool, checkpoint, progress=execution.progress, strict=True)
        result = test.result(execution.command, study.warnings, with_risk=False)
        rows = [
            {"strategy": each.label, "frontier_share": float(share)} | _figures(result, walk)
            for (each, share), walk in zip(places, test.walks, strict=True)
        ]
        dates = result.returns.index
        found = Frontier(
            table=pd.DataFrame(rows),
            baselines=twins,
            settings=result.settings,
            strategies=described(curves),
            data=result.data | {"tested": [f"{day:%Y-%m-%d}" for day in dates[[0, -1]]]},
            warnings=_once_each(result.warnings, [each.label for each in points]),
            command=result.command,
        )
        if execution.out is not None:
            with stage("Reports"):
                write(found, study.folder, key)
    return found


def _curves(study: Study) -> tuple[list[Strategy], dict[str, dict[str, str]]]:
    """The strategies as minimisers of CVaR, then their twins; and who is whose."""
    for each in study.strategies:
        if not isinstance(each, MeanCVaR):
            raise SettingsError(
                f"{each.label} does not minimise CVaR, so it has no frontier. Use a strategy such "
                "as wdro_adaptive or saa."
            )
    if study.options.get("eta") or "frontier_share" in study.options:
        raise SettingsError("frontier sets --eta and --frontier-share itself. Leave them out.")
    if "risk_target" in study.options:
        raise SettingsError("A risk target would pull every point to one CVaR. Leave it out.")
    given = [each.replace(eta=0, frontier_share=None) for each in study.strategies]
    everyone, roles = with_baselines(given, add=True)
    twins = {label: {"twin": own["twin"]} for label, own in roles.items() if "twin" in own}
    wanted = {each.label for each in given} | {own["twin"] for own in twins.values()}
    return [each for each in everyone if each.label in wanted], twins


def _figures(result: Result, walk: Walk) -> dict[str, Any]:
    track = result.tracks[walk.strategy.label]
    promised = pd.DataFrame([vars(walk.decisions[bar]) for bar in walk.bars])
    returns = judged_returns(result, track, track).to_numpy()
    return {
        "promised_return": promised["expected_return"].astype(float).mean(),
        "promised_cvar": _cvar_in_sample(walk),
        "certificate": promised["objective"].astype(float).mean(),
        "realised_return": returns.mean(),
        "realised_cvar": float(cvar(-returns, track.terms["alpha"])),
        **result.metrics.loc[track.label, ["cagr", "sharpe", "max_drawdown", "turnover"]],
        **setbacks(track.diagnostics),
    }


def _cvar_in_sample(walk: Walk) -> float:
    """The mean over the decisions of their weights' CVaR on the scenarios they were fitted to."""
    plan, strategy, figures = walk.plan, cast(MeanCVaR, walk.strategy), []
    with within(plan.context(strategy, plan.dates)):
        for bar in walk.bars:
            if (weights := walk.decisions[bar].weights) is not None:
                scenarios = strategy._scenarios(plan.universe.returns(plan.span(bar))).to_numpy()
                exposures = [*weights, -1] if is_relative(strategy) else weights
                figures.append(cvar(-scenarios @ exposures, strategy.alpha))
    return float(np.mean(figures)) if figures else np.nan


def _once_each(warnings: tuple[str, ...], labels: list[str]) -> tuple[str, ...]:
    """What is said alike of several points is said of the first. At the top, all points agree."""
    said: dict[str, str] = {}
    for text in warnings:
        owner = next((label for label in labels if text.startswith(f"{label}: ")), "")
        if "identical weights" not in text:
            said.setdefault(text.removeprefix(owner), text)
    return tuple(said.values())
