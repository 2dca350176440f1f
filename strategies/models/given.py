"""Weights that were made elsewhere, as a strategy."""

from __future__ import annotations

from collections.abc import Sequence

import pandas as pd

from strategies.contract.context import Context
from strategies.contract.strategy import Allocation, Prepared, Strategy, Terms
from strategies.errors import InputError
from strategies.parameters import parameter

MOST_NAMED = 4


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
        """A halted holding stands in for its weight. Any other that cannot be bought stays cash."""
        context = context or Context()
        given = _required(context)
        is_frozen = given.index.isin(list(context.frozen))
        rest = 1 - given[is_frozen].sum()
        weights = given.reindex(returns.columns, fill_value=0.0)
        if rest > 0:
            weights /= rest
        if weights.sum() > 1:  # the shorts that were to pay for them cannot be sold
            weights /= weights.sum()
        missing = given.index[~is_frozen & ~given.index.isin(returns.columns)]
        if missing.empty:
            return Allocation(weights)
        names = ", ".join(missing[:MOST_NAMED]) + (
            " and others" if len(missing) > MOST_NAMED else ""
        )
        note = (
            f"{names} had no recent price or could not be held, so "
            f"{given[missing].abs().sum():.1%} of the account was not put in them"
        )
        return Allocation(weights, status="fallback", note=note)

    def judged_by(self) -> Terms:
        return Terms(relative=self.relative)

    def prepared_for(self, windows: Sequence[pd.DataFrame], context: Context) -> Prepared:
        _required(context)
        return Prepared(self)


def _required(context: Context) -> pd.Series:
    if context.given_weights is None:
        raise InputError("it needs --weights, a file or a table of the weights to hold.")
    return context.given_weights
