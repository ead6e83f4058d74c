"""The entry points of a settlement, and the order in which the sections of P.O. 14.4 are settled.

Every section writes its entries in one book. The order matters, because delivery and imbalances are measured against
the energy that earlier sections assigned, and demand pays whatever all the others leave over. Faults are collected
through each stage and raised at its end, so that the user sees many at once.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from ..models.messages import Message, say
from . import editions
from .amounts import ZERO, Exact
from .capacity import s18_srad
from .concepts import s23_24_support, s25_interruption, s26_generic, s27_link
from .constraints import s22_security
from .demand import published, s17_18_shares, s29_cost
from .editions import Redispatched
from .energy import s05_rr, s06_tertiary, s09_srad
from .imbalances import s12_brps, s13_volumes, s14_published, s15_no_brp
from .imbalances.s13_volumes import Volumes
from .imbalances.s14_prices import ImbalancePrices
from .inputs.given import Inputs
from .inputs.rows import UnitKind
from .ledger.assignments import assignments
from .ledger.book import Book
from .ledger.outcome import SettledLedger, close_book
from .ledger.records import CostRow, SettlementTables
from .measures.annex2_meters import Meters
from .measures.annex2b_losses import Losses
from .parts import EditionPart, check_editions, run_by_edition
from .periods import Span
from .prices import MarketPrices
from .services import po39_rpas, po73_tertiary, po75_conduct, po75_grounds, po75_operation
from .services.po75_operation import SradActivation, SradService


class Chapter(NamedTuple):
    """Some sections of the law that are settled only if the user gives their table."""

    title: Message
    sections: str


CHAPTERS = {
    "rr": Chapter(say("RR energy"), "§5"),
    "tertiary": Chapter(say("Tertiary energy"), "§6"),
    "secondary": Chapter(say("Secondary energy"), "§7"),
    "srad_awards": Chapter(say("SRAD"), "§9, §18"),
    "exchanges": Chapter(say("Exchanges with other systems"), "§11, §15, §22 to §24 bis"),
    "band": Chapter(say("Secondary band"), "§17"),
    "constraints": Chapter(say("Technical constraints"), "§20, §21"),
    "other": Chapter(say("Other concepts"), "§25, §27.1, §28"),
    "months": Chapter(say("Fixed cost of interruptibility"), "§29.2"),
    "rpas_awards": Chapter(say("RPAS reserve"), "P.O. 3.9 §8"),
}
"""By the name of the table."""


class _SradOperation(NamedTuple):
    """How the active demand response service (SRAD) ran."""

    service: SradService
    activations: Sequence[SradActivation]
    unactivated: Mapping[tuple[str, Span], Fraction]
    """By unit and hour, the MWh that were ordered beyond the unit's programme."""


class _Redispatches(NamedTuple):
    """One part's energy for technical constraints."""

    base: Redispatched
    """Of the day-ahead base programme (§20)."""
    real_time: Redispatched
    """Of real time (§21)."""


class _MeasuredPart(NamedTuple):
    """One part of the settlement once its imbalances are settled, with what its costs are shared by."""

    part: EditionPart
    meters: Meters
    imbalance_prices: ImbalancePrices
    volumes: Volumes | None
    """None if its imbalances could not be settled for want of data."""


class _CostToDemand(NamedTuple):
    """What charging the whole system's costs to demand shows. It is empty if only part of the system is given."""

    breakdown: Sequence[CostRow] = ()
    energy_closed: bool | None = None
    """Whether the system's energy adds up in every hour."""


def settle(given: Inputs) -> SettledLedger:
    """Settle all that the tables allow, and return the ledger. It names each section that had to be left out.

    Raises `InputError` if a section that can be settled lacks a figure, or if the tables contradict each other.
    """
    return run_by_edition(given, _settle)


