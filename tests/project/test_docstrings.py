"""Each public function and base class has an example, and every example runs."""

import doctest
import inspect

import pytest

import backtest
import data_loaders
import strategies
from strategies.ambiguity.scenarios import SCENARIO_MODELS
from strategies.contract.strategy import STRATEGIES
from strategies.radius import RULES
from tests.samples import random_prices

BASES = """Strategy MeanCVaR WassersteinCVaR RadiusRule ScenarioModel Support Group Holdings Market
    Context"""
PUBLIC = {
    name: value
    for package in (backtest, data_loaders, strategies)
    for name in package.__all__
    if inspect.isfunction(value := getattr(package, name)) or name in BASES.split()
}


@pytest.mark.parametrize("name", PUBLIC)
@pytest.mark.slow
def test_the_example_runs(name, yahoo, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for ticker, closes in random_prices(0, 370, 2).set_axis(["AAPL", "MSFT"], axis=1).items():
        yahoo.add(ticker, closes)
    strategies.available()
    for registry in (STRATEGIES, RULES, SCENARIO_MODELS):
        monkeypatch.setattr(registry, "classes", dict(registry.classes))
    names = vars(inspect.getmodule(PUBLIC[name])) | {"__name__": "__main__"}
    example = doctest.DocTestParser().get_doctest(
        inspect.getdoc(PUBLIC[name]), names, name, None, 0
    )
    outcome = doctest.DocTestRunner().run(example)
    assert outcome.attempted
    assert not outcome.failed
