"""Every kind of page, opened in headless Chromium."""

import shutil
from pathlib import Path
from urllib.parse import urlsplit
from urllib.request import url2pathname

import pytest

import backtest
import strategies
from tests.samples import random_prices

pytestmark = pytest.mark.slow

HOSTILE = "<img src=x onerror=alert(1)>$_{"
QUIET = "gpu quic background-networking component-update sync"


@pytest.fixture(scope="module")
def visit():
    playwright = pytest.importorskip("playwright.sync_api")
    names = ("chromium", "chromium-browser", "google-chrome")
    if not (path := next(filter(None, map(shutil.which, names)), None)):
        pytest.skip("needs Chromium on the PATH")

    def visit(file):
        page, faults, requests = browser.new_page(offline=True), [], []
        page.on("console", lambda message: faults.append(message.text))
        page.on("pageerror", lambda each: faults.append(each))
        page.on("request", lambda request: requests.append(request.url))
        page.goto(file.as_uri())
        assert faults == []
        assert [url for url in requests if not url.startswith("data:")] == [page.url]
        sizes = page.eval_on_selector_all("svg", "all => all.map(svg => svg.getBBox().height)")
        assert min(sizes) > 100
        assert page.locator("img, script").count() == 0
        assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
        return page

    with playwright.sync_playwright() as driver:
        flags = ["--no-first-run", *(f"--disable-{name}" for name in QUIET.split())]
        browser = driver.chromium.launch(executable_path=path, args=flags)
        yield visit
        browser.close()


def test_the_report_of_ten_strategies_on_500_chinese_names(visit, tmp_path):
    prices = random_prices(bars=130, assets=500)
    prices.columns = [HOSTILE, *(f"贵州茅台{number}" for number in range(499))]
    radii = {f"稳健 {number}": number / 1000 for number in range(1, 10)} | {HOSTILE: 0.05}
    robust = [strategies.create("wdro", epsilon=r, label=label) for label, r in radii.items()]
    result = backtest.run(prices, robust, window=40, jobs=1, out=tmp_path, tearsheets=False)
    page = visit(tmp_path / "report.html")
    verdicts = result.comparisons.query("measure == 'mean_cvar'")["verdict"]
    answers = page.locator("table").first.locator("td + td").all_inner_texts()
    assert [answer.partition(":")[0].lower() for answer in answers] == list(verdicts)
    assert len(answers) == 20
    assert max(legend.locator("li").count() for legend in page.locator(".legend").all()) <= 13
    assert all(text in page.inner_text("body") for text in (HOSTILE, "贵州茅台", "other assets"))
    assert (tmp_path / "report.html").stat().st_size < 2e6


def test_the_report_links_to_a_tearsheet_whatever_the_label(visit, tmp_path):
    one = strategies.create("equal_weight", label="等权 (a=1)")
    backtest.run(random_prices(bars=70), one, window=30, jobs=1, out=tmp_path)
    [link] = visit(tmp_path / "report.html").eval_on_selector_all(
        "a", "all => all.map(a => a.href)"
    )
    sheet = visit(Path(url2pathname(urlsplit(link).path)))
    assert sheet.inner_text("h1") == one.label
    assert sheet.locator("svg").count() == 6


@pytest.mark.parametrize("in_sample", [False, True])
def test_a_sweep_has_curves_and_heat_maps(visit, tmp_path, in_sample):
    grid = {"epsilon": [0, 0.01, "auto"], "window": [30, 50, 999]}
    prices = random_prices(bars=130).rename(columns={"A": HOSTILE})
    backtest.sweep(prices, ["wdro", "saa"], grid, in_sample=in_sample, jobs=1, out=tmp_path)
    page = visit(tmp_path / "report.html")
    assert page.locator("td[style]").count() == (6 if in_sample else 12)
    assert page.locator(".verdict").count() == (0 if in_sample else 2)
    assert "4 of 12 grid points failed" in page.inner_text(".warnings")


def test_the_worst_case_is_drawn_against_the_sample(visit, tmp_path):
    backtest.solve(random_prices(), window=100).save_worst_case(tmp_path)
    legend = visit(tmp_path / "report.html").locator(".legend li").all_inner_texts()
    assert legend == ["worst case", "sample"]
