"""Walks that are timed, and whose failure ends only their own data set."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field

from backtest.engine.batches import Answers, Batch
from backtest.engine.entrant import Entrant
from backtest.engine.walk import Walk
from backtest.storage.experiments import Timing
from backtest.studies.walk_forward import Backtest
from data_loaders.errors import printable
from strategies.contract.checks import users_error


@dataclass
class Team:
    """The walks of one data set, which stop together.

    Attributes:
        keep: Saves the time that a batch took.
        error: What went wrong outside the walks' batches, if anything did.
    """

    keep: Callable[[Timing], None]
    walks: list[Walk] = field(default_factory=list)
    error: str = ""

    @classmethod
    def of(cls, test: Backtest, keep: Callable[[Timing], None]) -> Team:
        """Return a team whose walks have taken the place of the backtest's own."""
        team = cls(keep)
        team.walks = [TeamWalk(walk.entrant, test, team) for walk in test.walks]
        test.walks = team.walks
        return team

    @property
    def failure(self) -> str:
        """Why the data set failed, or an empty string if it has not."""
        errors = (self.error, *(walk.error for walk in self.walks))
        return printable(next(filter(None, errors), ""))


class TeamWalk(Walk):
    """A walk that reports its times and its faults to its team, and raises none."""

    def __init__(self, entrant: Entrant, test: Backtest, team: Team) -> None:
        super().__init__(entrant, test.plan, test.plan.decisions, test.references.risk_free)
        self._team = team

    def take(self, progress: bool = False) -> Batch | None:
        if not self._unsent or self._team.failure:
            return None
        try:
            batch = super().take(progress)
        except Exception as error:
            self._team.error = users_error(error)
            return None
        return batch and ContainedBatch(batch.strategy, batch.inputs, batch.progress)

    def accept(self, answers: Answers) -> None:
        super().accept(answers)
        if answers.proposals:
            self._team.keep(Timing(self.entrant.label, len(answers.proposals), answers.seconds))


class ContainedBatch(Batch):
    """A batch that answers with any error, even one that is not the user's fault."""

    def __call__(self) -> Answers:
        try:
            return super().__call__()
        except Exception as error:
            message = f"Strategy {self.strategy.label!r}: {users_error(error)}"
            return Answers({}, 0.0, {min(self.inputs): message})
