"""What the engine produces and storage keeps, as plain data."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import pandas as pd

DIAGNOSTICS = {
    "status": "str",
    "epsilon": "float64",
    "objective": "float64",
    "support_binds": "boolean",
    "method": "str",
    "assets": "int64",
    "observations": "int64",
    "note": "str",
}


DEFAULT_ETA, DEFAULT_ALPHA = 0.5, 0.05


def _empty(columns: list[str]) -> pd.DataFrame:
    return pd.DataFrame(index=pd.DatetimeIndex([], name="date"), columns=columns, dtype=float)


@dataclass(frozen=True)
class Decision:
    """An allocation as plain values. ``weights`` is None if the holdings are to be kept."""

    weights: list[float] | None
    status: str
    epsilon: float | None = None
    objective: float | None = None
    support_binds: bool | None = None
    method: str = ""
    note: str = ""
    expected_return: float | None = None


@dataclass(frozen=True)
class Forecast:
    """The next bar's losses, as shares of the account. A loss is positive.

    Attributes:
        var: The loss that is exceeded with probability ``alpha``.
        cvar: The mean loss when it is.
        record: The number of out-of-sample bars that they were calibrated on.
    """

    var: float
    cvar: float
    alpha: float
    record: int


@dataclass(frozen=True, eq=False)
class Track:
    """One strategy's out-of-sample record.

    Attributes:
        label: Its name in the output.
        strategy: The name that it is registered under, such as ``wdro_box``.
        parameters: Its parameters, as JSON values.
        twin: The label of its SAA twin. None if it is not robust or the run holds no twin.
        returns: Net returns by ``date``.
        weights: Targets by ``date`` of the decision, one column per asset. After a failed
            solve or inside the band, the holdings that were kept.
        trades: A row per order: ``date``, ``asset``, ``shares``, ``price``, ``value`` (negative
            for a sale), ``cost``, ``weight`` (value over the portfolio's value before the
            trade) and ``reason`` (``rebalance``, ``delisting`` or ``ruin``).
        diagnostics: By ``date`` of the decision: ``status`` (``optimal``, ``fallback`` when
            another solver took over or a radius rule or a limit gave way, ``failed`` when the
            holdings were kept),
            ``epsilon``, ``objective`` (the certificate, per bar), ``support_binds``,
            ``method``, ``assets``, ``observations`` and ``note``. ``epsilon``, ``objective``
            and ``support_binds`` (a nullable boolean) are missing where they do not apply.
        forecasts: By ``date`` of the decision, the one-bar ``var`` and ``cvar`` of the account
            from its trade to the next. Empty for a run that was stored without them.
        contributions: By asset, its part of the realised CVaR. Cash and costs make up the rest.
        borrowing: By ``date``, what shorts cost, as a share of the account.
        baselines: The labels of its other baselines: ``plain`` SAA, ``min_variance`` on the same
            covariance, and ``equal_weight``. None in a run that was stored without them.
        terms: What it is judged by: ``eta`` and ``alpha``, its own or else its run's, the
            ``lag`` of its trades, and whether it is ``relative`` to the benchmark.
        risk_free, benchmark: Its own run's, in a comparison of runs that differ in them.
    """

    label: str
    strategy: str
    parameters: dict[str, Any]
    twin: str | None
    returns: pd.Series
    weights: pd.DataFrame
    trades: pd.DataFrame
    diagnostics: pd.DataFrame
    forecasts: pd.DataFrame = field(default_factory=lambda: _empty(["var", "cvar"]))
    contributions: pd.Series | None = None
    borrowing: pd.Series | None = None
    baselines: dict[str, str] | None = None
    terms: dict[str, Any] = field(default_factory=dict)
    risk_free: pd.Series | None = None
    benchmark: pd.Series | None = None


@dataclass(frozen=True, eq=False)
class RunRecord:
    """Strategies backtested over the same dates.

    Attributes:
        tracks: Each strategy's record, by label.
        risk_free: What cash earned on each bar.
        benchmark: The returns of the user's benchmark on the same dates, named after it.
        settings: Every setting, as JSON values: ``window``, ``rebalance``, ``cost_bps``, ...
        data: ``source``, ``fingerprint``, ``bar``, ``periods_per_year``, ``assets`` (a count),
            ``first``, ``last`` and ``notes`` of the prices.
        warnings: Whatever the user should know before trusting the figures.
        command: The command that reproduces the run. Empty for a run made from Python.
        versions: The libraries that made it.
    """

    tracks: dict[str, Track]
    risk_free: pd.Series
    benchmark: pd.Series | None
    settings: dict[str, Any]
    data: dict[str, Any]
    warnings: tuple[str, ...] = ()
    command: str = ""
    versions: dict[str, str] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class SweepRecord:
    """The outcome of a sweep.

    Attributes:
        table: A row per grid point: ``strategy``, the axes, then the metrics (in sample,
            ``objective`` and ``support_binds``), ``status`` and ``error``.
        returns: Walk-forward, the net returns of each point that ran, by its row number.
        weights: In sample, the weights of each point, by its row number.
    """

    table: pd.DataFrame
    axes: list[str]
    returns: pd.DataFrame | None
    weights: pd.DataFrame | None
    risk_free: pd.Series | None
    settings: dict[str, Any]
    strategies: list[dict[str, Any]]
    data: dict[str, Any]
    warnings: tuple[str, ...]
    command: str


@dataclass(frozen=True, eq=False)
class Summary:
    """One table that sums up many backtests.

    Attributes:
        baselines: For each strategy that is judged, its baselines' labels by their role.
        settings, data, warnings, command: As in a `RunRecord`.
        strategies: The name and the parameters of each.
    """

    table: pd.DataFrame
    baselines: dict[str, dict[str, str]]
    settings: dict[str, Any]
    strategies: list[dict[str, Any]]
    data: dict[str, Any]
    warnings: tuple[str, ...]
    command: str
