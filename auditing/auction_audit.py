"""Audit a capacity auction: have the solvers find its optima, and work out the record from them."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from typing import TYPE_CHECKING, NamedTuple, Self

from ..models.auction import Allocation, Auction
from ..models.case import AuctionCase
from ..models.messages import Message, say
from ..models.pricing import Valuation, value
from ..models.quantities import Cost, euros_per_mw, figure
from ..models.records import RecordTable
from ..models.rules import Objective
from ..models.zones import Area
from ..solvers.auction_result import zones_of
from ..solvers.clock import Clock
from .auction_record import (
    OPTIMA,
    AuctionAuditRecord,
    AuctionCosts,
    AuditedBlock,
    AuditedPeriod,
    AuditedUnit,
    AuditedZone,
    BlockAwards,
    CostFigures,
    DivergenceRow,
    Earnings,
    OptimumRow,
    Purchase,
    ResultName,
)
from .audit import Audit, AuditDigest, Certification, CostDigest
from .blocks import sent_blocks
from .competition import competition, participants
from .evidence import COSTS, Aim, Evidence
from .findings import findings
from .published_prices import product_in
from .records import FindingRow, finding_rows, head_of, remarks_of, verdict_scope
from .review import Review
from .shortfall import lower_limits_named

if TYPE_CHECKING:
    from .certificate import Trees


@dataclass(frozen=True, kw_only=True, repr=False)
class AuctionAudit(Audit):
    """The audit of an RPAS, SRAD or `reserve` auction."""

    case: AuctionCase = field(compare=False)
    record: AuctionAuditRecord
    review: Review = field(compare=False)
    evidence: Evidence = field(compare=False)

    @classmethod
    def of(cls, review: Review, evidence: Evidence) -> Self:
        """The audit that follows from what the solvers found. No solver is run."""
        review = review.with_awards_from(evidence)
        return cls(case=review.case, record=audit_record(review, evidence), review=review, evidence=evidence)

    def tables(self) -> Mapping[str, RecordTable]:
        """The findings, periods, zones, units and blocks."""
        return {
            "findings": RecordTable(FindingRow, self.record.findings),
            "periods": RecordTable(AuditedPeriod, self.record.periods),
            "zones": RecordTable(AuditedZone, self.record.zones),
            "units": RecordTable(AuditedUnit, self.record.units),
            "blocks": RecordTable(AuditedBlock, self.record.blocks),
        }

    def digest(self) -> AuditDigest:
        """The costs, the shortfall, and the units that were passed over or set a price."""
        record = self.record
        costs = record.total_costs or record.costs
        passed_over, prices_set = Counter[str](), Counter[str]()
        if not self.case.call.anonymous and not record.by_prices:  # Neither labels nor prices show who was awarded.
            passed_over.update(block.sent.unit for block in record.blocks if block.fate.under_marginal)
            for period in record.competition.periods:
                prices_set.update(period.price_setters)

        short_areas: list[Area] = [
            *self.review.short_periods,
            *self.review.short_zones,
            *self.review.stand_in_shortfall,
        ]

        def digest_of(cost: CostFigures) -> CostDigest:
            return CostDigest(cost.audited, cost.selection_gap, cost.choice_gap, cost.excess_gap)

        return AuditDigest(
            bid=digest_of(costs.bid),
            payment=digest_of(costs.payment),
            passed_over=passed_over,
            prices_set=prices_set,
            hours=record.hours,
            under_floor_mw=record.under_floor_mw,
            avoidable_mw=record.avoidable_mw,
            short_periods=len({product_in(area) for area in short_areas}),
            by_prices=bool(record.by_prices),
            under_minimums_mw=record.under_minimums_mw,
            verdict_scope=record.verdict_scope,
        )

    def why_not_optimal(self) -> Message | None:
        """Avoidable shortfall, or else a cheaper selection. Only the cost that is the case's objective counts."""
        record, objective = self.record, self.rules.objective
        if record.avoidable_mw and not record.may_buy_less:
            mw, limits = figure(record.avoidable_mw), lower_limits_named(self.case.auction)
            return say("{mw} MW that are missing under {limits} could have been bought", mw=mw, limits=limits)
        if record.costs.of(objective).selection_gap:
            return say("its MW, up to the requirement, can be bought at a lower {cost}", cost=COSTS[objective])
        return None


@dataclass(frozen=True, kw_only=True, repr=False)
class AuctionCertification(Certification):
    """An auction's audit, with a tree of exact bounds for each of its optima."""

    audit: AuctionAudit
    trees: "Trees"


def audit_auction(case: AuctionCase, clock: Clock) -> AuctionAudit:
    """Audit the published result or, if there is none, the procedure's. The solvers stop when the clock runs out."""
    from .optima import gather_evidence

    review = Review(case)
    evidence = gather_evidence(review.auction, review.limits, review.valid_allocations, review.short_periods, clock)
    return AuctionAudit.of(review, evidence)


