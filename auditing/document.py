"""An audit as one document of exact figures. docs/audit.md describes its fields."""

from collections import Counter
from collections.abc import Iterator, Mapping
from decimal import Decimal
from typing import Any

from ..models.auction import Allocation, Auction
from ..models.case import AuctionCase, Case
from ..models.findings import Finding
from ..models.messages import joined, say
from ..models.offers import Offer, Product
from ..models.pricing import Valuation, value
from ..models.quantities import Cents, Cost, euros_per_mw
from ..models.records import Records
from ..models.rules import Rules, currency_record
from .competition import competition, participants
from .evidence import OBJECTIVES, VOLUMES, Aim, Evidence
from .findings import findings
from .reasons import Reason
from .review import Review


def document(review: Review, evidence: Evidence) -> dict[str, Any]:
    case, auction, rules = review.case, review.auction, review.auction.rules
    values = {aim: value(auction, proof.allocation) for aim, proof in evidence.proofs.items()}
    results = {
        "audited": review.audited.allocation,
        "procedure": review.record.allocation,
        **{f"{cost}_optimum": evidence.proofs[Aim(cost, "matched")].allocation for cost in OBJECTIVES},
        **{f"{cost}_bought": evidence.proofs[Aim(cost, "bought")].allocation for cost in OBJECTIVES},
    }
    valuations = {name: value(auction, allocation) for name, allocation in results.items()}
    valuations["audited"], hours = review.audited.valuation, case.call.hours
    return {
        **heading(case, case.published),
        **({"by_prices": True} if case.by_prices else {}),
        "verdict": review.verdict(evidence),
        "proved": all(proof.status == "optimal" for proof in evidence.proofs.values()),
        "findings": [finding_record(finding, rules) for finding in findings(review, evidence)],
        "divergence": _divergence(review),
        **_shortfall(review, evidence),
        "hours": hours,
        "costs": _costs(review, values, Decimal(1)),
        "total_costs": None if hours is None else _costs(review, values, hours),
        "optima": [
            {
                **aim._asdict(),
                "status": proof.status,
                "cost": rules.euros(values[aim].cost(aim.objective)),
                "bound": rules.euros(proof.bound),
                "awarded_mw": rules.mw(sum(values[aim].volume.values())),
                "shortfall_mw": rules.mw(values[aim].shortfall(review.limits[aim.volume])),
                "highs": proof.highs,
                "cpsat": proof.cpsat,
                "message": proof.confirmation,
            }
            for aim, proof in evidence.proofs.items()
        ],
        "periods": _periods(review, evidence, valuations),
        "units": _units(case, results, valuations),
        "readings": review.readings,
        "competition": competition(case, review.audited),
        "blocks": list(block_records(review, results)),
        **remarks(case),
    }


def heading(case: Case, published: bool) -> dict[str, Any]:
    rules, day = case.call.rules, case.call.day
    source = "published" if published else "procedure"
    facts = {"schema": 1, "market": rules.market, "edition": rules.edition, "date": day and str(day), "source": source}
    own = {} if rules.prescribed else {"pricing": rules.pricing, "objective": rules.objective}
    return facts | currency_record(rules) | own | ({"overrides": [*case.call.overrides]} if case.call.overrides else {})


def remarks(case: Case) -> dict[str, Records]:
    return {
        "assumptions": [finding.record() for finding in case.warnings if finding.rule == "assumption"],
        "rejected_offers": [finding.record() for finding in case.rejections],
        "warnings": [finding.record() for finding in case.warnings],
    }


def finding_record(finding: Finding, rules: Rules) -> dict[str, Any]:
    return {
        "code": finding.rule,
        "unit": finding.unit,
        "period": finding.period,
        **({} if rules.prescribed else {"direction": finding.direction}),
        "article": finding.article,
        "message": finding.message,
    }


def _divergence(review: Review) -> dict[str, Any] | None:
    if (divergence := review.divergence) is None:
        return None
    step, mw = divergence.step, review.auction.rules.mw
    block = review.auction.blocks[step.block]
    return {
        "iteration": step.iteration,
        "period": block.period,
        "position": step.position,
        "unit": block.unit,
        "block": block.number,
        "procedure_mw": mw(divergence.procedure),
        "audited_mw": mw(divergence.audited),
    }


def _shortfall(review: Review, evidence: Evidence) -> dict[str, Any]:
    """Neither figure is given for an invalid result, nor where only prices are published."""
    rules = review.rules
    fields: dict[str, Any] = {"under_floor_mw": None, "avoidable_mw": None}
    if not review.invalid and not review.case.by_prices:
        shortfall = review.shortfall(evidence)
        fields["under_floor_mw"] = rules.mw(shortfall.missing)
        if shortfall.avoidable or shortfall.proved:
            fields["avoidable_mw"] = rules.mw(shortfall.avoidable)
    if not rules.prescribed:
        fields["may_buy_less"] = rules.may_buy_less
    return fields