def price_imbalances(given: Inputs) -> SettledLedger:
    """Work out or check the imbalance prices (§14) alone, and return a ledger that has their table.

    It needs the system's balancing energy, or the operator's published working, but no unit's programme or measure.
    """
    return run_by_edition(given, _price_imbalances)


def _settle(book: Book, parts: Sequence[EditionPart]) -> SettledLedger:
    prices = MarketPrices(book)

    # What the operator assigned.
    srad = _settle_balancing_energy(book, parts, prices)
    redispatches = [_settle_constraints_exchanges_and_band(part, prices) for part in parts]
    rpas_commitments = po39_rpas.settle(book, prices)
    book.raise_any()

    # What was not delivered of it.
    meters_by_part = [Meters(part.book, part.edition.metering, assignments(part.book)) for part in parts]
    srad_failures: dict[str, set[date]] = {}
    for part, meters, redispatched in zip(parts, meters_by_part, redispatches, strict=True):
        if srad:
            for unit, days in _verify_srad_delivery(part.book, prices, meters, srad).items():
                srad_failures.setdefault(unit, set()).update(days)
        part.edition.non_delivery(part.book, prices, meters)
        part.edition.base_non_delivery(part.book, prices, meters, redispatched.base)
        part.edition.real_time_non_delivery(part.book, prices, meters, redispatched.real_time)
    srad_tables = _settle_srad_capacity(book, srad, srad_failures) if srad else SettlementTables()
    book.raise_any()

    # Imbalances, and the remaining concepts.
    measured_parts = []
    for part, meters, redispatched in zip(parts, meters_by_part, redispatches, strict=True):
        measured = _settle_imbalances(part, prices, meters)
        part.edition.real_time_overcost(part.book, prices, measured.imbalance_prices, redispatched.real_time)
        _settle_other_concepts(measured, prices)
        measured_parts.append(measured)
    s15_no_brp.compensation(book)
    book.raise_any()

    # Who bears the cost of it all.
    costs = _charge_costs(book, measured_parts)

    for table, chapter in CHAPTERS.items():
        _note_if_absent(book, table, parts[-1].edition.charging.section(chapter.sections))
    procedures = {entry.concept.procedure for entry in book.entries}
    if srad:
        procedures.add("P.O. 7.5")
    check_editions(book, parts, procedures, imbalances=any(measured.volumes for measured in measured_parts))
    tables = replace(srad_tables, costs=costs.breakdown, rpas_commitments=rpas_commitments)
    imbalance_prices = [measured.imbalance_prices for measured in measured_parts]
    return _close(book, parts, tables, imbalance_prices, costs.energy_closed)


def _price_imbalances(book: Book, parts: Sequence[EditionPart]) -> SettledLedger:
    if book.given.balances:
        return _close(book, parts, SettlementTables(imbalance_prices=s14_published.check(book)))
    prices = MarketPrices(book)
    _settle_balancing_energy(book, parts, prices)
    prices_by_part = [ImbalancePrices(part.book, prices, assignments(part.book)) for part in parts]
    for part, imbalance_prices in zip(parts, prices_by_part, strict=True):
        for span in part.book.settings.imbalance_periods:
            imbalance_prices.in_period(span)
    book.left_out.clear()  # What the sections of energy left out has no bearing on these prices.
    for table in ("rr", "tertiary", "secondary"):
        _note_if_absent(book, table, "§14")
    check_editions(book, parts, {"P.O. 14.4"}, imbalances=True)
    return _close(book, parts, SettlementTables(), prices_by_part)


