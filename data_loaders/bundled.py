"""The example data that ships with the package. Its terms are in data/NOTICE."""

from collections.abc import Sequence
from importlib import resources

import pandas as pd

from data_loaders.bars import bars_per_year
from data_loaders.market import Market
from data_loaders.panel import chosen_assets
from data_loaders.screening import screen

SOURCE = "example data that holds only survivors (20 US stocks, from skfolio)"
_CREDIT = "Adjusted closes from skfolio 1.12.2, under its BSD 3-Clause licence."
_WARNING = (
    "This is example data, and it holds only survivors: 20 stocks that are known to have lasted "
    "from 1990 to 2022, which flatters every strategy. It is not for investment or commercial use."
)


def example(assets: Sequence[str] | None = None) -> Market:
    """Daily adjusted closes of 20 US stocks from 1990 to 2022, for examples and tests only."""
    with (resources.files("data_loaders") / "data" / "sp500_dataset.csv.gz").open("rb") as file:
        prices = pd.read_csv(
            file, compression="gzip", index_col=0, parse_dates=True, float_precision="round_trip"
        )
    prices.index = prices.index.as_unit("us").rename("date")
    if assets is not None:
        prices = prices[chosen_assets(assets, prices.columns, "The example data")]
    return Market(
        prices=prices,
        bar="daily",
        periods_per_year=bars_per_year(prices.index, "daily"),
        source=SOURCE,
        notes=(_CREDIT, *screen(prices, "daily", splits=False)),
        warnings=(_WARNING,),
    )
