"""From the user's files, frame or tickers to the market of all that they hold."""

from __future__ import annotations

import logging
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

import data_loaders
from backtest.engine.liquidity import RECENT
from backtest.engine.plan import WINDOW
from backtest.errors import SettingsError
from backtest.notices import Kind, Notice
from backtest.options.reading import among
from backtest.settings import REFERENCES, Settings, Source
from backtest.studies.setup.references import (
    benchmark_apart,
    rate_apart,
    tickers_of,
)
from data_loaders import Market, ReadOptions
from data_loaders.foreign import as_pandas, is_foreign
from data_loaders.frames import dated_column, dates_in_index, with_dates_of
from data_loaders.options import VolumeUnits
from data_loaders.yahoo.tickers import SOURCE as YAHOO
from data_loaders.yahoo.tickers import as_ticker
from strategies.parameters import names_of
from strategies.traits import Holds

DAYS_PER_BAR = {"daily": 1.6, "weekly": 7.3, "monthly": 31.5}  # with room for holidays
TABLES = (*names_of(Source.parameters, holds=Holds.MARKET), *REFERENCES)
log = logging.getLogger("backtest")


def with_pandas_tables(options: Mapping[str, Any]) -> dict[str, Any]:
    """Return the options with other libraries' frames and series converted to pandas.

    Such a series has no index, so it stands beside the rows of the assets' frame.
    """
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


def not_assets(names: Sequence[str]) -> Notice:
    """Return the warning for columns that serve only as references."""
    message = f"Not treated as an asset: {', '.join(names)}. To hold it, list it in --assets."
    return Notice(Kind.NOT_INVESTABLE, message)


@dataclass(eq=False)
class MarketReader:
    """Reads the source of the prices.

    Attributes:
        settings: A reference that names a column of a frame is replaced by that column here.
        notices: The warnings that reading gave.
    """

    source: Source
    reading: ReadOptions
    settings: Settings
    needs_volumes: bool
    notices: list[Notice] = field(default_factory=list, init=False)

    def converted(self, table: Any, is_returns: bool) -> Market:
        """Return the market of a table that is already in memory."""
        if isinstance(table, Market):
            return table
        given = table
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
        if isinstance(given, pd.DataFrame) and table.shape != given.shape:
            market = with_dates_of(market, given)
        for reference in REFERENCES:  # such as an index that each row of a long frame repeats
            name = getattr(self.settings, reference)
            is_column = isinstance(name, str) and name in getattr(table, "columns", ())
            if is_column and name not in market.prices:
                self.settings = self.settings.replace(**{reference: dated_column(table, name)})
        return market

    def _without_spare_columns(self, table: pd.DataFrame) -> pd.DataFrame:
        """Return a frame without the columns that are not to be checked as assets.

        As in a file, these are references with units of their own, and any that was not asked for.
        """
        benchmark = benchmark_apart(self.source, self.settings)
        if benchmark is not None and benchmark in table.columns.map(str):
            self.notices.append(not_assets([benchmark]))
        apart = {"benchmark": benchmark, "risk_free": rate_apart(self.source, self.settings)}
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

    def read(self, variants: list[Settings]) -> Market:
        """Return the market of the files, the tickers or the example."""
        source = self.source
        assets = source.assets or None
        benchmark = benchmark_apart(self.source, self.settings)
        rate = rate_apart(self.source, self.settings)
        apart = [benchmark] if benchmark else []
        if source.prices:
            apart += [rate] if rate else []
            return data_loaders.read_prices(
                source.prices,
                self.reading,
                assets,
                exclude=apart,
                volume_units=self._volumes_beside_prices,
            )
        if source.returns:
            return data_loaders.read_returns(source.returns, self.reading, assets, exclude=apart)
        if not tickers_of(self.source):
            return data_loaders.example()
        known = list(map(as_ticker, tickers_of(self.source)))
        strangers = [asset for asset in source.assets if asset.upper() not in known]
        if strangers:
            raise SettingsError(
                f"--assets names {strangers[0]}, which is not among {', '.join(known)}."
            )
        rate = (rate or "").upper()
        if not assets and rate in known:
            known.remove(rate)
            self.notices.append(not_assets([rate]))
        log.info("The prices come from %s.", YAHOO)
        bar = source.resample or "daily"
        variants = [self.settings, *variants]
        bars = max(each.window or WINDOW[bar] for each in variants) + 2
        if self.needs_volumes:
            bars = max(bars, RECENT[bar] + 2)
        return data_loaders.download(
            assets or known,
            None if any(each.expanding for each in variants) else self.settings.start,
            self.settings.end,
            history_days=math.ceil(bars * DAYS_PER_BAR[bar]) + 30,
            refresh=source.refresh,
            volume_units=self._volumes_beside_prices,
        )

    @property
    def _volumes_beside_prices(self) -> VolumeUnits | None:
        """The units of the volumes that stand beside the prices, or None if they are not read."""
        is_wanted = self.needs_volumes and self.settings.volumes is None
        return self.settings.volume_units if is_wanted else None
