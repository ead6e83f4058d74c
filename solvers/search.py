"""What an engine is, and the record of one minimisation: the best solution so far and the bound under it."""

from collections.abc import Callable
from typing import NamedTuple, Protocol, TypeAlias

from ..models.errors import SolverError
from ..models.problem import Choice, Goal, Problem, Solution, fill
from .clock import Clock, Progress

INFEASIBLE = 2**63
"""The bound of a problem with no solution: above every cost."""


class Answer(NamedTuple):
    choice: Choice | None
    bound: int
    """No solution costs less."""


class Built(NamedTuple):
    """A solver's word that its model is ready."""

    columns: int


Report: TypeAlias = Callable[[Answer | Built], None]
"""Takes a solver's answers as they improve, so that a solver that is cut short loses nothing."""


class Engine(Protocol):
    def solve(self, problem: Problem, goal: Goal, start: Solution | None, clock: Clock) -> Answer:
        """Minimise a goal from a warm start, if there is one."""

    def tables(self, problem: Problem, goal: Goal, start: Solution | None, clock: Clock) -> Answer | None:
        """What tables show, if this engine uses them and the problem is fit for them."""


class Search:
    """Whatever is offered is valued again here, in integers and on the problem as it was posed."""

    def __init__(self, problem: Problem, goal: Goal, start: Choice, clock: Clock) -> None:
        best = fill(problem, start)
        if best is None:
            raise SolverError("the warm start is not a valid allocation")
        self.problem, self.goal, self.clock = problem, goal, clock
        self.best = best
        self.bound = 0

    @property
    def cost(self) -> int:
        return self.best.cost(self.goal)

    @property
    def proved(self) -> bool:
        return self.bound == self.cost

    def learn(self, choice: Choice | None = None, bound: int = 0) -> None:
        found = None if choice is None else fill(self.problem, choice)
        if found and found.cost(self.goal) < self.cost:
            self.best = found
        self.bound = max(self.bound, bound)
        if self.bound > self.cost:
            raise SolverError(f"a bound on the {self.goal} is refuted by a valid allocation, so nothing is proved")
        self.clock.report(Progress(self.goal, self.cost, self.bound))
