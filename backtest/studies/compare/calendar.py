"""Runs on one calendar."""

from __future__ import annotations

import functools
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from backtest.errors import SettingsError
from backtest.notices import Kind, Notice
from backtest.records import CLOSING, DAYS_TO_CLOSE, Track
from backtest.results.judge import AFTER_COST, CLOSED, RUINED, after_cost, ruin_date, ruined_on
from backtest.results.run import Result
from backtest.results.run_tables import standing_forecasts
from data_loaders.calendars import DAYS_PER_YEAR, FRESH_DAYS, day_numbers, periods
from data_loaders.markets.bars import Bars

Runs = dict[str, Result]
Dated = TypeVar("Dated", pd.Series, pd.DataFrame)
_HOLIDAYS = 0.025  # how far they may move the count of bars in a year


class Calendar:
    """The bars that all runs have. Weeks and months match by their close, whatever their dates.

    Attributes:
        start: The date of the bar before the first shared one.
        dates: For each shared bar, the latest date that any run gives it.
    """

    def __init__(self, runs: Runs) -> None:
        self.runs = runs
        self.bar = next(iter(runs.values())).data["bar"]
        every = functools.reduce(
            pd.Index.union, (_closes(run, _own_dates(run)) for run in runs.values())
        )
        self._period = self._numbered(every)
        self.shared = functools.reduce(
            np.intersect1d, (self._numbers(run) for run in runs.values())
        )
        if not len(self.shared):
            spans = ", ".join(
                f"{name} covers {_span(run.returns.index)}" for name, run in runs.items()
            )
            raise SettingsError(f"The runs share no dates: {spans}. Rerun them over one span.")
        if self._ends_apart():
            self.shared = self.shared[:-1]
        self._opening = max(self._periods(run, _own_dates(run))[0] for run in runs.values())
        if len(self.shared) > 1 and any(self._opening_dates(run).empty for run in runs.values()):
            # The first shared bar would begin at another close in a run that lacks that date.
            self._opening, self.shared = self.shared[0], self.shared[1:]
        self.start = max(date for run in runs.values() for date in self._opening_dates(run))
        labels = [self._shared_dates(run) for run in runs.values()]
        self.dates = pd.DatetimeIndex(np.max(labels, axis=0), name="date")
        closings = {run.data.get(CLOSING) for run in runs.values()}
        self.redated = len(closings) > 1 or any(not each.equals(self.dates) for each in labels)

    @functools.cached_property
    def per_year(self) -> float:
        """The bars in a year of the shared span.

        A run's own figure serves if it is of this very span, or if its calendar never changed,
        which a whole number shows. Otherwise the bars are counted.
        """
        on_these_bars = [run for run in self.runs.values() if not self._extra(run)]
        whole = [run for run in on_these_bars if self._inside(run).all()]
        steady = [run for run in on_these_bars if run.periods_per_year.is_integer()]
        counted = DAYS_PER_YEAR * len(self.dates) / (self.dates[-1] - self.start).days
        own = min((run.data["periods_per_year"] for run in whole or steady), default=counted)
        # A table of returns counts a hole as one usual bar, though another run's bars fill it.
        is_filled = len(on_these_bars) < len(self.runs) and abs(own / counted - 1) > _HOLIDAYS
        return counted if is_filled else own

    def described(self, data: dict[str, Any]) -> dict[str, Any]:
        """Return one run's description of its data, with what is true of the shared bars."""
        described = data | {"periods_per_year": self.per_year}
        for name in (DAYS_TO_CLOSE, CLOSING):
            if not all(name in run.data for run in self.runs.values()):
                described.pop(name, None)
        return described

    def cut(self, run: Result) -> Result:
        """The run on these bars."""
        inside = self._inside(run)
        bins = self.dates[self.shared.searchsorted(self._numbers(run)[inside])]

        def compounded(returns: pd.Series) -> pd.Series:
            if len(bins) == len(self.dates):
                return returns[inside].set_axis(self.dates)
            return (1 + returns[inside]).groupby(bins).prod() - 1

        new_dates = dict(zip(self._shared_dates(run), self.dates, strict=True))
        new_dates |= dict.fromkeys(self._opening_dates(run), self.start)
        new_bars = pd.Series(bins, run.returns.index[inside])
        tracks = {}
        for label, track in run.tracks.items():
            within = _cut(track, run.returns.index[inside], one_bar=len(bins) == len(self.dates))
            ruin = ruined_on(track)
            is_closed = ruin is not None and ruin < run.returns.index[inside][0]
            closed = {CLOSED: True, RUINED: ruin_date(track)} if is_closed else {}
            tracks[label] = replace(
                _redated(within, new_dates),
                returns=compounded(track.returns),
                terms=track.terms | self._terms_here(run, track) | closed,
                risk_free=compounded(track.risk_free),
                benchmark=None if track.benchmark is None else compounded(track.benchmark),
                ledger=track.ledger and track.ledger.regrouped(new_bars, self.start),
            )
        benchmark = None if run.benchmark is None else compounded(run.benchmark)
        return replace(run, tracks=tracks, risk_free=compounded(run.risk_free), benchmark=benchmark)

    def notices(self) -> Iterator[Notice]:
        if self.redated:
            yield Notice(
                Kind.RUNS_DIFFER,
                f"The runs date their {self.bar} bars differently, and are matched by period. If "
                "the bars also close on different days, each run's figures cover its own days, and "
                "a test across the runs pairs unlike returns. To avoid that, use one calendar.",
            )
        for name, run in self.runs.items():
            outside = int((~self._inside(run)).sum())
            if outside:
                yield Notice(
                    Kind.RUNS_DIFFER,
                    f"Only the shared dates, {_span(self.dates)}, are compared: {outside} bars of "
                    f"{name} are left out.",
                )
            if self._extra(run):
                yield Notice(
                    Kind.RUNS_DIFFER,
                    f"The calendars differ: {self._extra(run)} bars of {name} are compounded into "
                    "the next shared date, so its risk per bar is not that of its own report.",
                )

    def _numbered(self, closes: pd.DatetimeIndex) -> pd.Series:
        """Number the closes by period, or by date in a period in which some run has two bars."""
        numbers = pd.Series(periods(closes, self.bar), closes)
        own = (numbers[_closes(run, _own_dates(run))] for run in self.runs.values())
        crowded = pd.concat(each[each.duplicated()] for each in own)
        return (numbers.diff().ne(0) | numbers.isin(crowded)).cumsum()

    def _ends_apart(self) -> bool:
        """Whether the last shared bar is unfinished in some runs, and so covers other days."""
        if self.bar == "daily" or len(self.shared) < 2:
            return False
        if any(map(self._is_cut_short, self.runs.values())):
            return True
        days = np.array([day_numbers(self._shared_closes(run)) for run in self.runs.values()])
        gaps = days - days[0]
        leeway = 1 if self.bar == "weekly" else FRESH_DAYS
        earlier, last = gaps[:, :-1], gaps[:, -1]
        is_apart = (last < earlier.min(axis=1) - leeway) | (last > earlier.max(axis=1) + leeway)
        return bool(is_apart.any())

    def _is_cut_short(self, run: Result) -> bool:
        """Whether the run has a later row in the period of the last shared bar."""
        is_unfinished = Bars(_closes(run, run.returns.index), self.bar).is_unfinished
        return bool(is_unfinished[:-1][self._numbers(run)[:-1] == self.shared[-1]].any())

    def _terms_here(self, run: Result, track: Track) -> dict[str, Any]:
        """The terms that depend on the calendar. The first trade is dated at its shared bar."""
        first_trade = track.terms["first_trade"]
        terms: dict[str, Any] = {"periods_per_year": self.per_year}
        if first_trade is not None and pd.Timestamp(first_trade) in _own_dates(run):
            [period] = self._periods(run, pd.DatetimeIndex([first_trade]))
            if period == self._opening:
                first_trade = f"{self.start:%Y-%m-%d}"
            elif self._opening < period <= self.shared[-1]:
                if period not in self.shared:  # the shared bar also holds later returns
                    terms[AFTER_COST] = after_cost(track, pd.Timestamp(first_trade))
                first_trade = f"{self.dates[self.shared.searchsorted(period)]:%Y-%m-%d}"
        return terms | {"first_trade": first_trade}

    def _periods(self, run: Result, dates: pd.DatetimeIndex) -> np.ndarray:
        return self._period[_closes(run, dates)].to_numpy()

    def _numbers(self, run: Result) -> np.ndarray:
        return self._periods(run, run.returns.index)

    def _opening_dates(self, run: Result) -> pd.DatetimeIndex:
        """Return the run's date for the bar before the first shared one, if it has that bar."""
        dates = _own_dates(run)
        return dates[self._periods(run, dates) == self._opening][:1]

    def _shared_dates(self, run: Result) -> pd.DatetimeIndex:
        return run.returns.index[np.isin(self._numbers(run), self.shared)]

    def _shared_closes(self, run: Result) -> pd.DatetimeIndex:
        """Return when the run's shared bars close. A later row may cut one short."""
        closes = Bars(_closes(run, run.returns.index), self.bar).closes
        return closes[np.isin(self._numbers(run), self.shared)]

    def _inside(self, run: Result) -> np.ndarray:
        numbers = self._numbers(run)
        return (numbers > self._opening) & (numbers <= self.shared[-1])

    def _extra(self, run: Result) -> int:
        return int(self._inside(run).sum()) - len(self.shared)


