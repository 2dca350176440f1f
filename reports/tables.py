"""The finished tables that each page takes."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import Any

import pandas as pd


@dataclass(frozen=True, eq=False)
class StrategyTables:
    """One strategy of a run. Its series are by the date of a decision or a trade."""

    parameters: Mapping[str, Any]
    twin: str | None
    weights: pd.DataFrame
    radius: pd.Series
    certificates: pd.DataFrame  # the columns certificate and realised
    solving: Mapping[str, float]
    effective_assets: pd.Series
    turnover: pd.Series
    costs: pd.Series
    judged: bool  # false for a baseline
    forecasts: pd.DataFrame  # by bar: the next bar's var and cvar, the loss, and any breach


@dataclass(frozen=True, eq=False)
class SkillTables:
    """How well the user's forecasts ranked the returns that followed."""

    by_decision: pd.Series
    mean: float
    low: float
    high: float
    stated: float | None


@dataclass(frozen=True, eq=False)
class Breakdown:
    """A figure of each strategy, split among the assets, cash and costs. Groups may overlap."""

    assets: pd.DataFrame  # a column per strategy
    groups: pd.DataFrame
    cash: pd.Series
    costs: pd.Series


@dataclass(frozen=True, eq=False)
class Choices:
    """How a run was set up."""

    models: Mapping[str, str]  # by label, the strategy's name
    parameters: Mapping[str, Mapping[str, Any]]  # by label, those that are not at their defaults
    settings: Mapping[str, Any]
    changed_settings: Mapping[str, Any]  # those that are not at their defaults


@dataclass(frozen=True, eq=False)
class RunTables:
    """A run. Its tables by date have a column per strategy, and then the benchmark's."""

    strategies: Mapping[str, StrategyTables]
    equal_weight: str | None
    market: str | None  # whose falls are the episodes
    terms: pd.DataFrame  # the eta and alpha of each row of the metrics
    metrics: pd.DataFrame
    verdicts: pd.DataFrame
    value: pd.DataFrame
    drawdown: pd.DataFrame
    rolling_bars: int
    rolling_cvar: pd.DataFrame
    tails: Mapping[str, pd.Series]
    episodes: pd.DataFrame
    gains: pd.DataFrame
    skill: SkillTables | None
    relative_drawdown: pd.DataFrame
    forecast_checks: pd.DataFrame
    next_bar_checks: pd.DataFrame
    by_period: pd.DataFrame
    on_example: bool
    breach_rates: pd.DataFrame
    contributions: pd.DataFrame
    group_contributions: pd.DataFrame
    settings: Mapping[str, Any]
    data: Mapping[str, Any]
    warnings: Sequence[str]
    command: str
    versions: Mapping[str, str]
    choices: Choices
    dated: bool = True  # false if the dates are synthetic
    ruins: Mapping[str, str] = field(default_factory=dict)  # by label, the date
    earned: Breakdown | None = None  # of the total return
    lead: Breakdown | None = None  # of the lead in value over the twin


@dataclass(frozen=True, eq=False)
class SweepTables:
    table: pd.DataFrame
    axes: list[str]
    dates: pd.Index | None  # None in sample
    weights: pd.DataFrame | None
    selection: Mapping[str, Any] | None
    capacity: pd.DataFrame | None  # as `Sweep.capacity` describes it
    settings: Mapping[str, Any]
    strategies: Sequence[Mapping[str, Any]]
    data: Mapping[str, Any]
    warnings: Sequence[str]
    command: str


@dataclass(frozen=True, eq=False)
class WorstCaseTables:
    label: str
    date: date
    worst: pd.Series  # by loss, the probability of one at least as large
    sample: pd.Series | None  # None if the folder that it was read from lacks it
    certificate: float
    value: float
    attained: bool
    radius: float | None
    distance: float | None
    support_binds: bool | None
    scenarios: int
    observations: int | None
    warnings: Sequence[str]
    weights: pd.Series
    sample_value: float | None  # the mean-CVaR of the sample, if it is known
    likelier: pd.DataFrame  # by date, most first: the probability and the loss, and the sample's
    moved: pd.DataFrame  # likewise, for the scenarios whose loss grew


@dataclass(frozen=True, eq=False)
class AdviceTables:
    """Today's decision. The amounts of money are None without holdings."""

    label: str
    date: date
    source: str
    age: int
    bar: str
    observations: int
    allocation: Mapping[str, Any]  # status, note, objective, epsilon and support_binds
    positions: pd.DataFrame  # by asset: weight and cvar
    groups: pd.Series
    forecast: Mapping[str, Any]  # var, cvar, alpha, record and note
    next_bar: Mapping[str, Any]  # likewise, but for the note
    equity: float | None
    read: pd.DataFrame | None  # the holdings, by asset: shares, price and value
    read_cash: float | None
    read_notes: Sequence[str]
    orders: pd.DataFrame | None
    cash: float | None
    warnings: Sequence[str]
    currency: str | None = None
    balances: pd.DataFrame | None = None  # the cash, by currency: amount, rate and value


@dataclass(frozen=True, eq=False)
class SummaryTables:
    """A frontier, or replicates."""

    table: pd.DataFrame
    baselines: Mapping[str, Mapping[str, str]]
    settings: Mapping[str, Any]
    strategies: Sequence[Mapping[str, Any]]
    data: Mapping[str, Any]
    warnings: Sequence[str]
    command: str
    terms: Mapping[str, Mapping[str, Any]]
    on_example: bool


@dataclass(frozen=True, eq=False)
class ExperimentTables:
    """An experiment. Its league and its changes are measured against the ``reference``."""

    league: pd.DataFrame
    pooled: pd.DataFrame
    by_dataset: pd.DataFrame  # by data set and strategy: the change, and the test by period
    datasets: pd.DataFrame  # by name: source, span, assets, and whether it is dated
    reference: str
    reason: str  # a phrase that says why it is the reference
    period: str  # of the pooled test; empty if no data set can be pooled
    failed: Sequence[str]  # the names of the data sets that are in none of the tables
    left_out: Mapping[str, str]  # by name, why a data set of the league is not in the pooled test
    on_example: bool
    warnings: Sequence[str]
    command: str
    choices: Mapping[str, Choices]  # by data set
    ruins: Mapping[str, Mapping[str, str]] = field(default_factory=dict)  # by data set and label
    active: Mapping[str, Sequence[str]] = field(default_factory=dict)  # by data set, the labels
