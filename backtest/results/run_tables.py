"""A run's record, put through the statistics and into the tables that its pages take."""

from __future__ import annotations

import pandas as pd

from backtest.records import RunRecord, Track
from backtest.results.lookalikes import lookalikes
from backtest.statistics import certificates, comparisons, metrics
from reports.tables import RunTables, StrategyTables
from strategies.risk import mean_cvar

ROLLING_AT_LEAST = 36  # bars


def returns(run: RunRecord) -> pd.DataFrame:
    return pd.DataFrame({label: track.returns for label, track in run.tracks.items()})


def all_returns(run: RunRecord) -> pd.DataFrame:
    """The strategies' returns, then the benchmark's under a name of its own."""
    if run.benchmark is None:
        return returns(run)
    name = str(run.benchmark.name)
    while name in run.tracks:
        name += " (benchmark)"
    return pd.concat([returns(run), run.benchmark.rename(name)], axis="columns", sort=False)


def is_mean_cvar(track: Track) -> bool:
    """Whether its objective is a mean-CVaR, with an ``eta`` and an ``alpha``."""
    return {"eta", "alpha"} <= track.parameters.keys()


def objective_of(run: RunRecord, label: str | None = None) -> tuple[float, float]:
    """The ``eta`` and ``alpha`` that a strategy is judged by: its own, or else the run's."""
    own = [] if label is None else [run.tracks[label]]
    for track in filter(is_mean_cvar, (*own, *run.tracks.values())):
        return float(track.parameters["eta"]), float(track.parameters["alpha"])
    return 0.5, 0.05


def equal_weight(run: RunRecord) -> str | None:
    labels = (label for label, track in run.tracks.items() if track.strategy == "equal_weight")
    return next(labels, None)


def metrics_table(run: RunRecord) -> pd.DataFrame:
    """A row per strategy, and a last one for the benchmark if there is one."""
    per_year, (eta, alpha) = run.data["periods_per_year"], objective_of(run)
    rows = {
        label: metrics.performance(series, run.risk_free, per_year, eta, alpha)
        for label, series in all_returns(run).items()
    }
    for label, track in run.tracks.items():
        rows[label] |= metrics.trading(track.trades, track.weights, len(track.returns) / per_year)
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis("strategy")
    first = ["cagr", "volatility", "sharpe", "max_drawdown", "cvar", "turnover"]
    return table[first + [name for name in table if name not in first]]


def comparisons_table(run: RunRecord) -> pd.DataFrame:
    """Each strategy that is no baseline itself, against its SAA twin and then against 1/N."""
    equal = equal_weight(run)
    baselines = {equal, *(track.twin for track in run.tracks.values())}
    pairs = [
        comparisons.Pair(label, other, *objective_of(run, label))
        for label, track in run.tracks.items()
        for other in (track.twin, equal)
        if label not in baselines and other is not None
    ]
    return comparisons.compared(returns(run), run.risk_free, pairs, run.data["periods_per_year"])


def verdicts_table(run: RunRecord, tests: pd.DataFrame) -> pd.DataFrame:
    """The comparisons, with each baseline's ``role`` and the ``own`` and ``other`` mean-CVaR."""
    losses, rows = -returns(run), []
    for label, baseline in zip(tests["strategy"], tests["baseline"], strict=True):
        both = mean_cvar(losses[[label, baseline]].to_numpy(), *objective_of(run, label))
        rows.append(("twin" if baseline == run.tracks[label].twin else "equal_weight", *both))
    return tests.join(pd.DataFrame(rows, tests.index, ["role", "own", "other"]))


def for_report(run: RunRecord, figures: pd.DataFrame, tests: pd.DataFrame) -> RunTables:
    everything, (eta, alpha) = all_returns(run), objective_of(run)
    # The market is the benchmark or 1/N, so that no optimised strategy chooses the episodes.
    market = equal_weight(run) if run.benchmark is None else everything.columns[-1]
    falls = everything.mean(axis="columns") if market is None else everything[market]
    bars = max(round(run.data["periods_per_year"]), ROLLING_AT_LEAST)
    return RunTables(
        strategies={label: _strategy(run, track) for label, track in run.tracks.items()},
        equal_weight=equal_weight(run),
        market=market,
        eta=eta,
        alpha=alpha,
        metrics=figures,
        verdicts=verdicts_table(run, tests),
        value=(1 + everything).cumprod(),
        drawdown=metrics.drawdown(everything),
        rolling_bars=bars,
        rolling_cvar=metrics.rolling_cvar(everything, bars, alpha),
        tails={label: metrics.exceedance(-each.to_numpy()) for label, each in everything.items()},
        episodes=metrics.returns_over(everything, metrics.episodes(falls)),
        lookalikes=[text for text in lookalikes(run.tracks.values()) if text not in run.warnings],
        settings=run.settings,
        data=run.data,
        warnings=run.warnings,
        command=run.command,
        versions=run.versions,
    )


def _strategy(run: RunRecord, track: Track) -> StrategyTables:
    eta, alpha = objective_of(run, track.label)
    # Runs that are compared may differ in their lag. Their periods then start at the decision.
    lag = lag if isinstance(lag := run.settings.get("lag"), int) else 0
    promised = track.diagnostics["objective"].iloc[: None if is_mean_cvar(track) else 0]
    outcomes = certificates.outcomes(promised, track.returns, lag, eta, alpha)
    return StrategyTables(
        parameters={"name": track.strategy} | track.parameters,
        twin=track.twin,
        weights=track.weights,
        radius=track.diagnostics["epsilon"],
        certificates=outcomes,
        solving=certificates.summary(track.diagnostics, outcomes, track.returns, eta, alpha),
        effective_assets=metrics.effective_assets(track.weights),
        turnover=metrics.turnover(track.trades),
        costs=metrics.costs(track.trades),
    )
