"""What a backtest produced."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd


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
class Result:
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

    @cached_property
    def returns(self) -> pd.DataFrame:
        """Net returns by date, one column per label."""
        return pd.DataFrame({label: track.returns for label, track in self.tracks.items()})

    @cached_property
    def metrics(self) -> pd.DataFrame:
        """A row per label: CAGR, volatility, Sharpe ratio, drawdown, CVaR, turnover and more."""
        from backtest.statistics.metrics import metrics_table

        return metrics_table(self)

    @cached_property
    def comparisons(self) -> pd.DataFrame:
        """Each strategy less its SAA twin and less 1/N, with intervals, p-values and verdicts."""
        from backtest.statistics.comparisons import comparisons_table

        return comparisons_table(self)

    @property
    def periods_per_year(self) -> float:
        return float(self.data["periods_per_year"])

    @property
    def eta(self) -> float:
        """The weight on the mean in the reported objective: the first strategy's that has one."""
        return objective_of(self)[0]

    @property
    def alpha(self) -> float:
        """The tail mass of the reported CVaR: the first strategy's that has one."""
        return objective_of(self)[1]

    def save(self, folder: str | Path, *, tearsheets: bool = True, jobs: int | None = None) -> Path:
        """Write the run's tables and reports to a new or empty folder, and return its path."""
        from backtest.storage.runs import save

        return save(self, folder, tearsheets=tearsheets, jobs=jobs)


def is_mean_cvar(track: Track) -> bool:
    """Whether its objective is a mean-CVaR, with an ``eta`` and an ``alpha``."""
    return {"eta", "alpha"} <= track.parameters.keys()


def objective_of(result: Result, label: str | None = None) -> tuple[float, float]:
    """The ``eta`` and ``alpha`` that a strategy is judged by: its own, or else the run's."""
    own = [] if label is None else [result.tracks[label]]
    for track in filter(is_mean_cvar, (*own, *result.tracks.values())):
        return float(track.parameters["eta"]), float(track.parameters["alpha"])
    return 0.5, 0.05
