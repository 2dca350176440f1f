"""Which columns of a dated table hold its dates, its assets and its values. Any doubt is asked."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import chain
from typing import Literal

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from data_loaders.cells import vocabulary
from data_loaders.cells.date_parts import is_date
from data_loaders.cells.dates import Dates, as_text, counted_dates, parse_dates
from data_loaders.cells.numerals import is_error, is_number, is_text
from data_loaders.cells.table import Table
from data_loaders.cells.vocabulary import key
from data_loaders.dated.opening import ROLES, Given
from data_loaders.errors import DataError, listing, suggestion
from data_loaders.notices import Notice, Trouble
from data_loaders.parsing.naming import places_of
from data_loaders.tables.columns import Columns

Side = Literal["start", "end"]

STILL_RUNNING = (
    r"(?i)^(present|current|now|today|open|ongoing|active"
    r"|0+(\.0)?|0000-00-00.*|9999\D?12\D?31.*|(2[1-9]|[3-9]\d)\d\d-\d\d-\d\d.*"
    r"|9{8}|999912|(2[1-9]|[3-9]\d)\d\d1231|\d\d\D\d\d\D(2[1-9]|[3-9]\d)\d\d)$"
)
_SIDES: dict[Side, str] = {
    "start": """start from begin beginning first entry entered added addition joined since in
        inclusion mbrstartdt namedt von beginn début inicio 纳入日期 开始日期""",
    "end": """end ending to thru through till until last exit exited removed removal deleted left
        out stop exclusion mbrenddt nameendt bis ende fin fim 剔除日期 结束日期""",
}
_FILLERS = re.compile("date|dt|day|valid|effective|member(ship)?|index|^opt|\\d|(?<=ed)(on|at)$")
_OF_WEIGHTS = re.compile(r"|0|value|w|(target|portfolio)?(weights?|wgt|wt|allocation)?(pct|bps?)?")
_OF_PUBLICATION = re.compile("publi|announc|report|releas|filed|filing|known|availab|rdq")


class NamedColumns(Columns):
    """The columns of one table, with what the user said of them."""

    def __init__(self, table: Table, given: Given) -> None:
        super().__init__(table, given.options)
        self.given = given
        self._counts: dict[tuple[int, ...], int] = {}

    def stated(self, role: str) -> int | None:
        """Return the column that the user named for a role, if they named one."""
        name = self.given.said.get(role)
        if not name:
            return None
        alike = [at for at, heading in enumerate(self.keys) if heading and heading == key(name)]
        places = places_of(name, self.names) or alike
        if not places:
            is_misspelt = "=" in name or not any(self.names)
            hint = ROLES.how_to_name if is_misspelt else suggestion(name, filter(None, self.names))
            raise DataError(f"{self.table.source} has no column {name!r}. {hint}")
        for other in places[1:]:
            self.require_alike(places[0], other, name)
        return places[0]

    def remedy(self, **places: int | None) -> str:
        """Return what to give so as to name these columns. None leaves a heading to fill in."""
        named = {
            role: "HEADING" if at is None else ROLES.spelling(self.names, at)
            for role, at in places.items()
        }
        return self.given.remedy(**named)

    def labels(self, places: Iterable[int]) -> str:
        """Return the names of some columns, for a message."""
        return listing(map(self.label, places), 12)

    def captions(self) -> list[str]:
        """Return the titles, and the cells of any header row but that of the names."""
        cells = chain(self.table.titles, *self.table.headers)
        names = set(self.names)
        return [cell for cell in dict.fromkeys(cells) if cell and cell not in names]

    def has_percent_signs(self) -> bool:
        """Return whether any of its numbers are written as 5% is."""
        columns = (self.table.column(at) for at, kind in enumerate(self.kinds) if kind == "number")
        signs = (pc.match_substring_regex(cells, "[%％]") for cells in columns if is_text(cells))
        return any(pc.any(each).as_py() for each in signs)

    def side(self, at: int) -> Side | None:
        """Return whether a column's heading says that something starts, or that it ends."""
        spellings = {self.keys[at], _FILLERS.sub("", self.keys[at])}
        found = (side for side in _SIDES if spellings.intersection(map(key, _SIDES[side].split())))
        return next(found, None)

    def is_of_record(self, at: int) -> bool:
        """Return whether a column's heading says when its row was recorded or published."""
        return self.keys[at] in vocabulary.DATE or bool(_OF_PUBLICATION.search(self.keys[at]))

    def all_dates(self) -> list[int]:
        """Return every column of dates, but for any that repeats an earlier one."""
        found: list[int] = []
        for at in filter(self._holds_dates, range(len(self.names))):
            if not any(self.table.column(at).equals(self.table.column(other)) for other in found):
                found.append(at)
        return found

    def days(self, at: int) -> np.ndarray:
        """Return the date in each row of a column, or NaT where none can be read."""
        cells = as_text(self.table.column(at))
        spelt = [cell for cell in cells.unique().to_pylist() if is_date(cell)]
        is_dated = pc.is_in(cells, pa.array(spelt, cells.type)).to_numpy(zero_copy_only=False)
        days = np.full(len(cells), np.datetime64("NaT"), "datetime64[D]")
        with suppress(DataError):
            dates = parse_dates(cells.filter(is_dated), str, self.options.date_order)
            days[is_dated] = dates.index.to_numpy()[dates.codes]
        return days

    def warn_of_late_rows(self, places: Iterable[int]) -> None:
        """Warn if these columns of dates have times of day that may be after a close."""
        if self.given.flag == "--volumes":  # they belong to their day, whenever they were counted
            return
        for at in places:
            cells = as_text(self.table.column(at)).unique()
            cells = cells.filter(pc.match_substring_regex(cells, r"\d"))
            with suppress(DataError):  # it is raised when the rows are read
                if len(cells):
                    dates = parse_dates(cells, str, self.options.date_order)
                    if found := list(_doubts_of_times(dates, self.given.flag)):
                        self.table.warnings += [Notice(Trouble.DATES, each) for each in found]
                        return

    def row_dates(self) -> tuple[int, ...]:
        """Return the column that dates the rows; or those of year, month and day; or none.

        Beside other dates, only a column that is named date and is never earlier is certain.
        Any other might date a row before it was known.
        """
        if (stated := self.stated("date")) is not None:
            return (stated,)
        dates = self.dates()
        quarters = self.named(("quarter", "qtr"))
        if (
            [self.keys[at] for at in dates] == ["year"]
            and quarters
            and self.distinct(*quarters) > 1
        ):
            raise DataError(
                f"{self.table.source} has its years and its quarters in two columns. Write them "
                "in one that is named date, as in 2020Q1."
            )
        rivals = [at for at in self.all_dates() if not self._repeats(at, dates)]
        if not dates or not rivals:
            return dates
        days = {at: self.days(at) for at in sorted({dates[0], *rivals})}
        is_read = all((~np.isnat(each)).any() for each in days.values())
        complete = [at for at in days if is_read and not np.isnat(days[at]).any()]
        latest = [
            at for at in complete if not any((each > days[at]).any() for each in days.values())
        ]
        if dates[0] in latest and self.keys[dates[0]] in ("date", ""):
            return dates
        example = next((at for at in latest if self.side(at) != "end"), None)
        advice = (
            "Name that column, and" if example is None else f"If that is {self.label(example)},"
        )
        raise DataError(
            f"{self.table.source} has several columns of dates: {self.labels(days)}. A row must be "
            f"dated on the day when it was known. "
            f"{advice} give {self.remedy(date=example)}"
        )

    def asset(self, dates: Sequence[int] = (), used: Collection[int] = ()) -> int | None:
        """Return the column that names the assets: by its heading, or as the only one of words.

        Args:
            dates: The columns that date the rows.
            used: Any others that have a role already.
        """
        if "asset" in self.given.said:
            return self.stated("asset")
        taken = {*dates, *used}
        free = [at for at in range(len(self.names)) if at not in taken and self._is_filled(at)]
        preferred = vocabulary.PERMANENT_ID if self.given.identifiers else ()
        headed = [at for at in self.named((*preferred, *vocabulary.NAMES)) if at in free]
        words = [at for at in free if self.kinds[at] == "text"]
        rows = {at: self.distinct(*dates, at) for at in (*headed, *words)}
        most = max(rows.values(), default=0)
        # The code of an index, say, is the same in all the rows of a date.
        if dates and most > self.distinct(*dates):
            headed = [at for at in headed if rows[at] > self.distinct(*dates)]
        if headed:
            self.require_single(headed[0])
            return headed[0]
        words = [at for at in words if rows[at] == most]
        if len(words) > 1 and all(self.keys[at][-1:].isdecimal() for at in words):
            return None  # columns that are only numbered are no rivals, but parts of one list
        if len(words) > 1:
            shortest = min(words, key=lambda at: np.mean([len(cell) for cell in self.samples[at]]))
            raise DataError(
                f"{self.table.source} may name its assets in any of {self.labels(words)}. If the "
                f"prices name them as {self.label(shortest)} does, give "
                f"{self.remedy(asset=shortest)}"
            )
        return next(iter(words), None)

    def value(self, used: Collection[int]) -> int:
        """Return the column of values in a table that has a row for each asset."""
        if (stated := self.stated("value")) is not None:
            return stated
        others = [at for at in range(len(self.names)) if at not in used]
        if (heading := named_after(self.given.flag, [self.names[at] for at in others])) is not None:
            at = next(at for at in others if self.names[at] == heading)
            self.require_single(at)
            return at
        numbers = self.numbers(used)
        if not numbers:
            raise DataError(f"{self.table.source} has no column of numbers. Check the export.")
        if len(numbers) > 1:
            raise several_numbers(self.given, [ROLES.spelling(self.names, at) for at in numbers])
        self._check_empty([at for at in others if not self._is_filled(at)], numbers[0])
        if self.given.flag == "--weights" and not _OF_WEIGHTS.fullmatch(self.keys[numbers[0]]):
            message = f"Column {self.label(numbers[0])} is read as the weights to hold."
            self.table.warnings.append(Notice(Trouble.GUESS, message))
        return numbers[0]

    def _check_empty(self, empty: list[int], read: int) -> None:
        """Refuse or warn if a column is empty, and may have been meant instead of the one read."""
        headings = [self.names[at] for at in empty if self.names[at]]
        if not headings or self.given.likeliest([self.names[read]]):
            return
        if meant := [heading for heading in headings if self.given.likeliest([heading])]:
            raise DataError(
                f"{self.table.source} has no values in {listing(meant)}. Fill them in. To read "
                f"another column, name it, and give {self.remedy(value=None)}"
            )
        message = f"Column {self.label(read)} is read, and {listing(headings)} is empty."
        self.table.warnings.append(Notice(Trouble.GUESS, message))

    def numbers(self, used: Collection[int]) -> list[int]:
        """Return the other columns of numbers, without those that number or identify the rows."""
        codes = self.named((*vocabulary.PERMANENT_ID, *vocabulary.TICKER))
        others = [at for at in range(len(self.names)) if at not in used and at not in codes]
        return [at for at in others if self._is_filled(at) and not self.is_label(at)]

    def distinct(self, *places: int) -> int:
        """Count the rows that differ in these columns."""
        if places not in self._counts:
            rows = np.zeros(len(self.table.origin.lines), np.int64)
            for at in places:
                cells = as_text(self.table.column(at)).dictionary_encode()
                rows, _ = pd.factorize(rows * len(cells.dictionary) + cells.indices.to_numpy())
            self._counts[places] = int(rows.max()) + 1
        return self._counts[places]

    def require_width(self) -> None:
        """Refuse a cell past the last heading, since a separator then stands inside a cell."""
        width = max((at + 1 for at, name in enumerate(self.names) if name), default=None)
        for at in range(width or len(self.names), len(self.names)):
            row = pc.index(pc.not_equal(as_text(self.table.column(at)), ""), True).as_py()
            if row >= 0:
                raise DataError(
                    f"{self.table.source}, row {self.table.origin.lines[row]} has more cells than "
                    "the header. Quote the cells that hold the separator, or name the extra column."
                )

    def require_no_errors(self, places: Iterable[int]) -> None:
        """Refuse a spreadsheet's error, such as #DIV/0!, in any of these columns."""
        if found := self.first_error(places):
            raise DataError(f"{found}, and no value. Correct the cell, or empty it.")

    def first_error(self, places: Iterable[int]) -> str:
        """Return the words that place the first of a spreadsheet's errors in these columns."""
        errors = [(row, at) for at in places for row in self._errors(at)]
        if not errors:
            return ""
        row, at = min(errors)
        count = f" (one of {len(errors):,})" if len(errors) > 1 else ""
        cell = self.table.column(at)[row].as_py()
        place = self.table.origin.place(row, self.label(at))
        return f"{place}: {cell} is a spreadsheet's error{count}"

    def unread(self, read: Collection[int]) -> list[Notice]:
        """Report the rows that were set aside, and the columns that the user did not choose."""
        found = []
        if rows := self.table.set_aside:
            found.append(f"Left out as text or a total: row {listing(rows)}.")
        under_names = self.table.headers[self.table.headers.index(self.names) + 1 :]
        for row in under_names:
            if any(is_error(cell) or is_number(cell) for cell in row) and row[0]:
                found.append(f"Left out for having no date: the row that begins {row[0]!r}.")
        others = [at for at in range(len(self.names)) if at not in read and self._says_more(at)]
        if others and not self.given.is_chosen:
            found.append(f"Not read: column {self.labels(others)}.")
        return [Notice(Trouble.LEFT_OUT, message) for message in found]

    def _says_more(self, at: int) -> bool:
        """Whether a column holds anything but the numbers of its rows."""
        may_count = self.keys[at] in ("", *vocabulary.ROW_NUMBER) and self.kinds[at] == "number"
        is_numbering = may_count and self.is_label(at) and not self.names[at].isupper()
        return not is_numbering and self._is_filled(at)

    def _is_filled(self, at: int) -> bool:
        return self.kinds[at] != "empty" or bool(self._errors(at))

    def _errors(self, at: int) -> list[int]:
        """The rows of a column that hold errors. Among names, not all that begins with # is one."""
        cells = self.table.column(at)
        if not is_text(cells):
            return []
        rows = pc.indices_nonzero(pc.starts_with(cells, "#")).to_pylist()
        return [row for row in rows if self.kinds[at] != "text" or is_error(cells[row].as_py())]

    def _holds_dates(self, at: int) -> bool:
        """Whether a column holds dates.

        A number counts as a date by its heading, or if it can hardly be a volume or a code.
        """
        sample = self.samples[at]
        heading = self.keys[at]
        dates = [cell for cell in sample if is_date(cell) or re.match(STILL_RUNNING, cell)]
        is_asset = self.names[at] in self.given.assets  # such as Consolidated Edison
        if not is_asset and ("date" in heading or _OF_PUBLICATION.search(heading)):
            are_counted = all(counted_dates(sample)) and all(len(cell) > 4 for cell in sample)
            return any(map(is_date, sample)) or (bool(sample) and are_counted)
        are_zeros = all(re.fullmatch(r"[0.]+", cell) for cell in dates)  # as under the ticker OUT
        if are_zeros or len(dates) <= 0.8 * len(sample):
            return False
        if heading in vocabulary.DATE or self.side(at):
            return True
        are_days = len(sample) > 1 and all(len(cell) >= 8 for cell in dates)
        return any(map(is_date, dates)) and (are_days or not any(map(is_number, dates)))

    def _repeats(self, at: int, dates: tuple[int, ...]) -> bool:
        """Whether a column only says again what these do, as a column of months may."""
        cells = self.table.column(at)
        is_month = self.keys[at] in ("month", "yyyymm", "quarter") and at not in dates
        return is_month or any(cells.equals(self.table.column(other)) for other in dates)


