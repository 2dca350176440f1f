"""A run's record, put through the statistics and into the tables that its pages take."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from backtest.records import NOT_TRADED, OF_THE_REST, RunRecord, Track
from backtest.results.attribution import breakdown
from backtest.results.choices import choices_of
from backtest.results.judge import Judge, baselines_of, equal_weight, invested_returns, ruin_dates
from backtest.statistics import certificates, comparisons, forecasts, metrics, periods
from backtest.statistics.skill import mean_skill
from data_loaders import bundled
from reports.tables import RunTables, SkillTables, StrategyTables
from strategies.risk import cvar, mean_cvar

ROLLING_AT_LEAST = 36  # bars
SYNTHETIC = "every date shown is synthetic"  # a saved run records this only in a warning
LEADING_METRICS = ["cagr", "volatility", "sharpe", "max_drawdown", "cvar", "turnover"]


def is_on_example(data: Mapping[str, Any]) -> bool:
    """Whether the prices, or those of any run in a comparison, are the bundled ones."""
    return bundled.SOURCE in data["source"]


def returns(run: RunRecord) -> pd.DataFrame:
    return pd.DataFrame({label: track.returns for label, track in run.tracks.items()})


def benchmark_label(benchmark: pd.Series, run: RunRecord) -> str:
    """Return the benchmark's name, made to differ from every strategy's label."""
    name = str(benchmark.name)
    while name in run.tracks:
        name += " (benchmark)"
    return name


def all_returns(run: RunRecord) -> pd.DataFrame:
    """The strategies' returns, then the benchmark's."""
    if run.benchmark is None:
        return returns(run)
    benchmark = run.benchmark.rename(benchmark_label(run.benchmark, run))
    return pd.concat([returns(run), benchmark], axis="columns", sort=False)


def metrics_table(run: RunRecord) -> pd.DataFrame:
    """A row per strategy, on its own terms, and a last one for the benchmark if there is one."""
    rows = {}
    for label, track in run.tracks.items():
        judge = Judge.of(track)
        years = len(track.returns) / judge.periods_per_year
        rows[label] = judge.performance_of(track)
        rows[label] |= metrics.trading(track.trades, track.weights, track.borrowing, years)
        if _any_relative(run):
            rows[label] |= judge.against_benchmark(track)
    if run.benchmark is not None:
        rows[benchmark_label(run.benchmark, run)] = Judge.neutral(run).performance(run.benchmark)
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis("strategy")
    return table[LEADING_METRICS + [name for name in table if name not in LEADING_METRICS]]


def terms_table(run: RunRecord) -> pd.DataFrame:
    """The ``eta`` and ``alpha`` behind each row of the metrics."""
    judges = {label: Judge.of(track) for label, track in run.tracks.items()}
    if run.benchmark is not None:
        judges[benchmark_label(run.benchmark, run)] = Judge.neutral(run)
    rows = [(judge.eta, judge.alpha) for judge in judges.values()]
    return pd.DataFrame(rows, list(judges), ["eta", "alpha"])


def comparisons_table(run: RunRecord) -> pd.DataFrame:
    """Each strategy against each of its baselines, both on the strategy's terms."""
    rows = []
    for track in run.tracks.values():
        judge = Judge.of(track)
        for baseline in baselines_of(track, run).values():
            both = judge.side_by_side(track, baseline)
            pair = comparisons.Pair(track.label, baseline.label, judge.eta, judge.alpha)
            rows += comparisons.tested(both, judge.hurdle(both.index), pair, judge.periods_per_year)
    return comparisons.adjusted(rows)


def by_period_table(run: RunRecord) -> pd.DataFrame:
    """Each strategy against each of its baselines, in a typical month, quarter or year."""
    period = periods.PERIODS.get(run.data["bar"])
    rows = []
    for track in run.tracks.values():
        judge = Judge.of(track)
        for baseline in baselines_of(track, run).values():
            differences = np.zeros(0)
            if period is not None:
                both = judge.side_by_side(track, baseline)
                differences = periods.relative_differences(both, period, judge.eta, judge.alpha)
            rows.append((track.label, baseline.label, *periods.period_test(differences)))
    return period_verdicts(rows, period or "")


def period_verdicts(rows: Iterable[tuple[Any, ...]], period: str) -> pd.DataFrame:
    """Return tests by period as a table, with Holm's correction over its rows and the verdicts.

    Each row holds a strategy's label, its baseline's, and the fields of a `PeriodTest`.
    """
    table = pd.DataFrame(rows, columns=["strategy", "baseline", *periods.PeriodTest._fields])
    table["period"] = period
    table["p_adjusted"] = comparisons.holm(table["p_value"].astype(float))
    return table.assign(verdict=comparisons.verdicts(table["p_adjusted"], table["difference"] < 0))


