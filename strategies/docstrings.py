"""The parts of docstrings that are written from declarations."""

import functools
import inspect
import re
import textwrap
from collections.abc import Mapping

WIDTH = 92  # help() indents by up to 8
_FLAG = re.compile(r"(?<![\w-])--([a-z][a-z-]*)")


def sentence(text: str) -> str:
    """Return a flag's help as a sentence, in which each flag is spelt as its keyword."""
    text = _FLAG.sub(lambda found: f"``{found[1].replace('-', '_')}``", text)
    return f"{text[:1].upper()}{text[1:].removesuffix('.')}." if text else ""


def with_keywords(docstring: str, texts: Mapping[str, str]) -> str:
    """Return the docstring with an entry for each keyword argument that it does not describe."""
    docstring = inspect.cleandoc(docstring)
    described = re.findall(r"^    (\w+)(?: \(.*\))?: ", docstring, re.MULTILINE)
    entries = [_entry(name, text) for name, text in texts.items() if name not in described]
    return "\n".join([docstring, "", "Keyword Args:", *entries]) if entries else docstring


@functools.cache  # most strategies share most parameters
def _entry(name: str, text: str) -> str:
    return textwrap.fill(
        f"{name}: {text}",
        WIDTH,
        initial_indent=" " * 4,
        subsequent_indent=" " * 8,
        break_on_hyphens=False,
    )
