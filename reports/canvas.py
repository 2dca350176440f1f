"""Where a chart is drawn: as inline SVG whose text stays text, or as a figure of its own."""

from __future__ import annotations

import contextlib
import functools
import io
import re
import threading
import warnings
from collections.abc import Callable, Iterator, Mapping
from datetime import UTC
from typing import TYPE_CHECKING, Any

from markupsafe import Markup

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Draw = Callable[["Axes"], None]
Size = tuple[float, float]  # the width and the height, in inches

_STYLE: dict[Any, Any] = {
    "svg.fonttype": "none",
    "text.parse_math": False,
    "svg.hashsalt": "0",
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
WIDE, NARROW = (11.2, 3.3), (5.5, 2.7)  # inches
MOST_IN_LEGEND = 14
ONE_AT_A_TIME = threading.RLock()  # all threads share matplotlib's settings


def svg(draw: Draw, size: Size) -> Markup:
    from matplotlib.figure import Figure

    with style():
        figure = Figure(size)
        draw(figure.subplots())
        return as_svg(figure)


def as_svg(figure: Figure) -> Markup:
    """Return a figure as inline SVG.

    Its margins are fixed, since measuring them would take as long as the drawing.
    """
    width, height = figure.get_size_inches()
    axes = figure.axes[0]
    left = 0.8 if axes.get_ylabel() else 0.6
    bottom = 0.45 if axes.get_xlabel() else 0.35
    figure.set_layout_engine(None)
    figure.subplots_adjust(left / width, bottom / height, 1 - 0.15 / width, 1 - 0.1 / height)
    text = io.StringIO()
    figure.savefig(text, format="svg")
    return Markup(_inline(text.getvalue()))


def figure(draw: Draw, title: str, legend: Mapping[str, str]) -> Figure:
    """Draw a chart as a figure of its own, with the title and legend that a page sets in HTML.

    pyplot is not involved.
    """
    from matplotlib.patches import Patch

    with style():
        found = _shown_in_notebooks()((8, 3.8), layout="constrained")
        draw(axes := found.subplots())
        axes.set_title(title, loc="left", fontweight="bold")
        if names := list(legend)[:MOST_IN_LEGEND]:
            keys = [Patch(color=legend[name]) for name in names]
            found.legend(keys, names, loc="outside lower left", ncols=5, frameon=False)
        found.draw_without_rendering()  # ticks take their style when they are first drawn
    return found


def dated(axes: Axes) -> None:
    from matplotlib import dates

    locator: dates.DateLocator = dates.AutoDateLocator(UTC, minticks=3, maxticks=9)
    first, last = axes.dataLim.intervalx
    if 0 <= last - first < 4:  # days, which would otherwise be ticked by the hour
        locator = dates.DayLocator(tz=UTC)
        axes.set_xlim(first - 0.5, last + 0.5)
    axes.xaxis.set_major_locator(locator)
    axes.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator, UTC, show_offset=False))


def marker(points: int) -> str:
    """Return the marker for a line of this many points. Only a line of few points has one."""
    return "." if points < 15 else ""


def number(value: float, _: float) -> str:
    """A tick's label."""
    return f"{round(value, 14):z,.7g}"


def percent(value: float, position: float) -> str:
    return number(100 * value, position) + "%"


def _inline(svg: str) -> str:
    """Remove the file headers of matplotlib's SVG, wherever they stand in the text."""
    return re.sub(r"<\?xml.*?\?>|<!DOCTYPE svg.*?>|<metadata>.*?</metadata>", "", svg, flags=re.S)


@contextlib.contextmanager
def style() -> Iterator[None]:
    """Draw in the reports' style within the block, whatever the user's or quantstats' style is."""
    import matplotlib.style

    with ONE_AT_A_TIME, matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # the browser draws the text, not matplotlib
        yield


@functools.cache
def _shown_in_notebooks() -> type[Figure]:
    from matplotlib.figure import Figure

    class Shown(Figure):
        def _repr_png_(self) -> bytes:
            self.savefig(image := io.BytesIO(), format="png", dpi=110)
            return image.getvalue()

    return Shown
