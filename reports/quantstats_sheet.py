"""The charts and figures that a tearsheet takes from quantstats, through its public functions.

quantstats reads returns without a loss as prices if one exceeds 100%, unless it is given
``prepare_returns=False``. It does so with any ``benchmark``, which therefore goes in as a column.
"""

from __future__ import annotations

import contextlib
import functools
import math
import warnings
from collections.abc import Callable, Iterator
from types import ModuleType
from typing import TYPE_CHECKING

import pandas as pd
from markupsafe import Markup

from reports import canvas
from reports.colours import MIDDLE, PALETTE

if TYPE_CHECKING:
    from matplotlib.figure import Figure

COLOURS = {"strategy": PALETTE[0], "benchmark": PALETTE[1]}  # no user's text goes into a chart


def figures(returns: pd.Series) -> dict[str, float]:
    """What describes a sample of returns, whatever their period. NaN where it is not defined."""
    stats = _quantstats().stats

    def figure(function: Callable[..., float], *, defined: bool = True) -> float:
        return float(function(returns, prepare_returns=False)) if defined else math.nan

    varies = returns.std() > 1e-12
    has_loss = (returns < 0).any()
    has_two_tails = returns.quantile(0.05) < 0 < returns.quantile(0.95)
    return {
        "best": figure(stats.best),
        "worst": figure(stats.worst),
        "win_rate": figure(stats.win_rate, defined=returns.any()),
        "mean_win": figure(stats.avg_win),
        "mean_loss": figure(stats.avg_loss),
        "wins_in_a_row": figure(stats.consecutive_wins),
        "losses_in_a_row": figure(stats.consecutive_losses),
        "payoff": figure(stats.payoff_ratio, defined=has_loss),
        "profit_factor": figure(stats.profit_factor, defined=has_loss),
        "tail_ratio": figure(stats.tail_ratio, defined=has_two_tails),
        "skew": figure(stats.skew, defined=varies),
        "kurtosis": figure(stats.kurtosis, defined=varies),
    }


def cumulative_returns(returns: pd.DataFrame, size: canvas.Size) -> Markup:
    """The compound return up to each bar, of the strategy and perhaps of a benchmark."""
    plots = _quantstats().plots
    names = list(COLOURS)[: returns.shape[1]]
    table = returns.set_axis(names, axis="columns").tz_localize(None)
    with _without_windows(), canvas.style(), warnings.catch_warnings(action="ignore"):
        figure = plots.returns(
            table,
            prepare_returns=False,
            figsize=size,
            fontname="sans-serif",
            subtitle=False,
            ylabel="",
            show=False,
        )
        _restyle(figure, len(table))
        return canvas.as_svg(figure)


def warm_up() -> None:
    """Import quantstats and load the fonts."""
    returns = pd.DataFrame([0.0, 0.1], pd.date_range("2000-01-01", periods=2))
    cumulative_returns(returns, canvas.NARROW)


@functools.cache
def _quantstats() -> ModuleType:
    """Import quantstats, and put back the theme and the colours, such as "r", that it changes."""
    import matplotlib.colors

    with _without_windows(), warnings.catch_warnings(action="ignore"):
        named_colours = matplotlib.colors.get_named_colors_mapping()
        before = dict(named_colours)
        import quantstats

        for name, colour in before.items():
            named_colours[name] = colour
    return quantstats


def _restyle(figure: Figure, bars: int) -> None:
    """Give a quantstats figure the look of the other charts, whose titles and legends are HTML."""
    axes = figure.axes[0]
    figure.suptitle("")
    legend = axes.get_legend()
    if legend is not None:
        legend.remove()
    for line in axes.lines:
        name = str(line.get_label())
        if name in COLOURS:
            line.set(color=COLOURS[name], linewidth=1.1, marker=canvas.marker(bars))
            line.set_zorder(3 if name == "strategy" else 2)
        else:  # the line at zero
            line.set(color=MIDDLE, linestyle="-", linewidth=0.7, zorder=1)
    for label in axes.get_xticklabels():
        label.set(rotation=0, horizontalalignment="center")
    axes.spines["bottom"].set_visible(True)
    axes.yaxis.set_major_formatter(canvas.percent)
    canvas.dated(axes)


@contextlib.contextmanager
def _without_windows() -> Iterator[None]:
    """Give pyplot, which quantstats uses, a backend that shows nothing while the block runs.

    The caller's backend is then restored. That also undoes the switch of backend that importing
    quantstats makes in a notebook.
    """
    from matplotlib import pyplot

    with canvas.ONE_AT_A_TIME:
        backend = pyplot.get_backend()
        # A notebook's backend sets itself up when it is first loaded, if it is the current one.
        _load_backend(backend)
        pyplot.switch_backend("agg")
        try:
            with pyplot.rc_context({"interactive": False}):
                yield
        finally:
            _load_backend(backend)


def _load_backend(name: str) -> None:
    from matplotlib import pyplot

    # MPLBACKEND may name a backend of another environment. A tearsheet does not need it.
    with contextlib.suppress(ImportError):
        pyplot.switch_backend(name)
