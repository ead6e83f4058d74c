"""Treat an auction's audited optima as claims: find a certificate for each, and say what a check of those shows.

A claim is that no valid allocation has less shortfall than an optimum, or as little at a lower cost. Its certificate
is a tree, which `proof/search.py` finds with a solver and `proof/checker.py` checks in integers. A check gives a
`Bound`. Here `exact` names the bounds that the certificates prove, and `solved` those that HiGHS may have raised.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import cache
from typing import TypeAlias

from ..models.auction import Allocation
from ..models.checker import checked_value, violations
from ..models.messages import Message, say, verbatim
from ..models.offers import Product
from ..models.posing import pose
from ..models.pricing import Valuation, Volume, value
from ..models.quantities import Steps
from ..models.rules import Rules
from ..models.stage import Goal, Stage
from ..solvers.clock import Clock
from .checked_optima import BetterAllocation, CheckedOptimum, LossKind, LossRange
from .evidence import Aim, Evidence
from .proof.checker import Bound, Checker, Claim, Leaf, Node, Rank
from .review import Review

Trees: TypeAlias = Mapping[Aim, Node | Leaf]
"""The certificate of each optimum."""

HIGHS = verbatim("HiGHS")
LOSS_AGAINST: Mapping[Volume, LossKind] = {"bought": "choice_gap", "matched": "selection_gap"}
"""The loss that the optima of each volume measure. Those for the floor of the band measure none."""


def claims(review: Review, evidence: Evidence) -> dict[Aim, Claim]:
    """Return what each optimum claims. Its shortfall and cost are worked out from its allocation."""
    claimed = {}
    for aim, proof in evidence.proofs.items():
        lower = review.limits[aim.volume]
        valuation = value(review.auction, proof.allocation)
        by_payment = review.rules.paid_by(aim.objective) == "payment"
        claimed[aim] = Claim(by_payment, lower, valuation.shortfall(lower), valuation.cost(aim.objective))
    return claimed


def mps_models(review: Review, evidence: Evidence) -> Iterator[tuple[str, str]]:
    """Yield the name and the MPS text of each optimum's reference model, and of the least shortfall's if it has one."""
    from ..models.reference import reference_mps

    return _models(review, evidence, reference_mps)


def former_mps_models(review: Review, evidence: Evidence) -> Iterator[tuple[str, str]]:
    """Yield the same models as the first dossiers held them: written over lots, which know no zones."""
    return _models(review, evidence, _lots_mps)


def _lots_mps(stage: Stage) -> Iterator[str]:
    from ..models.formulation import formulate
    from ..models.pyomo_export import mps

    rules = stage.auction.rules
    problem = replace(pose(stage.auction, stage.lower).problem, shortfall=stage.shortfall)
    unit = f"{rules.step_mw} MW" if stage.goal == "shortfall" else f"{rules.euros(1)} {rules.currency}"
    yield f"* Minimise. One unit of the objective is {unit}."
    yield from mps(formulate(problem, stage.goal))


def _models(
    review: Review, evidence: Evidence, mps_lines: Callable[[Stage], Iterator[str]]
) -> Iterator[tuple[str, str]]:
    rules = review.rules

    @cache
    def mps_text(goal: Goal, volume: Volume, shortfall: Steps) -> str:
        stage = Stage(auction=review.auction, goal=goal, lower=review.limits[volume], shortfall=shortfall)
        return "\n".join((*mps_lines(stage), ""))

    for aim, claim in claims(review, evidence).items():
        # Volumes with equal limits have one model, which is written once under the first of them.
        volume = next(volume for volume, lower in review.limits.items() if lower == claim.lower)
        yield str(aim), mps_text(rules.paid_by(aim.objective), volume, claim.shortfall)
        if claim.shortfall and aim.objective == "bid":
            yield f"shortfall-{aim.volume}", mps_text("shortfall", volume, claim.shortfall)


def find_certificates(review: Review, evidence: Evidence) -> Trees:
    """Return a certificate for each optimum. This takes a solver, and optima with equal claims share one search."""
    from .proof.search import certificate

    checker = Checker(review.auction)
    claimed = claims(review, evidence)
    trees: dict[Aim, Node | Leaf] = {}
    for aim, claim in claimed.items():
        twin = next((earlier for earlier in trees if claimed[earlier] == claim), None)
        if twin is None:
            trees[aim] = _with_stated_bounds(checker, claim, certificate(review.auction, claim), decided={})
        else:
            trees[aim] = trees[twin]
    return trees


def _with_stated_bounds(checker: Checker, claim: Claim, tree: Node | Leaf, decided: dict[int, bool]) -> Node | Leaf:
    """Return the tree with each leaf that has prices stating the bound that they give.

    `decided` says, for each block on the way to this branch, whether it has an award.
    """
    if isinstance(tree, Leaf):
        return tree._replace(stated=None if tree.prices is None else checker.price_bound(claim, decided, tree.prices))
    return Node(
        tree.block,
        awarded=_with_stated_bounds(checker, claim, tree.awarded, decided | {tree.block: True}),
        left_out=_with_stated_bounds(checker, claim, tree.left_out, decided | {tree.block: False}),
    )


def invalid_optima(review: Review, evidence: Evidence) -> Iterator[Message]:
    """Yield a fault for each rule of the auction that an optimum's allocation breaks."""
    for aim, proof in evidence.proofs.items():
        for violation in violations(review.auction, proof.allocation):
            yield say("the {aim} optimum breaks a rule: {violation}", aim=aim, violation=violation.line)


