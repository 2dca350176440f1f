"""A value means the same from Python, from a flag, from a file and from Yahoo."""

import numpy as np
import pandas as pd
import pytest

import backtest
import data_loaders
import strategies
from backtest.options.commands import COMMANDS
from backtest.results.tearsheet import tearsheet
from backtest.studies import keywords
from tests.samples import random_prices

pytestmark = pytest.mark.slow

PRICES = random_prices(bars=160)
REFUSALS = (backtest.SettingsError, data_loaders.DataError, strategies.InputError)


def run(prices=PRICES, strategy="equal_weight", **options):
    return backtest.run(prices, strategy, **{"window": 20, "jobs": 1, "baselines": False} | options)


def held(result):
    return list(next(iter(result.tracks.values())).weights)


def test_the_typed_keywords_are_written_from_the_declarations():
    for name in ("run", "sweep", "solve", "frontier", "replicate"):
        typed = getattr(keywords, f"{name.title()}Options").__annotations__
        assert COMMANDS[name].flags.keys() - typed.keys() <= {"prices", "grid", "strategy"}


def test_model_and_data_flags_are_keywords_and_a_strategys_own_value_wins(tmp_path):
    PRICES.to_csv(tmp_path / "p.csv")
    (tmp_path / "c.toml").write_text('prices = "p.csv"\neta = 0.2\nresample = "weekly"')
    own = strategies.create("wdro", epsilon=0.01, label="own")
    options = {"assets": ["B", "A"], "epsilon": 0.001, "max_weight": 0.6}
    result = run(None, [own, "wdro:norm=2"], config=tmp_path / "c.toml", **options)
    found = {k: (t.parameters["epsilon"], t.parameters["eta"]) for k, t in result.tracks.items()}
    assert found == {"own": (0.01, 0.2), "wdro": (0.001, 0.2)}
    same = run(PRICES, "wdro", norm=2, eta=0.2, resample="weekly", **options)
    assert same.returns["wdro"].equals(result.returns["wdro"])
    assert "--size has no effect" in run(size=1).warnings[0]


def test_a_reference_is_not_held_whatever_its_source(yahoo, tmp_path):
    table = PRICES.rename(columns={"D": "^IRX"}).assign(**{"^IRX": np.linspace(0.5, 4, 160)})
    table.to_csv(tmp_path / "p.csv")
    for ticker, closes in table.items():
        yahoo.add(ticker, closes)
    options = {"benchmark": "C", "risk_free": "^IRX", "risk_free_units": "annual_percent"}
    sources = [
        {"prices": table},
        {"prices": tmp_path / "p.csv"},
        {"prices": None, "tickers": list(table)},
    ]
    first, *others = (run(**source, **options) for source in sources)
    for result in others:
        assert held(result) == held(first) == ["A", "B"]
        assert np.allclose(result.metrics, first.metrics, equal_nan=True)
    assert held(run(benchmark="C", assets=["A", "C"])) == ["A", "C"]
    assert "KO" not in held(run(None, benchmark="KO", start="2022-12-01"))


def test_a_series_is_aligned_and_compounded_as_a_file_is():
    daily = pd.Series(1e-4, PRICES.index)
    weekly = run(
        resample="weekly",
        window=5,
        risk_free=daily,
        benchmark=PRICES["A"].rename("I").drop(PRICES.index[70]),
    )
    assert weekly.risk_free.iloc[0] == pytest.approx(1.0001**5 - 1)
    with pytest.raises(REFUSALS, match="units"):
        run(risk_free=daily * 400)


def test_names_may_be_integers():
    numbered = PRICES.set_axis([7203, 6758, 9984, 1], axis=1)
    group = strategies.Group(label="g", assets=[7203], max=0.1)
    result = run(numbered, "saa", assets=[7203, 6758], benchmark=1, groups=[group])
    assert result.tracks["saa"].weights["7203"].max() <= 0.1 + 1e-9


@pytest.mark.parametrize(
    "wrong",
    [
        {"prices": [[1, 2]]}, {"prices": 5}, {"strategy": 3}, {"window": [20]}, {"start": 2020},
        {"assets": []}, {"benchmark": [1, 2]}, {"risk_free": {}}, {"groups": 5}, {"out": 5},
        {"prices": []}, {"prices": None, "returns": PRICES.pct_change().dropna() * 10},
        {"costs": 5}, {"windw": 3}, {"risk_target": 2}, {"config": 1}, {"scenarios": 5},
    ],
    ids=lambda wrong: list(wrong)[-1],
)  # fmt: skip
def test_a_wrong_type_gets_a_message(wrong):
    with pytest.raises(REFUSALS):
        run(**{"strategy": "saa"} | wrong)


