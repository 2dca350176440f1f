"""Warnings for the options that were given and that something leaves unused."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from backtest.engine.plan import Plan
from backtest.notices import Kind, Notice
from backtest.options.commands import MODEL, OPTIONS, READING, flag
from backtest.options.reading import among
from backtest.settings import FORECASTS, REFERENCES, Settings
from data_loaders import Market
from data_loaders.calendars import PER_YEAR, bar_of, spacings
from data_loaders.errors import listing
from strategies import Strategy
from strategies.contract.relay import reads_context
from strategies.models.baselines import EqualWeight
from strategies.models.given import GivenWeights
from strategies.parameters import Parameter, names_of, plain
from strategies.traits import Shapes

OTHER_FILES = (*names_of(OPTIONS, is_table=True), *REFERENCES)
TEXT_FILE = re.compile(r"\.(csv|tsv|txt|parquet)$", re.IGNORECASE)
TERMS = ("eta", "alpha")  # a strategy that lacks them is still judged by them
TUNING = names_of(MODEL, tuning=True)


class Built(NamedTuple):
    """A strategy, and the names of the run's model options that it took."""

    strategy: Strategy
    taken: frozenset[str]


def no_effect(name: str, reason: str) -> Notice:
    """The warning for an option that the whole study leaves unused."""
    return Notice(Kind.NO_EFFECT, f"{flag(name)} has no effect: {reason}.")


def no_effect_on(what: str, strategies: Sequence[Strategy], lacks: str) -> Iterator[Notice]:
    """The warning for an option that some strategies leave unused, if there are any.

    Args:
        lacks: What is true of each of them, such as "takes no forecasts".
    """
    labels = list(dict.fromkeys(each.label for each in strategies))
    if labels:
        which = "which" if len(labels) == 1 else "each of which"
        message = f"{what} has no effect on {listing(labels, 20)}, {which} {lacks}."
        yield Notice(Kind.NO_EFFECT, message, labels)


def unused_model_options(options: Mapping[str, Any], built: Sequence[Built]) -> Iterator[Notice]:
    """Name each strategy that a model option, such as a limit, does not reach."""
    for name, value in among(options, MODEL).items():
        missed = [each.strategy for each in built if not _is_reached(each, name, value)]
        if name in TUNING and len(missed) < len(built):
            continue
        lacking = [each for each in missed if name not in each.parameters]
        overriding = [each for each in missed if name in each.parameters]
        yield from no_effect_on(flag(name), lacking, f"has no parameter {name}")
        yield from no_effect_on(flag(name), overriding, f"sets its own {name}")


def unused_settings(options: Mapping[str, Any], strategies: Sequence[Strategy]) -> Iterator[Notice]:
    """Name each table or setting that these strategies, or the other options, leave unused.

    In a sweep, one label may stand for several strategies.
    """
    takers = {each.label for each in strategies if each.takes_forecasts or reads_context(each)}
    blind = [each for each in strategies if each.label not in takers]
    for name in among(options, FORECASTS):
        yield from no_effect_on(flag(name), blind, "takes no forecasts")
    if "data" in options and not any(map(reads_context, strategies)):
        yield from no_effect_on(
            "--data", strategies, "has no method of its own that takes a context"
        )
    if options.get("borrow_bps") and not any(each.allows_shorts for each in strategies):
        yield from no_effect_on("--borrow-bps", strategies, "never sells short")
    if options.get("expanding") and not any(map(_is_fitted, strategies)):
        yield from no_effect_on("--expanding", strategies, "is fitted to no window")
    if options.get("plugin") and all(map(_is_built_in, strategies)):
        yield from no_effect_on("--plugin", strategies, "is built in. Give --strategy NAME too")
    for name in among(OPTIONS, options):
        partners = _partners(OPTIONS[name])
        if partners and options.keys().isdisjoint(partners):
            yield no_effect(name, f"there is no {' or '.join(map(flag, partners[:2]))}")


def unused_data_options(options: Mapping[str, Any], market: Market) -> Iterator[Notice]:
    """Name each option for reading data that does not apply to the data that was given."""
    paths = options.get("prices", options.get("returns"))
    has_other_files = any(isinstance(options.get(name), str) for name in OTHER_FILES)
    has_other_files |= "data" in options
    if not isinstance(paths, tuple):
        shared = names_of(READING, any_file=True) if has_other_files else ()
        for name in among(options, READING.keys() - {"units", *shared}):
            message = f"{flag(name)} has no effect on prices that are not read from a file."
            yield Notice(Kind.NO_EFFECT, message)
    elif not has_other_files:
        if "sheet" in options and all(TEXT_FILE.search(path) for path in paths):
            yield no_effect("sheet", "only a workbook has sheets")
        if "bar" in options and market.dated and bar_of(spacings(market.prices).min()):
            yield no_effect("bar", f"the dates show that the bars are {market.bar}")
    is_of_returns = options.get("units", "price") != "price"
    if is_of_returns and "returns" not in options and "benchmark" not in options:
        yield no_effect("units", "it describes --returns, and these are prices")
    if "risk_free_units" in options and isinstance(options.get("risk_free", 0.0), float):
        yield no_effect("risk_free_units", "a constant --risk-free is always a fraction a year")
    bar = options.get("resample", market.bar)
    if PER_YEAR.get(options.get("rebalance", "never"), 0) > PER_YEAR[bar]:
        message = f"--rebalance {options['rebalance']} decides only at each bar, which is {bar}."
        yield Notice(Kind.NO_EFFECT, message)


