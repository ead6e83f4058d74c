"""RR and tertiary energy that was not delivered: P.O. 14.4 §8, and Annex I of 2023."""

from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal
from functools import partial

from ...models.messages import say
from ...models.offers import Direction
from ..amounts import ZERO, total
from ..inputs.rows import Unit, UnitKind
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
OF_2023 = {
    UP: "EINCLEBALS = max(−STG, min(0, MBC − (PHFC + IT + SRTR + STG + ESEC)))",
    DOWN: "EINCLEBALB = −min(−STG, max(0, MBC − (PHFC + IT + SRTR + STG + ESEC)))",
}
OF_2024 = {side: formula.replace("STG", "(STG + EPTR)") for side, formula in OF_2023.items()}
"""The ramps of the real-time programme count as part of what was assigned."""
OF_2025 = {side: formula.replace("ESEC)", "ESEC) − EPTR") for side, formula in OF_2023.items()}


def settle(undelivered: Mapping[Direction, str], book: Book, prices: Prices, meters: Meters) -> None:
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
        named = list(map(given.unit_named, names))
        for zone in sorted({unit.zone for unit in named if unit.zone}):
            _verify(undelivered, book, prices, meters, span, zone, zones[zone])
        alone = [unit for unit in named if not unit.zone]
        for unit in (unit for unit in alone if not unit.brp):
            book.needed(None, unit.place, f"brp or zone of {unit.unit}", "§8")
        groups = grouped(alone, partial(_brp_and_side, meters.assigned, span))
        for (brp, side), units in groups.items():
            if brp and side:
                _verify(undelivered, book, prices, meters, span, brp, [unit.unit for unit in units])


def _brp_and_side(assigned: Assignments, span: Span, unit: Unit) -> tuple[str | None, Direction | None]:
    return unit.brp, _side(assigned, span, [unit.unit])


def _assigned(book: Book, assigned: Assignments) -> Iterator[tuple[Span, list[str]]]:
    """Hourly tertiary energy is verified by the hour (P.O. 7.3 §10.1)."""
    for hour in book.terms.hours:
        entries = [e for e in assigned.in_hour(hour) if e.concept.product in BALANCING]
        if any(entry.span.length == HOUR for entry in entries):
            entries = [entry._replace(span=hour) for entry in entries]
        for span, group in grouped(entries, lambda entry: entry.span).items():
            yield span, sorted({entry.party for entry in group})


def _net(assigned: Assignments, span: Span, names: Sequence[str], *products: Product) -> Decimal:
    net = ZERO
    for name in names:
        net += assigned.energy(name, span, *products)
    return net


def _side(assigned: Assignments, span: Span, names: Sequence[str], ramps: Decimal = ZERO) -> Direction | None:
    """That of the net assignment, unless real-time constraints went the other way."""
    if not (own := _net(assigned, span, names, *BALANCING)) or (own + ramps) * own <= 0:
        return None
    return direction_of(own) if own * _net(assigned, span, names, Product.REAL_TIME) >= 0 else None


def _undelivered(formula: str, meters: Meters, span: Span, names: Sequence[str], zone: str) -> Decimal:
    assigned, mbc, phfc, it = meters.assigned, ZERO, ZERO, ZERO
    for name in names:
        mbc += meters.mbc(name, span, "§8")
        phfc += meters.programme(name, span, "§8")
        it += meters.given.programmes.it.planned(name, span)
    return quantity(
        formula,
        STG=_net(assigned, span, names, *BALANCING),
        MBC=mbc,
        PHFC=phfc,
        IT=it,
        SRTR=_net(assigned, span, names, Product.REAL_TIME),
        ESEC=assigned.energy(zone, span, Product.SECONDARY),
        EPTR=assigned.energy(zone, span, Product.PTR),
    )


def _verify(
    undelivered: Mapping[Direction, str],
    book: Book,
    prices: Prices,
    meters: Meters,
    span: Span,
    party: str,
    names: Sequence[str],
) -> None:
    zone = book.given.unit_named(names[0]).zone or ""
    ramps = meters.assigned.energy(zone, span, Product.PTR) if undelivered is OF_2024 else ZERO
    if (side := _side(meters.assigned, span, names, ramps)) is None or not meters.can_verify(names, span, "§8"):
        return
    if not (missed := _undelivered(undelivered[side], meters, span, names, zone)):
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
    weights = {name: _undelivered(undelivered[side], meters, span, [name], "") for name in names}
    if not any(weights.values()):  # Each unit's part rounded away.
        book.post_for(missed, CONCEPTS[side], span, party, working)
        return
    owed, symbol = in_cents(working.formula, **working.terms), working.symbol
    formula = f"{symbol}u = {symbol} × {symbol[2:]}u / SUMA"
    book.share(BY_UNIT[side], span, owed, weights, formula)
