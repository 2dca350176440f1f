import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import backtest
from backtest import Holdings, SettingsError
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


def test_a_holding_without_prices_is_refused(cli):
    Path("held.csv").write_text("asset,shares\nZ,5\n")
    line = "solve --prices prices.csv --window 40 --holdings held.csv"
    assert "no price" in cli(line, status=2).err
