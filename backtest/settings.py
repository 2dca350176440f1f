"""Every setting, declared once. The flags and the TOML keys are made from these classes."""

from datetime import date
from typing import Any, Literal

from backtest.errors import SettingsError
from strategies.parameters import Configured, parameter

TABLES = ("expected_returns", "signal", "members", "weights")  # the dated ones, besides `data`


class Source(Configured):
    """Where the prices come from. Without any of the first four, from the bundled example."""

    prices: tuple[str, ...] = parameter((), "file or folder of adjusted prices (repeatable)")
    returns: tuple[str, ...] = parameter((), "file or folder of returns (repeatable)")
    tickers: tuple[str, ...] = parameter((), "Yahoo tickers, such as AAPL,MSFT")
    universe: Literal["paper_us", "paper_cn"] | None = parameter(None, "the paper's stocks")
    refresh: bool = parameter(False, "download again, in place of using the cache")
    assets: tuple[str, ...] = parameter((), "keep only these assets, such as A,B")
    resample: Literal["weekly", "monthly"] | None = parameter(None, "use coarser bars")
    benchmark_units: (
        Literal["price", "fraction", "percent", "gross", "log", "log_percent"] | None
    ) = parameter(None, "of the benchmark: price levels, or returns per bar written as in --units")
    risk_free_units: Literal["annual_percent", "annual_fraction", "percent", "fraction"] | None = (
        parameter(None, "of a risk-free series: quoted yields, or returns per bar")
    )
    currency: str | None = parameter(None, "the account's currency, such as USD: convert to it")
    currencies: Any = parameter(
        None, "each asset's and the benchmark's currency: a file, or A=EUR,B=GBp (the account's)"
    )
    fx: Any = parameter(None, "dated file of exchange rates, as pairs such as EURUSD")
    fx_base: str | None = parameter(
        None, "bare codes in --fx count the units for one of this currency; EUR for the ECB's file"
    )


class Tables(Configured):
    """Dated tables that go with the prices. A decision sees only their rows up to its own date."""

    expected_returns: Any = parameter(
        None, "dated file of forecasts, which replace the mean of the scenarios"
    )
    expected_returns_units: Literal["fraction", "percent", "annual_fraction", "annual_percent"] = (
        parameter("fraction", "of those forecasts: per bar, or per year")
    )
    signal: Any = parameter(None, "dated file of scores, which --skill turns into forecasts")
    skill: float | None = parameter(
        None,
        "correlation of the scores with the returns until the next decision, such as 0.05",
        at_least=-1,
        at_most=1,
    )
    members: Any = parameter(None, "file of who may be held when: spells, or a dated table")
    weights: Any = parameter(
        None, "weights to backtest as the strategy `weights`: a file, or A=0.6,B=0.4"
    )
    data: Any = parameter(None, "NAME=FILE: a dated table for a plug-in to read (repeatable)")
    max_age: int | None = parameter(
        None, "days for which a forecast or a score stands (100, on bars up to a month)", at_least=0
    )

    @property
    def tables(self) -> dict[str, Any]:
        """Those that are given, by the name that a plug-in knows them by."""
        given = {name: getattr(self, name) for name in TABLES if getattr(self, name) is not None}
        return given | (self.data or {})

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.expected_returns is not None and self.signal is not None:
            raise SettingsError("--expected-returns and --signal both give forecasts. Give one.")


