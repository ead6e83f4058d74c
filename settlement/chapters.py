"""The order in which the sections are settled. What one needs from an earlier one is its argument."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from decimal import localcontext
from fractions import Fraction
from typing import NamedTuple

from ..models.messages import say
from ..models.records import Records
from ..models.rules import EDITIONS
from .amounts import EXACT
from .capacity import s18_srad
from .concepts import s23_24_support, s25_interruption, s26_generic, s27_link, s28_power_factor
from .constraints import s22_security
from .demand import s17_18_shares, s29_cost
from .editions import OF_2023, Edition
from .energy import s05_rr, s06_tertiary, s09_srad
from .imbalances import s12_brps, s13_volumes, s15_no_brp
from .imbalances.s13_volumes import Volumes
from .imbalances.s14_prices import ImbalancePrices
from .inputs.given import Inputs
from .inputs.rows import UnitKind
from .ledger.assignments import Assignments
from .ledger.book import Book
from .ledger.outcome import Ledger
from .measures.annex2_meters import Meters
from .measures.annex2b_losses import Losses
from .periods import Span
from .prices import Prices
from .services import po39_rpas, po73_tertiary, po75_grounds, po75_operation
from .services.po75_operation import Activation, Service

QUARTER_HOURLY_IMBALANCES_FROM = date(2024, 12, 1)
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


def settle(given: Inputs) -> Ledger:
    with localcontext(EXACT):
        book, edition = Book(given), OF_2023
        prices, losses = Prices(book), Losses(book)
        srad = _balancing_energy(book, prices, edition)
        meters = Meters(book, losses, Assignments(book.entries))
        base, real_time = edition.base_constraints(book, prices, meters), edition.real_time(book, prices, meters)
        s22_security.settle(book, [*base, *real_time])
        edition.exchanges(book, prices)
        edition.band(book, prices)
        commitments = po39_rpas.settle(book, prices)
        book.raise_any()

        meters = Meters(book, losses, Assignments(book.entries))  # Real time has moved the positions.
        failed = s09_srad.non_delivery(book, prices, meters, srad.service, srad.activations) if srad else {}
        edition.non_delivery(book, prices, meters)
        edition.base_non_delivery(book, prices, meters, base)
        edition.real_time_non_delivery(book, prices, meters, real_time)
        srad_tables = _srad_capacity(book, losses, srad, failed) if srad else {}
        book.raise_any()

        imbalance_prices = ImbalancePrices(book, prices, meters.assigned)
        volumes = _imbalances(book, imbalance_prices, meters)
        edition.real_time_overcost(book, prices, imbalance_prices, real_time)
        _other_concepts(book, prices, imbalance_prices, meters)
        book.raise_any()

        costs = _costs(book, meters, volumes)
        for table, (title, article) in CHAPTERS.items():
            if not (getattr(given, table) or (table == "tertiary" and given.tertiary_hourly)):
                book.leave_out(table, say("{what}: there is no table {table}", what=title, table=table), article)
        _check_editions(book, {entry.concept.procedure for entry in book.entries}, volumes is not None)
        return _ledger(book, imbalance_prices, costs=costs, rpas_commitments=commitments, **srad_tables)


def price_imbalances(given: Inputs) -> Ledger:
    """§14 alone. It needs the system's balancing energy, but no unit's programme or measure."""
    with localcontext(EXACT):
        book = Book(given)
        prices = Prices(book)
        _balancing_energy(book, prices, OF_2023)
        imbalance_prices = ImbalancePrices(book, prices, Assignments(book.entries))
        for span in given.terms.imbalance_periods:
            imbalance_prices.priced(span)
        book.left_out.clear()
        _check_editions(book, {"P.O. 14.4"}, imbalances=True)
        return _ledger(book, imbalance_prices)


def _balancing_energy(book: Book, prices: Prices, edition: Edition) -> _Srad | None:
    given, srad = book.given, None
    for section in (s05_rr.settle, s06_tertiary.settle, po73_tertiary.settle, edition.secondary):
        section(book, prices)
    if given.srad_awards or given.srad_orders or given.srad_transfers or given.srad_units:
        service = Service(book)
        activations = po75_operation.activations(book, service)
        book.raise_any()
        srad = _Srad(service, activations, s09_srad.settle(book, prices, service, activations))
    book.raise_any()
    return srad


def _srad_capacity(book: Book, losses: Losses, srad: _Srad, failed: Mapping[str, set[date]]) -> dict[str, Records]:
    availability = s18_srad.settle(book, losses, *srad)
    po75_grounds.find(book, srad.service, availability.unavailable, failed)
    return {
        "srad_activations": po75_operation.activation_records(book.terms, srad.activations),
        "srad_units": s18_srad.unit_records(book.given, srad.service, availability),
    }


def _imbalances(book: Book, prices: ImbalancePrices, meters: Meters) -> Volumes | None:
    given, volumes = book.given, None
    if given.measured and given.programmes.phfc and prices.available and any(unit.brp for unit in given.units):
        volumes = s13_volumes.measure(book, meters)
        s12_brps.settle(book, prices, volumes)
    else:
        message = say(
            "Imbalances: they need units with a brp, programmes, measures, and imbalance_prices or whole_system"
        )
        book.leave_out("imbalances", message, "§12")
    s15_no_brp.settle(book, prices)
    return volumes


def _other_concepts(book: Book, prices: Prices, imbalance_prices: ImbalancePrices, meters: Meters) -> None:
    s23_24_support.settle(book, prices)
    s25_interruption.settle(book, prices)
    s26_generic.check(book)
    s27_link.changes(book, prices)
    s27_link.imbalance(book, imbalance_prices, meters)
    s28_power_factor.settle(book)
    s15_no_brp.compensation(book)


def _costs(book: Book, meters: Meters, volumes: Volumes | None) -> Records:
    if book.terms.whole_system and volumes and book.given.of_kind(UnitKind.DEMAND):
        s17_18_shares.split(book, meters, volumes)
        return s29_cost.settle(book, volumes.demand)
    message = say("The cost to demand, and to imbalances: it needs whole_system, units of kind demand, and imbalances")
    book.leave_out("cost_to_demand", message, "§17.3, §18.3, §29")
    return []


def _ledger(book: Book, prices: ImbalancePrices, **tables: Records) -> Ledger:
    book.raise_any()
    names = "costs", "rpas_commitments", "srad_activations", "srad_units"
    return Ledger.of(book, {"imbalance_prices": prices.records()} | {name: tables.get(name, []) for name in names})


def _check_editions(book: Book, procedures: Iterable[str], imbalances: bool) -> None:
    first, last = book.terms.date, book.terms.last_date
    held = {rules.text: rules.in_force for editions in EDITIONS.values() for rules in editions.values()}
    held["P.O. 14.4"] = OF_2023.since, held["P.O. 7.5"][1]
    for procedure in sorted(procedures):
        if not held[procedure][0] <= first <= last <= held[procedure][1]:
            since, until = held[procedure]
            message = say(
                "the edition of {text} covers {first} to {last}; its rules on other days may differ",
                text=procedure,
                first=since,
                last=until,
            )
            book.warn("edition", message, procedure)
    quartered = book.terms.imbalance_minutes == 15
    if imbalances and any((day >= QUARTER_HOURLY_IMBALANCES_FROM) != quartered for day in (first, last)):
        message = say(
            "imbalances have settled every 15 minutes since December 2024, and hourly before; see imbalance_minutes"
        )
        book.warn("imbalance_period", message, "§12")
