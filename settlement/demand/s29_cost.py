"""The cost to demand: P.O. 14.4 §29 (§30 of 2025), of which the balance of §16 is a part.

Whatever the other sections leave unpaid in an hour is charged to the demand units, in proportion to their measures.
That makes the hour's entries add up to zero. Sections are given here by their numbers of 2023 and 2024.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from decimal import Decimal
from fractions import Fraction
from types import MappingProxyType
from typing import NamedTuple, TypeAlias

from ...models.messages import Figure, Message, say, verbatim
from ..amounts import ZERO, apportion, rounded, total
from ..inputs.rows import MonthlyCosts
from ..ledger.book import Book, cell_place, grouped
from ..ledger.concepts import INTERRUPTIBILITY, Concept, CostPart, Entry
from ..ledger.formulas import Working, in_cents
from ..ledger.records import CostRow
from ..measures.annex2_meters import Meters
from ..periods import HOUR, Span, month_of, spans_of

MwhByUnit: TypeAlias = Mapping[str, Decimal]

COST_TO_DEMAND = Concept("cost_to_demand", "29.3", say("Cost of adjustment services"), None)
FIXED_COST = Concept("interruptibility", "29.2", say("Fixed cost of interruptibility"), CostPart.INTERRUPTIBILITY)


class PartListing(NamedTuple):
    """How the law lists one part of the hourly cost to demand."""

    section: str
    symbol: str
    title: Message


PARTS = {
    CostPart.CONSTRAINTS: PartListing("29.1 a", "SCPVP", say("Constraints of the base programme")),
    CostPart.BAND: PartListing("29.1 b", "CFBANDEM", say("Secondary band")),
    CostPart.SRAD: PartListing("29.1 c", "CFSRADDEM", say("SRAD capacity")),
    CostPart.ENERGY_BALANCE: PartListing("29.1 d", "SALDOLIQ", say("Balance of energy after the final programme")),
    CostPart.REAL_TIME: PartListing("29.1 e", "SCRTR", say("Overcost of real-time constraints")),
    CostPart.POWER_FACTOR: PartListing("29.1 f", "CFP", say("Power factor control")),
    CostPart.BALANCING_NON_DELIVERY: PartListing("29.1 g", "OPEINCLEBAL", say("RR and tertiary energy not delivered")),
    CostPart.SRAD_NON_DELIVERY: PartListing("29.1 h", "OPEINSRAD", say("SRAD energy not delivered")),
    CostPart.COMPENSATION: PartListing("29.1 i", "SALDODIR", say("Balance of the compensation account")),
    CostPart.SUPPORT: PartListing("29.1 j", "SCIA", say("Support exchange with a price")),
    CostPart.SECURITY_IMPORTS: PartListing("29.1 k", "CSEG", say("Import for security")),
    CostPart.VOLTAGE: PartListing("30.1 l", "SCT", say("Voltage control")),
    CostPart.SECONDARY_PENALTIES: PartListing("29.1 l", "OPINSECTR", say("Breaches of secondary regulation")),
    CostPart.EXCEPTIONAL_SUPPORT: PartListing("24 bis", "CAPOYO", say("Exceptional support")),
    CostPart.INTERRUPTIBILITY: PartListing("29.2", "CSINT", say("Fixed cost of interruptibility")),
    CostPart.RPAS: PartListing("P.O. 3.9 §8.2", "CFRPASDEM", say("RPAS reserve")),
}


class DemandCostEdition(NamedTuple):
    """What differs between editions in the cost to demand."""

    chapter: str = "29"
    letters: Mapping[CostPart, str] = MappingProxyType({})
    """The parts of §29.1 that this edition lists under another letter."""
    exempts_redispatch: bool = False
    """Whether consumption that was ordered for a constraint bears none of the cost of constraints."""

    def section(self, section: str, cost: CostPart | None = None) -> str:
        """Return this edition's number for a section of §29, with its letter for `cost`. Others stay as they are.

        >>> OF_2025.section("29.1 l", CostPart.SECONDARY_PENALTIES)
        '30.1 m'
        """
        number = section.replace("29.", f"{self.chapter}.")
        if cost is not None and cost in self.letters:
            return number[:-1] + self.letters[cost]
        return number

    def renumbered(self, concept: Concept) -> Concept:
        """Return the concept with this edition's number for its section."""
        return concept._replace(section=self.section(concept.section))


