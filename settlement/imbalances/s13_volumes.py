"""Each BRP's imbalance in MWh: P.O. 14.4 §13."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from decimal import Decimal
from typing import NamedTuple

from ...models.messages import say
from ..amounts import ZERO
from ..inputs.rows import UnitKind
from ..inputs.series import Series
from ..ledger.assignments import Assignments
from ..ledger.book import Book, grouped
from ..ledger.concepts import Product
from ..ledger.formulas import quantities
from ..measures.annex2_meters import UNMEASURED, Meters
from ..measures.annex2c_provisional import demand_measures
from ..periods import Span

EVERY_PRODUCT = tuple(Product)
ENERGY_TOLERANCE = Decimal("0.01")
OUTSIDE = (*UNMEASURED, UnitKind.LINK)


class Volumes(NamedTuple):
    imbalances: Mapping[Span, Mapping[str, Decimal]]
    """By period and BRP. None is zero."""
    demand: Mapping[Span, Mapping[str, Decimal]]
    """Each demand unit's measure, by hour."""
    consumed: Mapping[Span, Decimal]
    """What all of them took in each period."""
    measured: Mapping[Span, Sequence[Decimal]]
    """Each BRP's measure in each period."""


def measure(book: Book, meters: Meters) -> Volumes:
    given, assigned, periods, hours = book.given, meters.assigned, book.terms.imbalance_periods, book.terms.hours
    brp_of = _brps(book, assigned)
    _check_tertiary_constraints(book, assigned)
    book.raise_any()
    zones = {unit.zone for unit in given.units} | {unit.unit for unit in given.of_kind(UnitKind.ZONE)}
    metered = [name for name in brp_of if name not in zones]
    members, demand = grouped(metered, brp_of.__getitem__), [unit.unit for unit in given.of_kind(UnitKind.DEMAND)]
    phfc, it, measures = given.programmes.phfc, given.programmes.it, _measures(book, meters, metered, demand)
    adjustments = [_adjustments(assigned, span, brp_of) for span in periods]
    imbalances: dict[Span, dict[str, Decimal]] = {span: {} for span in periods}
    measured: dict[Span, list[Decimal]] = {span: [] for span in periods}
    surpluses, seen = _surpluses(book), dict[str, Decimal]()
    for name in metered:
        _name_missing_programmes(book, meters, name, measures[name])
    for brp in dict.fromkeys(brp_of.values()):
        names = members.get(brp, ())
        metered_energy = [measures[name] for name in names]
        metered_energy += [surpluses.over(name, periods) for name in names if name in surpluses]
        planned = [series.over(name, periods) for series in (phfc, it) for name in names if name in series]
        medbc, posfin = (_shared(_totals(own, periods), seen) for own in (metered_energy, planned))
        ajudsv = (adjusted.get(brp, ZERO) for adjusted in adjustments)
        found = quantities("DESV = MEDBC − (POSFIN + AJUDSV)", MEDBC=medbc, POSFIN=posfin, AJUDSV=ajudsv)
        for span, mwh, desv in zip(periods, medbc, found, strict=True):
            measured[span].append(mwh)
            if desv:
                imbalances[span][brp] = desv
    consumed: dict[Span, dict[str, Decimal]] = {hour: {} for hour in hours}
    in_an_hour = len(periods) // len(hours)
    for name in demand:
        hourly = _totals([measures[name][at::in_an_hour] for at in range(in_an_hour)], hours)
        for hour, mwh in zip(hours, _shared(hourly, seen), strict=True):
            consumed[hour][name] = mwh
    taken = dict(zip(periods, (-mwh for mwh in _totals([measures[name] for name in demand], periods)), strict=True))
    return Volumes(imbalances, consumed, taken, measured)


def _surpluses(book: Book) -> Series:
    """§13.1 since 2024: what self-consumers fed in counts for the BRP of the unit that buys for them."""
    found: dict[str, dict[Span, Decimal]] = {}
    for row in book.given.surpluses:
        if book.given.unit_named(row.unit).kind is not UnitKind.DEMAND or row.mwh < 0:
            book.fault(row.place, "must be positive energy of a unit of kind demand (P.O. 14.4 §13.1)")
        found.setdefault(row.unit, {})[row.span] = row.mwh
    return Series(found)


