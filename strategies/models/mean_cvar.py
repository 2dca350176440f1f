"""Mean-CVaR strategies: the sample-based model, and a base for any ambiguity set."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import pandas as pd

from strategies.ambiguity.norms import MaxNorm
from strategies.ambiguity.scenarios import Historical
from strategies.backends.convex import minimise
from strategies.contract import context
from strategies.contract.context import Context
from strategies.contract.strategy import Allocation, Strategy, samples_of
from strategies.errors import InputError
from strategies.mandates.formulation import Formulation
from strategies.mandates.mandate import Mandate
from strategies.mandates.strategy import highest_mean, with_floor
from strategies.models.baselines import MinVariance
from strategies.models.optimiser import Optimiser, solved
from strategies.options import RiskOptions
from strategies.risk import loss_pieces, typical_size
from strategies.solvers.exact import Solver
from strategies.solvers.problem import Problem


class MeanCVaR(RiskOptions, Optimiser):
    """Minimises the worst case of ``eta * E[loss] + (1 - eta) * CVaR_alpha(loss)``.

    A subclass states that worst case in `risk`. The scenarios, the mandate, the costs, the solver
    fallbacks and the SAA twin come with it.

    >>> import cvxpy as cp
    >>> import strategies
    >>> class WorstBar(MeanCVaR):
    ...     def risk(self, weights, returns):
    ...         return cp.max(self.losses(returns.to_numpy() @ weights)), []
    >>> strategies.check_strategy(WorstBar(max_weight=0.5))
    """

    @property
    def needs_held(self) -> bool:
        return super().needs_held or self.trade_cost != 0

    def risk(self, weights: Any, returns: pd.DataFrame) -> tuple[Any, list[Any]]:
        """The worst-case mean-CVaR of ``weights``: a cvxpy expression, and its constraints.

        ``returns`` are the scenarios. With ``relative``, both end with the benchmark.
        """
        raise InputError(f"{type(self).__name__} must define risk(self, weights, returns).")

    def radius(self, returns: pd.DataFrame) -> float | None:
        """The size of the ambiguity set on this window, for the diagnostics."""
        return None

    def losses(self, portfolio_returns: Any) -> Any:
        """A cvxpy expression per scenario, whose least expectation is the mean-CVaR."""
        import cvxpy as cp

        e = cp.Variable()
        pieces = loss_pieces(self.eta, self.alpha)
        return cp.maximum(*(-a * portfolio_returns + b * e for a, b in pieces))

    def twin(self) -> Strategy | None:
        return self._as(SAA, "saa")

    def _yardsticks(self) -> dict[str, Strategy]:
        """More baselines, which tell how much of a gain is owed to the estimates alone."""
        if type(self._scenario_model) is Historical:
            return {}
        plain = self._as(SAA, "saa").replace(scenarios="historical", label="saa")
        return {"plain": plain, "min_variance": self._least_variance()}

    def _least_variance(self) -> Strategy:
        return self._as(MinVariance, "min_variance").replace(label="min_variance")

    def _as(self, cls: type[Optimiser], label: str) -> Optimiser:
        """Another model with this one's scenarios, objective and mandate."""
        names = cls.parameters.keys() & MeanCVaR.parameters.keys()
        values = {name: getattr(self._options, name) for name in names}
        model = self._scenario_model
        if type(model) is not Historical:
            label += f"_{vars(type(model)).get('name') or type(model).__name__}"
        return cls.build(values | {"scenarios": model, "label": label})

    def _optimise(self, scenarios: pd.DataFrame, mandate: Mandate) -> Allocation:
        unit = typical_size(samples_of(scenarios))
        x, costs, constraints = mandate.in_cvxpy()
        risk, own = self.risk(mandate.exposures(x), scenarios)
        value, failures = minimise((risk + costs) / unit, constraints + own)
        facts = {"objective": value * unit, "epsilon": self.radius(scenarios)}
        return solved(scenarios, mandate, x.value, failures, **facts)

    def _formulation(self, assets: pd.Index, held: pd.Series | None = None) -> Formulation:
        around, trading = context.current() or Context(), self.trade_cost
        if trading == "auto" and around.trade_costs is None:
            raise InputError(
                "trade_cost='auto' takes its value from a backtest's costs and schedule. Use "
                "backtest.run or backtest.solve, or give a number."
            )
        return replace(
            super()._formulation(assets, held),
            trade_costs=_by_asset(around.trade_costs, assets) if trading == "auto" else trading,
            borrow_costs=_by_asset(around.borrow_costs, assets),
        )

    def _mandate(
        self, scenarios: pd.DataFrame, formulation: Formulation
    ) -> tuple[Mandate, tuple[str, ...]]:
        mandate, notes = super()._mandate(scenarios, formulation)
        if not (share := self._options.frontier_share):
            return mandate, notes
        means = samples_of(scenarios).mean(axis=0)
        lowest = self._optimise(scenarios, mandate).expected_return or 0.0
        highest = highest_mean(mandate, means)
        floor = min(lowest + share * (highest - lowest), highest)
        return with_floor(mandate, means, floor)[0], notes


class SAA(MeanCVaR):
    """The sample average approximation: mean-CVaR of the scenarios themselves (epsilon = 0)."""

    name = "saa"

    def _optimise(self, scenarios: pd.DataFrame, mandate: Mandate) -> Allocation:
        problem = Problem(samples_of(scenarios), self.eta, self.alpha, MaxNorm(), None, mandate)
        found = Solver(problem, moves=False).solve(0)
        facts = {"objective": found.objective, "epsilon": 0.0, "support_binds": False}
        return solved(
            scenarios, mandate, found.weights, found.failures, method=found.method, **facts
        )

    def twin(self) -> None:
        return None


def _by_asset(costs: pd.Series | None, assets: pd.Index) -> Any:
    return 0.0 if costs is None else costs.reindex(assets, fill_value=0.0).to_numpy()
