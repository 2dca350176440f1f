"""Each strategy against its baselines, corrected for the number of comparisons."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import astuple
from typing import NamedTuple

import numpy as np
import pandas as pd

from backtest.statistics.differences import LEVEL, risk_difference, sharpe_difference

FIGURES = ["difference", "low", "high", "p_value"]
BETTER, WORSE, UNCLEAR = "better", "worse", "no evidence of a difference"
UNTESTED = "too little data to tell"


class Pair(NamedTuple):
    """Two columns of returns, and the objective that they are judged by."""

    strategy: str
    baseline: str
    eta: float
    alpha: float


def compared(
    returns: pd.DataFrame, risk_free: pd.Series, pairs: Iterable[Pair], periods_per_year: float
) -> pd.DataFrame:
    """A row per strategy, baseline and measure. Holm's correction runs over each measure's rows."""
    rows = []
    for label, baseline, eta, alpha in pairs:
        both = returns[[label, baseline]].to_numpy()
        sharpe = sharpe_difference(both - risk_free.to_numpy()[:, None])
        annual = np.array(astuple(sharpe)[:3]) * math.sqrt(periods_per_year)
        rows += [
            (label, baseline, "mean_cvar", *astuple(risk_difference(both, eta, alpha))),
            (label, baseline, "cvar", *astuple(risk_difference(both, 0, alpha))),
            (label, baseline, "sharpe", *annual, sharpe.p_value),
        ]
    table = pd.DataFrame(rows, columns=["strategy", "baseline", "measure", *FIGURES])
    table = table.astype(dict.fromkeys(FIGURES, float))
    table["p_adjusted"] = table.groupby("measure")["p_value"].transform(holm).astype(float)
    gained = (table["difference"] > 0) == (table["measure"] == "sharpe")
    cases = [table["p_adjusted"].isna(), table["p_adjusted"] > LEVEL, gained]
    return table.assign(verdict=np.select(cases, [UNTESTED, UNCLEAR, BETTER], WORSE))


def holm(p_values: pd.Series) -> pd.Series:
    """Holm's (1979) adjusted p-values. What was not tested does not count."""
    from statsmodels.stats.multitest import multipletests

    tested = p_values.dropna()
    adjusted = multipletests(tested, method="holm")[1] if len(tested) else []
    return pd.Series(adjusted, tested.index, dtype=float).reindex(p_values.index)
