import pytest

from data_loaders import DataError, ReadOptions, read_prices, read_returns
from tests.data_loaders.samples import columns, days, said


def dated(write, *cells):
    return write("Date;A\n" + "".join(f"{cell};1{at}.5\n" for at, cell in enumerate(cells)))


def priced(write, *cells):
    return write("Date;A\n" + "".join(f"2021-03-{15 + at};{x}\n" for at, x in enumerate(cells)))


@pytest.mark.parametrize(
    "spelling",
    [
        "2021/3/{}",
        "2021.03.{}",
        "202103{}",
        "202103{}.0",
        "{}MAR2021",
        "{}-Mar-21",
        "March {}th, 2021",
        "Mon, {} Mar 2021",
        "{}. März 2021",
        "{} de marzo de 2021",
        "2021年3月{}日",
        "2021. 3. {}.",
        "3/{}/2021 4:00:00 PM",
        "2021-03-{}T00:00:00.000Z",
        "2021-03-{} 00:00:00+08:00",
        "2021-03-{} 23:00:00-05:00",
    ],
)
def test_dates(write, spelling):
    market = read_prices(dated(write, spelling.format(15), spelling.format(16)))
    assert days(market) == ["2021-03-15", "2021-03-16"]


@pytest.mark.parametrize(
    "cells",
    [
        (44270, 44271),
        (1615766400, 1615852800),
        (1615766400000, 1615852800000),
        ("2021-03-14T16:00:00Z", "2021-03-15T16:00:00Z"),
    ],
)
def test_counted_dates_and_local_midnights_in_utc(write, cells):
    assert days(read_prices(dated(write, *cells))) == ["2021-03-15", "2021-03-16"]


@pytest.mark.parametrize(
    "cells",
    [
        ("202109", "202110"),
        ("2021-09", "2021-10"),
        ("Sep 2021", "Oct 2021"),
        ("Sep-21", "Oct-21"),
        ("09/2021", "10/2021"),
        ("2021M09", "2021M10"),
        ("2021.09", "2021.1"),
    ],
)
def test_months_are_dated_at_their_end(write, cells):
    assert days(read_prices(dated(write, *cells))) == ["2021-09-30", "2021-10-31"]


def test_day_and_month_that_cannot_be_told_apart(write):
    path = dated(write, "01/02/2021", "01/03/2021")
    with pytest.raises(DataError, match=r"row 2.*--date-order dmy or --date-order mdy"):
        read_prices(path)
    assert days(read_prices(path, ReadOptions(date_order="dmy"))) == ["2021-02-01", "2021-03-01"]
    assert days(read_prices(path, ReadOptions(date_order="mdy"))) == ["2021-01-02", "2021-01-03"]


@pytest.mark.parametrize(("order", "spelling"), [("ymd", "2103{}"), ("dmy", "{}032021")])
def test_runs_of_digits_need_their_order(write, order, spelling):
    path = dated(write, spelling.format(15), spelling.format(16))
    with pytest.raises(DataError, match="--date-order"):
        read_prices(path)
    assert days(read_prices(path, ReadOptions(date_order=order))) == ["2021-03-15", "2021-03-16"]


def test_a_stated_order_that_the_dates_contradict(write):
    with pytest.raises(DataError, match=r"row 3.*'13/03/2021'.*--date-order"):
        read_prices(dated(write, "12/03/2021", "13/03/2021"), ReadOptions(date_order="mdy"))


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (("$1,234.50", "$1,300"), [1234.5, 1300]),
        (("1.234,50 €", "1.300"), [1234.5, 1300]),
        (("1\u202f234,5", "1 300"), [1234.5, 1300]),
        (("1'234.5", "1’300"), [1234.5, 1300]),
        (("1,23,456.5", "99,000"), [123456.5, 99000]),
        (("1,234,567", "999,000"), [1234567, 999000]),
        (("1.2345E+03", "1.3e3"), [1234.5, 1300]),
        (("1,2345E+03", "1300"), [1234.5, 1300]),
        (("１２３４．５", "1300"), [1234.5, 1300]),
        (("0,123", "1,300"), [0.123, 1.3]),
        (("1.234", "1.300"), [1.234, 1.3]),
    ],
)
def test_numbers(write, cells, expected):
    assert columns(read_prices(priced(write, *cells))) == {"A": expected}


@pytest.mark.parametrize("loss", ["-1.5%", "(1.5%)", "−1,5 %", "1.5%-"])
def test_negative_percentages(write, loss):
    assert columns(read_returns(priced(write, loss, "0"))) == {"A": [1, 0.985, 0.985]}


@pytest.mark.parametrize("mark", [",", "."])
def test_a_mark_that_may_group_thousands(write, mark):
    path = priced(write, "998", f"1{mark}002")
    with pytest.raises(DataError, match=r"row 3, column A.*--decimal"):
        read_prices(path)
    options = ReadOptions(decimal="point" if mark == "," else "comma")
    assert columns(read_prices(path, options)) == {"A": [998, 1002]}


def test_other_columns_settle_the_mark(write):
    path = write("Date;A;B\n2021-03-15;998;2,5\n2021-03-16;1.002;2,75")
    assert columns(read_prices(path))["A"] == [998, 1002]


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        ("Nestlé", "cp1252"),
        ("贵州茅台", "gbk"),
        ("Сбербанк России", "cp1251"),
        ("トヨタ自動車", "cp932"),
    ],
)
def test_a_guessed_code_page_is_owned_up_to(write, name, encoding):
    path = write(f"Date,{name}\n2021-03-15,1.5\n2021-03-16,1.6", encoding=encoding)
    guessed = read_prices(path)
    assert said(guessed.warnings, "--encoding")
    if encoding in ("cp1252", "gbk"):
        assert list(guessed.prices) == [name]
    stated = read_prices(path, ReadOptions(encoding=encoding))
    assert (list(stated.prices), stated.warnings) == ([name], ())
