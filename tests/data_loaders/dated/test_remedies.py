"""What leaves a doubt is refused, and the flags that the refusal prints settle it when typed."""

import re
import shlex

import numpy as np
import pandas as pd
import pytest

import backtest
from backtest.cli.main import main
from data_loaders import DataError
from data_loaders.dated.members import read_members
from data_loaders.dated.table import read_dated
from data_loaders.dated.weights import read_weights

JAN, FEB, MAR = "2024-01-31", "2024-02-29", "2024-03-28"
FLAG = re.compile(r"--(?:members|weights|signal|volumes|data) (?:'[^']*:[^']*'|\S+:\S*[^\s.,;])")
SPELLS = f"sym,Zugang,Abgang\nA,{JAN},{MAR}\nB,{FEB},{MAR}\n"


def read(flag, source):
    if flag == "--data":
        name, _, source = source.partition("=")
        return read_dated(source, f"--data {name}")
    readers = {"--members": read_members, "--weights": read_weights}
    return readers[flag](source) if flag in readers else read_dated(source, flag)


def offered(message, blank=""):
    """The words of each flag in a message, with what a user would write for a placeholder."""
    return [shlex.split(re.sub("HEADING|NUMBER|SHEET", blank, f)) for f in FLAG.findall(message)]


def last_row(table):
    row = table.values.loc[:FEB].iloc[-1]
    return row[row.abs() > 0].to_dict()


@pytest.mark.parametrize(
    ("flag", "text", "choice", "blank", "expected"),
    [
        # Two columns of dates
        ("--members", SPELLS, 0, "", {"A": 1, "B": 1}),
        ("--members", SPELLS, 1, "Zugang", {"B": 1}),
        ("--members", f"sym,n,x,y\nA,An A,{JAN},\nB,A B,{JAN},{JAN}\n", 0, "", {"A": 1}),
        ("--members", f"asset,x,x\nA,{JAN},{MAR}\nB,{JAN},{JAN}\n", 0, "", {"A": 1}),
        ("--members", f"date,asset,added\n{FEB},A,{JAN}\n{JAN},B,{JAN}\n", 1, "date", {"A": 1}),
        ("--members", f"asset,start,since,end\nA,{JAN},{MAR},\n", 0, "", {"A": 1}),
        ("--signal", f"end,out on,asset,x\n{JAN},{FEB},A,1\n{FEB},{MAR},A,2\n", 0, "", {"A": 1}),
        (
            "--signal",
            f"period,A,known,B\n{JAN},1,{FEB},2\n{FEB},3,{MAR},4\n",
            0,
            "",
            {"A": 1, "B": 2},
        ),
        ("--weights", f"from,to,A\n{JAN},{MAR},0.5\n", 0, "from", {"A": 0.5}),
        # Dates that may say something else
        ("--members", f"asset,listed\nA,{JAN}\nB,{FEB}\n", 0, "", {"A": 1, "B": 1}),
        ("--members", f"asset,listed\nA,{JAN}\nB,{FEB}\n", 1, "", {"B": 1}),
        ("--weights", f"asset,bought,w\nA,{JAN},0.5\nB,{FEB},0.4\n", 0, "", {"A": 0.5, "B": 0.4}),
        ("--weights", f"asset,bought,w\nA,{JAN},0.5\nB,{FEB},0.4\n", 1, "", {"B": 0.4}),
        # The assets
        ("--signal", f"date,firm,sym,x\n{JAN},An A,A,1\n{JAN},A B,B,2\n", 0, "", {"A": 1, "B": 2}),
        (
            "--signal",
            f"date,nr.x,y\n{JAN},7203,1.5\n{JAN},8306,2\n",
            0,
            "#2",
            {"7203": 1.5, "8306": 2},
        ),
        ("--weights", "firm,sym,w\nAn A,A,0.5\nA B,B,0.4\n", 0, "", {"A": 0.5, "B": 0.4}),
        # The values
        ("--signal", f"date,asset,next_return,z score\n{JAN},A,1,2\n", 0, "", {"A": 2}),
        ("--data", f"date,asset,x,y\n{JAN},A,1,2\n", 0, "y", {"A": 2}),
        ("--weights", f"date,asset,Price,Target wgt\n{JAN},A,12,0.5\n", 0, "", {"A": 0.5}),
        ("--weights", "asset,w,w\nA,0.2,0.5\n", 0, "#3", {"A": 0.5}),
        ("--members", f"date,asset,ret\n{JAN},A,-0.1\n{JAN},B,0.1\n", 0, "", {"A": 1, "B": 1}),
        # The file
        ("--signal", f"date,A\n{JAN},1\n\nday,B\n{JAN},2\n", 0, "2", {"B": 2}),
        ("--weights", f"date,A\n{JAN},1\n\ndate,B\n{JAN},0.5\n", 0, "2", {"B": 0.5}),
        ("--signal", "date,A\n01/02/2024,1\n01/03/2024,2\n", 0, "", {"A": 1}),
        ("--signal", "date,A\n01/02/2024,1\n01/03/2024,2\n", 1, "", {"A": 2}),
        ("--volumes", f"date;A\n{JAN};7\n{FEB};1,500\n", 0, "", {"A": 1500}),
        ("--volumes", f"date;A\n{JAN};7\n{FEB};1,500\n", 1, "", {"A": 1.5}),
    ],
)
def test_each_flag_offered_settles_its_doubt(write, flag, text, choice, blank, expected):
    words = [flag, ("own=" if flag == "--data" else "") + str(write(text, "my table.csv"))]
    with pytest.raises(DataError) as refusal:
        read(*words)
    words = offered(str(refusal.value), blank)[choice]
    try:
        table = read(*words)
    except DataError as second_doubt:
        table = read(*offered(str(second_doubt), blank)[choice])
    assert last_row(table) == expected


