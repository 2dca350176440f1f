"""A run's record, put through the statistics and into the tables that its pages take."""

from __future__ import annotations

import pandas as pd

from backtest.records import RunRecord, Track
from backtest.results import terms
from backtest.results.lookalikes import lookalikes
from backtest.statistics import certificates, comparisons, forecasts, metrics
from reports.tables import RunTables, StrategyTables
from strategies.risk import cvar, mean_cvar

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


def metrics_table(run: RunRecord) -> pd.DataFrame:
    """A row per strategy, and a last one for the benchmark if there is one."""
    per_year, (eta, alpha) = run.data["periods_per_year"], terms.objective(run)
    rows, relative = {}, _any_relative(run)
    for label, series in all_returns(run).items():
        track = run.tracks.get(label)
        cash = run.risk_free if track is None else terms.risk_free(run, track)
        rows[label] = metrics.performance(series, cash, per_year, eta, alpha)
        if track is not None:
            years = len(series) / per_year
            rows[label] |= metrics.trading(track.trades, track.weights, track.borrowing, years)
            if relative and (benchmark := terms.benchmark(run, track)) is not None:
                rows[label] |= metrics.relative(series, benchmark, per_year, eta, alpha)
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis("strategy")
    first = ["cagr", "volatility", "sharpe", "max_drawdown", "cvar", "turnover"]
    return table[first + [name for name in table if name not in first]]


def comparisons_table(run: RunRecord) -> pd.DataFrame:
    """Each strategy against each of its baselines. A relative one is judged on active returns."""
    rows = []
    for label, track in run.tracks.items():
        own = terms.of(run, track)
        cash = terms.risk_free(run, track) * (not terms.is_relative(run, track))
        for baseline in terms.roles(run, track).values():
            pair = comparisons.Pair(label, baseline, own["eta"], own["alpha"])
            both = _judged(run, label, baseline)
            rows += comparisons.tested(both, cash, pair, run.data["periods_per_year"])
    return comparisons.adjusted(rows)


def verdicts_table(run: RunRecord, tests: pd.DataFrame) -> pd.DataFrame:
    """The comparisons, with each baseline's ``role`` and the ``own`` and ``other`` mean-CVaR."""
    rows = []
    for label, baseline in zip(tests["strategy"], tests["baseline"], strict=True):
        track = run.tracks[label]
        own, roles = terms.of(run, track), terms.roles(run, track)
        both = mean_cvar(-_judged(run, label, baseline).to_numpy(), own["eta"], own["alpha"])
        role = next(role for role, name in roles.items() if name == baseline)
        rows.append((role, terms.is_relative(run, track), *both))
    return tests.join(pd.DataFrame(rows, tests.index, ["role", "active", "own", "other"]))


def gains_table(verdicts: pd.DataFrame) -> pd.DataFrame:
    """The step from ``plain`` SAA to the twin is the scenarios', and the rest is the radius'."""
    rows = {}
    for label, tests in verdicts[verdicts["measure"] == "mean_cvar"].groupby(
        "strategy", sort=False
    ):
        others, own = tests.set_index("role")["other"], tests["own"].iloc[0]
        if {"twin", "plain"} <= set(others.index):
            plain, twin = others["plain"], others["twin"]
            rows[label] = plain, own - plain, twin - plain, own - twin
    return pd.DataFrame.from_dict(rows, "index", columns=["plain", "total", "scenarios", "radius"])


def forecast_checks(run: RunRecord) -> pd.DataFrame:
    rows = {
        label: forecasts.checks(table, terms.of(run, track)["alpha"])
        for label, track in run.tracks.items()
        if len(table := _forecasts(run, track))
    }
    return pd.DataFrame(rows.values(), pd.Index(list(rows), name="strategy"), forecasts.CHECKS)


