"""Prices in three currencies, their exchange rates, and the same prices converted by hand."""

from pathlib import Path

import numpy as np
import pandas as pd

import backtest
from tests.samples import random_prices

LOCAL = random_prices(3, bars=70, assets=4).set_axis(["ALV.DE", "BA.L", "TXN", "DAX"], axis=1)
LOCAL["BA.L"] *= 10
LOCAL.iloc[[30, 44], [0, 3]] = np.nan  # holidays
LOCAL.iloc[36:43, 1] = np.nan  # a halt
DAYS = LOCAL.index
FX = random_prices(4, bars=70, assets=2).set_axis(["EURUSD", "GBPUSD"], axis=1) / [90, 80]
CURRENCIES = {"ALV.DE": "EUR", "BA.L": "GBp", "TXN": "USD", "DAX": "EUR"}
RATES = pd.DataFrame(
    {"ALV.DE": FX["EURUSD"], "BA.L": FX["GBPUSD"] / 100, "TXN": 1.0, "DAX": FX["EURUSD"]}
)
BY_HAND = LOCAL * RATES
ASSETS = ["ALV.DE", "BA.L", "TXN"]
DOLLARS = {"currency": "USD", "currencies": CURRENCIES, "fx": FX}


def solve(holdings, prices=LOCAL[ASSETS], **options):
    return backtest.solve(prices, "equal_weight", window=20, holdings=holdings, **options)


def said(result, text):
    return any(text in warning for warning in result.warnings)


def write_study():
    """Write the files and a config file that names them, and return the flags that read it."""
    Path("in").mkdir()
    LOCAL[ASSETS].to_csv("in/local.csv")
    FX.to_csv("in/fx.csv")
    Path("in/c.csv").write_text("asset,currency\nALV.DE,EUR\nBA.L,GBp\nTXN,USD\n")
    lines = 'prices = "local.csv"\ncurrency = "USD"\ncurrencies = "c.csv"\nfx = "fx.csv"\n'
    Path("in/study.toml").write_text(lines)
    return "--config in/study.toml --window 20"
