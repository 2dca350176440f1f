"""The report of `replicate`."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import pandas as pd

from reports import charts, formats
from reports.colours import colours
from reports.document import Block, Page, Table, Text
from reports.sections import provenance
from reports.tables import SummaryTables

MEASURES = {
    "mean_cvar": "Mean-CVaR",
    "active_mean_cvar": "Active mean-CVaR",
    "cvar": "CVaR",
    "sharpe": "Sharpe",
    "cagr": "CAGR",
    "max_drawdown": "Max drawdown",
    "turnover": "Turnover a year",
}
QUANTILES = {"q05": "5%", "q25": "25%", "median": "Median", "q75": "75%", "q95": "95%"}
OVERLAP = (
    "The draws share assets and years, so they are not independent, and no p-value is given. A "
    "share of wins says how much the result depends on the choice of assets and span within this "
    "one history, not how likely it is on another."
)
MOST_CHARTED = 8


def replicates_page(
    found: SummaryTables,
    changes: pd.DataFrame,
    spread: pd.DataFrame,
    parts: Mapping[str, pd.DataFrame],
) -> Page:
    """Return the report of `replicate`.

    ``changes`` has a row per replicate and pair, and ``parts`` are the wins by period and by
    volatility.
    """
    settings = found.settings
    about = (
        f"{settings['replicates']:,} replicates, each of {settings['sample_assets']} assets over "
        f"a {settings['sample_years']:.3g}-year span out of sample, after costs."
    )
    sections: dict[str, list[Block]] = {
        "How often it won": [
            *_wins(spread, found.on_example),
            *provenance.cautions(found.warnings),
        ],
        "The spread of each difference": list(_spreads(changes, spread)),
        "By period and volatility": list(_conditions(changes, parts)),
        "To reproduce it": provenance.study(found),
    }
    lines = [about, provenance.source(found.data)]
    return Page("Does it replicate?", lines, sections, headline=list(sections)[:1])


def _wins(spread: pd.DataFrame, on_example: bool) -> Iterator[Block]:
    if spread.empty:
        yield Text("No strategy has a baseline here. replicates.csv has each one's figures.")
        return
    rows = []
    for (label, baseline), own in spread.groupby(["strategy", "baseline"], sort=False):
        risk, sharpe = own.iloc[0], own[own["measure"] == "sharpe"].iloc[0]
        figures = (risk["won"], ".0%"), (risk["median_change"], "+.1%"), (sharpe["won"], ".0%")
        against = f"{baseline} (active)" if risk["measure"] == "active_mean_cvar" else baseline
        rows.append([label, against, *(formats.figure(*each) for each in figures)])
    header = ["Strategy", "Against", "Lower mean-CVaR", "Median change in it", "Higher Sharpe"]
    yield Table(header, rows, names=2)
    yield Text(f"{OVERLAP} {formats.SHAPED}" if on_example else OVERLAP)


def _spreads(changes: pd.DataFrame, spread: pd.DataFrame) -> Iterator[Block]:
    if spread.empty:
        return
    pairs = _pairs(changes)
    palette = colours(pairs)
    for name, rows in pairs.items():
        yield charts.histogram(
            name, rows["change"], palette[name], "change in mean-CVaR; lower is better"
        )
    cells = []
    last = None
    for row in spread.to_dict("records"):
        pair = row["strategy"], row["baseline"]
        _, form = (formats.METRICS | formats.RELATIVE)[row["measure"]]
        figures = (formats.figure(row[key], form).replace("%", " pt") for key in QUANTILES)
        names = ("", "") if pair == last else pair
        won = formats.figure(row["won"], ".0%")
        cells.append([*names, MEASURES[row["measure"]], *figures, won])
        last = pair
    header = ["Strategy", "Against", "Measure", *QUANTILES.values(), "Won"]
    yield Table(
        header, cells, note="Quantiles over the replicates; pt is a percentage point.", names=3
    )


def _conditions(changes: pd.DataFrame, parts: Mapping[str, pd.DataFrame]) -> Iterator[Block]:
    if changes.empty:
        return
    pairs = _pairs(changes)
    views = {
        "period": ("middle", "the middle of the span", ""),
        "volatility": (
            "market_volatility",
            "the market's volatility",
            "volatility of the drawn assets' average",
        ),
    }
    for column, what, label in views.values():
        points = {name: rows.set_index(column)["change"] for name, rows in pairs.items()}
        yield charts.scatter(f"Change in mean-CVaR, by {what}", points, colours(pairs), label)
    for view, table in parts.items():
        form = "%Y-%m" if view == "period" else ".1%"
        header = [f"{low:{form}} to {high:{form}}" for low, high in table.columns]
        rows = [[*pair, *(formats.figure(x, ".0%") for x in row)] for pair, row in table.iterrows()]
        title = f"Share with a lower mean-CVaR, by {views[view][1]}"
        yield Table(
            ["Strategy", "Against", *header], rows, title, "Thirds of the replicates.", names=2
        )


def _pairs(changes: pd.DataFrame) -> dict[str, pd.DataFrame]:
    groups = list(changes.groupby(["strategy", "baseline"], sort=False))[:MOST_CHARTED]
    return {f"{label} against {baseline}": rows for (label, baseline), rows in groups}