def _costs(review: Review, values: Mapping[Aim, Valuation], hours: Decimal) -> dict[str, Any]:
    audited, costs = review.audited, {}

    def euros(cost: Cost | None) -> Decimal | None:
        return None if cost is None else review.rules.euros(cost) * hours

    for objective in OBJECTIVES:
        matched, band, bought = (values[Aim(objective, volume)].cost(objective) for volume in VOLUMES)
        figures = {
            "audited": audited.cost(objective),
            "procedure": review.procedure.cost(objective),
            "matched": matched,
            "band": band,
            "selection_gap": audited.over(matched, objective),
            "volume_gap": matched - band,
            "bought": bought,
            "choice_gap": audited.over(bought, objective),
            "excess_gap": bought - matched,
        }
        costs[objective] = {name: euros(cost) for name, cost in figures.items()}
    return {str(objective): figures for objective, figures in costs.items()}


def _periods(review: Review, evidence: Evidence, values: Mapping[str, Valuation]) -> Records:
    auction, mw = review.auction, review.auction.rules.mw
    records = []
    for period, band in auction.bands.items():
        record: dict[str, Any] = {**period.record(auction.rules), "requirement_mw": mw(band.requirement)}
        record |= {"floor_mw": mw(band.floor), "ceiling_mw": auction.ceiling_mw(period)}
        for name, valuation in values.items():
            price = valuation.marginal_price.get(period)
            record[f"{name}_mw"] = mw(valuation.volume[period])
            record[f"{name}_price"] = None if price is None else euros_per_mw(price)
        record["audited_mw"] = mw(bought := review.bought.get(period, 0))
        record["published_price"] = review.case.prices.get(period)
        record |= {"short": bought < band.floor, "reachable": bought >= band.floor or evidence.reachable.get(period)}
        records.append(record)
    return records


def _units(case: AuctionCase, results: Mapping[str, Allocation], values: Mapping[str, Valuation]) -> Records:
    """Each unit's MW, summed over periods, and what it is paid for them."""
    auction, rules, holder = case.auction, case.auction.rules, participants(case)
    earned = {name: _earnings(auction, allocation, values[name].marginal_price) for name, allocation in results.items()}
    records = []
    for unit in sorted({unit for power, _ in earned.values() for unit in power}):
        record: dict[str, Any] = {"unit": unit, "participant": holder[unit]}
        for name, (power, paid) in earned.items():
            record |= {f"{name}_mw": rules.mw(power[unit]), f"{name}_payment": rules.euros(paid[unit])}
        records.append(record)
    return records


def _earnings(
    auction: Auction, allocation: Allocation, marginal: Mapping[Product, Cents]
) -> tuple[Counter[str], Counter[str]]:
    power, paid = Counter[str](), Counter[str]()
    for index, awarded in allocation.items():
        block = auction.blocks[index]
        power[block.unit] += awarded
        paid[block.unit] += awarded * (
            block.price if auction.rules.pricing == "pay_as_bid" else marginal[block.product]
        )
    return power, paid


def block_records(
    review: Review, results: Mapping[str, Allocation], only: str | None = None
) -> Iterator[dict[str, Any]]:
    """Every block that was sent, those of rejected and replaced offers too."""
    auction, mw = review.auction, review.auction.rules.mw
    columns = [(f"{name}_mw", allocation) for name, allocation in results.items()]
    offers = sorted((o for o in review.case.offers if only in (None, o.unit)), key=lambda o: (o.unit, o.arrival))
    last = {offer.unit: offer for offer in offers}
    for offer in offers:
        excluded = _excluded(auction, offer, last[offer.unit])
        first = -1 if excluded else auction.offered[offer.unit, offer.blocks[0].product][0]
        for at, block in enumerate(offer.blocks):
            index = -1 if excluded else first + at
            reason = excluded or review.reasons.of(index)
            yield {
                "unit": offer.unit,
                "offer": offer.arrival,
                **block.product.record(auction.rules),
                "block": block.number,
                "type": block.type.value,
                "mw": block.mw,
                "price": block.price,
                **({} if auction.rules.prescribed else block.terms._asdict()),
                **{name: mw(allocation.get(index, 0)) for name, allocation in columns},
                "under_marginal": index in review.under_marginal,
                "reason": reason.code,
                "article": reason.article,
                "message": reason.message,
            }


def _excluded(auction: Auction, offer: Offer, last: Offer) -> Reason | None:
    if offer is not last:
        message = say("its offer was replaced by offer {last}", last=last.arrival)
        return Reason("offer_replaced", message, auction.rules.cite("last_offer"))
    if (offer.unit, offer.blocks[0].product) in auction.offered:
        return None
    broken = [finding for finding in auction.rejections if finding.unit == offer.unit]
    message = say("its offer is rejected: {why}", why=joined(finding.message for finding in broken))
    return Reason("offer_rejected", message, broken[0].article)
