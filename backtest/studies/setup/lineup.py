"""Which strategies a study compares, under which labels, and on which terms."""

from __future__ import annotations

import itertools
from collections.abc import Container, Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import strategies
from backtest.engine.entrant import Entrant
from backtest.errors import SettingsError
from backtest.notices import Kind, Notice, about
from backtest.provenance import identity
from backtest.results.rivals import unknown_rival, with_rivals
from data_loaders.errors import printable
from strategies import Strategy, Terms
from strategies.contract.checks import blame

USUAL_ROLES = ("twin", "no_forecasts", "plain", "min_variance", "equal_weight")


def labelled(given: Iterable[Strategy]) -> list[Strategy]:
    """The user's strategies. Repeats of one name are numbered; repeats of one label are refused."""
    by_label: dict[str, Strategy] = {}
    for strategy in given:
        label = printable(strategy.label)
        if label in by_label and label != strategy.name:
            raise SettingsError(
                f"Two strategies have the label {label!r}. Give each its own label=."
            )
        label = unused(label, by_label)
        by_label[label] = strategy.replace(label=label)
    if not by_label:
        raise SettingsError("No strategy was given. Name one, such as wdro_box.")
    return list(by_label.values())


class Lineup:
    """The user's strategies and then their baselines. A baseline has none of its own.

    A baseline that declares no terms, such as 1/N, takes those of the strategy that it serves.
    Several strategies share one baseline unless its returns would differ, as they do when a risk
    target holds it to each one's tail.

    Args:
        run_terms: The terms of a strategy that declares none, and of a baseline whose strategies
            disagree.
        add: Whether to add the baselines that the user did not list.
        risk_target: Whether the run has a risk target.
        forecasts: Whether the user gave forecasts, so that a strategy is also run without them.
        against: The labels that every strategy of the user's is also set against.
        outsiders: The strategies that ``against`` names and that the user did not list.

    Attributes:
        entrants: Everyone, by label.
        roles: For each strategy that is judged, its baselines' labels by their role.
        listed: The labels of the user's strategies.
        rivals: For each name in ``against``, the label of the entrant that it stands for.
        notices: Warnings of baselines that the user listed, and that cannot serve.
    """

    def __init__(
        self,
        given: Sequence[Strategy],
        run_terms: Terms,
        *,
        add: bool,
        risk_target: bool = False,
        forecasts: bool = False,
        against: Sequence[str] = (),
        outsiders: Sequence[Strategy] = (),
    ) -> None:
        listed = [Entrant.of(strategy, run_terms) for strategy in given]
        self.entrants = {each.label: each for each in listed}
        self.notices: list[Notice] = []
        self._add = add
        self._risk_target = risk_target

        wanted = {each.label: _baselines(each, forecasts) for each in listed}
        serving = {
            self._find(baseline)
            for label, baselines in wanted.items()
            for role, baseline in baselines.items()
            if role in USUAL_ROLES
        }
        judged = [each for each in listed if each.label not in serving]
        self.roles: dict[str, dict[str, str]] = {each.label: {} for each in judged}
        for each in judged:
            self._assign(each, wanted[each.label], ["twin"])
        for each in judged:
            self._assign(each, wanted[each.label], ["no_forecasts", "plain", "min_variance"])
        # Sort, so that the same 1/N gets the label `equal_weight` in any order of strategies.
        usual = Entrant.of(strategies.create("equal_weight"), run_terms)
        for each in sorted(judged, key=lambda each: (each.alpha != usual.alpha, each.alpha)):
            self._assign(each, wanted[each.label], ["equal_weight"])
        for each in judged:
            self._assign_rivals(each, wanted[each.label])
        for label in self.entrants.keys() - wanted.keys():
            self._settle_terms(label, usual)

        self.listed = list(wanted)
        entered = {each.label: self._enter(Entrant.of(each, run_terms)) for each in outsiders}
        self.rivals = {name: entered.get(name, name) for name in against}
        for label in self.rivals.values():
            if label not in self.entrants:
                raise unknown_rival(label, self.entrants)
        self.roles = with_rivals(self.roles, self.listed, self.rivals.values())
        self.notices += self._idle_rivals()

    def _enter(self, baseline: Entrant) -> str:
        """Return the label of an entrant with the same returns, which is added if there is none."""
        label = self._find(baseline)
        if label is None:
            label = unused(baseline.label, self.entrants)
            renamed = baseline.strategy.replace(label=label)
            self.entrants[label] = replace(baseline, strategy=renamed)
        return label

    def _idle_rivals(self) -> Iterator[Notice]:
        for name, label in self.rivals.items():
            if self.listed == [label]:
                message = f"--against {name} adds no test: you gave no other strategy."
                yield Notice(Kind.NO_EFFECT, message, [label])

    def _find(self, baseline: Entrant, at_any_tail: bool = False) -> str | None:
        """The label of an entrant that has the same returns."""
        wanted = identity(baseline.strategy)
        for label, each in self.entrants.items():
            same_tail = each.alpha == baseline.alpha or at_any_tail or not self._risk_target
            same_inputs = each.has_forecasts == baseline.has_forecasts
            if same_tail and same_inputs and identity(each.strategy) == wanted:
                return label
        return None

    def _assign(self, judged: Entrant, baselines: dict[str, Entrant], roles: list[str]) -> None:
        for role in filter(baselines.__contains__, roles):
            baseline = baselines[role]
            label = self._enter(baseline) if self._add else self._find(baseline)
            if label is not None:
                self.roles[judged.label][role] = label
            elif self._find(baseline, at_any_tail=True):
                message = (
                    f"it is not set against {self._find(baseline, at_any_tail=True)}, which the "
                    "risk target holds to another alpha. Let the run add its baselines."
                )
                self.notices.append(about(judged.label, Kind.NO_EFFECT, message))

    def _assign_rivals(self, judged: Entrant, baselines: dict[str, Entrant]) -> None:
        """Set a strategy against the rivals that it names.

        A rival that the strategy is already set against, or that is itself, adds no test.
        """
        for role, rival in baselines.items():
            taken = (judged.label, *self.roles[judged.label].values())
            if role in USUAL_ROLES or self._find(rival) in taken:
                continue
            self._assign(judged, baselines, [role])
            label = self.roles[judged.label].get(role)
            if label is not None and rival.limits != judged.limits:
                message = (
                    f"its rival {label} has other limits, since the run's options do not reach a "
                    "strategy that judged_against makes. Pass them on there."
                )
                self.notices.append(about(judged.label, Kind.NO_EFFECT, message))

    def _settle_terms(self, label: str, usual: Entrant) -> None:
        served = [self.entrants[each] for each, own in self.roles.items() if label in own.values()]
        etas = {each.eta for each in served}
        alphas = {each.alpha for each in served}
        agreed = Terms(
            eta=etas.pop() if len(etas) == 1 else usual.eta,
            alpha=alphas.pop() if len(alphas) == 1 else usual.alpha,
        )
        baseline = self.entrants[label]
        settled = Entrant.of(baseline.strategy, agreed)
        self.entrants[label] = replace(baseline, eta=settled.eta, alpha=settled.alpha)


