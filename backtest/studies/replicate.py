"""One run, repeated on random subsets of the assets and the years."""

from __future__ import annotations

import csv
import io
from concurrent.futures import FIRST_COMPLETED, Future, wait
from dataclasses import dataclass
from functools import partial
from typing import Any, Unpack

import numpy as np
import pandas as pd
from loky import cpu_count
from tqdm import tqdm

from backtest.engine.plan import Plan
from backtest.engine.walk import walk_alone
from backtest.errors import SettingsError
from backtest.options.commands import Own
from backtest.results.summaries import Replication, write
from backtest.settings import Settings
from backtest.statistics.certificates import setbacks
from backtest.storage import summaries
from backtest.storage.checkpoint import Checkpoint
from backtest.storage.runs import is_finished
from backtest.studies.keywords import ReplicateOptions
from backtest.studies.setup.baselines import described, with_baselines
from backtest.studies.setup.study import Entries, Prices, Study, stage
from backtest.studies.walk_forward import Backtest, key_of
from backtest.workers import Workers, workers
from data_loaders import Market
from data_loaders.calendars import DAYS_PER_YEAR
from strategies import InputError, Strategy

USUAL_YEARS = 5
FEW = 4  # more replicates than this are sure to be worth starting workers for

Outcome = dict[str, Any]  # a replicate's ``rows``, ``warnings`` and ``error``, as JSON values


@dataclass(frozen=True)
class Draw:
    assets: list[str]
    first: str
    last: str


def replicate(
    prices: Prices = None, strategies: Entries = None, **options: Unpack[ReplicateOptions]
) -> Replication:
    """Repeat a run on ``replicates`` draws of ``sample_assets`` assets and ``sample_years`` years.

    The assets are drawn from those that were investable when the span began.

    Args:
        options: As for `run`. ``start`` and ``end`` bound the spans, and ``seed`` fixes the draws.

    >>> import data_loaders
    >>> found = replicate(data_loaders.example(), "saa", replicates=2, sample_years=0.5, jobs=1)
    >>> found.table[["replicate", "strategy"]].to_numpy().tolist()
    [[1, 'saa'], [1, 'equal_weight'], [2, 'saa'], [2, 'equal_weight']]
    """
    return carry_out(Study.of("replicate", options, prices=prices, strategy=strategies))


def carry_out(study: Study) -> Replication:
    execution, plan = study.execution, Plan(*study.data.on())
    whole = Backtest(plan, study.strategies, baselines=False, narrowed=study.data.narrowed)
    draws, sizes = _draws(plan, study.own)
    everyone, roles = with_baselines(study.strategies, add=study.own.baselines)
    key = key_of(plan, everyone, [vars(draw) for draw in draws])
    if execution.resume and is_finished(study.folder, key, "replicates"):
        return Replication(**vars(summaries.read(study.folder, "replicates")))
    jobs = execution.jobs or (cpu_count() if len(draws) > FEW else None)
    with Checkpoint.open(execution, key) as checkpoint:
        with stage("Replicates"), workers(jobs, execution.scheduler) as pool:
            outcomes = _outcomes(study, draws, pool, summaries.SavedReplicates(checkpoint))
        general = (
            *study.warnings,
            *plan.market.warnings,
            *whole.references.warnings,
            *whole.cautions,
        )
        found = Replication(
            table=_table(draws, outcomes, [each.label for each in everyone]),
            baselines=roles,
            settings=plan.describe_settings() | sizes,
            strategies=described(everyone),
            data=plan.describe_data(None),
            warnings=(*general, *_warnings(outcomes)),
            command=execution.command,
        )
        if execution.out is not None:
            with stage("Reports"):
                write(found, study.folder, key)
    return found


def _draws(plan: Plan, own: Own) -> tuple[list[Draw], dict[str, Any]]:
    """The draws, and the sizes that they were made with. Each has its own stream of chance."""
    dates, bars = plan.dates, np.arange(plan.decisions[0], len(plan.dates) - 1)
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
    done = saved.read()
    unsent = [number for number in reversed(range(len(draws))) if number not in done]
    running: dict[Future[Outcome], int] = {}
    quiet = not study.execution.progress
    with tqdm(
        desc="Replicating", total=len(draws), initial=len(done), disable=quiet, mininterval=0.5
    ) as bar:
        while unsent or running:
            while unsent and len(running) < pool.capacity:
                draw = draws[number := unsent.pop()]
                market, settings = study.data.as_run(draw.assets, draw.first, draw.last)
                task = partial(_one, market, settings, study.strategies, study.own.baselines)
                running[pool.submit(task)] = number
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                done[number := running.pop(future)] = future.result()
                saved.add(number, done[number])
                bar.update()
    return [done[number] for number in range(len(draws))]


def _one(market: Market, settings: Settings, given: list[Strategy], baselines: bool) -> Outcome:
    """What `run` does, on a worker."""
    try:
        plan = Plan(market, settings)
        test = Backtest(plan, given, baselines=baselines, narrowed=True)
        walk_alone(test.walks)
    except (SettingsError, InputError) as error:
        return {"rows": {}, "warnings": [], "error": str(error)}
    result = test.result(with_risk=False)
    volatility = (
        plan.universe.market_returns(plan.decisions[0]).std() * result.periods_per_year**0.5
    )
    rows = {}
    for label, track in result.tracks.items():
        rows[label] = result.metrics.loc[label].to_dict() | {
            "market_volatility": float(volatility),
            **setbacks(track.diagnostics),
        }
    own = [text for text in result.warnings if text.startswith(tuple(f"{each}: " for each in rows))]
    return {
        "rows": rows,
        "warnings": [text for text in own if text not in test.cautions],
        "error": "",
    }


def _table(draws: list[Draw], outcomes: list[Outcome], labels: list[str]) -> pd.DataFrame:
    if all(outcome["error"] for outcome in outcomes):
        raise SettingsError(f"Every replicate failed. The first: {outcomes[0]['error']}")
    rows = []
    for number, (draw, outcome) in enumerate(zip(draws, outcomes, strict=True), start=1):
        csv.writer(names := io.StringIO(), lineterminator="").writerow(draw.assets)
        where = {"first": draw.first, "last": draw.last, "assets": names.getvalue()}
        rows += [
            {"replicate": number, "strategy": label, **where, **outcome["rows"].get(label, {})}
            for label in labels
        ]
    errors = np.repeat([outcome["error"] for outcome in outcomes], len(labels)).tolist()
    return pd.DataFrame(rows).assign(status=["failed" if e else "ok" for e in errors], error=errors)


def _warnings(outcomes: list[Outcome]) -> list[str]:
    found = []
    for key, what in (("error", "failed, and are left out"), ("warnings", "have warnings")):
        if numbers := [number for number, outcome in enumerate(outcomes) if outcome[key]]:
            first = outcomes[numbers[0]]
            found.append(
                f"{len(numbers)} of {len(outcomes)} replicates {what}. The first, number "
                f"{numbers[0] + 1}: {first['error'] or first['warnings'][0]}"
            )
    return found
