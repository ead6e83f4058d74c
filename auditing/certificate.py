"""An audit's optima as claims: their models, their certificates, and what a check of those shows."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from decimal import Decimal
from functools import cache
from typing import TypeAlias

from ..models.checker import checked_value, violations
from ..models.offers import Product
from ..models.posing import pose
from ..models.pricing import Valuation, Volume, value
from ..models.problem import Goal
from ..models.quantities import Steps
from ..models.records import Records
from ..solvers.clock import Clock
from .evidence import Aim, Evidence, Proof
from .proof.checker import Bound, Checker, Claim, Leaf, Node, Rank
from .review import Review

Trees: TypeAlias = Mapping[Aim, Node | Leaf]


def claims(review: Review, evidence: Evidence) -> dict[Aim, Claim]:
    found = {}
    for aim, proof in evidence.proofs.items():
        lower, valuation = review.limits[aim.volume], value(review.auction, proof.allocation)
        by_payment = review.rules.paid_by(aim.objective) == "payment"
        found[aim] = Claim(by_payment, lower, valuation.shortfall(lower), valuation.cost(aim.objective))
    return found


def models(review: Review, evidence: Evidence) -> Iterator[tuple[str, str]]:
    """The textbook model of each optimum as MPS, and that of the least shortfall where there is one."""
    from ..models.formulation import formulate
    from ..models.matrices import mps

    rules, limits = review.rules, review.limits

    @cache
    def text(goal: Goal, volume: Volume, shortfall: Steps) -> str:
        problem = replace(pose(review.auction, limits[volume]).problem, shortfall=shortfall)
        unit = f"{rules.step_mw} MW" if goal == "shortfall" else f"{rules.euros(1)} {rules.currency}"
        return "\n".join((f"* Minimise. One unit of the objective is {unit}.", *mps(formulate(problem, goal)), ""))

    for aim, claim in claims(review, evidence).items():
        volume = next(volume for volume, lower in limits.items() if lower == claim.lower)
        yield str(aim), text(rules.paid_by(aim.objective), volume, claim.shortfall)
        if claim.shortfall and aim.objective == "bid":
            yield f"shortfall-{aim.volume}", text("shortfall", volume, claim.shortfall)


def find_certificates(review: Review, evidence: Evidence) -> Trees:
    """The one step that takes a solver. Each leaf with prices then states the bound that they give."""
    from .proof.search import certificate

    checker, found = Checker(review.auction), list[tuple[Claim, Node | Leaf]]()

    def stating(claim: Claim, tree: Node | Leaf, decided: dict[int, bool]) -> Node | Leaf:
        if isinstance(tree, Leaf):
            return tree._replace(stated=None if tree.prices is None else checker.priced(claim, decided, tree.prices))
        branches = (
            stating(claim, own, decided | {tree.block: way}) for own, way in zip(tree[1:], (True, False), strict=True)
        )
        return Node(tree.block, *branches)

    for claim in claims(review, evidence).values():
        known = next((tree for other, tree in found if other == claim), None)
        found.append((claim, known or stating(claim, certificate(review.auction, claim), {})))
    return {aim: tree for aim, (_, tree) in zip(evidence.proofs, found, strict=True)}


def invalid_optima(review: Review, evidence: Evidence) -> Iterator[str]:
    for aim, proof in evidence.proofs.items():
        yield from (
            f"the {aim} optimum breaks a rule: {found}" for found in violations(review.auction, proof.allocation)
        )


def exact_bounds(review: Review, evidence: Evidence, trees: Trees) -> dict[Aim, Bound]:
    """The optima's allocations must have passed the exact check. Raises `Unsound`."""
    checker, claimed, found = Checker(review.auction), claims(review, evidence), dict[Aim, Bound]()
    for aim, tree in trees.items():
        same = (found[other] for other in found if (claimed[other], trees[other]) == (claimed[aim], tree))
        found[aim] = next(same, None) or checker.bound(claimed[aim], tree)
    return found


def false_claims(review: Review, evidence: Evidence, bounds: Mapping[Aim, Bound], by: str) -> Iterator[str]:
    """What contradicts the status and the bound that are claimed for each optimum."""
    rules, valuations = review.rules, _known_valuations(review, evidence)
    for aim, claim in claims(review, evidence).items():
        proof, better = evidence.proofs[aim], bounds[aim].better
        if min((v.shortfall(claim.lower), v.cost(aim.objective)) for v in valuations) < (claim.shortfall, claim.cost):
            yield f"the {aim} optimum is beaten by another allocation in the dossier"
        if proof.bound > claim.cost or (proof.status == "optimal" and proof.bound != claim.cost):
            yield f"the bound of the {aim} optimum does not fit its cost and status"
        if better and (proof.status == "optimal" or proof.bound > better.cost):
            yield (
                f"the {aim} optimum is not optimal: {by} {rules.amount_shown(better.cost)} against its "
                f"{rules.amount_shown(claim.cost)}, with a shortfall of {rules.shown(better.shortfall)} MW"
            )


