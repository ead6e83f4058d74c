"""The imbalance of each balance responsible party (BRP), in MWh: P.O. 14.4 §13, in every edition.

It is the measure of the BRP's units at busbars (MEDBC, §13.1), less their final position in the markets (POSFIN,
§13.2) and the energy that the operator assigned to them (AJUDSV, §13.3).

A month of many units is large, so energies are handled as columns: lists with a value for each imbalance period.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from decimal import Decimal
from typing import NamedTuple, TypeAlias

from ...models.messages import say
from ..amounts import ZERO
from ..inputs.rows import UnitKind
from ..inputs.series import EnergySeries
from ..ledger.assignments import Assignments
from ..ledger.book import Book, grouped
from ..ledger.concepts import AssignedEnergy
from ..ledger.formulas import quantities
from ..measures.annex2_meters import NO_PROGRAMME, UNMEASURED, Meters
from ..measures.annex2c_provisional import demand_measures
from ..periods import Span

EnergyColumn: TypeAlias = Sequence[Decimal]
"""The MWh of each of a list of periods, in their order."""

EVERY_PRODUCT = tuple(AssignedEnergy)
ENERGY_TOLERANCE = Decimal("0.01")
"""The share of an hour's demand by which the system's energy may miss zero."""
KINDS_WITHOUT_IMBALANCE = (*UNMEASURED, UnitKind.LINK)
"""The kinds of unit that are in no BRP's imbalance. §26 and §27 deal with them."""


class Volumes(NamedTuple):
    """The imbalances, and the measures behind them that the costs are later shared by. All are in MWh."""

    imbalances: Mapping[Span, Mapping[str, Decimal]]
    """By imbalance period and BRP. A BRP whose imbalance is zero is left out."""
    demand: Mapping[Span, Mapping[str, Decimal]]
    """By hour, each demand unit's measure, which is negative."""
    consumed: Mapping[Span, Decimal]
    """By imbalance period, what all demand units consumed, as a positive figure."""
    measured: Mapping[Span, Sequence[Decimal]]
    """By imbalance period, the measure of each BRP."""


class _DecimalPool:
    """Makes equal figures one object. That saves much memory, since every entry keeps the terms of its formula."""

    def __init__(self) -> None:
        self._by_text: dict[str, Decimal] = {}

    def pooled(self, energies: EnergyColumn) -> list[Decimal]:
        """The same column, made of the pool's objects. A decimal's text is quicker to hash than the decimal is."""
        return list(map(self._by_text.setdefault, map(str, energies), energies))


def measure(book: Book, meters: Meters) -> Volumes:
    """Work out every BRP's imbalance in every period (§13). Nothing is entered in the book but warnings and faults."""
    given = book.given
    periods = book.settings.imbalance_periods
    brp_of = _brp_by_party(book, meters.assigned)
    _check_tertiary_constraints(book, meters.assigned)
    book.raise_any()

    zones = {unit.zone for unit in given.units} | {unit.unit for unit in given.of_kind(UnitKind.ZONE)}
    units = [name for name in brp_of if name not in zones]
    demand_units = [unit.unit for unit in given.of_kind(UnitKind.DEMAND)]
    measures = _measures_by_unit(book, meters, units, demand_units)
    adjustments = [_adjustments_by_brp(meters.assigned, span, brp_of) for span in periods]
    surpluses = _surpluses(book)
    for name in units:
        _warn_of_missing_programmes(book, meters, name, measures[name])

    pool = _DecimalPool()
    units_by_brp = grouped(units, lambda name: brp_of[name])
    imbalances: dict[Span, dict[str, Decimal]] = {span: {} for span in periods}
    measured: dict[Span, list[Decimal]] = {span: [] for span in periods}
    for brp in dict.fromkeys(brp_of.values()):
        brp_units = units_by_brp.get(brp, ())
        medbc = pool.pooled(_total_measure(brp_units, measures, surpluses, periods))
        posfin = pool.pooled(_final_position(book, brp_units, periods))
        ajudsv = (by_brp.get(brp, ZERO) for by_brp in adjustments)
        desv = quantities("DESV = MEDBC − (POSFIN + AJUDSV)", MEDBC=medbc, POSFIN=posfin, AJUDSV=ajudsv)
        for span, brp_measure, imbalance in zip(periods, medbc, desv, strict=True):
            measured[span].append(brp_measure)
            if imbalance:
                imbalances[span][brp] = imbalance

    demand = {name: measures[name] for name in demand_units}
    total_demand = _sum_columns(list(demand.values()), periods)
    consumed = {span: -mwh for span, mwh in zip(periods, total_demand, strict=True)}
    return Volumes(imbalances, _demand_by_hour(book, demand, pool), consumed, measured)