def exact_bounds(review: Review, evidence: Evidence, trees: Trees) -> dict[Aim, Bound]:
    """Return the bound that each certificate proves. Raise `Unsound` if one states something false.

    The optima must have passed `invalid_optima`. The same tree for the same claim is checked only once.
    """
    checker = Checker(review.auction)
    claimed = claims(review, evidence)
    bounds: dict[Aim, Bound] = {}
    for aim, tree in trees.items():
        claim = claimed[aim]
        twin = next((earlier for earlier in bounds if claimed[earlier] == claim and trees[earlier] == tree), None)
        bounds[aim] = checker.bound(claim, tree) if twin is None else bounds[twin]
    return bounds


def false_claims(review: Review, evidence: Evidence, bounds: Mapping[Aim, Bound], finder: Message) -> Iterator[Message]:
    """Yield a fault for whatever contradicts the status or the bound that is stated for an optimum.

    `finder` names what gave `bounds`, for the sentence that tells of a better allocation.
    """
    rules = review.rules
    valuations = _known_valuations(review, evidence)
    for aim, claim in claims(review, evidence).items():
        proof = evidence.proofs[aim]
        best_known = min(_rank(valuation, aim, claim) for valuation in valuations)
        if best_known < Rank(claim.shortfall, claim.cost):
            yield say("the {aim} optimum is beaten by another allocation in the dossier", aim=aim)
        if proof.bound > claim.cost or (proof.status == "optimal" and proof.bound != claim.cost):
            yield say("the bound of the {aim} optimum does not fit its cost and status", aim=aim)
        better = bounds[aim].better
        if better and (proof.status == "optimal" or proof.bound > better.cost):
            yield say(
                "the {aim} optimum is not optimal: {finder} finds {better} against its {claimed}, "
                "with a shortfall of {shortfall} MW",
                aim=aim,
                finder=finder,
                better=rules.amount_shown(better.cost),
                claimed=rules.amount_shown(claim.cost),
                shortfall=rules.shown(better.shortfall),
            )


def _rank(valuation: Valuation, aim: Aim, claim: Claim) -> Rank:
    """Return an allocation's shortfall and cost, as they are measured for this optimum."""
    return Rank(valuation.shortfall(claim.lower), valuation.cost(aim.objective))


def _known_valuations(review: Review, evidence: Evidence) -> list[Valuation]:
    """Value every valid allocation that the audit holds: the review's, and the optima."""
    allocations = [*review.valid_allocations, *(proof.allocation for proof in evidence.proofs.values())]
    return [value(review.auction, allocation) for allocation in allocations]


def reachable_floors(review: Review, evidence: Evidence) -> dict[Product, bool | None]:
    """Return for each short period whether a valid allocation reaches its floor. None if only a solver could tell."""
    if not review.short_periods:
        return {}
    checker = Checker(review.auction)
    valuations = _known_valuations(review, evidence)
    reachable: dict[Product, bool | None] = {}
    for product in review.short_periods:
        floor = review.auction.bands[product].floor
        reached = any(valuation.volume[product] >= floor for valuation in valuations)
        reachable[product] = reached or checker.reaches(product, floor)
    return reachable


