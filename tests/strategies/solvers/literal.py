"""Random problems, and their optima by formulas that share no code with the solvers."""

from dataclasses import dataclass

import cvxpy as cp
import numpy as np
from scipy import sparse

from strategies import Box, Budget, Ellipsoid
from strategies.ambiguity.norms import ground_norm
from strategies.mandates.mandate import Mandate, Rows
from strategies.solvers.problem import Problem

DUAL_ORDERS = {"1": "inf", "2": 2, "inf": 1, Budget: "inf", Ellipsoid: 2, Box: 1}


@dataclass
class Limits:
    """What a manager asks for, to be stated both as a `Mandate` and directly in cvxpy."""

    assets: int
    net: float = 1.0
    low: float = 0.0
    high: float | None = None
    gross: float | None = None
    first_third: float | None = None  # the least total weight of the first third of the assets
    held: np.ndarray | None = None
    turnover: float | None = None
    trade_cost: float = 0.0
    borrow_cost: float = 0.0
    relative: bool = False

    def mandate(self):
        m, signed = self.assets, bool(self.low < 0)
        shorts = bool(signed and (self.gross is not None or self.borrow_cost))
        costs = [0.0] + [self.trade_cost] * (self.held is not None) + [self.borrow_cost] * shorts
        x, *helpers = (np.eye(m, m * len(costs), k=m * k) for k in range(len(costs)))
        rows = []
        if self.low:
            rows.append((-x, -self.low))
        if self.high is not None:
            rows.append((x, self.high))
        if self.first_third is not None:
            rows.append((-x[: m // 3].sum(axis=0), -self.first_third))
        if self.held is not None:
            rows += [(x - helpers[0], self.held), (-x - helpers[0], -self.held)]
        if self.turnover is not None:
            rows.append((helpers[0].sum(axis=0), self.turnover))
        if shorts:
            rows.append((-x - helpers[-1], 0))
        if self.gross is not None:
            rows.append(((x + 2 * helpers[-1]).sum(axis=0), self.gross))
        matrices = [sparse.csr_array(np.atleast_2d(matrix)) for matrix, _ in rows]
        limits = tuple(
            Rows("a limit", matrix, np.zeros(matrix.shape[0]) + bound)
            for matrix, (_, bound) in zip(matrices, rows, strict=True)
        )
        return Mandate(m, limits, np.repeat(costs, m), self.net, signed, self.relative)

    def in_cvxpy(self, x):
        """The exposures, the charges and the constraints."""
        constraints, charges = [cp.sum(x) == self.net, x >= self.low], cp.Constant(0)
        if self.high is not None:
            constraints.append(x <= self.high)
        if self.gross is not None:
            constraints.append(cp.norm1(x) <= self.gross)
        if self.first_third is not None:
            constraints.append(cp.sum(x[: self.assets // 3]) >= self.first_third)
        if self.turnover is not None:
            constraints.append(cp.norm1(x - self.held) <= self.turnover)
        if self.trade_cost:
            charges += self.trade_cost * cp.norm1(x - self.held)
        if self.borrow_cost:
            charges += self.borrow_cost * cp.sum(cp.neg(x))
        return cp.hstack([x, -1]) if self.relative else x, charges, constraints


def random_limits(random, m, signed, relative):
    net = random.choice([1, 1, 0.6, 0] if signed else [1, 1, 0.6])
    limits = Limits(m, float(net), relative=relative)
    if signed:
        limits.low, limits.high = -random.choice([0.5 / m, 0.4]), random.choice([3 / m, 1])
        limits.gross = random.choice([None, net + 0.6])
        limits.borrow_cost = random.choice([0, 1e-4])
    else:
        limits.low, limits.high = random.choice([0, 0, 0.2 / m]), random.choice([None, 3 / m])
    if random.random() < 0.4:
        limits.held = net * random.dirichlet(np.full(m, 0.2)) / 4 + 0.75 * net / m
        limits.turnover, limits.trade_cost = random.choice([None, 0.9]), random.choice([0, 3e-4])
    if random.random() < 0.3:
        limits.first_third = 0.4 * net
    return limits


@dataclass
class Case:
    returns: np.ndarray
    limits: Limits
    norm: str
    support: object = None
    eta: float = 0.5
    alpha: float = 0.1
    covariance: np.ndarray | None = None

    def __post_init__(self):
        if self.covariance is None:
            sample = np.cov(self.returns, rowvar=False)
            self.covariance = 0.8 * sample + 0.2 * np.diag(sample.diagonal())

    def problem(self):
        norm = ground_norm(self.norm, self.returns, self.covariance)
        return Problem(
            self.returns, self.eta, self.alpha, norm, self.support, self.limits.mandate()
        )

    def optimum(self, epsilon):
        """Esfahani and Kuhn's reformulation, with the ball's support function written out."""
        unit, (N, m), eta, alpha = 0.01, self.returns.shape, self.eta, self.alpha
        x, charges, constraints = self.limits.in_cvxpy(cp.Variable(self.limits.assets))
        e, lam, s = cp.Variable(), cp.Variable(), cp.Variable(N)
        for a, b in (eta + (1 - eta) / alpha, (1 - eta) * (1 - 1 / alpha)), (eta, 1 - eta):
            loss, slopes = b * e - a * self.returns / unit @ x, cp.reshape(a * x, (1, m), order="C")
            if (ball := self.support) is not None:
                w = cp.Variable((N, m))
                scaled = cp.multiply(w, np.ones((N, m)) * ball.scale)
                reach = ball.size * cp.norm(scaled, DUAL_ORDERS[type(ball)], 1)
                loss += (cp.sum(cp.multiply(w, self.returns - ball.center), axis=1) + reach) / unit
                slopes = np.ones((N, 1)) @ slopes - w
            if self.norm == "mahalanobis":
                values, vectors = np.linalg.eigh(self.covariance)
                steepness = cp.norm(slopes @ (vectors * np.sqrt(values.clip(min=0))) / unit, 2, 1)
            else:
                steepness = cp.norm(slopes, DUAL_ORDERS[self.norm], 1)
            constraints += [loss <= s, steepness <= lam]
        radius = epsilon if self.norm == "mahalanobis" else epsilon / unit
        objective = cp.Minimize(lam * radius + cp.mean(s) + charges / unit)
        return unit * cp.Problem(objective, constraints).solve(cp.CLARABEL)


def breach(limits, weights):
    """By how much the weights break their limits."""
    return max(np.max(each.violation()) for each in limits.in_cvxpy(cp.Constant(weights))[2])


def factor_returns(random, bars, assets):
    common = random.standard_t(5, (bars, 2)) @ random.uniform(0, 0.8, (2, assets))
    own = random.standard_t(5, (bars, assets)) * random.uniform(0.5, 1.5, assets)
    return 0.01 * (common + own) + 3e-4
