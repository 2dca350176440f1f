"""Numbers that a workbook shows as percentages, and so stores as fractions."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from data_loaders.notices import Notice, Trouble


@dataclass(frozen=True)
class Percentages:
    """The numbers in a workbook's cells that have a percent format.

    They are known by value and not by place, so they justify a warning and never a rescaling.

    Attributes:
        stored: The numbers as they are stored, such as 0.05 for a cell that shows 5%.
        are_hidden: Whether the formats could not be read, so that any cell may have one.
    """

    stored: frozenset[float] = frozenset()
    are_hidden: bool = False

    def may_include(self, numbers: ArrayLike) -> bool:
        """Return whether any of these numbers, other than zero, may have a percent format."""
        if not (self.stored or self.are_hidden):
            return False
        values = np.asarray(numbers, dtype=float)
        values = values[np.abs(values) > 0]
        return bool(values.size) if self.are_hidden else not self.stored.isdisjoint(values.tolist())


NO_PERCENTAGES = Percentages()


def divided_again(what: str, remedy: str, scale: int = 100) -> Notice:
    """Warn that numbers are divided by a unit, though the workbook may hold them as fractions."""
    message = (
        f"The numbers of {what} are divided by {scale:,}, but a workbook stores a cell that shows "
        f"5% as 0.05. If the cells are formatted as percentages, {remedy}."
    )
    return Notice(Trouble.UNITS, message)
