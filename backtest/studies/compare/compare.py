"""Saved runs side by side, without solving again."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, cast

import numpy as np
import pandas as pd

from backtest.errors import SettingsError
from backtest.options.reading import checked
from backtest.records import Track
from backtest.results.run import Result, load
from backtest.settings import Settings
from backtest.storage import folders
from backtest.studies.compare.calendar import Calendar, Runs
from backtest.studies.setup.baselines import unused

MUST_AGREE = {
    "cost_bps": "costs (cost_bps)",
    "costs": "costs by asset",
    "borrow_bps": "cost of shorts",
    "lag": "lag",
    "band": "band",
    "risk_target": "risk target",
    "delisting_return": "delisting return",
    "delist_after": "delisting rule",
}


def compare(
    runs: Iterable[str | Path | Result],
    *,
    out: str | Path | None = None,
    tearsheets: bool = True,
    jobs: int | None = None,
) -> Result:
    """One result from several runs or their folders, over the span that they share.

    Each strategy keeps its own run's baselines and risk-free rate. Returns on dates that not all
    runs have are compounded into the next date that they do. A label that stands for different
    things in different runs gets its run's name added. With ``out``, the result is saved there.

    >>> import backtest
    >>> runs = [backtest.run(None, name, start="2022-10-01") for name in ("saa", "min_variance")]
    >>> list(compare(runs).tracks)
    ['saa', 'equal_weight', 'min_variance']
    """
    saving = checked("compare", {"out": out, "tearsheets": tearsheets, "jobs": jobs})
    if (out := saving.pop("out", None)) is not None:
        folders.require_free(Path(out).expanduser())
    named = _named(runs)
    calendar = Calendar(named)
    cut = {name: calendar.cut(run) for name, run in named.items()}
    # The run whose benchmark is shown also lends the rate of that row, whatever its place.
    hosts = [run for run in cut.values() if run.benchmark is not None]
    first = min(hosts, key=_order, default=next(iter(cut.values())))
    settings = {key: _agreed(named, key) for run in named.values() for key in run.settings}
    objectives = sorted({(run.eta, run.alpha) for run in named.values()})
    if len(objectives) > 1 or "eta" in settings:
        settings |= dict(zip(("eta", "alpha"), objectives[0], strict=True))
    sources = "; ".join(dict.fromkeys(run.data["source"] for run in named.values()))
    inherited = dict.fromkeys(text for run in named.values() for text in run.warnings)
    result = replace(
        first,
        tracks=_merged(cut),
        settings=settings,
        data=first.data | {"source": sources, "periods_per_year": calendar.per_year},
        warnings=(*_differences(named, cut, objectives), *calendar.warnings(), *inherited),
        command="\n".join(run.command for run in named.values() if run.command),
    )
    if out is not None:
        result.save(out, **saving)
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
            named[unused(Path(run).resolve().name, named)] = load(run)
        else:
            raise SettingsError(
                f"compare takes results or their folders, not {type(run).__name__}."
            )
    if not named:
        raise SettingsError("There is nothing to compare. Give the folders of some runs.")
    if len({run.data["bar"] for run in named.values()}) > 1:
        bars = ", ".join(f"{name} is {run.data['bar']}" for name, run in named.items())
        raise SettingsError(f"The runs have different bars: {bars}. Rerun with one --resample.")
    return named


def _merged(runs: Runs) -> dict[str, Track]:
    """Every distinct track once, with its baselines under their new labels."""
    distinct: list[list[tuple[str, Track]]] = []
    for name, run in runs.items():
        for track in run.tracks.values():
            others = (each for each in distinct if name not in dict(each))
            copies = next((each for each in others if _same(track, each[0][1])), None)
            if copies is None:
                distinct.append(copies := [])
            copies.append((name, track))
    uses = Counter(copies[0][1].label for copies in distinct)
    groups: dict[str, list[tuple[str, Track]]] = {}
    for copies in distinct:
        name, track = copies[0]
        groups[unused(track.label + (f" ({name})" if uses[track.label] > 1 else ""), groups)] = (
            copies
        )
    new = {(name, track.label): label for label, copies in groups.items() for name, track in copies}
    equal = [label for label, copies in groups.items() if copies[0][1].strategy == "equal_weight"]
    alike = all(_same_references(each[0][1], distinct[0][0][1]) for each in distinct)

    tracks = {}
    for label, copies in groups.items():
        name, track = max(copies, key=lambda copy: len(copy[1].baselines or {}))
        baselines = {role: new[name, each] for role, each in (track.baselines or {}).items()}
        tracks[label] = replace(
            track,
            label=label,
            returns=track.returns.rename(label),
            twin=new[name, track.twin] if track.twin else None,
            baselines=baselines,
            risk_free=None if alike else track.risk_free,
            benchmark=None if alike else track.benchmark,
        )
    # A strategy whose own run had no 1/N is set against the only one that there is.
    taken = {
        each
        for track in tracks.values()
        for each in (track.twin, *(track.baselines or {}).values())
    }
    for label, track in tracks.items():
        if len(equal) == 1 and label not in {*taken, *equal}:
            baselines = {"equal_weight": equal[0]} | (track.baselines or {})
            tracks[label] = replace(track, baselines=baselines)
    return tracks


def _same(one: Track, other: Track) -> bool:
    """Parameters that only one of them has are of a later release."""
    shared = one.parameters.keys() & other.parameters.keys()
    alike = _stem(one.label) == _stem(other.label) and all(
        one.parameters[k] == other.parameters[k] for k in shared
    )
    return alike and _equal(one.returns, other.returns) and _equal(one.risk_free, other.risk_free)


def _stem(label: str) -> str:
    """Without the name of a run, which an earlier comparison may have added."""
    return label.partition(" (")[0]


def _same_references(one: Track, other: Track) -> bool:
    return _equal(one.risk_free, other.risk_free) and _equal(one.benchmark, other.benchmark)


def _equal(one: pd.Series | None, other: pd.Series | None) -> bool:
    if one is None or other is None:
        return one is other
    return bool(np.allclose(one, other, rtol=0, atol=1e-13))


def _agreed(runs: Runs, key: str) -> Any:
    default = Settings.parameters[key].default if key in Settings.parameters else None
    values = {name: run.settings.get(key, default) for name, run in runs.items()}
    if len(set(values.values())) == 1:
        return next(iter(values.values()))
    return Disagreement(", ".join(f"{value} in {name}" for name, value in values.items()))


class Disagreement(str):
    """A setting's several values, in words."""


def _differences(runs: Runs, cut: Runs, objectives: list[tuple[float, float]]) -> Iterator[str]:
    if len({run.data["fingerprint"] for run in runs.values()}) > 1:
        yield "The runs differ in their data, so a difference need not come from the strategies."
    for key, what in MUST_AGREE.items():
        if isinstance(values := _agreed(runs, key), Disagreement):
            yield f"The runs differ in their {what}: {values}."
    rates = [run.risk_free for run in cut.values()]
    if not all(_equal(rates[0], each) for each in rates):
        yield "The runs differ in their risk-free rate. Each Sharpe ratio uses its own run's."
    benchmarks = [run.benchmark for run in cut.values() if run.benchmark is not None]
    if not all(_equal(benchmarks[0], each) for each in benchmarks):
        yield "The runs differ in their benchmark. One is shown, and each strategy keeps its own."
    if len(objectives) > 1:
        yield (
            "The runs differ in eta or alpha. Each verdict uses its strategy's own, and the table "
            f"of metrics uses eta {objectives[0][0]:g} and alpha {objectives[0][1]:g}."
        )
