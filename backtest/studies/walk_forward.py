"""Strategies and their baselines on one plan: the core of `run`, `frontier` and `replicate`."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from backtest import provenance
from backtest.engine.account import simulation
from backtest.engine.plan import Plan
from backtest.engine.references import References
from backtest.engine.tracks import record, universe_warnings
from backtest.engine.walk import Walk
from backtest.results.lookalikes import lookalikes
from backtest.results.run import Result
from backtest.storage.checkpoint import Key, work_key
from backtest.studies.setup.baselines import objective, with_baselines
from backtest.studies.setup.preflight import prepared
from strategies import Strategy


class Backtest:
    """Checked, and ready for its `walks` to be taken."""

    def __init__(
        self, plan: Plan, given: Sequence[Strategy], *, baselines: bool, narrowed: bool
    ) -> None:
        self.plan, self.references = plan, References.of(plan)
        ready = [prepared(plan, strategy, plan.decisions, narrowed) for strategy in given]
        self.cautions = [text for _, cautions in ready for text in cautions]
        self.everyone, self.roles = with_baselines([each for each, _ in ready], add=baselines)
        cash = self.references.risk_free
        self.walks = [
            Walk(each, plan, plan.decisions, cash, objective(each, self.everyone)[1])
            for each in self.everyone
        ]

    def key(self, *more: object) -> Key:
        return key_of(self.plan, self.everyone, *more)

    def result(self, command: str = "", warnings: Sequence[str] = (), *, with_risk: bool) -> Result:
        """Simulate each strategy's decisions."""
        result = simulated(self.plan, self.references, self.everyone, self.walks, with_risk)
        tracks = result.tracks
        for label, roles in self.roles.items():
            others = {role: name for role, name in roles.items() if role != "twin"}
            tracks[label] = replace(tracks[label], twin=roles.get("twin"), baselines=others)
        return replace(
            result,
            warnings=(*warnings, *result.warnings, *self.cautions, *lookalikes(tracks.values())),
            command=command,
        )


def key_of(plan: Plan, strategies: Sequence[Strategy], *more: object) -> Key:
    """The fingerprint that saved work must have to be resumed."""
    references = (plan.settings.risk_free, plan.settings.benchmark)
    series = provenance.series_digest(*(each for each in references if not isinstance(each, float)))
    return work_key(plan.market.fingerprint + series, [plan.describe_settings(), *more], strategies)


def simulated(
    plan: Plan,
    references: References,
    strategies: Sequence[Strategy],
    walks: Sequence[Walk],
    with_risk: bool,
) -> Result:
    tracks = {}
    warnings = [*plan.market.warnings, *references.warnings, *universe_warnings(plan)]
    for each, walk in zip(strategies, walks, strict=True):
        terms = objective(each, strategies)
        tracks[each.label], more = record(
            each, plan, walk.decisions, references.risk_free, terms, with_risk
        )
        warnings += more
    return Result(
        tracks=tracks,
        risk_free=references.risk_free,
        benchmark=references.benchmark,
        settings=plan.describe_settings(),
        data=plan.describe_data(references.risk_free.index),
        warnings=tuple(warnings),
        versions=provenance.versions() | {"vectorbt engine": simulation.engine()},
    )
