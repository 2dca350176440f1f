"""Limits on an account, a class to each.

A limit states its inequality once, on the weights of the whole account. The optimiser takes its
rows from that inequality, and the backtest and the orders check each trade against it. The
limits on which assets are held have no such inequality, and the optimiser gets them as a selection.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import ClassVar, Self

import numpy as np
import pandas as pd
from scipy import sparse

from strategies.errors import InputError
from strategies.options import Group, MandateOptions
from strategies.parameters import Unset, unknown

HELD = 1e-9  # of the account: a smaller weight is rounding, and no holding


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
        """Return the limit's rows over all these assets. A decision may trade the ``offered``."""

    def in_words(self, excess: float) -> str:
        """Describe an excess over the limit, for a message."""
        return _as_share(excess)


@dataclass(frozen=True)
class WeightBound(HoldingLimit):
    """One side of each asset's weight.

    Attributes:
        usual: The bound of an asset that has none of its own.
        own: The bounds of the assets that have their own, by name.
    """

    side: ClassVar[str]
    sign: ClassVar[int]
    usual: float
    own: Mapping[str, float] = field(default_factory=dict)

    @classmethod
    def of(cls, options: MandateOptions) -> Self:
        """Return the bound that the options set on this side.

        An asset's entry in ``bounds`` comes before ``min_weight`` or ``max_weight``.
        """
        name = f"{cls.side}_weight"
        given = getattr(options, name)
        rows = options.bounds or {}
        own = {asset: row[cls.side] for asset, row in rows.items() if cls.side in row}
        if isinstance(given, Mapping):
            return cls(MandateOptions.parameters[name].default, {**given, **own})
        return cls(given, own)

    @property
    def name(self) -> str:
        return f"{self.side}_weight " + ("by asset" if self.own else f"{self.usual:g}")

    @property
    def values(self) -> list[float]:
        return [self.usual, *self.own.values()]

    def for_assets(self, assets: pd.Index) -> np.ndarray:
        if not self.own:
            return np.full(len(assets), self.usual)
        return np.array([self.own.get(str(asset), self.usual) for asset in assets])

    def inequality(self, assets: pd.Index, offered: np.ndarray) -> Inequality:
        bounds = self.for_assets(assets)[offered]
        return Inequality(self.name, self.sign * _row_for_each(offered), self.sign * bounds)


class MinWeight(WeightBound):
    side = "min"
    sign = -1


class MaxWeight(WeightBound):
    side = "max"
    sign = 1


@dataclass(frozen=True)
class GroupBound(HoldingLimit):
    """One side of a group's weight, or of its exposure if it has loadings.

    The row is divided by the largest loading. It is then on the scale of a weight, as every
    tolerance expects.
    """

    side: ClassVar[str]
    sign: ClassVar[int]
    group: Group

    @property
    def bound(self) -> float:
        return getattr(self.group, self.side)

    @property
    def name(self) -> str:
        return f"the {self.side} {self.bound:g} of group {self.group.label!r}"

    def inequality(self, assets: pd.Index, offered: np.ndarray) -> Inequality:
        row = np.array([self._loadings.get(name, 0.0) for name in assets.astype(str).tolist()])
        factor = self.sign / self._unit
        bound = np.array([factor * self.bound])
        return Inequality(self.name, sparse.csr_array([factor * row]), bound)

    def in_words(self, excess: float) -> str:
        if self.group.loading is None:
            return super().in_words(excess)
        return f"{excess * self._unit:.3g}"

    @cached_property
    def _loadings(self) -> dict[str, float]:
        if not isinstance(self.group.loading, tuple):
            return dict.fromkeys(self.group.assets, 1.0)
        return dict(zip(self.group.assets, self.group.loading, strict=True))

    @cached_property
    def _unit(self) -> float:
        return max(map(abs, self._loadings.values()), default=0.0) or 1.0


class GroupMin(GroupBound):
    side = "min"
    sign = -1


class GroupMax(GroupBound):
    side = "max"
    sign = 1


@dataclass(frozen=True)
class MaxGross(HoldingLimit):
    """A cap on the sum of the absolute weights, which is their sum plus twice their short parts."""

    bound: float

    @property
    def name(self) -> str:
        return f"max_gross {self.bound:g}"

    def inequality(self, assets: pd.Index, offered: np.ndarray) -> Inequality:
        total = sparse.csr_array(np.ones((1, len(assets))))
        return Inequality(self.name, total, np.array([self.bound]), on_shorts=2.0)


