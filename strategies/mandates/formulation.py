"""From a mandate's parameters and the account's state to the constraints of one decision.

A decision shares out the *budget*: the account without the holdings that are not on offer. Limits
are on the whole account, so those holdings are taken off each bound, and the rest is restated as
a share of the budget.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import sparse

from strategies.mandates.limits import weight_limits
from strategies.mandates.mandate import Limit, Mandate
from strategies.options import MandateOptions

LEAST_BUDGET = 1e-9  # with less, nothing can be traded whatever is decided


@dataclass(frozen=True, eq=False)
class Formulation:
    """The variables are the weights, the amounts traded and the short parts, as far as needed.

    Attributes:
        held: The weights before the trade, or None if there is no trade to cap or to charge for.
        frozen: The holdings that are not on offer, as weights of the whole account.
        started: Whether there has been a first purchase, even if nothing is held.
        trade_costs, borrow_costs: Per bar, by asset or for all.
    """

    options: MandateOptions
    assets: pd.Index
    held: np.ndarray | None = None
    frozen: Mapping[str, float] = field(default_factory=dict)
    started: bool = False
    trade_costs: np.ndarray | float = 0.0
    borrow_costs: np.ndarray | float = 0.0
    relative: bool = False

    @property
    def signed(self) -> bool:
        return self.options.min_weight < 0

    @property
    def net(self) -> float:
        """What the weights should sum to."""
        net = (self.options.net - self._frozen.sum()) / self._budget
        return float(net if self.signed else max(net, 0))

    @property
    def cap(self) -> float | None:
        """On turnover. The first purchase trades everything, whatever is bought, and has none."""
        if self.options.max_turnover is None or self.held is None:
            return None
        return self.options.max_turnover / self._budget if self.started or self.held.any() else None

    def mandate(self, net: float) -> Mandate:
        m = len(self.assets)
        parts = {"weights": 0.0, "traded": self.trade_costs, "short": self.borrow_costs}
        cost = np.concatenate([np.broadcast_to(parts[name], m) for name in self.variables])
        limits = (*self.bounds, *self.definitions, *self.turnover(net))
        return Mandate(m, limits, cost, net, self.signed, self.relative)

    def charges(self, weights: np.ndarray) -> float:
        """What the objective includes for trading to these weights and for holding them short."""
        traded = 0 if self.held is None else np.abs(weights - self.held)
        return float(np.sum(self.trade_costs * traded + self.borrow_costs * (-weights).clip(min=0)))

    @cached_property
    def bounds(self) -> tuple[Limit, ...]:
        """The limits on where the account stands after the trade."""
        m, frozen, gross = len(self.assets), self._frozen, self.options.max_gross
        everything = self.assets.append(pd.Index(list(self.frozen))) if len(frozen) else self.assets
        limits = []
        for limit in weight_limits(self.options, everything, np.arange(len(everything)) < m):
            rows, bound = limit.matrix, limit.bound
            if len(frozen):
                rows, bound = rows[:, :m], (bound - rows[:, m:] @ frozen) / self._budget
            shape = len(bound), m * len(self.variables)
            limits.append(
                Limit(
                    limit.name,
                    sparse.csr_array((rows.data, rows.indices, rows.indptr), shape),
                    bound,
                )
            )
        if gross is not None:
            sizes = self._total(weights=1, short=2)
            room = (gross - np.abs(frozen).sum()) / self._budget
            limits.append(Limit(f"max_gross {gross:g}", sizes, np.array([room])))
        return tuple(limits)

    @cached_property
    def definitions(self) -> tuple[Limit, ...]:
        """The rows that tie the other variables to the weights."""
        limits = []
        if self.held is not None and "traded" in self.variables:
            limits.append(Limit("", self._each(weights=1, traded=-1), self.held))
            limits.append(Limit("", self._each(weights=-1, traded=-1), -self.held))
        if "short" in self.variables:
            limits.append(Limit("", self._each(weights=-1, short=-1), np.zeros(len(self.assets))))
        return tuple(limits)

    def turnover(self, net: float) -> tuple[Limit, ...]:
        """The cap, from which investing cash is exempt. Repaying a loan comes before it."""
        if self.cap is None or self.held is None:
            return ()
        cash = net - self.held.sum()
        bound = np.array(
            [max(self.cap, self.held.sum() - 1) + (cash if cash > LEAST_BUDGET else 0)]
        )
        name = f"max_turnover {self.options.max_turnover:g}"
        return (Limit(name, self._total(traded=1), bound),)

    @cached_property
    def variables(self) -> list[str]:
        trades = self.cap is not None or (self.held is not None and np.any(self.trade_costs))
        shorts = self.signed and (self.options.max_gross is not None or np.any(self.borrow_costs))
        wanted = {"weights": True, "traded": trades, "short": shorts}
        return [name for name, needed in wanted.items() if needed]

    def _each(self, **factors: float) -> sparse.csr_array:
        """A row per asset, with these factors on its own variables."""
        m, places = len(self.assets), [self.variables.index(name) for name in factors]
        columns = np.arange(m)[:, None] + m * np.array(places)
        parts = (
            np.tile(np.array([*factors.values()], float), m),
            columns.ravel(),
            len(places) * np.arange(m + 1),
        )
        return sparse.csr_array(parts, shape=(m, m * len(self.variables)))

    def _total(self, **factors: float) -> sparse.csr_array:
        """One row, with these factors on every asset's variables."""
        row = np.repeat([float(factors.get(name, 0)) for name in self.variables], len(self.assets))
        return sparse.csr_array(row[None])

    @cached_property
    def _frozen(self) -> np.ndarray:
        weights = np.array(list(self.frozen.values()), dtype=float)
        return weights if weights.sum() < 1 - LEAST_BUDGET else weights[:0]

    @property
    def _budget(self) -> float:
        return float(1 - self._frozen.sum())
