"""A paper's tables print every name as it was given."""

import math
import shutil
import subprocess

import pytest

import backtest
import strategies
from backtest.results import choices
from reports.paper import latex, markdown
from reports.paper.experiment import paper_tables
from reports.paper.table import Marked, PaperTable
from tests.samples import random_prices

NAMES = [
    "[first]",
    "*starred*",
    r"a&b%c$d#e_f{g}~h^i\j|k<l>",
    "two\n\nlines",
    '"quoted" `and\' --',
    r"\end{tabular}",
    "中文 Ж\x00",
    "".join(map(chr, range(0xA1, 0x180))),
]
TABLE = PaperTable(
    "names",
    f"Of {NAMES[2]} and {NAMES[6]}",
    [NAMES[0], NAMES[2]],
    [[name, Marked("-1.5 bp", 0.01)] for name in NAMES],
    NAMES[3],
)


@pytest.mark.parametrize(
    ("p", "stars"), [(math.nan, 0), (0.051, 0), (0.05, 1), (0.01, 2), (0.001, 3), (0, 3)]
)
def test_marks_follow_the_adjusted_p_value(p, stars):
    assert Marked("1", p).stars == stars


@pytest.mark.parametrize(
    ("name", "in_latex", "in_markdown"),
    [
        ("wdro_box", r"wdro\_box", "wdro_box"),
        ("_a_", r"\_a\_", r"\_a\_"),
        ("[a]*", "{[}a{]}{*}", r"\[a\]\*"),
        ("a|b\n\\", r"a\textbar{}b \textbackslash{}", r"a\|b \\"),
        ("<b>&", r"\textless{}b\textgreater{}\&", r"\<b\>\&"),
        ("e\u0301中", r"é\protect\backtestchar{中}{[U+4E2D]}", "e\u0301中"),
    ],
)
def test_names_are_escaped(name, in_latex, in_markdown):
    assert (latex.escaped(name), markdown.escaped(name)) == (in_latex, in_markdown)


def test_a_long_table_is_continued_under_one_label():
    text = latex.document([PaperTable("long", "Long", ["a"], [["row"]] * (latex.MOST_ROWS + 1))])
    counts = [text.count(each) for each in (r"\begin{table}", r"\label", "row \\\\")]
    assert counts == [2, 1, latex.MOST_ROWS + 1]


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex on the PATH")
def test_pdflatex_sets_any_name_and_warns_of_what_it_cannot(tmp_path):
    (tmp_path / "tables.tex").write_text(latex.document([TABLE]), encoding="utf-8")
    (tmp_path / "paper.tex").write_text(
        r"\documentclass{article}\usepackage[T1]{fontenc}\usepackage{booktabs,graphicx}"
        r"\begin{document}\input{tables}\input{tables}\end{document}"
    )
    command = ["pdflatex", "-draftmode", "-interaction=nonstopmode", "-halt-on-error", "paper"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, errors="replace")
    assert done.returncode == 0, done.stdout
    assert "has the character [U+4E2D]" in done.stdout


@pytest.mark.usefixtures("no_charts")
def test_a_run_writes_its_metrics_and_marks_its_verdicts(tmp_path):
    prices = random_prices(bars=400, assets=3)
    prices["C"] = 100 * (1 + 6 * prices["C"].pct_change().fillna(0)).cumprod()
    result = backtest.run(prices, "min_variance:label=tables.md", window=40, jobs=1)
    result.save(tmp_path, tearsheets=False)
    lines = (tmp_path / "tables.md").read_text(encoding="utf-8").splitlines()
    own, *tests = (line.split(" | ") for line in lines if line.startswith("| tables.md"))
    assert own[1] == f"{result.metrics.loc['tables.md', 'cagr']:.2%}"
    decided = result.comparisons["verdict"].isin(["better", "worse"]).tolist()
    assert [cells[4].endswith("*") for cells in tests[:3]] == decided
    assert any(decided)
    stated = "costs of 5 bp. Window: 40 bars. Rebalanced: monthly. Lag: 1 bar. tables.md is built"
    assert sum(stated in line for line in lines) == 5
    assert (tmp_path / "tables.tex").read_text(encoding="utf-8").count(r"\toprule") == 5


def test_an_experiments_tables_say_what_was_chosen():
    class Tilted(strategies.Strategy):
        cap: float = 3.0

        def allocate(self, returns, held=None):
            return 0 * returns.mean() + 0.1

    prices = random_prices(bars=70, assets=3)
    sets = {"a": prices, "b": {"prices": prices, "cost_bps": 10, "max_weight": 0.6, "band": 0.1}}
    found = backtest.experiment(sets, [Tilted(cap=2), "saa"], window=40, rebalance=10, jobs=1)
    league, *_, setup = paper_tables(found._tables())
    assert "Tilted has cap=2. In b, saa has max_weight=0.6. All other" in league.note
    assert setup.rows[1][2:] == ["3", "10 bp", "40 bars", "every 10 bars", "1 bar"]
    assert setup.note.endswith("its trade. Other settings of b: band=0.1.")


def test_no_default_of_a_built_in_strategy_counts_as_chosen():
    for name, cls in strategies.available().items():
        if cls.__module__.startswith("strategies."):
            assert choices._changed(cls().describe(), cls.parameters) == {"label": name}


def test_the_tail_of_a_strategy_that_has_none_of_its_own_is_a_choice():
    result = backtest.run(random_prices(bars=80), "min_variance", window=40, alpha=0.3, jobs=1)
    assert choices.choices_of(result).parameters["min_variance"] == {"alpha": 0.3}
