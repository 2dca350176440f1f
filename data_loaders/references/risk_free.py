"""What cash earns on each bar of a market."""

import re
from contextlib import suppress
from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np
import pandas as pd

from data_loaders.calendars import (
    LONGEST_STEP,
    PER_YEAR,
    SPACING,
    bar_before,
    closing_dates,
    day_numbers,
    labels_starts,
    trades_at_weekends,
)
from data_loaders.errors import DataError, UnknownAssetError, suggestion
from data_loaders.files import read_panel
from data_loaders.markets.market import Market
from data_loaders.options import DEFAULTS, Bar, ReadOptions
from data_loaders.parsing.sources import Paths
from data_loaders.references.alignment import comparable, latest, pick
from data_loaders.references.lookup import as_file, check_dated, from_file, only_column
from data_loaders.tables.panel import Panel

RateUnits = Literal["annual_percent", "annual_fraction", "percent", "fraction"]

# FRED quotes its Treasury and overnight rates in percent a year.
_FRED = re.compile(r"DTB(4WK|3|6|1YR)|DGS\d+(MO)?|TB(4WK|3MS|6MS|1YR)|DFF|FEDFUNDS|EFFR|SOFR")
_ASK = (
    "--risk-free-units annual_percent or annual_fraction for a quoted yield (5 or 0.05), "
    "or percent or fraction for the return of each bar"
)


@dataclass(frozen=True)
class _Rates:
    """Fractions: yields a year if `annual`, or else the returns of the series' own bars."""

    values: pd.Series
    bar: Bar
    annual: bool
    warnings: tuple[str, ...] = ()


def read_risk_free(
    spec: str,
    market: Market,
    *,
    units: RateUnits | None = None,
    paths: Paths = (),
    options: ReadOptions = DEFAULTS,
) -> pd.Series:
    """The return of cash on each of the market's bars, as a fraction, or NaN where it is not known.

    A yield y that is known at the start of a bar earns (1 + y) ** (1 / periods_per_year) - 1.
    Returns are compounded into longer bars, and split evenly among shorter ones.

    Args:
        spec: A column of the market or its files; else FILE or FILE:COLUMN.
        market: The market whose dates the result has.
        units: How the series is quoted. Needed unless the input settles it.
        paths: The market's files, for a column that the market left out.
        options: How those files were read.

    Returns:
        A series with a tuple of messages in `attrs["warnings"]`.
    """
    if units not in (None, *get_args(RateUnits)):
        raise DataError(f"{units!r} is not a unit of interest. Give {_ASK}.")
    rates = _find(spec, market, units, paths, options)
    name, dates = rates.values.name, market.prices.index
    edges = comparable(dates.insert(0, bar_before(dates, market.bar)), market.bar, rates.bar)
    earned = (_from_yields if rates.annual else _from_returns)(rates, edges, market)
    if np.isnan(earned[1:]).all():
        first, last = rates.values.index[[0, -1]]
        raise DataError(
            f"The risk-free rate {name} runs from {first:%Y-%m-%d} to {last:%Y-%m-%d}, and the "
            f"assets from {dates[0]:%Y-%m-%d} to {dates[-1]:%Y-%m-%d}. Give one that overlaps."
        )

    warnings = [f"Risk-free rate: {text}" for text in rates.warnings]
    if rates.annual and labels_starts(rates.values.index, rates.bar):
        warnings.append(
            f"The {rates.bar} yields of {name} are dated at the start of their period and may be "
            "its average, so each counts as known only at its end."
        )
    if (yearly := np.nanmedian(earned) * market.periods_per_year) > 0.25:
        warnings.append(f"Cash typically earns {yearly:.0%} a year. Check --risk-free-units.")
    result = pd.Series(earned, dates, name=name)
    result.attrs["warnings"] = tuple(warnings)
    return result


def _find(
    spec: str, market: Market, units: RateUnits | None, paths: Paths, options: ReadOptions
) -> _Rates:
    if spec in market.prices and not (units and paths):
        return _from_market(market.prices[spec].dropna(), market, units)
    with suppress(UnknownAssetError):
        if paths:
            panel = read_panel(paths, options, "rates", [spec])
            return _from_panel(panel, spec, units, options.bar)
    file = as_file(spec)
    if file is None:
        hint = suggestion(spec, market.prices.columns, "Give a rate, a column or a file.")
        raise DataError(f"--risk-free {spec} is not a column of the data or a file. {hint}")
    path, column = file
    panel = from_file(lambda how, assets: read_panel(path, how, "rates", assets), column, options)
    check_dated(market, panel.dated, spec)
    names = list(panel.values.columns)
    name = "RF" if panel.french and "RF" in names else only_column(names, path, "--risk-free")
    return _from_panel(panel, name, units, None)


