"""A market and settings, resolved into everything that a backtest knows before it solves."""

from __future__ import annotations

import copy
import math
import statistics
from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from functools import cached_property

import numpy as np
import pandas as pd

from backtest.engine import schedule
from backtest.engine.dated import AsOf
from backtest.engine.liquidity import LEAST_RETURNS, Liquidity
from backtest.engine.pace import paces
from backtest.engine.rates import known_rates
from backtest.engine.universe import Span, Universe
from backtest.errors import SettingsError
from backtest.settings import FORECASTS, Settings
from data_loaders import Market
from data_loaders.calendars import DAYS_PER_YEAR, LONGEST_STEP, SPACING
from strategies.costs import Costs
from strategies.parameters import names_of

WINDOW = {"daily": 252, "weekly": 104, "monthly": 120, "quarterly": 40, "yearly": 30}
DELIST_AFTER = {"daily": 63, "weekly": 13, "monthly": 3, "quarterly": 2, "yearly": 2}

MAX_AGE = {"daily": 100, "weekly": 100, "monthly": 100, "quarterly": 200, "yearly": 750}  # days
RECENT_GAPS = 12  # between rows of weights, which show how long a portfolio is usually held
ZERO_IS_BLANK = names_of(Settings.parameters, blank_is_zero=True)


