"""What a solver is given, and what it gives back.

HiGHS and CP-SAT know nothing of auctions. A `Task` builds a model for either, and values in integers whatever they
find. There is one kind of task for the reference model, one for a reduced problem and one for a tertiary day.
"""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, Generic, Literal, NamedTuple, Protocol, TypeAlias, TypeVar

if TYPE_CHECKING:
    from ..models.matrix import Matrix

Solver: TypeAlias = Literal["highs", "cpsat"]
Basis: TypeAlias = Literal["reductions", "cpsat", "highs"]
"""What a bound rests on: our own integer arithmetic alone, CP-SAT's too, or HiGHS's floating point too."""
Tick: TypeAlias = Callable[[], None]
"""Called often while a model is built. It raises when the time is up."""

S = TypeVar("S")
"""A task's own form of a solution."""

WIDE_RANGE = 20_000
INFEASIBLE = 2**63
"""The bound of a problem with no solution: above every cost."""


class Milp(NamedTuple, Generic[S]):
    """A model for HiGHS, with the way from a solution to the values of its columns and back."""

    matrix: "Matrix"
    values_of: Callable[[S], Sequence[float]]
    solution_of: Callable[[Sequence[float]], S]


class ConstraintModel(NamedTuple, Generic[S]):
    """A model for CP-SAT, which minimises `offset + cost`."""

    model: Any
    cost: Any
    offset: int
    solution_of: Callable[[Any], S]
    """Reads the solution from the solver that found it."""
    branch_on_relaxation: bool = False
    """Whether to search near the optimum of the linear relaxation, as a MILP solver does.

    The default search may move divisible MW one step at a time. That takes many times as long in a tie-break, and
    with divisible blocks of more than `WIDE_RANGE` steps. Elsewhere it is often the faster.
    """


class Task(Protocol[S]):
    """One minimisation. A task can be pickled, so that a child process can solve it."""

    @property
    def size(self) -> int:
        """How many blocks, lots or variables it has."""

    @property
    def least_cost(self) -> int:
        """A bound that needs no solver."""

    def cost(self, solution: S) -> int | None:
        """The solution's exact cost, or None if it breaks a rule."""

    def milp(self, tick: Tick) -> Milp[S]:
        """Build the Pyomo model."""

    def constraint_model(self, tick: Tick) -> ConstraintModel[S]:
        """Build the CP-SAT model."""


class Found(NamedTuple, Generic[S]):
    """The best solution that is known to be valid, its exact cost, and a bound under every solution's cost."""

    solution: S | None
    cost: int
    """INFEASIBLE while there is no solution."""
    bound: int
    bound_by: Solver | None = None
    """The solver whose word the bound is, if any."""

    @property
    def proved(self) -> bool:
        """Whether the solution is optimal, or it is shown that there is none."""
        return self.bound == self.cost

    def with_solution(self, task: Task[S], solution: S) -> "Found[S]":
        """This record, with the solution in place of its own if that is valid and cheaper."""
        cost = task.cost(solution)
        if cost is None or cost >= self.cost:
            return self
        return self._replace(solution=solution, cost=cost)

    def with_bound(self, bound: int, solver: Solver) -> "Found[S]":
        """This record, with the bound in place of its own if that is higher."""
        return self._replace(bound=bound, bound_by=solver) if bound > self.bound else self


def starting_from(task: Task[S], start: S | None) -> Found[S]:
    """What is known before any solver runs."""
    nothing = Found[S](None, INFEASIBLE, task.least_cost)
    return nothing if start is None else nothing.with_solution(task, start)


class Built(NamedTuple):
    """A solver's word that its model is ready."""

    columns: int


Report: TypeAlias = Callable[[Found[S] | Built], None]
"""Takes a solver's answers as they improve, so that a solver that is cut short loses nothing."""
