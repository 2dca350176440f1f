"""What an optimiser minimises, on any choice of its assets.

Everything that was estimated from the window, such as a covariance or a radius, stays as it is
whichever assets are chosen. So the values of different choices can be compared.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from strategies.ambiguity.norms import EuclideanNorm, Mahalanobis, MaxNorm, OneNorm
from strategies.backends.convex import minimise, require_met
from strategies.mandates.mandate import Mandate
from strategies.mandates.selection import Choice
from strategies.solvers.exact import Solver
from strategies.solvers.problem import Problem
from strategies.solvers.theorem import stated
from strategies.solvers.variance import least_variance


@dataclass(frozen=True, eq=False)
class Found:
    """The optimum on one choice of assets. The weights are those of all the assets."""

    weights: np.ndarray
    value: float
    failures: tuple[str, ...] = ()
    support_binds: bool | None = None


class Program(NamedTuple):
    """An objective in cvxpy: the weights, an expression to minimise, and its constraints.

    The expression is near 1, and is least where the true objective is.

    Attributes:
        value_of: Turns a value of that objective into the true one.
    """

    x: Any
    objective: Any
    constraints: list[Any]
    value_of: Callable[[float], float]


class Objective(ABC):
    """A convex function of the weights, with the mandate's costs.

    Attributes:
        is_quick: Whether one solve takes only milliseconds, so that a search may try many.
    """

    is_quick = True

    def lowest(self, mandate: Mandate, choice: Choice) -> Found:
        """The optimum within a choice that the mandate can meet."""
        assets = self._assets_to_keep(choice)
        part, left_out = mandate.confined(choice, assets)
        found = self._solve(part, np.append(assets, np.arange(mandate.relative) + mandate.assets))
        weights = np.zeros(mandate.assets)
        weights[assets] = part.tidy(np.where(choice.held[assets], found.weights, 0))
        return replace(found, weights=weights, value=found.value + left_out)

    @property
    def guide(self) -> Objective:
        """Return a quicker objective, which has the same value wherever no support binds."""
        return self

    @abstractmethod
    def in_cvxpy(self, mandate: Mandate) -> Program: ...

    @abstractmethod
    def _solve(self, part: Mandate, columns: np.ndarray) -> Found:
        """The optimum of a mandate over these columns of the scenarios."""

    def _assets_to_keep(self, choice: Choice) -> np.ndarray:
        """Return the assets that the program of a choice has variables for.

        These are the held ones, or else the first: a program needs a variable, even if it must be
        zero.
        """
        return np.flatnonzero(choice.held) if choice.held.any() else np.zeros(1, dtype=int)


class Variance(Objective):
    def __init__(self, covariance: np.ndarray) -> None:
        self.covariance = covariance

    def in_cvxpy(self, mandate: Mandate) -> Program:
        import cvxpy as cp

        x, _, constraints = mandate.in_cvxpy()
        _, least, _ = least_variance(self.covariance, mandate)
        unit = max(least, 1e-6 * self.covariance.diagonal().mean()) or 1.0
        root = Mahalanobis(self.covariance / unit).root
        deviation = cp.norm(root.T @ mandate.exposures(x))
        return Program(x, deviation, constraints, lambda value: unit * max(value, 0) ** 2)

    def _solve(self, part: Mandate, columns: np.ndarray) -> Found:
        return Found(*least_variance(self.covariance[np.ix_(columns, columns)], part))


class Wasserstein(Objective):
    """The objective of the Wasserstein model at one radius. At radius 0 it is SAA."""

    def __init__(self, problem: Problem, epsilon: float) -> None:
        if not epsilon:  # the ball holds only the sample
            problem = replace(problem, norm=MaxNorm(), support=None)
        self.problem = problem
        self.epsilon = epsilon
        self.is_quick = problem.support is None

    @property
    def guide(self) -> Objective:
        if self.problem.support is None:
            return self
        return Wasserstein(replace(self.problem, support=None), self.epsilon)

    def in_cvxpy(self, mandate: Mandate) -> Program:
        problem = replace(self.problem, mandate=mandate)
        N = len(problem.returns)
        users = np.zeros(N, dtype=int) if self._shares_multipliers else np.arange(N)
        radius = self.epsilon * problem.norm.length
        theorem = stated(problem, radius, problem.returns, np.full(N, 1 / N), (users, users))
        return Program(
            theorem.weights,
            theorem.objective,
            theorem.constraints,
            lambda value: value * problem.unit,
        )

    @property
    def _shares_multipliers(self) -> bool:
        """Whether all samples may share their multipliers: with no support, or a 1-norm box."""
        support = self.problem.support
        if support is None:
            return True
        columns = self.problem.returns.shape[1]
        is_box = support.floor(columns) is not None and support.ceiling(columns) is not None
        return is_box and isinstance(self.problem.norm, OneNorm)

    def _assets_to_keep(self, choice: Choice) -> np.ndarray:
        """Return the assets that the program of a choice has variables for.

        A support ties the assets' returns together, so under one they all stay.
        """
        if self.problem.support is None:
            return super()._assets_to_keep(choice)
        return np.arange(len(choice.held))

    def _solve(self, part: Mandate, columns: np.ndarray) -> Found:
        norm = self.problem.norm
        if isinstance(norm, EuclideanNorm):
            norm = norm.among(columns, None)
        returns = np.ascontiguousarray(self.problem.returns[:, columns])
        problem = replace(self.problem, returns=returns, norm=norm, mandate=part)
        found = Solver(problem, moves=False).solve(self.epsilon)
        return Found(found.weights, found.objective, found.failures, found.support_binds)


class Convex(Objective):
    """Any risk that cvxpy can state.

    Args:
        risk: From the weights of all the scenarios' ``columns`` to the risk and its constraints.
        unit: The usual size of that risk.
    """

    is_quick = False

    def __init__(
        self, risk: Callable[[Any], tuple[Any, list[Any]]], columns: int, unit: float
    ) -> None:
        self.risk = risk
        self.unit = unit
        self._identity = sparse.eye_array(columns, format="csc")

    def in_cvxpy(self, mandate: Mandate) -> Program:
        return self._program(mandate, np.arange(self._identity.shape[1]))

    def within(self, mandate: Mandate) -> Found:
        """The optimum of a mandate over all the assets."""
        return self._solve(mandate, np.arange(self._identity.shape[1]))

    def _solve(self, part: Mandate, columns: np.ndarray) -> Found:
        program = self._program(part, columns)
        value, failures = minimise(program.objective, program.constraints)
        require_met(program.constraints, program.x)
        return Found(program.x.value, program.value_of(value), failures)

    def _program(self, part: Mandate, columns: np.ndarray) -> Program:
        x, costs, constraints = part.in_cvxpy()
        risk, own = self.risk(self._identity[:, columns] @ part.exposures(x))
        return Program(
            x, (risk + costs) / self.unit, constraints + own, lambda value: value * self.unit
        )
