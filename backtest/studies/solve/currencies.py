"""Holdings in several currencies, as amounts in the account's."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
import pandas as pd

from backtest.accounts import Holdings
from backtest.engine.plan import Plan
from backtest.errors import SettingsError
from data_loaders.accounts.signs import SHARED, mark_in
from data_loaders.currencies.codes import code_in, main_unit, per_main_unit
from data_loaders.currencies.conversion import Converter
from data_loaders.errors import listing
from data_loaders.notices import Notice, Trouble


def local_quotes(plan: Plan) -> pd.DataFrame:
    """Return each asset's last ``local_price`` and its ``currency``, if they were converted."""
    market = plan.market
    assets = plan.universe.assets
    if market.local_closes is None:
        return pd.DataFrame(index=assets)
    prices = market.local_closes.to_numpy()[plan.universe.last_quote[-1], np.arange(len(assets))]
    return pd.DataFrame({"local_price": prices, "currency": assets.map(market.quoted_in)}, assets)


class Valuation:
    """Values holdings in the account's currency, on the day of the decision.

    Args:
        quotes: By asset, its last ``price``, and the ``local_price`` and ``currency`` behind it.
    """

    def __init__(self, converter: Converter, quotes: pd.DataFrame, day: pd.Timestamp) -> None:
        self.converter = converter
        self.quotes = quotes
        self.day = day
        self.warnings: list[str] = []

    def of(self, holdings: Holdings) -> Holdings:
        """Return the holdings with their values, prices and cash in the account's currency."""
        account = self.converter.currency
        if unread := [each for each in holdings._unread_currencies if self._code(each) != account]:
            raise SettingsError(
                f"The holdings have amounts in {listing(unread)}, which read_holdings does not "
                "keep apart. Give the file's path as holdings."
            )
        codes = {
            asset: self._required_code(mark, asset, "give its shares")
            for asset, mark in holdings.currencies.items()
        }
        priced = self.quotes.index
        for asset in priced.intersection(list(holdings.shares)).intersection(list(codes)):
            self._require_same_listing(asset, codes[asset])
        values = {
            asset: self._value(asset, value, codes.get(asset)) if asset in priced else value
            for asset, value in holdings.values.items()
        }
        prices = {
            asset: self._price(asset, price, codes.get(asset))
            for asset, price in holdings.prices.items()
            if asset in priced and price > 0
        }
        cash = self._cash(holdings)
        return replace(
            holdings,
            values=values,
            prices=prices,
            currencies={},
            cash=cash,
            cash_currency=None,
            balances={},
            warnings=(*holdings.warnings, *self.warnings),
        )

    def _code(self, mark: str) -> str | None:
        """Return the code of the currency that a mark names, or None if that is not certain.

        A shared sign is the account's, if that has it and no asset's other currency does.
        """
        account = self.converter.currency
        sharing = {account, *map(main_unit, self.quotes["currency"])} & {*SHARED.get(mark, ())}
        return account if sharing == {account} else code_in(mark_in(mark) or mark)

    def _required_code(self, mark: str, owner: str, remedy: str) -> str:
        code = self._code(mark)
        if code is None:
            codes = " or ".join(SHARED.get(mark, ("USD", "EUR"))[:2])
            raise SettingsError(
                f"The holdings have {owner} in {mark!r}, which does not say which currency that "
                f"is. Write a code such as {codes} in its place, or {remedy}."
            )
        return code

    def _require_same_listing(self, asset: str, code: str) -> None:
        """Refuse a holding whose currency is neither that of its prices nor the account's.

        A broker gives a price in the currency of the listing, or in that of the account.
        """
        own = self.quotes.at[asset, "currency"]
        if main_unit(code) not in (main_unit(own), main_unit(self.converter.currency)):
            raise SettingsError(
                f"The holdings have {asset} in {code}, and its prices are taken to be in {own}. "
                "Correct --currencies, or give the prices of the listing that you hold."
            )

    def _rate(self, asset: str, code: str) -> float:
        """Return the exchange rate for an amount of an asset that is given in this currency.

        An amount in the asset's own currency takes the rate of its price, to keep its shares.
        """
        quote = self.quotes.loc[asset]
        if main_unit(code) != main_unit(quote["currency"]):
            return self.converter.rate(code, self.day, f"the holding of {asset}")
        size = per_main_unit(quote["currency"]) / per_main_unit(code)
        return float(quote["price"] / quote["local_price"] * size)

    def _value(self, asset: str, value: float, code: str | None) -> float:
        account = self.converter.currency
        is_foreign = self.quotes.at[asset, "currency"] != account
        if (code is None and is_foreign) or (code is not None and code != main_unit(code)):
            message = (
                f"The value of {asset} is taken as {value:,.2f} {code or account}. If that is "
                "wrong, state its currency in the holdings, or give its shares."
            )
            self.warnings.append(Notice(Trouble.CURRENCY, message, [asset]))
        return value * self._rate(asset, code or account)

    def _price(self, asset: str, price: float, code: str | None) -> float:
        """Return a holding's price in the account's currency.

        A price only checks the close, so one with no currency is read in the likeliest.
        """
        own, close = self.quotes.loc[asset, ["currency", "price"]]
        readings = [code] if code else [own, main_unit(own), self.converter.currency]
        prices = (price * self._rate(asset, each) for each in readings)
        return min(prices, key=lambda each: abs(math.log(each / close)))

    def _cash(self, holdings: Holdings) -> float:
        account = self.converter.currency
        balances = [(holdings.cash_currency or account, holdings.cash), *holdings.balances.items()]
        total = 0.0
        foreign = []
        for given, amount in balances:
            code = self._required_code(given, "cash", f"give all the cash in {account} with --cash")
            rate = self.converter.rate(code, self.day, "some cash") if amount else 0.0
            total += amount * rate
            if amount and main_unit(code) != main_unit(account):
                foreign.append(f"{amount:,.2f} {code} at {rate:.6g}")
        if foreign:
            message = (
                f"The cash includes {listing(foreign, 12)}, counted in {account}. The orders take "
                "all cash as one balance, so some may have to be changed before it is spent."
            )
            self.warnings.append(Notice(Trouble.CURRENCY, message))
        return total
