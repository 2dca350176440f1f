import io

import numpy as np
import pandas as pd
import pytest

from data_loaders import DataError, from_prices
from data_loaders.dated.members import read_members
from data_loaders.notices import Trouble

SPELLS = """asset,start,end
A,2020-01-15,
NA,2020-01-15,2020-02-14
NA,2020-02-01,2020-02-20
NA,2020-03-16,2020-03-16
"""
SPELL_FRAME = pd.read_csv(io.StringIO(SPELLS), keep_default_na=False, na_values="")
DATES = pd.to_datetime(["2020-01-31", "2020-02-29"])
MARKS = pd.DataFrame({"F": [True, False], "T": [True, True], "X": [False, True]}, DATES)


def members_on(table, date):
    known = table.values.loc[:date]
    return set(known.columns[known.iloc[-1] > 0]) if len(known) else set()


@pytest.mark.parametrize(
    "source",
    [
        SPELLS,
        SPELLS.replace("asset,start,end", "Ticker,Date added,Date removed").replace(",", ";"),
        SPELLS.replace("asset,start,end\n", ""),
        SPELLS.replace("start,end", "opt-in,opt-out"),
        SPELLS.replace("start,end", "added_on,removed_on"),
        SPELLS.replace("start,end", "Aufnahme,Austritt"),
        f"As of,2020-12-31\n{SPELLS}",
        SPELLS.replace("15,\n", "15,9999-12-31\n").replace("-", ""),
        SPELLS.replace("15,\n", "15,present\n"),
        f"Index members\n\n{SPELLS}\nSource: the exchange\n",
        SPELL_FRAME,
        SPELL_FRAME[["end", "asset", "start"]][::-1],
        SPELL_FRAME.astype({"start": "datetime64[ns]", "end": "datetime64[ns]"}).set_index("asset"),
    ],
)
def test_a_spell_includes_both_of_its_dates(write, source):
    table = read_members(write(source) if isinstance(source, str) else source)
    assert table.lists_changes
    for date, members in {
        "2020-01-14": set(),
        "2020-01-15": {"A", "NA"},
        "2020-02-20": {"A", "NA"},
        "2020-02-21": {"A"},
        "2020-03-16": {"A", "NA"},
        "2020-03-17": {"A"},
        "2030-01-01": {"A"},
    }.items():
        assert members_on(table, date) == members


def test_spells_of_numbered_assets_that_have_not_ended(write):
    table = read_members(write("code,from,to\n0005,2020-01-15,\n7203,2020-02-15,\n"))
    assert members_on(table, "2020-02-14") == {"0005"}
    assert members_on(table, "2020-02-15") == {"0005", "7203"}


@pytest.mark.parametrize(
    "source",
    [
        MARKS,
        MARKS.astype("boolean"),
        MARKS.stack(),
        MARKS.where(MARKS),
        MARKS * 37.5,
        MARKS.to_csv(),
        MARKS.astype(int).to_csv(),
        MARKS.stack().rename_axis(["date", "asset"]).rename("member").to_csv(),
        "date,asset\n2020-01-31,F\n2020-01-31,T\n2020-02-29,T\n2020-02-29,X\n",
        "2020-01-31,F\n2020-01-31,T\n2020-02-29,T\n2020-02-29,X\n",
        'date,tickers\n2020-01-31,"F,T"\n2020-02-29,"T, X"\n',
        "date,tickers\n2020-01-31,F,T\n2020-02-29,T,X\n",
        'date,tickers\n2020-01-31,"F,T"\n2020-01-31,"T,F"\n2020-02-29,"T,X"\n',
        "date,tickers\n2020-01-31,F T\n2020-02-29,T X\n",
        dict(zip(DATES, [["F", "T"], {"T", "X"}], strict=True)),
    ],
)
def test_each_row_of_a_dated_table_names_all_the_members(write, source):
    table = read_members(write(source) if isinstance(source, str) else source)
    assert members_on(table, "2020-02-28") == {"F", "T"}
    assert members_on(table, "2020-02-29") == {"T", "X"}
    assert not table.lists_changes
    assert not table.warnings


