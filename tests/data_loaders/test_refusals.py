import gzip
import random

import pandas as pd
import pytest

from data_loaders import DataError, ReadOptions, read_prices, read_returns, size_limits
from tests.data_loaders.samples import columns, random_prices, said
from tests.data_loaders.tables.test_layouts import CRSP, FRENCH, ONE_ASSET, TWO_ASSETS

GOOD = ["Date,A,B", *(f"2021-03-{day},10.{day},20.{day}" for day in (15, 16, 17, 18, 19))]


def with_row(number, row):
    return "\n".join([*GOOD[: number - 1], row, *GOOD[number:]])


@pytest.mark.parametrize(
    ("number", "row", "message"),
    [
        (4, "2021-03-17,0,20.5", "row 4, column A.*price is 0"),
        (4, "2021-03-17,10.5,-37.63", "row 4, column B.*-37.63.*--assets"),
        (4, "2021-03-17,inf,20.5", "row 4, column A.*inf"),
        (4, "2021-03-17,about 10,20.5", "row 4, column A: 'about 10' is not a number"),
        (4, '2021-03-17,"10,5",20.5', "row 4, column A.*another decimal mark"),
        (4, "2021-03-17,10.5%,20.5", "row 4, column A.*percent sign"),
        (4, "2021-03-17,1,010.5,20.5", "row 4 has 4 cells"),
        (4, "2021-03-16,10.16,20.5", "row 4, column B.*duplicated.*row 3"),
        (4, "2021-03-16 15:30,10.5,20.5", "row 4, column A.*intraday"),
        (4, ",10.5,20.5", "row 4, column Date.*no date"),
        (4, "soon,10.5,20.5", "row 4, column Date: 'soon' is not a date"),
        (4, '2021-03-17,10.5,"20.5', "row 4: a quote is not closed"),
        (4, "2021-02-30,10.5,20.5", "row 4, column Date.*not a real date"),
        (2, "2O21-03-15,10.5,20.5", "row 2, column Date"),
        (6, "2021-03-1x,10.5,20.5", "row 6, column Date"),
        (6, "0021-03-19,10.5,20.5", "row 6, column Date"),
        (1, "Date,A,A", "columns 2 and 3 are both named 'A'"),
    ],
)
def test_a_faulty_row_is_named(write, number, row, message):
    with pytest.raises(DataError, match=f"prices.csv.*{message}"):
        read_prices(write(with_row(number, row)))


def test_a_long_table_names_the_row_and_the_asset(write):
    with pytest.raises(DataError, match=r"row 4, column close \(B, 2021-03-16\)"):
        read_prices(write(TWO_ASSETS["long"].replace("20.5", "0")))


@pytest.mark.parametrize("cell", ["-37.63", "oops"])
def test_assets_are_chosen_before_they_are_checked(write, cell):
    for text in (with_row(4, f"2021-03-17,10.5,{cell}"), TWO_ASSETS["long"].replace("20.5", cell)):
        assert list(read_prices(write(text), assets=["A"]).prices) == ["A"]


@pytest.mark.parametrize("layout", ["wide", "long", "yfinance by field"])
def test_an_unknown_asset_gets_a_suggestion(write, layout):
    with pytest.raises(DataError, match=r"no asset 'b'. Did you mean B\?"):
        read_prices(write(TWO_ASSETS[layout]), assets=["b"])


def test_every_unknown_asset_gets_its_own_suggestion(write):
    with pytest.raises(DataError, match=r"'a', 'b'. Did you mean A\? Did you mean B\?"):
        read_prices(write(TWO_ASSETS["wide"]), assets=["a", "b"])


def test_rows_that_repeat_exactly_are_read_once(write):
    market = read_prices(write("\n".join([*GOOD, GOOD[2]])))
    assert len(market.prices) == 5
    assert said(market.notes, "repeat")


@pytest.mark.parametrize(
    ("row", "words"), [("2021-03-19,10.1", "Fewer cells"), (",10.5,20.5", "no date")]
)
def test_a_doubtful_last_row_is_reported(write, row, words):
    assert said(read_prices(write(with_row(6, row))).warnings, words, "row 6")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "empty"),
        (b"Date,A,B\n", "no rows of numbers"),
        (b"Date,A\n2021-03-15,1.5\n", "two dates"),
        (bytes(range(256)) * 4, "not text"),
        (gzip.compress("\n".join(GOOD).encode(), mtime=0)[:-12], "cannot be unpacked"),
        (b"PK\x03\x04 cut short", "cannot be unpacked"),
        (b"\xd0\xcf\x11\xe0 cut short", "not a readable workbook"),
        (b"When,A\n2021-03-15,10,5\n2021-03-16,11,5", "3 cells under a header of 2"),
        (b"Date,A,B\n2021-03-15,1200 KRW,1.5\n2021-03-16,1201 KRW,1.6", "not a number"),
        (b"Date Lo 30 Hi 30\n2021-03-15 1.5 2.5\n2021-03-16 1.6 2.6", "Quote the names"),
        (b"PAR1 cut short", "not readable Parquet"),
        (b"<!DOCTYPE html><p>Sign in, 2021", "HTML"),
        (b"Ticker,2021-03-15,2021-03-16,2021-03-17\nA,1.5,1.6,1.7\nB,2.5,2.6,2.7", "Transpose"),
        (b"Date,A\n2021-03-01,1.5\n2021-03-16,1.6\n2021-03-31,1.7", "15 days apart.*--bar"),
        (b"Date,Ticker,x,y\n2021-03-15,A,1.5,2\n2021-03-16,A,1.6,3", "x, y.*--column"),
    ],
)
def test_what_is_no_table_of_prices(write, content, message):
    with pytest.raises(DataError, match=message):
        read_prices(write(content))


