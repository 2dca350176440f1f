"""Ways to cut a sweep's grid for drawing."""

from __future__ import annotations

import pandas as pd

from reports import formats


class Grid:
    """A sweep's table, with its axes' values as ``labels``: empty where an axis does not apply."""

    def __init__(self, table: pd.DataFrame, axes: list[str]) -> None:
        self.table, self.axes = table, axes
        applies = table[axes].notna().groupby(table["strategy"]).transform("any")
        self.labels = table[axes].map(formats.setting).astype(str).where(applies, "")

    def name(self, row: int, axes: list[str] | None = None) -> str:
        """A point's strategy, and where it lies on these axes."""
        values = self.labels.loc[row, self.axes if axes is None else axes]
        return f"{self.table.loc[row, 'strategy']} {formats.settings(values[values != ''])}".strip()

    def values(self, axis: str, rows: pd.Index | None = None) -> list[str]:
        """The labels along an axis: numbers in order, then words as they were given."""
        labels = self.labels[axis] if rows is None else self.labels.loc[rows, axis]
        labels = labels[labels != ""].drop_duplicates()
        order = pd.to_numeric(labels, errors="coerce").sort_values(kind="stable").index
        return labels[order].tolist()

    def slices(self, axis: str) -> dict[str, pd.Series]:
        """Each line of points along an axis, as row numbers by the axis' label.

        A strategy with one point, which no axis applies to, is repeated as a level to compare with.
        """
        others = [name for name in self.axes if name != axis]
        keys = [self.table["strategy"], *(self.labels[name] for name in others)]
        lines = [group.index for _, group in self.table.groupby(keys, sort=False) if len(group) > 1]
        telling = [name for name in others if self._varies(name, lines)]
        found = {}
        for rows in lines:
            by_label = pd.Series(rows, self.labels.loc[rows, axis]).groupby(level=0).first()
            found[self.name(rows[0], telling)] = by_label[self.values(axis, rows)]
        levels = self.table.index[(self.labels == "").all(axis="columns")] if found else []
        return found | {self.name(row): pd.Series(row, self.values(axis)) for row in levels}

    def crossed(self, one: str, other: str) -> dict[str, pd.Index]:
        """The rows of each strategy that was run at every pair of values of two axes."""
        found = {}
        for label, labels in self.labels[[one, other]].groupby(self.table["strategy"], sort=False):
            sizes = labels.nunique()
            if sizes.min() > 1 and len(labels.drop_duplicates()) == sizes.prod():
                found[str(label)] = labels.index
        return found

    def _varies(self, axis: str, lines: list[pd.Index]) -> bool:
        firsts = [rows[0] for rows in lines]
        by_strategy = self.labels.loc[firsts, axis].groupby(self.table.loc[firsts, "strategy"])
        return bool((by_strategy.nunique() > 1).any())
