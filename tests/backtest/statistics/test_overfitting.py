import itertools

import numpy as np
import pandas as pd
import pytest

from backtest.statistics.overfitting import deflated_sharpe, overfitting, selection


def noise(seed, bars=240, trials=10):
    return np.random.default_rng(seed).normal(0, 0.01, (bars, trials))


def test_bailey_and_lopez_de_prados_example():
    found = deflated_sharpe(2.5 / 250**0.5, 1250, -3, 10, 100, 0.5 / 250)
    assert found == pytest.approx(0.9003968, abs=1e-7)


@pytest.mark.parametrize("seed", range(3))
def test_overfitting_equals_the_literal_procedure(seed):
    returns = pd.DataFrame(noise(seed, bars=100))
    slices, logits = np.array_split(returns.index, 6), []
    for chosen in itertools.combinations(slices, 3):
        train = returns.loc[np.concatenate(chosen)]
        test = returns.drop(train.index)
        rank = (test.mean() / test.std()).rank()[(train.mean() / train.std()).idxmax()] / 11
        logits.append(np.log(rank / (1 - rank)))
    assert overfitting(returns.to_numpy(), 6) == pytest.approx(np.mean(np.less(logits, 0)))


def test_worthless_trials_are_seen_through_and_a_good_one_is_not():
    cash = pd.Series(np.zeros(240))
    found = [selection(pd.DataFrame(noise(seed)), cash) for seed in range(30)]
    assert np.mean([each.deflated_sharpe >= 0.95 for each in found]) <= 0.05
    assert np.mean([each.overfitting for each in found]) == pytest.approx(0.5, abs=0.1)

    returns = pd.DataFrame(noise(0))
    returns[3] += 0.008
    returns[10], returns[11] = returns[0], 0.0  # a repeat and all cash are not trials
    good = selection(returns, cash)
    assert (good.best, good.trials, good.overfitting) == (3, 10, 0)
    assert good.deflated_sharpe > 0.95
    assert selection(returns[[0, 10]], cash) is None