def test_a_sheet_and_its_columns_are_named_in_turn(tmp_path):
    path = tmp_path / "book.xlsx"
    with pd.ExcelWriter(path) as book:
        pd.DataFrame({"date": [JAN], "A": 9}).to_excel(book, sheet_name="Prices")
        pd.DataFrame({"date": [JAN], "asset": "A", "x": 1.5, "y": 2}).to_excel(book, sheet_name="B")
    words = ["--signal", str(path)]
    for blank in ("B", "y"):
        with pytest.raises(DataError) as refusal:
            read(*words)
        (words,) = offered(str(refusal.value), blank)
    assert last_row(read(*words)) == {"A": 2}


@pytest.mark.parametrize(
    ("part", "cause"),
    [
        ("start=Zugng", "no column 'Zugng'. Did you mean Zugang"),
        ("begin=Zugang", "Cannot read 'begin'.*ROLE=HEADING"),
        ("start=Zugang,ende=Abgang", "ROLE=HEADING"),
        ("start=#9", "no column '#9'"),
        ("start=Zugang,end=Zugang", "two roles"),
        ("table=first", "whole number"),
    ],
)
def test_wrong_names_get_a_message(write, part, cause):
    with pytest.raises(DataError, match=cause):
        read_members(f"{write(SPELLS)}:{part}")


@pytest.fixture
def folder(write):
    dates = pd.bdate_range("2024-01-01", "2024-03-08", name="date")
    steps = np.random.default_rng(0).normal(0, 0.01, (len(dates), 3))
    write(pd.DataFrame(50 * np.exp(steps.cumsum(axis=0)), dates, ["A", "B", "C"]).to_csv())
    return write(SPELLS.replace("Zugang", "In/Zugang"), "index.csv").parent


def test_the_printed_flag_works_on_the_command_line(folder, capsys):
    words = ["solve", "--prices", str(folder / "prices.csv"), "--strategy", "equal_weight"]
    words += ["--window", "20"]
    assert main([*words, "--members", str(folder / "index.csv")]) == 2
    assert main([*words, *offered(capsys.readouterr().err)[0]]) == 0
    assert len(re.findall(r"50\.0", capsys.readouterr().out)) >= 2


def test_columns_may_be_named_in_a_config_file(folder, write):
    write(f"day,who,w\n{JAN},A,0.7\n", "mix.csv")
    text = """
        prices = "prices.csv"
        window = 20
        members = "index.csv:start=In/Zugang,end=#3"
        weights = "mix.csv:date=day,asset=who,value=w"
    """
    advice = backtest.solve(config=write(text, "run.toml"))
    assert advice.allocation.weights["A"] == pytest.approx(0.7)