def _settle_balancing_energy(book: Book, parts: Sequence[EditionPart], prices: MarketPrices) -> _SradOperation | None:
    """§5 to §7 and §9.1: RR, tertiary, secondary and SRAD energy. Returns how SRAD ran, or None if it has no table."""
    for part in parts:
        for place in editions.inputs_of_later_texts(part.book.given, part.edition):
            cause = say("is known only to a later text of P.O. 14.4 than that of {year}", year=part.edition.name)
            book.fault(place, cause)
    book.raise_any()

    for part in parts:
        s05_rr.settle(part.book, prices)
        s06_tertiary.settle(part.book, prices)
        po73_tertiary.settle(part.book, prices)
        part.edition.secondary(part.book, prices)
    given = book.given
    srad = None
    if given.srad_awards or given.srad_orders or given.srad_transfers or given.srad_units:
        service = SradService(book)
        activations = po75_operation.carry_out_orders(book, service)
        book.raise_any()
        unactivated = s09_srad.settle(book, prices, service, activations)
        srad = _SradOperation(service, activations, unactivated)
    book.raise_any()
    return srad


def _settle_constraints_exchanges_and_band(part: EditionPart, prices: MarketPrices) -> _Redispatches:
    """§20 to §22, §11 and §17. Returns the energy for constraints, whose delivery is verified later."""
    edition, book = part
    meters = Meters(book, edition.metering, assignments(book))
    base = edition.base_constraints(book, prices, meters)
    real_time = edition.real_time(book, prices, meters)
    s22_security.settle(book, [*base, *real_time])
    edition.exchanges(book, prices)
    edition.band(book, prices)
    return _Redispatches(base, real_time)


def _verify_srad_delivery(
    book: Book, prices: MarketPrices, meters: Meters, srad: _SradOperation
) -> dict[str, set[date]]:
    """§9.2, and the providers' conduct while activated. Returns, by unit, the days on which it fell short."""
    failed_days = s09_srad.non_delivery(book, prices, meters, srad.service, srad.activations)
    po75_conduct.check_activations(book, meters, srad.activations)
    return failed_days


def _settle_srad_capacity(book: Book, srad: _SradOperation, failed_days: Mapping[str, set[date]]) -> SettlementTables:
    """§18: pay for SRAD's availability, and find the breaches of P.O. 7.5. Returns the result's two tables of SRAD."""
    availability = s18_srad.settle(book, Losses(book), srad.service, srad.activations, srad.unactivated)
    po75_conduct.check_other_services(book, srad.service)
    po75_grounds.check(book, srad.service, availability.unavailable_hours, failed_days)
    return SettlementTables(
        srad_activations=po75_operation.activation_records(book.settings, srad.activations),
        srad_units=s18_srad.unit_records(book.given, srad.service, availability),
    )


def _settle_imbalances(part: EditionPart, prices: MarketPrices, meters: Meters) -> _MeasuredPart:
    """§12 to §15: the imbalances of the balance responsible parties, if there are data for them, and of the borders."""
    book = part.book
    given = book.given
    imbalance_prices = ImbalancePrices(book, prices, meters.assigned)
    volumes = None
    if (
        given.has_measures
        and given.programmes.phfc
        and imbalance_prices.available
        and any(unit.brp for unit in given.units)
    ):
        volumes = s13_volumes.measure(book, meters)
        s12_brps.settle(book, imbalance_prices, volumes)
    else:
        message = say(
            "Imbalances: they need units with a brp, programmes, measures, and imbalance_prices or whole_system"
        )
        book.leave_out("imbalances", message, "§12")
    s15_no_brp.settle(book, imbalance_prices, hourly=part.edition.hourly)
    return _MeasuredPart(part, meters, imbalance_prices, volumes)


def _settle_other_concepts(measured: _MeasuredPart, prices: MarketPrices) -> None:
    """§23 to §28, and the voltage control of §29 of 2025."""
    edition, book = measured.part
    s23_24_support.settle(book, prices)
    s25_interruption.settle(book, prices)
    s26_generic.check(book)
    s27_link.settle_changes(book, prices)
    s27_link.settle_imbalance(book, measured.imbalance_prices, measured.meters)
    edition.power_factor(book)
    if edition.voltage:
        edition.voltage(book, measured.meters)