def _brp_by_party(book: Book, assigned: Assignments) -> dict[str, str]:
    """The BRP of each unit, and of each zone that was assigned energy, in alphabetical order.

    A zone that names no BRP has the one that all its units share. Any unit or zone that has no BRP is a fault, because
    its imbalance would be lost.
    """
    given = book.given
    with_assignments = {party for hour in book.settings.hours for party in assigned.parties(hour)}
    names = {*given.unit_by_name, *with_assignments, *given.programmes.phfc, *given.programmes.it, *given.measures}
    names.update(*given.consumption.values())
    brp_of = {}
    for name in sorted(names):
        unit = given.unit_named(name)
        if unit.kind in KINDS_WITHOUT_IMBALANCE:
            continue
        brp = unit.brp or _common_brp_of_zone(book, name)
        if brp is None:
            book.needed(None, unit.place, say("brp of {unit}", unit=name), "§13")
        elif unit.brp and unit.kind is None:
            book.needed(None, unit.place, say("kind of {unit}", unit=name), "Annex II")
        elif unit.brp or name in with_assignments:
            brp_of[name] = brp
    return brp_of


def _common_brp_of_zone(book: Book, zone: str) -> str | None:
    """The BRP that every unit of the zone has. None if they differ, or if no unit is in such a zone."""
    brps = {unit.brp for unit in book.given.units if unit.zone == zone}
    return brps.pop() if len(brps) == 1 else None


def _check_tertiary_constraints(book: Book, assigned: Assignments) -> None:
    """Tertiary energy for a constraint must be in `constraints` (P.O. 7.3 §10.1), or it would pass for an imbalance."""
    for row in book.given.tertiary_hourly:
        if row.kind == "constraint" and not assigned.entries_of(row.unit, row.span, AssignedEnergy.REAL_TIME):
            wanted = say("the real-time energy of {unit}", unit=row.unit)
            book.missing("constraints", wanted, row.span, "P.O. 7.3 §10.1")


def _measures_by_unit(
    book: Book, meters: Meters, units: Sequence[str], demand_units: Sequence[str]
) -> dict[str, list[Decimal]]:
    """Each unit's measure in every imbalance period. Until demand's meters are read, Annex II c estimates demand's."""
    periods = book.settings.imbalance_periods
    if book.settings.demand_measures == "closed":
        return {name: meters.for_imbalances(name, periods) for name in units}
    estimated: dict[str, list[Decimal]] = {name: [] for name in demand_units}
    metered = {name: meters.for_imbalances(name, periods) for name in units if name not in estimated}
    for span, metered_mwh in zip(periods, _sum_columns(list(metered.values()), periods), strict=True):
        estimates = demand_measures(book, meters, span, metered_mwh + meters.link(span))
        for name, column in estimated.items():
            column.append(estimates[name])
    return metered | estimated


def _surpluses(book: Book) -> EnergySeries:
    """§13.1 since 2024: what self-consumers fed in, which counts for the BRP of the demand unit that buys for them."""
    by_unit: dict[str, dict[Span, Decimal]] = {}
    for row in book.given.surpluses:
        if book.given.unit_named(row.unit).kind is not UnitKind.DEMAND or row.mwh < 0:
            book.fault(row.place, say("must be positive energy of a unit of kind demand (P.O. 14.4 §13.1)"))
        by_unit.setdefault(row.unit, {})[row.span] = row.mwh
    return EnergySeries(by_unit)


