"""The body of a tearsheet, by quantstats."""

from __future__ import annotations

import contextlib
import logging
import re
import tempfile
import warnings
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import pandas as pd
from markupsafe import Markup, escape

from reports.charts import TEXT_AS_TEXT, inline

# quantstats puts names into its HTML unescaped, so it only ever sees these.
_STAND_INS = ("ZqStrategyName", "ZqBenchmarkName")

Row = tuple[str, Sequence[str]]


class TearsheetError(Exception):
    """quantstats cannot describe these returns."""


def body(
    returns: pd.DataFrame,
    *,
    bar: str,
    periods_per_year: float,
    risk_free: float,
    ours: Mapping[str, Sequence[Row]],
) -> Markup:
    """quantstats' charts and tables for the first column, against the second if there is one.

    Args:
        ours: Rows that take the place of quantstats' row of that name, a figure per column.
    """
    if ((returns.min() >= 0) & (returns.max() >= 1)).any():
        raise TearsheetError("it would take returns that never fall, and once double, for prices")
    html = inline(_drawn(returns, periods_per_year, risk_free))
    html = html.replace("Daily Value-at-Risk", "Value-at-Risk (Gaussian, 95%)")
    for name, rows in ours.items():
        html = _replaced(html, name, rows)
    if bar != "daily":  # it calls every bar a day
        own = {"Best Day": "Best Bar", "Worst Day": "Worst Bar", "Win Days": "Win Bars"}
        own |= {"Expected Daily": "Expected per Bar", "Daily": bar.title()}
        html = re.sub("|".join(own), lambda found: own[found[0]], html)
    names = dict(zip(_STAND_INS, returns.columns, strict=False))
    return Markup(re.sub("|".join(names), lambda found: escape(names[found[0]]), html))


def warm_up() -> None:
    """Import quantstats, and undo the theme that it sets."""
    import matplotlib

    with _quietly(), matplotlib.rc_context():
        import quantstats  # noqa: F401


def _replaced(html: str, name: str, rows: Sequence[Row]) -> str:
    """The benchmark's column comes first in quantstats' table."""
    new = "".join(
        "<tr>" + "".join(f"<td>{escape(text)}</td>" for text in (title, *figures[::-1])) + "</tr>"
        for title, figures in rows
    )
    return re.sub(rf"<tr><td>{re.escape(name)}</td>.*?</tr>", lambda _: new, html, count=1)


def _drawn(returns: pd.DataFrame, periods_per_year: float, risk_free: float) -> str:
    with _quietly(), tempfile.TemporaryDirectory() as folder:
        import matplotlib
        import quantstats

        own, *other = (values.copy() for _, values in returns.items())
        try:
            with matplotlib.rc_context(TEXT_AS_TEXT):
                quantstats.reports.html(
                    own,
                    other[0] if other else None,
                    rf=risk_free,
                    periods_per_year=round(periods_per_year),
                    match_dates=False,  # or it drops the leading bars that have no return
                    strategy_title=_STAND_INS[0],
                    benchmark_title=_STAND_INS[1],
                    template_path=Path(__file__).with_name("templates") / "quantstats.html",
                    output=(file := Path(folder, "sheet.html")),
                )
        except (ValueError, LookupError, ArithmeticError, TypeError) as error:
            raise TearsheetError(f"{type(error).__name__}: {error}") from error
        return file.read_text(encoding="utf-8")


@contextlib.contextmanager
def _quietly() -> Iterator[None]:
    """It warns of deprecations, and of the missing Arial font on every label."""
    fonts = logging.getLogger("matplotlib.font_manager")
    level = fonts.level
    fonts.setLevel(logging.ERROR)
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    finally:
        fonts.setLevel(level)
