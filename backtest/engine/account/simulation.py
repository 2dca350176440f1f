"""The out-of-sample simulation, in vectorbt."""

from __future__ import annotations

from importlib.util import find_spec
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from backtest.engine.account.book import Book, Fill
from backtest.errors import SettingsError

STAKE = 1_000_000.0  # what vectorbt starts with at any capital, since its tolerances are absolute
LEAST_QUOTE = 1e-10  # vectorbt takes a price of 1e-12 for zero
MOST_QUOTE = 1e9  # and as few shares as that for none
LEEWAY = 10  # the doublings of an account without debts that its unit does not follow
WORN_OUT = 1e-9  # of an account's peak: so little may not fit between the least and the most quote


class Simulated(NamedTuple):
    """What vectorbt found on each row of the `Quotes`.

    Attributes:
        value: The account's value.
        held: The bundles that it holds, with a column for each of the quotes' columns.
        orders: vectorbt's records of its orders.
    """

    value: np.ndarray
    held: np.ndarray
    orders: np.ndarray


def engine() -> str:
    return "rust" if find_spec("vectorbt_rust") else "numba"


def load() -> Any:
    """Import vectorbt, which takes seconds, and return it."""
    import vectorbt

    return vectorbt


class Quotes:
    """The book's market as vectorbt is given it: a row for each bar on which money moves.

    Its columns are the assets that were ever traded, and then cash. Cash is an asset so that it
    earns the risk-free rate, and it trades free of charge. An order whose costs ruin the account
    and the closing that follows it have a row each.

    Attributes:
        bars: The bar of each row, counted from the first decision.
        cash_units: The units of cash that are held after each row.
        closes: Whether each row closes a ruined account.
        traded: The place in the universe of each asset that was ever traded.
        ruin: The bar on which the account was closed, if it was, counted from the first decision.
        unit: The money that 1 stands for on each bar. See `_growth`.
        bundle: The number of shares that trade as one, so that no price is too small or large.
    """

    def __init__(self, book: Book) -> None:
        universe = book.universe
        self.first = book.first
        bars = np.flatnonzero(~np.isnan(book.cash_held[book.first :]))
        again = [one.bar - book.first for one, two in pairwise(book.fills) if one.bar == two.bar]
        self.bars = np.sort([*bars, *again])
        is_traded = np.zeros(len(universe.assets), dtype=bool)
        for fill in book.fills:
            is_traded[fill.columns] = True
        self.traded = np.flatnonzero(is_traded)
        self.ruin = None if book.ruined is None else book.ruined - book.first
        self.has_debts = any((fill.shares < 0).any() or fill.cash < 0 for fill in book.fills)
        cells = np.ix_(book.first + self.bars, self.traded)
        self.dies = universe.dies[cells]

        marks = universe.marks[cells] * np.where(self.dies, book.write_off, 1)
        size = book.capital / STAKE
        self.unit = size * _growth(book, self.has_debts)
        prices = np.column_stack([marks, book.cash_prices[self.bars]]) / self.unit[self.bars, None]
        self.bundle = np.maximum(
            np.minimum(size, MOST_QUOTE / prices.max(axis=0)), LEAST_QUOTE / prices.min(axis=0)
        )
        self.close = prices * self.bundle

        self.fees = np.zeros(prices.shape)
        self.cash_units = book.cash_held[book.first + self.bars]
        self.closes = np.zeros(len(self.bars), dtype=bool)
        for fill in book.fills:
            self.fees[self.cells(fill)] = fill.fees
            self.cash_units[self.row(fill)] = fill.cash_units
            self.closes[self.row(fill)] = fill.closes

    def row(self, fill: Fill) -> int:
        """Return the row on which a fill trades."""
        bar = fill.bar - self.first
        if fill.closes:  # it is the last to trade on its bar
            return int(self.bars.searchsorted(bar, side="right")) - 1
        return int(self.bars.searchsorted(bar))

    def cells(self, fill: Fill) -> tuple[int, np.ndarray]:
        """Return a fill's row, and the columns of the assets that it trades."""
        return self.row(fill), self.traded.searchsorted(fill.columns)


