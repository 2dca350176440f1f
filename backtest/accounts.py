"""The user's own account: its holdings and group limits, and their files."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

from backtest.errors import SettingsError
from data_loaders.accounts.records import read_records
from strategies import Group

ASSET = "assets?|tickers?|symbols?|codes?|members?"
TOTAL = "(grand )?totals?|sum|合计|总计"
CASH = ("$CASH", "cash", "Cash", "CASH")


@dataclass(frozen=True, kw_only=True)
class Holdings:
    """Long positions, each in ``shares`` or as a market value in ``values``, and ``cash``."""

    shares: Mapping[str, float] = field(default_factory=dict)
    values: Mapping[str, float] = field(default_factory=dict)
    cash: float = 0.0

    def __post_init__(self) -> None:
        amounts = [*self.shares.items(), *self.values.items(), ("cash", self.cash)]
        for asset, amount in amounts:
            if not 0 <= amount < math.inf:
                raise SettingsError(
                    f"The holding of {asset} is {amount:g}. Portfolios are long-only and do not "
                    "borrow: give 0 or more."
                )
        for asset in set(self.shares.keys()) & set(self.values.keys()):
            raise SettingsError(f"{asset} is held both in shares and as a value. Give one of them.")
        if not any(amount for _, amount in amounts):
            raise SettingsError("The holdings are empty. Give some positions, or some cash.")


def read_holdings(path: str | Path) -> Holdings:
    """Read a table with the columns ``asset`` and ``shares`` or ``value``, and a row ``cash``.

    A row with both counts its shares. An asset on several rows, as in tax lots, is added up.
    A last row that is called a total, and is one, is no holding.
    """
    numbers = {"shares": "shares|quantity|qty|units", "value": "(market )?value|amount"}
    table = read_records(path, {"asset": ASSET}, numbers).reindex(columns=["asset", *numbers])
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


def read_groups(path: str | Path) -> tuple[Group, ...]:
    """Read a table with the columns ``group``, ``asset``, and ``min`` or ``max`` or both.

    A group takes a row per asset, with its limits on any of them. Under the heading ``assets``,
    one cell may list several, divided by spaces or semicolons.
    """
    numbers = {"min": "min(imum)?( weight)?|lower", "max": "max(imum)?( weight)?|upper"}
    table = read_records(path, {"group": "group|sector", "asset": ASSET}, numbers)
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
