"""What a run's user chose: the parameters and the settings that are not at their defaults."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import strategies
from backtest.engine.plan import DELIST_AFTER
from backtest.options.commands import MODEL
from backtest.records import AUTOMATIC, RunRecord
from backtest.settings import Settings
from reports.tables import Choices
from strategies.parameters import Parameter, plain


def choices_of(run: RunRecord) -> Choices:
    """Return the run's choices.

    The defaults of a plug-in that is not loaded are unknown, so all its own parameters count.
    """
    classes = strategies.available()
    parameters = {}
    for label, track in run.tracks.items():
        declared = classes[track.strategy].parameters if track.strategy in classes else MODEL
        terms = {name: track.terms.get(name) for name in ("eta", "alpha")}
        lacked = {name: value for name, value in terms.items() if name not in track.parameters}
        chosen = {name: value for name, value in lacked.items() if value is not None}
        given = track.parameters | dict.fromkeys(track.terms.get(AUTOMATIC, ()), "auto")
        parameters[label] = _changed(given, declared) | _changed(chosen, MODEL)
    settings = _changed(run.settings, Settings.parameters)
    if settings.get("delist_after") == DELIST_AFTER[run.data["bar"]]:
        del settings["delist_after"]  # a run records the number that its default came to
    if "currency" in run.data:
        settings["currency"] = run.data["currency"]
    return Choices(
        models={label: track.strategy for label, track in run.tracks.items()},
        parameters=parameters,
        settings=run.settings,
        changed_settings=settings,
    )


def _changed(values: Mapping[str, Any], declared: Mapping[str, Parameter]) -> dict[str, Any]:
    defaults = {name: plain(each.default) for name, each in declared.items()}
    return {name: value for name, value in values.items() if value != defaults.get(name)}