def _known_valuations(review: Review, evidence: Evidence) -> list[Valuation]:
    known = [*review.valid_allocations, *(proof.allocation for proof in evidence.proofs.values())]
    return [value(review.auction, allocation) for allocation in known]


def reachable(review: Review, evidence: Evidence) -> dict[Product, bool | None]:
    """For each short period, whether a valid allocation reaches its floor. None if only a solver could tell."""
    if not review.short_periods:
        return {}
    checker, valuations = Checker(review.auction), _known_valuations(review, evidence)
    found: dict[Product, bool | None] = {}
    for product in review.short_periods:
        floor = review.auction.bands[product].floor
        reached = any(valuation.volume[product] >= floor for valuation in valuations)
        found[product] = reached or checker.reaches(product, floor)
    return found


def verdict_is_shown(review: Review, evidence: Evidence, exact: Mapping[Aim, Bound]) -> bool:
    """Whether the verdict follows from the allocations and certificates, whatever the solvers are said to have done."""
    if not review.deciding_aims:
        return True
    closed = {aim: exact[aim].closes(claim) for aim, claim in claims(review, evidence).items()}

    def as_checked(aim: Aim, proof: Proof) -> Proof:
        return replace(proof, status="optimal" if closed[aim] else "feasible", bound=exact[aim].cost)

    checked = replace(evidence, proofs={aim: as_checked(aim, proof) for aim, proof in evidence.proofs.items()})
    verdict = review.by_the_rules_held(checked)
    if verdict != review.by_the_rules_held(evidence):
        return False
    if verdict in ("conforms", "deviates"):
        return True
    # A better optimum than the one stated could turn any other verdict.
    return all(closed[aim] for aim in review.deciding_aims)


def solved_again(review: Review, evidence: Evidence, exact: Mapping[Aim, Bound], clock: Clock) -> dict[Aim, Bound]:
    """Give HiGHS what the certificates leave open. What it finds is checked in integers; its bound is its own word."""
    from ..solvers.optimum import Optimiser

    claimed, found = claims(review, evidence), dict(exact)
    waiting = [aim for aim, claim in claimed.items() if not exact[aim].closes(claim)]
    for at, aim in enumerate(waiting):
        claim, start = claimed[aim], evidence.proofs[aim].allocation
        if same := [found[other] for other in waiting[:at] if claimed[other] == claim]:
            found[aim] = same[0]
            continue
        optimiser = Optimiser("highs", True, clock.share(min(2, len(waiting) - at)))
        optimum = optimiser.optimum(review.auction, claim.lower, aim.objective, start, break_ties=False)
        valuation = checked_value(review.auction, optimum.allocation)
        best = Rank(valuation.shortfall(claim.lower), valuation.cost(aim.objective))
        shortfall, cost, better = exact[aim]
        if best < (better or Rank(claim.shortfall, claim.cost)):
            better = best
        if best.shortfall == claim.shortfall:
            cost = max(cost, optimum.bound)
        found[aim] = Bound(best.shortfall if optimum.shortfall_proved else shortfall, cost, better)
    return found


def standing(review: Review, evidence: Evidence, exact: Mapping[Aim, Bound], solved: Mapping[Aim, Bound]) -> Records:
    """How much of each optimum is shown by its certificate, and how much with a solver as well."""
    rules = review.rules

    def shown(better: Rank | None) -> dict[str, Decimal] | None:
        return {"cost": rules.euros(better.cost), "shortfall_mw": rules.mw(better.shortfall)} if better else None

    return [
        {
            **aim._asdict(),
            "status": evidence.proofs[aim].status,
            "cost": rules.euros(claim.cost),
            "exact_bound": rules.euros(min(exact[aim].cost, claim.cost)),
            "unverified": rules.euros(max(0, claim.cost - exact[aim].cost)),
            "unverified_shortfall_mw": rules.mw(claim.shortfall - exact[aim].shortfall),
            "complete": exact[aim].closes(claim),
            "settled": solved[aim].closes(claim),
            "beaten_by": shown(solved[aim].better),
        }
        for aim, claim in claims(review, evidence).items()
    ]


def losses(review: Review, evidence: Evidence, bounds: Mapping[Aim, Bound]) -> Records:
    """The least that was lost is shown by an allocation, and the most by a bound."""
    gaps, euros, audited = {"bought": "choice_gap", "matched": "selection_gap"}, review.rules.euros, review.audited
    return [
        {
            "objective": aim.objective,
            "gap": gaps[aim.volume],
            "least": euros(audited.valuation.cost(aim.objective) - claim.cost),
            "most": euros(audited.valuation.cost(aim.objective) - bounds[aim].cost),
        }
        for aim, claim in claims(review, evidence).items()
        if aim.volume in gaps and audited.over(claim.cost, aim.objective) is not None
    ]
