"""The columns of a table of holdings: those that the user names, and the questions about them."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import lru_cache, partial

from data_loaders.accounts import vocabulary as words
from data_loaders.accounts.choices import ROLES, Choices, row_name
from data_loaders.accounts.finding import find_tables, no_table
from data_loaders.accounts.sheets import File, Row, Sheet
from data_loaders.accounts.spelling import answer, has_number, is_money, is_ticker
from data_loaders.accounts.tables import Table, cell_at
from data_loaders.errors import DataError, listing
from data_loaders.parsing.naming import COLUMN_NUMBER, places_of, typed

WANTED = "asset (or symbol, ticker, ISIN), and with shares (or quantity) or value"
_COUNT = re.compile(r"\D{0,8}\d[\d.,'’ ]*\D{0,12}")  # a number, with or without a word for its unit
_NOT_QUANTITIES = (
    "shares",
    "value",
    "price",
    "currency",
    "weight",
    "multiplier",
    "identifier",
    "account",
    "date",
    "as_of",
)
_DATE = re.compile(r"\d\d?\.\d\d?\.\d{2}(\d\d)?")


def lists_amounts(table: Table) -> bool:
    if table.has("asset", "identifier"):
        return table.has("shares", "value", "amount")
    return table.has("name") and (
        table.has("shares") or (table.has("value") and not table.has("date"))
    )


def holdings_tables(path: File, sheets: list[Sheet], choices: Choices) -> list[Table]:
    """Every table of the file, with the named columns in their roles."""
    tables = [table for sheet in sheets for table in _tables(sheet)]
    if not choices.columns:
        return tables
    headings = [name for name in choices.columns.values() if not COLUMN_NUMBER.fullmatch(name)]
    likeliest = next(filter(lists_amounts, tables), None) or _table_by_shape(sheets)
    if likeliest and not any(headings):
        sheets = [likeliest.sheet]

    def is_header(row: Row) -> bool:
        if not any(headings) and (likeliest is None or row.cells != likeliest.header.cells):
            return False
        return all(places_of(name, row.cells) for name in choices.columns.values() if name)

    tables = [table for sheet in sheets for table in _tables(sheet, is_header)]
    if not any(is_header(table.header) for table in tables):
        header = likeliest.header.cells if likeliest else []
        absent = [n for n in choices.columns.values() if n and not places_of(n, header)]
        found = listing(filter(None, header), 40) or "none"
        raise DataError(
            f"{path} has no table with the columns {listing(map(repr, absent or headings))}. "
            f"{ROLES.how_to_name} The headings found are: {found}."
        )
    return [
        _named(table, choices.columns) if is_header(table.header) else table for table in tables
    ]


def _tables(sheet: Sheet, is_header: Callable[[Row], bool] = lambda row: False) -> list[Table]:
    """Return a sheet's tables of holdings, with their misleading columns left unread.

    A column called Position that runs 1, 2, 3 may only number the rows, and columns Long and Short
    may hold amounts and not sides.
    """
    tables = []
    for table in find_tables(sheet, words.HOLDINGS, is_header):
        numbering = [
            place
            for place in table.places("shares")
            if words.fold(table.header.cells[place]) in ("pos", "position")
            and _is_numbering([cell for row in table.rows if (cell := cell_at(row, place))])
        ]
        unread = {*numbering, *_amounts_by_side(table)}
        meanings = {at: each for at, each in table.meanings.items() if at not in unread}
        tables.append(replace(table, meanings=meanings))
    return tables


def _amounts_by_side(table: Table) -> list[int]:
    """The columns Long and Short, if they hold amounts and not yes and no."""
    places = [
        place
        for place in table.places("side")
        if words.fold(table.header.cells[place]) in ("long", "short")
    ]
    cells = (cell_at(row, place) for row in table.rows for place in places)
    has_amounts = any(has_number(cell) and answer(cell) is None for cell in cells)
    return places if has_amounts else []


def _named(table: Table, columns: Mapping[str, str]) -> Table:
    meanings = {at: each for at, each in table.meanings.items() if each.role not in columns}
    taken: set[int] = set()
    for role, name in columns.items():
        for place in places_of(name, table.header.cells) if name else []:
            if place in taken:
                raise DataError(f"--holdings-columns gives {name!r} two roles. Give it one.")
            taken.add(place)
            currency = words.currency_in(table.header.cells[place])
            meanings[place] = words.Heading(role, 0, currency=currency)
    return replace(table, meanings=meanings, named=tuple(columns))


def _table_by_shape(sheets: list[Sheet]) -> Table | None:
    """The commonest sort of row with numbers, under the words above it or under no header."""
    bodies = {
        sheet: [
            row for row in sheet.rows if len(row.filled) > 1 and any(map(has_number, row.cells))
        ]
        for sheet in sheets
    }
    if not any(bodies.values()):
        return None
    sheet = max(sheets, key=lambda sheet: len(bodies[sheet]))
    counts = Counter(len(row.filled) for row in bodies[sheet])
    usual = max(counts, key=lambda filled: filled * counts[filled])
    first = next(row for row in bodies[sheet] if len(row.filled) >= usual)
    above = [row for row in sheet.rows if row.line < first.line and len(row.cells) >= usual]
    headers = [row for row in above if len(row.filled) > 1 and not any(map(has_number, row.cells))]
    if headers:
        header = max(reversed(headers), key=lambda row: len(row.filled))
    else:
        header = Row(0, [""] * max(len(row.cells) for row in sheet.rows))
        sheet = replace(sheet, rows=[header, *sheet.rows])
    tables = _tables(sheet, lambda row: row is header)
    return next((table for table in tables if table.header is header), None)


def amount_columns(table: Table) -> dict[str, int]:
    """The columns to read. Of two values, the one whose heading has a currency is the account's."""
    places = {role: table.columns[role] for role in ("shares", "price") if table.has(role)}
    values = sorted(table.places("value"), key=lambda place: table.meanings[place].rank)
    if "value" not in table.named and any(
        has_number(table.cell(r, "currency")) for r in table.rows
    ):
        values.append(table.columns["currency"])  # as in "USD 1250.00"
    if not values and "value" not in table.named:
        values = table.places("amount")
    converted = [place for place in values if table.meanings[place].currency]
    plain = [place for place in values if place not in converted]
    if values:
        places["value"] = (converted or plain)[0]
    if converted and plain:
        places["local"] = plain[0]
    return places


