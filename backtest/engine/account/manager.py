"""One strategy's account through a backtest: its decisions, its forecasts and its rescalings."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd

from backtest.engine.account.book import Book
from backtest.engine.account.compliance import Compliance
from backtest.engine.account.decision import Decision, Hold, settled
from backtest.engine.account.orders import Order
from backtest.engine.account.portfolio import Portfolio
from backtest.engine.account.rescaling import Rescaler
from backtest.engine.account.risk_target import MISSED, RiskBand, RiskTarget
from backtest.engine.entrant import Entrant
from backtest.engine.forecasts.forecaster import Calibration, Forecaster, Tail, can_forecast
from backtest.engine.forecasts.holding_period import HoldingPeriodForecaster
from backtest.engine.forecasts.next_bar import NextBarForecaster
from backtest.engine.plan import Plan
from backtest.records import Forecast, Proposal

RECALIBRATE_AT = 1.01  # the next bar's record is read again once it has grown by this factor


def decide(
    entrant: Entrant,
    plan: Plan,
    bar: int,
    portfolio: Portfolio,
    proposal: Proposal,
    risk_target: RiskTarget | None,
) -> tuple[Decision, Compliance]:
    """The decision at a bar, and the limits that its trades must keep."""
    compliance = Compliance(entrant.limits, plan.universe.assets, portfolio)
    rate = plan.cash_rate(bar)
    unsettled = Decision(portfolio, proposal, entrant.terms, rate, is_given=entrant.is_given)
    return settled(unsettled, compliance, risk_target, plan.settings.band), compliance


def risk_target_of(plan: Plan, held: Forecaster, next_bar: Forecaster) -> RiskTarget | None:
    """The run's risk target, on the forecasts for the holding period and for the next bar."""
    ceiling = plan.settings.risk_target
    return None if ceiling is None else RiskTarget(ceiling, held, risk_band_of(plan, next_bar))


def risk_band_of(plan: Plan, next_bar: Forecaster) -> RiskBand | None:
    settings = plan.settings
    if settings.risk_target is None or settings.risk_band is None:
        return None
    return RiskBand(RiskTarget(settings.risk_target, next_bar), settings.risk_band)


class Record:
    """What a forecast took for the raw CVaR and the interest of each bar."""

    def __init__(self, bars: int) -> None:
        self.raw_cvar = np.zeros(bars)
        self.interest = np.zeros(bars)

    def calibration(self, book: Book, bar: int, alpha: float) -> Calibration:
        """Return the calibration on the losses up to this bar, which the book must have reached."""
        past = slice(book.first + 1, (bar if book.ruined is None else book.ruined) + 1)
        equity = np.append(book.capital, book.equity[past])
        returns = equity[1:] / equity[:-1] - 1
        return Calibration(alpha, returns - self.interest[past], self.raw_cvar[past])


class Standing(NamedTuple):
    """The last decision's forecaster, and its raw figures for the account at its present scale."""

    forecaster: Forecaster
    raw: Tail


