"""Headings that count in thousands or millions."""

import re
import unicodedata

from data_loaders.notices import Notice, Trouble

_FACTORS = {
    10**9: r"(?<![a-z])(billions?|bn|bln)(?![a-z])",
    10**8: r"[亿億]",
    10**6: r"(?<![a-z])(millions?|mn|mln|mio)(?![a-z])|(?<![\d.,])000,?000(?![\d.,])|百[万萬]",
    10**4: r"(?<![千百十])[万萬][元股]|\([万萬]\)",
    10**3: r"(?<![a-z])(thousands?|tsd)(?![a-z])|(?<![\d.,])000(?![\d.,])|千[元股株円]"
    r"|(\bx|×|\bin|\() ?1,?000(?![\d.,])|\b1,?000'?s",
}
# M is a thousand to some and a million to others, and a lot may be of any size.
_UNCERTAIN = re.compile(
    r"([(\[$€£_]|\b(in|usd|eur|gbp|shares|volume|value))"
    r" ?(k|mm?|mil|b|1?00'?s|hundreds|lots?)[)\]]?$"
    r"|[(\[](k|mm?) ?([$€£]|usd|eur|gbp|shares)|手\)|[千十][万萬]|lakh|crore",
    re.IGNORECASE,
)


def is_note_of_scale(title: str) -> bool:
    """Whether a title speaks of thousands or the like, and not of a sum such as $5 million."""
    return _factor(re.sub(r"\d ?(thousand|million|billion|bn|mn)\b", "", title.lower())) != 1


def scale_of(heading: str) -> tuple[int, list[Notice]]:
    """What to multiply a column by, and a warning if its heading speaks of any scale."""
    factor = _factor(heading)
    if factor is None:
        return 1, [unapplied_scale(heading)]
    message = f"The numbers under {heading!r} are multiplied by {factor:,}, as that heading says."
    return factor, [] if factor == 1 else [Notice(Trouble.UNITS, message)]


def unapplied_scale(text: str) -> Notice:
    """The warning for a scale that is only hinted at."""
    message = (
        f"The numbers under {text!r} are read as they stand. If they count thousands, millions or "
        "lots, write them in full."
    )
    return Notice(Trouble.UNITS, message)


def _factor(text: str) -> int | None:
    """Return the scale that a text states, or 1. Return None if it only hints at a scale."""
    text = unicodedata.normalize("NFKC", text).lower()
    if _UNCERTAIN.search(text):
        return None
    found = [factor for factor, pattern in _FACTORS.items() if re.search(pattern, text)]
    is_multiple = bool(found) and bool(re.search(r"\b(ten|hundred)s?\b|\d ?(thou|mill|bill)", text))
    return None if is_multiple or len(found) > 1 else next(iter(found), 1)
