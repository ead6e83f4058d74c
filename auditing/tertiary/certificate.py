"""A tertiary day's two optima as claims, with certificates that are checked in integers.

Add to the cost each row's slack times a multiplier, which is at most zero for an inequality. No solution then costs
more than before, and the least of that sum has each variable at one of its bounds. So any multipliers bound the cost.
"""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal
from typing import NamedTuple

from ...models.quantities import in_decimal, money
from ...models.records import Records
from ...models.tertiary.checker import violations
from ...models.tertiary.pricing import Slice, euros
from ...models.tertiary.programme import Programme
from ...solvers.clock import Clock
from ...solvers.tertiary.exact import relaxation_duals, solve
from ..proof.checker import Bound, Rank, Unsound
from .review import DayEvidence, TertiaryReview

QUESTIONS = ("activations", "hindsight")
SCALE = 2**32
ENERGY_AN_HOUR = 1_800
"""Of one step. The programme of the activations counts power, so its cost is shown for an hour."""


class Prices(NamedTuple):
    rows: Mapping[str, Sequence[int]]
    """By rule, times SCALE."""
    stated: int


class _Claim(NamedTuple):
    cost: int
    bound: int | None
    """What the dossier says that nothing can cost less than."""


def find_prices(review: TertiaryReview) -> dict[str, Prices]:
    """The one step that takes a solver."""
    found = {}
    for name, programme in review.programmes.items():
        rows = {rule: [round(dual * SCALE) for dual in own] for rule, own in relaxation_duals(programme).items()}
        found[name] = Prices(rows, scaled_bound(programme, rows))
    return found


def scaled_bound(programme: Programme, multipliers: Mapping[str, Sequence[int]]) -> int:
    total, reduced = 0, [cost * SCALE for cost in programme.cost]
    for rule, rows in programme.rows.items():
        for (terms, limit, exact), given in zip(rows, multipliers.get(rule, ()), strict=False):
            multiplier = given if exact else min(given, 0)
            total += multiplier * limit
            for at, weight in terms.items():
                reduced[at] -= multiplier * weight
    return total + sum(min(cost, 0) * upper for cost, upper in zip(reduced, programme.upper, strict=True))


def invalid_hindsight(review: TertiaryReview, evidence: DayEvidence) -> Iterator[str]:
    def served(slices: Sequence[Slice]) -> Counter[object]:
        power = Counter[object]()
        for held in slices:
            power[held.period, held.direction, held.start, held.end, held.kind] += held.power
        return power

    slices = evidence.hindsight.slices
    yield from (f"the optimum in hindsight breaks a rule: {found}" for found in violations(review.day, slices))
    if served(slices) != served(review.record.slices):
        yield "the optimum in hindsight does not serve the procedure's activations"


def _claims(review: TertiaryReview, evidence: DayEvidence) -> dict[str, _Claim]:
    programme = review.programmes["activations"]
    own = sum(cost * power for cost, power in zip(programme.cost, programme.start, strict=True))
    return {
        "activations": _Claim(own, own if evidence.least_cost else None),
        "hindsight": _Claim(evidence.hindsight.valuation.bid_cost, evidence.hindsight.bound),
    }


def exact_bounds(review: TertiaryReview, evidence: DayEvidence, prices: Mapping[str, Prices]) -> dict[str, Bound]:
    found = {}
    for name, claim in _claims(review, evidence).items():
        if (scaled := scaled_bound(review.programmes[name], prices[name].rows)) != prices[name].stated:
            raise Unsound(f"the multipliers of the {name} do not give the bound that is stated")
        found[name] = Bound(0, min(claim.cost, -(-scaled // SCALE)))
    return found


def false_claims(review: TertiaryReview, evidence: DayEvidence, bounds: Mapping[str, Bound]) -> Iterator[str]:
    programme = review.programmes["activations"]
    if evidence.least_cost and programme.value(programme.start) is None:
        yield "the procedure does not serve each activation as far as it can be served"
    if evidence.least_cost is False and programme.value(programme.start) == bounds["activations"].cost:
        yield "the procedure serves each activation at least cost, although the dossier denies it"
    if not evidence.hindsight.bound <= evidence.hindsight.valuation.bid_cost <= review.procedure.bid_cost:
        yield "the optimum in hindsight does not lie between its bound and the procedure's cost"
    for name, claim in _claims(review, evidence).items():
        better = bounds[name].better
        if better and claim.bound is not None and better.cost < claim.bound:
            found, stated = (money(_euros(name, cost)) for cost in (better.cost, claim.cost))
            yield f"the optimum of the {name} is not optimal: HiGHS finds {found} € against its {stated} €"


def solved_again(
    review: TertiaryReview, evidence: DayEvidence, exact: Mapping[str, Bound], clock: Clock
) -> dict[str, Bound]:
    found = dict(exact)
    for name, claim in _claims(review, evidence).items():
        if exact[name].cost < claim.cost:
            solved = solve(review.programmes[name], "highs", clock)
            better = Rank(0, solved.cost) if solved.cost < claim.cost else None
            found[name] = Bound(0, max(exact[name].cost, solved.bound), better)
    return found


def standing(
    review: TertiaryReview, evidence: DayEvidence, exact: Mapping[str, Bound], solved: Mapping[str, Bound]
) -> Records:
    """How much of each optimum is shown by its certificate, and how much with a solver as well."""

    def shown(name: str, better: Rank | None) -> dict[str, Decimal] | None:
        return {"cost": _euros(name, better.cost), "shortfall_mw": Decimal(0)} if better else None

    return [
        {
            "objective": "bid",
            "volume": name,
            "status": "optimal" if claim.bound == claim.cost else "feasible",
            "cost": _euros(name, claim.cost),
            "exact_bound": _euros(name, exact[name].cost),
            "unverified": _euros(name, claim.cost - exact[name].cost),
            "unverified_shortfall_mw": Decimal(0),
            "complete": exact[name].cost == claim.cost,
            "settled": solved[name].cost == claim.cost,
            "beaten_by": shown(name, solved[name].better),
        }
        for name, claim in _claims(review, evidence).items()
    ]


def losses(review: TertiaryReview, evidence: DayEvidence, bounds: Mapping[str, Bound]) -> Records:
    costs = evidence.hindsight.valuation.bid_cost, bounds["hindsight"].cost
    least, most = (_euros("hindsight", review.procedure.bid_cost - cost) for cost in costs)
    return [{"objective": "bid", "gap": "hindsight", "least": least, "most": most}]


def _euros(question: str, cost: int) -> Decimal:
    return in_decimal(euros(cost * ENERGY_AN_HOUR if question == "activations" else cost))
