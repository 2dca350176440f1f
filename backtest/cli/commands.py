"""Each command: carry out the study, as the public function does, and print what it returns."""

from __future__ import annotations

import json
import logging
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import strategies
from backtest.cli import printing
from backtest.options.commands import COMMANDS
from backtest.results.run import Result
from backtest.storage import folders
from backtest.studies import frontier, replicate, run
from backtest.studies.compare.compare import compare
from backtest.studies.experiment import experiment
from backtest.studies.setup.data import Data
from backtest.studies.setup.study import Study
from backtest.studies.solve import solve
from backtest.studies.sweep import sweep
from data_loaders.errors import printable

log = logging.getLogger("backtest")

Options = dict[str, Any]


def handle(command: str, options: Options) -> None:
    has_folder = "out" in COMMANDS[command].flags
    if has_folder:
        if not options.get("resume"):
            options.setdefault("out", folders.fresh("runs", command))
        options["progress"] = True
    HANDLERS[command](options)
    if has_folder:
        _show([], f"\nReport: {Path(options['out']) / 'report.html'}")


def _run(options: Options) -> None:
    run.carry_out(Study("run", options), _summarise)


def _compare(options: Options) -> None:
    folders.require_free(Path(options["out"]).expanduser())
    result = compare(options["runs"], against=options.get("against"))
    _summarise(result)
    result.save(
        options["out"],
        tearsheets=options.get("tearsheets", True),
        jobs=options.get("jobs"),
        figures=options.get("figures"),
    )


def _sweep(options: Options) -> None:
    outcome = sweep.carry_out(Study("sweep", options))
    _show(outcome.warnings, printing.sweep(outcome))


def _frontier(options: Options) -> None:
    outcome = frontier.carry_out(Study("frontier", options))
    _show(outcome.warnings, printing.page(outcome._page()))


def _replicate(options: Options) -> None:
    outcome = replicate.carry_out(Study("replicate", options))
    _show(outcome.warnings, printing.page(outcome._page()))


def _experiment(options: Options) -> None:
    outcome = experiment.carry_out(options)
    _show(outcome.warnings, printing.page(outcome._page()))


def _solve(options: Options) -> None:
    advice = solve.carry_out(Study("solve", options))
    worst = advice.worst_case() if "worst_case" in options else None
    if options.get("json"):
        _show(advice.warnings, json.dumps(printing.advice_as_json(advice, worst), indent=2))
    else:
        _show(advice.warnings, printing.advice(advice, worst, options))


def _inspect(options: Options) -> None:
    print(Data(options, is_strict=False).on()[0].describe())


def _list(options: Options) -> None:
    for path in options.get("plugin", ()):
        strategies.load_plugin(path)
    print(printing.catalogue(strategies.available()))


def _summarise(result: Result) -> None:
    _show(result.warnings, printing.summary(result))


def _show(warnings: Sequence[str], text: str) -> None:
    for warning in warnings:
        log.warning("%s", warning)
    print(printable(text), flush=True)


HANDLERS: dict[str, Callable[[Options], None]] = {
    "run": _run,
    "solve": _solve,
    "sweep": _sweep,
    "frontier": _frontier,
    "replicate": _replicate,
    "experiment": _experiment,
    "compare": _compare,
    "inspect": _inspect,
    "list": _list,
}
