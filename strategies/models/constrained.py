"""A plug-in's own constraints on the weights, for any optimiser."""

from __future__ import annotations

from typing import Any, ClassVar

import pandas as pd

from strategies.contract.strategy import Strategy
from strategies.errors import InputError


class Constrained:
    """Adds cvxpy constraints to an optimiser, and to its twin and its other optimised baselines.

    Name it among the bases of the class, and define `constraints`:

    >>> import cvxpy as cp
    >>> import strategies
    >>> class Spread(Constrained, strategies.WassersteinCVaR):
    ...     def constraints(self, weights, returns):
    ...         return [cp.sum_squares(weights) <= 1 / 3]
    >>> strategies.check_strategy(Spread(epsilon=0.001))

    Attributes:
        sees_benchmark: Set it to True to be given the benchmark's scenarios even if the strategy is
            not ``relative``. They are made together with the assets'.
    """

    sees_benchmark: ClassVar[bool] = False
    _hooks_added: ClassVar[tuple[str, ...]] = ("constraints",)

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        if issubclass(cls, Strategy) and not hasattr(cls, "_constrainer"):
            raise InputError(
                f"{cls.__name__} solves no program that could take constraints. Put Constrained "
                "beside a base such as MeanCVaR, WassersteinCVaR or Minimiser."
            )

    def constraints(self, weights: Any, returns: pd.DataFrame) -> list[Any]:
        """Return convex cvxpy constraints on the weights.

        To be given the `Context` too, add a parameter named ``context``.

        Args:
            weights: A cvxpy vector, with an entry for each column of ``returns``.
            returns: The scenarios. With ``relative`` or ``sees_benchmark``, the last column is the
                benchmark, whose weight is -1.
        """
        raise InputError(f"{type(self).__name__} must define constraints(self, weights, returns).")