class PositionLimit(ABC):
    """A limit on which assets are held. It is not convex, and so has no rows."""

    @property
    @abstractmethod
    def name(self) -> str:
        """The limit as messages call it."""

    @abstractmethod
    def excess(self, weights: np.ndarray, offered: np.ndarray) -> float:
        """Return how far an account is past the limit. It is negative if there is room."""

    @abstractmethod
    def offenders(self, before: np.ndarray, after: np.ndarray, aim: np.ndarray) -> np.ndarray:
        """The assets whose trades must wait, if only part of the way to an aim can be gone."""

    def in_words(self, excess: float) -> str:
        return _as_share(excess)


@dataclass(frozen=True)
class MaxAssets(PositionLimit):
    """A cap on the number of holdings, long or short. Halted ones count."""

    cap: int

    @property
    def name(self) -> str:
        return f"max_assets {self.cap}"

    @staticmethod
    def count(weights: np.ndarray) -> int:
        return int(np.count_nonzero(np.abs(weights) > HELD))

    def excess(self, weights: np.ndarray, offered: np.ndarray) -> float:
        return self.count(weights) - self.cap if self.cap < len(weights) else -np.inf

    def offenders(self, before: np.ndarray, after: np.ndarray, aim: np.ndarray) -> np.ndarray:
        """The smallest of the new positions, for which no sale has made room yet."""
        extra = self.count(after) - max(self.cap, self.count(before), self.count(aim))
        opened = np.flatnonzero((np.abs(before) <= HELD) & (np.abs(after) > HELD))
        return opened[np.argsort(np.abs(after[opened]), kind="stable")][: max(extra, 0)]

    def in_words(self, excess: float) -> str:
        return f"{excess:.0f} holding" + ("s" if excess > 1 else "")


@dataclass(frozen=True)
class MinPosition(PositionLimit):
    """The least absolute weight of a holding. One that cannot be traded is as it is."""

    size: float

    @property
    def name(self) -> str:
        return f"min_position {self.size:g}"

    def excess(self, weights: np.ndarray, offered: np.ndarray) -> float:
        sizes = np.abs(weights[offered])
        return float(self.size - sizes[sizes > HELD].min(initial=np.inf))

    def offenders(self, before: np.ndarray, after: np.ndarray, aim: np.ndarray) -> np.ndarray:
        """Return the assets that a partial fill would leave below ``min_position``.

        A holding that was already below it, or is meant to be, offends only if it ends smaller
        still.
        """
        least = np.full(len(after), self.size)
        for weights in (before, aim):
            least = np.where(np.abs(weights) > HELD, np.minimum(least, np.abs(weights)), least)
        return np.flatnonzero((np.abs(after) > HELD) & (np.abs(after) < least - 100 * HELD))


@dataclass(frozen=True)
class MaxTurnover:
    """A cap on purchases plus sales. Investing idle cash does not count toward it."""

    cap: float

    @property
    def name(self) -> str:
        return f"max_turnover {self.cap:g}"

    @staticmethod
    def exempt(before: np.ndarray, invested: float, proceeds: float = 0.0) -> float:
        """The part of a net purchase that idle cash pays for. The proceeds of shorts are owed.

        Args:
            before: The weights, without the holdings that must be sold.
            proceeds: What the sale of those raises, which is always idle.
        """
        idle = max(1 - before.clip(min=0).sum(), proceeds)
        return float(max(min(invested, idle), 0))

    @classmethod
    def counted(cls, before: np.ndarray, after: np.ndarray, proceeds: float = 0.0) -> float:
        """The turnover of a trade that counts toward the cap."""
        step = after - before
        return float(np.abs(step).sum() - cls.exempt(before, step.sum(), proceeds))


