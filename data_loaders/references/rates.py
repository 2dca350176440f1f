"""A series of interest, and what its numbers mean: yields, returns, or the value of a fund."""

import re
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from data_loaders.calendars import PER_YEAR, Closing
from data_loaders.cells.percentages import divided_again
from data_loaders.errors import DataError
from data_loaders.markets.interest import HIGHEST_RATE
from data_loaders.markets.market import Market
from data_loaders.notices import Notice, Trouble, kind_of
from data_loaders.options import Bar
from data_loaders.references.series import is_compounded_in, numbers_of
from data_loaders.tables.panel import Panel

RateUnits = Literal["annual_percent", "annual_fraction", "percent", "fraction"]
YIELD_UNITS = ("annual_percent", "annual_fraction")

# FRED's Treasury and overnight rates, and Yahoo's Treasury yields, are in percent a year.
KNOWN_YIELD = re.compile(
    r"DTB(4WK|3|6|1YR)|DGS\d+(MO)?|TB(4WK|3MS|6MS|1YR)|DFF|FEDFUNDS|EFFR|SOFR|\^(IRX|FVX|TNX|TYX)",
    re.IGNORECASE,
)
ASK = (
    "--risk-free-units annual_percent or annual_fraction for a quoted yield (5 or 0.05), "
    "or percent or fraction for the return of each bar"
)
# The highest typical rate that is believed of returns. The longer the bar, the less a yield
# differs from a return, and the lower this must be.
_BELIEVED: dict[Bar, float] = {
    "daily": 0.25,
    "weekly": 0.25,
    "monthly": 0.2,
    "quarterly": 0.15,
    "yearly": 0.25,
}
_MOST_VOLATILE_CASH = 0.05
_USUAL_RATE = 0.06  # a year; returns that earn more may be a low yield
# A rate may well halve, stand still, or be small.
_ONLY_OF_PRICES = (Trouble.SPLIT, Trouble.UNCHANGED, Trouble.NOT_PRICES, Trouble.TINY)


@dataclass(frozen=True)
class Rates:
    """Fractions: yields a year if `annual`, or else the returns of the series' own bars.

    Attributes:
        closing: When those bars close, if that is known.
    """

    values: pd.Series
    bar: Bar
    annual: bool
    warnings: tuple[str, ...] = ()
    closing: Closing | None = None


def from_panel(panel: Panel, name: str, units: RateUnits | None, bar: Bar | None) -> Rates:
    """One column of a panel, in the units that are stated or that its source is known to use."""
    panel.keep([name])
    panel.blank_missing_codes()
    panel.drop_empty()
    in_percent = panel.units.get(name) == "percent"
    marked = None
    if panel.french:
        marked = "percent"
    elif KNOWN_YIELD.fullmatch(name):
        marked = "annual_percent"
    quoted = units or marked
    if quoted is None:
        raise DataError(f"The units of {name} in {panel.source} are not known. Give {ASK}.")
    if (panel.french and quoted != marked) or (in_percent and quoted.endswith("fraction")):
        said = "percent per bar" if panel.french else "percent"
        raise DataError(f"{panel.source} gives {name} in {said}, not {quoted}. Give {ASK}.")
    values = panel.values[name] / (100 if quoted.endswith("percent") else 1)
    if quoted.endswith("percent") and name in panel.percent_formats:
        plain = quoted.replace("percent", "fraction")
        remedy = f"give --risk-free-units {plain}, with a heading that does not say percent"
        panel.warnings.append(divided_again(name, remedy))
    impossible = ~np.isfinite(values) | (values <= -1)
    if impossible.any():
        place, value = panel.first(impossible.to_numpy()[:, None])
        raise DataError(f"{place}: {value:g} is not a rate. Empty the cell, or give {ASK}.")
    return Rates(values, panel.bar(bar), quoted.startswith("annual"), tuple(panel.warnings))


