"""What leaves a doubt is refused, and the flags that the refusal gives settle it."""

import re
import shlex

import pytest

from backtest import Holdings, SettingsError, read_holdings
from data_loaders import DataError

AB = Holdings(shares={"A": 100, "B": 40})
AB_CASH = Holdings(shares=AB.shares, cash=70)
FLAG = re.compile(r"--(holdings-columns|cash|ignore)[ =]('.*?'(?=\s|$)|\S*[=\d]\S*)")


def offered(path, given):
    """Each flag that the refusal offers, as a keyword. There are none if the file is read."""
    try:
        read_holdings(path, **given)
    except (DataError, SettingsError) as error:
        found = [(flag, *shlex.split(word)) for flag, word in FLAG.findall(str(error))]
        assert found, error
        return [{f.replace("-", "_"): float(text) if f == "cash" else text} for f, text in found]
    return []


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        # A column that could be the quantity
        ("Symbol,Stuks,Value\nA,100,1050.5\nB,40,210.5", AB),
        ("Symbol,Amount\nA,100\nB,40", AB),
        ("Symbol,Holding,Value\nA,100,1050\nB,40,210", AB),
        ("Symbol,Paid,Kpl,Value\nA,9.5,100,1050\nB,4.5,40,210", AB),
        ("Pos.,Symbol,Kpl,Value\n1,A,100,1050\n2,B,40,210", AB),
        ("Symbol,Qty,Kpl,Value\nA,,100,1050\nB,,40,210", AB),
        ("Symbol,Qty,All,Price,Value\nA,100,100,5,500\nB,10,40,2,80", AB),
        ("Symbol,Qty,Value\nA,#REF!,100", Holdings(values={"A": 100})),
        ("Symbol,Qty,Price,Value\nA,,5,100", Holdings(values={"A": 100})),
        # No known heading, or none at all
        ("Tili 1\n\nNro;Laji;Kpl;Hinta\n1;A;100;5,5\n2;B;40;2,5", AB),
        ("A,100\nB,40\ncash,70", AB_CASH),
        ('"Laji, koodi","Kpl=n, kaikki"\nA,100\nB,40', AB),
        ('Laji,"Kpl,price=n"\nA,100\nB,40', AB),
        ("Laji,Quantity\nA,100\nB,40", AB),
        ("Symbol,Kpl\nA,100\nB,40", AB),
        ("Nro,Symbol,Kpl\n9101,A,100\n9202,B,40", AB),
        ("代號,名稱,股數\n9101,甲,100\n9202,乙,40", Holdings(shares={"9101": 100, "9202": 40})),
        ("名稱,股數\n甲,1234\n乙,5678", Holdings(shares={"甲": 1234, "乙": 5678})),
        ("Symbol,Gain,Quantity Pledged,Quantity Available\nA,7,0,100\nB,9,0,40", AB),
        ("A,100\nB,40", AB),
        ("Owner,Me\n\nA,100,5.5\nB,40,2.5", AB),
        ("Symbol,,\nA,100,\nB,40,", AB),
        ("Laji,Summa\nA,$100\nB,$40", Holdings(values=AB.shares)),
        ("Symbol,Qty\nA,$100\nB,$40", Holdings(values=AB.shares)),
        # Two columns for one thing
        ("Symbol,Qty,Qty\nA,100,1\nB,40,2", AB),
        ("Symbol,Shares,Units\nA,100,1\nB,40,2", AB),
        ("Symbol,Symbol,Qty,Qty\nA,X,100,1\nB,Y,40,2", AB),
        ("Symbol,Qty,Price,Price\nA,100,5,6\nB,40,2,3", AB),
        ("Symbol,Qty,Currency,Currency\nA,100,USD,EUR\nB,40,USD,EUR", AB),
        # Totals
        ("Symbol,Qty,Value\nA,100,500\nB,40,80\nTotal,,650", AB_CASH),
        ("Symbol,Qty,Value\nA,100,500\nB,40,80\ncash,,20\nTotal,,650", AB_CASH),
        ("Symbol,Qty,Value\nA,100,500\nB,40,80\nTotal,,300", AB),
        ("Symbol,Qty,Value\nA,100,500\nSubtotal of X,,9\nB,40,80\nSubtotal of Y,,90", AB),
        ("Symbol,Qty\nA,100\nB,40\nTotal,150", AB),
        ("Total value:,650\n\nSymbol,Qty,Value\nA,100,500\nB,40,80", AB_CASH),
        # Cash
        (
            "Symbol,Qty,Price,Value\nA,100,5,500\nB,40,2,80\nSubtotal of stocks,,,580\n"
            "CASH,1,65,\nSubtotal of core,,,70",
            AB_CASH,
        ),
        ("Total cash:,70\nTotal value:,650\n\nSymbol,Qty,Value\nA,100,500\nB,40,80", AB_CASH),
        ("Owner,Free cash\nMe,70\n\nSymbol,Qty\nA,100\nB,40", AB_CASH),
        ("Symbol,Qty,Currency\nA,100,USD\nB,40,USD\ncash,70,USD\ncash,5,EUR", AB_CASH),
        ("Symbol,Qty,Gain,Worth\nA,100,1,5\nB,40,1,5\ncash,,0,70", AB_CASH),
        # Rows
        ("Symbol,Qty\nA,100\nB,40\nC,1,000", AB),
        ("Symbol,Qty,Value\nA,100,\nB,40,\nB,,80", AB),
        ("Symbol,Qty,Value\nA,100,500\nB,40,80\nTotal,,580\nUSD,,580", AB),
        ("Symbol,Qty\nA,100\nC,lots\nB,40\nD,", AB),
        ("Symbol,Qty,Price\nA,100,halted\nB,40,2", AB),
        ("Symbol,Qty,Currency\nA,100,USD\nA,7,EUR\nB,40,USD", AB),
        ("Symbol,Qty,Settlement date\nA,100,2024-01-02\nB,40,2024-01-02", AB),
    ],
)
def test_a_doubt_is_refused_and_the_first_flag_offered_settles_it(saved, text, expected):
    path = saved(text)
    given = {}
    assert offered(path, given)
    for _ in range(2):
        given |= next(iter(offered(path, given)), {})
    assert read_holdings(path, **given) == expected


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("Symbol,Cost,Value\nA,90,100\nB,30,40", Holdings(values=AB.shares)),
        ("Symbol,Qty,Qty\nA,1,100\nB,2,40", AB),
        ("Symbol,Qty,Value\nA,100,500\nB,40,80\nTotal,,650", AB),
        ("Cash,70\n\nSymbol,Qty\nA,100\nB,40", AB),
    ],
)
def test_the_other_flag_offered_gives_the_other_reading(saved, text, expected):
    path = saved(text)
    assert read_holdings(path, **offered(path, {})[1]) == expected