def _own_dates(run: Result) -> pd.DatetimeIndex:
    """Return the date on which the run began, and then those of its returns.

    In a comparison, some tracks begin with a decision that was made before that date.
    """
    began = max(track.weights.index[0] for track in run.tracks.values())
    return run.returns.index.insert(0, began)


def _closes(run: Result, dates: pd.DatetimeIndex) -> pd.DatetimeIndex:
    """Return a day of the period in which each of these bars closes."""
    return dates + pd.Timedelta(days=run.data.get(DAYS_TO_CLOSE, 0))


def _redated(track: Track, new_dates: dict[pd.Timestamp, pd.Timestamp]) -> Track:
    """Return the record with these dates replaced in its decisions, trades and forecasts."""

    def moved(dates: pd.Index) -> pd.DatetimeIndex:
        days = [new_dates.get(day, day) for day in dates]
        return pd.DatetimeIndex(days, dtype=dates.dtype, name=dates.name)

    def by_index(table: Dated) -> Dated:
        return table.set_axis(moved(table.index))

    def by_column(orders: pd.DataFrame) -> pd.DataFrame:
        return orders.assign(date=moved(pd.DatetimeIndex(orders["date"])))

    if all(old == new for old, new in new_dates.items()):
        return track
    return replace(
        track,
        weights=by_index(track.weights),
        diagnostics=by_index(track.diagnostics),
        trades=by_column(track.trades),
        undone=None if track.undone is None else by_column(track.undone),
        forecasts=by_index(track.forecasts),
        next_bar=by_index(track.next_bar),
        standing=None if track.standing is None else by_index(track.standing),
        borrowing=None if track.borrowing is None else by_index(track.borrowing),
    )


