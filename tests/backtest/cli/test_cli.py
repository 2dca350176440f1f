import json
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

from tests.samples import random_prices

EXAMPLES = Path(__file__).parents[3] / "examples"
TABLES = "weights trades diagnostics forecasts next_bar contributions"
RUN = "run --prices prices.csv --window 40 --no-tearsheets"


def manifest(folder="out"):
    return json.loads(Path(folder, "run.json").read_text(encoding="utf-8"))


@pytest.mark.slow
def test_the_main_job_on_the_bundled_prices(cli, two_cores):
    done = cli("run --strategy wdro_box --rebalance monthly --start 2022-06-01")
    [folder] = Path("runs").iterdir()
    labels = ["wdro_box", "saa", "equal_weight"]
    assert list(pd.read_csv(folder / "returns.csv")) == ["date", *labels]
    assert list(pd.read_csv(folder / "metrics.csv")["strategy"]) == labels
    for label in labels:
        files = {file.name for file in (folder / label).iterdir()}
        ledger = {"account.parquet", "positions.parquet"}
        assert files == {"tearsheet.html", *ledger, *(f"{name}.csv" for name in TABLES.split())}
        assert label in done.out
    for page in folder.rglob("*.html"):
        assert "survivors" in page.read_text(encoding="utf-8")
    assert "Deciding" in done.err
    assert manifest(folder)["format"] == 1


@pytest.mark.usefixtures("no_charts")
@pytest.mark.slow
def test_demiguel_garlappi_and_uppal(cli, real_data):
    cli(
        "run --assets SMB,HML,MktRF --start 1973-07-01 --window 120 --cost-bps 0 --no-tearsheets "
        "--strategy min_variance:shrinkage=none --out out --returns",
        real_data / "published" / "three_factors_to_2004.csv",
    )
    monthly = pd.read_csv("out/metrics.csv", index_col=0)["sharpe"] / 12**0.5
    assert len(pd.read_csv("out/returns.csv")) == 377
    assert monthly.round(4).to_dict() == {"min_variance": 0.2493, "equal_weight": 0.2240}


@pytest.mark.parametrize(
    ("flags", "remedy"),
    [
        ("--alpha 1.5", "--alpha must be a number (above 0 and at most 1)"),
        ("--strategy wdro:eta=-1", "eta must be"),
        ("--strategy wdro_bx", "Did you mean 'wdro_box'"),
        ("--strategy wdro:size=1", "Unknown parameter"),
        ("--strategy wdro:epsilon", "NAME:key=value"),
        ("--strategy saa:label=x --strategy wdro:label=x", "its own label"),
        ("--window 500", "use --window"),
        ("--start 2020-01-20", "give a --start of 2020-02-27"),
        ("--start 2030-01-01", "earlier --start"),
        ("--start 2020-05-01 --end 2020-04-01", "Swap them"),
        ("--end 2010-01-01", "before the first price"),
        ("--start 01/05/2020", "a date such as"),
        ("--start=", "a date such as"),
        ("--size 0.001", "The smallest size that would do"),
        ("--max-weight 0.1", "Loosen"),
        ("--rebalance hourly", "'monthly'"),
        ("--risk-free 5", "Write 3% as 0.03"),
        ("--assets A,Z", "Z"),
        ("--tickers AAPL", "Give one"),
        ("--plugin none.py", "Cannot read the plug-in"),
        ("--config none.toml", "Cannot read the config"),
        ("--jobs 0", "at least 1"),
        ("--bogus", "backtest run --help"),
        ("--strategy wdro --cap 2", "--strategy wdro:cap=2"),
        ("--cap=2", "--strategy NAME:cap=2"),
        ("--windw 5", "Did you mean --window?"),
        ("--lot 100", "--lot is a flag of solve, but not of run"),
    ],
)
def test_bad_input_is_one_message_and_leaves_nothing(cli, flags, remedy):
    failed = cli(f"{RUN} {flags}", status=2)
    assert remedy in failed.err
    assert failed.err.startswith("error: ")
    assert not failed.out
    assert [file.name for file in Path().iterdir()] == ["prices.csv"]


