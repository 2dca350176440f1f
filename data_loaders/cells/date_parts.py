"""One cell as the parts of a date. Which part is the day is for its whole column to decide."""

import re
from functools import lru_cache
from typing import Literal, NamedTuple

from data_loaders.cells.vocabulary import key

# English, French, German, Spanish, Portuguese, Italian and Dutch.
_MONTH_NAMES = (
    "january janvier januar enero janeiro gennaio januari",
    "february fevrier februar febrero fevereiro febbraio februari",
    "march mars marz mrz marzo marco maart mrt",
    "april avril abril aprile",
    "may mai mayo maio maggio mei",
    "june juin juni junio junho giugno",
    "july juillet juli julio julho luglio",
    "august aout agosto augustus",
    "september septembre septiembre setembro settembre",
    "october octobre oktober octubre outubro ottobre",
    "november novembre noviembre novembro",
    "december decembre dezember diciembre dezembro dicembre",
)
_MONTHS = {
    name[:size]: number
    for number, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for size in (3, 4, None)
    if name[:size] != "jui"
}
_WEEKDAY = re.compile(
    r"\b(mon|tues?|wed(nes)?|thu(rs?)?|fri|sat(ur)?|sun)(day)?\b\.?,?"
    r"|[,\s(]+(星期|周)?[一二三四五六日天月火水木金土]\)?$|(星期|周)[一二三四五六日天]$",
    re.IGNORECASE,
)
_TIME = re.compile(
    r"(?:T|,?\s+)(\d\d?):(\d\d)(?::(\d\d)(?:[.,]\d+)?)?\s*([AP]M)?"
    r"\s*(Z|[A-Z]{3,4})?\s*([-+]\d\d(?::?\d\d)?)?$",
    re.IGNORECASE,
)
_PLAIN_NUMBER = re.compile(r"[-+]?\d*\.?\d*")
_COMPACT = re.compile(r"((?:18|19|20)\d\d)(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])?(?:\.0)?")
_QUARTER = re.compile(r"(\d{4})[-\s:]?Q([1-4])|Q([1-4])[-\s/]?(\d{4})", re.IGNORECASE)
_DIVIDER = re.compile(r"(?<=\d)(?:st|nd|rd|th)\b|\b(?:de|of)\b|[-/.,\s'‐‑–年月日년월일]+")


class Stamp(NamedTuple):
    """Three numbers, and how far their order is known. A day of 0 is the end of the month."""

    parts: tuple[int, int, int]
    order: Literal["ymd", "year last", "month inside", "unknown"]
    seconds: int = 0
    utc: bool = False


def is_date(text: str) -> bool:
    """Whether a cell is spelt like a date, and not like an ordinary number."""
    if _PLAIN_NUMBER.fullmatch(text):
        return bool(_COMPACT.fullmatch(text))
    return stamp(text) is not None


@lru_cache(maxsize=2**16)
def stamp(text: str) -> Stamp | None:
    """Split a spelt date. A time is kept apart, and its zone is not applied."""
    if not 4 <= len(text) <= 50:
        return None
    text = _WEEKDAY.sub("", text).strip(" '")
    time = _TIME.search(text)
    date = _date(text[: time.start()] if time else text)
    if date is None or time is None:
        return date
    hour, minute, second, half, zone, offset = time.groups()
    hours = int(hour) % 12 + 12 * (half.upper() == "PM") if half else int(hour)
    utc = not offset.strip("+-:0") if offset else zone in ("Z", "UTC", "GMT")
    return date._replace(seconds=3600 * hours + 60 * int(minute) + int(second or 0), utc=utc)


def _date(text: str) -> Stamp | None:
    if compact := _COMPACT.fullmatch(text):
        return Stamp((int(compact[1]), int(compact[2]), int(compact[3] or 0)), "ymd")
    if quarter := _QUARTER.fullmatch(text):
        year, number = quarter[1] or quarter[4], quarter[2] or quarter[3]
        return Stamp((int(year), 3 * int(number), 0), "ymd")
    if monthly := re.fullmatch(r"(\d{4})[Mm:](\d\d?)", text):
        return Stamp((int(monthly[1]), int(monthly[2]), 0), "ymd")
    words = re.findall(r"\d+|[^\d\s]+", _DIVIDER.sub(" ", text))
    # Y is a year, n one or two digits, and M the name of a month.
    shape = "".join(map(_letter, words))
    if "?" in shape or (len(words) == 2 and re.fullmatch(r"[-+]?\d+[,. ]\d+", text)):
        return None
    if shape == "Mn" and len(words[1]) == 1:  # a day with no year, where Jan 21 is a month
        return None
    numbers = [int(word) if word.isdecimal() else _MONTHS[key(word)] for word in words]
    match shape, numbers:
        case "Ynn" | "YMn", [y, m, d] if d:
            return Stamp((y, m, d), "ymd")
        case ("nMY", [d, m, y]) | ("MnY" | "Mnn", [m, d, y]) if d:
            return Stamp((y, m, d), "ymd")
        case ("Yn" | "YM", [y, m]) | ("nY" | "MY" | "Mn", [m, y]) if 1 <= m <= 12:
            return Stamp((y, m, 0), "ymd")
        case "nnY", [a, b, y]:
            return Stamp((a, b, y), "year last")
        case "nMn", [a, m, b]:
            return Stamp((a, m, b), "month inside")
        case "nnn", [a, b, c]:
            return Stamp((a, b, c), "unknown")
    return None


def _letter(word: str) -> str:
    if not word.isdecimal():
        return "M" if key(word) in _MONTHS else "?"
    if len(word) <= 2:
        return "n"
    return "Y" if len(word) == 4 and 1600 <= int(word) <= 2999 else "?"
