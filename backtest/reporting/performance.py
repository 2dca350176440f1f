"""The report's charts of value, losses and holdings."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from backtest.reporting import words
from backtest.result import Result
from backtest.statistics import metrics
from backtest.statistics.comparisons import equal_weight
from backtest.statistics.hindsight import episodes
from reports import charts
from reports.document import Block, Cell, Chart, Row, Table

Palette = Mapping[str, str]


def paths(result: Result, palette: Palette) -> Iterator[Block]:
    returns = metrics.all_returns(result)
    value = (1 + returns).cumprod()
    yield charts.lines("Growth of 1, on a log scale", dict(value), palette, log=True, wide=True)
    twinned = {label: track.twin for label, track in result.tracks.items() if track.twin}
    falls = dict(metrics.drawdown(returns))
    yield charts.lines("Drawdown", falls, palette, percent=True, wide=not twinned)
    if twinned:
        leads = {label: value[label] / value[twin] - 1 for label, twin in twinned.items()}
        yield charts.lines("Lead in value over the SAA twin", leads, palette, percent=True)


def losses(result: Result, palette: Palette) -> Iterator[Block]:
    returns, bar = metrics.all_returns(result), words.BAR[result.data["bar"]]
    bars = max(round(result.periods_per_year), 36)
    long_enough = len(returns) > bars
    if long_enough:
        rolling = dict(metrics.rolling_cvar(returns, bars, result.alpha))
        yield charts.lines(f"CVaR of the last {bars} {bar}s", rolling, palette, percent=True)
    even = np.full(len(returns), 1 / len(returns))
    samples = {label: (-values.to_numpy(), even) for label, values in returns.items()}
    yield tails(
        f"Share of {bar}s with a loss at least this large", samples, palette, not long_enough
    )
    if (table := _episodes(result, returns, palette)).rows:
        yield table


def tails(
    title: str, samples: Mapping[str, tuple[np.ndarray, np.ndarray]], palette: Palette, wide: bool
) -> Chart:
    """The upper half of each distribution, given as losses and their probabilities."""
    series = {}
    for label, (values, probabilities) in samples.items():
        order = np.argsort(-values)
        beyond = np.cumsum(probabilities[order])
        count = np.searchsorted(beyond, 0.5) + 1
        steps = np.repeat(beyond[:count], 2)[:-1], np.repeat(values[order][:count], 2)[1:]
        series[label] = pd.Series(*steps)
    return charts.lines(title, series, palette, percent=True, log=True, x_label="loss", wide=wide)


def holdings(result: Result, palette: Palette) -> Iterator[Block]:
    tracks, dates = result.tracks, result.returns.index
    chosen = [label for label in tracks if label != equal_weight(result)] or list(tracks)
    layers = charts.layer_colours(pd.concat(tracks[label].weights for label in chosen).fillna(0))
    for label in chosen:
        yield charts.stack(f"Target weights of {label}", tracks[label].weights, layers)
    yield charts.lines(
        "Effective number of assets",
        {label: metrics.effective_assets(track.weights) for label, track in tracks.items()},
        palette,
        log=True,
        note="One over the sum of squared weights. Fewer is more concentrated.",
        wide=len(chosen) % 2 == 0,
    )
    for title, of, percent in (
        ("Turnover so far, in portfolios", metrics.turnover, False),
        ("Costs so far, as a share of the portfolio", metrics.costs, True),
    ):
        totals = {
            label: of(track).cumsum().reindex(dates, method="ffill").fillna(0)
            for label, track in tracks.items()
        }
        yield charts.lines(title, totals, palette, percent=percent)


def _episodes(result: Result, returns: pd.DataFrame, palette: Palette) -> Table:
    """The market is the benchmark or 1/N, so that no optimised strategy chooses the dates."""
    name = returns.columns[-1] if result.benchmark is not None else equal_weight(result)
    spells = episodes(returns.mean(axis="columns") if name is None else returns[name])
    rows: list[Row] = [
        [
            Cell(label, swatch=palette[label]),
            *(words.figure((1 + values[first:last]).prod() - 1, ".2%") for first, last in spells),
        ]
        for label, values in returns.items()
        if spells
    ]
    return Table(
        ["", *(f"{first:%Y-%m-%d} to\n{last:%Y-%m-%d}" for first, last in spells)],
        rows,
        "The worst market episodes",
        f"Returns over the deepest falls of {name or 'the average of the strategies'}.",
    )