def _cut(track: Track, dates: pd.DatetimeIndex, one_bar: bool) -> Track:
    """The record over these dates, from the decision that was in force when they began."""
    decided = track.weights.index
    kept = (decided >= decided[decided < dates[0]].max()) & (decided < dates[-1])
    from_start = dates[0] == track.returns.index[0]  # its first return bears the first purchase
    standing = standing_forecasts(track)
    standing = standing[standing.index.isin(dates) & one_bar]

    def within(orders: pd.DataFrame) -> pd.DataFrame:
        is_inside = (from_start | (orders["date"] >= dates[0])) & (orders["date"] <= dates[-1])
        return orders[is_inside].reset_index(drop=True)

    return replace(
        track,
        weights=track.weights[kept],
        diagnostics=track.diagnostics[kept],
        trades=within(track.trades),
        undone=None if track.undone is None else within(track.undone),
        forecasts=track.forecasts[track.forecasts.index.isin(decided[kept]) & one_bar],
        next_bar=track.next_bar[track.next_bar.index.isin(dates) & one_bar],
        standing=standing if len(standing) else None,
        contributions=track.contributions if one_bar and len(dates) == len(track.returns) else None,
        borrowing=None if track.borrowing is None else track.borrowing[dates[0] : dates[-1]],
    )


def _span(dates: pd.Index) -> str:
    return f"{dates[0]:%Y-%m-%d} to {dates[-1]:%Y-%m-%d}"
