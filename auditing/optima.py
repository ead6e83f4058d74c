"""Solve an audit's optima with the tables and HiGHS, and have CP-SAT seek anything better.

CP-SAT is given the best allocation, once that has passed the exact check. It takes no bound from anyone.
"""

import threading
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from importlib import import_module
from typing import NamedTuple, TypeAlias

from ..models.auction import Allocation, Auction
from ..models.checker import checked_value
from ..models.errors import SolverError
from ..models.offers import Product
from ..models.pricing import Valuation, Volume
from ..models.quantities import Cost
from ..models.stage import check_countable
from ..models.zones import Area, LowerLimits
from ..solvers.clock import Clock, OutOfTime
from ..solvers.optimum import Optimiser
from ..solvers.reductions import zones
from .evidence import Aim, Evidence, Proof, SolverOutcome, Status, aims_of
from .proof.checker import Rank

LimitsByVolume: TypeAlias = Mapping[Volume, LowerLimits]
"""What the optima at each volume must buy in each product and zone."""

MOST_UNREDUCED_BLOCKS = 2_000
"""On a larger case, CP-SAT is given only the reduced model."""


class CheckedAllocation(NamedTuple):
    """An allocation that has passed the exact check, with its volumes and costs."""

    allocation: Allocation
    valuation: Valuation

    def rank(self, aim: Aim, limits: LimitsByVolume) -> Rank:
        """Return its shortfall and its cost under this aim. The lesser rank is the better."""
        return Rank(self.valuation.shortfall(limits[aim.volume]), self.valuation.cost(aim.objective))


class SolverClaim(NamedTuple):
    """What one solver says of one aim: its best allocation, and how much it claims to have proved."""

    best: CheckedAllocation
    shortfall_proved: bool
    bound: Cost
    outcome: SolverOutcome


def gather_evidence(
    auction: Auction,
    limits: LimitsByVolume,
    starts: Sequence[Allocation],
    short: list[Product],
    clock: Clock,
    aims: Sequence[Aim] | None = None,
) -> Evidence:
    """Solve each aim with both solvers, find whether each `short` product could reach its floor, and return it all.

    `starts` are valid allocations. The first of them is preferred among equal optima. With no `aims`, all of the
    auction's are solved.
    """
    aims = aims or aims_of(auction)
    solved_as = _first_equivalent_aims(auction, limits, aims)
    distinct_aims = list(dict.fromkeys(solved_as.values()))
    known = [CheckedAllocation(start, checked_value(auction, start)) for start in starts]
    highs = cpsat = _solve_by_zones(auction, limits, distinct_aims, known, clock)
    if not highs:
        highs, cpsat = _solve_with_both(auction, limits, distinct_aims, known, clock, keep_time=bool(short))
    known += [claim.best for claim in (*highs.values(), *cpsat.values())]
    proofs = {aim: weigh(aim, limits, highs[solved_as[aim]], cpsat[solved_as[aim]], known) for aim in aims}
    reachable = {
        product: _floor_is_reachable(auction, product, known, clock.share(len(short) - done))
        for done, product in enumerate(short)
    }
    return Evidence(proofs, reachable)


def _first_equivalent_aims(auction: Auction, limits: LimitsByVolume, aims: Sequence[Aim]) -> dict[Aim, Aim]:
    """Map each aim to the first that poses the same problem, so that each problem is solved once."""
    first_with_problem: dict[object, Aim] = {}
    equivalent = {}
    for aim in aims:
        problem = (auction.rules.paid_by(aim.objective), *limits[aim.volume].values())
        equivalent[aim] = first_with_problem.setdefault(problem, aim)
    return equivalent


