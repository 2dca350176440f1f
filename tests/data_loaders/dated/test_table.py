import gzip
import io

import numpy as np
import pandas as pd
import pytest

from data_loaders import DataError, ReadOptions
from data_loaders.dated.table import read_dated
from data_loaders.notices import Trouble

DATES = pd.to_datetime(["2024-01-31", "2024-02-29", "2024-03-31"])
SCORES = pd.DataFrame({"A": [-99.99, 0, 2e9], "LOW": [-999, np.nan, 1.5]}, DATES)
LONG = SCORES.rename_axis(index="date", columns="asset").stack().rename("score").reset_index()


def assert_scores(table):
    assert list(table.values.index) == list(DATES)
    np.testing.assert_array_equal(table.values[["A", "LOW"]], SCORES)
    assert not table.warnings


@pytest.mark.parametrize(
    "frame",
    [
        SCORES,
        SCORES[::-1],
        dict(SCORES.items()),
        SCORES.tz_localize("Asia/Tokyo"),
        SCORES.to_period("M"),
        SCORES.astype("Float64"),
        SCORES.stack(),
        SCORES.stack().swaplevel(),
        LONG,
        LONG.sample(frac=1, random_state=0),
        LONG.set_index(["date", "asset"]),
    ],
)
def test_every_shape_of_frame_gives_the_same_table(frame):
    table = read_dated(frame, "--signal")
    assert_scores(table)
    assert table.fingerprint == read_dated(SCORES, "--signal").fingerprint


@pytest.mark.parametrize(
    "content",
    [
        SCORES.to_csv().encode("utf-16"),
        SCORES.to_csv(sep=";", decimal=",", date_format="%d.%m.%Y").encode(),
        gzip.compress(LONG.to_csv().encode()),
        LONG.to_parquet(),
    ],
    ids=["utf-16", "german", "gzip", "parquet"],
)
def test_files_are_read_whatever_the_options_of_the_prices(write, content):
    options = ReadOptions(encoding="gbk", column="Close", date_column="Day", date_order="mdy")
    assert_scores(read_dated(write(content), "--signal", options))


def test_the_options_of_the_prices_settle_what_the_file_leaves_open(write):
    path = write("date,A\n01/02/2024,1\n01/03/2024,2\n")
    with pytest.raises(DataError, match="--date-order"):
        read_dated(path, "--signal")
    table = read_dated(path, "--signal", ReadOptions(date_order="dmy", date_column="Day"))
    assert list(table.values.index.month) == [2, 3]


@pytest.mark.parametrize("rival", ["return", "close", "value"])
def test_a_column_beside_the_scores_is_never_taken_for_them(write, rival):
    path = write(LONG.assign(**{rival: 0.5}).to_csv(index=False))
    with pytest.raises(DataError, match=r"several columns.*prices\.csv:score"):
        read_dated(path, "--signal")
    assert_scores(read_dated(f"{path}:score", "--signal"))
    table = read_dated(path, "--data scores")
    np.testing.assert_array_equal(table.values, SCORES)
    assert table.warnings == (f"--data scores: Not read: column {rival}.",)


def test_a_column_of_a_wide_file_keeps_its_name(write):
    table = read_dated(f"{write(SCORES.to_csv())}:A", "--data a")
    assert table.values.to_dict("list") == {"A": [-99.99, 0, 2e9]}


def test_a_field_under_two_header_rows(write):
    path = write(pd.concat({"size": SCORES + 1, "trend": SCORES}, axis="columns").to_csv())
    assert_scores(read_dated(f"{path}:trend", "--signal"))


@pytest.mark.parametrize("heading", ["period_end", "date"])
@pytest.mark.parametrize("spelling", ["%Y-%m-%d", "%Y%m%d"])
def test_a_row_is_never_dated_before_another_of_its_dates_unasked(write, heading, spelling):
    frame = LONG.rename(columns={"date": heading}).assign(out=LONG.date + pd.Timedelta(days=9))
    for source in (frame, write(frame.to_csv(date_format=spelling))):
        with pytest.raises(DataError, match=f"several columns of dates: {heading}, out"):
            read_dated(source, "--signal")


def test_a_column_named_date_is_read_beside_earlier_dates():
    table = read_dated(LONG.assign(period_end=DATES[0]), "--signal")
    np.testing.assert_array_equal(table.values, SCORES)
    assert table.warnings == ("--signal: Not read: column period_end.",)


