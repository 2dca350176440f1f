"""Each model of an experiment has one name, and each figure under that name is its own."""

import json
import random

import numpy as np
import pandas as pd
import pytest

import backtest
import strategies
from tests.samples import mean_cvar, random_prices

QUICK = {"window": 20, "rebalance": "never", "jobs": 1}
PRICES = {name: random_prices(seed, bars=85) for seed, name in enumerate("abc")}
FREE = "wdro:epsilon=0.001,label=free"
CAPPED = "wdro:epsilon=0.001,max_weight=0.3,label=capped"
CHOICES = [FREE, CAPPED, "saa", "saa:eta=0.9,label=keen", "hrp", "equal_weight"]


def experiment(own, *lineup, **options):
    sets = {name: {"prices": PRICES[name], **each} for name, each in own.items()}
    return backtest.experiment(sets, *lineup, **QUICK, **options)


def side_by_side(found, name, *models):
    """Return two models' losses in a data set and the first one's eta, or None if it lacks one."""
    labels = [{each.name: each for each in found._roster.models}[one].labels for one in models]
    if not all(name in each for each in labels):
        return None
    tracks = [found.results[name].tracks[each[name]] for each in labels]
    return -pd.concat([each.returns for each in tracks], axis=1, sort=True), tracks[0].terms["eta"]


def risks(losses, eta):
    return np.array([mean_cvar(each, eta, 0.05) for _, each in losses.items()])


def by_month(losses, eta):
    months = {month: part for month, part in losses.groupby(losses.index.month) if len(part) > 10}
    spreads = {month: np.mean(risks(part, 0) - part.mean()) for month, part in months.items()}
    return pd.Series({m: -np.diff(risks(part, eta))[0] / spreads[m] for m, part in months.items()})


@pytest.mark.parametrize("seed", range(10))
def test_any_line_up_has_unique_names_and_the_figures_of_its_own_returns(seed):
    draw = random.Random(seed)
    own = {
        name: {
            "strategy": draw.sample(CHOICES, draw.randint(1, 3)),
            **draw.choice([{}, {"cost_bps": 20}, {"max_weight": 0.4}]),
        }
        for name in draw.sample(list(PRICES), draw.randint(2, 3))
    }
    found = experiment(own, against=draw.choice([None, "hrp", "saa"]))
    league, models = found.league, found._roster.models
    reference = league["against"].iloc[0]
    assert sorted(league.index) == sorted(each.name for each in models)
    assert league.index.is_unique
    assert {reference, *found.pooled["strategy"], *found.pooled["baseline"]} <= set(league.index)
    assert set(found._by_dataset.index.unique("strategy")) == set(league.index)
    assert not found.pooled.duplicated(["strategy", "baseline"]).any()
    assert "not tested" not in set(league.loc[list(found._roster.listed), "verdict"])

    warned = " ".join(found.warnings)
    for model in models:
        tracks = [found.results[name].tracks[label] for name, label in model.labels.items()]
        kinds = {
            (each.strategy, each.parameters.get("eta"), each.parameters.get("max_weight") == 0.3)
            for each in tracks
        }
        assert len(kinds) == 1 or f"row {model.name} joins" in warned
        parts = filter(None, (side_by_side(found, name, model.name, reference) for name in own))
        changes = [(one - other) / abs(other) for one, other in (risks(*each) for each in parts)]
        figures = league.loc[model.name, ["mean_change", "worst_change", "datasets"]].tolist()
        assert figures == pytest.approx([np.mean(changes), max(changes), len(changes)], abs=1e-9)

    for row, pair in zip(found.pooled.itertuples(), found._pairs, strict=True):
        parts = {name: side_by_side(found, name, row.strategy, row.baseline) for name in own}
        shared = {name for name, each in parts.items() if each and each[0].columns.is_unique}
        assert pair.datasets == shared if row.baseline == reference else pair.datasets <= shared
        months = pd.concat([by_month(*parts[name]) for name in pair.datasets], axis="columns")
        assert row.difference == pytest.approx(months.mean(axis="columns").mean(), abs=1e-9)


def test_a_reference_that_is_capped_in_one_data_set_says_so():
    found = experiment({"a": {"strategy": FREE}, "b": {"strategy": CAPPED}})
    assert any("row saa joins models that differ: max_weight" in each for each in found.warnings)


def test_a_subclass_differs_from_its_parent_and_not_from_itself_under_other_limits():
    class Tight(strategies.Constrained, strategies.WassersteinCVaR):
        def constraints(self, weights, returns):
            return [weights[0] <= 0.05]

    tight = Tight(epsilon=0.001, label="free")
    mixed = experiment({"a": {"strategy": tight}, "b": {"strategy": FREE}})
    assert any("row free joins" in each and "the code of" in each for each in mixed.warnings)
    same = experiment({"a": {}, "b": {"max_weight": 0.4, "trade_cost": "auto"}}, tight)
    assert not any("differ" in each for each in same.warnings)


@pytest.mark.usefixtures("no_charts")
def test_a_folder_without_recipes_opens_with_the_same_tables(tmp_path):
    found = experiment({"a": {}, "b": {"max_weight": 0.4}}, FREE)
    manifest = found.save(tmp_path, tearsheets=False) / "run.json"
    stored = json.loads(manifest.read_text())
    for each in stored["datasets"]:
        del each["recipes"]
    manifest.write_text(json.dumps(stored))
    loaded = backtest.load(tmp_path)
    pd.testing.assert_frame_equal(loaded.league, found.league)
    pd.testing.assert_frame_equal(loaded.pooled, found.pooled)


def capped_at(option, most):
    """Return a value of an option that caps the first asset."""
    asset = PRICES["a"].columns[0]
    return {
        "bounds": {asset: {"max": most}},
        "groups": [strategies.Group(label="first", assets=[asset], max=most)],
        "max_weight": dict.fromkeys(PRICES["a"], 1.0) | {asset: most},
    }[option]


@pytest.mark.parametrize("option", ["bounds", "groups", "max_weight"])
def test_a_data_sets_table_does_not_hide_a_strategys_own(option):
    def own(most):
        return strategies.create(
            "wdro", epsilon=0.001, label="own", **{option: capped_at(option, most)}
        )

    shared = {option: capped_at(option, 0.5)}
    mixed = experiment(
        {"a": {"strategy": [own(0.1), FREE]}, "b": {"strategy": [own(0.2), FREE]}}, **shared
    )
    [warning] = [each for each in mixed.warnings if "joins" in each]
    assert f"row own joins models that differ: the value of {option} differs" in warning
    assert mixed._roster.reference.labels == {"a": "saa_2", "b": "saa_2"}

    # The plain twin is in both data sets, and the twin with the strategy's own table in one.
    found = experiment({"a": {"strategy": [own(0.1), FREE]}, "b": {"strategy": FREE}}, **shared)
    twins = [each.labels for each in found._roster.models if "saa" in each.name]
    assert sorted(twins, key=len) == [{"a": "saa"}, {"a": "saa_2", "b": "saa"}]


def test_tables_that_are_left_to_the_data_sets_make_one_model(tmp_path):
    own = {}
    for name, most in (("a", 0.1), ("b", 0.2)):
        path = tmp_path / f"{name}.csv"
        path.write_text(f"asset,min,max\n{PRICES[name].columns[0]},0,{most}\n")
        own[name] = {"bounds": path, "groups": capped_at("groups", most)}
    found = experiment(own, FREE)
    assert set(found.league.index) == {"free", "saa", "equal_weight"}
    assert not any("differ" in each for each in found.warnings)
