"""The dates on which the data goes on, after every chosen asset has stopped."""

from __future__ import annotations

from dataclasses import replace

import pandas as pd

from backtest.engine.plan import DELIST_AFTER
from backtest.notices import Kind, Notice
from backtest.settings import Settings
from data_loaders import Market
from data_loaders.calendars import PERIOD


def continued(market: Market, dates: pd.DatetimeIndex) -> Market:
    """Return the market with a bar without quotes for each later one among these dates.

    The dates may be those of assets with shorter bars, or with other days of trading.
    """
    own = market.prices.index
    periods = dates.to_period(PERIOD[market.bar])
    is_later = periods > own[-1].to_period(PERIOD[market.bar])
    later = dates[is_later & ~periods.duplicated(keep="last")]
    if market.bar == "daily":
        later = later[later.day_of_week.isin(own.day_of_week)]
    if later.empty:
        return market
    every = own.append(later.as_unit(own.unit)).rename(own.name)
    return replace(
        market,
        prices=market.prices.reindex(every),
        stale=None if market.stale is None else market.stale.reindex(every, fill_value=False),
        closes=None if market.closes is None else market.closes.reindex(every),
        volumes=None if market.volumes is None else market.volumes.reindex(every),
    )


def ends_in_write_off(market: Market, settings: Settings) -> bool:
    """Say whether the market's last bars are without a quote for long enough to write all off."""
    delist_after = settings.delist_after or DELIST_AFTER[market.bar]
    return bool(market.prices.tail(delist_after).isna().all(axis=None))


def early_end(market: Market, longer: Market) -> Notice:
    """Return the warning for a study that stops at its assets' last price."""
    return Notice(
        Kind.DELISTING,
        f"None of the assets has a price after {market.prices.index[-1]:%Y-%m-%d}, so that is "
        f"taken as the last date, though the data goes on to {longer.prices.index[-1]:%Y-%m-%d}.",
    )
