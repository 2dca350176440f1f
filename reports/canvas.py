"""Where a chart is drawn: as inline SVG whose text stays text, or as a figure of its own."""

from __future__ import annotations

import contextlib
import functools
import io
import re
import warnings
from collections.abc import Callable, Iterator, Mapping
from typing import TYPE_CHECKING, Any

from markupsafe import Markup

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Draw = Callable[["Axes"], None]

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
WIDE, NARROW = (11.2, 3.3), (5.5, 2.7)  # inches
MOST_IN_LEGEND = 14


def svg(draw: Draw, wide: bool) -> Markup:
    """The margins are fixed, since measuring them would take as long as the drawing."""
    from matplotlib.figure import Figure

    width, height = WIDE if wide else NARROW
    with _style():
        draw(axes := (figure := Figure((width, height))).subplots())
        left = 0.8 if axes.get_ylabel() else 0.6
        bottom = 0.45 if axes.get_xlabel() else 0.35
        figure.subplots_adjust(left / width, bottom / height, 1 - 0.15 / width, 1 - 0.1 / height)
        figure.savefig(text := io.StringIO(), format="svg")
    return Markup(inline(text.getvalue()))


def figure(draw: Draw, title: str, legend: Mapping[str, str]) -> Figure:
    """With the title and the legend that a page would set in HTML. pyplot is not involved."""
    from matplotlib.patches import Patch

    with _style():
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

    locator = dates.AutoDateLocator(minticks=3, maxticks=9)
    axes.xaxis.set_major_locator(locator)
    axes.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator, show_offset=False))


def number(value: float, _: float) -> str:
    """A tick's label."""
    return f"{round(value, 14):z,.7g}"


def percent(value: float, position: float) -> str:
    return number(100 * value, position) + "%"


def inline(svg: str) -> str:
    """matplotlib's SVG files, wherever they stand in the text, without their file headers."""
    return re.sub(r"<\?xml.*?\?>|<!DOCTYPE svg.*?>|<metadata>.*?</metadata>", "", svg, flags=re.S)


@contextlib.contextmanager
def _style() -> Iterator[None]:
    """Ours, whatever the user's or quantstats' own."""
    from matplotlib import style

    with style.context(["default", _STYLE]), warnings.catch_warnings():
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
