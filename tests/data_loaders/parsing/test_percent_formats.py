"""A cell that shows 5% holds 0.05, so a reader that divides it again must say so."""

import io
import zipfile

import openpyxl
import pytest

import backtest
from data_loaders import ReadOptions, read_returns
from data_loaders.accounts.bounds import read_bound_entries
from data_loaders.accounts.costs import cost_table
from data_loaders.accounts.sheets import Remarks
from data_loaders.dated.members import read_members
from data_loaders.dated.table import in_unit_of_heading, read_dated, read_in_units
from data_loaders.dated.weights import read_weights
from data_loaders.frames import from_prices
from data_loaders.parsing.number_formats import percentages_in
from tests.samples import random_prices

PRICES = random_prices(bars=40, assets=3)
DAYS = list(PRICES.index.to_pydatetime())
SERIES = [[day, (-1) ** at * 0.002 * (1 + at % 7)] for at, day in enumerate(DAYS)]
LONG = [[day, name, value] for day in DAYS[:3] for name, value in (("A", 0.25), ("B", 0.5))]


@pytest.fixture
def book(tmp_path):
    def write(heading, rows, style="0.0%", column=-1):
        workbook = openpyxl.Workbook()
        for row in (heading, *rows):
            workbook.active.append(row)
        for row in workbook.active.iter_rows(min_row=2):
            row[column].number_format = style
        workbook.save(tmp_path / "book.xlsx")
        return str(tmp_path / "book.xlsx")

    return write


def doubts(result):
    return [each for each in result.warnings if "formatted as percentages" in each]


@pytest.mark.parametrize("style", ["0%", "0.00%", "0.0%;[Red]-0.0%"])
@pytest.mark.parametrize("heading", ["Forecast (%)", "forecast_pct", "Forecast (bps)"])
def test_a_heading_that_divides_is_reported_once(book, heading, style):
    table = read_dated(book(["date", "ticker", heading], LONG, style), "--expected-returns")
    assert len(doubts(in_unit_of_heading(table))) == 1


@pytest.mark.parametrize("style", ["General", '0.0"%"', r"0.0\%", "0.0_%"])
def test_a_sign_that_is_only_printed_is_no_percent_format(book, style):
    assert not doubts(read_weights(book(["date", "ticker", "Weight (%)"], LONG, style)))


def test_a_format_on_numbers_that_are_not_divided_is_harmless(book):
    rows = [["A", 0.031, 60], ["B", 0.012, 40]]
    assert not doubts(read_weights(book(["ticker", "Yield", "Weight (%)"], rows, column=1)))
    assert not doubts(read_members(book(["date", "ticker", "Weight (%)"], LONG)))


def test_stated_units_are_reported_with_those_that_are_right(book):
    path, market = book(["date", "ticker", "forecast"], LONG), from_prices(PRICES)

    def read(units):
        return read_in_units(path, "--expected-returns", units, ReadOptions(), market)

    [doubt] = doubts(read("annual_percent"))
    assert "--expected-returns-units annual_fraction" in doubt
    assert not doubts(read("annual_fraction"))


def test_undated_weights(book):
    rows = [["A", 1], ["B", 0.5], ["C", -0.5]]
    assert doubts(read_weights(book(["ticker", "Weight (%)"], rows)))
    mended = read_weights(book(["ticker", "Weight"], rows))
    assert list(mended.values.iloc[0]) == [1, 0.5, -0.5]
    assert not mended.warnings


def test_returns(book):
    assert doubts(read_returns(book(["date", "A (%)"], SERIES)))
    path = book(["date", "A"], SERIES)
    assert doubts(read_returns(path, options=ReadOptions(units="percent")))
    mended = read_returns(path, options=ReadOptions(units="fraction"))
    assert mended.prices["A"].iloc[1] == pytest.approx(1.002)
    assert not doubts(mended)


@pytest.mark.parametrize(("option", "period"), [("benchmark", ""), ("risk_free", "annual_")])
def test_a_benchmark_and_a_rate(book, option, period):
    given = {option: book(["date", "X"], SERIES), "window": 10, "jobs": 1, "baselines": False}

    def run(units):
        return backtest.run(PRICES, "equal_weight", **given, **{f"{option}_units": period + units})

    [doubt] = doubts(run("percent"))
    assert f"-units {period}fraction" in doubt
    assert not doubts(run("fraction"))


def test_bounds_and_costs(book):
    remarks = Remarks()
    read_bound_entries(book(["asset", "Max (%)"], [["A", 1.5], ["B", 0.3]]), None, remarks)
    cost_table(book(["asset", "borrow_bps"], [["A", 0.12]]), None, remarks)
    assert len(doubts(remarks)) == 2


def test_other_kinds_of_workbook():
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w") as archive:
        archive.writestr(
            "content.xml",
            '<table:table-cell office:value-type="percentage" office:value="0.05"/>'
            '<table:table-cell office:value-type="float" office:value="7"/>',
        )
    assert percentages_in(data.getvalue()).stored == {0.05}
    assert percentages_in(b"\xd0\xcf\x11\xe0").may_include([7])