def simulate(book: Book) -> tuple[pd.Series, pd.DataFrame]:
    """The net returns from the bar after the first decision, and every order, of a closed book."""
    quotes = Quotes(book)
    simulated = _long_short(book, quotes) if quotes.has_debts else _long_only(book, quotes)
    value = _on_every_bar(book, quotes, simulated)
    _require_agreement(value, book, quotes)
    trades = _trades(book, quotes, simulated.orders, value)

    if quotes.ruin is not None:
        value[quotes.ruin :] = 0
    value[0] = book.capital  # so that the first return pays for a purchase at the first decision
    value[np.logical_or.accumulate(value <= 0)] = 0  # an account loses its equity, and no more
    growth = np.divide(value[1:], value[:-1], out=np.ones(len(value) - 1), where=value[:-1] > 0)
    return pd.Series(growth - 1, book.universe.dates[book.first + 1 :]), trades


def _on_every_bar(book: Book, quotes: Quotes, simulated: Simulated) -> np.ndarray:
    """Return the account's value in money. Between two rows, vectorbt's holdings stay the same."""
    marks = book.universe.marks[book.first :]
    value = np.empty(len(marks))
    value[quotes.bars] = simulated.value * quotes.unit[quotes.bars]
    held = simulated.held[:, : len(quotes.bundle)] * quotes.bundle
    shares = np.zeros(marks.shape[1])
    for row, (bar, stop) in enumerate(pairwise([*quotes.bars, len(marks)])):
        if stop > bar + 1:
            quiet = slice(bar + 1, stop)
            shares[quotes.traded] = held[row, :-1]
            in_assets = (marks[quiet] * shares).sum(axis=1)
            value[quiet] = in_assets + held[row, -1] * book.cash_prices[quiet]
    return value


def _require_agreement(value: np.ndarray, book: Book, quotes: Quotes) -> None:
    solvent = slice(quotes.ruin)
    expected = book.equity[book.first :]
    rounding = 1e-10 * STAKE * quotes.unit[solvent] if quotes.has_debts else 0
    agrees = np.isclose(value[solvent], expected[solvent], rtol=1e-7, atol=rounding)
    if agrees.all():
        return
    left = expected[solvent] / np.maximum.accumulate(expected[solvent])
    if left.min() < WORN_OUT:
        day = book.universe.dates[book.first + np.argmax(left < WORN_OUT)]
        raise SettingsError(
            f"By {day:%Y-%m-%d}, costs or losses left an account less than {WORN_OUT:g} of its "
            "peak, which is too little to simulate. Check the prices and the costs (--cost-bps "
            "is in hundredths of a percent), trade less often, or give an earlier --end."
        )
    raise RuntimeError(f"vectorbt ends at {value[-1]}, but the orders imply {expected[-1]}.")


def _trades(book: Book, quotes: Quotes, orders: np.ndarray, value: np.ndarray) -> pd.DataFrame:
    orders = orders[orders["col"] < len(quotes.traded)]
    rows = orders["idx"]
    bars = quotes.bars[rows]
    columns = orders["col"]
    is_purchase = orders["side"] == load().portfolio.enums.OrderSide.Buy
    bundles = np.where(is_purchase, 1, -1) * orders["size"]
    prices = orders["price"] * quotes.unit[bars]
    costs = orders["fees"] * quotes.unit[bars]
    worth_before = value + np.bincount(bars, costs, minlength=len(value))
    if quotes.ruin is not None and not costs[bars == quotes.ruin].any():  # prices left nothing
        worth_before[quotes.ruin] = value[quotes.ruin - 1]
    forced = [quotes.dies[rows, columns], quotes.closes[rows]]
    return pd.DataFrame(
        {
            "date": book.universe.dates[book.first + bars],
            "asset": book.universe.assets[quotes.traded[columns]],
            "shares": bundles * quotes.bundle[columns],
            "price": prices / quotes.bundle[columns],
            "value": bundles * prices,
            "cost": costs,
            "weight": bundles * prices / worth_before[bars],
            "reason": np.select(forced, ["delisting", "ruin"], "rebalance"),
        }
    )


def _long_only(book: Book, quotes: Quotes) -> Simulated:
    targets = np.full(quotes.close.shape, np.nan)
    targets[0, -1] = 1.0
    for fill in book.fills:
        targets[quotes.cells(fill)] = fill.targets
        targets[quotes.row(fill), -1] = fill.cash
    return _run(
        quotes.close,
        targets,
        quotes.fees,
        size_type="targetpercent",
        direction="longonly",
        call_seq=_sales_first(book, quotes, quotes.close.shape),
    )


