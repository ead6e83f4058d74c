"""RR and tertiary energy that was not delivered: P.O. 14.4 §8 and Annex I."""

from collections.abc import Iterator, Sequence
from decimal import Decimal

from ...models.messages import say
from ...models.offers import Direction
from ..amounts import ZERO, total
from ..inputs.rows import UnitKind
from ..ledger.assignments import Assignments
from ..ledger.book import Book, grouped
from ..ledger.concepts import DOWN, UP, Concept, Cost, Product, direction_of
from ..ledger.formulas import Working, in_cents, price, quantity
from ..measures.annex2_meters import Meters
from ..periods import HOUR, Span
from ..prices import Prices

BALANCING = Product.RR, Product.TERTIARY
TITLES = {UP: say("RR and tertiary energy not delivered, up"), DOWN: say("RR and tertiary energy not delivered, down")}
CONCEPTS = {
    side: Concept(f"balancing_non_delivery_{side}", section, TITLES[side], Cost.BALANCING_NON_DELIVERY)
    for side, section in ((UP, "8.1"), (DOWN, "8.2"))
}
BY_UNIT = {
    side: concept._replace(name=f"{concept.name}_by_unit", section="Annex I") for side, concept in CONCEPTS.items()
}
UNDELIVERED = {
    UP: "EINCLEBALS = max(−STG, min(0, MBC − (PHFC + IT + SRTR + STG + ESEC)))",
    DOWN: "EINCLEBALB = −min(−STG, max(0, MBC − (PHFC + IT + SRTR + STG + ESEC)))",
}


def settle(book: Book, prices: Prices, meters: Meters) -> None:
    given = book.given
    if not (given.rr or given.tertiary or given.tertiary_hourly):
        return
    if not (given.measured and given.programmes.phfc):
        message = say("RR and tertiary energy not delivered: it needs programmes, and measures or telemetry")
        book.leave_out("balancing_non_delivery", message, "§8")
        return
    zones = grouped(
        (unit.unit for unit in given.unit.values() if unit.kind is not UnitKind.ZONE),
        lambda name: given.unit[name].zone,
    )
    for span, names in _assigned(book, meters.assigned):
        for zone in sorted({zone for name in names if (zone := given.unit_named(name).zone)}):
            _verify(book, prices, meters, span, zone, zones[zone], zone=True)
        alone = [given.unit_named(name) for name in names if not given.unit_named(name).zone]
        for unit in (unit for unit in alone if not unit.brp):
            book.needed(None, unit.place, f"brp or zone of {unit.unit}", "§8")
        groups = grouped(
            alone, {unit: (unit.brp, _side(meters.assigned, span, [unit.unit])) for unit in alone}.__getitem__
        )
        for (brp, side), units in groups.items():
            if brp and side:
                _verify(book, prices, meters, span, brp, [unit.unit for unit in units], zone=False)


def _assigned(book: Book, assigned: Assignments) -> Iterator[tuple[Span, list[str]]]:
    """Hourly tertiary energy is verified by the hour (P.O. 7.3 §10.1)."""
    for hour in book.terms.hours:
        entries = [e for e in assigned.in_hour(hour) if e.concept.product in BALANCING]
        if any(entry.span.length == HOUR for entry in entries):
            entries = [entry._replace(span=hour) for entry in entries]
        for span, group in grouped(entries, lambda entry: entry.span).items():
            yield span, sorted({entry.party for entry in group})


def _net(assigned: Assignments, span: Span, names: Sequence[str], *products: Product) -> Decimal:
    return sum((assigned.energy(name, span, *products) for name in names), ZERO)


def _side(assigned: Assignments, span: Span, names: Sequence[str]) -> Direction | None:
    """That of the net assignment, unless real-time constraints went the other way."""
    stg = _net(assigned, span, names, *BALANCING)
    return direction_of(stg) if stg and stg * _net(assigned, span, names, Product.REAL_TIME) >= 0 else None


def _undelivered(
    book: Book, meters: Meters, span: Span, names: Sequence[str], side: Direction, esec: Decimal
) -> Decimal:
    programmes = book.given.programmes
    return quantity(
        UNDELIVERED[side],
        STG=_net(meters.assigned, span, names, *BALANCING),
        MBC=sum((meters.mbc(name, span, "§8") for name in names), ZERO),
        PHFC=sum((programmes.phfc.planned(name, span) for name in names), ZERO),
        IT=sum((programmes.it.planned(name, span) for name in names), ZERO),
        SRTR=_net(meters.assigned, span, names, Product.REAL_TIME),
        ESEC=esec,
    )


def _verify(
    book: Book, prices: Prices, meters: Meters, span: Span, party: str, names: Sequence[str], *, zone: bool
) -> None:
    if (side := _side(meters.assigned, span, names)) is None:
        return
    esec = meters.assigned.energy(party, span, Product.SECONDARY) if zone else ZERO
    if not (missed := _undelivered(book, meters, span, names, side, esec)):
        return
    if side is UP:
        upward = [entry for name in names for entry in meters.assigned.of(name, span, *BALANCING) if entry.quantity > 0]
        value, energy = total(entry.exact for entry in upward), total(entry.quantity for entry in upward)
        pbal = price("PBAL = IMPORTE / ENERGIA", IMPORTE=value, ENERGIA=energy)
        working = Working("OPEINCLEBALS = EINCLEBALS × abs(PBAL) × 0.2", {"EINCLEBALS": missed, "PBAL": pbal})
    else:
        working = Working(
            "OPEINCLEBALB = EINCLEBALB × abs(PMD)", {"EINCLEBALB": missed, "PMD": prices.pmd(span, "§8.2")}
        )
    if zone or party not in book.terms.itemised_brps:
        book.post_for(missed, CONCEPTS[side], span, party, working)
        return
    weights = {name: _undelivered(book, meters, span, [name], side, ZERO) for name in names}
    if not any(weights.values()):  # Each unit's part rounded away.
        book.post_for(missed, CONCEPTS[side], span, party, working)
        return
    owed, symbol = in_cents(working.formula, **working.terms), working.symbol
    formula = f"{symbol}u = {symbol} × {symbol[2:]}u / SUMA"
    book.share(BY_UNIT[side], span, owed, weights, formula)
