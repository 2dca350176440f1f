"""Mean-CVaR strategies: the sample-based model, and a base for any ambiguity set."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from strategies.ambiguity.norms import MaxNorm
from strategies.backends.convex import minimise
from strategies.contract.strategy import Allocation, Strategy, samples_of
from strategies.errors import InputError
from strategies.mandates.mandate import Mandate, tidy
from strategies.mandates.strategy import MandatedStrategy
from strategies.options import RiskOptions
from strategies.risk import loss_pieces, typical_size
from strategies.solvers.exact import Solver
from strategies.solvers.problem import Problem


class MeanCVaR(RiskOptions, MandatedStrategy):
    """Minimises the worst case of ``eta * E[loss] + (1 - eta) * CVaR_alpha(loss)``.

    A subclass states that worst case in `risk`. The mandate, the trading cost, the solver
    fallbacks and the SAA twin come with it.
    """

    @property
    def needs_held(self) -> bool:
        return super().needs_held or self.trade_cost != 0

    def risk(self, weights: Any, returns: pd.DataFrame) -> tuple[Any, list[Any]]:
        """The worst-case mean-CVaR of ``weights``: a cvxpy expression, and its constraints."""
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

    def allocate(self, returns: pd.DataFrame, held: pd.Series | None = None) -> Allocation:
        unit = typical_size(samples_of(returns))
        x, trading_cost, constraints = self._priced_mandate(returns.columns, held).in_cvxpy()
        risk, own = self.risk(x, returns)
        value, failures = minimise((risk + trading_cost) / unit, constraints + own)
        return solved(
            returns, x.value, failures, objective=value * unit, epsilon=self.radius(returns)
        )

    def twin(self) -> Strategy | None:
        return SAA(**{key: getattr(self, key) for key in SAA.parameters if key != "label"})

    def _priced_mandate(self, assets: pd.Index, held: pd.Series | None) -> Mandate:
        if self.trade_cost == "auto":
            raise InputError(
                "trade_cost='auto' takes its value from a backtest's costs and schedule. Use "
                "backtest.run or backtest.solve, or give a number."
            )
        return self._mandate(assets, held, self.trade_cost)


class SAA(MeanCVaR):
    """The sample average approximation: mean-CVaR of the window itself (epsilon = 0)."""

    name = "saa"

    def allocate(self, returns: pd.DataFrame, held: pd.Series | None = None) -> Allocation:
        samples, mandate = samples_of(returns), self._priced_mandate(returns.columns, held)
        found = Solver(Problem(samples, self.eta, self.alpha, MaxNorm(), None, mandate)).solve(0)
        facts = {"objective": found.objective, "epsilon": 0.0, "support_binds": False}
        return solved(returns, found.weights, found.failures, method=found.method, **facts)

    def twin(self) -> None:
        return None


def solved(
    returns: pd.DataFrame, weights: np.ndarray, failures: tuple[str, ...], **facts: Any
) -> Allocation:
    """A solver's answer as an `Allocation`, with its fallbacks on the record."""
    return Allocation(
        pd.Series(tidy(weights), index=returns.columns),
        status="fallback" if failures else "optimal",
        note="; ".join(dict.fromkeys(failures)),
        **facts,
    )
