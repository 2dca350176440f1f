"""A tearsheet's charts, and its figures that need no rate or calendar, by quantstats.

Its drawing functions are called directly, on finished series. The wrappers around them guess
whether a series holds prices, and fill what is missing with zeros.
"""

from __future__ import annotations

import builtins
import contextlib
import functools
import io
import math
import threading
import warnings
from collections.abc import Callable, Iterable, Iterator
from types import ModuleType, SimpleNamespace
from typing import TYPE_CHECKING, Any, cast
from unittest import mock

import pandas as pd
from markupsafe import Markup

from reports import canvas
from reports.canvas import TEXT_AS_TEXT, inline
from reports.colours import PALETTE

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

COLOURS = PALETTE[:2]  # the strategy's, then the benchmark's
_NAMES = ["strategy", "benchmark"]  # no user's text goes into a chart
_STYLE = TEXT_AS_TEXT | {
    "axes.axisbelow": True,
    "axes.grid": True,
    "axes.xmargin": 0.01,
    "font.size": 9,
    "grid.color": "#e9ecf0",
    "path.simplify_threshold": 0.3,
    "timezone": "UTC",
    "xtick.bottom": False,
    "xtick.color": "#5a6575",
    "ytick.color": "#5a6575",
    "ytick.left": False,
}
_WIDTH, _TALL, _LOW = 7.0, 2.9, 1.9  # inches
_LEFT, _BELOW = 0.7, 0.3  # inches, for the axes' labels
_MOST_YEAR_LABELS = 12
_ONE_AT_A_TIME = threading.Lock()


def figures(returns: pd.Series) -> dict[str, float]:
    """What describes a sample of returns, whatever their period. NaN where it is not defined."""
    stats = _quantstats().stats

    def figure(function: Callable[..., float], defined: bool = True) -> float:
        return float(function(returns, prepare_returns=False)) if defined else math.nan

    varies, loses = returns.std() > 1e-12, (returns < 0).any()
    return {
        "best": figure(stats.best),
        "worst": figure(stats.worst),
        "win_rate": figure(stats.win_rate, returns.any()),
        "mean_win": figure(stats.avg_win),
        "mean_loss": figure(stats.avg_loss),
        "wins_in_a_row": figure(stats.consecutive_wins),
        "losses_in_a_row": figure(stats.consecutive_losses),
        "payoff": figure(stats.payoff_ratio, loses),
        "profit_factor": figure(stats.profit_factor, loses),
        "tail_ratio": figure(stats.tail_ratio, returns.quantile(0.05) < 0 < returns.quantile(0.95)),
        "skew": figure(stats.skew, varies),
        "kurtosis": figure(stats.kurtosis, varies),
    }


def paths(
    table: pd.DataFrame,
    *,
    log: bool = False,
    fill: bool = False,
    low: bool = False,
    shaded: Iterable[tuple[pd.Timestamp, pd.Timestamp]] = (),
) -> Markup:
    """One or two columns by date: percentages, or else values on a logarithmic scale."""
    with _drawing("plot_timeseries", table, low, raw_data=True, fill=fill, lw=1) as axes:
        for first, last in shaded:
            axes.axvspan(first, last, color=PALETTE[3], alpha=0.15, linewidth=0)
        _dated(axes, table.index)
        if log:
            _logarithmic(axes, table)
        else:
            axes.yaxis.set_major_formatter(canvas.percent)
        return _svg(axes)


def rolling(table: pd.DataFrame, *, percent: bool) -> Markup:
    """One or two columns by date, with a gap wherever a value is missing."""
    with _drawing("plot_rolling_stats", table.fillna(0), low=True, lw=1) as axes:
        for line, (_, values) in zip(axes.lines, table.items(), strict=False):
            line.set_ydata(values.to_numpy())  # quantstats would draw across the gaps
        axes.lines[0].set_zorder(3)
        _dated(axes, table.index)
        axes.yaxis.set_major_formatter(canvas.percent if percent else canvas.number)
        return _svg(axes)


def yearly_bars(table: pd.DataFrame) -> Markup:
    """One or two columns of returns, a row per year."""
    # Given dates, it would label the bars with the wrong years.
    with _drawing("plot_returns_bars", table.reset_index(drop=True), resample=None) as axes:
        step = math.ceil(len(table) / _MOST_YEAR_LABELS)
        axes.set_xticks(range(0, len(table), step), table.index.year[::step], rotation=0)
        axes.grid(False, axis="x")
        axes.yaxis.set_major_formatter(canvas.percent)
        return _svg(axes)