def test_tickers_that_look_like_the_headings_of_spells(write):
    table = read_members(write("date,IN,OUT,TO\n2020-01-31,1,0,\n2020-02-29,0,1,\n"))
    assert members_on(table, "2020-02-29") == {"OUT"}


def test_rows_that_may_be_only_the_changes_are_reported(write):
    text = "date,ticker,member\n2020-01-31,A,1\n2020-01-31,B,1\n2020-02-29,A,0\n"
    assert [warning.kind for warning in read_members(write(text)).warnings] == [Trouble.GUESS]


def test_a_named_asset_without_a_number_is_reported(write):
    table = read_members(write("date,ticker,weight\n2020-01-31,A,5\n2020-01-31,B,\n"))
    assert members_on(table, "2020-01-31") == {"A"}
    assert table.warnings == ("--members: Taken for no member, since weight is empty: row 3.",)


def test_a_blank_row_changes_nothing_and_is_reported():
    table = read_members(pd.DataFrame({"A": [1, np.nan], "B": [0, np.nan]}, DATES))
    assert members_on(table, "2020-02-29") == {"A"}
    assert [warning.kind for warning in table.warnings] == [Trouble.LEFT_OUT]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("asset,start,end\nA,2020-02-15,2020-01-15\n", "row 2.*before it starts"),
        ("asset,start,end\nA,2020-01-15,soon\n", "row 2, column end"),
        ("asset,start,end\nA,2020-01-15,\n,2020-01-15,\n", "row 3.*no asset"),
        ("date,add,remove\n2020-01-15,A,B\n", "lists changes"),
        ("date,ticker,action\n2020-01-15,A,added\n2020-02-15,B,removed\n", "lists changes"),
        ("ticker,date\nA,2020-01-15\nB,2020-02-15\nC,2020-03-15\n", "on which they joined"),
        ("date,A\n2020-01-15,0\n", "no asset as a member"),
        ("asset,start,end\nA,2020-01-15,#N/A\n", "row 2, column end: #N/A"),
        ("asset,start,end\n#REF!,2020-01-15,\n", "row 2, column asset: #REF!"),
        ("date,A,B\n2020-01-15,1,#REF!\n", "row 2, column B: #REF!"),
        ("date,asset\n2020-01-15,A\n2020-01-15,#N/A\n", "row 3, column asset: #N/A"),
        ('date,tickers\n2020-01-15,"A,B"\n2020-01-15,"A,C"\n', "2020-01-15, in rows 2, 3"),
        ("date,ticker,action,id\n2020-01-15,A,added,1\n2020-02-15,B,removed,2\n", "changes"),
        ("asset,announced,added\nA,2020-01-15,2020-01-20\n", "several columns of dates"),
        ("asset,period,published\nA,2020-01-15,\nB,2020-01-15,2020-02-20\n", "several columns"),
        ("date,m1,m2\n2020-01-15,A,B\n", "no column that is named asset"),
        ("asset\nA\nB\n", "no dates"),
    ],
)
def test_refusals(write, text, cause):
    with pytest.raises(DataError, match=cause):
        read_members(write(text))


def test_the_spells_of_a_real_index(real_data):
    path = real_data / "dated" / "sp500_ticker_start_end.csv"
    spells = pd.read_csv(path, keep_default_na=False)
    table = read_members(path)
    for date in ("1999-12-08", "2008-09-15", "2017-06-19", "2017-06-20"):
        is_running = (spells.end_date == "") | (spells.end_date >= date)
        expected = spells.ticker[(spells.start_date <= date) & is_running]
        assert members_on(table, date) == set(expected)


@pytest.mark.parametrize("heading", ["con_code", "Bestandteil"])
@pytest.mark.parametrize("weights", [("", "", ""), (",weight", ",60", ",40")])
def test_the_code_of_the_index_is_not_taken_for_its_members(write, heading, weights):
    lines = [f"code,{heading},trade_date", "IX.SZ,1.SH,20200131", "IX.SZ,2.SH,20200131"]
    table = read_members(write("\n".join(map("".join, zip(lines, weights, strict=True)))))
    assert members_on(table, "2020-01-31") == {"1.SH", "2.SH"}
    assert table.warnings == ("--members: Not read: column code.",)


