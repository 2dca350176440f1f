"""Each strategy against its baselines, corrected for the number of comparisons."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import astuple

import numpy as np
import pandas as pd

from backtest.result import Result, objective_of
from backtest.statistics.differences import LEVEL, risk_difference, sharpe_difference

FIGURES = ["difference", "low", "high", "p_value"]
BETTER, WORSE, UNCLEAR = "better", "worse", "no evidence of a difference"
UNTESTED = "too little data to tell"


def comparisons_table(result: Result) -> pd.DataFrame:
    """A row per strategy, baseline and measure. Holm's correction runs over each measure's rows."""
    rows = []
    for label, baseline in pairs(result):
        both = result.returns[[label, baseline]].to_numpy()
        eta, alpha = objective_of(result, label)
        sharpe = sharpe_difference(both - result.risk_free.to_numpy()[:, None])
        annual = np.array(astuple(sharpe)[:3]) * math.sqrt(result.periods_per_year)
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


def pairs(result: Result) -> Iterator[tuple[str, str]]:
    """Each strategy that is no baseline itself, with its SAA twin and then with 1/N."""
    equal = equal_weight(result)
    baselines = {equal, *(track.twin for track in result.tracks.values())}
    for label, track in result.tracks.items():
        if label not in baselines:
            yield from ((label, other) for other in (track.twin, equal) if other is not None)


def equal_weight(result: Result) -> str | None:
    labels = (label for label, track in result.tracks.items() if track.strategy == "equal_weight")
    return next(labels, None)


def holm(p_values: pd.Series) -> pd.Series:
    """Holm's (1979) adjusted p-values. What was not tested does not count."""
    from statsmodels.stats.multitest import multipletests

    tested = p_values.dropna()
    adjusted = multipletests(tested, method="holm")[1] if len(tested) else []
    return pd.Series(adjusted, tested.index, dtype=float).reindex(p_values.index)
