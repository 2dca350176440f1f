"""Raw closes, corrected by the returns, factors, dividends or splits that stand beside them."""

from collections import defaultdict
from dataclasses import replace

import numpy as np
import pandas as pd

from data_loaders.calendars import day_numbers
from data_loaders.errors import DataError, counted, listing
from data_loaders.tables.corrections.actions import Outcome, unsplit, with_actions
from data_loaders.tables.fields import Role
from data_loaders.tables.panel import REMNANT, Panel

Beside = dict[Role, np.ndarray]

_ACTIONS = frozenset(("dividend", "gain", "split", "yfinance split"))
_UNLINKED = (
    "Some returns or factors of {} are missing. The change in the raw close stands in, without "
    "any dividend or split in that bar."
)
_UNRELATED = (
    "The returns or previous closes of {} mostly disagree with the closes, so they are ignored."
)


def adjust_prices(panel: Panel, beside: dict[Role, pd.DataFrame]) -> None:
    """Rescale earlier closes so that each step earns what a holder earned. The last stays real.

    The closes as they were go to `panel.closes`, if any differ from the result.
    """
    dates, names = panel.values.index, panel.values.columns
    values, days = panel.values.to_numpy(copy=True), day_numbers(dates)
    closes = np.full(values.shape, np.nan, order="F")
    layers = {role: frame.reindex(dates) for role, frame in beside.items()}
    notes: dict[str, list[str]] = defaultdict(list)
    doubts: dict[str, list[str]] = defaultdict(list)
    adjusted = []
    for position, name in enumerate(names):
        close = values[:, position]
        own = {role: frame[name].to_numpy() for role, frame in layers.items() if name in frame}
        if "raw" in own and not np.isnan(own["raw"]).all():
            closes[:, position] = np.where(np.isnan(close), np.nan, unsplit(own["raw"], own))
            continue
        quoted = ~np.isnan(close)
        for role in own.keys() & {"total", "delisting"}:
            quoted |= ~np.isnan(own[role])
        rows = np.flatnonzero(quoted)
        # A price that cannot be is left as it is, for the checks to name.
        if not own or len(rows) < 2 or (close <= 0).any() or np.isinf(close).any():
            continue
        with np.errstate(all="ignore"):
            outcome = _outcome(close, rows, own, days)
        if (wrong := ~np.isfinite(outcome.growth) | (outcome.growth <= 0)).any():
            raise DataError(
                f"{panel.locate(dates[rows[wrong.argmax() + 1]], name)}: the field that adjusts "
                "this price is impossible. Correct it, or give --column."
            )
        notes[outcome.note].append(name)
        doubts[outcome.doubt].append(name)
        closes[rows, position] = outcome.closes
        if (outcome.growth != close[rows[1:]] / close[rows[:-1]]).any():
            adjusted.append(name)
            values[rows, position] = _levels(close[rows], outcome.growth)
    panel.values = pd.DataFrame(values, dates, names, copy=False)
    if (closes != values).any(where=~np.isnan(closes)):
        panel.closes = pd.DataFrame(closes, dates, names, copy=False)
    panel.total_returns = "total" in beside and _UNLINKED not in doubts
    if adjusted:
        panel.notes.append(
            f"Closes of {counted(len(adjusted), 'asset')} are adjusted by that field for dividends "
            f"and splits: {listing(adjusted)}. --column reads a column as it stands."
        )
    panel.notes += [text.format(listing(assets)) for text, assets in notes.items() if text]
    panel.warnings += [text.format(listing(assets)) for text, assets in doubts.items() if text]


def _outcome(close: np.ndarray, rows: np.ndarray, own: Beside, days: np.ndarray) -> Outcome:
    """Use the returns, factors or previous closes; and else the dividends and splits."""
    raw = close[rows[1:]] / close[rows[:-1]]
    outcome = Outcome(raw, close[rows])
    if steps := {role: own[role][rows] for role in own.keys() - _ACTIONS - {"raw"}}:
        growth = _growth(close[rows], raw, steps)
        if growth is None:
            outcome = replace(outcome, doubt=_UNRELATED)
        elif np.isnan(growth).any():
            growth = np.where(np.isnan(growth), np.nan_to_num(raw, nan=1.0), growth)
            return replace(outcome, growth=growth, doubt=_UNLINKED)
        elif (growth != raw).any():
            return replace(outcome, growth=growth)
    if _ACTIONS.isdisjoint(own):
        return outcome
    listed = with_actions(close, own, days)
    return replace(listed, doubt=listed.doubt or outcome.doubt)


def adjust_returns(panel: Panel, beside: dict[Role, pd.DataFrame]) -> None:
    """Compound each delisting return into the return of its bar."""
    delisting = beside["delisting"].reindex_like(panel.values)
    combined = (1 + panel.values.fillna(0)) * (1 + delisting) - 1
    panel.values = panel.values.where(delisting.isna(), combined)
    panel.notes.append(f"{counted(delisting.count().sum(), 'delisting return')} included.")


def _growth(close: np.ndarray, raw: np.ndarray, own: Beside) -> np.ndarray | None:
    """What one unit grows to at each step: NaN if unknown, and None if the fields do not fit."""
    if "total" in own:
        growth = 1 + own["total"][1:]
        if "delisting" in own:
            last = 1 + own["delisting"][1:]
            growth = np.where(np.isnan(last), growth, np.nan_to_num(growth, nan=1.0) * last)
        return np.where(growth == 0, REMNANT, growth)
    if "factor" in own or "divisor" in own:
        factor = np.asarray(own.get("factor", 1.0) / own.get("divisor", 1.0))
        return raw * (factor[1:] / factor[:-1])

    # Previous closes and changes are rounded, so they count only where rounding is no excuse.
    rounding = _tick(close) * (0.51 / close[1:] + 0.51 / close[:-1])
    if "previous" in own:
        stated = close[1:] / own["previous"][1:]
        agrees = ~(np.abs(stated / raw - 1) > rounding / 2)
    else:
        change = own["change"][1:]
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
