"""What a strategy may see of a backtest, beyond its window and its holdings."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import pandas as pd

from strategies.costs import Costs


@dataclass(frozen=True, eq=False, kw_only=True)
class Context:
    """The market and the account at one decision. Nothing in it is from after that date.

    A strategy is given it if its `allocate` has a parameter named ``context``. It is the same in
    `backtest.run` and in `backtest.solve`.

    Attributes:
        benchmark: The benchmark's returns on the window's dates, if there is one.
        risk_free: What cash is expected to earn over the next bar.
        costs: The costs of trading and of shorts, for the window's assets. Their amounts are
            weights.
        holding_period: The usual number of bars until the next decision.
        periods_per_year: The number of bars in a year.
        expected_returns: The user's forecast of the mean return per bar, for those assets that
            have one. None if there is none at this date.
        given_weights: The weights that ``--weights`` gives for this date, without the zeros.
        data: Each dated table by its name, with its rows up to the date of the decision.
        frozen: The holdings that cannot be traded now, as weights of the whole account. Only a
            strategy that needs its holdings, or has limits, is told of them.
        started: Whether the account has made its first purchase. Only a strategy that needs its
            holdings, or has limits, is told.
        proceeds: What the account gets for the holdings that have left the index, in the units of
            ``held``. Only a strategy that needs its holdings, or has limits, is told.
        nearest: Whether a model should come as near as it can to limits that cannot be met.
            Otherwise it raises an error.

    >>> import data_loaders, strategies
    >>> window = data_loaders.example().prices.pct_change().tail(252)
    >>> context = Context(benchmark=window["KO"].rename("index"))
    >>> strategies.create("saa", relative=True).allocate(window, context=context).weights.idxmax()
    'KO'
    """

    benchmark: pd.Series | None = None
    risk_free: float = 0.0
    costs: Costs | None = None
    holding_period: float = 1.0
    periods_per_year: float = 252.0
    expected_returns: pd.Series | None = None
    given_weights: pd.Series | None = None
    data: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    frozen: Mapping[str, float] = field(default_factory=dict)
    started: bool = False
    proceeds: float = 0.0
    nearest: bool = False
    _of_window: Callable[[pd.DataFrame], Context] | None = field(default=None, repr=False)

    def of_window(self, window: pd.DataFrame) -> Context:
        """Return the context of the decision that will be made on this window.

        This is for `Strategy.check` and `Strategy.prepared_for`, which are shown many windows
        before a backtest. Anywhere else it returns the context itself.

        Args:
            window: The returns of one of the windows that the strategy was shown.
        """
        return self if self._of_window is None else self._of_window(window)
