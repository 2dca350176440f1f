"""The kinds of chart. What is drawn is labelled with its name in the legend, for print."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from reports import canvas
from reports.colours import DARK, LIGHT, MIDDLE, PALETTE, colours
from reports.document import Chart

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Palette = Mapping[str, str]

MOST_LAYERS, MOST_STEPS, BINS = 12, 400, 24


def lines(
    title: str,
    series: Mapping[str, pd.Series],
    palette: Palette,
    *,
    percent: bool = False,
    log: bool = False,
    shaded: Sequence[tuple[pd.Timestamp, pd.Timestamp]] = (),
    x_label: str = "",
    note: str = "",
    wide: bool = False,
) -> Chart:
    """Return a line chart by date or, with an ``x_label``, by percentage.

    The first series is drawn on top.
    """

    def draw(axes: Axes) -> None:
        for name, values in reversed(list(series.items())):
            shown = values.where(values > 0) if log else values
            marker = canvas.marker(shown.count())
            points = shown.index.to_numpy(), shown.to_numpy()
            axes.plot(*points, color=palette[name], marker=marker, label=name)
        for first, last in shaded:
            axes.axvspan(first, last, color=PALETTE[3], alpha=0.15, linewidth=0)
        if log and any((values > 0).any() for values in series.values()):
            _logarithmic(axes)
        axes.yaxis.set_major_formatter(canvas.percent if percent else canvas.number)
        _across(axes, x_label)

    return Chart(title, draw, {name: palette[name] for name in series}, note, wide)


def line_and_dots(
    title: str, line: pd.Series, dots: pd.Series, colour: str, *, note: str = "", wide: bool = False
) -> Chart:
    """Return a chart of two named series of percentages by date, as a line and as dots."""

    def draw(axes: Axes) -> None:
        points = dots.index.to_numpy(), dots.to_numpy()
        axes.plot(*points, ".", color=MIDDLE, markersize=4, mew=0, label=dots.name)
        points = line.index.to_numpy(), line.to_numpy()
        axes.plot(*points, color=colour, linewidth=1.5, label=line.name)
        axes.yaxis.set_major_formatter(canvas.percent)
        canvas.dated(axes)

    return Chart(title, draw, {str(line.name): colour, str(dots.name): MIDDLE}, note, wide)


def scatter(
    title: str, series: Mapping[str, pd.Series], palette: Palette, x_label: str = ""
) -> Chart:
    """Return a scatter chart of percentages, around a line at zero.

    They are by date or, with an ``x_label``, by percentage.
    """

    def draw(axes: Axes) -> None:
        axes.axhline(0, color=DARK, linewidth=0.8)
        for name, values in series.items():
            points = values.index.to_numpy(), values.to_numpy()
            axes.plot(*points, ".", color=palette[name], alpha=0.7, label=name)
        axes.yaxis.set_major_formatter(canvas.percent)
        _across(axes, x_label)

    return Chart(title, draw, {name: palette[name] for name in series})


def paths(
    title: str,
    dashed: Mapping[str, pd.Series],
    solid: Mapping[str, pd.Series],
    palette: Palette,
    labels: tuple[str, str],
    note: str,
) -> Chart:
    """Return a chart with a dashed and a solid path for each name, in percent on both axes.

    The points of a path are joined in their order.
    """

    def draw(axes: Axes) -> None:
        for name, colour in palette.items():
            axes.plot(dashed[name], "o--", color=colour, markerfacecolor="white", label=name)
            axes.plot(solid[name], "o-", color=colour, label=name)
        axes.yaxis.set_major_formatter(canvas.percent)
        axes.set_ylabel(labels[1])
        _across(axes, labels[0])

    return Chart(title, draw, palette, note, wide=True)


def histogram(title: str, values: pd.Series, colour: str, x_label: str) -> Chart:
    """Return a histogram of percentages, with a line at zero."""

    def draw(axes: Axes) -> None:
        axes.hist(values.dropna().round(9), BINS, color=colour, rwidth=0.9)
        axes.axvline(0, color=DARK, linewidth=0.8)
        axes.yaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
        _across(axes, x_label)

    return Chart(title, draw)


def bars(title: str, table: pd.DataFrame, palette: Palette, *, wide: bool = False) -> Chart:
    """Return a bar chart of percentages, with a group of bars per row."""

    def draw(axes: Axes) -> None:
        _grouped_bars(axes, table, palette)
        _labelled(axes, table.index.rename(None), 160 if wide else 70)

    return Chart(title, draw, {name: palette[name] for name in table}, wide=wide)


def named_bars(title: str, table: pd.DataFrame, palette: Palette) -> Chart:
    """Return a group of bars per row, of percentages, with the name of every row beneath it."""

    def draw(axes: Axes) -> None:
        axes.axhline(0, color=DARK, linewidth=0.8)
        _grouped_bars(axes, table, palette)
        _named(axes, table.index)

    return Chart(title, draw, {name: palette[name] for name in table}, wide=True)


def curves(
    title: str, table: pd.DataFrame, palette: Palette, *, percent: bool, note: str = ""
) -> Chart:
    """Return a chart with a curve per column, over the rows' labels at even steps."""

    def draw(axes: Axes) -> None:
        for name, values in table.reset_index(drop=True).items():
            axes.plot(values.dropna(), color=palette[name], marker="o", markersize=3.5, label=name)
        axes.yaxis.set_major_formatter(canvas.percent if percent else canvas.number)
        _labelled(axes, table.index)

    return Chart(title, draw, {name: palette[name] for name in table}, note)


