"""Warnings as records, so that code can tell them apart without reading their words."""

from __future__ import annotations

from collections.abc import Iterable
from enum import Enum
from typing import Any, Self


class Notice(str):
    """A warning. To users it is its message; code goes by its ``kind`` and its ``subjects``.

    Attributes:
        kind: What sort of trouble it reports. Each package lists its own kinds.
        subjects: The assets or strategies that it is about. Empty if it is about all of them.
    """

    kind: Enum
    subjects: tuple[str, ...]

    def __new__(cls, kind: Enum, message: str, subjects: Iterable[str] = ()) -> Self:
        notice = super().__new__(cls, message)
        notice.kind = kind
        notice.subjects = tuple(subjects)
        return notice

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.kind, str(self), self.subjects)
