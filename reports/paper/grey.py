"""Dashes, markers and hatches, which tell a chart's series apart when it is printed in grey."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import to_hex, to_rgb
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from reports.colours import DARK, LIGHT, MIDDLE, PALETTE

# The counts of dashes and markers have no common factor, so their pairs are slow to repeat.
DASHES: tuple[Any, ...] = ("-", (0, (5, 2)), (0, (1, 1.2)), (0, (6, 1.5, 1, 1.5)), (0, (2.5, 2.5)))
MARKERS = "os^DvPX*<>pd+x1h"
HATCHES = (
    *("////", "....", "\\\\\\\\", "xxxx", "----", "oo", "||||"),
    *("++++", "//", "**", "\\\\", "xx", "OO", "--"),
)
# A colour has one look in every figure, so a strategy keeps its dashes from one to the next.
_ORDER = (PALETTE[0], DARK, MIDDLE, *PALETTE[1:4], LIGHT, *PALETTE[4:])
_MARKER_GAP = 0.12  # as a share of the axes' diagonal


def distinguish(axes: Axes, legend: Mapping[str, str]) -> list[Artist]:
    """Give each series of the legend its own look, and return a key for each.

    A series' lines, bars and areas are those with its name as their label, or else its colour.
    """
    drawn = [*axes.lines, *axes.patches, *axes.collections]
    keys: list[Artist] = []
    for name, look in _looks(legend).items():
        colour = legend[name]
        own = [each for each in drawn if each.get_label() == name]
        if not own:
            own = [each for each in drawn if _is_unnamed_in(each, colour)]
        lines = [each for each in own if isinstance(each, Line2D)]
        if lines:
            for line in lines:
                _restyle(line, look, is_alone=_is_alone(line, axes, legend))
            keys.append(_key(lines[-1]))
        else:
            fill = _fill(colour, look) if len(legend) > 1 else {"facecolor": colour}
            for area in own:
                area.set(**fill)
            keys.append(Patch(**fill))
    return keys


def _looks(legend: Mapping[str, str]) -> dict[str, int]:
    """Return a different number for each series, even if some share a colour."""
    looks: dict[str, int] = {}
    for name, colour in legend.items():
        look = _ORDER.index(colour) if colour in _ORDER else 0
        while look in looks.values():
            look += 1
        looks[name] = look
    return looks


def _is_unnamed_in(artist: Artist, colour: str) -> bool:
    if not str(artist.get_label()).startswith(("_child", "_nolegend_")):
        return False
    if isinstance(artist, Line2D):
        return to_hex(artist.get_color()) == to_hex(colour)
    return isinstance(artist, Patch) and to_hex(artist.get_facecolor()) == to_hex(colour)


def _is_alone(line: Line2D, axes: Axes, legend: Mapping[str, str]) -> bool:
    """Return whether a line is the chart's only line, or its only set of points."""
    if len(legend) == 1:
        return True
    others = [each for each in axes.lines if each is not line]
    return all(_is_points(each) != _is_points(line) for each in others)


def _is_points(line: Line2D) -> bool:
    return line.get_linestyle() == "None"


def _restyle(line: Line2D, look: int, *, is_alone: bool) -> None:
    marker = MARKERS[look % len(MARKERS)]
    dashes = DASHES[look % len(DASHES)]
    if line.get_color() == LIGHT:  # too faint for paper
        line.set_color(MIDDLE)
    if is_alone:  # markers on a line would be taken for the points beside it
        if _is_points(line) and line.get_color() == MIDDLE:
            line.set(color=DARK, markersize=5)
    elif _is_points(line):
        line.set(marker=marker, markersize=3.5, markeredgewidth=0.7, markerfacecolor="none")
    elif line.get_marker() == "o":  # its dashes and its filling may have a meaning already
        line.set(marker=marker, markersize=5)
    elif line.get_marker() == ".":
        line.set(marker=marker, markersize=4, linestyle=dashes)
    else:
        start = _MARKER_GAP * (0.37 * look % 1)  # so that lines which coincide show their markers
        line.set(marker=marker, markersize=4.5, linestyle=dashes, markevery=(start, _MARKER_GAP))
        line.set(markerfacecolor="white", markeredgewidth=0.9)


def _key(line: Line2D) -> Line2D:
    key = Line2D([], [])
    key.update_from(line)
    return key


def _fill(colour: str, look: int) -> dict[str, Any]:
    """Return the properties of a hatched area, which is pale so that its hatch shows."""
    pale = tuple(0.5 + 0.5 * part for part in to_rgb(colour))
    hatch = HATCHES[look] if look < len(HATCHES) else ""
    return {"facecolor": pale, "edgecolor": DARK, "linewidth": 0.3, "hatch": hatch}
