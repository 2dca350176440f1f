"""Calling a strategy without trusting it."""

from __future__ import annotations

import contextlib
import sysconfig
import traceback
import warnings
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import cloudpickle
import numpy as np
import pandas as pd

from strategies.contract import relay
from strategies.contract.certificates import broken_facts
from strategies.contract.context import Context
from strategies.contract.hooks import uncalled_methods
from strategies.contract.strategy import Allocation, Strategy, day
from strategies.costs import Costs
from strategies.errors import InputError, MandateError, SolveError

ROUNDING = 1e-6  # weights may miss their bounds by this much, as a solver's do
_OURS = [Path(__file__).parents[2] / package for package in ("strategies", "backtest")]
_LIBRARIES = [Path(sysconfig.get_path(name)) for name in ("stdlib", "purelib", "platlib")]


def checked_allocate(
    strategy: Strategy, returns: pd.DataFrame, held: pd.Series | None, context: Context
) -> Allocation:
    """Allocate on a private copy of the window, and refuse weights that cannot be traded."""
    with blame(strategy, returns.index):
        allocation = _asked(strategy, returns.copy(), held, context)
        weights = _checked(allocation.weights, returns.columns, strategy.allows_shorts)
        return replace(allocation, weights=weights)


def _asked(
    strategy: Strategy, returns: pd.DataFrame, held: pd.Series | None, context: Context
) -> Allocation:
    arguments = [returns]
    if strategy.needs_held and held is not None:
        arguments.append(held.copy())
    answer = relay.call(strategy, strategy.allocate, *arguments, context=context)
    return answer if isinstance(answer, Allocation) else Allocation(answer)


@contextlib.contextmanager
def blame(strategy: Strategy, window: pd.Index | None = None) -> Iterator[None]:
    """Put the strategy's label, the window's last date and the user's own line into an error."""
    try:
        yield
    except (SolveError, MandateError):
        raise
    except Exception as error:
        if (
            _is_built_in(strategy)
            and not isinstance(error, InputError)
            and not _users_frames(error)
        ):
            raise  # the fault is this package's, so its traceback is wanted
        when = "" if window is None else f" on {day(window[-1])}"
        raise InputError(f"Strategy {strategy.label!r}{when}: {users_error(error)}") from error


def _is_built_in(strategy: Strategy) -> bool:
    return type(strategy).__module__.startswith("strategies.")


def users_error(error: Exception) -> str:
    """The error's message, with the innermost line of the user's code that led to it."""
    text = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
    for frame in _users_frames(error)[-1:]:
        text += f"\n  at {frame.filename}, line {frame.lineno}: {frame.line}"
    return text


def _users_frames(error: Exception) -> list[traceback.FrameSummary]:
    """Return the frames of an error's traceback that are in the user's code.

    These are the frames outside the libraries or, failing that, the first in an installed plug-in.
    """

    def under(frame: traceback.FrameSummary, folders: list[Path]) -> bool:
        return any(Path(frame.filename).is_relative_to(folder) for folder in folders)

    # Code that was sent to a worker has lost its file name, but its globals still hold it.
    frames = [
        traceback.FrameSummary(
            frame.f_globals.get("__file__") or frame.f_code.co_filename, line, frame.f_code.co_name
        )
        for frame, line in traceback.walk_tb(error.__traceback__)
    ]
    foreign = [frame for frame in frames if not under(frame, _OURS)]
    own = [frame for frame in foreign if not under(frame, _LIBRARIES)]
    hooks = ("allocate", "support", "risk", "choose", "generate", "fit")
    return own or [frame for frame in foreign if frame.name in hooks][:1]


def _checked(weights: Any, assets: pd.Index, signed: bool) -> pd.Series:
    if not isinstance(weights, pd.Series):
        raise InputError(
            f"allocate returned a {type(weights).__name__}. Return a pandas Series of weights "
            "indexed by asset, such as pd.Series(w, index=returns.columns)."
        )
    if not weights.index.equals(assets):
        strangers = weights.index[~weights.index.isin(assets)]
        if len(strangers):
            raise InputError(
                f"it gave a weight to {strangers[0]!r}. Use only the columns of returns."
            )
        twice = weights.index[weights.index.duplicated()]
        if len(twice):
            raise InputError(f"it gave {twice[0]!r} two weights. Give each asset one.")
        weights = weights.reindex(assets, fill_value=0.0)
    x = weights.to_numpy(dtype=float)
    faulty = ~np.isfinite(x)
    if not signed:
        faulty |= x < -ROUNDING
    if faulty.any():
        raise InputError(
            f"the weight of {assets[faulty.argmax()]!r} is {x[faulty.argmax()]:g}. Weights must be "
            "finite, and neither NaN nor negative. To sell short, set allows_shorts = True."
        )
    if x.sum() > 1 + ROUNDING:
        raise InputError(f"the weights sum to {x.sum():.8g}. They must sum to at most 1.")
    x = x if signed else x.clip(min=0)
    return pd.Series(x / x.sum() if x.sum() > 1 + 1e-14 else x, assets)