def _baselines(entrant: Entrant, forecasts: bool) -> dict[str, Entrant]:
    strategy = entrant.strategy
    with blame(strategy):
        chosen = strategy.judged_against()
    by_role = {
        "twin": strategy.twin(),
        **{printable(str(role)): each for role, each in chosen.items()},
        "equal_weight": strategies.create("equal_weight"),
    }
    for role, baseline in by_role.items():
        if role == "no_forecasts" or not isinstance(baseline, Strategy | None):
            raise SettingsError(
                f"{entrant.label} has {baseline!r} in the role {role!r}. Let judged_against return "
                'strategies under names of your own, as in {"rival": strategies.create("wdro")}.'
            )
    baselines = {
        role: Entrant.of(baseline, entrant.terms)
        for role, baseline in by_role.items()
        if baseline is not None
    }
    if forecasts and strategy.takes_forecasts:
        itself = strategy.replace(label=f"{strategy.label}_no_forecasts")
        baselines["no_forecasts"] = replace(entrant, strategy=itself, has_forecasts=False)
    return baselines


def described(lineup: Iterable[Strategy]) -> list[dict[str, Any]]:
    """Return each strategy's name and parameters, for a manifest."""
    return [{"name": each.name, **each.describe()} for each in lineup]


def unused(label: str, taken: Container[str]) -> str:
    numbered = (f"{label}_{number}" for number in itertools.count(2))
    return next(each for each in itertools.chain([label], numbered) if each not in taken)
