"""A dated table means what its headings say, and nothing in it is dropped in silence."""

import shlex

import pandas as pd
import pytest

import backtest
from data_loaders import DataError, from_prices, read_prices
from data_loaders.dated.members import read_members
from data_loaders.dated.table import in_unit_of_heading, read_dated
from data_loaders.dated.volumes import read_volumes, with_volumes
from data_loaders.dated.weights import read_weights
from tests.samples import random_prices

DAYS = pd.bdate_range("2024-01-02", periods=5, name="date")
DAY = "2024-01-02"


@pytest.mark.parametrize(
    ("heading", "money", "is_doubted"),
    [
        ("Dollar Volume", 7, False),
        ("成交额", 7, False),
        ("Volume", 70, False),
        ("Turnover", 70, True),
    ],
)
def test_the_heading_of_volumes_says_whether_they_are_money(heading, money, is_doubted):
    market = from_prices(pd.DataFrame({"A": [10.0, 11, 12, 11, 10]}, DAYS))
    table = read_volumes(pd.DataFrame({"date": DAYS, "asset": "A", heading: 7}))
    traded = with_volumes(market, table, "shares")
    assert traded.volumes["A"].iloc[0] == money
    assert any("--volume-units money" in each for each in traded.warnings) == is_doubted


@pytest.mark.parametrize(
    ("heading", "size"),
    [("weight_pct", 2), ("Weight in percent", 2), ("WeightPct", 2), ("Weight (bps)", 200)],
)
def test_weights_are_in_the_unit_of_their_heading(heading, size):
    undated = pd.DataFrame({"asset": ["A", "B"], heading: [size, -size]})
    for source in (undated, undated.assign(date=DAY), undated.set_index("asset")[heading]):
        assert read_weights(source).values.iloc[0].to_dict() == {"A": 0.02, "B": -0.02}


def test_forecasts_are_in_the_unit_of_their_heading():
    prices = random_prices(bars=40, assets=3)

    def weights(heading, scale, **stated):
        rows = {"date": prices.index[-1], "asset": prices.columns, heading: [scale, 0, -scale]}
        advice = backtest.solve(
            prices, "saa", window=30, expected_returns=pd.DataFrame(rows), **stated
        )
        return list(advice.allocation.weights)

    right = pytest.approx(weights("forecast", 0.001))
    assert weights("forecast_bps", 10) == right
    assert weights("pred_pct_change", 0.001) == right
    assert weights("Forecast (95% CI mid)", 0.001) == right
    assert weights("pct_return", 0.001, expected_returns_units="fraction") == right
    assert weights("Forecast (%)", 0.001, expected_returns_units="fraction") == right
    assert weights("Forecast (%)", 0.1, expected_returns_units="percent") == right


@pytest.mark.parametrize(
    "text",
    [
        f"date,asset,weight\n{DAY},A,0.25\n{DAY},A,0.25\n{DAY},B,0.5\n",
        f"date,A,B\n{DAY},0.25,0.25\n{DAY},0.25,0.25\n",
        f"date,A,B,A\n{DAY},0.25,0.5,0.25\n",
    ],
)
def test_a_repeated_value_is_refused_among_weights_and_reported_elsewhere(write, text):
    with pytest.raises(DataError, match="give their sum once"):
        read_weights(write(text))
    assert "not added up" in " ".join(read_volumes(write(text)).warnings)


def members(source):
    row = read_members(source).values.iloc[0]
    return list(row.index[row > 0])


@pytest.mark.parametrize(
    ("heading", "no", "yes"), [("sector", 0, 2), ("excluded", False, True), ("rating", "", 3)]
)
def test_only_a_column_of_membership_turns_a_row_away(write, heading, no, yes):
    rows = f"{DAY},A,{no}\n{DAY},B,{yes}\n"
    path = write(f"date,ticker,{heading}\n{rows}")
    with pytest.raises(DataError, match=f"(?s):{heading}.*:value="):
        read_members(path)
    assert members(f"{path}:{heading}") == ["B"]
    assert members(f"{path}:value=") == ["A", "B"]
    assert members(write(f"date,ticker,is_member\n{rows}")) == ["B"]
    assert members(write(f"date,ticker,in_sp500\n{rows}")) == ["B"]


