"""Each command: call the public function, and print what it returns."""

from __future__ import annotations

import json
import logging
from pathlib import Path
from typing import Any

import backtest
import strategies
from backtest.cli import printing
from backtest.cli.options import among, chosen_strategies
from backtest.cli.parser import READING
from backtest.errors import SettingsError
from backtest.settings import Execution, Settings, Source
from backtest.storage import folders
from backtest.studies import inputs
from data_loaders import Market, ReadOptions

log = logging.getLogger("backtest")

Options = dict[str, Any]


def run(options: Options) -> None:
    chosen, execution = chosen_strategies(options), _execution(options, "run")
    market, settings = _data(options)
    baselines = options.get("baselines", True)
    result = backtest.run(market, chosen, baselines=baselines, **settings, **execution)
    _summarise(result, execution["out"])


def compare(options: Options) -> None:
    out = _execution(options, "compare")["out"]
    result = backtest.compare(options["runs"])
    result.save(out, tearsheets=options.get("tearsheets", True), jobs=options.get("jobs"))
    _summarise(result, out)


def sweep(options: Options) -> None:
    chosen, execution = chosen_strategies(options), _execution(options, "sweep")
    grid, window = options["grid"], Settings.parameters["window"]
    windows = grid.get("window") if isinstance(grid.get("window"), list) else []
    market, settings = _data(options, max((window.convert(n) or 0 for n in windows), default=0))
    mode = {name: options.get(name, False) for name in ("in_sample", "one_at_a_time")}
    outcome = backtest.sweep(market, chosen, grid, **mode, **settings, **execution)
    _warn(outcome.warnings)
    print(printing.sweep(outcome))
    print(f"\nReport: {Path(execution['out']) / 'report.html'}")


def solve(options: Options) -> None:
    chosen, folder = chosen_strategies(options), options.get("worst_case")
    if len(chosen) > 1:
        raise SettingsError("solve takes one --strategy. To set several side by side, use sweep.")
    if "holdings" in options and "returns" in options:
        raise SettingsError("Orders need share prices. Give --prices or --tickers, not --returns.")
    if folder:
        folders.require_free(Path(folder).expanduser())
    holdings = backtest.read_holdings(options["holdings"]) if "holdings" in options else None
    market, settings = _data(options)
    advice = backtest.solve(
        market, chosen[0], holdings=holdings, lot=options.get("lot", 1), **settings
    )
    worst = advice.save_worst_case(folder) if folder else None
    _warn(advice.warnings)
    if options.get("json"):
        print(json.dumps(printing.advice_as_json(advice, worst), indent=2))
    else:
        print(printing.advice(advice, worst, folder))


def inspect(options: Options) -> None:
    print(_data(options)[0].describe())


def list_strategies(options: Options) -> None:
    for path in options.get("plugin", ()):
        strategies.load_plugin(path)
    print(printing.catalogue(strategies.available()))


def _data(options: Options, longest_window: int = 0) -> tuple[Market, Options]:
    market, settings = inputs.load(
        Source(**among(options, Source.parameters)),
        ReadOptions(**among(options, READING)),
        Settings(**among(options, Settings.parameters)),
        longest_window,
    )
    return market, {name: getattr(settings, name) for name in Settings.parameters}


def _execution(options: Options, name: str) -> Options:
    """Where to work. A folder that is taken is refused here, before any data is read."""
    if not Execution(**among(options, Execution.parameters)).resume:
        folders.require_free(
            Path(options.setdefault("out", folders.fresh("runs", name))).expanduser()
        )
    return among(options, Execution.parameters) | {"progress": True}


def _summarise(result: backtest.Result, out: str | Path) -> None:
    _warn(result.warnings)
    print(printing.summary(result))
    print(f"\nReport: {Path(out) / 'report.html'}")


def _warn(warnings: tuple[str, ...]) -> None:
    for warning in warnings:
        log.warning("%s", warning)


HANDLERS = {
    "run": run,
    "solve": solve,
    "sweep": sweep,
    "compare": compare,
    "inspect": inspect,
    "list": list_strategies,
}
