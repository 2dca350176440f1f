"""A good choice of assets, quickly: drop holdings until the limits are met, and then swap them."""

from __future__ import annotations

import heapq
import itertools
import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from strategies.cardinality.objectives import Found, Objective
from strategies.cardinality.trials import Trials, is_below
from strategies.errors import SolveError
from strategies.mandates.mandate import Mandate
from strategies.mandates.selection import Choice

PATIENCE = 80  # the search ends after this many solves without a gain
SLOW_PATIENCE = 30  # the same, if each solve is slow
PATIENCE_PER_ASSET = 4  # or after this many for each asset, if that is sooner
LEAVERS = 3  # how many holdings are tried as the one that makes way for a newcomer
PROBES = 2  # how many times newcomers are asked for, at one portfolio
POOL = 60  # newcomers are sought among this many assets, or four for each holding if that is more
OWN_RISK = 0.05  # of each variance, added to keep the covariance invertible


def good_choice(
    objective: Objective,
    mandate: Mandate,
    samples: np.ndarray,
    uncapped: Found,
    held: np.ndarray | None,
) -> Found:
    """The best portfolio that the search finds.

    Args:
        samples: The assets' scenarios, whose covariance suggests which holdings matter least.
        uncapped: The optimum without the mandate's selection.
        held: The weights before the trade, if trading is capped or charged for.
    """
    search = Search(objective.guide, mandate, samples, uncapped)
    search.start(held)
    best = search.improved()
    if objective.guide is objective:
        return best
    signs = np.sign(best.weights)
    search = Search(objective, mandate, samples, uncapped)
    search.admit(search.trials.lowest(search.selection.on_sides(signs)))
    if uncapped.support_binds or search.best.support_binds:
        search.start(held)
        return search.improved()
    return search.best


