"""Who is set against whom in an experiment, on which data, and on whose terms."""

import pandas as pd
import pytest

import backtest
import strategies
from tests.samples import mean_cvar, random_prices

pytestmark = pytest.mark.slow

QUICK = {"window": 30, "rebalance": 150, "jobs": 1}
LONG = random_prices(bars=330)
SHORT = random_prices(1, bars=100)


def pairs(found):
    return list(zip(found.pooled["strategy"], found.pooled["baseline"], strict=True))


def test_every_test_ends_at_a_ruin():
    prices = LONG.copy()
    prices.iloc[80:, 2] *= 9
    weights = pd.DataFrame({"A": [1.0], "B": [1.0], "C": [-1.0]}, prices.index[:1])
    found = backtest.experiment({"a": {"prices": prices, "weights": weights}}, jobs=1)
    result = found.results["a"]
    assert result.returns.loc[prices.index[80], "weights"] == -1
    for table in (result.by_period, found.pooled):
        assert table[["periods", "verdict"]].to_numpy().tolist() == [[4, "too little data to tell"]]
    own, other = (mean_cvar(-each, 0.5, 0.05) for _, each in result.returns[:80].items())
    assert result.comparisons["difference"].iloc[0] == pytest.approx(own - other)
    assert found.league.loc["weights", "mean_change"] == pytest.approx((own - other) / abs(other))


@pytest.mark.parametrize(
    ("own", "shared", "reason"),
    [
        (["eta=0.9", "eta=0"], {}, "SAA with eta=0.0"),
        (["max_weight=0.3", "eta=0.5"], {"cost_bps": 5}, "plain SAA"),
        (["eta=0.5", "alpha=0.05"], {"eta": 0.9}, "SAA with eta=0.9"),
    ],
)
def test_the_reference_is_the_plainest_saa_in_any_order(own, shared, reason):
    lineup = [f"wdro:{options},label={label}" for options, label in zip(own, "xy", strict=True)]
    one, other = (
        backtest.experiment({"a": SHORT}, each, epsilon=1e-3, **shared, **QUICK)
        for each in (lineup, lineup[::-1])
    )
    assert one._tables().reason == other._tables().reason == f"which is {reason}"
    changes = [each.league.loc[["x", "y"], "mean_change"].tolist() for each in (one, other)]
    assert changes[0] == pytest.approx(changes[1])


def test_opposite_orders_give_one_reference_and_one_test():
    lineup = ["hrp", "min_variance"]
    sets = {"a": {"strategy": lineup}, "b": {"strategy": lineup[::-1]}}
    found = backtest.experiment(sets, prices=SHORT, baselines=False, **QUICK)
    assert pairs(found) == [("min_variance", "hrp")]
    assert found.league["datasets"].tolist() == [2, 2]


def test_a_baseline_has_every_data_set_that_it_ran_on():
    sets = {"a": {}, "b": {"scenarios": "filtered"}}
    found = backtest.experiment(sets, "wdro:epsilon=0.001", prices=SHORT, against="hrp", **QUICK)
    assert found.league.loc[["saa", "saa / saa_filtered"], "datasets"].tolist() == [2, 2]


def test_twins_that_swap_labels_keep_a_row_each():
    lineup = ["wdro:label=x", "wdro:max_weight=0.3,label=y"]
    sets = {"a": {"strategy": lineup}, "b": {"strategy": lineup[::-1]}}
    found = backtest.experiment(sets, prices=SHORT, epsilon=1e-3, **QUICK)
    league = found.league
    assert pairs(found).count(("y", "saa / saa_2")) == 1
    assert pairs(found).count(("y", "saa_2 in a / saa in b")) == 1
    assert {name for pair in pairs(found) for name in pair} <= set(league.index)
    assert league.loc["saa / saa_2", "verdict"] == "reference"
    capped = league.loc["saa_2 in a / saa in b"]
    assert capped["mean_change"] == pytest.approx(capped["worst_change"])


def test_a_strategy_is_also_tested_where_it_is_only_a_baseline():
    sets = {"a": {"strategy": ["min_variance", "equal_weight"]}, "b": {"prices": LONG}}
    found = backtest.experiment(sets, "min_variance", prices=SHORT, against="hrp", **QUICK)
    test = found.pooled.iloc[pairs(found).index(("equal_weight", "hrp"))]
    assert test["periods"] >= 12
    assert found.league.loc["equal_weight", "p_adjusted"] == test["p_adjusted"]


