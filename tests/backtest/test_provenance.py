"""Saved work is refused when the code behind it has changed, and only then."""

import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import backtest
import strategies
from backtest import SettingsError, provenance
from backtest.storage.checkpoint import work_key
from strategies.contract.strategy import STRATEGIES
from tests.samples import random_prices

PRICES = random_prices(bars=80)

NOTEBOOK = """
import argparse, dataclasses, enum, functools, logging, re, threading
from typing import Any
import numpy as np, pandas as pd
from sklearn.covariance import ShrunkCovariance
from strategies import Strategy

POWER = 1.0
PARAMS = {"floor": 0.01, "names": {"A", "B", "C", "D", "E"}}
TILT = pd.DataFrame({"tilt": [1.5, 2.5]}, index=["A", "B"])
PATTERN, LOCK, LOG = re.compile("[A-C]"), threading.Lock(), logging.getLogger("mine")
ARGS = argparse.Namespace(span=20, resume=False)
HIDDEN = 31
std = "a global that is only spelt like an attribute"

class Side(enum.Enum):
    LONG = 41

@dataclasses.dataclass
class Shrink:
    by: float = 0.25
    def __call__(self, x):
        return x * (1 - self.by)

@functools.lru_cache
def cached(n):
    return n + 7

def scaled(by):
    return lambda x: x * by

def risk(returns, ddof=1):
    return returns.tail(ARGS.span).std(ddof=ddof) ** POWER + PARAMS["floor"]

double, shrink = scaled(2), Shrink()

class Base(Strategy):
    @property
    def offset(self):
        return 0.125

    @staticmethod
    def spare():
        return [TILT, PATTERN, LOCK, LOG, Side.LONG, cached(1), globals()["HIDDEN"]]

class Mine(Base):
    LIMITS = [0.375]
    estimator: Any = None
    transform: Any = None
    skip: Any = frozenset("WXYZ")

    def allocate(self, returns, held=None):
        weights = 1 / shrink(double(risk(returns))) + self.offset
        return weights / weights.sum()

strategy = Mine(estimator=ShrunkCovariance(shrinkage=0.1), transform=lambda x: x + 11)
"""


def notebook(source):
    cells = {"__name__": "__main__"}
    exec(compile(source, "<cell>", "exec"), cells)
    return cells


def key_of(strategy):
    return work_key("data", {}, [strategy])


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("POWER = 1.0", "POWER = 2.0"),
        ('"floor": 0.01', '"floor": 0.02'),
        ("[1.5, 2.5]", "[1.5, 3.5]"),
        ("[A-C]", "[A-D]"),
        ("span=20", "span=30"),
        ("HIDDEN = 31", "HIDDEN = 32"),
        ("LONG = 41", "LONG = 42"),
        ("by: float = 0.25", "by: float = 0.5"),
        ("(1 - self.by)", "(1 + self.by)"),
        ("n + 7", "n + 8"),
        ("scaled(2)", "scaled(3)"),
        ("ddof=1", "ddof=0"),
        (".std(", ".var("),
        ("0.125", "0.25"),
        ("[0.375]", "[0.5]"),
        ("shrinkage=0.1", "shrinkage=0.2"),
        ("x + 11", "x + 12"),
    ],
)
def test_any_change_that_a_notebooks_strategy_reaches_is_other_code(old, new):
    assert NOTEBOOK.count(old) == 1
    before, after = (notebook(text)["strategy"] for text in (NOTEBOOK, NOTEBOOK.replace(old, new)))
    assert key_of(before)["code"] != key_of(after)["code"]


def test_changes_that_it_does_not_reach_are_not():
    edited = NOTEBOOK.replace("resume=False", "resume=True").replace("only spelt", "spelt")
    edited = f"# A remark\nunused = 1\n{edited}"
    assert key_of(notebook(NOTEBOOK)["strategy"]) == key_of(notebook(edited)["strategy"])


@pytest.mark.slow
def test_a_notebook_has_the_same_key_in_a_new_process():
    show = "\nfrom backtest.storage.checkpoint import work_key\nimport json\n"
    show += "print(json.dumps(work_key('data', [{'f': scaled, 's': set('ABCD')}], [strategy])))"
    keys = [
        subprocess.check_output(
            [sys.executable, "-c", NOTEBOOK + show],
            env=os.environ | {"PYTHONHASHSEED": seed},
            cwd=Path(backtest.__file__).parents[1],
        )
        for seed in "12"
    ]
    assert json.loads(keys[0]) == json.loads(keys[1])


