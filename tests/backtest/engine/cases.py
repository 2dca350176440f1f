"""Seeded markets with holidays, halts, listings and delistings, and settings to run on them."""

import os
from dataclasses import dataclass

import numpy as np
import pandas as pd
from hypothesis import HealthCheck, Phase, settings
from hypothesis import strategies as st

import backtest
from strategies import Group
from tests.samples import random_returns

BARS, ASSETS = 90, list("ABCDEF")
EFFORT = int(os.environ.get("BACKTEST_TEST_EFFORT", "1"))
SECTOR = Group(label="g", assets=("A", "C", "D"), max=0.4)
EXPOSURE = Group(label="g", assets=("A", "C", "D"), loading=(20, 5, 10), max=6)
FEW = {"max_assets": 3, "min_position": 0.15}


def examples(count):
    return settings(
        max_examples=count * EFFORT,
        derandomize=True,
        phases=[Phase.generate],  # shrinking a backtest takes minutes
        deadline=None,
        database=None,
        suppress_health_check=list(HealthCheck),
    )


@dataclass
class Case:
    prices: pd.DataFrame
    options: dict

    def run(self, prices=None, **more):
        prices = self.prices if prices is None else prices
        return backtest.run(prices, jobs=1, **{"baselines": False} | self.options | more)


@st.composite
def markets(draw, volatility):
    """Two assets always trade. The others have holidays, halts, late listings and delistings."""
    returns = random_returns(draw(st.integers(0, 99)), BARS, len(ASSETS), volatility=volatility)
    prices = 100 * (1 + returns).cumprod()
    kinds = st.sampled_from(["holiday", "halt", "listing", "delisting"])
    event = st.tuples(kinds, st.integers(2, 5), st.integers(20, BARS - 5), st.integers(1, 15))
    for kind, asset, bar, length in draw(st.lists(event, min_size=1, max_size=5)):
        if kind == "holiday":
            prices.iloc[bar : bar + length % 7 + 1, asset:] = np.nan
        elif kind == "halt":
            prices.iloc[bar : bar + length, asset] = np.nan
        elif kind == "listing":
            prices.iloc[: bar // 2, 5] = np.nan
        else:
            prices.iloc[bar:, asset] = np.nan
    return prices.dropna(axis="columns", how="all")


def random_volumes(seed, prices):
    """In money, from thin to deep, with holes and days of none. The last asset may dry up."""
    random = np.random.default_rng(seed)
    levels = 10 ** random.uniform(6, 8, prices.shape[1])
    volumes = levels * random.lognormal(0, 0.5, prices.shape) * (random.random(prices.shape) > 0.05)
    volumes[random.random(prices.shape) < 0.05] = np.nan
    volumes[random.choice([0, 5, len(prices)]) :, -1] = 0
    return pd.DataFrame(volumes, prices.index, prices.columns)


@st.composite
def sizes(draw, prices, caps=(None, 0.02, 0.3)):
    cap = draw(st.sampled_from(caps))
    return {
        "max_participation": cap,
        "impact": draw(st.sampled_from([0, 1] if cap else [0.5, 1])),
        "capital": draw(st.sampled_from([3e6, 5e7])),
        "volumes": random_volumes(draw(st.integers(0, 99)), prices),
        "volume_units": "money",
    }


@st.composite
def cases(draw, volatility=0.01, overlays=True):
    def some(*values):
        return draw(st.sampled_from(values))

    shorts = draw(st.booleans())
    options = {
        "strategy": some("saa", "saa:trade_cost=auto", "wdro_adaptive", "min_variance"),
        "window": 15,
        "rebalance": some("weekly", "monthly", 2, 7),
        "lag": some(0, 1, 3),
        "delist_after": some(2, 8, 63),
        "cost_bps": some(0, 20),
        "max_weight": some(0.3, 0.6, 1),
        "min_weight": -0.3 if shorts else some(0, 0.04),
        "max_gross": some(1.2, 1.6) if shorts else None,
        "net": some(1, 0.7, 0) if shorts else some(1, 0.7),
        "max_turnover": some(None, 0.1, 0.4),
        "groups": some((), (), (SECTOR,), (SECTOR,), (EXPOSURE,)),
    }
    options["bounds"] = some(None, None, {"A": {"max": 0.45}, "B": {"min": 0.1, "max": 0.2}})
    if options["rebalance"] in ("monthly", 7):  # a search at every other bar would be slow
        options |= some({}, {"max_assets": 4}, {"min_position": 0.12}, FEW)
    if options["min_weight"] > 0 and options.keys() & FEW.keys():  # it would hold every asset
        options["min_weight"] = 0
    if options["max_weight"] * options.get("max_assets", 9) < options["net"]:
        options["max_weight"] = 0.4
    if overlays:
        options |= {"band": some(0, 0.1), "risk_target": some(None, 0.008)}
        options["risk_band"] = some(None, 0.1) if options["risk_target"] else None
        options |= {
            "risk_free": some(0, 0.05),
            "borrow_bps": 200,
            "delisting_return": some(0, -0.3),
        }
    prices = draw(markets(volatility))
    if draw(st.booleans()):
        options |= draw(sizes(prices))
    return Case(prices, options)
