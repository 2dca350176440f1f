"""What the engine produces and storage keeps, as plain data."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd

from backtest.ledger import Ledger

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
# The words with which a decision's note says that its objective is not that of the account.
NOT_TRADED = "nothing was traded"
OF_THE_REST = "the objective is of the part of the account that can be traded"

DEFAULT_ETA = 0.5
DEFAULT_ALPHA = 0.05
AUTOMATIC = "automatic"  # a key of `Track.terms`: the parameters that were given as auto
CLOSING = "closing"  # a key of `RunRecord.data`, if a benchmark showed an unusual close
DAYS_TO_CLOSE = "days_to_close"  # a key of `RunRecord.data`


def _empty(columns: list[str]) -> pd.DataFrame:
    return pd.DataFrame(index=pd.DatetimeIndex([], name="date"), columns=columns, dtype=float)


@dataclass(frozen=True)
class Proposal:
    """A strategy's allocation as plain values. ``weights`` is None if it failed to make one.

    Attributes:
        cautions: A sentence for each input that a built-in model inside the strategy lacked.
        doubts: A sentence for each reason to distrust its certificate.
    """

    weights: list[float] | None
    status: str
    epsilon: float | None = None
    objective: float | None = None
    support_binds: bool | None = None
    method: str = ""
    note: str = ""
    expected_return: float | None = None
    cautions: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Forecast:
    """The next bar's losses, as shares of the account. A loss is positive.

    Attributes:
        var: The loss that is exceeded with probability ``alpha``.
        cvar: The mean loss on the bars whose loss exceeds the VaR.
        alpha: The tail mass of the VaR and the CVaR, such as 0.05.
        record: The number of out-of-sample bars that the forecast was calibrated on.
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
        diagnostics: By ``date`` of the decision: ``status`` (``optimal``, ``unproven`` when a
            search chose the assets, ``fallback`` when
            another solver took over or a radius rule or a limit gave way, ``failed`` when the
            strategy gave no weights),
            ``epsilon``, ``objective`` (the certificate, per bar), ``support_binds``,
            ``method``, ``assets``, ``observations`` and ``note``. ``epsilon``, ``objective``
            and ``support_binds`` (a nullable boolean) are missing where they do not apply.
        forecasts: By ``date`` of the decision, the one-bar ``var`` and ``cvar`` of the account
            from its trade to the next. Empty for a run that was stored without them.
        contributions: By asset, its part of the realised CVaR. Cash and costs make up the rest.
        borrowing: By ``date``, what shorts cost, as a share of the account.
        baselines: The labels of its other baselines: ``plain`` SAA, ``min_variance`` on the same
            covariance, ``equal_weight``, and ``no_forecasts``: itself without the user's.
        terms: What it is judged by: the ``eta`` and ``alpha`` of its mean-CVaR, whether it is
            ``relative`` to the benchmark, what its ``objective`` measures, the ``lag`` of its
            trades, the date of its ``first_trade``, and the ``periods_per_year`` of its calendar.
            In a comparison, ``closed`` marks an account that was ruined before the shared dates,
            and ``ruined`` is the date of that ruin.
        risk_free: What its cash earned on each bar.
        benchmark: The returns of its benchmark, if its run had one.
        next_bar: By the ``date`` of the bar that is forecast, the ``var`` and ``cvar`` of the
            account as it stood at the close before. Empty for a run that was stored without them.
        undone: With ``max_participation``, a row for each order that fell short: ``date``,
            ``asset``, and the ``value`` and ``weight`` that were not traded, as in ``trades``.
        standing: By the ``date`` of each bar, the forecast for the holding period that stood,
            scaled as the risk band scaled the account. None if ``forecasts`` says it all.
        ledger: The compact record behind `holdings` and `attribution`.
        is_plug_in: Whether its class is the user's. Such a class may inherit the name of a built-in
            strategy. It is False for a run that was stored without it.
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
    next_bar: pd.DataFrame = field(default_factory=lambda: _empty(["var", "cvar"]))
    undone: pd.DataFrame | None = None
    standing: pd.DataFrame | None = None
    ledger: Ledger | None = field(default=None, repr=False)
    is_plug_in: bool = False

    @property
    def holdings(self) -> pd.DataFrame | None:
        """Each asset's weight at every close, after that close's trades. The rest is cash.

        The first row is the close before the first return. An asset that was never held has no
        column. This is None for a run that was stored without it.
        """
        return None if self.ledger is None else self.ledger.holdings

    @property
    def attribution(self) -> pd.DataFrame | None:
        """Each asset's part of each bar's return. A row adds up to that bar's net return.

        The columns are those of `holdings`, and then ``cash`` (its interest) and ``costs`` (of
        trades and shorts). If an asset has one of those names, it keeps it, and the account's
        column is ``(cash)`` or ``(costs)``. This is None for a run that was stored without it.
        """
        return None if self.ledger is None else self.ledger.attribution


def is_model(track: Track, name: str) -> bool:
    """Whether a track is of the built-in strategy with this name, and of no plug-in built on it."""
    return track.strategy == name and not track.is_plug_in


@dataclass(frozen=True, eq=False)
class RunRecord:
    """What is stored of a run. Its subclass `backtest.Result` describes each field."""

    tracks: dict[str, Track]
    risk_free: pd.Series
    benchmark: pd.Series | None
    settings: dict[str, Any]
    data: dict[str, Any]
    warnings: tuple[str, ...] = ()
    command: str = ""
    versions: dict[str, str] = field(default_factory=dict)
    skill: pd.DataFrame | None = None

    def __post_init__(self) -> None:
        tracks = {label: _completed(track, self) for label, track in self.tracks.items()}
        object.__setattr__(self, "tracks", tracks)


def _completed(track: Track, run: RunRecord) -> Track:
    """The track, with whatever terms it leaves to its run. Stored folders may leave them all."""
    has_objective = {"eta", "alpha"} <= track.parameters.keys()
    sources = [track.parameters, run.settings, *(each.parameters for each in run.tracks.values())]
    source = next((each for each in sources if {"eta", "alpha"} <= each.keys()), {})
    lag = run.settings.get("lag")
    implied = {
        "eta": source.get("eta", DEFAULT_ETA),
        "alpha": source.get("alpha", DEFAULT_ALPHA),
        "lag": lag if isinstance(lag, int) else 0,
        "relative": False,
        "objective": "mean_cvar" if has_objective else None,
        "first_trade": f"{track.trades['date'].min():%Y-%m-%d}" if len(track.trades) else None,
        "periods_per_year": run.data["periods_per_year"],
    }
    track = replace(track, terms=implied | track.terms)
    if track.risk_free is None:
        track = replace(track, risk_free=run.risk_free, benchmark=run.benchmark)
    if track.baselines is None:
        equal = [label for label, each in run.tracks.items() if is_model(each, "equal_weight")]
        is_baseline = track.label in {*equal[:1], *(each.twin for each in run.tracks.values())}
        baselines = {"equal_weight": equal[0]} if equal and not is_baseline else {}
        track = replace(track, baselines=baselines)
    return track


@dataclass(frozen=True, eq=False)
class SweepRecord:
    """What is stored of a sweep. Its subclass `backtest.Sweep` describes each field."""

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
    """One table that sums up many backtests. `backtest.Frontier` describes each field."""

    table: pd.DataFrame
    baselines: dict[str, dict[str, str]]
    settings: dict[str, Any]
    strategies: list[dict[str, Any]]
    data: dict[str, Any]
    warnings: tuple[str, ...]
    command: str
    terms: dict[str, dict[str, Any]] = field(default_factory=dict)
