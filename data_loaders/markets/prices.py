"""A panel of prices, checked and made a market."""

import numpy as np
import pandas as pd

from data_loaders.calendars import (
    PER_YEAR,
    Closing,
    bar_of,
    bars_per_year,
    labels_starts,
    possible_closings,
    spacings,
)
from data_loaders.errors import DataError, WrongContentError, listing
from data_loaders.markets.anomalies import ALL_BUT_SPLITS, EVERY_CHECK, screen
from data_loaders.markets.interest import HIGHEST_RATE, look_like_interest, may_be_interest
from data_loaders.markets.market import Market
from data_loaders.markets.units import MAIN_UNITS, look_like_gross_returns
from data_loaders.notices import Notice, Trouble, naming
from data_loaders.options import Bar
from data_loaders.tables.panel import Panel

_IF_PRICES = "If they are very low prices, give --units price."
_IF_A_REFERENCE = (
    "If it is the benchmark or the risk-free rate, name it with --benchmark or --risk-free, and "
    "give --benchmark-units or --risk-free-units."
)


def price_market(panel: Panel, stated_bar: Bar | None = None, *, stated: bool = False) -> Market:
    """Refuse what cannot be prices, and warn of what may not be.

    Args:
        stated: Whether the user said that they are prices, so that their looks do not count.
    """
    panel.drop_empty()
    if panel.units:
        name, units = next(iter(panel.units.items()))
        sign = "is in percent" if units.endswith("percent") else "is headed as a return"
        raise WrongContentError(
            f"{panel.source} holds returns, not prices: {name} {sign}. Give it with --returns."
        )
    interest = [] if stated else _check_for_interest(panel, stated_bar)
    _refuse_unusable(panel, interest)
    if not stated and look_like_gross_returns(panel.values.to_numpy()):
        raise WrongContentError(
            f"{panel.source} looks like gross returns, not prices: every column scatters around 1 "
            "with no memory of the row before. Give it with --returns and --units gross. If they "
            "are prices, give --units price."
        )
    bar = panel.bar(stated_bar)
    panel.align_periods(bar)
    return to_market(panel, panel.values, bar, splits=True)


def _check_for_interest(panel: Panel, stated_bar: Bar | None) -> list[str]:
    """Refuse a table of returns that hold no loss, and name any such columns among prices."""
    names = panel.values.columns
    is_small = np.nanmax(panel.values.to_numpy(), axis=0) <= 100 * HIGHEST_RATE
    small = panel.values.loc[:, is_small & ~names.isin(panel.priced)]
    bar = None if small.empty else stated_bar or bar_of(spacings(small).min())
    if bar is None:
        return []
    interest = [name for name in small if look_like_interest(small[name], PER_YEAR[bar])]
    if len(interest) > len(names) / 2:
        raise WrongContentError(
            f"{panel.source} looks like returns that hold no loss, such as those of bills, in "
            f"{listing(interest)}. Give it with --returns and --units fraction, percent or gross. "
            f"{_IF_PRICES}"
        )
    if interest:
        template = (
            "The values of {names} look like returns that hold no loss, such as those of bills, so "
            f"no backtest will hold such a column. {_IF_A_REFERENCE} Otherwise leave it out with "
            f"--assets. {_IF_PRICES}"
        )
        panel.warnings.append(naming(Trouble.NOT_PRICES, template, interest))
    others = small.columns.difference(interest, sort=False)
    tiny = [name for name in others if may_be_interest(small[name].to_numpy(), PER_YEAR[bar])]
    if tiny:
        template = (
            "The values of {names} are read as prices, but are as small as the returns of bills. "
            "If they are returns, give --returns, --benchmark-units or --risk-free-units."
        )
        panel.warnings.append(naming(Trouble.TINY, template, tiny))
    return interest


def _refuse_unusable(panel: Panel, interest: list[str]) -> None:
    values = panel.values.to_numpy()
    unusable = (values <= 0) | np.isinf(values)
    if not unusable.any():
        return
    place, value = panel.first(unusable)
    signed = (values < 0).sum(axis=0) > 0.1 * np.isfinite(values).sum(axis=0)
    if signed.mean() >= 0.5 and not np.median(values[np.isfinite(values)]) > 5:
        raise WrongContentError(
            f"{place}: {value:g} cannot be a price, and the table looks like returns. "
            "Give it with --returns."
        )
    count = f" ({unusable.sum():,} such cells)" if unusable.sum() > 1 else ""
    message = (
        f"{place}: the price is {value:g}{count}, and returns need positive, finite prices. "
        "Empty the cell if there was no quote, or leave the asset out with --assets."
    )
    column = unusable.argmax() % unusable.shape[1]
    if signed[column] or panel.values.columns[column] in interest:
        message += f" The column looks like returns. {_IF_A_REFERENCE}"
    raise DataError(message)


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
    quoted_in = {name: code for name, code in panel.currencies.items() if name in prices}
    checks = EVERY_CHECK if splits else ALL_BUT_SPLITS
    warnings = [*panel.warnings, *screen(prices, bar, checks, panel.total_returns)]
    if panel.dated and labels_starts(prices.index, bar):
        panel.notes.append(
            f"The {bar} bars are dated at their start, and each is taken to hold the close of its "
            "period."
        )
    if Closing.NEXT_FRIDAY in possible_closings(prices.index, bar):
        panel.notes.append("The weeks are dated on Sundays, and each is taken to end on its date.")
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
        volumes=None if panel.volumes is None else _traded(prices, panel.volumes),
        currencies={name: MAIN_UNITS.get(code, code) for name, code in quoted_in.items()},
        quoted_in=quoted_in,
        identifiers=panel.identifiers,
        _silent_dates=panel.source_dates.difference(prices.index),
        _checks=checks,
        _currency_marks=panel.currency_marks,
        _total_returns=panel.total_returns,
    )


def _traded(prices: pd.DataFrame, volumes: pd.DataFrame) -> pd.DataFrame:
    return _like(prices, volumes, np.nan).where(prices.notna())


def _like(prices: pd.DataFrame, frame: pd.DataFrame, absent: float) -> pd.DataFrame:
    return frame.reindex(index=prices.index, columns=prices.columns, fill_value=absent)
