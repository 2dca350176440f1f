"""The report of `run` and `compare`."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

from backtest.reporting import context, verdicts, words
from backtest.reporting.performance import holdings, losses, paths
from backtest.reporting.robustness import robustness
from backtest.result import Result
from backtest.statistics.comparisons import equal_weight
from reports.colours import DARK, MIDDLE, colours
from reports.document import Block, Cell, Row, Table, Text, render


def comparison(result: Result, tearsheets: Mapping[str, str]) -> str:
    """The page. ``tearsheets`` gives each label's link."""
    palette, settings = _palette(result), result.settings
    about = (
        f"Out of sample from {words.span(result.returns.index, result.data)}, after costs of "
        f"{words.setting(settings['cost_bps'])} bp. Window: {settings['window']} bars"
        f"{', expanding' * (settings['expanding'] is True)}. Rebalanced: {settings['rebalance']}."
    )
    models = {
        label: words.settings({"name": track.strategy} | track.parameters)
        for label, track in result.tracks.items()
    }
    made_with = {
        "Settings": words.settings(settings),
        "Versions": ", ".join(f"{name} {version}" for name, version in result.versions.items()),
    }
    robust = any(track.twin for track in result.tracks.values())
    return render(
        "Did robustness pay?" if robust else "Backtest report",
        [about, context.source(result.data)],
        {
            "Verdict": [*_verdicts(result), *context.cautions(result.warnings)],
            "Side by side": [_metrics(result, palette, tearsheets), *paths(result, palette)],
            "Could it be luck?": [_tests(result)] if len(result.comparisons) else [],
            "The losses": list(losses(result, palette)),
            "Inside the models": list(robustness(result, palette)),
            "Holdings and trading": list(holdings(result, palette)),
            "To reproduce it": context.recipe(result.command, result.data, models, made_with),
        },
    )


def _palette(result: Result) -> dict[str, str]:
    """The first twin and 1/N are grey, so that what is being judged stands out."""
    twin = next((track.twin for track in result.tracks.values() if track.twin), None)
    greys = {name: grey for name, grey in ((twin, DARK), (equal_weight(result), MIDDLE)) if name}
    return colours(name for name in result.metrics.index if name not in greys) | greys


def _verdicts(result: Result) -> Iterator[Block]:
    if result.comparisons.empty:
        yield Text("There is no verdict: this run holds no strategy together with a baseline.")
    elif rows := verdicts.tabulated(result):
        note = "The intervals, and the same tests of CVaR and the Sharpe ratio, are further down."
        yield Table(verdicts.HEADER, rows, note=note, names=3)
    else:
        yield from verdicts.spelt_out(result)


def _metrics(result: Result, palette: Mapping[str, str], tearsheets: Mapping[str, str]) -> Table:
    rows: list[Row] = [
        [
            Cell(label, link=tearsheets.get(label, ""), swatch=palette[label]),
            *(words.metric(name, row[name]) for name in words.METRICS),
        ]
        for label, row in result.metrics.iterrows()
    ]
    note = (
        f"CVaR is the mean loss of the worst {100 * result.alpha:g}% of "
        f"{words.BAR[result.data['bar']]}s. Mean-CVaR is {result.eta:g} times the mean loss plus "
        f"{1 - result.eta:g} times CVaR; lower is better. Turnover counts purchases plus sales."
        + " Each strategy's name links to its tearsheet."
        * bool(tearsheets)
    )
    return Table(["", *(heading for heading, _ in words.METRICS.values())], rows, note=note)


def _tests(result: Result) -> Table:
    rows: list[Row] = [
        [
            *((row.strategy, row.baseline) if row.measure == "mean_cvar" else ("", "")),
            words.METRICS[row.measure][0],
            words.difference(row.measure, row.difference),
            words.interval(row),
            words.p_value(row.p_value),
            words.p_value(row.p_adjusted),
            Cell(row.verdict, tone=verdicts.TONES.get(row.verdict, "")),
        ]
        for row in result.comparisons.itertuples()
    ]
    return Table(
        ["Strategy", "Less", "In", "Difference", "95% interval", "p", "Adjusted p", "Verdict"],
        rows,
        names=3,
        note="Losses are tested by a paired block bootstrap, at each strategy's own eta and alpha, "
        "and Sharpe ratios by Ledoit and Wolf's test. The verdict needs an adjusted p of at most "
        "0.05: Holm's correction for the comparisons of that measure on this page. The intervals "
        "are not corrected, and nothing here counts other runs that you tried. No evidence of a "
        "difference is not evidence of none: read the interval.",
    )