def certify_auction(audit: AuctionAudit) -> AuctionCertification:
    """Search for the certificate of each optimum, and write out the models that were solved."""
    from . import certificate

    trees = certificate.find_certificates(audit.review, audit.evidence)
    return AuctionCertification(
        audit=audit, trees=trees, models=dict(certificate.mps_models(audit.review, audit.evidence))
    )


class _ValuedResult(NamedTuple):
    """One of the six results that an audit compares."""

    allocation: Allocation
    valuation: Valuation


def audit_record(review: Review, evidence: Evidence) -> AuctionAuditRecord:
    """Work out every figure of the audit. `review` must already know the evidence: see `Review.with_awards_from`."""
    case, hours = review.case, review.case.call.hours
    optima = {aim: value(review.auction, proof.allocation) for aim, proof in evidence.proofs.items()}
    results: dict[ResultName, _ValuedResult] = {
        "audited": _ValuedResult(review.audited.allocation, review.audited.valuation),
        "procedure": _ValuedResult(review.replay.allocation, review.procedure),
    }
    for name, aim in OPTIMA.items():
        if aim in optima:
            results[name] = _ValuedResult(evidence.proofs[aim].allocation, optima[aim])
    missing = _missing_mw(review, evidence)
    return AuctionAuditRecord(
        head=head_of(case, published=case.published),
        by_prices=True if case.by_prices else None,
        verdict=review.verdict(evidence),
        verdict_scope=verdict_scope(case),
        proved=all(proof.status == "optimal" for proof in evidence.proofs.values()),
        findings=finding_rows(findings(review, evidence)),
        divergence=_divergence(review),
        under_floor_mw=missing.under_floors,
        under_minimums_mw=missing.under_minimums,
        avoidable_mw=missing.avoidable,
        may_buy_less=review.rules.may_buy_less,
        hours=hours,
        costs=_costs(review, optima, Decimal(1)),
        total_costs=None if hours is None else _costs(review, optima, hours),
        optima=_optima(review, evidence, optima),
        periods=_periods(review, evidence, results),
        zones=_zones(review, results),
        units=_units(case, results),
        readings=review.readings,
        competition=competition(case, review.audited),
        blocks=_blocks(review, results),
        remarks=remarks_of(case),
    )


def _divergence(review: Review) -> DivergenceRow | None:
    divergence = review.divergence
    if divergence is None:
        return None
    block = review.auction.blocks[divergence.step.block]
    return DivergenceRow(
        iteration=divergence.step.iteration,
        period=block.period,
        position=divergence.step.position,
        unit=block.unit,
        block=block.number,
        procedure_mw=review.rules.mw(divergence.procedure),
        audited_mw=review.rules.mw(divergence.audited),
    )


class _MissingMW(NamedTuple):
    """The MW missing from the audited result, and how many of them could have been bought. None is not known."""

    under_floors: Decimal | None = None
    under_minimums: Decimal | None = None
    avoidable: Decimal | None = None


def _missing_mw(review: Review, evidence: Evidence) -> _MissingMW:
    if review.invalid or review.case.by_prices:
        return _MissingMW()
    shortfall, mw = review.shortfall(evidence), review.rules.mw
    under_floors = review.audited.valuation.shortfall(
        {product: band.floor for product, band in review.auction.bands.items()}
    )
    return _MissingMW(
        under_floors=mw(under_floors),
        under_minimums=mw(shortfall.missing - under_floors) if review.auction.zones else None,
        avoidable=mw(shortfall.avoidable) if shortfall.avoidable or shortfall.proved else None,
    )


def _costs(review: Review, optima: Mapping[Aim, Valuation], hours: Decimal) -> AuctionCosts:
    """The costs and gaps, each multiplied by the hours."""

    def amount(cost: Cost) -> Decimal:
        return review.rules.euros(cost) * hours

    def amount_if_known(cost: Cost | None) -> Decimal | None:
        return None if cost is None else amount(cost)

    def figures(objective: Objective) -> CostFigures:
        audited = amount_if_known(review.audited.cost(objective))
        procedure = amount(review.procedure.cost(objective))
        if objective not in review.auction.objectives:
            return CostFigures(audited, procedure)
        matched = optima[Aim(objective, "matched")].cost(objective)
        band = optima[Aim(objective, "band")].cost(objective)
        bought = optima[Aim(objective, "bought")].cost(objective)
        return CostFigures(
            audited=audited,
            procedure=procedure,
            matched=amount(matched),
            band=amount(band),
            selection_gap=amount_if_known(review.audited.cost_over(matched, objective)),
            volume_gap=amount(matched - band),
            bought=amount(bought),
            choice_gap=amount_if_known(review.audited.cost_over(bought, objective)),
            excess_gap=amount(bought - matched),
        )

    return AuctionCosts(bid=figures("bid"), payment=figures("payment"))


