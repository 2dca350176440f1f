"""The user's own account: its holdings and group limits, and their files."""

from __future__ import annotations

import math
import re
import reprlib
import unicodedata
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from numbers import Integral, Real
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from backtest.errors import SettingsError
from data_loaders import ReadOptions
from data_loaders.accounts.costs import Costs, cost_table
from data_loaders.accounts.records import read_records
from data_loaders.accounts.sheets import File
from strategies import Group

T = TypeVar("T")
ASSET = "assets?|tickers?|symbols?|codes?|members?"
TOTAL = "(grand )?totals?|sum|合计|总计"
CASH = ("$CASH", "cash", "Cash", "CASH")


@dataclass(frozen=True, kw_only=True)
class Holdings:
    """Positions, each in ``shares`` or as a market value in ``values``, and ``cash``.

    A short position and borrowed cash are negative. Only those three fields are compared.

    Attributes:
        prices: The account's own price of one share, to check against the market's close.
        currencies: The currency of each asset's price or value, where it is known.
        cash_currency: The currency of the cash, where it is known.
        notes: How a file was read: its table, its headings, and the rows that were set aside.
        warnings: What in the file needs a look before any order is sent.

    >>> Holdings(shares={"AAPL": 100, 7203: -50}, cash=2500)
    Holdings(shares={'AAPL': 100.0, '7203': -50.0}, values={}, cash=2500.0)
    """

    shares: Mapping[str, float] = field(default_factory=dict)
    values: Mapping[str, float] = field(default_factory=dict)
    cash: float = 0.0
    prices: Mapping[str, float] = field(default_factory=dict, compare=False, repr=False)
    currencies: Mapping[str, str] = field(default_factory=dict, compare=False, repr=False)
    cash_currency: str | None = field(default=None, compare=False, repr=False)
    notes: tuple[str, ...] = field(default=(), compare=False, repr=False)
    warnings: tuple[str, ...] = field(default=(), compare=False, repr=False)

    def __post_init__(self) -> None:
        checked = {
            "shares": _by_asset("shares", self.shares, _amount),
            "values": _by_asset("values", self.values, _amount),
            "cash": _amount("cash", self.cash),
            "prices": _by_asset("prices", self.prices, _amount),
            "currencies": _by_asset("currencies", self.currencies, _text),
            "notes": _sentences("notes", self.notes),
            "warnings": _sentences("warnings", self.warnings),
        }
        if self.cash_currency is not None:
            _text("cash_currency", self.cash_currency)
        for name, value in checked.items():
            object.__setattr__(self, name, value)
        if both := sorted(self.shares.keys() & self.values.keys()):
            raise SettingsError(
                f"{both[0]} is held both in shares and as a value. Give one of them."
            )
        if not any([*self.shares.values(), *self.values.values(), self.cash]):
            raise SettingsError("The holdings are empty. Give some positions, or some cash.")


def _by_asset(name: str, given: Any, check: Callable[[str, Any], T]) -> dict[str, T]:
    if not isinstance(given, Mapping | pd.Series):
        raise SettingsError(
            f"The holdings' {name} are a dict or a Series by asset, not {reprlib.repr(given)}."
        )
    checked: dict[str, T] = {}
    for asset, value in given.items():
        if isinstance(asset, bool) or not isinstance(asset, str | Integral):
            raise SettingsError(f"The holdings' {name} name an asset {asset!r}. Name it by text.")
        if str(asset) in checked:
            raise SettingsError(f"The holdings' {name} name {asset} twice. Give it once.")
        checked[str(asset)] = check(f"{name} of {asset}", value)
    return checked


def _amount(name: str, value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, Real | Decimal) or not math.isfinite(value):
        raise SettingsError(f"Give the holdings' {name} as a number, not {reprlib.repr(value)}.")
    return float(value)


def _text(name: str, value: Any) -> str:
    if not isinstance(value, str):
        raise SettingsError(f"Give the holdings' {name} as text, not {reprlib.repr(value)}.")
    return value


