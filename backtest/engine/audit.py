"""What the user should be told about a backtest, once it has been simulated."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from itertools import pairwise
from statistics import median_high

import numpy as np
import pandas as pd

from backtest.engine.account.book import Book, Delay
from backtest.engine.account.compliance import TOLERANCE
from backtest.engine.account.decision import Decision, Hold
from backtest.engine.account.manager import Manager
from backtest.engine.account.risk_target import FAR_ABOVE, MISSED
from backtest.engine.plan import Plan
from backtest.notices import Kind, Notice, about
from backtest.records import Proposal, Track
from data_loaders.errors import counted, listing
from strategies.costs import MOST_IMPACT
from strategies.limits import Limits
from strategies.models.few_holdings import TIMED_OUT

Findings = Iterator[tuple[Kind, str]]


def audit(track: Track, manager: Manager) -> list[Notice]:
    findings = [
        *_setbacks(track, manager),
        *_trading(track, manager.book),
        *_undone(track, manager),
        *_large_trades(track, manager.plan),
        *_limits(manager),
        *_risk_target(manager),
        *_skipped_rows(manager),
        *_unfilled_rows(track, manager),
        *_overruled_skips(manager),
        *_unsold_leavers(manager),
        *_unseen_inputs(manager),
        *_doubts(manager),
        *_stopped_searches(track),
    ]
    return [about(track.label, kind, message) for kind, message in findings]


def never_investable(plan: Plan) -> Iterator[Notice]:
    offered = np.any([plan.offered(bar) for bar in plan.decisions], axis=0)
    never = ~offered & plan.universe.member[plan.decisions].any(axis=0)
    if never.any() and plan.waits:
        exception = " Only --weights may hold them." if "weights" in plan.tables else ""
        yield Notice(
            Kind.NOT_INVESTABLE,
            f"Never investable, since no decision had {plan.window} of their returns: "
            f"{listing(plan.universe.assets[never], 6)}.{exception}",
        )


def delayed_orders(plan: Plan, delays: Mapping[str, set[Delay]]) -> Iterator[Notice]:
    """Yield one warning for the orders that waited, given each strategy's by its label."""
    labels = [label for label, own in delays.items() if own]
    if not labels:
        return
    bars = {each.bar for own in delays.values() for each in own}
    columns = {each.column for own in delays.values() for each in own}
    subjects = labels if len(labels) < len(delays) else []
    whose = f" of {listing(subjects)}" if subjects else ""
    message = (
        f"On {counted(len(bars), 'date')} from {plan.dates[min(bars)]:%Y-%m-%d} on, orders{whose} "
        f"had to wait for a price in {listing(plan.universe.assets[sorted(columns)], 6)}. The "
        "usual cause is a market's holiday, or a halt."
    )
    yield Notice(Kind.DELAY, message, subjects)


def idle_risk_target(plan: Plan, forecast: float) -> str:
    """A warning for a target that is far above a usual forecast. Empty for any other."""
    ceiling = plan.settings.risk_target
    if ceiling is None or not 0 < FAR_ABOVE * forecast < ceiling:
        return ""
    return (
        f"the risk target of {ceiling:.2%} is far above the forecast CVaR of about {forecast:.2%}. "
        f"It is per bar, and the bars are {plan.market.bar}: it is not a figure for a year."
    )


def obstacle(decision: Decision, ceiling: float, is_capped: bool) -> str:
    """Say what kept a decision's forecast above the risk target.

    Args:
        is_capped: Whether the caps on participation cut its trades short.
    """
    applies = {
        "a negative rate on cash": -decision.cash_rate > ceiling,
        "holdings that could not be traded": decision.portfolio.stuck.any(),
        "max_participation": is_capped,
    }
    return " or ".join(cause for cause, is_so in applies.items() if is_so) or "its holdings"


def _setbacks(track: Track, manager: Manager) -> Findings:
    failed = [each for each in manager.decisions.values() if each.proposal.weights is None]
    kept = "and any holdings were kept"
    if not all(each.hold for each in failed):
        kept = "and made only the trades that --members or the risk target called for"
    outcomes = (
        ("failed", Kind.FAILURE, f"failed, {kept}"),
        ("fallback", Kind.FALLBACK, "needed a fallback"),
        ("unproven", Kind.UNPROVEN, "chose their assets by a search"),
    )
    for status, kind, outcome in outcomes:
        notes = track.diagnostics.loc[track.diagnostics["status"] == status, "note"]
        if len(notes):
            message = (
                f"{len(notes)} of {len(track.diagnostics)} decisions {outcome}. The first, on "
                f"{notes.index[0]:%Y-%m-%d}: {notes.iloc[0].rstrip('.')}."
            )
            yield kind, message