class Timing(Configured):
    """Timing and money."""

    start: date | None = parameter(None, "first out-of-sample date; earlier data feeds the window")
    end: date | None = parameter(None, "last date, inclusive")
    window: int | None = parameter(
        None, "returns per fit (252 daily, 104 weekly, 120 monthly)", at_least=2
    )
    expanding: bool = parameter(False, "fit on all history; the window is then its least length")
    rebalance: Literal["daily", "weekly", "monthly", "quarterly", "yearly", "never"] | int = (
        parameter("monthly", "decide at the end of each such period, or every N bars", at_least=1)
    )
    lag: int | None = parameter(
        None, "bars from decision to trade (1 on daily bars, else 0)", at_least=0
    )
    cost_bps: float = parameter(
        5.0, "cost per unit of value traded, in basis points", at_least=0, at_most=5000
    )
    borrow_bps: float = parameter(
        0.0, "cost of a short per year, in basis points of its value", at_least=0
    )
    costs: Any = parameter(None, "file of cost_bps and borrow_bps by asset, in place of those two")
    band: float = parameter(
        0.0, "skip a rebalance whose turnover would be less, unless a limit is breached", at_least=0
    )
    risk_target: float | None = parameter(
        None, "hold the forecast CVaR per bar at or below this, by keeping cash", above=0
    )
    risk_band: float | None = parameter(
        None,
        "with --risk-target, rescale between decisions when the right scale moves by this share",
        at_least=0,
    )
    risk_free: float | Any = parameter(
        0.0, "what cash earns: an annual rate such as 0.03, or a COLUMN, FILE or FILE:COLUMN"
    )
    benchmark: Any = parameter(None, "a COLUMN, FILE, FILE:COLUMN or Yahoo ticker to compare with")
    delist_after: int | None = parameter(
        None,
        "bars without a price until a holding goes to cash (63 daily, 13 weekly, 3 monthly)",
        at_least=1,
    )
    delisting_return: float = parameter(
        0.0, "return booked on such a holding, such as -0.3", at_least=-1
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.start and self.end and self.start > self.end:
            raise SettingsError(f"--start {self.start} is after --end {self.end}. Swap them.")
        for name, most in (("risk_target", 1), ("band", 2)):
            value = getattr(self, name)
            if value is not None and value > most:
                raise SettingsError(
                    f"--{name.replace('_', '-')} is a share of the portfolio, so {value:g} is too "
                    f"large. Write {value:g}% as {value / 100:g}."
                )
        if isinstance(self.risk_free, float) and not -1 < self.risk_free < 1:
            raise SettingsError(
                f"--risk-free is an annual rate between -1 and 1, not {self.risk_free:g}. "
                "Write 3% as 0.03."
            )


class Size(Configured):
    """The account's size, and what it does to trading."""

    capital: float = parameter(
        1_000_000.0, "the money that the account starts with", at_least=1, at_most=1e15
    )
    impact: float = parameter(
        0.0,
        "B in the cost B * volatility * |trade|^1.5 / sqrt(volume); about 1",
        at_least=0,
        at_most=100,
    )
    max_participation: float | None = parameter(
        None, "cap on each trade, as a share of the asset's recent volume per bar", above=0
    )
    volumes: Any = parameter(None, "dated file of volumes (those beside the prices)")
    volume_units: Literal["shares", "money"] = parameter("shares", "what the volumes count")

    @property
    def needs_volumes(self) -> bool:
        return self.impact > 0 or self.max_participation is not None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.max_participation is not None and self.max_participation > 1:
            raise SettingsError(
                f"--max-participation is a share of the volume, so {self.max_participation:g} is "
                f"too large. Write {self.max_participation:g}% as {self.max_participation / 100:g}."
            )


class Settings(Size, Tables, Timing):
    """All that a backtest depends on, besides the prices and the strategies."""


class Execution(Configured):
    """Where the work runs and is kept. None of it changes a result."""

    out: Any = parameter(None, "a new or empty folder for the results (a new one under runs/)")
    resume: bool = parameter(False, "finish the interrupted work in --out")
    tearsheets: bool = parameter(True, "write a quantstats tearsheet per strategy")
    figures: Literal["pdf", "svg", "png"] | None = parameter(
        None, "also save each chart of the report under figures/, legible in grey"
    )
    jobs: int | None = parameter(None, "most worker processes to start (all cores)", at_least=1)
    scheduler: str | None = parameter(None, "address of a Dask scheduler to send the work to")
    progress: bool = parameter(False, "show a progress bar")
    command: str = parameter("", "the command to record as reproducing the results")

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.resume and self.out is None:
            raise SettingsError("--resume needs --out, the folder of the interrupted work.")
