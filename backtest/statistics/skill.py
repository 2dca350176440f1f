"""How well forecasts ranked the returns that followed them."""

from __future__ import annotations

import math
from dataclasses import dataclass

import pandas as pd
import scipy

TOO_GOOD = 0.2  # good forecasters of returns reach about 0.05 to 0.1


@dataclass(frozen=True)
class MeanSkill:
    """The mean of a correlation over the decisions, and its 95% interval."""

    mean: float
    low: float
    high: float
    decisions: int

    @property
    def is_suspect(self) -> bool:
        """Whether the skill is surely higher than a forecast made at the time could reach."""
        return self.low > TOO_GOOD


def rank_correlation(forecasts: pd.Series, outcomes: pd.Series) -> float:
    """Return Spearman's correlation of forecasts and outcomes, across the assets.

    It is NaN if either does not tell any two assets apart.
    """
    ranks = [each.round(12).rank() for each in (forecasts, outcomes)]
    if min(each.nunique() for each in ranks) < 2:
        return math.nan
    return float(ranks[0].corr(ranks[1]))


def mean_skill(correlations: pd.Series) -> MeanSkill:
    """Return the mean of the decisions' correlations, and its 95% interval.

    The holding periods do not overlap, so the correlations are taken as independent.
    """
    known = correlations.dropna()
    margin = scipy.special.stdtrit(len(known) - 1, 0.975) * known.sem()
    return MeanSkill(known.mean(), known.mean() - margin, known.mean() + margin, len(known))
