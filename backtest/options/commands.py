"""Which options each command has. Nothing heavy is imported here, so that help is quick."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from backtest.settings import Execution, Settings, Size, Source, Tables, Timing
from data_loaders.options import ReadOptions
from strategies.options import (
    BallOptions,
    CovarianceOptions,
    MandateOptions,
    RiskOptions,
    ScenarioOptions,
    ShapeOptions,
)
from strategies.parameters import Configured, Parameter, names_of, option, parameter, parameters_of
from strategies.traits import Holds

Flags = dict[str, Parameter]


class CommandOptions(Configured):
    """The flags that are not a setting or a parameter of something else."""

    strategy: tuple[Any, ...] = option(
        (),
        "a strategy as NAME[:key=value,...], whose keys override the options of the same names",
        repeatable=True,
        own_reader=True,
        accepts="Strategy | str | Sequence[Strategy | str]",
    )
    plugin: tuple[str, ...] = option(
        (),
        "Python file of your own strategy classes",
        holds=Holds.PATH,
        repeatable=True,
        accepts="str | Path | Sequence[str | Path]",
    )
    config: str | None = option(
        None,
        "TOML file of options; an option that is given directly overrides the file's",
        holds=Holds.PATH,
        accepts="str | Path | None",
        per_dataset=False,
    )
    baselines: bool = parameter(True, "add each strategy's baselines: its SAA twin, 1/N and so on")
    against: tuple[str, ...] = option(
        (),
        "a rival to test every other strategy against: a label, or a strategy's name",
        repeatable=True,
        per_dataset=False,
        accepts="str | Sequence[str] | None",
    )
    datasets: Any = option(
        None, "by name, each data set's prices or its own options", own_reader=True
    )
    grid: tuple[str, ...] = option(
        (), "one axis of the grid, as [LABEL.]NAME=A,B,C", repeatable=True, own_reader=True
    )
    in_sample: bool = parameter(False, "solve only the last window, as in the paper's figures")
    one_at_a_time: bool = parameter(
        False, "vary each axis of the grid alone, not every combination"
    )
    holdings: Any = option(
        None,
        "what the account holds, as shares or values and cash, from which the orders are worked "
        "out",
        holds=Holds.TABLE,
        accepts="Holdings | str | Path | None",
    )
    holdings_columns: Any = option(
        None,
        "which column of --holdings is the asset, shares, value, price, currency or side, as in "
        "asset=HEADING; #3 is column 3",
        accepts="Mapping[str, str | int] | str | None",
    )
    cash: float | Mapping[str, float] | str | None = parameter(
        None,
        "all the account's cash, in place of the cash in --holdings: a number, or with --currency "
        "amounts such as USD=1000,EUR=500",
    )
    ignore: Any = option(
        None,
        "assets to leave out of --holdings, as A,B, or rows as 'row 12'",
        accepts="str | Sequence[str | int] | None",
    )
    lot: float = option(
        1.0,
        "number of shares that each order is a multiple of, such as 100 or 0.001",
        above=0,
        needs=("holdings", "cash"),
    )
    orders: str | None = option(
        None, "a new CSV file to write the orders to", holds=Holds.PATH, accepts="str | Path | None"
    )
    worst_case: str | None = option(
        None,
        "folder for the worst-case distribution and its chart",
        holds=Holds.PATH,
        accepts="str | Path | None",
    )
    json: bool = parameter(False, "make the command line print JSON in place of text")
    points: int = parameter(6, "number of portfolios on the frontier", at_least=2, at_most=100)
    replicates: int = parameter(
        100, "number of runs, each on random assets and a random span", at_least=1, at_most=100_000
    )
    sample_assets: int | None = parameter(
        None, "number of assets in each replicate (default: half of the assets)", at_least=1
    )
    sample_years: float | None = parameter(
        None,
        "years out of sample in each replicate (default: 5, or half of what there is)",
        above=0,
    )
    seed: int = parameter(0, "seed of the random draws of assets and spans", at_least=0)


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
OPTIONS = (
    Source.parameters
    | READING
    | MODEL
    | Settings.parameters
    | Execution.parameters
    | CommandOptions.parameters
)
SOURCES = names_of(OPTIONS, source=True)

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
        arguments: What follows its name on the command line.
        meanings: The help of each flag that means something else here.
        unlisted: Flags that it refuses or ignores. They are parsed, so that a refusal can say why.
        once: Flags that are repeatable elsewhere, and that it takes only once.
    """

    summary: str
    groups: dict[str, Flags]
    strategy: str = "wdro_box"
    arguments: str = "[flags]"
    meanings: dict[str, str] = field(default_factory=dict)
    unlisted: tuple[str, ...] = ()
    once: tuple[str, ...] = ()

    @property
    def flags(self) -> Flags:
        return {name: flag for group in self.groups.values() for name, flag in group.items()}

    @property
    def spare(self) -> list[str]:
        """The switches of `run` that this command accepts, though it has no use for them."""
        switches = [name for name in _RUN_WORK if name not in self.flags]
        return switches if "scheduler" in self.flags else []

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
            "start": "first date of the backtest that calibrates the risk forecast; it does not "
            "move the window (default: the last 60 decisions)",
            "end": "date to decide on: the window ends there (default: the last price)",
            "rebalance": "how often you decide, as a period or in bars; it serves an automatic "
            "--trade-cost and the backtest that calibrates the risk forecast",
            "lag": "bars from a decision to its trade in the backtest that calibrates the risk "
            "forecast (default: 1 on daily bars, else 0)",
            "delisting_return": "return booked on a delisted holding in the backtest that "
            "calibrates the risk forecast",
            "capital": "starting money of the backtest that calibrates the risk forecast; orders "
            "are sized by --holdings",
            "band": "least turnover that is worth any orders, as a share of the portfolio; a "
            "breached limit is traded anyway",
            "benchmark": "the benchmark for --relative: a COLUMN, FILE, FILE:COLUMN or Yahoo "
            "ticker",
            "figures": "also save the chart of --worst-case under figures/ in its folder",
        },
        once=("strategy",),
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
            "strategy": "a mean-CVaR strategy as NAME[:key=value,...], whose keys override the "
            "options of the same names",
            "shrinkage": "how the covariance in the Mahalanobis norm is shrunk; correlation keeps "
            "each asset's variance",
            "benchmark": "the benchmark for --relative: a COLUMN, FILE, FILE:COLUMN or Yahoo "
            "ticker",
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
            "assets": "draw only from the assets that are named, such as A,B",
        },
    ),
    "experiment": Command(
        "run on each data set of a config file, and rank and test the strategies over them all",
        _RUN | {"data sets": _pick(CommandOptions, "datasets")},
        meanings={
            "config": "TOML file of options, with a [datasets.NAME] table for each data set; an "
            "option that is given directly overrides the file's shared one",
            "against": "a rival to test every other strategy against: a label, or a strategy's "
            "name; the league is measured against the first rival",
        },
        unlisted=("datasets",),
    ),
    "compare": Command(
        "report on saved runs together, without solving again",
        _AGAINST | {"output": _pick(Execution, "out tearsheets figures jobs")},
        arguments="RUN [RUN ...] [flags]",
        meanings={
            "against": "the label of a rival to test every other strategy against",
            "jobs": "most worker processes to draw the tearsheets with (default: one per core)",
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
