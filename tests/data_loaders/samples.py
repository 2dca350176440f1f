"""Small tables for tests, and ways to look at a market."""

import numpy as np
import pandas as pd


def random_prices(names=("A", "B", "C"), rows=60, freq="B", start="2021-01-04", seed=0):
    rng = np.random.default_rng(seed)
    dates = pd.date_range(start, periods=rows, freq=freq, name="date")
    walks = rng.normal(0, 0.02, (rows, len(names))).cumsum(axis=0)
    prices = rng.uniform(5, 3000, len(names)) * np.exp(walks)
    return pd.DataFrame(prices, pd.DatetimeIndex(dates, freq=None), list(names))


def columns(market):
    """The prices by asset, with None for no quote."""
    return {
        name: [None if np.isnan(x) else x for x in market.prices[name]] for name in market.prices
    }


def days(market):
    return list(market.prices.index.strftime("%Y-%m-%d"))


def said(messages, *words):
    """Whether one message holds all the words."""
    return any(all(word in message for word in words) for message in messages)
