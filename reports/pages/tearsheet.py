"""A strategy's tearsheet. Its tests check every row and chart, and refuse any other."""

from __future__ import annotations

import calendar
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import pandas as pd
from markupsafe import Markup

from reports import formats, quantstats_sheet
from reports.document import Block, Cell, Embedded, Table, environment, render
from reports.sections import provenance

MOST_FALLS, SHADED_FALLS = 10, 5
LEAST_PERIODS = 3  # for a best and a worst, so that one of them is whole
_FULL_SHADE = 0.95  # the quantile of the months' sizes that has the strongest colour
_GAIN, _LOSS = "42 157 111", "200 56 90"

# Each row's name, with its figure's key and format. The names are quantstats' own.
Rows = Mapping[str, tuple[str, str]]
_RETURN: Rows = {
    "Cumulative Return": ("total_return", ",.2%"),
    "CAGR": ("cagr", ",.2%"),
    "Risk-Free Rate": ("risk_free", ".2%"),
    "Sharpe": ("sharpe", ".2f"),
    "Sortino": ("sortino", ".2f"),
    "Omega": ("omega", ".2f"),
    "Calmar": ("calmar", ".2f"),
    "Ulcer Performance Index": ("ulcer_performance", ".2f"),
}
_RISK: Rows = {
    "Volatility (ann.)": ("volatility", ".2%"),
    "VaR (historical loss, worst {tail})": ("value_at_risk", ".3%"),
    "CVaR (historical loss, worst {tail})": ("cvar", ".3%"),
    "Skew": ("skew", ".2f"),
    "Kurtosis": ("kurtosis", ".2f"),
    "Tail Ratio": ("tail_ratio", ".2f"),
    "Max Drawdown": ("max_drawdown", ".2%"),
    "Avg. Drawdown": ("mean_drawdown", ".2%"),
    "Longest DD Days": ("longest_drawdown_days", ",.0f"),
    "Avg. Drawdown Days": ("mean_drawdown_days", ",.0f"),
    "Ulcer Index": ("ulcer", ".2%"),
}
_RELATIVE: Rows = {
    "Beta": ("beta", ".2f"),
    "Alpha": ("alpha", ".2%"),
    "Correlation": ("correlation", ".2%"),
    "R^2": ("r_squared", ".2f"),
    "Treynor Ratio": ("treynor", ",.2%"),
    "Tracking Error (ann.)": ("tracking_error", ".2%"),
    "Information Ratio (ann.)": ("information_ratio", ".2f"),
}
_LATEST: Rows = {
    **{name: (name.lower(), ".2%") for name in ("MTD", "3M", "6M", "YTD", "1Y")},
    **{f"{years}Y (ann.)": (f"{years}y", ".2%") for years in (3, 5, 10)},
}
_BARS: Rows = {
    "Avg. Win": ("mean_win", ".2%"),
    "Avg. Loss": ("mean_loss", ".2%"),
    "Payoff Ratio": ("payoff", ".2f"),
    "Profit Factor": ("profit_factor", ".2f"),
    "Max Consecutive Wins": ("wins_in_a_row", ",.0f"),
    "Max Consecutive Losses": ("losses_in_a_row", ",.0f"),
}
_ROLLING = {"beta": "Beta", "volatility": "Volatility", "sharpe": "Sharpe", "sortino": "Sortino"}


@dataclass(frozen=True, eq=False)
class Sheet:
    """Tables with a column for the strategy, and perhaps a second for its benchmark."""

    returns: Mapping[str, pd.DataFrame]  # by the length of a period, from the bar's up to "yearly"
    figures: pd.DataFrame  # a row per figure
    value: pd.DataFrame
    matched_value: pd.DataFrame | None  # with the strategy at the benchmark's volatility
    drawdown: pd.DataFrame
    falls: pd.DataFrame  # the strategy's, deepest first: start, trough, recovery, end, depth, days
    rolling_bars: int
    rolling: Mapping[str, pd.DataFrame]
    alpha: float
    data: Mapping[str, Any]
    warnings: Sequence[str]


class _Drawn(NamedTuple):
    title: str
    svg: Markup
    legend: Mapping[str, str]


def tearsheet_page(sheet: Sheet) -> str:
    label, *benchmark = sheet.value.columns
    about = [
        f"Out of sample from {formats.span(sheet.value.index, sheet.data)}, after costs."
        + (f" Benchmark: {benchmark[0]}." if benchmark else ""),
        provenance.source(sheet.data),
    ]
    body = (
        environment()
        .get_template("quantstats.html")
        .render(
            names=[*benchmark, label],
            charts=list(_charts(sheet)),
            groups=_groups(sheet),
            tables=[table for table in (_years(sheet), _falls(sheet)) if table.rows],
        )
    )
    blocks: list[Block] = [*provenance.cautions(sheet.warnings), Embedded(Markup(body))]
    return render(label, about, {"Tearsheet": blocks, "Month by month": _months(sheet)})


