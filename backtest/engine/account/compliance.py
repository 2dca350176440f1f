"""A strategy's limits, applied to the trades that are really made."""

from __future__ import annotations

import numpy as np
import pandas as pd
from scipy import sparse

from strategies import Strategy
from strategies.mandates.limits import weight_limits
from strategies.mandates.strategy import limits_of
from strategies.options import MandateOptions

TOLERANCE = 1e-6  # of the account, as a solver's


class Compliance:
    """The limits of one decision. All weights here are of the whole account, for every asset."""

    def __init__(self, mandate: MandateOptions, assets: pd.Index, offered: np.ndarray) -> None:
        self.mandate, self.limits = mandate, weight_limits(mandate, assets, offered)

    def excess(self, weights: np.ndarray) -> dict[str, float]:
        """How far each limit on the holdings is exceeded. Negative where there is room."""
        found = {
            limit.name: float((limit.matrix @ weights - limit.bound).max(initial=-np.inf))
            for limit in self.limits
        }
        if (gross := self.mandate.max_gross) is not None:
            found[f"max_gross {gross:g}"] = float(np.abs(weights).sum() - gross)
        return found

    def breached(self, weights: np.ndarray) -> bool:
        return max(self.excess(weights).values(), default=0) > TOLERANCE

    def cap(self, started: bool) -> float:
        """On turnover. The first purchase has none."""
        cap = self.mandate.max_turnover
        return cap if started and cap is not None else np.inf

    def part_way(self, before: np.ndarray, target: np.ndarray, movable: np.ndarray) -> np.ndarray:
        """How far to go toward the target while only some assets can be traded.

        No asset overshoots, so the whole trade is no larger for being made in parts. Nothing is
        borrowed, and no limit ends further off than it is now or would be at the target.
        """
        step = np.where(movable, target - before, 0)
        rows = [limit.matrix for limit in self.limits] + [sparse.csr_array([np.ones(len(step))])]
        matrix = sparse.vstack(rows, format="csr")
        bound = np.concatenate([*(limit.bound for limit in self.limits), [self.mandate.net]])
        room = np.maximum.reduce([bound, matrix @ before, matrix @ target]) - matrix @ before
        effects = (matrix * step).tocsr()  # of each asset's whole step, on each row
        if (gross := self.mandate.max_gross) is not None:
            sizes = np.abs(before).sum(), np.abs(target).sum()
            growth = np.abs(before + step) - np.abs(before)
            effects = sparse.vstack([effects, sparse.csr_array([growth])], format="csr")
            room = np.append(room, max(gross, *sizes) - sizes[0])

        buys = step.clip(min=0).sum()
        money = room[len(bound) - 1] - step.clip(max=0).sum()
        shares = np.where(step > 0, min(money / buys, 1) if buys else 1, 1.0)
        if (effects @ shares > room + TOLERANCE / 100).any():
            from scipy.optimize import linprog

            found = linprog(-np.abs(step), A_ub=effects, b_ub=room, bounds=(0, 1))
            shares = found.x if found.success else np.zeros(len(step))
        return before + shares * step


def capped_turnover(before: np.ndarray, after: np.ndarray) -> float:
    """Purchases plus sales, less the cash that is invested, which is exempt from the cap."""
    step = after - before
    return float(np.abs(step).sum() - max(step.sum(), 0))


def compliance_of(strategy: Strategy, assets: pd.Index, offered: np.ndarray) -> Compliance | None:
    mandate = limits_of(strategy)
    return None if mandate is None else Compliance(mandate, assets, offered)
