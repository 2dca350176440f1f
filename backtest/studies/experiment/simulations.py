"""From each data set's decisions to its result, on the workers."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator, Mapping
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from backtest.results import run as run_results
from backtest.results.paper import add_figures
from backtest.results.run import Result
from backtest.settings import Execution
from backtest.storage import experiments, folders
from backtest.storage.checkpoint import Key
from backtest.storage.runs import is_finished
from backtest.studies import run
from backtest.studies.setup.study import Study
from backtest.studies.walk_forward import Backtest, Outcome
from backtest.workers import Workers
from data_loaders.errors import printable
from strategies.contract.checks import users_error


class Part(NamedTuple):
    """One data set's run, checked and ready. Its key is empty unless the work is saved."""

    study: Study
    test: Backtest
    key: Key


class Simulations:
    """The data sets whose decisions are made. Each result is saved as soon as it is known.

    Args:
        folder: The experiment's output folder, if it has one.

    Attributes:
        failures: By name, the error of each data set that failed here.
    """

    def __init__(
        self, parts: Mapping[str, Part], pool: Workers, folder: Path | None, execution: Execution
    ) -> None:
        self.failures: dict[str, str] = {}
        self._parts = parts
        self._pool = pool
        self._execution = execution
        self._results: dict[str, Result] = {}
        self._places: dict[str, Path] = {}
        if folder is not None:
            self._places = {name: folder / each for name, each in experiments.places(parts).items()}

    def finish(self) -> dict[str, Result]:
        """Return each result by name, in the data sets' order. Saved ones are read back."""
        self._read_saved()
        unsent = [name for name in self._parts if name not in self._results]
        # There is a tearsheet for each walk, and the pool cannot grow once tasks are under way.
        self._pool.expect(sum(len(self._parts[name].test.walks) for name in unsent))
        running: dict[Future[Outcome], str] = {}
        while unsent or running:
            while unsent and len(running) < self._pool.capacity:
                name = unsent.pop(0)
                with self._contained(name):
                    task = self._parts[name].test.simulation(with_risk=True)
                    running[self._pool.submit(task)] = name
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                name = running.pop(future)
                with self._contained(name):
                    self._keep(name, future.result())
        return {name: self._results[name] for name in self._parts if name in self._results}

    def _read_saved(self) -> None:
        for name, place in self._places.items():
            if is_finished(place, self._parts[name].key):
                self._results[name] = run_results.read(place)
                add_figures(place, self._results[name], self._execution.figures)

    def _keep(self, name: str, outcome: Outcome) -> None:
        study, test, key = self._parts[name]
        execution = self._execution
        result = replace(run.completed(study, test, outcome), command=execution.command)
        if name in self._places:
            place = self._places[name]
            sheets = self._pool if execution.tearsheets else None
            with folders.claimed(place):
                run_results.write(result, place, sheets, key, figures=execution.figures)
        self._results[name] = result

    @contextlib.contextmanager
    def _contained(self, name: str) -> Iterator[None]:
        """Record an error as the data set's failure, unless resuming could get past it."""
        try:
            yield
        except (OSError, BrokenExecutor):
            raise
        except Exception as error:
            self.failures[name] = printable(users_error(error))
