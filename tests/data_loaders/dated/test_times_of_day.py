"""Rows with times of day keep their own dates, or a warning says that they may not."""

import pandas as pd
import pytest

from data_loaders.dated.weights import read_weights

MONTH_ENDS = pd.date_range("2020-01-31", periods=12, freq="ME")
SPARSE = pd.to_datetime(["2020-01-15", "2020-02-17", "2020-03-15", "2020-04-15"])


def in_utc(days, hour, zone):
    moments = (days + pd.Timedelta(hours=hour)).tz_localize(zone).tz_convert("UTC")
    return read_weights(pd.DataFrame({"A": 0.5, "B": 0.5}, moments))


@pytest.mark.parametrize(
    ("days", "hour", "zone"),
    [
        (MONTH_ENDS, 16, "America/New_York"),
        (MONTH_ENDS[:3], 16, "America/New_York"),
        (SPARSE, 12, "UTC"),
    ],
)
def test_a_close_in_utc_stays_on_its_day(days, hour, zone):
    assert in_utc(days, hour, zone).values.index.tolist() == days.tolist()


def test_sparse_midnights_move_with_a_warning():
    firsts = MONTH_ENDS + pd.Timedelta(days=1)
    table = in_utc(firsts, 0, "Asia/Shanghai")
    assert table.values.index.tolist() == firsts.tolist()
    assert any("may be a day late" in each for each in table.warnings)


def test_two_sets_of_weights_on_one_day_get_a_warning(tmp_path):
    rows = ["2020-01-31 09:00,A,0.5", "2020-01-31 11:00,B,0.5", "2020-02-28 09:00,A,0.5"]
    (tmp_path / "w.csv").write_text("\n".join(["date,asset,weight", *rows]))
    [warning] = read_weights(str(tmp_path / "w.csv")).warnings
    assert "2020-01-31 have several times of day" in warning
