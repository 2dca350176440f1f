"""Every setting, declared once. The flags and the TOML keys are made from these classes.

`strategies.traits.Traits` says what a declaration may state.
"""

from datetime import date
from typing import Any, Literal

from backtest.errors import SettingsError
from data_loaders.options import UnitsOrPrice
from strategies.parameters import Configured, names_of, option, parameter
from strategies.traits import ANY_TEXT, Holds, Shapes


def _require_shares(settings: Configured) -> None:
    """Refuse a share that is over its declared limit, and show how to write a percentage."""
    for name, declared in settings.parameters.items():
        value = getattr(settings, name)
        if declared.share_of and value is not None and value > declared.at_most:
            raise SettingsError(
                f"--{name.replace('_', '-')} is a share of {declared.share_of}, so {value:g} is "
                f"too large. Write {value:g}% as {value / 100:g}."
            )


class Source(Configured):
    """Where the prices come from. Without a source, from the bundled example."""

    prices: tuple[str, ...] = option(
        (),
        "adjusted prices, from a file or a folder",
        holds=Holds.MARKET,
        source=True,
        repeatable=True,
        accepts="pd.DataFrame | Market | str | Path | Sequence[str | Path]",
    )
    returns: tuple[str, ...] = option(
        (),
        "returns in place of prices, from a file or a folder",
        holds=Holds.MARKET,
        source=True,
        repeatable=True,
        accepts="pd.DataFrame | str | Path | Sequence[str | Path]",
    )
    tickers: tuple[str, ...] = option(
        (),
        "Yahoo tickers whose prices to download, such as AAPL,MSFT",
        holds=Holds.NAMES,
        source=True,
        accepts="str | Sequence[str]",
    )
    universe: Literal["paper_us", "paper_cn"] | None = option(
        None, "download the paper's US or Chinese stocks from Yahoo", source=True
    )
    refresh: bool = parameter(False, "download from Yahoo again, in place of using the cache")
    assets: tuple[str, ...] = option(
        (),
        "keep only the assets that are named, such as A,B",
        holds=Holds.NAMES,
        accepts="str | Sequence[str | int]",
    )
    resample: Literal["weekly", "monthly"] | None = parameter(
        None, "turn the prices into weekly or monthly bars"
    )
    benchmark_units: UnitsOrPrice | None = option(
        None,
        "what the benchmark's numbers are: price levels, or returns per bar written as in --units",
        needs=("benchmark",),
    )
    risk_free_units: Literal["annual_percent", "annual_fraction", "percent", "fraction"] | None = (
        parameter(
            None,
            "what the numbers of a risk-free series are: quoted annual yields, or returns per bar",
        )
    )
    currency: str | None = parameter(
        None, "the account's currency, such as USD, to which all prices are converted"
    )
    currencies: Any = option(
        None,
        "each asset's and the benchmark's currency: a file, or A=EUR,B=GBp (default: the "
        "account's)",
        holds=Holds.TABLE,
        inline="=",
        accepts="Mapping[str, str] | pd.Series | str | Path | None",
    )
    fx: Any = option(
        None,
        "dated table of exchange rates, as pairs such as EURUSD",
        holds=Holds.TABLE,
        accepts="pd.DataFrame | pd.Series | str | Path | None",
    )
    fx_base: str | None = parameter(
        None,
        "the currency for one unit of which bare codes in --fx are quoted: EUR for the ECB's file",
    )


