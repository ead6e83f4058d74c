"""RR and tertiary energy that was assigned and not delivered: P.O. 14.4 §8, and Annex I of 2023.

Delivery is verified for groups of units. A regulation zone is one group. Outside the zones, the units of a balance
responsible party (BRP) make one group for each direction in which they were assigned energy.

The formulas compare the group's measure at busbars (MBC) with what it should have produced: its final programme
(PHFC), its changes of programme (IT), its real-time constraints (SRTR), its net RR and tertiary energy (STG), and a
zone's secondary energy (ESEC) and ramps of the real-time programme (EPTR). The energy not delivered is negative in
both directions, and is at most what was assigned.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import NamedTuple

from ...models.messages import say
from ...models.offers import Direction
from ..amounts import ZERO, total
from ..inputs.rows import ProgrammingUnit, UnitKind
from ..ledger.assignments import Assignments
from ..ledger.book import Book, grouped
from ..ledger.concepts import DOWN, UP, AssignedEnergy, Concept, CostPart, direction_of
from ..ledger.formulas import Working, in_cents, price, quantity
from ..measures.annex2_meters import Meters
from ..periods import HOUR, Span
from ..prices import MarketPrices

BALANCING = AssignedEnergy.RR, AssignedEnergy.TERTIARY
TITLES = {UP: say("RR and tertiary energy not delivered, up"), DOWN: say("RR and tertiary energy not delivered, down")}
CONCEPTS = {
    UP: Concept("balancing_non_delivery_up", "8.1", TITLES[UP], CostPart.BALANCING_NON_DELIVERY),
    DOWN: Concept("balancing_non_delivery_down", "8.2", TITLES[DOWN], CostPart.BALANCING_NON_DELIVERY),
}
BY_UNIT = {
    direction: concept._replace(name=f"{concept.name}_by_unit", section="Annex I")
    for direction, concept in CONCEPTS.items()
}
_NO_ZONE = ""


class NonDeliveryRules(NamedTuple):
    """How one edition works out the energy that was not delivered."""

    formulas: Mapping[Direction, str]
    """By the direction of the net assignment."""
    ramps_count_as_assigned: bool = False
    """Whether EPTR is part of the assignment. If it then outweighs the RR and tertiary energy, nothing is verified."""


OF_2023 = NonDeliveryRules(
    {
        UP: "EINCLEBALS = max(−STG, min(0, MBC − (PHFC + IT + SRTR + STG + ESEC)))",
        DOWN: "EINCLEBALB = −min(−STG, max(0, MBC − (PHFC + IT + SRTR + STG + ESEC)))",
    }
)
OF_2024 = NonDeliveryRules(
    {
        UP: "EINCLEBALS = max(−(STG + EPTR), min(0, MBC − (PHFC + IT + SRTR + (STG + EPTR) + ESEC)))",
        DOWN: "EINCLEBALB = −min(−(STG + EPTR), max(0, MBC − (PHFC + IT + SRTR + (STG + EPTR) + ESEC)))",
    },
    ramps_count_as_assigned=True,
)
OF_2025 = NonDeliveryRules(
    {
        UP: "EINCLEBALS = max(−STG, min(0, MBC − (PHFC + IT + SRTR + STG + ESEC) − EPTR))",
        DOWN: "EINCLEBALB = −min(−STG, max(0, MBC − (PHFC + IT + SRTR + STG + ESEC) − EPTR))",
    }
)


class _VerifiedGroup(NamedTuple):
    """Units whose delivery in one period is verified together."""

    span: Span
    party: str
    """The zone or the BRP that pays for them."""
    units: Sequence[str]
    zone: str = _NO_ZONE


def settle(rules: NonDeliveryRules, book: Book, prices: MarketPrices, meters: Meters) -> None:
    """Charge each zone and each BRP for the RR and tertiary energy that its units did not deliver (§8).

    With no programmes or no measures, the section is noted as left out.
    """
    given = book.given
    if not (given.rr or given.tertiary or given.tertiary_hourly):
        return
    if not (given.has_measures and given.programmes.phfc):
        message = say("RR and tertiary energy not delivered: it needs programmes, and measures or telemetry")
        book.leave_out("balancing_non_delivery", message, "§8")
        return
    verifier = _DeliveryVerifier(rules, book, prices, meters)
    for group in _groups(book, meters.assigned):
        verifier.verify(group)


def _groups(book: Book, assigned: Assignments) -> Iterator[_VerifiedGroup]:
    """The groups to verify, period by period: first the zones, each with all its units, and then the BRPs."""
    given = book.given
    physical_units = [unit.unit for unit in given.unit_by_name.values() if unit.kind is not UnitKind.ZONE]
    units_by_zone = grouped(physical_units, lambda name: given.unit_by_name[name].zone)
    for span, names in _assigned_units_by_period(book, assigned):
        units = [given.unit_named(name) for name in names]
        for zone in sorted({unit.zone for unit in units if unit.zone}):
            yield _VerifiedGroup(span, zone, units_by_zone[zone], zone)
        yield from _brp_groups(book, assigned, span, [unit for unit in units if not unit.zone])


def _assigned_units_by_period(book: Book, assigned: Assignments) -> Iterator[tuple[Span, list[str]]]:
    """Each period that has RR or tertiary energy, with the names of the units that were assigned it.

    An hour that has hourly tertiary energy is verified as a whole (P.O. 7.3 §10.1), and any other by its quarters.
    """
    for hour in book.settings.hours:
        entries = [entry for entry in assigned.in_hour(hour) if entry.concept.assigned_energy in BALANCING]
        if any(entry.span.length == HOUR for entry in entries):
            by_period = {hour: entries}
        else:
            by_period = grouped(entries, lambda entry: entry.span)
        for span, period_entries in by_period.items():
            yield span, sorted({entry.party for entry in period_entries})


def _brp_groups(
    book: Book, assigned: Assignments, span: Span, units: Sequence[ProgrammingUnit]
) -> list[_VerifiedGroup]:
    """Group units that are in no zone by their BRP and the direction of their assignment. Each must have a BRP."""
    members: dict[tuple[str, Direction], list[str]] = {}
    for unit in units:
        if not unit.brp:
            book.needed(None, unit.place, say("brp or zone of {unit}", unit=unit.unit), "§8")
            continue
        direction = _direction_to_verify(assigned, span, [unit.unit])
        if direction is not None:
            members.setdefault((unit.brp, direction), []).append(unit.unit)
    return [_VerifiedGroup(span, brp, names) for (brp, _), names in members.items()]


def _net_energy(assigned: Assignments, span: Span, units: Sequence[str], *products: AssignedEnergy) -> Decimal:
    """The net MWh of these products that the units were assigned between them."""
    net = ZERO
    for unit in units:
        net += assigned.energy(unit, span, *products)
    return net


def _direction_to_verify(
    assigned: Assignments, span: Span, units: Sequence[str], ramps: Decimal = ZERO
) -> Direction | None:
    """The direction of the units' net RR and tertiary energy, or None if there is nothing to verify.

    There is nothing if that energy is zero, if the ramps cancel or outweigh it, or if the units' real-time
    constraints went the other way.
    """
    balancing = _net_energy(assigned, span, units, *BALANCING)
    if (balancing + ramps) * balancing <= 0:
        return None
    if _net_energy(assigned, span, units, AssignedEnergy.REAL_TIME) * balancing < 0:
        return None
    return direction_of(balancing)


@dataclass(frozen=True)
class _DeliveryVerifier:
    """Applies one edition's §8 to group after group."""

    rules: NonDeliveryRules
    book: Book
    prices: MarketPrices
    meters: Meters

    def verify(self, group: _VerifiedGroup) -> None:
        """Charge the group's zone or BRP for what the group did not deliver, if anything."""
        assigned = self.meters.assigned
        ramps = ZERO
        if self.rules.ramps_count_as_assigned:
            ramps = assigned.energy(group.zone, group.span, AssignedEnergy.PTR)
        direction = _direction_to_verify(assigned, group.span, group.units, ramps)
        if direction is None or not self.meters.can_verify(group.units, group.span, "§8"):
            return
        undelivered = self._undelivered(direction, group.span, group.units, group.zone)
        if not undelivered:
            return
        obligation = self._obligation(direction, group, undelivered)
        shortfalls = self._shortfalls_by_unit(direction, group)
        # Every unit's shortfall may have rounded to zero. Then there is nothing to share by, and the BRP pays.
        if any(shortfalls.values()):
            self._share_among_units(direction, group.span, obligation, shortfalls)
        else:
            self.book.post_working(undelivered, CONCEPTS[direction], group.span, group.party, obligation)

    def _undelivered(self, direction: Direction, span: Span, units: Sequence[str], zone: str) -> Decimal:
        """The MWh that the units did not deliver between them, which are negative or zero."""
        meters = self.meters
        mbc = phfc = it = ZERO
        for unit in units:
            mbc += meters.mbc(unit, span, "§8")
            phfc += meters.programme(unit, span, "§8")
            it += meters.given.programmes.it.planned(unit, span)
        return quantity(
            self.rules.formulas[direction],
            STG=_net_energy(meters.assigned, span, units, *BALANCING),
            MBC=mbc,
            PHFC=phfc,
            IT=it,
            SRTR=_net_energy(meters.assigned, span, units, AssignedEnergy.REAL_TIME),
            ESEC=meters.assigned.energy(zone, span, AssignedEnergy.SECONDARY),
            EPTR=meters.assigned.energy(zone, span, AssignedEnergy.PTR),
        )

    def _obligation(self, direction: Direction, group: _VerifiedGroup, undelivered: Decimal) -> Working:
        """The formula of what is owed, with its terms.

        Upward energy costs a fifth of the mean price that the group's upward energy was paid (§8.1). Downward energy
        costs the day-ahead price (§8.2). Either price counts by its size.
        """
        if direction is DOWN:
            pmd = self.prices.pmd(group.span, "§8.2")
            return Working("OPEINCLEBALB = EINCLEBALB × abs(PMD)", {"EINCLEBALB": undelivered, "PMD": pmd})
        entries = [
            entry for unit in group.units for entry in self.meters.assigned.entries_of(unit, group.span, *BALANCING)
        ]
        upward = [entry for entry in entries if entry.quantity > 0]
        pbal = price(
            "PBAL = IMPORTE / ENERGIA",
            IMPORTE=total(entry.exact for entry in upward),
            ENERGIA=total(entry.quantity for entry in upward),
        )
        return Working("OPEINCLEBALS = EINCLEBALS × abs(PBAL) × 0.2", {"EINCLEBALS": undelivered, "PBAL": pbal})

    def _shortfalls_by_unit(self, direction: Direction, group: _VerifiedGroup) -> dict[str, Decimal]:
        """What each unit did not deliver by itself. It is empty unless the group is of a BRP that asked for Annex I."""
        if group.zone or group.party not in self.book.settings.itemised_brps:
            return {}
        return {unit: self._undelivered(direction, group.span, [unit], _NO_ZONE) for unit in group.units}

    def _share_among_units(
        self, direction: Direction, span: Span, obligation: Working, shortfalls: Mapping[str, Decimal]
    ) -> None:
        """Annex I of 2023: the units pay their BRP's obligation, in proportion to what each did not deliver."""
        if direction is UP:
            formula = "OPEINCLEBALSu = OPEINCLEBALS × EINCLEBALSu / SUMA"
        else:
            formula = "OPEINCLEBALBu = OPEINCLEBALB × EINCLEBALBu / SUMA"
        owed = in_cents(obligation.formula, **obligation.terms)
        self.book.share(BY_UNIT[direction], span, owed, shortfalls, formula)