def _charge_costs(book: Book, measured_parts: Sequence[_MeasuredPart]) -> _CostToDemand:
    """Charge the system's costs to demand and to imbalances (§17, §18.3 and §29), as far as the data allow.

    With the whole system they are worked out. Otherwise they are charged at the published unit costs, or left out.
    """
    given = book.given
    volumes_by_part = [measured.volumes for measured in measured_parts if measured.volumes]
    if book.settings.whole_system and len(volumes_by_part) == len(measured_parts) and given.of_kind(UnitKind.DEMAND):
        if given.unit_costs:
            message = say("unit_costs is not used, since the whole system's costs are worked out")
            book.warn("unit_costs", message, "§18.3")
        return _charge_whole_systems_costs(book, measured_parts, volumes_by_part)
    if given.unit_costs:
        for measured in measured_parts:
            edition, part_book = measured.part
            published.settle(edition.splits, edition.charging, part_book, measured.meters, measured.volumes)
    else:
        edition = measured_parts[-1].part.edition
        message = say(
            "The cost to demand, and to imbalances: it needs unit_costs, or whole_system with demand and imbalances"
        )
        sections = f"§{edition.splits['band'].concept.section}, §18.3, §{edition.charging.chapter}"
        book.leave_out("cost_to_demand", message, sections)
    return _CostToDemand()


def _charge_whole_systems_costs(
    book: Book, measured_parts: Sequence[_MeasuredPart], volumes_by_part: Sequence[Volumes]
) -> _CostToDemand:
    """Give imbalances their share of the reserves' cost, and charge demand with all that is left, hour by hour."""
    consumed_by_hour: dict[Span, Decimal] = {}
    charging_by_hour = {}
    for measured, volumes in zip(measured_parts, volumes_by_part, strict=True):
        edition, part_book = measured.part
        s17_18_shares.charge_imbalances(edition.splits, part_book, measured.meters, volumes)
        for hour, measures in volumes.demand.items():
            consumed_by_hour[hour] = -sum(measures.values(), ZERO)
            charging_by_hour[hour] = edition.charging
    s29_cost.spread_interruptibility(book, consumed_by_hour, lambda hour: charging_by_hour[hour])

    breakdown: list[CostRow] = []
    for measured, volumes in zip(measured_parts, volumes_by_part, strict=True):
        edition, part_book = measured.part
        breakdown += s29_cost.settle(edition.charging, part_book, measured.meters, volumes.demand)
    # Every part is checked, even after one has failed, so that each hour that does not add up gets its warning.
    parts_closed = [
        s13_volumes.energy_closes(measured.part.book, measured.meters, volumes)
        for measured, volumes in zip(measured_parts, volumes_by_part, strict=True)
    ]
    return _CostToDemand(breakdown, all(parts_closed))


def _note_if_absent(book: Book, table: str, sections: str) -> None:
    """Note that a chapter is left out, if its table was not given. Hourly tertiary energy serves for `tertiary`."""
    if getattr(book.given, table) or (table == "tertiary" and book.given.tertiary_hourly):
        return
    book.leave_out(table, say("{what}: there is no table {table}", what=CHAPTERS[table].title, table=table), sections)


def _close(
    book: Book,
    parts: Sequence[EditionPart],
    tables: SettlementTables,
    imbalance_prices: Sequence[ImbalancePrices] = (),
    energy_closed: bool | None = None,
) -> SettledLedger:
    """Raise any fault that is left, or else turn the book into a ledger, with each part's imbalance prices."""
    book.raise_any()
    if imbalance_prices:
        tables = replace(tables, imbalance_prices=[row for prices in imbalance_prices for row in prices.records()])

    def imbalance_worth(span: Span, mwh: Decimal) -> Exact | None:
        """What an imbalance comes to in whichever part has its period, so that a warning can say what is at stake."""
        for prices in imbalance_prices:
            euros = prices.worth(span, mwh)
            if euros:
                return euros
        return None

    return close_book(book, tables, book.warnings(imbalance_worth), parts[-1].edition.name, energy_closed)
