import io

import numpy as np
import pandas as pd
import pytest

from data_loaders import DataError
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
