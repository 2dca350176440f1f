"""Charts as files: safely named, legible in grey, and with fonts that a publisher takes."""

from pathlib import Path

import pandas as pd
import pytest

import backtest
from reports import canvas, charts
from reports.colours import colours
from reports.document import Page
from reports.paper.figures import figure_files, printed
from tests.samples import random_prices, random_returns

TABLE = random_returns(bars=20, assets=14).abs().rename(columns={"A": "_a", "B": "中"})
PALETTE = colours(TABLE)  # of more series than there are colours
BY_LABEL = TABLE.head(2).set_axis(["文", "b"])
SWEEP = "sweep --prices prices.csv --window 40 --in-sample --grid epsilon=0,0.01 --jobs 1 --out out"


def page_of(*drawn):
    return Page("", [], {"Section": drawn})


def look(artist):
    if hasattr(artist, "get_marker"):
        return artist.get_linestyle(), artist.get_marker()
    return artist.get_hatch()


@pytest.mark.parametrize(
    "chart",
    [
        charts.lines("lines", dict(TABLE), PALETTE),
        charts.scatter("scatter", dict(TABLE), PALETTE),
        charts.curves("curves", BY_LABEL, PALETTE, percent=True),
        charts.bars("bars", BY_LABEL, PALETTE),
        charts.stack("areas", TABLE, charts.layer_colours(TABLE)),
        charts.stack("columns", BY_LABEL, charts.layer_colours(TABLE)),
    ],
    ids=lambda chart: chart.title,
)
def test_no_two_series_differ_by_colour_alone(chart):
    with canvas.style():
        [axes] = printed(chart).axes
    legend = axes.get_legend()
    assert [text.get_text() for text in legend.get_texts()] == list(chart.legend)
    keys = dict(zip(chart.legend, map(look, legend.legend_handles), strict=True))
    assert len(set(keys.values())) == len(keys)
    drawn = {(each.get_label(), look(each)) for each in axes._children if each.get_label() in keys}
    assert drawn == set(keys.items())


def test_files_have_safe_and_distinct_names():
    titles = ["../A/b", "a B", "a B", "中文", "é" * 300]
    page = page_of(*(charts.histogram(title, pd.Series([0.1]), "#000000", "x") for title in titles))
    names = [each.name for each in figure_files(page, "svg")]
    assert names == ["a-b.svg", "a-b-2.svg", "a-b-section.svg", "chart.svg", "e" * 80 + ".svg"]


def test_a_pdf_has_truetype_fonts_and_reports_what_they_lack():
    page = page_of(charts.bars("Bars", BY_LABEL.iloc[:, :2], PALETTE))
    [pdf] = figure_files(page, "pdf")
    assert b"/FontFile2" in pdf.content
    assert b"/Type3" not in pdf.content
    assert pdf.lacking == {"中", "文"}
    [svg] = figure_files(page, "svg")
    assert "中" in svg.content.decode()
    assert not svg.lacking


def test_resuming_finished_work_adds_figures_and_changes_nothing(cli):
    cli(SWEEP, "--figures", "svg")
    Path("out/figures/optimal-value.svg").write_text("mine")
    before = {file: file.read_bytes() for file in Path("out").rglob("*.*")}
    cli(SWEEP, "--resume", "--figures", "svg")
    cli(SWEEP, "--resume", "--figures", "png")
    after = {file: file.read_bytes() for file in Path("out").rglob("*.*")}
    assert before.items() < after.items()
    added = sorted(file.name for file in after.keys() - before.keys())
    assert added == ["optimal-value.png", "weights-of-wdro-box.png"]


def test_figures_that_cannot_be_saved_are_not_dropped_in_silence(tmp_path):
    options = {"grid": {"alpha": [0.1, 0.2]}, "window": 40, "in_sample": True, "jobs": 1}
    found = backtest.sweep(random_prices(), "saa", figures="pdf", **options)
    assert "--figures has no effect: there is no --out folder." in found.warnings
    with pytest.raises(ValueError, match="pdf"):
        found.save(tmp_path / "out", figures="jpg")
    assert not (tmp_path / "out").exists()


def test_the_legend_clears_names_of_two_lines():
    names = [f"the industry portfolios of region {each}" for each in "abcd"]
    tests = {"a": pd.DataFrame({"difference": 0.0, "low": -0.1, "high": 0.1}, names)}
    with canvas.style():
        [axes] = printed(charts.intervals("title", tests, colours(tests), "")).axes
        assert "\n" in axes.get_xticklabels()[0].get_text()
        assert axes.get_legend().get_window_extent().y1 < axes.xaxis.get_tightbbox().y0
