"""From an experiment's options to those of each data set's run."""

from __future__ import annotations

import contextlib
import unicodedata
from collections.abc import Iterator, Mapping
from typing import Any

from backtest.errors import SettingsError
from backtest.notices import Notice
from backtest.options.commands import OPTIONS, SOURCES
from backtest.options.reading import checked
from backtest.settings import Execution
from backtest.studies.setup.unused import no_effect
from data_loaders.errors import DataError, printable
from strategies import InputError
from strategies.parameters import names_of

Options = dict[str, Any]

NOT_OF_A_RUN = ("datasets", "notices", *Execution.parameters)
ONLY_SHARED = (*names_of(OPTIONS, per_dataset=False), *Execution.parameters)


def own_options(datasets: Any) -> dict[str, Options]:
    """Return each data set's own options, checked, by its name.

    An option that is None is kept, since it cancels the shared one.
    """
    if not isinstance(datasets, Mapping) or not datasets:
        raise SettingsError(
            "An experiment needs data sets by name. Give a dict from each name to its prices or "
            "its options, or a --config file with a [datasets.NAME] table for each."
        )
    named: dict[str, Options] = {}
    for key, entry in datasets.items():
        name = printable(str(key))
        if not name.strip() or _folded(name) in map(_folded, named):
            raise SettingsError(
                f"The data set {key!r} needs a name that differs from the others' by more than "
                "its case. Give it another."
            )
        with naming(name):
            named[name] = _checked(entry)
    return named


def run_options(shared: Mapping[str, Any], own: Options) -> Options:
    """Return the options of one data set's run: its own, and the shared ones that those leave."""
    replaced = {*NOT_OF_A_RUN, *_overridden(own)}
    kept = {name: value for name, value in shared.items() if name not in replaced}
    return kept | {name: value for name, value in own.items() if value is not None}


def unused_shared(shared: Mapping[str, Any], own: Mapping[str, Options]) -> Iterator[Notice]:
    """Name each shared option that every data set overrides."""
    for name in shared:
        if all(name in _overridden(each) for each in own.values()):
            yield no_effect(name, "every data set has its own")


@contextlib.contextmanager
def naming(name: str) -> Iterator[None]:
    """Put the data set's name into an error that the user's input caused."""
    try:
        yield
    except (SettingsError, DataError, InputError) as error:
        error.args = (f"In the data set {name!r}: {error}",)
        raise


def _folded(name: str) -> str:
    """Return the name as a file system that ignores case would see it."""
    return unicodedata.normalize("NFC", name).casefold()


def _checked(entry: Any) -> Options:
    if entry is None:
        return {}
    given = dict(entry) if isinstance(entry, Mapping) else {"prices": entry}
    misplaced = [name for name in ONLY_SHARED if name in given]
    if misplaced:
        raise SettingsError(
            f"{misplaced[0]} is for the whole experiment. Give it beside the data sets."
        )
    return dict.fromkeys(given) | checked("run", given)


def _overridden(own: Options) -> set[str]:
    """Return the names of the shared options that these replace. Any source replaces any other."""
    has_source = any(own.get(name) is not None for name in SOURCES)
    return {*own, *SOURCES} if has_source else set(own)
