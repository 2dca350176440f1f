"""Each strategy against its baselines, corrected for the number of comparisons."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from backtest.statistics.differences import LEVEL, risk_difference, sharpe_difference

FIGURES = ["difference", "low", "high", "p_value"]
BETTER = "better"
WORSE = "worse"
UNCLEAR = "no evidence of a difference"
UNTESTED = "too little data to tell"


class Pair(NamedTuple):
    """Two columns of returns, and the objective that they are judged by."""

    strategy: str
    baseline: str
    eta: float
    alpha: float


class Row(NamedTuple):
    """The strategy's figure less the baseline's, its 95% interval, and the p-value of zero."""

    strategy: str
    baseline: str
    measure: str
    difference: float
    low: float
    high: float
    p_value: float


def tested(
    returns: pd.DataFrame, risk_free: pd.Series, pair: Pair, periods_per_year: float
) -> list[Row]:
    """One pair's tests, a row per measure."""
    both = returns[[pair.strategy, pair.baseline]].to_numpy()
    per_bar = sharpe_difference(both - risk_free.to_numpy()[:, None])
    root = math.sqrt(periods_per_year)
    annual = replace(
        per_bar, estimate=root * per_bar.estimate, low=root * per_bar.low, high=root * per_bar.high
    )
    tests = {
        "mean_cvar": risk_difference(both, pair.eta, pair.alpha),
        "cvar": risk_difference(both, 0, pair.alpha),
        "sharpe": annual,
    }
    return [
        Row(pair.strategy, pair.baseline, measure, test.estimate, test.low, test.high, test.p_value)
        for measure, test in tests.items()
    ]


def adjusted(rows: Iterable[Row]) -> pd.DataFrame:
    """The rows as a table, with verdicts. Holm's correction runs over each measure's rows."""
    table = pd.DataFrame(list(rows), columns=Row._fields).astype(dict.fromkeys(FIGURES, float))
    table["p_adjusted"] = table.groupby("measure")["p_value"].transform(holm).astype(float)
    gained = (table["difference"] > 0) == (table["measure"] == "sharpe")
    return table.assign(verdict=verdicts(table["p_adjusted"], gained))


def verdicts(p_adjusted: pd.Series, gained: pd.Series) -> np.ndarray:
    cases = [p_adjusted.isna(), p_adjusted > LEVEL, gained]
    return np.select(cases, [UNTESTED, UNCLEAR, BETTER], WORSE)


def holm(p_values: pd.Series) -> pd.Series:
    """Holm's (1979) adjusted p-values. What was not tested does not count."""
    rising = p_values.dropna().sort_values()
    scaled = rising * np.arange(len(rising), 0, -1)
    return scaled.cummax().clip(upper=1).reindex(p_values.index)
