"""Audit a day of tertiary regulation: replay it, have HiGHS check the replay, and work out the record."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from fractions import Fraction
from typing import TYPE_CHECKING, Self

from ...models.findings import Finding
from ...models.messages import joined, say
from ...models.offers import Direction
from ...models.quantities import in_decimal, money
from ...models.records import RecordTable
from ...models.tertiary.case import TertiaryCase
from ...models.tertiary.operation import EnergyKind
from ...models.tertiary.pricing import DayValuation, euros, mwh
from ...models.tertiary.reserve import usable_reserve
from ...solvers.clock import Clock
from ...solvers.tertiary import rows
from ..audit import Audit, AuditDigest, Certification, CostDigest
from ..competition import participants
from ..records import FindingRow, finding_rows, head_of, remarks_of
from .blocks import block_rows
from .costs import DayCost, DayCosts, ReleasedDayCost, released_costs
from .published import EnergyKey, side_name
from .record import AuditedSide, AuditedTertiaryPeriod, AuditedUnitEnergy, TertiaryAuditRecord, TertiaryBlockRow
from .review import DayEvidence, TertiaryReview

if TYPE_CHECKING:
    from .certificate import DayCertificate

RESERVE_FINDINGS = ("reserve_short", "offer_in_full")
"""The warnings about the reserve that was offered, which an audit counts among its findings."""


@dataclass(frozen=True, kw_only=True, repr=False)
class TertiaryAudit(Audit):
    """The audit of a day of tertiary regulation (P.O. 7.3)."""

    case: TertiaryCase = field(compare=False)
    record: TertiaryAuditRecord
    review: TertiaryReview = field(compare=False)
    evidence: DayEvidence = field(compare=False)
    costs: DayCosts

    @classmethod
    def of(cls, review: TertiaryReview, evidence: DayEvidence) -> Self:
        """The audit that follows from what the solver found. No solver is run."""
        costs = _costs(review, evidence.hindsight.valuation)
        record = _record(review, evidence, costs)
        return cls(case=review.case, record=record, review=review, evidence=evidence, costs=costs)

    def tables(self) -> Mapping[str, RecordTable]:
        """The findings, periods, units and blocks."""
        return {
            "findings": RecordTable(FindingRow, self.record.findings),
            "periods": RecordTable(AuditedTertiaryPeriod, self.record.periods),
            "units": RecordTable(AuditedUnitEnergy, self.record.units),
            "blocks": RecordTable(TertiaryBlockRow, self.record.blocks),
        }

    def digest(self) -> AuditDigest:
        """The costs as they are released, and the units that were passed over."""

        def digest_of(cost: ReleasedDayCost) -> CostDigest:
            return CostDigest(cost.audited, cost.selection_gap, cost.choice_gap, cost.excess_gap)

        return AuditDigest(
            bid=digest_of(self.record.costs.bid),
            payment=digest_of(self.record.costs.payment),
            passed_over=Counter(block.unit for block in self.record.blocks if block.fate.under_marginal),
        )

    def why_not_optimal(self) -> None:
        """Always None: a saving in hindsight is no fault, and any other departure already shows in the verdict."""


@dataclass(frozen=True, kw_only=True, repr=False)
class TertiaryCertification(Certification):
    """A day's audit, with the multipliers that bound the cost of its activations and its cost in hindsight."""

    audit: TertiaryAudit
    prices: Mapping[str, "DayCertificate"]


def audit_day(case: TertiaryCase, clock: Clock) -> TertiaryAudit:
    """Audit the published energies or, if there are none, the procedure's. HiGHS stops when the clock runs out."""
    review = TertiaryReview(case)
    return TertiaryAudit.of(review, review.gather_evidence(clock))


def certify_day(audit: TertiaryAudit) -> TertiaryCertification:
    """Find the multipliers that prove the day's optima."""
    from .certificate import find_certificates

    return TertiaryCertification(audit=audit, prices=find_certificates(audit.review))


def _record(review: TertiaryReview, evidence: DayEvidence, costs: DayCosts) -> TertiaryAuditRecord:
    case, replay = review.case, review.replay
    findings = [
        *review.grounds,
        *review.other_reading(),
        *_solver_findings(review, evidence),
        *_uncovered_findings(review),
        *(warning for warning in case.warnings if warning.rule in RESERVE_FINDINGS),
    ]
    return TertiaryAuditRecord(
        head=head_of(case, published=case.awards is not None),
        verdict=review.verdict,
        proved=evidence.least_cost is True and evidence.hindsight.proved,
        findings=finding_rows(findings),
        least_cost=evidence.least_cost,
        hindsight_bound=_in_euros(evidence.hindsight.bound),
        costs=released_costs(costs, conforms=review.verdict == "conforms"),
        periods=_periods(review),
        units=_units(review, evidence.hindsight.valuation),
        energy=rows.energy_of(review.procedure),
        assignments=rows.assignments_of(review.day, replay.slices),
        uncovered=rows.uncovered_of(review.day, replay.uncovered),
        blocks=list(block_rows(case, replay)),
        remarks=remarks_of(case),
    )


