"""The colours of series and of heat maps."""

from __future__ import annotations

import itertools
from collections.abc import Iterable

import numpy as np

PALETTE = (
    *("#1d6fc0", "#e07b1a", "#2a9d6f", "#c8385a", "#7b52b8", "#12a5bd"),
    *("#b9a200", "#e277bd", "#8a5a3c", "#7fb03a", "#17407a", "#f2a58a"),
)
DARK, MIDDLE, LIGHT = "#2b323c", "#9aa3af", "#d5dae0"


def colours(names: Iterable[str]) -> dict[str, str]:
    return dict(zip(names, itertools.cycle(PALETTE)))


def shades(values: np.ndarray) -> np.ndarray:
    """A colour per value, from white at the least to blue at the greatest. None where it is NaN."""
    known = values[np.isfinite(values)]
    low, spread = (known.min(), np.ptp(known)) if len(known) else (0, 0)
    levels = (values - low) / (spread if spread > 1e-9 else 1)
    shade = np.vectorize(
        lambda x: f"rgb(29 111 192 / {0.6 * x:.2f})" if np.isfinite(x) else "", [object]
    )
    return shade(levels)
