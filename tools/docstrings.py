"""A reader of docstrings in Google's style."""

import inspect
import re
import textwrap
from dataclasses import dataclass, field

_SECTION = re.compile(r"(Args|Keyword Args|Attributes|Returns|Raises):\n(.*)", re.DOTALL)
_ENTRY = re.compile(r"^(\w+): (.*(?:\n .*)*)", re.MULTILINE)


@dataclass
class Docstring:
    """A docstring in its parts.

    Attributes:
        blocks: The paragraphs and the examples, in their order.
        arguments: The text of each argument, by its name.
        attributes: The text of each attribute, by its name.
        raises: When each error is raised, by its name.
        returns: The text of the section on the result.
    """

    blocks: list[str] = field(default_factory=list)
    arguments: dict[str, str] = field(default_factory=dict)
    attributes: dict[str, str] = field(default_factory=dict)
    raises: dict[str, str] = field(default_factory=dict)
    returns: str = ""

    @property
    def summary(self) -> str:
        return " ".join(self.blocks[0].split()) if self.blocks else ""


def parsed(text: str | None) -> Docstring:
    found = Docstring()
    entries = {"Attributes": found.attributes, "Raises": found.raises}
    for block in filter(None, inspect.cleandoc(text or "").split("\n\n")):
        section = _SECTION.fullmatch(block)
        if section is None:
            found.blocks.append(block)
        elif section[1] == "Returns":
            found.returns = " ".join(section[2].split())
        else:
            for name, lines in _ENTRY.findall(textwrap.dedent(section[2])):
                entries.get(section[1], found.arguments)[name] = " ".join(lines.split())
    return found
