import pandas as pd
import pytest

import backtest
from tests.samples import mean_cvar, random_prices

PRICES = random_prices(bars=130)
QUICK = {"window": 40, "rebalance": 45, "jobs": 1}


def pairs(result):
    return list(zip(result.by_period["strategy"], result.by_period["baseline"], strict=True))


def test_everyone_meets_each_rival_once_and_keeps_its_own_verdicts(tmp_path):
    lineup = ["wdro:epsilon=0.001,alpha=0.2", "saa:alpha=0.2", "hrp"]
    result = backtest.run(PRICES, lineup, against=["hrp", "wdro", "hrp"], **QUICK)
    assert pairs(result) == [
        *(("wdro", name) for name in ("saa", "equal_weight", "hrp")),
        ("saa", "hrp"),
        ("hrp", "equal_weight"),
    ]
    tests = result.comparisons.set_index(["strategy", "baseline", "measure"])["difference"]
    own, other = (mean_cvar(-result.returns[name], 0.5, 0.2) for name in ("wdro", "hrp"))
    assert tests["wdro", "hrp", "mean_cvar"] == pytest.approx(own - other)
    loaded = backtest.load(result.save(tmp_path, tearsheets=False))
    pd.testing.assert_frame_equal(loaded.comparisons, result.comparisons)
    assert "Mean-CVaR against hrp" in (tmp_path / "report.html").read_text()
    assert pairs(backtest.compare([loaded])) == pairs(result)


def test_a_missing_strategy_is_added_with_the_options_of_the_run():
    options = {"max_weight": 0.3, "baselines": False, **QUICK}
    result = backtest.run(PRICES, "saa", against="min_variance", **options)
    alone = backtest.run(PRICES, "min_variance", **options)
    assert pairs(result) == [("saa", "min_variance")]
    assert result.returns["min_variance"].equals(alone.returns["min_variance"])


def test_compare_takes_a_rival_from_another_run():
    runs = [backtest.run(PRICES, name, **QUICK) for name in ("min_variance", "hrp")]
    added = set(pairs(backtest.compare(runs, against="hrp"))) - set(pairs(backtest.compare(runs)))
    assert added == {("min_variance", "hrp")}
    with pytest.raises(backtest.SettingsError, match="min_variance, equal_weight, hrp"):
        backtest.compare(runs, against="saa")


def test_the_command_line(cli):
    assert "wdro_box, saa, equal_weight" in cli("run --prices no.csv --against x", status=2).err
    line = "run --prices prices.csv --window 40 --no-tearsheets --jobs 1 --strategy hrp --out o"
    assert "adds no test" in cli(line, "--against", "hrp").err
    assert "stale" in cli(line, "--resume", status=2).err


def test_compare_lends_no_baseline_to_a_rival_that_was_only_added():
    added = backtest.run(PRICES, "min_variance", against="hrp", **QUICK)
    pd.testing.assert_frame_equal(backtest.compare([added]).by_period, added.by_period)
    listed = backtest.run(PRICES, "hrp", baselines=False, **QUICK)
    assert ("hrp", "equal_weight") in pairs(backtest.compare([added, listed]))


@pytest.mark.parametrize(
    ("rival", "rows", "first"),
    [("hrp", [0, 60], 60), ("hrp", [50, 60], 50), ("equal_weight", [0, 60], 0)],
)
def test_a_rival_that_delays_given_weights_says_so(rival, rows, first):
    weights = pd.DataFrame({"A": [0.5, 0.2], "B": [0.5, 0.8]}, PRICES.index[rows])
    options = {"against": rival, "baselines": False, "window": 40, "jobs": 1}
    result = backtest.run(PRICES, weights=weights, **options)
    assert result.returns.index[0] == PRICES.index[first + 1]
    said = [each for each in result.warnings if each.startswith(f"--against {rival} needs")]
    assert len(said) == (first != rows[0])
    assert all(f"starts on {PRICES.index[first]:%Y-%m-%d}" in each for each in said)


@pytest.mark.parametrize(
    ("neighbours", "label"),
    [(["capped"], "saa_2"), (["capped", "free"], "saa_2"), (["free", "capped"], "saa")],
)
def test_a_rival_named_by_its_strategy_has_only_the_options_of_the_run(neighbours, label):
    written = {"capped": "wdro:max_weight=0.25,label=capped", "free": "wdro:label=free"}
    lineup = ["hrp", *map(written.get, neighbours)]
    result = backtest.run(PRICES, lineup, against="saa", epsilon=1e-3, eta=0.3, **QUICK)
    alone = backtest.run(PRICES, "saa", eta=0.3, **QUICK)
    assert {rival for own, rival in pairs(result) if own == "hrp"} == {"equal_weight", label}
    assert result.returns[label].to_numpy() == pytest.approx(alone.returns["saa"].to_numpy())