def for_report(run: RunRecord, figures: pd.DataFrame, tests: pd.DataFrame) -> RunTables:
    everything, (eta, alpha) = all_returns(run), terms.objective(run)
    # The market is the benchmark or 1/N, so that no optimised strategy chooses the episodes.
    market = terms.equal_weight(run) if run.benchmark is None else everything.columns[-1]
    falls = everything.mean(axis="columns") if market is None else everything[market]
    bars = max(round(run.data["periods_per_year"]), ROLLING_AT_LEAST)
    strategies = {label: _strategy(run, track) for label, track in run.tracks.items()}
    verdicts, parts = verdicts_table(run, tests), _contributions(run)
    behind = {
        label: metrics.relative_drawdown(track.returns, benchmark)
        for label, track in run.tracks.items()
        if _any_relative(run) and (benchmark := terms.benchmark(run, track)) is not None
    }
    breach_rates = {
        label: breaches.astype(float).expanding(min(bars, len(breaches) // 4)).mean()
        for label, own in strategies.items()
        if len(breaches := own.forecasts["breach"])
    }
    groups = {
        group["label"]: group["assets"]
        for track in run.tracks.values()
        if isinstance(track.parameters.get("groups"), list)
        for group in track.parameters["groups"]
        if isinstance(group, dict) and "assets" in group
    }
    return RunTables(
        strategies=strategies,
        equal_weight=terms.equal_weight(run),
        market=market,
        eta=eta,
        alpha=alpha,
        metrics=figures,
        verdicts=verdicts,
        value=(1 + everything).cumprod(),
        drawdown=metrics.drawdown(everything),
        rolling_bars=bars,
        rolling_cvar=metrics.rolling_cvar(everything, bars, alpha),
        tails={label: metrics.exceedance(-each.to_numpy()) for label, each in everything.items()},
        episodes=metrics.returns_over(everything, metrics.episodes(falls)),
        gains=gains_table(verdicts),
        relative_drawdown=pd.DataFrame(behind),
        forecast_checks=forecast_checks(run),
        breach_rates=pd.DataFrame(breach_rates),
        contributions=parts,
        group_contributions=metrics.by_group(parts.iloc[:-1], groups),
        lookalikes=[text for text in lookalikes(run.tracks.values()) if text not in run.warnings],
        settings=run.settings,
        data=run.data,
        warnings=run.warnings,
        command=run.command,
        versions=run.versions,
    )


def _any_relative(run: RunRecord) -> bool:
    return any(terms.is_relative(run, track) for track in run.tracks.values())


def _judged(run: RunRecord, label: str, baseline: str) -> pd.DataFrame:
    tracks = run.tracks
    return pd.DataFrame(
        {name: terms.judged_returns(run, tracks[label], tracks[name]) for name in (label, baseline)}
    )


def _forecasts(run: RunRecord, track: Track) -> pd.DataFrame:
    return forecasts.against_losses(track.forecasts, track.returns, terms.of(run, track)["lag"])


def _contributions(run: RunRecord) -> pd.DataFrame:
    """A row per asset, and a last one for the rest of each strategy's CVaR."""
    tracks = {label: each for label, each in run.tracks.items() if each.contributions is not None}
    if not tracks:
        return pd.DataFrame()
    assets = pd.DataFrame({label: each.contributions for label, each in tracks.items()}).fillna(0)
    rest = {
        label: cvar(-each.returns.to_numpy(), terms.of(run, each)["alpha"]) - assets[label].sum()
        for label, each in tracks.items()
    }
    return pd.concat([assets, pd.DataFrame(rest, ["cash and costs"])])


def _strategy(run: RunRecord, track: Track) -> StrategyTables:
    own, judged = terms.of(run, track), terms.judged_returns(run, track, track)
    eta, alpha, promised = own["eta"], own["alpha"], track.diagnostics["objective"]
    if not terms.is_mean_cvar(track):
        promised = promised.iloc[:0]
    outcomes = certificates.outcomes(promised, judged, own["lag"], eta, alpha)
    return StrategyTables(
        parameters={"name": track.strategy} | track.parameters,
        twin=track.twin,
        weights=track.weights,
        radius=track.diagnostics["epsilon"],
        certificates=outcomes,
        solving=certificates.summary(track.diagnostics, outcomes, judged, eta, alpha),
        effective_assets=metrics.effective_assets(track.weights),
        turnover=metrics.turnover(track.trades),
        costs=metrics.costs(track.trades, track.borrowing),
        judged=bool(terms.roles(run, track)),
        forecasts=_forecasts(run, track),
    )
