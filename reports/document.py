"""What a page is made of. All text is escaped when it is rendered, unless it is `Markup`."""

from __future__ import annotations

import functools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal

import jinja2
from markupsafe import Markup

from reports import canvas

if TYPE_CHECKING:
    from matplotlib.figure import Figure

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
    """A table on a page. Its first ``names`` columns hold text, and the others figures."""

    header: Sequence[str]
    rows: Sequence[Row]
    title: str = ""
    note: str = ""
    names: int = 1
    wide: bool = True


@dataclass(frozen=True)
class Chart:
    """A chart on a page.

    Its title and legend are HTML, so that names in any script use the reader's fonts.
    """

    title: str
    draw: canvas.Draw
    legend: Mapping[str, str] = field(default_factory=dict)
    note: str = ""
    wide: bool = False

    @property
    def svg(self) -> Markup:
        return canvas.svg(self.draw, canvas.WIDE if self.wide else canvas.NARROW)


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


@dataclass(frozen=True)
class Page:
    """A report, as blocks under headings. Nothing is drawn until it is asked for.

    Attributes:
        headline: The sections that a notebook shows.
    """

    title: str
    about: Sequence[str]
    sections: Mapping[str, Sequence[Block]]
    headline: Sequence[str] = ()

    def html(self) -> str:
        return render(self.title, self.about, self.sections)

    def fragment(self) -> str:
        """The headline without its charts, styled so that nothing around it changes."""
        sections = {
            name: [block for block in self.sections[name] if not isinstance(block, Chart)]
            for name in self.headline
        }
        return render(self.title, self.about, sections, "fragment.html")

    def figures(self) -> dict[str, Figure]:
        return {
            name: canvas.figure(chart.draw, chart.title, chart.legend)
            for name, chart in self.titled_charts().items()
        }

    def titled_charts(self) -> dict[str, Chart]:
        """Return every chart by its title. A title that is taken gains its section's heading."""
        found: dict[str, Chart] = {}
        for heading, blocks in self.sections.items():
            for chart in (block for block in blocks if isinstance(block, Chart)):
                name = chart.title
                while name in found:
                    name += f" ({heading})"
                found[name] = chart
        return found


class Displayed:
    """A result that has a page."""

    def _page(self) -> Page:
        raise NotImplementedError

    def _repr_html_(self) -> str:
        return self._page().fragment()

    def charts(self) -> dict[str, Figure]:
        """The report's charts as matplotlib figures, by title."""
        return self._page().figures()


def render(
    title: str,
    about: Sequence[str],
    sections: Mapping[str, Sequence[Block]],
    template: str = "page.html",
) -> str:
    """One page that needs no script, font or file. An empty section is left out."""
    filled = {heading: blocks for heading, blocks in sections.items() if blocks}
    return environment().get_template(template).render(title=title, about=about, sections=filled)


@functools.cache
def environment() -> jinja2.Environment:
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader("reports"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters["kind"] = lambda block: type(block).__name__
    return templates
