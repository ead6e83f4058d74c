"""Write a tertiary day's optimum in hindsight and its certificates as optima.json, and read them back.

What is read has the right shape and names the case's blocks, but is not yet believed. A reader raises one of
`untrusted.MALFORMED` on anything else.
"""

from collections.abc import Iterator, Mapping
from typing import Any

from ...auditing.tertiary.certificate import QUESTIONS, DayCertificate
from ...auditing.tertiary.review import DayEvidence, TertiaryReview
from ...models.messages import say
from ...models.offers import Direction
from ...models.records import rows_of, to_json
from ...models.tertiary.day import Day
from ...models.tertiary.operation import EnergyKind
from ...models.tertiary.pricing import Slice, value
from ...solvers.tertiary.exact import HindsightOptimum
from ...solvers.tertiary.rows import HeldPower, assignments_of
from .members import OPTIMA, RESULTS, JsonObject
from .untrusted import awarded_steps, malformed, quoted, whole_number


def optima_json(
    review: TertiaryReview, evidence: DayEvidence, certificates: Mapping[str, DayCertificate]
) -> JsonObject:
    """Return optima.json. It lists only the market's assignments, since the others are the same as the procedure's."""
    market_slices = [held for held in evidence.hindsight.slices if held.kind is EnergyKind.MARKET]
    multipliers = {
        question: {"multipliers": certificate.multipliers, "bound": certificate.stated}
        for question, certificate in certificates.items()
    }
    return {
        "hindsight": to_json(rows_of(assignments_of(review.day, market_slices), HeldPower)),
        "hindsight_bound": evidence.hindsight.bound,
        "certificates": to_json(multipliers),
    }


def read_evidence(review: TertiaryReview, results: Any, optima: Any) -> DayEvidence:
    """Return what the solvers are said to have found: the optimum in hindsight, and `least_cost` of results.json."""
    slices = [held for held in review.replay.slices if held.kind is not EnergyKind.MARKET]
    slices.extend(_read_market_slices(review.day, optima["hindsight"]))
    if not isinstance(results["least_cost"], bool | None):
        raise malformed(RESULTS, say("least_cost is not true, false or null"))
    hindsight = HindsightOptimum(slices, value(review.day, slices), whole_number(optima["hindsight_bound"]))
    return DayEvidence(results["least_cost"], hindsight)


def _read_market_slices(day: Day, assignments: Any) -> Iterator[Slice]:
    """Yield the power that each row assigns to one of the day's blocks."""
    indices = {
        (block.unit, block.period, block.direction, block.number): index for index, block in enumerate(day.blocks)
    }
    for row in assignments:
        unit, period, direction = row["unit"], row["period"], Direction(row["direction"])
        index = indices.get((unit, period, direction, row["block"]))
        if index is None:
            raise malformed(OPTIMA, say("{unit} has an assignment that fits no block", unit=quoted(unit)))
        yield Slice(
            unit,
            period,
            direction,
            start=whole_number(row["minute"]),
            end=whole_number(row["end_minute"]),
            power=awarded_steps(day.call.rules, row),
            kind=EnergyKind.MARKET,
            block=index,
        )


def read_certificates(optima: Any) -> dict[str, DayCertificate]:
    """Return the multipliers that optima.json gives for each of the day's two optima, with their stated bound."""
    stated = {question: optima["certificates"][question] for question in QUESTIONS}
    return {question: _read_certificate(certificate) for question, certificate in stated.items()}


def _read_certificate(stated: Any) -> DayCertificate:
    by_rule = {rule: list(map(whole_number, multipliers)) for rule, multipliers in stated["multipliers"].items()}
    return DayCertificate(by_rule, whole_number(stated["bound"]))
