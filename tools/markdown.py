"""The pieces of a generated page."""

import re
import textwrap
from collections.abc import Iterable, Sequence

from tools.docstrings import Docstring

WIDTH = 120
NOTE = "<!-- Written by `python -m tools.generate`. Change the code, and not this page. -->"
_CODE = re.compile(r"(`[^`]*`)")


def document(title: str, blocks: Iterable[str]) -> str:
    return "\n\n".join([f"# {title}", NOTE, *filter(None, blocks)]) + "\n"


def inline(text: str) -> str:
    """Return a docstring's prose as Markdown, with nothing outside code taken for markup."""
    parts = _CODE.split(" ".join(text.replace("``", "`").split()))
    parts[::2] = [re.sub(r"([*<\[])", r"\\\1", part) for part in parts[::2]]
    return "".join(parts)


def wrapped(text: str, bullet: str = "") -> str:
    """Break a paragraph of Markdown into lines, none of which begins like a list or a quote."""
    glued = re.sub(r" (?=([-+>=]+|\d+\.) )", "\0", text)
    lines = textwrap.fill(
        glued,
        WIDTH,
        initial_indent=bullet,
        subsequent_indent=" " * len(bullet),
        break_long_words=False,
        break_on_hyphens=False,
    )
    return lines.replace("\0", " ")


def paragraph(text: str) -> str:
    return wrapped(" ".join(text.split()))


def bullets(items: Iterable[str]) -> str:
    return "\n".join(wrapped(item, "- ") for item in items)


def code(text: str) -> str:
    return f"```text\n{text}\n```"


def names(words: Iterable[str]) -> str:
    """Return the words as code, in a list that reads as English."""
    *most, last = (f"`{word}`" for word in words)
    return f"{', '.join(most)} and {last}" if most else last


def table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [" | ".join(cell.replace("|", r"\|") for cell in row) for row in (headings, *rows)]
    head, *body = (f"| {line} |" for line in lines)
    return "\n".join([head, "|" + "---|" * len(headings), *body])


def prose(docstring: Docstring) -> list[str]:
    """Return a docstring's paragraphs, formulas and examples."""
    return [
        code(textwrap.dedent(block)) if block.startswith((">>>", " ")) else wrapped(inline(block))
        for block in docstring.blocks
    ]