def verdicts_table(run: RunRecord, tests: pd.DataFrame) -> pd.DataFrame:
    """The comparisons, with the figures that they set side by side.

    Each row gains the baseline's ``role``, whether the returns are ``active``, the strategy's
    ``own`` value of the measure and the ``other``'s, and ``own_cagr`` and ``other_cagr``.
    """
    rows = []
    for track in run.tracks.values():
        judge = Judge.of(track)
        for role, baseline in baselines_of(track, run).items():
            growth = [judge.performance_of(each)["cagr"] for each in (track, baseline)]
            for values in _measures(judge, track, baseline):
                rows.append((role, judge.relative, *values, *growth))
    columns = ["role", "active", "own", "other", "own_cagr", "other_cagr"]
    return tests.join(pd.DataFrame(rows, tests.index, columns))


def gains_table(verdicts: pd.DataFrame) -> pd.DataFrame:
    """Split each strategy's change in mean-CVaR from plain SAA into two steps.

    The step from ``plain`` SAA to the twin is the scenarios', and the rest is the radius'.
    """
    rows = {}
    risks = verdicts[verdicts["measure"] == "mean_cvar"]
    for label, tests in risks.groupby("strategy", sort=False):
        own = tests["own"].iloc[0]
        others = tests.set_index("role")["other"]
        if {"twin", "plain"} <= set(others.index):
            plain = others["plain"]
            twin = others["twin"]
            rows[label] = plain, own - plain, twin - plain, own - twin
    return pd.DataFrame.from_dict(rows, "index", columns=["plain", "total", "scenarios", "radius"])


def skill_tables(run: RunRecord) -> SkillTables | None:
    if run.skill is None or run.skill["skill"].isna().all():
        return None
    by_decision = run.skill["skill"].dropna()
    found = mean_skill(by_decision)
    stated = run.settings.get("skill")
    return SkillTables(by_decision, found.mean, found.low, found.high, stated)


def forecast_checks(run: RunRecord, losses_of: Callable[[Track], pd.DataFrame]) -> pd.DataFrame:
    rows = {}
    for label, track in run.tracks.items():
        table = losses_of(track)
        if len(table):
            rows[label] = forecasts.checks(table, track.terms["alpha"])
    return pd.DataFrame(rows.values(), pd.Index(list(rows), name="strategy"), forecasts.CHECKS)


def standing_forecasts(track: Track) -> pd.DataFrame:
    """Return the forecast for the holding period that stood on each bar."""
    if track.standing is not None:
        return track.standing
    return forecasts.standing(track.forecasts, track.returns.index, track.terms["lag"])


def against_decisions(track: Track) -> pd.DataFrame:
    return forecasts.against_losses(standing_forecasts(track), track.returns)


def against_next_bar(track: Track) -> pd.DataFrame:
    return forecasts.against_losses(track.next_bar, track.returns)


def for_report(
    run: RunRecord,
    figures: pd.DataFrame,
    tests: pd.DataFrame,
    *,
    by_period: pd.DataFrame,
    by_asset: pd.DataFrame,
    next_bar_checks: pd.DataFrame,
    decision_checks: pd.DataFrame,
) -> RunTables:
    """The report's tables, given those that a result keeps."""
    everything = all_returns(run)
    terms = terms_table(run)
    # The market is the benchmark or 1/N, so that no optimised strategy chooses the episodes.
    market = equal_weight(run) if run.benchmark is None else everything.columns[-1]
    falls = everything.mean(axis="columns") if market is None else everything[market]
    bars = max(round(run.data["periods_per_year"]), ROLLING_AT_LEAST)
    strategies = {label: _strategy(run, track) for label, track in run.tracks.items()}
    verdicts = verdicts_table(run, tests)
    parts = _contributions(run)
    groups = _groups(run)
    rolling = [
        metrics.rolling_cvar(everything[[label]], bars, alpha)
        for label, alpha in terms["alpha"].items()
    ]
    breach_rates = {
        label: _share_so_far(own.forecasts["breach"], bars)
        for label, own in strategies.items()
        if len(own.forecasts)
    }
    return RunTables(
        strategies=strategies,
        equal_weight=equal_weight(run),
        market=market,
        terms=terms,
        metrics=figures,
        verdicts=verdicts,
        value=(1 + everything).cumprod(),
        drawdown=metrics.drawdown(everything),
        rolling_bars=bars,
        rolling_cvar=pd.concat(rolling, axis="columns", sort=False),
        tails={label: metrics.exceedance(-each.to_numpy()) for label, each in everything.items()},
        episodes=metrics.returns_over(everything, metrics.episodes(falls)),
        gains=gains_table(verdicts),
        skill=skill_tables(run),
        relative_drawdown=_relative_drawdowns(run),
        forecast_checks=decision_checks,
        next_bar_checks=next_bar_checks,
        by_period=by_period,
        on_example=is_on_example(run.data),
        breach_rates=pd.DataFrame(breach_rates),
        contributions=parts,
        group_contributions=metrics.by_group(parts.iloc[:-1], groups),
        settings=run.settings,
        data=run.data,
        warnings=run.warnings,
        command=run.command,
        versions=run.versions,
        choices=choices_of(run),
        dated=not any(SYNTHETIC in warning for warning in run.warnings),
        ruins=ruin_dates(run),
        earned=breakdown(by_asset, "total_return", groups),
        lead=breakdown(by_asset, "lead", groups),
    )


