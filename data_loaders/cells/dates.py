"""A column of cells as calendar dates."""

import calendar
import datetime as dt
import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from data_loaders.cells.date_parts import Stamp, stamp
from data_loaders.cells.zones import next_days_midnight
from data_loaders.errors import DataError
from data_loaders.notices import Notice

_EPOCH = dt.date(1970, 1, 1).toordinal()
_EXCEL_EPOCH = 25569  # the serial number of 1970-01-01
_TICKS = (1, 1e3, 1e6, 1e9)  # in a second of Unix time
_NOON, _FIRST_CLOSE_UTC = 12 * 3600, 6 * 3600  # the second is about that of Tokyo
_SURELY_UNIX, _LAST_UNIX = 1e8, 4.1e9  # the seconds to 1973, and to 2099


@dataclass(frozen=True)
class Dates:
    """The distinct dates of a column, and for each row its date and its time of day.

    Attributes:
        late: The latest time of day, as in 23:30, if an exchange may have closed before it.
    """

    index: pd.DatetimeIndex
    codes: np.ndarray
    seconds: np.ndarray | None = None
    notes: tuple[str, ...] = ()
    warnings: tuple[Notice, ...] = ()
    late: str = ""


def parse_dates(cells: pa.Array, place: Callable[[int], str], order: str | None) -> Dates:
    """Read dates as they are written, in their own time zone."""
    encoded = cells.dictionary_encode()
    rows, texts = encoded.indices.to_numpy(), encoded.dictionary

    def refuse(at: int, reason: str) -> DataError:
        return DataError(f"{place(int((rows == at).argmax()))}: {texts[at].as_py()!r} {reason}")

    seconds = None
    late = ""
    notes: list[str] = []
    warnings: list[Notice] = []
    try:
        days = texts.cast(pa.date32()).cast(pa.int32()).to_numpy()
    except pa.ArrowInvalid:
        stamps = _stamps(_divided(texts.to_pylist(), order), refuse)
        days, notes = _days(stamps, order, refuse)
        seconds = np.array([item.seconds for item in stamps], np.int32)
        ahead, warnings = next_days_midnight(days, seconds, all(item.utc for item in stamps))
        late = _late_time([item for item, moved in zip(stamps, ahead, strict=True) if not moved])
        if ahead.any():
            days = days + ahead
            notes.append(
                "Times are local midnights written in UTC or another zone, so the local dates are "
                "used."
            )
    unlikely = (days < -117_000) | (days > 365_000)  # before 1650 or after 2969
    if unlikely.any():
        raise refuse(int(unlikely.argmax()), "is not a likely date. Correct it or remove the row.")
    distinct, codes = np.unique(days, return_inverse=True)
    index = pd.DatetimeIndex(distinct.astype("datetime64[D]")).as_unit("us")
    times = seconds[rows] if seconds is not None and seconds.any() else None
    return Dates(index, codes.astype(np.int32)[rows], times, tuple(notes), tuple(warnings), late)


def _late_time(stamps: list[Stamp]) -> str:
    late = [item for item in stamps if item.seconds > (_FIRST_CLOSE_UTC if item.utc else _NOON)]
    if not late:
        return ""
    last = max(late, key=lambda item: item.seconds)
    return f"{last.seconds // 3600:02}:{last.seconds // 60 % 60:02}{' UTC' if last.utc else ''}"


def counted_date(text: str) -> Stamp | None:
    """Read a number that is a date if its column says so: a year, Excel's serial, or Unix time."""
    if month := re.fullmatch(r"((?:18|19|20)\d\d)\.(0[1-9]|1[012]?)", text):
        return Stamp((int(month[1]), int(month[2].ljust(2, "0")), 0), "ymd")
    if not re.fullmatch(r"\d{4,19}([.,]\d+)?", text):
        return None
    number = float(text.replace(",", "."))
    if number.is_integer() and 1800 <= number < 2100:
        return Stamp((int(number), 12, 0), "ymd")
    if 7_000 <= number < 73_000:
        return _moment(round((number - _EXCEL_EPOCH) * 86400), utc=False)
    scale = next((s for s in _TICKS if _SURELY_UNIX <= number / s < _LAST_UNIX), None)
    return None if scale is None else _moment(round(number / scale), utc=True)


def counted_dates(texts: list[str]) -> list[Stamp | None]:
    """Read a column of years, Excel's serials or Unix times as dates.

    Unix times before 1973 are small or negative, and are known only by their company: they fall on
    whole minutes, and about a day or more apart.
    """
    if texts and all(re.fullmatch(r"-?\d{1,19}(\.0+)?", text) for text in texts):
        numbers = np.array(texts, float)
        scale = next((s for s in _TICKS if np.abs(numbers).max() / s < _LAST_UNIX), _TICKS[-1])
        seconds = (numbers / scale).round()
        early, steps = seconds[seconds < _SURELY_UNIX], np.diff(np.unique(seconds))
        apart = len(steps) > 0 and np.median(steps) > 20 * 3600
        if len(early) and apart and not (early % 60).any():
            return [_moment(int(moment), utc=True) for moment in seconds]
    return [counted_date(text) for text in texts]