def test_no_column_silently_stands_in_for_an_empty_one(write):
    rows = f"{DAY},A,,0.1\n{DAY},B,,0.2\n"
    with pytest.raises(DataError, match="no values in score"):
        read_dated(write(f"date,asset,score,later\n{rows}"), "--signal")
    [warning] = read_dated(write(f"date,asset,alpha,later\n{rows}"), "--signal").warnings
    assert "later is read, and alpha is empty" in warning
    assert not read_dated(write(f"date,asset,remark,score\n{rows}"), "--signal").warnings


@pytest.mark.parametrize("pair", ["value=flag", "date=known"])
def test_spells_refuse_a_role_that_they_would_not_use(write, pair):
    path = write(f"asset,start,end,flag,known\nA,{DAY},,1,{DAY}\nB,{DAY},,0,2024-03-01\n")
    with pytest.raises(DataError, match=f"no use for {pair}.*:start=start,end=end'?$"):
        read_members(f"{path}:start=start,end=end,{pair}")


@pytest.mark.parametrize(
    ("time", "is_late"),
    [("T23:30:00-05:00", True), (" 17:05", True), (" 08:00", False), ("", False)],
)
def test_a_time_that_may_be_after_the_close_gets_a_warning(write, time, is_late):
    scores = read_dated(write(f"date,A,B\n{DAY}{time},1,2\n"), "--signal")
    listed = read_members(write(f"date,asset\n{DAY}{time},A\n{DAY}{time},B\n"))
    for table in (scores, listed):
        assert any("after the close" in each for each in table.warnings) == is_late


@pytest.mark.parametrize(
    ("part", "remedy"),
    [("New", "new"), ("nev:value=weight", "new:value=weight"), ("zzz", "SHEET")],
)
def test_the_remedy_for_a_mistyped_sheet_leaves_out_the_slip(tmp_path, part, remedy):
    path = tmp_path / "w.xlsx"
    with pd.ExcelWriter(path) as book:
        for sheet in ("old", "new"):
            pd.DataFrame({"asset": ["A"], "weight": 0.5}).to_excel(
                book, sheet_name=sheet, index=False
            )
    with pytest.raises(DataError, match=f"xlsx:{remedy}$"):
        read_weights(f"{path}:{part}")
    assert read_weights(f"{path}:{remedy.replace('SHEET', 'new')}").values["A"].item() == 0.5


def test_a_heading_over_the_assets_of_a_wide_table_counts_too():
    def wide(heading):
        return pd.concat({heading: pd.DataFrame({"A": 2, "B": -2}, DAYS)}, axis="columns")

    assert read_weights(wide("weight_pct")).values["A"].iloc[0] == 0.02
    assert read_volumes(wide("Dollar Volume").abs()).heading == "Dollar Volume"


def test_a_named_column_is_all_that_is_read_of_one_row_of_weights(write):
    path = write("A,B\n0.6,0.4\n")
    assert read_weights(f"{path}:A").values.to_dict("list") == {"A": [0.6]}


@pytest.mark.parametrize(
    ("heading", "money"),
    [
        ("Volume (000s)", 70_000),
        ("Dollar Volume ($000)", 7_000),
        ("Volume (in millions)", 7e7),
        ("Volume (M)", 70),
    ],
)
def test_a_scale_in_the_heading_of_volumes_is_reported_and_followed_if_sure(write, heading, money):
    rows = pd.DataFrame({"date": DAYS, "ticker": "A", "Close": [10.0, 11, 12, 11, 10], heading: 7})
    market = read_prices(write(rows.to_csv(index=False)), volume_units="shares")
    table = read_volumes(rows.drop(columns="Close"))
    assert market.volumes["A"].iloc[0] == money
    assert with_volumes(market, table, "shares").volumes["A"].iloc[0] == money
    assert heading in " ".join(market.warnings)
    assert heading in " ".join(table.warnings)


