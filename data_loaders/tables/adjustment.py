"""Raw closes, corrected by the returns, factors, dividends or splits that stand beside them.

A listed dividend or split may be reflected in the closes already, and vendors differ under the same
headings. So the closes decide where they clearly can: a raw close falls on the day of a split or a
dividend, and an adjusted one does not.
"""

from collections import defaultdict
from dataclasses import dataclass, replace
from enum import Enum

import numpy as np
import pandas as pd

from data_loaders.calendars import DAYS_PER_YEAR, day_numbers
from data_loaders.errors import DataError, counted, listing
from data_loaders.notices import Trouble, naming
from data_loaders.tables.fields import Role
from data_loaders.tables.panel import REMNANT, Panel

Beside = dict[Role, np.ndarray]

_ACTIONS = frozenset(("dividend", "gain", "split", "yfinance split"))
_CLEAR = 8  # a log-likelihood ratio: four standard deviations
_QUIETEST = 1e-3  # the least spread of a bar's return that is assumed
_HIGHEST_YIELD = 0.15  # a year, for dividends that stand in most rows
_MAD_TO_SIGMA = 1.4826


class _Doubt(Enum):
    """What may be wrong with an adjustment. Each value is the template of its warning."""

    UNLINKED = (
        "Some returns or factors of {names} are missing. The change in the raw close stands in, "
        "without any dividend or split in that bar."
    )
    UNRELATED = (
        "The returns or previous closes of {names} mostly disagree with the closes, so they are "
        "ignored."
    )
    NOT_PAYMENTS = (
        "The dividends of {names} stand in most rows and are too large to be payments, so they are "
        "left out. Give each dividend once, on its ex-date."
    )
    TAKEN_AS_RAW = (
        "It is unclear whether the closes of {names} reflect their dividends. They are taken as "
        "raw; an adjusted close beside them would settle it."
    )
    TAKEN_AS_ADJUSTED = (
        "It is unclear whether the closes of {names} reflect their dividends. They are taken as "
        "adjusted; an adjusted close beside them would settle it."
    )


@dataclass(frozen=True)
class _Adjustment:
    """What the fields beside one asset's closes make of them.

    Attributes:
        growth: What a holder earns from each close to the next.
        closes: The closes as they were, or NaN if they are unknown.
        doubt: What may be wrong, if anything.
        had_dividends: Whether the closes reflected the listed dividends already.
    """

    growth: np.ndarray
    closes: np.ndarray
    doubt: _Doubt | None = None
    had_dividends: bool = False


def adjust_prices(panel: Panel, beside: dict[Role, pd.DataFrame]) -> None:
    """Rescale earlier closes so that each step earns what a holder earned. The last stays real.

    The closes as they were go to `panel.closes`, if any differ from the result.
    """
    dates = panel.values.index
    names = panel.values.columns
    days = day_numbers(dates)
    values = panel.values.to_numpy(copy=True)
    closes = np.full(values.shape, np.nan, order="F")
    layers = {role: frame.reindex(dates) for role, frame in beside.items()}
    doubts: dict[_Doubt, list[str]] = defaultdict(list)
    adjusted = []
    had_dividends = []
    for position, name in enumerate(names):
        close = values[:, position]
        fields = {role: frame[name].to_numpy() for role, frame in layers.items() if name in frame}
        if "raw" in fields and not np.isnan(fields["raw"]).all():
            closes[:, position] = np.where(np.isnan(close), np.nan, _unsplit(fields["raw"], fields))
            continue
        quoted = ~np.isnan(close)
        for role in fields.keys() & {"total", "delisting"}:
            quoted |= ~np.isnan(fields[role])
        rows = np.flatnonzero(quoted)
        # A price that cannot be is left as it is, for the checks to name.
        if not fields or len(rows) < 2 or (close <= 0).any() or np.isinf(close).any():
            continue
        with np.errstate(all="ignore"):
            adjustment = _adjustment(close, rows, fields, days)
        impossible = ~np.isfinite(adjustment.growth) | (adjustment.growth <= 0)
        if impossible.any():
            date = dates[rows[impossible.argmax() + 1]]
            raise DataError(
                f"{panel.locate(date, name)}: the field that adjusts this price is impossible. "
                "Correct it, or give --column."
            )
        if adjustment.had_dividends:
            had_dividends.append(name)
        if adjustment.doubt:
            doubts[adjustment.doubt].append(name)
        closes[rows, position] = adjustment.closes
        if (adjustment.growth != close[rows[1:]] / close[rows[:-1]]).any():
            adjusted.append(name)
            values[rows, position] = _levels(close[rows], adjustment.growth)
    panel.values = pd.DataFrame(values, dates, names, copy=False)
    if (closes != values).any(where=~np.isnan(closes)):
        panel.closes = pd.DataFrame(closes, dates, names, copy=False)
    if "total" in beside:
        unlinked = doubts.get(_Doubt.UNLINKED, ())
        panel.total_returns = frozenset(beside["total"].columns).difference(unlinked)
    if adjusted:
        panel.notes.append(
            f"Closes of {counted(len(adjusted), 'asset')} are adjusted by that field for dividends "
            f"and splits: {listing(adjusted)}. --column reads a column as it stands."
        )
    if had_dividends:
        panel.notes.append(
            f"The closes of {listing(had_dividends)} reflect their dividends already, so those are "
            "not added."
        )
    for doubt, assets in doubts.items():
        panel.warnings.append(naming(Trouble.ADJUSTMENT, doubt.value, assets))


