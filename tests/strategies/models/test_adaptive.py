import numpy as np
import pytest

import backtest
import strategies
from tests.samples import random_prices, random_returns

ADAPTIVE = strategies.create("wdro_adaptive")
RETURNS = random_returns(6, bars=80, assets=6)
AWKWARD = {
    "ordinary": RETURNS,
    "constant": RETURNS.assign(A=0.0),
    "steady": RETURNS.assign(A=1e-4),
    "all constant": RETURNS * 0,
    "stale": RETURNS.assign(A=RETURNS["A"].where(np.arange(80) < 20, 0)),
    "stablecoin": RETURNS * [1e-4, 1, 1, 1, 5, 5],
    "twice the same": RETURNS.assign(A=RETURNS["B"]),
    "one return": RETURNS.head(1),
    "two returns": RETURNS.head(2),
    "one asset": RETURNS[["A"]],
    "more assets than returns": random_returns(6, bars=8, assets=40),
}


@pytest.mark.parametrize("name", AWKWARD)
def test_it_is_theorem_1_on_any_window(name):
    fast, slow = (ADAPTIVE.replace(method=m).allocate(AWKWARD[name]) for m in ("auto", "theorem1"))
    assert fast.status == "optimal"
    assert fast.weights.sum() == pytest.approx(1)
    assert fast.objective == pytest.approx(slow.objective, abs=1e-7)


def test_the_order_of_the_assets_and_the_unit_of_returns_do_not_matter():
    found, other = ADAPTIVE.allocate(RETURNS), ADAPTIVE.allocate(RETURNS.iloc[:, ::-1] * 4)
    assert np.allclose(found.weights, other.weights[RETURNS.columns], atol=1e-4)


def test_its_baselines_tell_where_a_gain_comes_from():
    result = backtest.run(random_prices(bars=200), ADAPTIVE, window=60, max_weight=0.6, jobs=1)
    own = {label: track.parameters for label, track in result.tracks.items()}
    assert list(own) == ["wdro_adaptive", "saa_filtered", "saa", "min_variance", "equal_weight"]
    assert [own[label]["scenarios"] for label in list(own)[1:4]] == [
        "filtered",
        "historical",
        "filtered",
    ]
    assert (own["min_variance"]["shrinkage"], own["min_variance"]["max_weight"]) == (
        "correlation",
        0.6,
    )
    risk, page = 1e4 * result.metrics["mean_cvar"], result._repr_html_()
    assert f"Of that, {risk['saa_filtered'] - risk['saa']:+.1f} bp" in page
    assert f"does too, and {risk['wdro_adaptive'] - risk['saa_filtered']:+.1f} bp" in page
    assert "against minimum variance (min_variance)" in page


def test_a_run_warns_when_ledoit_wolf_meets_a_stablecoin():
    prices, options = random_prices(bars=120) ** [0.01, 1, 1, 1], {"window": 60, "jobs": 1}
    warned = backtest.run(prices, ["min_variance", "wdro:norm=mahalanobis,epsilon=0.1"], **options)
    assert sum("shrinkage=correlation" in warning for warning in warned.warnings) == 2
    assert backtest.run(prices, "min_variance", shrinkage="correlation", **options).warnings == ()
