"""The page of a sweep explains its table, and says which values the grid replaced."""

import pytest

import backtest
from tests.samples import random_prices


@pytest.mark.usefixtures("no_charts")
@pytest.mark.parametrize("in_sample", [False, True])
def test_the_page_speaks_only_of_what_the_sweep_has(in_sample):
    grid = {"epsilon": [0, 0.01]}
    found = backtest.sweep(
        random_prices(bars=70), "wdro", grid=grid, window=20, in_sample=in_sample
    )
    page = found._page()
    [table] = page.sections["Every point"]
    assert ("Effective assets" in table.header) == (not in_sample)
    assert ("Effective assets is" in table.note) == (not in_sample)
    assert "The grid varies epsilon." in page.html()
