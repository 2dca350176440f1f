"""What one row holds: shares, or a contract that counts by its value, or mere exposure."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass

from data_loaders.accounts import vocabulary as words
from data_loaders.accounts.entries import Entry
from data_loaders.accounts.spelling import Number
from data_loaders.markets.units import MAIN_UNITS, PER_MAIN_UNIT

_CUSIP = re.compile(r"\d{3}\w{5}\d")
_SHARES_IN_AN_OPTION = 100
_HUNDREDTH = 0.01  # bonds are quoted in percent of their face value
_SMALL_UNIT = {main: 1 / PER_MAIN_UNIT[small] for small, main in MAIN_UNITS.items()}


@dataclass(frozen=True)
class Position:
    """A row in shares or as a value. A ``doubt`` is a warning, with a place for the rows."""

    entry: Entry
    asset: str
    shares: float = math.nan
    value: float = math.nan
    price: float = math.nan
    currency: str = ""
    doubt: str = ""


def is_future(entry: Entry) -> bool:
    """Whether a row is a future, a forward or a swap."""
    return any(words.FUTURE.search(entry.cell(role)) for role in ("kind", "type"))


def position_of(entry: Entry) -> Position:
    """A row in shares if it has them and they are plain shares, and otherwise by its value."""
    worth = entry.amount
    if math.isnan(entry.shares):
        return Position(entry, entry.label, value=worth.value, currency=worth.currency)
    if _is_contract(entry):
        return _contract(entry, worth)

    price, currency, doubt = entry.price, entry.currency, ""
    if currency in MAIN_UNITS:
        currency = MAIN_UNITS[currency]
        price *= _SMALL_UNIT[currency]
        agrees = entry.is_worth(1) or entry.is_worth(_SMALL_UNIT[currency])
    elif agrees := entry.is_worth(1):
        currency = currency or worth.currency
    elif agrees := currency in _SMALL_UNIT and entry.is_worth(_SMALL_UNIT[currency]):
        price *= _SMALL_UNIT[currency]
    is_converted = len({entry.currency, worth.currency} - {""}) > 1
    if not agrees and not is_converted and not math.isnan(price * worth.value):
        doubt = (
            "Shares times price does not give the value of {}. The shares are used: check them, "
            "and the currency of the price."
        )
    is_in_one_unit = worth.currency in ("", currency) and entry.currency not in MAIN_UNITS
    if math.isnan(price) and entry.shares and is_in_one_unit:
        price = abs(worth.value / entry.shares)  # so that the value is checked against the close
    if (listed := entry.cell("listing")) in words.CURRENCIES and listed != currency:
        price, currency = math.nan, listed  # a fund gives prices in its own currency
    return Position(entry, entry.label, entry.shares, math.nan, price, currency, doubt)


def _is_contract(entry: Entry) -> bool:
    """Whether a row is an option or a bond, whose quantity times its price is not its value."""
    kind = entry.cell("kind") or entry.cell("type")
    if (words.OPTION.search(kind) and not entry.is_worth(1)) or entry.multiplier != 1:
        return True
    if entry.is_worth(1):
        return False
    ticker, _, name = entry.table.names(entry.row)
    has_no_ticker = entry.table.has("asset") and (not ticker or bool(_CUSIP.fullmatch(ticker)))
    is_bond = bool(words.BOND.search(kind)) or "%" in name + ticker or has_no_ticker
    return entry.is_worth(_SHARES_IN_AN_OPTION) or (is_bond and entry.is_worth(_HUNDREDTH))


def _contract(entry: Entry, worth: Number) -> Position:
    asset, kind = entry.label, entry.cell("kind") or entry.cell("type")
    is_option = words.OPTION.search(kind) or entry.is_worth(_SHARES_IN_AN_OPTION)
    if is_option and not re.search(r"\d", asset):  # it bears the ticker of its underlying
        name = entry.cell("name")
        asset = name if re.search(r"\d", name) else f"{asset} option"
    value = worth.value
    if math.isnan(value) and entry.multiplier != 1:
        value = entry.shares * entry.price * entry.multiplier
    if math.isnan(value):
        return Position(entry, asset, entry.shares, doubt="{} counts contracts, not shares.")
    doubt = (
        "Counted by value, as options or bonds whose quantity is not a number of shares: {}. "
        "Give their prices, or leave them out with --ignore."
    )
    value = math.copysign(value, entry.shares)
    return Position(entry, asset, value=value, currency=worth.currency, doubt=doubt)
