"""Open a saved folder of any kind."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from backtest.errors import SettingsError
from backtest.results import experiment, run, summaries, sweep, worst_case
from backtest.storage import experiments, folders, worst_cases

# By the ``kind`` in a folder's manifest.
READERS: dict[str, Callable[[Path], Any]] = {
    "run": run.read,
    "sweep": sweep.read,
    "frontier": partial(summaries.read, summaries.Frontier),
    "replicates": partial(summaries.read, summaries.Replication),
    experiments.KIND: experiment.read,
    worst_cases.KIND: worst_case.read,
}


def load(folder: str | Path) -> Any:
    """Read back a saved folder, as the kind of object that was saved in it.

    Args:
        folder: A folder that a command, or a result's ``save``, has written.

    Returns:
        A `Result` for a run or a comparison, or else a `Sweep`, a `Frontier`, a `Replication`, an
        `Experiment` or a `strategies.WorstCase`. Each can be shown and saved again.

    >>> import backtest
    >>> folder = backtest.run(None, "saa", start="2022-10-01").save("mine", tearsheets=False)
    >>> list(load(folder).tracks)
    ['saa', 'equal_weight']
    """
    folder = Path(folder).expanduser()
    kind = str(folders.read_manifest(folder)["kind"])
    if kind not in READERS:
        raise SettingsError(
            f"{folder} holds work of the kind {kind!r}, which this version cannot read. Upgrade it."
        )
    return READERS[kind](folder)
