"""Rows that share a date are merged, which is said where an empty cell would mean zero."""

import pytest

from data_loaders.dated.members import read_members
from data_loaders.dated.table import read_dated
from data_loaders.dated.weights import read_weights
from tests.data_loaders.samples import said

TWO_ROWS = "date,A,B\n2020-01-31,0.5,\n2020-01-31,,0.4\n2020-02-28,1,0\n"


@pytest.mark.parametrize("read", [read_weights, read_members])
def test_an_empty_cell_that_another_row_fills_is_named(write, read):
    assert said(read(write(TWO_ROWS)).warnings, "row 3, column A (2020-01-31)", "merged")
    assert not said(read(write(TWO_ROWS.replace("31,,", "30,,"))).warnings, "merged")


def test_other_tables_lose_nothing_by_it(write):
    table = read_dated(write(TWO_ROWS), "--signal")
    assert table.values.iloc[0].tolist() == [0.5, 0.4]
    assert not table.warnings
