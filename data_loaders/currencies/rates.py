"""Exchange rates from a table or from Yahoo, as they were known on given days."""

import datetime as dt
import os
from collections import deque
from dataclasses import dataclass, field, replace
from typing import Protocol, TypeAlias

import numpy as np
import pandas as pd

from data_loaders.calendars import (
    Closing,
    bar_of,
    closing_times,
    labels_starts,
    possible_closings,
    spacings,
)
from data_loaders.currencies.codes import as_code, code_in, main_unit, pair_in, per_main_unit
from data_loaders.errors import DataError, listing
from data_loaders.files import read_panel
from data_loaders.frames import frame_panel
from data_loaders.notices import Notice, Trouble, prefixed
from data_loaders.options import Bar, ReadOptions
from data_loaders.references.lookup import from_file
from data_loaders.tables.panel import Panel
from data_loaders.yahoo.tickers import download_panel

Fx: TypeAlias = str | os.PathLike[str] | pd.DataFrame | pd.Series

MOST_DAYS_OLD = 6  # longer than Easter or Christmas closes a central bank
_JUMP = 1.5  # from one quote to the next, which few devaluations reach
_HOW_TO_NAME = (
    "Name each column as a pair, such as EURUSD for the dollars that one euro buys; or as a bare "
    "code, with --fx-base."
)


@dataclass(frozen=True, eq=False)
class Leg:
    """One column of rates, as the price of one currency in another.

    Attributes:
        quotes: By the day on which each was known, in main units.
        warnings: What needs a look if this column is used.
        is_on_sundays: Whether its weeks are dated on Sundays, which may open or close them.
    """

    name: str
    quotes: pd.Series
    bar: Bar
    warnings: tuple[Notice, ...]
    is_on_sundays: bool = False

    def on(self, days: pd.DatetimeIndex) -> np.ndarray:
        """Return the last quote that was known on each day, or NaN if there is no recent one."""
        oldest = pd.Timedelta(days=MOST_DAYS_OLD)
        return self.quotes.reindex(days, method="ffill", tolerance=oldest).to_numpy()


class Rates(Protocol):
    """A source of exchange rates."""

    def legs(self, currency: str, account: str) -> list[Leg]:
        """Return the rates whose product is the price of a currency in the account's."""


@dataclass(frozen=True, eq=False)
class RateTable:
    """Columns of rates, each with the currency that it prices and the one that it counts in."""

    panel: Panel
    pairs: dict[str, tuple[str, str]]

    def legs(self, currency: str, account: str) -> list[Leg]:
        """Return the shortest chain of columns that leads from a currency to the account's."""
        chains: dict[str, list[tuple[str, bool]]] = {currency: []}
        waiting = deque([currency])
        while waiting:
            here = waiting.popleft()
            for name, pair in self.pairs.items():
                base, counter = map(main_unit, pair)
                there = {base: counter, counter: base}.get(here)
                if there is not None and there not in chains:
                    chains[there] = [*chains[here], (name, here == counter)]
                    waiting.append(there)
        if account not in chains:
            raise DataError(
                f"--fx has no rate from {currency} to {account}. It has {listing(self.pairs, 8)}. "
                f"Add {currency}{account}, or check the spelling of both currencies."
            )
        return [self._leg(name, is_inverse) for name, is_inverse in chains[account]]

    def _leg(self, name: str, is_inverse: bool) -> Leg:
        quotes = self.panel.values[name].dropna()
        impossible = quotes[(quotes <= 0) | np.isinf(quotes)]
        if len(impossible):
            raise DataError(
                f"{self.panel.locate(impossible.index[0], name)}: the rate is "
                f"{impossible.iloc[0]:g}. Give a positive rate, or empty the cell."
            )
        base, counter = self.pairs[name]
        bar = bar_of(spacings(quotes.to_frame()).min()) or "daily"
        own = [each for each in self.panel.warnings if not each.subjects or name in each.subjects]
        warnings = [prefixed("--fx", each) for each in (*own, *_doubts(quotes, bar))]
        is_on_sundays = Closing.NEXT_FRIDAY in possible_closings(quotes.index, bar)
        quotes = _as_known(quotes, bar) * (per_main_unit(base) / per_main_unit(counter))
        quotes = 1 / quotes if is_inverse else quotes
        return Leg(base + counter, quotes, bar, tuple(warnings), is_on_sundays)


