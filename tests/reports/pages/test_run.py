import pytest

import backtest
import strategies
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
def test_the_terminal_gives_the_verdicts_as_one_table_and_one_sentence(cli):
    three = "--strategy wdro --strategy kl_dro --strategy moment_dro"
    done = cli(f"run --prices prices.csv --window 40 --jobs 1 --no-tearsheets {three}")
    header, *rows = done.out.split("\n\n")[2].splitlines()
    assert "whole span" in header
    assert "typical month" in header
    assert [row.split()[0] for row in rows[::2]] == three.split()[1::2]
    assert done.out.count("Beyond luck") == 1
    assert "bundled" not in done.out
    assert "fallback" not in done.out
