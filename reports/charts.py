"""Charts, drawn by matplotlib as inline SVG whose text stays text."""

from __future__ import annotations

import contextlib
import io
import math
import re
import warnings
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from markupsafe import Markup

from reports.colours import LIGHT, MIDDLE, colours
from reports.document import Chart

if TYPE_CHECKING:
    from matplotlib.axes import Axes

TEXT_AS_TEXT: dict[Any, Any] = {
    "svg.fonttype": "none",
    "text.parse_math": False,
    "svg.hashsalt": "0",
}
_STYLE = TEXT_AS_TEXT | {
    "font.size": 8.5,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.edgecolor": "#9aa3af",
    "axes.labelcolor": "#5a6575",
    "axes.spines.left": False,
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.xmargin": 0.01,
    "grid.color": "#e9ecf0",
    "lines.linewidth": 1.1,
    "path.simplify_threshold": 0.3,
    "xtick.color": "#5a6575",
    "ytick.color": "#5a6575",
    "ytick.left": False,
}
MOST_LAYERS, MOST_STEPS = 12, 400


def lines(
    title: str,
    series: Mapping[str, pd.Series],
    palette: Mapping[str, str],
    *,
    percent: bool = False,
    log: bool = False,
    x_label: str = "",
    note: str = "",
    wide: bool = False,
) -> Chart:
    """Series by date or, with an ``x_label``, by percentage. The first is drawn on top."""
    with _axes(wide) as axes:
        for name, values in reversed(list(series.items())):
            shown = values.where(values > 0) if log else values
            marker = "." if shown.count() < 15 else ""
            axes.plot(shown.index, shown.to_numpy(), color=palette[name], marker=marker)
        if log and any((values > 0).any() for values in series.values()):
            _logarithmic(axes)
        axes.yaxis.set_major_formatter(_percent if percent else _number)
        if x_label:
            axes.set_xlabel(x_label)
            axes.xaxis.set_major_formatter(_percent)
        else:
            _dated(axes)
        return Chart(title, _svg(axes), {name: palette[name] for name in series}, note, wide)


def line_and_dots(title: str, line: pd.Series, dots: pd.Series, colour: str) -> Chart:
    """Two named series of percentages by date."""
    with _axes() as axes:
        axes.plot(dots.index, dots.to_numpy(), ".", color=MIDDLE, markersize=4, mew=0)
        axes.plot(line.index, line.to_numpy(), color=colour, linewidth=1.5)
        axes.yaxis.set_major_formatter(_percent)
        _dated(axes)
        return Chart(title, _svg(axes), {str(line.name): colour, str(dots.name): MIDDLE})


def curves(
    title: str, table: pd.DataFrame, palette: Mapping[str, str], *, percent: bool, note: str = ""
) -> Chart:
    """A curve per column, over the rows' labels at even steps."""
    with _axes() as axes:
        for name, values in table.reset_index(drop=True).items():
            axes.plot(values.dropna(), color=palette[name], marker="o", markersize=3.5)
        axes.yaxis.set_major_formatter(_percent if percent else _number)
        _labelled(axes, table.index)
        return Chart(title, _svg(axes), {name: palette[name] for name in table}, note)


def layer_colours(weights: pd.DataFrame) -> dict[str, str]:
    """The assets that get a layer of their own in `stack`: those with the most weight."""
    means = weights.mean()
    return colours(means[means > 0].nlargest(MOST_LAYERS).index)


def stack(title: str, weights: pd.DataFrame, palette: Mapping[str, str]) -> Chart:
    """Weights by date, or by the rows' labels. Assets that are not in the palette are pooled."""
    step = math.ceil(len(weights) / MOST_STEPS)
    weights = weights.iloc[::step]
    held = weights.loc[:, weights.max() > 0]
    named = {name: colour for name, colour in palette.items() if name in held}
    layers, rest = held[list(named)], held.drop(columns=list(named))
    if len(rest.columns):
        name = f"{len(rest.columns):,} other asset{'s' * (len(rest.columns) > 1)}"
        layers, named[name] = pd.concat([layers, rest.sum(axis=1)], axis=1, sort=False), LIGHT
    with _axes() as axes:
        tops = layers.to_numpy().cumsum(axis=1).T
        by_date = isinstance(weights.index, pd.DatetimeIndex) and len(weights) > 1
        # From the tallest down, each over the last, so that no seam shows between layers.
        for top, colour in reversed(list(zip(tops, named.values(), strict=True))):
            if by_date:
                axes.fill_between(weights.index, top, step="post", color=colour, linewidth=0)
            else:
                axes.bar(np.arange(len(top)), top, color=colour)
        axes.set_ylim(0, 1)
        axes.yaxis.set_major_formatter(_percent)
        if by_date:
            _dated(axes)
        else:
            _labelled(axes, weights.index.astype(str))
        notes = [f"One decision in {step} is drawn."] * (step > 1)
        notes += ["The gap below 100% is cash."] * bool((held.sum(axis="columns") < 0.999).any())
        return Chart(title, _svg(axes), named, " ".join(notes))


def inline(svg: str) -> str:
    """matplotlib's SVG files, wherever they stand in the text, without their file headers."""
    return re.sub(r"<\?xml.*?\?>|<!DOCTYPE svg.*?>|<metadata>.*?</metadata>", "", svg, flags=re.S)


@contextlib.contextmanager
def _axes(wide: bool = False) -> Iterator[Axes]:
    """Axes in our style, whatever the user's or quantstats' own."""
    from matplotlib import style
    from matplotlib.figure import Figure

    with style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # the browser draws the text, not matplotlib
        yield Figure((11.2, 3.3) if wide else (5.5, 2.7), layout="constrained").subplots()


def _svg(axes: Axes) -> Markup:
    text, figure = io.StringIO(), axes.get_figure(root=True)
    assert figure is not None
    figure.savefig(text, format="svg")
    return Markup(inline(text.getvalue()))


def _dated(axes: Axes) -> None:
    from matplotlib import dates

    locator = dates.AutoDateLocator(minticks=3, maxticks=9)
    axes.xaxis.set_major_locator(locator)
    axes.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator))


def _labelled(axes: Axes, labels: pd.Index) -> None:
    step = math.ceil(len(labels) * (1 + min(max(map(len, labels)), 14)) / 70)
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


def _number(value: float, _: float) -> str:
    return f"{round(value, 14):,.6g}"


def _percent(value: float, position: float) -> str:
    return _number(100 * value, position) + "%"