class Plan:
    """The universe up to the last date, and the settings with their defaults filled in.

    Args:
        waits: Whether the first decision waits for a full window.

    Attributes:
        closes: The day on which each bar closes, whatever its label in ``dates``.
        costs: The costs that are the same on every bar. `costs_at` adds the market impact.
        tables: The user's dated tables, by name.
        needs_window: Whether an asset must have a full window to be offered.
        has_forecasts: Whether strategies are given the user's forecasts.
    """

    def __init__(
        self,
        market: Market,
        settings: Settings,
        universe: Universe | None = None,
        *,
        waits: bool = True,
        liquidity: Liquidity | None = None,
    ) -> None:
        self.market = market
        self.window = settings.window or WINDOW[market.bar]
        self.lag = int(market.bar == "daily") if settings.lag is None else settings.lag
        delist_after = settings.delist_after or DELIST_AFTER[market.bar]
        self.settings = replace(
            settings, window=self.window, lag=self.lag, delist_after=delist_after
        )
        self.universe = universe or _universe(market, self.settings, delist_after)
        self.dates = self.universe.dates
        self.closes = self.universe.closes
        self.costs = Costs(
            self.universe.assets, self._by_asset("cost_bps"), self._by_asset("borrow_bps")
        )
        if liquidity is None and market.volumes is not None:
            liquidity = Liquidity(self.universe, market, self.whole_bars)
        self._liquidity = liquidity
        if settings.needs_volumes and liquidity is None:
            raise SettingsError(
                f"{'--impact' if settings.impact else '--max-participation'} needs volumes, and "
                f"none were read from {market.source}. Give --volumes FILE, or a price file with "
                "a Volume column."
            )
        self.tables = {
            name: AsOf(table, self.dates, self.closes, 0.0 if name in ZERO_IS_BLANK else np.nan)
            for name, table in settings.tables.items()
        }
        self.max_age = MAX_AGE[market.bar] if settings.max_age is None else settings.max_age
        self.waits = waits
        self.needs_window = waits
        self.has_forecasts = any(name in self.tables for name in FORECASTS)
        self._spans: dict[tuple[int, bool], Span] = {}

    def with_settings(self, settings: Settings) -> Plan:
        """Return this market's plan under other settings, which must not change the universe."""
        return Plan(
            self.market, settings, self.universe, waits=self.waits, liquidity=self._liquidity
        )

    def restricted(self, *, needs_window: bool = True, has_forecasts: bool = True) -> Plan:
        """Return the plan for a strategy that needs no window or gets no forecasts.

        It has the same decision dates as this one.
        """
        view = copy.copy(self)
        view.needs_window = self.needs_window and needs_window
        view.has_forecasts = self.has_forecasts and has_forecasts
        return view

    def span(self, bar: int) -> Span:
        key = bar, self.needs_window
        if key not in self._spans:
            if self.needs_window:
                self._spans[key] = self.universe.span(bar, self.window, self.settings.expanding)
            else:
                self._spans[key] = self.universe.today(bar)
        return self._spans[key]

    def leaving(self, bar: int) -> np.ndarray:
        """The assets that can be sold at this bar, and may not be held."""
        return self.universe.trading(bar) & ~self.universe.member[bar]

    def offered(self, bar: int) -> np.ndarray:
        """Whether each asset is investable at this bar."""
        offered = np.zeros(len(self.universe.assets), dtype=bool)
        offered[self.span(bar).columns] = True
        return offered

    def has_halts(self, bar: int) -> bool:
        """Whether an asset that an account may hold is not on offer at this bar."""
        universe = self.universe
        holdable = universe.seasoned(bar, self.window if self.needs_window else 0)
        return bool((holdable & ~universe.trading(bar)).any())

    @cached_property
    def bar_years(self) -> np.ndarray:
        """The length of each bar after the first decision."""
        return self.market.bar_years(self.dates[self.decisions[0] :])

    @cached_property
    def whole_bars(self) -> np.ndarray:
        """The length of every bar in whole bars: less if it is unfinished, and more over a hole."""
        market = self.market
        years = market.bar_years(self.dates)
        lengths = (years * market.periods_per_year).round(12)
        if market.bar == "daily":  # a day is one bar, whatever weekend comes before it
            lengths[years <= LONGEST_STEP["daily"] / DAYS_PER_YEAR] = 1
        else:
            shortest, longest = np.divide(SPACING[market.bar], DAYS_PER_YEAR)
            is_finished = ~market._bars.is_unfinished[1 : len(self.dates)]
            lengths[is_finished & (years >= shortest) & (years <= longest)] = 1
        return np.append(1.0, lengths)

    @property
    def liquidity(self) -> Liquidity:
        assert self._liquidity is not None, "only settings that need volumes may ask"
        return self._liquidity

    def costs_at(self, bar: int) -> Costs:
        """What trades in money cost, as far as is known at this bar's close."""
        if not self.settings.impact:
            return self.costs
        return replace(self.costs, impact=self.settings.impact * self.liquidity.impact[bar])

    def caps_at(self, bar: int) -> np.ndarray | None:
        """Return the most money that one trade may move in each asset, or None without a cap.

        The volumes are those that are known at this bar's close.
        """
        share = self.settings.max_participation
        return None if share is None else share * self.liquidity.volume[bar]

    def sized_at(self, bar: int) -> int:
        """The last bar whose volume is known to a trade at this one."""
        return bar - 1 if self.lag else bar

    @cached_property
    def first_liquid(self) -> int:
        """The first bar at which the volumes and volatilities that trades need are known."""
        if not self.settings.needs_volumes:
            return 0
        return self.liquidity.first_known(with_volatility=self.settings.impact > 0)

    def require_liquidity(self, bar: int) -> None:
        """Refuse a decision at a bar before the volumes that its trades need are known."""
        if bar >= self.first_liquid:
            return
        needs = "a volume and two returns" if self.settings.impact else "a volume"
        later = self.dates[self.first_liquid + 1 :]
        remedy = "Give volumes above zero for the dates of the prices."
        if len(later):
            remedy = f"Give earlier data, or a --start of {later[0]:%Y-%m-%d} or later."
        raise SettingsError(
            f"No asset has had {needs} by the decision on {self.dates[bar]:%Y-%m-%d}, so trades "
            f"cannot be sized. {remedy}"
        )

    def _by_asset(self, name: str) -> np.ndarray:
        """A cost as a share of value: the setting's, but for the assets in the table of costs."""
        table = self.settings.costs
        listed = pd.Series(dtype=float) if table is None else table[name]
        basis_points = listed.reindex(self.universe.assets).fillna(getattr(self.settings, name))
        return basis_points.to_numpy(dtype=float) / 1e4

    def require_history(self, bar: int, remedy: str) -> None:
        """Refuse a decision at a bar by which no asset has a full window."""
        if bar >= 0 and not self.universe.member[bar].any():
            raise SettingsError(
                f"--members has no member among the assets on {self.dates[bar]:%Y-%m-%d}. Extend "
                f"it, or {remedy}."
            )
        history = self.universe.history(bar) if bar >= 0 else 0
        if self.waits and history < self.window:
            shorter = f"use --window {history} or less" if history >= 2 else "add earlier data"
            raise SettingsError(
                f"Too little history: the window needs {self.window} returns, and there are "
                f"{history} by {self.dates[max(bar, 0)]:%Y-%m-%d}. Either {shorter}, or {remedy}."
            )

    @cached_property
    def scheduled(self) -> list[int]:
        """The bars at whose close a decision is due. The last bar is never one."""
        first = self._first_decision()
        if self._given_bars is None or self.settings.rebalance == "never":
            later = schedule.scheduled(self.closes, self.settings.rebalance, first)
        else:
            later = self._given_bars[(self._given_bars > first) & (self._given_bars < self._last)]
        return [int(bar) for bar in (first, *later)]

    @cached_property
    def decisions(self) -> list[int]:
        """The scheduled bars whose trade falls inside the data."""
        bars = [bar for bar in self.scheduled if bar + max(self.lag, 1) < len(self.dates)]
        if not bars:
            raise SettingsError(
                "No trade falls between the first decision, on "
                f"{self.dates[self.scheduled[0]]:%Y-%m-%d}, and the last price, on "
                f"{self.dates[-1]:%Y-%m-%d}. Give an earlier --start, a later --end or a shorter "
                "--lag."
            )
        return bars

    def buys_once(self, bars: Sequence[int]) -> bool:
        """Say whether these decisions are those of a backtest that never rebalances."""
        return len(bars) == 1 and bars[0] < self._last

    @property
    def has_given_dates(self) -> bool:
        """Whether the rows of a table of weights set the dates of the decisions."""
        return self._given_bars is not None

    @property
    def _last(self) -> int:
        return len(self.dates) - 1

    @property
    def _given_bars(self) -> np.ndarray | None:
        """The bars at which a dated table of weights has a new row, if there is such a table."""
        weights = self.tables.get("weights")
        if weights is None or not weights.table.dated:
            return None
        if not len(weights.news):
            raise SettingsError(
                f"--weights begins after the last price, on {self.dates[-1]:%Y-%m-%d}. Give "
                "earlier rows, or later prices."
            )
        return weights.news

    def _first_decision(self) -> int:
        candidates = self._candidates()
        if self.settings.start is not None:
            first = int(self.closes.searchsorted(pd.Timestamp(self.settings.start))) - 1
            if self._given_bars is not None:
                first = max(first, int(self._given_bars[0]))
            if not self.waits:
                first = max(first, 0)
            self.require_history(first, self._later_start(first))
            return first
        for bar in candidates:
            if self._is_ready(bar):
                return int(bar)
        last = candidates[-1] if len(candidates) else self._last
        self.require_history(last, "give more data")
        if not self.waits or any(map(self._has_window, candidates)):
            needs = "is a member under --members and has" if "members" in self.tables else "has"
            raise SettingsError(
                f"There is no date on which every asset of --weights {needs} a price. Give a "
                "--start."
            )
        raise SettingsError(
            f"Too little history: the data holds no {self.settings.rebalance} period end with a "
            "full window before it and a bar after it. Rebalance more often, or give more data."
        )

    def _candidates(self) -> np.ndarray:
        """The bars at which a first decision could be made, were there history enough."""
        if self._given_bars is not None:
            return self._given_bars
        rebalance = self.settings.rebalance
        if not self.waits or isinstance(rebalance, int) or rebalance == "never":
            return np.arange(self._last)
        return schedule.scheduled(self.closes, rebalance, 0)

    def _is_ready(self, bar: int) -> bool:
        if self.waits and not self._has_window(bar):
            return False
        if self.settings.impact and bar < LEAST_RETURNS and self._given_bars is None:
            return False
        offered = self.universe.assets[self.universe.today(bar).columns]
        wanted = self.given_weights(bar)
        if wanted is None or self._given_bars is not None:
            return len(offered) > 0
        return bool(wanted.index.isin(offered).all())

    def _has_window(self, bar: int) -> bool:
        return bar >= self.window and self.universe.history(bar) >= self.window

    def _later_start(self, first: int) -> str:
        """The remedy for a first decision that has too little history."""
        if not self.waits:
            return "give a later --start"
        later = range(max(first, self.window), len(self.dates) - 1)
        ready = next(filter(self._has_window, later), None)
        if ready is None:
            return "add data"
        return f"give a --start of {self.dates[ready + 1]:%Y-%m-%d} or later"

    def given_weights(self, bar: int) -> pd.Series | None:
        row = self.tables["weights"].row(bar) if "weights" in self.tables else None
        return None if row is None else row[row != 0]

    def holding_period(self, bar: int) -> float:
        """Return the number of bars that a decision at this bar is expected to be held for.

        Where the dates are given, the next gap is not known, and is taken to be a usual one.
        """
        if self._given_bars is not None:
            gaps = np.diff(self._given_bars[self._given_bars <= bar])
            if len(gaps):
                return float(statistics.median_high(gaps[-RECENT_GAPS:]))
        return schedule.holding_period(self.settings.rebalance, self.bars_a_year(bar))

    def cash_rate(self, bar: int) -> float:
        """What cash is expected to earn over a whole bar after this one. It is 0 if unknown."""
        rate = float(self.known_rates[bar])
        return 0.0 if math.isnan(rate) else rate

    @cached_property
    def known_rates(self) -> np.ndarray:
        """The interest for a whole bar at the last rate known at each close, or NaN before any."""
        return known_rates(self.settings.risk_free, self.dates, self.whole_bars, self._paces)

    def bars_a_year(self, bar: int) -> float:
        """Return the number of bars in a year, as a decision at this bar knows it."""
        return float(self._paces[bar])

    @cached_property
    def _paces(self) -> np.ndarray:
        return paces(self.market, self.dates, self.window, self.settings.start)

    @cached_property
    def benchmark_returns(self) -> pd.Series | None:
        level = self.settings.benchmark
        if level is None:
            return None
        return pd.Series(
            level.reindex(self.dates).pct_change().to_numpy(), self.dates, name=level.name
        )


def bars_until(market: Market, end: date | None) -> int:
    """Count the bars that have closed by the end date, and any that bears it as its label."""
    if not end:
        return len(market.prices)
    day = pd.Timestamp(end)
    return int(((market.closing_times <= day) | (market.prices.index == day)).sum())


def _universe(market: Market, settings: Settings, delist_after: int) -> Universe:
    closes = market.closing_times
    count = bars_until(market, settings.end)
    if not count:
        raise SettingsError(
            f"--end {settings.end} is before the first price, on {closes[0]:%Y-%m-%d}. Give a "
            "later date."
        )
    prices = market.prices.iloc[:count]
    return Universe(prices, delist_after, market.stale, settings.members, closes[:count])
