"""From the options that name dated tables to the tables themselves."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from difflib import get_close_matches
from typing import Any

import pandas as pd

from backtest.engine.dated import AsOf
from backtest.engine.plan import bars_until
from backtest.errors import SettingsError
from backtest.notices import Kind, Notice
from backtest.options.commands import flag
from backtest.settings import TABLES, Settings
from data_loaders import Market, ReadOptions
from data_loaders.accounts.vocabulary import CASH, says_annual, unit_in
from data_loaders.dated.members import read_members
from data_loaders.dated.table import DatedTable, in_unit_of_heading, read_dated, read_in_units
from data_loaders.dated.weights import read_weights
from data_loaders.errors import listing, suggestion
from strategies.parameters import names_of

_HORIZON = re.compile(
    r"\d+[-_ ]?(d|w|m|q|y|days?|weeks?|months?|years?)(?![a-z])|daily|week|month|quarter"
)
_ONE_BAR = {
    "daily": ("daily", "1d"),
    "weekly": ("week", "1w", "5d"),
    "monthly": ("month", "1m", "21d"),
    "quarterly": ("quarter", "1q", "3m"),
    "yearly": ("1y", "12m"),
}


def with_tables_read(
    settings: Settings, options: ReadOptions, market: Market, stated: Mapping[str, Any]
) -> Settings:
    """The settings with each table in place of its source.

    Args:
        stated: The options that the user gave.
    """
    tables: dict[str, Any] = {}
    if settings.expected_returns is not None:
        tables["expected_returns"] = _forecasts(settings, options, market, stated)
    if settings.signal is not None:
        tables["signal"] = read_dated(settings.signal, flag("signal"), options, market)
    if settings.members is not None:
        tables["members"] = read_members(settings.members, options, market)
    if settings.weights is not None:
        tables["weights"] = read_weights(settings.weights, options, market)
    if settings.data is not None:
        tables["data"] = {
            name: read_dated(source, f"--data {name}", options, market)
            for name, source in _named_sources(settings.data).items()
        }
    return settings.replace(**tables)


def _forecasts(
    settings: Settings, options: ReadOptions, market: Market, stated: Mapping[str, Any]
) -> DatedTable:
    source = settings.expected_returns
    option = flag("expected_returns")
    if "expected_returns_units" in stated:
        return read_in_units(source, option, settings.expected_returns_units, options, market)
    table = in_unit_of_heading(read_dated(source, option, options, market))
    bar = stated.get("resample") or market.bar
    doubts = (*_doubts_of_period(table, market), *_doubts_of_bar(table, bar))
    return replace(table, warnings=(*table.warnings, *doubts))


def _doubts_of_bar(table: DatedTable, bar: str) -> Iterator[Notice]:
    """Warn if forecasts are headed as those of another bar than the run's."""
    for text in (table.heading, *table.captions):
        named = _HORIZON.search(text.lower())
        if named and not says_annual(text) and named[0] not in _ONE_BAR[bar]:
            yield Notice(
                Kind.TABLE,
                f"--expected-returns is read as the return of one {bar} bar, though it is "
                f"headed {text!r}. If that is another horizon, make the figures annual, and "
                f"give {flag('expected_returns_units')} annual_fraction or annual_percent.",
            )
            return


def _doubts_of_period(table: DatedTable, market: Market) -> Iterator[Notice]:
    """Warn if forecasts with no stated units are headed as annual.

    They are read as those of one bar, whatever stands above them.
    """
    annual = next(filter(says_annual, (table.heading, *table.captions)), None)
    if annual is None or market.bar == "yearly":
        return
    option = flag("expected_returns_units")
    if unit_in(table.heading) == "bp":
        remedy = f"write them in percent and give {option} annual_percent"
    elif table.in_percent:
        remedy = f"give {option} annual_percent"
    else:
        remedy = f"give {option} annual_fraction, or annual_percent if 5 means 5%"
    yield Notice(
        Kind.TABLE,
        f"--expected-returns is read as the return of one bar, though it is headed {annual!r}. "
        f"If the figures are annual, {remedy}.",
    )


