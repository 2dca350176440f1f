import html
import re
from dataclasses import replace

import pandas as pd
import pytest

import backtest
import strategies
from backtest.results.run import report
from backtest.results.tearsheet import tearsheet as page_of
from tests.samples import random_prices

SHARED = {
    "CAGR﹪": "cagr",
    "Volatility (ann.)": "volatility",
    "Sharpe": "sharpe",
    "Max Drawdown": "max_drawdown",
    "Cumulative Return": "total_return",
    "CVaR (historical loss, worst 5%)": "cvar",
}


def tearsheet(result, label):
    return page_of(result, result.metrics, label)


def rows(page):
    cells = (re.findall("<t[dh]>(.*?)</t[dh]>", row) for row in re.findall("<tr>.*?</tr>", page))
    return {row[0]: list(map(html.unescape, row[1:])) for row in cells if row}


@pytest.mark.parametrize(("freq", "rate"), [("B", 0.03), ("W-FRI", 0), ("ME", -0.02)])
def test_a_tearsheet_shows_the_runs_own_figures(freq, rate):
    label = "<b>{{x}} $a$ 稳健"
    prices = random_prices(bars=90, freq=freq).tz_localize("Asia/Shanghai")
    robust = strategies.create("wdro", epsilon=0.01, label=label)
    result = backtest.run(prices, robust, window=30, lag=2, risk_free=rate)
    assert rate or result.returns[label].iloc[0] == 0  # quantstats would drop such a bar
    page = tearsheet(result, label)
    shown = rows(page)
    assert shown["Metric"] == ["saa", label]
    for title, key in SHARED.items():
        for text, value in zip(shown[title], result.metrics.loc[["saa", label], key], strict=True):
            scale = 100 if text.endswith("%") else 1
            assert float(text.rstrip("%")) == pytest.approx(scale * value, abs=0.0051), title
    assert shown["CVaR (historical loss, worst 5%)"][1] in report(result, {})
    assert "Value-at-Risk (Gaussian, 95%)" in shown
    assert "Expected Shortfall" not in page
    assert ("Best Day" in shown) == (freq == "B")
    assert "<b>" not in page


@pytest.mark.parametrize(
    ("returns", "told"), [(0.0, "constant returns"), (1.5, "could not draw this tearsheet")]
)
def test_returns_that_quantstats_cannot_take_are_explained(returns, told):
    result = backtest.run(random_prices(bars=60), "saa", window=30)
    odd = replace(result.tracks["saa"], returns=pd.Series(returns, result.returns.index))
    page = tearsheet(replace(result, tracks=result.tracks | {"saa": odd}), "saa")
    assert told in page
    assert "CAGR" in page
