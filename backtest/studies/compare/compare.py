"""Saved runs side by side, without solving again."""

from __future__ import annotations

import functools
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from backtest.errors import SettingsError
from backtest.records import Track
from backtest.results.run import Result, load
from backtest.studies.baselines import unused

MUST_AGREE = {
    "cost_bps": "costs (cost_bps)",
    "lag": "lag",
    "risk_free": "risk-free rate",
    "delisting_return": "delisting return",
    "delist_after": "delisting rule",
}


def compare(runs: Iterable[str | Path | Result]) -> Result:
    """One result from several runs or their folders, over the dates that they share.

    A label that stands for different things in different runs gets its run's name added.
    """
    named: dict[str, Result] = {}
    for number, run in enumerate([runs] if isinstance(runs, str | Path) else runs, start=1):
        name = f"run {number}" if isinstance(run, Result) else Path(run).resolve().name
        named[unused(name, named)] = run if isinstance(run, Result) else load(run)
    dates = _shared_dates(named)
    first = next(iter(named.values()))
    benchmarks = (run.benchmark for run in named.values() if run.benchmark is not None)
    benchmark = next(benchmarks, None)
    sources = dict.fromkeys(run.data["source"] for run in named.values())
    inherited = dict.fromkeys(text for run in named.values() for text in run.warnings)
    return replace(
        first,
        tracks=_merged(named, dates),
        risk_free=first.risk_free[dates],
        benchmark=None if benchmark is None else benchmark[dates],
        settings={key: _agreed(named, key) for key in first.settings},
        data=first.data | {"source": "; ".join(sources)},
        warnings=(*_differences(named, dates), *inherited),
        command="\n".join(run.command for run in named.values() if run.command),
    )


def _shared_dates(named: dict[str, Result]) -> pd.DatetimeIndex:
    if not named:
        raise SettingsError("There is nothing to compare. Give the folders of some runs.")
    if len({run.data["bar"] for run in named.values()}) > 1:
        bars = ", ".join(f"{name} is {run.data['bar']}" for name, run in named.items())
        raise SettingsError(f"The runs have different bars: {bars}. Rerun with one --resample.")
    dates = functools.reduce(pd.Index.intersection, (run.returns.index for run in named.values()))
    if dates.empty:
        spans = ", ".join(
            f"{name} covers {_span(run.returns.index)}" for name, run in named.items()
        )
        raise SettingsError(f"The runs share no dates: {spans}. Rerun them over one span.")
    return dates


def _merged(named: dict[str, Result], dates: pd.DatetimeIndex) -> dict[str, Track]:
    distinct: list[tuple[str, Track]] = []
    place: dict[tuple[str, str | None], int] = {}
    for name, run in named.items():
        for label, whole in run.tracks.items():
            track = _cut(whole, dates)
            same = (i for i, (_, other) in enumerate(distinct) if _same(track, other))
            place[name, label] = next(same, len(distinct))
            if place[name, label] == len(distinct):
                distinct.append((name, track))
    uses = Counter(track.label for _, track in distinct)
    labels: list[str] = []
    for name, track in distinct:
        labels.append(unused(track.label + (f" ({name})" if uses[track.label] > 1 else ""), labels))
    return {
        label: replace(
            track,
            label=label,
            returns=track.returns.rename(label),
            twin=labels[place[name, track.twin]] if track.twin else None,
        )
        for label, (name, track) in zip(labels, distinct, strict=True)
    }


def _same(one: Track, other: Track) -> bool:
    alike = (one.label, one.parameters) == (other.label, other.parameters)
    return alike and one.returns.equals(other.returns)


def _cut(track: Track, dates: pd.DatetimeIndex) -> Track:
    """The record over these dates, from the decision that was in force when they began."""
    decided = track.weights.index
    kept = (decided >= decided[decided < dates[0]].max()) & (decided < dates[-1])
    traded = track.trades["date"]
    from_start = dates[0] == track.returns.index[0]  # its first return bears the first purchase
    trades = track.trades[(from_start | (traded >= dates[0])) & (traded <= dates[-1])]
    return replace(
        track,
        returns=track.returns[dates],
        weights=track.weights[kept],
        diagnostics=track.diagnostics[kept],
        trades=trades.reset_index(drop=True),
    )


def _agreed(named: dict[str, Result], key: str) -> Any:
    values = {name: run.settings.get(key) for name, run in named.items()}
    if len(set(values.values())) == 1:
        return next(iter(values.values()))
    return ", ".join(f"{value} in {name}" for name, value in values.items())


def _differences(named: dict[str, Result], dates: pd.DatetimeIndex) -> Iterator[str]:
    if len({run.data["fingerprint"] for run in named.values()}) > 1:
        yield "The runs differ in their data, so a difference need not come from the strategies."
    for key, what in MUST_AGREE.items():
        if len({run.settings.get(key) for run in named.values()}) > 1:
            first = " Sharpe ratios use the first run's." if key == "risk_free" else ""
            yield f"The runs differ in their {what}: {_agreed(named, key)}.{first}"
    for name, run in named.items():
        if len(run.returns) > len(dates):
            within = len(run.returns.loc[dates[0] : dates[-1]]) - len(dates)
            holes = f" {within} lie inside that span: the calendars differ." if within else ""
            yield (
                f"Only the shared dates, {_span(dates)}, are compared: "
                f"{len(run.returns) - len(dates)} bars of {name} are left out.{holes}"
            )


def _span(dates: pd.Index) -> str:
    return f"{dates[0]:%Y-%m-%d} to {dates[-1]:%Y-%m-%d}"
