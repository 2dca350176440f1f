"""Warnings as records, so that code can tell them apart without reading their words."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence, Set
from enum import StrEnum, auto
from functools import partial
from typing import Any, Self, TypeVar

from data_loaders.errors import counted, listing

MOST_MESSAGES = 12  # about the single files of a folder

Message = TypeVar("Message", bound=str)


class Notice(str):
    """A warning: a string that also knows its ``kind`` and its ``subjects``.

    Attributes:
        kind: What sort of trouble it reports, as a word such as ``"no_effect"``.
        subjects: The assets or strategies that it is about. Empty if it is about all of them.
    """

    kind: str
    subjects: tuple[str, ...]

    def __new__(cls, kind: str, message: str, subjects: Iterable[str] = ()) -> Self:
        notice = super().__new__(cls, message)
        notice.kind = kind
        notice.subjects = tuple(subjects)
        return notice

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.kind, str(self), self.subjects)


class Trouble(StrEnum):
    """The kinds of warning that reading data gives."""

    # How the input was read.
    GUESS = auto()  # it can be read in two ways, and one was taken
    LEFT_OUT = auto()  # a file, row, column or cell was not read
    MISMATCH = auto()  # its numbers disagree with each other
    DATES = auto()  # the dates are synthetic, or may be shifted
    UNITS = auto()  # the numbers may be in other units
    ADJUSTMENT = auto()  # dividends, splits or a delisting may be miscounted
    NOT_AN_ASSET = auto()  # a column that is read as an asset may be none
    CURRENCY = auto()  # amounts are in several currencies
    # The prices of an asset.
    SPLIT = auto()  # a jump looks like an unadjusted split
    NOT_PRICES = auto()  # they look like returns that hold no loss
    TINY = auto()  # they are so small that they may be such returns
    UNCHANGED = auto()  # a price stands still for many bars
    GAP = auto()  # quotes are absent for many bars
    MISSING = auto()  # some returns or recent quotes are absent
    # The calendar.
    LONG_STEP = auto()  # two rows are much further apart than a bar
    SHORT_STEP = auto()  # two rows are much nearer than a bar
    WEEKENDS = auto()  # only some assets trade at weekends
    UNEVEN_YEARS = auto()  # years differ in their number of bars
    MIXED_BARS = auto()  # assets differ in their bar length
    ALIGNMENT = auto()  # values were carried to other dates
    # The source.
    EXAMPLE = auto()  # it is the bundled example
    YAHOO = auto()  # a benchmark or a rate was downloaded
    CACHE = auto()  # a cached download was old, damaged or kept
    UNWRITABLE_CACHE = auto()
    OTHER = auto()  # a user's own string, or one that was stored without its kind
    OVERFLOW = auto()  # it stands for more warnings than are worth showing


Wording = Callable[[Sequence[Notice]], str]


class Summary(Notice):
    """One warning for several findings, which can be worded again when some no longer apply.

    Attributes:
        findings: The warnings that it sums up, each with subjects of its own.
        wording: Makes the message from findings, or gives "" if they are worth none. It is a
            function of a module or a partial of one, so that a market can be pickled.
    """

    findings: tuple[Notice, ...]
    wording: Wording

    def __new__(cls, kind: str, wording: Wording, findings: Iterable[Notice]) -> Self:
        findings = tuple(findings)
        subjects = dict.fromkeys(name for finding in findings for name in finding.subjects)
        summary = super().__new__(cls, kind, wording(findings), subjects)
        summary.findings = findings
        summary.wording = wording
        return summary

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.kind, self.wording, self.findings)


def kind_of(warning: str) -> str:
    """The kind of a warning, which may be a plain string from a user's own market."""
    return warning.kind if isinstance(warning, Notice) else Trouble.OTHER


def subjects_of(warning: str) -> tuple[str, ...]:
    """The subjects of a warning. A plain string is about all of them."""
    return warning.subjects if isinstance(warning, Notice) else ()


def by_asset(kind: str, assets: Iterable[str]) -> list[Notice]:
    """A finding for each asset, which says only its name."""
    return [Notice(kind, asset, [asset]) for asset in assets]


def listed(kind: str, template: str, findings: Iterable[Notice], **fields: str) -> Summary:
    """A warning whose template lists its findings as {names}, and counts them as {assets}."""
    return Summary(kind, partial(_filled, template, fields), findings)


def naming(kind: str, template: str, assets: Iterable[str], **fields: str) -> Summary:
    """A warning that lists some assets by name.

    >>> warning = naming(Trouble.GAP, "Gaps in {assets}: {names}.", ["A", "B"])
    >>> warning, without([warning], {"A"})
    ('Gaps in 2 assets: A, B.', ['Gaps in 1 asset: B.'])
    """
    return listed(kind, template, by_asset(kind, assets), **fields)


def _filled(template: str, fields: Mapping[str, str], findings: Sequence[Notice]) -> str:
    assets = counted(len(findings), "asset")
    return template.format(names=listing(findings), assets=assets, **fields)


def prefixed(prefix: str, warning: str) -> Notice:
    """Return a warning with the name of what it was found in put before it."""
    if not isinstance(warning, Notice):
        warning = Notice(Trouble.OTHER, warning)
    return Summary(warning.kind, partial(_after, prefix), [warning])


def _after(prefix: str, findings: Sequence[Notice]) -> str:
    return f"{prefix}: {findings[0]}"


def capped(warnings: Sequence[Notice]) -> list[Notice]:
    """The first warnings about single files, and one that holds the rest."""
    if len(warnings) <= MOST_MESSAGES + 1:
        return list(warnings)
    rest = Summary(Trouble.OVERFLOW, count_of_more, warnings[MOST_MESSAGES:])
    return [*warnings[:MOST_MESSAGES], rest]


def count_of_more(messages: Sequence[str]) -> str:
    """The line that stands for the messages that are not shown."""
    return f"And {len(messages):,} more, on single files."


def without(warnings: Iterable[Message], removed: Set[str]) -> list[Message | Notice]:
    """The warnings that still apply once some assets are removed, worded for the others."""
    kept: list[Message | Notice] = []
    for warning in warnings:
        subjects = subjects_of(warning)
        if removed.isdisjoint(subjects):
            kept.append(warning)
        elif isinstance(warning, Summary):
            kept += _reworded(warning, without(warning.findings, removed))
        elif isinstance(warning, Notice):
            remaining = [name for name in subjects if name not in removed]
            if remaining:
                kept.append(Notice(warning.kind, warning, remaining))
    return kept


def _reworded(summary: Summary, findings: list[Notice]) -> list[Notice]:
    if summary.kind is Trouble.OVERFLOW:
        return capped(findings)
    if not findings:
        return []
    reworded = Summary(summary.kind, summary.wording, findings)
    return [reworded] if reworded else []


def renamed(warning: Notice, names: Mapping[str, str]) -> Notice:
    """Return a warning with its subjects under their new names."""
    if isinstance(warning, Summary):
        findings = [renamed(finding, names) for finding in warning.findings]
        return Summary(warning.kind, warning.wording, findings)
    return Notice(warning.kind, warning, [names.get(name, name) for name in warning.subjects])
