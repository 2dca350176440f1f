"""A benchmark, as a price level on a market's dates."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import get_args

import numpy as np
import pandas as pd

from data_loaders.calendars import (
    LONGEST_STEP,
    PER_YEAR,
    Closing,
    labels_starts,
    trades_at_weekends,
)
from data_loaders.errors import DataError, counted
from data_loaders.markets.market import Market
from data_loaders.notices import Notice, Trouble, kind_of, prefixed
from data_loaders.options import DEFAULTS, ReadOptions, UnitsOrPrice
from data_loaders.parsing.sources import Paths
from data_loaders.references.alignment import pick
from data_loaders.references.benchmark_sources import ASK, find_source, series_source
from data_loaders.references.coverage import Ages, missing_returns, skipped_by_returns
from data_loaders.references.lookup import STEPS, Reference, as_reference, check_market
from data_loaders.references.matching import Match, best_match
from data_loaders.references.series import finished, is_checked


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
    """Read a benchmark's level as of each of the market's dates, or NaN where it is not known.

    Args:
        spec: A Series, or a frame of dates and values; or a column of the market or its files;
            else FILE or FILE:COLUMN; else a Yahoo ticker.
        market: The market whose dates the result has.
        units: ``price`` for price levels, or else how the return of each bar is written. Needed
            unless the input settles it.
        paths: The market's files, for a column that the market left out.
        returns: Whether the market's files hold returns.
        options: How the market's files were read.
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
    source = closing_as_shown_by(spec, source)
    return _on_dates(source, market, spec.name, convert, spec.attrs["warnings"])


def closing_as_shown_by(benchmark: pd.Series, market: Market) -> Market:
    """The market, with its bars closing when they did in `read_benchmark`'s match."""
    return replace(market, _closing=benchmark.attrs.get("closing"))


def closing_warnings(benchmark: pd.Series) -> list[Notice]:
    """Return the warnings of a match that found the market's bars to close at an unusual time."""
    if benchmark.attrs.get("closing") in (None, Closing.USUAL):
        return []
    return [each for each in benchmark.attrs["warnings"] if kind_of(each) is Trouble.ALIGNMENT]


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
    match = best_match(quotes, source, market)
    if (match.positions >= 0).sum() < 2:
        first, last = quotes.index[[0, -1]]
        raise DataError(
            f"The benchmark {name} runs from {first:%Y-%m-%d} to {last:%Y-%m-%d}, and the "
            f"assets from {dates[0]:%Y-%m-%d} to {dates[-1]:%Y-%m-%d}. Give one that overlaps."
        )

    warnings = [prefixed("Benchmark", warning) for warning in _of_benchmark(source, market)]
    for message in _alignment_doubts(name, source, market, match):
        warnings.append(Notice(Trouble.ALIGNMENT, message, [name]))
    if name == "Mkt-RF":
        message = "The benchmark Mkt-RF is an excess return: it leaves out the risk-free rate."
        warnings.append(Notice(Trouble.UNITS, message, [name]))
    levels = pick(quotes.to_numpy(), match.positions)
    series = finished(levels, market, label, "prices", (*earlier, *warnings))
    series.attrs["closing"] = match.bars.closing
    series.attrs["currency"] = source.currency
    series.attrs["quoted_in"] = source.quoted_in.get(name)
    return series


def _with_base_among(source: Market, market: Market) -> Market:
    """Date the base of a benchmark's compounded returns at the assets' bar before them.

    Returns do not say when their first bar began. If it is a bar of the assets, it began with
    theirs, which a holiday may have made earlier than usual.
    """
    own = source.prices.index
    dates = market.prices.index
    has_holidays = source.bar == market.bar == "daily" and not trades_at_weekends(own)
    if not (source.compounded and has_holidays and own[1] in dates[1:]):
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


def _alignment_doubts(name: str, source: Market, market: Market, match: Match) -> Iterator[str]:
    """What may mislead in the way that a benchmark's bars were matched with the market's."""
    if PER_YEAR[source.bar] < PER_YEAR[market.bar]:
        yield (
            f"The benchmark {name} is {source.bar} and the assets are {market.bar}. It moves in "
            "steps, so its risk figures are not comparable; use --resample."
        )
    else:
        yield from _old_quotes(name, source, market, match)
    # In bars of its own length, a missing return shows as a quote that is used again.
    may_hide_gaps = source.compounded and source.bar != market.bar
    if may_hide_gaps and (gaps := missing_returns(match.own, market)):
        yield f"The benchmark {name} {gaps}, so it earns nothing then."
    if skipped := skipped_by_returns(match.own, market):
        yield f"The benchmark {name} {skipped}."
    is_finer = PER_YEAR[source.bar] > PER_YEAR[market.bar]
    if not match.is_usual:
        yield (
            f"The bars of the assets or of {name} do not close when their dates suggest. They are "
            "taken to close in the way that makes their returns move together."
        )
    elif match.bars.closing is Closing.ON_SUNDAY:
        yield (
            f"The assets' weeks are dated at their start, and are taken to run to Sunday, since "
            f"they then move with {name}. Dated tables and rates are matched to that day too."
        )
    elif is_finer and labels_starts(market.prices.index, market.bar):
        yield (
            f"The assets' {market.bar} bars are dated at their start, so {name} is taken at the "
            "end of each. If they hold the prices of those very dates, it leads them by one bar."
        )
    elif match.is_guess and PER_YEAR[source.bar] >= PER_YEAR[market.bar]:
        yield (
            f"The assets and {name} are dated in different ways, and their moves do not show "
            "whether they are in step. A bar that is dated at its start is taken to hold the close "
            "of its end, and a week that is dated on Sunday to end then. If either is untrue, they "
            "are a bar apart. Date each bar at its close."
        )


def _old_quotes(name: str, source: Market, market: Market, match: Match) -> Iterator[str]:
    """Name the bars whose quote has served the bar before, or is from before their close."""
    positions = match.positions
    is_repeated = (np.diff(positions, prepend=-1) == 0) & (positions >= 0)
    repeated = counted(is_repeated.sum(), "date")
    if is_repeated.any() and source.compounded:
        yield (
            f"The benchmark {name} has no return on {repeated} of the assets, so it earns nothing "
            "then."
        )
    elif is_repeated.any():
        yield (
            f"The benchmark {name} has no new quote on {repeated}, where its last one stands, for "
            f"at most {LONGEST_STEP[source.bar]} days."
        )
    ages = Ages.of(match.own, match.bars, positions, market)
    is_early = (ages.is_old | ages.is_habitual) & ~is_repeated
    for which in filter(np.any, (is_early, ages.is_ahead)):
        yield (
            f"The benchmark {name} is taken {ages.in_words(which)}, so its returns there are "
            "for other days than theirs. Give its values on the days on which those bars close."
        )