@pytest.mark.parametrize("header", ["Date,A,Date,B", "date,A,date.1,B", "A date,A,B date,B"])
def test_blocks_may_stand_side_by_side_with_their_own_dates(write, header):
    table = read_dated(write(f"{header}\n2024-01-31,1,2024-02-29,2\n"), "--signal")
    assert table.values.fillna(0).to_dict("list") == {"A": [1, 0], "B": [0, 2]}
    assert not table.warnings


@pytest.mark.parametrize(
    "text",
    [
        "date,A,B\n2024-01-31,1,2\n2024-02-29,#N/A,3\n",
        "date,A,B\n2024-01-31,#N/A,2\n2024-02-29,#N/A,3\n",
        "date,asset,score\n2024-01-31,B,2\n2024-02-29,A,#N/A\n2024-02-29,B,3\n",
    ],
)
def test_an_error_among_scores_is_reported(write, text):
    table = read_dated(write(text), "--signal")
    assert table.values["B"].tolist() == [2, 3]
    (warning,) = table.warnings
    assert "#N/A is a spreadsheet's error" in warning


@pytest.mark.parametrize("row", ["#REF!,#REF!,#REF!", "Average,1.5,2.5", "soon,1,0"])
@pytest.mark.parametrize("at", [1, 3])
def test_a_row_that_is_left_out_is_reported(write, row, at):
    lines = ["date,A,B", "2024-01-31,1,2", "2024-02-29,2,3"]
    table = read_dated(write("\n".join([*lines[:at], row, *lines[at:]])), "--signal")
    assert table.values.to_dict("list") == {"A": [1, 2], "B": [2, 3]}
    assert [warning.kind for warning in table.warnings] == [Trouble.LEFT_OUT]


def test_volumes_may_be_abbreviated(write):
    table = read_dated(write("date,3M,B\n2024-01-31,850K,7\n2024-02-29,1.5M,2B\n"), "--volumes")
    assert table.values.to_dict("list") == {"3M": [850e3, 1.5e6], "B": [7, 2e9]}


def test_a_flag_of_the_prices_that_settles_the_layout_is_reported(write):
    path = write(LONG.assign(known=LONG.date + pd.Timedelta(days=1)).to_csv())
    table = read_dated(path, "--signal", ReadOptions(date_column="known"))
    assert list(table.values.index.day) == [1, 1, 1]
    assert "--date-column known" in table.warnings[0]


def test_a_file_for_each_asset(write):
    for name in SCORES:
        path = write(SCORES[name].rename("score").to_csv(), f"scores/{name}.csv")
    assert_scores(read_dated(f"{path.parent}:score", "--signal"))


def test_a_sheet_is_chosen_by_its_name(write):
    book = io.BytesIO()
    with pd.ExcelWriter(book) as writer:
        (SCORES + 1).to_excel(writer, sheet_name="Prices")
        SCORES.to_excel(writer, sheet_name="Scores")
    path = write(book.getvalue(), "book.xlsx")
    with pytest.raises(DataError, match=r"book\.xlsx:Scores"):
        read_dated(path, "--signal")
    assert_scores(read_dated(f"{path}:Scores", "--signal", ReadOptions(sheet="Prices")))


@pytest.mark.parametrize(
    "text",
    ["date,A\n2024-01-31,1.5%\n", "date,asset,forecast (%)\n2024-01-31,A,1.5\n"],
)
def test_percent_signs(write, text):
    table = read_dated(write(text), "--expected-returns")
    assert table.in_percent
    assert table.values.to_dict("list") == {"A": [0.015]}


def test_a_column_of_words_is_reported(write):
    table = read_dated(write("date,A,B\n2024-01-31,1,buy\n2024-02-29,2,sell\n"), "--signal")
    assert [warning.kind for warning in table.warnings] == [Trouble.LEFT_OUT]


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        (pd.concat([SCORES, SCORES + 1]), "duplicated"),
        (pd.concat([LONG, LONG.assign(score=7)]), "duplicated"),
        (SCORES.replace(0, np.inf), "infinite"),
        (SCORES * np.nan, "no numbers"),
        (SCORES.reset_index(drop=True), "no dates"),
        ({"A": 1.0, "B": 2.0}, "no dates"),
        (LONG.assign(date=45000, published=45040), "several columns of dates"),
        (SCORES.T, "Transpose"),
        (SCORES.to_numpy(), "not ndarray"),
    ],
)
def test_refusals(source, cause):
    with pytest.raises(DataError, match=cause):
        read_dated(source, "--signal")
