import numpy as np
import pandas as pd
import pytest

from data_loaders import DataError
from data_loaders.dated.weights import read_weights
from data_loaders.notices import Trouble

MIX = {"A": 0.6, "B": 0.4}
DATES = pd.to_datetime(["2020-01-31", "2020-02-29", "2020-03-31"])


@pytest.fixture
def read(write):
    def read(source):
        is_file = isinstance(source, str) and "\n" in source
        return read_weights(write(source) if is_file else source)

    return read


def kinds(table):
    return [warning.kind for warning in table.warnings]


@pytest.mark.parametrize(
    ("source", "warnings"),
    [
        (MIX, []),
        (pd.Series(MIX), []),
        (pd.DataFrame([MIX]), []),
        (pd.DataFrame({"weight": MIX}), []),
        (pd.DataFrame({"asset": ["A", "B"], "w": [0.6, 0.4]}, [5, 9]), []),
        ("A=0.6,B=0.4", []),
        ("A = 60%, B = 0.4", []),
        ("asset,weight\nA,0.6\nB,0.4\n", []),
        ("A,0.6\nB,0.4\n", []),
        ("A,B\n0.6,0.4\n", []),
        (pd.Series(MIX).to_csv(), []),
        ("Name;Ticker;Price;Weight (%)\nAlpha;A;12,5;60\nBeta;B;7,25;40\n", [Trouble.LEFT_OUT]),
        ("My mix\n\nasset,weight\nA,60%\nB,40%\nTotal,100%\n", [Trouble.LEFT_OUT]),
        ("```csv\nMix,Values\nasset,weight\nA,0.6\nB,0.4\n```\n", []),
        ({"A": 60, "B": 40}, [Trouble.UNITS]),
    ],
)
def test_sixty_forty_however_it_is_written(read, source, warnings):
    table = read(source)
    assert not table.dated
    assert table.values.iloc[0].to_dict() == pytest.approx(MIX)
    assert kinds(table) == warnings


@pytest.mark.parametrize(
    "source", [pd.Series({7203: 0.5, 8306: 0.5}), "7203,0.5\n8306,0.5\n", "7203=.5,8306=.5"]
)
def test_codes_are_not_taken_for_dates(read, source):
    assert read(source).values.to_dict("records") == [{"7203": 0.5, "8306": 0.5}]


def test_a_ticker_may_hold_an_equals_sign(read):
    assert read("GC=F=0.5,A=-0.2").values.to_dict("records") == [{"GC=F": 0.5, "A": -0.2}]


def test_a_long_table_may_hold_one_asset_at_a_time(read):
    table = read("date,asset,weight,price\n2020-01-31,A,1,5\n2020-02-29,B,1,6\n2020-03-31,A,1,7\n")
    assert table.values.to_dict("list") == {"A": [1, 0, 1], "B": [0, 1, 0]}


def test_a_blank_row_is_reported_and_a_row_of_zeros_is_cash(read):
    table = read(pd.DataFrame({"A": [1, np.nan, 0], "B": np.nan}, DATES))
    assert table.values.to_dict("list") == {"A": [1, 0], "B": [0, 0]}
    assert list(table.values.index) == [DATES[0], DATES[2]]
    assert kinds(table) == [Trouble.LEFT_OUT]


def test_the_first_row_that_holds_anything_settles_the_units(read):
    table = read(pd.DataFrame({"A": [0, 50, 0.5], "B": [0, -50, 0]}, DATES))
    assert table.values.to_dict("list") == {"A": [0, 0.5, 0.005], "B": [0, -0.5, 0]}
    with pytest.raises(DataError, match="5000% on 2020-02-29"):
        read(pd.DataFrame({"A": [0.5, 50, 50]}, DATES))


@pytest.mark.parametrize("weights", [[0.17] * 6, [0.3334] * 2 + [0.3333], [0.143] * 7])
def test_rounding_is_scaled_away_with_a_warning(read, weights):
    table = read(dict(zip("ABCDEFG", weights, strict=False)))
    np.testing.assert_allclose(table.values.iloc[0], np.divide(weights, sum(weights)))
    assert kinds(table) == [Trouble.MISMATCH]


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ("A=0.6,B=0.5", "110%"),
        ("A=60,B=41", "101%"),
        ("A=0.605,B=0.401", "100.6%"),
        ("A=0.3,A=0.3", "A twice"),
        ("A=0,6,B=0,4", "decimal points"),
        ("A=much", "A the weight 'much'"),
        ({"A": np.nan}, "A the weight 'nan'"),
        ({"A": np.inf}, "A the weight 'inf'"),
        ({"A": None}, "A the weight 'None'"),
        ({"A": True}, "A the weight 'True'"),
        ({}, "no weight"),
        ([0.6, 0.4], "not list"),
        ("asset,weight\nA,0,6\nB,0,4\n", "more cells than the header"),
        ("asset,weight\nA,0.6\nB,lots\nC,0.1\n", "row 3"),
        ("asset,weight\nA,#DIV/0!\nB,0.4\n", "row 2, column weight: #DIV/0!"),
        ("asset,weight\nA,0.6\n#REF!,0.4\n", "row 3, column asset: #REF!"),
        ("A,B\n#N/A,0.4\n", "column A: #N/A"),
        ("date,A,B\n2020-01-31,#VALUE!,0.4\n", "column A: #VALUE!"),
        ("date,asset,weight\n2020-01-31,A,#NV\n2020-01-31,B,0.4\n", "row 2.*#NV"),
        ("asset,start,end,weight\nA,2020-01-31,2020-05-31,1\n", "several columns of dates"),
        ("asset,old,new\nA,0.6,0.5\nB,0.4,0.5\n", "several columns"),
    ],
)
def test_refusals(read, source, cause):
    with pytest.raises(DataError, match=cause):
        read(source)


def test_the_weights_of_a_real_index(real_data):
    path = real_data / "dated" / "brazil_index_weights.csv"
    percent = pd.read_csv(path, index_col=0).fillna(0)
    expected = percent.div(percent.sum(axis="columns").clip(lower=100), axis="index")
    table = read_weights(path)
    np.testing.assert_allclose(table.values, expected, atol=1e-15)
    assert kinds(table) == [Trouble.UNITS, Trouble.MISMATCH]


def test_an_error_in_a_workbook_is_refused(tmp_path):
    frame = pd.DataFrame({"A": [0.6, "#DIV/0!", 0.5], "B": 0.4}, DATES)
    frame.to_excel(tmp_path / "weights.xlsx")
    with pytest.raises(DataError, match="row 3, column A: #DIV/0!"):
        read_weights(tmp_path / "weights.xlsx")


def test_no_column_is_offered_that_may_be_wrong(read):
    with pytest.raises(DataError, match=r"csv:HEADING$"):
        read("date,asset,Price,Share\n2020-01-31,A,12,0.5\n")