def _trading(track: Track, book: Book) -> Findings:
    universe = book.universe
    settings = book.plan.settings
    written_off = track.trades[track.trades["reason"] == "delisting"]
    if len(written_off):
        message = (
            f"after {settings.delist_after} bars without a price, "
            f"{listing(written_off['asset'].unique(), 6)} went to cash at the last price, with a "
            f"delisting return of {settings.delisting_return:.0%}."
        )
        yield Kind.DELISTING, message
    if book.ruined is not None:
        yield Kind.RUIN, _ruin(book, book.ruined)
    last_quotes = dict(zip(universe.assets, universe.dates[universe.last_quote[-1]], strict=True))
    back = [sale.asset for sale in written_off.itertuples() if last_quotes[sale.asset] > sale.date]
    if back:
        message = (
            f"{listing(dict.fromkeys(back), 6)} had a price again after being written off, so the "
            "move over the gap was never booked. If these were halts, raise --delist-after."
        )
        yield Kind.DELISTING, message


def _undone(track: Track, manager: Manager) -> Findings:
    undone = track.undone
    if undone is None or undone.empty:
        return
    sizes = undone["weight"].abs()
    by_date = sizes.groupby(undone["date"]).sum()
    most = sizes.groupby(undone["asset"]).sum().sort_values(ascending=False, kind="stable").index
    message = (
        f"max_participation cut its trades short on {counted(len(by_date), 'date')}, leaving "
        f"undone {by_date.mean():.1%} of the account on average and {by_date.max():.1%} at most, "
        f"mostly in {listing(most[:3])}. Its weights are targets that it did not always reach."
    )
    book = manager.book
    for each in book.shortfalls:
        caps = manager.plan.caps_at(manager.plan.sized_at(each.bar))
        blocked = too_small_to_open(manager.entrant.limits, each.values, caps, each.equity)
        if blocked:
            message += blocked
            break
    yield Kind.UNDONE, message


def too_small_to_open(
    limits: Limits, undone: np.ndarray, caps: np.ndarray | None, equity: float
) -> str:
    """A sentence to add if some trade that fell short has a cap below the least position."""
    least = limits.min_position
    if least is None or caps is None or not (caps[undone != 0] < least.size * equity).any():
        return ""
    return (
        f" No position is opened where the cap allows less than {least.name}. Lower min_position "
        "or the capital, or raise max_participation."
    )


def _large_trades(track: Track, plan: Plan) -> Findings:
    if not plan.settings.impact:
        return
    trades = track.trades[track.trades["reason"] == "rebalance"]
    bars = [plan.sized_at(bar) for bar in plan.dates.get_indexer(trades["date"])]
    volumes = plan.liquidity.volume[bars, plan.universe.assets.get_indexer(trades["asset"])]
    message = large_trades(trades["value"].set_axis(trades["asset"]), volumes)
    if message:
        yield Kind.LARGE_TRADE, message


def large_trades(values: pd.Series, volumes: np.ndarray) -> str:
    """A warning for trades, by asset, that exceed their assets' volumes. Empty if none does."""
    multiples = values.abs()[volumes > 0] / volumes[volumes > 0]
    large = multiples[multiples > 1 + 1e-9]
    if large.empty:
        return ""
    return (
        f"{counted(len(large), 'trade')} exceeded the asset's usual volume for a whole bar, by up "
        f"to {large.max():.3g} times in {large.idxmax()}. The impact of such a trade is a guess, "
        f"and is held to {MOST_IMPACT:.0%} of its value. Give --max-participation."
    )


def _ruin(book: Book, bar: int) -> str:
    message = (
        f"the equity was gone on {book.universe.dates[bar]:%Y-%m-%d}, so the account was closed. "
        "That bar's return is -100% and all later ones are 0, which flatters every figure but the "
        "growth."
    )
    debt = -book.equity[bar] / book.equity[bar - 1]
    if debt > 1e-9:
        message += f" It left a debt of {debt:.1%} of its last equity."
    return message


