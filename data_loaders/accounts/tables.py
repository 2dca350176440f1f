"""The tables in a sheet: where each begins, what its columns hold, and their numbers."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache

import pyarrow as pa

from data_loaders.accounts import limits
from data_loaders.accounts.sheets import MOST_TITLE_ROWS, Remarks, Row, Sheet, row_numbers
from data_loaders.accounts.vocabulary import (
    AVERAGE,
    CURRENCIES,
    CURRENCY,
    ERROR,
    NO_NAME,
    SECTION,
    TOTAL,
    Heading,
    Unit,
    Vocabulary,
    fold,
    read_heading,
    sign_in,
)
from data_loaders.cells.numerals import Mark, is_missing, is_number, marks_shown, parse_numbers
from data_loaders.errors import DataError, listing
from data_loaders.notices import Notice, Trouble

NAMES = ("asset", "identifier", "name")
_NUMBERS = (
    "shares",
    "value",
    "amount",
    "price",
    "weight",
    "min",
    "max",
    "cost",
    "borrow",
    "loading",
)
_ONE_COLUMN = ("shares", "min", "max")  # two synonyms for these are as doubtful as one name twice
_UNIT = re.compile(r"\s*(?:([%％])|bps?|basis points?)(?=\)?$)", re.IGNORECASE)
_CODE = re.compile(rf"^({CURRENCY})\s*|\s*({CURRENCY})$")
_PIECES = re.compile(r"(?<=\d) ?(shares?|shs?|units?|pcs|stk?|stück|株|股)\.?$", re.IGNORECASE)
_PENCE = re.compile(r"(?<=\d)p$")
_DOUBTFUL = re.compile(r"\D*[1-9]\d{0,2}[.,]\d{3}\D*")  # 1.234 and 1,234
_MOST_WORDS_IN_A_NAME = 5
_MOST_LETTERS_IN_A_TICKER = 5


@dataclass(frozen=True)
class Number:
    """A cell's value, which is NaN if it is missing, and the unit or currency written in it."""

    value: float
    unit: Unit = ""
    currency: str = ""


def has_number(cell: str) -> bool:
    """Whether a cell is a number, with or without a unit or a currency."""
    return is_number(_parts(cell)[0])


def is_money(cell: str) -> bool:
    """Whether a cell is a number with a currency."""
    return has_number(cell) and bool(_parts(cell)[2] or re.search("[$¥￥₹₩₽₺₪]", cell))


def is_ticker(cell: str) -> bool:
    """Whether a cell is spelt like a ticker, and not like a name, a title or a sentence."""
    is_word = re.fullmatch(r"[\w^$][\w.^=/&*:-]{0,19}(?<!:)( [A-Z]{1,2})?", cell)
    is_title = cell not in (cell.upper(), cell.lower()) and len(cell) > _MOST_LETTERS_IN_A_TICKER
    return bool(is_word) and not is_title and not SECTION.fullmatch(cell)


def _parts(cell: str) -> tuple[str, Unit, str]:
    unit: Unit = ""
    cell = _PIECES.sub("", cell)
    cell = _PENCE.sub(" GBX", cell)
    if found := _UNIT.search(cell):
        cell, unit = cell.replace(found[0], "", 1), "%" if found[1] else "bp"
    if found := _CODE.search(cell):
        return cell.replace(found[0], "", 1), unit, found[1] or found[2]
    return cell, unit, sign_in(cell)