def unused_in_sample(
    options: Mapping[str, Any], strategies: Sequence[Strategy]
) -> Iterator[Notice]:
    """Name each option for trading, since a sweep in sample has no account."""
    reason = "--in-sample solves one window and trades nothing"
    ways = Shapes.DECISIONS
    if "signal" in options:
        ways |= Shapes.SCORES
    if any(map(reads_context, strategies)):
        ways |= Shapes.CONTEXT
    if any(each.allows_shorts for each in strategies):
        ways |= Shapes.SHORTS
    for name in among(options, Settings.parameters):
        if not Settings.parameters[name].shapes & ways:
            yield no_effect(name, reason)
    for name in names_of(MODEL, shapes=Shapes.TRADES):
        if any(each.needs_held and _sets(each, name) for each in strategies):
            yield no_effect(name, reason)
    yield from unused_benchmark(options, strategies)


def unused_benchmark(
    options: Mapping[str, Any], strategies: Sequence[Strategy]
) -> Iterator[Notice]:
    """Warn of a benchmark that no strategy reads, in a study that has no returns to compare."""
    is_read = any(each.judged_by().relative or reads_context(each) for each in strategies)
    if "benchmark" in options and not is_read:
        labels = list(dict.fromkeys(each.label for each in strategies))
        message = (
            f"--benchmark has no effect on the objective or the risk of {listing(labels, 20)} "
            "without --relative, and there is no backtest to compare it with."
        )
        yield Notice(Kind.NO_EFFECT, message, labels)


def unused_benchmark_in_solve(options: Mapping[str, Any], strategy: Strategy) -> Iterator[Notice]:
    """Warn of a benchmark that today's decision does not read. Given weights never do."""
    if not isinstance(strategy, GivenWeights):
        yield from unused_benchmark(options, [strategy])
        return
    lacks = "is given and not optimised, and whose risk is forecast without a benchmark"
    for name, is_given in (("benchmark", "benchmark" in options), ("relative", strategy.relative)):
        if is_given:
            yield from no_effect_on(flag(name), [strategy], lacks)


def unused_benchmark_forecast(plan: Plan, strategies: Sequence[Strategy]) -> Iterator[Notice]:
    """Warn of a forecast for a benchmark that can be neither held nor tracked."""
    table = plan.settings.expected_returns
    benchmark = plan.settings.benchmark
    if table is None or benchmark is None:
        return
    name = str(benchmark.name)
    is_spare = name in table.values and name not in plan.universe.assets
    takers = [each for each in strategies if each.takes_forecasts]
    is_read = any(each.judged_by().relative for each in takers)
    if is_spare and takers and not (is_read or any(map(reads_context, strategies))):
        message = (
            f"The forecast of the benchmark {name} in --expected-returns has no effect without "
            "--relative."
        )
        yield Notice(Kind.NO_EFFECT, message, [name])


def unused_band(plan: Plan, bars: Sequence[int]) -> Iterator[Notice]:
    """Warn of a turnover band in a backtest that has no rebalance to skip."""
    if plan.settings.band and plan.buys_once(bars):
        message = (
            "--band has no effect when there is only one decision, as with --rebalance never, "
            "since it never skips the first purchase."
        )
        yield Notice(Kind.NO_EFFECT, message)


def overridden_rebalance(what: str, settings: Settings, values: Iterable[Any]) -> Iterator[Notice]:
    """Warn of a calendar of decisions beside dated weights, whose rows replace it."""
    weights = settings.weights
    if weights is not None and weights.dated and any(each != "never" for each in values):
        yield Notice(
            Kind.NO_EFFECT,
            f"{what} has no effect on the decision dates, which the rows of --weights set. "
            "It only says how long the first decision expects to be held.",
        )


def unused_max_age(settings: Settings, is_backtest: bool) -> Iterator[Notice]:
    """Warn of a greatest age beside tables that never grow old."""
    decides_on_rows = is_backtest and settings.start is None
    ageless = [
        decides_on_rows or not table.dated
        if name == "weights"
        else name == "members" and table.lists_changes
        for name, table in settings.tables.items()
    ]
    if settings.max_age is not None and ageless and all(ageless):
        yield no_effect("max_age", "weights and spells of membership never expire")


def _partners(declared: Parameter) -> list[str]:
    """Return the options of which this one needs at least one, if it needs any."""
    return [name for name, each in OPTIONS.items() if {name, each.holds} & set(declared.needs)]


def _sets(strategy: Strategy, name: str) -> bool:
    """Whether the strategy has this parameter, at another value than its default."""
    declared = strategy.parameters.get(name)
    return declared is not None and getattr(strategy, name) != declared.default


def _is_reached(built: Built, name: str, value: Any) -> bool:
    strategy = built.strategy
    if name in built.taken:
        return True
    if name in TERMS and getattr(strategy.judged_by(), name) is None:
        return True
    return name in strategy.parameters and plain(getattr(strategy, name)) == plain(value)


def _is_fitted(strategy: Strategy) -> bool:
    return strategy.waits_for_window and type(strategy) is not EqualWeight


def _is_built_in(strategy: Strategy) -> bool:
    """Whether neither the strategy nor its radius rule or scenario model is a plug-in's."""
    parts = (strategy, getattr(strategy, "rule", None), getattr(strategy, "scenarios", None))
    return all(type(each).__module__.startswith("strategies.") for each in parts if each)
