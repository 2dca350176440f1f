"""One line-up of strategies on several data sets, with one verdict."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import Any, Unpack

from backtest.engine.walk import walk_forward
from backtest.errors import SettingsError
from backtest.notices import Kind, Notice, as_text
from backtest.options.reading import among, checked
from backtest.options.signatures import with_options
from backtest.results.experiment import Experiment, read, write
from backtest.results.league import unmeasured
from backtest.results.mixtures import mixtures
from backtest.results.paper import FigureFormat, add_figures
from backtest.results.pooled import mismatches
from backtest.results.roster import Entry, Roster
from backtest.results.run import Result
from backtest.settings import Execution
from backtest.storage import experiments, folders
from backtest.storage.checkpoint import Checkpoint, Key, work_key
from backtest.storage.experiments import Particulars, SavedTimings
from backtest.storage.runs import is_finished
from backtest.studies import run
from backtest.studies.experiment.datasets import naming, own_options, run_options, unused_shared
from backtest.studies.experiment.recipes import recipes
from backtest.studies.experiment.rivals import require_reference
from backtest.studies.experiment.simulations import Part, Simulations
from backtest.studies.experiment.walks import Team
from backtest.studies.keywords import ExperimentOptions
from backtest.studies.setup.study import Entries, Study, stage
from backtest.studies.setup.unused import no_effect
from backtest.studies.walk_forward import Backtest
from backtest.workers import Workers, workers
from data_loaders.notices import kind_of

COMMON_PARTS = ("code", "library versions")  # of a key: the experiment's own key covers them


@with_options
def experiment(
    datasets: Mapping[str, Any] | None = None,
    strategies: Entries = None,
    **options: Unpack[ExperimentOptions],
) -> Experiment:
    """Backtest the same strategies on several data sets, and rank and test them over all of them.

    Args:
        datasets: By name, each data set's prices, its `Market`, or a dict of its own options of
            `run`, which override the shared ones. They may come from ``config`` instead.
        strategies: Strategies, or their names. The default is ``wdro_box``.

    Returns:
        Each data set's result, the pooled tests and a league. The league is measured against the
        first rival in ``against``, or else against plain SAA.

    >>> sets = {"drinks": {"assets": "KO,PEP"}, "oil": {"assets": "XOM,CVX"}}
    >>> found = experiment(sets, "min_variance", against="hrp", start="2022-07-01", jobs=1)
    >>> list(found.results), list(found.pooled["baseline"])
    (['drinks', 'oil'], ['equal_weight', 'hrp'])
    """
    if strategies is not None and options.get("strategy") is not None:
        raise SettingsError("strategy was given twice. Give it once.")
    strategy = options.get("strategy") if strategies is None else strategies
    given = {**options, "strategy": strategy, "datasets": datasets}
    return carry_out(checked("experiment", given))


def carry_out(options: Mapping[str, Any]) -> Experiment:
    """Check every data set, backtest them all on one pool, and write any output folder."""
    execution = Execution(**among(options, Execution.parameters))
    folder = None if execution.out is None else Path(execution.out).expanduser()
    if folder is not None and not execution.resume:
        folders.require_free(folder)
    if isinstance(options.get("strategy"), Iterator):  # each data set reads it
        options = {**options, "strategy": list(options["strategy"])}
    own = own_options(options.get("datasets"))
    parts = _parts(options, own, is_saved=folder is not None)
    require_reference(parts)
    key = {} if folder is None else _key(parts)
    if folder is not None and execution.resume and is_finished(folder, key, experiments.KIND):
        return _read_back(folder, execution.figures)

    # A strategy may change its own state as it runs, so the recipes are taken first.
    asked = {name: recipes(part) for name, part in parts.items()}
    notices = [*options.get("notices", ()), *unused_shared(options, own)]
    if execution.figures and folder is None:
        notices.append(no_effect("figures", "there is no --out folder"))
    with (
        Checkpoint.open(execution, key) as checkpoint,
        workers(execution.jobs, execution.scheduler) as pool,
    ):
        with stage("Decisions"):
            failures = _decide(parts, pool, checkpoint, execution.progress)
        with stage("Simulation"):
            decided = {name: part for name, part in parts.items() if name not in failures}
            simulations = Simulations(decided, pool, folder, execution)
            results = simulations.finish()
        failures |= simulations.failures
        timings = SavedTimings(checkpoint)
        entries = {
            name: Entry(result, _particulars(parts[name].test, timings.typical(name), asked[name]))
            for name, result in results.items()
        }
        if not entries:
            raise SettingsError(" ".join(["Every data set failed.", *_failed(failures)]))
        roster = Roster(entries)
        notices += [*mixtures(roster), *mismatches(entries), *unmeasured(roster)]
        notices += _named_warnings(results)
        warnings = as_text([*_failed(failures), *notices])
        found = Experiment(roster, failures, warnings, execution.command)
        if folder is not None:
            with stage("Reports"), folders.staged(folder) as staged:
                write(found, staged, key, execution.figures)
    return found


def _parts(
    shared: Mapping[str, Any], own: Mapping[str, dict[str, Any]], is_saved: bool
) -> dict[str, Part]:
    """Check every data set's options, which is quick, and only then read and check their data."""
    studies = {}
    for name, options in own.items():
        with naming(name):
            studies[name] = Study("run", run_options(shared, options))
    parts = {}
    for name, study in studies.items():
        with naming(name):
            test = run.prepared(study)
            parts[name] = Part(study, test, test.key() if is_saved else {})
    return parts


