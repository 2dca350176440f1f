"""Warnings about prices that are legal but suspect. Nothing here changes a value."""

from collections.abc import Sequence, Set
from typing import NamedTuple

import numpy as np
import pandas as pd

from data_loaders.calendars import LONGEST_STEP, SPACING, day_numbers, trades_at_weekends
from data_loaders.errors import counted, listing
from data_loaders.notices import Notice, Summary, Trouble, listed, naming
from data_loaders.options import Bar

_SPLITS = np.log([1.5, 2, 2.5, 3])  # a larger factor is suspect whether it is round or not
_STALE_BARS: dict[Bar, int] = {"daily": 10, "weekly": 5, "monthly": 4, "quarterly": 4, "yearly": 4}

EVERY_CHECK = frozenset(
    {
        Trouble.SPLIT,
        Trouble.UNCHANGED,
        Trouble.GAP,
        Trouble.LONG_STEP,
        Trouble.SHORT_STEP,
        Trouble.WEEKENDS,
        Trouble.UNEVEN_YEARS,
    }
)
ALL_BUT_SPLITS = EVERY_CHECK - {Trouble.SPLIT}  # for prices that can hold no split


class _Case(NamedTuple):
    """Something suspect in one asset, and how large it is."""

    size: float
    asset: str
    detail: str


def screen(
    prices: pd.DataFrame, bar: Bar, checks: Set[Trouble], total_returns: Set[str] = frozenset()
) -> list[Notice]:
    """At most one warning for each kind of trouble in `checks`, the worst cases first.

    A jump in the assets of `total_returns` is what a holder earned, and so no split.
    """
    if not checks:
        return []
    warnings = _suspect_quotes(prices, bar, total_returns) + _steps(prices.index, bar)
    if bar == "daily":
        warnings += _calendars(prices)
    return [warning for warning in warnings if warning.kind in checks]


def _suspect_quotes(prices: pd.DataFrame, bar: Bar, total_returns: Set[str]) -> list[Notice]:
    jumps: list[_Case] = []
    unchanged: list[_Case] = []
    gaps: list[_Case] = []
    dates = prices.index.to_numpy().astype("datetime64[D]")
    for name, column in zip(prices.columns, prices.to_numpy().T, strict=True):
        rows = np.flatnonzero(~np.isnan(column))
        if len(rows) < 2:
            continue
        moves = np.diff(np.log(column[rows]))
        missing = np.diff(rows) - 1
        suspect = np.empty(0, int) if name in total_returns else _split_like(moves)
        for at in suspect[missing[suspect] < _STALE_BARS[bar]]:  # long gaps have their own warning
            detail = f"{100 * np.expm1(moves[at]):+.4g}% on {dates[rows[at + 1]]}"
            jumps.append(_Case(abs(moves[at]), name, detail))
        start, length = _longest_run(moves == 0)
        if length >= _STALE_BARS[bar]:
            unchanged.append(_Case(length, name, f"for {length:,} bars after {dates[rows[start]]}"))
        if missing.max() >= _STALE_BARS[bar]:
            detail = f"for {missing.max():,} bars after {dates[rows[missing.argmax()]]}"
            gaps.append(_Case(missing.max(), name, detail))

    warnings: list[Notice] = []
    if jumps:
        warnings.append(Summary(Trouble.SPLIT, _jumps_wording, _worst_first(Trouble.SPLIT, jumps)))
    if unchanged:
        template = (
            "Stale prices in {assets}: unchanged in {names}. They look riskless and tradable; if "
            "trading was suspended, leave those cells empty."
        )
        findings = _worst_first(Trouble.UNCHANGED, unchanged)
        warnings.append(listed(Trouble.UNCHANGED, template, findings))
    if gaps:
        template = "Long gaps in {assets}: no quote of {names}."
        warnings.append(listed(Trouble.GAP, template, _worst_first(Trouble.GAP, gaps)))
    return warnings


def _worst_first(kind: Trouble, cases: list[_Case]) -> list[Notice]:
    ranked = sorted(cases, key=lambda case: -case.size)
    return [Notice(kind, f"{case.asset} {case.detail}", [case.asset]) for case in ranked]


def _jumps_wording(jumps: Sequence[Notice]) -> str:
    return (
        f"Possible unadjusted split or change of unit, in {counted(len(jumps), 'jump')}: "
        f"{listing(jumps)}. Each counts as a real return; if it is not, use adjusted prices."
    )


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


def _steps(dates: pd.DatetimeIndex, bar: Bar) -> list[Notice]:
    steps = np.diff(day_numbers(dates))
    warnings = []
    for kind, comparison, odd in (
        (Trouble.LONG_STEP, "longer", steps > LONGEST_STEP[bar]),
        (Trouble.SHORT_STEP, "shorter", steps < SPACING[bar][0] / 2),
    ):
        spans = [f"{dates[at]:%Y-%m-%d} to {dates[at + 1]:%Y-%m-%d}" for at in np.flatnonzero(odd)]
        if spans:
            message = (
                f"The table has {counted(len(spans), 'step')} much {comparison} than a {bar} bar: "
                f"{listing(spans, 3)}. A window counts each as one bar."
            )
            warnings.append(Notice(kind, message))
    return warnings


def _calendars(prices: pd.DataFrame) -> list[Notice]:
    """Warn where assets or years differ in their days of trading, since a bar then means less."""
    warnings: list[Notice] = []
    if trades_at_weekends(prices.index):
        resting = prices.columns[prices[prices.index.day_of_week >= 5].isna().all()]
        if len(resting):
            template = (
                "The table has seven-day weeks, but {names} never trade at weekends. "
                "--resample weekly puts all assets on one calendar."
            )
            warnings.append(naming(Trouble.WEEKENDS, template, resting))
    whole_years = prices.index.year.value_counts().sort_index().iloc[1:-1]
    if len(whole_years) and whole_years.max() > 1.15 * whole_years.quantile(0.25):
        message = (
            f"Years differ in length, from {whole_years.min()} bars in {whole_years.idxmin()} to "
            f"{whole_years.max()} in {whole_years.idxmax()}. A window of so many bars covers more "
            "time in some years than in others."
        )
        warnings.append(Notice(Trouble.UNEVEN_YEARS, message))
    return warnings
