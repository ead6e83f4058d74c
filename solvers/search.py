"""The records of a minimisation: the incumbent, which is the best solution so far, and the lower bound under it."""

from dataclasses import dataclass
from typing import NamedTuple

from ..models.auction import Allocation
from ..models.errors import SolverError
from ..models.messages import Message, say, say_in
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
    """Whether it is proved that no allocation has less shortfall."""
    bound: Cost
    """No allocation with as little shortfall costs less."""
    basis: Basis
    """What the bounds on the shortfall and on the cost rest on."""
    tie_broken: bool = True
    """False if the search for the least bid cost at the payment's prices stopped before it had a proof."""


class CoreAnswer(NamedTuple):
    """What the tables or a solver found for a core, which is the problem that the reductions leave."""

    choice: Choice | None
    """The best choice of bundles that was found, if any was."""
    bound: int
    """No solution of the core costs less."""
    limit_reached: bool = False
    """Whether the work stopped at the limit that it was given, before it had a proof."""


class Search:
    """The incumbent and the lower bound for one goal of one problem, starting from a valid choice of bundles.

    Every choice that is offered to it is valued again here, in integers and on this problem, not on a reduced one.
    """

    def __init__(self, problem: Problem, goal: Goal, start: Choice, clock: Clock) -> None:
        incumbent = fill(problem, start)
        if incumbent is None:
            raise SolverError(say("the warm start is not a valid allocation"))
        self.problem = problem
        self.goal = goal
        self.clock = clock
        self.incumbent = incumbent
        self.bound = 0

    @property
    def cost(self) -> int:
        """The incumbent's exact cost."""
        return self.incumbent.cost(self.goal)

    @property
    def proved(self) -> bool:
        """Whether the bound has reached the incumbent's cost, so that the incumbent is optimal."""
        return self.bound == self.cost

    def update(self, choice: Choice | None = None, bound: int = 0) -> None:
        """Keep a choice of bundles if it is valid and cheaper, keep a bound if it is higher, and report progress.

        A bound above the incumbent's cost must be false, so it raises `SolverError`.
        """
        candidate = None if choice is None else fill(self.problem, choice)
        if candidate and candidate.cost(self.goal) < self.cost:
            self.incumbent = candidate
        self.bound = max(self.bound, bound)
        if self.bound > self.cost:
            raise SolverError(
                say(
                    "a bound on the {goal} is refuted by a valid allocation, so nothing is proved",
                    goal=_name_of(self.goal),
                )
            )
        self.clock.report(Progress(self.goal, self.cost, self.bound))


def _name_of(goal: Goal) -> Message:
    """The goal as a word in a sentence."""
    names = {
        "shortfall": say_in("minimised", "shortfall"),
        "bid": say_in("minimised", "bid"),
        "payment": say_in("minimised", "payment"),
    }
    return names[goal]
