"""A track's ledger as two Parquet files, since as text it would be far slower to write."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import parquet

from backtest.ledger import Ledger, Positions

ACCOUNT = "account.parquet"
POSITIONS = "positions.parquet"


def write(folder: Path, ledger: Ledger) -> None:
    """Write the ledger into its strategy's folder."""
    positions = ledger.positions
    runs = {
        "asset": pa.array(ledger.assets.tolist(), pa.string()).take(positions.column),
        "date": ledger.account.index[positions.start],
        "shares": positions.shares,
        "prices": pa.LargeListArray.from_arrays(positions.offsets(), ledger.prices),
    }
    _write(folder / POSITIONS, runs, ["asset", "date"])
    _write(folder / ACCOUNT, dict(ledger.account.reset_index()), [])


def read(folder: Path, assets: pd.Index, dates: pd.DatetimeIndex) -> Ledger | None:
    """Return the ledger of a strategy with these assets and returns, or None if it has none."""
    if not any((folder / name).exists() for name in (ACCOUNT, POSITIONS)):
        return None
    unit = {"date": dates.dtype, "bar": dates.dtype}
    account = _read(folder / ACCOUNT).to_pandas().astype(unit).set_index("date")
    runs = _read(folder / POSITIONS)
    prices = runs["prices"].combine_chunks()
    positions = Positions(
        column=assets.get_indexer(runs["asset"].to_pandas()),
        start=account.index.get_indexer(runs["date"].to_pandas()),
        length=np.diff(prices.offsets),
        shares=runs["shares"].to_numpy(),
    )
    ledger = Ledger(assets, positions, prices.flatten().to_numpy(), account)
    if not ledger.bars[1:].equals(dates):
        raise ValueError(f"{ACCOUNT} does not have the dates of returns.csv")
    if (positions.column < 0).any() or (positions.start < 0).any():
        raise ValueError(f"{POSITIONS} has an asset or a date that the run does not")
    return ledger


def _write(path: Path, columns: dict[str, Any], repetitive: list[str]) -> None:
    """Write only the ``repetitive`` columns with a dictionary, which slows down the others."""
    with path.open("wb") as stream:  # Arrow itself opens no path that is not UTF-8
        parquet.write_table(
            pa.table(columns), stream, use_dictionary=repetitive, write_statistics=False
        )


def _read(path: Path) -> pa.Table:
    with path.open("rb") as stream:
        try:
            return parquet.ParquetFile(stream).read(use_threads=False)
        except pa.ArrowException as error:
            raise ValueError(f"{path.name} cannot be read: {error}") from None
