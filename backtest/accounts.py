"""The user's own account: its holdings, group limits and costs, and their files."""

from __future__ import annotations

import contextlib
import logging
import math
import reprlib
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from copy import copy
from dataclasses import dataclass, field
from decimal import Decimal
from numbers import Integral, Real
from typing import Any, TypeVar

import pandas as pd

from backtest.errors import SettingsError
from data_loaders import ReadOptions
from data_loaders.accounts.amounts import Amount
from data_loaders.accounts.bounds import read_bound_entries
from data_loaders.accounts.choices import ROLES, Choices, ignored_names
from data_loaders.accounts.costs import Costs, cost_table
from data_loaders.accounts.groups import read_group_entries
from data_loaders.accounts.positions import Account, read_account
from data_loaders.accounts.sheets import EntryError, File, Remarks
from data_loaders.currencies.assets import Currencies, read_currencies
from data_loaders.currencies.codes import code_in
from data_loaders.foreign import as_pandas
from data_loaders.notices import Notice, prefixed
from strategies import Group

T = TypeVar("T")
log = logging.getLogger("backtest")


@dataclass(frozen=True, kw_only=True)
class Holdings:
    """An account's positions and cash.

    A short position and borrowed cash are negative. Two holdings are equal if their ``shares``,
    ``values``, ``cash`` and ``balances`` are.

    Attributes:
        shares: By asset, the positions that are given as a number of shares.
        values: By asset, the positions that are given as a market value.
        cash: The account's cash.
        prices: The account's own price of one share, to check against the market's close.
        currencies: The currency of each asset's price or value, where it is known.
        cash_currency: The currency of the cash, where it is known.
        balances: More cash, by currency. It needs the option ``currency``.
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
    balances: Mapping[str, float] = field(default_factory=dict, repr=False)
    notes: tuple[str, ...] = field(default=(), compare=False, repr=False)
    warnings: tuple[str, ...] = field(default=(), compare=False, repr=False)
    # A file's amounts of money, and its codes and signs, which are checked before any conversion.
    _amounts: Sequence[Amount] = field(default=(), compare=False, repr=False)
    _marks: tuple[str, ...] = field(default=(), compare=False, repr=False)
    # The names of a file's rows of cash and totals, which the prices may have as assets.
    _not_assets: tuple[str, ...] = field(default=(), compare=False, repr=False)

    def __post_init__(self) -> None:
        checked = {
            "shares": _by_asset("shares", self.shares, _amount),
            "values": _by_asset("values", self.values, _amount),
            "cash": _amount("cash", self.cash),
            "prices": _by_asset("prices", self.prices, _amount),
            "currencies": _by_asset("currencies", self.currencies, _text),
            "balances": _by_asset("balances", self.balances, _amount),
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
        if not any(
            [*self.shares.values(), *self.values.values(), *self.balances.values(), self.cash]
        ):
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


def read_holdings(
    path: File,
    options: ReadOptions | None = None,
    *,
    holdings_columns: Mapping[str, str | int] | str | None = None,
    cash: float | Mapping[str, float] | None = None,
    ignore: Iterable[str] | str | None = None,
) -> Holdings:
    """Read a broker's positions, or a table of ``asset`` and ``shares`` or ``value``.

    The result's ``notes`` say how the file was read, and its ``warnings`` what needs a look. A
    file that leaves a doubt is refused, and the keywords settle it.

    Args:
        path: The file of positions.
        options: How to read the file. Only ``encoding`` and ``decimal`` are used, and only where
            the file does not show its own.
        holdings_columns: The heading, or the number from 1, of the column for any of ``asset``,
            ``shares``, ``value``, ``price`` and ``currency``.
        cash: All the account's cash, in place of the file's. It is a number, or amounts by
            currency such as ``{"USD": 1000, "EUR": 500}``.
        ignore: The assets to leave out, and rows as ``"row 12"``.

    Returns:
        The positions and the cash, in the form that `solve` takes as ``holdings``.

    >>> from pathlib import Path
    >>> _ = Path("held.csv").write_text("asset,shares,value\\nAAPL,400,\\nXOM,,15000\\ncash,,2500")
    >>> read_holdings("held.csv")
    Holdings(shares={'AAPL': 400.0}, values={'XOM': 15000.0}, cash=2500.0)
    """
    return holdings_in(path, options, choices_of(holdings_columns, cash, ignore))


def holdings_in(path: File, options: ReadOptions | None, choices: Choices) -> Holdings:
    """Do as `read_holdings` does, with choices that are checked already."""
    with _entries_as_settings():
        account = read_account(path, options, choices)
    return Holdings(**vars(account))


def choices_of(columns: Any, cash: Any, ignore: Any) -> Choices:
    """The checked values of ``holdings_columns``, ``cash`` and ``ignore``."""
    cash = None if cash is None else _cash(cash)
    return Choices(ROLES.read(columns), cash, ignored_names(ignore))


def _cash(given: Any) -> float | dict[str, float]:
    """Read a number, a dict by currency, or text such as ``USD=1000,EUR=500``."""
    if not isinstance(given, str | Mapping | pd.Series):
        return _amount("cash", given)
    refusal = SettingsError(
        "Give --cash as a number, or by currency as in USD=1000,EUR=500, "
        f"not {reprlib.repr(given)}."
    )
    if isinstance(given, str):
        parts = (part.partition("=") for part in given.split(","))
        try:
            pairs = [(name, float(value)) for name, _, value in parts]
        except ValueError:
            raise refusal from None
    else:
        pairs = [(str(name), value) for name, value in given.items()]
    balances: dict[str, float] = {}
    for name, value in pairs:
        code = code_in(name)
        if code is None:
            raise refusal
        balances[code] = balances.get(code, 0) + _amount(f"cash in {code}", value)
    return balances


def amended(given: Holdings | None, choices: Choices) -> Holdings:
    """Holdings from Python, or none at all, with the chosen cash and less the ignored assets."""
    fields = {} if given is None else vars(given)
    account = Account(**{name: copy(value) for name, value in fields.items()})
    account.notes = list(account.notes)
    account.warnings = list(account.warnings)
    account.apply(choices)
    return Holdings(**vars(account))


def read_groups(path: File, options: ReadOptions | None = None) -> tuple[Group, ...]:
    """Read a table with the columns ``group``, ``asset``, and ``min`` or ``max`` or both.

    A group takes a row per asset, with its limits on any of them. Under the heading ``assets``,
    one cell may list several, divided by spaces or semicolons. A column ``loading`` gives each
    asset's beta or other exposure. Rows that are set aside are logged.

    Args:
        path: The file of groups.
        options: How to read the file. Only ``encoding`` and ``decimal`` are used, and only where
            the file does not show its own.

    Returns:
        The groups, in the form that the option ``groups`` takes.

    >>> from pathlib import Path
    >>> _ = Path("sectors.csv").write_text("group,asset,max\\nenergy,XOM,10%\\nenergy,CVX,")
    >>> [(group.label, group.assets, group.max) for group in read_groups("sectors.csv")]
    [('energy', ('XOM', 'CVX'), 0.1)]
    """
    with _logged() as warnings:
        return groups_in(path, options, warnings)


def groups_in(path: File, options: ReadOptions | None, warnings: list[Notice]) -> tuple[Group, ...]:
    """Do as `read_groups` does, but add its warnings to a list."""
    with _entries_as_settings(), _remarks("--groups", warnings) as remarks:
        entries = read_group_entries(path, options, remarks)
    groups = []
    for entry in entries:
        members = {"assets": entry.assets, "loading": entry.loadings or None}
        groups.append(Group.build({"label": entry.label, **members, **entry.limits}))
    return tuple(groups)


def read_bounds(path: File, options: ReadOptions | None = None) -> dict[str, dict[str, float]]:
    """Read a table with the columns ``asset``, and ``min`` or ``max`` or both.

    Args:
        path: The file of bounds.
        options: How to read the file. Only ``encoding`` and ``decimal`` are used, and only where
            the file does not show its own.

    Returns:
        Each asset's ``min`` and ``max``, in the form that the option ``bounds`` takes.

    >>> from pathlib import Path
    >>> _ = Path("bounds.csv").write_text("asset,min,max\\nXOM,,10%\\nKO,0.02,0.3")
    >>> read_bounds("bounds.csv")
    {'XOM': {'max': 0.1}, 'KO': {'min': 0.02, 'max': 0.3}}
    """
    with _logged() as warnings:
        return bounds_in(path, options, warnings)


def bounds_in(
    path: File, options: ReadOptions | None, warnings: list[Notice]
) -> dict[str, dict[str, float]]:
    """Do as `read_bounds` does, but add its warnings to a list."""
    with _entries_as_settings(), _remarks("--bounds", warnings) as remarks:
        return read_bound_entries(path, options, remarks)


def read_costs(source: Costs, options: ReadOptions | None = None) -> pd.DataFrame:
    """Each asset's ``cost_bps`` a trade and ``borrow_bps`` a year, with NaN where none is given.

    Args:
        source: A file, a DataFrame with those columns, or ``cost_bps`` by asset.
        options: As for `read_holdings`.

    >>> read_costs({"AAPL": 2, "XOM": "0.05%"})["cost_bps"].to_dict()
    {'AAPL': 2.0, 'XOM': 5.0}
    """
    with _logged() as warnings:
        return costs_in(source, options, warnings)


def costs_in(source: Costs, options: ReadOptions | None, warnings: list[Notice]) -> pd.DataFrame:
    """Do as `read_costs` does, but add its warnings to a list."""
    with _remarks("--costs", warnings) as remarks:
        return cost_table(as_pandas(source), options, remarks)


def currencies_in(
    source: Currencies, options: ReadOptions, warnings: list[Notice]
) -> dict[str, str]:
    """Read each asset's currency, and add the reader's warnings to a list."""
    with _remarks("--currencies", warnings) as remarks:
        return read_currencies(source, options, remarks)


@contextlib.contextmanager
def _entries_as_settings() -> Iterator[None]:
    """Raise a wrong entry in a file as a `SettingsError`, as one given from Python would be."""
    try:
        yield
    except EntryError as error:
        raise SettingsError(str(error)) from None


@contextlib.contextmanager
def _remarks(flag: str, warnings: list[Notice]) -> Iterator[Remarks]:
    """Log a reader's notes, and add its warnings to the list under the option's name."""
    remarks = Remarks()
    yield remarks
    for note in remarks.notes:
        log.info("%s", note)
    warnings += (prefixed(flag, warning) for warning in remarks.warnings)


@contextlib.contextmanager
def _logged() -> Iterator[list[Notice]]:
    warnings: list[Notice] = []
    yield warnings
    for warning in dict.fromkeys(warnings):
        log.warning("%s", warning)
