"""What a real portfolio holds."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

from backtest.errors import SettingsError


@dataclass(frozen=True, kw_only=True)
class Holdings:
    """Long positions, each in ``shares`` or as a market value in ``values``, and ``cash``."""

    shares: Mapping[str, float] = field(default_factory=dict)
    values: Mapping[str, float] = field(default_factory=dict)
    cash: float = 0.0

    def __post_init__(self) -> None:
        amounts = [*self.shares.items(), *self.values.items(), ("cash", self.cash)]
        for asset, amount in amounts:
            if not 0 <= amount < math.inf:
                raise SettingsError(
                    f"The holding of {asset} is {amount:g}. Portfolios are long-only and do not "
                    "borrow: give 0 or more."
                )
        for asset in set(self.shares.keys()) & set(self.values.keys()):
            raise SettingsError(f"{asset} is held both in shares and as a value. Give one of them.")
        if not any(amount for _, amount in amounts):
            raise SettingsError("The holdings are empty. Give some positions, or some cash.")
