"""Today's decision, made as a backtest would make it."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Unpack

import numpy as np
import pandas as pd

from backtest.accounts import Holdings, read_holdings
from backtest.engine.account.compliance import compliance_of
from backtest.engine.account.rebalancing import MISSED, Standing, Target, target_of
from backtest.engine.plan import Plan
from backtest.errors import SettingsError
from backtest.results.advice import Advice, Today
from backtest.storage import folders
from backtest.studies.keywords import SolveOptions
from backtest.studies.setup.preflight import prepared
from backtest.studies.setup.study import Prices, Study
from backtest.studies.solve.orders import Account
from backtest.studies.solve.risk import Risk
from data_loaders.errors import listing
from strategies import Allocation, MeanCVaR, Strategy
from strategies.contract.checks import checked_allocate
from strategies.mandates.strategy import limits_of
from strategies.models.optimiser import is_relative


def solve(
    prices: Prices = None, strategy: Strategy | str | None = None, **options: Unpack[SolveOptions]
) -> Advice:
    """Decide on the window that ends at ``end``, or at the last bar, as a backtest would.

    Args:
        options: As for `run`. With ``holdings``, the advice includes the orders, in multiples of
            ``lot`` shares. ``start`` is where the record that calibrates its forecast begins.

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
    if own.orders and own.holdings is None:
        raise SettingsError("--orders needs --holdings, the account that the orders are for.")
    if own.orders:
        folders.require_new(Path(own.orders).expanduser())
    advice = _advice(study, _holdings(study))
    if own.worst_case:
        advice.save_worst_case(own.worst_case)
    if own.orders:
        advice.save_orders(own.orders)
    return advice


def _holdings(study: Study) -> Holdings | None:
    given = study.own.holdings
    if isinstance(given, str):
        return read_holdings(given, study.reading)
    if not isinstance(given, Holdings | None):
        raise SettingsError(
            "holdings must be a file, or Holdings(shares=..., cash=...), "
            f"not {type(given).__name__}."
        )
    return given


def _advice(study: Study, holdings: Holdings | None) -> Advice:
    plan = Plan(*study.data.on())
    assets, bar = plan.universe.assets, len(plan.dates) - 1
    plan.require_history(bar, "give a later --end")
    strategy, cautions = prepared(plan, study.strategies[0], [bar], study.data.narrowed)
    returns = plan.universe.returns(plan.span(bar))
    offered = assets.isin(returns.columns)
    warnings = [*study.warnings, *plan.market.warnings, *cautions]
    if not offered.all():
        warnings.append(
            "Not investable, with too little history or no recent price: "
            f"{listing(assets[~offered], 6)}."
        )
    if holdings is None:
        account, standing, held = None, Standing(np.zeros(len(assets)), 1.0, offered), None
        if strategy.needs_held:
            warnings.append("With no --holdings there is no turnover to cap or to charge for.")
    else:
        account = Account(holdings, plan, strategy)
        standing = account.standing(offered)
        if plan.settings.risk_target is not None and (mandate := limits_of(strategy)):
            standing = standing.with_cash_reserved(mandate.net)
        held = pd.Series(standing.held, returns.columns)

    context = plan.context(strategy, returns.index)
    context = replace(
        context, frozen=standing.frozen(assets), started=standing.started, nearest=True
    )
    allocation = checked_allocate(strategy, returns, held, context)
    if allocation.status == "fallback":
        warnings.append(f"The decision needed a fallback: {allocation.note}.")

    risk, limits = Risk(plan, strategy), compliance_of(strategy, assets, offered)
    forecaster = None if (limit := plan.settings.risk_target) is None else risk.forecaster
    target = target_of(standing, allocation.weights.to_numpy(), plan.settings, limits, forecaster)
    if target.note:
        warnings.append(f"{target.note[0].upper()}{target.note[1:]}.")
    if forecaster and limit and (forecast := forecaster.cvar(target.account)) > MISSED * limit:
        warnings.append(
            f"Holdings that cannot be traded keep the forecast CVaR at {forecast:.3%}, above the "
            "risk target."
        )
    allocation = _scaled(allocation, target, strategy)
    orders = cash = None
    if account is not None:
        orders, cash = account.orders(standing, target, study.own.lot, limits)
        warnings += account.warnings
    outlook, weights = partial(risk.of, target.account), pd.Series(target.account, assets)
    today = Today(plan.market.bar, context, weights, outlook, holdings, account and account.table())
    return Advice(strategy, returns, allocation, tuple(warnings), held, orders, cash, today)


def _scaled(allocation: Allocation, target: Target, strategy: Strategy) -> Allocation:
    """With the weights that the risk target allows, and what the model says of those."""
    relative, objective = is_relative(strategy), allocation.objective
    if isinstance(strategy, MeanCVaR):
        objective = target.promise(objective, relative)
    mean = target.promise(allocation.expected_return, relative)
    weights = target.scale * allocation.weights
    return replace(allocation, weights=weights, objective=objective, expected_return=mean)
