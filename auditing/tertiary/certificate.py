"""Treat a tertiary day's two optima as claims, with certificates that are checked in integers.

One claim is that the procedure serves each activation at least cost, and the other that nothing is cheaper than the
optimum in hindsight. Each is about an integer programme, and its certificate is a multiplier for each row.

Add to the cost each row's slack times a multiplier, which is at most zero for an inequality. No solution then costs
more than before, and the least of that sum has each variable at one of its bounds. So any multipliers bound the cost.
Here `exact` names the bounds that the multipliers prove, and `solved` those that HiGHS may have raised.
"""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal
from typing import NamedTuple

from ...models.messages import Message, say, say_in
from ...models.quantities import in_decimal, money
from ...models.tertiary.checker import violations
from ...models.tertiary.pricing import Slice, euros
from ...models.tertiary.programme import Programme
from ...solvers.clock import Clock
from ...solvers.tertiary.exact import relaxation_duals, solve
from ..checked_optima import BetterAllocation, CheckedOptimum, LossRange, Question
from ..proof.checker import Bound, Rank, Unsound
from .review import DayEvidence, TertiaryReview

QUESTIONS: Mapping[Question, Message] = {
    "activations": say_in("optimum of a tertiary day", "activations"),
    "hindsight": say_in("optimum of a tertiary day", "hindsight"),
}
"""The two optima, with how a sentence names each."""
SCALE = 2**32
"""Multipliers are stored times this, so that they are integers."""
ENERGY_OF_A_STEP_FOR_AN_HOUR = 1_800
"""0.1 MWh, in units of 1/18,000 MWh. The activations' programme counts power, so its cost is shown for an hour."""


class DayCertificate(NamedTuple):
    """The certificate of one optimum: a multiplier for each row of its programme."""

    multipliers: Mapping[str, Sequence[int]]
    """The multipliers of the rows of each rule, times SCALE."""
    stated: int
    """The bound that they are said to give, times SCALE."""


class _DayClaim(NamedTuple):
    """What an audit says of one optimum, in the cost units of its programme."""

    cost: int
    bound: int | None
    """What the audit says that nothing can cost less than. None if it does not say."""


def find_certificates(review: TertiaryReview) -> dict[str, DayCertificate]:
    """Return the certificate of each optimum: the duals of its linear relaxation. This takes a solver."""
    certificates = {}
    for question, programme in review.programmes.items():
        multipliers = {}
        for rule, duals in relaxation_duals(programme).items():
            multipliers[rule] = [round(dual * SCALE) for dual in duals]
        certificates[question] = DayCertificate(multipliers, scaled_bound(programme, multipliers))
    return certificates


def scaled_bound(programme: Programme, multipliers: Mapping[str, Sequence[int]]) -> int:
    """Return the lower bound on the programme's cost that these multipliers prove, times SCALE.

    A multiplier that is missing, or is positive on an inequality, counts as zero. So the bound is true for any input.
    """
    bound = 0
    reduced_costs = [cost * SCALE for cost in programme.cost]
    for rule, rows in programme.rows.items():
        for row, given in zip(rows, multipliers.get(rule, ()), strict=False):
            multiplier = given if row.exact else min(given, 0)
            bound += multiplier * row.limit
            for variable, coefficient in row.terms.items():
                reduced_costs[variable] -= multiplier * coefficient
    return bound + sum(min(cost, 0) * upper for cost, upper in zip(reduced_costs, programme.upper, strict=True))


def invalid_hindsight(review: TertiaryReview, evidence: DayEvidence) -> Iterator[Message]:
    """Yield a fault for each rule that the optimum in hindsight breaks, and one if it serves other activations."""
    slices = evidence.hindsight.slices
    for violation in violations(review.day, slices):
        yield say("the optimum in hindsight breaks a rule: {violation}", violation=violation)
    if _power_served(slices) != _power_served(review.replay.slices):
        yield say("the optimum in hindsight does not serve the procedure's activations")


def _power_served(slices: Sequence[Slice]) -> Counter[object]:
    """Total the power of each kind in each direction and span of minutes, whichever units hold it."""
    power = Counter[object]()
    for held in slices:
        power[held.period, held.direction, held.start, held.end, held.kind] += held.power
    return power


def _claims(review: TertiaryReview, evidence: DayEvidence) -> dict[Question, _DayClaim]:
    """Return the two claims. The optimum that is claimed for the activations is the procedure's own result."""
    programme = review.programmes["activations"]
    procedure_cost = sum(cost * power for cost, power in zip(programme.cost, programme.start, strict=True))
    return {
        "activations": _DayClaim(procedure_cost, procedure_cost if evidence.least_cost else None),
        "hindsight": _DayClaim(evidence.hindsight.valuation.bid_cost, evidence.hindsight.bound),
    }


