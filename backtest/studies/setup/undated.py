"""Series and tables that have dates, beside prices that have none."""

from __future__ import annotations

from collections.abc import Iterator

import pandas as pd

from backtest.notices import Kind, Notice
from backtest.options.commands import flag
from backtest.settings import REFERENCES, TABLES, Settings
from data_loaders import DataError, Market
from data_loaders.references.lookup import has_dates

# Synthetic dates begin in 2000, and returns get one more bar, of at most a year, before that.
BEFORE_SYNTHETIC = pd.Timestamp("1999-01-01")


def matched_to_synthetic_dates(settings: Settings, market: Market) -> Iterator[Notice]:
    """Warn of each input that is joined on synthetic dates, since it may have been built on them.

    A table whose history is older than any synthetic date was not, and is refused.
    """
    if market.dated:
        return
    for name in REFERENCES:
        value = getattr(settings, name)
        if value is not None and not isinstance(value, float) and has_dates(value, flag(name)):
            yield _doubt(flag(name), market, ", or make it a column of the assets' table")
    for name, table in settings.tables.items():
        if not table.dated:
            continue
        option = flag(name) if name in TABLES else f"--data {name}"
        dates = table.values.index
        # One early row, or an early spell, may only mean "from the start".
        if not table.lists_changes and (dates < BEFORE_SYNTHETIC).sum() > 1:
            raise DataError(
                f"{market.source} has no dates, so {option}, whose rows begin on "
                f"{dates[0]:%Y-%m-%d}, cannot be matched to it. Add dates to the assets' table."
            )
        yield _doubt(option, market)


def _doubt(option: str, market: Market, other_remedy: str = "") -> Notice:
    return Notice(
        Kind.DOUBTFUL_SETTING,
        f"{market.source} has no dates, so {option} is matched to synthetic ones, which begin in "
        "2000. That is right only if it was built on them. If its dates are real, add dates to "
        f"the assets' table{other_remedy}.",
    )
