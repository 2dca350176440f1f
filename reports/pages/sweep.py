"""The report of `sweep`."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Mapping

import pandas as pd

from reports import charts, formats
from reports.colours import colours, shades
from reports.document import Block, Cell, Page, Table, Text, Tone, Verdict
from reports.pages.sweep_grid import Grid
from reports.sections import provenance
from reports.tables import SweepTables

Figures = Mapping[str, tuple[str, str]]

IN_SAMPLE = {"objective": ("Optimal value", ".6f"), "radius": ("Radius", ".3g")}
MOST_CURVES, MOST_STACKS, MOST_ROWS = 12, 6, 500


def sweep_page(sweep: SweepTables) -> Page:
    grid = Grid(sweep.table, sweep.axes)
    sections: dict[str, list[Block]]
    figures: Figures
    if sweep.dates is None:
        title, about = "In-sample sweep", f"One window, ending on {sweep.data['last']}."
        figures, charted = IN_SAMPLE, {"objective": IN_SAMPLE["objective"]}
        sections = {
            "Before reading on": [*_slack(sweep.table), *provenance.cautions(sweep.warnings)]
        }
    else:
        title = "Walk-forward sweep"
        about = f"Out of sample from {formats.span(sweep.dates, sweep.data)}, after costs."
        figures = formats.METRICS
        charted = {key: figures[key] for key in ("mean_cvar", "sharpe", "cagr", "turnover")}
        if "undone" in sweep.table:
            figures = {**figures, "undone": ("Left undone a year", ".2f")}
        if "active_mean_cvar" in sweep.table:
            figures = {**figures, **formats.RELATIVE}
            charted = {
                key: figures[key] for key in ("active_mean_cvar", "tracking_error")
            } | charted
        sections = {"Verdict": [*_selection(sweep, grid), *provenance.cautions(sweep.warnings)]}
    if sweep.capacity is not None:
        sections["Capacity"] = list(_capacity(sweep.capacity, sweep.axes))
    for axis in sweep.axes:
        shown = charted
        if axis == "capital" and sweep.capacity is not None:
            keys = ("cagr", "sharpe", "costs", "undone", "mean_cvar", "turnover")
            shown = {key: figures[key] for key in keys if key in figures}
        blocks = [*_curves(grid, axis, shown), *_stacks(grid, axis, sweep.weights)]
        sections[f"Against {axis}"] = blocks
    sections |= {
        "Heat maps": list(_heat_maps(grid, dict(itertools.islice(charted.items(), 2)))),
        "Every point": [_points(grid, figures)],
        "To reproduce it": [*provenance.study(sweep), _varied(sweep.axes)],
    }
    lines = [f"{len(sweep.table):,} points. {about}", provenance.source(sweep.data)]
    headline = tuple(
        name for name in (next(iter(sections)), "Capacity", "Every point") if name in sections
    )
    return Page(title, lines, sections, headline=headline)


def _varied(axes: list[str]) -> Text:
    return Text(
        f"The grid varies {', '.join(axes)}. Each point's own values replace those that are "
        "listed here."
    )


def _slack(table: pd.DataFrame) -> Iterator[Block]:
    if table["radius"].max() > 0 and not table["support_binds"].eq(True).any():
        yield Text(
            "The support binds at no point. Its size and its shape therefore change nothing: under "
            "one norm, a box, a budget and an ellipsoid give identical weights and optimal values."
        )


def _selection(sweep: SweepTables, grid: Grid) -> Iterator[Block]:
    if (found := sweep.selection) is None:
        yield Text("There is no verdict: it needs two points that differ, and 30 bars.")
    else:
        ratio, sure = sweep.table.loc[found["best"], "sharpe"], found["deflated_sharpe"] >= 0.95
        yield Verdict(
            "Does the best point beat cash by more than luck?",
            "Yes" if sure else "No evidence that it does",
            "good" if sure else "plain",
            [
                f"The best point is {grid.name(found['best'])}, "
                f"with a Sharpe ratio of {formats.metric('sharpe', ratio)}.",
                f"Its deflated Sharpe ratio, for {found['trials']} distinct trials, is "
                f"{found['deflated_sharpe']:.3f}; a yes needs 0.95.",
            ],
        )
        tone: Tone = (
            "bad"
            if found["overfitting"] >= 0.5
            else "good"
            if found["overfitting"] <= 0.05
            else "plain"
        )
        yield Verdict(
            "Does the best point stay ahead on other dates?",
            {"bad": "No", "good": "Yes", "plain": "More often than not"}[tone],
            tone,
            [
                f"The probability of backtest overfitting is {found['overfitting']:.1%}. That is "
                "how often the best Sharpe ratio on half of the dates fell below the median on the "
                "other half. Choosing at random gives 50%; a yes needs 5%."
            ],
        )
    if {"alpha", "eta"} & set(sweep.axes):
        yield Text(
            "Each point has its own share of worst returns (alpha) and weight on the mean loss "
            "(eta). Along those axes, CVaR and mean-CVaR measure different things."
        )


def _capacity(table: pd.DataFrame, axes: list[str]) -> Iterator[Block]:
    def limit(line: pd.Series, key: str) -> str:
        if math.isinf(line[key]):
            return f"over {formats.money(line['largest'])}"
        return formats.money(line[key])

    others = [axis for axis in axes if axis != "capital"]
    rows = [
        [
            line["strategy"],
            *(formats.setting(line[axis]) for axis in others),
            formats.money(line["smallest"]),
            formats.metric("cagr", line["cagr"]),
            formats.metric("sharpe", line["sharpe"]),
            limit(line, "capacity"),
            limit(line, "half_sharpe"),
        ]
        for _, line in table.head(MOST_ROWS).iterrows()
    ]
    header = ["Smallest capital", "Its CAGR", "Its Sharpe", "Capacity", "Sharpe halves at"]
    note = (
        "A strategy's capacity is the starting capital at which its CAGR is one percentage point "
        "below that at the smallest capital. It is interpolated between the points of the grid."
    )
    yield Table(["Strategy", *others, *header], rows, note=note, names=1 + len(others))


def _curves(grid: Grid, axis: str, figures: Figures) -> Iterator[Block]:
    slices = grid.slices(axis)
    shown = dict(itertools.islice(slices.items(), MOST_CURVES))
    note = f"The first {len(shown)} of {len(slices)} curves." * (len(shown) < len(slices))
    for key, (title, form) in figures.items() if shown else ():
        table = pd.DataFrame({name: rows.map(grid.table[key]) for name, rows in shown.items()})
        table = table.reindex(pd.Index(grid.values(axis), name=axis)).round(9)
        hidden = table.columns[table.T.duplicated(keep="last")]
        notes = [note, *[f"Hidden by an identical curve: {'; '.join(hidden)}."] * any(hidden)]
        yield charts.curves(title, table, colours(shown), percent="%" in form, note=" ".join(notes))


def _stacks(grid: Grid, axis: str, weights: pd.DataFrame | None) -> Iterator[Block]:
    if weights is None:
        return
    layers = charts.layer_colours(weights)
    varying = [(name, rows) for name, rows in grid.slices(axis).items() if rows.nunique() > 1]
    for name, rows in varying[:MOST_STACKS]:
        table = weights.loc[rows].set_axis(rows.index.rename(axis)).dropna()
        if len(table):
            yield charts.stack(f"Weights of {name}", table, layers)
    if len(varying) > MOST_STACKS:
        yield Text(f"The weights of {len(varying) - MOST_STACKS} more curves are in sweep.csv.")


def _heat_maps(grid: Grid, figures: Figures) -> Iterator[Block]:
    for down, across in itertools.combinations(grid.axes, 2):
        for (label, rows), (key, (title, form)) in itertools.product(
            grid.crossed(down, across).items(), figures.items()
        ):
            where = grid.labels.loc[rows]
            means = grid.table.loc[rows, key].groupby([where[down], where[across]]).mean().unstack()
            means = means.loc[grid.values(down, rows), grid.values(across, rows)]
            cells = [
                [
                    name,
                    *(
                        Cell(formats.figure(x, form), shade=s)
                        for x, s in zip(row, tints, strict=True)
                    ),
                ]
                for (name, row), tints in zip(
                    means.iterrows(), shades(means.to_numpy()), strict=True
                )
            ]
            note = "Darker is higher." + " Means over the other axes." * (len(rows) > means.size)
            header = [f"{down} ↓ {across} →", *means.columns]
            yield Table(header, cells, f"{title} of {label}", note, wide=len(header) > 7)


def _points(grid: Grid, figures: Figures) -> Table:
    table = grid.table.head(MOST_ROWS)
    binds = ["support_binds"] if "support_binds" in table else []
    rows = [
        [
            point["strategy"],
            *grid.labels.loc[row, grid.axes],
            *(formats.figure(point[key], form) for key, (_, form) in figures.items()),
            *({True: "yes", False: "no"}.get(point[key], "–") for key in binds),
            Cell(point["status"], tone="bad" if point["error"] else ""),
        ]
        for row, point in table.iterrows()
    ]
    titles = [title for title, _ in figures.values()] + ["Support binds"] * len(binds)
    note = f"The first {MOST_ROWS} points. " * (len(table) < len(grid.table))
    if "effective_assets" in figures:
        note += f"{formats.HOLDINGS} "
    note += "sweep.csv has every point at full precision, with the cause of any failure."
    return Table(
        ["Strategy", *grid.axes, *titles, "Status"], rows, note=note, names=1 + len(grid.axes)
    )
