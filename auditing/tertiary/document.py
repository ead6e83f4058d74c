"""The audit of a tertiary day as one document. docs/tertiary.md describes its fields."""

from collections import Counter
from collections.abc import Iterator, Mapping
from decimal import Decimal
from fractions import Fraction
from typing import Any

from ...models.errors import InputError
from ...models.findings import Finding
from ...models.messages import joined, say
from ...models.offers import Direction
from ...models.quantities import figure, in_decimal, money, periods_named
from ...models.records import Records, rows_of
from ...models.tertiary.case import TertiaryCase
from ...models.tertiary.operation import Kind
from ...models.tertiary.pricing import Valuation, euros, mwh
from ...models.tertiary.reserve import usable_reserve
from ...solvers.tertiary import rows
from ...solvers.tertiary.exact import Optimum
from ..competition import participants
from ..document import finding_record, heading, remarks
from ..explanation import check_unit
from .published import shown, side_name
from .reasons import TITLES, block_records
from .review import DayEvidence, TertiaryReview

RESERVE_FINDINGS = ("reserve_short", "offer_in_full")


def document(review: TertiaryReview, evidence: DayEvidence) -> dict[str, Any]:
    case, day, record, (least_cost, hindsight) = review.case, review.day, review.record, evidence
    found = [*review.grounds, *review.other_reading(), *_exact_findings(review, least_cost, hindsight)]
    found += [*_uncovered(review), *(warning for warning in case.warnings if warning.rule in RESERVE_FINDINGS)]
    return {
        **heading(case, case.awards is not None),
        "verdict": review.verdict,
        "proved": least_cost is True and hindsight.proved,
        "findings": [finding_record(finding, case.call.rules) for finding in found],
        "least_cost": least_cost,
        "hindsight_bound": in_decimal(euros(hindsight.bound)),
        "costs": _costs(review, hindsight.valuation),
        "periods": _periods(review),
        "units": _units(review, hindsight.valuation),
        "energy": rows_of(rows.energy_of(review.procedure), rows.UnitEnergy),
        "assignments": rows_of(rows.assignments_of(day, record.slices), rows.HeldPower),
        "uncovered": rows_of(rows.uncovered_of(day, record.uncovered), rows.PowerSpan),
        "blocks": list(block_records(case, record)),
        **remarks(case),
    }


def _exact_findings(review: TertiaryReview, least_cost: bool | None, hindsight: Optimum) -> Iterator[Finding]:
    if least_cost is False:
        yield Finding("solvers_disagree", say("HiGHS serves an activation better than the procedure does"))
    if saving := review.procedure.bid_cost - hindsight.valuation.bid_cost:
        message = say(
            "in hindsight, the same activations could have been served for {euros} € less in bid cost. "
            "That is no fault: the operator assigns with the offers and needs of the moment",
            euros=money(in_decimal(euros(saving))),
        )
        yield Finding("hindsight", message, review.case.call.rules.cite("least_cost"))
    if least_cost is None:
        yield Finding("not_proved", say("the time ran out before each activation was confirmed to be at least cost"))
    if not hindsight.proved:
        message = say(
            "the optimum ({aim}) was not proved in time: the figure is the best found, and the bound is {bound}",
            aim=say("in hindsight"),
            bound=joined((money(in_decimal(euros(hindsight.bound))), "€"), " "),
        )
        yield Finding("not_proved", message)


def _uncovered(review: TertiaryReview) -> Iterator[Finding]:
    rules = review.case.call.rules
    for need in review.record.uncovered:
        message = say(
            "the offers leave {mw} MW uncovered {side}, from minute {start} to {end}",
            mw=rules.shown(need.power),
            side=side_name(need[:2]),
            start=need.start,
            end=need.end,
        )
        yield Finding("uncovered", message, rules.cite("walk"), period=need.period)


