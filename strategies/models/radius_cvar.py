"""Mean-CVaR over any set that has a radius, which the Wasserstein ball's rules can choose."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import ClassVar, Self

import numpy as np
import pandas as pd

from strategies.ambiguity.conic_set import EmptySetError
from strategies.cardinality.objectives import Objective, Wasserstein
from strategies.contract.strategy import Allocation, Strategy, Unused
from strategies.errors import InputError
from strategies.models.mean_cvar import MeanCVaR, sample_problem, solved_as_saa
from strategies.models.task import Task
from strategies.options import RadiusOptions
from strategies.parameters import built_in, plain, reclaimed
from strategies.radius import GRID, RULES, Chosen, Fit, Penalty, RadiusRule, Window, chosen_by
from strategies.risk import loss_pieces

CHI_SQUARED_95 = 3.841459  # the quantile, with one degree of freedom


class RadiusCVaR(RadiusOptions, MeanCVaR):
    """A base for a dual that is written by hand, and whose radius a rule is to choose.

    A subclass defines `risk`, as on `MeanCVaR`, and reads the radius from ``self.epsilon``. That is
    a number by then. A radius of 0 is solved as SAA, without calling `risk`.

    >>> import cvxpy as cp
    >>> import strategies
    >>> class Contaminated(RadiusCVaR):
    ...     def risk(self, weights, returns):
    ...         losses = self.losses(returns.to_numpy() @ weights)
    ...         share = min(self.epsilon, 1)
    ...         return (1 - share) * cp.mean(losses) + share * cp.max(losses), []
    >>> strategies.check_strategy(Contaminated(rule="holdout"))
    """

    _hooks_called: ClassVar[tuple[str, ...]] = (*MeanCVaR._hooks_called, "usual_radius")
    _checks_raise = True

    def __post_init__(self) -> None:
        super().__post_init__()
        if not any(each.name == "rule" for each in reclaimed(type(self))):
            # Resolved here, since a worker has no plug-ins.
            object.__setattr__(self, "rule", self._radius_rule)

    def usual_radius(self, returns: pd.DataFrame) -> float:
        """Return the natural size of a radius on these scenarios.

        The default rule takes it as it is, and the validating rules search around it. Unless it is
        overridden, it is 3.84 / N for N scenarios, which suits a divergence.

        Args:
            returns: The scenarios, a row each. With ``relative``, the last column is the benchmark.
        """
        return CHI_SQUARED_95 / len(returns)

    def radius(self, returns: pd.DataFrame) -> float | None:
        return self._scale_of_radius(returns) if self.epsilon == "auto" else self.epsilon

    def twin(self) -> Strategy | None:
        return None if self.epsilon == 0 and self.holds_scenarios else super().twin()

    def _list_cautions(self, scenarios: Iterator[pd.DataFrame]) -> Iterator[str]:
        yield from super()._list_cautions(scenarios)
        has_own_rule = self._has_chosen_rule
        given = ["rule"] * has_own_rule + ["epsilon"] * (self.epsilon != "auto")
        if not self._has_radius:
            for name in given:
                yield Unused(f"its {name} has no effect, since its set has no radius.")
        elif given and self._has_fixed_radius(scenarios):
            for name in given:
                yield Unused(f"its {name} has no effect, since its method radius sets another.")
        elif has_own_rule and self.epsilon != "auto":
            yield Unused("its rule has no effect, since epsilon is given.")
        elif isinstance(self._radius_rule, Penalty):
            yield Unused("the rule penalty has no effect, since it is for a Wasserstein ball.")

    def _solve_task(self, task: Task) -> Allocation:
        if not self._has_radius:
            return replace(self._solve_dual(task), epsilon=None)
        epsilon, failures = self._chosen_radius(task)
        return self._at_radius(epsilon)._solve_at_radius(
            replace(task, notes=(*task.notes, *failures))
        )

    def _solve_at_radius(self, task: Task) -> Allocation:
        if self._is_saa(task.shown):
            return solved_as_saa(self, task)
        return self._solve_dual(task)

    def _solve_dual(self, task: Task) -> Allocation:
        return super()._solve_task(task)

    def _objective_to_search(self, task: Task, uncapped: Allocation) -> Objective:
        model = self._as_solved(uncapped, task)
        if model._is_saa(task.shown):
            return Wasserstein(sample_problem(self, task), epsilon=0)
        return MeanCVaR._objective_to_search(model, task, uncapped)

    @property
    def _radius_rule(self) -> RadiusRule:
        rule = built_in(self).rule
        return rule if isinstance(rule, RadiusRule) else RULES.create(rule)

    @property
    def _has_chosen_rule(self) -> bool:
        """Whether the model's radius rule is another than the one that its class gives it."""
        declared = self.parameters.get("rule", RadiusOptions.parameters["rule"])
        is_built_in = declared.owner.__module__.startswith("strategies.")
        return is_built_in and plain(self._radius_rule) != plain(declared.default)

    def _at_radius(self, epsilon: float | None) -> Self:
        return self if epsilon is None else self.replace(epsilon=epsilon)

    def _as_solved(self, allocation: Allocation, task: Task) -> Self:
        """Return the model at the epsilon behind an allocation.

        The allocation may record none, or what a subclass's `radius` made of it.
        """
        if not self._has_radius:
            return self
        if allocation.epsilon is None or self._overrides("radius"):
            return self._at_radius(self._chosen_radius(task).epsilon)
        return self._at_radius(allocation.epsilon)

    def _overrides(self, *methods: str) -> bool:
        """Whether a plug-in has its own version of any of the named methods."""
        modules = (getattr(type(self), each).__module__ for each in methods)
        return not all(each.startswith("strategies.") for each in modules)

    @property
    def _has_radius(self) -> bool:
        return True

    def _has_fixed_radius(self, scenarios: Iterator[pd.DataFrame]) -> bool:
        """Whether a subclass's `radius` is the same on the first window, whatever epsilon is."""
        first = next(scenarios, None) if self._overrides("radius") else None
        if first is None:
            return False
        usual = self._scale_of_radius(first)
        tried = [self, *(self.replace(epsilon=usual * size) for size in GRID[1:])]
        return len({each.radius(first) for each in tried}) == 1

    def _scale_of_radius(self, scenarios: pd.DataFrame) -> float:
        scale = self.usual_radius(scenarios.copy())
        if not 0 < scale < np.inf:
            raise InputError(f"usual_radius gave {scale}. It must return a number above 0.")
        return float(scale)

    def _is_saa(self, scenarios: pd.DataFrame) -> bool:
        """Whether the model is SAA at its epsilon, which must be a number."""
        if self.epsilon != 0 or self.radius(scenarios) or self._overrides("losses"):
            return False
        return self.holds_scenarios and self._shrinks_to_sample(scenarios)

    def _shrinks_to_sample(self, scenarios: pd.DataFrame) -> bool:
        """Whether the ambiguity set holds only the scenarios' own distribution at radius 0."""
        return True

    def _chosen_radius(self, task: Task) -> Chosen:
        if self.epsilon != "auto":
            return Chosen(self.epsilon)
        (slope, _), _ = loss_pieces(self.eta, self.alpha)
        window = Window(
            returns=task.samples,
            eta=self.eta,
            alpha=self.alpha,
            scale=self._scale_of_radius(task.shown),
            slope=slope,
            _fitter=partial(self._fit_on_fold, task),
        )
        return chosen_by(self._radius_rule, window)

    def _fit_on_fold(
        self, task: Task, rows: np.ndarray, radii: np.ndarray, support: bool
    ) -> list[Fit]:
        mandate = replace(self._for_validation(task), selection=None)
        fold = replace(task, scenarios=task.scenarios.iloc[rows], mandate=mandate, notes=())
        return [self._at_radius(radius)._fit(fold) for radius in radii.tolist()]

    def _fit(self, fold: Task) -> Fit:
        try:
            found = self._solve_at_radius(fold)
        except EmptySetError:
            return Fit(np.full(fold.scenarios.shape[1], np.nan), np.nan)
        assert found.objective is not None
        exposures = fold.mandate.exposures(found.weights.to_numpy())
        return Fit(exposures, found.objective, (found.note,) if found.note else ())
