"""What a strategy is, and what it returns."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Literal, NamedTuple

import numpy as np
import pandas as pd

from strategies.contract.context import Context
from strategies.contract.registry import Registry
from strategies.errors import InputError
from strategies.limits import Limits
from strategies.parameters import Configured, parameter

STRATEGIES: Registry[Strategy] = Registry("strategy")
SAME_WEIGHTS = 1e-6


@dataclass(frozen=True, eq=False)
class Allocation:
    """One decision, and how it was reached.

    Attributes:
        weights: The share of the portfolio in each asset. What is left of 1 stays in cash.
        objective: The optimal value, per bar. For a robust model, its certificate.
        epsilon: The radius that was used.
        support_binds: Whether the support lowered the certificate.
        status: ``fallback`` if a solver, a radius rule or a limit had to settle for second best.
            Otherwise ``unproven`` if a search chose the assets, and a better choice may exist.
        method: The formulation that gave the answer.
        note: Why there was a fallback, or how far from optimal an unproven choice may be.
        expected_return: The weights' mean return per bar, on the model's scenarios.
        bound: If a search chose the assets, a value that no choice's objective is below.
    """

    weights: pd.Series
    objective: float | None = None
    epsilon: float | None = None
    support_binds: bool | None = None
    status: Literal["optimal", "unproven", "fallback"] = "optimal"
    method: str = ""
    note: str = ""
    expected_return: float | None = None
    bound: float | None = None


@dataclass(frozen=True, kw_only=True)
class Terms:
    """What a strategy asks to be judged by.

    Attributes:
        eta: The weight on the mean loss in its mean-CVaR. None leaves it to the run.
        alpha: The tail mass of its CVaR and of its risk forecasts. None leaves it to the run.
        relative: Whether it is judged on its returns less the benchmark's.
        objective: What `Allocation.objective` measures, if the backtest may rely on it. A
            ``mean_cvar`` is reported as a certificate.
    """

    eta: float | None = None
    alpha: float | None = None
    relative: bool = False
    objective: Literal["mean_cvar", "variance"] | None = None

    def __post_init__(self) -> None:
        if self.eta is not None and not 0 <= self.eta <= 1:
            raise InputError(f"eta must be between 0 and 1, not {self.eta!r}.")
        if self.alpha is not None and not 0 < self.alpha <= 1:
            raise InputError(f"alpha must be above 0 and at most 1, not {self.alpha!r}.")


@dataclass(frozen=True, eq=False)
class WorstCase:
    """The distribution in a strategy's ambiguity set under which some weights fare worst.

    Attributes:
        scenarios: A row of returns per scenario, indexed by the sample that it was moved from.
        probabilities: The probability of each scenario, in order.
        weights: The portfolio that it is the worst case of. A benchmark is last, at -1.
        distance: The least radius whose set holds it, which is at most epsilon. None if the set
            has no radius, or does not show that.
        value: The mean-CVaR of the weights under this distribution.
        certificate: The supremum of the mean-CVaR over the set, before any costs.
        attained: False if the value falls short of the certificate, which it then only approaches.
        interest: What the portfolio's cash earns in every scenario. The losses, the value and the
            certificate are net of it.
    """

    scenarios: pd.DataFrame
    probabilities: np.ndarray
    weights: pd.Series
    distance: float | None
    value: float
    certificate: float
    attained: bool
    interest: float = 0.0

    @property
    def losses(self) -> np.ndarray:
        """The portfolio's loss in each scenario."""
        return -self.scenarios.to_numpy() @ self.weights.to_numpy() - self.interest


class Unused(str):
    """A caution that says that a parameter has no effect."""


class Prepared(NamedTuple):
    """A strategy that is ready for a backtest, and what the user should be told about it.

    Attributes:
        strategy: The strategy to backtest, with whatever depends on the backtest settled.
        cautions: The warnings to give the user.
    """

    strategy: Strategy
    cautions: Sequence[str] = ()