@pytest.mark.parametrize(
    ("lineup", "options"),
    [
        (["saa", "equal_weight"], {"relative": True, "benchmark": LONG["C"]}),
        (["saa:eta=0.9", "equal_weight"], {}),
        (["saa:alpha=0.3", "equal_weight"], {}),
    ],
)
def test_a_row_is_tested_on_its_own_terms(lineup, options):
    found = backtest.experiment({"a": LONG}, lineup, **options, **QUICK)
    assert pairs(found) == [("saa", "equal_weight"), ("equal_weight", "saa")]
    test = found.pooled.iloc[1]
    assert test["difference"] == found._by_dataset.loc[("a", "equal_weight"), "difference"]
    row = found.league.loc["equal_weight"]
    assert (row["p_adjusted"], row["verdict"]) == (test["p_adjusted"], test["verdict"])


def test_on_equal_terms_one_test_serves_both_directions():
    prices = LONG.assign(A=(1 + 5 * LONG["A"].pct_change().fillna(0)).cumprod())
    found = backtest.experiment({"a": prices}, ["saa", "equal_weight"], **QUICK)
    assert found.pooled["verdict"].tolist() == ["better"]
    assert found.league.loc["equal_weight", "verdict"] == "worse"


def test_an_account_ruined_before_the_shared_dates_gets_no_verdict():
    prices = LONG.copy()
    prices.iloc[10:, 2] *= 9
    weights = pd.DataFrame({"A": [1.0], "B": [1.0], "C": [-1.0]}, prices.index[:1])
    runs = [backtest.run(prices, weights=weights, jobs=1), backtest.run(prices, "hrp", **QUICK)]
    compared = backtest.compare(runs)
    for table in (compared.by_period, compared.comparisons):
        assert set(table.query("strategy == 'weights'")["verdict"]) == {"too little data to tell"}
    assert "too little data" in compared._repr_html_().lower()


@pytest.mark.parametrize(
    ("own", "is_told"),
    [
        ({"strategy": ["hrp", "saa:max_weight=0.3"]}, True),
        ({"strategy": ["hrp", "wdro:epsilon=0.001,max_weight=0.3"]}, False),
        ({"max_weight": 0.3}, False),
    ],
)
def test_a_rival_that_differs_by_more_than_the_data_sets_options_says_so(own, is_told):
    found = backtest.experiment({"a": {}, "b": own}, "hrp", prices=SHORT, against="saa", **QUICK)
    said = [each for each in found.warnings if each.kind == "runs_differ" and "--against" in each]
    assert len(said) == is_told
    assert all("max_weight" in each and "0.3 in b" in each for each in said)


def test_data_sets_with_no_strategy_in_common_need_a_named_reference(tmp_path):
    lineups = {"a": ["min_variance", "hrp"], "b": ["hrp", "saa"], "c": ["min_variance", "saa"]}
    sets = {name: {"strategy": lineup} for name, lineup in lineups.items()}
    options = {"prices": SHORT, "baselines": False, **QUICK}
    with pytest.raises(backtest.SettingsError, match="Name one with --against"):
        backtest.experiment(sets, out=tmp_path / "out", **options)
    assert not (tmp_path / "out").exists()
    league = backtest.experiment(sets, against="hrp", **options).league
    assert league["datasets"].to_dict() == {"min_variance": 2, "hrp": 3, "saa": 2}
    assert list(league.index[league["verdict"] == "reference"]) == ["hrp"]


def test_a_listed_strategy_is_not_pooled_with_a_capped_twin_of_the_same_label():
    def row(*others):
        datasets = {"a": SHORT, "b": {"prices": LONG, "strategy": ["hrp", *others]}}
        found = backtest.experiment(datasets, ["saa", "hrp"], against="hrp", **QUICK)
        return found.league.loc["saa", ["mean_change", "worst_change", "datasets"]].tolist()

    assert row("wdro:epsilon=0.001,max_weight=0.3") == row()


def test_a_label_that_stands_for_two_models_is_named():
    both = ["min_variance", "min_variance:max_weight=0.4"]
    for order, count in ((both, 0), (both[::-1], 2)):
        datasets = {"a": SHORT, "b": {"prices": SHORT, "strategy": order}}
        found = backtest.experiment(datasets, both, **QUICK)
        assert sum("joins models that differ" in each for each in found.warnings) == count


def test_a_twin_with_a_plug_ins_constraints_is_not_plain_saa():
    class Capped(strategies.Constrained, strategies.WassersteinCVaR):
        def constraints(self, weights, returns):
            return [weights <= 0.3]

    found = backtest.experiment({"a": SHORT}, [Capped(epsilon=0.001), "wdro"], **QUICK)
    tracks = found.results["a"].tracks
    assert found.league["against"].iloc[0] == tracks["wdro"].twin != tracks["Capped"].twin


