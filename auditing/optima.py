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
from ..models.quantities import Cost, Steps
from ..solvers.clock import Clock
from ..solvers.optimum import Optimiser
from .evidence import AIMS, Aim, Evidence, Outcome, Proof, Status

Limits: TypeAlias = Mapping[Volume, Mapping[Product, Steps]]

MOST_UNREDUCED_BLOCKS = 2_000


class Known(NamedTuple):
    """An allocation that has passed the exact check."""

    allocation: Allocation
    valuation: Valuation

    def rank(self, aim: Aim, limits: Limits) -> tuple[Steps, Cost]:
        return self.valuation.shortfall(limits[aim.volume]), self.valuation.cost(aim.objective)


class Claim(NamedTuple):
    found: Known
    shortfall_proved: bool
    bound: Cost
    outcome: Outcome


def gather(
    auction: Auction,
    limits: Limits,
    starts: Sequence[Allocation],
    short: list[Product],
    clock: Clock,
    aims: Sequence[Aim] = AIMS,
) -> Evidence:
    """`starts` are valid allocations. The first of them is preferred among equal optima."""
    first: dict[object, Aim] = {}  # Aims that are one problem are solved once.
    same = {a: first.setdefault((auction.rules.paid_by(a.objective), *limits[a.volume].values()), a) for a in aims}
    distinct = list(first.values())
    known = [Known(start, checked_value(auction, start)) for start in starts]
    import_module("escalera.solvers.cpsat")  # Before the threads start: imports that cross each other can deadlock.
    solving = clock.share(1.1 if short else 1)
    found = {aim: Future[Claim]() for aim in distinct}
    with ThreadPoolExecutor(1) as pool:
        try:
            confirming = pool.submit(_confirmed, auction, found, limits, known, solving)
            for aim, share in _shares(distinct, solving):
                # An optimum of the bid cost at this volume needs no tie-break, if it pays least too.
                fit = (
                    one
                    for one in found
                    if one.objective == "bid" and (aim.objective == "bid" or one.volume == aim.volume)
                )
                valid = [*known, *(found[one].result().found for one in fit if found[one].done())]
                start = min(valid, key=lambda one: one.rank(aim, limits))
                found[aim].set_result(_claim(Optimiser("highs", True, share), auction, aim, limits, start))
            highs, cpsat = {aim: claim.result() for aim, claim in found.items()}, confirming.result()
        except BaseException:
            clock.stopped.set()
            for claim in found.values():
                claim.cancel()
            raise
    known += [claim.found for claim in (*highs.values(), *cpsat.values())]
    proofs = {aim: weigh(aim, limits, highs[same[aim]], cpsat[same[aim]], known) for aim in aims}
    reachable = {t: _reachable(auction, t, known, clock.share(len(short) - at)) for at, t in enumerate(short)}
    return Evidence(proofs, reachable)


def _shares(aims: Sequence[Aim], clock: Clock) -> Iterator[tuple[Aim, Clock]]:
    """Most solves need far less than an equal share, so each may take half of what is left."""
    return ((aim, clock.share(min(2, len(aims) - at))) for at, aim in enumerate(aims))


def _confirmed(
    auction: Auction, found: Mapping[Aim, Future[Claim]], limits: Limits, known: list[Known], clock: Clock
) -> dict[Aim, Claim]:
    claims: dict[Aim, Claim] = {}
    for aim, share in _shares(list(found), clock):
        starts, claim = known, None
        with suppress(TimeoutError):
            starts = [found[aim].result(min(share.left / 2, threading.TIMEOUT_MAX)).found, *known]
        start = min(starts, key=lambda one: one.rank(aim, limits))
        if len(auction.blocks) <= MOST_UNREDUCED_BLOCKS:
            claim = _claim(Optimiser("cpsat", False, share.share(2)), auction, aim, limits, start)
        if claim is None or claim.outcome == "unfinished":
            claim = _claim(Optimiser("cpsat", True, share), auction, aim, limits, claim.found if claim else start)
        claims[aim] = claim
    return claims


def _claim(optimiser: Optimiser, auction: Auction, aim: Aim, limits: Limits, start: Known) -> Claim:
    # The band's optima and those of CP-SAT are not shown block by block, so they do without the tie-break.
    break_ties = optimiser.engine.solver == "highs" and aim.volume != "band"
    try:
        optimum = optimiser.optimum(auction, limits[aim.volume], aim.objective, start.allocation, break_ties=break_ties)
        found = Known(optimum.allocation, checked_value(auction, optimum.allocation))
    except SolverError:
        return Claim(start, False, 0, "failed")
    outcome: Outcome = "unfinished"
    if optimum.shortfall_proved and optimum.bound == found.valuation.cost(aim.objective):
        if optimum.basis == "reductions":
            outcome = "reduction"
        elif optimum.basis != optimiser.engine.solver:
            outcome = "unresolved"
        else:
            outcome = "reduced" if optimiser.reduces(auction, aim.objective) else "unreduced"
    return Claim(found, optimum.shortfall_proved, optimum.bound, outcome)


def weigh(aim: Aim, limits: Limits, highs: Claim, cpsat: Claim, known: Sequence[Known]) -> Proof:
    """Hold each claim against every allocation that is known, whatever it was found for."""
    best = min((highs.found, *known), key=lambda one: one.rank(aim, limits))
    shortfall, cost = best.rank(aim, limits)

    def refuted(claim: Claim) -> bool:
        claimed = claim.found.rank(aim, limits)[0]
        ranks = [one.rank(aim, limits) for one in known]
        return any((s < claimed and claim.shortfall_proved) or (s <= claimed and c < claim.bound) for s, c in ranks)

    first, second = (claim._replace(outcome="refuted") if refuted(claim) else claim for claim in (highs, cpsat))
    standing = [claim for claim in (first, second) if claim.outcome not in ("refuted", "failed")]
    bound = max((claim.bound for claim in standing), default=0)
    proved = bound == cost and (not shortfall or any(claim.shortfall_proved for claim in standing))
    status: Status = "disputed" if len(standing) < 2 else "optimal" if proved else "feasible"
    return Proof(best.allocation, status, bound, first.outcome, second.outcome)


def _reachable(auction: Auction, period: Product, known: Sequence[Known], clock: Clock) -> bool | None:
    """Whether the period's floor can be reached, if nothing is asked of the other periods."""
    floor = auction.bands[period].floor
    if any(one.valuation.volume[period] >= floor for one in known):
        return True
    lower = dict.fromkeys(auction.bands, 0) | {period: floor}
    optimum = Optimiser("highs", True, clock).optimum(auction, lower, "bid", {})
    if checked_value(auction, optimum.allocation).volume[period] >= floor:
        return True
    return False if optimum.shortfall_proved else None
