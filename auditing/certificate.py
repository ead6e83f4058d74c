"""An audit's optima as claims: their models, their certificates, and what a check of those shows."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cache
from typing import TypeAlias

from ..models.checker import checked_value, violations
from ..models.posing import pose
from ..models.pricing import Volume, value
from ..models.problem import Goal
from ..models.quantities import Steps
from ..models.records import Records
from ..solvers.clock import Clock
from .evidence import Aim, Evidence
from .proof.checker import Bound, Checker, Claim, Leaf, Node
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
    rules, known = review.rules, [*review.valid_allocations, *(proof.allocation for proof in evidence.proofs.values())]
    valuations = [value(review.auction, allocation) for allocation in known]
    for aim, claim in claims(review, evidence).items():
        proof, bound = evidence.proofs[aim], bounds[aim]
        if min((v.shortfall(claim.lower), v.cost(aim.objective)) for v in valuations) < (claim.shortfall, claim.cost):
            yield f"the {aim} optimum is beaten by another allocation in the dossier"
        if proof.bound > claim.cost or (proof.status == "optimal" and proof.bound != claim.cost):
            yield f"the bound of the {aim} optimum does not fit its cost and status"
        if bound.beaten and (proof.status == "optimal" or proof.bound > bound.cost):
            yield (
                f"the {aim} optimum is not optimal: {by} {rules.amount_shown(bound.cost)} against its "
                f"{rules.amount_shown(claim.cost)}, with a shortfall of {rules.shown(bound.shortfall)} MW"
            )


def solved_again(review: Review, evidence: Evidence, exact: Mapping[Aim, Bound], clock: Clock) -> dict[Aim, Bound]:
    """Give HiGHS what the certificates leave open. What it finds is checked in integers; its bound is its own word."""
    from ..solvers.optimum import Optimiser

    claimed, found = claims(review, evidence), dict(exact)
    waiting = [aim for aim, claim in claimed.items() if not exact[aim].beaten and not exact[aim].closes(claim)]
    for at, aim in enumerate(waiting):
        claim, start = claimed[aim], evidence.proofs[aim].allocation
        if same := [found[other] for other in waiting[:at] if claimed[other] == claim]:
            found[aim] = same[0]
            continue
        optimiser = Optimiser("highs", True, clock.share(min(2, len(waiting) - at)))
        optimum = optimiser.optimum(review.auction, claim.lower, aim.objective, start, break_ties=False)
        valuation = checked_value(review.auction, optimum.allocation)
        best = valuation.shortfall(claim.lower), valuation.cost(aim.objective)
        shortfall = claim.shortfall if optimum.shortfall_proved else exact[aim].shortfall
        beaten = best < (claim.shortfall, claim.cost)
        if beaten and (evidence.proofs[aim].status == "optimal" or evidence.proofs[aim].bound > best[1]):
            found[aim] = Bound(*best, beaten=True)
        elif best[0] == claim.shortfall:
            found[aim] = Bound(shortfall, max(exact[aim].cost, optimum.bound))
    return found


def standing(review: Review, evidence: Evidence, exact: Mapping[Aim, Bound], solved: Mapping[Aim, Bound]) -> Records:
    """How much of each optimum is shown by its certificate, and how much with a solver as well."""
    rules = review.rules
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