@dataclass(frozen=True)
class Limits:
    """All that a strategy promises of its account.

    Attributes:
        net: The sum of the weights.
        signed: Whether a weight may be negative.
        holdings: The linear limits that can bind: on each weight, on groups and on gross exposure.
        turnover: The cap on a rebalance's buys plus sells, if there is one.
        groups: Every group, whether or not its bounds can bind.
        min_return: A floor on the scenarios' mean return, which only the optimiser can judge.
        bounded: The assets that have bounds of their own, whether or not those can bind.
        max_assets: The cap on the number of holdings, if there is one.
        min_position: The least size of a holding, if there is one.
    """

    net: float = 1.0
    signed: bool = False
    holdings: tuple[HoldingLimit, ...] = ()
    turnover: MaxTurnover | None = None
    groups: tuple[Group, ...] = ()
    min_return: float | None = None
    bounded: tuple[str, ...] = ()
    max_assets: MaxAssets | None = None
    min_position: MinPosition | None = None

    @classmethod
    def of(cls, options: MandateOptions) -> Limits:
        """Return the limits that a strategy's parameters set.

        Without shorts, every weight is between 0 and 1, so bounds beyond those are left out.

        Args:
            options: A strategy that has the parameters of a mandate, such as ``max_weight``.
        """
        floors = MinWeight.of(options)
        ceilings = MaxWeight.of(options)
        signed = min(floors.values) < 0

        def is_floor(bound: float) -> bool:
            return not isinstance(bound, Unset) and (signed or bound > 0)

        def is_ceiling(bound: float) -> bool:
            return not isinstance(bound, Unset) and (signed or bound < 1)

        holdings: list[HoldingLimit] = []
        if any(map(is_floor, floors.values)):
            holdings.append(floors)
        if any(map(is_ceiling, ceilings.values)):
            holdings.append(ceilings)
        for group in options.groups:
            if group.loading is not None:
                sides = (GroupMin(group), GroupMax(group))
                holdings += [side for side in sides if not isinstance(side.bound, Unset)]
                continue
            if is_floor(group.min):
                holdings.append(GroupMin(group))
            if is_ceiling(group.max):
                holdings.append(GroupMax(group))
        if options.max_gross is not None and is_ceiling(options.max_gross):
            holdings.append(MaxGross(options.max_gross))
        turnover = None if options.max_turnover is None else MaxTurnover(options.max_turnover)
        return cls(
            net=options.net,
            signed=signed,
            holdings=tuple(holdings),
            turnover=turnover,
            groups=options.groups,
            min_return=options.min_return,
            bounded=tuple({**floors.own, **ceilings.own}),
            max_assets=None if options.max_assets is None else MaxAssets(options.max_assets),
            min_position=MinPosition(options.min_position) if options.min_position else None,
        )

    @property
    def positions(self) -> list[PositionLimit]:
        """The limits on which assets are held: any ``max_assets`` and ``min_position``."""
        return [limit for limit in (self.max_assets, self.min_position) if limit is not None]

    @property
    def restrict_trades(self) -> bool:
        """Whether there is anything to check a trade against."""
        return bool(self.holdings or self.positions or self.turnover or self.net != 1)

    def inequalities(self, assets: pd.Index, offered: np.ndarray) -> list[Inequality]:
        """Return each of the limits in ``holdings`` as an inequality on the weights.

        Args:
            assets: The names of all the account's assets.
            offered: Whether each asset can be traded.
        """
        return [limit.inequality(assets, offered) for limit in self.holdings]

    def in_words(self, name: str, excess: float) -> str:
        """Return an excess over a limit in words, for a message.

        Args:
            name: The limit's name, such as ``max_weight``.
            excess: By how much the limit is exceeded.
        """
        limits: list[HoldingLimit | PositionLimit] = [*self.holdings, *self.positions]
        for limit in limits:
            if limit.name == name:
                return limit.in_words(excess)
        return _as_share(excess)

    def require_members(self, assets: pd.Index) -> None:
        """Raise `InputError` if a group or a bound names an unknown asset.

        Args:
            assets: The names of the known assets.
        """
        named = [(f"Group {group.label!r}", group.assets) for group in self.groups]
        if self.bounded:
            named.append(("The bounds by asset", self.bounded))
        for owner, members in named:
            names = assets.astype(str)
            for member in members:
                if member not in names:
                    raise InputError(f"{owner}: {unknown('asset', member, names)}")


def _as_share(excess: float) -> str:
    return f"{excess:.2%} of the account"


def _row_for_each(offered: np.ndarray) -> sparse.csr_array:
    columns = np.flatnonzero(offered)
    count = len(columns)
    return sparse.csr_array((np.ones(count), columns, np.arange(count + 1)), (count, len(offered)))
