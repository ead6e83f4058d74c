"""The order in which the sections are settled. What one needs from an earlier one is its argument."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date
from fractions import Fraction
from typing import NamedTuple

from ..models.messages import say
from . import editions
from .amounts import ZERO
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
from .parts import Part, by_its_editions, check_editions
from .periods import Span
from .prices import Prices
from .services import po39_rpas, po73_tertiary, po75_conduct, po75_grounds, po75_operation
from .services.po75_operation import Activation, Service

CHAPTERS = {
    "rr": (say("RR energy"), "§5"),
    "tertiary": (say("Tertiary energy"), "§6"),
    "secondary": (say("Secondary energy"), "§7"),
    "srad_awards": (say("SRAD"), "§9, §18"),
    "exchanges": (say("Exchanges with other systems"), "§11, §15, §22 to §24 bis"),
    "band": (say("Secondary band"), "§17"),
    "constraints": (say("Technical constraints"), "§20, §21"),
    "other": (say("Other concepts"), "§25, §27.1, §28"),
    "months": (say("Fixed cost of interruptibility"), "§29.2"),
    "rpas_awards": (say("RPAS reserve"), "P.O. 3.9 §8"),
}


class _Srad(NamedTuple):
    service: Service
    activations: Sequence[Activation]
    unactivated: Mapping[tuple[str, Span], Fraction]


class _Measured(NamedTuple):
    meters: Meters
    prices: ImbalancePrices
    volumes: Volumes | None


def settle(given: Inputs) -> SettledLedger:
    return by_its_editions(given, _settle)


def price_imbalances(given: Inputs) -> SettledLedger:
    """§14 alone. It needs the system's balancing energy, but no unit's programme or measure."""
    return by_its_editions(given, _price_imbalances)


def _settle(book: Book, parts: Sequence[Part]) -> SettledLedger:
    given, prices = book.given, Prices(book)
    srad = _balancing_energy(book, parts, prices)
    redispatched = [_constraints_and_reserve(part, prices) for part in parts]
    commitments = po39_rpas.settle(book, prices)
    book.raise_any()

    meters = [Meters(part.book, part.edition.metering, assignments(part.book)) for part in parts]
    failed: dict[str, set[date]] = {}
    for (edition, own), its_meters, (base, real_time) in zip(parts, meters, redispatched, strict=True):
        if srad:
            for unit, days in s09_srad.non_delivery(own, prices, its_meters, srad.service, srad.activations).items():
                failed.setdefault(unit, set()).update(days)
            po75_conduct.during_activations(own, its_meters, srad.activations)
        edition.non_delivery(own, prices, its_meters)
        edition.base_non_delivery(own, prices, its_meters, base)
        edition.real_time_non_delivery(own, prices, its_meters, real_time)
    srad_tables = _srad_capacity(book, srad, failed) if srad else SettlementTables()
    book.raise_any()

    measured = [
        _imbalances_and_concepts(part, prices, own, real_time)
        for part, own, (_, real_time) in zip(parts, meters, redispatched, strict=True)
    ]
    s15_no_brp.compensation(book)
    book.raise_any()

    costs, energy_closed = _costs(book, parts, measured)
    for table, (title, article) in CHAPTERS.items():
        if not (getattr(given, table) or (table == "tertiary" and given.tertiary_hourly)):
            cited = parts[-1].edition.charging.section(article)
            book.leave_out(table, say("{what}: there is no table {table}", what=title, table=table), cited)
    procedures = {entry.concept.procedure for entry in book.entries} | ({"P.O. 7.5"} if srad else set())
    check_editions(book, parts, procedures, any(one.volumes for one in measured))
    tables = replace(srad_tables, costs=costs, rpas_commitments=commitments)
    return _ledger(book, parts, [one.prices for one in measured], tables, energy_closed)


def _price_imbalances(book: Book, parts: Sequence[Part]) -> SettledLedger:
    if book.given.balances:
        return _ledger(book, parts, [], SettlementTables(imbalance_prices=s14_published.check(book)), None)
    prices = Prices(book)
    _balancing_energy(book, parts, prices)
    priced = [ImbalancePrices(part.book, prices, assignments(part.book)) for part in parts]
    for own in priced:
        for span in own.book.terms.imbalance_periods:
            own.priced(span)
    book.left_out.clear()
    for table in (table for table in ("rr", "tertiary", "secondary") if not getattr(book.given, table)):
        if table != "tertiary" or not book.given.tertiary_hourly:
            book.leave_out(table, say("{what}: there is no table {table}", what=CHAPTERS[table][0], table=table), "§14")
    check_editions(book, parts, {"P.O. 14.4"}, imbalances=True)
    return _ledger(book, parts, priced, SettlementTables(), None)


def _balancing_energy(book: Book, parts: Sequence[Part], prices: Prices) -> _Srad | None:
    given, srad = book.given, None
    for edition, own in parts:
        for place in editions.of_later_texts(own.given, edition):
            book.fault(place, f"is known only to a later text of P.O. 14.4 than that of {edition.name}")
    book.raise_any()
    for edition, own in parts:
        for section in (s05_rr.settle, s06_tertiary.settle, po73_tertiary.settle, edition.secondary):
            section(own, prices)
    if given.srad_awards or given.srad_orders or given.srad_transfers or given.srad_units:
        service = Service(book)
        activations = po75_operation.activations(book, service)
        book.raise_any()
        srad = _Srad(service, activations, s09_srad.settle(book, prices, service, activations))
    book.raise_any()
    return srad


def _constraints_and_reserve(part: Part, prices: Prices) -> tuple[Redispatched, Redispatched]:
    edition, book = part
    meters = Meters(book, edition.metering, assignments(book))
    base, real_time = edition.base_constraints(book, prices, meters), edition.real_time(book, prices, meters)
    s22_security.settle(book, [*base, *real_time])
    edition.exchanges(book, prices)
    edition.band(book, prices)
    return base, real_time


def _srad_capacity(book: Book, srad: _Srad, failed: Mapping[str, set[date]]) -> SettlementTables:
    availability = s18_srad.settle(book, Losses(book), *srad)
    po75_conduct.other_services(book, srad.service)
    po75_grounds.find(book, srad.service, availability.unavailable, failed)
    return SettlementTables(
        srad_activations=po75_operation.activation_records(book.terms, srad.activations),
        srad_units=s18_srad.unit_records(book.given, srad.service, availability),
    )


def _imbalances_and_concepts(part: Part, prices: Prices, meters: Meters, real_time: Redispatched) -> _Measured:
    (edition, book), given, volumes = part, part.book.given, None
    priced = ImbalancePrices(book, prices, meters.assigned)
    if given.measured and given.programmes.phfc and priced.available and any(unit.brp for unit in given.units):
        volumes = s13_volumes.measure(book, meters)
        s12_brps.settle(book, priced, volumes)
    else:
        message = say(
            "Imbalances: they need units with a brp, programmes, measures, and imbalance_prices or whole_system"
        )
        book.leave_out("imbalances", message, "§12")
    s15_no_brp.settle(book, priced, hourly=edition.hourly)
    edition.real_time_overcost(book, prices, priced, real_time)
    s23_24_support.settle(book, prices)
    s25_interruption.settle(book, prices)
    s26_generic.check(book)
    s27_link.changes(book, prices)
    s27_link.imbalance(book, priced, meters)
    edition.power_factor(book)
    if edition.voltage:
        edition.voltage(book, meters)
    return _Measured(meters, priced, volumes)


def _costs(book: Book, parts: Sequence[Part], measured: Sequence[_Measured]) -> tuple[list[CostRow], bool | None]:
    """The breakdown of the cost to demand, and whether the system's energy adds up."""
    both = list(zip(parts, measured, strict=True))
    whole = [(part, one.meters, one.volumes) for part, one in both if one.volumes]
    if not (book.terms.whole_system and len(whole) == len(parts) and book.given.of_kind(UnitKind.DEMAND)):
        for (edition, own), (meters, _, volumes) in both if book.given.unit_costs else ():
            published.settle(edition.splits, edition.charging, own, meters, volumes)
        if not book.given.unit_costs:
            message = say(
                "The cost to demand, and to imbalances: it needs unit_costs, or whole_system with demand and imbalances"
            )
            edition = parts[-1].edition
            book.leave_out(
                "cost_to_demand",
                message,
                f"§{edition.splits['band'].concept.section}, §18.3, §{edition.charging.chapter}",
            )
        return [], None
    if book.given.unit_costs:
        book.warn("unit_costs", say("unit_costs is not used, since the whole system's costs are worked out"), "§18.3")
    for (edition, own), meters, volumes in whole:
        s17_18_shares.split(edition.splits, own, meters, volumes)
    consumed = {hour: -sum(mbc.values(), ZERO) for *_, volumes in whole for hour, mbc in volumes.demand.items()}
    s29_cost.interruptibility(
        book, consumed, lambda hour: next(one.charging for one, own in parts if own.terms.settles(hour))
    )
    costs = [
        row
        for (edition, own), meters, volumes in whole
        for row in s29_cost.settle(edition.charging, own, meters, volumes.demand)
    ]
    closes = [s13_volumes.energy_closes(part.book, meters, volumes) for part, meters, volumes in whole]
    return costs, all(closes)


def _ledger(
    book: Book,
    parts: Sequence[Part],
    priced: Sequence[ImbalancePrices],
    tables: SettlementTables,
    energy_closed: bool | None,
) -> SettledLedger:
    book.raise_any()
    if priced:
        tables = replace(tables, imbalance_prices=[row for prices in priced for row in prices.records()])
    warnings = book.warnings(lambda span, mwh: next(filter(None, (prices.worth(span, mwh) for prices in priced)), None))
    return close_book(book, tables, warnings, parts[-1].edition.name, energy_closed)
