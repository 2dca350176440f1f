"""The result of a backtest."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial
from pathlib import Path

import pandas as pd

from backtest.records import RunRecord, Track
from backtest.results import attribution, run_tables
from backtest.results.paper import FigureFormat, checked_format, write_figures, write_tables
from backtest.results.tearsheet import tearsheet
from backtest.storage import folders, runs
from backtest.storage.checkpoint import Key
from backtest.workers import Workers, workers
from data_loaders.errors import counted
from reports import formats
from reports.document import Displayed, Page
from reports.pages.run import run_page
from reports.paper.run import paper_tables
from reports.tables import RunTables


@dataclass(frozen=True, eq=False, repr=False)
class Result(RunRecord, Displayed):
    """Strategies backtested over the same dates, as `run` and `compare` return them.

    Attributes:
        tracks: Each strategy's `Track`, by label.
        risk_free: What cash earned on each bar.
        benchmark: The returns of the user's benchmark on the same dates, named after it. None if
            there is no benchmark.
        settings: Every setting as a JSON value, such as ``window``, ``rebalance`` and ``cost_bps``.
        data: What the prices were: their ``source``, ``fingerprint``, ``bar``,
            ``periods_per_year``, number of ``assets``, ``first`` and ``last`` dates, and ``notes``.
            Weeks that are dated before they begin also have ``days_to_close``, from a bar's date to
            its close. Converted prices have their ``currency``.
        warnings: Whatever the user should know before trusting the figures.
        command: The command that reproduces it. It is empty for a study made from Python.
        versions: The version of Python and of each library that made it.
        skill: By ``date`` of the decision, the rank correlation of the user's forecasts with the
            returns until the next one (``skill``), and with those of one bar (``next_bar_skill``).
    """

    @cached_property
    def returns(self) -> pd.DataFrame:
        """Net returns by date, one column per label."""
        return run_tables.returns(self)

    @cached_property
    def metrics(self) -> pd.DataFrame:
        """A row per label: CAGR, volatility, Sharpe ratio, drawdown, CVaR, turnover and more."""
        return run_tables.metrics_table(self)

    @cached_property
    def comparisons(self) -> pd.DataFrame:
        """Each strategy less its baselines, with intervals, p-values and verdicts."""
        return run_tables.comparisons_table(self)

    @cached_property
    def forecast_checks(self) -> pd.DataFrame:
        """A row per label: how well its decisions' forecasts of VaR and CVaR held."""
        return run_tables.forecast_checks(self, run_tables.against_decisions)

    @cached_property
    def next_bar_checks(self) -> pd.DataFrame:
        """A row per label: how well the VaR and CVaR that were forecast at every close held."""
        return run_tables.forecast_checks(self, run_tables.against_next_bar)

    @cached_property
    def by_period(self) -> pd.DataFrame:
        """Each strategy less its baselines in a typical month. It does not speak for crashes."""
        return run_tables.by_period_table(self)

    @cached_property
    def by_asset(self) -> pd.DataFrame:
        """The parts of each strategy's ``total_return``, and of its ``lead`` over any twin.

        A row's ``kind`` is ``asset``, ``cash`` or ``costs``, and its ``name`` is the asset's. A
        strategy's rows add up to its total return, and to its final value over its twin's, less 1.
        """
        return attribution.by_asset_table(self)

    @property
    def periods_per_year(self) -> float:
        """The number of bars in a year, by which the figures are annualised."""
        return float(self.data["periods_per_year"])

    @property
    def eta(self) -> float:
        """The weight on the mean loss in the first mean-CVaR strategy.

        Each track's ``terms`` give its own.
        """
        return float(self._first_model.terms["eta"])

    @property
    def alpha(self) -> float:
        """The tail mass of CVaR in the first mean-CVaR strategy.

        Each track's ``terms`` give its own.
        """
        return float(self._first_model.terms["alpha"])

    @property
    def _first_model(self) -> Track:
        return min(self.tracks.values(), key=lambda each: each.terms["objective"] != "mean_cvar")

    def __repr__(self) -> str:
        span = formats.span(self.returns.index, self.data)
        figures = self.metrics[["cagr", "sharpe", "max_drawdown", "mean_cvar"]]
        table = figures.rename_axis(None).to_string(float_format="{:.4f}".format, max_rows=12)
        return f"Result: {span}, {counted(len(self.warnings), 'warning')}\n{table}"

    def save(
        self,
        folder: str | Path,
        *,
        tearsheets: bool = True,
        jobs: int | None = None,
        figures: FigureFormat | None = None,
    ) -> Path:
        """Write the run's tables and reports.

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
        with folders.claimed(folder), workers(jobs) as pool:
            write(self, folder, pool if tearsheets else None, figures=figures)
        return folder

    def _page(self, tearsheets: Mapping[str, str] | None = None) -> Page:
        return run_page(self._tables(), tearsheets or {})

    def _tables(self) -> RunTables:
        return run_tables.for_report(
            self,
            self.metrics,
            self.comparisons,
            by_period=self.by_period,
            by_asset=self.by_asset,
            next_bar_checks=self.next_bar_checks,
            decision_checks=self.forecast_checks,
        )


def read(folder: str | Path) -> Result:
    """Read back a saved run or comparison. A folder of any other kind is refused."""
    return Result(**vars(runs.read(Path(folder).expanduser())))


def write(
    result: Result,
    folder: Path,
    pool: Workers | None,
    key: Key | None = None,
    announce: Callable[[Result], None] = lambda result: None,
    figures: FigureFormat | None = None,
) -> None:
    """Write into a folder that is already claimed. Tearsheets are drawn if there is a pool.

    ``announce`` is called before any page is drawn here, and once the workers have theirs.
    """
    names = folders.folder_names(result.tracks)
    if pool is not None:
        pool.expect(len(result.tracks))
    with folders.staged(folder) as stage:
        waits = pool is None or pool.capacity == 1
        if waits:
            announce(result)
        light = _without_ledgers(result)
        sheets = {
            label: pool.submit(partial(tearsheet, light, result.metrics, label))
            for label in result.tracks
            if pool is not None
        }
        if not waits:
            announce(result)
        statistics = {
            "metrics.csv": result.metrics,
            "comparisons.csv": result.comparisons,
            "forecast_checks.csv": result.forecast_checks,
            "next_bar_checks.csv": result.next_bar_checks,
            "by_period.csv": result.by_period,
            "by_asset.csv": result.by_asset,
        }
        runs.write(stage, result, statistics, key)
        links = {label: f"{names[label]}/tearsheet.html" for label in sheets}
        tables = result._tables()
        page = run_page(tables, links)
        folders.write_page(stage / "report.html", page.html())
        write_tables(stage, paper_tables(tables))
        write_figures(stage, page, figures)
        for label, sheet in sheets.items():
            folders.write_page(stage / links[label], sheet.result())


def _without_ledgers(result: Result) -> Result:
    """Return the result without its largest part, which a tearsheet's worker does not need."""
    tracks = {label: replace(track, ledger=None) for label, track in result.tracks.items()}
    return replace(result, tracks=tracks)
