"""From the data options to a market, and to the series that go with it."""

from __future__ import annotations

import logging
import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from numbers import Integral
from pathlib import Path
from typing import Any

import pandas as pd

import data_loaders
from backtest.accounts import costs_in
from backtest.engine.liquidity import RECENT
from backtest.engine.plan import WINDOW
from backtest.errors import SettingsError
from backtest.notices import Kind, Notice
from backtest.options.commands import READING, flag
from backtest.options.reading import SOURCES, among
from backtest.settings import Settings, Source
from backtest.studies.setup.silence import continued, early_end, ends_in_write_off
from backtest.studies.setup.tables import (
    about_names,
    narrowed_weights,
    weighted_names,
    with_tables_read,
)
from backtest.studies.setup.unused import unused_data_options, unused_max_age
from backtest.studies.setup.volumes import UNNEEDED, with_volumes_read
from data_loaders import DataError, Market, ReadOptions
from data_loaders.calendars import possible_closings
from data_loaders.errors import listing
from data_loaders.files import read_panel
from data_loaders.foreign import as_pandas, is_foreign
from data_loaders.frames import dated_column, dates_in_index, frame_panel
from data_loaders.notices import Trouble, kind_of, without
from data_loaders.options import VolumeUnits
from data_loaders.references.benchmark import closing_as_shown_by
from data_loaders.references.downloads import refuse_near_match
from data_loaders.references.lookup import as_file
from data_loaders.references.rates import KNOWN_YIELD
from data_loaders.tables.fields import Content
from data_loaders.yahoo.tickers import SOURCE as YAHOO
from data_loaders.yahoo.tickers import as_ticker

DAYS_PER_BAR = {"daily": 1.6, "weekly": 7.3, "monthly": 31.5}  # with room for holidays
REFERENCES = ("benchmark", "risk_free")
log = logging.getLogger("backtest")

TABLES = ("prices", "returns", *REFERENCES)


def _with_pandas_tables(options: Mapping[str, Any]) -> dict[str, Any]:
    """Another library's series has no index, so it stands beside the rows of the assets' frame."""
    tables = {name: as_pandas(value) for name, value in among(options, TABLES).items()}
    converted = {**options, **tables}
    table = converted.get("prices", converted.get("returns"))
    for name in REFERENCES:
        series = converted.get(name)
        if not (is_foreign(options.get(name)) and isinstance(series, pd.Series)):
            continue
        if not isinstance(series.index, pd.RangeIndex):
            continue
        if not isinstance(table, pd.DataFrame) or len(table) != len(series):
            raise SettingsError(
                f"The series given as {name} has no dates. Give a frame of dates and values, or a "
                "series with a value for each row of the assets' frame."
            )
        dates = dates_in_index(table).index
        converted[name] = series.set_axis(dates).rename(series.name or None)
    return converted


def reference_warnings(settings: Settings) -> list[str]:
    """The warnings that reading the rate and the benchmark gave."""
    series = (getattr(settings, name) for name in reversed(REFERENCES))
    return [each for one in series for each in getattr(one, "attrs", {}).get("warnings", ())]


