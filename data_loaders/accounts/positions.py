"""An account's positions and cash, checked against its own prices, values and totals."""

from __future__ import annotations

import math
import re
from collections import defaultdict
from dataclasses import dataclass, field, replace

from data_loaders.accounts import statements
from data_loaders.accounts import vocabulary as words
from data_loaders.accounts.entries import MONEY, Entry, Nature
from data_loaders.accounts.sheets import File, Remarks, Row, read_sheets, row_numbers
from data_loaders.accounts.tables import Number, Table, find_tables, has_number, unread_rows
from data_loaders.errors import DataError, counted, listing
from data_loaders.markets.units import MAIN_UNITS
from data_loaders.notices import Notice, Trouble
from data_loaders.options import ReadOptions

_SET_ASIDE: dict[Nature, str] = {
    "total": "totals",
    "lot": "lots of the position above",
    "empty": "empty of any amount",
}
_CUSIP = re.compile(r"\d{3}\w{5}\d")
_SHARES_IN_AN_OPTION = 100
_HUNDREDTH = 0.01  # bonds are quoted in percent of their face value, and some shares in pence


@dataclass
class Account(Remarks):
    """The positions of a file, each in shares or as a value, and its cash."""

    shares: dict[str, float] = field(default_factory=dict)
    values: dict[str, float] = field(default_factory=dict)
    prices: dict[str, float] = field(default_factory=dict)
    currencies: dict[str, str] = field(default_factory=dict)
    cash: float = 0.0
    cash_currency: str | None = None


@dataclass(frozen=True)
class _Position:
    entry: Entry
    asset: str
    shares: float = math.nan
    value: float = math.nan
    price: float = math.nan
    currency: str = ""
    doubt: str = ""


def read_account(path: File, options: ReadOptions | None) -> Account:
    """Read a table of holdings, a broker's export or a fund's list."""
    account = Account()
    sheets = read_sheets(path, options, words.HOLDINGS, account)
    tables = [table for sheet in sheets for table in find_tables(sheet, words.HOLDINGS)]
    likely = statements.position_tables(path, sheets, tables, account)
    entries, read = statements.read_tables(likely, account)
    statements.check_totals(entries, account)
    for nature, reason in _SET_ASIDE.items():
        if rows := [entry.row for entry in entries if entry.nature == nature]:
            account.notes.append(f"Set aside {row_numbers(rows)}, as {reason}.")
    _add_positions([entry for entry in entries if entry.nature == "position"], account)

    sheet = read[0].sheet
    tables = [table for table in tables if table.sheet is sheet]
    unread = unread_rows(sheet, read)
    _add_cash(entries, tables, unread, account)
    if unread:
        others = [str(table) for table in tables if table.header in unread]
        among = f", with {listing(others, 4)}" if others else ""
        account.notes.append(f"No positions were taken from {row_numbers(unread)}{among}.")
    account.notes.append(
        f"Found {counted(len(account.shares) + len(account.values), 'position')}, and "
        f"{account.cash:,.2f} {account.cash_currency or ''}".strip()
        + " in cash."
    )
    account.warnings = list(dict.fromkeys(account.warnings))
    return account


def _add_positions(entries: list[Entry], account: Account) -> None:
    futures = [entry for entry in entries if words.FUTURE.search(entry.cell("kind"))]
    if futures:
        message = (
            f"Left out {listing(futures)}: futures, forwards and swaps are exposure, not money "
            "held. The orders take no account of them."
        )
        account.warnings.append(Notice(Trouble.LEFT_OUT, message))
    by_asset, doubts = defaultdict(list), defaultdict(list)
    for entry in entries:
        if not words.FUTURE.search(entry.cell("kind")):
            position = _position(entry)
            by_asset[position.asset].append(position)
            if position.doubt:
                doubts[position.doubt].append(entry)
    for doubt, rows in doubts.items():
        account.warnings.append(Notice(Trouble.MISMATCH, doubt.format(listing(rows))))
    for asset, positions in sorted(by_asset.items()):
        _add_position(asset, positions, account)
    if repeated := [asset for asset, positions in by_asset.items() if len(positions) > 1]:
        account.notes.append(f"Added up the rows of {listing(repeated)}.")


def _add_position(asset: str, positions: list[_Position], account: Account) -> None:
    currencies = {position.currency for position in positions} - {""}
    prices = [position.price for position in positions if position.price > 0]
    has_one_price = bool(prices) and math.isclose(min(prices), max(prices), rel_tol=0.02)
    names = {position.entry.cell("name") for position in positions}
    are_valued = all(position.entry.is_worth(1) for position in positions)
    if len(currencies) > 1 or (len(names) > 1 and are_valued and prices and not has_one_price):
        rows = row_numbers([position.entry.row for position in positions])
        raise DataError(
            f"{positions[0].entry.table.sheet.source}: {asset} stands for different securities in "
            f"{rows}, to judge by their prices or currencies. Give each a name of its own."
        )
    if shares := [each.shares for each in positions if not math.isnan(each.shares)]:
        account.shares[asset] = math.fsum(shares)
    if values := [each.value for each in positions if not math.isnan(each.value)]:
        account.values[asset] = math.fsum(values)
    if has_one_price:
        account.prices[asset] = prices[0]
    if currencies:
        account.currencies[asset] = currencies.pop()


