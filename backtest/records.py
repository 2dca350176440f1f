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
            solve, the holdings that were kept.
        trades: A row per order: ``date``, ``asset``, ``shares``, ``price``, ``value`` (negative
            for a sale), ``cost``, ``weight`` (value over the portfolio's value before the
            trade) and ``reason`` (``rebalance`` or ``delisting``).
        diagnostics: By ``date`` of the decision: ``status`` (``optimal``, ``fallback`` when
            another solver took over or the radius rule settled for less, ``failed`` when the
            holdings were kept),
            ``epsilon``, ``objective`` (the certificate, per bar), ``support_binds``,
            ``method``, ``assets``, ``observations`` and ``note``. ``epsilon``, ``objective``
            and ``support_binds`` (a nullable boolean) are missing where they do not apply.
    """

    label: str
    strategy: str
    parameters: dict[str, Any]
    twin: str | None
    returns: pd.Series
    weights: pd.DataFrame
    trades: pd.DataFrame
    diagnostics: pd.DataFrame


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