@dataclass(frozen=True, eq=False)
class YahooRates:
    """Yahoo's rates, which are downloaded and cached as prices are."""

    end: dt.date | None = None
    refresh: bool = False
    _found: dict[tuple[str, str], list[Leg]] = field(default_factory=dict, init=False)

    def legs(self, currency: str, account: str) -> list[Leg]:
        """Return Yahoo's own rate of the pair, or else its inverse, or a cross by the dollar."""
        if (currency, account) not in self._found:
            self._found[currency, account] = self._table(currency, account).legs(currency, account)
        return self._found[currency, account]

    def _table(self, currency: str, account: str) -> RateTable:
        ways = [[f"{currency}{account}=X"], [f"{account}{currency}=X"]]
        if "USD" not in (currency, account):
            ways.append([f"{currency}USD=X", f"{account}USD=X"])
        failures = []
        for tickers in ways:
            try:
                panel = download_panel(tickers, None, self.end, refresh=self.refresh)
            except DataError as error:
                failures.append(error)
            else:
                return _named(panel, None)
        raise DataError(
            f"No rate from {currency} to {account} came from Yahoo, so give a file with --fx. "
            f"{failures[0]}"
        )


def read_rates(source: Fx, base: str | None, options: ReadOptions) -> RateTable:
    """Read a dated table of pairs, or of bare codes that count the units for one of ``base``."""
    if isinstance(source, str | os.PathLike):
        path = os.fspath(source)
        shared = replace(options, units=None, bar=None)
        panel = from_file(lambda own, _: read_panel(path, own, "rates", None), None, shared)
    else:
        panel = frame_panel(source, "rates", "the table given as fx", "a series with no name")
    if not panel.dated:
        raise DataError(f"{panel.source} has no dates. Give --fx a date for each rate.")
    return _named(panel, None if base is None else as_code(base, "--fx-base"))


def _named(panel: Panel, base: str | None) -> RateTable:
    """Find the pair of each column. A direction is never guessed."""
    names = list(panel.values.columns[panel.values.notna().any()])
    bare = {name: code for name in names if (code := code_in(name))}
    pairs = {name: pair for name in names if (pair := pair_in(name))}
    if bare and base is None:
        raise DataError(
            f"{panel.source} has rates of {listing(bare)}, and does not say against what. If they "
            "count the units for one euro, as the ECB's do, give --fx-base EUR. Otherwise name "
            "each column as a pair, such as EURUSD for the dollars that one euro buys."
        )
    for name in (name for name, code in bare.items() if code == base):
        if not (panel.values[name].dropna() == 1).all():
            raise DataError(
                f"{panel.source} has a column {name} that is not 1, so its rates are not for one "
                f"{base}. Correct --fx-base: the ECB's are for one EUR."
            )
    if base is not None:
        pairs |= {name: (base, code) for name, code in bare.items()}
    if not pairs:
        raise DataError(
            f"{panel.source} has no rates that --fx can use among "
            f"{listing(panel.values.columns)}. {_HOW_TO_NAME}"
        )
    if base is not None and not bare:
        message = "--fx-base has no effect, since every column names its own pair."
        panel.warnings.append(Notice(Trouble.LEFT_OUT, message))
    if unread := [name for name in names if name not in pairs]:
        message = f"{listing(unread)} was not read. {_HOW_TO_NAME}"
        panel.warnings.append(Notice(Trouble.LEFT_OUT, message))
    firsts: dict[frozenset[str], str] = {}
    for name, pair in pairs.items():
        first = firsts.setdefault(frozenset(map(main_unit, pair)), name)
        if first != name:
            message = f"{name} was not read, since {first} is a rate of the same two currencies."
            panel.warnings.append(Notice(Trouble.LEFT_OUT, message, [first]))
    return RateTable(panel, pairs)


def _as_known(quotes: pd.Series, bar: Bar) -> pd.Series:
    """Date each week's or month's rate at its close, which is a Friday if that is a weekend."""
    if bar == "daily":
        return quotes
    closes = closing_times(quotes.index, bar, Closing.USUAL).to_numpy().astype("datetime64[D]")
    days = pd.DatetimeIndex(np.busday_offset(closes, 0, roll="backward"))
    return quotes.set_axis(days)[~days.duplicated()]


def _doubts(quotes: pd.Series, bar: Bar) -> list[Notice]:
    doubts = []
    if labels_starts(quotes.index, bar):
        message = (
            f"The {bar} rates are dated at their start, and each is taken to hold the close of its "
            "period. If they are averages, give daily rates."
        )
        doubts.append(Notice(Trouble.ALIGNMENT, message))
    jumps = quotes.index[np.log(quotes).diff().abs() > np.log(_JUMP)]
    if len(jumps):
        days = listing(jumps.strftime("%Y-%m-%d"), 3)
        message = f"{quotes.name} moves by a factor of over {_JUMP} on {days}. Check those rates."
        doubts.append(Notice(Trouble.SPLIT, message))
    return doubts