OF_2023 = DemandCostEdition()
OF_2024 = DemandCostEdition(exempts_redispatch=True)
OF_2025 = DemandCostEdition("30", {CostPart.SECONDARY_PENALTIES: "m"}, exempts_redispatch=True)


def settle(
    charging: DemandCostEdition, book: Book, meters: Meters, measures: Mapping[Span, MwhByUnit]
) -> list[CostRow]:
    """Charge each hour's cost to the units of kind demand (§29.3), and return its breakdown (§29.4).

    `measures` has those units' measures by hour, in which consumption is negative. A surplus is paid back to them.
    """
    concept = charging.renumbered(COST_TO_DEMAND)
    exempt = _redispatched_consumption(book, meters, measures) if charging.exempts_redispatch else {}
    breakdown: list[CostRow] = []
    for hour, measured in measures.items():
        parts = {cost: book.costs[hour][cost] for cost in PARTS if book.costs[hour][cost]}
        if not parts:
            continue
        consumed_mwh = -sum(measured.values(), ZERO)
        if consumed_mwh <= 0:
            book.missing("measures", say("consumption by a unit of kind demand"), hour, f"§{concept.section}")
            continue
        terms = {PARTS[cost].symbol: amount for cost, amount in parts.items()}
        whole_cost = in_cents(f"CDEM = {' + '.join(terms)}", **terms)
        constraints_cost = parts.get(CostPart.CONSTRAINTS, ZERO) + parts.get(CostPart.REAL_TIME, ZERO)
        not_exempt: MwhByUnit = {}
        if hour in exempt:
            not_exempt = {unit: mwh + exempt[hour].get(unit, ZERO) for unit, mwh in measured.items()}
        if constraints_cost and sum(not_exempt.values()) < 0:
            _share_with_exemption(book, concept, hour, whole_cost, constraints_cost, measured, not_exempt)
        else:
            book.share(concept, hour, whole_cost, measured, f"{_symbol(whole_cost)} = −CDEM × MBC / SUMA")
        breakdown += _breakdown(charging, hour, parts, whole_cost, consumed_mwh)
    return breakdown


def _symbol(whole_cost: Decimal) -> str:
    """A cost is demand's obligation (OP), and a surplus is its right (DC)."""
    return "OPCSA" if whole_cost > 0 else "DCCSA"


def _breakdown(
    charging: DemandCostEdition,
    hour: Span,
    parts: Mapping[CostPart, Decimal],
    whole_cost: Decimal,
    consumed_mwh: Decimal,
) -> Iterator[CostRow]:
    for cost, amount in parts.items():
        yield CostRow(
            date=hour.day,
            hour=hour.number,
            part=str(cost),
            section=charging.section(PARTS[cost].section, cost),
            symbol=PARTS[cost].symbol,
            amount=amount,
            price=rounded(Fraction(amount) / Fraction(consumed_mwh), 6),
            percent=rounded(100 * Fraction(amount) / Fraction(whole_cost), 4) if whole_cost else None,
        )


def _redispatched_consumption(
    book: Book, meters: Meters, measures: Mapping[Span, MwhByUnit]
) -> dict[Span, dict[str, Decimal]]:
    """By hour and unit, the positive MWh that are exempt from the cost of constraints.

    That is what a unit was ordered to consume for a constraint, as far as it did consume more than it would have.
    """
    orders = [
        row
        for row in book.given.constraints
        if row.mwh < 0 and row.unit in measures.get(row.span.hour, ()) and row.offer != "congestion"
    ]
    exempt: dict[Span, dict[str, Decimal]] = {}
    for (hour, unit), rows in grouped(orders, lambda row: (row.span.hour, row.unit)).items():
        ordered = -sum((row.mwh for row in rows), ZERO)
        consumed = -measures[hour][unit]
        programmed_without_order = -(meters.position(unit, hour) + ordered)
        exempt_mwh = min(ordered, consumed - programmed_without_order, consumed)
        if exempt_mwh > 0:
            exempt.setdefault(hour, {})[unit] = exempt_mwh
    return exempt


