"""Orders for a real account: at real closes, in one currency, and in whole lots."""

from __future__ import annotations

from collections import defaultdict

import numpy as np
import pandas as pd

from backtest.accounts import Holdings
from backtest.engine.account.compliance import Compliance, capped_turnover
from backtest.engine.account.rebalancing import Standing, Target
from backtest.engine.account.sizing import rebalanced, whole_lots
from backtest.engine.plan import Plan
from backtest.errors import SettingsError
from data_loaders.errors import listing
from data_loaders.markets.units import MAIN_UNITS
from strategies import Strategy
from strategies.parameters import unknown

FAR_OFF = 0.02  # of the account, between a target and where whole lots lead
NEGLIGIBLE = 0.001  # of the account, past a limit
OTHER_PRICE = 1.25  # the ratio between the broker's price and the close that needs a look


class Account:
    """The user's holdings, valued at the last closes."""

    def __init__(self, holdings: Holdings, plan: Plan, strategy: Strategy) -> None:
        if plan.market.compounded:
            raise SettingsError(
                "Orders need share prices, and these were compounded from returns. Give --prices "
                "or --tickers."
            )
        self.holdings, self.plan, self.assets = holdings, plan, plan.universe.assets
        self.warnings = list(holdings.warnings)
        self.prices, self.adjusted = self._closes()
        self.shares = self._shares()
        if (self.shares < 0).any() and not strategy.allows_shorts:
            raise SettingsError(
                f"The holdings are short of {listing(self.assets[self.shares < 0])}, and "
                f"{strategy.label} is long-only. Give a --min-weight below 0, or leave them out."
            )

    def table(self) -> pd.DataFrame:
        columns = {"shares": self.shares, "price": self.prices, "value": self.shares * self.prices}
        return pd.DataFrame(columns, self.assets)[self.shares != 0]

    def standing(self, offered: np.ndarray) -> Standing:
        involved = offered | (self.shares != 0)
        self._require_one_currency(involved)
        self._compare_prices()
        standing = Standing(
            self.shares * self.prices, self.holdings.cash, offered, started=bool(self.shares.any())
        )
        if standing.equity <= 0:
            raise SettingsError(
                f"The holdings and the cash are worth {standing.equity:,.2f} together, which "
                "leaves nothing to invest. Check the cash: it includes the proceeds of short sales."
            )
        day = f"{self.plan.dates[-1]:%Y-%m-%d}"
        for which, text in (
            (involved & ~offered, "Kept as they are, since they are not investable: {}."),
            (
                offered & ~self.plan.universe.quoted[-1],
                f"The last price is from before {day} for {{}}.",
            ),
            (
                involved & self.adjusted,
                f"The close on {day} may have been restated for later dividends and splits, and "
                "so not be a real share price, for {}.",
            ),
        ):
            if which.any():
                self.warnings.append(text.format(listing(self.assets[which], 6)))
        return standing

    def orders(
        self, standing: Standing, target: Target, lot: float, limits: Compliance | None
    ) -> tuple[pd.DataFrame, float]:
        """A row per order, sales first; and the cash that is left."""
        prices, fees, offered = self.prices, self.plan.fees, standing.offered
        order, weights = np.zeros(len(prices), dtype=np.int64), np.zeros(len(prices))
        if target.trades:
            weights[offered] = target.weights
            after, left = rebalanced(
                standing.values, standing.cash, weights, fees, offered, ~offered
            )
            wanted = np.where(offered, after / prices, self.shares)
            order = whole_lots(self.shares, wanted, prices, standing.cash - min(left, 0), fees, lot)
        table = pd.DataFrame(
            {"shares": order, "price": prices, "value": order * prices}, self.assets
        )
        table["cost"], table["held"] = fees * table["value"].abs(), self.shares + order
        cash = float(standing.cash - table["value"].sum() - table["cost"].sum())
        cash = 0.0 if abs(cash) < 1e-12 * standing.equity else cash
        table["weight"] = table["held"] * prices / (table["held"] @ prices + cash)
        self._compare_weights(table["weight"].to_numpy(), standing, target, lot, limits)
        return table[order != 0].sort_values("value").rename_axis("asset"), cash

    def _closes(self) -> tuple[np.ndarray, np.ndarray]:
        """Each asset's last close, and whether only an adjusted one from the past is known."""
        universe, market = self.plan.universe, self.plan.market
        real = np.full(len(self.assets), np.nan)
        if market.closes is not None:
            real = market.closes.to_numpy()[universe.last_quote[-1], np.arange(len(real))]
        has_later = market.prices.iloc[len(universe.dates) :].notna().any().to_numpy()
        adjusted = np.isnan(real) & (has_later | (market.closes is not None))
        return np.where(np.isnan(real), universe.marks[-1], real), adjusted

    def _shares(self) -> np.ndarray:
        priced = self.assets[self.plan.universe.last_quote[-1] >= 0]
        shares = np.zeros(len(self.assets))
        for amounts, prices in ((self.holdings.shares, None), (self.holdings.values, self.prices)):
            for asset, amount in amounts.items():
                if asset not in priced:
                    raise SettingsError(
                        "The holdings name an asset that has no price. "
                        f"{unknown('asset', asset, priced)} Add its prices, or leave it out of "
                        "the holdings."
                    )
                place = self.assets.get_loc(asset)
                shares[place] += amount if prices is None else amount / prices[place]
        return shares

    def _require_one_currency(self, involved: np.ndarray) -> None:
        holdings, owners = self.holdings, defaultdict(list)
        for asset in self.assets[involved]:
            known = (
                source.get(asset) for source in (self.plan.market.currencies, holdings.currencies)
            )
            for currency in dict.fromkeys(MAIN_UNITS.get(each, each) for each in known if each):
                owners[currency].append(asset)
        if holdings.cash and holdings.cash_currency:
            owners[holdings.cash_currency].append("the cash")
        if len(owners) > 1:
            found = "; ".join(f"{listing(names, 3)} in {each}" for each, names in owners.items())
            raise SettingsError(
                f"Orders need one currency, and there are several: {found}. Convert them to one, "
                "or solve for each currency with --assets."
            )

    def _compare_prices(self) -> None:
        closes = dict(zip(self.assets, self.prices, strict=True))
        apart = [
            f"{asset} ({price:,.6g} against {closes[asset]:,.6g})"
            for asset, price in self.holdings.prices.items()
            if asset in closes and not 1 / OTHER_PRICE < price / closes[asset] < OTHER_PRICE
        ]
        if apart:
            self.warnings.append(
                f"The holdings' own prices are far from the last closes: {listing(apart, 4)}. "
                "Look for a split, another currency or old prices before you send these orders."
            )

    def _compare_weights(
        self,
        weights: np.ndarray,
        standing: Standing,
        target: Target,
        lot: float,
        limits: Compliance | None,
    ) -> None:
        if (odd := standing.offered & (target.account == 0) & (np.abs(weights) > 1e-12)).any():
            self.warnings.append(
                f"Less than one lot of {listing(self.assets[odd], 6)} is left over."
            )
        gaps = np.abs(weights - target.account)
        if gaps.max() > FAR_OFF:
            worst = gaps.argmax()
            self.warnings.append(
                f"Lots of {lot:g} leave {self.assets[worst]} at {weights[worst]:.1%} of the "
                f"account, against a target of {target.account[worst]:.1%}. Give a smaller "
                "--lot, if your broker trades fractions."
            )
        if limits is None:
            return
        excesses, cap = limits.excess(weights), limits.cap(standing.started)
        excesses[f"max_turnover {cap:g}"] = capped_turnover(standing.weights, weights) - cap
        for name, excess in excesses.items():
            if excess > NEGLIGIBLE:
                self.warnings.append(f"After these orders, {name} is exceeded by {excess:.2%}.")