@dataclass(eq=False)
class Table:
    """A header and the rows under it.

    Attributes:
        meanings: The headings that were understood, by their place in the row.
        section: In a statement whose rows each begin with their table's name, that name.
        named: The roles whose columns the user has named.
    """

    sheet: Sheet
    header: Row
    meanings: dict[int, Heading]
    section: str = ""
    rows: list[Row] = field(default_factory=list)
    named: tuple[str, ...] = ()

    @cached_property
    def columns(self) -> dict[str, int]:
        """The place of the best column for each role."""
        ranked = sorted(self.meanings, key=lambda place: (self.meanings[place].rank, place))
        return {self.meanings[place].role: place for place in reversed(ranked)}

    def has(self, *roles: str) -> bool:
        """Whether there is a column for any of the roles."""
        return any(role in self.columns for role in roles)

    def heading(self, role: str) -> str:
        return self.header.cells[self.columns[role]]

    def cell(self, row: Row, role: str) -> str:
        """Empty if there is no such column, or the row is too short."""
        return cell_at(row, self.columns.get(role))

    @property
    def label_role(self) -> str:
        """The role of the column that names the assets best."""
        return next(filter(self.has, NAMES), "asset")

    def names(self, row: Row) -> list[str]:
        """The row's ticker, identifier and name, each empty where it has none."""
        cells = (self.cell(row, role) for role in NAMES)
        return ["" if NO_NAME.fullmatch(cell) else cell for cell in cells]

    def label(self, row: Row) -> str:
        """The best name that the row gives its asset."""
        return next(filter(None, self.names(row)), "")

    def where(self, row: Row) -> str:
        return f"{self.sheet.source}, row {row.line}"

    def __str__(self) -> str:
        name = f" {self.section!r}" if self.section else ""
        return f"the table{name} at row {self.header.line or self.rows[0].line}"

    def places(self, role: str) -> list[int]:
        """Every column that may hold the role."""
        return [place for place, heading in self.meanings.items() if heading.role == role]

    def rivals(self, role: str) -> list[int]:
        """The column for a role and the others of its name, if their cells disagree."""
        if not self.has(role):
            return []
        best = self.columns[role]
        rivals = [best]
        for place in self.places(role):
            is_namesake = fold(self.header.cells[place]) == fold(self.heading(role))
            is_synonym = (
                role in _ONE_COLUMN and self.meanings[place].rank == self.meanings[best].rank
            )
            has_same_currency = self.meanings[place].currency == self.meanings[best].currency
            is_rival = (is_namesake and has_same_currency) or is_synonym
            if is_rival and any(cell_at(row, place) != cell_at(row, best) for row in self.rows):
                rivals.append(place)
        return sorted(rivals) if len(rivals) > 1 else []

    def disagreement(self, role: str) -> str:
        """The sentence that reports the rivals."""
        columns = (f"{self.header.cells[at]!r} (column {at + 1})" for at in self.rivals(role))
        return f"{self.where(self.header)}: {listing(columns)} each give the {role}, and differ."

    def require_one_column(self, *roles: str) -> None:
        for role in roles:
            if self.rivals(role):
                raise DataError(
                    f"{self.disagreement(role)} Keep one, and rename or delete the rest."
                )

    def require_width(self, row: Row, remedy: str = "") -> None:
        if any(row.cells[len(self.header.cells) :]):
            raise DataError(
                f"{self.where(row)} has more cells than the header. Quote the cells that hold "
                f"the separator.{remedy}"
            )

    def is_prose(self, row: Row, roles: Sequence[str]) -> bool:
        """Whether a row is a comment, a title or a footer. An entry has numbers for `roles`."""
        if row.is_comment:
            return True
        if any(has_number(self.cell(row, role)) for role in roles):
            return False
        if row.filled[0].endswith(":"):
            return True
        label = self.cell(row, self.label_role)
        if is_ticker(label) or SECTION.fullmatch(label) or NO_NAME.fullmatch(label):
            return not is_ticker(label)
        is_name = len(label.split()) <= _MOST_WORDS_IN_A_NAME and ":" not in label
        return self._lists_tickers or row.after_gap or not is_name

    @cached_property
    def _lists_tickers(self) -> bool:
        labels = [self.label(row) for row in self.rows if len(row.filled) > 1]
        return 2 * sum(map(is_ticker, labels)) >= len(labels)

    def numbers(self, place: int | None, rows: list[Row], remarks: Remarks) -> list[Number]:
        """One column of some rows, which is all missing if there is no such column."""
        if place is None:
            return [Number(float("nan"))] * len(rows)
        return self.parse([cell_at(row, place) for row in rows], rows, place, remarks)

    def parse(
        self, cells: list[str], rows: list[Row], place: int, remarks: Remarks
    ) -> list[Number]:
        """Cells of one column as numbers."""

        def where(at: int) -> str:
            return f"{self.where(rows[at])}, column {cell_at(self.header, place) or place + 1}"

        parts = [_parts(cell) for cell in cells]
        texts = [text for text, _, _ in parts]
        for at, text in enumerate(texts):
            if not (is_number(text) or is_missing(text)):
                raise DataError(f"{where(at)}: {cells[at]!r} is not a number. Correct the cell.")
        if errors := [at for at, text in enumerate(texts) if ERROR.fullmatch(text)]:
            more = f", as are {len(errors) - 1} more" if len(errors) > 1 else ""
            message = f"{where(errors[0])}: {cells[errors[0]]} is read as empty{more}."
            remarks.warnings.append(Notice(Trouble.LEFT_OUT, message))

        def usual_mark() -> Mark:
            at = next((at for at, text in enumerate(texts) if _DOUBTFUL.fullmatch(text)), 0)
            return self._usual_mark(texts, f"{where(at)}: {cells[at]!r}", remarks)

        values, _ = parse_numbers(pa.array(texts, pa.large_string()), where, usual_mark)
        return [Number(float(value), *part[1:]) for value, part in zip(values, parts, strict=True)]

    @cached_property
    def _marks_shown(self) -> set[Mark]:
        return _marks(self.cell(row, role) for role in _NUMBERS for row in self.rows)

    def _usual_mark(self, texts: list[str], doubt: str, remarks: Remarks) -> Mark:
        """The decimal mark of a column that does not show its own, as 1.234 does not."""
        sheet, has_comma = self.sheet, any("," in text for text in texts)
        if sheet.separator is None and not has_comma:
            return "point"  # as a workbook's own numbers are written
        marks = self._marks_shown
        if not marks and (sheet.stated_mark or sheet.separator not in (",", None)):
            marks = _marks_of_sheet(sheet)
        if len(marks) == 1:
            return next(iter(marks))
        if sheet.stated_mark == "comma" and sheet.separator == "," and not has_comma:
            message = f"{doubt} is read as thousands, because of --decimal comma."
            remarks.warnings.append(Notice(Trouble.GUESS, message))
        if sheet.stated_mark:
            return sheet.stated_mark
        if not marks and sheet.separator in (",", None):
            return "point"
        if all("." in text for text in texts if not is_missing(text)):
            message = (
                f"{doubt} is read with a decimal point. If that groups thousands, give "
                "--decimal comma."
            )
            remarks.warnings.append(Notice(Trouble.GUESS, message))
            return "point"
        raise DataError(
            f"{doubt} has a mark that may be a decimal mark or may group thousands. Give "
            "--decimal point or --decimal comma."
        )


