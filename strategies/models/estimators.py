"""Strategies from scikit-learn-style portfolio estimators, such as skfolio's."""

from __future__ import annotations

import copy
from typing import Any

import numpy as np
import pandas as pd

from strategies.contract.context import Context
from strategies.contract.strategy import Strategy
from strategies.errors import InputError
from strategies.foreign import as_window


class Estimated(Strategy):
    """Fits a fresh copy of an estimator to each window."""

    estimator: Any

    def allocate(
        self, returns: pd.DataFrame, held: pd.Series | None = None, context: Context | None = None
    ) -> pd.Series:
        returns = as_window(returns)
        model = copy.deepcopy(self.estimator)
        model.fit(returns)
        weights: Any = getattr(model, "weights_", None)
        if isinstance(weights, pd.Series):
            return weights
        if np.shape(weights) != returns.shape[1:]:
            raise InputError(
                f"After fit, {type(model).__name__}.weights_ must have an entry for each of the "
                f"{returns.shape[1]} assets. It is {weights!r}."
            )
        return pd.Series(weights, index=returns.columns)


class SignedEstimated(Estimated):
    allows_shorts = True


def from_estimator(estimator: Any, label: str = "", *, allows_shorts: bool = False) -> Strategy:
    """Make a strategy of any object whose ``fit(returns)`` sets ``weights_``.

    Args:
        estimator: An instance, such as one of skfolio's optimisers.
        label: The strategy's name in the output. The default is the name of the estimator's class.
        allows_shorts: Whether the estimator may give negative weights.

    Returns:
        A strategy that fits the estimator to each window.

    >>> import strategies
    >>> class Even:
    ...     def fit(self, returns):
    ...         self.weights_ = np.full(returns.shape[1], 1 / returns.shape[1])
    >>> strategies.check_strategy(from_estimator(Even(), label="even"))
    """
    if isinstance(estimator, type) or not callable(getattr(estimator, "fit", None)):
        raise InputError(f"from_estimator needs an instance with a fit method, not {estimator!r}.")
    return (SignedEstimated if allows_shorts else Estimated)(
        estimator=estimator, label=label or type(estimator).__name__
    )
