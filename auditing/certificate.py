"""Check an audit's optima again with no solver, and say how much of each is left to the solvers' word."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple, TypeAlias

from escalera.auditing import bounds
from escalera.auditing.evidence import Aim, Evidence
from escalera.auditing.review import Review
from escalera.models.checker import violations
from escalera.models.formulation import formulate
from escalera.models.matrices import mps
from escalera.models.offers import Product
from escalera.models.posing import pose
from escalera.models.pricing import Volume, value
from escalera.models.problem import Goal, Problem
from escalera.models.quantities import Cost, Steps, figure
from escalera.solvers.clock import Clock

Multipliers: TypeAlias = Mapping[Volume, Mapping[Product, Fraction]]
"""Prices in cents, by volume and period."""

DENOMINATOR = 1024


class ExactBound(NamedTuple):
    shortfall: Steps
    cost: Cost
    """No allocation with as little shortfall as the claimed optimum costs less."""
    attained: bool
    """Whether these are the optimum itself."""


def _posed(review: Review, evidence: Evidence, aim: Aim) -> Problem:
    lower = review.limits[aim.volume]
    shortfall = value(review.auction, evidence.proofs[aim].allocation).shortfall(lower)
    return replace(pose(review.auction, lower).problem, shortfall=shortfall)


def models(review: Review, evidence: Evidence) -> Iterator[tuple[str, str]]:
    """The textbook model of each optimum as MPS, and that of the least shortfall where there is one."""
    euros = review.auction.rules.euros(1)
    for aim in evidence.proofs:
        problem = _posed(review, evidence, aim)
        goals: dict[Goal, str] = {review.rules.paid_by(aim.objective): f"{euros} {review.rules.currency}"}
        if problem.shortfall and aim.objective == "bid":
            goals["shortfall"] = f"{review.auction.rules.step_mw} MW"
        for goal, unit in goals.items():
            lines = f"* Minimise. One unit of the objective is {unit}.", *mps(formulate(problem, goal))
            yield f"{goal if goal == 'shortfall' else aim.objective}-{aim.volume}", "\n".join(lines) + "\n"


def find_multipliers(review: Review, evidence: Evidence) -> Multipliers:
    """The one step that takes a solver. Any prices give a true bound, so they need no trust."""
    from escalera.solvers.reductions.fixing import tidy
    from escalera.solvers.reductions.multipliers import relaxation_prices

    found = {}
    for volume in review.limits if review.auction.rules.market == "rpas" else ():
        prices = relaxation_prices(tidy(_posed(review, evidence, Aim("bid", volume))), Clock(float("inf")))
        periods = zip(review.auction.bands, prices.tolist(), strict=False)
        found[volume] = {period: Fraction(round(price * DENOMINATOR), DENOMINATOR) for period, price in periods}
    return found


def invalid_optima(review: Review, evidence: Evidence) -> Iterator[str]:
    for aim, proof in evidence.proofs.items():
        yield from (
            f"the {aim} optimum breaks a rule: {found}" for found in violations(review.auction, proof.allocation)
        )


def exact_bound(review: Review, evidence: Evidence, aim: Aim, multipliers: Multipliers) -> ExactBound:
    """The optimum's allocation must have passed the exact check."""
    auction, lower = review.auction, review.limits[aim.volume]
    valuation, ladders = value(auction, evidence.proofs[aim].allocation), bounds.ladders(auction)
    ceiling = {period: band.ceiling for period, band in auction.bands.items()}
    short = {t: bounds.least_shortfall(ladder, lower[t], ceiling[t]) for t, ladder in ladders.items()}
    slack = valuation.shortfall(lower) - sum(short.values())
    least = {period: max(0, lower[period] - short[period] - slack) for period in ladders}
    srad = auction.rules.market == "srad"

    cost = 0
    if auction.rules.paid_by(aim.objective) == "payment":
        cost = sum(bounds.least_payment(ladder, least[t], ceiling[t]) for t, ladder in ladders.items())
    elif not auction.rules.prescribed:
        cost = sum(bounds.merit_order_cost(ladder, least[t])[1] for t, ladder in ladders.items())
    elif srad:
        optimum = bounds.least_bid(ladders[Product(1)], least[Product(1)], ceiling[Product(1)], valuation.bid_cost)
        if optimum is None:
            return ExactBound(
                short[Product(1)], bounds.merit_order_cost(ladders[Product(1)], least[Product(1)])[1], False
            )
        cost = optimum
    if auction.rules.market == "rpas":  # No award is paid less than it asks, so this bounds the payment too.
        prices = {period: multipliers.get(aim.volume, {}).get(period, Fraction(0)) for period in ladders}
        cost = max(cost, bounds.lagrangian_bound(auction, lower, valuation.shortfall(lower), prices))
    return ExactBound(sum(short.values()), cost, srad)


def false_claims(review: Review, evidence: Evidence, aim: Aim, exact: ExactBound) -> Iterator[str]:
    """What contradicts the status and the bound that are claimed for an optimum."""
    auction, rules, proof, lower = review.auction, review.auction.rules, evidence.proofs[aim], review.limits[aim.volume]
    allocations = proof.allocation, *review.valid_allocations, *(other.allocation for other in evidence.proofs.values())
    own, *others = ((v.shortfall(lower), v.cost(aim.objective)) for v in (value(auction, a) for a in allocations))
    if min(others) < own:
        yield f"the {aim} optimum is beaten by another allocation in the dossier"
    if proof.bound > own[1] or (proof.status == "optimal" and proof.bound != own[1]):
        yield f"the bound of the {aim} optimum does not fit its cost and status"
    if exact.attained and (proof.bound > exact.cost or (proof.status == "optimal" and exact[:2] != own)):
        yield (
            f"the {aim} optimum is not optimal: the dynamic programme finds {figure(rules.euros(exact.cost), 2)} €, "
            f"and a least shortfall of {rules.shown(exact.shortfall)} MW"
        )
