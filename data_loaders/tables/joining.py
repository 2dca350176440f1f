"""The blocks of one or many tables, joined into one panel."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence
from functools import partial, reduce
from itertools import combinations

import numpy as np
import pandas as pd

from data_loaders import size_limits
from data_loaders.cells.table import Table
from data_loaders.errors import DataError, counted, listing
from data_loaders.notices import (
    MOST_MESSAGES,
    Notice,
    Summary,
    Trouble,
    capped,
    count_of_more,
    naming,
    prefixed,
    renamed,
)
from data_loaders.options import ReadOptions, VolumeUnits, require_volume_units
from data_loaders.tables.adjustment import adjust_prices, adjust_returns
from data_loaders.tables.blocks import Block, extract
from data_loaders.tables.currency_marks import several_currencies
from data_loaders.tables.fields import Content, Role
from data_loaders.tables.panel import Panel, as_names, chosen_assets


def assemble(
    tables: Iterable[Table],
    source: str,
    options: ReadOptions,
    content: Content,
    assets: Sequence[str | int] | None,
    volume_units: VolumeUnits | None = None,
) -> Panel:
    """Read each table, join them by date and asset, keep the assets asked for, and adjust."""
    require_volume_units(volume_units)
    asked = None if assets is None else as_names(assets)
    wanted = None if asked is None else set(asked)
    blocks = [
        block
        for table in tables
        for block in extract(table, options, content, wanted, volume_units)
    ]
    panel = _joined(blocks, source)
    beside = _joined_fields(blocks, panel)
    names = _display_names(blocks, panel)
    if asked is not None:
        known = {names.get(name, name): name for block in blocks for name in block.names}
        chosen = chosen_assets([names.get(name, name) for name in asked], known, source)
        panel.keep([known[name] for name in chosen])
    elif len(blocks) == 1 and blocks[0].wide and content == "prices":
        _refuse_one_assets_fields(panel)
    if names:
        _rename(panel, names)
        beside = {role: frame.rename(columns=names) for role, frame in beside.items()}
    _warn_of_case(panel)
    used = (block for block in blocks if len(block.panel.values.columns))
    panel.currency_marks = frozenset(mark for block in used for mark in block.currency_marks)
    if content != "rates" and len(panel.values.columns) > 1:
        panel.warnings += several_currencies(panel.currency_marks)
    panel.volumes = beside.pop("volume", None)
    if beside and content == "prices":
        adjust_prices(panel, beside)
    elif beside:
        adjust_returns(panel, beside)
    return panel


def _joined(blocks: list[Block], source: str) -> Panel:
    panels = [block.panel for block in blocks]
    used = [panel for panel in panels if len(panel.values.columns)] or panels[:1]
    undated = [panel for panel in used if not panel.dated]
    lengths = {len(panel.values) for panel in used}
    if undated and (len(undated) < len(used) or len(lengths) > 1):
        raise DataError(
            f"{undated[0].source} has no dates, so its rows cannot be matched to those of the "
            "other files. Put all assets in one table."
        )
    one_file = len({panel.source for panel in panels}) == 1
    joined = Panel(
        values=_union([(panel.values, panel) for panel in used], source),
        source=source,
        locate=_locator([(panel.values, panel.locate) for panel in used]),
        notes=_joined_notes(used),
        warnings=list(dict.fromkeys(used[0].warnings)) if one_file else _joined_warnings(used),
        units={name: units for panel in used for name, units in panel.units.items()},
        dated=not undated,
        french=all(panel.french for panel in used),
        priced={name for panel in used for name in panel.priced},
        percent_formats={name for panel in used for name in panel.percent_formats},
        source_dates=reduce(pd.DatetimeIndex.union, (panel.source_dates for panel in panels)),
    )
    files = len({panel.source for panel in used})
    if files > 1:
        joined.notes.insert(0, f"{counted(files, 'file')}, joined by date.")
    counts = Counter(name for panel in used for name in panel.values.columns)
    pieced = [name for name, count in counts.items() if count > 1]
    if pieced:
        joined.overlaps = sum(map(_count_values, used)) - _count_values(joined)
        template = (
            "Pieced together from several files: {names}. That is right only if the "
            "files have the same units and were adjusted on the same date."
        )
        joined.warnings.append(naming(Trouble.ADJUSTMENT, template, pieced))
    return joined


def _count_values(panel: Panel) -> int:
    return int((panel.values.abs() > 0).sum().sum())


def _joined_fields(blocks: list[Block], panel: Panel) -> dict[Role, pd.DataFrame]:
    """The fields that stand beside the values, each joined as the values are."""
    fields = {}
    for role in {role for block in blocks for role in block.beside}:
        parts = [(block.beside[role], block.panel) for block in blocks if role in block.beside]
        try:
            fields[role] = _union(parts, panel.source)
        except DataError:
            if role != "raw":
                raise
            panel.notes.append("The files disagree on the unadjusted closes, which are not read.")
    return fields


def _warn_of_case(panel: Panel) -> None:
    spellings = Counter(name.casefold() for name in panel.values.columns)
    alike = [name for name in panel.values.columns if spellings[name.casefold()] > 1]
    if alike:
        message = f"Read as different assets, though only case differs: {listing(alike)}."
        panel.warnings.append(Notice(Trouble.GUESS, message, alike))


def _union(parts: list[tuple[pd.DataFrame, Panel]], source: str) -> pd.DataFrame:
    """Frames on the union of their dates and assets. Where they overlap they must agree."""
    if len(parts) == 1:
        return parts[0][0]
    dates = pd.DatetimeIndex(pd.unique(np.concatenate([f.index for f, _ in parts]))).sort_values()
    names = pd.Index(list(dict.fromkeys(name for frame, _ in parts for name in frame.columns)))
    size_limits.check_prices(len(dates), len(names), source)
    values = np.full((len(dates), len(names)), np.nan, order="F")
    for frame, panel in parts:
        cells = np.ix_(dates.get_indexer(frame.index), names.get_indexer(frame.columns))
        old, new = values[cells], frame.to_numpy()
        clashes = (old != new) & ~np.isnan(old) & ~np.isnan(new)
        if clashes.any():
            row, column = np.argwhere(clashes)[0]
            date, name = frame.index[row], frame.columns[column]
            earlier = _locator([(other, its.locate) for other, its in parts])(date, name)
            raise DataError(
                f"{panel.locate(date, name)}: {new[row, column]:.10g} conflicts with "
                f"{old[row, column]:.10g} in {earlier}. Keep one of them; if each file is a "
                "different asset, name the column of values with --column."
            )
        values[cells] = np.where(np.isnan(new), old, new)
    return pd.DataFrame(values, dates, names, copy=False)


def _locator(
    parts: list[tuple[pd.DataFrame, Callable[[pd.Timestamp, str], str]]],
) -> Callable[[pd.Timestamp, str], str]:
    def locate(date: pd.Timestamp, asset: str) -> str:
        for frame, find in parts:
            if asset in frame and date in frame.index and not np.isnan(frame.at[date, asset]):
                return find(date, asset)
        return f"{asset} on {date:%Y-%m-%d}"

    return locate


def _joined_notes(panels: list[Panel]) -> list[str]:
    """Each note once, with its files unless it holds for all."""
    files_with: dict[str, dict[str, None]] = defaultdict(dict)
    for panel in panels:
        for note in panel.notes:
            files_with[note][panel.source] = None
    all_files = {panel.source for panel in panels}
    notes = [
        note if len(files) == len(all_files) else _in_files(note, list(files))
        for note, files in files_with.items()
    ]
    if len(notes) > MOST_MESSAGES + 1:
        notes[MOST_MESSAGES:] = [count_of_more(notes[MOST_MESSAGES:])]
    return notes


def _joined_warnings(panels: list[Panel]) -> list[Notice]:
    """Each warning once, as a note is. One that names no asset is about those of its files."""
    assets_in: dict[str, list[str]] = defaultdict(list)
    files_with: dict[Notice, dict[str, None]] = defaultdict(dict)
    for panel in panels:
        assets_in[panel.source] += list(panel.values.columns)
        for warning in panel.warnings:
            files_with[warning][panel.source] = None

    warnings: list[Notice] = []
    for warning, files in files_with.items():
        everywhere = len(files) == len(assets_in)
        if warning.subjects:
            warnings.append(warning if everywhere else prefixed(listing(files, 2), warning))
        elif everywhere:
            assets = dict.fromkeys(name for file in files for name in assets_in[file])
            warnings.append(Notice(warning.kind, warning, assets))
        else:
            findings = [Notice(warning.kind, file, assets_in[file]) for file in files]
            warnings.append(Summary(warning.kind, partial(_in_files, warning), findings))
    return capped(warnings)


def _in_files(message: str, files: Sequence[str]) -> str:
    return f"{listing(files, 2)}: {message}"


def _display_names(blocks: list[Block], panel: Panel) -> dict[str, str]:
    """Each permanent identifier's last ticker, with the identifier if two end on one ticker."""
    history = sorted((last, code) for block in blocks for code, last in block.tickers.items())
    tickers = {code: ticker for (_, ticker), code in history}
    counts = Counter(tickers.values())
    if tickers:
        panel.notes.append("Assets are identified by PERMNO, and named by their last ticker.")
    return {code: name if counts[name] == 1 else f"{name}.{code}" for code, name in tickers.items()}


