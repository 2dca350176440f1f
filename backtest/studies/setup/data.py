"""From the data options to a market, and to the series that go with it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from numbers import Integral
from typing import Any

import pandas as pd

from backtest.accounts import costs_in
from backtest.errors import SettingsError
from backtest.notices import Kind, Notice
from backtest.options.commands import READING, SOURCES, flag
from backtest.options.reading import among
from backtest.settings import REFERENCES, Settings, Source
from backtest.studies.setup.currencies import converter_of, unconverted, unused_currencies
from backtest.studies.setup.narrowing import narrowed_weights
from backtest.studies.setup.reading import MarketReader, not_assets, with_pandas_tables
from backtest.studies.setup.references import (
    ReferenceReader,
    reference_warnings,
    tickers_of,
)
from backtest.studies.setup.silence import on_study_calendar
from backtest.studies.setup.tables import (
    about_names,
    redated_weeks,
    weighted_names,
    with_tables_read,
)
from backtest.studies.setup.undated import matched_to_synthetic_dates
from backtest.studies.setup.unused import overridden_rebalance, unused_data_options, unused_max_age
from backtest.studies.setup.volumes import UNNEEDED, with_volumes_read
from data_loaders import DataError, Market, ReadOptions
from data_loaders.calendars import possible_closings
from data_loaders.currencies.conversion import Converter
from data_loaders.errors import listing
from data_loaders.notices import Trouble, kind_of, without
from data_loaders.references.benchmark import closing_as_shown_by, closing_warnings
from data_loaders.yahoo.tickers import SOURCE as YAHOO


class Data:
    """The user's prices, whatever they came from, read once.

    Args:
        variants: Other settings that will be run on them, whose history is needed too.
        needs_volumes: Whether they need volumes, even if the options do not.
        is_strict: Whether a stale exchange rate is refused, and not only warned of.

    Attributes:
        assets: The assets that may be held.
        narrowed: Whether the user chose them from among more.
        converter: What converts to the account's currency. None if it has none.
    """

    def __init__(
        self,
        options: Mapping[str, Any],
        variants: Sequence[Mapping[str, Any]] = (),
        needs_volumes: bool = False,
        is_strict: bool = True,
    ) -> None:
        given = [name for name in SOURCES if name in options]
        if len(given) > 1:
            raise SettingsError(
                f"--{given[0]} and --{given[1]} are both sources of data. Give one."
            )
        options = with_pandas_tables(options)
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
        reader = MarketReader(self.source, self.reading, self.settings, self._needs_volumes)
        if isinstance(table, tuple):
            self.whole = reader.read([self.settings.replace(**each) for each in variants])
        else:
            self.whole = reader.converted(table, "returns" in options)
        self.settings = reader.settings
        self.notices += reader.notices
        self.notices += unused_data_options(options, self.whole)
        self.narrowed = bool(self.source.assets)
        converter = converter_of(self.source, self.reading, self.settings, self.whole, self.notices)
        self.converter = None if converter is None else replace(converter, is_strict=is_strict)
        self.whole = self._settled(self.whole)
        self._add_volumes()
        self.settings = with_tables_read(self.settings, self.reading, self.whole, options)
        self.notices += matched_to_synthetic_dates(self.settings, self.whole)
        self._references = self._reference_reader(self.converter)
        self.assets = self._held()
        self._refuse_returns_among(self.assets)
        if self.settings.costs is not None:
            self.settings = self.settings.replace(
                costs=costs_in(self.settings.costs, self.reading, self.notices)
            )
            self._check_costs(self.settings.costs)
        rebalance = options.get("rebalance", "never")
        self.notices += overridden_rebalance("--rebalance", self.settings, [rebalance])
        market = self._market_of(self.assets)
        named = self.settings.replace(**self._references.on(market))
        self.notices += about_names(named, market, list(self.whole.prices), self.narrowed)
        if self.converter is not None:
            self.notices += unused_currencies(
                self.converter, self.source, named, self.whole, self.assets
            )
        is_downloaded = tickers_of(self.source) or Trouble.YAHOO in map(
            kind_of, reference_warnings(named)
        )
        if self.source.refresh and not is_downloaded:
            self._warn("--refresh has no effect: nothing comes from Yahoo.")

    def on(self, *, books_write_offs: bool = False) -> tuple[Market, Settings]:
        """The market of the assets, and the settings with their series on its dates.

        Args:
            books_write_offs: Whether this is a backtest, which goes on if all assets are delisted.
        """
        return self._on(self.assets, self.settings, books_write_offs)

    def as_run(self, assets: Sequence[str], start: str, end: str) -> tuple[Market, Settings]:
        """What a run with these options would have. From Yahoo, that is only the span it needs."""
        if tickers_of(self.source):
            own = {"assets": tuple(assets), "start": start, "end": end, "refresh": False}
            return Data({**self.options, **own}).on(books_write_offs=True)
        settings = self.settings.replace(start=start, end=end)
        return self._on(list(assets), settings, books_write_offs=True)

    def may_leave_out(self, name: str) -> bool:
        """Whether a name that is no asset may have prices: as a reference, or beyond --assets."""
        return self.narrowed or name in self.whole.prices

    def _on(
        self, assets: list[str], settings: Settings, books_write_offs: bool
    ) -> tuple[Market, Settings]:
        selected = self._selected(assets)
        market = on_study_calendar(selected, self._on_bars, settings, books_write_offs)
        settings = settings.replace(**self._references.on(market))
        if settings.weights is not None:
            weights = narrowed_weights(settings.weights, assets)
            settings = settings.replace(weights=weights)
        warnings = (
            *market.warnings,
            *unconverted(market),
            *redated_weeks(selected, market, settings),
            *self.notices,
            *unused_max_age(settings, is_backtest=books_write_offs),
            *reference_warnings(settings),
        )
        return replace(market, warnings=warnings), settings

    def _warn(self, message: str, kind: Kind = Kind.NO_EFFECT) -> None:
        self.notices.append(Notice(kind, message))

    def _add_volumes(self) -> None:
        """Add the volumes of the user's table to the market.

        This comes before any resampling, so that each day's shares are valued at that day's close.
        """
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

    def _settled(self, market: Market) -> Market:
        """Let a benchmark show when the bars close, before any table or rate is matched to them."""
        benchmark = self.settings.benchmark
        is_open = len(possible_closings(market.prices.index, market.bar)) > 1
        if benchmark is None or market._closing is not None or not is_open:
            return market
        series = self._reference_reader(None).read("benchmark", benchmark, market)
        if self.source.resample:  # the longer bars no longer show what was found
            self.notices += [each for each in closing_warnings(series) if each not in self.notices]
        return closing_as_shown_by(series, market)

    def _reference_reader(self, converter: Converter | None) -> ReferenceReader:
        return ReferenceReader(
            self.source, self.reading, self.settings, self.whole, self._columns_in_memory, converter
        )

    def _market_of(self, assets: list[str]) -> Market:
        return self._on_bars(self._selected(assets))

    def _selected(self, assets: list[str]) -> Market:
        if assets == list(self.whole.prices):
            return self.whole
        return self._settled(self.whole.select(assets))  # which may have longer bars than the rest

    def _on_bars(self, market: Market) -> Market:
        """Convert and then resample, so that each day's volume takes that day's rate."""
        if self.converter is not None:
            market = self.converter.convert(market, self.source.resample)
        return self._resampled(market)

    def _resampled(self, market: Market) -> Market:
        return market.resample(self.source.resample) if self.source.resample else market

    def _held(self) -> list[str]:
        """Return the columns that may be held.

        A column that is named as a reference is not an asset too, unless it is listed as one or
        given a weight.
        """
        columns = list(self.whole.prices)
        if self.source.assets:
            listed = self.source.assets
            return list(self.whole.select(listed).prices) if self._in_memory else columns
        values = [getattr(self.settings, name) for name in REFERENCES]
        weighted = []
        if self.settings.weights is not None:
            weighted = weighted_names(self.settings, self._resampled(self.whole))
        referenced = [self._references.column(value) for value in values]
        for each in (each for each in referenced if each in weighted):
            self._warn(
                f"{each} is a reference series, but --weights holds it. So every strategy of the "
                "run may hold it too.",
                Kind.DOUBTFUL_SETTING,
            )
        named = [each for each in referenced if each and each not in weighted]
        if named:
            self.notices.append(not_assets(named))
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
        """Refuse an asset whose column holds returns, and not prices.

        A reader keeps such a column, since it may be meant for a benchmark or a rate.
        """
        if self.reading.units == "price":
            return
        others = set(self.whole.prices) - set(assets)
        for warning in without(self.whole.warnings, others):
            if kind_of(warning) is Trouble.NOT_PRICES:
                raise DataError(str(warning))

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
    def _in_memory(self) -> bool:
        return not (self.source.prices or self.source.returns or tickers_of(self.source))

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