def _key(parts: Mapping[str, Part]) -> Key:
    """Return the fingerprint of all the work, in which each data set's parts bear its name."""
    own = {
        f"{what} for {name!r}": digest
        for name, part in parts.items()
        for what, digest in part.key.items()
        if what not in COMMON_PARTS
    }
    everyone = [walk.entrant.strategy for part in parts.values() for walk in part.test.walks]
    return work_key("", [], everyone, tables={"data sets": repr(list(parts))} | own)


def _read_back(folder: Path, figures: FigureFormat | None) -> Experiment:
    """Return the finished experiment in the output folder, with any figures that it lacks."""
    found = read(folder)
    places = experiments.places(found.results)
    for name, result in found.results.items():
        add_figures(folder / places[name], result, figures)
    add_figures(folder, found, figures)
    return found


def _decide(
    parts: Mapping[str, Part], pool: Workers, checkpoint: Checkpoint, progress: bool
) -> dict[str, str]:
    """Make every data set's decisions, and return the error of each one that failed."""
    timings = SavedTimings(checkpoint)
    teams = {name: Team.of(part.test, partial(timings.add, name)) for name, part in parts.items()}
    walks = [walk for team in teams.values() for walk in team.walks]
    walk_forward(walks, pool, checkpoint, progress=progress, strict=False)
    return {name: team.failure for name, team in teams.items() if team.failure}


def _particulars(
    test: Backtest, seconds: dict[str, float], asked: dict[str, dict[str, Any]]
) -> Particulars:
    plan = test.plan
    days = (plan.closes - plan.dates).days[-len(test.references.risk_free) :]
    return Particulars(
        listed=test.lineup.listed,
        rivals=test.lineup.rivals,
        seconds=seconds,
        dated=plan.market.dated,
        days_to_close=days.tolist() if days.any() else [],
        recipes=asked,
    )


def _failed(failures: Mapping[str, str]) -> Iterator[Notice]:
    for name, error in failures.items():
        yield Notice(Kind.FAILURE, f"{name}: it failed, and is left out. {error}", [name])


def _named_warnings(results: Mapping[str, Result]) -> Iterator[Notice]:
    """Yield each of the runs' warnings once, led by the names of the data sets that had it."""
    owners: dict[str, list[str]] = {}
    for name, result in results.items():
        for warning in result.warnings:
            owners.setdefault(warning, []).append(name)
    for warning, names in owners.items():
        yield Notice(kind_of(warning), f"{', '.join(names)}: {warning}", names)
