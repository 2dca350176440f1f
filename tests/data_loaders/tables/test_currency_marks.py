import pytest

from data_loaders import read_prices

LONG = "date,ticker,currency,close\n2021-03-15,A,{0},10\n2021-03-15,B,{1},20\n" + (
    "2021-03-16,A,{0},11\n2021-03-16,B,{1},21\n"
)
SIGNS = "date,A,B\n2021-03-15,{0}10,{1}20\n2021-03-16,{0}11,{1}21\n"


@pytest.mark.parametrize(
    ("layout", "marks", "is_warned"),
    [
        (LONG, ("EUR", "USD"), True),
        (LONG, ("EUR", "EUR"), False),
        (SIGNS, "€$", True),
        (SIGNS, ("USD", "$"), False),
    ],
)
def test_prices_in_several_currencies_get_a_warning(tmp_path, layout, marks, is_warned):
    (tmp_path / "prices.csv").write_text(layout.format(*marks), "utf-8")
    warnings = read_prices(tmp_path / "prices.csv").warnings
    assert any("several currencies (EUR, USD)" in each for each in warnings) == is_warned
