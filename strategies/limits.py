"""Limits on an account, a class to each.

A limit states its inequality once, on the weights of the whole account. The optimiser takes its
rows from that inequality, and the backtest and the orders check each trade against it.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse

from strategies.errors import InputError
from strategies.options import Group, MandateOptions
from strategies.parameters import Unset, unknown


def short_parts(weights: np.ndarray) -> np.ndarray:
    """The size of each short position, and zero for a long one."""
    return np.maximum(-weights, 0)


@dataclass(frozen=True, eq=False)
class Inequality:
    """``on_weights @ w + on_shorts * sum(short_parts(w)) <= bound``, for account weights w."""

    name: str
    on_weights: sparse.csr_array
    bound: np.ndarray
    on_shorts: float = 0.0

    def level(self, weights: np.ndarray) -> np.ndarray:
        """The left side of each row."""
        return self.on_weights @ weights + self.on_shorts * short_parts(weights).sum()

    def excess(self, weights: np.ndarray) -> float:
        """How far the worst row is past its bound. Negative if every row has room."""
        return float((self.level(weights) - self.bound).max(initial=-np.inf))

    def effects(self, weights: np.ndarray, step: np.ndarray) -> sparse.csr_array:
        """What each asset's step adds to each row. Part of a step adds at most that part of it."""
        effects = (self.on_weights * step).tocsr()
        if self.on_shorts:
            more_short = short_parts(weights + step) - short_parts(weights)
            effects += sparse.csr_array(np.tile(self.on_shorts * more_short, (len(self.bound), 1)))
        return effects


class HoldingLimit(ABC):
    """A limit on where the account stands after a trade."""

    @property
    @abstractmethod
    def name(self) -> str:
        """The limit as messages call it."""

    @abstractmethod
    def inequality(self, assets: pd.Index, offered: np.ndarray) -> Inequality:
        """Its rows over all these assets, of which a decision may trade the ``offered`` ones."""


@dataclass(frozen=True)
class MinWeight(HoldingLimit):
    bound: float

    @property
    def name(self) -> str:
        return f"min_weight {self.bound:g}"

    def inequality(self, assets: pd.Index, offered: np.ndarray) -> Inequality:
        rows = _row_for_each(offered)
        return Inequality(self.name, -rows, np.full(rows.shape[0], -self.bound))


@dataclass(frozen=True)
class MaxWeight(HoldingLimit):
    bound: float

    @property
    def name(self) -> str:
        return f"max_weight {self.bound:g}"

    def inequality(self, assets: pd.Index, offered: np.ndarray) -> Inequality:
        rows = _row_for_each(offered)
        return Inequality(self.name, rows, np.full(rows.shape[0], self.bound))


@dataclass(frozen=True)
class GroupMin(HoldingLimit):
    group: Group

    @property
    def name(self) -> str:
        return f"the min {self.group.min:g} of group {self.group.label!r}"

    def inequality(self, assets: pd.Index, offered: np.ndarray) -> Inequality:
        return Inequality(self.name, -_row_for(self.group, assets), np.array([-self.group.min]))


@dataclass(frozen=True)
class GroupMax(HoldingLimit):
    group: Group

    @property
    def name(self) -> str:
        return f"the max {self.group.max:g} of group {self.group.label!r}"

    def inequality(self, assets: pd.Index, offered: np.ndarray) -> Inequality:
        return Inequality(self.name, _row_for(self.group, assets), np.array([self.group.max]))


@dataclass(frozen=True)
class MaxGross(HoldingLimit):
    """The sum of the absolute weights is their sum plus twice their short parts."""

    bound: float

    @property
    def name(self) -> str:
        return f"max_gross {self.bound:g}"

    def inequality(self, assets: pd.Index, offered: np.ndarray) -> Inequality:
        total = sparse.csr_array(np.ones((1, len(assets))))
        return Inequality(self.name, total, np.array([self.bound]), on_shorts=2.0)


@dataclass(frozen=True)
class MaxTurnover:
    """A cap on purchases plus sales. Investing idle cash does not count toward it."""

    cap: float

    @property
    def name(self) -> str:
        return f"max_turnover {self.cap:g}"

    @staticmethod
    def exempt(before: np.ndarray, invested: float) -> float:
        """The part of a net purchase that idle cash pays for. The proceeds of shorts are owed."""
        idle = 1 - before.clip(min=0).sum()
        return float(max(min(invested, idle), 0))

    @classmethod
    def counted(cls, before: np.ndarray, after: np.ndarray) -> float:
        """The turnover of a trade that counts toward the cap."""
        step = after - before
        return float(np.abs(step).sum() - cls.exempt(before, step.sum()))


@dataclass(frozen=True)
class Limits:
    """All that a strategy promises of its account.

    Attributes:
        net: The sum of the weights.
        signed: Whether a weight may be negative.
        groups: Every group, whether or not its bounds can bind.
        min_return: A floor on the scenarios' mean return, which only the optimiser can judge.
    """

    net: float = 1.0
    signed: bool = False
    holdings: tuple[HoldingLimit, ...] = ()
    turnover: MaxTurnover | None = None
    groups: tuple[Group, ...] = ()
    min_return: float | None = None

    @classmethod
    def of(cls, options: MandateOptions) -> Limits:
        """Without shorts, every weight is between 0 and 1, so bounds beyond those are left out."""
        signed = options.min_weight < 0

        def is_floor(bound: float) -> bool:
            return not isinstance(bound, Unset) and (signed or bound > 0)

        def is_ceiling(bound: float) -> bool:
            return not isinstance(bound, Unset) and (signed or bound < 1)

        holdings: list[HoldingLimit] = []
        if is_floor(options.min_weight):
            holdings.append(MinWeight(options.min_weight))
        if is_ceiling(options.max_weight):
            holdings.append(MaxWeight(options.max_weight))
        for group in options.groups:
            if is_floor(group.min):
                holdings.append(GroupMin(group))
            if is_ceiling(group.max):
                holdings.append(GroupMax(group))
        if options.max_gross is not None and is_ceiling(options.max_gross):
            holdings.append(MaxGross(options.max_gross))
        turnover = None if options.max_turnover is None else MaxTurnover(options.max_turnover)
        return cls(
            options.net, signed, tuple(holdings), turnover, options.groups, options.min_return
        )

    @property
    def restrict_trades(self) -> bool:
        """Whether there is anything to check a trade against."""
        return bool(self.holdings or self.turnover or self.net != 1)

    def inequalities(self, assets: pd.Index, offered: np.ndarray) -> list[Inequality]:
        return [limit.inequality(assets, offered) for limit in self.holdings]

    def require_members(self, assets: pd.Index) -> None:
        """Refuse a group that names an asset which is not among these."""
        for group in self.groups:
            names = assets.astype(str)
            for member in group.assets:
                if member not in names:
                    raise InputError(f"Group {group.label!r}: {unknown('asset', member, names)}")


def _row_for_each(offered: np.ndarray) -> sparse.csr_array:
    columns = np.flatnonzero(offered)
    count = len(columns)
    return sparse.csr_array((np.ones(count), columns, np.arange(count + 1)), (count, len(offered)))


def _row_for(group: Group, assets: pd.Index) -> sparse.csr_array:
    return sparse.csr_array([assets.astype(str).isin(group.assets).astype(float)])
