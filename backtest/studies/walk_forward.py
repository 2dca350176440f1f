"""Strategies and their baselines on one plan: the core of `run`, `frontier` and `replicate`."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import NamedTuple

import pandas as pd

from backtest import provenance
from backtest.engine.account import simulation
from backtest.engine.audit import delayed_orders, never_investable
from backtest.engine.description import describe_data, describe_settings
from backtest.engine.entrant import Entrant
from backtest.engine.plan import Plan
from backtest.engine.references import References
from backtest.engine.tracks import track_of
from backtest.engine.walk import Walk
from backtest.notices import Notice
from backtest.options.commands import flag
from backtest.records import Proposal
from backtest.results.lookalikes import lookalikes
from backtest.results.rivals import Roles, with_roles
from backtest.results.run import Result
from backtest.settings import REFERENCES, Settings, Tables
from backtest.storage.checkpoint import Key, work_key
from backtest.studies.setup.coverage import coverage, weak_forecasts
from backtest.studies.setup.lineup import Lineup
from backtest.studies.setup.preflight import preflight
from backtest.studies.skill import look_ahead, realised_skill
from strategies import Strategy, Terms
from strategies.backends.threads import one_thread
from strategies.parameters import names_of

# The dated tables come first, since this order is part of a stored key.
TABLE_SETTINGS = names_of(Tables.parameters | Settings.parameters, is_table=True)


class Outcome(NamedTuple):
    """A result, and the warnings that came of simulating it."""

    result: Result
    notices: list[Notice]


class Backtest:
    """Checked, and ready for its `walks` to be taken.

    Args:
        against: The labels that every given strategy is also tested against.
        outsiders: The strategies that ``against`` names and that the user did not list.
    """

    def __init__(
        self,
        plan: Plan,
        given: Sequence[Strategy],
        run_terms: Terms,
        *,
        baselines: bool,
        narrowed: bool,
        against: Sequence[str] = (),
        outsiders: Sequence[Strategy] = (),
    ) -> None:
        self.plan = plan
        self.references = References.of(plan)
        checked = [
            preflight(plan, Entrant.of(strategy, run_terms), plan.decisions, narrowed)
            for strategy in (*given, *outsiders)
        ]
        self._cautions = [notice for each in checked for notice in each.notices]
        prepared = [each.strategy for each in checked]
        self.lineup = Lineup(
            prepared[: len(given)],
            run_terms,
            add=baselines,
            risk_target=plan.settings.risk_target is not None,
            forecasts=plan.has_forecasts,
            against=against,
            outsiders=prepared[len(given) :],
        )
        self.walks = [
            Walk(entrant, plan, plan.decisions, self.references.risk_free)
            for entrant in self.lineup.entrants.values()
        ]

    @cached_property
    def skill(self) -> pd.DataFrame | None:
        return realised_skill(self.plan)

    def notices(self) -> Iterator[str]:
        """The warnings that do not depend on how the backtest went."""
        plan = self.plan
        yield from plan.market.warnings
        yield from self.references.notices
        yield from coverage(plan, plan.decisions)
        yield from look_ahead(self.skill)
        yield from self._cautions
        yield from self.lineup.notices
        for label in self.lineup.listed:
            yield from weak_forecasts(plan, self.lineup.entrants[label], plan.decisions)

    def key(self, *more: object) -> Key:
        lineup = self.lineup
        entrants = list(lineup.entrants.values())
        roles = [lineup.listed, lineup.roles]
        return key_of(self.plan, entrants, *more, *lineup.rivals, roles=roles)

    def simulate(self, *, with_risk: bool) -> Outcome:
        return self.simulation(with_risk=with_risk)()

    def simulation(self, *, with_risk: bool) -> Callable[[], Outcome]:
        """Return the simulation of the finished walks as a task, which a worker can be sent."""
        proposals = {walk.entrant: walk.proposals for walk in self.walks}
        simulate = partial(simulated, self.plan, self.references, proposals, with_risk)
        return partial(_with_baselines, simulate, self.lineup.roles)


def _with_baselines(simulate: Callable[[], Outcome], roles: Roles) -> Outcome:
    result, notices = simulate()
    tracks = dict(result.tracks)
    for label, own in roles.items():
        tracks[label] = with_roles(tracks[label], own)
    return Outcome(replace(result, tracks=tracks), [*notices, *lookalikes(tracks.values())])


def key_of(plan: Plan, entrants: Sequence[Entrant], *more: object, roles: object = ()) -> Key:
    """Return the fingerprint that saved work must have to be resumed.

    ``roles`` says what each entrant is there for, since the same ones can serve other tests.
    """
    references = [getattr(plan.settings, name) for name in reversed(REFERENCES)]
    series = provenance.series_digest(*(each for each in references if not isinstance(each, float)))
    terms = [(each.eta, each.alpha) for each in entrants]
    settings = describe_settings(plan)
    tables = {name: settings.pop(name) for name in TABLE_SETTINGS if settings.get(name)}
    return work_key(
        plan.market.fingerprint + series,
        [settings, list(tables), *more],
        [each.strategy for each in entrants],
        [terms, roles],
        {f"values in {flag(name)}": text for name, text in tables.items()},
    )


@one_thread()  # a forecast's products are too small to gain from more
def simulated(
    plan: Plan,
    references: References,
    proposals: Mapping[Entrant, dict[int, Proposal]],
    with_risk: bool,
) -> Outcome:
    audited = {
        entrant.label: track_of(entrant, plan, own, references, with_risk)
        for entrant, own in proposals.items()
    }
    notices = [
        *never_investable(plan),
        *delayed_orders(plan, {label: each.delays for label, each in audited.items()}),
        *(notice for each in audited.values() for notice in each.notices),
    ]
    result = Result(
        tracks={label: each.track for label, each in audited.items()},
        risk_free=references.risk_free,
        benchmark=references.benchmark,
        settings=describe_settings(plan),
        data=describe_data(plan, references.risk_free.index),
        versions=provenance.versions() | {"vectorbt engine": simulation.engine()},
    )
    return Outcome(result, notices)
