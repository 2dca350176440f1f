"""An exact search's time limit and its progress."""

import threading

import numpy as np
import pandas as pd
import pytest

import backtest
from strategies import Strategy, WassersteinCVaR, create
from strategies.backends.mixed import Progress
from strategies.cardinality import ticker
from strategies.models import few_holdings, optimiser
from tests.samples import random_prices

pytestmark = pytest.mark.slow

ALIKE = pd.DataFrame(np.random.default_rng(3).normal(0, 0.01, (120, 60))).add_prefix("S")
PRICES = random_prices(bars=80, assets=8)
EXACT = {"max_assets": 2, "method": "theorem1"}
QUICK = {"window": 30, "jobs": 1, "baselines": False}
MODELS = [("saa", {}), ("min_variance", {}), ("wdro", {"norm": "2", "epsilon": 0.002})]


@pytest.mark.parametrize(("name", "parameters"), [*MODELS, ("kl_dro", {})])
def test_a_stopped_solver_gives_a_bound_and_no_worse_a_choice(monkeypatch, name, parameters):
    """Proving the best six of these assets takes far longer than the moment that it is given."""
    monkeypatch.setattr(Progress, "seconds_left", property(lambda _: next(moments, 0)))
    moments = iter([0.3, 0.3])
    model = create(name, max_assets=6, **parameters)
    quick = model.allocate(ALIKE)
    found = model.replace(method="theorem1", time_limit=1).allocate(ALIKE)
    assert (found.status, found.method) == ("unproven", "theorem1")
    assert quick.bound <= found.bound < found.objective <= quick.objective
    assert np.count_nonzero(found.weights) <= 6
    assert "time limit" in found.note and f"none is below {found.bound:.6g}" in found.note


@pytest.mark.parametrize(("name", "parameters"), MODELS)
def test_a_search_that_ends_in_time_is_proven_and_its_bound_meets_it(monkeypatch, name, parameters):
    progress = Progress()
    monkeypatch.setattr(optimiser, "Progress", lambda deadline: progress)
    returns = ALIKE.iloc[:40, :6]
    model = create(name, **EXACT, **parameters)
    found = model.replace(time_limit=1e6).allocate(returns)
    assert (found.status, found.note) == ("optimal", "")
    assert progress.bound == pytest.approx(found.objective, rel=1e-4)
    assert np.allclose(found.weights, model.allocate(returns).weights, atol=1e-6)


class Wraps(Strategy):
    def allocate(self, returns, held=None):
        return create("saa", time_limit=1e-9, **EXACT).allocate(returns).weights


@pytest.mark.parametrize("strategy", [create("saa", time_limit=1e-9, **EXACT), Wraps()])
def test_a_run_tells_of_the_limit(strategy):
    result = backtest.run(PRICES, strategy, **QUICK)
    [track] = result.tracks.values()
    assert track.diagnostics["note"].str.contains(few_holdings.TIMED_OUT).all()
    assert any(few_holdings.TIMED_OUT in warning for warning in result.warnings)


@pytest.mark.parametrize("options", [{}, {"max_assets": 2}, {"method": "theorem1"}])
def test_a_limit_without_an_exact_search_is_said_to_have_no_effect(options):
    advice = backtest.solve(PRICES, "saa", window=30, time_limit=5, **options)
    assert any("time_limit=5 has no effect" in warning for warning in advice.warnings)


def test_a_twin_shares_the_limit_only_if_it_searches_exactly():
    assert create("wdro", time_limit=5, **EXACT).twin().time_limit == 5
    assert create("wdro", time_limit=5).twin().time_limit is None


def test_a_plug_ins_own_time_limit_keeps_its_meaning():
    class Assigns(WassersteinCVaR):
        time_limit = "an hour"

    class Declares(WassersteinCVaR):
        time_limit: int = -1

    for plug_in in (Assigns, Declares):
        assert plug_in(epsilon=0, **EXACT).allocate(ALIKE.iloc[:40, :6]).status == "optimal"
    assert (Assigns().time_limit, Declares().time_limit) == ("an hour", -1)
    assert "time_limit" not in Declares().idle_parameters()


def test_a_long_search_shows_its_progress(monkeypatch, capsys):
    ticks = threading.Semaphore(0)
    describe = ticker._described
    search = few_holdings.proven_best

    def counted(*arguments):
        ticks.release()
        return describe(*arguments)

    def slow(*arguments):
        found = search(*arguments)
        while ticks.acquire(blocking=False):
            pass
        assert ticks.acquire(timeout=30) and ticks.acquire(timeout=30)
        return found

    monkeypatch.setattr(ticker, "FIRST_WAIT", 0.01)
    monkeypatch.setattr(ticker, "LONGEST_WAIT", 0.01)
    monkeypatch.setattr(ticker, "_described", counted)
    monkeypatch.setattr(few_holdings, "proven_best", slow)
    result = backtest.run(PRICES, "saa", rebalance="never", progress=True, **EXACT, **QUICK)
    [(date, value)] = result.tracks["saa"].diagnostics["objective"].items()
    shown = capsys.readouterr().err
    assert f"saa on {date:%Y-%m-%d}: exact search" in shown
    assert f"best {value:.6g}, bound " in shown


def test_solve_tells_of_the_limit():
    advice = backtest.solve(PRICES, "saa", window=30, time_limit=1e-9, **EXACT)
    [warning] = [each for each in advice.warnings if few_holdings.TIMED_OUT in each]
    assert f"none is below {advice.allocation.bound:.6g}" in warning
