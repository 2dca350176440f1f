"""Dividends and splits that are listed beside a close, which may or may not reflect them already.

Vendors differ, under the same headings. So the closes decide where they clearly can: a raw close
falls on the day of a split or a dividend, and an adjusted one does not.
"""

from dataclasses import dataclass

import numpy as np

from data_loaders.calendars import DAYS_PER_YEAR
from data_loaders.tables.fields import Role

_CLEAR = 8  # a log-likelihood ratio: four standard deviations
_QUIETEST = 1e-3  # the least spread of a bar's return that is assumed
_HIGHEST_YIELD = 0.15  # a year, for dividends that stand in most rows
_MAD_TO_SIGMA = 1.4826


@dataclass(frozen=True)
class Outcome:
    """What the listed dividends and splits make of one asset's closes.

    Attributes:
        growth: What a holder earns from each close to the next.
        closes: The closes as they were, or NaN if they are unknown.
        note: What was understood, with {} for the names of the assets.
        doubt: Likewise, what may be wrong.
    """

    growth: np.ndarray
    closes: np.ndarray
    note: str = ""
    doubt: str = ""


def with_actions(close: np.ndarray, fields: dict[Role, np.ndarray], days: np.ndarray) -> Outcome:
    """Add the dividends and splits that the closes do not reflect.

    Args:
        close: By date, with NaN for no quote. An action on such a date counts at the next quote.
        fields: The actions, on the same dates.
        days: The number of each date.
    """
    rows = np.flatnonzero(~np.isnan(close))
    paid = sum(
        np.nan_to_num(fields.get(role, np.zeros(len(close)))) for role in ("dividend", "gain")
    )
    paid = np.add.reduceat(np.asarray(paid)[: rows[-1] + 1], rows[:-1] + 1)
    splits, later = _splits(close, fields)
    close = close[rows]
    growth = close[1:] / close[:-1] * splits
    with_dividends = growth * (1 + paid / close[1:])
    if not paid.any():
        return Outcome(growth, close * later)
    if (paid < 0).any():
        return Outcome(np.where(paid < 0, -1.0, growth), close)  # which is refused, with its row
    years = (days[rows[-1]] - days[rows[0]]) / DAYS_PER_YEAR
    if (paid > 0).mean() > 0.5 and (paid / close[1:]).sum() > _HIGHEST_YIELD * years:
        doubt = (
            "The dividends of {} stand in most rows and are too large to be payments, so they are "
            "left out. Give each dividend once, on its ex-date."
        )
        return Outcome(growth, close * later, doubt=doubt)

    evidence = _evidence(np.log(growth), np.log(with_dividends))
    raw, doubt = True, ""
    if abs(evidence) > _CLEAR:
        raw = evidence > 0
    elif "yfinance split" in fields and (splits == 1).all():
        # yfinance adjusts its closes by default, which leaves many decimals.
        rounded = _is_rounded(close)
        raw = rounded and evidence > 0
        if rounded:
            doubt = (
                "It is unclear whether the closes of {} reflect their dividends. They are taken as "
                f"{'raw' if raw else 'adjusted'}; an adjusted close beside them would settle it."
            )
    if raw:
        return Outcome(with_dividends, close * later, doubt=doubt)
    note = "The closes of {} reflect their dividends already, so those are not added."
    return Outcome(growth, np.full(len(close), np.nan), note, doubt)


def unsplit(close: np.ndarray, fields: dict[Role, np.ndarray]) -> np.ndarray:
    """Closes as they were, where they have been restated for the splits that are listed."""
    close = np.where((close > 0) & np.isfinite(close), close, np.nan)
    quoted = ~np.isnan(close)
    if quoted.sum() > 1:
        close[quoted] *= _splits(close, fields)[1]
    return close


def _splits(close: np.ndarray, fields: dict[Role, np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """For each step, the shares that one becomes in a split that the closes do not reflect; and
    for each quote, the factor by which later splits have already reduced it."""
    rows = np.flatnonzero(~np.isnan(close))
    ones = np.ones(len(rows))
    listed = fields.get("yfinance split", fields.get("split"))
    if listed is None:
        return ones[1:], ones
    listed = np.where(np.isfinite(listed) & (listed > 0), listed, 1.0)  # 0 also means no split
    ratios = np.multiply.reduceat(listed[: rows[-1] + 1], rows[:-1] + 1)
    if (ratios != 1).mean() > 0.5 and len(ratios) > 4:  # a running factor, and no list of splits
        return ones[1:], ones
    moves, jumps = np.diff(np.log(close[rows])), np.log(ratios)
    if _evidence(moves, moves - jumps) > _CLEAR:  # written as old shares to new
        return 1 / ratios, ones
    evidence = _evidence(moves, moves + jumps)
    if evidence > (_CLEAR if "yfinance split" in fields else -_CLEAR):
        return ratios, ones
    return ones[1:], (listed[::-1].cumprod()[::-1] / listed)[rows]


def _evidence(one: np.ndarray, other: np.ndarray) -> float:
    """How much likelier the other log returns are than the first, as a log-likelihood ratio."""
    differ = one != other
    ordinary = one[~differ] if (~differ).sum() > differ.sum() else one
    centre = np.median(ordinary)
    sigma = max(_MAD_TO_SIGMA * np.median(np.abs(ordinary - centre)), _QUIETEST)
    if differ.mean() > 0.5:  # a payment in most bars cannot be told from a drift
        centre = (one.mean() + other.mean()) / 2
    gain = (one[differ] - centre) ** 2 - (other[differ] - centre) ** 2
    return float(gain.sum() / (2 * sigma**2))


def _is_rounded(close: np.ndarray) -> bool:
    """Whether closes have at most three decimals, within the single precision that Yahoo keeps."""
    return bool(np.allclose(close, close.round(3), rtol=1e-7, atol=0))