def test_a_year_is_a_calendar_year_of_the_span_tested():
    coin = random_prices(1, bars=1500, assets=1, freq="D").iloc[700:].rename(columns={"A": "X"})
    prices = pd.concat([random_prices(bars=1070), coin], axis=1, sort=True)
    for span in ({"end": "2021-10-29"}, {"start": "2022-03-01"}, {}):
        result = run(prices, risk_free=0.05, **span)
        base, last = result.tracks["equal_weight"].weights.index[0], result.returns.index[-1]
        years = (last - base).days / 365.25
        assert len(result.returns) / result.periods_per_year == pytest.approx(years, rel=0.02)
        assert (1 + result.risk_free).prod() == pytest.approx(1.05**years, rel=2e-3)


def test_a_week_ends_on_thursday_where_the_market_opens_on_sunday():
    prices = PRICES.set_axis(PRICES.index - pd.Timedelta(days=1))
    decided = run(prices, rebalance="weekly").tracks["equal_weight"].weights.index
    assert set(decided.day_name()) == {"Thursday"}


def test_a_sweep_downloads_the_history_that_its_points_need(yahoo):
    for ticker, closes in random_prices(bars=400).items():
        yahoo.add(ticker, closes)
    options = {"tickers": "A,B", "start": "2021-04-01", "window": 20, "jobs": 1}
    found = backtest.sweep(None, "saa", {"expanding": [False, True]}, **options)
    assert np.array_equal(
        found.returns[1], run(None, "saa", expanding=True, **options).returns["saa"]
    )


@pytest.mark.parametrize("in_sample", [False, True])
def test_a_finished_sweep_is_read_back_and_not_solved_again(tmp_path, monkeypatch, in_sample):
    grid = {"epsilon": [0, "auto"], "size": [1e-4, 1]}
    options = {"window": 20, "jobs": 1, "out": tmp_path, "in_sample": in_sample}
    first = backtest.sweep(PRICES, "wdro_box", grid, **options)
    monkeypatch.setattr("backtest.engine.batches.Batch.__call__", None)
    again = backtest.sweep(PRICES, "wdro_box", grid, resume=True, **options)
    pd.testing.assert_frame_equal(first.table, again.table)
    name = "weights" if in_sample else "returns"
    assert getattr(first, name).equals(getattr(again, name))


def test_a_relative_run_is_judged_on_active_returns():
    options = {"benchmark": "D", "relative": True, "window": 40, "lag": 0, "jobs": 1}
    result = backtest.run(PRICES, "wdro_ellipsoid", **options)
    active = result.returns.sub(result.benchmark, axis=0)
    figures, own = result.metrics.loc["wdro_ellipsoid"], active["wdro_ellipsoid"]
    assert figures["tracking_error"] == pytest.approx(own.std() * 252**0.5)
    ratios = active.mean() / active.std() * 252**0.5
    assert figures["information_ratio"] == pytest.approx(ratios["wdro_ellipsoid"])
    lead = np.append(
        1, (1 + result.returns["wdro_ellipsoid"]).cumprod() / (1 + result.benchmark).cumprod()
    )
    assert figures["relative_drawdown"] == pytest.approx(
        (lead / np.maximum.accumulate(lead)).min() - 1
    )
    tests = result.comparisons.set_index(["baseline", "measure"])["difference"]
    assert tests["saa", "sharpe"] == pytest.approx(ratios["wdro_ellipsoid"] - ratios["saa"])
    assert "mean-CVaR of the active returns" in result._repr_html_()
    assert "&amp; {" not in result._repr_html_()  # its style is nested, and must stay CSS
    against_twin = (result.returns["wdro_ellipsoid"] - result.returns["saa"]).std() * 252**0.5
    sheet = tearsheet(result, result.metrics, "wdro_ellipsoid")
    assert f"Tracking Error (ann.)</td><td>–</td><td>{against_twin:.2%}" in sheet
    swept = backtest.sweep(PRICES, "wdro_ellipsoid", {"eta": [0.5]}, **options).table
    assert swept["tracking_error"].item() == figures["tracking_error"]


def test_a_resampled_reference_column_never_takes_a_later_quote():
    coin = random_prices(1, bars=224, assets=1, freq="D")["A"].rename("COIN")
    options = {"resample": "weekly", "window": 5, "assets": list("ABCD")}
    result = run(pd.concat([PRICES, coin], axis=1, sort=True), benchmark="COIN", **options)
    fridays = coin[result.returns.index]
    assert np.allclose(result.benchmark.iloc[1:], fridays.pct_change().iloc[1:])


def test_a_known_yield_may_touch_zero_in_a_frame_or_a_file(tmp_path):
    table = PRICES.assign(DTB3=np.linspace(0, 3, 160))
    table.to_csv(file := tmp_path / "p.csv")
    sources = (table, "DTB3"), (file, "DTB3"), (file, f"{file}:DTB3")
    for result in (run(prices, risk_free=name) for prices, name in sources):
        assert held(result) == list("ABCD")
        assert result.risk_free.iloc[-1] == pytest.approx(0.03 / 252, rel=0.03)