class Search:
    """Keeps every portfolio that meets the limits, and looks around the best not yet explored."""

    def __init__(
        self, objective: Objective, mandate: Mandate, samples: np.ndarray, uncapped: Found
    ) -> None:
        self.trials = Trials(objective, mandate)
        self.selection = self.trials.selection
        self.uncapped = uncapped
        self.best = Found(np.zeros(mandate.assets), math.inf)
        self._deviations = samples - samples.mean(axis=0)
        patience = PATIENCE if objective.is_quick and mandate.is_linear else SLOW_PATIENCE
        self._patience = min(patience, PATIENCE_PER_ASSET * mandate.assets)
        self._last_gain = 0
        self._unexplored: list[tuple[float, int, Found]] = []
        self._seen: set[bytes] = set()
        self._failures: list[str] = []
        self._order = itertools.count()

    def start(self, held: np.ndarray | None) -> None:
        """Find first portfolios. Where dropping leads to none, an integer program finds one."""
        self._drop(self.uncapped.weights)
        if held is not None and 0 < np.count_nonzero(held) <= self.selection.most:
            self._settle(held != 0)
        if not self._unexplored:
            v, constraints = self.trials.mandate.variables_in_cvxpy()
            x = v[: self.trials.mandate.assets]
            choice = self.selection.favouring(np.abs(self.uncapped.weights), x, constraints)
            self.admit(None if choice is None else self.trials.lowest(choice))
        if not self._unexplored:
            raise SolveError("no choice of assets was found that meets the limits")

    def improved(self) -> Found:
        """The best portfolio once the swaps have ended."""
        self._last_gain = self.trials.count
        while self._unexplored and not self._is_done:
            _, _, found = heapq.heappop(self._unexplored)
            best = self.best
            for neighbour in self._neighbours(found):
                self._settle(neighbour)
                if self.best is not best or self._is_done:
                    break
        return replace(self.best, failures=(*self.best.failures, *self._failures[:1]))

    def admit(self, found: Found | None) -> None:
        if found is None:
            return
        key = np.sign(found.weights).astype(np.int8).tobytes()
        if is_below(found.value, self.best.value):
            self.best = found
            self._last_gain = self.trials.count
        elif key in self._seen:
            return
        self._seen.add(key)
        heapq.heappush(self._unexplored, (found.value, next(self._order), found))

    @property
    def _is_done(self) -> bool:
        is_optimal = not is_below(self.uncapped.value, self.best.value)
        return is_optimal or self.trials.count - self._last_gain >= self._patience

    def _drop(self, weights: np.ndarray) -> None:
        """Drop a quarter of the excess holdings, solve again, and repeat."""
        while True:
            held = weights != 0
            nearer_to_none = held & (np.abs(weights) < self.selection.least / 2)
            excess = max(held.sum() - self.selection.most, nearer_to_none.sum())
            if excess <= 0:
                break
            kept = held
            for _ in range(math.ceil(excess / 4)):
                kept = next(self._without_one(kept, np.abs(weights)), kept)
            found = None if kept is held else self._lowest(Choice.among(kept))
            if found is None:
                break
            weights = found.weights
        self._settle(weights != 0)

    def _settle(self, held: np.ndarray) -> None:
        """Admit the best portfolios of these assets.

        If some positions are too small, all are raised to size, and the least is tried on the
        other side and left out as well.
        """
        if held.sum() > self.selection.most:
            return
        found = self._lowest(Choice.among(held))
        if found is None or self.selection.allows(found.weights):
            self.admit(found)
            return
        if not is_below(found.value, self.best.value):
            return
        signs = np.sign(found.weights)
        self.admit(self._lowest(self.selection.on_sides(signs)))
        too_small = self.selection.too_small(found.weights)
        least = np.argmin(np.where(too_small, np.abs(found.weights), np.inf))
        if self.selection.signed:
            signs[least] *= -1
            self.admit(self._lowest(self.selection.on_sides(signs)))
        signs[least] = 0
        self._settle(signs != 0)

    def _neighbours(self, found: Found) -> Iterator[np.ndarray]:
        """The holdings with one asset fewer, one more, or one swapped, likeliest first."""
        held = found.weights != 0
        if self.selection.least.any():
            free = self._lowest(Choice.among(held)) or found
            fewer = self._without_one(held, np.abs(free.weights))
            yield from itertools.islice(fewer, LEAVERS)
        for newcomer in self._newcomers(found):
            larger = held.copy()
            larger[newcomer] = True
            bound = self._lowest(Choice.among(larger))
            if bound is None or not is_below(bound.value, self.best.value):
                continue  # then no swap that brings it in can be better either
            yield larger
            losses = self._losses_from_leaving(bound.weights, larger)
            swaps = (each for each in self._without_one(larger, losses) if each[newcomer])
            yield from itertools.islice(swaps, LEAVERS)

    def _newcomers(self, found: Found) -> Iterator[int]:
        """The assets that the optimiser buys most of, if it may put one position's worth in any."""
        mandate = self.trials.mandate
        held = found.weights != 0
        wanted = self.uncapped.weights
        ranks = np.argsort(np.argsort(-np.abs(wanted), kind="stable"))
        outside = ~held & (ranks < max(POOL, 4 * held.sum()))
        sides = np.where(wanted < 0, -1.0, 1.0)
        allowance = np.abs(found.weights).sum() / held.sum() if held.any() else 1.0
        for _ in range(PROBES):
            if not outside.any():
                return
            row = np.pad(sides * outside, (0, len(mandate.cost) - mandate.assets))
            low, high = Choice.among(held | outside)
            choice = Choice(
                np.where(outside & (sides > 0), 0, low), np.where(outside & (sides < 0), 0, high)
            )
            try:
                probe = self.trials.solved(mandate.with_row("", row, allowance), choice)
            except SolveError as error:
                self._failures.append(f"the search passed over some assets: {error}")
                return
            sizes = np.abs(probe.weights) * outside
            entering = sizes > allowance / 1000
            if not entering.any():
                return
            yield from np.argsort(-sizes)[: entering.sum()].tolist()
            outside = outside & ~entering

    def _without_one(self, held: np.ndarray, importance: np.ndarray) -> Iterator[np.ndarray]:
        """The holdings less each one that the mandate can do without, least important first."""
        assets = np.flatnonzero(held)
        for asset in assets[np.argsort(importance[assets], kind="stable")]:
            fewer = held.copy()
            fewer[asset] = False
            if self.trials.is_feasible(Choice.among(fewer)):
                yield fewer

    def _losses_from_leaving(self, weights: np.ndarray, held: np.ndarray) -> np.ndarray:
        """The variance of the trade that best replaces each holding with the others."""
        deviations = self._deviations[:, held]
        covariance = deviations.T @ deviations
        variances = covariance.diagonal()
        ridge = OWN_RISK * variances + 1e-9 * (variances.max() or 1)
        inverse = np.linalg.inv(covariance + np.diag(ridge))
        sums = inverse.sum(axis=1)
        ease = inverse.diagonal() - sums**2 / sums.sum()
        losses = np.zeros(len(weights))
        losses[held] = weights[held] ** 2 / np.maximum(ease, 1e-12 * inverse.diagonal())
        return losses

    def _lowest(self, choice: Choice) -> Found | None:
        """Return the optimum of a choice, or None if it is infeasible or no solver can settle it.

        A solver's failure does not end the search, but it is recorded.
        """
        try:
            return self.trials.lowest(choice)
        except SolveError as error:
            self._failures.append(f"the search passed over some assets: {error}")
            return None
