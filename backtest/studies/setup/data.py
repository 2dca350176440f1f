"""From the data settings to a market, and to the series that go with it."""

from __future__ import annotations

import math
from dataclasses import replace

import data_loaders
from backtest.engine.plan import WINDOW
from backtest.errors import SettingsError
from backtest.settings import Settings, Source
from data_loaders import Market, ReadOptions

DAYS_PER_BAR = {"daily": 1.6, "weekly": 7.3, "monthly": 31.5}  # with room for holidays


def load(
    source: Source, reading: ReadOptions, settings: Settings, longest_window: int = 0
) -> tuple[Market, Settings]:
    """The market, and the settings with any named benchmark or risk-free series read."""
    given = [name for name in ("prices", "returns", "tickers", "universe") if getattr(source, name)]
    if len(given) > 1:
        raise SettingsError(f"--{given[0]} and --{given[1]} are both sources of data. Give one.")
    market = _market(source, reading, settings, longest_window)
    if source.resample:
        market = market.resample(source.resample)
    paths = source.prices or source.returns
    series = {}
    if isinstance(settings.benchmark, str):
        series["benchmark"] = data_loaders.read_benchmark(
            settings.benchmark,
            market,
            paths=paths,
            returns=bool(source.returns),
            options=reading,
            refresh=source.refresh,
        )
    if isinstance(settings.risk_free, str):
        series["risk_free"] = data_loaders.read_risk_free(
            settings.risk_free, market, units=source.risk_free_units, paths=paths, options=reading
        )
    # A column that was named as a reference is not an asset too, unless it was asked for as one.
    named = [getattr(settings, name) for name in series]
    if paths and not source.assets and (drop := [n for n in named if n in market.prices.columns]):
        warning = f"Not treated as an asset: {', '.join(drop)}. To hold it, list it in --assets."
        prices = market.prices.drop(columns=drop)
        market = replace(market, prices=prices, warnings=(*market.warnings, warning))
    return market, settings.replace(**series)


def _market(source: Source, reading: ReadOptions, settings: Settings, longest: int) -> Market:
    assets = source.assets or None
    if source.prices:
        # A column with units is a rate, which may be zero or negative where a price may not.
        is_rate = source.risk_free_units and isinstance(settings.risk_free, str) and not assets
        rates = [str(settings.risk_free)] if is_rate else []
        return data_loaders.read_prices(source.prices, reading, assets, exclude=rates)
    if source.returns:
        return data_loaders.read_returns(source.returns, reading, assets)
    tickers = data_loaders.UNIVERSES[source.universe] if source.universe else source.tickers
    if not tickers:
        return data_loaders.example(assets)
    for asset in set(source.assets) - set(tickers):
        raise SettingsError(f"--assets names {asset}, which is not among {', '.join(tickers)}.")
    bar = source.resample or "daily"
    bars = max(settings.window or WINDOW[bar], longest) + 2
    return data_loaders.download(
        assets or tickers,
        None if settings.expanding else settings.start,
        settings.end,
        history_days=math.ceil(bars * DAYS_PER_BAR[bar]) + 30,
        refresh=source.refresh,
    )
