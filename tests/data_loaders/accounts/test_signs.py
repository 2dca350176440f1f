"""A short or a debt is never read as its opposite, and no entry is set aside in silence."""

import pytest

from backtest import read_groups, read_holdings
from data_loaders import DataError
from data_loaders.accounts.bounds import read_bound_entries
from data_loaders.accounts.sheets import Remarks


@pytest.mark.parametrize(
    ("heading", "long", "short"),
    [
        ("Side", "L", "S"),
        ("L/S", "Long", "SS"),
        ("short", "no", "yes"),
        ("Long", "yes", "no"),
        ("Direction", "1", "-1"),
    ],
)
def test_the_usual_marks_of_a_short_are_known(saved, heading, long, short):
    held = read_holdings(saved(f"Symbol,{heading},Quantity\nA,{long},10\nB,{short},5\n"))
    assert dict(held.shares) == {"A": 10, "B": -5}


def test_an_unknown_side_is_refused_until_the_column_is_settled(saved):
    path = saved("Symbol,Side,Quantity\nA,L,10\nB,K,5\n")
    with pytest.raises(DataError, match=r"'K' is neither.*shares=Quantity,side="):
        read_holdings(path)
    assert (
        read_holdings(path, holdings_columns="asset=Symbol,shares=Quantity,side=").shares["B"] == 5
    )


def test_sides_under_an_unknown_heading_get_a_warning_until_they_are_named(saved):
    path = saved("Symbol,Book,Quantity\nA,L,10\nB,S,5\n")
    assert "read as long" in read_holdings(path).warnings[0]
    assert read_holdings(path, holdings_columns="side=Book").shares["B"] == -5


@pytest.mark.parametrize("label", ["Margin loan", "Margin debit", "Cash (borrowed)"])
def test_a_debt_needs_its_sign(saved, label):
    rows = f"asset,shares,value\nA,100,\ncash,,500\n{label},,"
    assert read_holdings(saved(f"{rows}-2000\n")).cash == -1500
    with pytest.raises(DataError, match="owed, give --cash -1500"):
        read_holdings(saved(f"{rows}2000\n"))
    assert read_holdings(saved(f"{rows}2000\n"), cash=-1500).cash == -1500


@pytest.mark.parametrize(
    "text",
    [
        "asset,shares,value\nA,100,\nMargin balance,,2000\n",
        "Margin loan,2000\n\nasset,shares,value\nA,100,\ncash,,500\n",
    ],
)
def test_what_may_be_a_debt_gets_a_warning(saved, text):
    assert "give --cash" in read_holdings(saved(text)).warnings[0]


def test_a_group_may_have_a_colon_in_its_name(saved):
    text = "group,asset,max\nEquity: US,A,90%\n\nEquity: EU,C,\nEquity: EU,D,20%\n"
    assert read_groups(saved(text))[1].assets == ("C", "D")


@pytest.mark.parametrize(
    "text",
    [
        "group,asset,max\n#1,A,\nrest,C,50%\n",
        "top,A,20%\ngroup,asset,max\nrest,C,50%\n",
        "group,asset,max\nrest,C,50%\n\ngroup,asset\nrest,A\n",
    ],
)
def test_a_member_that_is_set_aside_gets_a_warning(saved, warnings, text):
    assert read_groups(saved(text))[0].assets == ("C",)
    assert len(warnings()) == 1


@pytest.mark.parametrize("text", ["asset,shares\nA,10\n#B,5\n", "B,5\nasset,shares\nA,10\n"])
def test_a_position_that_is_set_aside_gets_a_warning(saved, text):
    assert "not accounted for in row" in read_holdings(saved(text)).warnings[0]


@pytest.mark.parametrize("mark", ["-", "FALSE"])
def test_cash_that_is_not_long_is_no_loan(saved, mark):
    rows = f"A,10,500,TRUE\nB,5,250,FALSE\nCash,,1000,{mark}\n"
    held = read_holdings(saved(f"Symbol,Quantity,Value,Long\n{rows}"))
    assert (dict(held.shares), held.cash) == ({"A": 10, "B": -5}, 1000)


