"""One window: today's weights, the orders that reach them, and their worst case."""

from __future__ import annotations

from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from backtest import lineup
from backtest.engine.plan import Plan, as_market
from backtest.engine.sizing import held_weights, rebalanced, whole_lots
from backtest.errors import SettingsError
from backtest.holdings import Holdings
from backtest.settings import Settings
from backtest.storage import worst_cases
from data_loaders import Market
from data_loaders.errors import listing
from strategies import Allocation, Strategy, WassersteinCVaR, WorstCase
from strategies.contract.checks import blame, checked_allocate
from strategies.parameters import unknown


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
        worst_cases.write(self, worst, Path(folder).expanduser())
        return worst


def solve(
    prices: pd.DataFrame | Market,
    strategy: Strategy | str = "wdro_box",
    *,
    holdings: Holdings | None = None,
    lot: int = 1,
    **options: Any,
) -> Advice:
    """Decide on the window that ends at ``end``, or at the last bar, as a backtest would.

    Args:
        holdings: The portfolio today. With it, the advice includes the orders.
        lot: Orders are whole multiples of this many shares.
        options: Settings, as for `run`: ``window``, ``end``, ``cost_bps`` and so on.
    """
    if lot < 1 or lot != int(lot):
        raise SettingsError(f"--lot is a whole number of shares, at least 1, not {lot}.")
    plan = Plan(as_market(prices), Settings.build(options))
    universe, bar = plan.universe, len(plan.dates) - 1
    plan.require_history(bar, "give a later --end")
    [strategy] = lineup.chosen([strategy])
    strategy, span = plan.prepare(strategy, [bar]), plan.span(bar)
    returns, warnings = universe.returns(span), list(plan.market.warnings)
    if left_out := universe.assets.difference(returns.columns).tolist():
        warnings.append(
            f"Not investable, for want of history or of a recent price: {listing(left_out, 6)}."
        )
    if holdings is None:
        if strategy.needs_held:
            warnings.append("With no --holdings there is no turnover to cap or to charge for.")
        return Advice(strategy, returns, checked_allocate(strategy, returns), tuple(warnings))

    last, tradable = universe.marks[bar], universe.trading(bar)
    shares = _shares(holdings, plan)
    held = pd.Series(held_weights(shares * last, holdings.cash, ~tradable), universe.assets)
    if held.drop(returns.columns).any():
        warnings.append("Holdings with too little history to be investable are sold.")
    if (frozen := universe.assets[~tradable & (shares > 0)]).size:
        warnings.append(f"Kept as they are, for want of a recent price: {listing(frozen, 6)}.")
    if (old := universe.assets[tradable & ~universe.quoted[bar]]).size:
        warnings.append(
            f"The last price is from before {plan.dates[bar]:%Y-%m-%d} for {listing(old, 6)}."
        )
    held = held[returns.columns]
    allocation = checked_allocate(strategy, returns, held)

    weights = allocation.weights.reindex(universe.assets, fill_value=0.0).to_numpy()
    after, _ = rebalanced(shares * last, holdings.cash, weights, plan.fee, tradable, ~tradable)
    wanted = np.where(tradable, after / last, shares)
    order = whole_lots(shares, wanted, last, holdings.cash, plan.fee, lot)
    orders = pd.DataFrame({"shares": order, "price": last, "value": order * last}, universe.assets)
    orders["cost"], orders["held"] = plan.fee * orders["value"].abs(), shares + order
    cash = max(float(holdings.cash - orders["value"].sum() - orders["cost"].sum()), 0.0)
    orders["weight"] = orders["held"] * last / (orders["held"] @ last + cash)
    if (odd := universe.assets[tradable & (weights == 0) & (orders["held"] > 1e-6)]).size:
        warnings.append(f"Less than one lot of {listing(odd, 6)} is left unsold.")
    orders = orders[order != 0].sort_values("value").rename_axis("asset")
    return Advice(strategy, returns, allocation, tuple(warnings), held, orders, cash)


def _shares(holdings: Holdings, plan: Plan) -> np.ndarray:
    universe = plan.universe
    priced = universe.assets[universe.last_quote[-1] >= 0]
    last, shares = pd.Series(universe.marks[-1], universe.assets), pd.Series(0.0, universe.assets)
    for asset, amount in (*holdings.shares.items(), *holdings.values.items()):
        if asset not in priced:
            raise SettingsError(
                f"The holdings name an asset that has no price. {unknown('asset', asset, priced)} "
                "Add its prices, or leave it out of the holdings."
            )
        shares[asset] = amount if asset in holdings.shares else amount / last[asset]
    return shares.to_numpy()
