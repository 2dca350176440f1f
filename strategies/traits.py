"""What a built-in option declares about itself, besides its type, default, help and range.

No list of options is kept by hand: each is derived from these traits. Their defaults are the
careful ones, so a trait that is forgotten costs time or gives a warning, and never a wrong result.
"""

from dataclasses import dataclass
from enum import Enum, Flag, auto
from typing import Literal

ANY_TEXT = ".*"


class Holds(Enum):
    """What an option's value stands for."""

    VALUE = auto()
    NAMES = auto()  # of assets or tickers, with commas between them
    PATH = auto()  # of something that is no table, such as a plug-in or an output folder
    MARKET = auto()  # the assets' prices or returns
    SERIES = auto()  # a column, a file or a ticker, which is put on the market's dates
    TABLE = auto()
    LIMITS = auto()  # a table that becomes a strategy's parameter
    DATED_TABLE = auto()  # a table of which each decision sees the rows up to its date
    NAMED_TABLES = auto()  # dated tables under names of the user's own


class Shapes(Flag):
    """The ways in which an option can reach what a strategy proposes."""

    DECISIONS = auto()  # directly, whatever the strategy
    SCORES = auto()  # through the forecasts that are made from a signal
    CONTEXT = auto()  # through the context, which a plug-in may read
    SHORTS = auto()  # through the cost of shorts in an objective
    TRADES = auto()  # through the account


@dataclass(frozen=True, kw_only=True)
class Traits:
    """How the commands treat an option.

    Attributes:
        holds: What its value stands for. A path in a config file starts from that file's folder.
        inline: A pattern for text that is the value itself, unless a file has that name.
        accepts: The annotation of its keyword argument, if that takes more than the flag does.
        repeatable: Whether its flag may be given several times.
        own_reader: Whether its value is passed on unchecked, to code that checks it.
        source: Whether it says where the prices come from. Any source replaces any other.
        any_file: Whether it applies to the reading of every file, and not only of the prices.
        forecasts: Whether its table gives forecasts, which some strategies are not shown.
        blank_is_zero: Whether an empty cell of its dated table means 0, and not unknown.
        needs: The options, by name or by what they hold, without any of which it has no effect.
        share_of: What it is a share of. A value over its limit is then likely a percentage, so
            the settings refuse it themselves, with the share to write.
        tuning: Whether it tunes one family of models, so that others may lack it without a warning.
        shapes: How it can reach a proposal. The points of a sweep share their proposals if they
            differ only in options that cannot reach them.
        axis: Whether a sweep may vary this setting. The data is read once for all the points, so
            it must change neither the dates nor the assets.
        demands: What must be read for it, at each of the values in a sweep.
        shared: Whether compared runs must agree on this setting, or be warned about.
        noun: What that warning calls it, if not by its name.
        only_with: What a run must have for this setting to be recorded.
        per_dataset: Whether each data set of an experiment may have its own value.
    """

    holds: Holds = Holds.VALUE
    inline: str | None = None
    accepts: str = ""
    repeatable: bool = False
    own_reader: bool = False
    source: bool = False
    any_file: bool = False
    forecasts: bool = False
    blank_is_zero: bool = False
    needs: tuple[str | Holds, ...] = ()
    share_of: str = ""
    tuning: bool = False
    shapes: Shapes = Shapes.DECISIONS
    axis: bool = False
    demands: Literal["history", "volumes"] | None = None
    shared: bool | Literal["with_volumes"] = True
    noun: str = ""
    only_with: Literal["tables", "volumes"] | None = None
    per_dataset: bool = True

    @property
    def is_path(self) -> bool:
        """Whether the option's text is the path of a file or a folder, as a rule."""
        return self.holds not in (Holds.VALUE, Holds.NAMES, Holds.SERIES, Holds.NAMED_TABLES)

    @property
    def is_table(self) -> bool:
        """Whether the option gives one or more tables besides the prices."""
        return self.holds in (Holds.TABLE, Holds.LIMITS, Holds.DATED_TABLE, Holds.NAMED_TABLES)