def test_a_blank_among_marks_of_long_needs_a_sign(saved):
    with pytest.raises(DataError, match="neither long nor short"):
        read_holdings(saved("Symbol,Quantity,Long\nA,10,x\nB,5,\n"))
    assert read_holdings(saved("Symbol,Quantity,Long\nA,10,x\nB,-5,\n")).shares["B"] == -5


@pytest.mark.parametrize("title", ["Short Positions", "Securities sold short:", "Equities - Short"])
@pytest.mark.parametrize("header", ["", "Symbol,Quantity\n"])
def test_amounts_under_a_title_of_shorts_need_their_signs(saved, title, header):
    text = f"Symbol,Quantity\nA,10\n{title}\n{header}B,"
    with pytest.raises(DataError, match=r"no minus sign on B.*--ignore 'row 3'"):
        read_holdings(saved(f"{text}5\n"))
    assert read_holdings(saved(f"{text}5\n"), ignore=["row 3"]).shares["B"] == 5
    assert read_holdings(saved(f"{text}-5\n")).shares["B"] == -5


@pytest.mark.parametrize("title", ["Short-term investments", "Long/Short", "Short Term Bonds"])
def test_other_titles_with_the_word_short_are_only_titles(saved, title):
    assert read_holdings(saved(f"{title}\nSymbol,Quantity\nB,5\n")).shares["B"] == 5


@pytest.mark.parametrize("heading", ["Short Quantity", "Qty (short)", "Short"])
def test_a_column_of_short_amounts_is_never_dropped_in_silence(saved, heading):
    path = saved(f"Symbol,Quantity,{heading}\nA,10,0\nB,0,5\n")
    with pytest.raises(DataError, match=r"not counted as short.*shares=Quantity"):
        read_holdings(path)
    held = read_holdings(path, holdings_columns="asset=Symbol,shares=Quantity")
    assert "not counted as short" in held.warnings[0]


def test_long_and_short_amounts_may_stand_beside_their_net(saved):
    held = read_holdings(saved("Symbol,Quantity,Long,Short\nA,9,10,1\nB,-5,0,5\n"))
    assert dict(held.shares) == {"A": 9, "B": -5}
    assert not held.warnings


@pytest.mark.parametrize("word", ["Overdraft", "Borrowed", "Debit balance"])
def test_cash_that_is_described_as_a_debt_needs_its_sign(saved, word):
    with pytest.raises(DataError, match="owed, give --cash -300"):
        read_holdings(saved(f"Symbol,Description,Quantity,Value\nA,Aa,10,500\nCash,{word},,300\n"))


def test_cash_whose_description_only_mentions_a_debt_gets_a_warning(saved):
    held = read_holdings(saved("Symbol,Name,Quantity,Value\nA,Aa,1,5\nCash,Debit card pot,,300\n"))
    assert held.cash == 300
    assert "If it is owed" in held.warnings[0]


@pytest.mark.parametrize("word", ["yes", "sell only"])
def test_an_unread_column_of_words_among_bounds_gets_a_warning(saved, word):
    remarks = Remarks()
    read_bound_entries(saved(f"asset,max,exclude\nA,0.3,{word}\nB,0.2,\n"), None, remarks)
    assert "exclude was not read" in remarks.warnings[0]


def test_holdings_in_thousands_are_read_in_full(saved):
    path = saved("Symbol,Shares (000s),Value ($000)\nA,2,100\nCash,,3\n")
    held = read_holdings(path, holdings_columns="asset=Symbol,shares=Shares (000s)")
    assert (dict(held.shares), held.cash) == ({"A": 2000}, 3000)
    assert "multiplied by 1,000" in held.warnings[0]
    titled = read_holdings(saved("Amounts in thousands\nSymbol,Value\nA,100\n"))
    assert "as they stand" in titled.warnings[0]
