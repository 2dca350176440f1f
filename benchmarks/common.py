"""What the scripts share."""

from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

import data_loaders

ROOT = Path(__file__).parents[1]


def window(bars: int, assets: int) -> pd.DataFrame:
    """The last returns of the bundled stocks; for other sizes, a seeded fat-tailed factor model."""
    if assets == 20:
        return data_loaders.example().prices.pct_change().tail(bars)
    return simulated(bars, assets)


def simulated(bars: int, assets: int) -> pd.DataFrame:
    random = np.random.default_rng(0)
    common = random.standard_t(5, (bars, 3)) @ random.uniform(0, 0.6, (3, assets))
    own = random.standard_t(5, (bars, assets)) * random.uniform(0.5, 1.5, assets)
    dates = pd.bdate_range("1900-01-01", periods=bars)
    return pd.DataFrame(0.01 * (common + own) + 3e-4, dates, [f"S{j}" for j in range(assets)])


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """A Markdown table, a row at a time as the rows are measured."""
    print(f"\n| {' | '.join(header)} |\n{'|---' * len(header)}|", flush=True)
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)
