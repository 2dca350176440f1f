"""The files of a folder that are meant for a paper: its tables and its figures."""

from __future__ import annotations

import logging
from collections.abc import Sequence
from pathlib import Path
from typing import Literal

from backtest.settings import Execution
from backtest.storage import folders
from reports.document import Displayed, Page
from reports.paper import latex, markdown
from reports.paper.table import PaperTable

log = logging.getLogger("backtest")

FigureFormat = Literal["pdf", "svg", "png"]


def checked_format(figures: FigureFormat | None) -> FigureFormat | None:
    """Return the ``figures`` that were given to a ``save``, checked as the option is."""
    return Execution(figures=figures).figures


def write_tables(stage: Path, tables: Sequence[PaperTable]) -> None:
    """Write ``tables.tex`` and ``tables.md`` into a staged folder."""
    folders.write_page(stage / "tables.tex", latex.document(tables))
    folders.write_page(stage / "tables.md", markdown.document(tables))


def write_figures(folder: Path, page: Page, figures: FigureFormat | None) -> None:
    """Save the page's charts under ``figures/`` in a staged or a finished folder, if asked to.

    Each file is whole or absent, and one that is there already is kept.
    """
    if figures is None:
        return
    from reports.paper.figures import figure_files  # matplotlib is slow to import

    if not page.titled_charts():
        log.warning("The report has no chart, so --figures has no effect.")
    lacking: set[str] = set()
    for drawn in figure_files(page, figures):
        file = folder / folders.FIGURES / drawn.name
        if not file.exists():
            with folders.new_file(file) as draft:
                draft.write_bytes(drawn.content)
            lacking |= drawn.lacking
    if lacking:
        log.warning(
            "The figures' font lacks some characters, such as %s, so they are drawn as code "
            "points. Use --figures svg, which keeps them, or give Latin names.",
            min(lacking),
        )


def add_figures(folder: Path, result: Displayed, figures: FigureFormat | None) -> None:
    """Save the figures that a finished folder lacks. Its page is made only if they are wanted."""
    if figures is not None:
        write_figures(folder, result._page(), figures)
