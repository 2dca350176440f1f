"""Warnings of a league's rows that are not the same model in every data set."""

from __future__ import annotations

from collections.abc import Iterator

from backtest.notices import Kind, Notice
from backtest.results.roster import Model, Roster
from backtest.storage.experiments import CODE


def mixtures(roster: Roster) -> Iterator[Notice]:
    """Warn of each rival, strategy or reference that differs by more than the data sets' options.

    A baseline differs only if its strategy does, so it gets no warning of its own.
    """
    for asked, model in roster.rivals.items():
        if details := _details(roster, model):
            message = (
                f"--against {asked} is not the same model in every data set: {details}. "
                "List it with the same parameters in each, or name another rival."
            )
            yield Notice(Kind.RUNS_DIFFER, message, [asked])
    for model in dict.fromkeys([*roster.listed.values(), roster.reference]):
        if model not in roster.rivals.values() and (details := _details(roster, model)):
            remedy = "To choose another reference, give --against."
            if model in roster.listed.values():
                remedy = (
                    "To keep them apart, give each model a label of its own, and use it in every "
                    "data set."
                )
            message = f"The league's row {model.name} joins models that differ: {details}. {remedy}"
            yield Notice(Kind.RUNS_DIFFER, message, [model.name])
    for label in roster.listed:
        lacking = [
            name for name, each in roster.entries.items() if label not in each.particulars.listed
        ]
        if lacking:
            message = f"{', '.join(lacking)}: {label} is not among the strategies."
            yield Notice(Kind.RUNS_DIFFER, message, lacking)
    yield from _unlike_measures(roster)


def _unlike_measures(roster: Roster) -> Iterator[Notice]:
    """Warn of each data set whose ranks mix active returns with net ones."""
    for name, entry in roster.entries.items():
        active = entry.active
        apart = {*active, roster.reference.labels[name]}
        net = [label for label in entry.result.tracks if label not in apart]
        if active and net:
            message = (
                f"{name}: the league ranks {', '.join(active)} on active returns and "
                f"{', '.join(net)} on net ones, so their changes cannot be compared."
            )
            yield Notice(Kind.RUNS_DIFFER, message, [name])


def _details(roster: Roster, model: Model) -> str:
    return "; ".join(
        _values(roster, model, key) for key in sorted(roster.differences(model.labels))
    )


def _values(roster: Roster, model: Model, key: str) -> str:
    """Return a phrase such as "eta is 0.5 in stocks and 0.9 in bonds"."""
    if key == CODE:
        return "the code of its strategy differs"
    found = {name: roster.entries[name].values(label) for name, label in model.labels.items()}
    values = {name: each[key] for name, each in found.items() if key in each}
    if any(isinstance(value, list | dict) for value in values.values()):
        return f"the value of {key} differs"
    return f"{key} is " + " and ".join(f"{value} in {name}" for name, value in values.items())
