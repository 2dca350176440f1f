"""One table of a sheet: what its columns hold, which rows are entries, and their numbers."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache

import pyarrow as pa

from data_loaders.accounts.sheets import Remarks, Row, Sheet, row_numbers
from data_loaders.accounts.spelling import (
    Number,
    answer,
    has_number,
    is_ticker,
    number_parts,
)
from data_loaders.accounts.vocabulary import (
    AVERAGE,
    GROUPS,
    NO_NAME,
    SECTION,
    TOTAL,
    Heading,
    fold,
    read_heading,
)
from data_loaders.cells.numerals import (
    Mark,
    is_error,
    is_missing,
    is_number,
    marks_shown,
    parse_numbers,
)
from data_loaders.cells.scales import scale_of
from data_loaders.errors import DataError, listing
from data_loaders.notices import Notice, Trouble

NAMES = ("asset", "identifier", "name")
NUMBERS = (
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
_DOUBTFUL = re.compile(r"\D*[1-9]\d{0,2}[.,]\d{3}\D*")  # 1.234 and 1,234
_MOST_WORDS_IN_A_NAME = 5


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
        """Return a row's cell for a role, or "" if there is no such column or the row is short."""
        return cell_at(row, self.columns.get(role))

    @property
    def label_role(self) -> str:
        """The role of the column that names the assets best."""
        return next(filter(self.has, NAMES), "asset")

    def names(self, row: Row) -> list[str]:
        """The row's ticker, identifier and name, each empty where it has none."""
        cells = (self.cell(row, role) for role in NAMES)
        return ["" if NO_NAME.fullmatch(cell) or is_error(cell) else cell for cell in cells]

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
        cells = [self.cell(row, role) for role in roles]
        if any(map(has_number, cells)) or any(map(is_error, cells)):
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
        numbers = self.parse([cell_at(row, place) for row in rows], rows, place, remarks)
        scale, warnings = scale_of(cell_at(self.header, place))
        remarks.warnings += warnings
        return [replace(number, value=number.value * scale) for number in numbers]

    def parse(
        self, cells: list[str], rows: list[Row], place: int, remarks: Remarks
    ) -> list[Number]:
        """Cells of one column as numbers."""

        def where(at: int) -> str:
            return f"{self.where(rows[at])}, column {cell_at(self.header, place) or place + 1}"

        parts = [number_parts(cell) for cell in cells]
        texts = [text for text, _, _ in parts]
        for at, text in enumerate(texts):
            is_unknown_error = text.startswith("#") and not is_error(text)
            if is_unknown_error or not (is_number(text) or is_missing(text)):
                raise DataError(f"{where(at)}: {cells[at]!r} is not a number. Correct the cell.")

        def usual_mark() -> Mark:
            at = next((at for at, text in enumerate(texts) if _DOUBTFUL.fullmatch(text)), 0)
            return self._usual_mark(texts, f"{where(at)}: {cells[at]!r}", remarks)

        values, _ = parse_numbers(pa.array(texts, pa.large_string()), where, usual_mark)
        pairs = zip(values, parts, strict=True)
        return [Number(float(value), unit, code, place) for value, (_, unit, code) in pairs]

    @cached_property
    def _marks_shown(self) -> set[Mark]:
        return _marks(self.cell(row, role) for role in NUMBERS for row in self.rows)

    def _usual_mark(self, texts: list[str], doubt: str, remarks: Remarks) -> Mark:
        """The decimal mark of a column that does not show its own, as 1.234 does not."""
        sheet, has_comma = self.sheet, any("," in text for text in texts)
        if sheet.separator is None and not has_comma:
            return self._mark_in_workbook(texts, doubt, remarks)
        marks = self._marks_shown
        if not marks and (sheet.stated_mark or sheet.separator not in (",", None)):
            marks = _marks_of_sheet(sheet)
        if len(marks) == 1:
            return next(iter(marks))
        if sheet.stated_mark == "comma" and sheet.separator == "," and not has_comma:
            remarks.warnings.append(_read_as_thousands(doubt))
        if sheet.stated_mark:
            return sheet.stated_mark
        if not marks and sheet.separator in (",", None):
            if _marks_of_sheet(sheet) == {"comma"}:
                remarks.warnings.append(_read_with_point(doubt))
            return "point"
        if all("." in text for text in texts if not is_missing(text)):
            remarks.warnings.append(_read_with_point(doubt))
            return "point"
        raise DataError(
            f"{doubt} has a mark that may be a decimal mark or may group thousands. Give "
            "--decimal point or --decimal comma."
        )

    def _mark_in_workbook(self, texts: list[str], doubt: str, remarks: Remarks) -> Mark:
        """The decimal mark of a workbook's column, whose numbers have a point but may be text."""
        has_commas = "comma" in _marks_of_sheet(self.sheet)
        is_text = any(_DOUBTFUL.fullmatch(text) and text.endswith("0") for text in texts)
        if self.sheet.stated_mark == "comma" and (has_commas or is_text):
            remarks.warnings.append(_read_as_thousands(doubt))
            return "comma"
        if has_commas and not self.sheet.stated_mark:
            remarks.warnings.append(_read_with_point(doubt))
        return "point"


