"""A page's charts as files for a paper."""

from __future__ import annotations

import io
import re
import textwrap
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import matplotlib
from matplotlib import font_manager
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.text import Text
from matplotlib.transforms import offset_copy

from reports import canvas
from reports.colours import DARK
from reports.document import Chart, Page
from reports.paper import grey
from reports.paper.table import code_point, on_one_line

SIZE = (6.5, 3.0)  # inches, before the legend and the note
DPI = 300
LINE = 90  # characters across a figure
_STYLE: dict[Any, Any] = {
    "pdf.fonttype": 42,  # TrueType, since publishers refuse the default, Type 3
    "hatch.linewidth": 0.4,
    "axes.labelcolor": DARK,
    "xtick.color": DARK,
    "ytick.color": DARK,
}
_UNDATED: dict[str, Any] = {"pdf": {"CreationDate": None}, "svg": {"Date": None}, "png": {}}


@dataclass(frozen=True)
class FigureFile:
    """A chart as a file.

    Attributes:
        lacking: The characters that the font lacks, which are drawn as their code points.
    """

    name: str
    content: bytes
    lacking: frozenset[str]


def figure_files(page: Page, form: str) -> Iterator[FigureFile]:
    """Draw each chart of the page as a ``pdf``, an ``svg`` or a ``png``."""
    stems: set[str] = set()
    for title, chart in page.titled_charts().items():
        stem = _stem(title, stems)
        stems.add(stem)
        content = io.BytesIO()
        with canvas.style(), matplotlib.rc_context(_STYLE):
            figure = printed(chart)
            # An SVG's text is drawn by its viewer, in any font that has the characters.
            lacking = frozenset() if form == "svg" else _spell_out_lacking(figure)
            figure.savefig(
                content, format=form, dpi=DPI, bbox_inches="tight", metadata=_UNDATED[form]
            )
        yield FigureFile(f"{stem}.{form}", content.getvalue(), lacking)


def printed(chart: Chart) -> Figure:
    """Return the chart with its title, legend and note, in a form that is legible in grey."""
    figure = Figure(SIZE)
    axes = figure.add_axes((0.09, 0.1, 0.9, 0.82))
    chart.draw(axes)
    axes.set_title(_wrapped(chart.title, LINE - 20), loc="left", fontweight="bold")
    lowest: Artist = axes.xaxis
    if chart.legend:
        lowest = _legend(axes, chart)
    if chart.note.strip():
        note = _wrapped(chart.note, LINE)
        axes.annotate(
            note, (0, 0), (0, -4), xycoords=(axes, lowest), textcoords="offset points", va="top"
        )
    return figure


def _legend(axes: Axes, chart: Chart) -> Artist:
    keys = grey.distinguish(axes, chart.legend)
    names = [_wrapped(name, LINE - 10) for name in chart.legend]
    columns = max(1, LINE // (max(map(len, names)) + 9))
    return axes.legend(
        keys,
        names,
        loc="upper left",
        bbox_to_anchor=(0, 0),
        bbox_transform=offset_copy(axes.transAxes, axes.get_figure(root=True), y=-_drop(axes)),
        borderaxespad=0,
        ncols=columns,
        frameon=False,
        handlelength=3.2,
        handleheight=1.2,
    )


def _drop(axes: Axes) -> float:
    """Return the inches from the axes down to the legend, which clear the x axis' labels."""
    usual = 0.42 if axes.get_xlabel() else 0.27
    labels = axes.xaxis.get_tightbbox()
    if labels is None:
        return usual
    return max(usual, (axes.bbox.y0 - labels.y0) / axes.figure.dpi + 0.04)


def _wrapped(text: str, width: int) -> str:
    return textwrap.fill(on_one_line(text), width)


def _spell_out_lacking(figure: Figure) -> frozenset[str]:
    """Replace each character that would be drawn as an empty box, and return them all."""
    font = font_manager.get_font(font_manager.findfont(font_manager.FontProperties()))
    known = {"\n", *map(chr, font.get_charmap())}
    [axes] = figure.axes
    ticks = {axis: axis.get_ticklabels() for axis in (axes.xaxis, axes.yaxis)}
    texts = figure.findobj(Text)
    lacking = frozenset(each for text in texts for each in text.get_text()) - known
    spelling = {ord(each): code_point(each) for each in lacking}
    for axis, labels in ticks.items():
        names = [label.get_text() for label in labels]
        if lacking.intersection("".join(names)):  # a tick's text is set anew at each drawing
            axis.set_ticks(axis.get_ticklocs(), [name.translate(spelling) for name in names])
    for text in texts:
        text.set_text(text.get_text().translate(spelling))
    return lacking


def _stem(title: str, taken: set[str]) -> str:
    """Return a new name of ASCII letters, digits and hyphens, which LaTeX and any system accept."""
    letters = unicodedata.normalize("NFKD", title).encode("ascii", "ignore").decode()
    words = "-".join(re.findall(r"[a-z0-9]+", letters.lower()))
    first = words[:80].rstrip("-") or "chart"
    stem = first
    number = 1
    while stem in taken:
        number += 1
        stem = f"{first}-{number}"
    return stem
