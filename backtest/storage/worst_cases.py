"""The folder that shows a worst case. docs/reference/output-files.md describes the format."""

from __future__ import annotations

import datetime
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from backtest.storage import folders
from backtest.storage.tables import read_plain, write_csv
from strategies import WorstCase

KIND = "worst case"
_ESSENTIAL = ("strategy", "certificate", "value", "distance", "attained")
_OPTIONAL = ("radius", "support_binds", "interest", "warnings")


@dataclass(frozen=True, eq=False, kw_only=True)
class WorstCaseRecord(WorstCase):
    """A worst case, with what its folder says of the decision that it belongs to.

    Attributes:
        strategy: The strategy's label and parameters, as JSON values.
        date: The date of the decision.
        radius: The radius of the ambiguity set. None if it has none, or the folder lacks it.
        support_binds: Whether the support bound. None if there is none, or the folder lacks it.
        sample_losses: The portfolio's loss in each scenario that the strategy was fitted to. None
            if the folder lacks them.
    """

    strategy: dict[str, Any]
    date: datetime.date
    warnings: tuple[str, ...]
    radius: float | None
    support_binds: bool | None
    sample_losses: np.ndarray | None


def write(stage: Path, worst: WorstCaseRecord) -> None:
    """Write the scenarios and the manifest into a staged folder."""
    table = worst.scenarios.copy()
    table.insert(0, "loss", worst.losses, allow_duplicates=True)
    table.insert(0, "probability", worst.probabilities, allow_duplicates=True)
    write_csv(table, stage / "worst_case.csv", "date")
    if worst.sample_losses is not None:
        write_csv(pd.DataFrame({"loss": worst.sample_losses}), stage / "sample.csv")
    content = {"date": str(worst.date), "weights": worst.weights.to_dict()}
    names = (*_ESSENTIAL, *_OPTIONAL)
    folders.write_manifest(stage, KIND, content | {name: getattr(worst, name) for name in names})


def read(folder: Path) -> WorstCaseRecord:
    manifest = folders.read_manifest(folder, KIND)
    with folders.undamaged(folder):
        table = read_plain(folder / "worst_case.csv", ())
        # By position, since an asset may be named as any of the first three columns is.
        origins, probabilities, losses = (table.iloc[:, place] for place in range(3))
        if not np.isclose(probabilities.sum(), 1, atol=1e-4):
            raise ValueError("worst_case.csv is incomplete")
        scenarios = table.iloc[:, 3:].astype(float).set_axis(_index(origins))
        weights = pd.Series(list(manifest["weights"].values()), scenarios.columns, dtype=float)
        implied_interest = -scenarios.iloc[0].to_numpy() @ weights.to_numpy() - losses.iloc[0]
        return WorstCaseRecord(
            scenarios=scenarios,
            probabilities=probabilities.to_numpy(float),
            weights=weights,
            interest=manifest.get("interest", round(float(implied_interest), 15) + 0.0),
            date=datetime.date.fromisoformat(manifest["date"]),
            warnings=tuple(manifest.get("warnings", ())),
            radius=manifest.get("radius"),
            support_binds=manifest.get("support_binds"),
            sample_losses=_sample_losses(folder / "sample.csv"),
            **{name: manifest[name] for name in _ESSENTIAL},
        )


def _index(origins: pd.Series) -> pd.Index:
    """Return the scenarios' labels. They are dates, unless a plug-in made its own."""
    dates = pd.to_datetime(origins.astype("str"), format="%Y-%m-%d", errors="coerce")
    if dates.isna().equals(origins.isna()):
        return pd.DatetimeIndex(dates)
    return pd.Index(origins).rename(None)


def _sample_losses(file: Path) -> np.ndarray | None:
    return read_plain(file, ())["loss"].to_numpy(float) if file.exists() else None
