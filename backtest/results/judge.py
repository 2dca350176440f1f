"""A strategy's terms, applied to its own returns and to those that it is set against."""

from __future__ import annotations

import math
from dataclasses import dataclass

import pandas as pd

from backtest.records import DEFAULT_ALPHA, DEFAULT_ETA, RunRecord, Track, is_model
from backtest.statistics import metrics

CLOSED = "closed"  # a term of a track that a comparison has cut to the bars after its ruin
RUINED = "ruined"  # the term that keeps the date of that ruin
AFTER_COST = "after_cost"  # the term for what its first trade left, once that bar is compounded


@dataclass(frozen=True, eq=False)
class Judge:
    """Works out figures and verdicts on one strategy's terms.

    Every figure and verdict is worked out by the judge of the strategy that it is about.
    """

    eta: float
    alpha: float
    periods_per_year: float
    risk_free: pd.Series
    benchmark: pd.Series | None
    relative: bool = False

    @classmethod
    def of(cls, track: Track) -> Judge:
        terms = track.terms
        return cls(
            eta=float(terms["eta"]),
            alpha=float(terms["alpha"]),
            periods_per_year=terms["periods_per_year"],
            risk_free=track.risk_free,
            benchmark=track.benchmark,
            relative=terms["relative"] and track.benchmark is not None,
        )

    @classmethod
    def neutral(cls, run: RunRecord) -> Judge:
        """Return the judge of what belongs to no strategy.

        It has the terms that all the strategies share, or else the defaults.
        """

        def shared(name: str, default: float) -> float:
            values = {track.terms[name] for track in run.tracks.values()}
            return float(values.pop()) if len(values) == 1 else default

        return cls(
            eta=shared("eta", DEFAULT_ETA),
            alpha=shared("alpha", DEFAULT_ALPHA),
            periods_per_year=run.data["periods_per_year"],
            risk_free=run.risk_free,
            benchmark=run.benchmark,
        )

    def performance(self, returns: pd.Series) -> dict[str, float]:
        return metrics.performance(
            returns, self.risk_free, self.periods_per_year, self.eta, self.alpha
        )

    def performance_of(self, track: Track) -> dict[str, float]:
        """Return a track's figures, which are NaN if its account was closed before its bars."""
        figures = self.performance(track.returns)
        return dict.fromkeys(figures, math.nan) if track.terms.get(CLOSED) else figures

    def against_benchmark(self, track: Track) -> dict[str, float]:
        """Return a track's figures against the benchmark, which are empty without one."""
        if self.benchmark is None:
            return {}
        returns = invested_returns(track)
        benchmark = self.benchmark[returns.index]
        return metrics.relative(returns, benchmark, self.periods_per_year, self.eta, self.alpha)

    def returns(self, track: Track) -> pd.Series:
        """What a verdict rests on: active returns if the terms are relative, else net ones."""
        if self.benchmark is None or not self.relative:
            return track.returns
        returns = invested_returns(track)
        return returns - self.benchmark[returns.index]

    def side_by_side(self, *tracks: Track) -> pd.DataFrame:
        """Return the tracks' judged returns, a column per label, on the bars that all have.

        They end with the first ruin, since a closed account's returns of zero would look safe.
        If that came before all of those bars, there is nothing to compare: one row of NaN is left.
        """
        columns = {track.label: self.returns(track) for track in tracks}
        both = pd.concat(columns, axis="columns", join="inner")
        ruins = [day for day in map(ruined_on, tracks) if day is not None]
        if not ruins or both.empty:
            return both
        if min(ruins) < both.index[0] or any(track.terms.get(CLOSED) for track in tracks):
            return both.iloc[:1] * math.nan
        return both.loc[: min(ruins)]

    def hurdle(self, dates: pd.Index) -> pd.Series:
        """Return the rate that a Sharpe ratio takes off the returns.

        An information ratio takes nothing.
        """
        return pd.Series(0.0, dates) if self.relative else self.risk_free[dates]


def ruined_on(track: Track) -> pd.Timestamp | None:
    """Return the date of the first bar by whose close the equity was gone, if it ever was."""
    is_gone = (track.returns <= -1) | bool(track.terms.get(CLOSED))
    return is_gone.idxmax() if is_gone.any() else None


def ruin_date(track: Track) -> str | None:
    """Return the date of any ruin as text, even if a comparison has cut that bar off."""
    day = ruined_on(track)
    if day is None:
        return None
    if track.terms.get(CLOSED):
        return str(track.terms.get(RUINED, f"a date before {day:%Y-%m-%d}"))
    return f"{day:%Y-%m-%d}"


def ruin_dates(run: RunRecord) -> dict[str, str]:
    """Return the date of each ruin, by the label of the account."""
    return {label: day for label, track in run.tracks.items() if (day := ruin_date(track))}


def invested_returns(track: Track) -> pd.Series:
    """The returns after the first trade, of which the first bears that trade's cost.

    Until then the account is in cash, and has nothing to set against a benchmark.
    """
    if track.terms["first_trade"] is None:
        return track.returns
    day = pd.Timestamp(track.terms["first_trade"])
    returns = track.returns[track.returns.index > day]
    if returns.empty:
        return track.returns
    if day in track.returns.index and track.risk_free is not None:
        returns.iloc[0] = (1 + returns.iloc[0]) * after_cost(track, day) - 1
    return returns


def after_cost(track: Track, day: pd.Timestamp) -> float:
    """Return the share of the account that was left by the first trade, on the bar of this day."""
    interest = 0.0 if track.risk_free is None else track.risk_free[day]
    left = (1 + track.returns[day]) / (1 + interest)
    return float(track.terms.get(AFTER_COST, left))


def baselines_of(track: Track, run: RunRecord) -> dict[str, Track]:
    """Return every track that a track is set against, by role."""
    labels = {"twin": track.twin} | (track.baselines or {})
    return {role: run.tracks[label] for role, label in labels.items() if label in run.tracks}


def equal_weight(run: RunRecord) -> str | None:
    labels = (label for label, track in run.tracks.items() if is_model(track, "equal_weight"))
    return next(labels, None)