def _adjustment(
    close: np.ndarray, rows: np.ndarray, fields: Beside, days: np.ndarray
) -> _Adjustment:
    """Use the returns, factors or previous closes; and else the dividends and splits."""
    raw = close[rows[1:]] / close[rows[:-1]]
    adjustment = _Adjustment(raw, close[rows])
    steps = {role: fields[role][rows] for role in fields.keys() - _ACTIONS - {"raw"}}
    if steps:
        growth = _growth(close[rows], raw, steps)
        if growth is None:
            adjustment = replace(adjustment, doubt=_Doubt.UNRELATED)
        elif np.isnan(growth).any():
            growth = np.where(np.isnan(growth), np.nan_to_num(raw, nan=1.0), growth)
            return replace(adjustment, growth=growth, doubt=_Doubt.UNLINKED)
        elif (growth != raw).any():
            return replace(adjustment, growth=growth)
    if _ACTIONS.isdisjoint(fields):
        return adjustment
    listed = _with_actions(close, fields, days)
    return replace(listed, doubt=listed.doubt or adjustment.doubt)


def adjust_returns(panel: Panel, beside: dict[Role, pd.DataFrame]) -> None:
    """Compound each delisting return into the return of its bar."""
    delisting = beside["delisting"].reindex_like(panel.values)
    combined = (1 + panel.values.fillna(0)) * (1 + delisting) - 1
    panel.values = panel.values.where(delisting.isna(), combined)
    panel.notes.append(f"{counted(delisting.count().sum(), 'delisting return')} included.")


def _growth(close: np.ndarray, raw: np.ndarray, fields: Beside) -> np.ndarray | None:
    """What one unit grows to at each step: NaN if unknown, and None if the fields do not fit."""
    if "total" in fields:
        growth = 1 + fields["total"][1:]
        if "delisting" in fields:
            last = 1 + fields["delisting"][1:]
            growth = np.where(np.isnan(last), growth, np.nan_to_num(growth, nan=1.0) * last)
        return np.where(growth == 0, REMNANT, growth)
    if "factor" in fields or "divisor" in fields:
        factor = np.asarray(fields.get("factor", 1.0) / fields.get("divisor", 1.0))
        return raw * (factor[1:] / factor[:-1])

    # Previous closes and changes are rounded, so they count only where rounding is no excuse.
    rounding = _tick(close) * (0.51 / close[1:] + 0.51 / close[:-1])
    if "previous" in fields:
        stated = close[1:] / fields["previous"][1:]
        agrees = ~(np.abs(stated / raw - 1) > rounding / 2)
    else:
        change = fields["change"][1:]
        scale = min(
            (1, 100), key=lambda scale: np.nansum(np.fmin(abs(1 + change / scale - raw), 0.05))
        )
        stated = 1 + change / scale
        rounding += _tick(change) / scale / raw
        # A column of log returns differs from the closes without any dividend.
        errors = np.fmin(np.abs(stated / raw - 1), np.abs(np.exp(change / scale) / raw - 1))
        agrees = ~(errors > rounding)
    if (~agrees).sum() > max(1, len(agrees) / 2):
        return None
    return np.where(agrees, raw, stated)


def _tick(values: np.ndarray) -> float:
    """The unit of the last decimal that any value shows, from 0.01 down to 0.000001."""
    values = values[np.isfinite(values)]
    places = (n for n in range(2, 6) if np.allclose(values, values.round(n), rtol=0, atol=1e-9))
    return 10.0 ** -next(places, 6)


def _levels(close: np.ndarray, growth: np.ndarray) -> np.ndarray:
    levels = np.r_[1.0, growth.cumprod()]
    priced = np.flatnonzero(~np.isnan(close))
    return levels / levels[priced[-1]] * close[priced[-1]] if len(priced) else levels


def _with_actions(close: np.ndarray, fields: Beside, days: np.ndarray) -> _Adjustment:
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
        return _Adjustment(growth, close * later)
    if (paid < 0).any():
        # A growth below zero is refused later, with its row.
        return _Adjustment(np.where(paid < 0, -1.0, growth), close)
    years = (days[rows[-1]] - days[rows[0]]) / DAYS_PER_YEAR
    if (paid > 0).mean() > 0.5 and (paid / close[1:]).sum() > _HIGHEST_YIELD * years:
        return _Adjustment(growth, close * later, _Doubt.NOT_PAYMENTS)

    evidence = _evidence(np.log(growth), np.log(with_dividends))
    is_raw = True
    doubt = None
    if abs(evidence) > _CLEAR:
        is_raw = evidence > 0
    elif "yfinance split" in fields and (splits == 1).all():
        # yfinance adjusts its closes by default, which leaves many decimals.
        rounded = _is_rounded(close)
        is_raw = rounded and evidence > 0
        if rounded:
            doubt = _Doubt.TAKEN_AS_RAW if is_raw else _Doubt.TAKEN_AS_ADJUSTED
    if is_raw:
        return _Adjustment(with_dividends, close * later, doubt)
    return _Adjustment(growth, np.full(len(close), np.nan), doubt, had_dividends=True)


def _unsplit(close: np.ndarray, fields: Beside) -> np.ndarray:
    """Closes as they were, where they have been restated for the splits that are listed."""
    close = np.where((close > 0) & np.isfinite(close), close, np.nan)
    quoted = ~np.isnan(close)
    if quoted.sum() > 1:
        close[quoted] *= _splits(close, fields)[1]
    return close


def _splits(close: np.ndarray, fields: Beside) -> tuple[np.ndarray, np.ndarray]:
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
    moves = np.diff(np.log(close[rows]))
    jumps = np.log(ratios)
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
