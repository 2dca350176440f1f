"""A panel of returns, checked and compounded into a market."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from data_loaders.calendars import PER_YEAR, bar_before
from data_loaders.cells.percentages import divided_again
from data_loaders.cells.vocabulary import SAYS_LOG
from data_loaders.errors import DataError, counted, listing
from data_loaders.markets.interest import could_be_interest, look_like_interest
from data_loaders.markets.market import Market
from data_loaders.markets.prices import to_market
from data_loaders.markets.units import evident_units, look_like_prices
from data_loaders.notices import Notice, Trouble, naming
from data_loaders.options import Bar, Units, UnitsOrPrice
from data_loaders.tables.panel import REMNANT, Panel

RETURN_UNITS = (
    "fraction, percent or gross, for a gain of 1% written as 0.01, 1 or 1.01; or log or log_percent"
)


@dataclass(frozen=True)
class Remedies:
    """What the messages tell the user to type, which depends on what the returns are for.

    Attributes:
        units: The flag that states the units.
        ask: That flag with its choices.
        as_prices: The sentence for numbers that are prices after all.
    """

    units: str
    ask: str
    as_prices: str


_OF_ASSETS = Remedies("--units", f"--units {RETURN_UNITS}", "Give it with --prices.")
_LOGS = ("log", "log_percent")
_SCALE: dict[Units, Units] = {
    "fraction": "fraction",
    "percent": "percent",
    "gross": "gross",
    "log": "fraction",
    "log_percent": "percent",
}


def return_market(
    panel: Panel,
    units: UnitsOrPrice | None,
    stated_bar: Bar | None = None,
    remedies: Remedies = _OF_ASSETS,
) -> Market:
    """Compound returns into an index that is 1 on the row before each asset's first return."""
    if units == "price":
        raise DataError(
            f"{remedies.units} price says that {panel.source} holds no returns. "
            f"{remedies.as_prices}"
        )
    panel.blank_missing_codes()
    dates = panel.values.index
    panel.drop_empty()
    # A table made by differencing prices keeps its first date, with no values.
    earlier = dates[dates < panel.values.index[0]]
    bar = panel.bar(stated_bar)
    _refuse_infinite(panel)
    written = dict(zip(panel.values.columns, _units(panel, units, bar, remedies), strict=True))
    growth = _growth(panel, np.array(list(written.values())), remedies)
    panel.values = pd.DataFrame(growth, index=panel.values.index, columns=panel.values.columns)
    panel.align_periods(bar)
    base = earlier[-1] if len(earlier) else bar_before(panel.values.index, bar)
    panel.notes.append(
        f"{counted(len(panel.values), 'row')} of returns, compounded from a base of 1 on "
        f"{base:%Y-%m-%d}."
    )
    market = to_market(panel, _compounded(panel, base, remedies), bar, splits=False)
    return replace(market, compounded=True, _units=written)


def as_written(growth: pd.Series, units: Units) -> pd.Series:
    """Return the numbers that stand for one plus each return in these units."""
    if units == "gross":
        return growth
    returns = np.log(growth) if units in _LOGS else growth - 1
    return 100 * returns if _SCALE[units] == "percent" else returns


def _refuse_infinite(panel: Panel) -> None:
    is_infinite = np.isinf(panel.values.to_numpy())
    if is_infinite.any():
        place, value = panel.first(is_infinite)
        raise DataError(f"{place}: the return is {value}. Empty the cell, or use --assets.")


def _growth(panel: Panel, units: np.ndarray, remedies: Remedies) -> np.ndarray:
    """One plus each return, given the units of each asset."""
    values = panel.values.to_numpy()
    in_percent = np.isin(units, ("percent", "log_percent"))
    logs = np.isin(units, _LOGS)
    if doubtful := [
        name for name in panel.values.columns[in_percent] if name in panel.percent_formats
    ]:
        plain = "log" if logs.all() else "fraction"
        remedy = f"give {remedies.units} {plain}, with headings that do not say percent"
        warning = divided_again("{names}", remedy)
        panel.warnings.append(naming(warning.kind, warning, doubtful))
    growth = values / np.where(in_percent, 100, 1)
    with np.errstate(over="ignore"):
        growth[:, logs] = np.exp(growth[:, logs])
    growth += ~logs & (units != "gross")
    has_later = np.cumsum(~np.isnan(values[::-1]), axis=0)[::-1] > 1
    impossible = (growth < 0) | ((growth == 0) & has_later)
    if impossible.any():
        place, value = panel.first(impossible)
        raise DataError(
            f"{place}: a return of {value:g} loses everything or more. If the units are wrong, "
            f"give {remedies.ask}. If it marks a missing value, empty the cell."
        )
    ruined = (growth == 0).any(axis=0)
    if ruined.any():
        template = (
            "The total loss of {names} is booked as leaving {remnant} of the value, since a price "
            "cannot be zero."
        )
        assets = panel.values.columns[ruined]
        panel.warnings.append(naming(Trouble.ADJUSTMENT, template, assets, remnant=f"{REMNANT:g}"))
    return np.where(growth == 0, REMNANT, growth)