def _solve_by_zones(
    auction: Auction, limits: LimitsByVolume, aims: Sequence[Aim], known: list[CheckedAllocation], clock: Clock
) -> dict[Aim, SolverClaim]:
    """Return the claims of the reduction for zones on a large case, or none unless it proves every aim.

    On such a case each solver would only run that same reduction, so neither is loaded.
    """
    if len(auction.columns) <= MOST_UNREDUCED_BLOCKS or not zones.applies(auction):
        return {}
    check_countable(auction)
    claims: dict[Aim, SolverClaim] = {}
    for aim in aims:
        start = _best([*known, *(claim.best for claim in claims.values())], aim, limits)
        try:
            optimum = zones.zonal_optimum(auction, limits[aim.volume], start.allocation, clock)
            if optimum is None:
                return {}
            best = CheckedAllocation(optimum.allocation, checked_value(auction, optimum.allocation))
        except (OutOfTime, SolverError):
            return {}
        claims[aim] = SolverClaim(best, optimum.shortfall_proved, optimum.bound, "reduction")
    return claims


def _solve_with_both(
    auction: Auction,
    limits: LimitsByVolume,
    aims: Sequence[Aim],
    known: list[CheckedAllocation],
    clock: Clock,
    *,
    keep_time: bool,
) -> tuple[dict[Aim, SolverClaim], dict[Aim, SolverClaim]]:
    """Return the claims of HiGHS, which runs in this thread, and of CP-SAT, which follows it in another.

    With `keep_time`, about a tenth of the clock is left for the caller.
    """
    for solver in ("highs", "cpsat"):  # Before the threads start: imports that cross each other can deadlock.
        import_module(f"escalera.solvers.{solver}")
    solving = clock.share(1.1 if keep_time else 1)
    pending = {aim: Future[SolverClaim]() for aim in aims}
    highs: dict[Aim, SolverClaim] = {}
    with ThreadPoolExecutor(1) as pool:
        try:
            cpsat = pool.submit(_cpsat_claims, auction, pending, limits, known, solving)
            for aim, share in _time_shares(aims, solving):
                earlier = [claim.best for solved, claim in highs.items() if _may_start_from(aim, solved)]
                start = _best([*known, *earlier], aim, limits)
                highs[aim] = _solve(Optimiser("highs", True, share), auction, aim, limits, start)
                pending[aim].set_result(highs[aim])
            return highs, cpsat.result()
        except BaseException:
            clock.stopped.set()
            for future in pending.values():
                future.cancel()
            raise


def _may_start_from(aim: Aim, solved: Aim) -> bool:
    """Tell whether the optimum of `solved` may be the start for `aim`, and so be kept if nothing is better.

    An optimum of the bid cost at the same volume needs no tie-break, if it pays least too.
    """
    return solved.objective == "bid" and (aim.objective == "bid" or solved.volume == aim.volume)


def _best(allocations: Sequence[CheckedAllocation], aim: Aim, limits: LimitsByVolume) -> CheckedAllocation:
    """Return the first of the allocations with the best rank."""
    return min(allocations, key=lambda allocation: allocation.rank(aim, limits))


def _time_shares(aims: Sequence[Aim], clock: Clock) -> Iterator[tuple[Aim, Clock]]:
    """Yield each aim with its clock. Most need far less than an equal share, so each may take half of the rest."""
    for done, aim in enumerate(aims):
        yield aim, clock.share(min(2, len(aims) - done))


def _cpsat_claims(
    auction: Auction,
    highs: Mapping[Aim, Future[SolverClaim]],
    limits: LimitsByVolume,
    known: list[CheckedAllocation],
    clock: Clock,
) -> dict[Aim, SolverClaim]:
    """Have CP-SAT solve each aim, unreduced if it can, starting from what HiGHS found if that comes in time."""
    claims = {}
    for aim, share in _time_shares(list(highs), clock):
        starts = known
        with suppress(TimeoutError):
            starts = [highs[aim].result(min(share.left / 2, threading.TIMEOUT_MAX)).best, *known]
        start = _best(starts, aim, limits)
        if len(auction.blocks) <= MOST_UNREDUCED_BLOCKS:
            claims[aim] = _solve(Optimiser("cpsat", False, share.share(2)), auction, aim, limits, start)
            if claims[aim].outcome != "unfinished":
                continue
            start = claims[aim].best
        claims[aim] = _solve(Optimiser("cpsat", True, share), auction, aim, limits, start)
    return claims


