import numpy as np
import pytest

import strategies
from strategies import RadiusRule
from tests.samples import mean_cvar, random_returns

RETURNS = random_returns(41, bars=60, assets=8)
SCALE = RETURNS.std(ddof=0).mean() / np.sqrt(60)
GRID = np.concatenate([[0], np.geomspace(0.02, 20, 11)])


def fit(rows, epsilon, norm="1"):
    return strategies.create("wdro", epsilon=epsilon, norm=norm).allocate(RETURNS.iloc[rows])


def cross_validated(epsilon, norm):
    losses = [
        -RETURNS.iloc[fold] @ fit(np.setdiff1d(range(60), fold), epsilon, norm).weights
        for fold in np.arange(60).reshape(5, 12)
    ]
    return round(mean_cvar(np.concatenate(losses), 0.5, 0.05), 9)


def chosen(rule, returns=RETURNS, **parameters):
    return strategies.create("wdro", rule=rule, **parameters).allocate(returns).epsilon


@pytest.mark.parametrize(("norm", "scale"), [("1", SCALE), ("mahalanobis", 1 / np.sqrt(60))])
def test_kfold_is_blocked_cross_validation_written_out(norm, scale):
    best = min(scale * GRID, key=lambda epsilon: cross_validated(epsilon, norm))
    assert chosen("kfold", norm=norm) == pytest.approx(best)


def test_shrunk_lies_halfway_between_the_closed_form_and_the_smoothed_minimum():
    anchor = SCALE * 8 / 60
    radii = anchor * 2.0 ** np.arange(-4, 5)
    scores = [cross_validated(epsilon, "1") for epsilon in radii]
    smooth = [scores[max(i - 1, 0)] + 2 * scores[i] + scores[min(i + 1, 8)] for i in range(9)]
    assert chosen("closed_form") == pytest.approx(anchor)
    assert chosen("shrunk") == pytest.approx(np.sqrt(anchor * radii[np.argmin(smooth)]))


def test_holdout_validates_on_the_last_fifth():
    def score(epsilon):
        return round(mean_cvar(-RETURNS.iloc[48:] @ fit(range(48), epsilon).weights, 0.5, 0.05), 9)

    assert chosen("holdout") == pytest.approx(min(SCALE * GRID, key=score))


def test_bootstrap_takes_the_least_reliable_radius():
    random = np.random.default_rng(0)
    resamples = [random.integers(60, size=60) for _ in range(50)]

    def reliability(epsilon):
        fits = [(fit(rows, epsilon), RETURNS.drop(RETURNS.index[rows])) for rows in resamples]
        return np.mean([f.objective >= mean_cvar(-rest @ f.weights, 0.5, 0.05) for f, rest in fits])

    epsilon = chosen("bootstrap")
    below = (SCALE * GRID)[0.99 * epsilon > SCALE * GRID].max()
    assert reliability(below) < 0.9 <= reliability(epsilon)


@pytest.mark.parametrize("rule", ["shrunk", "kfold", "holdout", "bootstrap", "closed_form"])
def test_the_radius_scales_with_the_data(rule):
    assert chosen(rule, RETURNS * 8) == pytest.approx(8 * chosen(rule))


def test_a_new_rule_needs_only_its_class():
    class Widest(RadiusRule):
        name = "widest"

        def choose(self, window):
            assert not window.returns.flags.writeable
            return window.returns.max() / 100

    assert chosen("widest") == RETURNS.max(axis=None) / 100
