"""Which assets exist, trade and can be chosen at each bar, judged from the past alone."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

CLOSED_AT_MOST = np.timedelta64(4, "D")  # a weekend and a holiday; a longer silence is a halt


@dataclass(frozen=True, eq=False)
class Span:
    """One window: the returns of the bars ``first`` to ``bar``, of the investable ``columns``."""

    first: int
    bar: int
    columns: np.ndarray


class Universe:
    """Prices by bar and asset. Row t of every table here depends only on rows up to t.

    An asset is alive from its first quote until it has had none for ``delist_after`` bars. If it
    is quoted again after that, it starts anew, with no history.

    Attributes:
        quoted: Whether it has a price, and so can be traded.
        marks: Its last price. A halt therefore shows as returns of zero, and then one move.
        dies: Whether this is the bar on which it is written off.
    """

    def __init__(self, prices: pd.DataFrame, delist_after: int) -> None:
        self.dates, self.assets = pd.DatetimeIndex(prices.index), prices.columns
        self.quoted = prices.notna().to_numpy()
        self.marks = np.ascontiguousarray(prices.ffill().fillna(1.0))
        bars = np.arange(len(prices), dtype=np.int32)[:, None]
        self.last_quote = np.maximum.accumulate(np.where(self.quoted, bars, -1))
        self.alive = (self.last_quote >= 0) & (bars - self.last_quote < delist_after)
        was_alive = np.vstack([np.zeros_like(self.alive[:1]), self.alive[:-1]])
        self.dies = was_alive & ~self.alive
        self.born = np.maximum.accumulate(np.where(self.alive & ~was_alive, bars, 0))

    def trading(self, bar: int) -> np.ndarray:
        """The assets that are alive and not halted. Their market may be closed for the day."""
        days = self.dates.to_numpy()
        return self.alive[bar] & (days[bar] - days[self.last_quote[bar]] <= CLOSED_AT_MOST)

    def span(self, bar: int, window: int, expanding: bool) -> Span:
        """The window that ends at ``bar``. An expanding one is all that its assets share."""
        columns = np.flatnonzero(self.trading(bar) & (bar - self.born[bar] >= window))
        base = self.born[bar, columns].max() if expanding and len(columns) else bar - window
        return Span(int(base) + 1, bar, columns)

    def returns(self, span: Span) -> pd.DataFrame:
        marks = self.marks[span.first - 1 : span.bar + 1, span.columns]
        dates = self.dates[span.first : span.bar + 1]
        return pd.DataFrame(marks[1:] / marks[:-1] - 1, dates, self.assets[span.columns])

    def history(self, bar: int) -> int:
        """The most returns that any trading asset has by this bar."""
        return int((bar - self.born[bar])[self.trading(bar)].max(initial=0))
