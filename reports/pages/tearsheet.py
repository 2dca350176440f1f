"""A strategy's tearsheet. Its tests check every row and chart, and refuse any other."""

from __future__ import annotations

import calendar
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import pandas as pd
from markupsafe import Markup

from reports import canvas, charts, formats, quantstats_sheet
from reports.document import Block, Cell, Chart, Embedded, Table, environment, render
from reports.sections import provenance

MOST_FALLS = 10
SHADED_FALLS = 5
LEAST_PERIODS = 3  # for a best and a worst, so that one of them is whole
LEAST_MONTHS = 12  # for a histogram
_FULL_SHADE = 0.95  # the quantile of the months' sizes that has the strongest colour
_GAIN = "42 157 111"
_LOSS = "200 56 90"
_TALL: canvas.Size = (6.6, 2.8)
_LOW: canvas.Size = (6.6, 1.9)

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
_ROLLING = {"beta": "Beta", "volatility": "Volatility", "sharpe": "Sharpe"}


@dataclass(frozen=True, eq=False)
class Sheet:
    """Tables with a column for the strategy, and perhaps a second for its benchmark."""

    returns: Mapping[str, pd.DataFrame]  # by the length of a period, from the bar's up to "yearly"
    figures: pd.DataFrame  # a row per figure
    value: pd.DataFrame
    matched_returns: pd.DataFrame | None  # with the strategy at the benchmark's volatility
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
    note: str = ""


def tearsheet_page(sheet: Sheet) -> str:
    label, *benchmark = sheet.value.columns
    summary = f"Out of sample from {formats.span(sheet.value.index, sheet.data)}, after costs."
    if benchmark:
        summary += f" Benchmark: {benchmark[0]}."
    template = environment().get_template("quantstats.html")
    body = template.render(
        names=[*benchmark, label],
        charts=list(_charts(sheet)),
        groups=_groups(sheet),
        tables=[table for table in (_years(sheet), _falls(sheet)) if table.rows],
    )
    blocks: list[Block] = [*provenance.cautions(sheet.warnings), Embedded(Markup(body))]
    about = [summary, provenance.source(sheet.data)]
    return render(label, about, {"Tearsheet": blocks, "Month by month": _months(sheet)})


def _charts(sheet: Sheet) -> Iterator[_Drawn]:
    palette = dict(zip(sheet.value.columns, quantstats_sheet.COLOURS.values(), strict=False))
    yield from _quantstats_charts(sheet, palette)
    for chart in _drawdown_charts(sheet, palette):
        yield _drawn(chart, _TALL)
    for chart in (*_return_charts(sheet, palette), *_rolling_charts(sheet, palette)):
        yield _drawn(chart, _LOW)


def _drawn(chart: Chart, size: canvas.Size) -> _Drawn:
    return _Drawn(chart.title, canvas.svg(chart.draw, size), chart.legend, chart.note)


def _quantstats_charts(sheet: Sheet, palette: charts.Palette) -> Iterator[_Drawn]:
    returns = sheet.returns[sheet.data["bar"]]
    svg = quantstats_sheet.cumulative_returns(returns, _TALL)
    yield _Drawn("Cumulative Returns", svg, palette)
    if sheet.matched_returns is not None:
        svg = quantstats_sheet.cumulative_returns(sheet.matched_returns, _TALL)
        note = "The strategy's returns are scaled to the benchmark's volatility, in hindsight."
        yield _Drawn("Cumulative Returns (Volatility Matched)", svg, palette, note)


def _drawdown_charts(sheet: Sheet, palette: charts.Palette) -> Iterator[Chart]:
    is_solvent = bool((sheet.value > 0).all(axis=None))  # zero has no logarithm
    title = "Growth of 1 (Log Scaled)" if is_solvent else "Growth of 1"
    deepest = sheet.falls.head(SHADED_FALLS)
    spans = list(zip(deepest["start"], deepest["end"], strict=True))
    note = "The strategy's worst drawdowns are shaded, from start to recovery." if spans else ""
    yield charts.lines(title, dict(sheet.value), palette, log=is_solvent, shaded=spans, note=note)
    if spans:
        yield charts.lines("Underwater Plot", dict(sheet.drawdown), palette, percent=True)


