"""The keyword arguments of the public functions, for editors and type checkers.

Written by `python -m tools.write_keywords` from the declared options. Change those, not this.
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
    returns: pd.DataFrame | str | Path | Sequence[str | Path]
    """file or folder of returns (repeatable)"""
    tickers: str | Sequence[str]
    """Yahoo tickers, such as AAPL,MSFT"""
    universe: Literal["paper_us", "paper_cn"] | None
    """the paper's stocks"""
    refresh: bool
    """download again, in place of using the cache"""
    assets: str | Sequence[str | int]
    """keep only these assets, such as A,B"""
    resample: Literal["weekly", "monthly"] | None
    """use coarser bars"""
    benchmark_units: Literal["price", "fraction", "percent", "gross", "log", "log_percent"] | None
    """of the benchmark: price levels, or returns per bar written as in --units"""
    risk_free_units: Literal["annual_percent", "annual_fraction", "percent", "fraction"] | None
    """of a risk-free series: quoted yields, or returns per bar"""
    currency: str | None
    """the account's currency, such as USD: convert to it"""
    currencies: Mapping[str, str] | pd.Series | str | Path | None
    """each asset's and the benchmark's currency: a file, or A=EUR,B=GBp (the account's)"""
    fx: pd.DataFrame | pd.Series | str | Path | None
    """dated file of exchange rates, as pairs such as EURUSD"""
    fx_base: str | None
    """bare codes in --fx count the units for one of this currency; EUR for the ECB's file"""
    units: Literal["price", "fraction", "percent", "gross", "log", "log_percent"] | None
    """how a gain of 1 percent is written: 0.01, 1, 1.01, or as a log return; or price, for prices so low that they look like returns"""
    bar: Literal["daily", "weekly", "monthly", "quarterly", "yearly"] | None
    """the bar length of a table that has no dates"""
    date_order: Literal["dmy", "mdy", "ymd"] | None
    """the order of day, month and year in dates such as 01/02/03"""
    decimal: Literal["point", "comma"] | None
    """the decimal mark in numbers such as 1,234"""
    encoding: str | None
    """the encoding of a text file, such as gbk or cp1252"""
    column: str | None
    """the field to read where each asset has several, such as Close"""
    date_column: str | None
    """the column that holds the dates"""
    asset_column: str | None
    """the column that names the asset in each row of a long table"""
    sheet: str | None
    """the sheet to read from a workbook"""
    table: int | None
    """the table to read from a file that holds several, counted from 1"""
    plugin: str | Path | Sequence[str | Path]
    """Python file of strategy classes (repeatable)"""
    epsilon: Literal["auto"] | float
    """radius of the ambiguity set; auto applies the rule to each window"""
    rule: RadiusRule | str
    """how auto picks the radius: shrunk, kfold, holdout, bootstrap, closed_form or penalty; its own parameters follow a colon, as in kfold:folds=3"""
    norm: Literal["1", "2", "inf", "mahalanobis"]
    """ground norm of the Wasserstein distance (2 for wdro_ellipsoid)"""
    method: Literal["auto", "theorem1"]
    """theorem1 is slow: it forgoes the exact shortcuts, and proves the choice of assets under max_assets and min_position"""
    eta: float
    """weight on the mean loss: 1 is risk-neutral, 0 is pure CVaR"""
    alpha: float
    """tail mass of CVaR: 0.05, not 0.95"""
    trade_cost: Literal["auto"] | float
    """charge in the objective per unit traded, per bar; auto spreads --cost-bps and --impact over the holding period"""
    frontier_share: float | None
    """floor on the mean return, from the optimum's own (0) to the highest possible (1)"""
    scenarios: ScenarioModel | str
    """what the model is centred on: historical, or filtered to today's volatility"""
    relative: bool
    """measure the loss against --benchmark"""
    shrinkage: Literal["ledoit_wolf", "correlation", "none"]
    """of the covariance in min_variance and the Mahalanobis norm; correlation keeps each asset's variance"""
    size: Literal["auto"] | float
    """size of the support; auto is 1.5 times the smallest that holds the window"""
    center: Literal["mean"] | float | Mapping[str, float]
    """centre of the support; -1 gives the paper's sets"""
    scale: Literal["std"] | float | Mapping[str, float]
    """per-asset scale of the support; std is the window's volatility"""
    min_weight: float | Mapping[str, float] | pd.Series
    """least weight of each asset; below 0 allows shorts"""
    max_weight: float | Mapping[str, float] | pd.Series
    """greatest weight of each asset"""
    bounds: pd.DataFrame | Mapping[str, Mapping[str, float]] | str | Path | None
    """file of asset, min and max, for assets with bounds of their own"""
    groups: Sequence[Group] | str | Path
    """limits on groups of assets, from a file"""
    max_turnover: float | None
    """cap on buys plus sells at a rebalance, as a share of the portfolio"""
    max_gross: float | None
    """cap on the sum of absolute weights: 1.6 for 130/30"""
    net: float
    """sum of the weights; the rest is cash"""
    min_return: float | None
    """floor on the scenarios' mean return per bar"""
    max_assets: int | None
    """cap on the number of holdings"""
    min_position: float | None
    """least absolute weight of anything held"""
    time_limit: float | None
    """seconds per decision, after which theorem1 takes its best choice of assets so far"""
    start: date | str | None
    """first out-of-sample date; earlier data feeds the window"""
    end: date | str | None
    """last date, inclusive"""
    window: int | None
    """returns per fit (252 daily, 104 weekly, 120 monthly)"""
    expanding: bool
    """fit on all history; the window is then its least length"""
    rebalance: Literal["daily", "weekly", "monthly", "quarterly", "yearly", "never"] | int
    """decide at the end of each such period, or every N bars"""
    lag: int | None
    """bars from decision to trade (1 on daily bars, else 0)"""
    cost_bps: float
    """cost per unit of value traded, in basis points"""
    borrow_bps: float
    """cost of a short per year, in basis points of its value"""
    costs: pd.DataFrame | pd.Series | Mapping[str, float] | str | Path
    """file of cost_bps and borrow_bps by asset, in place of those two"""
    band: float
    """skip a rebalance whose turnover would be less, unless a limit is breached"""
    risk_target: float | None
    """hold the forecast CVaR per bar at or below this, by keeping cash"""
    risk_band: float | None
    """with --risk-target, rescale between decisions when the right scale moves by this share"""
    risk_free: float | pd.Series | str | Path
    """what cash earns: an annual rate such as 0.03, or a COLUMN, FILE or FILE:COLUMN"""
    benchmark: pd.Series | str | int | Path | None
    """a COLUMN, FILE, FILE:COLUMN or Yahoo ticker to compare with"""
    delist_after: int | None
    """bars without a price until a holding goes to cash (63 daily, 13 weekly, 3 monthly)"""
    delisting_return: float
    """return booked on such a holding, such as -0.3"""
    capital: float
    """the money that the account starts with"""
    impact: float
    """B in the cost B * volatility * |trade|^1.5 / sqrt(volume); about 1"""
    max_participation: float | None
    """cap on each trade, as a share of the asset's recent volume per bar"""
    volumes: pd.DataFrame | str | Path | None
    """dated file of volumes (those beside the prices)"""
    volume_units: Literal["shares", "money"]
    """what the volumes count"""
    expected_returns: pd.DataFrame | str | Path | None
    """dated file of forecasts, which replace the mean of the scenarios"""
    expected_returns_units: Literal["fraction", "percent", "annual_fraction", "annual_percent"]
    """of those forecasts: per bar, or per year"""
    signal: pd.DataFrame | str | Path | None
    """dated file of scores, which --skill turns into forecasts"""
    skill: float | None
    """correlation of the scores with the returns until the next decision, such as 0.05"""
    members: pd.DataFrame | str | Path | None
    """file of who may be held when: spells, or a dated table"""
    weights: pd.DataFrame | pd.Series | Mapping[str, float] | str | Path | None
    """weights to backtest as the strategy `weights`: a file, or A=0.6,B=0.4"""
    data: Mapping[str, pd.DataFrame | pd.Series | str | Path] | None
    """NAME=FILE: a dated table for a plug-in to read (repeatable)"""
    max_age: int | None
    """days for which a forecast or a score stands (100, on bars up to a month)"""
    config: str | Path | None
    """TOML file of the same settings; flags win"""
    figures: Literal["pdf", "svg", "png"] | None
    """also save each chart of the report under figures/, legible in grey"""


