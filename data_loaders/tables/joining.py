"""The blocks of one or many tables, joined into one panel."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from itertools import combinations

import numpy as np
import pandas as pd

from data_loaders import size_limits
from data_loaders.cells.table import Table
from data_loaders.errors import DataError, counted, listing
from data_loaders.options import ReadOptions
from data_loaders.tables.adjustment import adjust_prices, adjust_returns
from data_loaders.tables.blocks import Block, extract
from data_loaders.tables.fields import Content
from data_loaders.tables.panel import Panel, as_names, chosen_assets

_MOST_MESSAGES = 12


def assemble(
    tables: Iterable[Table],
    source: str,
    options: ReadOptions,
    content: Content,
    assets: Sequence[str | int] | None,
) -> Panel:
    """Read each table, join them by date and asset, keep the assets asked for, and adjust."""
    asked = None if assets is None else as_names(assets)
    wanted = None if asked is None else set(asked)
    blocks = [block for table in tables for block in extract(table, options, content, wanted)]
    panel = _joined(blocks, source)
    roles = {role for block in blocks for role in block.beside}
    beside = {
        role: _union([(b.beside[role], b.panel) for b in blocks if role in b.beside], source)
        for role in roles - {"raw"}
    }
    if "raw" in roles:
        try:
            parts = [(b.beside["raw"], b.panel) for b in blocks if "raw" in b.beside]
            beside["raw"] = _union(parts, source)
        except DataError:
            panel.notes.append("The files disagree on the unadjusted closes, which are not read.")
    names = _display_names(blocks, panel)
    if asked is not None:
        known = {names.get(name, name): name for block in blocks for name in block.names}
        chosen = chosen_assets([names.get(name, name) for name in asked], known, source)
        panel.values = panel.values.reindex(columns=[known[name] for name in chosen])
    elif len(blocks) == 1 and blocks[0].wide and content == "prices":
        _refuse_one_assets_fields(panel)
    if names:
        _rename(panel, names)
        beside = {role: frame.rename(columns=names) for role, frame in beside.items()}
    spellings = Counter(name.casefold() for name in panel.values.columns)
    if twins := [name for name in panel.values.columns if spellings[name.casefold()] > 1]:
        panel.warnings.append(
            f"Read as different assets, though only case differs: {listing(twins)}."
        )
    if beside:
        (adjust_prices if content == "prices" else adjust_returns)(panel, beside)
    return panel


def _joined(blocks: list[Block], source: str) -> Panel:
    panels = [block.panel for block in blocks]
    used = [panel for panel in panels if len(panel.values.columns)] or panels[:1]
    undated = [panel for panel in used if not panel.dated]
    if undated and (len(undated) < len(used) or len({len(p.values) for p in used}) > 1):
        raise DataError(
            f"{undated[0].source} has no dates, so its rows cannot be matched to those of the "
            "other files. Put all assets in one table."
        )
    joined = Panel(
        _union([(panel.values, panel) for panel in used], source),
        source,
        _locator([(panel.values, panel.locate) for panel in used]),
        _summary([(panel.source, panel.notes) for panel in used]),
        _summary([(panel.source, panel.warnings) for panel in used]),
        {name: units for panel in used for name, units in panel.units.items()},
        dated=not undated,
        french=all(panel.french for panel in used),
    )
    if files := len({panel.source for panel in used}) - 1:
        joined.notes.insert(0, f"{counted(files + 1, 'file')}, joined by date.")
    counts = Counter(name for panel in used for name in panel.values.columns)
    if pieced := [name for name, count in counts.items() if count > 1]:
        joined.warnings.append(
            f"Pieced together from several files: {listing(pieced)}. That is right only if the "
            "files have the same units and were adjusted on the same date."
        )
    return joined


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


def _summary(messages: list[tuple[str, list[str]]]) -> list[str]:
    """Each message once, with its files unless it holds for all."""
    files: dict[str, dict[str, None]] = {}
    for source, texts in messages:
        for text in texts:
            files.setdefault(text, {})[source] = None
    everywhere = len({source for source, _ in messages})
    lines = [
        text if len(sources) == everywhere else f"{listing(sources, 2)}: {text}"
        for text, sources in files.items()
    ]
    if len(lines) > _MOST_MESSAGES + 1:
        lines[_MOST_MESSAGES:] = [f"And {len(lines) - _MOST_MESSAGES:,} more, on single files."]
    return lines


def _display_names(blocks: list[Block], panel: Panel) -> dict[str, str]:
    """Each permanent identifier's last ticker, with the identifier if two end on one ticker."""
    history = sorted((last, code) for block in blocks for code, last in block.tickers.items())
    tickers = {code: ticker for (_, ticker), code in history}
    counts = Counter(tickers.values())
    if tickers:
        panel.notes.append("Assets are identified by PERMNO, and named by their last ticker.")
    return {code: name if counts[name] == 1 else f"{name}.{code}" for code, name in tickers.items()}


def _rename(panel: Panel, names: dict[str, str]) -> None:
    codes, locate = {name: code for code, name in names.items()}, panel.locate
    panel.values = panel.values.rename(columns=names)
    panel.units = {names.get(code, code): units for code, units in panel.units.items()}
    panel.locate = lambda date, asset: locate(date, codes.get(asset, asset))


def _refuse_one_assets_fields(panel: Panel) -> None:
    """Under unknown headers, a high and a low still enclose an open and a close in every row."""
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
