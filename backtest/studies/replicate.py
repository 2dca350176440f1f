"""One run, repeated on random subsets of the assets and the years."""

from __future__ import annotations

import csv
import io
from collections.abc import Collection, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from dataclasses import asdict, dataclass, field
from functools import partial
from typing import Any, Unpack

import numpy as np
import pandas as pd
from tqdm import tqdm

from backtest.engine.description import describe_data, describe_settings
from backtest.engine.plan import Plan
from backtest.engine.walk import walk_alone
from backtest.errors import SettingsError
from backtest.notices import Kind, Notice, as_text, with_kinds
from backtest.options.commands import CommandOptions
from backtest.options.signatures import with_options
from backtest.results.judge import Judge, baselines_of
from backtest.results.paper import add_figures
from backtest.results.run import Result
from backtest.results.summaries import Replication, write
from backtest.settings import Settings
from backtest.statistics.certificates import setbacks
from backtest.statistics.replicates import ON_TERMS, column_for
from backtest.storage import summaries
from backtest.storage.checkpoint import Checkpoint
from backtest.storage.runs import is_finished
from backtest.studies.keywords import ReplicateOptions
from backtest.studies.setup.coverage import NO_SHORT
from backtest.studies.setup.lineup import described
from backtest.studies.setup.preflight import LEFT_OUT
from backtest.studies.setup.study import Entries, Prices, Study, plan_for, stage
from backtest.studies.setup.tables import weighted_names
from backtest.studies.walk_forward import Backtest
from backtest.workers import Workers, workers
from data_loaders import Market
from data_loaders.calendars import DAYS_PER_YEAR
from data_loaders.errors import printable
from data_loaders.notices import kind_of
from strategies import InputError, Strategy, Terms

USUAL_YEARS = 5
FEW = 4  # more replicates than this are sure to be worth starting workers for


@dataclass(frozen=True)
class Outcome:
    """One replicate, as JSON values: each strategy's figures by its label, or else an error.

    Attributes:
        warnings: The first warning of each kind, by that kind.
        unused: Every warning of a setting that had no effect, but for those of undrawn assets.
    """

    rows: dict[str, dict[str, float]] = field(default_factory=dict)
    warnings: dict[str, str] = field(default_factory=dict)
    error: str = ""
    unused: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Draw:
    assets: list[str]
    first: str
    last: str


@with_options
def replicate(
    prices: Prices = None, strategies: Entries = None, **options: Unpack[ReplicateOptions]
) -> Replication:
    """Repeat a run on ``replicates`` draws of ``sample_assets`` assets and ``sample_years`` years.

    The assets are drawn from those that were investable when the span began.

    Args:
        prices: Adjusted prices by date, with a column per asset and NaN where there is no quote; or
            a `Market`, or files of prices. Without them, the data comes from ``returns``,
            ``tickers`` or ``universe``, or else is the bundled example.
        strategies: Strategies, or their names. The default is ``wdro_box``.

    Returns:
        Each strategy's metrics in every replicate, and the spread of its lead over its baselines.

    >>> import data_loaders
    >>> found = replicate(data_loaders.example(), "saa", replicates=2, sample_years=0.5, jobs=1)
    >>> found.table[["replicate", "strategy"]].to_numpy().tolist()
    [[1, 'saa'], [1, 'equal_weight'], [2, 'saa'], [2, 'equal_weight']]
    """
    return carry_out(Study.of("replicate", options, prices=prices, strategy=strategies))