def test_every_role_may_be_named_by_heading_or_number(saved):
    path = saved("x,Symbol,y,z,w,Qty\nA,Q,100,5,SEK,1\nB,R,40,2,NOK,2")
    columns = {"asset": "X", "shares": 3, "price": "#4", "currency": "w"}
    holdings = read_holdings(path, holdings_columns=columns)
    assert (holdings, holdings.prices) == (AB, {"A": 5, "B": 2})
    assert holdings.currencies == {"A": "SEK", "B": "NOK"}


def test_named_columns_are_still_held_to_the_total(saved):
    path = saved("x,y,z\nA,100,500\nTotal,,900")
    with pytest.raises(DataError, match=r"total of 900\.00"):
        read_holdings(path, holdings_columns="asset=x,shares=y,value=z")


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ("asset=Symbol,shares=Qyt", "'Qyt'.*found are: Symbol, Qty"),
        ({"shares": 9}, "'#9'"),
        ({"quantity": "Qty"}, "Cannot read 'quantity'"),
        ("shares=Qty,shares=Qty", "at most once"),
        ("asset=Qty,shares=Qty", "two roles"),
        (["Symbol"], "ROLE=HEADING"),
    ],
)
def test_wrong_columns_get_a_message(saved, columns, message):
    with pytest.raises(DataError, match=message):
        read_holdings(saved("Symbol,Qty\nA,100"), holdings_columns=columns)


def test_an_ignored_asset_counts_toward_the_total_and_takes_its_lots_with_it(saved):
    text = 'Symbol,Qty,Value\nA,100,500\n"C, Inc",5,50\n1/2/20,5,50\nB,40,80\ncash,,9\nTotal,,639'
    holdings = read_holdings(saved(text), ignore='"C, Inc",Z', cash=70)
    assert holdings == AB_CASH
    assert "not held: C, Inc." in " ".join(holdings.notes)
    assert "C, Inc (row 3) worth 50.00." in " ".join(holdings.notes)
    assert "70.00, given with --cash, in place of 9.00" in " ".join(holdings.notes)
    assert ["--ignore names Z" in warning for warning in holdings.warnings] == [True]


def test_cash_whose_cells_are_out_of_line_is_asked_for(saved):
    path = saved("Symbol,Name,Qty,Price,Value\nA,An A,100,5,500\nB,A B,40,2,80\nCASH,70,1,65,")
    with pytest.raises(SettingsError, match="with --cash"):
        read_holdings(path)
    assert read_holdings(path, cash=70) == AB_CASH