def _optima(review: Review, evidence: Evidence, optima: Mapping[Aim, Valuation]) -> list[OptimumRow]:
    rules = review.rules
    return [
        OptimumRow(
            objective=aim.objective,
            volume=aim.volume,
            status=proof.status,
            cost=rules.euros(optima[aim].cost(aim.objective)),
            bound=rules.euros(proof.bound),
            awarded_mw=rules.mw(sum(optima[aim].volume.values())),
            shortfall_mw=rules.mw(optima[aim].shortfall(review.limits[aim.volume])),
            highs=proof.highs,
            cpsat=proof.cpsat,
            message=proof.confirmation,
        )
        for aim, proof in evidence.proofs.items()
    ]


def _periods(review: Review, evidence: Evidence, results: Mapping[ResultName, _ValuedResult]) -> list[AuditedPeriod]:
    auction, mw = review.auction, review.rules.mw
    rows = []
    for product, band in auction.bands.items():
        purchases: dict[str, Purchase] = dict.fromkeys(OPTIMA, Purchase(None, None))
        for name, result in results.items():
            purchases[name] = _purchase(auction, result, product)
        # The MW bought include published awards that fit no valid block, which the allocation cannot hold.
        bought = review.bought.get(product, 0)
        purchases["audited"] = purchases["audited"]._replace(mw=mw(bought))
        rows.append(
            AuditedPeriod(
                period=product.period,
                direction=product.direction,
                requirement_mw=mw(band.requirement),
                floor_mw=mw(band.floor),
                ceiling_mw=auction.ceiling_mw(product),
                published_price=review.case.prices.get(product),
                short=bought < band.floor,
                reachable=bought >= band.floor or evidence.reachable.get(product),
                **purchases,
            )
        )
    return rows


def _zones(review: Review, results: Mapping[ResultName, _ValuedResult]) -> list[AuditedZone]:
    """One row for each zone in each product. As in `_periods`, the MW include awards that fit no valid block."""
    auction, short, rows = review.auction, {*review.short_zones, *review.stand_in_shortfall}, []
    for area, cleared in zip(auction.zone_products, zones_of(auction, review.audited.valuation), strict=True):
        if not review.case.by_prices:
            cleared = cleared._replace(awarded_mw=review.rules.mw(review.bought.get(area, 0)))
        rows.append(
            AuditedZone(
                **cleared._asdict(),
                published_price=review.case.zone_prices.get(area),
                bid_optimum=_purchase(auction, results["bid_optimum"], area),
                bid_bought=_purchase(auction, results["bid_bought"], area),
                short=area in short,
            )
        )
    return rows


def _purchase(auction: Auction, result: _ValuedResult, area: Area) -> Purchase:
    price = result.valuation.price_in(area)
    return Purchase(auction.rules.mw(result.valuation.volume_in(area)), None if price is None else euros_per_mw(price))


def _units(case: AuctionCase, results: Mapping[ResultName, _ValuedResult]) -> list[AuditedUnit]:
    """One row for each unit that any result awards anything, in the order of their codes."""
    rules, participant_of = case.auction.rules, participants(case)
    earnings = {name: _earnings(case.auction, result) for name, result in results.items()}
    nothing = Earnings(rules.mw(0), rules.euros(0))
    rows = []
    for unit in sorted(set[str]().union(*earnings.values())):
        by_result: dict[str, Earnings] = dict.fromkeys(OPTIMA, Earnings(None, None))
        for name, by_unit in earnings.items():
            by_result[name] = by_unit.get(unit, nothing)
        rows.append(AuditedUnit(unit, participant_of[unit], **by_result))
    return rows


def _earnings(auction: Auction, result: _ValuedResult) -> dict[str, Earnings]:
    """What each unit earns in one result."""
    rules, valuation = auction.rules, result.valuation
    power, payment = Counter[str](), Counter[str]()
    for index, awarded in result.allocation.items():
        block = auction.blocks[index]
        price = block.price if rules.pricing == "pay_as_bid" else valuation.price_in(auction.pricing_area(block))
        power[block.unit] += awarded
        payment[block.unit] += awarded * (price or 0)
    return {unit: Earnings(rules.mw(power[unit]), rules.euros(payment[unit])) for unit in power}


def _blocks(review: Review, results: Mapping[ResultName, _ValuedResult]) -> list[AuditedBlock]:
    """One row for each block that was sent."""
    allocations = [result.allocation for result in results.values()]
    shared: dict[tuple[int, ...], BlockAwards] = {}  # A large ladder has few distinct sets of awards.
    rows = []
    for index, sent, fate in sent_blocks(review):
        powers = tuple([allocation.get(index, 0) for allocation in allocations])
        if powers not in shared:
            mw = dict(zip(results, map(review.rules.mw, powers), strict=True))
            shared[powers] = BlockAwards(
                audited=mw["audited"],
                procedure=mw["procedure"],
                bid_optimum=mw["bid_optimum"],
                payment_optimum=mw.get("payment_optimum"),
                bid_bought=mw["bid_bought"],
                payment_bought=mw.get("payment_bought"),
            )
        rows.append(AuditedBlock(sent, shared[powers], fate))
    return rows
