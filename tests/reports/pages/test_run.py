import pandas as pd
import pytest

import backtest
import strategies
from reports.sections import verdicts
from strategies import Strategy
from tests.samples import random_prices

PRICES = random_prices(bars=130)


class AllCash(Strategy):
    def allocate(self, returns, held=None):
        return 0 * returns.mean()


@pytest.mark.usefixtures("no_charts")
def test_identical_weights_are_explained_within_a_run_and_across_runs():
    names = ["wdro_box", "wdro_budget"]
    together = backtest.run(PRICES, names, window=40, jobs=1)
    apart = backtest.compare(backtest.run(PRICES, name, window=40, jobs=1) for name in names)
    for result in (together, apart):
        assert result._page().html().count("identical weights at 4 of 4 decisions") == 1
    flat = backtest.run(PRICES, strategies.create("wdro", norm="inf"), window=40, jobs=1)
    assert flat.warnings[0].startswith("wdro solves the same problem as saa")


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("bars", [42, 43, 60])
def test_a_run_too_short_to_judge_says_so(bars):
    result = backtest.run(PRICES.head(bars), ["wdro", AllCash()], window=40, rebalance=5, lag=0)
    page = result._page().html()
    assert page.count("<strong>Too little data to tell</strong>") == 3
    assert ">nan" not in page


@pytest.mark.filterwarnings("error")
def test_a_benchmark_may_share_a_strategys_name_and_a_run_may_have_no_baseline():
    benchmark = PRICES["A"].rename("saa")
    result = backtest.run(PRICES, "saa", baselines=False, window=40, benchmark=benchmark)
    assert list(result.metrics.index) == ["saa", "saa (benchmark)"]
    assert "There is no verdict" in result._page().html()


@pytest.mark.usefixtures("no_charts")
def test_the_terminal_gives_the_verdicts_as_one_table_and_one_summary(cli):
    three = "--strategy wdro --strategy kl_dro --strategy moment_dro"
    done = cli(f"run --prices prices.csv --window 40 --jobs 1 --no-tearsheets {three}")
    header, *rows = done.out.split("\n\n")[2].splitlines()
    assert "whole span" in header
    assert "typical month" in header
    assert [row.split()[0] for row in rows[::2]] == three.split()[1::2]
    assert done.out.count("Over the whole span") == 1
    assert "bundled" not in done.out
    assert "fallback" not in done.out


@pytest.mark.parametrize(("high", "explanations"), [(-0.05, 1), (0.05, 0)])
def test_a_card_has_both_tests_and_explains_an_interval_that_denies_its_verdict(high, explanations):
    pair = {"strategy": "a", "baseline": "b", "role": "twin", "active": False}
    pair |= {"own_cagr": 0.1, "other_cagr": 0.1, "p_adjusted": 0.2}
    pair |= {"verdict": "no evidence of a difference"}
    risk = {"own": 0.0098, "other": 0.01, "difference": -2e-4, "low": -5e-4, "high": 1e-4}
    ratio = {"own": 0.5, "other": 0.9, "difference": -0.4, "low": -0.85, "high": high}
    tests = pd.DataFrame(
        [pair | risk | {"measure": "mean_cvar"}, pair | ratio | {"measure": "sharpe"}]
    )
    month = {"period": "month", "difference": -0.07, "low": -0.1, "high": -0.04, "won": 0.8}
    by_period = pd.DataFrame([month | {"p_value": 0.01, "p_adjusted": 0.02, "verdict": "better"}])
    [card] = verdicts.spelt_out(tests, by_period, "daily")
    whole, typical, sharpe = card.evidence
    assert "2.0% lower. The difference is -2.0 bp (95% interval -5.0 bp to +1.0 bp" in whole
    assert typical.startswith("In a typical month: better. It won 80% of the months")
    assert sharpe.count("number of comparisons") == explanations
    table, _ = verdicts.in_brief(tests, by_period)
    assert table.rows[0][3:5] == ["-7.0%  better", "80%"]
