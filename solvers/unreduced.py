"""The optimum from the reference model alone: no reduction, no lots, and no award that the solver did not give."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from ..models.auction import Allocation, Auction
from ..models.errors import SolverError
from ..models.messages import say
from ..models.pricing import value
from ..models.rules import Objective
from ..models.stage import GOAL_NAMES, LeastPayment, Stage
from ..models.zones import LowerLimits
from .clock import Clock, Progress
from .engines import Engine
from .search import Optimum
from .tasks import ConstraintModel, Milp, Tick


@dataclass(frozen=True)
class BlocksTask:
    """A stage as a task for a solver. Its solution is an allocation."""

    stage: Stage
    least_cost = 0

    @property
    def size(self) -> int:
        """The number of blocks."""
        return len(self.stage.auction.columns)

    def cost(self, solution: Allocation) -> int | None:
        """The allocation's exact cost, or None if it breaks a rule."""
        return self.stage.cost(solution)

    def milp(self, tick: Tick) -> Milp[Allocation]:
        """The Pyomo reference model."""
        from ..models.pyomo_export import matrix_of, variables_of
        from ..models.reference import ReferenceModel

        reference = ReferenceModel(self.stage, tick)
        variables = variables_of(reference.model)

        def values_of(allocation: Allocation) -> list[float]:
            reference.set_allocation(allocation)
            return [variable.value for variable in variables]

        def allocation_of(values: Sequence[float]) -> Allocation:
            for variable, number in zip(variables, values, strict=True):
                variable.set_value(number, skip_validation=True)
            return reference.allocation()

        return Milp(matrix_of(reference.model, tick), values_of, allocation_of)

    def constraint_model(self, tick: Tick) -> ConstraintModel[Allocation]:
        """CP-SAT's own model of the blocks."""
        from .cpsat_blocks import blocks_model

        return blocks_model(self.stage, tick)


class _Solved(NamedTuple):
    allocation: Allocation
    cost: int
    bound: int


def unreduced_optimum(
    auction: Auction,
    lower: LowerLimits,
    objective: Objective,
    start: Allocation,
    engine: Engine,
    clock: Clock,
    *,
    break_ties: bool,
    keep_start: bool,
) -> Optimum:
    """Solve the stages in turn, each from the best allocation so far. `Optimiser.optimum` explains the arguments."""

    def minimise(stage: Stage, incumbent: Allocation) -> _Solved:
        if stage.cost(incumbent) is None:
            raise SolverError(say("the warm start is not a valid allocation"))
        found = engine.solve(BlocksTask(stage), incumbent, clock)
        if found.solution is None or found.bound > found.cost:
            raise SolverError(
                say(
                    "a bound on the {goal} is refuted by a valid allocation, so nothing is proved",
                    goal=GOAL_NAMES[stage.goal],
                )
            )
        clock.report(Progress(stage.goal, found.cost, found.bound))
        return _Solved(found.solution, found.cost, found.bound)

    stage = Stage(
        auction=auction,
        goal="shortfall",
        lower=lower,
        shortfall=value(auction, start).shortfall(lower),
        required=_decisions_of(auction, start) if keep_start else {},
    )
    shortest = minimise(stage, start)
    stage = replace(stage, goal=objective, shortfall=shortest.cost)
    cheapest = minimise(stage, shortest.allocation)
    optimum = Optimum(cheapest.allocation, shortest.bound == shortest.cost, cheapest.bound, engine.basis)
    if objective != "payment" or not break_ties or cheapest.allocation == start:
        return optimum

    least_payment = LeastPayment(value(auction, cheapest.allocation).marginal_price, cheapest.cost)
    tie_break = minimise(replace(stage, goal="bid", least_payment=least_payment), cheapest.allocation)
    return replace(optimum, allocation=tie_break.allocation, tie_broken=tie_break.bound == tie_break.cost)


def _decisions_of(auction: Auction, allocation: Allocation) -> Allocation:
    """The least awards that keep an allocation's yes-or-no decisions: its whole blocks, minimums and full parents."""
    required = {}
    parents = set(auction.parents.values())
    for index, power in allocation.items():
        block = auction.blocks[index]
        if index in parents and power == block.power:
            required[index] = power
        elif block.whole or block.terms.min_mw or block.terms.exclusive:
            required[index] = auction.least(block)
    return required