def monthly_histogram(table: pd.DataFrame) -> Markup:
    """One or two columns of returns, a row per month."""
    with _drawing("plot_histogram", table, bins=30, kde=False) as axes:
        for mean in list(axes.lines):
            mean.remove()
        for bar in axes.patches:
            bar.set_edgecolor("white")
        axes.yaxis.set_visible(False)
        axes.xaxis.set_major_formatter(canvas.percent)
        return _svg(axes)


def warm_up() -> None:
    """Import quantstats and load the fonts."""
    paths(pd.DataFrame([0.0, 1.0], pd.date_range("2000-01-01", periods=2)))


@functools.cache
def _quantstats() -> ModuleType:
    """Its import sets a theme, redefines colours such as "r", and switches a notebook's backend."""
    import matplotlib.colors

    with (
        _ONE_AT_A_TIME,
        warnings.catch_warnings(action="ignore"),
        matplotlib.rc_context(),
        mock.patch.object(builtins, "get_ipython", lambda: None, create=True),
    ):
        named = matplotlib.colors.get_named_colors_mapping()
        before = dict(named)
        import quantstats

        for name, colour in before.items():
            named[name] = colour
    return quantstats


@contextlib.contextmanager
def _drawing(plot: str, table: pd.DataFrame, low: bool = False, **options: Any) -> Iterator[Axes]:
    """The axes of one of quantstats' plots, in our style whatever the user's."""
    import matplotlib.style

    core = _quantstats()._plotting.core
    own, *other = (table.iloc[:, j].rename(_NAMES[j]) for j in range(table.shape[1]))
    with (
        _ONE_AT_A_TIME,
        warnings.catch_warnings(action="ignore"),
        matplotlib.style.context("default"),
        matplotlib.rc_context(_STYLE),
    ):
        axes = _blank_axes(_LOW if low else _TALL)
        ours: dict[str, Any] = {
            "_plt": _pyplot(axes),
            "_FLATUI_COLORS": list(COLOURS[::-1]),
            "safe_resample": lambda series, *_: series,  # the periods are compounded already
        }
        # pandas' bar chart calls this function, which would choose a backend for the user.
        with mock.patch.multiple(core, **ours), mock.patch("matplotlib.pyplot.draw_if_interactive"):
            plain = {"title": "", "subtitle": False, "ylabel": "", "fontname": "sans-serif"}
            getattr(core, plot)(own, other[0] if other else None, show=False, **plain, **options)
        if legend := axes.get_legend():
            legend.remove()
        for line in axes.lines:
            if line.get_label() not in _NAMES:  # the line at zero
                line.set(color="#9aa3af", linestyle="-", linewidth=0.7, zorder=1)
        yield axes


def _blank_axes(height: float) -> Axes:
    from matplotlib.figure import Figure

    box = (_LEFT / _WIDTH, _BELOW / height, 0.98 - _LEFT / _WIDTH, 0.96 - _BELOW / height)
    return Figure((_WIDTH, height)).add_axes(box)


def _pyplot(axes: Axes) -> SimpleNamespace:
    """What quantstats uses of pyplot, without the user's backend and list of figures.

    The figure that it is given ignores its titles and its layout, which costs a second drawing.
    """
    from matplotlib.ticker import FuncFormatter

    ignored = dict.fromkeys(["close", "subplots_adjust", "xticks", "yscale"], mock.Mock())
    return SimpleNamespace(
        subplots=lambda **_: (mock.Mock(), axes), FuncFormatter=FuncFormatter, **ignored
    )


def _dated(axes: Axes, index: pd.Index) -> None:
    canvas.dated(axes)
    if len(index) < 15:
        for line in axes.lines:
            line.set_marker("." if line.get_label() in _NAMES else "")


def _logarithmic(axes: Axes, table: pd.DataFrame) -> None:
    from matplotlib import ticker

    low, high = table.min(axis=None) / 1.02, table.max(axis=None) * 1.02
    axes.set(yscale="log", ylim=(low, high))
    steps = ticker.LogLocator(subs=(1.0, 2.0, 5.0) if high / low < 1e3 else (1.0,))
    axes.yaxis.set_major_locator(ticker.MaxNLocator(6) if high / low < 5 else steps)
    axes.yaxis.set_minor_locator(ticker.NullLocator())
    axes.yaxis.set_major_formatter(canvas.number)


def _svg(axes: Axes) -> Markup:
    text, figure = io.StringIO(), cast("Figure", axes.figure)
    figure.savefig(text, format="svg")
    return Markup(inline(text.getvalue()))
