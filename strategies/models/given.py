"""Weights that were made elsewhere, as a strategy."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import pandas as pd

from strategies.contract.context import Context
from strategies.contract.strategy import Allocation, Prepared, Strategy, Terms
from strategies.errors import InputError
from strategies.parameters import parameter

MOST_NAMED = 4
ROUNDING = 1e-9  # of the account


class GivenWeights(Strategy):
    """The weights that --weights gives."""

    name = "weights"
    yields_name = True
    waits_for_window = False
    relative: bool = parameter(False, "measure the loss against --benchmark")

    @property
    def allows_shorts(self) -> bool:
        return True

    def allocate(
        self, returns: pd.DataFrame, held: pd.Series | None = None, context: Context | None = None
    ) -> Allocation:
        """Give each asset that can be traded its weight in the whole account, if the money lasts.

        A halted holding stays as it is, and the weight of an asset that cannot be bought is cash.
        """
        context = context or Context()
        given = _required(context)
        frozen = pd.Series(context.frozen, dtype=float)
        weights = given.reindex(returns.columns, fill_value=0.0)
        budget = 1 - frozen.sum()
        notes = list(_out_of_reach(given, frozen, returns.columns))
        if budget <= ROUNDING and weights.any():
            notes.append("no money was left for the other weights")
            weights[:] = 0.0
        elif weights.any():
            if weights.sum() > budget + ROUNDING:
                share = budget / weights.sum()
                notes.append(f"the money allowed only {share:.1%} of each other weight")
            weights /= max(budget, weights.sum())
        return Allocation(weights, status="fallback" if notes else "optimal", note="; ".join(notes))

    def judged_by(self) -> Terms:
        return Terms(relative=self.relative)

    def prepared_for(self, windows: Sequence[pd.DataFrame], context: Context) -> Prepared:
        _required(context)
        return Prepared(self)


def _out_of_reach(given: pd.Series, frozen: pd.Series, offered: pd.Index) -> Iterator[str]:
    """Say which of the given weights cannot be traded to."""
    missing = given.index.difference(offered, sort=False).difference(frozen.index, sort=False)
    if len(missing):
        yield (
            f"{_named(missing)} had no recent price or could not be held, so "
            f"{given[missing].abs().sum():.1%} of the account was not put in them"
        )
    wanted = given.reindex(frozen.index, fill_value=0.0)
    if ((frozen - wanted).abs() > ROUNDING).any():
        yield (
            f"{_named(frozen.index)} could not be traded, and stayed at {frozen.sum():.1%} of the "
            f"account in place of {wanted.sum():.1%}"
        )


def _named(assets: pd.Index) -> str:
    return ", ".join(assets[:MOST_NAMED]) + (" and others" if len(assets) > MOST_NAMED else "")


def _required(context: Context) -> pd.Series:
    if context.given_weights is None:
        raise InputError("it needs --weights, a file or a table of the weights to hold.")
    return context.given_weights
