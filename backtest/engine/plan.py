"""A market and settings, resolved into everything that a backtest knows before it solves."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from backtest.engine import schedule
from backtest.engine.universe import Span, Universe
from backtest.errors import SettingsError
from backtest.provenance import digest
from backtest.settings import Settings
from data_loaders import Market
from strategies import Strategy
from strategies.contract.context import Context
from strategies.errors import MandateError
from strategies.mandates.formulation import Formulation
from strategies.mandates.strategy import limits_of, reachable
from strategies.models.optimiser import is_relative

WINDOW = {"daily": 252, "weekly": 104, "monthly": 120, "quarterly": 40, "yearly": 30}
DELIST_AFTER = {"daily": 63, "weekly": 13, "monthly": 3, "quarterly": 2, "yearly": 2}


class Plan:
    """The universe up to the last date, and the settings with their defaults filled in."""

    def __init__(
        self, market: Market, settings: Settings, universe: Universe | None = None
    ) -> None:
        self.market = market
        self.window = settings.window or WINDOW[market.bar]
        self.lag = int(market.bar == "daily") if settings.lag is None else settings.lag
        delist_after = settings.delist_after or DELIST_AFTER[market.bar]
        self.settings = replace(
            settings, window=self.window, lag=self.lag, delist_after=delist_after
        )
        prices = market.prices.loc[: pd.Timestamp(settings.end) if settings.end else None]
        if prices.empty:
            raise SettingsError(
                f"--end {settings.end} is before the first price, on "
                f"{market.prices.index[0]:%Y-%m-%d}. Give a later date."
            )
        self.universe = universe or Universe(prices, delist_after, market.stale)
        self.dates = self.universe.dates
        self.fees = self._by_asset("cost_bps")
        self.borrow_rates = self._by_asset("borrow_bps") * np.ones(len(self.universe.assets))
        self._spans: dict[int, Span] = {}

    def span(self, bar: int) -> Span:
        if bar not in self._spans:
            self._spans[bar] = self.universe.span(bar, self.window, self.settings.expanding)
        return self._spans[bar]

    def has_halts(self, bar: int) -> bool:
        """Whether an asset that an account may hold is not on offer at this bar."""
        return bool(self.universe.seasoned(bar, self.window).sum() > len(self.span(bar).columns))

    @cached_property
    def bar_years(self) -> np.ndarray:
        """The length of each bar after the first decision."""
        return self.market.bar_years(self.dates[self.decisions[0] :])

    def _by_asset(self, name: str) -> float | np.ndarray:
        """A cost as a share of value: the setting's, but for the assets in the table of costs."""
        usual, table = getattr(self.settings, name), self.settings.costs
        if table is None or table[name].isna().all():
            return usual / 1e4
        return table[name].reindex(self.universe.assets).fillna(usual).to_numpy() / 1e4

    def require_history(self, bar: int, remedy: str) -> None:
        """Refuse a decision at a bar by which no asset has a full window."""
        history = self.universe.history(bar) if bar >= 0 else 0
        if history < self.window:
            shorter = f"use --window {history} or less" if history >= 2 else "add earlier data"
            raise SettingsError(
                f"Too little history: the window needs {self.window} returns, and there are "
                f"{history} by {self.dates[max(bar, 0)]:%Y-%m-%d}. Either {shorter}, or {remedy}."
            )

    @cached_property
    def decisions(self) -> list[int]:
        """The bars at whose close a decision is made. Each has its trade inside the data."""
        first = self._first_decision()
        later = schedule.scheduled(self.dates, self.settings.rebalance, first)
        bars = [int(bar) for bar in (first, *later) if bar + max(self.lag, 1) < len(self.dates)]
        if not bars:
            raise SettingsError(
                f"No trade falls between the first decision, on {self.dates[first]:%Y-%m-%d}, and "
                f"the last price, on {self.dates[-1]:%Y-%m-%d}. Give an earlier --start, a later "
                "--end or a shorter --lag."
            )
        return bars

    def _first_decision(self) -> int:
        start, rebalance, last = self.settings.start, self.settings.rebalance, len(self.dates) - 1
        if start is not None:
            first = int(self.dates.searchsorted(pd.Timestamp(start))) - 1
            full = self.dates[self.window + 1 :]
            later = f"give a --start of {full[0]:%Y-%m-%d} or later" if len(full) else "add data"
            self.require_history(first, later if first < self.window else "give a later --start")
            return first
        every = 1 if isinstance(rebalance, int) else rebalance
        candidates = schedule.scheduled(self.dates, every, self.window - 1)
        for bar in candidates:
            if self.universe.history(bar) >= self.window:
                return int(bar)
        ends = schedule.scheduled(self.dates, every, 0)
        self.require_history(ends[-1] if len(ends) else last, "give more data")
        raise SettingsError(
            f"Too little history: the data holds no {rebalance} period end with a full window "
            "before it and a bar after it. Rebalance more often, or give more data."
        )

    def context(self, strategy: Strategy, dates: pd.Index) -> Context:
        """What the strategy is told of costs, and of the benchmark on these dates."""
        assets, benchmark, trading, borrowing = self.universe.assets, None, None, None
        if is_relative(strategy):
            benchmark = None if self._benchmark is None else self._benchmark.loc[dates]
        if isinstance(self.fees, np.ndarray):
            trading = pd.Series(self.fees / self.holding_period, assets)
        if strategy.allows_shorts and self.borrow_rates.any():
            borrowing = pd.Series(self.borrow_rates / self._bars_a_year, assets)
        return Context(benchmark=benchmark, trade_costs=trading, borrow_costs=borrowing)

    def feasible_from(self, strategy: Strategy, bars: Sequence[int]) -> int:
        """The first bar with enough assets for the limits, were none of them halted.

        From then on, an account that cannot meet its limits comes as near to them as it can.
        """
        mandate, error = limits_of(strategy), None
        if mandate is None:
            return bars[0]
        for bar in bars:
            assets = self.universe.assets[self.universe.seasoned(bar, self.window)]
            try:
                if len(assets):
                    reachable(Formulation(mandate, assets))
                    return bar
            except MandateError as found:
                error = found
        if error:
            raise error
        return bars[0]

    @property
    def holding_period(self) -> float:
        return schedule.holding_period(self.settings.rebalance, self._bars_a_year)

    @cached_property
    def _bars_a_year(self) -> float:
        """As decisions know it: over the first window, since a later calendar is not known yet."""
        if self.market.bar != "daily":
            return self.market.periods_per_year
        start = self.settings.start
        known = max(self.dates.searchsorted(pd.Timestamp(start)) - 1 if start else 0, self.window)
        first, last = self.dates[[known - self.window, min(known, len(self.dates) - 1)]]
        return self.market.bars_per_year(first, last)

    @cached_property
    def _benchmark(self) -> pd.Series | None:
        level = self.settings.benchmark
        return None if level is None else level.reindex(self.dates).pct_change()

    def describe_data(self, tested: pd.Index | None) -> dict[str, Any]:
        """``tested`` are the dates of the returns, whose calendar gives the length of a year."""
        market, per_year = self.market, float(self.market.periods_per_year)
        if tested is not None:
            per_year = market.bars_per_year(self.dates[-len(tested) - 1], tested[-1])
        return {
            "source": market.source,
            "fingerprint": market.fingerprint,
            "bar": market.bar,
            "periods_per_year": int(per_year) if per_year.is_integer() else per_year,
            "assets": market.prices.shape[1],
            "first": f"{self.dates[0]:%Y-%m-%d}",
            "last": f"{self.dates[-1]:%Y-%m-%d}",
            "notes": list(market.notes),
        }

    def describe_settings(self) -> dict[str, Any]:
        names = {
            name: f"the series {value.name}" if value.name else "a series"
            for name in ("risk_free", "benchmark")
            if isinstance(value := getattr(self.settings, name), pd.Series)
        }
        if (costs := self.settings.costs) is not None:
            names["costs"] = (
                f"a table of {len(costs)} assets, {digest([costs.to_csv().encode()])[:8]}"
            )
        return replace(self.settings, **names).describe()  # type: ignore[arg-type]
