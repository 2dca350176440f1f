import numpy as np
import pandas as pd
import pytest

from backtest.accounts import read_costs
from data_loaders import DataError

EXPECTED = pd.DataFrame(
    {"cost_bps": [10, 2.5], "borrow_bps": [np.nan, 150]}, pd.Index(["A", "7203"], name="asset")
)


@pytest.mark.parametrize(
    "text",
    [
        "asset,cost_bps,borrow_bps\nA,10,\n7203,2.5,150\n",
        "Ticker;Trading cost (%);Borrow fee (% p.a.)\nA;0,1;\n7203;0,025;1,5\n",
        "Costs for 2024\n\nSymbol,Cost,Borrow\nA,10 bp,-\n7203,0.025%,1.5%\n",
        "asset,CostBps,Borrow (bps/yr)\nA,0.1%,\n7203,2.5,\n7203,2.5bps,150\n",
        "asset,cost_fraction,borrow_pct\nA,0.001,\n7203,0.00025,1.5\n",
    ],
)
def test_costs_are_read_in_the_unit_that_they_state(saved, warnings, text):
    pd.testing.assert_frame_equal(read_costs(saved(text)), EXPECTED)
    assert not warnings()


def test_python_gives_what_a_file_does():
    for frame in (EXPECTED, EXPECTED.reset_index(), EXPECTED.convert_dtypes()):
        pd.testing.assert_frame_equal(read_costs(frame), EXPECTED)
    for costs in ({"A": "0.1%", 7203: 2.5}, pd.Series([10, 2.5], ["A", 7203], name="fees")):
        pd.testing.assert_frame_equal(read_costs(costs), EXPECTED.assign(borrow_bps=np.nan))
    assert read_costs(EXPECTED["borrow_bps"])["cost_bps"].isna().all()
    assert read_costs({"A": 1.125})["cost_bps"].tolist() == [1.125]


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("asset,cost_bps\nA,0.001\n", "call the column cost_fraction"),
        ("asset,cost_bps\nA,1\nB,#REF!\n", "#REF! is read as empty"),
        ("asset,cost_bps\nA,1\nTotal,1\n", "row 3"),
        ("asset,cost_bps,slippage_bps\nA,1,2\n", "slippage_bps was not read"),
        ("asset,cost_bps,borow_bps\nA,1,2\n", "borow_bps was not read"),
    ],
)
def test_a_cost_that_may_be_understated_gets_a_warning(saved, warnings, text, warning):
    read_costs(saved(text))
    assert [warning in each for each in warnings()] == [True]


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("asset,cost\nA,0.1\n", "basis points or in percent"),
        ("asset,cost_bps\nA,$5\n", "basis points or in percent"),
        ("asset,cost_bps\nA,5001\n", "from 0 to 5000"),
        ("asset,borrow_bps\nA,-1\n", "0 or more"),
        ("asset,cost_bps\nA,1\nA,2\n", "1 and 2"),
        ("asset,cost_bps\n,1\n", "give the asset"),
        ("asset,cost_bps\nA,\n", "gives no cost"),
        ("asset,spread\nA,1\n", "cost_bps.*are: asset, spread"),
        (pd.DataFrame({"spread": [1]}), "They have: spread"),
        (pd.Series([1, 2], ["A", "A"]), "1 and 2"),
        ({"A": np.inf}, "not a number"),
        ({"A": True}, "not a number"),
        ([5], "not as a list"),
    ],
)
def test_faulty_costs_are_refused(saved, source, message):
    with pytest.raises(DataError, match=message):
        read_costs(saved(source) if isinstance(source, str) else source)
