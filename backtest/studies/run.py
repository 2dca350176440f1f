"""The walk-forward backtest."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Unpack

from backtest.engine.walk import walk_forward
from backtest.notices import as_text
from backtest.options.signatures import with_options
from backtest.results import tearsheet
from backtest.results.paper import add_figures
from backtest.results.run import Result, read, write
from backtest.storage.checkpoint import Checkpoint
from backtest.storage.runs import is_finished
from backtest.studies.keywords import RunOptions
from backtest.studies.setup.study import Entries, Prices, Study, stage
from backtest.studies.walk_forward import Backtest, Outcome
from backtest.workers import workers


@with_options
def run(prices: Prices = None, strategies: Entries = None, **options: Unpack[RunOptions]) -> Result:
    """Re-solve each strategy at every rebalance date, and simulate its weights out of sample.

    Args:
        prices: Adjusted prices by date, with a column per asset and NaN where there is no quote; or
            a `Market`, or files of prices. Without them, the data comes from ``returns``,
            ``tickers`` or ``universe``, or else is the bundled example.
        strategies: Strategies, or their names. The default is ``wdro_box``.

    Returns:
        Each strategy's returns, weights and trades, with its metrics and its tests against its
        baselines. With ``out``, work is saved there as it completes, and then the result.

    >>> import data_loaders
    >>> result = run(data_loaders.example().prices, "wdro_box", start="2022-07-01", epsilon=1e-3)
    >>> list(result.metrics.index)
    ['wdro_box', 'saa', 'equal_weight']
    """
    return carry_out(Study.of("run", options, prices=prices, strategy=strategies))


def carry_out(study: Study, announce: Callable[[Result], None] = lambda result: None) -> Result:
    """Backtest a study, or read back its finished folder, and write any output.

    ``announce`` is given the result as soon as it is known, before the pages are drawn.
    """
    execution = study.execution
    test = prepared(study)
    key = study.key(test.key)
    if execution.resume and is_finished(study.folder, key):
        result = read(study.folder)
        announce(result)
        add_figures(study.folder, result, execution.figures)
        return result

    with (
        Checkpoint.open(execution, key) as checkpoint,
        workers(execution.jobs, execution.scheduler) as pool,
    ):
        with stage("Decisions"):
            walk_forward(test.walks, pool, checkpoint, progress=execution.progress, strict=True)
        sheets = execution.out is not None and execution.tearsheets
        if sheets:  # the workers would stand idle during the simulation
            pool.expect(len(test.walks))
            for _ in range(pool.capacity // 2):
                pool.submit(tearsheet.warm_up)
        with stage("Simulation"):
            result = completed(study, test, test.simulate(with_risk=True))
        if execution.out is None:
            announce(result)
        else:
            with stage("Reports"):
                write(
                    result, study.folder, pool if sheets else None, key, announce, execution.figures
                )
    return result


def prepared(study: Study) -> Backtest:
    """Read the study's data, and return its backtest, checked and with nothing solved yet."""
    return Backtest(
        study.plan(),
        study.strategies,
        study.terms,
        baselines=study.own.baselines,
        narrowed=study.data.narrowed,
        against=study.own.against,
        outsiders=study.outsiders,
    )


def completed(study: Study, test: Backtest, outcome: Outcome) -> Result:
    """Return the result of a backtest's simulation, with all the study's warnings."""
    result, notices = outcome
    warnings = as_text([*study.notices, *test.notices(), *notices])
    return replace(result, skill=test.skill, warnings=warnings, command=study.execution.command)
