"""Every figure and mark on a tearsheet is checked. One that no test knows is a failure."""

import html
import math
import re
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.colors import to_hex
from matplotlib.dates import date2num

import backtest
import strategies
from backtest.results.tearsheet import tearsheet
from reports import canvas, quantstats_sheet
from reports.pages import tearsheet as pages
from tests.reports.pages.literal_sheet import Literal, by_period, falls
from tests.samples import random_prices, random_returns

LABEL = "<b>{{x}} $a$ 稳健"
BARS = {
    "daily": ("B", 251.6),
    "weekly": ("W-FRI", 52.18),
    "monthly": ("BME", 12),
    "quarterly": ("QE", 4),
}


def market(bar, bars, rate, *, columns=2, change=None):
    """Returns, and a rate that swings around the given one, below zero too."""
    freq, per_year = BARS[bar]
    returns = random_returns(bars, bars, 2, freq, 0.15 / math.sqrt(per_year))
    returns = returns.set_axis([LABEL, "saa"], axis="columns").iloc[:, :columns]
    rates = pd.Series(rate * (1 + 1.5 * np.sin(np.arange(bars) / 9)) / per_year, returns.index)
    if change:
        change(returns, rates)
    return Literal(returns, rates, bar, per_year)


def cash_and_then_ruin(returns, rate):
    returns.iloc[40:80, 0] = rate.iloc[40:80]
    returns.iloc[130:, 0] = 0
    returns.iloc[130, 0] = -1


def all_cash(returns, rate):
    returns.iloc[:, 0] = rate


def flat_benchmark(returns, rate):
    returns.iloc[:, 1] = 0.0


def like_prices(returns, rate):
    returns.iloc[:] = returns.abs()
    returns.iloc[5] = [1.5, 1.2]


DRAWN = {
    "daily": market("daily", 300, 0.04),
    "monthly": market("monthly", 131, -0.02),
    "ruined and alone": market("daily", 160, 0.04, columns=1, change=cash_and_then_ruin),
    "all cash": market("monthly", 30, 0, change=all_cash),
    "one bar": market("daily", 1, 0.04),
    "like prices": market("monthly", 20, 0.04, change=like_prices),
}
CASES = DRAWN | {
    "four years of days": market("daily", 1040, -0.01),
    "three months of days": market("daily", 60, 0.04),
    "three months": market("monthly", 3, 0.04),
    "weekly": market("weekly", 290, 0.04),
    "quarterly": market("quarterly", 43, 0.04),
    "ruined": market("monthly", 140, 0.04, change=cash_and_then_ruin),
    "cash with interest": market("daily", 90, 0.04, change=all_cash),
    "flat benchmark": market("daily", 90, 0, change=flat_benchmark),
}


@pytest.fixture(scope="module")
def result():
    prices = random_prices(bars=90).tz_localize("Asia/Shanghai")
    robust = strategies.create("wdro", epsilon=0.01, label=LABEL)
    return backtest.run(prices, robust, window=30, risk_free=0.03, jobs=1)


def page_of(result, case):
    terms = result.tracks[LABEL].terms | {"periods_per_year": case.per_year}
    tracks = {
        name: replace(result.tracks[name], returns=returns, risk_free=case.rate, terms=terms)
        for name, returns in case.returns.items()
    }
    if len(tracks) == 1:
        tracks[LABEL] = replace(tracks[LABEL], twin=None)
    data = result.data | {"bar": case.bar, "periods_per_year": case.per_year}
    run = replace(result, tracks=tracks, risk_free=case.rate, data=data)
    return tearsheet(run, run.metrics, LABEL)


def tables(page):
    """By title, the header and the rows. The headings of groups of rows are left out."""
    found = {}
    for figure in re.findall("<figure.*?</figure>", page, re.S):
        rows = re.findall("<tr>(?!<th colspan).*?</tr>", figure, re.S)
        cells = [re.findall("<t[dh][^>]*>(.*?)</t[dh]>", row, re.S) for row in rows]
        if cells:
            title = re.search("<h3>(.*?)</h3>", figure)[1]
            found[title] = [list(map(html.unescape, row)) for row in cells]
    assert len(found) == page.count("<table")
    return found


def reads(text, value, slack=0.501):
    """Whether the text is the value, to its last digit."""
    if text in ("", "–") or math.isnan(value):
        return text in ("", "–") and math.isnan(value)
    digits, scale = text.rstrip("%").replace(",", ""), 100 if text.endswith("%") else 1
    return abs(float(digits) - scale * value) <= slack * 10 ** -len(digits.partition(".")[2])


