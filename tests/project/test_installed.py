"""The project installed outside its checkout, among the user's own modules."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

pytestmark = pytest.mark.slow

ROOT = Path(__file__).parents[2]
PIP = [sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check"]
OFFLINE = ["--no-deps", "--no-index", "--no-build-isolation"]


@pytest.fixture
def source(tmp_path):
    folder = tmp_path / "source"
    for name in ("backtest", "strategies", "data_loaders", "reports"):
        shutil.copytree(ROOT / name, folder / name)
    for name in ("pyproject.toml", "README.md", ".gitignore"):
        shutil.copy(ROOT / name, folder)
    return folder


def wheel(source):
    subprocess.run([*PIP, "wheel", *OFFLINE, "."], cwd=source, check=True)
    return next(source.glob("*.whl"))


def git_url(source):
    if not shutil.which("git"):
        pytest.skip("needs git")
    who = ["-c", "user.name=test", "-c", "user.email=test@example.invalid"]
    for words in (["init", "-q"], ["add", "."], [*who, "commit", "-qm", "All"]):
        subprocess.run(["git", *words], cwd=source, check=True)
    return f"git+{source.as_uri()}"


@pytest.mark.parametrize(("package", "flag"), [(wheel, "--jobs=2"), (git_url, "--no-tearsheets")])
def test_the_main_job_runs_beside_the_users_own_modules(tmp_path, source, package, flag):
    site, work = tmp_path / "site", tmp_path / "work"
    subprocess.run([*PIP, "install", *OFFLINE, "--target", site, package(source)], check=True)
    (work / "reports").mkdir(parents=True)
    for mine in ("strategies.py", "reports/__init__.py"):
        (work / mine).write_text("raise SystemExit('the wrong module')")

    def python(*words):
        where = {"cwd": work, "env": os.environ | {"PYTHONPATH": str(site)}}
        return subprocess.run([sys.executable, *words], capture_output=True, text=True, **where)

    job = "-m backtest run --strategy wdro_box --rebalance monthly --start 2022-10-01 --out out"
    done = python(*job.split(), flag)
    assert done.returncode == 0, done.stderr
    assert "survivors" in (work / "out" / "report.html").read_text(encoding="utf-8")
    assert (work / "out" / "saa" / "tearsheet.html").exists() == (package is wheel)
    assert (site / "data_loaders" / "data" / "NOTICE").exists()

    script = python("-c", "import backtest; print(backtest.__file__); backtest.run")
    assert script.stdout.startswith(str(site))
    assert "strategies.py hides this project's `strategies` package" in script.stderr
