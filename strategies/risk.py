"""Risk measures and estimates of a sample."""

import numpy as np


def cvar(losses: np.ndarray, alpha: float) -> np.ndarray:
    """The mean of the worst ``alpha`` of each column, with the borderline loss counted in part."""
    tail = alpha * len(losses)
    share = np.clip(tail - np.arange(len(losses)), 0, 1)
    return share @ np.sort(losses, axis=0)[::-1] / tail


def value_at_risk(losses: np.ndarray, alpha: float) -> float:
    """The least loss that no more than ``alpha`` of the losses exceed."""
    return float(np.sort(losses)[max(len(losses) - 1 - int(alpha * len(losses) + 1e-9), 0)])


def tail_shares(losses: np.ndarray, alpha: float) -> np.ndarray:
    """The weight of each loss in their CVaR, which is ``tail_shares(...) @ losses``."""
    tail, shares = alpha * len(losses), np.empty(len(losses))
    shares[np.argsort(-losses, kind="stable")] = np.clip(tail - np.arange(len(losses)), 0, 1) / tail
    return shares


def mean_cvar(losses: np.ndarray, eta: float, alpha: float) -> np.ndarray:
    """The model's objective on a sample: ``eta * mean + (1 - eta) * CVaR`` of each column."""
    return eta * losses.mean(axis=0) + (1 - eta) * cvar(losses, alpha)


def loss_pieces(eta: float, alpha: float) -> tuple[tuple[float, float], tuple[float, float]]:
    """``(a_k, b_k)`` such that mean-CVaR is ``min_e E max_k (-a_k x'r + b_k e)``, tail first."""
    return (eta + (1 - eta) / alpha, (1 - eta) * (1 - 1 / alpha)), (eta, 1 - eta)


def typical_size(samples: np.ndarray) -> float:
    """A positive unit of return, near the mean volatility. Solvers work best in it."""
    largest = float(np.abs(samples).max())
    return max(float(samples.std(axis=0).mean()), largest / 1000) or 1.0
