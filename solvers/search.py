"""The record of a minimisation: the best solution so far and the bound under it."""

from dataclasses import dataclass
from typing import NamedTuple

from ..models.auction import Allocation
from ..models.errors import SolverError
from ..models.problem import Choice, Problem, fill
from ..models.quantities import Cost
from ..models.stage import Goal
from .clock import Clock, Progress
from .tasks import Basis


@dataclass(frozen=True)
class Optimum:
    """The best allocation that was found for an auction, and how much is proved of it."""

    allocation: Allocation
    shortfall_proved: bool
    bound: Cost
    """No allocation with as little shortfall costs less."""
    basis: Basis
    """What the bounds on the shortfall and on the cost rest on."""
    tie_broken: bool = True


class Answer(NamedTuple):
    """What the tables or a solver found for a reduced problem."""

    choice: Choice | None
    bound: int
    """No solution costs less."""
    limit_reached: bool = False
    """Whether the work stopped at the limit that it was given, before it had a proof."""


class Search:
    """The incumbent and the bound of one goal of a problem.

    Whatever is offered to it is valued again here, in integers and on the problem as it was posed.
    """

    def __init__(self, problem: Problem, goal: Goal, start: Choice, clock: Clock) -> None:
        best = fill(problem, start)
        if best is None:
            raise SolverError("the warm start is not a valid allocation")
        self.problem, self.goal, self.clock = problem, goal, clock
        self.best = best
        self.bound = 0

    @property
    def cost(self) -> int:
        """The incumbent's exact cost."""
        return self.best.cost(self.goal)

    @property
    def proved(self) -> bool:
        """Whether the incumbent is optimal."""
        return self.bound == self.cost

    def learn(self, choice: Choice | None = None, bound: int = 0) -> None:
        """Keep a choice of bundles if it is valid and cheaper, and a bound if it is higher."""
        found = None if choice is None else fill(self.problem, choice)
        if found and found.cost(self.goal) < self.cost:
            self.best = found
        self.bound = max(self.bound, bound)
        if self.bound > self.cost:
            raise SolverError(f"a bound on the {self.goal} is refuted by a valid allocation, so nothing is proved")
        self.clock.report(Progress(self.goal, self.cost, self.bound))