@lru_cache(maxsize=1)  # each table of a sheet may ask
def _marks_of_sheet(sheet: Sheet) -> set[Mark]:
    return _marks(cell for row in sheet.rows for cell in row.filled)


def _marks(cells: Iterable[str]) -> set[Mark]:
    texts = (_parts(cell)[0] for cell in cells)
    return marks_shown(pa.array(filter(is_number, texts), pa.large_string()))


def cell_at(row: Row, place: int | None) -> str:
    return row.cells[place] if place is not None and place < len(row.cells) else ""


def find_tables(
    sheet: Sheet, vocabulary: Vocabulary, is_header: Callable[[Row], bool] = lambda row: False
) -> list[Table]:
    """Every table that has rows. What stands above the first header belongs to none.

    Args:
        is_header: Tells the rows that are headers whatever the vocabulary makes of them.
    """
    tables: list[Table] = []
    for at, row in enumerate(sheet.rows):
        current = tables[-1] if tables else None
        table = _table_at(sheet, at, vocabulary, current)
        if table is None and is_header(row):
            table = Table(sheet, row, _meanings(row, vocabulary))
        if table:
            if current and current.rows and _is_title(current.rows[-1]):
                current.rows.pop()
            tables.append(table)
            limits.check_tables(len(tables), sheet.source)
        elif current and current.section in ("", row.cells[0]):
            current.rows.append(row)
    for table in tables:
        _join_currencies(table)
    return [_without_empty_names(table) for table in tables if table.rows]


def _without_empty_names(table: Table) -> Table:
    """An empty column called Code must not pass for the tickers."""
    names = [place for place, heading in table.meanings.items() if heading.role in NAMES]
    empty = [place for place in names if not any(cell_at(row, place) for row in table.rows)]
    if empty == names:
        return table
    return replace(table, meanings={p: h for p, h in table.meanings.items() if p not in empty})


def _is_title(row: Row) -> bool:
    return len(row.filled) == 1 and (row.after_gap or not is_ticker(row.filled[0]))