class Tables(Configured):
    """Dated tables that go with the prices. A decision sees only their rows up to its own date."""

    expected_returns: Any = option(
        None,
        "dated table of forecast returns, which replace the mean of the scenarios",
        holds=Holds.DATED_TABLE,
        only_with="tables",
        accepts="pd.DataFrame | str | Path | None",
        forecasts=True,
        noun="forecasts (expected_returns)",
    )
    expected_returns_units: Literal["fraction", "percent", "annual_fraction", "annual_percent"] = (
        option(
            "fraction",
            "how --expected-returns is written: per bar or per year, as a fraction or in percent",
            needs=("expected_returns",),
            only_with="tables",
            noun="forecasts' units",
        )
    )
    signal: Any = option(
        None,
        "dated table of scores, which --skill turns into forecasts",
        holds=Holds.DATED_TABLE,
        only_with="tables",
        accepts="pd.DataFrame | str | Path | None",
        forecasts=True,
    )
    skill: float | None = option(
        None,
        "correlation of the scores in --signal with the returns until the next decision, such "
        "as 0.05",
        at_least=-1,
        at_most=1,
        needs=("signal",),
        axis=True,
        only_with="tables",
        noun="signal's skill",
    )
    members: Any = option(
        None,
        "which assets may be held when: spells of membership, or a dated table",
        holds=Holds.DATED_TABLE,
        only_with="tables",
        accepts="pd.DataFrame | str | Path | None",
        blank_is_zero=True,
    )
    weights: Any = option(
        None,
        "your own weights, to backtest as the strategy `weights`: a file, or A=0.6,B=0.4",
        holds=Holds.DATED_TABLE,
        inline=ANY_TEXT,
        blank_is_zero=True,
        only_with="tables",
        noun="given weights",
        accepts="pd.DataFrame | pd.Series | Mapping[str, float] | str | Path | None",
    )
    data: Any = option(
        None,
        "a dated table for a plug-in to read, as NAME=FILE",
        holds=Holds.NAMED_TABLES,
        repeatable=True,
        own_reader=True,
        only_with="tables",
        noun="tables for plug-ins (data)",
        accepts="Mapping[str, pd.DataFrame | pd.Series | str | Path] | None",
    )
    max_age: int | None = option(
        None,
        "days for which a forecast or a score stands (default: 100, on bars up to a month)",
        at_least=0,
        needs=(Holds.DATED_TABLE, Holds.NAMED_TABLES),
        only_with="tables",
        noun="tables' max_age",
    )

    @property
    def tables(self) -> dict[str, Any]:
        """The tables that are given, by the name that a plug-in knows them by."""
        given = {name: getattr(self, name) for name in TABLES if getattr(self, name) is not None}
        return given | (self.data or {})

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.expected_returns is not None and self.signal is not None:
            raise SettingsError("--expected-returns and --signal both give forecasts. Give one.")


