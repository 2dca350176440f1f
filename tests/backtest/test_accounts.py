import json
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import backtest
import data_loaders
from backtest import Holdings, SettingsError
from backtest.cli import printing
from data_loaders import DataError


def test_holdings_take_series_and_integer_names_and_may_be_short():
    holdings = Holdings(shares=pd.Series({7203: -5, 9984: 2}), cash=np.float32(-10))
    assert holdings == Holdings(shares={"7203": -5, "9984": 2}, cash=-10, notes=("Read.",))
    assert json.dumps([holdings.shares, holdings.cash]) == '[{"7203": -5.0, "9984": 2.0}, -10.0]'


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"shares": [1, 2]}, "a dict or a Series"),
        ({"shares": {"A": "ten"}}, "shares of A as a number"),
        ({"values": {"A": np.nan}}, "values of A as a number"),
        ({"shares": {None: 1}}, "Name it by text"),
        ({"shares": {1: 1, "1": 2}}, "twice"),
        ({"shares": {"A": 1}, "values": {"A": 1}}, "both in shares and as a value"),
        ({"cash": True}, "cash as a number"),
        ({"cash": 1, "cash_currency": 840}, "as text"),
        ({}, "empty"),
    ],
)
def test_wrong_holdings_get_a_message(given, message):
    with pytest.raises(SettingsError, match=message):
        Holdings(**given)


@pytest.mark.parametrize("read", [backtest.read_holdings, backtest.read_groups])
def test_a_wrong_argument_gets_a_message(read):
    with pytest.raises(DataError, match="path of a file"):
        read({"A": 1})
    with pytest.raises(DataError, match="ReadOptions"):
        read("held.csv", "cp1251")


@pytest.mark.parametrize(
    "text",
    ["group,asset,min,max\ntop,A,,30%\nTop,B,,\n", "Group;Assets;Max\ntop;A B;0,3\n"],
)
def test_group_limits_come_from_a_file(cli, text):
    solve = "solve --prices prices.csv --window 40 --groups groups.csv"
    Path("groups.csv").write_text(text)
    weights = json.loads(cli(f"{solve} --epsilon 1 --json").out)["weights"]
    assert weights["A"] + weights["B"] <= 0.3 + 1e-9
    Path("groups.csv").write_text(text.replace("B", "Z"))
    assert "Unknown asset 'Z'" in cli(solve, status=2).err


SOLVE = "solve --prices prices.csv --window 40 --strategy equal_weight --json"


def test_the_flags_of_each_refusal_can_be_typed_as_they_stand(cli):
    Path("held.csv").write_text('Laji,"Kpl, it\'s"\nA,5\n-Z 1,5\n"Y, Inc",1\nGONE,0\n')
    line = f"{SOLVE} --holdings held.csv --cash -10"
    typed = []
    for flag in ("--holdings-columns", "--ignore"):
        offers = [
            each for each in cli(line, *typed, status=2).err.splitlines() if f"give {flag}" in each
        ]
        typed += shlex.split(offers[0].rpartition(", give ")[2])
    assert typed[-1] == '--ignore=-Z 1,"Y, Inc"'
    assert json.loads(cli(line, *typed).out)["holdings"] == {"A": 5}


def test_the_choices_may_stand_in_a_config_file(cli):
    Path("held.csv").write_text("x,y\nA,5\nZ,5\n")
    Path("my.toml").write_text(
        'holdings = "held.csv"\nholdings_columns = {asset = "x", shares = 2}\nignore = ["Z"]\n'
    )
    assert json.loads(cli(f"{SOLVE} --config my.toml").out)["holdings"] == {"A": 5}


def test_cash_alone_is_an_account(cli):
    found = json.loads(cli(f"{SOLVE} --cash 5000 --orders orders.csv").out)
    assert (found["equity"], found["holdings"]) == (5000, {})
    assert (pd.read_csv("orders.csv")["shares"] > 0).all()
    assert "--holdings too" in cli(f"{SOLVE} --cash 5 --ignore A", status=2).err
    assert "needs a file" in cli(f"{SOLVE} --holdings-columns asset=x", status=2).err


def test_cash_and_ignore_amend_holdings_from_python():
    prices = data_loaders.example(["KO", "XOM"])
    held = Holdings(shares={"KO": 10, "Z": 5}, cash=1)
    advice = backtest.solve(prices, "equal_weight", holdings=held, cash=900, ignore=["Z"])
    plain = backtest.solve(prices, "equal_weight", holdings=Holdings(shares={"KO": 10}, cash=900))
    pd.testing.assert_frame_equal(advice.orders, plain.orders)
    shown = printing.advice(advice, None, {})
    assert "not held: Z" in shown
    assert "given with --cash" in shown
    assert held == Holdings(shares={"KO": 10, "Z": 5}, cash=1)
