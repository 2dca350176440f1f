"""Solving for a few assets at a time, and proving that the others would not help.

The assets left out keep their weights in a feasible portfolio, the anchor. With any benchmark they
make one fixed position, so the smaller problem is again a mandate, relative to that position. Its
optimum is that of the whole if the objective's gradient there gains nothing by moving them.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from strategies.backends.highs import Polyhedron
from strategies.errors import SolveError
from strategies.mandates.mandate import Mandate, Rows

FEW = 40  # with no more assets than this, leaving some out saves nothing
FIRST = 25  # the size of a first working set, and the least number that may join it at once
STEP = 1e-5  # how far a weight left out may move, to see whether it wants to
STILL = 1e-10  # a weight that moves by less has not moved
NO_OWNER = -1  # marks a variable that is never left out


@dataclass(frozen=True, eq=False)
class Part:
    """The smaller problem in a working set's assets, with the other weights fixed.

    Attributes:
        mandate: Its mandate, which is relative to ``benchmark`` if there is one.
        assets: Its assets' places in the whole.
        benchmark: A weight for each column of the whole's returns: minus the fixed position.
        fixed: The whole's weights, with zeros for ``assets``.
        cost: What the fixed weights add to the objective by the mandate's cost.
    """

    mandate: Mandate
    assets: np.ndarray
    benchmark: np.ndarray | None
    fixed: np.ndarray
    cost: float

    def returns(self, returns: np.ndarray) -> np.ndarray:
        """The whole's returns, in the part's columns."""
        own = returns[..., self.assets]
        if self.benchmark is None:
            return own
        return np.concatenate([own, (returns @ self.benchmark)[..., None]], axis=-1)

    def weights(self, v: np.ndarray) -> np.ndarray:
        """The whole's weights at the part's variables."""
        weights = self.fixed.copy()
        weights[self.assets] = v[: len(self.assets)]
        return weights

    def exposures(self, own: np.ndarray) -> np.ndarray:
        """A weight for each of the whole's columns, from one for each of the part's."""
        whole = np.zeros(len(self.fixed)) if self.benchmark is None else own[-1] * self.benchmark
        whole[self.assets] = own[: len(self.assets)]
        return whole


class WorkingSet:
    """The assets whose weights are being solved for: all of them, until it is started."""

    def __init__(self, mandate: Mandate) -> None:
        self.mandate = mandate
        self.chosen = np.ones(mandate.assets, dtype=bool)
        self.anchor = np.zeros(len(mandate.cost))

    def start(self, scores: np.ndarray, size: int, last: np.ndarray | None = None) -> None:
        """Choose the ``size`` assets of least score.

        Scores know nothing of limits. So under limits, the assets that the ``last`` optimum moved
        off the anchor are chosen too.
        """
        mandate = self.mandate
        m = mandate.assets
        if m <= FEW or (mandate.signed and not mandate.limits):
            return
        if not mandate.is_linear:  # impact, for one, moves nearly every weight a little
            return
        ranks = np.argsort(np.argsort(scores))
        self.chosen = ranks < size
        if not mandate.limits:
            return
        if last is None:
            # Helpers are dear, so that the anchor trades and shorts no more than it must.
            helper_costs = np.full(len(mandate.cost) - m, 10)
            self.anchor = self._lowest(np.append(ranks / m, helper_costs))
            if mandate.signed:  # with no cap on its shorts, the anchor is far from any optimum
                self.chosen |= np.abs(self.anchor[:m]) > STILL
        else:
            self.chosen |= np.abs(last - self.anchor[:m]) > STEP / 10

    def part(self) -> Part:
        """The smaller problem, in the assets chosen so far."""
        mandate = self.mandate
        m = mandate.assets
        assets = np.flatnonzero(self.chosen)
        fixed = np.zeros(len(mandate.cost))
        limits = mandate.limits
        cost = mandate.cost
        if len(assets) < m:
            kept = (self._owners == NO_OWNER) | self.chosen[self._owners]
            fixed = np.where(kept, 0.0, self.anchor)
            cost = cost[kept]
            if limits:
                matrix, bounds = mandate.rows
                own = matrix[:, kept]
                used = np.diff(own.indptr) > 0
                limits = (Rows("", own[used], (bounds - matrix @ fixed)[used]),)
        benchmark = -mandate.exposures(fixed[:m])
        relative = bool(benchmark.any())
        if len(assets) < m:
            net = mandate.net - fixed[:m].sum()
            mandate = Mandate(len(assets), limits, cost, net, mandate.signed, relative)
        charged = float(self.mandate.cost @ fixed)
        return Part(mandate, assets, benchmark if relative else None, fixed[:m], charged)

    def revise(self, weights: np.ndarray, gradient: np.ndarray) -> bool:
        """Admit the assets that would lower the objective. False if there are none.

        Args:
            weights: The optimum of the last `part`.
            gradient: The objective's gradient in v that its multipliers give, costs included.
        """
        if self.chosen.all():
            return False
        if self.mandate.limits:
            gains = self._gains_within_limits(gradient)
        else:
            gains = self._gains(weights, gradient)
        gains[self.chosen] = -np.inf
        wanted = np.count_nonzero(gains > 0)
        if not wanted:
            return False
        # The runners-up are the likeliest to be wanted next, so they go in too.
        most = max(FIRST, np.count_nonzero(self.chosen))
        count = min(wanted + wanted // 2 + 6, most)
        self.chosen[np.argsort(-gains)[:count]] = True
        return True

    def _gains(self, weights: np.ndarray, gradient: np.ndarray) -> np.ndarray:
        """How fast the objective falls as each asset takes weight from the portfolio."""
        gradient = gradient[: len(weights)]
        return gradient @ weights / (self.mandate.net or 1) - gradient

    def _gains_within_limits(self, gradient: np.ndarray) -> np.ndarray:
        """Return how fast the objective falls as each asset takes weight, under the limits.

        A linear program finds this, in which the assets left out may take a small step.
        """
        m = self.mandate.assets
        room = np.full(len(gradient), np.inf)
        room[:m][~self.chosen] = STEP
        self._polyhedron.confine(self.anchor - room, self.anchor + room)
        steps = np.abs(self._lowest(gradient) - self.anchor)[:m]
        wanted = (steps > STILL) & ~self.chosen
        rates = np.abs(self._polyhedron.reduced_costs()[:m])
        # The others come closer to being wanted as their gradient nears that of one that is.
        gaps = np.abs(gradient[:m, None] - gradient[:m][wanted]).min(axis=1, initial=np.inf)
        return np.where(wanted, STILL + rates, -gaps)

    def _lowest(self, cost: np.ndarray) -> np.ndarray:
        v = self._polyhedron.lowest(cost)
        if v is None:
            raise SolveError("HiGHS: Infeasible")
        return v

    @cached_property
    def _polyhedron(self) -> Polyhedron:
        return self.mandate.in_highs()

    @cached_property
    def _owners(self) -> np.ndarray:
        """For each variable, the asset that it is left out with, or `NO_OWNER`.

        A helper goes with an asset if that asset's weight alone holds it up, and nothing gains by
        raising it. It is then best at its least, where the anchor has it.
        """
        mandate = self.mandate
        m = mandate.assets
        helpers = len(mandate.cost) - m
        owners = np.append(np.arange(m), np.full(helpers, NO_OWNER))
        if not helpers:
            return owners
        matrix, _ = mandate.rows
        entries = matrix.tocoo()
        holds_up = (entries.col >= m) & (entries.data < 0)
        row = entries.row[holds_up]
        helper = entries.col[holds_up]

        # An asset holds a helper up alone if the row has no entries but those two.
        start, stop = matrix.indptr[row], matrix.indptr[row + 1]
        other = np.minimum(matrix.indices[start], matrix.indices[stop - 1])
        alone = (stop - start == 2) & (other < m)
        holder = np.where(alone, other, NO_OWNER)
        owners[helper] = holder

        disputed = owners[helper] != holder  # another of its rows names a different holder
        owners[helper[disputed]] = NO_OWNER
        rewarded = mandate.cost[m:] < 0
        owners[m:][rewarded] = NO_OWNER
        return owners


class Scale:
    """A unit for the objective that follows the optimum down, when that holds quiet assets.

    Beside coins, a stablecoin's risk is below a solver's tolerance in the unit of the rest.
    """

    def __init__(self) -> None:
        self.unit = 1.0

    def sizes(self, part: Part, risks: np.ndarray, others: int) -> np.ndarray | None:
        """Likely sizes of the part's variables, and then of some others that are losses."""
        if self.unit == 1:
            return None
        weights = self.unit / np.maximum(risks[part.assets], self.unit)
        helpers = np.ones(len(part.mandate.cost) - len(weights))
        return np.concatenate([weights, helpers, np.full(others, self.unit)])

    def revise(self, exposures: np.ndarray, risks: np.ndarray) -> bool:
        """Follow a solution, given each column's risk. False if the unit already suits it."""
        quietest = risks[risks > 1e-9].min(initial=1.0)
        held = float(np.abs(exposures) @ risks)
        unit = min(max(held, quietest), 1.0)
        if unit > self.unit / 30:
            return False
        self.unit = unit
        return True
