"""The simulation in section 7 of Esfahani and Kuhn (2018), on their scale: about a minute.

Ten Gaussian assets share a common shock, so the true cost of any portfolio is known exactly.
"""

import argparse
from pathlib import Path

import cvxpy as cp
import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy.stats import norm

import strategies
from benchmarks.common import print_table

ALPHA, RHO = 0.2, 10
MEAN = 0.03 * np.arange(1, 11)
COVARIANCE = 0.02**2 + np.diag((0.025 * np.arange(1, 11)) ** 2)
ROOT = np.linalg.cholesky(COVARIANCE)
TAIL = norm.pdf(norm.ppf(ALPHA)) / ALPHA  # a standard normal's CVaR
RADII = np.geomspace(1e-4, 1, 17)


def true_cost(weights: np.ndarray) -> float:
    """The expected loss plus RHO times the CVaR."""
    return float(-(1 + RHO) * MEAN @ weights + RHO * TAIL * np.linalg.norm(weights @ ROOT))


def true_optimum() -> float:
    x = cp.Variable(10, nonneg=True)
    cost = -(1 + RHO) * MEAN @ x + RHO * TAIL * cp.norm(x @ ROOT)
    return float(cp.Problem(cp.Minimize(cost), [cp.sum(x) == 1]).solve(cp.CLARABEL))


def experiment(samples: int, runs: int, radii: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The true costs and the certificates, by run and radius."""
    random = np.random.default_rng(samples)
    models = [strategies.create("wdro", epsilon=r, alpha=ALPHA, eta=1 / (1 + RHO)) for r in radii]
    costs, certificates = np.empty((2, runs, len(radii)))
    for run in range(runs):
        returns = pd.DataFrame(MEAN + random.normal(size=(samples, 10)) @ ROOT.T)
        for place, model in enumerate(models):
            found = model.allocate(returns)
            costs[run, place] = true_cost(found.weights.to_numpy())
            certificates[run, place] = (1 + RHO) * found.objective
    return costs, certificates


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=Path("docs/background/esfahani_kuhn.png"))
    figure, optimum, rows = Figure(figsize=(11, 5.6), layout="constrained"), true_optimum(), []
    axes = figure.subplots(2, 3, sharex=True, sharey="row")
    for samples, (top, bottom) in zip((30, 300, 3000), axes.T, strict=True):
        costs, certificates = experiment(samples, 200, RADII)
        cost, reliability = costs.mean(axis=0), (certificates >= costs).mean(axis=0)
        top.fill_between(RADII, *np.quantile(costs, [0.2, 0.8], axis=0), alpha=0.25, lw=0)
        top.plot(RADII, cost, label="mean, and 20% to 80%")
        top.axhline(optimum, color="black", ls="--", lw=1, label=f"true optimum, {optimum:.4f}")
        top.set(title=f"{samples} samples", xscale="log")
        bottom.plot(RADII, reliability)
        bottom.set(xlabel="radius")
        best = cost.argmin()
        figures = f"{cost[0]:.4f}", f"{RADII[best]:.2g}", f"{cost[best]:.4f}", f"{cost[-1]:.4f}"
        rows.append((samples, *figures, f"{reliability[0]:.0%}", f"{reliability[best]:.0%}"))
    axes[0, 0].set(ylabel="out-of-sample cost")
    axes[1, 0].set(ylabel="share of certificates that hold")
    axes[0, 2].legend(frameon=False)
    figure.savefig(parser.parse_args().out, dpi=90)
    header = ["samples", "cost at 1e-4", "best radius", "cost there", "cost at 1"]
    print_table([*header, "reliability at 1e-4", "at the best radius"], rows)
    print(f"\nTrue optimum {optimum:.6f}; 1/N {true_cost(np.full(10, 0.1)):.6f}.")


if __name__ == "__main__":
    main()
