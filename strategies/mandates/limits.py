"""A mandate's limits on an account's weights. The optimiser and the backtest's check share them."""

from __future__ import annotations

import numpy as np
import pandas as pd
from scipy import sparse

from strategies.mandates.mandate import Limit
from strategies.options import MandateOptions
from strategies.parameters import Unset


def weight_limits(options: MandateOptions, assets: pd.Index, offered: np.ndarray) -> list[Limit]:
    """The bounds on each offered asset and on each group, as rows over all these assets."""
    signed, limits = options.min_weight < 0, []

    def between(rows: sparse.csr_array, low: float, high: float, names: tuple[str, str]) -> None:
        ones = np.ones(rows.shape[0])
        if not isinstance(low, Unset) and (signed or low > 0):
            limits.append(Limit(names[0], -rows, -low * ones))
        if not isinstance(high, Unset) and (signed or high < 1):
            limits.append(Limit(names[1], rows, high * ones))

    low, high = options.min_weight, options.max_weight
    if low != 0 or high < 1:
        count = int(offered.sum())
        parts = np.ones(count), np.flatnonzero(offered), np.arange(count + 1)
        each = sparse.csr_array(parts, shape=(count, len(assets)))
        between(each, low, high, (f"min_weight {low:g}", f"max_weight {high:g}"))
    for group in options.groups:
        members = sparse.csr_array([assets.astype(str).isin(group.assets).astype(float)])
        whose = f"of group {group.label!r}"
        names = f"the min {group.min:g} {whose}", f"the max {group.max:g} {whose}"
        between(members, group.min, group.max, names)
    return limits
