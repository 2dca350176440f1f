"""A paper's tables as Markdown, in the pipe form that GitHub and pandoc read."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence

from reports.paper.table import Marked, PaperTable, on_one_line

# An underscore inside a word is no markup, so a label such as wdro_box stays easy to read.
_MARKUP = re.compile(r"""[\\`*{}\[\]<>#|~^$&@"]|(?<![^\W_])_|_(?![^\W_])""")


def document(tables: Sequence[PaperTable]) -> str:
    """Return the text of a file with a heading, a table and a note for each."""
    return "\n".join(map(_table, tables))


def escaped(text: str) -> str:
    """Return Markdown that shows the text as it is, on one line."""
    return _MARKUP.sub(r"\\\g<0>", on_one_line(text))


def _table(table: PaperTable) -> str:
    alignments = [":--"] * table.names + ["--:"] * (len(table.header) - table.names)
    lines = [
        f"## {escaped(table.caption)}",
        "",
        _line(map(escaped, table.header)),
        _line(alignments),
        *(_line(map(_cell, row)) for row in table.rows),
    ]
    if table.note:
        lines += ["", escaped(table.note)]
    return "\n".join(lines) + "\n"


def _line(cells: Iterable[str]) -> str:
    return f"| {' | '.join(cells)} |"


def _cell(cell: str | Marked) -> str:
    return escaped(cell.text + "*" * cell.stars if isinstance(cell, Marked) else cell)
