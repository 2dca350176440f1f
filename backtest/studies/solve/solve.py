"""One window: today's weights, the orders that reach them, and their worst case."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from backtest.accounts import Holdings
from backtest.engine.account.sizing import held_weights, rebalanced, whole_lots
from backtest.engine.plan import Plan, as_market
from backtest.errors import SettingsError
from backtest.results.advice import Advice
from backtest.settings import Settings
from backtest.studies.baselines import chosen
from data_loaders import Market
from data_loaders.errors import listing
from strategies import Strategy
from strategies.contract.checks import checked_allocate
from strategies.contract.context import Context
from strategies.parameters import unknown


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
    [strategy] = chosen([strategy])
    strategy, span = plan.prepare(strategy, [bar]), plan.span(bar)
    returns, warnings = universe.returns(span), list(plan.market.warnings)
    if left_out := universe.assets.difference(returns.columns).tolist():
        warnings.append(
            f"Not investable, for want of history or of a recent price: {listing(left_out, 6)}."
        )
    if holdings is None:
        if strategy.needs_held:
            warnings.append("With no --holdings there is no turnover to cap or to charge for.")
        return Advice(
            strategy, returns, checked_allocate(strategy, returns, None, Context()), tuple(warnings)
        )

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
    allocation = checked_allocate(strategy, returns, held, Context())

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
