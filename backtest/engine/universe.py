"""Which assets exist, trade and can be chosen at each bar, judged from the past alone."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from backtest.engine.dated import AsOf
from data_loaders.dated.table import DatedTable

CLOSED_AT_MOST = np.timedelta64(4, "D")  # a weekend and a holiday; a longer silence is a halt


@dataclass(frozen=True, eq=False)
class Span:
    """One window: the returns of the bars ``first`` to ``bar``, of the investable ``columns``.

    Attributes:
        dates: The labels of those bars.
        assets: The names of those columns.
    """

    first: int
    bar: int
    columns: np.ndarray
    dates: pd.DatetimeIndex
    assets: pd.Index
    is_full: bool = True  # if not, it is one bar, for which an asset may have no return yet


class Universe:
    """Prices by bar and asset. Row t of every table here depends only on rows up to t.

    An asset is alive from its first quote until it has had none for ``delist_after`` bars. If it
    is quoted again after that, it starts anew, with no history.

    Attributes:
        dates: The bars' labels.
        closes: The day on which each bar closes. Whatever else has a date is matched to these.
        quoted: Whether an asset has a price that is not stale, and so can be traded.
        marks: An asset's last price. A halt therefore shows as returns of zero, and then one move.
        dies: Whether this is the bar on which an asset is written off.
        member: Whether an asset may be held. Without a table of members, every asset may.
    """

    def __init__(
        self,
        prices: pd.DataFrame,
        delist_after: int,
        stale: pd.DataFrame | None = None,
        members: DatedTable | None = None,
        closes: pd.DatetimeIndex | None = None,
    ) -> None:
        self.dates = pd.DatetimeIndex(prices.index)
        self.closes = self.dates if closes is None else closes
        self.assets = prices.columns
        priced = prices.notna().to_numpy()
        self.quoted = priced if stale is None else priced & ~stale.to_numpy()[: len(prices)]
        self.marks = np.ascontiguousarray(prices.ffill().fillna(1.0))
        bars = np.arange(len(prices), dtype=np.int32)[:, None]
        self.last_quote = np.maximum.accumulate(np.where(priced, bars, -1))
        self.alive = (self.last_quote >= 0) & (bars - self.last_quote < delist_after)
        was_alive = np.vstack([np.zeros_like(self.alive[:1]), self.alive[:-1]])
        self.dies = was_alive & ~self.alive
        self.born = np.maximum.accumulate(np.where(self.alive & ~was_alive, bars, 0))
        self.member = np.broadcast_to(True, priced.shape)
        if members is not None:
            self.member = AsOf(members, self.dates, self.closes).on_every_bar(self.assets) > 0
        self._days = self.closes.to_numpy()
        self._write_offs = np.append(np.flatnonzero(self.dies.any(axis=1)), len(prices))

    @cached_property
    def moves(self) -> np.ndarray:
        """Each asset's returns, with that of bar t + 1 in row t.

        They mean nothing until the asset is born.
        """
        return self.marks[1:] / self.marks[:-1] - 1

    def trading(self, bar: int) -> np.ndarray:
        """The assets that are alive and not halted. Their market may be closed for the day."""
        last = self.last_quote[bar]
        recent = self._days[bar] - self._days[last] <= CLOSED_AT_MOST
        return self.alive[bar] & recent & self.quoted[last, np.arange(len(last))]

    def seasoned(self, bar: int, window: int) -> np.ndarray:
        """The assets that are alive and have a full window, halted or not."""
        return self.alive[bar] & (bar - self.born[bar] >= window)

    def next_write_off(self, bar: int) -> int:
        """The first bar from this one on at which an asset dies, or else the number of bars."""
        return int(self._write_offs[self._write_offs.searchsorted(bar)])

    def span(self, bar: int, window: int, expanding: bool) -> Span:
        """The window that ends at ``bar``. An expanding one is all that its assets share."""
        columns = np.flatnonzero(self.trading(bar) & self.seasoned(bar, window) & self.member[bar])
        base = self.born[bar, columns].max() if expanding and len(columns) else bar - window
        return self._span(int(base) + 1, bar, columns)

    def today(self, bar: int) -> Span:
        """The members that trade at this bar, however little history they have."""
        columns = np.flatnonzero(self.trading(bar) & self.member[bar])
        return self._span(bar, bar, columns, is_full=False)

    def whole(self) -> Span:
        """Every return of every asset."""
        return self._span(1, len(self.dates) - 1, np.arange(len(self.assets)))

    def _span(self, first: int, bar: int, columns: np.ndarray, is_full: bool = True) -> Span:
        assets = self.assets if len(columns) == len(self.assets) else self.assets[columns]
        return Span(first, bar, columns, self.dates[first : bar + 1], assets, is_full)

    def returns(self, span: Span) -> pd.DataFrame:
        if span.is_full:
            values = self.moves[span.first - 1 : span.bar, span.columns]
        elif span.bar:
            values = self.recent_returns(span.bar, 1)[0][:, span.columns]
        else:
            values = np.zeros((1, len(span.columns)))
        return pd.DataFrame(values, span.dates, span.assets, copy=False)

    def recent_returns(self, bar: int, window: int) -> tuple[np.ndarray, np.ndarray]:
        """Every asset's returns over a window, and whether each is known. The others are zero."""
        returns = self.moves[bar - window : bar]
        known = np.arange(bar - window, bar)[:, None] >= self.born[bar]
        known &= self.last_quote[bar] >= 0
        return returns if known.all() else np.where(known, returns, 0), known

    def market_returns(self, after: int) -> pd.Series:
        """The mean return of the living assets, on each bar after this one."""
        returns = pd.DataFrame(self.marks[after + 1 :] / self.marks[after:-1] - 1)
        return returns.where(self.alive[after:-1] & self.alive[after + 1 :]).mean(axis="columns")

    def history(self, bar: int) -> int:
        """The most returns that any trading member has by this bar."""
        return int((bar - self.born[bar])[self.trading(bar) & self.member[bar]].max(initial=0))