def carry_out(study: Study) -> Replication:
    execution = study.execution
    plan = study.plan()
    whole = Backtest(
        plan,
        study.strategies,
        study.terms,
        baselines=study.own.baselines,
        narrowed=study.data.narrowed,
    )
    entrants = whole.lineup.entrants
    draws, sizes = _draws(plan, study.own)
    key = study.key(lambda: whole.key([vars(draw) for draw in draws]))
    if execution.resume and is_finished(study.folder, key, "replicates"):
        found = Replication(**vars(summaries.read(study.folder, "replicates")))
        add_figures(study.folder, found, execution.figures)
        return found
    long = len(draws) > FEW
    with Checkpoint.open(execution, key) as checkpoint:
        with stage("Replicates"), workers(execution.jobs, execution.scheduler, long=long) as pool:
            outcomes = _outcomes(study, draws, pool, summaries.SavedReplicates(checkpoint))
        general = as_text([*study.notices, *whole.notices()])
        found = Replication(
            table=_table(draws, outcomes, list(entrants)),
            baselines=whole.lineup.roles,
            settings=describe_settings(plan) | sizes,
            strategies=described(each.strategy for each in entrants.values()),
            terms={label: vars(each.terms) for label, each in entrants.items()},
            data=describe_data(plan, None),
            warnings=as_text([*general, *_setbacks(outcomes, general)]),
            command=execution.command,
        )
        if execution.out is not None:
            with stage("Reports"):
                write(found, study.folder, key, execution.figures)
    return found


