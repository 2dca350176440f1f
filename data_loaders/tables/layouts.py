"""Which columns of a table hold its dates, name its assets and carry their values."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from itertools import accumulate, permutations

import numpy as np
import pyarrow.compute as pc

from data_loaders.cells import vocabulary
from data_loaders.cells.dates import as_text
from data_loaders.cells.numerals import parse_numbers
from data_loaders.cells.vocabulary import key
from data_loaders.errors import DataError, listing
from data_loaders.notices import Notice, Trouble, naming
from data_loaders.tables.columns import Columns

Fields = dict[str, int]  # the position of each field of an asset, by its header

_SAMPLE_ROWS = 200
_NARROW = 1.05  # a high over a low, where too few rows show an open on both sides of a close


@dataclass(frozen=True)
class Layout:
    """How the values that share one column of dates are arranged.

    Attributes:
        dates: The column of dates; or those of year, month and day; or none.
        assets: The fields of each asset. A wide table has one nameless field per asset,
            and a long table one nameless asset.
        identity: In a long table, the column that names the asset.
    """

    description: str
    dates: tuple[int, ...]
    assets: dict[str, Fields]
    identity: int | None = None


def layouts(columns: Columns, field: str | None, wanted: set[str] | None) -> list[Layout]:
    """The layout of a table, or several if blocks with their own dates stand side by side."""
    dates = columns.dates()
    identity = columns.identity(dates)
    values = columns.values({*dates, identity})
    if identity is not None:
        return _long(columns, dates, identity, values, wanted)

    description, pairs = _stacked(columns, values, field) or _flat(columns, values, field)
    blocks = {dates: values}
    if len({asset for asset, _ in pairs.values()}) > 1:
        blocks = columns.side_by_side(values) or blocks
    if len(blocks) > 1:
        description += ", in blocks with their own dates"
    else:
        for at in dates:
            columns.require_single(at)
    return [
        Layout(description, own, _grouped(columns, {at: pairs.get(at) for at in block}, wanted))
        for own, block in blocks.items()
    ]


def _long(
    columns: Columns,
    dates: tuple[int, ...],
    identity: int,
    values: list[int],
    wanted: set[str] | None,
) -> list[Layout]:
    """Return the layouts of a table that has a row per date and asset.

    A column that is asked for by name, as CRSP's sprtrn may be, is a series of its own that every
    asset's row repeats.
    """
    for at in (*dates, identity):
        columns.require_single(at)
    names = columns.names
    asked = {name.casefold(): name for name in wanted or ()}
    apart = {}
    for at in values:
        name = asked.get(names[at].casefold())
        if (
            name
            and columns.keys[at] not in vocabulary.FIELDS
            and not _is_asset(columns, identity, name)
        ):
            apart[at] = name
    found = []
    if not apart or wanted != set(apart.values()):
        pairs = {at: ("", names[at] or f"column {at + 1}") for at in values}
        fields = _bars(columns, values) or _grouped(columns, pairs, None)[""]
        description = f"long, with assets named in {columns.label(identity)}"
        found.append(Layout(description, dates, {"": fields}, identity))
    if apart:
        series = _grouped(columns, {at: (name, "") for at, name in apart.items()}, None)
        found.append(Layout(f"long, with one value a date in {listing(series)}", dates, series))
    return found


def _is_asset(columns: Columns, identity: int, name: str) -> bool:
    return pc.index(as_text(columns.table.column(identity)), name).as_py() >= 0


Pairs = dict[int, tuple[str, str]]  # the asset and the field of each column


def _stacked(columns: Columns, values: list[int], field: str | None) -> tuple[str, Pairs] | None:
    """Find each column's asset and field under two header rows, or return None.

    One row is of fields and another of assets, as yfinance and Bloomberg write them.
    """
    rows = columns.table.headers[::-1]
    for fields, assets in permutations(rows, 2):
        headers, owners = _filled(fields), _filled(assets)
        pairs = {at: (owners[at], headers[at]) for at in values}
        if not all(owners[at] for at in values) or len(set(pairs.values())) < len(values):
            continue
        # Where no field repeats, the other row may be a title, captions or units.
        repeats = len({headers[at] for at in values}) < len(values)
        labelled = key(assets[0]) in ("", "date", "datetime", *vocabulary.TICKER)
        name, *others = {key(assets[at]) for at in values}
        one_asset = labelled and not others and name not in ("", *vocabulary.CURRENCIES)
        if (repeats or one_asset) and _are_fields([headers[at] for at in values], field):
            return "fields by asset, under two header rows", pairs
    return None


def _flat(columns: Columns, values: list[int], field: str | None) -> tuple[str, Pairs]:
    """Find each column's asset and field under one header row.

    The row is of assets, of one asset's fields, or of both joined, as in AAPL.Close.
    """
    table, names = columns.table, columns.names
    if not any(names[at] for at in values):
        if len(values) == 1:
            return "one asset, named after its file", {values[0]: (table.stem, "")}
        if bars := _bars(columns, values):
            return "one asset, named after its file", {
                at: (table.stem, field) for field, at in bars.items()
            }
        message = "The table has no header, so assets are named by column number."
        table.warnings.append(Notice(Trouble.GUESS, message))
        return "wide, one column per asset", {at: (str(at + 1), "") for at in values}
    if unnamed := [at for at in values if not names[at]]:
        numbers = listing(at + 1 for at in unnamed)
        message = f"Left out for having numbers but no header: column {numbers}."
        table.warnings.append(Notice(Trouble.LEFT_OUT, message))
        values = [at for at in values if names[at]]
    if _are_fields([names[at] for at in values], field):
        unknown = [names[at] for at in values if columns.keys[at] not in vocabulary.FIELDS]
        if field is None and len(unknown) == len(values) - 1 > 1:
            message = (
                f"Read as the fields of one asset, so {listing(unknown)} are not read. If each "
                "column is an asset, rename the one that is named like a price."
            )
            table.warnings.append(Notice(Trouble.LEFT_OUT, message))
        return "one asset, named after its file", {at: (table.stem, names[at]) for at in values}
    joined = {at: pair for at in values if (pair := _split(names[at]))}
    fields = {key(name) for _, name in joined.values()}
    owners = {asset for asset, _ in joined.values()}
    if len(joined) > max(len(values) / 2, 1.5 * len(owners)) and fields & vocabulary.VALUES:
        if rest := [names[at] for at in values if at not in joined]:
            message = f"Left out for naming no known field: {listing(rest)}."
            table.warnings.append(Notice(Trouble.LEFT_OUT, message))
        return "fields by asset, joined in one header row", joined
    if volumes := [names[at] for at in values if columns.keys[at] in vocabulary.VOLUME]:
        template = "{names} is read as an asset. If it is not, give --column."
        table.warnings.append(naming(Trouble.NOT_AN_ASSET, template, volumes))
    return "wide, one column per asset", {at: (names[at], "") for at in values}


def _bars(columns: Columns, values: list[int]) -> Fields | None:
    """The open, high, low and close of a table that has no header, as MetaTrader writes them."""
    if any(columns.names[at] for at in values):
        return None
    for start in (0, 1):  # a time of day may come first
        own = values[start:]
        numbers = _first_rows(columns, own[:5])
        if len(numbers) >= 4 and _are_bars(*numbers[:4]):
            headers = ["Open", "High", "Low", "Close", "Volume"]
            if len(numbers) > 4 and _follows(numbers[4], numbers[3]):
                headers.insert(4, "Adj Close")
            fields = dict(zip(headers, own, strict=False))
            columns.table.notes.append(
                f"There is no header. From column {own[0] + 1}, the values are read as "
                f"{listing(fields, 6)}, since a high and a low enclose the others."
            )
            return fields
    return None


def _first_rows(columns: Columns, values: list[int]) -> list[np.ndarray]:
    """The first rows of these columns, up to the first that is not of numbers, where they are
    all positive in the first four."""
    numbers = []
    with suppress(DataError):
        for at in values:
            cells = columns.table.column(at)[:_SAMPLE_ROWS]
            numbers.append(parse_numbers(cells, str, lambda: columns.usual_mark)[0])
    quoted = np.all([column > 0 for column in numbers[:4]], axis=0)
    return [column[quoted] for column in numbers]


def _are_bars(opens: np.ndarray, highs: np.ndarray, lows: np.ndarray, closes: np.ndarray) -> bool:
    """Whether four columns are the open, high, low and close of one asset.

    Four assets may keep this order too, but not as near each other as their own moves.
    """
    if len(closes) < 3:
        return False
    enclosed = (highs >= np.maximum(opens, closes)) & (lows <= np.minimum(opens, closes))
    near = np.median(highs - lows) < 10 * np.abs(np.diff(closes)).mean()
    crossing = (opens > closes).any() and (opens < closes).any()
    narrow = np.median(highs / lows) < _NARROW
    return bool(enclosed.mean() > 0.98 and (highs > lows).any() and near and (crossing or narrow))


def _follows(column: np.ndarray, closes: np.ndarray) -> bool:
    """Whether a column is the close times a factor that seldom changes."""
    with np.errstate(all="ignore"):
        return bool(np.median(np.abs(np.diff(np.log(column / closes)))) < 1e-4)


def _are_fields(headers: list[str], field: str | None) -> bool:
    """Whether headers name fields. LOW, OPEN and NAV are tickers too, so one is no proof."""
    keys = [key(header) for header in headers]
    if _sure(headers) or (field is not None and key(field) in keys):
        return True
    if "value" in keys:  # also a style of investing, as High and Low are portfolios
        return len(set(keys)) == 1
    known = [name for name in keys if name in vocabulary.FIELDS]
    ranged = {"open", "high", "low"} <= set(keys) or {"px_open", "px_high"} <= set(keys)
    return ranged or (len(known) > len(keys) / 2 and not vocabulary.VALUES.isdisjoint(known))


def _sure(headers: list[str]) -> bool:
    return any(key(header) in vocabulary.VALUES - vocabulary.ALSO_ASSETS for header in headers)


def _filled(row: list[str]) -> list[str]:
    """A header row with each merged cell repeated over the columns that it spans."""
    filled = accumulate(row, lambda left, cell: cell or left, initial="")
    return list(filled)[1:]


def _split(header: str) -> tuple[str, str] | None:
    """The asset and the field in a header such as Adj Close_AAPL or ('Close', 'AAPL')."""
    marks = " _.:|-,()'\""
    cuts = [at for at, letter in enumerate(header) if letter in marks]
    options = [
        (asset.strip(marks), field.strip(marks))
        for at in cuts
        for asset, field in ((header[:at], header[at:]), (header[at:], header[:at]))
        if asset.strip(marks) and key(field.strip(marks)) in vocabulary.FIELDS
    ]
    return max(options, key=lambda pair: (len(pair[1]), not pair[1].isupper()), default=None)


def _grouped(
    columns: Columns, pairs: Mapping[int, tuple[str, str] | None], wanted: set[str] | None
) -> dict[str, Fields]:
    """The fields of each asset. Of two that have one name, the first stands for both."""
    assets: dict[str, Fields] = {}
    firsts: dict[tuple[str, str], int] = {}
    for at, pair in pairs.items():
        if pair is None:
            continue
        asset, field = pair
        first = firsts.setdefault((asset, field.casefold()), at)
        assets.setdefault(asset, {}).setdefault(field, at)
        if first == at or (wanted is not None and asset not in wanted):
            continue
        if _may_be_read(field, assets[asset], columns.options.column):
            columns.require_alike(first, at, field or asset)
            columns.table.repeats.append(f"{columns.table.source}, column {at + 1}")
        columns.table.notes.append(f"Column {at + 1} repeats {field or asset}, and is left out.")
    return assets


def _may_be_read(field: str, fields: Fields, stated: str | None) -> bool:
    """Whether a field may be an asset's value or correct it, as an open or a volume does not."""
    if stated and key(field) == key(stated):
        return True
    if key(field) in vocabulary.FIELDS:
        return key(field) not in vocabulary.UNREAD
    return vocabulary.VALUES.isdisjoint(map(key, fields))