def _any_relative(run: RunRecord) -> bool:
    return any(Judge.of(track).relative for track in run.tracks.values())


def _measures(judge: Judge, track: Track, baseline: Track) -> list[list[float]]:
    """Both values of each measure, in the order in which the measures are tested."""
    both = judge.side_by_side(track, baseline)
    losses = -both.to_numpy()
    excess = both.sub(judge.hurdle(both.index), axis="index").to_numpy()
    return [
        mean_cvar(losses, judge.eta, judge.alpha).tolist(),
        cvar(losses, judge.alpha).tolist(),
        (metrics.sharpe(excess) * judge.periods_per_year**0.5).tolist(),
    ]


def _share_so_far(breaches: pd.Series, bars: int) -> pd.Series:
    return breaches.astype(float).expanding(min(bars, len(breaches) // 4)).mean()


def _relative_drawdowns(run: RunRecord) -> pd.DataFrame:
    columns = {}
    for label, track in run.tracks.items():
        if _any_relative(run) and track.benchmark is not None:
            own = invested_returns(track)
            columns[label] = metrics.relative_drawdown(own, track.benchmark[own.index])
    return pd.DataFrame(columns)


def _groups(run: RunRecord) -> dict[str, list[str]]:
    """Every strategy's groups. Two that differ under one label are told apart by their owners."""
    groups: dict[str, list[str]] = {}
    for track in run.tracks.values():
        declared = track.parameters.get("groups")
        for group in declared if isinstance(declared, list) else ():
            if not isinstance(group, dict) or "assets" not in group or "loading" in group:
                continue  # a plug-in's own parameter of that name
            if groups.setdefault(group["label"], group["assets"]) != group["assets"]:
                groups[f"{group['label']} (of {track.label})"] = group["assets"]
    return groups


def _contributions(run: RunRecord) -> pd.DataFrame:
    """A row per asset, and a last one for the rest of each strategy's CVaR."""
    tracks = {label: each for label, each in run.tracks.items() if each.contributions is not None}
    if not tracks:
        return pd.DataFrame()
    assets = pd.DataFrame({label: each.contributions for label, each in tracks.items()}).fillna(0)
    rest = {
        label: cvar(-each.returns.to_numpy(), each.terms["alpha"]) - assets[label].sum()
        for label, each in tracks.items()
    }
    return pd.concat([assets, pd.DataFrame(rest, ["cash and costs"])])


def _promised(track: Track) -> pd.Series:
    """Return the certificate of each decision that was traded, or NaN if it is of only a part."""
    promised = track.diagnostics["objective"]
    if track.terms["objective"] != "mean_cvar":
        return promised.iloc[:0]
    notes = track.diagnostics["note"].fillna("").str
    return promised.mask(notes.contains(OF_THE_REST))[~notes.contains(NOT_TRADED)]


def _strategy(run: RunRecord, track: Track) -> StrategyTables:
    judge = Judge.of(track)
    judged = judge.returns(track)
    every_bar = judged.reindex(track.returns.index)
    outcomes = certificates.outcomes(
        _promised(track), every_bar, track.terms["lag"], judge.eta, judge.alpha
    )
    return StrategyTables(
        parameters={"name": track.strategy} | track.parameters,
        twin=track.twin,
        weights=track.weights,
        radius=track.diagnostics["epsilon"],
        certificates=outcomes,
        solving=certificates.summary(track.diagnostics, outcomes, judged, judge.eta, judge.alpha),
        effective_assets=metrics.effective_assets(track.weights),
        turnover=metrics.turnover(track.trades),
        costs=metrics.costs(track.trades, track.borrowing),
        judged=bool(baselines_of(track, run)),
        forecasts=against_next_bar(track) if len(track.next_bar) else against_decisions(track),
    )
