"""The largest input that is read. 5,000 assets over 30 years of days are 38 million prices."""

from data_loaders.errors import DataError

MAX_BYTES = 4 * 2**30  # of one file, unpacked
MAX_CELLS = 500_000_000  # of one file
MAX_PRICES = 250_000_000  # dates times assets


def check_bytes(size: int, source: str) -> None:
    """Refuse a file that is too large."""
    if size > MAX_BYTES:
        raise DataError(
            f"{source} is over the limit of {MAX_BYTES / 2**30:g} GiB for one file, unpacked. "
            "Split it into a folder of smaller files, or save it as Parquet."
        )


def check_cells(cells: int, source: str) -> None:
    """Refuse a file that has too many cells."""
    if cells > MAX_CELLS:
        raise DataError(
            f"{source} has {cells:,} cells, over the limit of {MAX_CELLS:,} for one file. "
            "Remove unused rows and columns, or split it into a folder of smaller files."
        )


def check_prices(dates: int, assets: int, source: str) -> None:
    """Refuse a table of dates by assets that would be too large."""
    if dates * assets > MAX_PRICES:
        raise DataError(
            f"{source} has {dates:,} dates and {assets:,} assets, over the limit of "
            f"{MAX_PRICES:,} prices. Choose assets with --assets, or give a shorter span."
        )