def _limits(manager: Manager) -> Findings:
    dates = manager.plan.dates
    breaches = manager.book.breaches
    for name in dict.fromkeys(breach.limit for breach in breaches):
        own = [breach for breach in breaches if breach.limit == name]
        worst = manager.entrant.limits.in_words(name, max(each.excess for each in own))
        message = (
            f"{name} was breached, beyond drift, after {counted(len(own), 'trade')} from "
            f"{dates[own[0].bar]:%Y-%m-%d} on, by at most {worst}."
        )
        if _was_scaled(manager):
            message += " The risk target comes before other limits."
        yield Kind.BREACH, message
    stuck = [bar for bar, each in manager.decisions.items() if each.hold is Hold.NO_BUDGET]
    if stuck:
        when = f"at {counted(len(stuck), 'decision')} from {dates[stuck[0]]:%Y-%m-%d} on"
        yield Kind.NO_TRADE, f"{when}, {Hold.NO_BUDGET.value}."


def _risk_target(manager: Manager) -> Findings:
    plan = manager.plan
    ceiling = plan.settings.risk_target
    if ceiling is None:
        return
    forecasts = {bar: forecast.cvar for bar, forecast in manager.forecasts.items()}
    if len(forecasts) < len(manager.decisions):
        applied = list(forecasts)
        if plan.settings.risk_band is not None:
            applied += [bar - 1 for bar in manager.next_bar]
        until = f" until {plan.dates[min(applied)]:%Y-%m-%d}" if applied else ""
        message = (
            f"its first {counted(len(manager.decisions) - len(forecasts), 'decision')} had too "
            f"little history for a forecast, so the risk target was not applied{until}. Give a "
            "later --start."
        )
        yield Kind.RISK_TARGET, message
    idle = idle_risk_target(plan, float(np.median(list(forecasts.values()) or [0])))
    if idle and not manager.rescaled:
        yield Kind.DOUBTFUL_SETTING, idle
    if _was_scaled(manager) and manager.entrant.limits.min_return:
        message = "min_return holds for its weights before the risk target scales them down."
        yield Kind.RISK_TARGET, message
    by_cause: dict[str, list[int]] = {}
    for bar, forecast in forecasts.items():
        if forecast > MISSED * ceiling:
            cause = obstacle(manager.decisions[bar], ceiling, bar in manager.capped)
            by_cause.setdefault(cause, []).append(bar)
    for cause, missed in by_cause.items():
        message = (
            f"{cause} kept the forecast CVaR above the risk target at "
            f"{counted(len(missed), 'decision')}, from {plan.dates[missed[0]]:%Y-%m-%d} on."
        )
        yield Kind.RISK_TARGET, message
    if manager.hindered:
        first = plan.dates[manager.hindered[0]]
        message = (
            f"the next bar's forecast CVaR was above the risk band at "
            f"{counted(len(manager.hindered), 'close')} with a halted holding or a capped trade, "
            f"or an order that waited out a holiday, from {first:%Y-%m-%d} on."
        )
        yield Kind.RISK_TARGET, message


def _was_scaled(manager: Manager) -> bool:
    return any(each.scale < 1 and not each.hold for each in manager.decisions.values())


def _skipped_rows(manager: Manager) -> Findings:
    """Yield a warning that names the rows of given weights that the turnover band skipped."""
    if not manager.entrant.is_given or not manager.plan.has_given_dates:
        return
    skipped = [bar for bar, each in manager.decisions.items() if each.hold is Hold.BAND]
    if skipped:
        message = (
            f"--band skipped {counted(len(skipped), 'row')} of --weights, for too little turnover: "
            f"{_row_dates(manager.plan, skipped)}. Such a row is never traded."
        )
        yield Kind.NO_TRADE, message


