"""The report's view of risk: how well it was forecast, and where it came from."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import pandas as pd

from reports import charts, formats
from reports.colours import LIGHT
from reports.document import Block, Cell, Row, Table, Text
from reports.sections import parts
from reports.tables import RunTables

CHECKS = {
    "alpha": ("Should be", ".1%"),
    "breach_rate": ("Losses beyond the VaR", ".2%"),
    "breaches": ("Breaches", ",.0f"),
    "bars": ("Bars", ",.0f"),
    "ratio": ("Realised over forecast CVaR", ".2f"),
    "breach_ratio": ("On breaches", ".2f"),
}
NOTE = (
    "Kupiec's test asks whether breaches are as frequent as they should be, and Christoffersen's "
    "whether one makes the next more likely. A p below 0.05 counts against the forecast. The ratio "
    "is the CVaR of each loss over the forecast CVaR, and should be 1. The next column is the mean "
    "loss over the mean forecast CVaR on the breaches alone. FZ0 scores VaR and CVaR together: of "
    "one strategy's two forecasts, the one with the lower score is the better."
)
MOST_CHARTED = 2


def forecasts(run: RunTables, palette: Mapping[str, str]) -> Iterator[Block]:
    checks = run.forecast_checks if run.next_bar_checks.empty else run.next_bar_checks
    if checks.empty:
        return
    bar = formats.BAR[run.data["bar"]]
    yield Text(
        f"Both forecasts are of one {bar}'s VaR and CVaR, and use only what was known when they "
        "were made. A model's certificate is not a forecast: it is the worst case around the very "
        "scenarios that the weights were fitted to."
    )
    short = [
        str(label)
        for label, row in checks.iterrows()
        if formats.is_short_record(row["bars"], row["alpha"])
    ]
    if short:
        whose = "The record" if len(short) == len(checks) else f"The record of {', '.join(short)}"
        yield Text(
            f"{whose} is too short to trust these forecasts or their tests: fewer than "
            f"{formats.TRUSTED_TAIL} {bar}s are expected in its tail."
        )
    if len(run.next_bar_checks):
        yield _checks(
            run.next_bar_checks, palette, f"For the next {bar}, made at every close", NOTE
        )
    if len(run.forecast_checks):
        title = "For the holding period, made at each decision"
        note = "It stands until the next decision, so its breaches do tend to cluster."
        if run.next_bar_checks.empty:
            note += f" {NOTE}"
        yield _checks(run.forecast_checks, palette, title, note)
    judged = [label for label in checks.index if run.strategies[label].judged] or [checks.index[0]]
    for label in judged[:MOST_CHARTED]:
        table = run.strategies[label].forecasts
        beyond = table.loc[table["breach"], "loss"].rename("losses beyond it")
        title = f"Forecast VaR of {label}, and its breaches"
        yield charts.line_and_dots(title, table["var"].rename("VaR"), beyond, palette[label])
    tails = sorted(set(checks["alpha"]))
    promised = {
        "should be" if len(tails) == 1 else f"should be {alpha:.1%}": pd.Series(
            alpha, run.breach_rates.index
        )
        for alpha in tails
    }
    yield charts.lines(
        f"Share of {bar}s beyond the VaR, so far",
        dict(run.breach_rates) | promised,
        {**palette, **dict.fromkeys(promised, LIGHT)},
        percent=True,
        wide=len(judged[:MOST_CHARTED]) % 2 == 0,
    )


def _checks(checks: pd.DataFrame, palette: Mapping[str, str], title: str, note: str) -> Table:
    rows: list[Row] = [
        [
            Cell(label, swatch=palette[label]),
            *figures,
            *map(formats.p_value, checks.loc[label, ["kupiec_p", "christoffersen_p"]]),
            formats.figure(checks.loc[label, "fz0"], ".3f"),
        ]
        for label, figures in zip(checks.index, formats.rows(checks, CHECKS), strict=True)
    ]
    header = ["", *formats.headings(CHECKS), "Kupiec p", "Christoffersen p", "FZ0"]
    return Table(header, rows, title, note)


def contributions(run: RunTables) -> Iterator[Block]:
    table = run.contributions
    if table.empty:
        return
    assets = parts.largest(table.iloc[:-1], "asset", parts.MOST_ASSETS)
    rest = table.iloc[-1:]
    note = (
        "Each asset's mean loss on the bars that make up the strategy's realised CVaR, as a share "
        "of the account. A negative figure is a hedge."
    )
    total = table.sum().to_frame("CVaR").T
    title = "Contributions to CVaR, by asset"
    yield parts.table(pd.concat([assets, rest, total]), title, note, ".3%")
    groups = run.group_contributions
    if len(groups):
        yield parts.table(pd.concat([groups, rest, total]), "By group", parts.OVERLAP, ".3%")
