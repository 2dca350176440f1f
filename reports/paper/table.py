"""A table for a paper. All its text is plain, and is escaped when it is written."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

LEVELS = (0.05, 0.01, 0.001)  # the first is that of a verdict
MARKS = "The marks *, ** and *** stand for an adjusted p-value of at most 0.05, 0.01 and 0.001."


@dataclass(frozen=True)
class Marked:
    """A figure with the adjusted p-value of its test, which is NaN if there was no test."""

    text: str
    p_adjusted: float

    @property
    def stars(self) -> int:
        return sum(bool(self.p_adjusted <= level) for level in LEVELS)


PaperRow = Sequence[str | Marked]


@dataclass(frozen=True)
class PaperTable:
    """One table of ``tables.tex`` and ``tables.md``.

    Attributes:
        key: Lower-case letters and hyphens. LaTeX refers to the table as ``tab:KEY``.
        note: What the units mean, and `MARKS` if any cell is `Marked`.
        names: The number of leading columns that hold text. The others hold figures.
    """

    key: str
    caption: str
    header: Sequence[str]
    rows: Sequence[PaperRow]
    note: str = ""
    names: int = 1


def code_point(character: str) -> str:
    """Return what stands for a character that cannot be printed, such as ``[U+4E2D]``."""
    return f"[U+{ord(character):04X}]"


def on_one_line(text: str) -> str:
    """Return the text with one space for each run of white space, and control codes spelt out."""
    words = " ".join(text.split())
    return "".join(each if each.isprintable() else code_point(each) for each in words)
