"""The base of strategies that optimise on scenarios, within limits."""

from __future__ import annotations

import copy
from typing import Self

import numpy as np
import pandas as pd

from strategies.contract import context
from strategies.contract.context import Context
from strategies.contract.strategy import Strategy
from strategies.errors import InputError, MandateError
from strategies.mandates.formulation import Formulation
from strategies.mandates.mandate import Mandate
from strategies.mandates.nearest import ROOM, bounded, nearest
from strategies.options import YIELDING, Group, MandateOptions
from strategies.parameters import unknown


class MandatedStrategy(MandateOptions, Strategy):
    """A strategy whose weights, groups, gross exposure and turnover have limits."""

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.min_weight > self.max_weight:
            raise MandateError(
                f"min_weight {self.min_weight:g} is above max_weight {self.max_weight:g}. "
                "Lower the one or raise the other."
            )
        if not all(isinstance(group, Group) for group in self.groups):
            raise InputError("groups must be Group objects, as backtest.read_groups(path) gives.")
        ceilings = {"max_weight": self.max_weight}
        ceilings |= {f"The max of group {group.label!r}": group.max for group in self.groups}
        if ceilings[name := max(ceilings, key=ceilings.__getitem__)] > 1 and not self.allows_shorts:
            raise InputError(
                f"{name} must be at most 1 without shorts, not {ceilings[name]:g}. 5% is 0.05."
            )

    @property
    def needs_held(self) -> bool:
        return self.max_turnover is not None

    @property
    def allows_shorts(self) -> bool:
        return self.min_weight < 0

    @property
    def _shadowed(self) -> list[str]:
        """The built-in parameters whose names a plug-in has declared anew, or given to a method."""
        return [
            name
            for name, ours in YIELDING.items()
            if hasattr(self, name) and getattr(self.parameters.get(name), "help", None) != ours.help
        ]

    @property
    def _options(self) -> Self:
        """The strategy as the built-in code reads it: with its defaults for what is shadowed."""
        if not (names := self._shadowed):
            return self
        view = copy.copy(self)
        vars(view).update({name: YIELDING[name].default for name in names})
        return view

    def _formulation(self, assets: pd.Index, held: pd.Series | None = None) -> Formulation:
        around = context.current()
        if around is None:  # a backtest has checked the names against all its assets
            check_groups(self, assets)
        start = None if held is None else _aligned(held, assets, self.allows_shorts)
        around = around or Context()
        return Formulation(self._options, assets, start, around.frozen, around.started)


def limits_of(strategy: Strategy) -> MandateOptions | None:
    """Its limits on the account, or None if it has none."""
    if not isinstance(strategy, MandatedStrategy):
        return None
    options, declared = strategy._options, MandateOptions.parameters
    names = declared.keys() - {"min_return"}
    return (
        options if any(getattr(options, name) != declared[name].default for name in names) else None
    )


def check_groups(options: MandateOptions, assets: pd.Index) -> None:
    for group in options.groups:
        for member in group.assets:
            if member not in assets and member not in (names := assets.astype(str)):
                raise InputError(f"Group {group.label!r}: {unknown('asset', member, names)}")


def reachable(formulation: Formulation) -> tuple[Mandate, tuple[str, ...]]:
    """The mandate; or, in a backtest and with a note, the nearest to it that can be met."""
    mandate = formulation.mandate(formulation.net)
    if not (conflict := mandate.conflict()):
        return mandate, ()
    _require_nearest(mandate, conflict)
    closest = nearest(formulation)
    cash = ", and holds more cash" if closest.net < mandate.net - ROOM else ""
    return closest, (
        f"{' together with '.join(conflict)} could not be met in full, so the account comes as "
        f"near as it can{cash}",
    )


def highest_mean(mandate: Mandate, means: np.ndarray) -> float:
    """The highest mean return of any portfolio in the mandate."""
    row, benchmark, unit = _mean_as_row(mandate, means)
    return -mandate.least(row)[0] * unit - benchmark


def with_floor(
    mandate: Mandate, means: np.ndarray, floor: float
) -> tuple[Mandate, tuple[str, ...]]:
    """The mandate with a floor on the mean return, lowered with a note if it is out of reach."""
    row, benchmark, unit = _mean_as_row(mandate, means)
    highest, name = highest_mean(mandate, means), f"min_return {floor:g}"
    notes: tuple[str, ...] = ()
    if floor > highest + ROOM * unit:
        conflict = bounded(mandate, name, row, -(floor + benchmark) / unit).conflict() or [name]
        _require_nearest(mandate, conflict, f" The highest mean is {highest:.4g} a bar.")
        notes = (f"{name} was out of reach, so the highest mean was taken, {highest:.4g} a bar",)
    return bounded(
        mandate, name, row, -(min(floor, highest - ROOM * unit) + benchmark) / unit
    ), notes


def _mean_as_row(mandate: Mandate, means: np.ndarray) -> tuple[np.ndarray, float, float]:
    """The mean loss as a row over the variables; the benchmark's mean; and the row's unit."""
    unit, row = float(np.abs(means).max()) or 1.0, np.zeros(len(mandate.cost))
    row[: mandate.assets] = -means[: mandate.assets] / unit
    return row, float(means[mandate.assets :].sum()), unit


def _require_nearest(mandate: Mandate, conflict: list[str], more: str = "") -> None:
    if (context.current() or Context()).nearest:
        return
    kind = "fully invested portfolio" if mandate.net == 1 else f"portfolio with net {mandate.net:g}"
    raise MandateError(
        f"No {kind} of the {mandate.assets} investable assets meets "
        f"{' together with '.join(conflict)}.{more} Loosen "
        f"{'one of these limits' if len(conflict) > 1 else 'that limit'}."
    )


def _aligned(held: pd.Series, assets: pd.Index, signed: bool) -> np.ndarray:
    held = pd.Series(held, dtype=float)
    strangers = held.index[held != 0].difference(assets)
    if len(strangers):
        raise InputError(f"held names {strangers[0]!r}, which is not a column of returns.")
    if not np.isfinite(held).all():
        raise InputError("held must be finite weights.")
    # A real account may be short or on margin, and be brought back to a long-only mandate.
    if not signed and context.current() is None and (held.min() < 0 or held.sum() > 1 + 1e-6):
        raise InputError("held must be long-only weights that sum to at most 1.")
    return held.reindex(assets, fill_value=0.0).to_numpy()