def intervals(title: str, series: Mapping[str, pd.DataFrame], palette: Palette, note: str) -> Chart:
    """Return a chart of percentages with their intervals, in a group for each row's label.

    Every table has the same rows, and the columns ``difference``, ``low`` and ``high``.
    """
    labels = next(iter(series.values())).index

    def draw(axes: Axes) -> None:
        axes.axhline(0, color=DARK, linewidth=0.8)
        step = min(0.7 / len(series), 0.12)
        for place, (name, table) in enumerate(series.items()):
            centres = np.arange(len(labels)) + (place - (len(series) - 1) / 2) * step
            axes.vlines(centres, table["low"], table["high"], palette[name], linewidth=1.1)
            points = centres, table["difference"].to_numpy()
            axes.plot(*points, "o", color=palette[name], markersize=4, label=name)
        _named(axes, labels)
        axes.yaxis.set_major_formatter(canvas.percent)

    return Chart(title, draw, {name: palette[name] for name in series}, note, wide=True)


def layer_colours(weights: pd.DataFrame) -> dict[str, str]:
    """The assets that get a layer of their own in `stack`: those with the most weight."""
    means = weights.abs().mean()
    return colours(means[means > 0].nlargest(MOST_LAYERS).index)


def stack(title: str, weights: pd.DataFrame, palette: Palette) -> Chart:
    """Return a stacked chart of weights by date, or by the rows' labels.

    Assets that are not in the palette are pooled.
    """
    step = math.ceil(len(weights) / MOST_STEPS)
    weights = weights.iloc[::step]
    held = weights.loc[:, (weights != 0).any()]
    named = {name: colour for name, colour in palette.items() if name in held}
    own, rest, has_shorts = (
        held[list(named)],
        held.drop(columns=list(named)),
        (held < 0).any(axis=None),
    )
    if others := len(rest.columns):
        named[f"{others:,} other asset{'s' * (others > 1)}"] = LIGHT
    by_date = isinstance(weights.index, pd.DatetimeIndex) and len(weights) > 1

    def draw(axes: Axes) -> None:
        for side in ({"min": 0}, {"max": 0})[: 1 + has_shorts]:
            layers = [own.to_numpy().clip(**side), rest.to_numpy().clip(**side).sum(axis=1)]
            tops = np.column_stack(layers).cumsum(axis=1).T
            # From the tallest down, each over the last, so that no seam shows between layers.
            for top, (name, colour) in reversed(list(zip(tops, named.items(), strict=False))):
                if by_date:
                    axes.fill_between(
                        weights.index, top, step="post", color=colour, linewidth=0, label=name
                    )
                else:
                    axes.bar(np.arange(len(top)), top, color=colour, label=[name] * len(top))
        if not has_shorts:
            axes.set_ylim(0, 1)
        axes.yaxis.set_major_formatter(canvas.percent)
        if by_date:
            canvas.dated(axes)
        else:
            _labelled(axes, weights.index.astype(str))

    notes = [f"One decision in {step} is drawn."] if step > 1 else []
    if has_shorts:
        notes.append("Shorts are below zero.")
    elif (held.sum(axis="columns") < 0.999).any():
        notes.append("The gap below 100% is cash.")
    return Chart(title, draw, named, " ".join(notes))


def _grouped_bars(axes: Axes, table: pd.DataFrame, palette: Palette) -> None:
    width = 0.8 / table.shape[1]
    for place, (name, values) in enumerate(table.items()):
        centres = np.arange(len(table)) - 0.4 + (place + 0.5) * width
        axes.bar(centres, values.to_numpy(), width, color=palette[name], label=[name] * len(table))
    axes.yaxis.set_major_formatter(canvas.percent)


def _named(axes: Axes, labels: pd.Index) -> None:
    """Put every label on the x axis, wrapped and in a size that fits."""
    inches = axes.bbox.width / axes.figure.dpi / len(labels)
    size = min(8.5, max(14 * inches, 5.0))  # points
    width = max(int(115 * inches / size), 4)  # characters
    names = [textwrap.fill(label, width, max_lines=2, placeholder="…") for label in labels]
    axes.set_xticks(range(len(labels)), names, fontsize=size)
    axes.set_xlim(-0.5, len(labels) - 0.5)
    axes.grid(False, axis="x")


def _across(axes: Axes, label: str) -> None:
    if label:
        axes.set_xlabel(label)
        axes.xaxis.set_major_formatter(canvas.percent)
    else:
        canvas.dated(axes)


def _labelled(axes: Axes, labels: pd.Index, characters: int = 70) -> None:
    step = math.ceil(len(labels) * (1 + min(max(map(len, labels)), 14)) / characters)
    axes.set_xticks(range(0, len(labels), step), [label[:14] for label in labels[::step]])
    axes.set(xlabel=labels.name or "", xlim=(-0.5, len(labels) - 0.5))


def _logarithmic(axes: Axes) -> None:
    from matplotlib import ticker

    axes.set_yscale("log")
    low, high = axes.get_ylim()
    steps = (1.0, 2.0, 5.0) if high / low < 1e3 else (1.0,)
    narrow = high / low < 5
    axes.yaxis.set_major_locator(ticker.MaxNLocator(6) if narrow else ticker.LogLocator(subs=steps))
    axes.yaxis.set_minor_locator(ticker.NullLocator())