@pytest.mark.parametrize("case", CASES.values(), ids=CASES)
def test_every_table_is_right(result, case, monkeypatch):
    monkeypatch.setattr(pages, "_charts", lambda sheet: [])
    shown, names = tables(page_of(result, case)), list(case.returns)[::-1]
    own = case.returns[LABEL]

    header, *rows = shown.pop("Key Performance Metrics")
    right = pd.DataFrame({name: case.rows(name) for name in names}).dropna(how="all")
    assert header == ["Metric", *names]
    assert sorted(row[0] for row in rows) == sorted(right.index)
    for name, *texts in rows:
        assert all(map(reads, texts, right.loc[name])), (name, texts, right.loc[name].tolist())

    header, *rows = shown.pop("EOY Returns")
    right = case.returns[names].apply(by_period, unit="Year")
    assert header == ["Year", *names]
    for (year, *texts), (period, values) in zip(rows, right.iterrows(), strict=True):
        assert year == str(period)
        assert all(map(reads, texts, values))

    rows = shown.pop("Worst Drawdowns", [[]])[1:]
    for row, fall in zip(rows, falls(own)[:10], strict=True):
        recovery = str(fall.end.date()) if fall.recovered else "not yet"
        assert row[:3] == [str(fall.start.date()), str(fall.trough.date()), recovery]
        assert all(map(reads, row[3:], (fall.depth, fall.days)))

    if case.bar != "quarterly":
        header, *rows = shown.pop("Monthly Returns (%)")
        cells = {
            pd.Period(f"{month} {year}"): text
            for year, *texts in rows
            for month, text in zip(header[1:], texts, strict=True)
            if text
        }
        right = by_period(own, "Month")
        assert list(cells) == list(right.index)
        assert all(map(reads, cells.values(), 100 * right))
    assert not shown


@pytest.mark.parametrize("name", DRAWN)
@pytest.mark.slow
def test_every_chart_is_right(result, name, monkeypatch):
    case = DRAWN[name]
    drawn = []
    as_svg = canvas.as_svg
    monkeypatch.setattr(canvas, "as_svg", lambda each: drawn.append(each) or as_svg(each))
    page = page_of(result, case)
    figures = [each for each in re.findall("<figure.*?</figure>", page, re.S) if "<svg" in each]
    assert page.count("<svg") == len(figures) >= {"daily": 10, "monthly": 10}.get(name, 3)
    for figure, (axes,) in zip(figures, (each.axes for each in drawn), strict=True):
        title = re.search("<h3>(.*?)</h3>", figure)[1]
        legend = re.findall('background: (#.{6})"></i>(.*?)</li>', figure)
        colours = {colour: html.unescape(label) for colour, label in legend}
        assert list(colours.values()) == list(case.returns)[: len(colours)]
        assert not [*axes.texts, *axes.images, *axes.collections]
        if title == "Distribution of Monthly Returns":
            check_histogram(case, axes)
            continue
        curves = [line for line in axes.lines if to_hex(line.get_color()) in colours]
        assert all(list(line.get_ydata()) == [0, 0] for line in set(axes.lines) - set(curves))
        if title == "EOY Returns":
            assert not curves
            check_years(case, axes, colours)
        else:
            check_curves(case, title, axes, curves, colours)
        check_labels(axes.yaxis)


def check_curves(case, title, axes, curves, colours):
    lines = {to_hex(line.get_color()): line for line in curves}
    low, high = axes.get_ylim()
    assert len(lines) == len(curves)
    assert (axes.get_yscale() == "log") == ("Log Scaled" in title)
    for colour, right in zip(colours, case.curves(title), strict=True):
        x, y = lines[colour].get_xydata().T
        assert x.tolist() == date2num(right.index).tolist()
        assert y == pytest.approx(right.to_numpy(), abs=1e-9, nan_ok=True), title
        assert not ((y < low) | (y > high)).any()
    assert all(tick % 1 == 0 for tick in axes.get_xticks())  # whole days
    spans = [(fall.start, fall.end) for fall in falls(case.returns[LABEL])[:5]]
    shaded = [[span.get_x(), span.get_x() + span.get_width()] for span in axes.patches]
    assert shaded == (date2num(spans).tolist() if title.startswith("Growth") else [])


