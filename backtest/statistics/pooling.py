"""One series of differences from several data sets.

Markets share their months, so data sets are not independent trials. Their differences are averaged
within each calendar period, and only the periods count as evidence.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd

from backtest.statistics.periods import MONTHS


class Differences(NamedTuple):
    """One data set's scaled differences, indexed by the number of their month, quarter or year."""

    values: pd.Series
    period: str


def longest(periods: Iterable[str]) -> str:
    """Return the longest of these periods, or an empty string if there are none."""
    return max(periods, key=MONTHS.__getitem__, default="")


def pooled_differences(parts: Iterable[Differences], period: str) -> np.ndarray:
    """Return the mean difference in each period that any data set covers, oldest first.

    A data set with shorter periods is first averaged within the long ones, so that each data set
    has one vote in a period. The result does not depend on the order of the data sets, and copies
    of one data set give its own differences to the last bit.
    """
    columns = [each for part in parts if len(each := lengthened(part, period))]
    if not columns:
        return np.zeros(0)
    table = pd.concat(columns, axis="columns").sort_index()
    rising = np.sort(table.to_numpy(), axis=1)
    least = rising[:, :1]
    return least[:, 0] + np.nanmean(rising - least, axis=1)


def lengthened(part: Differences, period: str) -> pd.Series:
    """Return the mean difference in each long period of which the data set covers at least half."""
    if part.period == period or part.values.empty:
        return part.values
    within = MONTHS[period] // MONTHS[part.period]
    groups = part.values.groupby(part.values.index // within)
    return groups.mean()[groups.size() >= within / 2]
