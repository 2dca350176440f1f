"""A mandate as linear constraints, in the one form that every solver takes."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from strategies.base import Strategy
from strategies.errors import InputError, MandateError
from strategies.options import Group, MandateOptions
from strategies.parameters import unknown
from strategies.solvers.highs import is_feasible

DUST = 1e-7  # interior-point solvers return weights up to this size in place of zero


@dataclass(frozen=True, eq=False)
class Limit:
    """The rows ``matrix @ v <= bound`` of one limit. An unnamed one only defines variables."""

    name: str
    matrix: sparse.csr_array
    bound: np.ndarray


@dataclass(frozen=True, eq=False)
class Mandate:
    """The feasible portfolios: ``v >= 0``, ``sum(x) = 1`` and every limit.

    ``v`` is the weights x, followed by the amounts traded if a limit or a cost needs them.
    ``cost @ v`` is charged in the objective.
    """

    assets: int
    limits: tuple[Limit, ...]
    cost: np.ndarray

    @cached_property
    def rows(self) -> tuple[sparse.csr_array, np.ndarray]:
        """All the limits, stacked."""
        if not self.limits:
            return sparse.csr_array((0, len(self.cost))), np.zeros(0)
        matrix = sparse.vstack([limit.matrix for limit in self.limits], format="csr")
        return matrix, np.concatenate([limit.bound for limit in self.limits])

    def in_cvxpy(self) -> tuple[Any, Any, list[Any]]:
        """The weights, the trading cost and the constraints, as cvxpy objects."""
        import cvxpy as cp

        v = cp.Variable(len(self.cost), nonneg=True)
        x = v[: self.assets]
        constraints = [cp.sum(x) == 1, *(lim.matrix @ v <= lim.bound for lim in self.limits)]
        return x, self.cost @ v, constraints

    def conflict(self) -> list[str]:
        """A set of limits that cannot be met together, none of them spare. Empty if all can."""

        def feasible(limits: Iterable[Limit]) -> bool:
            return is_feasible(*Mandate(self.assets, tuple(limits), self.cost).rows, self.assets)

        if not self.limits or feasible(self.limits):
            return []
        needed = list(self.limits)
        for limit in self.limits:
            if limit.name and not feasible(other for other in needed if other is not limit):
                needed.remove(limit)
        return [limit.name for limit in needed if limit.name]


def tidy(weights: np.ndarray) -> np.ndarray:
    """A solver's weights without its rounding dust."""
    weights = np.where(weights < DUST, 0.0, weights)
    return weights / weights.sum()


class MandatedStrategy(MandateOptions, Strategy):
    """A strategy that optimises within weight limits, group limits and a turnover cap."""

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.min_weight > self.max_weight:
            raise MandateError(
                f"min_weight {self.min_weight:g} is above max_weight {self.max_weight:g}. "
                "Lower the one or raise the other."
            )
        if not all(isinstance(group, Group) for group in self.groups):
            raise InputError("groups must be Group objects, as backtest.read_groups(path) gives.")

    @property
    def needs_held(self) -> bool:
        return self.max_turnover is not None

    def check_mandate(self, assets: pd.Index, investable: Iterable[pd.Index]) -> None:
        """Refuse unknown group members, and limits that none of the investable sets can meet."""
        for group in self.groups:
            for member in group.assets:
                if member not in assets:
                    raise InputError(f"Group {group.label!r}: {unknown('asset', member, assets)}")
        errors = []
        for each in investable:
            try:
                self._mandate(each)
            except MandateError as error:
                errors.append(error)
            else:
                return
        raise errors[-1]

    def _mandate(
        self, assets: pd.Index, held: pd.Series | None = None, trade_cost: float = 0.0
    ) -> Mandate:
        m = len(assets)
        start = _aligned(held, assets)
        # The first purchase trades everything, whatever is bought, so no cap applies to it.
        capped = self.max_turnover is not None and start.any()
        trades = capped or (trade_cost > 0 and held is not None)
        width = 2 * m if trades else m
        limits = list(self._weight_limits(assets, width))
        if trades:
            x, traded = (sparse.eye_array(m, width, k=k, format="csr") for k in (0, m))
            limits += [Limit("", x - traded, start), Limit("", -x - traded, -start)]
        if capped:
            total = sparse.csr_array([np.repeat([0.0, 1.0], m)])
            name = f"max_turnover {self.max_turnover:g}"
            limits.append(Limit(name, total, np.array([self.max_turnover])))
        mandate = Mandate(m, tuple(limits), np.repeat([0.0, trade_cost], [m, width - m]))
        if conflict := mandate.conflict():
            raise MandateError(
                f"No fully invested portfolio of the {m} investable assets meets "
                f"{' together with '.join(conflict)}. Loosen "
                f"{'one of these limits' if len(conflict) > 1 else 'that limit'}."
            )
        return mandate

    def _weight_limits(self, assets: pd.Index, width: int) -> Iterator[Limit]:
        def between(name: str, rows: sparse.csr_array, low: float, high: float) -> Iterator[Limit]:
            ones = np.ones(rows.shape[0])
            if low > 0:
                yield Limit(name.format("min", low), -rows, -low * ones)
            if high < 1:
                yield Limit(name.format("max", high), rows, high * ones)

        each = sparse.eye_array(len(assets), width, format="csr")
        yield from between("{}_weight {:g}", each, self.min_weight, self.max_weight)
        for group in self.groups:
            members = sparse.csr_array([assets.isin(group.assets).astype(float)]) @ each
            label = repr(group.label).replace("{", "{{").replace("}", "}}")
            yield from between("the {} {:g} of group " + label, members, group.min, group.max)


def _aligned(held: pd.Series | None, assets: pd.Index) -> np.ndarray:
    if held is None:
        return np.zeros(len(assets))
    held = pd.Series(held, dtype=float)
    strangers = held.index[held != 0].difference(assets)
    if len(strangers):
        raise InputError(f"held names {strangers[0]!r}, which is not a column of returns.")
    if not (held >= 0).all() or held.sum() > 1 + 1e-6:
        raise InputError("held must be long-only weights that sum to at most 1.")
    return held.reindex(assets, fill_value=0.0).to_numpy()