def _table_at(sheet: Sheet, at: int, vocabulary: Vocabulary, current: Table | None) -> Table | None:
    """The table that a row is the header of, if it is one."""
    row = sheet.rows[at]
    if cell_at(row, 1) == "Header":
        return Table(sheet, row, _meanings(row, vocabulary, first=2), row.cells[0])
    if current and fold("".join(row.cells)) == fold("".join(current.header.cells)):
        return Table(sheet, row, _meanings(row, vocabulary))
    has_numbers = any(map(has_number, row.filled))
    if len(row.filled) < 2 or (has_numbers and (current or at >= MOST_TITLE_ROWS)):
        return None
    table = Table(sheet, row, _meanings(row, vocabulary))
    known = len(table.columns)
    is_set_off = row.after_gap or len(sheet.rows[at - 1].filled) == 1
    if current and current.has("group") and current.has(*NAMES):
        # Members need no numbers, and may be called Industry, Stock or MAX.
        is_header = is_set_off and known >= 2 and table.has("group")
    elif current is None or not current.rows:
        is_header = known >= 2 and (table.has(*NAMES) or not has_numbers)
    elif current.section:
        is_header = False
    elif is_set_off:
        is_header = known >= 2 or _heads_other_numbers(sheet, at, current)
    else:
        is_header = known >= 3 or (table.has(*NAMES) and table.has("shares", "value"))
    return table if is_header else None


def _heads_other_numbers(sheet: Sheet, at: int, current: Table) -> bool:
    """Whether a row has words where the table has numbers, and then numbers of its own."""
    row, below = sheet.rows[at], sheet.rows[at + 1 : at + 2]
    has_words = any(not is_missing(current.cell(row, role)) for role in _NUMBERS)
    is_followed = any(has_number(cell) for other in below for cell in other.filled)
    is_cut_off = any(other.after_gap for other in below)
    return has_words and is_followed and not is_cut_off and not current.label(row).isupper()


def _meanings(row: Row, vocabulary: Vocabulary, first: int = 0) -> dict[int, Heading]:
    read = {place: read_heading(cell, vocabulary) for place, cell in enumerate(row.cells)}
    return {place: heading for place, heading in read.items() if heading and place >= first}


def _join_currencies(table: Table) -> None:
    """One heading may span two cells, a currency and then its amount. Make them one."""
    for place in table.meanings:
        cells = [cell_at(row, place) for row in table.rows if cell_at(row, place + 1)]
        is_spanned = table.header.cells[place + 1 : place + 2] == [""]
        if is_spanned and cells and CURRENCIES.issuperset(cells):
            for row in table.rows:
                if cell_at(row, place + 1):
                    row.cells[place : place + 2] = [" ".join(row.cells[place : place + 2]), ""]


def no_table(source: object, sheets: list[Sheet], tables: list[Table], wanted: str) -> DataError:
    """The refusal of a file without the wanted headings, which names those that it has."""
    rows = [row for sheet in sheets for row in sheet.rows[:MOST_TITLE_ROWS]]
    if not rows:
        return DataError(f"{source} is empty. It needs a header with {wanted}.")
    if tables:
        header = max(tables, key=lambda table: len(table.columns)).header
    else:
        header = max(rows, key=lambda row: len(row.filled))
    return DataError(
        f"{source} needs a header with {wanted}; and then a row for each entry. The headings "
        f"found in row {header.line} are: {listing((cell[:40] for cell in header.filled), 20)}."
    )


def unread_rows(sheet: Sheet, read: list[Table]) -> list[Row]:
    """The rows that are in none of these tables."""
    lines = {row.line for table in read for row in (table.header, *table.rows)}
    return [row for row in sheet.rows if row.line not in lines]


def asset_rows(table: Table, roles: Sequence[str], what: str, remarks: Remarks) -> list[Row]:
    """The rows that give an asset a number, such as a cost. Text and a total are set aside."""
    rows: list[Row] = []
    prose: list[Row] = []
    for row in table.rows:
        is_prose = not table.sheet.is_typed and table.is_prose(row, roles)
        (prose if is_prose else rows).append(row)
    if rows and not table.sheet.is_typed and _is_summary(table.label(rows[-1])):
        prose.append(rows.pop())
    for row in rows:
        table.require_width(row)
        if not table.label(row):
            raise DataError(f"{table.where(row)}: give the asset that has this {what}.")
    if prose:
        message = (
            f"Set aside {row_numbers(prose)} of {table.sheet.source}, as text or a total: "
            f"{listing(prose, 3)}."
        )
        remarks.warnings.append(Notice(Trouble.LEFT_OUT, message))
    return rows


def _is_summary(label: str) -> bool:
    return bool(TOTAL.fullmatch(label) or AVERAGE.fullmatch(label)) and not label.isupper()