def _return_charts(sheet: Sheet, palette: charts.Palette) -> Iterator[Chart]:
    years = sheet.returns["yearly"]
    if len(years) > 1:
        yield charts.bars("EOY Returns", years.set_axis(years.index.strftime("%Y")), palette)
    label = sheet.value.columns[0]
    bar = sheet.data["bar"]
    returns = sheet.returns[bar][label]
    yield charts.lines(f"{bar.title()} Returns", {label: returns}, palette, percent=True)
    if "monthly" not in sheet.returns:
        return
    months = sheet.returns["monthly"][label]
    if len(months) >= LEAST_MONTHS and months.std() > 1e-9:
        title = "Distribution of Monthly Returns"
        yield charts.histogram(title, months, palette[label], "The strategy's return in a month")


def _rolling_charts(sheet: Sheet, palette: charts.Palette) -> Iterator[Chart]:
    window = f"{sheet.rolling_bars} {formats.BAR[sheet.data['bar']]}s"
    for key, table in sheet.rolling.items():
        title = f"Rolling {_ROLLING[key]} ({window})"
        yield charts.lines(title, dict(table), palette, percent=key == "volatility")


def _groups(sheet: Sheet) -> dict[str, list[list[str]]]:
    """The rows of figures under each heading."""
    bar = sheet.data["bar"]
    described = {
        length: _described(table)
        for length, table in sheet.returns.items()
        if length == bar or len(table) >= LEAST_PERIODS
    }
    figures = pd.concat([sheet.figures, described[bar]])
    tail = f"{100 * sheet.alpha:g}%"
    risk = {name.format(tail=tail): row for name, row in _RISK.items()}
    extremes = []
    for length, table in described.items():
        extremes += _rows(_extremes(length), table)
    groups = {
        "Return": _rows(_RETURN, figures),
        "Risk": _rows(risk, figures),
        "Against the benchmark": _rows(_RELATIVE, figures),
        "Latest returns": _rows(_LATEST, figures),
        f"{bar.title()} wins and losses": _rows(_BARS, figures),
        "Best and worst": extremes,
    }
    return {heading: rows for heading, rows in groups.items() if rows}


def _described(returns: pd.DataFrame) -> pd.DataFrame:
    return pd.DataFrame({name: quantstats_sheet.figures(each) for name, each in returns.items()})


def _extremes(length: str) -> Rows:
    unit = formats.BAR[length].title()
    rows = {f"Best {unit}": ("best", ".2%"), f"Worst {unit}": ("worst", ".2%")}
    if length == "monthly":
        rows |= {"Avg. Up Month": ("mean_win", ".2%"), "Avg. Down Month": ("mean_loss", ".2%")}
    wins = "Win Days" if length == "daily" else f"Win {unit}"
    return rows | {wins: ("win_rate", ".2%")}


def _rows(rows: Rows, figures: pd.DataFrame) -> list[list[str]]:
    """Return the cells of each row that has a figure.

    The benchmark's column comes first, as in quantstats.
    """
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
            "not yet" if pd.isna(fall.recovery) else f"{fall.recovery:%Y-%m-%d}",
            formats.figure(fall.depth, ".2%"),
            f"{fall.days:,}",
        ]
        for fall in sheet.falls.head(MOST_FALLS).itertuples()
    ]
    note = (
        "A drawdown starts on the first bar below a peak. "
        "Its calendar days count to the recovery, or else to the last bar."
    )
    header = ["Started", "Trough", "Recovered", "Drawdown", "Days"]
    return Table(header, rows, "Worst Drawdowns", note)


def _months(sheet: Sheet) -> list[Block]:
    """The strategy's heat map. A month outside the run is blank."""
    if "monthly" not in sheet.returns:
        return []
    months = sheet.returns["monthly"].iloc[:, 0]
    full = months.abs().quantile(_FULL_SHADE) or 1.0
    cells = {(date.year, date.month): _shaded(value, full) for date, value in months.items()}
    rows = [
        [Cell(str(year)), *(cells.get((year, month), Cell("")) for month in range(1, 13))]
        for year in months.index.year.unique()
    ]
    return [Table(["Year", *calendar.month_abbr[1:]], rows, "Monthly Returns (%)")]


def _shaded(value: float, full: float) -> Cell:
    """A return in percent. Its colour is strongest when its size is ``full`` or more."""
    colour = _GAIN if value > 0 else _LOSS
    opacity = 0.6 * min(abs(value) / full, 1)
    return Cell(formats.figure(100 * value, ".2f"), shade=f"rgb({colour} / {opacity:.2f})")
