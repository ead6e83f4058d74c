"""The exact optimum: least shortfall first, then least cost, then, under payment, least bid cost at those prices."""

from contextlib import suppress

from ..models.auction import Allocation, Auction
from ..models.errors import InputError
from ..models.messages import placed
from ..models.rules import Objective
from ..models.stage import check_countable
from ..models.zones import NO_LEAST_PAYMENT, LowerLimits
from .clock import Clock, OutOfTime
from .engines import Engine
from .reductions import zones
from .reductions.stages import reduced_optimum, reductions_apply
from .search import Optimum
from .tasks import Solver
from .unreduced import unreduced_optimum

__all__ = ["Optimiser", "Optimum"]


class Optimiser:
    """Finds one optimum with one solver. With `reduce`, it takes the fast path wherever the reductions apply."""

    def __init__(self, solver: Solver, reduce: bool, clock: Clock) -> None:
        self.reduce, self.clock = reduce, clock
        self.engine = Engine(solver)

    def reduces(self, auction: Auction, objective: Objective) -> bool:
        """Whether a solver that is run on this auction gets it reduced. If not, it gets the reference model."""
        return self.reduce and reductions_apply(auction, auction.rules.paid_by(objective))

    def optimum(
        self,
        auction: Auction,
        lower: LowerLimits,
        objective: Objective,
        start: Allocation,
        *,
        break_ties: bool = True,
        keep_start: bool = False,
    ) -> Optimum:
        """The best allocation that buys at least `lower` in each product, or misses the least under it.

        Args:
            start: a valid allocation. It is returned as it is unless a better one is found.
            break_ties: under the payment, go on to the least bid cost at the prices that were found.
            keep_start: look only among the allocations that hold all the whole blocks of `start`.
        """
        check_countable(auction)
        if objective not in auction.objectives:
            raise InputError(placed("objective", NO_LEAST_PAYMENT))
        if self.reduce and not keep_start and zones.applies(auction):
            with suppress(OutOfTime):
                if optimum := zones.zonal_optimum(auction, lower, start, self.clock):
                    return optimum
        solve = reduced_optimum if self.reduces(auction, objective) else unreduced_optimum
        return solve(
            auction,
            lower,
            auction.rules.paid_by(objective),
            start,
            self.engine,
            self.clock,
            break_ties=break_ties,
            keep_start=keep_start,
        )
