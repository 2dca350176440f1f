"""Midnights that were converted to another time zone, and so show the day before.

Joining the columns of several exchanges converts their dates to UTC. Midnight in Shanghai is
16:00 the day before, which puts Monday's bar on a Sunday, while New York's keeps its date. Each
exchange has its own time of day, so each time of day is judged by itself.
"""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from data_loaders.notices import Notice, Trouble

_HOUR = 3600
_EARLIEST = 11 * _HOUR  # midnight in New Zealand's summer
_NIGHT = 21 * _HOUR  # no exchange that trades on Sundays closes so late
_LATEST = 23 * _HOUR  # no exchange closes so late
_THURSDAY, _FRIDAY, _SATURDAY, _SUNDAY = range(4)  # 1970 began on a Thursday
_FEWEST_MEETINGS = 4
_MOST_TIMES = 24  # more are times of trades, and no midnights
_EASTERN_ZONES = (  # one for each midnight that an exchange has
    "Pacific/Auckland",
    "Australia/Sydney",
    "Asia/Tokyo",
    "Asia/Shanghai",
    "Asia/Bangkok",
    "Asia/Dhaka",
    "Asia/Kolkata",
    "Asia/Karachi",
    "Asia/Dubai",
    "Asia/Riyadh",
    "Europe/Moscow",
    "Europe/Istanbul",
    "Asia/Jerusalem",
    "Europe/Athens",
    "Africa/Johannesburg",
    "Europe/Berlin",
    "Africa/Lagos",
    "Europe/London",
)
_CLOSING_HOURS = {"America/New_York": (16, 17), "Europe/London": (), "Asia/Riyadh": (15,)}
_EVENING = 18 * _HOUR


