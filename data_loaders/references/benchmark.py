"""A benchmark, as a price level on a market's dates."""

from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd

from data_loaders import bundled
from data_loaders.calendars import LONGEST_STEP, PER_YEAR, closing_dates, labels_starts
from data_loaders.errors import DataError, UnknownAssetError, WrongContentError, counted, suggestion
from data_loaders.files import read_prices, read_returns
from data_loaders.markets.market import Market
from data_loaders.options import DEFAULTS, ReadOptions
from data_loaders.parsing.sources import Paths
from data_loaders.references.alignment import comparable, latest, pick
from data_loaders.references.lookup import as_file, check_dated, from_file, only_column
from data_loaders.yahoo.tickers import TICKER, download


def read_benchmark(
    spec: str,
    market: Market,
    *,
    paths: Paths = (),
    returns: bool = False,
    options: ReadOptions = DEFAULTS,
    refresh: bool = False,
) -> pd.Series:
    """The level of a benchmark as of each of the market's dates, or NaN where it is not known.

    Args:
        spec: A column of the market or its files; else FILE or FILE:COLUMN; else a Yahoo ticker.
        market: The market whose dates the result has.
        paths: The market's files, for a column that the market left out.
        returns: Whether those files hold returns.
        options: How those files were read.
        refresh: Download a ticker again, whatever the cache holds.

    Returns:
        A series named after the benchmark, with a tuple of messages in `attrs["warnings"]`.
    """
    if spec in market.prices:
        source = replace(market, prices=market.prices[[spec]], warnings=())
    elif own := _own_column(spec, market, paths, returns, options):
        source = own
    else:
        source = _elsewhere(spec, market, options, refresh)
        check_dated(market, source.dated, spec)
    return _on_dates(source, market)


def _own_column(
    name: str, market: Market, paths: Paths, returns: bool, options: ReadOptions
) -> Market | None:
    with suppress(UnknownAssetError):
        if market.source == bundled.SOURCE:
            return bundled.example([name])
        if paths and not returns:
            return read_prices(paths, options, [name])
        if paths:
            # The units may be evident only from the whole table.
            whole = read_returns(paths, options, [*market.prices.columns, name])
            if name not in whole.prices:
                raise DataError(f"The column {name} has no values. Choose another --benchmark.")
            warnings = tuple(warning for warning in whole.warnings if name in warning)
            return replace(whole, prices=whole.prices[[name]], warnings=warnings)
    return None


def _elsewhere(spec: str, market: Market, options: ReadOptions, refresh: bool) -> Market:
    if file := as_file(spec):
        path, column = file

        def read(settings: ReadOptions, assets: list[str] | None) -> Market:
            try:
                return read_prices(path, settings, assets)
            except WrongContentError:
                return read_returns(path, settings, assets)

        source = from_file(read, column, options)
        only_column(list(source.prices.columns), path, "--benchmark")
        return source

    hint = suggestion(spec, market.prices.columns, "Give a column, a file or a Yahoo ticker.")
    problem = f"--benchmark {spec} is not a column of the data or a file. {hint}"
    if not (TICKER.fullmatch(spec) and market.dated):
        raise DataError(problem)
    dates = comparable(market.prices.index, market.bar, market.bar)
    try:
        return download([spec], market.prices.index[0], dates[-1], refresh=refresh)
    except DataError as error:
        raise DataError(f"{problem} As a ticker: {error}") from error


def _on_dates(source: Market, market: Market) -> pd.Series:
    quotes = source.prices.iloc[:, 0].dropna()
    name, dates = str(quotes.name), market.prices.index
    coarser = PER_YEAR[source.bar] < PER_YEAR[market.bar]
    known = closing_dates(quotes.index, source.bar)
    wanted = comparable(dates, market.bar, source.bar)
    positions = latest(known, wanted, source.bar)
    if (positions >= 0).sum() < 2:
        raise DataError(
            f"The benchmark {name} runs from {known[0]:%Y-%m-%d} to {known[-1]:%Y-%m-%d}, and the "
            f"assets from {dates[0]:%Y-%m-%d} to {dates[-1]:%Y-%m-%d}. Give one that overlaps."
        )

    warnings = [f"Benchmark: {text}" for text in source.warnings if text not in market.warnings]
    repeated = int(((np.diff(positions) == 0) & (positions[1:] >= 0)).sum())
    if coarser:
        warnings.append(
            f"The benchmark {name} is {source.bar} and the assets are {market.bar}. It moves in "
            "steps, so its risk figures are not comparable; use --resample."
        )
    elif repeated:
        warnings.append(
            f"The benchmark {name} has no new quote on {counted(repeated, 'date')}, where its "
            f"last one stands, for at most {LONGEST_STEP[source.bar]} days."
        )
    if labels_starts(dates, market.bar) and PER_YEAR[source.bar] > 12:
        warnings.append(
            f"The assets' {market.bar} bars are dated at their start, and {name} is taken on those "
            "dates. If the bars hold closing prices, the benchmark lags them by one bar."
        )
    elif source.bar == market.bar == "weekly" and known.isin(dates).mean() < 0.1:
        warnings.append(f"The benchmark {name} ends its weeks on another day than the assets.")
    if name == "Mkt-RF":
        warnings.append(
            "The benchmark Mkt-RF is an excess return: it leaves out the risk-free rate."
        )
    levels = pd.Series(pick(quotes.to_numpy(), positions), dates, name=name)
    levels.attrs["warnings"] = tuple(warnings)
    return levels