def _position(entry: Entry) -> _Position:
    """A row in shares if it has them and they are plain shares, and otherwise by its value."""
    worth = entry.value if math.isnan(entry.local.value) else entry.local
    if math.isnan(entry.shares):
        return _Position(entry, entry.label, value=worth.value, currency=worth.currency)
    if _is_contract(entry):
        return _contract(entry, worth)

    price, currency, doubt = entry.price, entry.currency, ""
    if currency in MAIN_UNITS:
        price, currency = price * _HUNDREDTH, MAIN_UNITS[currency]
        agrees = entry.is_worth(1) or entry.is_worth(_HUNDREDTH)
    elif agrees := entry.is_worth(1):
        currency = currency or worth.currency
    elif agrees := currency in MAIN_UNITS.values() and entry.is_worth(_HUNDREDTH):
        price *= _HUNDREDTH
    is_converted = len({entry.currency, worth.currency} - {""}) > 1
    if not agrees and not is_converted and not math.isnan(price * worth.value):
        doubt = (
            "Shares times price does not give the value of {}. The shares are used: check them, "
            "and the currency of the price."
        )
    if (listed := entry.cell("listing")) in words.CURRENCIES and listed != currency:
        price, currency = math.nan, listed  # a fund gives prices in its own currency
    return _Position(entry, entry.label, entry.shares, math.nan, price, currency, doubt)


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


def _contract(entry: Entry, worth: Number) -> _Position:
    asset, kind = entry.label, entry.cell("kind") or entry.cell("type")
    is_option = words.OPTION.search(kind) or entry.is_worth(_SHARES_IN_AN_OPTION)
    if is_option and not re.search(r"\d", asset):  # it bears the ticker of its underlying
        name = entry.cell("name")
        asset = name if re.search(r"\d", name) else f"{asset} option"
    value = worth.value
    if math.isnan(value) and entry.multiplier != 1:
        value = entry.shares * entry.price * entry.multiplier
    if math.isnan(value):
        return _Position(entry, asset, entry.shares, doubt="{} counts contracts, not shares.")
    doubt = (
        "Counted by value, as options or bonds whose quantity is not a number of shares: {}. "
        "Give their prices, or delete their rows."
    )
    value = math.copysign(value, entry.shares)
    return _Position(entry, asset, value=value, currency=worth.currency, doubt=doubt)


def _add_cash(
    entries: list[Entry], tables: list[Table], unread: list[Row], account: Account
) -> None:
    money = [entry for entry in entries if entry.nature in MONEY]
    balances = [(entry.row, _balance(entry)) for entry in money]
    if money:
        account.notes.append(f"Counted as cash: {listing(map(_described, money), 8)}.")
    if pending := [entry for entry in money if entry.nature == "pending"]:
        message = (
            f"The cash includes {sum(_balance(entry).value for entry in pending):,.2f} of pending "
            f"activity ({row_numbers([entry.row for entry in pending])}), which has not settled."
        )
        account.warnings.append(Notice(Trouble.GUESS, message))
    foreign = {e.local.currency for e in money if abs(e.local.value) > 0 and e.value.currency}
    if foreign := foreign - {entry.value.currency for entry in money} - {""}:
        account.warnings.append(statements.converted_cash(sorted(foreign)))
    if not any(entry.nature == "cash" for entry in money):
        if reported := statements.closing_cash(tables, unread, account):
            rows = row_numbers([row for row, _ in reported])
            account.notes.append(f"Counted as cash: the closing balance in {rows}.")
            balances += reported
        elif missed := [row for row in unread if _mentions_cash(row, tables)]:
            message = (
                f"{tables[0].sheet.source}, {row_numbers(missed)}: {missed[0]} may be cash, but "
                "is not among the positions and was not counted. To count it, add a row cash."
            )
            account.warnings.append(Notice(Trouble.LEFT_OUT, message))

    currencies = sorted({number.currency for _, number in balances if number.value} - {""})
    if len(currencies) > 1:
        raise DataError(
            f"{tables[0].sheet.source} has cash in {listing(currencies)} "
            f"({row_numbers([row for row, _ in balances])}), which cannot be added up. Keep the "
            "cash of one currency."
        )
    account.cash = math.fsum(number.value for _, number in balances)
    account.cash_currency = currencies[0] if currencies else None


def _described(entry: Entry) -> str:
    return f"{entry.label or entry.row.filled[0]} (row {entry.row.line})"


def _balance(entry: Entry) -> Number:
    """A row of money, in its value if it has one, or else in its units."""
    named = re.search(rf"(?<![A-Z])({words.CURRENCY})(?![A-Z])", entry.label)
    own = entry.currency or (named[1] if named else "")
    if not math.isnan(entry.value.value):
        is_converted = entry.table.has("listing") or abs(entry.shares - entry.value.value) > 1
        return replace(entry.value, currency=entry.value.currency or ("" if is_converted else own))
    if not math.isnan(entry.local.value):
        return entry.local
    listed = entry.cell("listing")
    return Number(entry.shares, currency=own or (listed if listed in words.CURRENCIES else ""))


def _mentions_cash(row: Row, tables: list[Table]) -> bool:
    if any(table.has("trade", "date") and row in table.rows for table in tables):
        return False
    is_money = any(words.CASH.fullmatch(cell.rstrip(":")) for cell in row.filled)
    is_currency = row.filled[0] in words.CURRENCIES
    return (is_money or is_currency) and any(map(has_number, row.filled))
