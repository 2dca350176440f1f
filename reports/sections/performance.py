"""The report's charts of value, losses and holdings."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from reports import charts, formats
from reports.document import Block, Cell, Chart, Row, Table
from reports.tables import RunTables

Palette = Mapping[str, str]


def paths(run: RunTables, palette: Palette) -> Iterator[Block]:
    value = run.value
    yield charts.lines("Growth of 1, on a log scale", dict(value), palette, log=True, wide=True)
    twinned = {label: track.twin for label, track in run.strategies.items() if track.twin}
    falls = dict(run.drawdown)
    yield charts.lines("Drawdown", falls, palette, percent=True, wide=not twinned)
    if twinned:
        leads = {
            label: (value[label] / value[twin]).where(value[twin] > 0) - 1
            for label, twin in twinned.items()
        }
        yield charts.lines("Lead in value over the SAA twin", leads, palette, percent=True)


def against_benchmark(run: RunTables, palette: Palette) -> Iterator[Block]:
    if run.relative_drawdown.empty:
        return
    figures = run.metrics.loc[run.relative_drawdown.columns]
    rows: list[Row] = [
        [Cell(label, swatch=palette[label]), *row]
        for label, row in zip(figures.index, formats.rows(figures, formats.RELATIVE), strict=True)
    ]
    note = "An active return is the strategy's less the benchmark's, after costs."
    yield Table(["", *formats.headings(formats.RELATIVE)], rows, note=note)
    title = "Drawdown relative to the benchmark"
    yield charts.lines(title, dict(run.relative_drawdown), palette, percent=True, wide=True)


def losses(run: RunTables, palette: Palette) -> Iterator[Block]:
    bar = formats.BAR[run.data["bar"]]
    long_enough = not run.rolling_cvar.empty
    if long_enough:
        title = f"CVaR of the last {run.rolling_bars} {bar}s"
        yield charts.lines(title, dict(run.rolling_cvar), palette, percent=True)
    title = f"Share of {bar}s with a loss at least this large"
    yield tails(title, run.tails, palette, not long_enough)
    if len(run.episodes):
        yield _episodes(run, palette)


def tails(title: str, beyond: Mapping[str, pd.Series], palette: Palette, wide: bool) -> Chart:
    """Each distribution as steps, given the probability beyond each loss."""
    steps = {
        label: pd.Series(np.repeat(each.to_numpy(), 2)[:-1], np.repeat(each.index, 2)[1:])
        for label, each in beyond.items()
    }
    return charts.lines(title, steps, palette, percent=True, log=True, x_label="loss", wide=wide)


def holdings(run: RunTables, palette: Palette) -> Iterator[Block]:
    tracks = run.strategies
    dates = run.value.index
    chosen = [label for label in tracks if label != run.equal_weight] or list(tracks)
    layers = charts.layer_colours(pd.concat(tracks[label].weights for label in chosen).fillna(0))
    for label in chosen:
        yield charts.stack(f"Target weights of {label}", tracks[label].weights, layers)
    yield charts.lines(
        "Effective number of assets",
        {label: track.effective_assets for label, track in tracks.items()},
        palette,
        log=True,
        note="How many equal holdings would be as concentrated.",
        wide=len(chosen) % 2 == 0,
    )
    for title, key, percent in (
        ("Turnover so far, in portfolios", "turnover", False),
        ("Costs so far, as a share of the portfolio", "costs", True),
    ):
        totals = {
            label: getattr(track, key).cumsum().reindex(dates, method="ffill").fillna(0)
            for label, track in tracks.items()
        }
        yield charts.lines(title, totals, palette, percent=percent)


def _episodes(run: RunTables, palette: Palette) -> Table:
    rows: list[Row] = [
        [Cell(label, swatch=palette[label]), *(formats.figure(x, ".2%") for x in returns)]
        for label, returns in run.episodes.items()
    ]
    return Table(
        ["", *(f"{first:%Y-%m-%d} to\n{last:%Y-%m-%d}" for first, last in run.episodes.index)],
        rows,
        "The worst market episodes",
        f"Returns over the deepest falls of {run.market or 'the average of the strategies'}.",
    )
