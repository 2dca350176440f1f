"""The result of solving one window."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property
from pathlib import Path
from typing import cast

import pandas as pd

from backtest.accounts import Holdings
from backtest.errors import SettingsError
from backtest.records import Forecast
from backtest.statistics.metrics import by_group, exceedance
from backtest.storage import folders, worst_cases
from backtest.storage.tables import write_csv
from reports.document import Displayed, Page
from reports.pages.advice import advice_page
from reports.pages.worst_case import worst_case_page
from reports.tables import AdviceTables, WorstCaseTables
from strategies import Allocation, Strategy, WassersteinCVaR, WorstCase
from strategies.contract.checks import blame
from strategies.contract.context import Context, within
from strategies.mandates.strategy import MandatedStrategy


@dataclass(frozen=True, eq=False)
class Outlook:
    """Today's forecast, each asset's part of its CVaR, and why it is not calibrated, if not."""

    forecast: Forecast
    contributions: pd.Series
    note: str


@dataclass(frozen=True, eq=False)
class Today:
    """What an `Advice` keeps in order to work out the rest when it is asked for.

    Attributes:
        weights: The target, as shares of the whole account.
        held: The holdings as they were valued: ``shares``, ``price`` and ``value`` by asset.
    """

    bar: str
    context: Context
    weights: pd.Series
    outlook: Callable[[], Outlook]
    holdings: Holdings | None = None
    held: pd.DataFrame | None = None


@dataclass(frozen=True, eq=False)
class Advice(Displayed):
    """A strategy's decision at the last bar.

    Attributes:
        returns: The window that it saw.
        held: The weights that it was told it holds, if there were holdings.
        orders: By ``asset``: the ``shares`` to buy (or, if negative, sell), their ``price``,
            ``value`` and ``cost``, the shares ``held`` afterwards and their ``weight``.
        cash: What is left after the orders and their costs.
    """

    strategy: Strategy
    returns: pd.DataFrame = field(repr=False)
    allocation: Allocation
    warnings: tuple[str, ...]
    held: pd.Series | None = None
    orders: pd.DataFrame | None = None
    cash: float | None = None
    _today: Today | None = field(default=None, repr=False)

    @property
    def date(self) -> date:
        """The date of the last price."""
        return self.returns.index[-1].date()

    @property
    def age(self) -> int:
        """The number of days since the last price."""
        return (date.today() - self.date).days

    @property
    def forecast(self) -> Forecast:
        """The ``var`` and ``cvar`` of the next bar at the target weights, as shares of the account.

        The first use of it backtests the strategy's recent decisions, to calibrate it.
        """
        return self._outlook.forecast

    @property
    def contributions(self) -> pd.Series:
        """Each asset's part of the forecast CVaR. They sum to it."""
        return self._outlook.contributions

    @property
    def group_contributions(self) -> pd.Series:
        """The same for each of the strategy's groups, and for the assets in none."""
        groups = self.strategy.groups if isinstance(self.strategy, MandatedStrategy) else ()
        return by_group(self.contributions, {each.label: each.assets for each in groups})

    @property
    def equity(self) -> float | None:
        """What the holdings and the cash were worth before the orders."""
        today = self._known
        if today.holdings is None or today.held is None:
            return None
        return float(today.held["value"].sum() + today.holdings.cash)

    def save_orders(self, file: str | Path) -> Path:
        """Write the orders to a new CSV file, and return its path."""
        if self.orders is None:
            raise SettingsError("There are no orders to save. Give solve some holdings.")
        folders.require_new(file := Path(file).expanduser())
        folders.create(file.parent)
        write_csv(self.orders, file, "asset")
        return file

    def worst_case(self) -> WorstCase:
        """The distribution in the Wasserstein ball under which these weights fare worst."""
        return self._worst_case

    def save_worst_case(self, folder: str | Path) -> WorstCase:
        """Write the worst case, and a chart of its losses, to a new or empty folder."""
        worst = self.worst_case()
        folders.require_free(folder := Path(folder).expanduser())
        with within(self._context):
            centre = cast(WassersteinCVaR, self.strategy)._scenarios(self.returns)
        tables = WorstCaseTables(
            label=self.strategy.label,
            date=self.date,
            worst=exceedance(worst.losses, worst.probabilities),
            sample=exceedance(-centre.to_numpy() @ worst.weights.to_numpy()),
            certificate=worst.certificate,
            value=worst.value,
            attained=worst.attained,
            radius=self.allocation.epsilon or 0.0,
            distance=worst.distance,
            support_binds=bool(self.allocation.support_binds),
            scenarios=len(worst.scenarios),
            observations=len(centre),
            warnings=self.warnings,
        )
        with folders.staged(folder) as stage:
            worst_cases.write(stage, worst, self.strategy, self.date)
            (stage / "report.html").write_text(worst_case_page(tables), encoding="utf-8")
        return worst

    @property
    def _known(self) -> Today:
        if self._today is None:
            raise SettingsError(
                "This advice was not made by backtest.solve, so it has no forecast."
            )
        return self._today

    @property
    def _context(self) -> Context | None:
        return None if self._today is None else self._today.context

    @cached_property
    def _worst_case(self) -> WorstCase:
        if not isinstance(self.strategy, WassersteinCVaR):
            raise SettingsError(
                f"{self.strategy.label} has no Wasserstein ball, so it has no worst case to show. "
                "Use a strategy such as wdro_box."
            )
        with blame(self.strategy), within(self._context):
            return self.strategy.replace(epsilon=self.allocation.epsilon).worst_case(
                self.returns, self.held
            )

    @cached_property
    def _outlook(self) -> Outlook:
        return self._known.outlook()

    def _page(self) -> Page:
        today, weights = self._known, self._known.weights
        positions = pd.DataFrame({"weight": weights[weights != 0], "cvar": self.contributions})
        return advice_page(
            AdviceTables(
                label=self.strategy.label,
                date=self.date,
                age=self.age,
                bar=today.bar,
                observations=len(self.returns),
                allocation=vars(self.allocation),
                positions=positions.sort_values("weight", ascending=False, kind="stable"),
                groups=self.group_contributions,
                forecast=vars(self.forecast) | {"note": self._outlook.note},
                equity=self.equity,
                read=today.held,
                read_cash=None if today.holdings is None else today.holdings.cash,
                read_notes=() if today.holdings is None else today.holdings.notes,
                orders=self.orders,
                cash=self.cash,
                warnings=self.warnings,
            )
        )
