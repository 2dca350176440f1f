"""What cash earns on each bar of a market."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import get_args

import numpy as np
import pandas as pd

from data_loaders.calendars import (
    Closing,
    bar_before,
    labels_starts,
    possible_closings,
)
from data_loaders.errors import DataError, UnknownAssetError
from data_loaders.files import read_panel
from data_loaders.markets.interest import HIGHEST_RATE
from data_loaders.markets.market import Market
from data_loaders.notices import Notice, Trouble, prefixed
from data_loaders.options import DEFAULTS, ReadOptions
from data_loaders.parsing.sources import Paths
from data_loaders.references.accrual import CashAccount, YieldAccount
from data_loaders.references.downloads import downloaded, failure, ticker_of
from data_loaders.references.lookup import (
    Reference,
    as_file,
    as_reference,
    check_dated,
    check_market,
    from_file,
    left_out_column,
    market_column,
    only_column,
)
from data_loaders.references.rates import (
    ASK,
    KNOWN_YIELD,
    YIELD_UNITS,
    Rates,
    RateUnits,
    doubt_of_returns,
    evident_rate_units,
    from_market,
    from_panel,
)
from data_loaders.references.series import fallback_bar, finished, is_checked, series_panel
from data_loaders.yahoo.tickers import download, download_panel


def read_risk_free(
    spec: Reference,
    market: Market,
    *,
    units: RateUnits | None = None,
    paths: Paths = (),
    options: ReadOptions = DEFAULTS,
    refresh: bool = False,
) -> pd.Series:
    """Read the return of cash on each of the market's bars, as a fraction, or NaN if unknown.

    A yield y that is known at the start of a bar of t years earns (1 + y) ** t - 1.
    Returns are compounded into longer bars, and split evenly among shorter ones.

    Args:
        spec: A Series; or a column of the market or its files; else FILE or FILE:COLUMN; else a
            Yahoo ticker, of a yield such as ^IRX or of a fund of bills.
        market: The market whose dates the result has.
        units: How the series is quoted. Needed unless the input settles it. A Series is taken
            for the returns of its own bars, as fractions, if cash could earn them.
        paths: The market's files, for a column that the market left out.
        options: How the market's files were read.
        refresh: Download a ticker again, whatever the cache holds.

    Returns:
        A series with a tuple of messages in `attrs["warnings"]`.

    >>> import data_loaders
    >>> monthly = data_loaders.example(["KO"]).resample("monthly")
    >>> yields = pd.Series(4.0, pd.bdate_range("2019-12-01", "2021-12-31"))
    >>> cash = read_risk_free(yields, monthly, units="annual_percent")
    >>> print(f"{(1 + cash['2020']).prod() - 1:.2%}")
    4.00%
    """
    check_market(market)
    if units not in (None, *get_args(RateUnits)):
        raise DataError(f"{units!r} is not a unit of interest. Give {ASK}.")
    spec = as_reference(spec, "--risk-free")
    if isinstance(spec, str):
        rates = _find(spec, market, units, paths, options, refresh)
        return _on_dates(rates, market, rates.values.name)
    if not is_checked(spec, "rates"):
        return _on_dates(_from_series(spec, market, units), market, spec.name)
    if spec.index.equals(market.prices.index):
        return spec.copy()
    rates = replace(_from_series(spec, market, "fraction"), closing=spec.attrs.get("closing"))
    earned = _on_dates(rates, market, spec.name, spec.attrs["warnings"])
    yields = known_yields(spec)
    if yields is not None and earned.index.isin(spec.index).all():
        earned.attrs["yields"] = tuple(yields[earned.index].tolist())
    return earned


def known_yields(earned: pd.Series) -> pd.Series | None:
    """Return the yield a year that is known at each bar's close, and NaN where none is.

    Args:
        earned: A result of `read_risk_free`. Unless it was made from yields, None is returned.
    """
    if "yields" not in earned.attrs or not is_checked(earned, "rates"):
        return None
    return pd.Series(earned.attrs["yields"], earned.index, dtype=float)


def _from_series(series: pd.Series, market: Market, units: RateUnits | None) -> Rates:
    panel = series_panel(series, "risk-free", "rates")
    name = panel.values.columns[0]
    bar = fallback_bar(panel, market)
    panel.blank_missing_codes()
    panel.drop_empty()
    if units is None and not panel.units:
        own_bar = panel.bar(bar)
        units = evident_rate_units(panel.values[name], own_bar)
        if units == "fraction":
            panel.warnings += doubt_of_returns(panel.values[name], own_bar)
    return from_panel(panel, name, units, bar)


def _find(
    spec: str,
    market: Market,
    units: RateUnits | None,
    paths: Paths,
    options: ReadOptions,
    refresh: bool,
) -> Rates:
    if spec in market.prices and not (paths and (units or KNOWN_YIELD.fullmatch(spec))):
        return from_market(spec, market_column(spec, market), units)
    with suppress(UnknownAssetError):
        if paths:
            panel = read_panel(paths, options, "rates", [spec])
            if not (units or panel.french or KNOWN_YIELD.fullmatch(spec)):
                # It means what it would if it had been kept. Failing that, its units are asked for.
                with suppress(DataError):
                    source = left_out_column(spec, market, paths, market.compounded, options)
                    if source is not None:
                        return from_market(spec, source, None)
            return from_panel(panel, spec, units, options.bar)
    file = as_file(spec)
    if file is None:
        ticker = ticker_of(spec, "--risk-free", market, paths, options)
        try:
            return _from_yahoo(ticker, market, units, refresh)
        except DataError as error:
            raise failure(spec, "--risk-free", market, error) from error
    path, column = file
    panel = from_file(lambda how, assets: read_panel(path, how, "rates", assets), column, options)
    check_dated(market, panel.dated, spec)
    names = list(panel.values.columns)
    name = "RF" if panel.french and "RF" in names else only_column(names, path, "--risk-free")
    return from_panel(panel, name, units, None)


def _from_yahoo(ticker: str, market: Market, units: RateUnits | None, refresh: bool) -> Rates:
    dates = market.prices.index
    first = bar_before(dates, market.bar)
    last = market._bars.ends[-1]
    if units in YIELD_UNITS or KNOWN_YIELD.fullmatch(ticker):
        panel = download_panel([ticker], first, last, refresh=refresh)
        rates = from_panel(panel, ticker, units, "daily")
    else:
        rates = from_market(ticker, download([ticker], first, last, refresh=refresh), units)
    return replace(rates, warnings=(downloaded(ticker), *rates.warnings))


def _on_dates(
    rates: Rates, market: Market, label: object, earlier: tuple[str, ...] = ()
) -> pd.Series:
    name = rates.values.name
    dates = market.prices.index
    first, last = rates.values.index[[0, -1]]
    rates = replace(rates, closing=rates.closing or _shared_closing(rates, market))
    edges = replace(market._bars, dates=dates.insert(0, bar_before(dates, market.bar)))
    account = (YieldAccount if rates.annual else CashAccount)(rates, edges, market)
    earned = account.growth()
    if np.isnan(earned[1:]).all():
        raise DataError(
            f"The risk-free rate {name} runs from {first:%Y-%m-%d} to {last:%Y-%m-%d}, and the "
            f"assets from {dates[0]:%Y-%m-%d} to {dates[-1]:%Y-%m-%d}. Give one that overlaps."
        )

    warnings = [prefixed("Risk-free rate", warning) for warning in rates.warnings]
    warnings += _doubts_of_closing(rates, market)
    warnings += account.warnings()
    yearly = np.nanmedian(earned) * market.periods_per_year
    if abs(yearly) > HIGHEST_RATE:
        message = f"Cash typically earns {yearly:.0%} a year. Check --risk-free-units."
        warnings.append(Notice(Trouble.UNITS, message))
    series = finished(earned, market, label, "rates", (*earlier, *warnings))
    series.attrs["closing"] = edges.closing
    if isinstance(account, YieldAccount):
        series.attrs["yields"] = tuple(account.yields[1:].tolist())
    return series


def _shared_closing(rates: Rates, market: Market) -> Closing | None:
    """Return when the market's bars close, if the rate's are dated as they are.

    Either may begin earlier, end later, lack some rows, or have a last row of its own.
    """
    own = rates.values.index
    rows = market.prices.index.union(market._silent_dates)
    closing = market._bars.closing
    if rates.bar != market.bar or closing not in possible_closings(own, rates.bar):
        return None
    if rates.annual and closing is Closing.AS_DATED:  # a yield may be its period's average
        return None
    first, last = max(own[0], rows[0]), min(own[-1], rows[-1])
    own, rows = (dates[(dates >= first) & (dates < last)] for dates in (own, rows))
    return closing if own.isin(rows).all() or rows.isin(own).all() else None


def _doubts_of_closing(rates: Rates, market: Market) -> Iterator[Notice]:
    """Say how a rate's dates were read, where another reading is as likely."""
    name, dates = rates.values.name, rates.values.index
    others = [] if rates.closing else possible_closings(dates, rates.bar)[1:]
    if rates.annual and labels_starts(dates, rates.bar):
        message = (
            f"The {rates.bar} yields of {name} are dated at the start of their period and may be "
            "its average, so each counts as known only at its end."
        )
    elif Closing.NEXT_FRIDAY in others:
        message = (
            f"The weeks of the risk-free rate {name} are taken to end on the Sundays on which they "
            "are dated. If they begin then, each is seen a week early. Date them on their Fridays."
        )
    elif market._closing in others:
        message = (
            f"The {rates.bar} returns of the risk-free rate {name} are taken to begin on their "
            "dates, though the assets' bars close at an unusual time. Date each at its close."
        )
    else:
        return
    yield Notice(Trouble.ALIGNMENT, message)
