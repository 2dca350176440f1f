"""Where a benchmark comes from, and whether its numbers are price levels or returns."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial

import pandas as pd

from data_loaders.calendars import PER_YEAR
from data_loaders.errors import DataError, UnknownAssetError, WrongContentError
from data_loaders.files import read_panel
from data_loaders.markets.interest import are_small
from data_loaders.markets.market import Market
from data_loaders.markets.prices import price_market
from data_loaders.markets.returns import RETURN_UNITS, Remedies, return_market
from data_loaders.notices import Notice, Trouble, kind_of
from data_loaders.options import Bar, ReadOptions, UnitsOrPrice
from data_loaders.parsing.sources import Paths
from data_loaders.references.downloads import downloaded, failure, ticker_of
from data_loaders.references.lookup import (
    as_file,
    as_left_out,
    check_dated,
    from_file,
    left_out_column,
    market_column,
    only_column,
)
from data_loaders.references.series import fallback_bar, is_compounded_in, numbers_of, series_panel
from data_loaders.tables.fields import Content
from data_loaders.tables.panel import Panel
from data_loaders.yahoo.tickers import download

ASK = f"--benchmark-units {RETURN_UNITS}; or price for a price level"
_REMEDIES = Remedies("--benchmark-units", ASK, "Give --benchmark-units price.")


def series_source(series: pd.Series, market: Market, units: UnitsOrPrice | None) -> Market:
    """A Series, on its own dates. It is a price level unless it or the assets are said to be
    returns."""
    panel_of = partial(series_panel, series, "benchmark")
    bar = fallback_bar(panel_of("rates"), market)
    if units is not None or market.compounded:
        return _unless_doubtful(_levels(panel_of, units, bar), market, units)
    try:
        source = price_market(panel_of("prices"), bar)
    except WrongContentError as error:
        raise _units_needed("The benchmark series") from error
    return _unless_doubtful(source, market, units)


def find_source(
    spec: str,
    market: Market,
    units: UnitsOrPrice | None,
    paths: Paths,
    returns: bool,
    options: ReadOptions,
    refresh: bool,
) -> Market:
    """A column, a file or a ticker, as a market of one asset on its own dates."""
    source = _own_column(spec, market, units, paths, returns, options)
    if source is None:
        source = _elsewhere(spec, market, units, paths, options, refresh)
        check_dated(market, source.dated, spec)
    return _unless_doubtful(source, market, units)


def _levels(
    panel_of: Callable[[Content], Panel], units: UnitsOrPrice | None, bar: Bar | None
) -> Market:
    """Price levels as they stand, or returns compounded."""
    if units == "price":
        try:
            return price_market(panel_of("prices"), bar, stated=True)
        except WrongContentError as error:
            raise DataError(
                f"The benchmark holds returns, not prices. Give --benchmark-units {RETURN_UNITS}."
            ) from error
    if units is not None:
        return return_market(panel_of("rates"), units, bar, _REMEDIES)
    try:
        return price_market(panel_of("prices"), bar)
    except WrongContentError:
        return return_market(panel_of("returns"), None, bar, _REMEDIES)


def _unless_doubtful(source: Market, market: Market, units: UnitsOrPrice | None) -> Market:
    """Refuse levels that look like returns, and warn of those that are as small as returns."""
    if units is not None or source.compounded:
        return source
    name = source.prices.columns[0]
    kinds = set(map(kind_of, source.warnings))
    is_small = are_small(source.prices[name].to_numpy(), PER_YEAR[source.bar])
    # Beside assets that are given as returns, small numbers are likelier returns than prices.
    if Trouble.NOT_PRICES in kinds or (is_small and market.compounded):
        raise _units_needed(f"The benchmark {name}")
    if not is_small or Trouble.TINY in kinds:
        return source
    message = (
        f"{name} is read as a price level, but is as small as the returns of bills in percent. "
        "Give --benchmark-units percent or price."
    )
    return replace(source, warnings=(*source.warnings, Notice(Trouble.TINY, message, [name])))


def _units_needed(what: str) -> DataError:
    return WrongContentError(f"{what} looks like returns. Give {ASK}.")


def _own_column(
    name: str,
    market: Market,
    units: UnitsOrPrice | None,
    paths: Paths,
    returns: bool,
    options: ReadOptions,
) -> Market | None:
    """A column of the market or of its files. In stated units it is read apart from the assets."""

    def from_paths() -> Market:
        source = _levels(partial(_file_panel, paths, options, [name]), units, options.bar)
        return as_left_out(name, source, market)

    if units is not None and paths:
        with suppress(UnknownAssetError):
            return from_paths()
    source: Market | None
    if name in market.prices:
        source = market_column(name, market)
    else:
        try:
            source = left_out_column(name, market, paths, returns, options)
        except WrongContentError:
            return from_paths()
    return None if source is None else _in_units(source, market, units)


def _in_units(column: Market, market: Market, units: UnitsOrPrice | None) -> Market:
    """A column that was read with the assets, as the stated units would have it."""
    if units is None or is_compounded_in(column, units):
        return column
    if units == "price" and not column.compounded:
        doubts = (Trouble.NOT_PRICES, Trouble.TINY)
        kept = tuple(each for each in column.warnings if kind_of(each) not in doubts)
        return replace(column, warnings=kept)
    return series_source(numbers_of(column), market, units)


def _file_panel(
    paths: Paths, options: ReadOptions, assets: list[str] | None, content: Content
) -> Panel:
    return read_panel(paths, options, content, assets)


def _elsewhere(
    spec: str,
    market: Market,
    units: UnitsOrPrice | None,
    paths: Paths,
    options: ReadOptions,
    refresh: bool,
) -> Market:
    if file := as_file(spec):
        path, column = file
        source = from_file(partial(_read_file, path, units), column, options)
        only_column(list(source.prices.columns), path, "--benchmark")
        return source

    ticker = ticker_of(spec, "--benchmark", market, paths, options)
    if units not in (None, "price"):
        raise DataError(
            f"--benchmark {spec} is not a column of the data or a file. A ticker has price levels, "
            "so leave out --benchmark-units."
        )
    first, last = market.prices.index[0], market._bars.ends[-1]
    try:
        source = download([ticker], first, last, refresh=refresh)
    except DataError as error:
        raise failure(spec, "--benchmark", market, error) from error
    return replace(source, warnings=(downloaded(ticker), *source.warnings))


def _read_file(
    path: str, units: UnitsOrPrice | None, options: ReadOptions, assets: list[str] | None
) -> Market:
    """A file of the benchmark's own. Returns whose units are open take those of the assets."""
    panel_of = partial(_file_panel, path, options, assets)
    if units is not None or options.units in (None, "price"):
        return _levels(panel_of, units, options.bar)
    try:
        return price_market(panel_of("prices"), options.bar)
    except WrongContentError:
        source = return_market(panel_of("returns"), options.units, options.bar, _REMEDIES)
    message = (
        f"{path} is read as returns in the assets' units, {options.units}. If it has others, give "
        "--benchmark-units."
    )
    return replace(source, warnings=(*source.warnings, Notice(Trouble.UNITS, message)))
