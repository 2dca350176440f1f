import openpyxl
import pytest

from backtest import SettingsError, read_groups
from data_loaders import DataError
from data_loaders.accounts.groups import read_group_entries
from data_loaders.accounts.sheets import Remarks
from strategies import Group

TOP = Group(label="top", assets=("A", "B"), max=0.3)


@pytest.mark.parametrize(
    "text",
    [
        "group,asset,min,max\ntop,A,,30%\nTop,B,,\n",
        "Group;Assets;Max\ntop;A B;0,3\n",
        "group,asset,max\ntop,A,30%\ntop,B,0.3\n",
        "Symbol,Security,GICS Sub-Industry,GICS Sector,Limit\nA,An A,x,top,30%\nB,A B,y,top,\n",
        "Sectors\n\nTicker;Sector;Max weight (%)\nA;top;30\nB;top;30\n\nSource: our own work\n",
        "Ticker,Sector\nA,top\nB,top\n\nSector,Max\nTop,30%\n",
    ],
)
def test_a_group_is_read_however_it_is_laid_out(saved, warnings, text):
    assert read_groups(saved(text)) == (TOP,)
    assert not warnings()


def test_members_that_are_spelt_like_headings_stay_members(saved):
    [group] = read_groups(saved("sector,ticker,max\nIndustry,CAP,\nIndustry,CODE,0.3\n"))
    assert (group.assets, group.max) == (("CAP", "CODE"), 0.3)


def test_the_limits_of_a_long_short_book_pass_through(saved):
    path = saved("group,asset,min,max\na,A,-0.3,1.3\nb,B,,300%\n")
    limits = [entry.limits for entry in read_group_entries(path, None, Remarks())]
    assert limits == [{"min": -0.3, "max": 1.3}, {"max": 3}]


def test_limits_may_stand_on_a_sheet_of_their_own(tmp_path):
    book = openpyxl.Workbook()
    for row in (["Ticker", "Sector"], ["A", "top"], ["B", "top"]):
        book.active.append(row)
    limits = book.create_sheet()
    for row in (["Sector", "Max"], ["top", 0.3]):
        limits.append(row)
    book.save(tmp_path / "g.xlsx")
    assert read_groups(tmp_path / "g.xlsx") == (TOP,)


def test_a_funds_cash_and_footer_are_in_no_group(saved, warnings):
    text = """Holdings as of,"Mar 01, 2024"

Ticker,Name,Sector,Asset Class,Weight (%),Max
A,AN A,top,Equity,60,30%
B,A B,top,Equity,39,
USD,USD CASH,Cash and/or Derivatives,Cash,1,
-,US DOLLAR,-,Cash,0,

"Holdings may change, and are not advice."
"""
    assert read_groups(saved(text)) == (TOP,)
    assert ["rows 6, 7" in warning for warning in warnings()] == [True]


def test_a_file_whose_limits_are_all_empty_gets_a_warning(saved, warnings):
    assert read_groups(saved("group;asset;max\ntop;A;\n")) == (Group(label="top", assets=("A",)),)
    assert "limits no group" in warnings()[0]


@pytest.mark.parametrize(
    ("text", "error", "message"),
    [
        ("Ticker;Name;Sector\nA;An A;top\n", DataError, "limits none.*Ticker, Name, Sector"),
        ("Ticker,Desk,Max\nA,top,0.3\n", DataError, "group.*are: Ticker, Desk, Max"),
        ("group,asset,max\ntop,A,30\n", SettingsError, "0.3 or 30%"),
        ("group,asset,max\ntop,A,5\n", SettingsError, "write 500%"),
        ("group,asset,max %\ntop,A,0.3\n", SettingsError, "0.3% or 30%"),
        ("group,asset,max\ntop,A,0.3\ntop,B,0.4\n", SettingsError, "0.3 and 0.4"),
        ("group,asset,max\ntop,A,0.3\n,B,\n", SettingsError, "row 3"),
        ("group,asset,max\ntop,A,0.3\ntop,,\n", SettingsError, "row 3"),
        ("group,asset,max\ntop,A,high\n", DataError, "not a number"),
        ("Ticker,Sector\nA,top\n\nSector,Max\ntpo,30%\n", SettingsError, "'tpo', which has no"),
    ],
)
def test_a_faulty_groups_file_is_refused(saved, text, error, message):
    with pytest.raises(error, match=message):
        read_groups(saved(text))