class Data:
    """The user's prices, whatever they came from, read once.

    Args:
        variants: Other settings that will be run on them, whose history is needed too.
        needs_volumes: Whether they need volumes, even if the options do not.

    Attributes:
        assets: Those that may be held.
        narrowed: Whether the user chose them from among more.
    """

    def __init__(
        self,
        options: Mapping[str, Any],
        variants: Sequence[Mapping[str, Any]] = (),
        needs_volumes: bool = False,
    ) -> None:
        given = [name for name in SOURCES if name in options]
        if len(given) > 1:
            raise SettingsError(
                f"--{given[0]} and --{given[1]} are both sources of data. Give one."
            )
        options = _with_pandas_tables(options)
        self.options = options
        # Prices or returns are a tuple of paths, or else a table that is already in memory.
        table = options.get("prices", options.get("returns", ()))
        in_memory = set() if isinstance(table, tuple) else {"prices", "returns"}
        self.source = Source(**among(options, Source.parameters.keys() - in_memory))
        self.reading = ReadOptions(**among(options, READING))
        self.settings = Settings(**among(options, Settings.parameters))
        self.notices: list[Notice] = []
        if isinstance(self.settings.benchmark, Integral):  # the name of a column
            self.settings = self.settings.replace(benchmark=str(self.settings.benchmark))
        self._needs_volumes = needs_volumes or self.settings.needs_volumes
        if isinstance(table, tuple):
            self.whole = self._read([self.settings.replace(**each) for each in variants])
        else:
            self.whole = self._converted(table, "returns" in options)
        self._dates_read = self.whole.prices.index
        self.notices += unused_data_options(options, self.whole)
        self.narrowed = bool(self.source.assets)
        self._settle_closing()
        self._add_volumes()
        self.settings = with_tables_read(self.settings, self.reading, self.whole, options)
        self.notices += unused_max_age(self.settings)
        self.assets = self._held()
        self._refuse_returns_among(self.assets)
        if self.settings.costs is not None:
            self.settings = self.settings.replace(
                costs=costs_in(self.settings.costs, self.reading, self.notices)
            )
            self._check_costs(self.settings.costs)
        weights = self.settings.weights
        if weights is not None and weights.dated and options.get("rebalance", "never") != "never":
            self._warn("--rebalance has no effect: the rows of --weights set the decision dates.")
        self._references: dict[bytes, dict[str, pd.Series]] = {}
        market = self._market_of(self.assets)
        series = self._references_on(market) if self._series else {}
        named = self.settings.replace(**series)
        self.notices += about_names(named, market, list(self.whole.prices), self.narrowed)
        is_downloaded = self._tickers or Trouble.YAHOO in map(kind_of, reference_warnings(named))
        if self.source.refresh and not is_downloaded:
            self._warn("--refresh has no effect: nothing comes from Yahoo.")

    def on(
        self, assets: Sequence[str] | None = None, *, books_write_offs: bool = False
    ) -> tuple[Market, Settings]:
        """The market of these assets, and the settings with their series on its dates.

        Args:
            books_write_offs: It is for a backtest, which goes on if all the assets are delisted.
        """
        assets = list(assets or self.assets)
        market = self._market_to_the_end(assets, books_write_offs)
        settings = self.settings.replace(**self._references_on(market))
        notices = self.notices
        if settings.weights is not None:
            weights = narrowed_weights(settings.weights, assets)
            settings = settings.replace(weights=weights)
            notices = [*notices, *weights.warnings]
        warnings = (*market.warnings, *notices, *reference_warnings(settings))
        return replace(market, warnings=warnings), settings

    def as_run(self, assets: Sequence[str], start: str, end: str) -> tuple[Market, Settings]:
        """What a run with these options would have. From Yahoo, that is only the span it needs."""
        if self._tickers:
            own = {"assets": tuple(assets), "start": start, "end": end, "refresh": False}
            return Data({**self.options, **own}).on(books_write_offs=True)
        market, settings = self.on(assets, books_write_offs=True)
        return market, settings.replace(start=start, end=end)

    def _warn(self, message: str, kind: Kind = Kind.NO_EFFECT) -> None:
        self.notices.append(Notice(kind, message))

    @property
    def _volumes_beside_prices(self) -> VolumeUnits | None:
        """Their units, if they are to be read."""
        is_wanted = self._needs_volumes and self.settings.volumes is None
        return self.settings.volume_units if is_wanted else None

    def _add_volumes(self) -> None:
        """Before any resampling, so that each day's shares are valued at that day's close."""
        settings = self.settings
        self.settings = settings.replace(volumes=None)  # the market carries them
        if "volume_units" in self.options and not self._needs_volumes:
            self._warn(f"--volume-units has no effect {UNNEEDED}.")
        elif "volume_units" in self.options and settings.volumes is None and self._is_market:
            self._warn(
                "--volume-units has no effect on a Market, whose volumes are already in money. "
                "Give volume_units to the function that reads it."
            )
        if settings.volumes is not None:
            self.whole = with_volumes_read(
                self.whole,
                settings,
                self.reading,
                needed=self._needs_volumes,
                narrowed=self.narrowed,
            )

    def _settle_closing(self) -> None:
        """Let a benchmark show when the bars close, before any table or rate is matched to them."""
        whole = self.whole
        benchmark = self.settings.benchmark
        if benchmark is not None and len(possible_closings(whole.prices.index, whole.bar)) > 1:
            self.whole = closing_as_shown_by(self._reference("benchmark", benchmark, whole), whole)

    def _market_of(self, assets: list[str]) -> Market:
        return self._resampled(self._selected(assets))

    def _selected(self, assets: list[str]) -> Market:
        return self.whole if assets == list(self.whole.prices) else self.whole.select(assets)

    def _resampled(self, market: Market) -> Market:
        return market.resample(self.source.resample) if self.source.resample else market

    def _market_to_the_end(self, assets: list[str], books_write_offs: bool) -> Market:
        """Return their market, with the data's later dates or else with a warning about them."""
        selected = self._selected(assets)
        market = self._resampled(selected)
        end = self.settings.end
        if end and pd.Timestamp(end) <= selected.closing_times[-1]:
            return market
        longer = continued(selected, self._all_dates)
        if longer is selected:
            return market
        resampled = self._resampled(longer)
        if books_write_offs and ends_in_write_off(resampled, self.settings):
            return resampled
        return replace(market, warnings=(*market.warnings, early_end(selected, longer)))

    @cached_property
    def _all_dates(self) -> pd.DatetimeIndex:
        """The dates on which the data has a value, even if only for assets that were not read."""
        if not self.narrowed:
            return self._dates_read
        content: Content = "returns" if "returns" in self.options else "prices"
        table = self.options.get(content)
        paths = self.source.prices or self.source.returns
        with suppress(DataError):  # the other assets need not be sound
            if isinstance(table, pd.DataFrame):
                return frame_panel(table, content).values.dropna(how="all").index
            if paths and not any(Path(path).is_fifo() for path in paths):
                return read_panel(paths, self.reading, content, None).values.dropna(how="all").index
        return self._dates_read

    def _references_on(self, market: Market) -> dict[str, pd.Series]:
        """The benchmark and the rate on a market's dates, read once for each calendar."""
        dates = market.prices.index.to_numpy().tobytes()
        if dates not in self._references:
            self._references[dates] = {
                name: self._reference(name, value, market) for name, value in self._series.items()
            }
        return self._references[dates]

    @property
    def _series(self) -> dict[str, Any]:
        """The references that have to be read. A constant rate does not."""
        given = {name: getattr(self.settings, name) for name in REFERENCES}
        if isinstance(given["risk_free"], float):
            del given["risk_free"]
        return {name: value for name, value in given.items() if value is not None}

    def _reference(self, name: str, value: Any, market: Market) -> pd.Series:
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
        else:
            read = data_loaders.read_risk_free
            how["units"] = source.risk_free_units
        column = self._column(value)
        if column is None:
            if isinstance(value, str) and as_file(value) is None:
                refuse_near_match(value, flag(name), self._columns_in_memory)
            apart = self._benchmark_apart if name == "benchmark" else None
            return read(apart or value, market, **how)
        has_own_units = name == "benchmark" and source.benchmark_units
        if column in market.prices and not has_own_units:
            return read(column, market, **how)
        series = read(column, self.whole, **how)  # on its own bars, so that no later quote is taken
        return series if series.index.equals(market.prices.index) else read(series, market)

    def _column(self, reference: Any) -> str | None:
        """The column of the data that a reference names, if it names one."""
        if not isinstance(reference, str):
            return None
        name = self._in_own_file(reference)
        spellings = [name, name.upper()] if self._tickers else [name]
        return next((each for each in spellings if each in self.whole.prices), None)

    def _in_own_file(self, reference: str) -> str:
        """COLUMN, for a FILE:COLUMN whose file is one of the data's."""
        file, _, name = reference.rpartition(":")
        own = {
            Path(path).expanduser().resolve() for path in self.source.prices or self.source.returns
        }
        return name if file and Path(file).expanduser().resolve() in own else reference

    def _held(self) -> list[str]:
        """A column that is named as a reference is not an asset too, unless it is listed as one
        or given a weight."""
        columns = list(self.whole.prices)
        if self.source.assets:
            listed = self.source.assets
            return list(self.whole.select(listed).prices) if self._in_memory else columns
        values = [getattr(self.settings, name) for name in REFERENCES]
        weighted = []
        if self.settings.weights is not None:
            weighted = weighted_names(self.settings, self._market_of(columns))
        named = [each for each in map(self._column, values) if each and each not in weighted]
        if named:
            self._leave_out(named)
        for series in (value for value in values if isinstance(value, pd.Series)):
            if str(series.name) in columns:
                self._warn(
                    f"{series.name} is both a reference series and an asset that may be held. To "
                    "leave it out, give the reference as the name of that column.",
                    Kind.DOUBTFUL_SETTING,
                )
        held = [name for name in columns if name not in named]
        if not held:
            raise SettingsError(f"{listing(named)} is a reference, which leaves no asset. Add one.")
        return held

    def _refuse_returns_among(self, assets: Sequence[str]) -> None:
        """A reader keeps such a column, since it may be meant for a benchmark or a rate."""
        if self.reading.units == "price":
            return
        others = set(self.whole.prices) - set(assets)
        for warning in without(self.whole.warnings, others):
            if kind_of(warning) is Trouble.NOT_PRICES:
                raise DataError(str(warning))

    def _leave_out(self, names: Sequence[str]) -> None:
        self._warn(
            f"Not treated as an asset: {', '.join(names)}. To hold it, list it in --assets.",
            Kind.NOT_INVESTABLE,
        )

    def _check_costs(self, costs: pd.DataFrame) -> None:
        for name in ("cost_bps", "borrow_bps"):
            if name in self.options and costs[name].reindex(self.assets).notna().all():
                self._warn(f"{flag(name)} has no effect: --costs gives every asset its own.")
        priced = costs.index
        missing = [asset for asset in self.assets if asset not in priced]
        if len(missing) == len(self.assets):
            raise SettingsError(
                f"The costs are for {listing(priced)}, and the assets are {listing(self.assets)}. "
                "Spell them alike."
            )
        if missing:
            self._warn(
                f"The costs leave out {listing(missing)}, so --cost-bps and --borrow-bps apply."
            )
        strangers = priced.difference(self.whole.prices.columns)
        if len(strangers) and not self.narrowed:
            self._warn(f"The costs name {listing(strangers)}, which the data lacks.")

    @property
    def _tickers(self) -> Sequence[str]:
        universe = self.source.universe
        return data_loaders.UNIVERSES[universe] if universe else self.source.tickers

    @property
    def _in_memory(self) -> bool:
        return not (self.source.prices or self.source.returns or self._tickers)

    @property
    def _is_market(self) -> bool:
        """Whether the user gave a market that had already been read."""
        return isinstance(self.options.get("prices", self.options.get("returns")), Market)

    @property
    def _columns_in_memory(self) -> list[str]:
        """The names in a frame or a market that the user gave, some of which may be left out."""
        table = self.options.get("prices", self.options.get("returns"))
        if isinstance(table, pd.DataFrame):
            return [*map(str, table.columns), *self.whole.prices]
        is_local = isinstance(table, Market) and not table.source.startswith(YAHOO)
        return list(self.whole.prices) if is_local else []

    @property
    def _rate(self) -> str | None:
        """The name of a rate, which may be zero or negative where a price may not."""
        if not isinstance(self.settings.risk_free, str):
            return None
        name = self._in_own_file(self.settings.risk_free)
        is_rate = self.source.risk_free_units or KNOWN_YIELD.fullmatch(name.upper())
        return name if is_rate and name not in self.source.assets else None

    @property
    def _benchmark_apart(self) -> str | None:
        """The name of a benchmark with units of its own, which may be a column among the assets."""
        if not (self.source.benchmark_units and isinstance(self.settings.benchmark, str)):
            return None
        name = self._in_own_file(self.settings.benchmark)
        return None if name in self.source.assets else name

    def _converted(self, table: Any, is_returns: bool) -> Market:
        if isinstance(table, Market):
            return table
        if isinstance(table, pd.DataFrame):
            table = self._without_spare_columns(table)
        units = self.reading.units
        if is_returns:
            market = data_loaders.from_returns(table, units)
        else:
            market = data_loaders.from_prices(
                table,
                "price" if units == "price" else None,
                volume_units=self._volumes_beside_prices,
            )
        for reference in REFERENCES:  # such as an index that each row of a long frame repeats
            name = getattr(self.settings, reference)
            is_column = isinstance(name, str) and name in getattr(table, "columns", ())
            if is_column and name not in market.prices:
                self.settings = self.settings.replace(**{reference: dated_column(table, name)})
        return market

    def _without_spare_columns(self, table: pd.DataFrame) -> pd.DataFrame:
        """As in a file, references with units of their own are not checked as assets are. Nor is
        any column that was not asked for."""
        benchmark = self._benchmark_apart
        if benchmark is not None and benchmark in table.columns.map(str):
            self._leave_out([benchmark])
        apart = {"benchmark": benchmark, "risk_free": self._rate}
        names = table.columns.map(str)
        for reference, name in apart.items():
            if name is not None and name in names:
                self.settings = self.settings.replace(**{reference: dated_column(table, name)})
        table = table.loc[:, ~names.isin(apart.values())]
        if not self.source.assets or not set(self.source.assets) <= set(names):
            return table
        table = dates_in_index(table)
        if isinstance(table.index, pd.RangeIndex):  # its dates are in several columns
            return table
        values = (getattr(self.settings, name) for name in REFERENCES)
        wanted = [*self.source.assets, *(each for each in values if isinstance(each, str))]
        return table.loc[:, table.columns.map(str).isin(wanted)]

    def _read(self, variants: list[Settings]) -> Market:
        source = self.source
        assets = source.assets or None
        apart = [self._benchmark_apart] if self._benchmark_apart else []
        if source.prices:
            apart += [self._rate] if self._rate else []
            return data_loaders.read_prices(
                source.prices,
                self.reading,
                assets,
                exclude=apart,
                volume_units=self._volumes_beside_prices,
            )
        if source.returns:
            return data_loaders.read_returns(source.returns, self.reading, assets, exclude=apart)
        if not self._tickers:
            return data_loaders.example()
        known = list(map(as_ticker, self._tickers))
        strangers = [asset for asset in source.assets if asset.upper() not in known]
        if strangers:
            raise SettingsError(
                f"--assets names {strangers[0]}, which is not among {', '.join(known)}."
            )
        rate = (self._rate or "").upper()
        if not assets and rate in known:
            known.remove(rate)
            self._leave_out([rate])
        log.info("The prices come from %s.", YAHOO)
        bar = source.resample or "daily"
        variants = [self.settings, *variants]
        bars = max(each.window or WINDOW[bar] for each in variants) + 2
        if self._needs_volumes:
            bars = max(bars, RECENT[bar] + 2)
        return data_loaders.download(
            assets or known,
            None if any(each.expanding for each in variants) else self.settings.start,
            self.settings.end,
            history_days=math.ceil(bars * DAYS_PER_BAR[bar]) + 30,
            refresh=source.refresh,
            volume_units=self._volumes_beside_prices,
        )
