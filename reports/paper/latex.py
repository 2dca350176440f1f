"""A paper's tables as LaTeX."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterator, Sequence

from reports.paper.table import LEVELS, Marked, PaperRow, PaperTable, code_point, on_one_line

MOST_ROWS = 36  # in one float, which cannot run over a page

_HEAD = r"""% Tables to \input. The document's preamble needs:
%   \usepackage[T1]{fontenc}  % with lmodern or another outline font, to avoid Type 3 fonts
%   \usepackage{booktabs,graphicx}
% pdflatex prints a character outside the Latin alphabets as its code point, with a warning.
% xelatex and lualatex need no fontenc, and print the character if the document's font has it.
\ifdefined\Umathcode
  \providecommand{\backtestchar}[2]{{\tracinglostchars=2 #1}}
\else
  \providecommand{\backtestchar}[2]{{#2}\GenericWarning{}{LaTeX Warning: A name in a table has
    the character #2, which needs xelatex or lualatex}}
\fi
% A table that is wider than the text is shrunk to fit.
\providecommand{\backtestfit}[1]{\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{#1}}
"""
_ESCAPES = {
    **{each: f"\\{each}" for each in "&%$#_{}"},
    # After the end of a row, LaTeX would take these for the arguments of its line break.
    **{each: f"{{{each}}}" for each in "[]*"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "|": r"\textbar{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    '"': r"\textquotedbl{}",
    "`": r"\textasciigrave{}",
}
# What pdflatex can set in the T1 encoding: Latin-1, most of Latin Extended-A, and a few more.
_SETTABLE = {*map(chr, range(0x180)), *"ȘșȚț–—‘’“”…€"} - set("ĦħĸĿŀŉŦŧſ")
_LIGATURE = re.compile(r"([-',])(?=\1)")
_MINUS = re.compile(r"(?<!\w)-(?=\d)")


def document(tables: Sequence[PaperTable]) -> str:
    """Return the text of a file that a LaTeX document can input."""
    floats = ("\n".join(lines) + "\n" for table in tables for lines in _floats(table))
    return "\n".join([_HEAD, *floats])


def escaped(text: str) -> str:
    """Return LaTeX that prints the text as it is, on one line."""
    composed = unicodedata.normalize("NFC", on_one_line(text))
    return _LIGATURE.sub(r"\1{}", "".join(map(_character, composed)))


def _character(character: str) -> str:
    if character in _SETTABLE:
        return _ESCAPES.get(character, character)
    return rf"\protect\backtestchar{{{character}}}{{{code_point(character)}}}"


def _floats(table: PaperTable) -> Iterator[list[str]]:
    """Yield the lines of each float. A long table takes several, and each has the note."""
    columns = "l" * table.names + "r" * (len(table.header) - table.names)
    marked = {
        place for row in table.rows for place, cell in enumerate(row) if isinstance(cell, Marked)
    }
    caption = escaped(table.caption)
    for first in range(0, len(table.rows), MOST_ROWS):
        rows = table.rows[first : first + MOST_ROWS]
        label = rf"\label{{tab:{table.key}}}"
        yield [
            r"\begin{table}[htbp]",
            r"\centering",
            rf"\caption{{{caption} (continued)}}" if first else rf"\caption{{{caption}}}{label}",
            r"\smallskip\small",
            rf"\backtestfit{{\begin{{tabular}}{{{columns}}}",
            r"\toprule",
            " & ".join(map(escaped, table.header)) + r" \\",
            r"\midrule",
            *(_row(row, table.names, marked) for row in rows),
            r"\bottomrule",
            r"\end{tabular}}",
            rf"\par\smallskip\parbox{{\linewidth}}{{\footnotesize {escaped(table.note)}}}",
            r"\end{table}",
        ]


def _row(row: PaperRow, names: int, marked: set[int]) -> str:
    cells = []
    for place, cell in enumerate(row):
        text = escaped(cell.text if isinstance(cell, Marked) else cell)
        if place >= names:
            text = _MINUS.sub("$-$", text)
        if place in marked:
            text += _stars(cell.stars if isinstance(cell, Marked) else 0)
        cells.append(text)
    return " & ".join(cells) + r" \\"


def _stars(count: int) -> str:
    """Return the marks, padded to one width so that the figures of a column line up."""
    padding = "*" * (len(LEVELS) - count)
    return rf"$^{{{'*' * count}\phantom{{{padding}}}}}$"
