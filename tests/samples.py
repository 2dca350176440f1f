"""Seeded data, and literal formulas to check the product against."""

import cvxpy as cp
import numpy as np
import pandas as pd


def random_returns(seed=0, bars=60, assets=4, freq="B", volatility=0.01):
    random = np.random.default_rng(seed)
    own = random.standard_t(5, (bars, assets)) * random.uniform(0.5, 1.5, assets)
    values = volatility * (own + random.normal(size=(bars, 1)) / 2 + 0.05)
    dates = pd.date_range("2020-01-01", periods=bars, freq=freq, name="date")
    return pd.DataFrame(values, dates, [chr(ord("A") + j) for j in range(assets)])


def random_prices(seed=0, bars=200, assets=4, freq="B"):
    return 100 * (1 + random_returns(seed, bars, assets, freq)).cumprod()


def mean_cvar(losses, eta, alpha, probabilities=None):
    """Rockafellar and Uryasev's formula, minimised over every loss as the threshold."""
    losses = np.asarray(losses)
    p = np.full(len(losses), 1 / len(losses)) if probabilities is None else probabilities
    cvar = min(e + p @ np.maximum(losses - e, 0) / alpha for e in losses)
    return eta * p @ losses + (1 - eta) * cvar


def largest_mean_cvar(losses, probabilities, constraints, eta, alpha):
    """The most mean-CVaR that cvxpy probabilities can give, by CVaR's dual representation."""
    tail = cp.Variable(len(losses), nonneg=True)
    objective = eta * probabilities @ losses + (1 - eta) * tail @ losses
    constraints = [*constraints, tail <= probabilities / alpha, cp.sum(tail) == 1]
    return cp.Problem(cp.Maximize(objective), constraints).solve(cp.CLARABEL)
