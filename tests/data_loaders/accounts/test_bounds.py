import pytest

from backtest import SettingsError, read_bounds, read_groups
from data_loaders import DataError
from strategies import Group


@pytest.mark.parametrize(
    "text",
    [
        "asset,min,max\nA,,30%\nB,-0.05,0.1\nC,,\n",
        "Ticker;Name;Min weight (%);Max weight (%)\nA;An A;;30\nB;A B;-5;10\n",
        "Our limits\n\nSymbol;Sector;Lower;Upper\nA;x;;0,3\nB;x;-0,05;0,1\nB;x;;10%\n",
    ],
)
def test_bounds_are_read_however_they_are_laid_out(saved, warnings, text):
    assert read_bounds(saved(text)) == {"A": {"max": 0.3}, "B": {"min": -0.05, "max": 0.1}}
    assert not warnings()


def test_a_misspelt_side_is_not_passed_over(saved, warnings):
    assert read_bounds(saved("asset,mni,max\nA,0.1,0.3\n")) == {"A": {"max": 0.3}}
    assert "mni was not read" in str(warnings())


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("asset,weight\nA,0.3\n", "needs a header with asset"),
        ("asset,max\nA,30\n", "row 2: A has the max 30. Give a fraction"),
        ("asset,max\nA,0.3\nA,0.2\n", "row 3: A has the max 0.3 and 0.2"),
        ("asset,max\nA,0.3\n,0.2\n", "row 3: give the asset"),
        ("asset,min,max\nA,,\n", "bounds no asset"),
        ("group,asset,max\ng,A,0.3\ng,B,\n", "--groups"),
    ],
)
def test_doubtful_bounds_are_refused(saved, text, message):
    with pytest.raises((SettingsError, DataError), match=message):
        read_bounds(saved(text))


@pytest.mark.parametrize(
    "text",
    [
        "group,asset,loading,max\nyears,B,17.5,12\nyears,A,-2,\ntop,A,,0.3\n",
        "Group;Ticker;Loading\nyears;B;17,5\nyears;A;-2\ntop;A;\n\nGroup;Max\nyears;12\ntop;30%\n",
    ],
)
def test_loadings_stand_beside_plain_groups(saved, warnings, text):
    assert read_groups(saved(text)) == (
        Group(label="years", assets=["B", "A"], loading=[17.5, -2], max=12),
        Group(label="top", assets=["A"], max=0.3),
    )
    assert not warnings()


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("b,A,1.2,1\nb,B,,\n", "has loadings, but none for B"),
        ("b,A,1.2,1\nb,A,1.3,\n", "A has the loading 1.2 and 1.3"),
        ("b,A,1.2,1\ntop,A,,30\n", "'top' has the max 30"),
    ],
)
def test_doubtful_loadings_are_refused(saved, rows, message):
    with pytest.raises(SettingsError, match=message):
        read_groups(saved("group,asset,loading,max\n" + rows))
