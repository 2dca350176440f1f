"""Orders for a real account: at real closes, in the account's currency, and in whole lots."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable

import numpy as np
import pandas as pd

from backtest.accounts import Holdings
from backtest.engine.account.compliance import Compliance
from backtest.engine.account.decision import Decision
from backtest.engine.account.orders import Order
from backtest.engine.account.portfolio import Portfolio
from backtest.engine.account.sizing import Positions, whole_lots
from backtest.engine.audit import large_trades, too_small_to_open
from backtest.engine.plan import Plan
from backtest.errors import SettingsError
from backtest.notices import Kind, Notice
from backtest.studies.solve.currencies import Valuation, check_unconverted, local_quotes
from data_loaders.accounts.choices import Choices
from data_loaders.currencies.conversion import Converter
from data_loaders.errors import listing
from data_loaders.markets.units import MAIN_UNITS
from strategies import Strategy
from strategies.limits import Limits
from strategies.parameters import unknown

FAR_OFF = 0.02  # of the account, between a target and where whole lots lead
NEGLIGIBLE = 0.001  # of the account, past a limit
OTHER_PRICE = 1.25  # the ratio between the broker's price and the close that needs a look


class Account:
    """The user's holdings, valued at the last closes."""

    def __init__(
        self,
        holdings: Holdings,
        plan: Plan,
        strategy: Strategy,
        choices: Choices,
        converter: Converter | None,
        may_be_left_out: Callable[[str], bool],
    ) -> None:
        if plan.market.compounded:
            raise SettingsError(
                "Orders need share prices, and these were compounded from returns. Give --prices "
                "or --tickers."
            )
        self.holdings = holdings
        self.plan = plan
        self.assets = plan.universe.assets
        today = len(plan.dates) - 1
        self.costs = plan.costs_at(today)
        self.caps = plan.caps_at(today)
        self.prices, self.adjusted = self._closes()
        self._require_prices(choices, may_be_left_out)
        self.local = local_quotes(plan)
        self.balances: pd.DataFrame | None = None
        if converter is not None:
            quotes = self.local.assign(price=self.prices)
            valuation = Valuation(converter, quotes, plan.closes[-1])
            self.holdings = valuation.of(holdings)
            self.balances = valuation.balances
        elif holdings.balances:
            raise SettingsError("The holdings have balances by currency. Give --currency and --fx.")
        self.notices: list[str] = list(self.holdings.warnings)
        self.shares = self._shares()
        self._warn_of_namesakes()
        if (self.shares < 0).any() and not strategy.allows_shorts:
            other = "" if "min_weight" in strategy.parameters else " to a strategy that takes one"
            raise SettingsError(
                f"The holdings are short of {listing(self.assets[self.shares < 0])}, and "
                f"{strategy.label} is long-only. Give a --min-weight below 0{other}, or leave "
                f"them out with {choices.flag_to_ignore(self.assets[self.shares < 0])}"
            )

    def table(self) -> pd.DataFrame:
        columns = {"shares": self.shares, "price": self.prices, "value": self.shares * self.prices}
        return self._with_local_prices(pd.DataFrame(columns, self.assets))[self.shares != 0]

    def portfolio(self, offered: np.ndarray, leaving: np.ndarray) -> Portfolio:
        involved = offered | (self.shares != 0)
        self._require_one_currency(involved)
        self._compare_prices()
        values = self.shares * self.prices
        portfolio = Portfolio(
            values, self.holdings.cash, offered, leaving, started=bool(values.any())
        )
        if portfolio.equity <= 0:
            raise SettingsError(
                f"The holdings and the cash are worth {portfolio.equity:,.2f} together, which "
                "leaves nothing to invest. Check the cash: it includes the proceeds of short sales."
            )
        day = f"{self.plan.dates[-1]:%Y-%m-%d}"
        self._warn_of(
            involved & ~portfolio.tradable,
            Kind.NOT_INVESTABLE,
            "Kept as they are, since they are not investable: {}.",
        )
        self._warn_of(
            (self.shares != 0) & ~self.plan.universe.alive[-1],
            Kind.PRICES,
            "A backtest would have written off {} by now. Here such a holding counts at its last "
            "price, with no --delisting-return. If it is gone, leave it out with --ignore.",
        )
        self._warn_of(involved & leaving, Kind.TABLE, "Sold, since they are not members: {}.")
        self._warn_of(
            involved & portfolio.tradable & ~self.plan.universe.quoted[-1],
            Kind.PRICES,
            f"The last price is from before {day} for {{}}.",
        )
        self._warn_of(
            involved & self.adjusted,
            Kind.PRICES,
            f"The close on {day} may have been restated for later dividends and splits, and so not "
            "be a real share price, for {}.",
        )
        return portfolio

    def orders(
        self, decision: Decision, compliance: Compliance, lot: float
    ) -> tuple[pd.DataFrame, float]:
        """A row per order, sales first; and the cash that is left."""
        portfolio = decision.portfolio
        shares = np.zeros(len(self.assets), dtype=np.int64)
        target = decision.account
        undone = np.zeros(len(self.assets))
        if not decision.hold:
            before = Positions(portfolio.values, portfolio.cash)
            order = Order(decision, compliance)
            step = order.step(before, portfolio.tradable, self.costs, self.caps)
            shares = self._shares_to_trade(portfolio, step.after, compliance.limits, lot)
            if step.undone is not None:
                target = step.after.values / step.after.equity
                undone = np.round(step.undone, 6)
        values = shares * self.prices
        costs = self.costs.of_trades(values)
        cash = float(portfolio.cash - values.sum() - costs.sum())
        if abs(cash) < 1e-12 * portfolio.equity:
            cash = 0.0
        held = self.shares + shares
        weights = held * self.prices / (held @ self.prices + cash)
        self._compare_weights(weights, target, portfolio.tradable, lot)
        self._check_sizes(values, undone, portfolio.equity, compliance.limits)
        self._check_limits(portfolio.weights, weights, compliance)
        table = pd.DataFrame(
            {
                "shares": shares,
                "price": self.prices,
                "value": values,
                "cost": costs,
                "held": held,
                "weight": weights,
            },
            self.assets.rename("asset"),
        )
        if self.caps is not None:
            table["undone"] = undone
        return self._with_local_prices(table)[shares != 0].sort_values("value"), cash

    def _with_local_prices(self, table: pd.DataFrame) -> pd.DataFrame:
        """Put any price that was converted, and its currency, beside the converted one."""
        parts = [table.loc[:, :"price"], self.local, table.loc[:, "value":]]
        return pd.concat(parts, axis="columns").rename_axis(table.index.name)

    def _shares_to_trade(
        self, portfolio: Portfolio, after: Positions, limits: Limits, lot: float
    ) -> np.ndarray:
        wanted = np.where(portfolio.tradable, after.values / self.prices, self.shares)
        if limits.min_position is not None:
            least = limits.min_position.size * after.equity
            wanted = self._clear_of(least, wanted, portfolio.tradable, lot)
        loan = max(-after.cash, 0)  # what the target itself leaves unpaid
        return whole_lots(
            self.shares, wanted, self.prices, portfolio.cash + loan, self.costs, lot, self.caps
        )

    def _clear_of(
        self, least: float, wanted: np.ndarray, tradable: np.ndarray, lot: float
    ) -> np.ndarray:
        """The wanted shares, moved so that rounding leaves no position worth less than ``least``.

        A position near that size goes to the next whole lot, and the larger ones pay for it.
        """
        sides = np.sign(wanted)
        is_bound = tradable & (np.abs(wanted) * self.prices >= least * (1 - 1e-6))
        lots = np.ceil((least / self.prices - sides * self.shares) / lot - 1e-9)
        fewest = sides * self.shares + (lots + 1e-6) * lot  # so that rounding down keeps that lot
        raised = np.where(is_bound, sides * np.maximum(np.abs(wanted), fewest), wanted)
        spare = np.where(is_bound & (sides > 0), raised - fewest, 0)
        needed = np.nansum((raised - wanted) * self.prices)
        available = np.nansum(spare * self.prices)
        if needed <= 0:
            return raised
        return raised - spare * needed / available if needed <= available else wanted

    def _check_sizes(
        self, values: np.ndarray, undone: np.ndarray, equity: float, limits: Limits
    ) -> None:
        if undone.any():
            short = pd.Series(undone, self.assets)[undone != 0]
            short = short.sort_values(key=np.abs, ascending=False)
            parts = (
                f"{'buy' if value > 0 else 'sell'} {abs(value):,.2f} of {asset}"
                for asset, value in short.items()
            )
            message = (
                f"max_participation leaves {short.abs().sum() / equity:.1%} of the account undone. "
                f"Still to do: {listing(parts, 6)}. The forecast is of the account after these "
                "orders."
            )
            message += too_small_to_open(limits, undone, self.caps, equity)
            self.notices.append(Notice(Kind.UNDONE, message, short.index))
        if self.plan.settings.impact:
            message = large_trades(pd.Series(values, self.assets), self.plan.liquidity.volume[-1])
            if message:
                self.notices.append(Notice(Kind.LARGE_TRADE, message))

    def _warn_of(self, which: np.ndarray, kind: Kind, template: str) -> None:
        if which.any():
            names = self.assets[which]
            self.notices.append(Notice(kind, template.format(listing(names, 6)), names))

    def _closes(self) -> tuple[np.ndarray, np.ndarray]:
        """Each asset's last close, and whether only an adjusted one from the past is known."""
        universe = self.plan.universe
        market = self.plan.market
        real = np.full(len(self.assets), np.nan)
        if market.closes is not None:
            real = market.closes.to_numpy()[universe.last_quote[-1], np.arange(len(real))]
        has_later = market.prices.iloc[len(universe.dates) :].notna().any().to_numpy()
        adjusted = np.isnan(real) & (has_later | (market.closes is not None))
        return np.where(np.isnan(real), universe.marks[-1], real), adjusted

    def _require_prices(self, choices: Choices, may_be_left_out: Callable[[str], bool]) -> None:
        priced = self.assets[self.plan.universe.last_quote[-1] >= 0]
        amounts = {**self.holdings.shares, **self.holdings.values}
        unpriced = [asset for asset, amount in amounts.items() if amount and asset not in priced]
        if not unpriced:
            return
        lack, remedy = "has no price", "Add its prices."
        if unpriced[0] not in self.assets and may_be_left_out(unpriced[0]):
            lack = "is not among those that may be held"
            remedy = "If the data has it, list it in --assets with the others."
        as_cash = "name its row Cash, or else count it with --cash"
        if self.plan.market.local_closes is not None and unpriced[0].lower() == "cash":
            as_cash = "its price made it read as a stock, so give all the cash with --cash"
        raise SettingsError(
            f"The holdings name an asset that {lack}. {unknown('asset', unpriced[0], priced)} "
            f"{remedy} If another column names the assets as the prices do, name it with "
            f"--holdings-columns. If it is cash, {as_cash} "
            "and also leave it out. To leave it out, give "
            f"{choices.flag_to_ignore(unpriced)}"
        )

    def _shares(self) -> np.ndarray:
        shares = pd.Series(self.holdings.shares, dtype=float).reindex(self.assets, fill_value=0)
        values = pd.Series(self.holdings.values, dtype=float).reindex(self.assets, fill_value=0)
        return np.where(values == 0, shares, values / self.prices)

    def _require_one_currency(self, involved: np.ndarray) -> None:
        holdings = self.holdings
        owners = defaultdict(list)
        for asset in self.assets[involved]:
            stated = holdings.currencies.get(asset)
            known = (self.plan.market.currencies.get(asset), stated)
            units = [MAIN_UNITS.get(each, each) for each in known if each]
            if stated and holdings.values.get(asset):  # a value in pence is no value in pounds
                units[-1] = stated
            for currency in dict.fromkeys(units):
                owners[currency].append(asset)
        if holdings.cash and holdings.cash_currency:
            owners[holdings.cash_currency].append("the cash")
        if len(owners) > 1:
            found = "; ".join(f"{listing(names, 3)} in {each}" for each, names in owners.items())
            raise SettingsError(
                f"Orders need one currency, and there are several: {found}. Give the account's "
                "with --currency, or solve for each currency with --assets."
            )
        if self.balances is None:
            self.notices += check_unconverted(holdings, self.plan)

    def _warn_of_namesakes(self) -> None:
        """Warn of a row that may be money or an asset, as COP is both pesos and a stock."""
        holdings = self.holdings
        self._warn_of(
            self.assets.isin(holdings._not_assets) & ~np.isclose(self.prices, 1, atol=0.01),
            Kind.PRICES,
            "The holdings' row {} is read as cash or a total, though the prices have an asset of "
            "that name. If it is the asset, give the row its shares, price and value. If it is "
            "not, call it Cash or Total.",
        )
        unpriced = holdings.shares.keys() - holdings.prices.keys() if holdings.notes else set()
        self._warn_of(
            self.assets.isin(unpriced & {self.plan.market.currency or "USD"}),
            Kind.PRICES,
            "The holdings' row {} is read as shares of the asset of that name. If it is money, "
            "call it Cash. If it is the asset, give the row its price.",
        )

    def _compare_prices(self) -> None:
        closes = dict(zip(self.assets, self.prices, strict=True))
        apart = [
            f"{asset} ({price:,.6g} against {closes[asset]:,.6g})"
            for asset, price in self.holdings.prices.items()
            if asset in closes and not 1 / OTHER_PRICE < price / closes[asset] < OTHER_PRICE
        ]
        if apart:
            message = (
                f"The holdings' own prices are far from the last closes: {listing(apart, 4)}. "
                "Look for a split, another currency or old prices before you send these orders."
            )
            self.notices.append(Notice(Kind.PRICES, message))

    def _compare_weights(
        self, weights: np.ndarray, target: np.ndarray, tradable: np.ndarray, lot: float
    ) -> None:
        left_over = tradable & (target == 0) & (np.abs(weights) > 1e-12)
        self._warn_of(left_over, Kind.LOTS, "Less than one lot of {} is left over.")
        gaps = np.abs(weights - target)
        if gaps.max() > FAR_OFF:
            worst = gaps.argmax()
            message = (
                f"Lots of {lot:g} leave {self.assets[worst]} at {weights[worst]:.1%} of the "
                f"account, against a target of {target[worst]:.1%}. Give a smaller --lot, if your "
                "broker trades fractions."
            )
            self.notices.append(Notice(Kind.LOTS, message))

    def _check_limits(self, before: np.ndarray, after: np.ndarray, compliance: Compliance) -> None:
        excesses = compliance.excess(after)
        if compliance.turnover is not None:
            excesses[compliance.turnover.name] = -compliance.turnover_room(before, after)
        for name, excess in excesses.items():
            if excess > NEGLIGIBLE:
                amount = compliance.limits.in_words(name, excess)
                message = f"After these orders, {name} is exceeded by {amount}."
                self.notices.append(Notice(Kind.BREACH, message))
