"""An account's positions and cash, checked against its own prices, values and totals."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace

from data_loaders.accounts import amounts, statements
from data_loaders.accounts import vocabulary as words
from data_loaders.accounts.amounts import Amount
from data_loaders.accounts.cash import read_cash
from data_loaders.accounts.certainty import require_named_amounts, require_plain_cash
from data_loaders.accounts.choices import Choices, row_name
from data_loaders.accounts.columns import column_name, holdings_tables
from data_loaders.accounts.doubts import doubts_of
from data_loaders.accounts.entries import MONEY, Entry, Nature
from data_loaders.accounts.figures import lines_elsewhere, read_lines
from data_loaders.accounts.finding import unread_rows
from data_loaders.accounts.marks import amount_in, require_currencies
from data_loaders.accounts.mentions import mentions_in
from data_loaders.accounts.securities import Position, is_future, position_of
from data_loaders.accounts.sheets import EntryError, File, Remarks, read_sheets, row_numbers
from data_loaders.accounts.shorts import require_signs_under_titles
from data_loaders.accounts.totals import check_totals, mark_totals
from data_loaders.accounts.unread import unread_words
from data_loaders.cells.scales import is_note_of_scale, unapplied_scale
from data_loaders.errors import DataError, counted, listing, suggestion
from data_loaders.notices import Notice, Trouble
from data_loaders.options import ReadOptions

_SET_ASIDE: dict[Nature, str] = {
    "total": "totals",
    "lot": "lots or descriptions of the position above",
    "empty": "empty of any amount",
}


@dataclass
class Account(Remarks):
    """The positions of a file, each in shares or as a value, and its cash."""

    shares: dict[str, float] = field(default_factory=dict)
    values: dict[str, float] = field(default_factory=dict)
    prices: dict[str, float] = field(default_factory=dict)
    currencies: dict[str, str] = field(default_factory=dict)
    cash: float = 0.0
    cash_currency: str | None = None
    balances: dict[str, float] = field(default_factory=dict)
    _amounts: list[Amount] = field(default_factory=list)
    _marks: tuple[str, ...] = ()
    _not_assets: tuple[str, ...] = ()

    @property
    def all_cash(self) -> dict[str, float]:
        """The cash by currency, with "" for none."""
        if self.balances and not self.cash:
            return self.balances
        code = self.cash_currency or ""
        return self.balances | {code: self.cash + self.balances.get(code, 0)}

    def take_cash(self, sums: Mapping[str, float]) -> None:
        """Replace the cash with these sums by currency. Beside one currency, "" is that one too."""
        codes = sums.keys() - {""}
        self.balances = dict(sums) if len(codes) > 1 else {}
        self.cash = 0.0 if self.balances else math.fsum(sums.values())
        self.cash_currency = codes.pop() if len(codes) == 1 else None

    def apply(self, choices: Choices, also_known: Iterable[str] = ()) -> None:
        """Leave out the ignored assets, take the given cash, and say so.

        Args:
            also_known: The other names that there were to ignore, such as those of rows.
        """
        known = {*self.shares, *self.values, *also_known}
        for asset in choices.ignore:
            for by_asset in (self.shares, self.values, self.prices, self.currencies):
                by_asset.pop(asset, None)
        if ignored := sorted(choices.ignore & known):
            self.notes.append(
                f"Left out with --ignore, and so taken as not held: {listing(ignored, 20)}."
            )
        if strangers := sorted(choices.ignore - known):
            hint = suggestion(strangers[0], [*self.shares, *self.values], "Check the spelling.")
            message = f"--ignore names {listing(strangers)}, which the holdings lack. {hint}"
            self.warnings.append(Notice(Trouble.MISMATCH, message))
        self._amounts = [each for each in self._amounts if each.asset not in choices.ignore]
        if choices.cash is not None:
            self._replace_cash(choices.cash, choices.currency)

    def _replace_cash(self, given: float | Mapping[str, float], currency: str) -> None:
        old = self.all_cash if currency or self.balances else {"": self.cash}
        described = "the file's" if amounts.UNKNOWN in old else amounts.in_words(old)
        replaced = f", in place of {described}" if any(old.values()) else ""
        self.cash, self.balances = (0.0, dict(given)) if isinstance(given, Mapping) else (given, {})
        self.cash_currency = None
        self._amounts = [each for each in self._amounts if each.asset]
        new = amounts.in_words(self.all_cash)
        self.notes.append(f"The cash is {new}, given with --cash{replaced}.")


def read_account(path: File, options: ReadOptions | None, choices: Choices) -> Account:
    """Read a table of holdings, a broker's export or a fund's list."""
    account = Account()
    sheets = read_sheets(path, options, words.HOLDINGS, account)
    if choices.currency:
        sheets = list(map(amounts.with_pence_as_gbx, sheets))
    tables = holdings_tables(path, sheets, choices)
    likely = statements.position_tables(path, sheets, tables, choices, account)
    read = statements.read_tables(likely, choices, account)
    entries = read.entries
    if not entries:
        raise DataError(f"{path} has no row with shares or a value. Add a row for each entry.")
    mark_totals(entries)
    require_named_amounts(entries, choices)
    require_signs_under_titles(entries, choices, account)

    sheet = read.tables[0].sheet
    others = [table for table in tables if table.sheet is sheet and table not in read.tables]
    unread = unread_rows(sheet, read.tables)
    titles = [row.filled[0] for row in unread + read.prose if len(row.filled) == 1]
    account.warnings += [unapplied_scale(title) for title in titles if is_note_of_scale(title)]
    lines = list(read_lines(sheet, unread + read.prose, others, choices.currency, account))
    figures = [line.figure for line in lines if line.figure]
    lots = {entry.row.line for entry in read.lots}
    loose = [
        line for line in lines if line.row.line not in lots and line.table not in read.left_out
    ]
    mentions = list(mentions_in(entries + read.lots, [*loose, *lines_elsewhere(sheets, sheet)]))
    balances = read_cash(entries, lines, mentions, choices, account)
    no_assets = [e for e in entries if e.nature in (*MONEY, "total") and not e.is_ignored]
    account._not_assets = tuple(entry.label for entry in no_assets)
    account._amounts += balances
    account._marks = amounts.marks_anywhere(sheet)
    sums = amounts.by_currency(balances)
    is_replaced_whole = choices.cash is not None and not choices.currency
    account.take_cash({"": math.fsum(sums.values())} if is_replaced_whole else sums)
    cash = account.all_cash if choices.cash is None else choices.cash
    cash = cash if isinstance(cash, Mapping) else {choices.currency: cash}
    check_totals(entries, figures, cash, choices, account)
    require_plain_cash(entries, choices)
    account.warnings += doubts_of(sorted(entries + read.lots, key=lambda e: e.row.line), choices)

    for nature, reason in _SET_ASIDE.items():
        if rows := [entry.row for entry in entries if entry.nature == nature]:
            account.notes.append(f"Set aside {row_numbers(rows)}, as {reason}.")
    held = [entry for entry in entries if entry.nature == "position" and not entry.is_ignored]
    positions = _add_positions(held, choices, account)
    account.warnings += unread_words(positions, read, choices)
    if unread:
        among = f", with {listing(others, 4)}" if others else ""
        account.notes.append(f"No positions were taken from {row_numbers(unread)}{among}.")
    names = [entry.label for entry in entries] + [figure.label for figure in figures]
    names += [name for table in read.tables for row in table.rows for name in table.names(row)]
    if choices.ignore:
        names += [column_name(t, at) for t in read.tables for at in range(len(t.header.cells))]
    account.apply(choices, [*names, *map(row_name, sheet.rows), *(m.part for m in mentions)])
    if ignored := [e for e in entries if e.nature == "position" and e.is_ignored]:
        account.notes.append(f"Not in the total: {listing(map(_with_worth, ignored), 20)}.")
    account.notes.append(
        f"Found {counted(len(account.shares) + len(account.values), 'position')}, and "
        f"{amounts.in_words(account.all_cash)} in cash."
    )
    account.warnings = list(dict.fromkeys(account.warnings))
    return account


def _with_worth(entry: Entry) -> str:
    if math.isnan(entry.worth):
        return f"{entry} with no stated value"
    return f"{entry} worth {amounts.in_words({entry.amount.currency: entry.worth})}"


def _add_positions(entries: list[Entry], choices: Choices, account: Account) -> list[Position]:
    """Add the entries to the account, and return those that count, in their order."""
    futures = list(filter(is_future, entries))
    if futures:
        message = (
            f"Left out {listing(futures)}: futures, forwards and swaps are exposure, not money "
            "held. The orders take no account of them."
        )
        account.warnings.append(Notice(Trouble.LEFT_OUT, message))
    counted_in: list[Position] = []
    by_asset, doubts = defaultdict(list), defaultdict(list)
    for entry in entries:
        if not is_future(entry):
            position = position_of(entry)
            position = replace(position, currency=_currency(position, choices, account))
            by_asset[position.asset].append(position)
            if position.asset not in choices.ignore:
                counted_in.append(position)
    for position in counted_in:
        if position.doubt:
            doubts[position.doubt].append(position.entry)
    for doubt, rows in doubts.items():
        account.warnings.append(Notice(Trouble.MISMATCH, doubt.format(listing(rows))))
    for asset, positions in sorted(by_asset.items()):
        _add_position(asset, positions, choices, account)
    if repeated := [asset for asset, positions in by_asset.items() if len(positions) > 1]:
        account.notes.append(f"Added up the rows of {listing(repeated)}.")
    return counted_in


def _currency(position: Position, choices: Choices, account: Account) -> str:
    """Return the currency of a value, which is recorded, or else that of the price of shares."""
    entry = position.entry
    if abs(position.value) > 0 and position.asset not in choices.ignore:
        amount = replace(amount_in(entry, entry.amount), value=position.value, asset=position.asset)
        amount = amount.counted_for(choices.currency)
        remedy = "Give its shares, or write its code in the cell and no other currency beside it."
        require_currencies([amount], [entry], choices, remedy)
        account._amounts.append(amount)
        return amount.currency
    if position.currency or not choices.currency:
        return position.currency
    marks = [*amounts.marks_of_number(entry.cell("price")), amounts.as_mark(entry.cell("currency"))]
    return next(filter(amounts.is_code, marks), "")


def _add_position(
    asset: str, positions: list[Position], choices: Choices, account: Account
) -> None:
    currencies = {position.currency for position in positions} - {""}
    prices = [position.price for position in positions if position.price > 0]
    has_one_price = bool(prices) and math.isclose(min(prices), max(prices), rel_tol=0.02)
    if len(positions) > 1 and asset not in choices.ignore:
        entries = [position.entry for position in positions]
        if choices.currency:
            _require_one_currency(asset, positions)
        _require_one_security(asset, entries, currencies, choices, account)
    if shares := [each.shares for each in positions if not math.isnan(each.shares)]:
        account.shares[asset] = math.fsum(shares)
    if values := [each.value for each in positions if not math.isnan(each.value)]:
        account.values[asset] = math.fsum(values)
    if shares and values:
        valued = [each.entry.row for each in positions if math.isnan(each.shares)]
        raise EntryError(
            f"{asset} is held both in shares and as a value ({row_numbers(valued)}). Give one of "
            f"them. To keep the shares, give {choices.flag_to_ignore(map(row_name, valued))}"
        )
    if has_one_price:
        account.prices[asset] = prices[0]
    if currencies:
        account.currencies[asset] = currencies.pop()


def _require_one_currency(asset: str, positions: list[Position]) -> None:
    """Refuse the values of one asset in several currencies, which cannot be added up."""
    valued = [each for each in positions if abs(each.value) > 0]
    if len({each.currency for each in valued}) > 1:
        found = listing(f"{each.currency} (row {each.entry.row.line})" for each in valued)
        raise EntryError(
            f"{asset} has values in {found}. Write them all in one currency, and name it in each "
            "row."
        )


def _require_one_security(
    asset: str, entries: list[Entry], currencies: set[str], choices: Choices, remarks: Remarks
) -> None:
    """Refuse rows that share only a ticker, as two companies on two exchanges may."""
    names = {words.fold(entry.cell("name")) for entry in entries} - {""}
    identifiers = {entry.table.names(entry.row)[1] for entry in entries} - {""}
    prices = [abs(entry.worth / entry.shares) for entry in entries if abs(entry.shares) > 0]
    is_priced = len(prices) == len(entries) and all(price > 0 for price in prices)
    has_one_price = is_priced and math.isclose(min(prices), max(prices), rel_tol=0.02)
    source = entries[0].table.sheet.source
    rows = row_numbers([entry.row for entry in entries])
    if len(currencies) > 1 or (len(names) > 1 and is_priced and not has_one_price):
        others = (row_name(entry.row) for entry in entries[1:])
        raise DataError(
            f"{source}: {asset} stands for different securities in {rows}, to judge by their "
            "prices or currencies. Give each a name of its own. To keep only the first, give "
            f"{choices.flag_to_ignore(others)}"
        )
    if len(identifiers) > 1 or (not has_one_price and (len(names) > 1 or is_priced)):
        message = (
            f"{source}: {rows} are added up as {asset}, though they describe or value it "
            "differently. If they are different securities, give each a name of its own."
        )
        remarks.warnings.append(Notice(Trouble.GUESS, message))
    if any(entry.shares > 0 for entry in entries) and any(entry.shares < 0 for entry in entries):
        message = (
            f"{source}: {rows} are long and short of {asset}, and are netted. If Long and Short "
            "are the terms of tax lots, call that column Term."
        )
        remarks.warnings.append(Notice(Trouble.GUESS, message))