class Timing(Configured):
    """Timing and money.

    Compared runs need not share their dates, which `compare` cuts to one span. It compares their
    rates and benchmarks by value, and not by the names that the settings record.
    """

    start: date | None = option(
        None,
        "first out-of-sample date; earlier data feeds the window",
        shapes=Shapes.TRADES,
        shared=False,
    )
    end: date | None = option(None, "last date of the backtest, inclusive", shared=False)
    window: int | None = option(
        None,
        "number of past returns that each decision is fitted to (default: 252 daily, 104 "
        "weekly, 120 monthly)",
        at_least=2,
        axis=True,
        demands="history",
    )
    expanding: bool = option(
        False,
        "fit each decision to all the history before it; --window is then the least length",
        axis=True,
        demands="history",
        noun="use of an expanding window",
    )
    rebalance: Literal["daily", "weekly", "monthly", "quarterly", "yearly", "never"] | int = option(
        "monthly",
        "how often to decide: at the end of each calendar period, only once (never), or every N "
        "bars",
        at_least=1,
        axis=True,
        shapes=Shapes.SCORES | Shapes.CONTEXT | Shapes.TRADES,
        noun="rebalancing",
    )
    lag: int | None = option(
        None,
        "bars from a decision to its trade (default: 1 on daily bars, else 0)",
        at_least=0,
        axis=True,
        shapes=Shapes.TRADES,
    )
    cost_bps: float = option(
        5.0,
        "cost per unit of value traded, in basis points",
        at_least=0,
        at_most=5000,
        axis=True,
        shapes=Shapes.CONTEXT | Shapes.TRADES,
        noun="costs (cost_bps)",
    )
    borrow_bps: float = option(
        0.0,
        "cost of a short per year, in basis points of its value",
        at_least=0,
        axis=True,
        shapes=Shapes.CONTEXT | Shapes.SHORTS | Shapes.TRADES,
        noun="cost of shorts",
    )
    costs: Any = option(
        None,
        "table of cost_bps and borrow_bps by asset, which replace --cost-bps and --borrow-bps "
        "for the assets in it",
        holds=Holds.TABLE,
        shapes=Shapes.CONTEXT | Shapes.SHORTS | Shapes.TRADES,
        noun="costs by asset",
        accepts="pd.DataFrame | pd.Series | Mapping[str, float] | str | Path | None",
    )
    band: float = option(
        0.0,
        "least turnover that is worth a rebalance, as a share of the portfolio; a breached "
        "limit is traded anyway",
        at_least=0,
        at_most=2,
        share_of="the portfolio",
        axis=True,
        shapes=Shapes.TRADES,
    )
    risk_target: float | None = option(
        None,
        "cap on the forecast CVaR per bar, which is met by keeping cash",
        above=0,
        at_most=1,
        share_of="the portfolio",
        axis=True,
        shapes=Shapes.TRADES,
        noun="risk target",
    )
    risk_band: float | None = option(
        None,
        "share by which the scale that --risk-target calls for must move before the account is "
        "rescaled between decisions",
        at_least=0,
        axis=True,
        shapes=Shapes.TRADES,
        noun="risk band",
    )
    risk_free: float | Any = option(
        0.0,
        "what cash earns: an annual rate such as 0.03, or a COLUMN, FILE or FILE:COLUMN",
        holds=Holds.SERIES,
        inline=ANY_TEXT,
        shared=False,
        accepts="float | pd.Series | str | Path",
    )
    benchmark: Any = option(
        None,
        "the benchmark to compare with: a COLUMN, FILE, FILE:COLUMN or Yahoo ticker",
        holds=Holds.SERIES,
        inline=ANY_TEXT,
        shared=False,
        accepts="pd.Series | str | int | Path | None",
    )
    delist_after: int | None = option(
        None,
        "bars without a price until a holding counts as delisted and goes to cash (default: 63 "
        "daily, 13 weekly, 3 monthly)",
        at_least=1,
        noun="delisting rule",
    )
    delisting_return: float = option(
        0.0,
        "return booked on a holding that is delisted, such as -0.3",
        at_least=-1,
        shapes=Shapes.TRADES,
        noun="delisting return",
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.start and self.end and self.start > self.end:
            raise SettingsError(f"--start {self.start} is after --end {self.end}. Swap them.")
        _require_shares(self)
        if isinstance(self.risk_free, float) and not -1 < self.risk_free < 1:
            raise SettingsError(
                f"--risk-free is an annual rate between -1 and 1, not {self.risk_free:g}. "
                "Write 3% as 0.03."
            )


class Size(Configured):
    """The account's size, and what it does to trading."""

    capital: float = option(
        1_000_000.0,
        "the money that the account starts with",
        at_least=1,
        at_most=1e15,
        axis=True,
        shapes=Shapes.CONTEXT | Shapes.TRADES,
        shared="with_volumes",
    )
    impact: float = option(
        0.0,
        "strength of market impact, usually about 1: a trade costs impact * volatility * "
        "|trade|^1.5 / sqrt(volume)",
        at_least=0,
        at_most=100,
        axis=True,
        demands="volumes",
        shapes=Shapes.CONTEXT | Shapes.TRADES,
        only_with="volumes",
        noun="market impact",
    )
    max_participation: float | None = option(
        None,
        "cap on each trade, as a share of the asset's recent volume per bar",
        above=0,
        at_most=1,
        share_of="the volume",
        axis=True,
        demands="volumes",
        shapes=Shapes.TRADES,
        only_with="volumes",
        noun="cap on participation",
    )
    volumes: Any = option(
        None,
        "dated table of traded volumes (default: the volumes beside the prices)",
        holds=Holds.TABLE,
        shared="with_volumes",
        only_with="volumes",
        accepts="pd.DataFrame | str | Path | None",
    )
    volume_units: Literal["shares", "money"] = option(
        "shares", "what the traded volumes count", shared=False, only_with="volumes"
    )

    @property
    def needs_volumes(self) -> bool:
        return self.impact > 0 or self.max_participation is not None

    def __post_init__(self) -> None:
        super().__post_init__()
        _require_shares(self)


class Settings(Size, Tables, Timing):
    """All that a backtest depends on, besides the prices and the strategies."""


TABLES = names_of(Settings.parameters, holds=Holds.DATED_TABLE)
FORECASTS = names_of(Settings.parameters, forecasts=True)
REFERENCES = tuple(sorted(names_of(Settings.parameters, holds=Holds.SERIES)))


class Execution(Configured):
    """Where the work runs and is kept. None of it changes a result."""

    out: Any = option(
        None,
        "a new or empty folder for the results (default: a new one under runs/ on the command "
        "line, and none in Python)",
        holds=Holds.PATH,
        accepts="str | Path | None",
    )
    resume: bool = parameter(False, "finish the interrupted work in --out")
    tearsheets: bool = parameter(True, "write a quantstats tearsheet per strategy")
    figures: Literal["pdf", "svg", "png"] | None = parameter(
        None, "also save each chart of the report under figures/, legible in grey"
    )
    jobs: int | None = parameter(
        None, "most worker processes to start (default: one per core)", at_least=1
    )
    scheduler: str | None = parameter(None, "address of a Dask scheduler to send the work to")
    progress: bool = parameter(False, "show a progress bar")
    command: str = parameter("", "the command to record as reproducing the results")

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.resume and self.out is None:
            raise SettingsError("--resume needs --out, the folder of the interrupted work.")