@pytest.mark.parametrize("freq", ["B", "ME"])
def test_a_data_set_of_three_bars_leaves_the_pooled_test_alone(freq):
    sets = {"a": SHORT, "stub": random_prices(2, bars=34, freq=freq)}
    alone = backtest.experiment({"a": SHORT}, "min_variance", **QUICK)
    both = backtest.experiment(sets, "min_variance", **QUICK)
    pd.testing.assert_frame_equal(both.pooled, alone.pooled)
    assert any(each.startswith("stub") and "under half" in each for each in both.warnings)


class Cash(strategies.Strategy):
    def allocate(self, returns, held=None):
        return 0 * returns.mean()


def test_a_reference_without_risk_leaves_its_data_set_out_and_says_so():
    def found(**sets):
        return backtest.experiment(sets, ["hrp", Cash(label="cash")], against="cash", **QUICK)

    paid = {"prices": SHORT, "risk_free": 0.03}
    both, neither = found(a=SHORT, b=paid), found(a=SHORT)
    columns = ["mean_rank", "mean_change", "worst_change", "won", "datasets"]
    pd.testing.assert_frame_equal(both.league[columns], found(b=paid).league[columns])
    assert [each[:2] for each in both.warnings if "mean-CVaR of zero" in each] == ["a:"]
    assert neither.league["datasets"].eq(0).all()
    assert "mean-CVaR of zero" in neither._repr_html_()


@pytest.mark.parametrize(("study", "data"), [("run", SHORT), ("experiment", {"a": SHORT})])
def test_listing_a_baseline_makes_saved_work_stale(tmp_path, study, data):
    call = getattr(backtest, study)
    options = {"against": "hrp", "tearsheets": False, "out": tmp_path / "out", **QUICK}
    call(data, ["wdro:epsilon=0.001"], **options)
    with pytest.raises(backtest.SettingsError, match="other strategies"):
        call(data, ["wdro:epsilon=0.001", "saa"], resume=True, **options)


@pytest.mark.parametrize(("second", "count"), [("a", 0), ("b", 1)])
def test_other_code_under_one_name_is_named(tmp_path, second, count):
    for name, place in (("a", 0), ("b", -1)):
        (tmp_path / f"{name}.py").write_text(
            "import strategies\n"
            "class Mine(strategies.Strategy):\n"
            "    name = 'mine'\n"
            "    def allocate(self, returns, held=None):\n"
            f"        return returns.mean().iloc[[{place}]] * 0 + 1\n"
        )
    sets = {"a": {"plugin": tmp_path / "a.py"}, "b": {"plugin": tmp_path / f"{second}.py"}}
    found = backtest.experiment(sets, "mine", prices=SHORT, baselines=False, **QUICK)
    assert sum("the code of its strategy differs" in each for each in found.warnings) == count


def test_a_listed_strategy_is_tested_on_the_data_sets_of_its_row():
    twinned = "wdro:epsilon=0.001"
    sets = {"a": {"strategy": [twinned, "saa"]}, "b": {"prices": LONG, "max_weight": 0.4}}
    found = backtest.experiment(sets, twinned, prices=SHORT, against="hrp", **QUICK)
    test = found.pooled.iloc[pairs(found).index(("saa", "hrp"))]
    row = found.league.loc["saa"]
    assert test["periods"] >= 12
    assert (row["datasets"], row["p_adjusted"]) == (2, test["p_adjusted"])


def test_a_relative_league_ranks_its_baselines_on_active_returns_or_warns():
    options = QUICK | {
        "relative": True,
        "benchmark": (LONG["A"] * random_prices(2, bars=330)["A"]).rename("index"),
        "lag": 0,
    }
    found = backtest.experiment({"x": LONG}, "wdro", **options)
    run = found.results["x"]
    active = run.returns.sub(run.benchmark, axis="index")
    own, other = (mean_cvar(-active[label], 0.5, 0.05) for label in ("equal_weight", "saa"))
    expected = own / other - 1
    assert found.league.loc["equal_weight", "mean_change"] == pytest.approx(expected, rel=1e-3)
    assert not any("on net ones" in each for each in found.warnings)
    mixed = backtest.experiment({"x": LONG}, ["wdro", "hrp"], **options)
    assert any("on net ones" in each for each in mixed.warnings)
