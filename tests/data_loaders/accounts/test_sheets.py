"""What holds for every account file: its limits, its rules and its columns."""

import gzip
import zipfile

import openpyxl
import pytest

from backtest import SettingsError, read_groups, read_holdings
from backtest.accounts import read_bounds, read_costs
from data_loaders import DataError
from data_loaders.accounts import limits

FILES = {
    read_holdings: ("asset,name,shares\n", "A,An A,5\n"),
    read_groups: ("group,asset,max\n", "top,A,0.3\n"),
    read_costs: ("asset,cost_bps,borrow_bps\n", "A,5,30\n"),
}
every_reader = pytest.mark.parametrize("read", FILES, ids=lambda read: read.__name__)


@every_reader
@pytest.mark.parametrize("rule", ["-----,-----,---", "-,-,-", "=========", ":--,--:,"])
def test_a_row_of_dashes_is_skipped(saved, warnings, read, rule):
    header, row = FILES[read]
    expected = repr(read(saved(header + row)))
    assert repr(read(saved(f"{header}{rule}\n{row}{rule}\n"))) == expected
    assert not warnings()


@every_reader
@pytest.mark.parametrize("column", [0, 2])
def test_two_columns_of_one_name_must_agree(saved, read, column):
    header, row = (line.strip() for line in FILES[read])
    expected = repr(read(saved(f"{header}\n{row}")))
    twice = f"{header},{header.split(',')[column].upper()}\n{row},"
    assert repr(read(saved(twice + row.split(",")[column]))) == expected
    with pytest.raises(DataError, match=rf"\(column {column + 1}\).*\(column 4\)"):
        read(saved(twice + "1"))


@every_reader
def test_too_many_rows_tables_or_cells_are_refused(saved, read):
    header, row = FILES[read]
    with pytest.raises(DataError, match="limit of 50,000 rows"):
        read(saved(header + row * 50_000))
    with pytest.raises(DataError, match="limit of 500 tables"):
        read(saved((header + row) * 501))
    with pytest.raises(DataError, match="limit of 2,000,000 cells"):
        read(saved(header + row * 3000 + "x," * 900))
    with pytest.raises(DataError, match="limit of 1,000 columns"):
        read(saved(header + row + "x," * 1000))


@every_reader
def test_a_packed_file_is_judged_by_its_unpacked_size(tmp_path, monkeypatch, read):
    monkeypatch.setattr(limits, "MAX_BYTES", 2**20)
    text = FILES[read][0] + " " * 2**20
    (tmp_path / "a.csv").write_text(text)
    (tmp_path / "a.gz").write_bytes(gzip.compress(text.encode()))
    with zipfile.ZipFile(tmp_path / "a.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("a.csv", text)
    for name in ("a.csv", "a.gz", "a.zip"):
        with pytest.raises(DataError, match="limit of 1 MiB"):
            read(tmp_path / name)


def test_a_workbook_is_judged_by_its_extent(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["asset", "shares"])
    book.active["ZZ100000"] = 1
    book.save(tmp_path / "far.xlsx")
    with pytest.raises(DataError, match="limit of 2,000,000 cells"):
        read_holdings(tmp_path / "far.xlsx")


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, text in sheets.items():
        sheet = book.create_sheet(name)
        for line in text.splitlines():
            sheet.append(line.split(","))
    book.save(path)
    return path


@every_reader
def test_a_sheet_is_chosen_by_its_name(saved, tmp_path, warnings, read):
    header, row = FILES[read]
    expected = repr(read(saved(header + row)))
    path = workbook(tmp_path / "book.xlsx", Old=header + row.replace("A", "B"), New=header + row)
    assert repr(read(f"{path}:New")) == expected
    assert not warnings()
    with pytest.raises(DataError, match="no sheet 'Neu'"):
        read(f"{path}:Neu")
    with pytest.raises(DataError, match="no workbook"):
        read(f"{saved(header + row)}:New")


@pytest.fixture(params=["csv", "xlsx"])
def in_either_format(request, saved, tmp_path):
    if request.param == "csv":
        return saved
    return lambda text: workbook(tmp_path / "book.xlsx", Sheet=text)


@pytest.mark.parametrize("error", ["#DIV/0!", "#N/A", "#NAME?", "#NV", "#N/A N/A"])
def test_an_error_that_is_read_as_empty_is_reported(in_either_format, warnings, error):
    read_costs(in_either_format(f"asset,cost_bps\nA,1\nB,{error}"))
    read_groups(in_either_format(f"group,asset,min,max\ntop,A,0.1,{error}"))
    holdings = read_holdings(in_either_format(f"Cash,{error}\n\nasset,shares\nA,5"))
    assert len(warnings()) == 2
    assert len(holdings.warnings) == 1
    assert all(f"{error} is read as empty" in each for each in (*warnings(), *holdings.warnings))


@pytest.mark.parametrize(
    ("read", "text"),
    [
        (read_holdings, "asset,shares\nA,5\nB,6\nZinc Works,#REF!"),
        (read_holdings, "asset,shares\nA,5\n#REF!,6"),
        (read_groups, "group,asset,max\n#REF!,A,0.3"),
        (read_costs, "asset,cost_bps\nA,1\n#VALUE!,2"),
    ],
)
def test_an_error_in_place_of_what_a_row_needs_is_refused(in_either_format, read, text):
    with pytest.raises((DataError, SettingsError), match="give"):
        read(in_either_format(text))


@pytest.mark.parametrize(
    ("read", "text"),
    [
        (read_groups, "group,asset,mni,max\ntop,A,0.1,0.3"),
        (read_bounds, "asset,min,max,mni\nA,0.1,0.3,0.2"),
        (read_costs, "asset,cost_bps,mni\nA,5,2"),
        (read_costs, "asset,cost_bps\nA,5\n\nticker,name,mni\nB,A B,2"),
    ],
)
def test_numbers_that_are_not_read_are_reported(saved, warnings, read, text):
    read(saved(text))
    (warning,) = warnings()
    assert "mni" in warning