def _total_measure(
    units: Sequence[str], measures: Mapping[str, EnergyColumn], surpluses: EnergySeries, periods: Sequence[Span]
) -> EnergyColumn:
    """MEDBC (§13.1): the measures of a BRP's units, with their self-consumers' surpluses."""
    columns = [measures[name] for name in units]
    columns += [surpluses.planned_in_each(name, periods) for name in units if name in surpluses]
    return _sum_columns(columns, periods)


def _final_position(book: Book, units: Sequence[str], periods: Sequence[Span]) -> EnergyColumn:
    """POSFIN (§13.2): the final programmes of a BRP's units, with their changes of programme."""
    programmes = book.given.programmes
    columns = [programmes.phfc.planned_in_each(name, periods) for name in units if name in programmes.phfc]
    columns += [programmes.it.planned_in_each(name, periods) for name in units if name in programmes.it]
    return _sum_columns(columns, periods)


def _adjustments_by_brp(assigned: Assignments, span: Span, brp_of: Mapping[str, str]) -> dict[str, Decimal]:
    """AJUDSV (§13.3): the net energy that the operator assigned in one period to each BRP's units and zones."""
    by_brp: defaultdict[str, Decimal] = defaultdict(Decimal)
    for party in assigned.parties(span):
        mwh = assigned.energy(party, span, *EVERY_PRODUCT)
        if mwh and party in brp_of:
            by_brp[brp_of[party]] += mwh
    return by_brp


def _warn_of_missing_programmes(book: Book, meters: Meters, name: str, measures: EnergyColumn) -> None:
    """Warn of each period in which the unit's programme counts as zero, with the imbalance that the unit then has."""
    periods = book.settings.imbalance_periods
    lacking = book.given.programmes.phfc.lacking(name, periods)
    if not lacking:
        return
    measure_in = dict(zip(periods, measures, strict=True))
    for span in lacking:
        imbalance = measure_in[span] - meters.position(name, span)
        book.warn("no_programme", NO_PROGRAMME, "§13.2", name, span, mwh=imbalance)


def _demand_by_hour(
    book: Book, demand: Mapping[str, EnergyColumn], pool: _DecimalPool
) -> dict[Span, dict[str, Decimal]]:
    """Add each demand unit's imbalance periods up into hours. Returns the MWh by hour and unit."""
    hours = book.settings.hours
    periods_an_hour = len(book.settings.imbalance_periods) // len(hours)
    by_hour: dict[Span, dict[str, Decimal]] = {hour: {} for hour in hours}
    for name, measures in demand.items():
        # A column of every hour's first period, one of every hour's second, and so on.
        columns = [measures[offset::periods_an_hour] for offset in range(periods_an_hour)]
        for hour, mwh in zip(hours, pool.pooled(_sum_columns(columns, hours)), strict=True):
            by_hour[hour][name] = mwh
    return by_hour


def _sum_columns(columns: Sequence[EnergyColumn], periods: Sequence[Span]) -> list[Decimal]:
    """The columns added up period by period. With no columns, it is a zero for each period."""
    if not columns:
        return [ZERO for _ in periods]
    return [sum(energies, ZERO) for energies in zip(*columns, strict=True)]


def energy_closes(book: Book, meters: Meters, volumes: Volumes) -> bool:
    """Whether, in every hour, what the whole system produced and imported is what it used, within 1 % of demand.

    Each hour that fails gets a warning. The euros cannot show this, since demand pays whatever is left over.
    """
    exchanged: defaultdict[Span, Decimal] = defaultdict(Decimal)
    for row in book.given.exchanges:
        exchanged[row.span.hour] += row.net_mwh
    closes = True
    for hour, periods in grouped(volumes.measured, lambda span: span.hour).items():
        gap = exchanged[hour]
        demand = ZERO
        for span in periods:
            gap += sum(volumes.measured[span], meters.link(span))
            demand += abs(volumes.consumed[span])
        if abs(gap) > ENERGY_TOLERANCE * demand:
            message = say(
                "the system's measures and exchanges miss zero by over 1 % of demand, so some are missing or wrong"
            )
            book.warn("energy_balance", message, "Annex II", span=hour)
            closes = False
    return closes