def _units(panel: Panel, stated: Units | None, bar: Bar, remedies: Remedies) -> list[Units]:
    """The units of each asset. Whether they are logarithms is apart from their scale."""
    names = list(panel.values.columns)
    logs = {name for name in names if stated in _LOGS or panel.units.get(name) in _LOGS}
    scales = {name: _SCALE[units] for name, units in panel.units.items() if units != "log"}
    scale = None if stated is None else _SCALE[stated]
    if stated == "log" and all(scales.get(name) == "percent" for name in names):
        scale = "percent"
    found = dict(zip(names, _scales(panel, scales, scale, bar, remedies), strict=True))
    if any(found[name] == "gross" for name in logs):
        raise DataError(
            f"{panel.source} holds log returns, which are not gross. Give {remedies.ask}."
        )
    if logs:
        which = "All" if len(logs) == len(names) else listing(n for n in names if n in logs)
        reason = "as stated" if stated in _LOGS else "as the header says"
        panel.notes.append(f"{which}: read as log returns, {reason}.")
    elif SAYS_LOG.search(panel.source):
        message = (
            f"{panel.source} is read as simple returns. If it holds log returns, as its name "
            f"suggests, give {remedies.units} log."
        )
        panel.warnings.append(Notice(Trouble.UNITS, message))
    return [
        ("log_percent" if units == "percent" else "log") if name in logs else units
        for name, units in found.items()
    ]


def _scales(
    panel: Panel, scales: dict[str, Units], stated: Units | None, bar: Bar, remedies: Remedies
) -> list[Units]:
    """The scale of each asset: as the input marks it, as stated, or as is evident."""
    names = list(panel.values.columns)
    marked = {name: scales[name] for name in names if name in scales}
    rest = [name for name in names if name not in marked]
    if not rest:
        found = sorted(set(marked.values()))
        if stated and stated not in found:
            raise DataError(
                f"{panel.source} marks its returns as {found[0]}, not {stated}. "
                f"Leave out {remedies.units}."
            )
        panel.notes.append(f"Units: {' and '.join(found)}, as marked in the input.")
        return list(marked.values())

    values = panel.values[rest].to_numpy()
    levels = [name for name in rest if _are_levels(panel.values[name], stated, bar)]
    if len(levels) > len(rest) / 2:
        raise DataError(
            f"{panel.source} looks like prices, not returns: the values of {listing(levels, 3)} "
            f"are all positive and each is close to the one before. {remedies.as_prices}"
        )
    if levels:
        template = (
            "{names} may hold prices or yields, yet is compounded as returns. "
            "If so, leave it out with --assets."
        )
        panel.warnings.append(naming(Trouble.UNITS, template, levels))
    evident = evident_units(values, PER_YEAR[bar])
    units = stated or evident
    if units is None:
        raise DataError(
            f"The units of {panel.source} cannot be told from its values, which run from "
            f"{np.nanmin(values):g} to {np.nanmax(values):g}, and may be returns of several kinds. "
            f"Give {remedies.ask}."
        )
    if evident == "gross" and units == "fraction":
        raise DataError(
            f"{panel.source} scatters around 1, so as fractions every asset would double in each "
            f"bar. Give {remedies.units} gross."
        )
    if evident and evident != units:
        message = f"The returns are read as {units}, but they look like {evident}."
        panel.warnings.append(Notice(Trouble.UNITS, message))
    reason = "as stated" if stated else "the only reading that the magnitudes admit"
    panel.notes.append(f"Units: {units}, {reason}.")
    return [marked.get(name, units) for name in names]


def _are_levels(values: pd.Series, stated: Units | None, bar: Bar) -> bool:
    """Whether a column looks like prices. Interest is positive and slow to change too."""
    column = values.to_numpy()
    if not look_like_prices(column):
        return False
    if stated is None:
        return not look_like_interest(values, PER_YEAR[bar])
    return not could_be_interest(column, PER_YEAR[bar], stated)


def _compounded(panel: Panel, base: pd.Timestamp, remedies: Remedies) -> pd.DataFrame:
    growth = panel.values.to_numpy()
    missing = np.isnan(growth)
    levels = np.full((len(growth) + 1, growth.shape[1]), np.nan)
    with np.errstate(over="ignore"):
        levels[1:] = np.where(missing, np.nan, np.nancumprod(growth, axis=0))
    unbounded = np.isinf(levels[1:]) | (levels[1:] == 0)
    if unbounded.any():
        place, _ = panel.first(unbounded)
        raise DataError(f"{place}: the returns compound beyond any price. Give {remedies.ask}.")
    first = missing.argmin(axis=0)
    last = len(growth) - missing[::-1].argmin(axis=0)
    levels[first, np.arange(len(first))] = 1.0
    broken = panel.values.columns[(~missing).sum(axis=0) < last - first]
    if len(broken):
        template = (
            "Returns are missing between others in {assets}: {names}. Those bars have no price, "
            "and any move during them is unknown."
        )
        panel.warnings.append(naming(Trouble.MISSING, template, broken))
    return pd.DataFrame(levels, panel.values.index.insert(0, base), panel.values.columns)