def check_strategy(
    strategy: Strategy, returns: pd.DataFrame | None = None, context: Context | None = None
) -> None:
    """Raise unless the strategy can be backtested. For plug-in authors' own tests.

    On the window, on fewer assets and on the assets in reverse order, the weights must be valid,
    must leave the window unchanged, and must be the same when the strategy is sent to a worker
    and asked again. A ``risk`` that its base would never call is refused.

    A mean-CVaR certificate must be at least the scenarios' own mean-CVaR, must not fall as
    ``epsilon`` grows, and must tend to SAA's as it shrinks. Breaking one of these facts is an
    error on `Reweighting` and `RadiusCVaR`. On the other bases it gives a warning. So does a
    plug-in's set that ignores ``epsilon``, since only the first fact can then be checked.

    Args:
        strategy: The strategy to try.
        returns: The window to try. By default, 120 seeded daily returns of five assets.
        context: What else the strategy is to see, such as ``Context(data={...})``. Its benchmark
            is by default the mean of the assets.

    >>> import strategies
    >>> check_strategy(strategies.create("min_variance"))
    """
    if returns is None:
        dates = pd.bdate_range("2020-01-01", periods=120)
        draws = np.random.default_rng(0).standard_t(5, (120, 5)) * np.linspace(0.005, 0.02, 5)
        returns = pd.DataFrame(draws, index=dates, columns=list("ABCDE"))
    for uncalled in uncalled_methods(strategy):
        message = f"Strategy {strategy.label!r}: {uncalled.message}"
        if uncalled.states_model:
            raise InputError(message)
        warnings.warn(message, stacklevel=2)
    sent = cloudpickle.loads(cloudpickle.dumps(strategy))
    given = context or Context()
    if given.benchmark is None:
        given = replace(given, benchmark=returns.mean(axis="columns").rename("benchmark"))
    given = replace(given, costs=given.costs or Costs.free(returns.columns))
    assert given.costs is not None
    fewer = returns.iloc[:, : max(returns.shape[1] - 1, 1)]
    for window in (returns, fewer, returns.iloc[:, ::-1]):
        held = pd.Series(1 / window.shape[1], index=window.columns)
        context = replace(given, costs=given.costs.among(window.columns))
        first = checked_allocate(strategy, window, held, context).weights
        lent = window.copy()
        again = _asked(sent, lent, held, context)
        if not lent.equals(window):
            raise InputError(f"Strategy {strategy.label!r} alters its window. Work on a copy.")
        weights = _checked(again.weights, window.columns, sent.allows_shorts)
        if not np.allclose(weights, first, rtol=0, atol=1e-9):
            raise InputError(
                f"Strategy {strategy.label!r} gave two answers for one window. Seed its random "
                "numbers inside allocate, and keep no state between calls."
            )
    _check_certificates(strategy, returns, given)


def _check_certificates(strategy: Strategy, returns: pd.DataFrame, context: Context) -> None:
    held = pd.Series(1 / returns.shape[1], index=returns.columns)

    def allocate(model: Strategy, window: pd.DataFrame) -> Allocation:
        return checked_allocate(model, window, held, context)

    broken = broken_facts(strategy, returns, context, allocate)
    messages = [f"Strategy {strategy.label!r}: {each}" for each in broken]
    if messages and strategy._checks_raise:
        raise InputError("\n".join(messages))
    if not getattr(strategy, "_has_radius", True) and not _is_built_in(strategy):
        messages.append(
            f"Strategy {strategy.label!r}: its set ignores epsilon, so the checks on the radius "
            "were not made. If the set should have a radius, use epsilon in ambiguity."
        )
    for message in messages:
        warnings.warn(message, stacklevel=3)
