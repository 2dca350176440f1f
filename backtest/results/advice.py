"""The result of solving one window."""

from __future__ import annotations

from dataclasses import dataclass, field
from datetime import date
from pathlib import Path

import pandas as pd

from backtest.errors import SettingsError
from backtest.statistics.metrics import exceedance
from backtest.storage import folders, worst_cases
from reports.pages.worst_case import worst_case_page
from reports.tables import WorstCaseTables
from strategies import Allocation, Strategy, WassersteinCVaR, WorstCase
from strategies.contract.checks import blame


@dataclass(frozen=True, eq=False)
class Advice:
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

    @property
    def date(self) -> date:
        """The date of the last price."""
        return self.returns.index[-1].date()

    @property
    def age(self) -> int:
        """The number of days since the last price."""
        return (date.today() - self.date).days

    def worst_case(self) -> WorstCase:
        """The distribution in the Wasserstein ball under which these weights fare worst."""
        if not isinstance(self.strategy, WassersteinCVaR):
            raise SettingsError(
                f"{self.strategy.label} has no Wasserstein ball, so it has no worst case to show. "
                "Use a strategy such as wdro_box."
            )
        with blame(self.strategy):
            return self.strategy.replace(epsilon=self.allocation.epsilon).worst_case(
                self.returns, self.held
            )

    def save_worst_case(self, folder: str | Path) -> WorstCase:
        """Write the worst case, and a chart of its losses, to a new or empty folder."""
        worst = self.worst_case()
        folders.require_free(folder := Path(folder).expanduser())
        tables = WorstCaseTables(
            label=self.strategy.label,
            date=self.date,
            worst=exceedance(worst.losses, worst.probabilities),
            sample=exceedance(-self.returns.to_numpy() @ worst.weights.to_numpy()),
            certificate=worst.certificate,
            value=worst.value,
            attained=worst.attained,
            radius=self.allocation.epsilon or 0.0,
            distance=worst.distance,
            support_binds=bool(self.allocation.support_binds),
            scenarios=len(worst.scenarios),
            observations=len(self.returns),
            warnings=self.warnings,
        )
        with folders.staged(folder) as stage:
            worst_cases.write(stage, worst, self.strategy, self.date)
            (stage / "report.html").write_text(worst_case_page(tables), encoding="utf-8")
        return worst