class WorkOptions(StudyOptions, total=False):
    strategy: Strategy | str | Sequence[Strategy | str]
    """NAME[:key=value,...], where keys override the flags below (repeatable)"""
    out: str | Path | None
    """a new or empty folder for the results (a new one under runs/)"""
    resume: bool
    """finish the interrupted work in --out"""
    jobs: int | None
    """most worker processes to start (all cores)"""
    scheduler: str | None
    """address of a Dask scheduler to send the work to"""
    baselines: bool
    """add each strategy's baselines: its SAA twin, 1/N and so on"""
    tearsheets: bool
    """write a quantstats tearsheet per strategy"""
    progress: bool
    """show a progress bar"""
    command: str
    """the command to record as reproducing the results"""


class RunOptions(WorkOptions, total=False):
    against: str | Sequence[str] | None
    """a label, or a strategy's name: test every other strategy against it (repeatable)"""


class SolveOptions(StudyOptions, total=False):
    holdings: Holdings | str | Path | None
    """file of shares or values, and cash: work out the orders"""
    holdings_columns: Mapping[str, str | int] | str | None
    """asset=HEADING, and so for shares, value, price, currency and side; #3 is column 3"""
    cash: float | None
    """all the account's cash, in place of that in the holdings"""
    ignore: str | Sequence[str | int] | None
    """A,B,...: assets, or rows as 'row 12', to leave out of the holdings"""
    lot: float
    """orders are multiples of this many shares, such as 0.001"""
    orders: str | Path | None
    """a new CSV file to write the orders to"""
    worst_case: str | Path | None
    """folder for the worst-case distribution and its chart"""
    json: bool
    """print JSON, on the command line"""


class SweepOptions(WorkOptions, total=False):
    in_sample: bool
    """solve only the last window, as in the paper's figures"""
    one_at_a_time: bool
    """vary each axis alone, not every combination"""


class FrontierOptions(WorkOptions, total=False):
    points: int
    """portfolios on the frontier"""


class ReplicateOptions(WorkOptions, total=False):
    replicates: int
    """runs on random assets and spans"""
    sample_assets: int | None
    """assets in each (half of them)"""
    sample_years: float | None
    """years out of sample in each (5, or half of what there is)"""
    seed: int
    """of the random draws"""


class ExperimentOptions(WorkOptions, total=False):
    prices: pd.DataFrame | Market | str | Path | Sequence[str | Path]
    """file or folder of adjusted prices (repeatable)"""
    against: str | Sequence[str] | None
    """a label, or a strategy's name: test every other strategy against it (repeatable)"""
