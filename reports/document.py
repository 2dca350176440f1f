"""What a page is made of. All text is escaped when it is rendered, unless it is `Markup`."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

import jinja2
from markupsafe import Markup

Tone = Literal["good", "bad", "plain", ""]


@dataclass(frozen=True)
class Cell:
    """A table's cell: perhaps a link, led by a series' colour, or shaded as in a heat map."""

    text: str
    link: str = ""
    swatch: str = ""
    shade: str = ""
    tone: Tone = ""


Row = Sequence[Cell | str]


@dataclass(frozen=True)
class Table:
    """The first ``names`` columns hold text, and the others figures."""

    header: Sequence[str]
    rows: Sequence[Row]
    title: str = ""
    note: str = ""
    names: int = 1
    wide: bool = True


@dataclass(frozen=True)
class Chart:
    """The title and the legend are HTML, so that names in any script use the reader's fonts."""

    title: str
    svg: Markup
    legend: Mapping[str, str] = field(default_factory=dict)
    note: str = ""
    wide: bool = False


@dataclass(frozen=True)
class Verdict:
    question: str
    answer: str
    tone: Tone
    evidence: Sequence[str]


@dataclass(frozen=True)
class Text:
    text: str


@dataclass(frozen=True)
class Code:
    text: str


@dataclass(frozen=True)
class Warnings:
    items: Sequence[str]


@dataclass(frozen=True)
class Facts:
    items: Mapping[str, str]


@dataclass(frozen=True)
class Embedded:
    html: Markup


Block = Table | Chart | Verdict | Text | Code | Warnings | Facts | Embedded


def render(title: str, about: Sequence[str], sections: Mapping[str, Sequence[Block]]) -> str:
    """One page that needs no script, font or file. An empty section is left out."""
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader("reports"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters["kind"] = lambda block: type(block).__name__
    filled = {heading: blocks for heading, blocks in sections.items() if blocks}
    return templates.get_template("page.html").render(title=title, about=about, sections=filled)