def _share_with_exemption(
    book: Book,
    concept: Concept,
    hour: Span,
    whole_cost: Decimal,
    constraints_cost: Decimal,
    measured: MwhByUnit,
    not_exempt: MwhByUnit,
) -> None:
    """Share the cost of constraints by the consumption that is not exempt, and the rest by all of it.

    Each unit still has one entry, which is the sum of its two shares.
    """
    shares_of_rest = apportion(constraints_cost - whole_cost, measured)
    shares_of_constraints = apportion(-constraints_cost, not_exempt)
    formula = f"{_symbol(whole_cost)} = −(CDEM − CRT) × MBC / SUMA − CRT × MBCRT / SUMART"
    sums = {"SUMA": total(measured.values()), "SUMART": total(not_exempt.values())}
    for unit, mwh in measured.items():
        if mwh:
            terms = {"CDEM": whole_cost, "CRT": constraints_cost, "MBC": mwh, "MBCRT": not_exempt[unit], **sums}
            amount = shares_of_rest[unit] + shares_of_constraints[unit]
            book.enter(Entry(hour, unit, concept, mwh, amount, Working(formula, terms), None))


def spread_interruptibility(
    book: Book, consumed: Mapping[Span, Decimal], charging_of: Callable[[Span], DemandCostEdition]
) -> None:
    """Spread each month's fixed cost of interruptibility over its hours, by the MWh `consumed` in each (§29.2).

    Order IET/2013/2013 sets that cost and pays it out to the providers. Here the service's account is its one payee.
    `charging_of` gives the edition that an hour goes by.
    """
    months = {row.date: row for row in book.given.months}
    if not months:
        return
    for first_day, hours in grouped(consumed, lambda hour: hour.day.replace(day=1)).items():
        section = charging_of(hours[0]).section("29.2")
        month = months.get(first_day, months.get(None))
        if month is None:
            cause = say(
                "{month} is missing; P.O. 14.4 §{section} needs it, even if its cost is 0",
                month=f"{first_day:%Y-%m}",
                section=section,
            )
            book.fault(verbatim("months"), cause)
            continue
        demand = _demand_of_month(book, month, hours, consumed, f"§{section}")
        if demand is None:
            continue
        amounts = apportion(month.interruptibility, demand)
        monthly_mwh = sum(demand.values(), ZERO)
        for hour in hours:
            terms = {"COSTE": month.interruptibility, "DEMANDA": consumed[hour], "DEMANDAMES": monthly_mwh}
            working = Working("CSINT = COSTE × DEMANDA / DEMANDAMES", terms)
            concept = charging_of(hour).renumbered(FIXED_COST)
            book.enter(Entry(hour, INTERRUPTIBILITY, concept, consumed[hour], amounts[hour], working, None))


_HOURS_NOT_SETTLED = Span(0, 0)
"""Stands for all of a month's hours that are not settled. It sorts first, which breaks ties when cents are shared."""


def _demand_of_month(
    book: Book, month: MonthlyCosts, hours: Sequence[Span], consumed: Mapping[Span, Decimal], article: str
) -> dict[Span, Decimal] | None:
    """The MWh of each settled hour of a month, and of all its other hours together. None if they cannot be right."""
    demand = {hour: consumed[hour] for hour in hours}
    settled_mwh = sum(demand.values(), ZERO)
    hours_in_month = sum(len(spans_of(day, HOUR)) for day in month_of(hours[0].day))
    monthly_mwh = settled_mwh
    if len(hours) < hours_in_month:
        monthly_mwh = abs(book.needed(month.demand_mwh, month.place, "demand_mwh", article))
        demand[_HOURS_NOT_SETTLED] = monthly_mwh - settled_mwh
    if monthly_mwh < settled_mwh or monthly_mwh <= 0:
        cause = say("must be above zero, and at least the {mwh} MWh that are settled", mwh=Figure(settled_mwh))
        book.fault(cell_place(month.place, "demand_mwh"), cause)
        return None
    return demand