class Manager:
    """Runs one strategy's account, taking its proposals in the order of their dates.

    Args:
        forecasting: Keep both kinds of forecast. Otherwise only those that the trades depend on.

    Attributes:
        forecasts: The forecasts for the holding period, by the bar of the decision.
        next_bar: The forecasts for one bar, by the bar that is forecast.
        capped: The bars of the decisions whose trades the caps on participation were to cut short.
        overruled: The bars of the decisions that the turnover band skipped, while an older order
            with other weights was waiting for a price.
        rescaled: The bars at which the risk band placed an order.
        hindered: The bars that closed above the risk band, beside a halted holding or capped trade.
        standing: The forecasts for the holding period and the risk band's revisions of them, by the
            first bar on which each stands.
    """

    def __init__(
        self, entrant: Entrant, plan: Plan, risk_free: pd.Series, forecasting: bool
    ) -> None:
        self.entrant = entrant
        self.plan = entrant.view_of(plan)
        self.book = Book(self.plan, risk_free)
        self.decisions: dict[int, Decision] = {}
        self.forecasts: dict[int, Forecast] = {}
        self.next_bar: dict[int, Forecast] = {}
        self.standing: dict[int, Forecast] = {}
        self.capped: set[int] = set()
        self.overruled: list[int] = []
        self.rescaled: list[int] = []
        self.hindered: list[int] = []
        self._standing: Standing | None = None
        self._forecasts_decisions = forecasting or plan.settings.risk_target is not None
        self._forecasts_bars = forecasting or plan.settings.risk_band is not None
        self._decision_record = Record(len(plan.dates))
        self._bar_record = Record(len(plan.dates))
        self._bar_calibration = Calibration.none(entrant.alpha)
        self._calibrated_on = 0
        self._unwatched = self.book.first
        self._rescaler: Rescaler | None = None

    def portfolio(self, bar: int) -> Portfolio:
        """The account when the decision at this bar is made."""
        self._watch_until(bar)
        return self.book.portfolio(bar)

    def place(self, bar: int, proposal: Proposal) -> None:
        portfolio = self.portfolio(bar)
        forecaster = None
        risk_target = None
        if self._forecasts_decisions and can_forecast(self.plan, bar):
            forecaster = self.forecaster(bar)
            risk_target = risk_target_of(self.plan, forecaster, self.next_bar_forecaster(bar))
        decision, compliance = decide(
            self.entrant, self.plan, bar, portfolio, proposal, risk_target
        )
        self.decisions[bar] = decision
        weights = decision.account
        if decision.hold is Hold.BAND and self.book.open is not None:
            still_to_trade = np.abs(self.book.open.decision.account - weights).sum()
            if still_to_trade >= self.plan.settings.band:
                self.overruled.append(bar)
        if not decision.hold:
            order = Order(decision, compliance)
            weights = order.expected_weights(self.plan.caps_at(bar))
            if not np.array_equal(weights, decision.account):
                self.capped.add(bar)
            self.book.place(bar, order)
            if self.plan.settings.risk_band is not None:
                self._rescaler = Rescaler(self.entrant, self.book, order, bar, self._rescaler)
        if forecaster is not None:
            raw = forecaster.raw(weights)
            interest = forecaster.interest(weights)
            self.forecasts[bar] = forecaster.corrected(raw, interest)
            self._stand(bar, Standing(forecaster, raw), interest)

    def close(self) -> None:
        """Run to the last bar."""
        self._watch_until(len(self.plan.dates) - 1)
        self.book.close()

    def forecaster(self, bar: int) -> HoldingPeriodForecaster:
        calibration = self._decision_record.calibration(self.book, bar, self.entrant.alpha)
        return HoldingPeriodForecaster(self.plan, bar, calibration)

    def next_bar_forecaster(self, bar: int) -> NextBarForecaster:
        """Return the forecaster of the bar after this one. The book must have reached this bar."""
        length = bar - self.book.first
        if self._forecasts_bars and length > RECALIBRATE_AT * self._calibrated_on:
            self._bar_calibration = self._bar_record.calibration(self.book, bar, self.entrant.alpha)
            self._calibrated_on = length
        return NextBarForecaster(self.plan, bar, self._bar_calibration)

    def _watch_until(self, stop: int) -> None:
        """At each earlier close: rescale if the band calls for it, and forecast the next bar."""
        if not self._forecasts_bars:
            return
        for bar in range(self._unwatched, stop):
            if not can_forecast(self.plan, bar):
                continue
            self.book.reach(bar)
            forecaster = self.next_bar_forecaster(bar)
            if bar not in self.decisions:
                self._rescale(bar, forecaster)
            weights = self.book.closing_weights(bar)
            raw = forecaster.raw(weights)
            interest = forecaster.interest(weights)
            self.next_bar[bar + 1] = forecaster.corrected(raw, interest)
            if self._is_hindered(bar, weights):
                self.hindered.append(bar)
            self._bar_record.raw_cvar[bar + 1] = raw.cvar
            self._bar_record.interest[bar + 1] = interest
        self._unwatched = max(stop, self._unwatched)

    def _is_hindered(self, bar: int, weights: np.ndarray) -> bool:
        ceiling = self.plan.settings.risk_target
        width = self.plan.settings.risk_band
        if ceiling is None or width is None:
            return False
        if self.next_bar[bar + 1].cvar * (1 - width) <= MISSED * ceiling:
            return False
        is_capped = any(each.bar == bar for each in self.book.shortfalls[-1:])
        is_stuck = ~self.plan.universe.trading(bar)
        if self.book.open is not None:
            is_stuck |= self.book.open.waiting
        return is_capped or bool(weights[is_stuck].any())

    def _rescale(self, bar: int, forecaster: Forecaster) -> None:
        band = risk_band_of(self.plan, forecaster)
        if band is None or self._rescaler is None:
            return
        order = self._rescaler.order(bar, band)
        if order is None:
            return
        weights = order.expected_weights(self.plan.caps_at(bar))
        self.book.place(bar, order)
        self.rescaled.append(bar)
        growth = self._rescaler.record(bar, order, weights)
        if self._standing is None:
            return
        decided, raw = self._standing
        raw = decided.raw(weights) if growth is None else Tail(growth * raw.var, growth * raw.cvar)
        self._stand(bar, Standing(decided, raw), forecaster.interest(weights))

    def _stand(self, bar: int, standing: Standing, interest: float) -> None:
        """Let a forecast for the holding period stand once this bar's order has been traded."""
        first = bar + self.plan.lag + 1
        self._standing = standing
        self.standing[first] = standing.forecaster.corrected(standing.raw, interest)
        self._decision_record.raw_cvar[first:] = standing.raw.cvar
        self._decision_record.interest[first:] = interest
