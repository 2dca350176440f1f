"""What is known of the risk-free rate at each close."""

from __future__ import annotations

import numpy as np
import pandas as pd

from data_loaders.references.risk_free import known_yields


def known_rates(
    rate: float | pd.Series, dates: pd.DatetimeIndex, lengths: np.ndarray, bars_a_year: np.ndarray
) -> np.ndarray:
    """Return the interest for a whole bar at the last rate known at each close, or NaN before any.

    A series of returns shows that rate in its last finished bar. An unfinished one may hold a few
    days' interest, or a whole bar's, or none yet.

    Args:
        rate: An annual rate, or a series on these dates.
        lengths: The length of each bar, in whole bars.
        bars_a_year: The number of bars in a year, as it is known at each close.
    """
    if isinstance(rate, float):
        return (1 + rate) ** (1 / bars_a_year) - 1
    yields = known_yields(rate)
    if yields is not None:
        return (1 + yields.reindex(dates).ffill().to_numpy()) ** (1 / bars_a_year) - 1
    earned = rate.reindex(dates).where(lengths >= 1)
    per_bar = earned.where(lengths == 1, (1 + earned) ** (1 / lengths.clip(min=1)) - 1)
    return per_bar.ffill().to_numpy()


def last_rate_date(rate: float | pd.Series, dates: pd.DatetimeIndex) -> pd.Timestamp | None:
    """Return the last of these dates that has a rate of its own, if any does."""
    if isinstance(rate, float):
        return dates[-1]
    yields = known_yields(rate)
    return (rate if yields is None else yields).reindex(dates).last_valid_index()
