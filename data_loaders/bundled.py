"""The example data that ships with the package. Its terms are in data/NOTICE."""

import gzip
import io
from collections.abc import Sequence
from importlib import resources

import pandas as pd
from pyarrow import csv

from data_loaders.calendars import bars_per_year
from data_loaders.markets.anomalies import ALL_BUT_SPLITS, screen
from data_loaders.markets.market import Market
from data_loaders.notices import Notice, Trouble
from data_loaders.tables.panel import chosen_assets

SOURCE = "example data that holds only survivors (20 US stocks, from skfolio)"
_CREDIT = "Adjusted closes from skfolio 1.12.2, under its BSD 3-Clause licence."
_WARNING = (
    "This is example data, and it holds only survivors: 20 stocks that are known to have lasted "
    "from 1990 to 2022, which flatters every strategy. It is not for investment or commercial use."
)


def example(assets: Sequence[str] | None = None) -> Market:
    """Return the daily adjusted closes of 20 US stocks from 1990 to 2022, for examples and tests.

    Args:
        assets: The tickers to keep, in this order. The default is all of them.

    >>> example(["KO", "PEP"]).prices.shape
    (8313, 2)
    """
    packed = (resources.files("data_loaders") / "data" / "sp500_dataset.csv.gz").read_bytes()
    prices = csv.read_csv(io.BytesIO(gzip.decompress(packed))).to_pandas(date_as_object=False)
    prices.index = pd.DatetimeIndex(prices.pop("Date"), name="date").as_unit("us")
    if assets is not None:
        prices = prices[chosen_assets(assets, prices.columns, "The example data")]
    return Market(
        prices=prices,
        bar="daily",
        periods_per_year=bars_per_year(prices.index, "daily"),
        source=SOURCE,
        notes=(_CREDIT, *screen(prices, "daily", ALL_BUT_SPLITS)),
        warnings=(Notice(Trouble.EXAMPLE, _WARNING),),
    )