def named_after(flag: str, headings: list[str]) -> str | None:
    """Return the heading that is the option's own word, as Weight is that of --weights."""
    word = key(flag.split()[-1]).removesuffix("s")
    alike = {heading for heading in headings if key(heading).removesuffix("s") == word}
    return alike.pop() if len(alike) == 1 else None


def several_numbers(given: Given, headings: list[str]) -> DataError:
    """Ask which column holds the values. An example is given only if its heading speaks for it."""
    if all(is_date(heading) and not is_number(heading) for heading in headings):
        return DataError(
            f"{given.source} has its dates across a row. Transpose it, to a row per date."
        )
    return DataError(
        f"{given.source} has several columns of numbers: {listing(headings, 12)}. Choose one, and "
        f"give {given.remedy(value=given.likeliest(headings) or 'HEADING')}"
    )


def _doubts_of_times(dates: Dates, flag: str) -> Iterator[str]:
    """Say what is lost with the times of day of some distinct moments."""
    if dates.late:
        yield (
            f"Times of day, as late as {dates.late}, are dropped, and each row counts as known at "
            "the close of its date. If a row came after the close, date it on the next day."
        )
    shared = dates.index[np.bincount(dates.codes) > 1]
    if flag in ("--weights", "--members") and dates.seconds is not None and len(shared):
        yield (
            f"The rows of {shared[0]:%Y-%m-%d} have several times of day, and are read as one. If "
            "the later ones replace the earlier, remove those."
        )
