"""A benchmark, as a price level on a market's dates."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import product
from typing import NamedTuple, get_args

import numpy as np
import pandas as pd

from data_loaders.calendars import LONGEST_STEP, PER_YEAR, Closing, labels_starts, possible_closings
from data_loaders.errors import DataError, counted
from data_loaders.markets.market import Market
from data_loaders.notices import Notice, Trouble, kind_of, prefixed
from data_loaders.options import DEFAULTS, ReadOptions, UnitsOrPrice
from data_loaders.parsing.sources import Paths
from data_loaders.references.alignment import (
    comparable,
    ending_by,
    known_on,
    latest,
    matching_dates,
    other_readings,
    pick,
)
from data_loaders.references.benchmark_sources import ASK, find_source, series_source
from data_loaders.references.lookup import STEPS, Reference, as_reference, check_market
from data_loaders.references.series import finished, is_checked

_FEWEST_RETURNS = 6  # for a correlation to mean anything
_CLEARLY = 2.5  # standard errors between two correlations
_IN_STEP = 0.99  # a correlation that needs no test


class Match(NamedTuple):
    """One way to match a benchmark with a market.

    Attributes:
        positions: The benchmark's quote for each of the market's bars, or -1.
        closing: When the market's bars are taken to close.
        is_usual: Whether the bars of both close when their dates suggest.
    """

    positions: np.ndarray
    closing: Closing
    is_usual: bool


def read_benchmark(
    spec: Reference,
    market: Market,
    *,
    units: UnitsOrPrice | None = None,
    paths: Paths = (),
    returns: bool = False,
    options: ReadOptions = DEFAULTS,
    refresh: bool = False,
    convert: Callable[[Market], Market] | None = None,
) -> pd.Series:
    """The level of a benchmark as of each of the market's dates, or NaN where it is not known.

    Args:
        spec: A Series, or a frame of dates and values; or a column of the market or its files;
            else FILE or FILE:COLUMN; else a Yahoo ticker.
        market: The market whose dates the result has.
        units: ``price`` for price levels, or else how the return of each bar is written. Needed
            unless the input settles it.
        paths: The market's files, for a column that the market left out.
        returns: Whether those files hold returns.
        options: How those files were read.
        refresh: Download a ticker again, whatever the cache holds.
        convert: Puts the benchmark, as a market on its own dates, in the assets' currency.

    Returns:
        A series named after the benchmark, with a tuple of messages in `attrs["warnings"]`.

    >>> import data_loaders
    >>> monthly = data_loaders.example(["KO", "PEP"]).resample("monthly")
    >>> daily = data_loaders.example().prices["GE"]
    >>> level = read_benchmark(daily, monthly)
    >>> len(daily), len(level), bool(level["2020-06-30"] == daily["2020-06-30"])
    (8313, 396, True)
    """
    check_market(market)
    if units not in (None, *get_args(UnitsOrPrice)):
        raise DataError(f"{units!r} is not a unit of a benchmark. Give {ASK}.")
    spec = as_reference(spec, "--benchmark")
    if not isinstance(spec, pd.Series):
        source = find_source(spec, market, units, paths, returns, options, refresh)
        return _on_dates(source, market, source.prices.columns[0], convert)
    if not is_checked(spec, "prices"):
        return _on_dates(series_source(spec, market, units), market, spec.name, convert)
    if convert is None and spec.index.equals(market.prices.index):
        return spec.copy()
    source = series_source(spec, market, "price")
    unit = spec.attrs.get("quoted_in")
    quoted_in = dict.fromkeys(source.prices, unit) if unit else {}
    source = replace(source, currency=spec.attrs.get("currency"), quoted_in=quoted_in)
    return _on_dates(source, market, spec.name, convert, spec.attrs["warnings"])


def closing_as_shown_by(benchmark: pd.Series, market: Market) -> Market:
    """The market, with its bars closing when they did in `read_benchmark`'s match."""
    return replace(market, _closing=benchmark.attrs.get("closing"))


def _on_dates(
    source: Market,
    market: Market,
    label: object,
    convert: Callable[[Market], Market] | None,
    earlier: tuple[str, ...] = (),
) -> pd.Series:
    source = _with_base_among(source, market)
    if convert is not None:
        source = convert(source)
    quotes = source.prices.iloc[:, 0].dropna()
    name = str(quotes.name)
    dates = market.prices.index
    positions, closing, usual = _match(quotes, source, market)
    if (positions >= 0).sum() < 2:
        first, last = quotes.index[[0, -1]]
        raise DataError(
            f"The benchmark {name} runs from {first:%Y-%m-%d} to {last:%Y-%m-%d}, and the "
            f"assets from {dates[0]:%Y-%m-%d} to {dates[-1]:%Y-%m-%d}. Give one that overlaps."
        )

    warnings = [prefixed("Benchmark", warning) for warning in _of_benchmark(source, market)]
    for message in _alignment_doubts(quotes, source, market, positions, usual):
        warnings.append(Notice(Trouble.ALIGNMENT, message, [name]))
    if name == "Mkt-RF":
        message = "The benchmark Mkt-RF is an excess return: it leaves out the risk-free rate."
        warnings.append(Notice(Trouble.UNITS, message, [name]))
    levels = pick(quotes.to_numpy(), positions)
    series = finished(levels, market, label, "prices", (*earlier, *warnings))
    series.attrs["closing"] = closing
    series.attrs["currency"] = source.currency
    series.attrs["quoted_in"] = source.quoted_in.get(name)
    return series


