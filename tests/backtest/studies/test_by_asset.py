"""Attribution over time: linked, stored, compared and reported."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import backtest
from strategies import Group
from tests.samples import random_prices

NAMES = ["cash", "costs", "=1+1", "<b>茅台</b>", "date", "007"]
PRICES = random_prices(bars=70, assets=6).set_axis(NAMES, axis="columns")
GROUPS = [
    Group(label="<i>one", assets=NAMES[:2], max=0.9),
    Group(label="two", assets=NAMES[1:4], max=0.9),
]
OLD = Path(__file__).parents[2] / "project" / "format_1" / "third_release" / "comparison"


def run(prices=PRICES, strategy="wdro:epsilon=0.01", **options):
    settings = {"window": 15, "rebalance": 5, "lag": 0, "risk_free": 0.03, "net": 0.9, "jobs": 1}
    return backtest.run(prices, strategy, **settings | options)


def section(result):
    return result._page().sections["Where the return came from"]


def assert_adds_up(result):
    sums = result.by_asset.groupby("strategy")[["total_return", "lead"]].sum()
    growth = (1 + result.returns).prod()
    for label, track in result.tracks.items():
        assert track.attribution.index.equals(track.returns.index)
        assert np.allclose(track.attribution.sum(axis=1), track.returns, rtol=0, atol=1e-12)
        lead = growth[label] / growth[track.twin or label] - 1
        assert sums.loc[label].tolist() == pytest.approx([growth[label] - 1, lead], abs=1e-12)


@pytest.fixture(autouse=True)
def undrawn(monkeypatch):
    monkeypatch.setattr("reports.canvas.svg", lambda draw, size: "")  # drawing takes the time


@pytest.fixture(scope="module")
def result():
    return run(groups=GROUPS, benchmark=PRICES.mean(axis=1).rename("index"))


def test_the_lead_is_that_of_frongellos_recursion(result):
    own, twin = result.tracks["wdro"], result.tracks["saa"]
    linked, growth = 0.0, 1.0
    for date, effects in own.attribution.sub(twin.attribution, fill_value=0).iterrows():
        linked += growth * effects + twin.returns[date] * linked
        growth *= 1 + own.returns[date]
    expected = linked / (1 + twin.returns).prod()
    rows = result.by_asset.query("strategy == 'wdro'")
    names = rows["name"].where(rows["kind"] == "asset", "(" + rows["name"] + ")")
    assert rows["lead"].tolist() == pytest.approx(expected[names].tolist(), abs=1e-14)
    assert_adds_up(result)


def test_an_assets_total_is_the_money_that_it_made(result):
    trades = result.tracks["saa"].trades.groupby("asset")[["shares", "value"]].sum()
    made = trades["shares"] * PRICES.iloc[-1][trades.index] - trades["value"]
    found = result.by_asset.query("strategy == 'saa' and kind == 'asset'").set_index("name")
    assert np.allclose(found["total_return"][made.index], made / result.settings["capital"])


def test_a_saved_run_gives_the_same_frames_and_a_damaged_one_is_named(result, tmp_path):
    loaded = backtest.load(result.save(tmp_path, tearsheets=False))
    for label, track in result.tracks.items():
        for name in ("holdings", "attribution"):
            both = (getattr(each, name) for each in (loaded.tracks[label], track))
            pd.testing.assert_frame_equal(*both, check_exact=True, check_freq=False)
    assert "'=1+1" in pd.read_csv(tmp_path / "by_asset.csv")["name"].tolist()
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "<b>茅台" not in page
    assert "<i>one" not in page
    (tmp_path / "saa" / "positions.parquet").write_bytes(b"cut short")
    with pytest.raises(backtest.SettingsError, match=r"damaged.*positions\.parquet"):
        backtest.load(tmp_path)


def test_an_asset_counts_in_each_of_its_groups(result):
    earned = result._tables().earned
    members = {"<i>one": NAMES[:2], "two": NAMES[1:4], "(in no group)": NAMES[4:]}
    assert list(earned.groups.index) == list(members)
    for name, assets in members.items():
        assert np.allclose(earned.groups.loc[name], earned.assets.loc[assets].sum())
    last = {block.title: block.rows[-1][1] for block in section(result)[1:]}
    total = f"{result.metrics.loc['wdro', 'total_return']:.2%}"
    assert last["Total return, by group"] == last["Total return, by asset"] == total


def test_a_report_names_the_largest_assets_and_sums_the_rest():
    many = run(random_prices(bars=25, assets=20), "equal_weight")
    parts = many.by_asset.query("kind == 'asset'").set_index("name")["total_return"]
    largest = parts.abs().nlargest(12).index
    rows = section(many)[-1].rows
    assert [name for name, _ in rows[:12]] == list(largest)
    assert rows[12] == ["8 other assets", f"{parts.drop(largest).sum():.2%}"]


def test_a_comparison_trims_and_compounds_the_parts(result, tmp_path):
    fewer = PRICES.drop(PRICES.index[[30, 31, 45]]).iloc[8:-6]
    both = backtest.compare([result, run(fewer, "equal_weight:label=other")])
    stored = backtest.load(both.save(tmp_path, tearsheets=False))
    again = backtest.compare([stored, run(PRICES.iloc[20:], "equal_weight:label=late")])
    whole = result.tracks["wdro"]
    for each in (both, stored, again):
        assert_adds_up(each)
        cut = each.tracks["wdro"]
        assert len(cut.holdings) == len(cut.returns) + 1
        assert cut.holdings.equals(whole.holdings.loc[cut.holdings.index, list(cut.holdings)])
        first, second = whole.attribution.loc[PRICES.index[45:47], list(cut.attribution)].to_numpy()
        expected = first + (1 + first.sum()) * second
        assert np.allclose(cut.attribution.loc[PRICES.index[46]], expected, rtol=0, atol=1e-15)


def test_months_that_are_dated_differently_keep_their_parts():
    ends = random_prices(bars=30, freq="ME")
    starts = ends.set_axis(ends.index - pd.offsets.MonthBegin())
    both = backtest.compare(
        [run(starts, "equal_weight:label=a"), run(ends, "equal_weight:label=b")]
    )
    assert_adds_up(both)
    pd.testing.assert_frame_equal(both.tracks["a"].holdings, both.tracks["b"].holdings)


def test_a_ruined_twin_leaves_no_lead_and_the_report_says_so(result):
    twin = result.tracks["saa"]
    ruined = replace(twin, returns=twin.returns.mask(twin.returns.index == PRICES.index[-1], -1.0))
    changed = replace(result, tracks=result.tracks | {"saa": ruined})
    assert changed.by_asset["lead"].isna().all()
    assert "its twin saa was ruined" in section(changed)[0].text


def test_a_run_without_ledgers_has_no_section_and_borrows_those_of_its_copies(result):
    old = backtest.load(OLD)
    assert all(each.holdings is each.attribution is None for each in old.tracks.values())
    assert not section(old)
    tracks = {label: replace(each, ledger=None) for label, each in result.tracks.items()}
    bare = replace(result, tracks=tracks)
    assert_adds_up(backtest.compare([bare, result]))
    mixed = backtest.compare([bare, run(strategy="min_variance", baselines=False)])
    assert "no daily holdings: wdro, saa, equal_weight" in section(mixed)[0].text
