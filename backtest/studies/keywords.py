"""The keyword arguments of the public functions, for editors and type checkers.

Written by `python -m tools.generate` from the declared options. Change those, not this.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from datetime import date
from pathlib import Path
from typing import Literal, TypedDict

import pandas as pd

from backtest.accounts import Holdings
from data_loaders import Market
from strategies import Group, RadiusRule, ScenarioModel, Strategy


class StudyOptions(TypedDict, total=False):
    returns: pd.DataFrame | str | Path | Sequence[str | Path] | None
    """Returns in place of prices, from a file or a folder."""
    tickers: str | Sequence[str] | None
    """Yahoo tickers whose prices to download, such as AAPL,MSFT."""
    universe: Literal["paper_us", "paper_cn"] | None
    """Download the paper's US or Chinese stocks from Yahoo."""
    refresh: bool
    """Download from Yahoo again, in place of using the cache."""
    assets: str | Sequence[str | int] | None
    """Keep only the assets that are named, such as A,B."""
    resample: Literal["weekly", "monthly"] | None
    """Turn the prices into weekly or monthly bars."""
    benchmark_units: Literal["fraction", "percent", "gross", "log", "log_percent", "price"] | None
    """What the benchmark's numbers are: price levels, or returns per bar written as in ``units``."""
    risk_free_units: Literal["annual_percent", "annual_fraction", "percent", "fraction"] | None
    """What the numbers of a risk-free series are: quoted annual yields, or returns per bar."""
    currency: str | None
    """The account's currency, such as USD, to which all prices are converted."""
    currencies: Mapping[str, str] | pd.Series | str | Path | None
    """Each asset's and the benchmark's currency: a file, or A=EUR,B=GBp (default: the account's)."""
    fx: pd.DataFrame | pd.Series | str | Path | None
    """Dated table of exchange rates, as pairs such as EURUSD."""
    fx_base: str | None
    """The currency for one unit of which bare codes in ``fx`` are quoted: EUR for the ECB's file."""
    units: Literal["fraction", "percent", "gross", "log", "log_percent", "price"] | None
    """How a gain of 1 percent is written: 0.01, 1, 1.01, or as a log return; or price, for prices so low that they look like returns."""
    bar: Literal["daily", "weekly", "monthly", "quarterly", "yearly"] | None
    """The bar length of a table that has no dates."""
    date_order: Literal["dmy", "mdy", "ymd"] | None
    """The order of day, month and year in dates such as 01/02/03."""
    decimal: Literal["point", "comma"] | None
    """The decimal mark in numbers such as 1,234."""
    encoding: str | None
    """The encoding of a text file, such as gbk or cp1252."""
    column: str | None
    """The field to read where each asset has several, such as Close."""
    date_column: str | None
    """The column that holds the dates."""
    asset_column: str | None
    """The column that names the asset in each row of a long table."""
    sheet: str | None
    """The sheet to read from a workbook."""
    table: int | None
    """The table to read from a file that holds several, counted from 1."""
    plugin: str | Path | Sequence[str | Path] | None
    """Python file of your own strategy classes."""
    epsilon: Literal["auto"] | float | None
    """Radius of the ambiguity set; auto applies ``rule`` to each window."""
    rule: RadiusRule | str | None
    """How the radius is picked when ``epsilon`` is auto: shrunk, kfold, holdout, bootstrap, closed_form or penalty; a rule's own parameters follow a colon, as in kfold:folds=3."""
    norm: Literal["1", "2", "inf", "mahalanobis"] | None
    """Ground norm of the Wasserstein distance (2 for wdro_ellipsoid)."""
    method: Literal["auto", "theorem1"] | None
    """How to solve; theorem1 is slow, since it forgoes the exact shortcuts and proves the choice of assets under ``max_assets`` and ``min_position``."""
    eta: float | None
    """Weight on the mean loss in mean-CVaR: 1 is risk-neutral, 0 is pure CVaR."""
    alpha: float | None
    """Tail mass of CVaR: 0.05, not 0.95."""
    trade_cost: Literal["auto"] | float | None
    """Charge in the objective per unit traded, per bar; auto spreads ``cost_bps`` and ``impact`` over the holding period."""
    frontier_share: float | None
    """Floor on the mean return, from the optimum's own (0) to the highest possible (1)."""
    scenarios: ScenarioModel | str | None
    """The returns that the model is centred on: historical, or filtered to today's volatility."""
    relative: bool | None
    """Measure the loss against ``benchmark``."""
    shrinkage: Literal["ledoit_wolf", "correlation", "none"] | None
    """How the covariance is shrunk, in the strategies and the Mahalanobis norm that use one; correlation keeps each asset's variance."""
    size: Literal["auto"] | float | None
    """Size of the support, the set that returns may lie in; auto is 1.5 times the smallest that holds the window."""
    center: Literal["mean"] | float | Mapping[str, float] | None
    """Centre of the support, the set that returns may lie in; -1 gives the paper's sets."""
    scale: Literal["std"] | float | Mapping[str, float] | None
    """Per-asset scale of the support, the set that returns may lie in; std is the window's volatility."""
    min_weight: float | Mapping[str, float] | pd.Series | None
    """Least weight of each asset; below 0 allows shorts."""
    max_weight: float | Mapping[str, float] | pd.Series | None
    """Greatest weight of each asset."""
    bounds: pd.DataFrame | Mapping[str, Mapping[str, float]] | str | Path | None
    """Table of asset, min and max, for assets with bounds of their own."""
    groups: Sequence[Group] | str | Path | None
    """Limits on the total weight of groups of assets, such as sectors."""
    max_turnover: float | None
    """Cap on buys plus sells at a rebalance, as a share of the portfolio."""
    max_gross: float | None
    """Cap on the sum of absolute weights: 1.6 for 130/30."""
    net: float | None
    """Sum of the weights; the rest is cash."""
    min_return: float | None
    """Floor on the scenarios' mean return per bar."""
    max_assets: int | None
    """Cap on the number of holdings."""
    min_position: float | None
    """Least absolute weight of anything held."""
    time_limit: float | None
    """Seconds per decision, after which the method theorem1 takes its best choice of assets so far."""
    start: date | str | None
    """First out-of-sample date; earlier data feeds the window."""
    end: date | str | None
    """Last date of the backtest, inclusive."""
    window: int | None
    """Number of past returns that each decision is fitted to (default: 252 daily, 104 weekly, 120 monthly)."""
    expanding: bool
    """Fit each decision to all the history before it; ``window`` is then the least length."""
    rebalance: Literal["daily", "weekly", "monthly", "quarterly", "yearly", "never"] | int
    """How often to decide: at the end of each calendar period, only once (never), or every N bars."""
    lag: int | None
    """Bars from a decision to its trade (default: 1 on daily bars, else 0)."""
    cost_bps: float
    """Cost per unit of value traded, in basis points."""
    borrow_bps: float
    """Cost of a short per year, in basis points of its value."""
    costs: pd.DataFrame | pd.Series | Mapping[str, float] | str | Path | None
    """Table of cost_bps and borrow_bps by asset, which replace ``cost_bps`` and ``borrow_bps`` for the assets in it."""
    band: float
    """Least turnover that is worth a rebalance, as a share of the portfolio; a breached limit is traded anyway."""
    risk_target: float | None
    """Cap on the forecast CVaR per bar, which is met by keeping cash."""
    risk_band: float | None
    """Share by which the scale that ``risk_target`` calls for must move before the account is rescaled between decisions."""
    risk_free: float | pd.Series | str | Path
    """What cash earns: an annual rate such as 0.03, or a COLUMN, FILE or FILE:COLUMN."""
    benchmark: pd.Series | str | int | Path | None
    """The benchmark to compare with: a COLUMN, FILE, FILE:COLUMN or Yahoo ticker."""
    delist_after: int | None
    """Bars without a price until a holding counts as delisted and goes to cash (default: 63 daily, 13 weekly, 3 monthly)."""
    delisting_return: float
    """Return booked on a holding that is delisted, such as -0.3."""
    capital: float
    """The money that the account starts with."""
    impact: float
    """Strength of market impact, usually about 1: a trade costs impact * volatility * |trade|^1.5 / sqrt(volume)."""
    max_participation: float | None
    """Cap on each trade, as a share of the asset's recent volume per bar."""
    volumes: pd.DataFrame | str | Path | None
    """Dated table of traded volumes (default: the volumes beside the prices)."""
    volume_units: Literal["shares", "money"]
    """What the traded volumes count."""
    expected_returns: pd.DataFrame | str | Path | None
    """Dated table of forecast returns, which replace the mean of the scenarios."""
    expected_returns_units: Literal["fraction", "percent", "annual_fraction", "annual_percent"]
    """How ``expected_returns`` is written: per bar or per year, as a fraction or in percent."""
    signal: pd.DataFrame | str | Path | None
    """Dated table of scores, which ``skill`` turns into forecasts."""
    skill: float | None
    """Correlation of the scores in ``signal`` with the returns until the next decision, such as 0.05."""
    members: pd.DataFrame | str | Path | None
    """Which assets may be held when: spells of membership, or a dated table."""
    weights: pd.DataFrame | pd.Series | Mapping[str, float] | str | Path | None
    """Your own weights, to backtest as the strategy `weights`: a file, or A=0.6,B=0.4."""
    data: Mapping[str, pd.DataFrame | pd.Series | str | Path] | None
    """A dated table for a plug-in to read, as NAME=FILE."""
    max_age: int | None
    """Days for which a forecast or a score stands (default: 100, on bars up to a month)."""
    config: str | Path | None
    """TOML file of options; an option that is given directly overrides the file's."""
    figures: Literal["pdf", "svg", "png"] | None
    """Also save each chart of the report under figures/, legible in grey."""


