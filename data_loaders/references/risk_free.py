"""What cash earns on each bar of a market."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import get_args

import numpy as np
import pandas as pd

from data_loaders.calendars import (
    LONGEST_STEP,
    PER_YEAR,
    SATURDAY,
    SPACING,
    Closing,
    bar_before,
    day_numbers,
    labels_starts,
    possible_closings,
    trades_at_weekends,
)
from data_loaders.errors import DataError, UnknownAssetError, counted
from data_loaders.files import read_panel
from data_loaders.markets.bars import Bars
from data_loaders.markets.interest import HIGHEST_RATE
from data_loaders.markets.market import Market
from data_loaders.notices import Notice, Trouble, prefixed
from data_loaders.options import DEFAULTS, ReadOptions
from data_loaders.parsing.sources import Paths
from data_loaders.references.alignment import known_on, matching_dates, pick, quotes_for
from data_loaders.references.coverage import Ages, missing_returns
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
    yields = _yields_at(edges, rates) if rates.annual else None
    if yields is not None:
        earned = _from_yields(yields[:-1], market)
    else:
        earned = _from_returns(rates, edges, market)
    if np.isnan(earned[1:]).all():
        raise DataError(
            f"The risk-free rate {name} runs from {first:%Y-%m-%d} to {last:%Y-%m-%d}, and the "
            f"assets from {dates[0]:%Y-%m-%d} to {dates[-1]:%Y-%m-%d}. Give one that overlaps."
        )

    warnings = [prefixed("Risk-free rate", warning) for warning in rates.warnings]
    warnings += _doubts_of_closing(rates, market)
    if not rates.annual and rates.bar == market.bar == "daily":
        warnings += _unshared_dates(rates.values, dates)
    elif not rates.annual:
        warnings += _uncovered_days(rates, market)
    yearly = np.nanmedian(earned) * market.periods_per_year
    if abs(yearly) > HIGHEST_RATE:
        message = f"Cash typically earns {yearly:.0%} a year. Check --risk-free-units."
        warnings.append(Notice(Trouble.UNITS, message))
    series = finished(earned, market, label, "rates", (*earlier, *warnings))
    series.attrs["closing"] = edges.closing
    if yields is not None:
        series.attrs["yields"] = tuple(yields[1:].tolist())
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


def _unshared_dates(returns: pd.Series, dates: pd.DatetimeIndex) -> list[Notice]:
    """Say where daily returns on another calendar earn more or less than they may seem to."""
    own = returns.loc[dates[0] : dates[-1]].index
    dates = dates[(dates >= returns.index[0]) & (dates <= returns.index[-1])]
    warnings = []
    lacking = len(dates[dates.day_of_week < SATURDAY].difference(own))
    if lacking:
        message = (
            f"The risk-free rate {returns.name} has no return on {counted(lacking, 'date')} of "
            "the assets, so cash earns nothing then."
        )
        warnings.append(Notice(Trouble.ALIGNMENT, message))
    extra = len(own.difference(dates))
    if extra > len(own) / 10:  # more than holidays
        message = (
            f"The risk-free rate {returns.name} has returns on {counted(extra, 'date')} that the "
            "assets lack. Each is compounded into the next bar."
        )
        warnings.append(Notice(Trouble.ALIGNMENT, message))
    return warnings


def _uncovered_days(rates: Rates, market: Market) -> Iterator[Notice]:
    """Say where returns are missing, or are for other days than the bar that earns them."""
    name = rates.values.name
    own = _own_bars(rates, market)
    if gaps := missing_returns(own, market):
        message = f"The risk-free rate {name} {gaps}, so no interest is counted for them."
        yield Notice(Trouble.ALIGNMENT, message)
    if PER_YEAR[rates.bar] < PER_YEAR[market.bar]:
        return
    bars = market._bars
    positions = quotes_for(bars, own)
    ages = Ages.of(own, bars, positions, market)
    is_short = ages.is_old & ~_is_part_of_next(positions, own, bars)
    if gaps and rates.bar == "daily":  # which were named, but for one at the end
        is_short &= positions == len(own.dates) - 1
    if is_short.any():
        message = (
            f"The returns of the risk-free rate {name} end {ages.in_words(is_short)}, so the "
            "interest for the days between is booked late or not at all. Give a daily rate that "
            "covers those days, or a yield."
        )
        yield Notice(Trouble.ALIGNMENT, message)
    if ages.is_ahead.any():
        message = (
            f"The returns of the risk-free rate {name} end {ages.in_words(ages.is_ahead)}, so the "
            "interest for the days between is booked early. Give a daily rate, or a yield."
        )
        yield Notice(Trouble.ALIGNMENT, message)


def _yields_at(edges: Bars, rates: Rates) -> np.ndarray:
    """Return the last yield that is known at each edge of a bar."""
    own = Bars(rates.values.index, rates.bar, rates.closing or Closing.USUAL)
    positions = quotes_for(edges, own, grace=SPACING[rates.bar][1])
    return pick(rates.values.to_numpy(), positions)


def _from_yields(yields: np.ndarray, market: Market) -> np.ndarray:
    """Return what each bar earns at the yield that is known when it begins."""
    years = np.r_[1 / market.periods_per_year, market.bar_years(market.prices.index)]
    return np.expm1(np.log1p(yields) * years)


def _own_bars(rates: Rates, market: Market) -> Bars:
    """Return the bars of a series of returns, after the one on which the first of them began."""
    dates = rates.values.index
    bars = market.prices.index
    base = bar_before(dates, rates.bar)
    if rates.bar == market.bar and dates[0] in bars[1:]:
        base = bars[bars.get_loc(dates[0]) - 1]  # which a holiday may have made earlier
    return Bars(dates.insert(0, base), rates.bar, rates.closing or Closing.USUAL)


def _from_returns(rates: Rates, edges: Bars, market: Market) -> np.ndarray:
    """The growth of a cash account between the edges of each bar."""
    returns = rates.values.to_numpy()
    own = _own_bars(rates, market)
    # A month's return covers the whole month, even if it is dated on the last session.
    known = known_on(own, market.bar) if rates.bar == "weekly" else own.ends
    account = np.r_[0.0, np.log1p(returns).cumsum()]
    holes = np.r_[0, (np.diff(day_numbers(known)) > LONGEST_STEP[rates.bar]).cumsum()]
    if PER_YEAR[rates.bar] < PER_YEAR[market.bar]:
        wanted = matching_dates(edges, rates.bar).where(~edges.is_unfinished, edges.closes)
        if not trades_at_weekends(market.prices.index):  # no session is left to earn the rest
            last = wanted[-1]
            known = known.where((own.closes > last) | (known <= last), last)
        have, want = _clock(known, wanted, market)
        balance = np.interp(want, have, account, left=np.nan, right=np.nan)
        broken = np.interp(want, have, holes, left=np.nan, right=np.nan)
        return np.where(np.diff(broken) == 0, np.expm1(np.diff(balance)), np.nan)

    positions = quotes_for(edges, own)
    is_unbroken = np.diff(pick(holes, positions)) == 0
    accrued = np.interp(day_numbers(edges.closes), day_numbers(known), account)
    balance = np.where(_is_part_of_next(positions, own, edges), accrued, pick(account, positions))
    earned = np.where(is_unbroken, np.expm1(np.diff(balance)), np.nan)
    if rates.bar == market.bar:
        # A return over exactly one of the market's bars stands as it is, however long that bar.
        at = known.get_indexer(matching_dates(edges, rates.bar))
        same = (at[:-1] >= 0) & (np.diff(at) == 1) & (at[1:] == positions[1:])
        same &= (at[:-1] == positions[:-1]) | (positions[:-1] < 0)
        earned[same] = returns[at[:-1][same]]
    return earned


def _is_part_of_next(positions: np.ndarray, own: Bars, bars: Bars) -> np.ndarray:
    """Find the unfinished bars that close within a return of the rate, and earn their share."""
    has_next = (positions >= 0) & (positions < len(own.dates) - 1)
    return bars.is_unfinished & has_next & (own.bar != "daily")


def _clock(
    known: pd.DatetimeIndex, wanted: pd.DatetimeIndex, market: Market
) -> tuple[np.ndarray, np.ndarray]:
    """Return the times of a rate's dates and of a market's, by which returns are split.

    A daily market counts its own bars, so that a month's bars compound to the month's return. The
    clock also runs through a hole, and through a period of the rate that has no bar.
    """
    if market.bar != "daily":
        return day_numbers(known), day_numbers(wanted)
    bars = market.prices.index
    step = "D" if trades_at_weekends(bars) else "B"
    margin = pd.Timedelta(days=LONGEST_STEP["yearly"])
    days = pd.date_range(bars[0] - margin, bars[-1] + margin, freq=step)
    steps = np.diff(day_numbers(bars), prepend=-np.inf, append=np.inf)
    ticks = bars.union(days[steps[bars.searchsorted(days)] > LONGEST_STEP["daily"]])
    has_no_bar = np.diff(ticks.searchsorted(known, side="right")) == 0
    ticks = ticks.union(known[1:][has_no_bar])
    return ticks.searchsorted(known, side="right"), ticks.searchsorted(wanted, side="right")
