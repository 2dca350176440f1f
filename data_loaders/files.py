"""Files and folders as markets."""

from collections.abc import Sequence

from data_loaders.errors import DataError, listing, printable
from data_loaders.markets.market import Market
from data_loaders.markets.prices import price_market
from data_loaders.markets.returns import return_market
from data_loaders.notices import Notice
from data_loaders.options import DEFAULTS, ReadOptions, VolumeUnits
from data_loaders.parsing.opening import open_table
from data_loaders.parsing.sources import Paths, as_paths, sources
from data_loaders.tables.fields import Content
from data_loaders.tables.joining import assemble
from data_loaders.tables.panel import Panel


def read_prices(
    paths: Paths,
    options: ReadOptions = DEFAULTS,
    assets: Sequence[str | int] | None = None,
    *,
    exclude: Sequence[str] = (),
    volume_units: VolumeUnits | None = None,
) -> Market:
    """Read prices from text, workbooks or Parquet, in a wide or a long layout.

    Args:
        paths: One path or several, each a file or a folder. They are joined by date.
        options: What settles anything that the files leave open.
        assets: The assets to keep, in this order. The others are not checked.
        exclude: Columns that are not prices, such as a yield, if the files have them.
        volume_units: Whether the volumes beside the prices count ``shares`` or ``money``. They are
            read only if this is given.

    Returns:
        The checked prices, with their calendar and any warnings.

    Raises:
        DataError: If the input is faulty or can be read in two ways.

    >>> from pathlib import Path
    >>> _ = Path("KO.csv").write_text("Date;Close\\n27.02.2024;60,34\\n28.02.2024;60,40\\n")
    >>> read_prices("KO.csv").prices["KO"].tolist()
    [60.34, 60.4]
    """
    panel = read_panel(paths, options, "prices", assets, volume_units)
    panel.exclude(exclude, "prices")
    return price_market(panel, options.bar, stated=options.units == "price")


def read_returns(
    paths: Paths,
    options: ReadOptions = DEFAULTS,
    assets: Sequence[str | int] | None = None,
    *,
    exclude: Sequence[str] = (),
) -> Market:
    """Read simple or log returns from text, workbooks or Parquet, and compound them into prices.

    n rows of returns give n + 1 rows of prices: each asset is 1 on the row before its first
    return, and has no price where its return is missing.

    Args:
        paths: One path or several, each a file or a folder. They are joined by date.
        options: What settles anything that the files leave open, such as the ``units``.
        assets: The assets to keep, in this order. The others are not checked.
        exclude: Columns that are not an asset's returns, if the files have them.

    Returns:
        A market of the compounded prices, with their calendar and any warnings.

    >>> from pathlib import Path
    >>> _ = Path("returns.csv").write_text("month,A\\n2024-01,50%\\n2024-02,-50%\\n")
    >>> read_returns("returns.csv").prices["A"].tolist()
    [1.0, 1.5, 0.75]
    """
    panel = read_panel(paths, options, "returns", assets)
    panel.exclude(exclude, "the returns of an asset")
    return return_market(panel, options.units, options.bar)


def read_panel(
    paths: Paths,
    options: ReadOptions,
    content: Content,
    assets: Sequence[str | int] | None,
    volume_units: VolumeUnits | None = None,
) -> Panel:
    """The numbers in the files, by date and asset, not yet checked as prices or returns."""
    if not isinstance(options, ReadOptions):
        raise DataError(f"options is a ReadOptions, not {type(options).__name__}.")
    found = as_paths(paths)
    warnings: list[Notice] = []
    tables = (open_table(source, options) for source in sources(found, warnings))
    panel = assemble(tables, printable(listing(found, 3)), options, content, assets, volume_units)
    panel.warnings += warnings
    return panel