def _costs(review: TertiaryReview, hindsight: Valuation) -> dict[str, dict[str, Decimal | None]]:
    """Energy is published without its blocks or minutes, so only the procedure's own result has a known bid cost."""
    ours, conforms = review.procedure, review.verdict == "conforms"
    figures = {
        "bid": (euros(ours.bid_cost) if conforms else None, ours.bid_cost, hindsight.bid_cost),
        "payment": (euros(ours.payment) if conforms else review.published.payment(), ours.payment, hindsight.payment),
    }
    return {
        objective: {
            "audited": None if audited is None else in_decimal(audited),
            "procedure": in_decimal(euros(procedure)),
            "matched": in_decimal(euros(procedure)),
            "band": None,
            "selection_gap": Decimal(0) if conforms else None,
            "volume_gap": None,
            "bought": in_decimal(euros(procedure)),
            "choice_gap": Decimal(0) if conforms else None,
            "excess_gap": Decimal(0),
            "hindsight": in_decimal(euros(later)),
        }
        for objective, (audited, procedure, later) in figures.items()
    }


def _periods(review: TertiaryReview) -> Records:
    day, usable = review.day, usable_reserve(review.day)
    records = rows_of(rows.periods_of(review.procedure, review.record.uncovered), rows.TertiaryPeriod)
    for record in records:
        for direction in Direction:
            side = record["period"], direction
            record[f"published_price_{direction}"] = review.case.prices.get(side)
            record[f"reserve_mw_{direction}"] = day.call.rules.mw(usable.get(side, 0))
            record[f"minimum_mw_{direction}"] = day.operation.minimum_mw.get(side)
    return records


def _units(review: TertiaryReview, hindsight: Valuation) -> Records:
    """The market's energy, summed over the day."""
    results: Mapping[str, Mapping[Any, Fraction]] = {
        "audited": review.published.energy,
        "procedure": review.published.ours,
        "hindsight": {key: mwh(energy) for key, energy in hindsight.energy.items()},
    }
    totals: dict[tuple[str, Direction], dict[str, Fraction]] = {}
    for name, energies in results.items():
        for (unit, _, direction, kind), energy in energies.items():
            if kind is Kind.MARKET:
                totals.setdefault((unit, direction), dict.fromkeys(results, Fraction(0)))[name] += energy
    holder = participants(review.case)
    return [
        {"unit": unit, "participant": holder.get(unit, unit), "direction": direction}
        | {f"{name}_mwh": in_decimal(energy) for name, energy in energies.items()}
        for (unit, direction), energies in sorted(totals.items())
    ]


def explain(case: TertiaryCase, unit: str, period: int | None, number: int | None) -> dict[str, Any]:
    named = {activation.unit for activation in case.operation.activations if activation.unit}
    check_unit(unit, {offer.unit for offer in case.offers} | {award.unit for award in case.awards or ()} | named)
    review = TertiaryReview(case)
    blocks = [b for b in block_records(case, review.record, unit) if period in (None, b["period"])]
    blocks = [b for b in blocks if number in (None, b["block"])]
    if not blocks and (period or number):
        raise InputError(f"{unit} offered no such block; leave out --period and --block to see what it offered")

    delivered = Counter[tuple[Direction, Kind]]()
    for (name, _, direction, kind), energy in review.procedure.energy.items():
        delivered[direction, kind] += energy * (name == unit)
    amounts = [f"{shown(mwh(energy))} MWh {direction} ({kind})" for (direction, kind), energy in (+delivered).items()]
    sentences = [
        f"Over the day, the procedure of {case.call.rules.text} assigns {unit} {', '.join(amounts) or 'nothing'}."
    ]
    alike: dict[tuple[str, str], list[int]] = {}
    for block in blocks:
        terms = f"{figure(block['mw'])} MW at {figure(block['price'], 2)} €/MWh"
        name = f"Block {block['block']} {block['direction']} ({terms})"
        fate = f"{TITLES[block['reason']]}: {block['message']} ({block['article']})."
        alike.setdefault((name, fate), []).append(block["period"])
    sentences += [f"{name} in {periods_named(periods)}, {fate}" for (name, fate), periods in alike.items()]
    found = [finding for finding in (*review.grounds, *case.warnings) if finding.unit == unit]
    return {
        **heading(case, case.awards is not None),
        "unit": unit,
        "verdict": review.verdict,
        "proved": True,
        "sentences": sentences + [f"{finding}." for finding in found],
        "findings": [finding_record(finding, case.call.rules) for finding in found],
        "blocks": blocks,
        "forced": [],
    }