def evident_rate_units(values: pd.Series, bar: Bar) -> RateUnits:
    """The units of a Series: the return of each bar if cash could earn that, or a known yield."""
    yearly = values * PER_YEAR[bar]
    quarter = min(len(yearly), max(1, PER_YEAR[bar] // 4))
    peak = yearly.rolling(quarter).mean().abs().max()
    if peak <= HIGHEST_RATE and abs(yearly.median()) <= _BELIEVED[bar]:
        return "fraction"
    # A Series keeps its name when it is divided by 100, so the name alone proves nothing.
    if KNOWN_YIELD.fullmatch(str(values.name)) and values.max() > HIGHEST_RATE:
        return "annual_percent"
    raise DataError(
        f"The risk-free series is typically {values.median():g}. As the return of each {bar} bar "
        f"it earns up to {peak:,.0%} a year, so its units are in doubt. Give {ASK}."
    )


def doubt_of_returns(values: pd.Series, bar: Bar) -> list[Notice]:
    """Say what a Series earns as the return of each bar, if it could as well be a low yield."""
    typical = values.median()
    yearly = (1 + typical) ** PER_YEAR[bar] - 1
    if bar == "yearly" or abs(yearly) <= _USUAL_RATE:
        return []
    message = (
        f"The series is typically {typical:g}, and is read as the return of each {bar} bar, so "
        f"cash earns {yearly:.1%} a year. If it is a yield of {typical:.2%} a year, give "
        "--risk-free-units annual_fraction; if not, fraction."
    )
    return [Notice(Trouble.UNITS, message)]


def from_market(name: str, market: Market, units: RateUnits | None) -> Rates:
    """A market's only column: a fund of bills or compounded returns, unless it is a rate."""
    levels = market.prices[name].dropna()
    returns = levels.pct_change().iloc[1:]
    calm = returns.std() * np.sqrt(market.periods_per_year) <= _MOST_VOLATILE_CASH
    grows = (returns != 0).mean() > 0.1
    of_rate = tuple(each for each in market.warnings if kind_of(each) not in _ONLY_OF_PRICES)
    scale = 100 if units == "percent" else 1
    is_too_high = levels.median() / scale * market.periods_per_year > HIGHEST_RATE
    is_fund = not market.compounded and calm and grows and levels.min() >= 1 and is_too_high
    if units in YIELD_UNITS and market.compounded:
        raise DataError(
            f"{name} was compounded as returns, so it cannot be read as a yield. Give the "
            "yields as a file or a Series of their own."
        )
    if units in YIELD_UNITS or (
        not units and not market.compounded and KNOWN_YIELD.fullmatch(name)
    ):
        yields = levels / (1 if units == "annual_fraction" else 100)
        return Rates(yields, market.bar, annual=True, warnings=of_rate)
    if units and not (is_fund or is_compounded_in(market, units)):
        return Rates(numbers_of(market) / scale, market.bar, annual=False, warnings=of_rate)
    if not (units or market.compounded):
        _refuse_rate_as_fund(name, market, grows)
    if returns.empty or (len(returns) > 1 and not calm):
        raise DataError(
            f"{name} moves too much to be the value of cash. If it is a rate, give {ASK}."
        )
    warnings = of_rate if market.compounded else market.warnings
    if units and is_fund:
        message = (
            f"--risk-free-units {units} is not used, since cash would then earn over "
            f"{HIGHEST_RATE:.0%} a year. {name} is read as the value of a fund. If it is a rate, "
            "give it as a file or a Series of its own."
        )
        warnings = (*warnings, Notice(Trouble.UNITS, message, [name]))
    return Rates(returns, market.bar, annual=False, warnings=warnings)


def _refuse_rate_as_fund(name: str, market: Market, grows: bool) -> None:
    """Ask for the units of a column that is read as prices, but does not look like a fund's."""
    levels = market.prices[name].dropna()
    if {Trouble.NOT_PRICES, Trouble.TINY} & set(map(kind_of, market.warnings)):
        raise DataError(f"{name} looks like returns, and not the value of a fund. Give {ASK}.")
    if not grows and levels.max() < 100 * HIGHEST_RATE and (levels != 1).any():
        raise DataError(f"{name} does not grow as cash does. If it is a rate, give {ASK}.")
