"""The order in which the chapters are settled. Each may use what the earlier ones wrote in the book."""

from collections.abc import Iterable
from datetime import date
from decimal import localcontext

from escalera.models.messages import say
from escalera.models.records import Records
from escalera.models.rules import EDITIONS
from escalera.settlement import balancing, capacity, demand, non_delivery, other
from escalera.settlement.amounts import EXACT
from escalera.settlement.book import Book
from escalera.settlement.constraints import Constraints
from escalera.settlement.imbalance_prices import ImbalancePrices
from escalera.settlement.imbalances import Imbalances
from escalera.settlement.inputs import Inputs
from escalera.settlement.ledger import Ledger
from escalera.settlement.measurement import Meters
from escalera.settlement.prices import Prices
from escalera.settlement.rows import UnitKind
from escalera.settlement.rpas import Rpas
from escalera.settlement.srad import Srad

PROCEDURE_FROM = date(2023, 10, 19)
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


class _Run:
    def __init__(self, given: Inputs) -> None:
        self.given, self.book = given, Book(given)
        self.prices, self.meters = Prices(self.book), Meters(self.book)
        self.srad, self.imbalance_prices = (
            Srad(self.book, self.prices, self.meters),
            ImbalancePrices(self.book, self.prices),
        )

    def balancing_energy(self) -> None:
        for chapter in (balancing.replacement, balancing.tertiary, balancing.hourly_tertiary):
            chapter(self.book, self.prices)
        balancing.secondary(self.book)
        if self.given.srad_awards or self.given.srad_orders or self.given.srad_transfers or self.given.srad_units:
            self.srad.energy()
        self.book.raise_any()

    def ledger(self, costs: Records, commitments: Records) -> Ledger:
        self.book.raise_any()
        tables = {"imbalance_prices": self.imbalance_prices.records(), "costs": costs, "rpas_commitments": commitments}
        tables |= {"srad_activations": self.srad.activation_records(), "srad_units": self.srad.unit_records()}
        return Ledger.of(self.book, tables)


def settle(given: Inputs) -> Ledger:
    with localcontext(EXACT):
        run = _Run(given)
        book, prices, meters = run.book, run.prices, run.meters
        constraints, rpas = Constraints(book, prices, meters), Rpas(book, prices)
        imbalances = Imbalances(book, run.imbalance_prices, meters)
        run.balancing_energy()
        constraints.redispatch()
        balancing.exchanges(book, prices)
        capacity.band(book, prices)
        rpas.settle()
        book.raise_any()

        run.srad.non_delivery()
        non_delivery.settle(book, prices, meters)
        constraints.non_delivery()
        if given.srad_awards:
            run.srad.capacity()
        book.raise_any()

        imbalances.of_brps()
        imbalances.of_no_brp()
        other.support(book, prices)
        other.units(book, prices, meters)
        other.generic_units(book)
        other.link_imbalance(book, run.imbalance_prices, meters)
        other.compensation(book)
        book.raise_any()

        costs: Records = []
        if given.terms.whole_system and imbalances.settled and given.of_kind(UnitKind.DEMAND):
            capacity.split(book, imbalances)
            costs = demand.settle(book, imbalances.demand)
        else:
            message = say(
                "The cost to demand, and to imbalances: it needs whole_system, units of kind demand, and imbalances"
            )
            book.leave_out("cost_to_demand", message, "§17.3, §18.3, §29")
        for table, (title, article) in CHAPTERS.items():
            if not (getattr(given, table) or (table == "tertiary" and given.tertiary_hourly)):
                book.leave_out(table, say("{what}: there is no table {table}", what=title, table=table), article)
        _check_editions(book, {entry.concept.procedure for entry in book.entries}, imbalances.settled)
        return run.ledger(costs, rpas.commitments)


def price_imbalances(given: Inputs) -> Ledger:
    """§14 alone. It needs the system's balancing energy, but no unit's programme or measure."""
    with localcontext(EXACT):
        run = _Run(given)
        run.balancing_energy()
        for span in given.terms.imbalance_periods:
            run.imbalance_prices.priced(span)
        run.book.left_out.clear()
        _check_editions(run.book, {"P.O. 14.4"}, imbalances=True)
        return run.ledger([], [])


def _check_editions(book: Book, procedures: Iterable[str], imbalances: bool) -> None:
    first, last = book.terms.date, book.terms.last_date
    held = {rules.text: rules.in_force for editions in EDITIONS.values() for rules in editions.values()}
    held["P.O. 14.4"] = PROCEDURE_FROM, held["P.O. 7.5"][1]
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