def next_days_midnight(
    days: np.ndarray, seconds: np.ndarray, utc: bool
) -> tuple[np.ndarray, list[Notice]]:
    """Which moments, given as days since 1970 and times of day, belong to the next day.

    With them comes a warning if others may do so, and nothing shows whether they do.
    """
    times = np.unique(seconds)
    if len(times) > _MOST_TIMES:
        return np.zeros(len(days), bool), []
    earliest = _EARLIEST if utc else 1
    candidates = [time for time in times if time >= earliest and time % (_HOUR // 4) == 0]
    ahead: list[int] = []
    undecided: list[int] = []
    guesses: dict[int, str] = {}
    # Those nearest to the zone's own midnight are the surest, and are evidence for the rest.
    for time in sorted(
        candidates, key=lambda time: time if time < _EARLIEST else 48 * _HOUR - time
    ):
        moved = np.isin(seconds, ahead)
        # Where the zone is not UTC, a morning may be a midnight too, until it is judged.
        mornings = (seconds < min(time, _EARLIEST)) & ~np.isin(seconds, undecided)
        settled = (days + moved)[moved | mornings]
        verdict = _beside_others(days[seconds == time], settled)
        if verdict is None and utc:
            verdict = _by_weekdays(days[seconds == time])
            if verdict and _are_sparse(days[seconds == time]):  # a few weekdays prove little
                zone = _midnight_in(days, seconds, time)
                verdict = True if zone else None
                guesses |= {time: zone} if zone else {}
        elif verdict is None and time >= _NIGHT:  # with no zone, it may still be UTC
            verdict = _skips_fridays(days[seconds == time]) or None
        if verdict is None and utc and time == _LATEST and (time - _HOUR in times or 0 in times):
            verdict = True  # western Europe's midnight, in summer and in winter
        if verdict or (verdict is None and time + _HOUR in ahead):
            ahead.append(time)
        elif verdict is None:
            undecided.append(time)
    settled = days[np.isin(seconds, ahead)] + 1
    doubts: dict[int, str] = {}
    for time in undecided:
        verdict = _beside_others(days[seconds == time], settled)
        # A few weeks of summer time may prove nothing, and go with the rest of the year.
        if verdict or (verdict is None and time - _HOUR in ahead):
            ahead.append(time)
        elif verdict is None and (utc or _skips_fridays(days[seconds == time])):
            zone = _midnight_in(days, seconds, time)
            doubts |= {time: zone} if zone else {}
    warnings = [_kept(doubts)] if doubts else []
    warnings += [_moved(guesses)] if guesses else []
    return np.isin(seconds, ahead), warnings


def _skips_fridays(days: np.ndarray) -> bool:
    """Whether daily dates run from Sunday to Thursday."""
    return not _are_sparse(days) and bool(_by_weekdays(days))


def _are_sparse(days: np.ndarray) -> bool:
    """Whether some dates are further apart than daily bars are."""
    return len(days) < 2 or bool(np.median(np.diff(np.sort(days))) > 4)


def _midnight_in(days: np.ndarray, seconds: np.ndarray, time: int) -> str | None:
    """A zone in which this time of UTC is always midnight, unless a close is the likelier."""
    own = seconds == time
    weekdays = set(days[own] % 7)
    if _FRIDAY in weekdays and not weekdays & {_SATURDAY, _SUNDAY}:
        return None
    moments = pd.to_datetime(days * 24 * _HOUR + seconds, unit="s", utc=True)

    def clock(zone: str) -> np.ndarray:
        local = moments.tz_convert(zone)
        return np.asarray(local.hour * _HOUR + local.minute * 60)

    for zone, hours in _CLOSING_HOURS.items():
        local = clock(zone)
        usual = local[own][0]
        follows_summer_time = usual <= _EVENING and usual in local[~own]
        if (local[own] == usual).all() and (usual / _HOUR in hours or follows_summer_time):
            return None
    return next((zone for zone in _EASTERN_ZONES if not clock(zone)[own].any()), None)


def _clock_times(times: Iterable[int]) -> str:
    return " and ".join(f"{time // _HOUR:02}:{time % _HOUR // 60:02}" for time in sorted(times))


def _moved(guesses: dict[int, str]) -> Notice:
    message = (
        f"The dates may be a day late: rows at {_clock_times(guesses)} UTC are taken for midnight "
        f"of the next day in {' and '.join(dict.fromkeys(guesses.values()))}. Write the "
        "exchange's own dates, with no time of day."
    )
    return Notice(Trouble.DATES, message)


def _kept(doubts: dict[int, str]) -> Notice:
    times = _clock_times(doubts)
    zones = list(dict.fromkeys(doubts.values()))
    message = (
        f"The dates may be a day early: rows at {times} UTC keep their UTC dates, but that is "
        f"midnight of the next day in {' and '.join(zones)}. Write the exchange's own dates, with "
        f'no time of day. For a data frame, use tz_convert("{zones[0]}") or the like, before '
        "joining it to other exchanges."
    )
    return Notice(Trouble.DATES, message)


def _beside_others(days: np.ndarray, settled: np.ndarray) -> bool | None:
    """Whether dates meet those of other exchanges better a day later, or None if nothing shows."""
    now, later = np.isin(days, settled).sum(), np.isin(days + 1, settled).sum()
    met = max(now, later)
    # Summer and winter times of one exchange meet too, once at each change of the clocks.
    if met < max(_FEWEST_MEETINGS, len(days) / 10) or abs(later - now) < met / 10:
        return None
    return bool(later > now)


def _by_weekdays(days: np.ndarray) -> bool | None:
    """Whether dates make a working week, or open their months, only a day later; None if unsure."""
    counts = np.bincount(days % 7, minlength=7)
    after = (days + 1).astype("datetime64[D]")
    if (after == after.astype("datetime64[M]")).all() and counts[_SATURDAY] + counts[_SUNDAY]:
        return True  # the eves of months, on which no exchange closes if they fall at a weekend
    if counts[_SUNDAY] > len(days) / 2 or counts[_THURSDAY] == len(days) > 3:
        return None  # weekly bars, which may be dated on any day
    if counts[_FRIDAY]:
        # A week that ends on Friday is in place, but months may end on any day.
        return None if counts[_SUNDAY] or np.ptp(days) > 20 * (len(days) - 1) else False
    if counts[_SUNDAY] and not (counts[_SATURDAY] and counts[_THURSDAY]):
        return True
    return None