def about_names(
    settings: Settings, market: Market, columns: Sequence[str], narrowed: bool
) -> Iterator[Notice]:
    """The tables' own warnings, and their names that match none of the data's columns.

    Args:
        narrowed: The user chose some of the assets, so a table may well name others.
    """
    benchmark = settings.benchmark
    known = {*columns, str(getattr(benchmark, "name", benchmark))}
    for name, table in settings.tables.items():
        yield from table.warnings
        used = _names_in_use(name, table, settings, market)
        # A benchmark that is no column of the prices can be neither held nor scored.
        allowed = set(columns) if name in ("weights", "signal") else known
        strangers = [each for each in used if each not in allowed]
        if not strangers:
            continue
        option = flag(name) if name in TABLES else f"--data {name}"
        matches_none = len(strangers) == len(used)
        if name in TABLES and (matches_none or (name == "weights" and not narrowed)):
            remedy = f"{suggestion(strangers[0], columns)} Spell them alike, or add their prices."
            if narrowed:
                remedy = "Spell them alike, and list some of them in --assets."
            if name == "weights" and all(map(CASH.fullmatch, strangers)):
                remedy = "Leave it out: whatever is left of 1 is cash."
            raise SettingsError(
                f"{option} names {listing(strangers)}, which the prices lack. {remedy}"
            )
        # A plug-in's table that names no asset holds side information, such as an index's level.
        if not narrowed and not matches_none:
            message = f"{option} names {listing(strangers)}, which the prices lack."
            if name == "members":
                message += " If they are missing because they failed, the results are flattered."
            yield Notice(Kind.TABLE, message, strangers)
    if narrowed and settings.members is not None:
        yield from _never_members(settings.members, list(market.prices), known)


def _never_members(
    members: DatedTable, assets: Sequence[str], priced: Collection[str]
) -> Iterator[Notice]:
    """Warn of the assets that the user listed, and that are never members.

    Such an asset is meant to be held, so its name may be spelt otherwise in the table.
    """
    named = dict.fromkeys(members.values.columns[members.values.any()])
    never = [asset for asset in assets if asset not in named]
    if never:
        unpriced = dict.fromkeys(spell.asset for spell in members.unpriced)
        others = [name for name in named | unpriced if name not in priced]
        hint = "".join(f" It has {name}." for name in get_close_matches(never[0], others, n=1))
        message = (
            f"--members never names {listing(never)} as a member.{hint} An asset that is no "
            "member is never held. Spell the names alike, or take them out of --assets."
        )
        yield Notice(Kind.TABLE, message, never)


def weighted_names(settings: Settings, market: Market) -> list[str]:
    """The names that the given weights hold at some time in the run."""
    if settings.weights is None:
        return []
    return _names_in_use("weights", settings.weights, settings, market)


def _names_in_use(name: str, table: DatedTable, settings: Settings, market: Market) -> list[str]:
    """Return the names in a table that need prices during the run.

    A weight of zero, or a membership that ended before the first decision, needs none.
    """
    closes = market.closing_times
    row_dates = AsOf(table, market.prices.index, closes).row_dates
    first = "0"
    last = "9999-12-31"
    values = table.values
    if settings.end:
        close = closes[max(bars_until(market, settings.end) - 1, 0)]
        last = f"{close:%Y-%m-%d}"
        values = values[row_dates <= close]
    if name not in names_of(Settings.parameters, blank_is_zero=True):
        return list(values.columns[values.notna().any()])
    if settings.start:
        close = closes[max(closes.searchsorted(pd.Timestamp(settings.start)) - 1, 0)]
        first = f"{close:%Y-%m-%d}"
        in_force = max(row_dates.searchsorted(close, side="right") - 1, 0)
        values = values.iloc[in_force:]
    unpriced = [each.asset for each in table.unpriced if each.start <= last and each.end >= first]
    return [*values.columns[values.any()], *dict.fromkeys(unpriced)]


def _named_sources(given: Any) -> dict[str, Any]:
    """``--data``, which is a mapping, or a list of mappings and of texts NAME=FILE."""
    sources: dict[str, Any] = {}
    for entry in given if isinstance(given, list | tuple) else [given]:
        if isinstance(entry, str) and "=" in entry:
            name, _, file = entry.partition("=")
            entry = {name.strip(): file.strip()}
        if not isinstance(entry, Mapping):
            raise SettingsError(
                "Give --data as NAME=FILE, or in Python as a dict of files or frames by name."
            )
        for name, source in entry.items():
            if name in TABLES:
                raise SettingsError(f"--data cannot be named {name}. Use {flag(name)} for that.")
            if name in sources:
                raise SettingsError(f"--data names {name} twice. Give each table its own name.")
            sources[str(name)] = source
    return sources


def redated_weeks(weeks: Market, resampled: Market, settings: Settings) -> list[Notice]:
    """Warn if dated tables are matched to closes that resampling has written in place of labels."""
    is_redated = weeks.bar != resampled.bar and not weeks.closing_times.equals(weeks.prices.index)
    has_dates = any(table.dated for table in settings.tables.values())
    if not (is_redated and has_dates) or settings.lag:
        return []
    message = (
        "Dated tables are matched to the end of each week, since the weeks are dated at their "
        "start. If they hold the prices of those very dates, that is up to a week too early."
    )
    return [Notice(Kind.TABLE, message)]
