"""A user's program, written against the first release. Never change it, or its numbers.json.

That file is what it printed under commit b46b76a.
"""

import json
import sys
import tempfile

import numpy as np
import pandas as pd

import backtest
import data_loaders
import strategies


class Floor(strategies.WassersteinCVaR):
    name = "released_floor"
    multiple: float = strategies.parameter(1.5, at_least=1)

    def support(self, returns):
        return strategies.Polytope(C=-np.eye(returns.shape[1]), d=-self.multiple * returns.min())


class Sticky(strategies.Strategy):
    needs_held = True

    def allocate(self, returns, held=None):
        target = (inverse := 1 / returns.std()) / inverse.sum()
        return target if held is None or not held.any() else (held + target) / 2


class Worst(strategies.MeanCVaR):
    """Its parameters have names that later releases might want for themselves."""

    scenarios: int = 30
    shrinkage: float = 0.5

    def risk(self, weights, returns):
        import cvxpy as cp

        losses = self.losses(returns.tail(self.scenarios).to_numpy() @ weights)
        return self.shrinkage * cp.max(losses) + (1 - self.shrinkage) * cp.mean(losses), []


class Tenth(strategies.RadiusRule):
    name = "released_tenth"

    def choose(self, window):
        return window.scale / 10


def numbers():
    market = data_loaders.example(["AAPL", "JNJ", "KO", "PG", "XOM", "JPM"])
    prices, found = market.prices, {}
    window = prices.pct_change().loc[:"2020-06-30"].tail(120)
    names = "saa wdro wdro_box wdro_budget wdro_ellipsoid kl_dro moment_dro min_variance"
    models = [strategies.create(name) for name in names.split()] + [
        strategies.create("wdro", norm="mahalanobis", label="mahalanobis"),
        strategies.create("wdro_box", rule=Tenth(), label="tenth"),
        Floor(epsilon=0.05),
        Worst(),
    ]
    for model in models:
        allocation = model.allocate(window)
        found[model.label] = [allocation.objective, *allocation.weights]
    found["worst case"] = [Floor(epsilon=0.05).worst_case(window).value]

    staples = strategies.Group(label="staples", assets=("KO", "PG"), max=0.4)
    limited = strategies.create(
        "wdro_box", max_weight=0.4, groups=(staples,), trade_cost="auto", label="limited"
    )
    result = backtest.run(
        prices,
        ["wdro_box", limited, Sticky(), Worst()],
        start="2019-07-01",
        end="2020-12-31",
        window=120,
        cost_bps=10,
        risk_free=0.02,
        benchmark=prices.mean(axis=1).rename("average"),
        jobs=1,
    )
    with tempfile.TemporaryDirectory() as folder:
        saved = backtest.load(result.save(folder, tearsheets=False))
    columns = ["cagr", "volatility", "sharpe", "max_drawdown", "cvar", "mean_cvar"]
    found |= {f"run {label}": [*row[columns]] for label, row in saved.metrics.iterrows()}
    found["turnover"] = [*saved.metrics["turnover"].dropna(), *saved.metrics["costs"].dropna()]
    found["differences"] = [*backtest.compare([result]).comparisons["difference"]]

    monthly = market.resample("monthly")
    cash = pd.Series(0.001, monthly.prices.index)
    grid = {"epsilon": [0, 0.01], "window": [24, 36]}
    span = {"start": "2017-01-01", "end": "2019-12-31", "risk_free": cash, "jobs": 1}
    found["sweep"] = [*backtest.sweep(monthly, "wdro", grid, **span).table["sharpe"]]

    holdings = backtest.Holdings(shares={"AAPL": 400}, values={"XOM": 20_000}, cash=25_000)
    advice = backtest.solve(prices, strategy=limited, holdings=holdings, lot=10, end="2021-06-30")
    found["orders"] = [*advice.orders["shares"], advice.cash]
    return {name: [float(value) for value in values] for name, values in found.items()}


if __name__ == "__main__":
    json.dump(numbers(), sys.stdout, indent=1)
