"""The kinds of warning that a study can give. Those about the data are the loaders' own."""

import itertools
from collections.abc import Iterable
from enum import StrEnum, auto

from data_loaders.errors import printable
from data_loaders.notices import Notice, Trouble, kind_of, subjects_of

__all__ = ["Kind", "Notice", "about", "as_text", "with_kinds"]


class Kind(StrEnum):
    NO_EFFECT = auto()  # a setting that another one cancels, or that nothing reads
    DOUBTFUL_SETTING = auto()  # one that was probably meant otherwise
    MODEL = auto()  # a strategy's own caution
    CERTIFICATE = auto()  # one cannot be the worst case that it claims to be
    LOOKALIKE = auto()
    NOT_INVESTABLE = auto()
    SHORT_HISTORY = auto()
    FAILURE = auto()
    FALLBACK = auto()
    UNPROVEN = auto()  # a search chose the assets
    DELAY = auto()
    DELISTING = auto()
    RUIN = auto()
    BREACH = auto()
    NO_TRADE = auto()
    RISK_TARGET = auto()
    PRICES = auto()  # those that orders are sized at
    LOTS = auto()
    RUNS_DIFFER = auto()
    TABLE = auto()  # a dated table's names, gaps or age
    WEAK_FORECASTS = auto()
    LOOK_AHEAD = auto()
    VOLUMES = auto()  # some are missing
    UNDONE = auto()  # trades that the cap on participation cut short
    LARGE_TRADE = auto()  # one that is beyond what the model of impact was fitted to


def about(label: str, kind: Kind, message: str) -> Notice:
    """A warning about one strategy."""
    return Notice(kind, f"{label}: {message}", [label])


def as_text(notices: Iterable[str]) -> tuple[Notice, ...]:
    """The warnings as a result keeps them: each once, and in text that can be stored."""
    kept = (Notice(kind_of(each), printable(str(each)), subjects_of(each)) for each in notices)
    return tuple(dict.fromkeys(kept))


def with_kinds(messages: Iterable[str], kinds: Iterable[str]) -> tuple[Notice, ...]:
    """Stored warnings, with the kinds that were stored beside them, if any were."""
    known = {str(kind): kind for kind in (*Kind, *Trouble)}
    kinds = itertools.chain(kinds, itertools.repeat(Trouble.OTHER))
    pairs = zip(messages, kinds, strict=False)
    return tuple(Notice(known.get(kind, kind), message) for message, kind in pairs)
