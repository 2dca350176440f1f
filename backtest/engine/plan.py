"""A market and settings, resolved into everything that a backtest knows before it solves."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import pandas as pd

import data_loaders
from backtest.engine import schedule
from backtest.engine.universe import Span, Universe
from backtest.errors import SettingsError
from backtest.settings import Settings
from data_loaders import Market
from strategies import MeanCVaR, Strategy
from strategies.contract.checks import blame
from strategies.mandates.strategy import MandatedStrategy, check_groups

WINDOW = {"daily": 252, "weekly": 104, "monthly": 120, "quarterly": 40, "yearly": 30}
DELIST_AFTER = {"daily": 63, "weekly": 13, "monthly": 3, "quarterly": 2, "yearly": 2}


def as_market(prices: pd.DataFrame | Market) -> Market:
    return prices if isinstance(prices, Market) else data_loaders.from_prices(prices)


class Plan:
    """The universe up to the last date, and the settings with their defaults filled in."""

    def __init__(
        self, market: Market, settings: Settings, universe: Universe | None = None
    ) -> None:
        self.market = market
        self.window = settings.window or WINDOW[market.bar]
        self.lag = int(market.bar == "daily") if settings.lag is None else settings.lag
        self.fee = settings.cost_bps / 1e4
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
        self.universe = universe or Universe(prices, delist_after)
        self.dates = self.universe.dates

    def span(self, bar: int) -> Span:
        return self.universe.span(bar, self.window, self.settings.expanding)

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

    def prepare(self, strategy: Strategy, bars: Sequence[int]) -> Strategy:
        """The strategy with this plan's trading cost, after every check that is quick."""
        if isinstance(strategy, MeanCVaR) and strategy.trade_cost == "auto":
            held_for = schedule.holding_period(
                self.settings.rebalance, self.market.periods_per_year
            )
            strategy = strategy.replace(trade_cost=self.fee / held_for)
        spans = [span for span in map(self.span, bars) if len(span.columns)]
        with blame(strategy):
            if isinstance(strategy, MandatedStrategy):
                check_groups(strategy, self.universe.assets)
            strategy.check(map(self.universe.returns, spans))
        return strategy

    def describe_data(self) -> dict[str, Any]:
        market = self.market
        return {
            "source": market.source,
            "fingerprint": market.fingerprint,
            "bar": market.bar,
            "periods_per_year": market.periods_per_year,
            "assets": market.prices.shape[1],
            "first": f"{self.dates[0]:%Y-%m-%d}",
            "last": f"{self.dates[-1]:%Y-%m-%d}",
            "notes": list(market.notes),
        }

    def describe_settings(self) -> dict[str, Any]:
        series = {
            name: f"the series {value.name}" if value.name else "a series"
            for name in ("risk_free", "benchmark")
            if isinstance(value := getattr(self.settings, name), pd.Series)
        }
        return replace(self.settings, **series).describe()  # type: ignore[arg-type]