def _read_with_point(doubt: str) -> Notice:
    message = (
        f"{doubt} is read with a decimal point. If that groups thousands, give --decimal comma."
    )
    return Notice(Trouble.GUESS, message)


def _read_as_thousands(doubt: str) -> Notice:
    return Notice(Trouble.GUESS, f"{doubt} is read as thousands, because of --decimal comma.")


@lru_cache(maxsize=1)  # each table of a sheet may ask
def _marks_of_sheet(sheet: Sheet) -> set[Mark]:
    return _marks(cell for row in sheet.rows for cell in row.filled)


def _marks(cells: Iterable[str]) -> set[Mark]:
    texts = (number_parts(cell)[0] for cell in cells)
    return marks_shown(pa.array(filter(is_number, texts), pa.large_string()))


def cell_at(row: Row, place: int | None) -> str:
    return row.cells[place] if place is not None and place < len(row.cells) else ""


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


def warn_of_entries_in(rows: Iterable[Row], table: Table, remarks: Remarks) -> None:
    """Report the rows that were set aside, though they have what an entry of the table has."""
    if entries := [row for row in rows if _may_be_entry(table, row)]:
        message = (
            f"Nothing was read from {row_numbers(entries)} of {table.sheet.source}, which may hold "
            f"data: {listing(entries, 3)}. An entry stands under its header, and does not begin "
            "with # or a label and a colon."
        )
        remarks.warnings.append(Notice(Trouble.LEFT_OUT, message))


def _may_be_entry(table: Table, row: Row) -> bool:
    asset, group = table.label(row), table.cell(row, "group")
    if any(has_number(table.cell(row, role)) for role in NUMBERS):
        return bool(asset or group)
    is_named = is_ticker(asset.lstrip("# ")) or not row.is_comment
    return bool(asset and group) and is_named


def _is_figure(cell: str) -> bool:
    """Whether a cell is a number, or a yes or a no."""
    return has_number(cell) or (answer(cell) is not None and not is_missing(cell))


def warn_of_unread_columns(
    table: Table,
    roles: Collection[str],
    remarks: Remarks,
    matters: Callable[[str], bool] = _is_figure,
) -> None:
    """Report the columns that have none of these roles, as a misspelt heading has.

    Args:
        matters: Tells the cells that make a column worth a warning.
    """

    def says_more(place: int) -> bool:
        describes = read_heading(table.header.cells[place], GROUPS) is not None  # as Sector does
        is_telling = has_number if describes else matters
        return any(is_telling(cell_at(row, place)) for row in table.rows)

    read = {table.columns.get(role) for role in (*NAMES, *roles)}
    unread = [
        heading or str(place + 1)
        for place, heading in enumerate(table.header.cells)
        if place not in read
        and (heading or place > 0)  # pandas numbers the rows
        and says_more(place)
    ]
    if unread:
        message = (
            f"{table.sheet.source}: {listing(unread, 12)} was not read. Numbers are taken only "
            f"from one column for each of {listing(roles)}."
        )
        remarks.warnings.append(Notice(Trouble.LEFT_OUT, message))


def _is_summary(label: str) -> bool:
    return bool(TOTAL.fullmatch(label) or AVERAGE.fullmatch(label)) and not label.isupper()
