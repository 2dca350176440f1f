"""What an account held and earned at every close, in a form that is small to keep."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd

CASH = "cash"
COSTS = "costs"


class Positions(NamedTuple):
    """Each run of closes over which the shares of an asset stayed the same, by asset and date.

    A position that is closed ends with a run of one close and no shares, for its last price.

    Attributes:
        column: The asset's place among all the assets.
        start: The row of the account on which the run begins.
        length: The number of closes in the run.
        shares: What is held after the trades of each of those closes.
    """

    column: np.ndarray
    start: np.ndarray
    length: np.ndarray
    shares: np.ndarray

    def offsets(self) -> np.ndarray:
        """Return where each run begins when all their closes are put end to end, and the end."""
        return np.append(0, np.cumsum(self.length))

    def by_asset(self) -> Iterator[History]:
        """Yield the closes of each asset that was ever held."""
        offsets = self.offsets()
        firsts = np.flatnonzero(np.diff(self.column, prepend=-1))
        for first, stop in pairwise([*firsts, len(self.column)]):
            runs = slice(first, stop)
            cells = slice(offsets[first], offsets[stop])
            shifts = np.repeat(self.start[runs] - offsets[runs], self.length[runs])
            rows = np.arange(cells.start, cells.stop) + shifts
            shares = np.repeat(self.shares[runs], self.length[runs])
            yield History(self.column[first], cells, rows, shares)


class History(NamedTuple):
    """The closes of all of one asset's runs.

    Attributes:
        cells: Where they are among the closes of every asset, and so among a ledger's prices.
        rows: The row of the account for each.
    """

    column: int
    cells: slice
    rows: np.ndarray
    shares: np.ndarray


@dataclass(frozen=True, eq=False)
class Ledger:
    """The record from which a track's holdings and attribution are worked out on demand.

    It takes one number for each asset at each close at which it is held, and none for the others.

    Attributes:
        assets: Every asset of the run, held or not.
        prices: The price at each close of the ``positions``, end to end.
        account: A row for each close. The first only opens the account, and earns nothing.
            ``bar`` is the date of the return that the row belongs to, which several rows share if
            a comparison has compounded them. The rest is money: the ``opening`` value, the
            ``interest`` on cash, the ``costs`` of trades and shorts, the ``debt`` that a ruin
            left, and the ``value`` after the trades.
    """

    assets: pd.Index
    positions: Positions
    prices: np.ndarray
    account: pd.DataFrame

    @cached_property
    def held(self) -> pd.Index:
        """The assets that were held at some close."""
        return self.assets[np.unique(self.positions.column)]

    @cached_property
    def bars(self) -> pd.DatetimeIndex:
        """The date on which the account opened, and then those of its returns."""
        return pd.DatetimeIndex(self.account["bar"].unique(), name="date")

    @cached_property
    def holdings(self) -> pd.DataFrame:
        """The weight of each held asset at the close of each of the `bars`."""
        per_value = _reciprocal(self.account["value"].to_numpy())
        closes = np.flatnonzero(~self.account["bar"].duplicated(keep="last"))
        table = np.empty((len(self.held), len(closes)))
        for weights, own in zip(table, self.positions.by_asset(), strict=True):
            values = np.zeros(len(per_value))
            values[own.rows] = own.shares * self.prices[own.cells]
            weights[:] = (values * per_value)[closes]
        return pd.DataFrame(table.T, self.bars, self.held, copy=False)

    @cached_property
    def attribution(self) -> pd.DataFrame:
        """The part of each bar's return that is owed to each held asset, to cash and to costs."""
        names = [*self.held, self._unlike_any_asset(CASH), self._unlike_any_asset(COSTS)]
        table = np.empty((len(names), len(self.bars) - 1))
        for parts, (rows, gains) in zip(table, self._gains(), strict=True):
            by_bar = np.bincount(self._bar_of[rows], gains * self._scale[rows], len(self.bars))
            parts[:] = by_bar[1:]
        return pd.DataFrame(table.T, self.bars[1:], names, copy=False)

    def summed(self, factors: np.ndarray) -> np.ndarray:
        """Return ``factors @ attribution`` without making that frame. Each bar has one factor."""
        by_row = np.append(0, factors)[self._bar_of] * self._scale
        return np.array([gains @ by_row[rows] for rows, gains in self._gains()])

    def regrouped(self, bars: pd.Series, opened: pd.Timestamp) -> Ledger:
        """Return the ledger of some consecutive bars, on another calendar.

        Args:
            bars: For the date of each bar that is kept, the date of the bar that it goes into.
            opened: The new date of the close before them.
        """
        new_bars = self.account["bar"].map(bars)
        kept = np.flatnonzero(new_bars.notna())
        first = kept[0] - 1
        stop = kept[-1] + 1
        account = self.account.assign(bar=new_bars.fillna(opened)).iloc[first:stop]
        account.loc[account.index[0], ["opening", "interest", "costs", "debt"]] = 0.0

        old = self.positions
        start = np.maximum(old.start, first)
        length = np.minimum(old.start + old.length, stop) - start
        is_kept = (length > 0) & ((old.shares != 0) | (start > first))
        new = Positions(
            old.column[is_kept], start[is_kept] - first, length[is_kept], old.shares[is_kept]
        )
        sources = (old.offsets()[:-1] + start - old.start)[is_kept]
        cells = np.repeat(sources - new.offsets()[:-1], new.length)
        cells += np.arange(len(cells))
        return Ledger(self.assets, new, self.prices[cells], account)

    def _gains(self) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Yield some rows and the money made on each: for each held asset, for cash, for costs."""
        for own in self.positions.by_asset():
            # Before any gap in the rows there are no shares, so a move over the gap earns nothing.
            yield own.rows[1:], own.shares[:-1] * np.diff(self.prices[own.cells])
        rows = np.arange(len(self.account))
        yield rows, self.account["interest"].to_numpy()
        yield rows, -self.account["costs"].to_numpy()

    @cached_property
    def _bar_of(self) -> np.ndarray:
        """The place among the `bars` of each row of the account."""
        return self.bars.get_indexer(self.account["bar"])

    @cached_property
    def _scale(self) -> np.ndarray:
        """What one unit of money, made on each row, adds to the return of that row's bar.

        An account loses its equity and no more, so a debt shrinks every part of its row alike.
        """
        opening = self.account["opening"].to_numpy()
        borne = opening * _reciprocal(opening + self.account["debt"].to_numpy())
        first_of_bar = self._bar_of.searchsorted(self._bar_of)
        return borne * _reciprocal(opening[first_of_bar])

    def _unlike_any_asset(self, name: str) -> str:
        while name in self.assets:
            name = f"({name})"
        return name


def _reciprocal(money: np.ndarray) -> np.ndarray:
    """Return one over each amount, and zero for a closed account."""
    return np.divide(1, money, out=np.zeros(len(money)), where=money > 0)
