"""Warnings about prices that are legal but suspect. Nothing here changes a value."""

import numpy as np
import pandas as pd

from data_loaders.calendars import LONGEST_STEP, SPACING, day_numbers, trades_at_weekends
from data_loaders.errors import counted, listing
from data_loaders.options import Bar

_SPLITS = np.log([1.5, 2, 2.5, 3])  # a larger factor is suspect whether it is round or not
_STALE_BARS: dict[Bar, int] = {"daily": 10, "weekly": 5, "monthly": 4, "quarterly": 4, "yearly": 4}


def screen(prices: pd.DataFrame, bar: Bar, *, splits: bool = True) -> list[str]:
    """At most one warning for each kind of trouble, the worst cases first."""
    jumps: list[tuple[float, str]] = []
    stale: list[tuple[float, str]] = []
    gaps: list[tuple[float, str]] = []
    dates = prices.index.to_numpy().astype("datetime64[D]")
    for name, column in zip(prices.columns, prices.to_numpy().T, strict=True):
        rows = np.flatnonzero(~np.isnan(column))
        if len(rows) < 2:
            continue
        moves = np.diff(np.log(column[rows]))
        missing = np.diff(rows) - 1
        suspect = _split_like(moves) if splits else np.empty(0, int)
        for at in suspect[missing[suspect] < _STALE_BARS[bar]]:  # long gaps have their own warning
            text = f"{name} {100 * np.expm1(moves[at]):+.4g}% on {dates[rows[at + 1]]}"
            jumps.append((abs(moves[at]), text))
        start, length = _longest_run(moves == 0)
        if length >= _STALE_BARS[bar]:
            stale.append((length, f"{name} for {length:,} bars after {dates[rows[start]]}"))
        if missing.max() >= _STALE_BARS[bar]:
            text = f"{name} for {missing.max():,} bars after {dates[rows[missing.argmax()]]}"
            gaps.append((missing.max(), text))

    warnings = []
    if jumps:
        warnings.append(
            f"Possible unadjusted split or change of unit, in {counted(len(jumps), 'jump')}: "
            f"{_worst(jumps)}. Each counts as a real return; if it is not, use adjusted prices."
        )
    if stale:
        warnings.append(
            f"Stale prices in {counted(len(stale), 'asset')}: unchanged in {_worst(stale)}. They "
            "look riskless and tradable; if trading was suspended, leave those cells empty."
        )
    if gaps:
        warnings.append(f"Long gaps in {counted(len(gaps), 'asset')}: no quote of {_worst(gaps)}.")
    return warnings + _steps(prices.index, bar) + (_calendars(prices) if bar == "daily" else [])


def _split_like(moves: np.ndarray) -> np.ndarray:
    """The log moves that are far outside the asset's habit and near a usual split ratio."""
    size = np.abs(moves)
    large = np.flatnonzero(size > _SPLITS[0] - 0.03)
    if not len(large):
        return large
    ordinary = np.delete(size, large)
    sigma = 1.4826 * np.median(ordinary) if len(ordinary) else 0.0
    distance = np.abs(size[large, None] - _SPLITS)
    three_for_two = (distance[:, 0] < 0.03) & (moves[large] < 0)
    near = three_for_two | (distance[:, 1:].min(axis=1) < max(0.06, 2.5 * sigma))
    return large[(near & (size[large] > 5 * sigma)) | (size[large] > _SPLITS[-1])]


def _longest_run(mask: np.ndarray) -> tuple[int, int]:
    edges = np.flatnonzero(np.diff(np.r_[False, mask, False]))
    if not len(edges):
        return 0, 0
    lengths = edges[1::2] - edges[::2]
    return int(edges[::2][lengths.argmax()]), int(lengths.max())


def _steps(dates: pd.DatetimeIndex, bar: Bar) -> list[str]:
    steps = np.diff(day_numbers(dates))
    kinds = {"longer": steps > LONGEST_STEP[bar], "shorter": steps < SPACING[bar][0] / 2}
    warnings = []
    for kind, mask in kinds.items():
        spans = [f"{dates[at]:%Y-%m-%d} to {dates[at + 1]:%Y-%m-%d}" for at in np.flatnonzero(mask)]
        if spans:
            warnings.append(
                f"The table has {counted(len(spans), 'step')} much {kind} than a {bar} bar: "
                f"{listing(spans, 3)}. Each counts as one bar."
            )
    return warnings


def _calendars(prices: pd.DataFrame) -> list[str]:
    """A bar means less where assets or years differ in their days of trading."""
    warnings = []
    if trades_at_weekends(prices.index):
        resting = prices.columns[prices[prices.index.day_of_week >= 5].isna().all()]
        if len(resting):
            warnings.append(
                f"The table has seven-day weeks, but {listing(resting)} never trade at weekends. "
                "--resample weekly puts all assets on one calendar."
            )
    whole_years = prices.index.year.value_counts().sort_index().iloc[1:-1]
    if len(whole_years) and whole_years.max() > 1.15 * whole_years.quantile(0.25):
        warnings.append(
            f"Years differ in length, from {whole_years.min()} bars in {whole_years.idxmin()} to "
            f"{whole_years.max()} in {whole_years.idxmax()}. A window of so many bars covers more "
            "time in some years than in others."
        )
    return warnings


def _worst(cases: list[tuple[float, str]]) -> str:
    return listing(text for _, text in sorted(cases, key=lambda case: -case[0]))
