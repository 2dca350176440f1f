"""What a column of numbers is, judged by its magnitudes: prices, or returns in which units."""

import numpy as np

from data_loaders.options import Units

# Currencies that are quoted in a small unit, their main units, and how many make one.
MAIN_UNITS = {"GBp": "GBP", "GBX": "GBP", "ZAc": "ZAR", "ILA": "ILS", "KWF": "KWD"}
PER_MAIN_UNIT = dict.fromkeys(MAIN_UNITS, 100) | {"KWF": 1000}


def look_like_prices(column: np.ndarray) -> bool:
    """Whether values are positive and each stays near the one before, as no risky return does."""
    column = column[~np.isnan(column)]
    if len(column) < 2 or column.min() <= 0:
        return False
    level = np.median(column)
    if level > 2:
        return bool(np.median(np.abs(np.diff(np.log(column)))) < 0.2)
    return bool(level > 0.05 and len(column) >= 20 and memory(column) > 0.8)


def look_like_gross_returns(values: np.ndarray) -> bool:
    """Whether every column scatters around 1 with no memory, and more than a pegged price does."""
    columns = (column[~np.isnan(column)] for column in values.T)
    return all(
        len(column) >= 30
        and abs(np.median(column) - 1) < 0.05
        and column.std() > 0.003
        and memory(column) < 0.35
        for column in columns
    )


def evident_units(values: np.ndarray, per_year: int) -> Units | None:
    """The units of returns, if the magnitudes admit only one reading."""
    columns = [column[~np.isnan(column)] for column in values.T]
    if all(column.min() >= 0 and abs(np.median(column) - 1) < 0.25 for column in columns):
        return "gross" if any(column.min() < 1 < column.max() for column in columns) else None
    sizes = np.array([np.sqrt(per_year * np.mean(column**2)) for column in columns])
    typical = np.array([np.sqrt(per_year) * np.median(np.abs(column)) for column in columns])
    losing = np.array([column.min() < 0 for column in columns])
    if not losing.any():  # a rate of interest is plausible in either unit
        return None
    if any(abs(np.median(column) - 1) < 0.25 and column.min() > 0.3 for column in columns):
        return None  # gross returns among net ones
    impossible = np.array([column.min() < -1 for column in columns])
    if impossible.any():
        # No fraction is below -1. Ordinary moves must be large too, or one typo would decide.
        alike = (sizes[losing] > 0.8).all()
        return "percent" if alike and np.median(typical[impossible]) > 1 else None
    # As percent, the typical risky asset would move by less than 1% a year.
    return "fraction" if np.median(sizes[losing]) < 1 and typical.max() < 1.5 else None


def memory(column: np.ndarray) -> float:
    """The autocorrelation at lag one."""
    centred = column - column.mean()
    spread = centred @ centred
    return float(centred[1:] @ centred[:-1] / spread) if spread > 1e-20 else 0.0
