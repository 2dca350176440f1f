"""Which options each command has. Nothing heavy is imported here, so that help is quick."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Any

from backtest.settings import TABLES, Execution, Size, Source, Tables, Timing
from data_loaders.options import ReadOptions
from strategies.options import (
    BallOptions,
    CovarianceOptions,
    MandateOptions,
    RiskOptions,
    ScenarioOptions,
    ShapeOptions,
)
from strategies.parameters import Configured, Parameter, parameter, parameters_of

Flags = dict[str, Parameter]


class CommandOptions(Configured):
    """The flags that are not a setting or a parameter of something else."""

    strategy: tuple[Any, ...] = parameter(
        (), "NAME[:key=value,...], where keys override the flags below (repeatable)"
    )
    plugin: tuple[str, ...] = parameter((), "Python file of strategy classes (repeatable)")
    config: str | None = parameter(None, "TOML file of the same settings; flags win")
    baselines: bool = parameter(True, "add each strategy's baselines: its SAA twin, 1/N and so on")
    against: tuple[str, ...] = parameter(
        (), "a label, or a strategy's name: test every other strategy against it (repeatable)"
    )
    datasets: Any = parameter(None, "by name, each data set's prices or its own options")
    grid: tuple[str, ...] = parameter((), "[LABEL.]NAME=A,B,...: one axis of the grid (repeatable)")
    in_sample: bool = parameter(False, "solve only the last window, as in the paper's figures")
    one_at_a_time: bool = parameter(False, "vary each axis alone, not every combination")
    holdings: Any = parameter(None, "file of shares or values, and cash: work out the orders")
    holdings_columns: Any = parameter(
        None, "asset=HEADING, and so for shares, value, price, currency and side; #3 is column 3"
    )
    cash: float | None = parameter(None, "all the account's cash, in place of that in the holdings")
    ignore: Any = parameter(
        None, "A,B,...: assets, or rows as 'row 12', to leave out of the holdings"
    )
    lot: float = parameter(1.0, "orders are multiples of this many shares, such as 0.001", above=0)
    orders: str | None = parameter(None, "a new CSV file to write the orders to")
    worst_case: str | None = parameter(None, "folder for the worst-case distribution and its chart")
    json: bool = parameter(False, "print JSON, on the command line")
    points: int = parameter(6, "portfolios on the frontier", at_least=2, at_most=100)
    replicates: int = parameter(100, "runs on random assets and spans", at_least=1, at_most=100_000)
    sample_assets: int | None = parameter(None, "assets in each (half of them)", at_least=1)
    sample_years: float | None = parameter(
        None, "years out of sample in each (5, or half of what there is)", above=0
    )
    seed: int = parameter(0, "of the random draws", at_least=0)


def _pick(cls: type[Configured], names: str) -> Flags:
    return {name: cls.parameters[name] for name in names.split()}


READING = parameters_of(ReadOptions)
MODEL = (
    BallOptions.parameters
    | RiskOptions.parameters
    | ScenarioOptions.parameters
    | CovarianceOptions.parameters
    | ShapeOptions.parameters
    | MandateOptions.parameters
)
REPEATABLE = ("prices", "returns", "strategy", "plugin", "grid", "data", "against")
PATHS = (
    *TABLES,
    "prices",
    "returns",
    "plugin",
    "groups",
    "bounds",
    "holdings",
    "costs",
    "volumes",
    "currencies",
    "fx",
    "orders",
    "worst_case",
    "out",
    "config",
)

_DATA = {"data": Source.parameters, "reading files": READING}
_MODEL = {"strategies": _pick(CommandOptions, "strategy plugin") | MODEL}
_AGAINST = {"rivals": _pick(CommandOptions, "against")}
_CONFIG = _pick(CommandOptions, "config")
_SETTINGS = {
    "timing and money": Timing.parameters,
    "size and market impact": Size.parameters,
    "dated tables": Tables.parameters,
}
_STUDY = _DATA | _MODEL | _SETTINGS
_WORK = _CONFIG | _pick(Execution, "out resume figures jobs scheduler")
_RUN_WORK = _WORK | _pick(CommandOptions, "baselines") | _pick(Execution, "tearsheets")
_RUN = _STUDY | _AGAINST | {"output and workers": _RUN_WORK}


# The default strategies' parameters, where they are not as declared: those with another default,
# and those that the strategy lacks. The classes are too slow to import for help.
_OWN_DEFAULTS = {
    "wdro_adaptive": {
        "scenarios": "filtered",
        "norm": "mahalanobis",
        "shrinkage": "correlation",
        "rule": "penalty",
    }
}
_LACKING = {"wdro_adaptive": ShapeOptions.parameters}


@dataclass(frozen=True)
class Command:
    """A command and its flags.

    Attributes:
        strategy: The default one.
        meanings: The help of each flag that means something else here.
        unlisted: Flags that it refuses or ignores. They are parsed, so that a refusal can say why.
    """

    summary: str
    groups: dict[str, Flags]
    strategy: str = "wdro_box"
    meanings: dict[str, str] = field(default_factory=dict)
    unlisted: tuple[str, ...] = ()

    @property
    def flags(self) -> Flags:
        return {name: flag for group in self.groups.values() for name, flag in group.items()}

    def as_shown(self, declared: Parameter) -> Parameter:
        """A flag with the meaning and the default that it has in this command."""
        text = self.meanings.get(declared.name, declared.help)
        if declared.name in _LACKING.get(self.strategy, ()):
            return replace(declared, help=f"{text} (not for {self.strategy})", default=None)
        defaults = {"strategy": self.strategy} | _OWN_DEFAULTS.get(self.strategy, {})
        return replace(declared, help=text, default=defaults.get(declared.name, declared.default))


COMMANDS = {
    "run": Command(
        "backtest strategies walk-forward, against SAA and 1/N",
        _RUN,
    ),
    "solve": Command(
        "solve one window: today's weights, risk, orders and worst case",
        _STUDY
        | {
            "orders and output": _CONFIG
            | _pick(
                CommandOptions, "holdings holdings_columns cash ignore lot orders worst_case json"
            )
            | _pick(Execution, "figures")
        },
        meanings={
            "strategy": "NAME[:key=value,...], where keys override the flags below",
            "start": "first date of the backtest that calibrates the risk forecast (the last 60 "
            "decisions); it does not move the window",
            "end": "date to decide on: the window ends there (the last price)",
            "rebalance": "how often you decide, in periods or bars: for the calibrating backtest "
            "and --trade-cost auto",
            "lag": "bars from decision to trade in the calibrating backtest (1 on daily bars, "
            "else 0)",
            "delisting_return": "return booked on such a holding in the calibrating backtest",
            "capital": "the money that the calibrating backtest starts with; orders are sized by "
            "the holdings",
            "band": "order nothing if the turnover would be less, unless a limit is breached",
            "benchmark": "a COLUMN, FILE, FILE:COLUMN or Yahoo ticker, for --relative",
            "json": "print JSON",
            "figures": "also save the chart of --worst-case under figures/ in its folder",
        },
    ),
    "sweep": Command(
        "backtest, or solve in sample, every point of a grid",
        {"grid": _pick(CommandOptions, "grid in_sample one_at_a_time")}
        | _STUDY
        | {"output and workers": _WORK},
        meanings={
            "start": "first out-of-sample date, the same for every point; unused with --in-sample",
            "end": "last date, inclusive; with --in-sample, the window ends there",
            "risk_target": f"{Timing.parameters['risk_target'].help}; not with --in-sample",
        },
    ),
    "frontier": Command(
        "trace return against CVaR, as promised in sample and as delivered",
        {"frontier": _pick(CommandOptions, "points")} | _STUDY | {"output and workers": _WORK},
        strategy="wdro_adaptive",
        meanings={
            "strategy": "a mean-CVaR strategy as NAME[:key=value,...], where keys override the "
            "flags below (repeatable)",
            "shrinkage": "of the covariance in the Mahalanobis norm; correlation keeps each "
            "asset's variance",
            "benchmark": "a COLUMN, FILE, FILE:COLUMN or Yahoo ticker, for --relative",
        },
        unlisted=("eta", "frontier_share", "risk_target", "risk_band", "weights"),
    ),
    "replicate": Command(
        "repeat a run on random subsets of the assets and the years",
        {"draws": _pick(CommandOptions, "replicates sample_assets sample_years seed")}
        | _STUDY
        | {"output and workers": _WORK | _pick(CommandOptions, "baselines")},
        meanings={
            "start": "earliest date on which a drawn span may begin",
            "end": "latest date on which a drawn span may end",
            "assets": "draw only from these assets, such as A,B",
        },
    ),
    "experiment": Command(
        "run on each data set of a config file, and rank and test the strategies over them all",
        _RUN | {"data sets": _pick(CommandOptions, "datasets")},
        meanings={
            "config": "TOML file of the same settings, with a [datasets.NAME] table for each data "
            "set; flags win over its shared settings",
            "against": "a label, or a strategy's name: test every other strategy against it, and "
            "measure the league against the first (repeatable)",
        },
        unlisted=("datasets",),
    ),
    "compare": Command(
        "report on saved runs together, without solving again",
        _AGAINST | {"output": _pick(Execution, "out tearsheets figures jobs")},
        meanings={
            "against": "a label: test every other strategy against it (repeatable)",
            "jobs": "most worker processes to draw the tearsheets with (all cores)",
        },
    ),
    "inspect": Command(
        "show what was understood of the data",
        _DATA | {"settings": _CONFIG},
        unlisted=("risk_free_units",),
    ),
    "list": Command(
        "show the strategies and their parameters", {"plug-ins": _pick(CommandOptions, "plugin")}
    ),
}


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")