def _name_missing_programmes(book: Book, meters: Meters, name: str, measures: Sequence[Decimal]) -> None:
    periods = book.terms.imbalance_periods
    if lacking := book.given.programmes.phfc.lacking(name, periods):
        measured = dict(zip(periods, measures, strict=True))
        for span in lacking:
            mwh = measured[span] - meters.position(name, span)
            book.warn("no_programme", say("has no programme, which counts as zero"), "§13.2", name, span, mwh=mwh)


def energy_closes(book: Book, meters: Meters, volumes: Volumes) -> bool:
    """What the whole system made and imported is what it used. Demand pays the rest, so the euros cannot show that."""
    exchanged: defaultdict[Span, Decimal] = defaultdict(Decimal)
    for row in book.given.exchanges:
        exchanged[row.span.hour] += (row.mwh or ZERO) - (row.programme_mwh or ZERO)
    closes = True
    for hour, spans in grouped(volumes.measured, lambda span: span.hour).items():
        gap = exchanged[hour] + sum(sum(volumes.measured[span], meters.link(span)) for span in spans)
        if abs(gap) > ENERGY_TOLERANCE * sum(abs(volumes.consumed[span]) for span in spans):
            message = say(
                "the system's measures and exchanges miss zero by over 1 % of demand, so some are missing or wrong"
            )
            book.warn("energy_balance", message, "Annex II", span=hour)
            closes = False
    return closes


def _brps(book: Book, assigned: Assignments) -> dict[str, str]:
    """Every unit and zone with energy must have one, or its imbalance would be lost."""
    given, found = book.given, {}
    active = {party for hour in book.terms.hours for party in assigned.parties(hour)}
    names = {*given.unit, *active, *given.programmes.phfc, *given.programmes.it, *given.measures}
    for name in sorted(names.union(*given.consumption.values())):
        unit = given.unit_named(name)
        if unit.kind in OUTSIDE:
            continue
        own = {unit.brp} if unit.brp else {other.brp for other in given.units if other.zone == name}
        if len(own) != 1 or None in own:
            book.needed(None, unit.place, f"brp of {name}", "§13")
        elif unit.kind is None and unit.brp:
            book.needed(None, unit.place, f"kind of {name}", "Annex II")
        elif unit.brp or name in active:
            found[name] = str(own.pop())
    return found


def _check_tertiary_constraints(book: Book, assigned: Assignments) -> None:
    """Tertiary energy for a constraint is settled as one (P.O. 7.3 §10.1), or it would pass for an imbalance."""
    for row in (row for row in book.given.tertiary_hourly if row.kind == "constraint"):
        if not assigned.of(row.unit, row.span, Product.REAL_TIME):
            book.missing("constraints", f"the real-time energy of {row.unit}", row.span, "P.O. 7.3 §10.1")


def _adjustments(assigned: Assignments, span: Span, brp_of: Mapping[str, str]) -> dict[str | None, Decimal]:
    """§13.3."""
    found: defaultdict[str | None, Decimal] = defaultdict(Decimal)
    for party in assigned.parties(span):
        if mwh := assigned.energy(party, span, *EVERY_PRODUCT):
            found[brp_of.get(party)] += mwh
    return found


def _measures(book: Book, meters: Meters, names: Sequence[str], demand: Sequence[str]) -> dict[str, list[Decimal]]:
    """Each unit's, for every imbalance period."""
    periods, closed = book.terms.imbalance_periods, book.terms.demand_measures == "closed"
    unread = set() if closed else set(demand)
    measures = {name: meters.over(name, periods) for name in names if name not in unread}
    for span, others in () if closed else zip(periods, _totals(list(measures.values()), periods), strict=True):
        shares = demand_measures(book, meters, span, others + meters.link(span))
        for name in demand:
            measures.setdefault(name, []).append(shares[name])
    return measures


def _shared(energies: Sequence[Decimal], seen: dict[str, Decimal]) -> list[Decimal]:
    """Equal figures are held once, since every entry keeps its own. Their text is quicker to hash than they are."""
    return list(map(seen.setdefault, map(str, energies), energies))


def _totals(columns: Sequence[Sequence[Decimal]], periods: Sequence[Span]) -> list[Decimal]:
    return [sum(row, ZERO) for row in zip(*columns, strict=True)] if columns else [ZERO] * len(periods)
