"""Differences between strategies over replicates. The draws overlap, so nothing here is a test."""

from __future__ import annotations

from collections.abc import Container, Mapping

import numpy as np
import pandas as pd

# For each measure, the sign of a difference that is a win.
BETTER = {"mean_cvar": -1, "cvar": -1, "sharpe": 1, "cagr": 1, "max_drawdown": 1, "turnover": -1}
QUANTILES = {"q05": 0.05, "q25": 0.25, "median": 0.5, "q75": 0.75, "q95": 0.95}
TIE = 1e-9
ON_TERMS = ("mean_cvar", "cvar", "active_mean_cvar")  # the measures that depend on eta and alpha


def column_for(role: str, measure: str) -> str:
    """Where a strategy's row holds its baseline's figure, if their terms differ."""
    return f"{role}_{measure}"


def changes(
    table: pd.DataFrame, baselines: Mapping[str, Mapping[str, str]], relative: Container[str]
) -> pd.DataFrame:
    """A row per pair and replicate, with each difference.

    ``risk`` is the difference in what the strategy minimises, and ``change`` is that over the
    baseline's figure.
    """
    done = table[table["status"] == "ok"].set_index("replicate")
    parts = []
    for label, roles in baselines.items():
        own = done[done["strategy"] == label]
        measures = list(_measures(active=label in relative))
        first = pd.to_datetime(own["first"])
        last = pd.to_datetime(own["last"])
        for role, baseline in roles.items():
            other = done.loc[done["strategy"] == baseline, measures]
            for measure in measures:
                if column_for(role, measure) in own:
                    other[measure] = own[column_for(role, measure)].fillna(other[measure])
            differences = own[measures] - other
            risk = differences[measures[0]]
            parts.append(
                differences.assign(
                    strategy=label,
                    baseline=baseline,
                    active=label in relative,
                    risk=risk,
                    change=risk / other[measures[0]].abs().replace(0, np.nan),
                    middle=first + (last - first) / 2,
                    market_volatility=own["market_volatility"],
                )
            )
    return pd.concat(parts).reset_index() if parts else pd.DataFrame()


def spread(differences: pd.DataFrame) -> pd.DataFrame:
    """A row per pair and measure: quantiles of the difference, and the share that it ``won``."""
    rows = []
    pairs = [] if differences.empty else differences.groupby(["strategy", "baseline"], sort=False)
    for (label, baseline), own in pairs:
        measures = _measures(active=own["active"].iloc[0])
        for place, (measure, sign) in enumerate(measures.items()):
            values = own[measure].dropna()
            quantiles = [values.quantile(level) for level in QUANTILES.values()]
            won = (sign * values > TIE).mean()
            change = own["change"].dropna().median() if place == 0 else np.nan
            rows.append((label, baseline, measure, *quantiles, won, change))
    return pd.DataFrame(
        rows, columns=["strategy", "baseline", "measure", *QUANTILES, "won", "median_change"]
    )


def wins_by_third(differences: pd.DataFrame, column: str) -> pd.DataFrame:
    """By pair, the share with less risk in each third of a column. Each is headed by its range."""
    values = differences[column]
    third = np.ceil(3 * values.rank(pct=True))
    won = (differences["risk"] < -TIE).astype(float)
    pairs = [differences["strategy"], differences["baseline"]]
    shares = {}
    for number, part in values.groupby(third):
        shares[part.min(), part.max()] = (
            won.where(third == number).groupby(pairs, sort=False).mean()
        )
    return pd.DataFrame(shares)


def _measures(active: bool) -> dict[str, int]:
    """Return each measure with the sign of its better direction.

    The measure that the strategy minimises comes first.
    """
    return {"active_mean_cvar": -1} | BETTER if active else BETTER
