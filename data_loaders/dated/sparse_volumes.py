"""Volumes that seem to be sums over longer bars, in a table of shorter ones."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from data_loaders.calendars import SPACING, day_numbers
from data_loaders.notices import Notice, Trouble, listed
from data_loaders.options import Bar

_LEAST_STEPS = 3  # that show a schedule
_JITTER = 0.3  # the share by which weekends and holidays may change a step
_MOST_CHANCE = 0.001  # that irregular gaps make such a stretch
_HABIT = 0.5  # the share of steady steps that irregular gaps never reach
_NEIGHBOURS = 20  # the volumes of single bars that a stretch is compared with
_LEAST_RATIO = 1.5  # of a sum to the volume of a single bar


def doubts_of_longer_bars(volumes: pd.DataFrame, active: pd.DataFrame, bar: Bar) -> list[Notice]:
    """Warn of the assets whose volumes come on a slower schedule than their trading.

    Args:
        active: By date and asset, the bars that ought to have a volume of their own.
        bar: The length of bar that each volume is taken for.
    """
    days, active_days = day_numbers(volumes.index), day_numbers(active.index)
    findings = []
    for asset, sizes, is_active in zip(
        volumes.columns, volumes.to_numpy().T, active.to_numpy().T, strict=True
    ):
        rows = np.flatnonzero(sizes > 0)
        stretches = list(_stretches(days[rows], sizes[rows], active_days[is_active]))
        if stretches:
            first, last = volumes.index[rows[[stretches[0][0], stretches[-1][1]]]]
            where = f"{asset} (between {first:%Y-%m-%d} and {last:%Y-%m-%d})"
            findings.append(Notice(Trouble.UNITS, where, [asset]))
    template = (
        "--volumes seems to hold sums over longer bars for {names}, where it regularly skips "
        "bars of trading. Each number is taken for one {bar} bar's volume, which overstates a "
        "sum. Give {bar} volumes there, or empty those cells."
    )
    return [listed(Trouble.UNITS, template, findings, bar=bar)] if findings else []


def _stretches(
    days: np.ndarray, sizes: np.ndarray, active_days: np.ndarray
) -> Iterator[tuple[int, int]]:
    """Yield the positions of the first and the last volume of each stretch that looks like sums.

    A thinly traded asset has gaps too, but they are irregular, or its price stands still in
    them, or the volumes that end them are no larger than its others.
    """
    steps = np.diff(days)
    bars = np.diff(active_days.searchsorted(days, side="right"))
    is_long = (steps >= SPACING["weekly"][0]) & (bars > 1)
    is_steady = np.abs(np.diff(steps)) <= _JITTER * np.maximum(steps[:-1], steps[1:])
    is_paired = is_long[:-1] & is_long[1:] & is_steady
    singles = np.flatnonzero(bars <= 1) + 1
    edges = np.flatnonzero(np.diff(np.r_[False, is_paired, False]))
    for first, last in zip(edges[::2], edges[1::2] + 1, strict=True):
        if last - first < _LEAST_STEPS or _may_be_chance(last - first - 1, is_paired):
            continue
        distances = np.maximum(first - singles, singles - last)
        near = sizes[singles[distances.argsort()[:_NEIGHBOURS]]]
        typical = np.median(sizes[first + 1 : last + 1])
        if len(near) < _LEAST_STEPS or typical > _LEAST_RATIO * np.median(near):
            yield first, last


def _may_be_chance(length: int, is_paired: np.ndarray) -> bool:
    """Whether so many steady pairs of steps in a row are likely, at their rate elsewhere."""
    if is_paired.mean() > _HABIT:
        return False
    rate = (is_paired.sum() - length) / (len(is_paired) - length)
    return bool(len(is_paired) * rate**length > _MOST_CHANCE)