def _sentences(name: str, given: Any) -> tuple[str, ...]:
    lines = given if isinstance(given, tuple | list) else [given]
    return tuple(_text(name, line) for line in lines)


def read_holdings(path: File, options: ReadOptions | None = None) -> Holdings:
    """Read a table with the columns ``asset`` and ``shares`` or ``value``, and a row ``cash``.

    A row with both counts its shares. An asset on several rows, as in tax lots, is added up.
    A last row that is called a total, and is one, is no holding.
    """
    numbers = {"shares": "shares|quantity|qty|units", "value": "(market )?value|amount"}
    table = read_records(path, {"asset": ASSET}, numbers, options).reindex(
        columns=["asset", *numbers]
    )
    for row in table.index[table[list(numbers)].isna().all(axis=1) | (table["asset"] == "")]:
        raise SettingsError(f"{path}, row {row}: give an asset, with its shares or its value.")
    amounts = table[list(numbers)].fillna(0).to_numpy()
    adds_up = (np.isclose(amounts[-1], amounts[:-1].sum(axis=0)) & (amounts[-1] > 0)).any()
    if adds_up and re.fullmatch(TOTAL, table["asset"].iloc[-1], re.IGNORECASE):
        table = table.iloc[:-1]
    # CASH is also a ticker. Beside a row that is plainly money, it is the stock.
    names = set(table["asset"])
    is_cash = table["asset"] == next((name for name in CASH if name in names), None)
    cash, held = table[is_cash], table[~is_cash]
    by_value = held["shares"].isna()
    return Holdings(
        shares=held[~by_value].groupby("asset")["shares"].sum().to_dict(),
        values=held[by_value].groupby("asset")["value"].sum().to_dict(),
        cash=float(cash["value"].fillna(cash["shares"]).sum()),
    )


def read_groups(path: File, options: ReadOptions | None = None) -> tuple[Group, ...]:
    """Read a table with the columns ``group``, ``asset``, and ``min`` or ``max`` or both.

    A group takes a row per asset, with its limits on any of them. Under the heading ``assets``,
    one cell may list several, divided by spaces or semicolons.
    """
    numbers = {"min": "min(imum)?( weight)?|lower", "max": "max(imum)?( weight)?|upper"}
    table = read_records(path, {"group": "group|sector", "asset": ASSET}, numbers, options)
    several = table.attrs["headings"]["asset"].lower().endswith("s")
    for row in table.index[(table[["group", "asset"]] == "").any(axis=1)]:
        raise SettingsError(f"{path}, row {row}: give both a group and an asset.")
    groups = []
    # "Tech" and "tech" are one group. Split in two, each half could take the whole limit.
    folded = [unicodedata.normalize("NFKC", name).casefold().rstrip(".") for name in table["group"]]
    for _, rows in table.groupby(pd.Index(folded), sort=False):
        label, limits = rows["group"].iloc[0], {}
        for name in numbers.keys() & set(table.columns):
            values = rows[name].dropna().unique()
            if len(values) > 1 or not ((values >= 0) & (values <= 1)).all():
                raise SettingsError(
                    f"{path}: group {label!r} has the {name} {' and '.join(map(str, values))}. "
                    "Give one value from 0 to 1, such as 0.3 or 30%."
                )
            if len(values):
                limits[name] = float(values[0])
        cells = [re.split(r"[\s;,|]+", cell) if several else [cell] for cell in rows["asset"]]
        members = tuple(dict.fromkeys(name for cell in cells for name in cell if name))
        groups.append(Group(label=label, assets=members, **limits))
    return tuple(groups)


def read_costs(source: Costs, options: ReadOptions | None = None) -> pd.DataFrame:
    """Each asset's ``cost_bps`` a trade and ``borrow_bps`` a year, with NaN where none is given.

    Args:
        source: A file, a DataFrame with those columns, or ``cost_bps`` by asset.
        options: Only ``encoding`` and ``decimal`` are used, where the file does not show its own.
    """
    return cost_table(source, options)