@pytest.mark.parametrize(
    "line", ["run --strategy bare:cap=2", "sweep --strategy bare --grid cap=2"]
)
def test_a_constant_that_is_set_as_a_parameter_is_to_be_annotated(cli, line):
    Path("bare.py").write_text(
        "import strategies\nclass Bare(strategies.Strategy):\n    name = 'bare'\n    cap = 3.0\n"
    )
    failed = cli(f"{line} --prices prices.csv --window 40 --plugin bare.py", status=2)
    assert "annotate it in Bare: `cap: float = 3.0`" in failed.err


@pytest.mark.usefixtures("no_charts")
def test_the_size_in_the_error_suits_every_window(cli):
    size = cli(f"{RUN} --size 0.001", status=2).err.split("would do is ")[1].split(";")[0]
    assert "wdro_box" in cli(f"{RUN} --size {size}").out


@pytest.mark.parametrize("flags", ["", "--resume"])
def test_other_work_is_never_overwritten(cli, flags):
    Path("out").mkdir()
    Path("out/report.html").write_text("mine")
    assert "new or empty" in cli(f"{RUN} --out out {flags}", status=2).err
    assert [(f.name, f.read_text()) for f in Path("out").iterdir()] == [("report.html", "mine")]
    assert "--out" in cli(f"{RUN} --out prices.csv/x {flags}", status=2).err


@pytest.mark.usefixtures("no_charts")
def test_keys_beat_flags_and_flags_beat_the_config(cli):
    Path("study").mkdir()
    Path("study/s.toml").write_text(
        'prices = "../prices.csv"\nwindow = 30\ncost-bps = 9\neta = 0.1\nalpha = 0.2\n'
        "start = 2020-04-01\nno_tearsheets = true\nbaselines = false\n"
        'strategy = ["wdro:eta=0.3,label=a, b", {name = "wdro_box", epsilon = 0.001}]\n',
        encoding="utf-8-sig",
    )
    cli("run --config study/s.toml --eta 0.2 --window 40 --out out")
    saved = manifest()
    assert (saved["settings"]["window"], saved["settings"]["cost_bps"]) == (40, 9)
    models = {
        s["label"]: (s["parameters"]["eta"], s["parameters"]["alpha"]) for s in saved["strategies"]
    }
    assert models == {"a, b": (0.3, 0.2), "wdro_box": (0.2, 0.2)}
    assert saved["command"] == "python -m backtest run --config study/s.toml --eta 0.2 --window 40"

    Path("typo.toml").write_text("windw = 3")
    assert "Did you mean 'window'" in cli("run --config typo.toml", status=2).err


def test_a_benchmark_column_is_compared_with_and_not_held(cli):
    cli(f"{RUN} --strategy equal_weight --benchmark D --out out")
    assert list(pd.read_csv("out/equal_weight/weights.csv")) == ["date", "A", "B", "C"]
    earned = pd.read_csv("out/references.csv", index_col=0, parse_dates=True)["benchmark"]
    expected = random_prices(bars=160)["D"].pct_change()[earned.index]
    assert earned.to_numpy() == pytest.approx(expected.to_numpy())


def test_cash_earns_a_column_of_yields_even_at_zero(cli):
    prices = random_prices(bars=160)
    prices.assign(bills=[0.0] * 100 + [3.0] * 60).to_csv("prices.csv")
    cli(f"{RUN} --strategy saa --risk-free bills --risk-free-units annual_percent --out out")
    earned = pd.read_csv("out/references.csv", index_col=0, parse_dates=True)["risk_free"]
    assert list(pd.read_csv("out/saa/weights.csv")) == ["date", *prices]
    assert earned[prices.index[100]] == 0  # a yield is earned from the bar after it is known
    assert earned[prices.index[101]] == pytest.approx(1.03 ** (1 / 252) - 1)