def test_a_spell_without_dates_is_kept_wherever_it_stands(write):
    text = "asset,name,start,end\nA,An A,,\nB,A B,2020-01-15,\nC,A C,,\nD,A D,2020-02-15,\nE,,,\n"
    assert members_on(read_members(write(text)), "2020-01-31") == {"A", "B", "C", "E"}


def test_only_the_assets_with_prices_get_a_column(write):
    market = from_prices(pd.DataFrame({"A": [10.0, 11.0]}, DATES))
    table = read_members(write(SPELLS), market=market)
    assert list(table.values) == ["A"]
    assert [spell.asset for spell in table.unpriced] == ["NA"] * 3


@pytest.mark.parametrize(
    "text",
    [
        "permno,start,ending\n70001,2020-01-02,\n",
        "permno,ticker,start,ending\n70001,OLD,2020-01-02,\n",
        "date,permno\n2020-01-02,70001\n",
        "date,permno,ticker,weight\n2020-01-02,70001,OLD,1\n",
        "date,70001\n2020-01-02,1\n",
    ],
)
def test_a_permno_finds_the_asset_that_the_prices_name_by_its_ticker(write, text):
    prices = pd.DataFrame({"date": DATES, "permno": 70001, "ticker": ["OLD", "NEW"], "prc": 9.5})
    table = read_members(write(text), market=from_prices(prices))
    assert members_on(table, "2020-01-31") == {"NEW"}


def test_the_century_of_a_spell_gets_a_warning(tmp_path):
    (tmp_path / "m.csv").write_text("asset,start,end\nA,31-Dec-25,\nB,01-Mar-57,\n")
    assert any("Two-digit years" in each for each in read_members(str(tmp_path / "m.csv")).warnings)


@pytest.mark.parametrize("end", ["0", "0000-00-00", "2999-12-31", "29991231"])
def test_a_placeholder_leaves_a_spell_open(tmp_path, end):
    (tmp_path / "m.csv").write_text(f"asset,start,end\nA,20100104,{end}\nB,20100104,20200601\n")
    table = read_members(str(tmp_path / "m.csv"))
    assert [members_on(table, day) for day in ("2020-06-01", "2020-06-02")] == [{"A", "B"}, {"A"}]


def test_a_column_of_actions_shows_a_list_of_changes(tmp_path):
    rows = "date,action,ticker\n2020-01-02,IN,A\n2020-01-02,IN,C\n2020-02-12,OUT,C\n"
    (tmp_path / "m.csv").write_text(rows)
    with pytest.raises(DataError, match="lists changes"):
        read_members(str(tmp_path / "m.csv"))


def test_days_of_entry_are_refused_beside_a_column_of_numbers(tmp_path):
    rows = "Symbol,Date first added,Weight\nA,2010-01-14,.4\nB,2015-01-15,.3\nC,2020-03-16,.3\n"
    (tmp_path / "m.csv").write_text(rows)
    with pytest.raises(DataError, match="the dates on which they joined"):
        read_members(str(tmp_path / "m.csv"))


def test_true_and_false_under_in_index_are_marks(tmp_path):
    rows = "date,ticker,in_index\n2020-01-31,A,True\n2020-01-31,B,False\n2020-02-28,B,True\n"
    (tmp_path / "m.csv").write_text(rows)
    assert members_on(read_members(str(tmp_path / "m.csv")), "2020-01-31") == {"A"}


@pytest.mark.parametrize("names", ["('A', 'B', 'C')", "['A' 'B' 'C']"])
def test_a_tuple_or_an_array_of_names_is_a_list(tmp_path, names):
    (tmp_path / "m.csv").write_text(f'date,ticker\n2020-01-31,"{names}"\n2020-02-28,"{names}"\n')
    assert members_on(read_members(str(tmp_path / "m.csv")), "2020-01-31") == {"A", "B", "C"}