def _moment(seconds: int, *, utc: bool) -> Stamp:
    date = dt.date.fromordinal(_EPOCH + seconds // 86400)
    return Stamp((date.year, date.month, date.day), "ymd", seconds % 86400, utc)


def _divided(texts: list[str], order: str | None) -> list[str]:
    """Put slashes into runs of digits such as 210315 and 15032021, if their order is stated."""
    if order is None or not all(re.fullmatch(r"\d{6}|\d{8}", text) for text in texts):
        return texts
    if all(map(stamp, texts)):
        return texts
    parts = r"(\d+)(\d\d)(\d\d)" if order == "ymd" else r"(\d\d)(\d\d)(\d+)"
    return [re.sub(parts, r"\1/\2/\3", text) for text in texts]


def _stamps(texts: list[str], refuse: Callable[[int, str], DataError]) -> list[Stamp]:
    """Split each cell of a column into the parts of a date, and refuse one that is no date.

    A column is spelt or counted throughout, or a stray number would pass for a date.
    """
    spelt = [stamp(text) for text in texts]
    if sum(item is not None for item in spelt) <= len(texts) / 2:
        spelt = [counted or item for counted, item in zip(counted_dates(texts), spelt, strict=True)]
    if None in spelt:
        raise refuse(
            spelt.index(None),
            "is not a date. Correct it or remove the row. --date-column chooses another column, "
            "and --date-order divides a run of digits.",
        )
    return [item for item in spelt if item is not None]


def _days(
    stamps: list[Stamp], stated: str | None, refuse: Callable[[int, str], DataError]
) -> tuple[np.ndarray, list[str]]:
    """Days since 1970, in the one order of day, month and year that fits every row."""
    kinds = {item.order for item in stamps}
    orders = ["dmy"]
    if "unknown" in kinds:
        orders = ["dmy", "mdy", "ymd"]
    elif "year last" in kinds:
        orders = ["dmy", "mdy"]
    elif "month inside" in kinds:
        orders = ["dmy", "ymd"]
    if stated in orders and len(orders) > 1:
        orders = [stated]
    this_year = dt.date.today().year
    readings = {order: np.array([_day(s, order, this_year) for s in stamps]) for order in orders}
    valid = {order: days for order, days in readings.items() if not np.isnan(days).any()}
    if not valid:
        order = min(readings, key=lambda order: np.isnan(readings[order]).sum())
        doubt = "" if kinds == {"ymd"} else f" in the order {order} (see --date-order)"
        at = int(np.isnan(readings[order]).argmax())
        raise refuse(at, f"is not a real date{doubt}. Correct it or remove the row.")
    if "ymd" in valid and len(valid) > 1:
        valid = _place_year(valid, named_month="unknown" not in kinds)
    (order, days), *rivals = valid.items()
    for _, other in rivals:
        if (other != days).any():
            flags = " or ".join(f"--date-order {order}" for order in valid)
            at = int((other != days).argmax())
            raise refuse(
                at, f"can be read in more than one order, as can every date. Give {flags}."
            )
    notes = [] if kinds == {"ymd"} else [f"Dates are in the order {order}."]
    if kinds & {"unknown", "month inside"} or any(
        item.order == "ymd" and item.parts[0] < 100 for item in stamps
    ):
        notes.append(century_note())
    return days.astype(np.int64), notes


def century_note() -> str:
    """Return the note of dates whose years have two digits."""
    this_year = dt.date.today().year
    return f"Two-digit years are read as {this_year - 99} to {this_year}."


def _place_year(readings: dict[str, np.ndarray], named_month: bool) -> dict[str, np.ndarray]:
    """Keep the readings of the dates that put a two-digit year in its likely place.

    Days read as two-digit years leap to and fro, where the true dates run one way.
    """
    turns = {
        order: min((np.diff(days) > 0).sum(), (np.diff(days) < 0).sum())
        for order, days in readings.items()
    }
    first, last = turns["ymd"], min(count for order, count in turns.items() if order != "ymd")
    few = len(readings["ymd"]) / 50
    if first < last and first <= few:
        return {"ymd": readings["ymd"]}
    if named_month or (last < first and last <= few):
        return {order: days for order, days in readings.items() if order != "ymd"}
    return readings


def _day(item: Stamp, order: str, this_year: int) -> float:
    if item.order == "ymd":
        order = "ymd"
    elif (item.order, order) in (("year last", "ymd"), ("month inside", "mdy")):
        order = "dmy"
    year, month, day = (item.parts[order.index(letter)] for letter in "ymd")
    if year < 100:
        year = this_year - (this_year - year) % 100
    try:
        if day == 0 and item.order == "ymd":
            day = calendar.monthrange(year, month)[1]
        return dt.date(year, month, day).toordinal() - _EPOCH
    except ValueError:
        return np.nan


def as_text(cells: pa.Array) -> pa.Array:
    """Typed dates, codes or names as text, with nothing for a missing one."""
    if pa.types.is_floating(cells.type) and pc.all(pc.equal(cells, pc.floor(cells))).as_py():
        cells = cells.cast(pa.int64(), safe=False)
    return cells.cast(pa.large_string()).fill_null("")