def _solve(
    optimiser: Optimiser, auction: Auction, aim: Aim, limits: LimitsByVolume, start: CheckedAllocation
) -> SolverClaim:
    """Run one solver on one aim, and check its allocation. On a failure, the claim has `start` and proves nothing."""
    # The band's optima and those of CP-SAT are not shown block by block, so they do without the tie-break.
    break_ties = optimiser.engine.solver == "highs" and aim.volume != "band"
    try:
        optimum = optimiser.optimum(auction, limits[aim.volume], aim.objective, start.allocation, break_ties=break_ties)
        best = CheckedAllocation(optimum.allocation, checked_value(auction, optimum.allocation))
    except SolverError:
        return SolverClaim(start, shortfall_proved=False, bound=0, outcome="failed")
    outcome: SolverOutcome = "unfinished"
    if optimum.shortfall_proved and optimum.bound == best.valuation.cost(aim.objective):
        if optimum.basis == "reductions":
            outcome = "reduction"
        elif optimum.basis != optimiser.engine.solver:
            outcome = "unresolved"
        else:
            outcome = "reduced" if optimiser.reduces(auction, aim.objective) else "unreduced"
    return SolverClaim(best, optimum.shortfall_proved, optimum.bound, outcome)


def weigh(
    aim: Aim, limits: LimitsByVolume, highs: SolverClaim, cpsat: SolverClaim, known: Sequence[CheckedAllocation]
) -> Proof:
    """Return what stands of the two claims, once each is held against every known allocation, found for any aim."""
    best = _best([highs.best, *known], aim, limits)
    shortfall, cost = best.rank(aim, limits)
    if _is_refuted(highs, aim, limits, known):
        highs = highs._replace(outcome="refuted")
    if _is_refuted(cpsat, aim, limits, known):
        cpsat = cpsat._replace(outcome="refuted")
    standing = [claim for claim in (highs, cpsat) if claim.outcome not in ("refuted", "failed")]
    bound = max((claim.bound for claim in standing), default=0)
    status: Status = "feasible"
    if len(standing) < 2:
        status = "disputed"
    elif bound == cost and (not shortfall or any(claim.shortfall_proved for claim in standing)):
        status = "optimal"
    return Proof(best.allocation, status, bound, highs.outcome, cpsat.outcome)


def _is_refuted(claim: SolverClaim, aim: Aim, limits: LimitsByVolume, known: Sequence[CheckedAllocation]) -> bool:
    """Tell whether a known allocation lacks less than the claim says is possible, or costs less than its bound."""
    claimed_shortfall = claim.best.rank(aim, limits).shortfall
    for allocation in known:
        shortfall, cost = allocation.rank(aim, limits)
        if shortfall < claimed_shortfall and claim.shortfall_proved:
            return True
        if shortfall <= claimed_shortfall and cost < claim.bound:
            return True
    return False


def _floor_is_reachable(
    auction: Auction, product: Product, known: Sequence[CheckedAllocation], clock: Clock
) -> bool | None:
    """Tell whether the product's floor can be reached if nothing is asked of the others. None if time ran out."""
    floor = auction.bands[product].floor
    if any(allocation.valuation.volume[product] >= floor for allocation in known):
        return True
    lower: dict[Area, int] = dict.fromkeys(auction.bands, 0)
    lower[product] = floor
    optimum = Optimiser("highs", True, clock).optimum(auction, lower, "bid", {})
    if checked_value(auction, optimum.allocation).volume[product] >= floor:
        return True
    return False if optimum.shortfall_proved else None
