"""When the bars of a market and of its benchmark close, as their moves show it."""

from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd

from data_loaders.calendars import Closing, day_numbers, possible_closings
from data_loaders.markets.bars import Bars
from data_loaders.markets.market import Market
from data_loaders.references.alignment import latest, quotes_for

_FEWEST_RETURNS = 6  # for a correlation to mean anything
_CLEARLY = 2.5  # standard errors between two correlations
_IN_STEP = 0.99  # a correlation that needs no test
_USUAL = (Closing.USUAL, Closing.ON_SUNDAY)


class Match(NamedTuple):
    """One way to match a benchmark with a market.

    Attributes:
        own: The benchmark's bars that have a quote.
        bars: The market's bars.
        positions: The benchmark's quote for each of the market's bars, or -1.
        is_guess: Whether another reading gives other quotes, and the moves do not rule it out.
    """

    own: Bars
    bars: Bars
    positions: np.ndarray
    is_guess: bool = False

    @property
    def is_usual(self) -> bool:
        """Whether the bars of both close when their dates suggest."""
        return self.own.closing in _USUAL and self.bars.closing in _USUAL


def best_match(quotes: pd.Series, source: Market, market: Market) -> Match:
    """Find the quote for each of the market's bars.

    Where dates leave it open when a bar closes, the usual reading stands unless the benchmark
    clearly moves with the assets under another.
    """
    dates = market.prices.index
    shares_rows = source.bar == market.bar and source.prices.index.equals(dates)
    matches = []
    for own, bars in product(_readings(source, quotes.index), _readings(market, dates)):
        if shares_rows and own.closing is bars.closing:
            matches.append(Match(own, bars, latest(own.dates, dates, own.bar)))
        elif own.closing is not Closing.ON_SUNDAY or source._closing:  # known on Sunday either way
            matches.append(Match(own, bars, quotes_for(bars, own)))
    if len(matches) == 1:
        return matches[0]

    moves = np.log(market.prices).diff().mean(axis=1).fillna(0).cumsum().to_numpy()
    levels = np.log(quotes.to_numpy())

    def fit(match: Match) -> float:
        return abs(_correlation(moves, levels, _nearest(match)))

    def is_better(match: Match, other: Match) -> bool:
        error = np.sqrt(2 / len(np.unique(match.positions)))
        if match.is_usual and other.is_usual:  # two days apart, so their errors are much alike
            is_clear = _fisher_z(fit(match)) - _fisher_z(fit(other)) > error
            is_clear &= fit(match) > _CLEARLY * error
        else:
            is_clear = fit(match) - fit(other) > _CLEARLY * error
        return bool(is_clear or fit(match) > _IN_STEP > fit(other) + error / 2)

    best = next((each for each in matches if each.is_usual), matches[0])
    for match in sorted(matches, key=_days_apart):  # of two that fit alike, the first stays
        if is_better(match, best):
            best = match
    if not best.is_usual or _are_dated_alike(best.own, best.bars):
        return best
    rivals = (each for each in matches if (each.positions != best.positions).any())
    is_guess = any(not (each.is_usual or is_better(best, each)) for each in rivals)
    return best._replace(is_guess=is_guess)


def _are_dated_alike(own: Bars, bars: Bars) -> bool:
    """Whether two series have bars of one length and one style of date, and so mean the same."""
    styles = [possible_closings(each.dates, each.bar) for each in (own, bars)]
    return own.bar == bars.bar and styles[0] == styles[1]


def _fisher_z(correlation: float) -> float:
    """Return a correlation on the scale on which its standard error does not depend on it."""
    return float(np.arctanh(min(correlation, 1 - 1e-12)))


def _readings(market: Market, dates: pd.DatetimeIndex) -> list[Bars]:
    """Return the ways in which some of a market's bars may close, the usual one first."""
    known = market._closing or (Closing.USUAL if market.resampled else None)
    closings = [known] if known else possible_closings(dates, market.bar)
    return [Bars(dates, market.bar, closing) for closing in closings]


def _nearest(match: Match) -> np.ndarray:
    """Return the quotes by which to judge a reading.

    Among bars of one length, the nearest quote shows it best, even if it comes too late to be used.
    """
    if match.own.bar != match.bars.bar:
        return match.positions
    have, want = day_numbers(match.own.closes), day_numbers(match.bars.closes)
    nearest = np.searchsorted((have[:-1] + have[1:]) / 2, want)
    return np.where(match.positions >= 0, nearest, -1)


def _days_apart(match: Match) -> float:
    """Return the typical distance between a bar's close and that of its nearest quote."""
    nearest = _nearest(match)
    days = day_numbers(match.own.closes)[nearest] - day_numbers(match.bars.closes)
    return float(np.median(np.abs(days[nearest >= 0]))) if (nearest >= 0).any() else np.inf


def _correlation(assets: np.ndarray, benchmark: np.ndarray, positions: np.ndarray) -> float:
    """Return the correlation of the changes in two log levels, between rows with a new quote."""
    rows = np.flatnonzero((np.diff(positions, prepend=-1) > 0) & (positions >= 0))
    changes = np.diff([assets[rows], benchmark[positions[rows]]])
    if changes.shape[1] < _FEWEST_RETURNS or not changes.std(axis=1).all():
        return 0.0
    return float(np.corrcoef(changes)[0, 1])
