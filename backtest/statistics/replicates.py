"""Differences between strategies over replicates. The draws overlap, so nothing here is a test."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
import pandas as pd

# For each measure, the sign of a difference that is a win.
BETTER = {"mean_cvar": -1, "cvar": -1, "sharpe": 1, "cagr": 1, "max_drawdown": 1, "turnover": -1}
QUANTILES = {"q05": 0.05, "q25": 0.25, "median": 0.5, "q75": 0.75, "q95": 0.95}
TIE = 1e-9


def changes(table: pd.DataFrame, pairs: Iterable[tuple[str, str]]) -> pd.DataFrame:
    """A row per pair and replicate: each difference, and the relative ``change`` in risk."""
    done = table[table["status"] == "ok"].set_index("replicate")
    measures, parts = list(_measures(table)), []
    for label, baseline in pairs:
        own, other = (done[done["strategy"] == name] for name in (label, baseline))
        first, last = pd.to_datetime(own["first"]), pd.to_datetime(own["last"])
        differences = own[measures] - other[measures]
        parts.append(
            differences.assign(
                strategy=label,
                baseline=baseline,
                change=differences[measures[0]] / other[measures[0]].abs().replace(0, np.nan),
                middle=first + (last - first) / 2,
                market_volatility=own["market_volatility"],
            )
        )
    return pd.concat(parts).reset_index() if parts else pd.DataFrame()


def spread(differences: pd.DataFrame) -> pd.DataFrame:
    """A row per pair and measure: quantiles of the difference, and the share that it ``won``."""
    rows = []
    groups = [] if differences.empty else differences.groupby(["strategy", "baseline"], sort=False)
    for (label, baseline), own in groups:
        for place, (measure, sign) in enumerate(_measures(differences).items()):
            values = own[measure].dropna()
            quantiles = [values.quantile(level) for level in QUANTILES.values()]
            change = np.nan if place else own["change"].dropna().median()
            rows.append(
                (label, baseline, measure, *quantiles, (sign * values > TIE).mean(), change)
            )
    return pd.DataFrame(
        rows, columns=["strategy", "baseline", "measure", *QUANTILES, "won", "median_change"]
    )


def wins_by_third(differences: pd.DataFrame, column: str) -> pd.DataFrame:
    """By pair, the share with less risk in each third of a column. Each is headed by its range."""
    values = differences[column]
    third = np.ceil(3 * values.rank(pct=True))
    won = differences[next(iter(_measures(differences)))] < -TIE
    pairs = [differences["strategy"], differences["baseline"]]
    shares = {
        (part.min(), part.max()): won.where(third == number)
        .astype(float)
        .groupby(pairs, sort=False)
        .mean()
        for number, part in values.groupby(third)
    }
    return pd.DataFrame(shares)


def _measures(table: pd.DataFrame) -> dict[str, int]:
    """The one that the strategies minimise comes first."""
    return {"active_mean_cvar": -1} | BETTER if "active_mean_cvar" in table else BETTER