def test_a_strategy_that_fills_a_cache_resumes_until_a_helper_changes(tmp_path):
    cells = notebook("""
from strategies import Strategy
seen, POWER = [], 1
class Interrupted(Strategy):
    def allocate(self, returns, held=None):
        seen.append(returns.index[-1])
        if len(seen) == 2:
            raise KeyboardInterrupt
        return (weights := returns.std() ** -POWER) / weights.sum()
""")
    options = {"window": 20, "jobs": 1, "baselines": False, "tearsheets": False}

    def run():
        return backtest.run(PRICES, cells["Interrupted"](), out=tmp_path, resume=True, **options)

    with pytest.raises(KeyboardInterrupt):
        run()
    cells["POWER"] = 2
    with pytest.raises(SettingsError, match="other code"):
        run()
    cells["POWER"] = 1
    [track] = run().tracks.values()
    assert len(cells["seen"]) == len(track.weights) + 1


FILES = {
    "mine.py": """
import importlib
from strategies import Strategy
from my_params import POWER
import my_tools.first
class Mine(Strategy):
    name = "mine"
    def allocate(self, returns, held=None):
        from my_tools import late
        import my_space.deep, psutil
        importlib.import_module("my_named")
        return returns.std() ** -POWER * my_tools.first.SCALE
""",
    "my_params.py": "from my_base import POWER",
    "my_base.py": "POWER = 1",
    "my_named.py": "",
    "my_space/deep.py": "",
    "my_tools/__init__.py": "",
    "my_tools/first.py": "from .second import SCALE",
    "my_tools/second.py": "SCALE = 1",
    "my_tools/late.py": "from . import later\nraise RuntimeError('never to be run')",
    "my_tools/later.py": "",
    "my_tools/unused.py": "",
    "my_notes.py": "",
}


@pytest.fixture
def plug_in(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    strategies.available()
    monkeypatch.setattr(STRATEGIES, "classes", dict(STRATEGIES.classes))
    for name, source in FILES.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(source)
    strategies.load_plugin(tmp_path / "mine.py")
    yield strategies.create("mine")
    for name in [name for name in sys.modules if name.startswith("my_")]:
        del sys.modules[name]


@pytest.mark.parametrize("name", FILES)
def test_a_plug_in_depends_on_the_files_that_it_imports_and_no_others(plug_in, tmp_path, name):
    before = key_of(plug_in)
    (tmp_path / name).write_text(FILES[name] + "\n# edited")
    assert (key_of(plug_in) == before) == (name in ("my_tools/unused.py", "my_notes.py"))


def test_a_module_that_differs_from_its_file_is_other_code(plug_in):
    before = key_of(plug_in)
    sys.modules["my_tools.first"].SCALE = 2
    assert key_of(plug_in) != before


def test_a_library_counts_by_its_version(plug_in):
    import psutil

    assert provenance.user_code([plug_in]).libraries["psutil"] == psutil.__version__


def test_a_strategy_that_is_called_by_name_counts(plug_in, tmp_path):
    outer = notebook("""
import strategies
class Outer(strategies.Strategy):
    def allocate(self, returns, held=None):
        return strategies.create("mine").allocate(returns)
""")["Outer"]()
    before = key_of(outer)
    (tmp_path / "my_base.py").write_text("POWER = 2")
    assert key_of(outer) != before


def test_a_rule_counts_with_its_helpers():
    source = """
from strategies import RadiusRule, create
RADIUS = 0.001
class Fixed(RadiusRule):
    def choose(self, window):
        return RADIUS
strategy = create("wdro_box", rule=Fixed())
"""
    same, again, other = (source, source, source.replace("0.001", "0.002"))
    same, again, other = (key_of(notebook(text)["strategy"]) for text in (same, again, other))
    assert same == again != other


def test_identity_ignores_labels_and_nothing_else():
    def made(power):
        class Made(strategies.Strategy):
            views: object = None

            def allocate(self, returns, held=None):
                return returns.std() ** power

        return Made

    identity, one = provenance.identity, made(1)
    assert identity(strategies.create("saa", label="x")) == identity(strategies.create("saa"))
    assert identity(strategies.create("saa", alpha=0.1)) != identity(strategies.create("saa"))
    assert identity(one()) != identity(made(2)())
    views = np.zeros(5000)
    assert identity(one(views=views)) == identity(one(views=views.copy()))
    assert identity(one(views=views)) != identity(one(views=np.eye(5000, 1, -2500)[:, 0]))


def test_a_long_table_among_the_settings_counts_whole():
    changed = PRICES.copy()
    changed.iloc[40, 1] += 1e-9
    same, again, other = (work_key("", {"t": t}, []) for t in (PRICES, PRICES.copy(), changed))
    assert same == again != other
