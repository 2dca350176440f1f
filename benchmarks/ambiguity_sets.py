"""A derived dual against one that is written by hand: python -m benchmarks.ambiguity_sets"""

import time
from typing import Any

import cvxpy as cp
import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

import data_loaders
import strategies

EPSILON = 0.015
WINDOWS = 30


class ByHand(strategies.MeanCVaR):
    """The textbook duals, with the returns in units of their volatility."""

    family: str

    def risk(self, weights: Any, returns: pd.DataFrame) -> tuple[Any, list[Any]]:
        N = len(returns)
        unit = returns.std().mean()
        losses = self.losses(returns.to_numpy() / unit @ weights)
        level = cp.Variable()
        if self.family == "chi2_dro":
            bound = cp.Variable(N)
            worst = cp.mean(bound) + np.sqrt(EPSILON / N) * cp.norm(bound - level)
            return unit * worst, [losses <= bound]
        if self.family == "tv_dro":
            rest = (1 - EPSILON) * level + cp.mean(cp.pos(losses - level))
            return unit * (EPSILON * cp.max(losses) + rest), []
        blocks = np.array_split(np.arange(N), 3)
        return unit * level, [cp.mean(losses[block]) <= level for block in blocks]


def main() -> None:
    returns = data_loaders.example().prices.pct_change().dropna()
    ends = np.linspace(252, len(returns), WINDOWS).astype(int)
    print("| set | derived, ms | by hand, ms | ratio | largest difference |\n|---|---|---|---|---|")
    for name in ("chi2_dro", "tv_dro", "mixture_dro"):
        models = (strategies.create(name, epsilon=EPSILON), ByHand(family=name))
        seconds = np.zeros((WINDOWS, 2))
        values = np.zeros((WINDOWS, 2))
        for row, end in enumerate(ends):
            for column, model in enumerate(models):
                start = time.process_time()
                values[row, column] = model.allocate(returns.iloc[end - 252 : end]).objective
                seconds[row, column] = time.process_time() - start
        derived, by_hand = 1e3 * np.median(seconds, axis=0)
        gap = np.abs(np.diff(values)).max()
        ratio = derived / by_hand
        print(f"| `{name}` | {derived:.0f} | {by_hand:.0f} | {ratio:.2f} | {gap:.0e} |")


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