def test_a_scale_in_a_title_over_volumes_is_reported(write):
    table = read_volumes(write(f"Volume in thousands\ndate,A,B\n{DAY},1,2\n"))
    assert "as they stand" in table.warnings[0]


@pytest.mark.parametrize(
    ("heading", "value", "is_reported"),
    [
        ("pct_return", 0.02, True),
        ("pct_chg", 0.02, True),
        ("Forecast (%)", 0.02, False),
        ("pred_pct_change", 2, False),
        ("Forecast (95% CI mid)", 2, False),
    ],
)
def test_a_word_that_rescales_a_table_is_reported(write, heading, value, is_reported):
    path = write(f"date,ticker,{heading}\n{DAY},A,2\n{DAY},B,1\n")
    table = in_unit_of_heading(read_dated(path, "--expected-returns"))
    assert table.values["A"].item() == value
    assert bool(table.warnings) == is_reported


@pytest.mark.parametrize("top", [",Forecast (%),", "Forecasts in bps"])
def test_a_unit_in_a_title_or_a_merged_cell_is_reported(write, top):
    path = write(f"{top}\ndate,A,B\n{DAY},0.5,0.2\n")
    [warning] = in_unit_of_heading(read_dated(path, "--expected-returns")).warnings
    assert "not taken for their unit" in warning


@pytest.mark.parametrize(
    ("read", "text"),
    [
        (read_weights, "ticker,weight\nA,0.5\n#C,0.2\nB,0.3\n"),
        (read_weights, f"date,A,B\n{DAY},.5,.5\n#2024-02-01,.3,.3\n2024-03-01,.4,.6\n"),
        (read_members, f"ticker,start,end\nA,{DAY},\n#C,{DAY},\nB,{DAY},\n"),
    ],
)
def test_a_row_that_is_commented_out_is_left_out(write, read, text):
    table = read(write(text))
    assert list(table.values) == ["A", "B"]
    assert "2024-02-01" not in table.values.index
    assert "beginning with #: row 3" in table.warnings[0]


def test_a_name_of_the_prices_may_begin_with_a_hash(write):
    market = from_prices(pd.DataFrame({"A": 10.0, "#C": [10.0, 11, 12, 11, 10]}, DAYS))
    table = read_weights(write("ticker,weight\nA,0.5\n#C,0.2\n"), market=market)
    assert list(table.values) == ["A", "#C"]


@pytest.mark.parametrize(
    ("read", "text"),
    [
        (read_weights, "ticker,weight,side\nA,0.5,long\nB,0.3,short\n"),
        (read_weights, f"date,ticker,weight,side\n{DAY},A,0.5,L\n{DAY},B,0.3,S\n"),
        (read_members, f"date,ticker,status\n{DAY},A,active\n{DAY},B,inactive\n"),
        (read_members, f"date,ticker,weight,status\n{DAY},A,1,active\n{DAY},B,2,inactive\n"),
        (read_members, f"ticker,start,end,member\nA,{DAY},,1\nB,{DAY},,0\n"),
    ],
)
def test_an_unread_column_that_reverses_a_row_is_refused_with_a_remedy(write, read, text):
    with pytest.raises(DataError, match=r"row 3: column \w+ is not read") as refusal:
        read(write(text))
    assert read(shlex.split(str(refusal.value).rpartition(", give ")[2])[1]).values["B"].iloc[0] > 0


def test_an_unread_column_that_agrees_with_its_rows_is_no_obstacle(write):
    weights = read_weights(write("ticker,weight,side\nA,0.5,long\nB,-0.3,short\n"))
    assert weights.values["B"].item() == -0.3
    spells = f"ticker,start,end,status\nA,{DAY},,active\nB,{DAY},2024-03-01,inactive\n"
    assert members(write(spells)) == ["A", "B"]


@pytest.mark.parametrize("text", [",A,B\nweight,0.6,0.4\n", "ticker,A,B\nWeight (%),60,40\n"])
def test_one_row_of_weights_may_have_a_label(write, text):
    table = read_weights(write(text))
    assert table.values.to_dict("list") == {"A": [0.6], "B": [0.4]}
    assert not table.warnings