def _from_market(levels: pd.Series, market: Market, units: RateUnits | None) -> _Rates:
    """One of the assets: a fund of bills or compounded returns, unless it is said to be a yield."""
    if units in ("annual_percent", "annual_fraction"):
        return _Rates(levels / (100 if units == "annual_percent" else 1), market.bar, annual=True)
    returns = levels.pct_change().iloc[1:]
    if returns.empty or returns.std() * np.sqrt(market.periods_per_year) > 0.05:
        raise DataError(
            f"{levels.name} moves too much to be the value of cash. If it is a yield, give "
            "--risk-free-units annual_percent or annual_fraction."
        )
    return _Rates(returns, market.bar, annual=False)


def _from_panel(panel: Panel, name: str, units: RateUnits | None, bar: Bar | None) -> _Rates:
    panel.values = panel.values[[name]]
    panel.blank_missing_codes()
    panel.drop_empty()
    in_percent = panel.units.get(name) == "percent"
    marked = (
        "percent" if panel.french else "annual_percent" if _FRED.fullmatch(name.upper()) else None
    )
    quoted = units or marked
    if quoted is None:
        raise DataError(f"The units of {name} in {panel.source} are not known. Give {_ASK}.")
    if (panel.french and quoted != marked) or (in_percent and quoted.endswith("fraction")):
        said = "percent per bar" if panel.french else "percent"
        raise DataError(f"{panel.source} gives {name} in {said}, not {quoted}. Give {_ASK}.")
    values = panel.values[name] / (100 if quoted.endswith("percent") else 1)
    impossible = ~np.isfinite(values) | (values <= -1)
    if impossible.any():
        place, value = panel.first(impossible.to_numpy()[:, None])
        raise DataError(f"{place}: {value:g} is not a rate. Empty the cell, or give {_ASK}.")
    return _Rates(values, panel.bar(bar), quoted.startswith("annual"), tuple(panel.warnings))


def _from_yields(rates: _Rates, edges: pd.DatetimeIndex, market: Market) -> np.ndarray:
    known = closing_dates(rates.values.index, rates.bar)
    positions = latest(known, edges[:-1], rates.bar, grace=SPACING[rates.bar][1])
    return np.expm1(np.log1p(pick(rates.values.to_numpy(), positions)) / market.periods_per_year)


def _from_returns(rates: _Rates, edges: pd.DatetimeIndex, market: Market) -> np.ndarray:
    """The growth of a cash account between the edges of each bar."""
    dates = rates.values.index
    known = closing_dates(dates.insert(0, bar_before(dates, rates.bar)), rates.bar)
    account = np.r_[0.0, np.log1p(rates.values.to_numpy()).cumsum()]
    holes = np.r_[0, (np.diff(day_numbers(known)) > LONGEST_STEP[rates.bar]).cumsum()]
    if PER_YEAR[rates.bar] >= PER_YEAR[market.bar]:
        positions = latest(known, edges, rates.bar)
        balance, broken = pick(account, positions), pick(holes, positions)
    else:
        have, want = _clock(known, market), _clock(edges, market)
        balance, broken = (np.interp(want, have, y, np.nan, np.nan) for y in (account, holes))
    return np.where(np.diff(broken) == 0, np.expm1(np.diff(balance)), np.nan)


def _clock(dates: pd.DatetimeIndex, market: Market) -> np.ndarray:
    """Time in a daily market's own bars, so that a month's bars compound to the month's return."""
    if market.bar != "daily":
        return day_numbers(dates)
    bars = market.prices.index
    step = "D" if trades_at_weekends(bars) else "B"
    margin = pd.Timedelta(days=LONGEST_STEP["yearly"])
    around = pd.date_range(bars[0] - margin, bars[-1] + margin, freq=step)
    ticks = bars.union(around[(around < bars[0]) | (around > bars[-1])])
    return ticks.searchsorted(dates, side="right")