def own_currency_column(table: Table, place: int | None) -> int | None:
    """The currency of one column: named after it, or beside it where there are several."""
    if place is None or "currency" in table.named:
        return None
    name = words.fold(table.header.cells[place])
    for at, heading in enumerate(table.header.cells):
        if name and words.fold(heading) in (f"{name}currency", f"{name}ccy"):
            return at
    currencies = table.places("currency")
    return place + 1 if len(currencies) > 1 and place + 1 in currencies else None


def rival_currency_column(table: Table, row: Row, place: int | None) -> int | None:
    """Return the column before an amount, if each currency may as well precede its number."""
    if place is None or own_currency_column(table, place) != place + 1:
        return None
    currencies = table.places("currency")
    last = cell_at(row, max(currencies, default=place) + 1)
    may_precede = has_number(last) and "%" not in last
    return place - 1 if may_precede and {place - 1, place + 1} <= set(currencies) else None


def possible_quantities(table: Table, rows: list[Row]) -> list[int]:
    """The unread columns that could count shares in these rows, with the likeliest first."""
    likelihood = {}
    for place, heading in enumerate(table.header.cells):
        role = table.meanings[place].role if place in table.meanings else ""
        if role in (table.label_role, *_NOT_QUANTITIES) or (table.section and place < 2):
            continue
        if re.search("[%％$¥]", heading) or words.currency_in(heading):
            continue
        cells = [cell for row in rows if _is_count(cell := cell_at(row, place))]
        numbers = sum(map(has_number, cells))
        if numbers or (cells and not role):
            parts = (words.read_heading(word, words.HOLDINGS) for word in heading.split())
            is_so_called = any(part and part.role == "shares" for part in parts)
            whole = sum(cell.isdigit() and cell != "0" for cell in cells)
            is_label = _is_numbering(cells) or (_are_codes(cells) and not is_so_called)
            likelihood[place] = (not is_label, is_so_called, numbers + whole)
    return sorted(likelihood, key=likelihood.__getitem__, reverse=True)


@lru_cache(maxsize=64)  # each row of a table asks
def numbers_the_rows(table: Table, place: int) -> bool:
    """Whether a column only counts the rows, from 0 or from 1."""
    cells = [cell for row in table.rows if (cell := cell_at(row, place))]
    return cells == ["0", "1"] or _is_numbering(cells[1:] if cells[:1] == ["0"] else cells)


def _is_numbering(cells: list[str]) -> bool:
    """Whether cells only count the rows: 1, 2, 3."""
    return len(cells) > 1 and cells == [str(number + 1) for number in range(len(cells))]


