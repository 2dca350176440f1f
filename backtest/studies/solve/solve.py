"""Today's decision, made as a backtest would make it."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from functools import partial
from pathlib import Path
from typing import Unpack

import numpy as np
import pandas as pd

from backtest.accounts import Holdings, amended, choices_of, holdings_in
from backtest.engine.account.decision import Decision
from backtest.engine.account.manager import decide, risk_target_of
from backtest.engine.account.orders import Order
from backtest.engine.account.portfolio import Portfolio
from backtest.engine.account.risk_target import MISSED, RiskTarget
from backtest.engine.audit import idle_risk_target, obstacle, reported_by_models
from backtest.engine.batches import as_proposal
from backtest.engine.entrant import Entrant
from backtest.engine.inputs import Inputs
from backtest.engine.plan import Plan
from backtest.engine.rates import last_rate_date
from backtest.errors import SettingsError
from backtest.notices import Kind, Notice, about, as_text
from backtest.options.signatures import with_options
from backtest.results.advice import Advice, Workings
from backtest.storage import folders
from backtest.studies.keywords import SolveOptions
from backtest.studies.setup.coverage import coverage, weak_forecasts
from backtest.studies.setup.preflight import Checked, preflight
from backtest.studies.setup.study import Prices, Study
from backtest.studies.setup.unused import unused_benchmark_in_solve
from backtest.studies.solve.history import History, past_plan
from backtest.studies.solve.orders import Account
from data_loaders import Market
from data_loaders.currencies.codes import as_code
from data_loaders.errors import listing
from strategies import Strategy
from strategies.errors import MandateError
from strategies.models.few_holdings import TIMED_OUT

FRESH_DAYS = 5  # a weekend between two holidays, and the day that has not closed


@with_options
def solve(
    prices: Prices = None, strategy: Strategy | str | None = None, **options: Unpack[SolveOptions]
) -> Advice:
    """Decide on the window that ends at ``end``, or at the last bar, as a backtest would.

    Args:
        prices: Adjusted prices by date, with a column per asset and NaN where there is no quote; or
            a `Market`, or files of prices. Without them, the data comes from ``returns``,
            ``tickers`` or ``universe``, or else is the bundled example.
        strategy: A strategy, or its name. The default is ``wdro_box``.

    Returns:
        The target weights and their forecast risk. With ``holdings``, it also has the orders.

    >>> import backtest, data_loaders
    >>> prices = data_loaders.example(["KO", "XOM"])
    >>> advice = solve(prices, "equal_weight", holdings=backtest.Holdings(cash=1000))
    >>> advice.orders["shares"].to_dict()
    {'KO': 7, 'XOM': 5}
    """
    return carry_out(Study.of("solve", options, prices=prices, strategy=strategy))


def carry_out(study: Study) -> Advice:
    own = study.own
    if len(study.strategies) > 1:
        raise SettingsError("solve takes one --strategy. To set several side by side, use sweep.")
    if own.worst_case:
        folders.require_free(Path(own.worst_case).expanduser())
    if own.orders and own.holdings is None and own.cash is None:
        raise SettingsError(
            "--orders needs --holdings or --cash, the account that the orders are for."
        )
    if own.orders:
        folders.require_new(Path(own.orders).expanduser())
    advice = _advice(study, _holdings(study))
    if own.worst_case:
        advice.save_worst_case(own.worst_case, figures=study.execution.figures)
    if own.orders:
        advice.save_orders(own.orders)
    return advice


def _holdings(study: Study) -> Holdings | None:
    own = study.own
    given = own.holdings
    choices = choices_of(own.holdings_columns, own.cash, own.ignore)
    if isinstance(given, str):
        prices = study.options.get("prices")
        own_currency = prices.currency if isinstance(prices, Market) else None
        if currency := study.options.get("currency", own_currency):
            choices = replace(choices, currency=as_code(currency, "--currency"))
        return holdings_in(given, study.reading, choices)
    if not isinstance(given, Holdings | None):
        raise SettingsError(
            "holdings must be a file, or Holdings(shares=..., cash=...), "
            f"not {type(given).__name__}."
        )
    if choices.columns:
        raise SettingsError("--holdings-columns needs a file to read. Give it with --holdings.")
    if given is None and choices.ignore:
        raise SettingsError("--ignore leaves assets out of the holdings. Give --holdings too.")
    return None if given is None and own.cash is None else amended(given, choices)


def _advice(study: Study, holdings: Holdings | None) -> Advice:
    plan = study.plan()
    today = len(plan.dates) - 1
    plan.require_history(today, "give a later --end")
    entrant = Entrant.of(study.strategies[0], study.terms)
    strategy, cautions = _preflight(plan, entrant, study.data.narrowed)
    entrant = replace(entrant, strategy=strategy)
    history = History(plan, entrant)
    plan = entrant.view_of(plan)
    has_target = plan.settings.risk_target is not None

    offered = plan.offered(today)
    choices = choices_of(None, None, study.own.ignore)
    account = (
        None
        if holdings is None
        else Account(
            holdings, plan, strategy, choices, study.data.converter, study.data.may_leave_out
        )
    )
    if account is None:
        portfolio = Portfolio.in_cash(offered)
    else:
        portfolio = account.portfolio(offered, plan.leaving(today))
        if has_target:
            portfolio = replace(portfolio, kept_back=history.share_kept_back * portfolio.equity)

    known = None if account is None else portfolio
    inputs = Inputs.at(plan, today, known, nearest=True, reader=strategy)
    answer = inputs.answer_by(strategy)
    allocation = answer.allocation
    risk_target = None
    if has_target:
        risk_target = risk_target_of(plan, history.forecaster, history.next_bar_forecaster)
    proposal = as_proposal(answer)
    decision, compliance = decide(entrant, plan, today, portfolio, proposal, risk_target)

    notices = [*study.notices, *plan.market.warnings, *coverage(plan, [today]), *cautions]
    notices += weak_forecasts(plan, entrant, [today])
    notices += unused_benchmark_in_solve(study.options, strategy)
    notices += _stale_rate(plan)
    if account is None and strategy.needs_held:
        message = "With no --holdings there is no turnover to cap or to charge for."
        notices.append(Notice(Kind.NO_EFFECT, message))
    if account is None and plan.settings.needs_volumes:
        message = "With no --holdings or --cash there are no orders for the volumes to bear on."
        notices.append(Notice(Kind.NO_EFFECT, message))
    notices += reported_by_models(strategy.label, proposal)
    notices += _about_decision(decision, plan)
    orders = None
    cash = None
    expected = decision.account
    if account is not None:
        if not decision.hold:
            expected = Order(decision, compliance).expected_weights(plan.caps_at(today))
        orders, cash = account.orders(decision, compliance, study.own.lot)
        notices += account.notices
        notices += _old_prices(plan)
    if risk_target is not None:
        notices += _about_risk_target(decision, expected, plan, risk_target, strategy.label)
    if risk_target is not None and history.failure:
        message = (
            f"The forecast that the risk target uses is not calibrated, since {history.failure}"
        )
        notices.append(Notice(Kind.RISK_TARGET, message))

    allowed = replace(
        allocation,
        weights=decision.scale * allocation.weights,
        objective=decision.objective,
        expected_return=decision.expected_return,
    )
    workings = Workings(
        source=plan.market.source,
        bar=plan.market.bar,
        assets=plan.universe.assets,
        context=inputs.context,
        decision=decision,
        expected=pd.Series(expected, plan.universe.assets),
        risk=partial(history.forecast, expected),
        holdings=None if account is None else account.holdings,
        valued=None if account is None else account.table(),
        currency=plan.market.currency,
        balances=None if account is None else account.balances,
    )
    warnings = as_text(notices)
    return Advice(strategy, inputs.returns, allowed, warnings, inputs.held, orders, cash, workings)


def _preflight(plan: Plan, entrant: Entrant, narrowed: bool) -> Checked:
    """Check the strategy before today's decision.

    As in a run, limits that cannot be met today are refused only if they never could be.
    """
    today = len(plan.dates) - 1
    try:
        return preflight(plan, entrant, [today], narrowed)
    except MandateError as refusal:
        try:
            earlier = past_plan(plan, entrant.terms.relative).scheduled
        except SettingsError:
            raise refusal from None
    return preflight(plan, entrant, [*earlier, today], narrowed)


def _stale_rate(plan: Plan) -> list[Notice]:
    """Warn if neither of the last two bars has a rate. The last one may be unfinished."""
    last = last_rate_date(plan.settings.risk_free, plan.dates)
    if last is not None and last in plan.dates[-2:]:
        return []
    used = "0" if last is None else f"that of {last:%Y-%m-%d}"
    message = f"--risk-free has no rate for today, so {used} is used. Give a series that covers it."
    return [Notice(Kind.DOUBTFUL_SETTING, message)]


def _old_prices(plan: Plan) -> list[Notice]:
    """Warn of orders at old prices, unless the user chose the date to decide on."""
    last = plan.closes[-1].date()
    age = (date.today() - last).days
    if plan.settings.end is not None or age <= FRESH_DAYS:
        return []
    message = (
        f"The orders are sized at the prices of {last}, which are {age:,} days old. Update the "
        f"prices before you send them. To decide as of that day, give --end {last}."
    )
    return [Notice(Kind.PRICES, message)]


def _about_decision(decision: Decision, plan: Plan) -> Iterator[Notice]:
    universe = plan.universe
    left_out = universe.assets[~decision.portfolio.offered & universe.member[-1]]
    if len(left_out):
        yield Notice(
            Kind.NOT_INVESTABLE,
            f"Not investable, with too little history or no recent price: {listing(left_out, 6)}.",
        )
    if decision.proposal.status == "fallback":
        yield Notice(Kind.FALLBACK, f"The decision needed a fallback: {decision.proposal.note}.")
    elif TIMED_OUT in decision.proposal.note:
        message = f"In this decision {decision.proposal.note}. To prove it, raise --time-limit."
        yield Notice(Kind.UNPROVEN, message)
    if decision.note:
        kind = Kind.NO_TRADE if decision.hold else Kind.RISK_TARGET
        message = f"{decision.note[0].upper()}{decision.note[1:]}."
        if decision.hold:
            message += (
                " The forecast is of the holdings. The objective and any worst case are of the "
                "weights that the strategy would have gone to."
            )
        yield Notice(kind, message)
    is_held = decision.account != 0
    today = len(plan.dates) - 1
    is_new = ~universe.seasoned(today, min(plan.window, today)) & universe.alive[-1]
    is_silent = ~is_new & (universe.quoted[-plan.window :].mean(axis=0) < 0.5)
    if (is_held & is_new).any():
        yield Notice(
            Kind.SHORT_HISTORY,
            f"{listing(universe.assets[is_held & is_new], 6)} had no price for part of the window. "
            "The forecast takes it to have moved with the market then, at its own volatility.",
        )
    if (is_held & is_silent).any():
        yield Notice(
            Kind.SHORT_HISTORY,
            f"{listing(universe.assets[is_held & is_silent], 6)} had no price on most bars of the "
            "window, so the forecast may understate its risk.",
        )


def _about_risk_target(
    decision: Decision, expected: np.ndarray, plan: Plan, risk_target: RiskTarget, label: str
) -> Iterator[Notice]:
    """Yield the warnings about the risk target, for the weights that the orders will reach."""
    forecast = risk_target.forecaster.cvar(expected)
    idle = idle_risk_target(plan, risk_target.forecaster.cvar(decision.account))
    if idle:
        yield about(label, Kind.DOUBTFUL_SETTING, idle)
    if forecast > MISSED * risk_target.ceiling:
        is_capped = not np.array_equal(expected, decision.account)
        yield Notice(
            Kind.RISK_TARGET,
            f"The forecast CVaR stays at {forecast:.3%}, above the risk target, because of "
            f"{obstacle(decision, risk_target.ceiling, is_capped)}.",
        )
