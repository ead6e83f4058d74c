"""Clear a capacity auction by any method, and check the result before it is returned."""

import time
from collections import defaultdict
from collections.abc import Mapping
from decimal import Decimal
from typing import NamedTuple

from ..models.auction import Allocation, Auction
from ..models.case import AuctionCase
from ..models.checker import checked_value
from ..models.errors import SolverError
from ..models.findings import Finding
from ..models.messages import say
from ..models.pricing import Valuation, lower_limits
from ..models.quantities import Cost, Steps
from ..models.zones import Area, LowerLimits, ZoneProduct
from .auction_result import AuctionClearing
from .baseline import greedy
from .clock import Clock
from .result import ClearingOptions, ClearingSummary, Effort, Status
from .tasks import Basis, Solver


class _Cleared(NamedTuple):
    """A checked allocation, and what is proved of it."""

    allocation: Allocation
    valuation: Valuation
    effort: Effort
    status: Status = "procedure"
    proof: Basis | None = None
    bound: Cost | None = None
    warnings: tuple[Finding, ...] = ()


def clear_auction(case: AuctionCase, options: ClearingOptions, clock: Clock) -> AuctionClearing:
    """Replay the procedure and, unless that is the method asked for, go on from its result to the optimum."""
    auction, rules = case.auction, case.auction.rules
    started = time.perf_counter()
    allocation = greedy(auction).allocation
    valuation = checked_value(auction, allocation)
    lower = lower_limits(auction, options.volume, bought(case, valuation))
    cleared = _Cleared(allocation, valuation, Effort(procedure_seconds=time.perf_counter() - started))
    if options.method != "procedure":
        cleared = _optimise(auction, lower, options.method, options, cleared, clock)

    summary = ClearingSummary(
        status=cleared.status,
        proof=cleared.proof,
        bid_cost=rules.euros(cleared.valuation.bid_cost),
        payment=rules.euros(cleared.valuation.payment),
        bound=None if cleared.bound is None else rules.euros(cleared.bound),
        shortfall_mw=rules.mw(cleared.valuation.shortfall(lower)),
    )
    return AuctionClearing(
        case=case,
        options=options,
        summary=summary,
        warnings=case.warnings + cleared.warnings,
        effort=cleared.effort,
        allocation=cleared.allocation,
        valuation=cleared.valuation,
        lower=lower,
    )


def _optimise(
    auction: Auction,
    lower: LowerLimits,
    solver: Solver,
    options: ClearingOptions,
    procedure: _Cleared,
    clock: Clock,
) -> _Cleared:
    """The optimum from the procedure's result, checked again in integers and against that result."""
    started = time.perf_counter()
    from .optimum import Optimiser

    objective, optimiser = options.objective, Optimiser(solver, options.reduce, clock)
    optimum = optimiser.optimum(auction, lower, objective, procedure.allocation)
    valuation = procedure.valuation
    if optimum.allocation is not procedure.allocation:
        valuation = checked_value(auction, optimum.allocation)

    def rank(valued: Valuation) -> tuple[Steps, Cost]:
        return valued.shortfall(lower), valued.cost(objective)

    if optimum.bound > valuation.cost(objective) or rank(valuation) > rank(procedure.valuation):
        raise SolverError(say("the optimum contradicts its own bound or the procedure's result, and is withheld"))
    proved = optimum.shortfall_proved and optimum.bound == valuation.cost(objective)
    warnings = []
    if not optimum.shortfall_proved:
        warnings.append(Finding("time_limit", say("an allocation with less shortfall may exist")))
    elif proved and not optimum.tie_broken:
        warnings.append(Finding("time_limit", say("the payment is least, but other awards may have a lower bid cost")))

    engine = optimiser.engine
    effort = procedure.effort._replace(
        reduce_seconds=time.perf_counter() - started - engine.build_seconds - engine.solve_seconds,
        build_seconds=engine.build_seconds,
        solve_seconds=engine.solve_seconds,
        blocks=engine.lots,
        columns=engine.columns,
    )
    return _Cleared(
        allocation=optimum.allocation,
        valuation=valuation,
        effort=effort,
        status="optimal" if proved else "feasible",
        proof=optimum.basis if proved else None,
        bound=optimum.bound,
        warnings=tuple(warnings),
    )


def bought(case: AuctionCase, procedure: Valuation) -> Mapping[Area, Steps]:
    """What the audited result bought in each product and zone. It is the published result, or else the procedure's.

    Where only prices are published, it is taken to have met each requirement and each zone's minimum.
    """
    auction = case.auction
    if case.by_prices:
        minimums = [(area, bounds.minimum) for area, bounds in auction.zone_bounds.items()]
        return dict([*((product, band.requirement) for product, band in auction.bands.items()), *minimums])
    if case.awards is None:
        return procedure.volumes
    totals: dict[Area, Decimal] = defaultdict(Decimal)
    for award in case.awards:
        totals[award.product] += award.mw
        if award.unit in auction.zone_of:
            totals[ZoneProduct(auction.zone_of[award.unit], award.product)] += award.mw
    return {area: case.call.rules.steps(mw) for area, mw in totals.items()}
