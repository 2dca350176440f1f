"""The page of a worst case sets it beside the sample."""

import pytest

import backtest
from tests.samples import random_prices

PRICES = random_prices(bars=61)


def sections(strategy, folder):
    """Return the sample's losses by date, and the sections of the page as it is read back."""
    advice = backtest.solve(PRICES, strategy, window=60)
    advice.save_worst_case(folder)
    losses = -advice.returns @ advice.allocation.weights
    return losses, list(backtest.load(folder)._page().sections.values())


@pytest.mark.usefixtures("no_charts")
def test_a_reweighting_favours_the_worst_date(tmp_path):
    losses, ((*_, facts), [likelier], [weights]) = sections("chi2_dro", tmp_path)
    own = (losses.mean() + losses.nlargest(3).mean()) / 2
    assert facts.items["Mean-CVaR in the sample"] == f"{own:.4%}"
    assert "probability" in likelier.title
    assert likelier.rows[0][:2] == [f"{losses.idxmax():%Y-%m-%d}", "1.667%"]
    assert sum(float(row[1].rstrip("%")) for row in weights.rows) == pytest.approx(100, abs=0.03)


@pytest.mark.usefixtures("no_charts")
def test_a_moved_scenario_stands_beside_the_date_that_it_came_from(tmp_path):
    losses, (_, [moved], _) = sections("wdro_box:epsilon=0.002", tmp_path)
    assert "loss grew" in moved.title
    assert [row[3] for row in moved.rows] == [f"{losses[row[0]]:.3%}" for row in moved.rows]


@pytest.mark.usefixtures("no_charts")
def test_scenarios_that_come_from_no_date_get_no_table(tmp_path):
    _, (_, changes, _) = sections("moment_dro", tmp_path)
    assert not changes
