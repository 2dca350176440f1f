"""Holdings in several currencies, as amounts in the account's."""

from __future__ import annotations

import math
from collections import defaultdict
from dataclasses import replace

import numpy as np
import pandas as pd

from backtest.accounts import Holdings
from backtest.engine.plan import Plan
from backtest.errors import SettingsError
from data_loaders.accounts.amounts import SHARED, Amount, as_mark, clashing_marks
from data_loaders.currencies.codes import as_code, main_unit, per_main_unit
from data_loaders.currencies.conversion import Converter
from data_loaders.errors import listing, suggestion
from data_loaders.notices import Notice, Trouble


def local_quotes(plan: Plan) -> pd.DataFrame:
    """Return each asset's last ``local_price`` and its ``currency``, if they were converted."""
    market = plan.market
    assets = plan.universe.assets
    if market.local_closes is None:
        return pd.DataFrame(index=assets)
    prices = market.local_closes.to_numpy()[plan.universe.last_quote[-1], np.arange(len(assets))]
    return pd.DataFrame({"local_price": prices, "currency": assets.map(market.quoted_in)}, assets)


def check_unconverted(holdings: Holdings, plan: Plan) -> list[Notice]:
    """Refuse amounts in several currencies, and warn of one that the prices may not be in."""
    stated = (plan.market.currencies.get(asset) for asset in {*holdings.shares, *holdings.values})
    priced = (holdings.currencies.get(asset) for asset in holdings.shares)
    known = {main_unit(code) for code in (*stated, *priced) if code}
    found = [each for each in holdings._amounts if each.value and each.mark]
    foreign = [e for e in found if known.isdisjoint(SHARED.get(e.mark, (main_unit(e.mark),)))]
    if clashing_marks(found, known) or (known and foreign):
        marked = [f"{each} in {each.mark}" for each in foreign + found]
        marked += [f"prices in {code}" for code in sorted(known)]
        raise SettingsError(
            f"Orders need one currency, and there are several: {listing(dict.fromkeys(marked))}. "
            "Give the account's with --currency, or solve for each currency with --assets."
        )
    doubtful = [each for each in foreign if each.mark not in ("$", "USD")]
    if not doubtful:
        return []
    message = (
        f"The holdings have {listing(doubtful, 3)} in {doubtful[0].mark}, and the prices and all "
        "other amounts are taken to be in that too. If they are not, give --currency and --fx."
    )
    return [Notice(Trouble.CURRENCY, message)]


class Valuation:
    """Values holdings in the account's currency, on the day of the decision.

    Args:
        quotes: By asset, its last ``price``, and the ``local_price`` and ``currency`` behind it.

    Attributes:
        balances: By currency, the ``amount`` of the cash last valued, its ``rate`` and ``value``.
    """

    def __init__(self, converter: Converter, quotes: pd.DataFrame, day: pd.Timestamp) -> None:
        self.converter = converter
        self.quotes = quotes
        self.day = day
        self.warnings: list[str] = []
        self.balances = pd.DataFrame()

    def of(self, holdings: Holdings) -> Holdings:
        """Return the holdings with their values, prices and cash in the account's currency."""
        for amount in holdings._amounts:
            self._require_currency(amount, holdings)
        self._warn_of_unstated(holdings)
        self._warn_of_unheld(holdings)
        codes = {
            asset: as_code(code, f"The currency of {asset} in the holdings")
            for asset, code in holdings.currencies.items()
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
        self.balances = self._balances(holdings)
        return replace(
            holdings,
            values=values,
            prices=prices,
            currencies={},
            cash=float(self.balances["value"].sum()),
            cash_currency=None,
            balances={},
            warnings=(*holdings.warnings, *self.warnings),
        )

    def _require_currency(self, amount: Amount, holdings: Holdings) -> None:
        """Refuse an amount that `read_holdings` may have misread, or whose sign is shared."""
        account = self.converter.currency
        counted = amount.counted_for(account).currency
        if amount.asset:
            held = [holdings.currencies.get(amount.asset, account)]
        else:
            held = [*holdings.balances] or [holdings.cash_currency or account]
        if amount.value and as_mark(counted) not in map(as_mark, held):
            raise SettingsError(
                f"The holdings count {amount} in {listing(held)}, and their file may mean another "
                "currency, which read_holdings does not keep apart. Give the file's path as "
                "holdings."
            )
        sharing = {code for mark in amount.marks for code in SHARED.get(mark, ())}
        rivals = sharing & set(map(main_unit, self.quotes["currency"])) - {account}
        if rivals and not amount.code:
            remedy = (
                "give its shares" if amount.asset else "give all the cash as --cash CODE=AMOUNT"
            )
            raise SettingsError(
                f"The sign of {amount} may mean {' or '.join([account, *sorted(rivals)])}. Write "
                f"the code in its cell, or {remedy}."
            )

    def _warn_of_unstated(self, holdings: Holdings) -> None:
        """Name each amount that states no currency, if the assets or the file have another one."""
        account = self.converter.currency
        unstated = [each for each in holdings._amounts if each.value and not each.code]
        stated = [each.code for each in holdings._amounts if each.code]
        marks = {*self.quotes["currency"], *holdings._marks, *stated, *holdings.balances}
        if unstated and any(account not in SHARED.get(mark, (mark,)) for mark in marks):
            message = (
                f"Taken to be in {account}, since the holdings state no currency for it: "
                f"{listing(unstated, len(unstated))}. If that is wrong, write the currency's code "
                "in the cell, or give --cash by currency."
            )
            self.warnings.append(Notice(Trouble.CURRENCY, message))

    def _warn_of_unheld(self, holdings: Holdings) -> None:
        held = [*holdings.shares, *holdings.values]
        if unheld := sorted(holdings.currencies.keys() - held):
            message = (
                f"The holdings give a currency for {listing(unheld)}, with no shares or value, so "
                f"it is not used. {suggestion(unheld[0], held, 'Check the spelling.')}"
            )
            self.warnings.append(Notice(Trouble.MISMATCH, message))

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
        if (code is None and is_foreign) or code not in (None, account):
            message = (
                f"The value of {asset} is taken as {value:,.2f} {code or account}. If that is "
                "wrong, as when the file has converted it already, state its currency in the "
                "holdings, or give its shares."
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

    def _balances(self, holdings: Holdings) -> pd.DataFrame:
        account = self.converter.currency
        given = [(holdings.cash_currency or account, holdings.cash), *holdings.balances.items()]
        sums: dict[str, float] = defaultdict(float)
        for code, amount in given:
            if amount:
                sums[as_code(code, "The currency of the holdings' cash")] += amount
        rates = {code: self.converter.rate(code, self.day, "some cash") for code in sums}
        foreign = [
            f"{sums[code]:,.2f} {code} at {rate:.6g}"
            for code, rate in rates.items()
            if main_unit(code) != main_unit(account)
        ]
        if foreign:
            message = (
                f"The cash includes {listing(foreign, 12)}, counted in {account}. The orders take "
                "all cash as one balance, so some may have to be changed before it is spent. If "
                "your file has converted these amounts already, give the cash with --cash."
            )
            self.warnings.append(Notice(Trouble.CURRENCY, message))
        table = pd.DataFrame({"amount": sums, "rate": rates}, dtype=float).rename_axis("currency")
        return table.assign(value=table["amount"] * table["rate"])
