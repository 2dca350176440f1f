"""Returns that hold no loss, such as those of bills, told apart from low prices.

Their size alone settles nothing, since coins and penny stocks cost as little. But a price wanders:
its next move does not follow from its level or from its last move. Interest does not.
"""

import re

import numpy as np
import pandas as pd

from data_loaders.markets.units import memory
from data_loaders.options import Units

HIGHEST_RATE = 0.25  # a year; more is likelier a mistake of units
_LOWEST_PAR = 0.8  # pegs, currencies and rebased indices lie around 1
_FEWEST = 12  # values, for their course to show anything
_RARE_LOSSES = 0.1  # the share of bars in which even bills may lose a trifle
_CALM = 0.4  # a yearly volatility
_SAYS_INTEREST = re.compile(
    r"(?<![a-z])(rf|risk[\W_]*free|t?bills?|cash|ret|returns?|yields?|interest)(?![a-z])",
    re.IGNORECASE,
)


def are_small(column: np.ndarray, per_year: int) -> bool:
    """Whether cash could earn these values, in percent or as fractions, and they are below par."""
    return could_be_interest(column, per_year, "percent") and np.nanmedian(column) < _LOWEST_PAR


def could_be_interest(column: np.ndarray, per_year: int, units: Units) -> bool:
    """Whether cash could earn these returns in each bar, if they are in these units."""
    returns = column[~np.isnan(column)] - (1 if units == "gross" else 0)
    if units in ("percent", "log_percent"):
        returns = returns / 100
    return bool(len(returns) and returns.min() >= 0 and returns.max() * per_year <= HIGHEST_RATE)


def look_like_interest(values: pd.Series, per_year: int) -> bool:
    """Whether values are as small as the returns of cash, and are named or move as no price is."""
    column = values.to_numpy()
    if (column < 0).sum() > _RARE_LOSSES * values.count():
        return False
    dates = values.index[column > 0]
    column = column[column > 0]
    if could_be_interest(column, per_year, "gross"):
        is_accruing = column[-1] > column[0] and (np.diff(column) >= 0).all()
        if len(column) >= _FEWEST and column.min() > 1 and not is_accruing:
            return True
    if not are_small(column, per_year):
        return False
    if _SAYS_INTEREST.search(str(values.name)):
        return True
    if len(column) < _FEWEST:
        return False
    return not _wanders(column, per_year) or _follows_day_count(column, dates)


def may_be_interest(column: np.ndarray, per_year: int) -> bool:
    """Whether values that wander as a price does are still too small to be sure of."""
    column = column[column > 0]
    if len(column) < 2 or not could_be_interest(column, per_year, "fraction"):
        return False
    # In short bars only coins are so small, and they move far more than interest does.
    return per_year <= 12 or bool(np.diff(np.log(column)).std() * np.sqrt(per_year) < _CALM)


def _wanders(column: np.ndarray, per_year: int) -> bool:
    """Whether values could be a random walk, rounded to a tick or not.

    The tests use ranks, so that one bad quote decides nothing. Their bounds are wide, since they
    are applied to every low-priced asset of a table.
    """
    count = len(column)
    moves = np.diff(np.log(column)).round(12)
    spells = np.diff(np.r_[-1, np.flatnonzero(moves), count - 1])
    stands_for_weeks = np.quantile(spells, 0.25) >= max(3, per_year / 26)
    if len(spells) == 1 or (len(spells) >= 4 and stands_for_weeks):
        return False
    steps = np.abs(np.diff(column))
    is_on_ticks = np.median(steps) < 1.5 * steps[steps > 0].min()
    # A price that bounces between two ticks forgets its level and reverses its moves too.
    least_memory = 0.2 if is_on_ticks else 0.8
    if memory(_ranks(column)) < min(least_memory, 1 - 28 / (count + 12)):
        return False
    momentum = memory(_ranks(moves))
    if momentum > np.clip(4 / np.sqrt(count), 0.5, 0.65):
        return False
    return bool(is_on_ticks or momentum > -max(0.35, 3.5 / np.sqrt(count)))


def _follows_day_count(column: np.ndarray, dates: pd.DatetimeIndex) -> bool:
    """Whether values rise and fall with the days in their bar, by the calendar or by weekdays."""
    days = dates.to_numpy().astype("datetime64[D]")
    moves = _ranks(np.diff(np.log(column[1:])).round(12))
    for ends in (days, np.busday_offset(days, 0, roll="backward")):
        changes = np.diff(ends.astype(int), 2)
        if changes.std() > 0 and moves.std() > 0:
            correlation = np.corrcoef(moves, _ranks(changes))[0, 1]
            if correlation > max(0.2, 3.3 / np.sqrt(len(moves))):
                return True
    return False


def _ranks(values: np.ndarray) -> np.ndarray:
    return pd.Series(values).rank().to_numpy()
