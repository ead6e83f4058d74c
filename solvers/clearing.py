"""Clear a case by any method, and check the result before it is returned."""

import time
from collections.abc import Mapping
from decimal import Decimal
from numbers import Real
from typing import cast, get_args

from ..models.case import AuctionCase, Case
from ..models.checker import checked_value
from ..models.errors import InputError, SolverError, suggestion
from ..models.findings import Finding
from ..models.offers import Product
from ..models.pricing import Valuation, Volume, lower_limits
from ..models.quantities import Steps
from ..models.rules import Objective
from ..models.tertiary.case import TertiaryCase
from .baseline import greedy
from .clock import Clock
from .result import AuctionResult, Effort, Method, Result, Status
from .tertiary.clearing import clear_day

DEFAULT_TIME_LIMIT = 60.0


def clear(
    case: Case,
    method: Method = "highs",
    objective: Objective | None = None,
    volume: Volume = "band",
    time_limit: float | None = DEFAULT_TIME_LIMIT,
    *,
    reduce: bool = True,
) -> Result:
    """Clear an auction, or serve a day of tertiary activations.

    Args:
        case: from `load_case` or `case_from_frames`.
        method: "procedure" replays the law's algorithm, or walks the merit order of a `reserve` auction; "highs" and
            "cpsat" find the optimum, which for tertiary regulation is the one in hindsight.
        objective: "bid" minimises Σ MW × own price, and "payment" Σ MW × marginal price. By default "bid", or the
            objective that a `reserve` case names.
        volume: "band" buys at least the floor of the band. "bought" buys at least what the published result
            did, or else the procedure. "matched" is that, up to the requirement.
        time_limit: seconds for the whole call, or None for no limit. When it runs out, the status is "feasible".
        reduce: False solves the reference model, which has every block as it was offered.

    >>> result = clear(load_case("srad-2025"), objective="payment", volume="matched")
    >>> result.status, result.payment, result.awards
    """
    return clear_by(Clock(seconds(time_limit)), case, method, objective, volume, reduce)


def clear_by(
    clock: Clock, case: Case, method: Method, objective: Objective | None, volume: Volume, reduce: bool
) -> Result:
    objective = Case.given(case).call.rules.objective if objective is None else objective
    for name, word, kind in (
        ("method", method, Method),
        ("objective", objective, Objective),
        ("volume", volume, Volume),
    ):
        if word not in get_args(kind):
            raise InputError(f'{name}: "{word}" is not known; {suggestion(str(word), get_args(kind))}')
    if isinstance(case, TertiaryCase):
        return clear_day(clock, case, method, objective, volume)
    return _clear_auction(clock, cast(AuctionCase, case), method, objective, volume, reduce)


def _clear_auction(
    clock: Clock, case: AuctionCase, method: Method, objective: Objective, volume: Volume, reduce: bool
) -> AuctionResult:
    auction, warnings = case.auction, case.warnings
    started = time.perf_counter()
    allocation = greedy(auction).allocation
    valuation = procedure = checked_value(auction, allocation)
    lower = lower_limits(auction, volume, bought(case, procedure))

    replayed = time.perf_counter()
    effort = Effort(procedure_seconds=replayed - started)
    status: Status = "procedure"
    bound = proof = None
    if method != "procedure":
        from .optimum import Optimiser

        optimiser = Optimiser(method, reduce, clock)
        optimum = optimiser.optimum(auction, lower, objective, allocation)
        if optimum.allocation is not allocation:
            allocation, valuation = optimum.allocation, checked_value(auction, optimum.allocation)
        bound, cost = optimum.bound, valuation.cost(objective)
        if bound > cost or (valuation.shortfall(lower), cost) > (procedure.shortfall(lower), procedure.cost(objective)):
            raise SolverError("the optimum contradicts its own bound or the procedure's result, and is withheld")
        status = "optimal" if optimum.shortfall_proved and bound == cost else "feasible"
        if status == "optimal":
            proof = optimum.basis
        if not optimum.shortfall_proved:
            warnings += (Finding("time_limit", "an allocation with less shortfall may exist"),)
        elif status == "optimal" and not optimum.tie_broken:
            warnings += (Finding("time_limit", "the payment is least, but other awards may have a lower bid cost"),)
        engine = optimiser.engine
        effort = effort._replace(
            reduce_seconds=time.perf_counter() - replayed - engine.build_seconds - engine.solve_seconds,
            build_seconds=engine.build_seconds,
            solve_seconds=engine.solve_seconds,
            blocks=engine.lots,
            columns=engine.columns,
        )

    rules = auction.rules
    return AuctionResult(
        market=rules.market,
        edition=rules.edition,
        method=method,
        objective=objective,
        volume=volume,
        status=status,
        proof=proof,
        bid_cost=rules.euros(valuation.bid_cost),
        payment=rules.euros(valuation.payment),
        bound=None if bound is None else rules.euros(bound),
        shortfall_mw=rules.mw(valuation.shortfall(lower)),
        under_floor_mw=rules.mw(valuation.shortfall(lower_limits(auction, "band", {}))),
        effort=effort,
        _case=case,
        _auction=auction,
        _allocation=allocation,
        _valuation=valuation,
        _lower=lower,
        _warnings=warnings,
    )


def seconds(time_limit: float | None) -> float:
    if time_limit is None:
        return float("inf")
    if not isinstance(time_limit, Real) or not time_limit >= 0:
        raise InputError(f"time limit: {time_limit!r} is not a number of seconds, zero or more")
    return float(time_limit)


def bought(case: AuctionCase, procedure: Valuation) -> Mapping[Product, Steps]:
    """What the audited result bought: the published one, or else the procedure's."""
    if case.by_prices:
        return {product: band.requirement for product, band in case.auction.bands.items()}
    if case.awards is None:
        return procedure.volume
    totals: dict[Product, Decimal] = {}
    for award in case.awards:
        totals[award.product] = totals.get(award.product, Decimal(0)) + award.mw
    return {product: case.call.rules.steps(mw) for product, mw in totals.items()}
