"""The result of an experiment."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import pandas as pd

from backtest.results import league, pairing, pooled, run
from backtest.results.choices import choices_of
from backtest.results.judge import ruin_dates
from backtest.results.pairing import Pair
from backtest.results.paper import FigureFormat, checked_format, write_figures, write_tables
from backtest.results.roster import Entries, Entry, Roster
from backtest.results.run import Result
from backtest.results.run_tables import is_on_example
from backtest.storage import experiments, folders
from backtest.storage.checkpoint import Key
from backtest.workers import workers
from data_loaders.errors import counted
from reports import formats
from reports.document import Displayed, Page
from reports.pages.experiment import experiment_page
from reports.paper.experiment import paper_tables
from reports.tables import Choices, ExperimentTables


@dataclass(frozen=True, eq=False, repr=False)
class Experiment(Displayed):
    """The same strategies backtested on several data sets, with one league and one verdict.

    Attributes:
        failures: By name, the error of each data set that failed while it ran.
        warnings: Whatever the user should know. Those of a data set begin with its name.
        command: The command that reproduces it. It is empty for an experiment made from Python.
    """

    _roster: Roster
    failures: dict[str, str]
    warnings: tuple[str, ...]
    command: str

    @cached_property
    def results(self) -> dict[str, Result]:
        """The result of each data set that did not fail, by name. Each equals its own `run`."""
        return {name: entry.result for name, entry in self._entries.items()}

    @cached_property
    def metrics(self) -> pd.DataFrame:
        """Every result's metrics, indexed by ``dataset`` and ``strategy``."""
        tables = {name: result.metrics for name, result in self.results.items()}
        return pd.concat(tables, names=["dataset"])

    @cached_property
    def pooled(self) -> pd.DataFrame:
        """Each strategy less its baselines in a typical period, over all the data sets.

        It has the columns of `Result.by_period`, and does not speak for crashes.
        """
        return pooled.pooled_table(self._entries, self._pairs)

    @cached_property
    def league(self) -> pd.DataFrame:
        """A row per strategy, best first, measured on mean-CVaR against one reference.

        The columns are ``mean_rank``, ``mean_change``, ``worst_change``, the data sets ``won``
        among its ``datasets``, the reference that it is ``against``, the pooled ``p_adjusted``
        and ``verdict``, and the ``seconds`` that a decision took.
        """
        return league.league_table(self._roster, self._by_dataset, self._pairs, self.pooled)

    @property
    def _entries(self) -> Entries:
        return self._roster.entries

    @cached_property
    def _pairs(self) -> list[Pair]:
        return pairing.pairs(self._roster)

    @cached_property
    def _by_dataset(self) -> pd.DataFrame:
        return league.by_dataset_table(self._roster)

    def __repr__(self) -> str:
        table = self.league.rename_axis(None).to_string(float_format="{:.4f}".format, max_rows=12)
        datasets = counted(len(self.results), "data set")
        return f"Experiment: {datasets}, {counted(len(self.warnings), 'warning')}\n{table}"

    def save(
        self,
        folder: str | Path,
        *,
        tearsheets: bool = True,
        jobs: int | None = None,
        figures: FigureFormat | None = None,
    ) -> Path:
        """Write the tables, the report and each data set's run.

        Args:
            folder: A new or empty folder.
            tearsheets: Whether to write a quantstats tearsheet for each strategy.
            jobs: The most worker processes to draw the tearsheets with. The default is one per
                core.
            figures: A format in which to save each chart too, under ``figures/``.

        Returns:
            The folder's path.
        """
        figures = checked_format(figures)
        folder = Path(folder).expanduser()
        with folders.claimed(folder), workers(jobs) as pool, folders.staged(folder) as stage:
            for name, place in experiments.places(self.results).items():
                (stage / place).mkdir(parents=True)
                sheets = pool if tearsheets else None
                run.write(self.results[name], stage / place, sheets, figures=figures)
            write(self, stage, None, figures)
        return folder

    def _page(self, links: Mapping[str, str] | None = None) -> Page:
        return experiment_page(self._tables(), links or {})

    def _choices_in(self, dataset: str) -> Choices:
        """Return a data set's choices, with each strategy under its name in the league."""
        own = choices_of(self.results[dataset])
        models = (each for each in self._roster.models if dataset in each.labels)
        labels = {each.name: each.labels[dataset] for each in models}
        return replace(
            own,
            models={name: own.models[label] for name, label in labels.items()},
            parameters={name: own.parameters[label] for name, label in labels.items()},
        )

    def _tables(self) -> ExperimentTables:
        datasets = {
            name: {
                "source": formats.source(result.data),
                "span": formats.span(result.returns.index, result.data),
                "assets": result.data["assets"],
                "dated": particulars.dated,
            }
            for name, (result, particulars) in self._entries.items()
        }
        return ExperimentTables(
            league=self.league,
            pooled=self.pooled,
            by_dataset=self._by_dataset,
            datasets=pd.DataFrame.from_dict(datasets, orient="index"),
            reference=self._roster.reference.name,
            reason=self._roster.reason,
            period=pooled.common_period(self._entries),
            failed=list(self.failures),
            left_out=pooled.left_out(self._entries),
            on_example=any(is_on_example(each.data) for each in self.results.values()),
            warnings=self.warnings,
            command=self.command,
            choices={name: self._choices_in(name) for name in self.results},
            ruins={name: ruin_dates(result) for name, result in self.results.items()},
            active={name: entry.active for name, entry in self._entries.items()},
        )


def read(folder: Path) -> Experiment:
    """Read back a saved experiment, with the run of each of its data sets."""
    manifest, paths = experiments.read(folder)
    entries = {
        name: Entry(run.read(paths[name]), particulars)
        for name, particulars in manifest.particulars.items()
    }
    return Experiment(Roster(entries), manifest.failures, manifest.warnings, manifest.command)


def write(found: Experiment, stage: Path, key: Key | None, figures: FigureFormat | None) -> None:
    """Write all but the data sets' runs into a staged folder."""
    particulars = {name: entry.particulars for name, entry in found._entries.items()}
    manifest = experiments.Manifest(particulars, found.failures, found.warnings, found.command)
    statistics = {
        "league.csv": found.league.reset_index(),
        "pooled.csv": found.pooled,
        "by_dataset.csv": found._by_dataset.reset_index(),
        "metrics.csv": found.metrics.reset_index(),
    }
    experiments.write(stage, manifest, statistics, key)
    places = experiments.places(found.results)
    page = found._page({name: f"{place}/report.html" for name, place in places.items()})
    folders.write_page(stage / "report.html", page.html())
    write_tables(stage, paper_tables(found._tables()))
    write_figures(stage, page, figures)
