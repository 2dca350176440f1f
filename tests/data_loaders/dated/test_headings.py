"""No heading of a dated table changes its meaning in silence."""

import pytest

from data_loaders import DataError, from_prices
from data_loaders.dated.members import read_members
from data_loaders.dated.table import read_dated, read_in_units
from data_loaders.dated.volumes import read_volumes, with_volumes
from data_loaders.dated.weights import read_weights
from data_loaders.options import DEFAULTS
from tests.samples import random_prices

PRICES = random_prices(bars=5, assets=2)
FRENCH = "This file was created using the 202312 CRSP database.\n\n  Sum of BE / Sum of ME\n"


def long(path, heading, value, asset="A"):
    rows = (f"{day:%Y-%m-%d},{asset},{value}" for day in PRICES.index)
    path.write_text("\n".join([f"date,ticker,{heading}", *rows]), "utf-8")
    return str(path)


def test_files_with_different_scales_are_refused(tmp_path):
    long(tmp_path / "japan.csv", "Volume (000s)", 20)
    long(tmp_path / "us.csv", "Volume", 20_000, "B")
    with pytest.raises(DataError, match="differ in their units"):
        read_volumes(str(tmp_path))


def test_percent_signs_in_only_some_files_are_named(tmp_path):
    (tmp_path / "1.csv").write_text("date,ticker,weight\n2020-01-31,A,50%\n2020-01-31,B,50%\n")
    (tmp_path / "2.csv").write_text("date,ticker,weight\n2020-02-28,A,.4\n2020-02-28,B,.6\n")
    assert any("1.csv has percent signs" in each for each in read_weights(str(tmp_path)).warnings)


@pytest.mark.parametrize("heading", ["dolvol", "quote_volume", "売買代金", "Volume", "Shares"])
def test_a_volume_is_shares_without_a_warning_only_if_its_heading_says_so(tmp_path, heading):
    table = read_volumes(long(tmp_path / "v.csv", heading, 5000))
    warnings = with_volumes(from_prices(PRICES), table, "shares").warnings
    is_warned = any("--volume-units money" in each for each in warnings)
    assert is_warned == (heading not in ("Volume", "Shares"))


@pytest.mark.parametrize("band", [",Long,Long,Short", ",Long,,Short"])
def test_a_header_row_of_sides_is_named(tmp_path, band):
    (tmp_path / "w.csv").write_text(
        f"{band}\ndate,A,B,C\n2020-01-10,.3,.3,.2\n2020-01-31,.4,.2,.1\n"
    )
    [warning] = read_weights(str(tmp_path / "w.csv")).warnings
    assert "the header row with Long, Short" in warning


def test_a_short_with_a_positive_weight_is_refused_under_any_heading(tmp_path):
    rows = "date,ticker,leg,weight\n2020-01-31,A,Long,.5\n2020-01-31,B,Short,.2\n"
    (tmp_path / "w.csv").write_text(rows)
    with pytest.raises(DataError, match="marks a short"):
        read_weights(str(tmp_path / "w.csv"))


def test_a_name_that_the_prices_have_is_an_asset(tmp_path):
    market = from_prices(PRICES.set_axis(["NAN", "Public Storage"], axis="columns"))
    (tmp_path / "m.csv").write_text("date,ticker\n2020-01-02,A\n2020-01-02,NAN\n")
    members = read_members(str(tmp_path / "m.csv"), market=market)
    assert members.values["NAN"].all()
    (0 * market.prices + 251_234_567).astype(int).to_csv(tmp_path / "v.csv")
    assert read_volumes(str(tmp_path / "v.csv"), market=market).values.shape == (5, 2)


def test_weights_under_another_heading_are_named(tmp_path):
    [warning] = read_weights(long(tmp_path / "w.csv", "weight_change", 0.5)).warnings
    assert "weight_change is read as the weights" in warning


@pytest.mark.parametrize(("title", "is_missing"), [(FRENCH, True), ("", False)])
def test_a_code_for_a_missing_value_is_known_only_in_frenchs_files(tmp_path, title, is_missing):
    (tmp_path / "s.csv").write_text(title + ",A,B\n202001,0.5,-99.99\n202002,0.5,1.5\n")
    table = read_dated(str(tmp_path / "s.csv"), "--signal")
    assert table.values["B"].isna().tolist() == [is_missing, False]
    assert any("-99.99" in each for each in table.warnings) == is_missing


def test_stated_percent_reaches_a_column_without_signs(tmp_path):
    (tmp_path / "e.csv").write_text("date,A,B\n2020-01-31,5%,4\n")
    table = read_in_units(str(tmp_path / "e.csv"), "--expected-returns", "percent", DEFAULTS, None)
    assert table.values.iloc[0].tolist() == [0.05, 0.04]


def test_years_and_quarters_in_two_columns_are_refused_for_that_reason(tmp_path):
    (tmp_path / "s.csv").write_text("year,quarter,A\n2020,1,0.5\n2020,2,0.7\n")
    with pytest.raises(DataError, match="as in 2020Q1"):
        read_dated(str(tmp_path / "s.csv"), "--signal")


def test_a_weight_that_two_files_give_is_named(tmp_path):
    long(tmp_path / "momentum.csv", "weight", 0.25)
    long(tmp_path / "value.csv", "weight", 0.25)
    assert any("the same 5 values" in each for each in read_weights(str(tmp_path)).warnings)