def _rename(panel: Panel, names: dict[str, str]) -> None:
    codes = {name: code for code, name in names.items()}
    locate = panel.locate
    panel.identifiers = names
    panel.warnings = [renamed(warning, names) for warning in panel.warnings]
    panel.values = panel.values.rename(columns=names)
    panel.percent_formats = {names.get(name, name) for name in panel.percent_formats}
    panel.units = {names.get(code, code): units for code, units in panel.units.items()}
    panel.priced = {names.get(code, code) for code in panel.priced}
    panel.locate = lambda date, asset: locate(date, codes.get(asset, asset))


def _refuse_one_assets_fields(panel: Panel) -> None:
    """Refuse columns that look like the open, high, low and close of one asset.

    Under unknown headers, a high and a low still enclose an open and a close in every row.
    """
    if not 4 <= panel.values.shape[1] <= 15:
        return
    names = panel.values.columns
    values = panel.values.dropna(how="all").dropna(axis=1, how="all").dropna()
    if len(values) < 10:
        return
    columns = values.to_numpy().T
    above = (columns[:, None] >= columns[None]).mean(axis=2) > 0.98
    for one, other in combinations(range(len(columns)), 2):
        if above[one, other] or above[other, one]:
            continue
        for high in np.flatnonzero(above[:, one] & above[:, other]):
            for low in np.flatnonzero(above[one] & above[other]):
                spread = np.median(columns[high] - columns[low])
                if spread < 4 * np.median(np.abs(np.diff(columns[one]))):
                    raise DataError(
                        f"{panel.source} looks like the open, high, low and close of one asset. "
                        f"Choose among {listing(names, 15)} with --column; if they are different "
                        "assets, list them with --assets."
                    )
