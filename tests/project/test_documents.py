"""The examples, and the Python and the commands in the documents, all run."""

import re
import runpy
import shlex
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

from backtest.cli import parser
from backtest.options.reading import checked

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.S | re.M)


def pages_with(language):
    found = [page for page in PAGES if blocks(page, language)]
    return pytest.mark.parametrize(
        "page", found, ids=lambda page: f"{page.parent.name}/{page.name}"
    )


@pytest.mark.slow
def test_the_tutorial_runs_and_is_kept_without_outputs(tmp_path):
    book = nbformat.read(ROOT / "examples" / "tutorial.ipynb", as_version=4)
    assert not any(cell.get("outputs") for cell in book.cells)
    NotebookClient(book, timeout=300, resources={"metadata": {"path": tmp_path}}).execute()
    shown = [output.get("data", {}) for cell in book.cells for output in cell.get("outputs", ())]
    pages = "".join(each.get("text/html", "") for each in shown)
    for title in ("Did robustness pay?", "Does it replicate?", "Walk-forward sweep", "Orders"):
        assert title in pages
    assert any("image/png" in each for each in shown)


@pytest.mark.parametrize("name", ["loss_floor", "inverse_volatility", "hellinger"])
@pytest.mark.usefixtures("no_charts")
@pytest.mark.slow
def test_the_example_plug_ins(cli, name):
    line = f"run --prices prices.csv --window 40 --no-tearsheets --strategy {name} --plugin"
    assert f"{name} against 1/N" in cli(line, ROOT / "examples" / f"{name}.py").out


@pytest.mark.slow
def test_the_momentum_example(capsys):
    runpy.run_path(ROOT / "examples" / "momentum.py", run_name="__main__")
    assert re.search(r"wdro_adaptive_no_forecasts.*Realised skill: ", capsys.readouterr().out, re.S)


@pytest.mark.usefixtures("no_charts")
@pytest.mark.slow
def test_the_example_scenario_model(cli):
    line = (
        "run --prices prices.csv --window 40 --no-tearsheets --scenarios factor --jobs 2 --plugin"
    )
    assert "its SAA twin (saa_factor)" in cli(line, ROOT / "examples" / "factor_scenarios.py").out


@pages_with("python")
@pytest.mark.slow
def test_the_python_runs(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("page.py").write_text("\n".join(blocks(page, "python")), encoding="utf-8")
    runpy.run_path("page.py")
    assert capsys.readouterr().out


@pages_with("sh")
def test_the_commands_are_valid(page, tmp_path, monkeypatch):
    """They are parsed and checked but not run, since they name the reader's files and tickers."""
    monkeypatch.chdir(tmp_path)
    for config in blocks(page, "toml"):
        Path("study.toml").write_text(config, encoding="utf-8")
    text = (
        "".join(blocks(page, "sh"))
        .replace("\\\n", " ")
        .replace("FOLDER/", "experiments/")  # the reader's copy of one of those files
        .replace("experiments/", f"{ROOT.as_posix()}/experiments/")
    )
    for line in re.findall(r"python -m backtest (.*)", text):
        given = vars(parser.build().parse_args(shlex.split(line, comments=True)))
        given.pop("runs", None)
        assert checked(given.pop("command"), given).keys() >= given.keys() - {"config"}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: f"{page.parent.name}/{page.name}")
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)", page.read_text("utf-8")):
        file = page.parent / target if target else page
        assert file.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", file.read_text("utf-8"), re.M)
            slugs = [re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings]
            assert anchor in slugs, f"{target}#{anchor}"


@pytest.mark.slow
def test_the_first_pages_show_what_their_commands_print(cli):
    first, orders = (ROOT / "docs/start" / name for name in ("first-backtest.md", "orders.md"))
    exec(blocks(first, "python")[0], {})
    assert Path("prices.csv").read_text().startswith(blocks(first, "csv")[0])
    Path("positions.csv").write_text(blocks(orders, "csv")[0])
    for page in (first, orders):
        commands = "".join(blocks(page, "sh")).replace("\\\n", " ")
        commands = commands.replace("backtest run", "backtest run --no-tearsheets --jobs 1")
        printed = "".join(cli(line).out for line in re.findall(r"-m backtest (.*)", commands))
        shown = "".join(blocks(page, "text")).splitlines()
        assert set(shown) - {"..."} <= set(printed.splitlines())
