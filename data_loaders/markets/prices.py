"""A panel of prices, checked and made a market."""

import numpy as np
import pandas as pd

from data_loaders.calendars import PER_YEAR, bars_per_year, labels_starts
from data_loaders.errors import DataError, WrongContentError
from data_loaders.markets.anomalies import ALL_BUT_SPLITS, EVERY_CHECK, screen
from data_loaders.markets.market import Market
from data_loaders.markets.units import look_like_gross_returns
from data_loaders.notices import Notice, Trouble
from data_loaders.options import Bar
from data_loaders.tables.panel import Panel


def price_market(panel: Panel, stated_bar: Bar | None = None) -> Market:
    """Refuse what cannot be prices, and warn of what may not be."""
    panel.drop_empty()
    values = panel.values.to_numpy()
    if panel.units:
        name, units = next(iter(panel.units.items()))
        sign = "is in percent" if units.endswith("percent") else "is headed as a return"
        raise WrongContentError(
            f"{panel.source} holds returns, not prices: {name} {sign}. Give it with --returns."
        )
    unusable = (values <= 0) | np.isinf(values)
    if unusable.any():
        place, value = panel.first(unusable)
        signed = (values < 0).sum(axis=0) > 0.1 * np.isfinite(values).sum(axis=0)
        if signed.mean() >= 0.5 and not np.median(values[np.isfinite(values)]) > 5:
            raise WrongContentError(
                f"{place}: {value:g} cannot be a price, and the table looks like returns. "
                "Give it with --returns."
            )
        count = f" ({unusable.sum():,} such cells)" if unusable.sum() > 1 else ""
        raise DataError(
            f"{place}: the price is {value:g}{count}, and returns need positive, finite prices. "
            "Empty the cell if there was no quote, or leave the asset out with --assets."
        )
    if look_like_gross_returns(values):
        raise WrongContentError(
            f"{panel.source} looks like gross returns, not prices: every column scatters around 1 "
            "with no memory of the row before. Give it with --returns and --units gross."
        )
    bar = panel.bar(stated_bar)
    panel.align_periods(bar)
    return to_market(panel, panel.values, bar, splits=True)


def to_market(panel: Panel, prices: pd.DataFrame, bar: Bar, *, splits: bool) -> Market:
    """The market of sound prices, with all that its panel recorded."""
    if len(prices) < 2:
        raise DataError(f"{panel.source} has one date, and a return needs two.")
    prices = pd.DataFrame(
        prices.to_numpy(dtype=float),
        index=pd.DatetimeIndex(prices.index, freq=None, name="date").as_unit("us"),
        columns=pd.Index(list(prices.columns), dtype="str"),
        copy=False,
    )
    checks = EVERY_CHECK if splits else ALL_BUT_SPLITS
    warnings = [*panel.warnings, *screen(prices, bar, checks, panel.total_returns)]
    if panel.dated and labels_starts(prices.index, bar):
        panel.notes.append(
            f"The {bar} bars are dated at their start, and each is taken to hold the close of its "
            "period."
        )
    if not panel.dated:
        message = (
            f"The table has no dates. Its rows are taken as {bar} bars, oldest first, and every "
            "date shown is synthetic."
        )
        warnings.append(Notice(Trouble.DATES, message))
    return Market(
        prices=prices,
        bar=bar,
        periods_per_year=bars_per_year(prices.index, bar) if panel.dated else PER_YEAR[bar],
        source=panel.source,
        notes=tuple(panel.notes),
        warnings=tuple(warnings),
        dated=panel.dated,
        stale=None if panel.stale is None else _like(prices, panel.stale, False),
        closes=None if panel.closes is None else _like(prices, panel.closes, np.nan),
        currencies={name: code for name, code in panel.currencies.items() if name in prices},
        _checks=checks,
        _total_returns=panel.total_returns,
    )


def _like(prices: pd.DataFrame, frame: pd.DataFrame, absent: float) -> pd.DataFrame:
    return frame.reindex(index=prices.index, columns=prices.columns, fill_value=absent)