def _draws(plan: Plan, own: CommandOptions) -> tuple[list[Draw], dict[str, Any]]:
    """The draws, and the sizes that they were made with. Each has its own stream of chance."""
    dates = plan.dates
    bars = np.arange(plan.decisions[0], len(dates) - 1)
    available = (dates[-1] - dates[bars[0]]).days / DAYS_PER_YEAR
    years = own.sample_years or min(USUAL_YEARS, available / 2)
    if years > available:
        raise SettingsError(
            f"--sample-years is {years:g}, and there are {available:.2f} years after the first "
            "window. Give fewer, or more data."
        )
    length = pd.Timedelta(days=round(years * DAYS_PER_YEAR))
    bars = bars[dates[bars] + length <= dates[-1]]
    counts = np.array([len(plan.span(bar).columns) for bar in bars])
    size = own.sample_assets or max(int(np.median(counts)) // 2, min(2, int(counts.max())))
    if counts.max() < size:
        raise SettingsError(
            f"--sample-assets is {size}, and at most {counts.max()} assets are investable at the "
            "start of a span. Give fewer."
        )
    draws = []
    for number in range(own.replicates):
        random = np.random.default_rng([own.seed, number])
        bar = random.choice(bars[counts >= size])
        investable = sorted(plan.universe.assets[plan.span(bar).columns])
        chosen = np.sort(random.choice(len(investable), size, replace=False))
        last = max(dates.searchsorted(dates[bar] + length, side="right") - 1, bar + 1)
        span = (f"{dates[each]:%Y-%m-%d}" for each in (bar + 1, last))
        draws.append(Draw([investable[place] for place in chosen], *span))
    sizes = {"replicates": own.replicates, "sample_assets": size, "sample_years": years}
    return draws, sizes | {"seed": own.seed}


def _outcomes(
    study: Study, draws: list[Draw], pool: Workers, saved: summaries.SavedReplicates
) -> list[Outcome]:
    """Run every replicate that is not saved yet, saving each as it arrives."""
    done = {number: Outcome(**fields) for number, fields in saved.read().items()}
    unsent = [number for number in reversed(range(len(draws))) if number not in done]
    pool.expect(len(unsent))
    running: dict[Future[Outcome], int] = {}
    quiet = not study.execution.progress
    with tqdm(
        desc="Replicating", total=len(draws), initial=len(done), disable=quiet, mininterval=0.5
    ) as bar:
        while unsent or running:
            while unsent and len(running) < pool.capacity:
                number = unsent.pop()
                draw = draws[number]
                market, settings = study.data.as_run(draw.assets, draw.first, draw.last)
                task = partial(
                    _one, market, settings, study.strategies, study.terms, study.own.baselines
                )
                running[pool.submit(task)] = number
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                number = running.pop(future)
                done[number] = future.result()
                saved.add(number, asdict(done[number]))
                bar.update()
    return [done[number] for number in range(len(draws))]


def _one(
    market: Market, settings: Settings, given: list[Strategy], terms: Terms, baselines: bool
) -> Outcome:
    """What `run` does, on a worker."""
    if settings.weights is not None and not weighted_names(settings, market):
        return Outcome(error="--weights holds none of its assets. Give a larger --sample-assets.")
    try:
        plan = plan_for(given, market, settings)
        test = Backtest(plan, given, terms, baselines=baselines, narrowed=True)
        walk_alone(test.walks)
    except (SettingsError, InputError) as error:
        return Outcome(error=printable(str(error)))
    result, notices = test.simulate(with_risk=False)
    average = plan.universe.market_returns(plan.decisions[0])
    volatility = float(average.std() * result.periods_per_year**0.5)
    rows = {
        label: result.metrics.loc[label].to_dict()
        | {"market_volatility": volatility}
        | setbacks(track.diagnostics)
        | _baselines_on_own_terms(result, label)
        for label, track in result.tracks.items()
    }
    # What is true of the whole market, or of any two models, says nothing about this draw.
    # The settings that had no effect are listed apart, so that one does not hide another.
    general = (Kind.NOT_INVESTABLE, Kind.LOOKALIKE, Kind.UNPROVEN, Kind.NO_EFFECT)
    warnings: dict[str, str] = {}
    for notice in notices:
        if notice.kind not in general:
            warnings.setdefault(str(notice.kind), str(notice))
    unused = [each for each in (*test.notices(), *notices) if kind_of(each) == Kind.NO_EFFECT]
    kept = [printable(str(each)) for each in unused if not _is_about_undrawn(each)]
    return Outcome(rows, warnings, unused=kept)


def _is_about_undrawn(warning: str) -> bool:
    """Whether a warning is about limits on, or shorts of, the assets that were not drawn."""
    return warning.endswith(LEFT_OUT) or warning == NO_SHORT


def _baselines_on_own_terms(result: Result, label: str) -> dict[str, float]:
    """The risk of each of its baselines whose own row is at another ``eta`` or ``alpha``."""
    track = result.tracks[label]
    judge = Judge.of(track)
    columns: dict[str, float] = {}
    for role, baseline in baselines_of(track, result).items():
        if (baseline.terms["eta"], baseline.terms["alpha"]) != (judge.eta, judge.alpha):
            figures = judge.performance(baseline.returns)
            if judge.relative:
                figures |= judge.against_benchmark(baseline)
            columns |= {column_for(role, key): figures[key] for key in ON_TERMS if key in figures}
    return columns


def _table(draws: list[Draw], outcomes: list[Outcome], labels: list[str]) -> pd.DataFrame:
    if all(outcome.error for outcome in outcomes):
        raise SettingsError(f"Every replicate failed. The first: {outcomes[0].error}")
    rows = []
    errors = []
    for number, (draw, outcome) in enumerate(zip(draws, outcomes, strict=True), start=1):
        names = io.StringIO()
        csv.writer(names, lineterminator="").writerow(draw.assets)
        where = {"first": draw.first, "last": draw.last, "assets": names.getvalue()}
        for label in labels:
            figures = outcome.rows.get(label, {})
            rows.append({"replicate": number, "strategy": label, **where, **figures})
            errors.append(outcome.error)
    statuses = ["failed" if error else "ok" for error in errors]
    return pd.DataFrame(rows).assign(status=statuses, error=errors)


def _setbacks(outcomes: list[Outcome], said: Collection[str]) -> Iterator[Notice]:
    """Yield one warning for the replicates that failed, and one for each kind that others had.

    Each setting that had no effect in a draw gets its own, unless that was ``said`` already.
    """
    numbered = list(enumerate(outcomes, start=1))

    def summary(what: str, messages: dict[int, str]) -> str:
        first = min(messages)
        return (
            f"{len(messages)} of {len(outcomes)} replicates {what}. The first, number {first}: "
            f"{messages[first]}"
        )

    failed = {number: each.error for number, each in numbered if each.error}
    if failed:
        yield Notice(Kind.FAILURE, summary("failed, and are left out", failed))
    for kind in dict.fromkeys(kind for each in outcomes for kind in each.warnings):
        warned = {number: each.warnings[kind] for number, each in numbered if kind in each.warnings}
        yield from with_kinds([summary(f"have warnings of the kind {kind}", warned)], [kind])
    for message in dict.fromkeys(message for each in outcomes for message in each.unused):
        if message not in said:
            warned = {number: message for number, each in numbered if message in each.unused}
            yield Notice(Kind.NO_EFFECT, summary("leave a setting unused", warned))