def _long_short(book: Book, quotes: Quotes) -> Simulated:
    """Simulate an account that may sell short.

    vectorbt lends nothing, charges nothing for a short, and stops trading without equity. So it
    gets a line of credit that is taken off its values again, and its orders are in shares. The
    lender's fee is a fixed one, on a token of constant price that is bought on each such bar.
    """
    rows = len(quotes.close)
    shares = np.full(quotes.close.shape, np.nan)
    shares[:, -1] = quotes.cash_units
    for fill in book.fills:
        shares[quotes.cells(fill)] = fill.shares

    borrowing = (book.borrowing[book.first :] / quotes.unit)[quotes.bars]
    borrowing[np.diff(quotes.bars, prepend=-1) == 0] = 0  # a bar with two rows pays once
    tokens = np.cumsum(borrowing > 0)
    amounts = np.column_stack([shares / quotes.bundle, tokens])
    close = np.column_stack([quotes.close, np.ones(rows)])
    fees = np.column_stack([quotes.fees, np.zeros(rows)])
    fixed_fees = np.column_stack([np.zeros(shares.shape), borrowing])

    largest_book = np.nansum(np.abs(amounts * close), axis=1).max()
    deepest_debt = max(-(book.equity[book.first :] / quotes.unit).min(), 0)
    return _run(
        close,
        amounts,
        fees,
        credit=2 * float(largest_book + deepest_debt),
        size_type="targetamount",
        direction="both",
        fixed_fees=fixed_fees,
        call_seq=_sales_first(book, quotes, close.shape),
    )


def _sales_first(book: Book, quotes: Quotes, shape: tuple[int, ...]) -> np.ndarray:
    """Return each row's columns in the order of trading, from the largest sale to the largest buy.

    vectorbt can find this order itself, but its time then grows as the square of the assets.
    """
    bought = np.full(shape, np.nan)
    cash_units = np.diff(quotes.cash_units, prepend=0)
    bought[:, len(quotes.traded)] = cash_units * book.cash_prices[quotes.bars]
    for fill in book.fills:
        bought[quotes.cells(fill)] = fill.amounts
    return np.argsort(bought, axis=1, kind="stable")


def _growth(book: Book, has_debts: bool) -> np.ndarray:
    """For each bar, about how many times larger the account is than it began.

    vectorbt keeps one balance of cash for the whole span, so the rounding of the bars on which an
    account is large would swamp those on which it is a billionth of that. Powers of two divide
    exactly. Without a line of credit the balance is far smaller, and coarse steps are enough.
    """
    earlier = np.append(book.capital, book.equity[book.first : -1])
    if book.ruined is not None:
        earlier[book.ruined - book.first + 1 :] = book.equity[book.ruined - 1]
    doublings = np.log2(earlier / book.capital)
    return 2.0 ** (np.round(doublings) if has_debts else LEEWAY * np.trunc(doublings / LEEWAY))


def _run(
    close: np.ndarray, size: np.ndarray, fees: np.ndarray, credit: float = 0.0, **how: Any
) -> Simulated:
    portfolio = load().Portfolio.from_orders(
        pd.DataFrame(close),
        size=size,
        fees=fees,
        min_size=0.0,
        init_cash=STAKE + credit,
        group_by=True,
        cash_sharing=True,
        engine=engine(),
        **how,
    )
    held, value = _held_and_value(portfolio.orders, close, STAKE + credit)
    return Simulated(value - credit, held, portfolio.order_records)


def _held_and_value(orders: Any, close: np.ndarray, stake: float) -> tuple[np.ndarray, np.ndarray]:
    """Return a portfolio's ``assets()`` and ``value()``, by the functions that those methods call.

    The methods label every step as a data frame, which takes longer than a small backtest does.
    """
    steps = load().portfolio.dispatch
    both = load().portfolio.enums.Direction.Both
    on = {"engine": engine()}
    records = close.shape, orders.values, orders.col_mapper.col_map
    one_group = np.array([close.shape[1]])

    held = steps.assets(steps.asset_flow(*records, both, **on), **on)
    positions = steps.asset_value(close, held, **on)
    in_assets = steps.asset_value_grouped(positions, one_group, **on)
    payments = steps.cash_flow(*records, free=False, **on)
    paid = steps.cash_flow_grouped(payments, one_group, **on)
    cash = steps.cash_grouped(close.shape, paid, one_group, np.array([stake]), **on)
    return held, (cash + in_assets)[:, 0]