def _charts(sheet: Sheet) -> Iterator[_Drawn]:
    def chart(
        title: str, draw: Callable[..., Markup], table: pd.DataFrame, **options: Any
    ) -> _Drawn:
        legend = dict(zip(table.columns, quantstats_sheet.COLOURS, strict=False))
        return _Drawn(title, draw(table, **options), legend)

    paths, bar, own = quantstats_sheet.paths, sheet.data["bar"], sheet.value.iloc[:, :1]
    yield chart("Cumulative Returns", paths, sheet.value - 1)
    if solvent := bool((sheet.value > 0).all(axis=None)):  # zero has no logarithm
        yield chart("Growth of 1 (Log Scaled)", paths, sheet.value, log=True)
    if sheet.matched_value is not None:
        yield chart("Cumulative Returns (Volatility Matched)", paths, sheet.matched_value - 1)
    yield chart("EOY Returns", quantstats_sheet.yearly_bars, sheet.returns["yearly"])
    if (months := sheet.returns.get("monthly")) is not None and months.std().max() > 1e-9:
        yield chart("Distribution of Monthly Returns", quantstats_sheet.monthly_histogram, months)
    yield chart(f"{bar.title()} Returns", paths, sheet.returns[bar].iloc[:, :1], low=True)
    for key, table in sheet.rolling.items():
        title = f"Rolling {_ROLLING[key]} ({sheet.rolling_bars} {formats.BAR[bar]}s)"
        yield chart(title, quantstats_sheet.rolling, table, percent=key == "volatility")
    if len(falls := sheet.falls.head(SHADED_FALLS)):
        title = f"Worst Drawdown Periods, on {'Growth of 1' if solvent else 'Cumulative Returns'}"
        spans = zip(falls["start"], falls["end"], strict=True)
        yield chart(title, paths, own if solvent else own - 1, log=solvent, shaded=spans)
        yield chart("Underwater Plot", paths, sheet.drawdown, fill=True, low=True)


def _groups(sheet: Sheet) -> dict[str, list[list[str]]]:
    """The rows of figures under each heading."""
    bar, tail = sheet.data["bar"], f"{100 * sheet.alpha:g}%"
    described = {
        length: pd.DataFrame({name: quantstats_sheet.figures(each) for name, each in table.items()})
        for length, table in sheet.returns.items()
        if length == bar or len(table) >= LEAST_PERIODS
    }
    figures = pd.concat([sheet.figures, described[bar]])
    risk = {name.format(tail=tail): row for name, row in _RISK.items()}
    groups = {
        "Return": _rows(_RETURN, figures),
        "Risk": _rows(risk, figures),
        "Against the benchmark": _rows(_RELATIVE, figures),
        "Latest returns": _rows(_LATEST, figures),
        f"{bar.title()} wins and losses": _rows(_BARS, figures),
        "Best and worst": [
            row for length, table in described.items() for row in _rows(_extremes(length), table)
        ],
    }
    return {heading: rows for heading, rows in groups.items() if rows}


def _extremes(length: str) -> Rows:
    unit = formats.BAR[length].title()
    rows = {f"Best {unit}": ("best", ".2%"), f"Worst {unit}": ("worst", ".2%")}
    if length == "monthly":
        rows |= {"Avg. Up Month": ("mean_win", ".2%"), "Avg. Down Month": ("mean_loss", ".2%")}
    return rows | {"Win Days" if length == "daily" else f"Win {unit}": ("win_rate", ".2%")}


def _rows(rows: Rows, figures: pd.DataFrame) -> list[list[str]]:
    """The benchmark's column comes first, as in quantstats. A row with no figure is left out."""
    known = figures.dropna(how="all").iloc[:, ::-1]
    return [
        [name, *(formats.figure(value, form) for value in known.loc[key])]
        for name, (key, form) in rows.items()
        if key in known.index
    ]


def _years(sheet: Sheet) -> Table:
    years = sheet.returns["yearly"].iloc[:, ::-1]
    rows = [
        [str(date.year), *(formats.figure(value, ",.2%") for value in values)]
        for date, values in years.iterrows()
    ]
    note = "The first and last month, quarter and year may be incomplete."
    return Table(["Year", *years.columns], rows, "EOY Returns", note)


def _falls(sheet: Sheet) -> Table:
    rows = [
        [
            f"{fall.start:%Y-%m-%d}",
            f"{fall.trough:%Y-%m-%d}",
            "" if pd.isna(fall.recovery) else f"{fall.recovery:%Y-%m-%d}",
            formats.figure(fall.depth, ".2%"),
            f"{fall.days:,}",
        ]
        for fall in sheet.falls.head(MOST_FALLS).itertuples()
    ]
    note = "A drawdown starts on the first bar below a peak. Its days are calendar days."
    header = ["Started", "Trough", "Recovered", "Drawdown", "Days"]
    return Table(header, rows, "Worst Drawdowns", note)


def _months(sheet: Sheet) -> list[Block]:
    """The strategy's heat map. A month outside the run is blank."""
    if "monthly" not in sheet.returns:
        return []
    months = sheet.returns["monthly"].iloc[:, 0]
    full = months.abs().quantile(_FULL_SHADE) or 1.0
    cells = {
        (date.year, date.month): Cell(
            formats.figure(100 * value, ".2f"),
            shade=f"rgb({_GAIN if value > 0 else _LOSS} / {0.6 * min(abs(value) / full, 1):.2f})",
        )
        for date, value in months.items()
    }
    rows = [
        [Cell(str(year)), *(cells.get((year, month), Cell("")) for month in range(1, 13))]
        for year in months.index.year.unique()
    ]
    return [Table(["Year", *calendar.month_abbr[1:]], rows, "Monthly Returns (%)")]
