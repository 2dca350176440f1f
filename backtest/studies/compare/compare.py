"""Saved runs side by side, without solving again."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, cast

import pandas as pd

from backtest.errors import SettingsError
from backtest.notices import Kind, Notice, as_text
from backtest.options.reading import checked
from backtest.results.lookalikes import lookalikes
from backtest.results.paper import FigureFormat
from backtest.results.run import Result, read
from backtest.settings import Settings
from backtest.storage import folders
from backtest.studies.compare.calendar import Calendar, Runs
from backtest.studies.compare.merging import Merger, equal_series
from backtest.studies.setup.lineup import unused
from backtest.studies.setup.unused import no_effect
from data_loaders.currencies.codes import main_unit
from data_loaders.errors import printable
from strategies.parameters import plain


def compare(
    runs: Iterable[str | Path | Result],
    *,
    against: str | Sequence[str] | None = None,
    out: str | Path | None = None,
    tearsheets: bool = True,
    jobs: int | None = None,
    figures: FigureFormat | None = None,
) -> Result:
    """Set several runs side by side over the span that they share, without solving again.

    Each strategy keeps its own terms and baselines. Returns on dates that not all runs have are
    compounded into the next date that they do. A label that stands for different things in
    different runs gets its run's name added.

    Args:
        runs: Results of `run`, or the folders that they were saved in.
        against: The labels of rivals that every other strategy is also tested against.
        out: A new or empty folder to save the comparison in.
        tearsheets: Whether to write a quantstats tearsheet for each strategy.
        jobs: The most worker processes to draw the tearsheets with. The default is one per core.
        figures: A format in which to save each chart too, under ``figures/``.

    Returns:
        One result with the strategies of all the runs. Its warnings say how the runs differ.

    >>> import backtest
    >>> runs = [backtest.run(None, name, start="2022-10-01") for name in ("saa", "min_variance")]
    >>> list(compare(runs).tracks)
    ['saa', 'equal_weight', 'min_variance']
    """
    given = {"out": out, "tearsheets": tearsheets, "jobs": jobs, "figures": figures}
    saving = checked("compare", given | {"against": against})
    rivals = saving.pop("against", ())
    folder = saving.pop("out", None)
    if folder is not None:
        folders.require_free(Path(folder).expanduser())
    named = _named(runs)
    calendar = Calendar(named)
    cut = {name: calendar.cut(run) for name, run in named.items()}
    # The run whose benchmark is shown also lends the rate of that row, whatever its place.
    hosts = [run for run in cut.values() if run.benchmark is not None]
    first = min(hosts, key=_order, default=next(iter(cut.values())))
    settings = {key: _agreed(named, key) for run in named.values() for key in run.settings}
    sources = "; ".join(dict.fromkeys(run.data["source"] for run in named.values()))
    merger = Merger(cut)
    tracks = merger.tracks(rivals)
    notices = [
        *(Notice(Kind.RUNS_DIFFER, message) for message in _differences(named, cut)),
        *calendar.notices(),
        *(text for run in named.values() for text in run.warnings),
        *(each for each in lookalikes(tracks.values()) if not merger.ran_together(each.subjects)),
    ]
    if len(tracks) == 1 and rivals:
        notices.append(no_effect("against", "there is no other strategy"))
    if "figures" in saving and folder is None:
        notices.append(no_effect("figures", "there is no --out folder"))
    data = calendar.described(first.data) | {"source": sources}
    if len(set(_currencies(named).values())) > 1:
        data.pop("currency", None)
        settings["currency"] = Disagreement(_codes(named))
    result = replace(
        first,
        tracks=tracks,
        settings=settings,
        skill=None,
        data=data,
        warnings=as_text(notices),
        command="\n".join(run.command for run in named.values() if run.command),
    )
    if folder is not None:
        result.save(folder, **saving)
    return result


def _order(run: Result) -> tuple[str, float, float]:
    benchmark = cast(pd.Series, run.benchmark)
    return str(benchmark.name), benchmark.sum(), run.risk_free.sum()


def _named(runs: Any) -> Runs:
    named: Runs = {}
    listed = runs if isinstance(runs, Iterable) and not isinstance(runs, str) else [runs]
    for number, run in enumerate(listed, start=1):
        if isinstance(run, Result):
            named[unused(f"run {number}", named)] = run
        elif isinstance(run, str | Path):
            named[unused(printable(Path(run).resolve().name), named)] = read(run)
        else:
            raise SettingsError(
                f"compare takes results or their folders, not {type(run).__name__}."
            )
    if not named:
        raise SettingsError("There is nothing to compare. Give the folders of some runs.")
    if len({run.data["bar"] for run in named.values()}) > 1:
        bars = ", ".join(f"{name} is {run.data['bar']}" for name, run in named.items())
        raise SettingsError(f"The runs have different bars: {bars}. Rerun with one --resample.")
    stated = {name: code for name, code in _currencies(named).items() if code}
    if len(set(stated.values())) > 1:
        codes = ", ".join(f"{name} is in {code}" for name, code in stated.items())
        raise SettingsError(
            f"The runs have different currencies: {codes}. Rerun with one --currency."
        )
    return named


def _currencies(runs: Runs) -> dict[str, str]:
    """Return each run's currency, or "" if it has none. Pence earn the same returns as pounds."""
    return {name: main_unit(run.data.get("currency", "")) for name, run in runs.items()}


def _codes(runs: Runs) -> str:
    return ", ".join(f"{code or 'none'} in {name}" for name, code in _currencies(runs).items())


def _agreed(runs: Runs, key: str) -> Any:
    default = plain(Settings.parameters[key].default) if key in Settings.parameters else None
    values = {name: run.settings.get(key, default) for name, run in runs.items()}
    first, *others = values.values()
    if all(each == first for each in others):
        return first
    return Disagreement(", ".join(f"{value} in {name}" for name, value in values.items()))


class Disagreement(str):
    """A setting's several values, in words."""


def _differences(runs: Runs, cut: Runs) -> Iterator[str]:
    if len({run.data["fingerprint"] for run in runs.values()}) > 1:
        yield "The runs differ in their data, so a difference need not come from the strategies."
    if len(set(_currencies(runs).values())) > 1:
        yield f"The runs differ in their currency: {_codes(runs)}."
    sized = {name: run for name, run in runs.items() if run.settings.get("volumes")}
    for key, declared in Settings.parameters.items():
        concerned = sized if declared.shared == "with_volumes" else runs
        values = _agreed(concerned, key) if declared.shared and concerned else None
        if isinstance(values, Disagreement):
            yield f"The runs differ in their {declared.noun or key}: {values}."
    rates = [run.risk_free for run in cut.values()]
    if not all(equal_series(rates[0], each) for each in rates):
        yield (
            "The runs differ in their risk-free rate. Each Sharpe ratio in the metrics uses its "
            "own run's, and a test uses the tested strategy's rate for both."
        )
    benchmarks = [run.benchmark for run in cut.values() if run.benchmark is not None]
    if not all(equal_series(benchmarks[0], each) for each in benchmarks):
        yield "The runs differ in their benchmark. One is shown, and each strategy keeps its own."
    if len({(run.eta, run.alpha) for run in runs.values()}) > 1:
        yield "The runs differ in eta or alpha. Each strategy's figures and verdicts use its own."