def bars_of(axes, colours):
    found = {name: [] for name in colours.values()}
    for bar in axes.patches:
        found[colours[to_hex(bar.get_facecolor())]].append(bar)
    return found.items()


def check_years(case, axes, colours):
    for name, bars in bars_of(axes, colours):
        right = by_period(case.returns[name], "Year")
        assert [bar.get_height() for bar in bars] == pytest.approx(right.tolist())
        assert [round(bar.get_center()[0]) for bar in bars] == list(range(len(right)))
        for label in axes.get_xticklabels():
            assert label.get_text() == str(right.index[label.get_position()[0]])


def check_histogram(case, axes):
    months = by_period(case.returns[LABEL], "Month")
    centres = np.array([bar.get_center()[0] for bar in axes.patches])
    nearest = [np.abs(centres - month).argmin() for month in months]
    counts = np.bincount(nearest, minlength=len(centres))
    assert [bar.get_height() for bar in axes.patches] == counts.tolist()
    check_labels(axes.xaxis)


def check_labels(axis):
    for place, label in zip(axis.get_ticklocs(), axis.get_ticklabels(), strict=True):
        assert reads(label.get_text(), place, slack=1e-6)


def test_a_real_runs_sheet_has_its_own_figures_and_its_label_as_text(result, monkeypatch):
    monkeypatch.setattr(pages, "_charts", lambda sheet: [])
    page = tearsheet(result, result.metrics, LABEL)
    twin, own = result.metrics.loc[["saa", LABEL], "sharpe"]
    assert f"<tr><td>Sharpe</td><td>{twin:.2f}</td><td>{own:.2f}</td></tr>" in page
    assert "10Y" not in page
    assert "<b>" not in page
    assert "Benchmark: equal_weight" in tearsheet(result, result.metrics, "saa")


def test_var_is_the_loss_that_five_bars_in_a_hundred_exceed(result, monkeypatch):
    monkeypatch.setattr(pages, "_charts", lambda sheet: [])
    case = market("daily", 100, 0, columns=1)
    case.returns[LABEL] = np.arange(-50, 50) / 1000
    rows = dict(tables(page_of(result, case))["Key Performance Metrics"])
    assert rows["VaR (historical loss, worst 5%)"] == "4.500%"


def test_the_sheets_own_words_are_in_characters_that_every_font_has(result):
    page = tearsheet(result, result.metrics, "saa")
    assert {character for character in page if not character.isascii()} <= {"–"}


def test_a_time_zone_moves_no_bar_to_another_date():
    returns = pd.DataFrame([0.1, -0.2, 0.3], pd.date_range("2020-12-31", periods=3))
    zoned = returns.tz_localize("Asia/Shanghai")
    chart = quantstats_sheet.cumulative_returns
    assert chart(zoned, canvas.NARROW) == chart(returns, canvas.NARROW)


CALLER = """
import builtins
import matplotlib, matplotlib.colors, matplotlib.pyplot as plt, pandas as pd
from reports import quantstats_sheet as sheet

class ZMQInteractiveShell:
    def run_line_magic(self, *_):  # what `%matplotlib inline` does to a notebook
        plt.switch_backend("svg")
        matplotlib.interactive(True)

def state():
    settings = {key: str(value) for key, value in matplotlib.rcParams.items()}
    return settings, matplotlib.colors.to_rgb("r"), plt.get_fignums()

def draw():
    table = pd.DataFrame([[0.1, 0.2], [-0.1, 0.3]], pd.date_range("2020", periods=2, freq="YE"))
    before = state()
    drawn = sheet.cumulative_returns(table, (6, 3))
    assert state() == before
    return drawn

builtins.get_ipython = ZMQInteractiveShell
plt.switch_backend("pdf")
plain = draw()
del builtins.get_ipython
plt.style.use(["dark_background", {"figure.autolayout": True}])
matplotlib.rcParams["timezone"] = "America/New_York"
mine, _ = plt.figure(), plt.figure()
plt.figure(mine)
assert draw() == plain
assert plt.gcf() is mine and not mine.axes
matplotlib.rcParams["backend"] = "module://not_installed"
sheet.warm_up()
"""


@pytest.mark.slow
def test_the_callers_matplotlib_is_left_alone_even_by_the_import():
    root = Path(__file__).parents[3]
    done = subprocess.run([sys.executable, "-c", CALLER], cwd=root, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
