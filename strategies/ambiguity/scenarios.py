"""Scenario models: the distribution that a model optimises on, and a ball is centred on."""

from __future__ import annotations

from typing import Any, ClassVar

import numpy as np
import pandas as pd

from strategies.contract.context import Context
from strategies.contract.registry import Registry
from strategies.contract.relay import offering
from strategies.contract.strategy import samples_of
from strategies.errors import InputError
from strategies.parameters import Configured, parameter

SCENARIO_MODELS: Registry[ScenarioModel] = Registry("scenario model")

VARIANCE_HALF_LIFE = 1 / 12  # of the window
CORRELATION_HALF_LIFE = 1 / 2


class ScenarioModel(Configured):
    """Turns a window into equally likely returns of the next bar.

    A subclass sets ``name`` and defines `generate`. This one doubts every mean return:

    >>> import data_loaders, strategies
    >>> class Demeaned(ScenarioModel):
    ...     name = "demeaned"
    ...
    ...     def generate(self, returns):
    ...         return returns - returns.mean()
    >>> window = data_loaders.example().prices.pct_change().tail(252)
    >>> found = strategies.create("saa", scenarios="demeaned").allocate(window)
    >>> abs(found.expected_return) < 1e-12
    True

    Attributes:
        name: The name that a subclass is registered under, for the option ``scenarios``.
    """

    name: ClassVar[str] = ""

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        SCENARIO_MODELS.add(cls)

    def generate(self, returns: pd.DataFrame) -> pd.DataFrame:
        """Return a row per scenario, as many as are wanted, with the window's columns.

        To be given the `Context` too, add a parameter named ``context``.

        Args:
            returns: The window of net returns up to the decision, with a column per investable
                asset.
        """
        raise InputError(f"{type(self).__name__} must define generate(self, returns).")

    def relevance(self, rows: int) -> np.ndarray:
        """Return how much each scenario counts in the correlations of ``shrinkage=correlation``.

        Args:
            rows: The number of scenarios.
        """
        return np.ones(rows)


class Historical(ScenarioModel):
    """The scenario model that takes the window's returns as they are."""

    name = "historical"

    def generate(self, returns: pd.DataFrame) -> pd.DataFrame:
        return returns


class Filtered(ScenarioModel):
    """Filtered historical simulation: each return, rescaled to its asset's volatility today."""

    name = "filtered"
    half_life: float = parameter(
        VARIANCE_HALF_LIFE,
        "half-life of the moving variance, as a share of the window",
        at_least=0.01,
    )

    def generate(self, returns: pd.DataFrame) -> pd.DataFrame:
        scenarios = filtered(returns.to_numpy(dtype=float), self.half_life)
        return pd.DataFrame(scenarios, returns.index, returns.columns, copy=False)

    def relevance(self, rows: int) -> np.ndarray:
        return 2 ** (np.arange(rows) / (CORRELATION_HALF_LIFE * rows))


def filtered(samples: np.ndarray, half_life: float = VARIANCE_HALF_LIFE) -> np.ndarray:
    """The samples with their mean kept, and their deviations at the next bar's volatility.

    A bar's variance is half the window's, and half an exponentially weighted mean of the squares
    before it. The first half keeps a stale or halted asset from looking riskless.
    """
    mean = samples.mean(axis=0)
    shocks = np.subtract(samples, mean, order="F")  # each asset's bars lie together in memory
    volatility = _volatilities(shocks, half_life)
    np.divide(shocks, volatility[:-1], out=shocks, where=volatility[0] > 0)
    shocks -= shocks.mean(axis=0)
    shocks *= volatility[-1]
    shocks += mean
    return shocks


def _volatilities(deviations: np.ndarray, half_life: float) -> np.ndarray:
    """Return each asset's volatility on each bar, and on the next. The work is done in place."""
    bars, assets = deviations.shape
    decay = 0.5 ** (1 / (half_life * bars))
    ages = decay ** np.arange(bars + 1)[:, None]
    variance = np.empty((bars + 1, assets), order="F")
    squares = np.square(deviations, out=variance[1:])
    usual = squares.mean(axis=0)
    squares *= 1 - decay
    squares /= ages[1:]
    variance[0] = usual
    np.cumsum(variance, axis=0, out=variance)
    variance *= ages / 2
    variance += usual / 2
    return np.sqrt(variance, out=variance)


def in_order_of(returns: pd.DataFrame, scenarios: Any, has_benchmark: bool) -> Any:
    """Return a plug-in's scenarios with the window's assets first, and in their order."""
    assets = returns.columns
    if (
        isinstance(scenarios, pd.DataFrame)
        and not has_benchmark
        and assets.equals(scenarios.columns)
    ):
        return scenarios
    if np.shape(scenarios)[1:] != (len(assets) + has_benchmark,):
        last = ", and a last one for the benchmark" if has_benchmark else ""
        raise InputError(
            f"scenarios_for must return a column for each of the {len(assets)} assets{last}. "
            "Start from super().scenarios_for(returns, context)."
        )
    names = getattr(scenarios, "columns", assets)
    is_positional = isinstance(names, pd.RangeIndex) or names[: len(assets)].equals(assets)
    if is_positional or not names.is_unique or not assets.isin(names).all():
        return scenarios
    return scenarios[[*assets, *names.difference(assets)]]


def generated(model: ScenarioModel, returns: pd.DataFrame, context: Context) -> pd.DataFrame:
    """The model's scenarios, checked."""
    samples_of(returns)
    if type(model) in (Historical, Filtered):
        return model.generate(returns)
    scenarios = offering(model.generate, returns.copy(), context=context)
    name = type(model).__name__
    if not isinstance(scenarios, pd.DataFrame):
        raise InputError(
            f"{name}.generate returned a {type(scenarios).__name__}. Return a DataFrame, such as "
            "pd.DataFrame(values, columns=returns.columns)."
        )
    if scenarios.shape[1] != returns.shape[1] or set(scenarios) != set(returns):
        raise InputError(f"{name}.generate must return each column of returns once, and no other.")
    try:
        samples_of(scenarios)
    except InputError as error:
        raise InputError(f"The scenarios of {name} cannot be used. {error}") from None
    return scenarios[returns.columns]


def recentred(scenarios: pd.DataFrame, means: pd.Series | None) -> pd.DataFrame:
    """The scenarios with their deviations kept, around these means. Other columns keep theirs."""
    if means is None:
        return scenarios
    samples = scenarios.to_numpy(dtype=float)
    shifts = means.reindex(scenarios.columns).to_numpy() - samples.mean(axis=0)
    return pd.DataFrame(samples + np.nan_to_num(shifts), scenarios.index, scenarios.columns)
