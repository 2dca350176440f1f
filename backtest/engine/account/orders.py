"""An order on its way to being filled: how far it may go, and whether it kept to its limits."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from backtest.engine.account.compliance import TOLERANCE, Compliance
from backtest.engine.account.decision import Decision
from backtest.engine.account.sizing import Positions, funded, hedged, rebalanced
from strategies.costs import Costs


class Step(NamedTuple):
    """Where an order takes the account on one bar, and whether its limits cut that short.

    Attributes:
        undone: The money by which the caps on participation left each holding short of its aim,
            or if negative above it. None if no cap was reached.
    """

    after: Positions
    in_part: bool
    undone: np.ndarray | None = None


class Order:
    """A decision's trades. They may be spread over several bars, if some assets have no price.

    While no limit is in its way, an order shares out the budget as it then stands. Once one is, it
    aims at the weights of the whole account that its decision checked against the limits.

    Beside a halted holding, the budget may become another share of the account before the trade.
    Given weights therefore aim at the whole account, unless they take all the money that there is.
    Once that holding is written off they always do, and so does an order under a risk target.

    Attributes:
        meets_limit: Whether its decision already stood at a limit.
        waiting: The assets that it has yet to trade.
        active: The assets that it may still trade.
        drift: How far prices have moved the account's weights since the decision.
        traded: The turnover so far that counts toward the cap.
        last_traded: The last bar on which it brought the account toward its targets.
    """

    def __init__(self, decision: Decision, compliance: Compliance) -> None:
        self.decision = decision
        self.compliance = compliance
        self.tradable = decision.portfolio.tradable
        self.waiting = self.tradable.copy()
        self.active = self.tradable.copy()
        self.drift = 0.0
        self.traded = 0.0
        self.last_traded: int | None = None
        self.budget_weights = np.zeros(len(self.tradable))
        self.budget_weights[decision.portfolio.offered] = decision.target
        self._account_weights = np.where(self.tradable, decision.account, 0)
        takes_all = decision.target.sum() > 1 - TOLERANCE and decision.target.min() >= 0
        self._aims_at_account = (
            decision.is_given and decision.portfolio.stuck.any() and not takes_all
        )

        limits = compliance.limits
        room = min(
            compliance.room(decision.account),
            compliance.turnover_room(decision.portfolio.weights, decision.account),
        )
        self.meets_limit = room < TOLERANCE or limits.signed or limits.net < 1

    def cancel(self, assets: np.ndarray) -> None:
        """Cancel the trades in these assets. The money that was meant for them stays in cash."""
        self.budget_weights[assets] = 0
        self._account_weights[assets] = 0
        self.active[assets] = False
        decision = self.decision
        if (decision.is_given or decision.targets_risk) and decision.portfolio.stuck[assets].any():
            self._aims_at_account = True

    def step(
        self, before: Positions, movable: np.ndarray, costs: Costs | None, caps: np.ndarray | None
    ) -> Step:
        """Trade the ``movable`` assets as far as the limits allow. Nothing is recorded.

        Args:
            caps: The most money that may be traded in each asset.
        """
        whole = self._within_limits(before, movable, costs, caps)
        wanted = whole.after.values - before.values
        if caps is None or (np.abs(wanted) <= caps).all():
            return whole
        planned_cash = whole.after.cash
        trades = hedged(before, np.clip(wanted, -caps, caps), planned_cash)
        after = funded(before, trades, costs, planned_cash)
        if self.compliance.limits.restrict_trades and whole.after.equity > 0:
            trades = self._allowed(before, after.values - before.values, whole.after)
            after = funded(before, trades, costs, planned_cash)
        return Step(after, in_part=True, undone=whole.after.values - after.values)

    def kept_back(self, before: Positions, step: Step, tradable: np.ndarray) -> float:
        """The money that the risk target keeps out of the market after a step.

        One that the caps cut short has moved the scale only part of the way.
        """
        after = step.after
        scale = self.decision.scale
        if step.undone is not None:
            start = np.abs(before.values).sum()
            planned = np.abs(after.values + step.undone).sum() - start
            done = np.clip((np.abs(after.values).sum() - start) / planned, 0, 1) if planned else 1
            scale += (1 - done) * (self.decision.portfolio.scale - scale)
        return (1 - scale) * (after.cash + after.values[tradable].sum())

    def expected_weights(self, caps: np.ndarray | None) -> np.ndarray:
        """Where the account would be if it were traded at once, at no cost."""
        if caps is None:
            return self.decision.account
        portfolio = self.decision.portfolio
        step = self.step(Positions(portfolio.values, portfolio.cash), self.tradable, None, caps)
        return (
            self.decision.account if step.undone is None else step.after.values / portfolio.equity
        )

    def _within_limits(
        self, before: Positions, movable: np.ndarray, costs: Costs | None, caps: np.ndarray | None
    ) -> Step:
        """Return the step that the limits allow, before the caps on participation cut it.

        The caps only tell what the trade will cost.
        """
        weights = before.values / before.equity
        if not self.meets_limit and self._is_unhindered(before, movable):
            return Step(self._unlimited(before, movable, costs, caps), in_part=False)

        aim = np.where(self.tradable, self._account_weights, weights)
        is_blocked = bool((aim != weights)[~movable].any())
        in_part = is_blocked or not self.meets_limit
        if in_part:
            reference = aim if self.meets_limit else self.decision.account
            aim = self.compliance.part_way(weights, np.where(movable, aim - weights, 0), reference)
        size = self.compliance.counted(weights, aim)
        if size > self._turnover_left + TOLERANCE:
            part = weights + self._turnover_left / size * (aim - weights)
            aim = np.where(self.decision.portfolio.leaving, aim, part)
            if self.compliance.limits.positions:  # a part of each sale closes no position
                aim = self.compliance.part_way(weights, aim - weights, self.decision.account)
            in_part = True
        after = rebalanced(before, aim, costs, movable, set_aside=np.zeros_like(movable), caps=caps)
        return Step(after, in_part)

    def record(self, before: Positions, step: Step) -> dict[str, float]:
        """Count a trade. Returns each limit's excess that drift and its cost do not explain."""
        compliance = self.compliance
        if not compliance.limits.restrict_trades or step.after.equity <= 0:
            return {}
        old = before.values / before.equity
        new = step.after.values / step.after.equity
        cost = 1 - step.after.equity / before.equity
        self.traded += self.compliance.counted(old, new)

        leverage = max(np.abs(new).sum(), 1)
        moved = np.abs(new - self.decision.account)[~self.tradable].sum()
        excused = TOLERANCE + leverage * moved
        if step.in_part:
            excused += leverage * cost
        could_not_comply = step.in_part or self.decision.proposal.status == "fallback"
        inherited = compliance.excess(old) if could_not_comply else {}
        breaches = {
            name: excess
            for name, excess in compliance.excess(new).items()
            if excess > excused + max(inherited.get(name, 0), 0)
        }
        if compliance.turnover is not None:
            excess = self.traded - compliance.turnover.cap
            if excess > self.drift + TOLERANCE + 2 * leverage * (moved + cost):
                breaches[compliance.turnover.name] = excess
        return breaches

    def _allowed(self, before: Positions, trades: np.ndarray, whole: Positions) -> np.ndarray:
        """As much of these trades as the limits allow, when the rest of the whole is not made."""
        weights = before.values / whole.equity
        step = trades / whole.equity
        # A position that is larger than its cap could otherwise never be closed.
        reference = whole.values / whole.equity
        aim = self.compliance.part_way(weights, step, reference, closes_in_parts=True)
        part = np.where(aim == weights + step, trades, (aim - weights) * whole.equity)
        return np.clip(part, trades.clip(max=0), trades.clip(min=0))

    def _unlimited(
        self, before: Positions, movable: np.ndarray, costs: Costs | None, caps: np.ndarray | None
    ) -> Positions:
        """Return the account after the whole trade, were there no limits."""
        if self._aims_at_account:
            nothing = np.zeros_like(movable)
            return rebalanced(before, self._account_weights, costs, movable, nothing, caps)
        return rebalanced(before, self.budget_weights, costs, movable, ~self.tradable, caps)

    def _is_unhindered(self, before: Positions, movable: np.ndarray) -> bool:
        """Whether sharing out the budget would keep to every limit."""
        if not self.compliance.limits.restrict_trades:
            return True
        after = self._unlimited(before, movable, None, None)
        old = before.values / before.equity
        new = after.values / before.equity
        within_cap = self.compliance.counted(old, new) <= self._turnover_left + TOLERANCE
        return within_cap and not self.compliance.breached(new)

    @property
    def _turnover_left(self) -> float:
        """The turnover that this order may still trade.

        An earlier order that went unfilled must not make this one pass the cap.
        """
        if self.compliance.turnover is None:
            return np.inf
        planned = self.compliance.counted(self.decision.portfolio.weights, self.decision.account)
        return max(max(self.compliance.turnover.cap, planned) + self.drift - self.traded, 0)