def _with_base_among(source: Market, market: Market) -> Market:
    """Returns do not say when their first bar began. If it is a bar of the assets, it began with
    theirs, which a holiday may have made earlier than usual."""
    own = source.prices.index
    dates = market.prices.index
    is_daily = source.bar == market.bar == "daily"
    if not (source.compounded and is_daily and own[1] in dates[1:]):
        return source
    base = dates[dates.get_loc(own[1]) - 1]
    if base >= own[0] or (own[1] - base).days > LONGEST_STEP["daily"]:
        return source
    return replace(source, prices=source.prices.set_axis(own[1:].insert(0, base)))


def _of_benchmark(source: Market, market: Market) -> list[str]:
    """The warnings of a benchmark's source, but for those that the market gives for both."""
    shared = {Trouble.UNWRITABLE_CACHE}
    if source.prices.index.equals(market.prices.index):
        shared |= STEPS
    needless = shared & {kind_of(warning) for warning in market.warnings}
    needless.add(Trouble.UNEVEN_YEARS)  # a window counts the bars of the assets
    return [warning for warning in source.warnings if kind_of(warning) not in needless]


def _alignment_doubts(
    quotes: pd.Series, source: Market, market: Market, positions: np.ndarray, usual: bool
) -> Iterator[str]:
    """What may mislead in the way that a benchmark's bars were matched with the market's."""
    name = quotes.name
    bar = source.bar
    dates = market.prices.index
    repeated = int(((np.diff(positions) == 0) & (positions[1:] >= 0)).sum())
    if PER_YEAR[bar] < PER_YEAR[market.bar]:
        yield (
            f"The benchmark {name} is {bar} and the assets are {market.bar}. It moves in "
            "steps, so its risk figures are not comparable; use --resample."
        )
    elif repeated and source.compounded:
        yield (
            f"The benchmark {name} has no return on {counted(repeated, 'date')} of the assets, so "
            "it earns nothing then."
        )
    elif repeated:
        yield (
            f"The benchmark {name} has no new quote on {counted(repeated, 'date')}, where its "
            f"last one stands, for at most {LONGEST_STEP[bar]} days."
        )
    if not usual:
        yield (
            f"The bars of the assets or of {name} do not close when their dates suggest. They are "
            "matched in the way that makes their returns move together."
        )
    elif labels_starts(dates, market.bar) and PER_YEAR[bar] > PER_YEAR[market.bar]:
        yield (
            f"The assets' {market.bar} bars are dated at their start, so {name} is taken at the "
            "end of each. If they hold the prices of those very dates, it leads them by one bar."
        )
    elif bar == market.bar == "weekly":
        known = known_on(quotes.index, "weekly", "weekly")
        shared = known.isin(comparable(dates, "weekly", "weekly")).sum()
        if shared < (positions >= 0).sum() / 10:
            yield f"The benchmark {name} ends its weeks on another day than the assets."


def _match(quotes: pd.Series, source: Market, market: Market) -> Match:
    """Find the quote for each of the market's bars.

    Where dates leave it open when a bar closes, the usual reading stands unless the benchmark
    clearly moves with the assets under another.
    """
    own = quotes.index
    dates = market.prices.index
    closings = [market._closing] if market._closing else possible_closings(dates, market.bar)
    if source.bar == market.bar and source.prices.index.equals(dates):
        return Match(latest(own, dates, source.bar), closings[0], is_usual=True)
    known = [known_on(own, source.bar, market.bar)]
    if source.bar == "weekly":
        known += other_readings(own, source.bar, market.bar)
    matches = []
    for have, closing in product(known, closings):
        wanted = matching_dates(dates, market.bar, source.bar, closing)
        wanted = ending_by(wanted, dates, market.bar, known[0][-1])
        is_usual = have is known[0] and closing in (Closing.USUAL, Closing.ON_SUNDAY)
        matches.append(Match(latest(have, wanted, source.bar), closing, is_usual))
    if len(matches) == 1:
        return matches[0]

    moves = np.log(market.prices).diff().mean(axis=1).fillna(0).cumsum().to_numpy()
    levels = np.log(quotes.to_numpy())

    def fit(match: Match) -> float:
        return _correlation(moves, levels, match.positions)

    usual = max([each for each in matches if each.is_usual] or matches[:1], key=fit)
    best = max(matches, key=fit)
    error = np.sqrt(2 / len(np.unique(best.positions)))
    is_clear = fit(best) - fit(usual) > _CLEARLY * error
    is_in_step = fit(best) > _IN_STEP > fit(usual) + error / 2
    return best if is_clear or is_in_step else usual


def _correlation(assets: np.ndarray, benchmark: np.ndarray, positions: np.ndarray) -> float:
    """That of the changes in two log levels, between the rows that have a new quote."""
    rows = np.flatnonzero((np.diff(positions, prepend=-1) > 0) & (positions >= 0))
    changes = np.diff([assets[rows], benchmark[positions[rows]]])
    if changes.shape[1] < _FEWEST_RETURNS or not changes.std(axis=1).all():
        return 0.0
    return float(np.corrcoef(changes)[0, 1])