def _are_codes(cells: list[str]) -> bool:
    """Whether cells look like the codes of Asian stocks: distinct, of one length, and not round."""
    is_spelt_so = all(re.fullmatch(r"\d{4,6}", cell) for cell in cells)
    is_round = all(cell.endswith("0") for cell in cells)
    has_one_length = len(set(map(len, cells))) == 1
    return is_spelt_so and has_one_length and not is_round and len(set(cells)) == len(cells)


def _is_count(cell: str) -> bool:
    if has_number(cell):
        return not is_money(cell) and "%" not in cell and not _DATE.fullmatch(cell)
    return " " in cell and bool(_COUNT.fullmatch(cell))


def flag_for_columns(table: Table, choices: Choices, **places: int | None) -> str:
    """The flag that names these columns, with those that are settled already."""
    if choices.columns and not table.named:  # the flag is in use for another table
        return f"{choices.flag_to_ignore([row_name(table.header)])} to leave that table out"
    settled = ["shares", *table.named] if table.has("shares") else table.named
    places = (
        {"asset": table.columns.get(table.label_role)}
        | {role: table.columns.get(role) for role in settled}
        | places
    )
    pairs = (f"{role}={spelling(table, place)}" for role, place in places.items())
    return typed("--holdings-columns", ",".join(pairs))


def spelling(table: Table, place: int | None) -> str:
    """A column's heading, or its number where the heading would not find it."""
    return "" if place is None else ROLES.spelling(table.header.cells, place)


def column_name(table: Table, place: int) -> str:
    """The name by which a warning and ``--ignore`` know a column."""
    return f"column {spelling(table, place)}"


def which_of_rivals(table: Table, role: str, choices: Choices) -> DataError:
    key = "asset" if role == table.label_role else role
    flags = (flag_for_columns(table, choices, **{key: place}) for place in table.rivals(role)[:4])
    return DataError(f"{table.disagreement(role)} Choose one with {' or '.join(flags)}")


def which_is_the_quantity(table: Table, rows: list[Row], choices: Choices) -> str:
    """The question about the unread columns of some rows, or "" if none could count shares."""
    candidates = possible_quantities(table, rows)
    if not candidates:
        return ""

    def described(place: int) -> str:
        sample = next(cell for row in rows if _is_count(cell := cell_at(row, place)))
        return f"{spelling(table, place)!r} ({sample})"

    flag = partial(flag_for_columns, table, choices)
    likeliest = spelling(table, candidates[0])
    value = amount_columns(table).get("value", candidates[0])
    alternative = f"{spelling(table, value)!r} is each position's worth in money"
    return (
        f"The number of shares could be in {listing(map(described, candidates), 12)}. "
        f"If it is in {likeliest!r}, give {flag(shares=candidates[0])}\n"
        f"If it is in none of them, and {alternative}, give {flag(value=value)}"
    )


def unknown_layout(
    path: File, sheets: list[Sheet], tables: list[Table], choices: Choices
) -> DataError:
    """The refusal of a file that has no table of positions, with the flag that would read it."""
    refusal = no_table(path, sheets, tables, WANTED)
    table = next((table for table in tables if table.named), None) or _table_by_shape(sheets)
    if table is None:
        return refusal
    rows = [row for row in table.rows if len(row.filled) > 1]
    unread = [at for at in range(len(table.header.cells)) if at not in table.meanings]
    if not table.has(table.label_role) and unread:
        # The last column of numbers is needed for the amounts, even if it looks like codes.
        numbers = [at for at in unread if any(has_number(cell_at(row, at)) for row in rows)]
        places = [at for at in unread if [at] != numbers or table.has("shares", "value")] or unread
        asset = max(places, key=lambda place: _likeness([cell_at(row, place) for row in rows]))
        table = replace(table, meanings=table.meanings | {asset: words.Heading("asset", 0)})
    choices = replace(choices, columns={})
    question = "" if table.has("shares") else which_is_the_quantity(table, rows, choices)
    if not question and table.has(table.label_role):
        sums = (at for at in unread if any(is_money(cell_at(row, at)) for row in rows))
        value = table.columns.get("value", next(sums, None))
        if table.has("shares") or value is not None:
            named = {} if table.has("shares") else {"value": value}
            question = (
                f"If these are the right columns, give {flag_for_columns(table, choices, **named)}"
            )
    return DataError(f"{refusal}\n{question or ROLES.how_to_name}")


def _likeness(cells: list[str]) -> float:
    """How much a column looks like the assets: tickers most, then codes, and then names."""
    if _are_codes(cells):
        return 1.5 * len(cells)
    names = [cell for cell in cells if re.search(r"[^\W\d]", cell) and not has_number(cell)]
    names = [name for name in names if name not in words.CURRENCIES]
    return sum(2 if is_ticker(name) and name.isupper() else 1 for name in names)