@pytest.mark.usefixtures("no_charts")
def test_tickers_run_through_yfinance_and_then_from_the_cache(cli, yahoo):
    for ticker, closes in random_prices(bars=160).items():
        yahoo.add(ticker, closes)
    span = "--window 40 --start 2020-05-01 --end 2020-07-31 --no-tearsheets"
    cli(f"run --tickers A,B,C {span} --benchmark D --out online")
    assert "NOPE" in cli(f"run --tickers A,NOPE {span}", status=2).err
    yahoo.online = False
    cli(f"run --tickers A,B,C {span} --benchmark D --out offline")
    cli(f"run --prices prices.csv --assets A,B,C {span} --out file")
    online, offline, file = (pd.read_csv(f"{n}/returns.csv") for n in ("online", "offline", "file"))
    assert list(online["date"].iloc[[0, -1]]) == ["2020-05-01", "2020-07-31"]
    pd.testing.assert_frame_equal(online, offline)
    pd.testing.assert_frame_equal(online, file)
    assert "cannot be reached" in cli(f"run --tickers A {span} --refresh", status=2).err


def test_inspect_shows_what_was_understood(cli):
    shown = cli("inspect --prices prices.csv").out
    assert all(word in shown for word in ("daily", "2020-01-01", "2020-08-11", "wide"))


@pytest.mark.usefixtures("no_charts")
@pytest.mark.slow
def test_plug_in_parameters_need_no_further_code(cli):
    plugin = "--plugin", EXAMPLES / "loss_floor.py"
    listed = cli("list", *plugin).out
    assert "multiple=2" in listed
    assert "in multiples of the worst loss" in listed
    cli(f"{RUN} --strategy loss_floor:multiple=3 --jobs 2 --out out", *plugin)
    assert manifest()["strategies"][0]["parameters"]["multiple"] == 3
    assert manifest()["strategies"][0]["twin"] == "saa"
    sweep = "sweep --prices prices.csv --window 40 --in-sample --strategy loss_floor --epsilon 0.1"
    cli(f"{sweep} --grid multiple=1,3 --out grid", *plugin)
    low, high = pd.read_csv("grid/sweep.csv")["objective"]
    assert low < high


@pytest.mark.parametrize("jobs", [1, 2])
@pytest.mark.slow
def test_an_error_in_a_plug_in_names_the_strategy_the_date_and_the_line(cli, jobs):
    Path("mine.py").write_text(
        "from strategies import Strategy\n"
        "class Broken(Strategy):\n"
        "    name = 'broken'\n"
        "    def allocate(self, returns, held=None):\n"
        "        return returns['nothing']\n"
    )
    error = cli(f"{RUN} --plugin mine.py --strategy broken --jobs {jobs}", status=2).err
    assert "Strategy 'broken' on 2020-02-28: KeyError" in error
    assert "mine.py, line 5: return returns['nothing']" in error
    assert "Traceback" not in error


@pytest.mark.slow
def test_a_plug_in_loads_by_entry_point(tmp_path):
    info = tmp_path / "theirs-1.dist-info"
    info.mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: theirs\nVersion: 1\n")
    (info / "entry_points.txt").write_text("[backtest.strategies]\ntheirs = theirs\n")
    (tmp_path / "theirs.py").write_text((EXAMPLES / "inverse_volatility.py").read_text())
    command = [sys.executable, "-m", "backtest", "list"]
    assert "speed=1" in subprocess.check_output(command, cwd=tmp_path, text=True)


def test_help_loads_no_numerical_library():
    command = [sys.executable, "-X", "importtime", "-m", "backtest", "run", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "--epsilon" in done.stdout
    assert "numpy" not in done.stderr


@pytest.mark.parametrize(
    ("flag", "file", "more"),
    [
        ("--prices", "panels/sp500_members_2013_2018.csv", "--start 2017-10-01 --epsilon 0.001"),
        ("--prices", "panels/crypto_daily_semicolon.csv", "--start 2022-03-01 --end 2023-03-01"),
        ("--returns", "french/49_Industry_Portfolios.CSV", "--start 1972-01-01 --end 1976-01-01"),
    ],
)
@pytest.mark.slow
def test_real_panels_where_assets_come_and_go(cli, real_data, flag, file, more):
    cli(f"run --no-tearsheets --out out {more} {flag}", real_data / file)
    diagnostics = pd.read_csv("out/wdro_box/diagnostics.csv")
    assert (diagnostics["status"] == "optimal").all()
    assert diagnostics["assets"].nunique() > 1
    assert pd.read_csv("out/returns.csv", index_col=0).gt(-1).all(axis=None)