def test_paths_that_hold_nothing(write, tmp_path):
    with pytest.raises(DataError, match="holds no CSV"):
        read_prices(tmp_path)
    write("\n".join(GOOD))
    with pytest.raises(DataError, match=r"does not exist. Did you mean prices.csv"):
        read_prices(tmp_path / "price.csv")
    for paths in ([], "", [None], "x" * 5000, "a\0b"):
        with pytest.raises(DataError):
            read_prices(paths)


@pytest.mark.parametrize(
    "settings", [{"units": "bps"}, {"table": 0}, {"encoding": "hex"}, {"bar": "weekly"}]
)
def test_options_that_cannot_be(write, settings):
    with pytest.raises(DataError, match=f"--{next(iter(settings))}"):
        read_prices(write("\n".join(GOOD)), ReadOptions(**settings))


@pytest.mark.parametrize("limit", ["MAX_BYTES", "MAX_CELLS", "MAX_PRICES"])
def test_limits_hold_for_the_unpacked_size(write, monkeypatch, limit):
    prices = random_prices(list("ABCDEFGH"), rows=500) * 0 + 1.5
    path = write(gzip.compress(prices.to_csv().encode()), "prices.csv.gz")
    assert path.stat().st_size < 3000
    monkeypatch.setattr(size_limits, limit, 3000)
    with pytest.raises(DataError, match="over the limit"):
        read_prices(path)


def test_a_sheet_with_a_far_corner_is_refused_before_it_is_loaded(tmp_path):
    with pd.ExcelWriter(path := tmp_path / "book.xlsx") as book:
        random_prices().to_excel(book)
        book.sheets["Sheet1"]["XFD40000"] = 1
    with pytest.raises(DataError, match="over the limit"):
        read_prices(path)


@pytest.mark.parametrize("seed", range(8))
def test_damaged_text_gives_a_sound_market_or_a_data_error(write, seed):
    rng = random.Random(seed)
    texts = [*TWO_ASSETS.values(), *ONE_ASSET.values(), CRSP, FRENCH]
    outcomes = set()
    for _ in range(60):
        letters = list(rng.choice(texts))
        for _ in range(rng.randint(1, 4)):
            at = rng.randrange(len(letters))
            letters[at : at + rng.choice([0, 1, 1, 9])] = rng.choice(["", *',;\n"-.0 9e%é/'])
        try:
            market = rng.choice([read_prices, read_returns])(write("".join(letters)))
        except DataError:
            outcomes.add("refused")
        else:
            outcomes.add("read")
            assert all(
                0 < x < float("inf") for xs in columns(market).values() for x in xs if x is not None
            )
            assert market.prices.index.is_monotonic_increasing
    assert outcomes == {"read", "refused"}


@pytest.mark.parametrize(
    ("header", "row", "name"),
    [
        ("Date,Ticker,Close,Close", "{day},A,{n},{n}.5", "Close"),
        ("Date,Ticker,px,px", "{day},A,{n},{n}.5", "px"),
        ("Date,Ticker,Ticker,Close", "{day},A,B,{n}", "Ticker"),
        ("PERMNO,date,TICKER,TICKER,PRC", "10001,{day},A,B,{n}", "TICKER"),
        ("Date,Date,A,B", "{day},2023-01-{n},{n},{n}.5", "Date"),
        ("Date,Close,close", "{day},{n},{n}.5", "close"),
        ("Date,Close,Dividends,Dividends", "{day},{n},0,0.1", "Dividends"),
    ],
)
def test_two_columns_of_one_name_that_differ(write, header, row, name):
    rows = [row.format(day=f"2024-01-{n}", n=n) for n in range(15, 20)]
    with pytest.raises(DataError, match=f"both named '{name}' but differ"):
        read_prices(write("\n".join([header, *rows])))


def test_two_columns_of_one_name_that_agree_or_differ_in_their_unit(write):
    rows = "2024-01-02,A,10,10\n2024-01-03,A,11,11\n"
    assert read_prices(write("Date,Ticker,Close,Close\n" + rows)).prices.A.tolist() == [10, 11]
    market = read_prices(
        write("Date,Ticker,Close (USD),Close (EUR)\n" + rows + "2024-01-04,A,12,9")
    )
    (warning,) = market.warnings
    assert "Close (USD) is read, and Close (EUR) is not" in warning


@pytest.mark.parametrize(
    "periods", ["2021,2022,2023", "FY2023,FY2022,FY2021", "2024-01-31,2024-02-29,2024-03-28"]
)
def test_periods_across_a_row_after_columns_of_labels(write, periods):
    path = write(f"Name,Sector,{periods}\nA,Tech,10.5,11.5,12.5\nB,Food,20.5,19.5,21.5\n")
    with pytest.raises(DataError, match="Transpose"):
        read_prices(path, ReadOptions(bar="yearly"))
