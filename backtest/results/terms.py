"""What each strategy of a run is judged by, and against whom.

A track states these itself where it can. Older folders and ordinary runs leave them to the run.
"""

from __future__ import annotations

from typing import Any

import pandas as pd

from backtest.records import DEFAULT_ALPHA, DEFAULT_ETA, RunRecord, Track


def is_mean_cvar(track: Track) -> bool:
    """Whether its objective is a mean-CVaR, with an ``eta`` and an ``alpha``."""
    return {"eta", "alpha"} <= track.parameters.keys()


def is_relative(run: RunRecord, track: Track) -> bool:
    return bool(track.terms.get("relative")) and benchmark(run, track) is not None


def objective(run: RunRecord) -> tuple[float, float]:
    """The ``eta`` and ``alpha`` of the run's table of metrics."""
    sources = [run.settings, *(track.parameters for track in run.tracks.values())]
    for values in sources:
        if {"eta", "alpha"} <= values.keys():
            return float(values["eta"]), float(values["alpha"])
    return DEFAULT_ETA, DEFAULT_ALPHA


def of(run: RunRecord, track: Track) -> dict[str, Any]:
    """Its ``eta``, ``alpha`` and ``lag``."""
    if track.terms:
        return track.terms
    own, lag = track.parameters, run.settings.get("lag")
    eta, alpha = (own["eta"], own["alpha"]) if is_mean_cvar(track) else objective(run)
    return {"eta": float(eta), "alpha": float(alpha), "lag": lag if isinstance(lag, int) else 0}


def equal_weight(run: RunRecord) -> str | None:
    labels = (label for label, track in run.tracks.items() if track.strategy == "equal_weight")
    return next(labels, None)


def baselines(run: RunRecord, track: Track) -> dict[str, str]:
    """Its baselines by role, other than its twin."""
    if track.baselines is not None:
        return track.baselines
    equal, twins = equal_weight(run), {each.twin for each in run.tracks.values()}
    return {} if equal is None or track.label in {equal, *twins} else {"equal_weight": equal}


def roles(run: RunRecord, track: Track) -> dict[str, str]:
    """All that it is set against, by role."""
    everyone = ({"twin": track.twin} if track.twin else {}) | baselines(run, track)
    return {role: label for role, label in everyone.items() if label in run.tracks}


def risk_free(run: RunRecord, track: Track) -> pd.Series:
    return run.risk_free if track.risk_free is None else track.risk_free


def benchmark(run: RunRecord, track: Track) -> pd.Series | None:
    return run.benchmark if track.benchmark is None else track.benchmark


def judged_returns(run: RunRecord, judge: Track, track: Track) -> pd.Series:
    """A track's returns as ``judge`` sees them: less the benchmark's, if it is relative."""
    return track.returns - benchmark(run, judge) if is_relative(run, judge) else track.returns
