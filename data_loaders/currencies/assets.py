"""The currency in which each asset is quoted, as the user states it."""

import os
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple, TypeAlias

import pandas as pd

from data_loaders.accounts import vocabulary as words
from data_loaders.accounts.finding import tables_by_asset
from data_loaders.accounts.sheets import File, Remarks, read_sheets
from data_loaders.cells.numerals import is_missing
from data_loaders.cells.table import clean_name
from data_loaders.currencies.codes import as_code
from data_loaders.errors import DataError
from data_loaders.options import ReadOptions
from data_loaders.parsing.naming import exists, path_and_part
from data_loaders.parsing.sources import SUFFIX

Currencies: TypeAlias = File | Mapping[Any, str] | pd.Series

_WANTED = "asset (or ticker, symbol), and with currency"


class _Entry(NamedTuple):
    place: str
    asset: str
    currency: object


def read_currencies(source: Currencies, options: ReadOptions, remarks: Remarks) -> dict[str, str]:
    """Return each asset's currency, from a file, a mapping, or text such as ``A=EUR,B=GBp``."""
    currencies: dict[str, str] = {}
    for place, asset, given in _entries(source, options, remarks):
        code = as_code(given, f"{place}: the currency of {asset}")
        if currencies.setdefault(asset, code) != code:
            raise DataError(f"{place}: {asset} is in {currencies[asset]} and in {code}. Give one.")
    if not currencies and isinstance(source, str | os.PathLike):
        raise DataError(f"{source} gives no currency. Give some asset one, such as EUR.")
    return currencies


def _entries(source: Currencies, options: ReadOptions, remarks: Remarks) -> Iterator[_Entry]:
    if isinstance(source, Mapping | pd.Series):
        for asset, code in source.items():
            yield _Entry("--currencies", clean_name(str(asset)), code)
    elif isinstance(source, str) and _is_inline(source):
        for pair in filter(str.strip, source.split(",")):
            asset, _, code = pair.rpartition("=")
            if not asset.strip():
                raise DataError(f"--currencies has {pair.strip()!r}. Write each as ASSET=CODE.")
            yield _Entry("--currencies", clean_name(asset), code)
    elif isinstance(source, str | os.PathLike):
        yield from _file_entries(source, options, remarks)
    else:
        raise DataError(f"--currencies is a file or a dict by asset, not {type(source).__name__}.")


def _is_inline(text: str) -> bool:
    path, _ = path_and_part(text)
    return "=" in text and not exists(path) and not SUFFIX.search(path)


def _file_entries(path: File, options: ReadOptions, remarks: Remarks) -> Iterator[_Entry]:
    sheets = read_sheets(path, options, words.QUOTES, remarks)
    tables = tables_by_asset(
        path, sheets, words.QUOTES, remarks, roles=["currency"], what="currencies", wanted=_WANTED
    )
    for table in tables:
        table.require_one_column(table.label_role, "currency")
        for row in table.rows:
            code = table.cell(row, "currency")
            if row.is_comment or is_missing(code):
                continue
            table.require_width(row)
            if not table.label(row):
                raise DataError(f"{table.where(row)}: give the asset that has this currency.")
            yield _Entry(table.where(row), table.label(row), code)
