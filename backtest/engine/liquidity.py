"""Each asset's recent volume and volatility. Row t of a table here depends only on rows up to t."""

from __future__ import annotations

from functools import cached_property

import numpy as np
import pandas as pd

from backtest.engine.universe import Universe
from backtest.provenance import digest
from data_loaders import Market

RECENT = {"daily": 63, "weekly": 26, "monthly": 12, "quarterly": 8, "yearly": 5}  # bars
LEAST_RETURNS = 2  # for a volatility
FLAT = 1e-12  # a volatility below this is rounding


class Liquidity:
    """Each asset's volume and volatility, over the recent bars on which it had a price.

    A bar whose volume covers only some of its days counts as that share of a bar.

    Args:
        lengths: Each bar's length in whole bars. An unfinished one has had less time to trade.

    Attributes:
        volume: The mean money traded per whole bar. Zero if no recent bar has a volume.
    """

    def __init__(self, universe: Universe, market: Market, lengths: np.ndarray) -> None:
        assert market.volumes is not None, "only a market with volumes has a liquidity"
        bars = len(universe.dates)
        self.universe = universe
        self._recent = RECENT[market.bar]
        self._volumes = market.volumes.iloc[:bars]
        means = self._volumes.rolling(self._recent, min_periods=1).mean()
        elapsed = market._volume_shares().iloc[:bars].mul(lengths.clip(max=1), axis="index")
        means /= elapsed.where(self._volumes.notna()).rolling(self._recent, min_periods=1).mean()
        # A rolling mean of zeros may keep the rounding of the volumes before them.
        has_volume = (self._volumes > 0).rolling(self._recent, min_periods=1).sum() > 0
        self.volume = means.where(has_volume, 0).to_numpy()

    @cached_property
    def impact(self) -> np.ndarray:
        """Each asset's ``volatility / sqrt(volume)`` by bar. NaN until some asset has had each.

        An asset that lacks a figure gets the worst of its own last one and the other assets'.
        """
        volume = pd.DataFrame(self.volume).where(self.volume > 0)
        volatility = self._volatility()
        lowest = volume.min(axis="columns").ffill().to_numpy()[:, None]
        highest = volatility.max(axis="columns").ffill().to_numpy()[:, None]
        volume = volume.fillna(np.fmin(volume.ffill(), lowest))
        volatility = volatility.fillna(np.fmax(volatility.ffill(), highest))
        return (volatility / np.sqrt(volume)).to_numpy()

    def first_known(self, with_volatility: bool) -> int:
        """The first bar with the figures of any asset, or else the number of bars."""
        known = ~np.isnan(self.impact) if with_volatility else self.volume > 0
        return int(np.append(known.any(axis=1), True).argmax())

    @cached_property
    def fingerprint(self) -> str:
        return digest([np.ascontiguousarray(self._volumes.fillna(-1), dtype="<f8").tobytes()])

    def _volatility(self) -> pd.DataFrame:
        universe = self.universe
        bars = np.arange(1, len(universe.dates))[:, None]
        is_return = (universe.last_quote[1:] == bars) & universe.alive[:-1]
        returns = pd.DataFrame(universe.moves, bars[:, 0]).where(is_return)
        returns = returns.reindex(range(len(universe.dates)))
        volatility = returns.rolling(self._recent, min_periods=LEAST_RETURNS).std()
        has_moved = (returns.abs() > FLAT).rolling(self._recent, min_periods=1).sum() > 0
        return volatility.where(has_moved & (volatility > FLAT))
