import numpy as np
import pandas as pd
import pytest
from scipy import stats

from backtest.statistics.forecasts import against_losses, christoffersen, kupiec, standing


def test_kupiecs_test_is_the_g_test_of_the_count():
    expected = stats.power_divergence([20, 230], [12.5, 237.5], lambda_="log-likelihood").pvalue
    assert kupiec(np.arange(250) < 20, 0.05) == pytest.approx(expected)
    assert kupiec(np.zeros(250, dtype=bool), 0.05) < 1e-6


def test_christoffersens_test_is_the_g_test_of_the_transitions():
    breaches = np.random.default_rng(0).random(600) < 0.05
    breaches[100:104] = True
    counts = pd.crosstab(breaches[:-1], breaches[1:])
    expected = stats.chi2_contingency(counts, correction=False, lambda_="log-likelihood").pvalue
    assert christoffersen(breaches) == pytest.approx(expected)


def test_a_forecast_stands_from_the_bar_after_its_trade():
    dates = pd.bdate_range("2020-01-01", periods=8)
    forecasts = pd.DataFrame({"var": [0.01, 0.03], "cvar": 0.05}, dates[[0, 3]])
    table = against_losses(standing(forecasts, dates[1:], lag=1), pd.Series(-0.02, dates[1:]))
    assert table["breach"].to_dict() == dict(zip(dates[2:], [1, 1, 1, 0, 0, 0], strict=True))