class WorkOptions(StudyOptions, total=False):
    strategy: Strategy | str | Sequence[Strategy | str] | None
    """A strategy as NAME[:key=value,...], whose keys override the options of the same names."""
    out: str | Path | None
    """A new or empty folder for the results (default: a new one under runs/ on the command line, and none in Python)."""
    resume: bool
    """Finish the interrupted work in ``out``."""
    jobs: int | None
    """Most worker processes to start (default: one per core)."""
    scheduler: str | None
    """Address of a Dask scheduler to send the work to."""
    baselines: bool
    """Add each strategy's baselines: its SAA twin, 1/N and so on."""
    tearsheets: bool
    """Write a quantstats tearsheet per strategy."""
    progress: bool
    """Show a progress bar."""
    command: str | None
    """The command to record as reproducing the results."""


class RunOptions(WorkOptions, total=False):
    against: str | Sequence[str] | None
    """A rival to test every other strategy against: a label, or a strategy's name."""


class SolveOptions(StudyOptions, total=False):
    holdings: Holdings | str | Path | None
    """What the account holds, as shares or values and cash, from which the orders are worked out."""
    holdings_columns: Mapping[str, str | int] | str | None
    """Which column of ``holdings`` is the asset, shares, value, price, currency or side, as in asset=HEADING; #3 is column 3."""
    cash: float | Mapping[str, float] | str | None
    """All the account's cash, in place of the cash in ``holdings``: a number, or with ``currency`` amounts such as USD=1000,EUR=500."""
    ignore: str | Sequence[str | int] | None
    """Assets to leave out of ``holdings``, as A,B, or rows as 'row 12'."""
    lot: float
    """Number of shares that each order is a multiple of, such as 100 or 0.001."""
    orders: str | Path | None
    """A new CSV file to write the orders to."""
    worst_case: str | Path | None
    """Folder for the worst-case distribution and its chart."""
    json: bool
    """Make the command line print JSON in place of text."""


class SweepOptions(WorkOptions, total=False):
    in_sample: bool
    """Solve only the last window, as in the paper's figures."""
    one_at_a_time: bool
    """Vary each axis of the grid alone, not every combination."""


class FrontierOptions(WorkOptions, total=False):
    points: int
    """Number of portfolios on the frontier."""


class ReplicateOptions(WorkOptions, total=False):
    replicates: int
    """Number of runs, each on random assets and a random span."""
    sample_assets: int | None
    """Number of assets in each replicate (default: half of the assets)."""
    sample_years: float | None
    """Years out of sample in each replicate (default: 5, or half of what there is)."""
    seed: int
    """Seed of the random draws of assets and spans."""


class ExperimentOptions(WorkOptions, total=False):
    prices: pd.DataFrame | Market | str | Path | Sequence[str | Path] | None
    """Adjusted prices, from a file or a folder."""
    against: str | Sequence[str] | None
    """A rival to test every other strategy against: a label, or a strategy's name."""
