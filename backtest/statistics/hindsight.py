"""What happened after the decisions: certificates, supports, and the worst markets."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

import numpy as np
import pandas as pd

from backtest.result import Result, Track, is_mean_cvar, objective_of
from backtest.statistics.metrics import drawdown
from strategies.risk import mean_cvar


def certificates(result: Result, label: str) -> pd.DataFrame:
    """By decision: its ``certificate``, and the mean-CVaR ``realised`` while its weights held.

    Empty for a strategy whose objective is not a mean-CVaR.
    """
    track, lag = result.tracks[label], result.settings.get("lag")
    promised = track.diagnostics["objective"]
    losses, dates = -track.returns.to_numpy(), track.returns.index
    # Runs that are compared may differ in their lag. Their periods then start at the decision.
    edges = dates.searchsorted(promised.index, side="right") + (lag if isinstance(lag, int) else 0)
    eta, alpha = objective_of(result, label)
    realised = [
        float(mean_cvar(period, eta, alpha)) if len(period) and is_mean_cvar(track) else np.nan
        for period in np.split(losses, edges)[1:]
    ]
    return pd.DataFrame({"certificate": promised, "realised": realised}).dropna()


def lookalikes(tracks: Iterable[Track]) -> Iterator[str]:
    """Why two models gave the same weights, for each that did on most dates."""
    earlier: list[Track] = []
    for track in (track for track in tracks if "norm" in track.parameters):
        for other in earlier:
            slack = ~(track.diagnostics["support_binds"] | other.diagnostics["support_binds"])
            equal = ((track.weights - other.weights).abs() < 1e-6).all(axis="columns")
            same, count = (slack & equal).sum(), len(track.weights)
            if 2 * same > count and track.parameters["norm"] == other.parameters["norm"]:
                yield (
                    f"{other.label} and {track.label} have identical weights at {same} of {count} "
                    "decisions. That is no fault: neither support bound there, so under the same "
                    "norm they are the same model."
                )
                break
        earlier.append(track)
        slack_throughout = not track.diagnostics["support_binds"].any()
        if track.twin and track.parameters["norm"] == "inf" and slack_throughout:
            yield (
                f"{track.label} solves the same problem as {track.twin}. Its support never bound, "
                "and the inf-norm then charges every long-only portfolio alike."
            )


def episodes(market: pd.Series, most: int = 5) -> list[tuple[pd.Timestamp, pd.Timestamp]]:
    """The first and last bar of each of the deepest falls from a peak, deepest first."""
    depth = drawdown(market)
    under = depth < 0
    falls = [fall for _, fall in depth[under].groupby((~under).cumsum()[under])]
    return [(fall.index[0], fall.idxmin()) for fall in sorted(falls, key=pd.Series.min)[:most]]