def _unfilled_rows(track: Track, manager: Manager) -> Findings:
    """Yield a warning that names the rows of given weights that waited for a price in vain."""
    plan = manager.plan
    if not manager.entrant.is_given or not plan.has_given_dates:
        return
    trades = track.trades[track.trades["reason"] != "delisting"]
    traded = plan.dates.isin(trades["date"])
    ordered = [bar for bar, each in manager.decisions.items() if not each.hold]
    unfilled = []
    for bar, following in pairwise([*ordered, len(plan.dates)]):
        decision = manager.decisions[bar]
        due = bar + plan.lag
        to_trade = np.abs(decision.account - decision.portfolio.weights) > TOLERANCE
        had_to_wait = (to_trade & ~plan.universe.quoted[due]).any()
        if had_to_wait and not traded[due : following + plan.lag].any():
            unfilled.append(bar)
    if unfilled:
        message = (
            f"{counted(len(unfilled), 'row')} of --weights waited for a price until a newer row, a "
            f"write-off or the end of the run: {_row_dates(plan, unfilled)}. Such a row is never "
            "traded."
        )
        yield Kind.NO_TRADE, message


def _overruled_skips(manager: Manager) -> Findings:
    """Yield a warning for the skipped decisions whose holdings an older order may have changed."""
    if manager.overruled:
        dates = manager.plan.dates[manager.overruled].strftime("%Y-%m-%d")
        message = (
            f"--band skipped {counted(len(dates), 'decision')} ({listing(dates, 3)}) while an "
            "older order was waiting for a price. That order stood, so the account may not have "
            "kept the weights that are shown there."
        )
        yield Kind.NO_TRADE, message


def _row_dates(plan: Plan, bars: list[int]) -> str:
    """List the dates of the rows of given weights that are decided at these bars."""
    weights = plan.tables["weights"]
    rows = weights.table.values.index[weights.rows_known[bars] - 1]
    return listing(rows.strftime("%Y-%m-%d"), 3)


def _unsold_leavers(manager: Manager) -> Findings:
    """Yield a warning for holdings that left the index when no rebalance was to follow.

    One that left within the run's usual gap between decisions of the end is only waiting its turn.
    """
    plan = manager.plan
    universe = plan.universe
    last = max(manager.decisions)
    gaps = np.diff(plan.decisions)
    usual_gap = int(median_high(gaps)) if len(gaps) else 0
    overdue = slice(last, len(plan.dates) - usual_gap)
    has_left = (universe.quoted[overdue] & ~universe.member[overdue]).any(axis=0)
    unsold = universe.assets[has_left & (manager.decisions[last].account != 0)]
    if len(unsold):
        message = (
            f"it kept {listing(unsold, 6)} outside --members, since a leaver is sold at a "
            f"rebalance and there was none after {plan.dates[last]:%Y-%m-%d}."
        )
        yield Kind.TABLE, message


def reported_by_models(label: str, proposal: Proposal) -> list[Notice]:
    """The warnings of what the models reported during a decision that stands alone."""
    cautions = [about(label, Kind.NO_EFFECT, each) for each in proposal.cautions]
    return cautions + [about(label, Kind.CERTIFICATE, each) for each in proposal.doubts]


def _unseen_inputs(manager: Manager) -> Findings:
    """Yield each input that a built-in model inside a plug-in lacked at some decision."""
    proposals = [decision.proposal for decision in manager.decisions.values()]
    for caution in dict.fromkeys(each for proposal in proposals for each in proposal.cautions):
        yield Kind.NO_EFFECT, caution


def _stopped_searches(track: Track) -> Findings:
    """Yield a warning if any exact search for few holdings ran out of time."""
    stopped = track.diagnostics["note"].str.contains(TIMED_OUT, regex=False)
    if stopped.any():
        message = (
            f"at {stopped.sum()} of {len(stopped)} decisions {TIMED_OUT}, so the results depend "
            "on the machine's speed. Each one's note in the diagnostics gives its bound. To prove "
            "more choices, raise --time-limit."
        )
        yield Kind.UNPROVEN, message


def _doubts(manager: Manager) -> Findings:
    """Yield each reason to distrust the certificates, with how often it arose."""
    bars: dict[str, list[int]] = {}
    for bar, decision in manager.decisions.items():
        for doubt in decision.proposal.doubts:
            bars.setdefault(doubt, []).append(bar)
    for doubt, own in bars.items():
        first = manager.plan.dates[own[0]]
        when = f"at {len(own)} of {len(manager.decisions)} decisions, from {first:%Y-%m-%d} on"
        yield Kind.CERTIFICATE, f"{when}, {doubt}"
