"""Mean-CVaR over any convex set of the scenarios' probabilities."""

from __future__ import annotations

import dis
import functools
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from strategies.ambiguity.conic_set import ConicSet, EmptySetError
from strategies.backends.convex import convex_constraints, minimise
from strategies.contract import relay
from strategies.contract.context import Context
from strategies.contract.hooks import names_behind
from strategies.contract.strategy import Allocation, Strategy, WorstCase, is_for_weights, samples_of
from strategies.errors import InputError, SolveError
from strategies.models.mean_cvar import MeanCVaR, sample_problem
from strategies.models.radius_cvar import RadiusCVaR
from strategies.models.task import Task
from strategies.risk import typical_size
from strategies.solvers.reweighted import least_worst_case
from strategies.solvers.worst_case import attains, weighted_mean_cvar

SMALL_STEP = 1e-3  # of the way across the set at its usual radius
NARROWER = 1e-2  # of a radius
ROUNDING = 1e-14
DUST = 1e-7  # of an equal probability
HALVINGS = 30


class Reweighting(RadiusCVaR):
    """Worst-case mean-CVaR over a convex set of the scenarios' probabilities.

    A subclass states the set in `ambiguity`, and the dual is derived from it.

    >>> import cvxpy as cp
    >>> import strategies
    >>> class Hellinger(Reweighting):
    ...     def ambiguity(self, p, returns, epsilon):
    ...         return [2 - 2 * cp.sum(cp.sqrt(p / len(returns))) <= epsilon]
    >>> strategies.check_strategy(Hellinger(epsilon=0.01))
    """

    _hooks_called: ClassVar[tuple[str, ...]] = (*RadiusCVaR._hooks_called, "ambiguity")

    def __post_init__(self) -> None:
        super().__post_init__()
        name = type(self).__name__
        if not callable(self.radius):
            raise InputError(f"{name} cannot have a parameter named radius. Its radius is epsilon.")
        if "ambiguity" in self._hooks_called and relay.takes_context(self.ambiguity):
            raise InputError(
                f"{name}.ambiguity cannot be given the context, since a radius is validated on "
                "parts of the window. Read the context in a scenario model or in scenarios_for."
            )

    def ambiguity(self, p: Any, returns: pd.DataFrame, epsilon: float) -> list[Any]:
        """Return convex cvxpy constraints on the probabilities, with any variables that they need.

        Args:
            p: A cvxpy vector, with the probability of each scenario. It is already known that none
                is negative and that they sum to 1.
            returns: The scenarios. With ``relative``, the last column is the benchmark.
            epsilon: The radius. A set that has none may ignore it.
        """
        raise InputError(f"{type(self).__name__} must define ambiguity(self, p, returns, epsilon).")

    def risk(self, weights: Any, returns: pd.DataFrame) -> tuple[Any, list[Any]]:
        import cvxpy as cp

        samples = samples_of(returns)
        unit = typical_size(samples)
        earned = cp.Variable(len(samples))
        dual = self._conic_set(returns, self.radius(returns) or 0.0).dual(self.losses(earned))
        constraints = [*dual.constraints, earned == samples / unit @ weights]
        return dual.bound * unit / len(samples), constraints

    def twin(self) -> Strategy | None:
        return MeanCVaR.twin(self)  # only a window can show whether a radius of 0 is SAA

    def worst_case(
        self, returns: pd.DataFrame, held: pd.Series | None = None, context: Context | None = None
    ) -> WorstCase:
        """Return the probabilities in the set under which the weights of `allocate` fare worst.

        Args:
            returns: The window of net returns up to the decision, with a column per investable
                asset.
            held: The account's drifted weights in the window's assets, or None if they are not
                known.
            context: What else is known of the market and the account at the decision.
        """
        if self._overrides("risk", "losses"):
            raise InputError(
                f"{type(self).__name__} has its own risk or losses, so its worst case cannot be "
                "derived. Define worst_case to give one."
            )
        task = self._set_up_task(returns, held, context)
        return self._worst_reweighting(self._decide_task(task), task)

    def worst_case_of(
        self,
        allocation: Allocation,
        returns: pd.DataFrame,
        held: pd.Series | None,
        context: Context,
    ) -> WorstCase | None:
        if self._overrides("worst_case"):
            own = relay.call(self, self.worst_case, returns, held, context=context)
            if is_for_weights(own, allocation):
                return own
        if self._overrides("risk", "losses"):
            return None
        return self._worst_reweighting(allocation, self._set_up_task(returns, held, context))

    def _solve_dual(self, task: Task) -> Allocation:
        """Solve the dual straight in Clarabel if possible, and otherwise through cvxpy.

        cvxpy also takes over if Clarabel fails, since it has more solvers to try.
        """
        is_derived = type(self).risk is Reweighting.risk and type(self).losses is MeanCVaR.losses
        if not (is_derived and task.mandate.is_linear):
            return super()._solve_dual(task)
        epsilon = self.radius(task.shown)
        ambiguity = self._conic_set(task.shown, epsilon or 0.0)
        try:
            weights, value = least_worst_case(sample_problem(self, task), ambiguity)
        except SolveError as error:
            return super()._solve_dual(replace(task, notes=(*task.notes, f"{error}; used cvxpy")))
        return task.solved(weights, (), objective=value, epsilon=epsilon)

    def _worst_reweighting(self, allocation: Allocation, task: Task) -> WorstCase:
        scenarios = task.scenarios
        samples = samples_of(scenarios)
        weights = allocation.weights.reindex(scenarios.columns, fill_value=-1.0)
        losses = -samples @ weights.to_numpy()
        model = self._as_solved(allocation, task)
        if model._is_saa(scenarios):
            p = np.full(len(samples), 1 / len(samples))
            certificate = weighted_mean_cvar(losses, p, self.eta, self.alpha)
        else:
            risk, constraints = Reweighting.risk(model, weights.to_numpy(), scenarios)
            unit = typical_size(samples) / len(samples)
            certificate = unit * minimise(risk / unit, constraints)[0]
            p = constraints[0].dual_value
            p = np.where(p < DUST, 0, p) / p[p >= DUST].sum()
        value = weighted_mean_cvar(losses, p, self.eta, self.alpha)
        radius = model.radius(scenarios) if self._has_radius else None
        return WorstCase(
            scenarios=scenarios,
            probabilities=p,
            weights=weights,
            distance=self._least_radius(p, scenarios, radius),
            value=value,
            certificate=certificate,
            attained=attains(value, certificate, typical_size(samples)),
        )

    def _least_radius(
        self, p: np.ndarray, scenarios: pd.DataFrame, epsilon: float | None
    ) -> float | None:
        """The radius below which p breaks the constraints more than a solver's rounding has."""
        kind: Any = type(self)
        violation = functools.partial(self._violation, p, scenarios)
        rounding = None if epsilon is None else violation(epsilon)
        if epsilon is None or rounding is None:
            return None
        if self._overrides("radius") and "epsilon" in names_behind(kind, "ambiguity"):
            return None  # such a set does not follow the radius that is tried
        low, high = 0.0, epsilon
        for _ in range(HALVINGS):
            middle = (low + high) / 2
            low, high = (low, middle) if violation(middle) <= rounding else (middle, high)
        return high

    def _solver_unit(self, scenarios: pd.DataFrame) -> float:
        """Return the unit that the objective is divided by.

        In this unit each scenario's multiplier is near 1, and solvers are the most accurate.
        """
        return super()._solver_unit(scenarios) / len(scenarios)

    @property
    def _has_radius(self) -> bool:
        kind: Any = type(self)
        read = names_behind(kind, "ambiguity", "risk", "radius")
        return _reads_radius(kind.ambiguity) or "epsilon" in read

    def _shrinks_to_sample(self, scenarios: pd.DataFrame) -> bool:
        """Whether a radius of 0 allows equal probabilities, and not a small step away from them.

        The constraints are evaluated where they can be, since solvers are unreliable near 0.
        """
        if not self._has_radius or self._overrides("risk"):
            return False
        N = len(scenarios)
        direction = np.random.default_rng(0).normal(size=N)

        def step_within(radius: float) -> np.ndarray:
            return self._conic_set(scenarios, radius).furthest(direction) - 1

        def reach(radius: float) -> float:
            return float(np.linalg.norm(step_within(radius)))

        usual = self._scale_of_radius(scenarios)
        try:
            step = SMALL_STEP * step_within(usual)
            at_equal = self._violation(np.full(N, 1 / N), scenarios, 0.0)
            if at_equal is None:
                return bool(reach(SMALL_STEP**2 * usual) < 10 * np.linalg.norm(step))
            # A set that only pins some moments is thin at 0, and yet as long as ever.
            if reach(NARROWER**2 * usual) > reach(NARROWER * usual) / 2:
                return False
        except EmptySetError:
            return False
        nearby = self._violation((1 + step - step.mean()) / N, scenarios, 0.0)
        return bool(nearby > max(10 * at_equal, ROUNDING))

    def _violation(self, p: np.ndarray, scenarios: pd.DataFrame, radius: float) -> Any:
        """How far p is from meeting the constraints. None if they have variables of their own."""
        import cvxpy as cp

        stated = self._stated_ambiguity(cp.Constant(p), scenarios, radius)
        if any(each.variables() for each in stated):
            return None
        return max((np.max(each.violation()) for each in stated), default=0.0)

    def _stated_ambiguity(self, p: Any, scenarios: pd.DataFrame, epsilon: float) -> list[Any]:
        # The set may read self.epsilon in place of its argument.
        is_alike = epsilon == self.epsilon or self._overrides("radius") or not self._has_radius
        model = self if is_alike else self._at_radius(epsilon)
        stated = model.ambiguity(p, scenarios.copy(), epsilon)
        return convex_constraints(stated, f"{type(self).__name__}.ambiguity")

    def _conic_set(self, scenarios: pd.DataFrame, epsilon: float) -> ConicSet:
        """The set of the probabilities times their number, which are near 1."""
        import cvxpy as cp

        N = len(scenarios)
        w = cp.Variable(N)
        try:
            return ConicSet.of(
                w, [w >= 0, cp.sum(w) == N, *self._stated_ambiguity(w / N, scenarios, epsilon)]
            )
        except EmptySetError:
            raise EmptySetError(
                f"The ambiguity set is empty: no probabilities of {N} scenarios meet "
                f"{type(self).__name__}.ambiguity at epsilon {epsilon:g}. Loosen a constraint, or "
                "raise epsilon."
            ) from None


@functools.lru_cache(maxsize=256)
def _reads_radius(ambiguity: Any) -> bool:
    """Whether a method's code mentions its fourth argument, or anything that is named epsilon."""
    code = getattr(ambiguity, "__code__", None)
    if code is None or code.co_argcount < 4:
        return True  # it is wrapped, and may well
    names = {code.co_varnames[3], "epsilon", "radius", "locals"}
    for step in dis.get_instructions(code):
        mentioned = step.argval if isinstance(step.argval, tuple) else (step.argval,)
        if any(isinstance(each, str) and each in names for each in mentioned):
            return True
    return False
