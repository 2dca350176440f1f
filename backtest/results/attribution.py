"""Each asset's part of a run's total returns, and of each lead over a twin."""

from __future__ import annotations

from collections.abc import Collection, Mapping

import numpy as np
import pandas as pd

from backtest.ledger import CASH, COSTS, Ledger
from backtest.records import RunRecord, Track
from backtest.results.judge import baselines_of, ruined_on
from backtest.statistics import linking
from backtest.statistics.metrics import by_group
from reports.tables import Breakdown

ASSET = "asset"
COLUMNS = ["strategy", "kind", "name", "total_return", "lead"]


def by_asset_table(run: RunRecord) -> pd.DataFrame:
    """Return the linked parts of every strategy that has a ledger, as `Result.by_asset` does."""
    tables = []
    for label, track in run.tracks.items():
        if track.ledger is None:
            continue
        total = _linked(track.ledger, linking.growth_factors(track.returns.to_numpy()))
        lead = _lead(track, baselines_of(track, run).get("twin"))
        if lead is not None:  # it also has the assets that only the twin held
            total = total.reindex(lead.index, fill_value=0.0)
        table = pd.DataFrame({"strategy": label, "total_return": total, "lead": lead})
        tables.append(table.astype({"lead": float}).reset_index()[COLUMNS])
    return pd.concat(tables, ignore_index=True) if tables else pd.DataFrame(columns=COLUMNS)


def breakdown(
    by_asset: pd.DataFrame, measure: str, groups: Mapping[str, Collection[str]]
) -> Breakdown | None:
    """Return one measure of that table with a column per strategy, or None if none has it."""
    known = by_asset.dropna(subset=measure)
    if known.empty:
        return None
    table = known.pivot(index=["kind", "name"], columns="strategy", values=measure)
    table = table[known["strategy"].unique()].fillna(0.0)
    assets = table[table.index.get_level_values("kind") == ASSET].droplevel("kind")
    return Breakdown(
        assets=assets,
        groups=by_group(assets, groups),
        cash=table.loc[CASH, CASH],
        costs=table.loc[COSTS, COSTS],
    )


def _lead(track: Track, twin: Track | None) -> pd.Series | None:
    """Return the parts of the lead in value. There is no lead over a twin that is worth nothing."""
    if twin is None or track.ledger is None or twin.ledger is None or ruined_on(twin) is not None:
        return None
    factors = linking.lead_factors(track.returns.to_numpy(), twin.returns.to_numpy())
    return _linked(track.ledger, factors).sub(_linked(twin.ledger, factors), fill_value=0.0)


def _linked(ledger: Ledger, factors: np.ndarray) -> pd.Series:
    """Return the parts by kind and name, so that no asset's name can be taken for cash or costs."""
    kinds = [ASSET] * len(ledger.held) + [CASH, COSTS]
    names = [*ledger.held, CASH, COSTS]
    index = pd.MultiIndex.from_arrays([kinds, names], names=["kind", "name"])
    return pd.Series(ledger.summed(factors), index)
