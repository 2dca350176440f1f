"""A random table, written in a random dialect, reads back bit for bit."""

import bz2
import csv
import gzip
import io
import random

import numpy as np
import pandas as pd
import pytest

from data_loaders import ReadOptions, from_prices, read_prices, read_returns
from tests.data_loaders.samples import random_prices

NAMES = ["NA", "000001", "600519", "BRK.B", "LOW", "Nestlé", "贵州茅台", "A, Inc.", "^GSPC", "T"]
DATES = ["%Y-%m-%d", "%Y%m%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d%b%Y", "%b %d, %Y"]
DATES += ["%Y/%m/%d 00:00", "%Y-%m-%dT00:00:00+09:00", "%d-%b-%y", "%A %d %B %Y"]
ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-32", "gb18030"]


def random_table(rng):
    names = rng.sample(NAMES, rng.randint(1, 6))
    freq = rng.choice(["B", "D", "W-FRI", "ME"])
    prices = random_prices(names, rng.randint(25, 70), freq, "2003-01-06", rng.randrange(10**6))
    prices = prices.round(rng.choice([2, 4, 17]))
    for name in names[1:]:
        prices.loc[prices.index[: rng.randrange(10)], name] = np.nan
        prices.loc[rng.choice(prices.index), name] = np.nan
    return prices


def spelt(table, rng, field, suffix=""):
    """The bytes of a table in a random dialect, and the options that it needs."""
    date, missing = rng.choice(DATES), rng.choice(["", "NA", "null", "#N/A", "-"])
    group, point = rng.choice([("", "."), (",", "."), ("", ","), (".", ","), ("\xa0", ",")])

    def number(value):
        text = f"{value:,}".translate({ord(","): group, ord("."): point})
        return missing if np.isnan(value) else text + suffix

    cells = {day.strftime(date): list(map(number, row)) for day, *row in table.itertuples()}
    layout, names = rng.choice(["wide", "long", "stacked"]), list(table.columns)
    head, body = [[rng.choice(["Date", "", "日期"]), *names]], [[d, *r] for d, r in cells.items()]
    if layout == "long":
        head = [["Ticker", "Date", "Volume", field]]
        body = [[n, d, "100", x] for d, r in cells.items() for n, x in zip(names, r, strict=True)]
    if layout == "stacked":
        fields = ["Price", *[field] * len(names), *["Volume"] * len(names)]
        head = [fields, ["Ticker", *names, *names], ["Date", *[""] * 2 * len(names)]]
        body = [row + ["100"] * len(names) for row in body]
    rng.choice([list, list.reverse, rng.shuffle])(body)
    body.insert(rng.randrange(len(body)), rng.choice([[], [""] * len(body[0])]))
    title = rng.choice([[], [["Export of 2021-03-15"], []], [["Prices, as saved"]]])
    footer = rng.choice([[], [[], ["Source: a vendor"]]])

    text, trailing = io.StringIO(), rng.choice([[], [""]])
    csv.writer(
        text,
        delimiter=rng.choice(",;\t|"),
        lineterminator=rng.choice(["\n", "\r\n", "\r"]),
        quoting=rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    ).writerows([*title, *(row + trailing for row in head + body), *footer])
    encoding = rng.choice(ENCODINGS)
    pack = rng.choice([bytes, gzip.compress, bz2.compress])
    options = ReadOptions(encoding=encoding if encoding == "gb18030" else None)
    return pack(text.getvalue().encode(encoding)), options


@pytest.mark.parametrize("seed", range(150))
def test_prices_in_text(write, seed):
    rng = random.Random(seed)
    prices = random_table(rng)
    content, options = spelt(prices, rng, "Adj Close")
    market = read_prices(write(content), options, list(prices))
    pd.testing.assert_frame_equal(market.prices, prices, check_exact=True)
    assert market.warnings == ()


@pytest.mark.parametrize("seed", range(50))
def test_returns_in_text(write, seed):
    rng = random.Random(seed)
    returns = random_table(rng).ffill().pct_change().iloc[1:]
    scale, shift, suffix = rng.choice([(1, 0, ""), (100, 0, ""), (100, 0, "%"), (1, 1, "")])
    content, options = spelt(returns * scale + shift, rng, "Return", suffix)
    found = read_returns(write(content), options).prices.pct_change().iloc[1:]
    assert sorted(found) == sorted(returns)
    pd.testing.assert_frame_equal(found[list(returns)], returns, rtol=0, atol=1e-14)


@pytest.mark.parametrize("seed", range(24))
def test_prices_in_workbooks_and_parquet(tmp_path, seed):
    rng = random.Random(seed)
    prices = table = random_table(rng).round(6)
    if seed % 3 == 1:
        table = prices.stack().rename_axis(["date", "symbol"]).rename("close").reset_index()
    if seed % 3 == 2:
        table = pd.concat({"Close": prices, "Open": prices + 1}, axis=1)
    path = tmp_path / ("prices.xlsx" if seed % 2 else "prices.parquet")
    (table.to_excel if seed % 2 else table.to_parquet)(path)
    assert read_prices(path).fingerprint == from_prices(prices).fingerprint
