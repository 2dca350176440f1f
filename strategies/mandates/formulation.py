"""From a strategy's limits and the account's state to the constraints of one decision.

A decision shares out the *budget*: the account without the holdings that are not on offer. Limits
are on the whole account, so those holdings are taken off each bound, and the rest is restated as
a share of the budget.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import sparse

from strategies.costs import Costs
from strategies.limits import Inequality, Limits, MaxAssets, MaxTurnover, WeightBound, short_parts
from strategies.mandates.mandate import Impact, Mandate, Rows
from strategies.mandates.selection import Selection

LEAST_BUDGET = 1e-9  # with less, nothing can be traded whatever is decided


@dataclass(frozen=True, eq=False)
class Formulation:
    """One decision's limits and account, from which its `Mandate` is made.

    The variables are the weights, the amounts traded and the short parts, as far as needed.

    Attributes:
        costs: The costs that the objective charges, per bar. They name the assets on offer.
        held: The weights before the trade, or None if there is no trade to cap or to charge for.
        frozen: The holdings that are not on offer, as weights of the whole account.
        started: Whether there has been a first purchase, even if nothing is held.
        relative: Whether the scenarios end with a benchmark.
        proceeds: What the sale of leavers raises, in the units of ``held``.
    """

    limits: Limits
    costs: Costs
    held: np.ndarray | None = None
    frozen: Mapping[str, float] = field(default_factory=dict)
    started: bool = False
    relative: bool = False
    proceeds: float = 0.0

    @property
    def assets(self) -> pd.Index:
        return self.costs.assets

    @property
    def net(self) -> float:
        """What the weights should sum to."""
        net = float((self.limits.net - self._frozen.sum()) / self._budget)
        return net if self.limits.signed else max(net, 0)

    def mandate(self, net: float) -> Mandate:
        prices = {
            "weights": np.zeros(len(self.assets)),
            "traded": self.costs.trading,
            "short": self.costs.borrowing,
        }
        cost = np.concatenate([prices[name] for name in self.variables])
        rows = (*self.bounds, *self.definitions, *self._turnover_rows(net))
        impact = None
        if self.held is not None and self.costs.impact is not None:
            impact = Impact(self.costs.impact, self.held)
        mandate = Mandate(len(self.assets), rows, cost, net, self.limits.signed, self.relative)
        return replace(mandate, impact=impact, selection=self._selection(net))

    @property
    def weighs_trades(self) -> bool:
        """Whether the holdings before the trade bear on the decision."""
        return "traded" in self.variables or self.costs.impact is not None

    def charges(self, weights: np.ndarray) -> float:
        """What the objective includes for trading to these weights and for holding them short."""
        charges = self.costs.of_shorts(weights)
        if self.held is not None:
            charges += self.costs.of_trades(weights - self.held)
        return float(charges.sum())

    def within_turnover(self, net: float) -> float:
        """The sum of weights nearest to this one that the turnover cap lets the account reach."""
        if self._turnover is None or self.held is None:
            return net
        cap = self._turnover.cap / self._budget
        invested = self.held.sum()
        lowest = min(invested - cap, 1)  # repaying a loan comes before the cap
        highest = invested + cap + self._exempt(np.inf)
        return float(np.clip(net, lowest, highest))

    def at_rest(self) -> np.ndarray:
        """The variables if nothing is traded."""
        nothing = np.zeros(len(self.assets))
        held = nothing if self.held is None else self.held
        parts = {"weights": held, "traded": nothing, "short": short_parts(held)}
        return np.concatenate([parts[name] for name in self.variables])

    @cached_property
    def bounds(self) -> tuple[Rows, ...]:
        """The limits on where the account stands after the trade."""
        return tuple(map(self._restated, self._inequalities))

    @cached_property
    def definitions(self) -> tuple[Rows, ...]:
        """The rows that tie the other variables to the weights."""
        rows = []
        if self.held is not None and "traded" in self.variables:
            rows.append(Rows("", self._each(weights=1, traded=-1), self.held))
            rows.append(Rows("", self._each(weights=-1, traded=-1), -self.held))
        if "short" in self.variables:
            rows.append(Rows("", self._each(weights=-1, short=-1), np.zeros(len(self.assets))))
        return tuple(rows)

    @cached_property
    def variables(self) -> list[str]:
        names = ["weights"]
        if self.held is not None and (self._turnover or self.costs.trading.any()):
            names.append("traded")
        limits_shorts = any(each.on_shorts for each in self._inequalities)
        if self.limits.signed and (limits_shorts or self.costs.borrowing.any()):
            names.append("short")
        return names

    @cached_property
    def _inequalities(self) -> list[Inequality]:
        """The limits, over the assets on offer and then the frozen ones."""
        everything = self.assets
        if len(self._frozen):
            everything = everything.append(pd.Index(list(self.frozen)))
        offered = np.arange(len(everything)) < len(self.assets)
        return self.limits.inequalities(everything, offered)

    def _restated(self, inequality: Inequality) -> Rows:
        """A limit on the whole account, as rows over this decision's variables."""
        count = len(self.assets)
        matrix = inequality.on_weights
        bound = inequality.bound
        if len(self._frozen):
            taken = inequality.level(np.append(np.zeros(count), self._frozen))
            matrix = matrix[:, :count]
            bound = (bound - taken) / self._budget
        shape = len(bound), count * len(self.variables)
        matrix = sparse.csr_array((matrix.data, matrix.indices, matrix.indptr), shape)
        if inequality.on_shorts and "short" in self.variables:
            matrix += sparse.vstack([self._total(short=inequality.on_shorts)] * len(bound))
        return Rows(inequality.name, matrix, bound)

    def _selection(self, net: float) -> Selection | None:
        """Return the limits on which assets are held, or None if there are none.

        Each frozen holding takes one of the places that ``max_assets`` allows.
        """
        limits = self.limits
        if not limits.positions:
            return None
        most = len(self.assets)
        if limits.max_assets is not None:
            most = min(most, max(limits.max_assets.cap - MaxAssets.count(self._frozen), 0))
        least = 0.0 if limits.min_position is None else limits.min_position.size / self._budget
        if least and not limits.signed:
            most = min(most, int(max(net, 0) / least + 1e-9))
        sizes = [1.0] if self.held is None else [1.0, *np.abs(self.held)]
        for limit in limits.holdings:
            if limits.signed and isinstance(limit, WeightBound):
                sizes += [abs(value) / self._budget for value in limit.values]
        names = tuple(limit.name for limit in limits.positions)
        return Selection(names, most, np.full(len(self.assets), least), max(sizes), limits.signed)

    @property
    def _turnover(self) -> MaxTurnover | None:
        """Return the turnover cap of this decision, if it has one.

        The first purchase trades everything, whatever is bought, and has no cap.
        """
        if self.held is None or not (self.started or self.held.any()):
            return None
        return self.limits.turnover

    def _turnover_rows(self, net: float) -> tuple[Rows, ...]:
        if self._turnover is None or self.held is None:
            return ()
        loan = self.held.sum() - 1
        allowed = max(self._turnover.cap / self._budget, loan)
        exempt = self._exempt(net - self.held.sum())
        if exempt > LEAST_BUDGET:
            allowed += exempt
        return (Rows(self._turnover.name, self._total(traded=1), np.array([allowed])),)

    def _exempt(self, invested: float) -> float:
        """The part of a net purchase that the cap does not count, as a share of the budget."""
        assert self.held is not None
        account = np.append(self.held * self._budget, self._frozen)
        budget = self._budget
        return MaxTurnover.exempt(account, invested * budget, self.proceeds * budget) / budget

    def _each(self, **factors: float) -> sparse.csr_array:
        """A row per asset, with these factors on its own variables."""
        count = len(self.assets)
        blocks = np.array([self.variables.index(name) for name in factors])
        values = np.tile(np.array(list(factors.values()), dtype=float), count)
        columns = np.arange(count)[:, None] + count * blocks
        row_starts = len(blocks) * np.arange(count + 1)
        shape = count, count * len(self.variables)
        return sparse.csr_array((values, columns.ravel(), row_starts), shape)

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