def exact_bounds(
    review: TertiaryReview, evidence: DayEvidence, certificates: Mapping[str, DayCertificate]
) -> dict[Question, Bound]:
    """Return the bound that each certificate proves. Raise `Unsound` if that is not the bound that it states."""
    bounds = {}
    for question, claim in _claims(review, evidence).items():
        scaled = scaled_bound(review.programmes[question], certificates[question].multipliers)
        if scaled != certificates[question].stated:
            raise Unsound(
                say(
                    "the multipliers of the {optimum} do not give the bound that is stated", optimum=QUESTIONS[question]
                )
            )
        rounded_up = -(-scaled // SCALE)  # Every cost is a whole number.
        bounds[question] = Bound(shortfall=0, cost=min(claim.cost, rounded_up))
    return bounds


def false_claims(review: TertiaryReview, evidence: DayEvidence, bounds: Mapping[Question, Bound]) -> Iterator[Message]:
    """Yield a fault for whatever contradicts what the audit says of the two optima."""
    programme = review.programmes["activations"]
    if evidence.least_cost and programme.value(programme.start) is None:
        yield say("the procedure does not serve each activation as far as it can be served")
    if evidence.least_cost is False and programme.value(programme.start) == bounds["activations"].cost:
        yield say("the procedure serves each activation at least cost, although the dossier denies it")
    if not evidence.hindsight.bound <= evidence.hindsight.valuation.bid_cost <= review.procedure.bid_cost:
        yield say("the optimum in hindsight does not lie between its bound and the procedure's cost")
    for question, claim in _claims(review, evidence).items():
        better = bounds[question].better
        if better and claim.bound is not None and better.cost < claim.bound:
            yield say(
                "the optimum of the {optimum} is not optimal: HiGHS finds {better} € against its {claimed} €",
                optimum=QUESTIONS[question],
                better=money(_in_euros(question, better.cost)),
                claimed=money(_in_euros(question, claim.cost)),
            )


def bounds_from_highs(
    review: TertiaryReview, evidence: DayEvidence, exact: Mapping[Question, Bound], clock: Clock
) -> dict[Question, Bound]:
    """Return the bounds after HiGHS has been given each claim that its certificate leaves open."""
    solved = dict(exact)
    for question, claim in _claims(review, evidence).items():
        if exact[question].cost < claim.cost:
            solution = solve(review.programmes[question], "highs", clock)
            better = Rank(shortfall=0, cost=solution.cost) if solution.cost < claim.cost else None
            solved[question] = Bound(shortfall=0, cost=max(exact[question].cost, solution.bound), better=better)
    return solved


def checked_optima(
    review: TertiaryReview, evidence: DayEvidence, exact: Mapping[Question, Bound], solved: Mapping[Question, Bound]
) -> tuple[CheckedOptimum, ...]:
    """Return how much of each optimum is proved by its certificate, and how much with a solver as well."""
    return tuple(
        CheckedOptimum(
            objective="bid",
            volume=question,
            status="optimal" if claim.bound == claim.cost else "feasible",
            cost=_in_euros(question, claim.cost),
            exact_bound=_in_euros(question, exact[question].cost),
            unverified=_in_euros(question, claim.cost - exact[question].cost),
            unverified_shortfall_mw=Decimal(0),
            complete=exact[question].cost == claim.cost,
            settled=solved[question].cost == claim.cost,
            beaten_by=_better_allocation(question, solved[question]),
        )
        for question, claim in _claims(review, evidence).items()
    )


def _better_allocation(question: Question, bound: Bound) -> BetterAllocation | None:
    if bound.better is None:
        return None
    return BetterAllocation(cost=_in_euros(question, bound.better.cost), shortfall_mw=Decimal(0))


def losses(review: TertiaryReview, evidence: DayEvidence, bounds: Mapping[Question, Bound]) -> tuple[LossRange, ...]:
    """Return the day's one loss: the bid cost that hindsight would have saved on the procedure's."""
    procedure_cost = review.procedure.bid_cost
    least = _in_euros("hindsight", procedure_cost - evidence.hindsight.valuation.bid_cost)
    most = _in_euros("hindsight", procedure_cost - bounds["hindsight"].cost)
    return (LossRange(objective="bid", gap="hindsight", least=least, most=most),)


def _in_euros(question: Question, cost: int) -> Decimal:
    """Return a cost of this optimum's programme in euros."""
    return in_decimal(euros(cost * ENERGY_OF_A_STEP_FOR_AN_HOUR if question == "activations" else cost))
