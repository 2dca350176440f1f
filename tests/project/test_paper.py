from pathlib import Path

import pandas as pd
import pytest

from tests.samples import random_prices

pytestmark = pytest.mark.slow

EXPERIMENTS = Path(__file__).parents[2] / "experiments"


@pytest.fixture
def study(cli):
    def sweep(name, prices):
        cli("sweep --out out --config", EXPERIMENTS / f"{name}.toml", "--prices", prices)
        return pd.read_csv("out/sweep.csv")

    return sweep


def test_chinese_daily(study, real_data):
    table = study("paper_cn_daily", real_data / "paper/cn20_daily_close_qfq.csv")
    box = table.query("strategy == 'wdro_box' and epsilon == 0.01 and eta == 0.5")
    assert list(box.query("alpha == 0.1")["objective"] - 1) == pytest.approx(
        [-0.984127] * 8, abs=1e-6
    )
    by_alpha = box.query("size == 1.2").set_index("alpha")["objective"] - 1
    assert list(by_alpha[[0.02, 0.06, 0.1, 0.16]].round(4)) == [-0.9635, -0.9795, -0.9841, -0.9876]
    assert list(table.query("status == 'failed'")["size"]) == [10, 20]


def test_chinese_monthly(study, real_data):
    table = study("paper_cn_monthly", real_data / "paper/cn20_monthly_close_qfq.csv")
    base = table.query("eta == 0.5 and alpha == 0.1").drop_duplicates("strategy")
    assert list(base["objective"] - 1) == pytest.approx([-0.9524, -0.9763], abs=1e-4)
    assert base.iloc[1, -20:].gt(0).sum() == 4


def test_us_daily(study, real_data):
    table = study("paper_us_daily", real_data / "paper/us20_adjclose.csv")
    [error] = table.query("status == 'failed'")["error"]
    assert "2020-09-01" in error
    assert "ZM" in error
    assert table["objective"][0] == pytest.approx(0.0148994, abs=1e-6)


def test_an_experiment_takes_any_price_file(study):
    random_prices(bars=200).to_csv("mine.csv")
    table = study("paper_us_daily", "mine.csv")
    assert (table["status"] == "ok").all()
    assert table.query("eta == 0.5 and alpha == 0.1 and size == 4.8")[
        "objective"
    ].is_monotonic_increasing
