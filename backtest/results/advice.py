"""The result of solving one window."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, fields, replace
from datetime import date
from functools import cached_property
from pathlib import Path

import pandas as pd

from backtest.accounts import Holdings
from backtest.engine.account.decision import Decision
from backtest.errors import SettingsError
from backtest.records import Forecast
from backtest.results.paper import FigureFormat
from backtest.results.worst_case import SavedWorstCase
from backtest.statistics.metrics import by_group
from backtest.storage import folders
from backtest.storage.tables import write_csv
from reports.document import Displayed, Page
from reports.pages.advice import advice_page
from reports.tables import AdviceTables
from strategies import Allocation, Context, Strategy, WorstCase
from strategies.contract.checks import blame
from strategies.parameters import plain

CASH = "(cash)"  # among the assets, in a table of contributions


@dataclass(frozen=True, eq=False)
class RiskForecast:
    """Today's two forecasts, each asset's part of the first, and why they are not calibrated."""

    forecast: Forecast
    next_bar: Forecast
    contributions: pd.Series
    note: str


@dataclass(frozen=True, eq=False)
class Workings:
    """What an `Advice` keeps of its making, in order to work out the rest when it is asked.

    Attributes:
        assets: Every asset of the market.
        expected: The weights that are forecast: the target, as far as volumes allow.
        valued: The holdings as they were valued: ``shares``, ``price`` and ``value`` by asset.
        currency: The account's, if it was given.
        balances: The cash by currency, if it was converted: ``amount``, ``rate`` and ``value``.
    """

    source: str
    bar: str
    assets: pd.Index
    context: Context
    decision: Decision
    expected: pd.Series
    risk: Callable[[], RiskForecast]
    holdings: Holdings | None = None
    valued: pd.DataFrame | None = None
    currency: str | None = None
    balances: pd.DataFrame | None = None


@dataclass(frozen=True, eq=False)
class Advice(Displayed):
    """A strategy's decision at the last bar.

    Attributes:
        strategy: The strategy that decided.
        returns: The window of returns that the strategy saw.
        allocation: The strategy's weights and what its model says of them, at the scale that any
            risk target allows.
        warnings: Whatever the user should know before trusting the figures.
        held: The weights that the strategy was told it holds, if there were holdings.
        orders: By ``asset``: the ``shares`` to buy (or, if negative, sell), their ``price``,
            ``value`` and ``cost``, the shares ``held`` afterwards and their ``weight``. With
            ``max_participation``, also the value that is left ``undone``. With ``currency``, the
            money is in that, and ``local_price`` is the price in the asset's own ``currency``.
        cash: What is left after the orders and their costs.
    """

    strategy: Strategy
    returns: pd.DataFrame = field(repr=False)
    allocation: Allocation
    warnings: tuple[str, ...]
    held: pd.Series | None = None
    orders: pd.DataFrame | None = None
    cash: float | None = None
    _workings: Workings | None = field(default=None, repr=False)

    @property
    def date(self) -> date:
        """The date of the last price."""
        return self.returns.index[-1].date()

    @property
    def age(self) -> int:
        """The number of days since the last price."""
        return (date.today() - self.date).days

    @property
    def target(self) -> pd.Series:
        """The weights that the whole account is to hold. Inside the band, those that it has."""
        return pd.Series(self._made.decision.account, self._made.assets)

    @property
    def forecast(self) -> Forecast:
        """The VaR and CVaR of a bar until the next decision, as shares of the account.

        The first use of it backtests the strategy's recent decisions, to calibrate it.
        """
        return self._risk.forecast

    @property
    def next_bar(self) -> Forecast:
        """The forecast VaR and CVaR of the next bar, which follow the market most closely."""
        return self._risk.next_bar

    @property
    def contributions(self) -> pd.Series:
        """Each asset's part of the forecast CVaR, and the cash's if it earns. They sum to it."""
        return self._risk.contributions

    @property
    def group_contributions(self) -> pd.Series:
        """Each of the strategy's groups' part of the forecast CVaR, and the other assets'."""
        groups = [each for each in self.strategy.account_limits().groups if each.loading is None]
        return by_group(self.contributions, {each.label: each.assets for each in groups})

    @property
    def equity(self) -> float | None:
        """What the holdings and the cash were worth before the orders."""
        made = self._made
        if made.holdings is None or made.valued is None:
            return None
        return float(made.valued["value"].sum() + made.holdings.cash)

    def save_orders(self, file: str | Path) -> Path:
        """Write the orders to a new CSV file.

        Args:
            file: The path of a file that does not exist yet.

        Returns:
            The file's path.
        """
        if self.orders is None:
            raise SettingsError("There are no orders to save. Give solve some holdings.")
        file = Path(file).expanduser()
        # Sums of fractions and products of prices end in noise, as 12.300000000000001 does.
        orders = self.orders.round({"shares": 9, "held": 9})
        with folders.new_file(file) as draft:
            write_csv(orders, draft, "asset", "{:z.14g}".format)
        return file

    def worst_case(self) -> WorstCase:
        """Return the distribution in the ambiguity set under which the weights fare worst."""
        return self._worst_case

    def save_worst_case(
        self, folder: str | Path, *, figures: FigureFormat | None = None
    ) -> WorstCase:
        """Write the worst-case distribution, and a chart of its losses.

        Args:
            folder: A new or empty folder.
            figures: A format in which to save each chart too, under ``figures/``.

        Returns:
            The worst case that was written.
        """
        worst = self.worst_case()
        centre = self.strategy.scenarios_for(self.returns, self._context)
        saved = SavedWorstCase(
            **{each.name: getattr(worst, each.name) for each in fields(WorstCase)},
            strategy=self.strategy.describe(),
            date=self.date,
            warnings=self.warnings,
            radius=plain(self.allocation.epsilon),
            support_binds=plain(self.allocation.support_binds),
            sample_losses=-centre.to_numpy() @ worst.weights.to_numpy() - worst.interest,
        )
        saved.save(folder, figures=figures)
        return worst

    @property
    def _made(self) -> Workings:
        if self._workings is None:
            raise SettingsError(
                "This advice was not made by backtest.solve, so it has no forecast."
            )
        return self._workings

    @property
    def _context(self) -> Context:
        return Context() if self._workings is None else self._workings.context

    @cached_property
    def _worst_case(self) -> WorstCase:
        with blame(self.strategy):
            worst = self.strategy.worst_case_of(
                self.allocation, self.returns, self.held, self._context
            )
        if worst is None:
            raise SettingsError(
                f"{self.strategy.label} has no Wasserstein ball or other stated ambiguity set, so "
                "it has no worst case to show. Use a strategy such as wdro_box or chi2_dro."
            )
        interest = 0.0 if self._workings is None else self._workings.decision.interest
        return replace(
            worst,
            value=worst.value - interest,
            certificate=worst.certificate - interest,
            interest=interest,
        )

    @cached_property
    def _risk(self) -> RiskForecast:
        return self._made.risk()

    def _page(self) -> Page:
        made = self._made
        weights = made.expected[made.expected != 0]
        if CASH in self.contributions:
            weights[CASH] = 1 - weights.sum()
        positions = pd.DataFrame({"weight": weights, "cvar": self.contributions})
        return advice_page(
            AdviceTables(
                label=self.strategy.label,
                date=self.date,
                source=made.source,
                age=self.age,
                bar=made.bar,
                observations=len(self.returns),
                allocation=vars(self.allocation),
                positions=positions.sort_values("weight", ascending=False, kind="stable"),
                groups=self.group_contributions,
                forecast=vars(self.forecast) | {"note": self._risk.note},
                next_bar=vars(self.next_bar),
                equity=self.equity,
                read=made.valued,
                read_cash=None if made.holdings is None else made.holdings.cash,
                read_notes=() if made.holdings is None else made.holdings.notes,
                orders=self.orders,
                cash=self.cash,
                warnings=self.warnings,
                currency=made.currency,
                balances=made.balances,
            )
        )
