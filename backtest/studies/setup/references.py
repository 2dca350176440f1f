"""From the options that name a benchmark and a rate to their series."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

import data_loaders
from backtest.options.commands import flag
from backtest.settings import REFERENCES, Settings, Source
from data_loaders import Market, ReadOptions
from data_loaders.currencies.conversion import Converter
from data_loaders.notices import Trouble, kind_of
from data_loaders.references.downloads import refuse_near_match
from data_loaders.references.lookup import as_file
from data_loaders.references.matching import best_match
from data_loaders.references.rates import KNOWN_YIELD, YIELD_UNITS


def reference_warnings(settings: Settings) -> list[str]:
    """The warnings that reading the rate and the benchmark gave."""
    series = (getattr(settings, name) for name in reversed(REFERENCES))
    return [each for one in series for each in getattr(one, "attrs", {}).get("warnings", ())]


def tickers_of(source: Source) -> Sequence[str]:
    """Return the tickers that are to be downloaded, if any."""
    return data_loaders.UNIVERSES[source.universe] if source.universe else source.tickers


def rate_apart(source: Source, settings: Settings) -> str | None:
    """Return the name of a rate, which may be zero or negative where a price may not."""
    if not isinstance(settings.risk_free, str):
        return None
    name = _in_own_file(settings.risk_free, source)
    is_rate = source.risk_free_units or KNOWN_YIELD.fullmatch(name.upper())
    return name if is_rate and name not in source.assets else None


def benchmark_apart(source: Source, settings: Settings) -> str | None:
    """Return the name of a benchmark with units of its own, which may be a column of the data."""
    if not (source.benchmark_units and isinstance(settings.benchmark, str)):
        return None
    name = _in_own_file(settings.benchmark, source)
    return None if name in source.assets else name


@dataclass(eq=False)
class ReferenceReader:
    """Reads the benchmark and the rate that the settings name.

    Attributes:
        whole: The market of every column that was read, any of which may be a reference.
        known_columns: The names in the user's own frame, whose near matches are no tickers.
        converter: What converts the benchmark. The rate is the account's already.
    """

    source: Source
    reading: ReadOptions
    settings: Settings
    whole: Market
    known_columns: list[str]
    converter: Converter | None = None
    _by_calendar: dict[bytes, dict[str, pd.Series]] = field(default_factory=dict, init=False)

    def on(self, market: Market) -> dict[str, pd.Series]:
        """The benchmark and the rate on a market's dates, read once for each calendar."""
        dates = market.prices.index.to_numpy().tobytes()
        if dates not in self._by_calendar:
            self._by_calendar[dates] = {
                name: self.read(name, value, market) for name, value in self._series.items()
            }
        return self._by_calendar[dates]

    @property
    def _series(self) -> dict[str, Any]:
        """The references that have to be read. A constant rate does not."""
        given = {name: getattr(self.settings, name) for name in REFERENCES}
        if isinstance(given["risk_free"], float):
            del given["risk_free"]
        return {name: value for name, value in given.items() if value is not None}

    def read(self, name: str, value: Any, market: Market) -> pd.Series:
        """Return one reference on a market's dates."""
        source = self.source
        how: dict[str, Any] = {
            "paths": source.prices or source.returns,
            "options": self.reading,
            "refresh": source.refresh,
        }
        read: Any
        if name == "benchmark":
            read = data_loaders.read_benchmark
            how["returns"] = bool(source.returns)
            how["units"] = source.benchmark_units
            if self.converter is not None:
                how["convert"] = partial(_converted, self.converter, market)
        else:
            read = data_loaders.read_risk_free
            how["units"] = source.risk_free_units
        column = self.column(value)
        if column is None:
            if isinstance(value, str) and as_file(value) is None:
                refuse_near_match(value, flag(name), self.known_columns)
            apart = benchmark_apart(self.source, self.settings) if name == "benchmark" else None
            return read(apart or value, market, **how)
        has_own_units = how["units"] not in (None, *YIELD_UNITS)
        is_converted = self.converter and market.quoted_in.get(column) != market.currency
        is_converted_rate = name == "risk_free" and is_converted
        if column in market.prices and not (has_own_units or is_converted_rate):
            return read(column, market, **how)
        whole = self.whole
        alone = whole.select([column])
        has_longer_bars = alone.bar != whole.bar and market.bar != whole.bar
        if has_longer_bars:
            whole = alone
        if "convert" in how:
            whole = how["convert"](alone)
        elif self.converter is not None:  # the assets' currencies are mixed no longer
            kept = (each for each in whole.warnings if kind_of(each) is not Trouble.CURRENCY)
            whole = replace(whole, warnings=tuple(kept))
        series = read(column, whole, **how)  # on its own bars, so that no later quote is taken
        if series.index.equals(market.prices.index):
            return series
        if has_longer_bars:  # a column cannot show when it closes, but the assets may
            series.attrs["closing"] = None
        return read(series, market)

    def column(self, reference: Any) -> str | None:
        """The column of the data that a reference names, if it names one."""
        if not isinstance(reference, str):
            return None
        name = _in_own_file(reference, self.source)
        spellings = [name, name.upper()] if tickers_of(self.source) else [name]
        return next((each for each in spellings if each in self.whole.prices), None)


def _converted(converter: Converter, market: Market, benchmark: Market) -> Market:
    """Convert a benchmark on its own dates, once the market has shown when its bars close.

    It needs rates only where the market has bars.
    """
    if benchmark.currency is not None:
        return converter.convert(benchmark)
    first, last = (day.date() for day in market.closing_times[[0, -1]])
    within = replace(
        converter, start=converter.start or first, end=min(converter.end or last, last)
    )
    quotes = benchmark.prices.iloc[:, 0].dropna()
    match = best_match(quotes, benchmark, market)
    is_served = match.positions >= 0
    served = None
    if is_served.any():
        used = quotes.index[match.positions[is_served]]
        bars = used.searchsorted(benchmark.prices.index).clip(max=len(used) - 1)
        served = market.closing_times[is_served][bars]
    bar = market.bar if market.bar in ("weekly", "monthly") else None
    return within.convert(replace(benchmark, _closing=match.own.closing), bar, served)


def _in_own_file(reference: str, source: Source) -> str:
    """Return COLUMN for a FILE:COLUMN whose file is one of the data's."""
    file, _, name = reference.rpartition(":")
    own = {Path(path).expanduser().resolve() for path in source.prices or source.returns}
    return name if file and Path(file).expanduser().resolve() in own else reference
