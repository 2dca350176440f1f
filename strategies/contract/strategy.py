"""What a strategy is, and what it returns."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import ClassVar, Literal

import numpy as np
import pandas as pd

from strategies.contract.registry import Registry
from strategies.errors import InputError
from strategies.parameters import Configured, parameter

STRATEGIES: Registry[Strategy] = Registry("strategy")


@dataclass(frozen=True, eq=False)
class Allocation:
    """One decision, and how it was reached.

    Attributes:
        weights: The share of the portfolio in each asset. What is left of 1 stays in cash.
        objective: The optimal value, per bar. For a robust model, its certificate.
        epsilon: The radius that was used.
        support_binds: Whether the support lowered the certificate.
        status: ``fallback`` if a solver, a radius rule or a limit had to settle for second best.
        method: The formulation that gave the answer.
        note: Why there was a fallback.
        expected_return: The weights' mean return per bar, on the model's scenarios.
    """

    weights: pd.Series
    objective: float | None = None
    epsilon: float | None = None
    support_binds: bool | None = None
    status: Literal["optimal", "fallback"] = "optimal"
    method: str = ""
    note: str = ""
    expected_return: float | None = None


class Strategy(Configured):
    """A rule that turns a window of returns into weights.

    A subclass sets ``name``, declares its parameters as annotated attributes and implements
    `allocate`. Instances are frozen, so dates can be solved in any order and on any machine.

    >>> import strategies
    >>> class LowVolatility(Strategy):
    ...     name = "low_volatility"
    ...     power: float = 1.0
    ...
    ...     def allocate(self, returns, held=None):
    ...         inverse = returns.std() ** -self.power
    ...         return inverse / inverse.sum()
    >>> strategies.check_strategy(LowVolatility(power=2))
    """

    name: ClassVar[str] = ""
    label: str = parameter("", "its name in the output")

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        STRATEGIES.add(cls)

    def __post_init__(self) -> None:
        super().__post_init__()
        if not self.label:
            object.__setattr__(self, "label", vars(type(self)).get("name") or type(self).__name__)

    @property
    def needs_held(self) -> bool:
        """Whether `allocate` is given the drifted portfolio. Set ``needs_held = True`` to ask."""
        return False

    @property
    def allows_shorts(self) -> bool:
        """Whether `allocate` may return negative weights. Set ``allows_shorts = True`` to ask."""
        return False

    def allocate(
        self, returns: pd.DataFrame, held: pd.Series | None = None
    ) -> Allocation | pd.Series:
        """Choose weights that sum to at most 1. What is left stays in cash.

        Args:
            returns: Net returns up to the decision, of the assets investable that day.
            held: The drifted weights of those assets. All zero before the first purchase.
        """
        raise InputError(f"{type(self).__name__} must define allocate(self, returns, held=None).")

    def check(self, windows: Iterable[pd.DataFrame]) -> None:
        """Raise `InputError` if a backtest over these windows is bound to fail. Must be quick."""

    def twin(self) -> Strategy | None:
        """The sample-based strategy that this one is judged against, if it is robust."""
        return None


def samples_of(returns: pd.DataFrame) -> np.ndarray:
    """The window as an array, after checking that a model can be fitted to it."""
    if not isinstance(returns, pd.DataFrame):
        raise InputError(
            f"returns must be a DataFrame with a column per asset, not {type(returns).__name__}."
        )
    if returns.empty:
        raise InputError("The window is empty. Give at least one return of one asset.")
    try:
        samples = np.ascontiguousarray(returns.to_numpy(dtype=float))
    except (TypeError, ValueError) as error:
        raise InputError(f"returns must hold only numbers: {error}.") from None
    if not np.isfinite(samples).all():
        row, column = np.argwhere(~np.isfinite(samples))[0]
        raise InputError(
            f"The return of {returns.columns[column]} on {day(returns.index[row])} is "
            f"{samples[row, column]}. Drop that row or that asset."
        )
    return samples


def day(label: object) -> str:
    """A row label as it appears in messages."""
    return f"{label:%Y-%m-%d}" if isinstance(label, pd.Timestamp) else f"row {label}"