class Strategy(Configured):
    """A rule that turns a window of returns into weights.

    A subclass sets ``name``, declares its parameters as annotated attributes and implements
    `allocate`. Instances are frozen, so dates can be solved in any order and on any machine.

    Attributes:
        name: The name that a subclass is registered under, for ``--strategy`` and `create`.
        takes_forecasts: Whether it uses the user's forecasts, so that a run shows what they add.
        waits_for_window: Whether an asset needs a full window to be offered. If not, the strategy
            is offered every asset that trades, with one bar of returns.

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
    takes_forecasts: ClassVar[bool] = False
    waits_for_window: ClassVar[bool] = True
    _checks_raise: ClassVar[bool] = False  # whether a broken fact of its certificate is an error
    _hooks_called: ClassVar[tuple[str, ...]] = ()  # those that the built-in allocate leads to
    label: str = parameter("", "the strategy's name in the output (default: its registered name)")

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

        To be given the `Context` too, add a parameter named ``context``.

        Args:
            returns: Net returns up to the decision, of the assets investable that day.
            held: The drifted weights of the same assets. All zero before the first purchase.

        Returns:
            The weights by asset, or an `Allocation` that also says how they were reached.
        """
        raise InputError(f"{type(self).__name__} must define allocate(self, returns, held=None).")

    def check(self, windows: Iterable[pd.DataFrame]) -> None:
        """Raise `InputError` if a backtest is bound to fail. It must be quick.

        Args:
            windows: The window of returns of each decision in the backtest.
        """

    def twin(self) -> Strategy | None:
        """Return the sample-based strategy that this one is judged against, if it is robust."""
        return None

    # The hooks below have two-word names, so as to leave the obvious ones to plug-ins.

    def judged_by(self) -> Terms:
        """Return the terms of its figures and verdicts.

        By default a strategy with a valid ``eta`` and ``alpha`` is taken to minimise that
        mean-CVaR, and any other leaves both to the run.
        """
        if {"eta", "alpha"} <= self.parameters.keys():
            with contextlib.suppress(InputError, TypeError, ValueError):
                values = vars(self)
                return Terms(
                    eta=float(values["eta"]), alpha=float(values["alpha"]), objective="mean_cvar"
                )
        return Terms()

    def judged_against(self) -> dict[str, Strategy]:
        """Return its baselines besides the twin and 1/N, each under the name that reports give it.

        The names ``plain`` and ``min_variance`` stand for plain SAA and minimum variance.
        """
        return {}

    def account_limits(self) -> Limits:
        """Return the limits that each of its trades is checked against."""
        return Limits()

    def prepared_for(self, windows: Sequence[pd.DataFrame], context: Context) -> Prepared:
        """Settle whatever depends on the backtest. It is called once, before the backtest.

        Args:
            windows: The window of returns of each decision in the backtest.
            context: What is known of the market. `Context.of_window` gives each decision's own.

        Returns:
            The strategy to backtest, and any warnings for the user.
        """
        return Prepared(self)

    def scenarios_for(self, returns: pd.DataFrame, context: Context | None = None) -> pd.DataFrame:
        """Return the next bar's returns as it expects them, a row per scenario.

        If the strategy is relative, the benchmark is the last column.

        Args:
            returns: The window of net returns up to the decision, with a column per investable
                asset.
            context: What else is known of the market and the account at the decision.
        """
        return returns

    def worst_case_of(
        self,
        allocation: Allocation,
        returns: pd.DataFrame,
        held: pd.Series | None,
        context: Context,
    ) -> WorstCase | None:
        """Return the distribution under which an allocation fares worst, or None without a set.

        Args:
            allocation: What `allocate` returned.
            returns: The window of net returns up to the decision, with a column per investable
                asset.
            held: The account's drifted weights in the window's assets, or None if they are not
                known.
            context: What else is known of the market and the account at the decision.
        """
        return None

    def _deciding_methods(self) -> list[Callable[..., Any]]:
        """The methods that a decision may run, and that a plug-in may have written."""
        return [self.allocate]


def is_for_weights(worst: WorstCase, allocation: Allocation) -> bool:
    """Whether a worst case is that of an allocation's weights. It may end with a benchmark's."""
    weights = allocation.weights.to_numpy()
    return bool(np.abs(worst.weights.to_numpy()[: len(weights)] - weights).max() < SAME_WEIGHTS)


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
