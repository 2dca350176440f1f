"""A market and settings, resolved into everything that a backtest knows before it solves."""

from __future__ import annotations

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
from strategies import Context
from strategies.costs import Costs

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
        self.costs = Costs(
            self.universe.assets, self._by_asset("cost_bps"), self._by_asset("borrow_bps")
        )
        self._spans: dict[int, Span] = {}

    def span(self, bar: int) -> Span:
        if bar not in self._spans:
            self._spans[bar] = self.universe.span(bar, self.window, self.settings.expanding)
        return self._spans[bar]

    def offered(self, bar: int) -> np.ndarray:
        """Whether each asset is investable at this bar."""
        offered = np.zeros(len(self.universe.assets), dtype=bool)
        offered[self.span(bar).columns] = True
        return offered

    def has_halts(self, bar: int) -> bool:
        """Whether an asset that an account may hold is not on offer at this bar."""
        return bool(self.universe.seasoned(bar, self.window).sum() > len(self.span(bar).columns))

    @cached_property
    def bar_years(self) -> np.ndarray:
        """The length of each bar after the first decision."""
        return self.market.bar_years(self.dates[self.decisions[0] :])

    def _by_asset(self, name: str) -> np.ndarray:
        """A cost as a share of value: the setting's, but for the assets in the table of costs."""
        table = self.settings.costs
        listed = pd.Series(dtype=float) if table is None else table[name]
        basis_points = listed.reindex(self.universe.assets).fillna(getattr(self.settings, name))
        return basis_points.to_numpy(dtype=float) / 1e4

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
    def scheduled(self) -> list[int]:
        """The bars at whose close a decision is due. The last bar is never one."""
        first = self._first_decision()
        later = schedule.scheduled(self.dates, self.settings.rebalance, first)
        return [int(bar) for bar in (first, *later)]

    @cached_property
    def decisions(self) -> list[int]:
        """Those of the scheduled bars whose trade falls inside the data."""
        bars = [bar for bar in self.scheduled if bar + max(self.lag, 1) < len(self.dates)]
        if not bars:
            raise SettingsError(
                "No trade falls between the first decision, on "
                f"{self.dates[self.scheduled[0]]:%Y-%m-%d}, and the last price, on "
                f"{self.dates[-1]:%Y-%m-%d}. Give an earlier --start, a later --end or a shorter "
                "--lag."
            )
        return bars

    def _first_decision(self) -> int:
        rebalance = self.settings.rebalance
        if self.settings.start is not None:
            first = int(self.dates.searchsorted(pd.Timestamp(self.settings.start))) - 1
            self.require_history(first, self._later_start(first))
            return first
        every = 1 if isinstance(rebalance, int) else rebalance
        for bar in schedule.scheduled(self.dates, every, self.window - 1):
            if self.universe.history(bar) >= self.window:
                return int(bar)
        ends = schedule.scheduled(self.dates, every, 0)
        self.require_history(ends[-1] if len(ends) else len(self.dates) - 1, "give more data")
        raise SettingsError(
            f"Too little history: the data holds no {rebalance} period end with a full window "
            "before it and a bar after it. Rebalance more often, or give more data."
        )

    def _later_start(self, first: int) -> str:
        """The remedy for a first decision that has too little history."""
        if first >= self.window:
            return "give a later --start"
        full = self.dates[self.window + 1 :]
        return f"give a --start of {full[0]:%Y-%m-%d} or later" if len(full) else "add data"

    def context(self, span: Span) -> Context:
        """What a strategy may know of the market at the end of this window."""
        benchmark = self._benchmark
        return Context(
            benchmark=None if benchmark is None else benchmark.iloc[span.first : span.bar + 1],
            risk_free=self.cash_rate(span.bar),
            costs=self.costs.among(self.universe.assets[span.columns]),
            holding_period=schedule.holding_period(self.settings.rebalance, self._bars_a_year),
            periods_per_year=self._bars_a_year,
        )

    def cash_rate(self, bar: int) -> float:
        """What cash is expected to earn after this bar: as much as on the last bar with a rate."""
        return float(self._cash_rates[bar])

    @cached_property
    def _cash_rates(self) -> np.ndarray:
        rate = self.settings.risk_free
        if isinstance(rate, float):
            return np.full(len(self.dates), (1 + rate) ** (1 / self._bars_a_year) - 1)
        return rate.reindex(self.dates).ffill().fillna(0).to_numpy()

    @cached_property
    def _bars_a_year(self) -> float:
        """As decisions know it: over the first window, since a later calendar is not known yet."""
        if self.market.bar != "daily":
            return self.market.periods_per_year
        known = self.window
        if self.settings.start:
            known = max(self.dates.searchsorted(pd.Timestamp(self.settings.start)) - 1, known)
        first = self.dates[known - self.window]
        last = self.dates[min(known, len(self.dates) - 1)]
        return self.market.bars_per_year(first, last)

    @cached_property
    def _benchmark(self) -> pd.Series | None:
        level = self.settings.benchmark
        if level is None:
            return None
        return pd.Series(
            level.reindex(self.dates).pct_change().to_numpy(), self.dates, name=level.name
        )

    def describe_data(self, tested: pd.Index | None) -> dict[str, Any]:
        """``tested`` are the dates of the returns, whose calendar gives the length of a year."""
        market = self.market
        per_year = float(market.periods_per_year)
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
        """Every setting as a JSON value. A series or a table is only named."""
        names: dict[str, Any] = {}
        for name in ("risk_free", "benchmark"):
            series = getattr(self.settings, name)
            if isinstance(series, pd.Series):
                names[name] = f"the series {series.name}" if series.name else "a series"
        costs = self.settings.costs
        if costs is not None:
            fingerprint = digest([costs.to_csv().encode()])
            names["costs"] = f"a table of {len(costs)} assets, {fingerprint[:8]}"
        return replace(self.settings, **names).describe()