def verdict_is_proved(review: Review, evidence: Evidence, exact: Mapping[Aim, Bound]) -> bool:
    """Tell whether the verdict follows from the allocations and certificates, whatever is said of the solvers."""
    if not review.deciding_aims:
        return True
    closed = {aim: exact[aim].closes(claim) for aim, claim in claims(review, evidence).items()}
    proofs_as_checked = {
        aim: replace(proof, status="optimal" if closed[aim] else "feasible", bound=exact[aim].cost)
        for aim, proof in evidence.proofs.items()
    }
    verdict = review.verdict_by_edition(replace(evidence, proofs=proofs_as_checked))
    if verdict != review.verdict_by_edition(evidence):
        return False
    if verdict in ("conforms", "deviates"):
        return True
    # A better optimum than the one stated could turn any other verdict.
    return all(closed[aim] for aim in review.deciding_aims)


def bounds_from_highs(review: Review, evidence: Evidence, exact: Mapping[Aim, Bound], clock: Clock) -> dict[Aim, Bound]:
    """Return the bounds after HiGHS has been given each claim that its certificate leaves open."""
    claimed = claims(review, evidence)
    solved = dict(exact)
    open_aims = [aim for aim, claim in claimed.items() if not exact[aim].closes(claim)]
    for position, aim in enumerate(open_aims):
        twin = next((earlier for earlier in open_aims[:position] if claimed[earlier] == claimed[aim]), None)
        if twin is None:
            # Each solve may take half of the time that is left, and the last one all of it.
            share = clock.share(min(2, len(open_aims) - position))
            start = evidence.proofs[aim].allocation
            solved[aim] = _bound_from_highs(review, aim, claimed[aim], start, exact[aim], share)
        else:
            solved[aim] = solved[twin]
    return solved


def _bound_from_highs(review: Review, aim: Aim, claim: Claim, start: Allocation, exact: Bound, clock: Clock) -> Bound:
    """Solve one optimum again. The allocation that HiGHS finds is checked in integers, but its bound is its word."""
    from ..solvers.optimum import Optimiser

    optimiser = Optimiser("highs", True, clock)
    optimum = optimiser.optimum(review.auction, claim.lower, aim.objective, start, break_ties=False)
    best = _rank(checked_value(review.auction, optimum.allocation), aim, claim)
    best_so_far = exact.better or Rank(claim.shortfall, claim.cost)
    return Bound(
        shortfall=best.shortfall if optimum.shortfall_proved else exact.shortfall,
        cost=max(exact.cost, optimum.bound) if best.shortfall == claim.shortfall else exact.cost,
        better=best if best < best_so_far else exact.better,
    )


def checked_optima(
    review: Review, evidence: Evidence, exact: Mapping[Aim, Bound], solved: Mapping[Aim, Bound]
) -> tuple[CheckedOptimum, ...]:
    """Return how much of each optimum is proved by its certificate, and how much with a solver as well."""
    rules = review.rules
    return tuple(
        CheckedOptimum(
            objective=aim.objective,
            volume=aim.volume,
            status=evidence.proofs[aim].status,
            cost=rules.euros(claim.cost),
            exact_bound=rules.euros(min(exact[aim].cost, claim.cost)),
            unverified=rules.euros(max(0, claim.cost - exact[aim].cost)),
            unverified_shortfall_mw=rules.mw(claim.shortfall - exact[aim].shortfall),
            complete=exact[aim].closes(claim),
            settled=solved[aim].closes(claim),
            beaten_by=_better_allocation(rules, solved[aim]),
        )
        for aim, claim in claims(review, evidence).items()
    )


def _better_allocation(rules: Rules, bound: Bound) -> BetterAllocation | None:
    if bound.better is None:
        return None
    return BetterAllocation(cost=rules.euros(bound.better.cost), shortfall_mw=rules.mw(bound.better.shortfall))


def losses(review: Review, evidence: Evidence, bounds: Mapping[Aim, Bound]) -> tuple[LossRange, ...]:
    """Return what the audited result lost against each optimum that it can be compared with.

    The optimum's allocation shows the least that was lost, and its bound the most.
    """
    euros = review.rules.euros
    ranges = []
    for aim, claim in claims(review, evidence).items():
        if aim.volume in LOSS_AGAINST and review.audited.cost_over(claim.cost, aim.objective) is not None:
            audited_cost = review.audited.valuation.cost(aim.objective)
            least = euros(audited_cost - claim.cost)
            most = euros(audited_cost - bounds[aim].cost)
            ranges.append(LossRange(objective=aim.objective, gap=LOSS_AGAINST[aim.volume], least=least, most=most))
    return tuple(ranges)