def _in_euros(cost: int) -> Decimal:
    return in_decimal(euros(cost))


def _solver_findings(review: TertiaryReview, evidence: DayEvidence) -> Iterator[Finding]:
    """What HiGHS found that the procedure did not, and what it left unproved."""
    hindsight = evidence.hindsight
    if evidence.least_cost is False:
        yield Finding("solvers_disagree", say("HiGHS serves an activation better than the procedure does"))
    saving = review.procedure.bid_cost - hindsight.valuation.bid_cost
    if saving:
        message = say(
            "in hindsight, the same activations could have been served for {euros} € less in bid cost. "
            "That is no fault: the operator assigns with the offers and needs of the moment",
            euros=money(_in_euros(saving)),
        )
        yield Finding("hindsight", message, review.case.call.rules.cite("least_cost"))
    if evidence.least_cost is None:
        yield Finding("not_proved", say("the time ran out before each activation was confirmed to be at least cost"))
    if not hindsight.proved:
        message = say(
            "the optimum ({aim}) was not proved in time: the figure is the best found, and the bound is {bound}",
            aim=say("in hindsight"),
            bound=joined((money(_in_euros(hindsight.bound)), "€"), " "),
        )
        yield Finding("not_proved", message)


def _uncovered_findings(review: TertiaryReview) -> Iterator[Finding]:
    """One finding for each need that the offers did not cover."""
    rules = review.case.call.rules
    for need in review.replay.uncovered:
        message = say(
            "the offers leave {mw} MW uncovered {side}, from minute {start} to {end}",
            mw=rules.shown(need.power),
            side=side_name((need.period, need.direction)),
            start=need.start,
            end=need.end,
        )
        yield Finding("uncovered", message, rules.cite("walk"), period=need.period)


def _costs(review: TertiaryReview, hindsight: DayValuation) -> DayCosts:
    """Energy is published without its blocks or minutes, so only the procedure's own result has a known bid cost."""
    procedure = review.procedure
    audited_bid_cost = audited_payment = None
    if review.verdict == "conforms":
        audited_bid_cost, audited_payment = _in_euros(procedure.bid_cost), _in_euros(procedure.payment)
    else:
        published_payment = review.published.payment()
        if published_payment is not None:
            audited_payment = in_decimal(published_payment)
    return DayCosts(
        bid=DayCost(audited_bid_cost, _in_euros(procedure.bid_cost), _in_euros(hindsight.bid_cost)),
        payment=DayCost(audited_payment, _in_euros(procedure.payment), _in_euros(hindsight.payment)),
    )


def _periods(review: TertiaryReview) -> list[AuditedTertiaryPeriod]:
    day, reserve = review.day, usable_reserve(review.day)

    def side(period: int, direction: Direction) -> AuditedSide:
        return AuditedSide(
            published_price=review.case.prices.get((period, direction)),
            reserve_mw=day.call.rules.mw(reserve.get((period, direction), 0)),
            minimum_mw=day.operation.minimum_mw.get((period, direction)),
        )

    return [
        AuditedTertiaryPeriod(row, side(row.period, Direction.UP), side(row.period, Direction.DOWN))
        for row in rows.periods_of(review.procedure, review.replay.uncovered)
    ]


def _units(review: TertiaryReview, hindsight: DayValuation) -> list[AuditedUnitEnergy]:
    """One row for each unit and direction that delivers energy to the market in any of the three results."""
    audited = _market_energy(review.published.energy)
    procedure = _market_energy(review.published.ours)
    in_hindsight = _market_energy({EnergyKey(*key): mwh(energy) for key, energy in hindsight.energy.items()})
    participant_of = participants(review.case)
    return [
        AuditedUnitEnergy(
            unit=unit,
            participant=participant_of.get(unit, unit),
            direction=direction,
            audited_mwh=in_decimal(audited[unit, direction]),
            procedure_mwh=in_decimal(procedure[unit, direction]),
            hindsight_mwh=in_decimal(in_hindsight[unit, direction]),
        )
        for unit, direction in sorted({*audited, *procedure, *in_hindsight})
    ]


def _market_energy(energies: Mapping[EnergyKey, Fraction]) -> defaultdict[tuple[str, Direction], Fraction]:
    """The MWh for the market by unit and direction, summed over the day. Any other key gives zero."""
    totals: defaultdict[tuple[str, Direction], Fraction] = defaultdict(Fraction)
    for key, energy in energies.items():
        if key.kind is EnergyKind.MARKET:
            totals[key.unit, key.direction] += energy
    return totals
