"""Secondary energy: P.O. 14.4 §7."""

from ...models.messages import say
from ..inputs.rows import Secondary
from ..ledger.book import Book
from ..ledger.concepts import UP, Concept, Cost, Product, both_ways, direction_of
from ..ledger.formulas import Working
from ..prices import Prices

SECONDARY = both_ways("secondary", "7.1 7.2", say("Secondary energy"), Product.SECONDARY)
IN_BACKUP = {side: concept._replace(section=f"Annex I {concept.section}") for side, concept in SECONDARY.items()}
BREACHES = {
    kind: (Concept(f"secondary_{kind}", section, title, Cost.SECONDARY_PENALTIES), symbol)
    for kind, section, symbol, title in (
        ("off", "7.3.1", "OFF", say("Secondary provider off")),
        ("response", "7.3.2", "RI", say("Inadequate secondary response")),
        ("reserve", "7.3.3", "RITR", say("Insufficient secondary reserve in real time")),
    )
}


def of_2023(book: Book, _: Prices) -> None:
    """When the tertiary ladder is exhausted, a right gains 15 % and an obligation loses 15 %."""
    known = {(row.span, row.direction): row for row in book.given.secondary_prices}
    for row in book.given.secondary:
        side = direction_of(row.mwh)
        concept, letter = SECONDARY[side], "S" if side is UP else "B"
        if (marginal := known.get((row.span, side))) is None:
            book.missing("secondary_prices", f"the {side} price", row.span, f"§{concept.section}")
            continue
        if row.price is not None:
            book.warn("own_price", say("has its own price, which the 2023 text does not use"), "§7", row.zone, row.span)
        head = "DCSEC =" if side is UP else "OPSEC ="
        if marginal.exhausted:
            head = "DCSEC = 1.15 ×" if (side is UP) == (marginal.price >= 0) else "OPSEC = 0.85 ×"
        terms = {f"ESEC{letter}": row.mwh, f"PMSEC{letter}": marginal.price}
        book.post(concept, row.span, row.zone, f"{head} {' × '.join(terms)}", **terms)


def of_2024(book: Book, prices: Prices) -> None:
    """Each provider has its own mean price, and its breaches their energy and price: P.O. 7.2 §9 works them out."""
    backup = {row.span for row in book.given.backup}
    for row in book.given.secondary:
        side = direction_of(row.mwh)
        letter, concept = "S" if side is UP else "B", SECONDARY[side]
        if row.span in backup:
            _in_backup(book, prices, row)
            continue
        own = (
            prices.safeguard("secondary", row.span, side)
            if row.safeguard
            else book.needed(row.price, row.place, "price", f"§{concept.section}")
        )
        terms = {f"ESEC{letter}": row.mwh, f"PMSEC{letter}": own}
        book.post(concept, row.span, row.zone, f"{'DC' if side is UP else 'OP'}SEC = {' × '.join(terms)}", **terms)
    ramped = {row.zone for row in book.given.ptr}
    for row in book.given.secondary if book.given.measured else ():
        if row.zone not in ramped:
            message = say("has secondary energy and no row in ptr, so its EPTR counts as zero")
            book.warn("no_ptr", message, "§13.3", row.zone, row.span)
    if any(row.span not in backup for row in book.given.secondary) and not book.given.secondary_penalties:
        message = say(
            "{what}: there is no table {table}",
            what=say("Breaches of secondary regulation"),
            table="secondary_penalties",
        )
        book.leave_out("secondary_penalties", message, "§7.3")
    for breach in book.given.secondary_penalties:
        if breach.span in backup:
            book.fault(breach.place, "is for a quarter in backup mode, where Annex I takes the place of §7.3")
        concept, symbol = BREACHES[breach.kind]
        symbol += "S" if breach.direction is UP else "B"
        working = Working(
            f"OP{symbol} = −E{symbol} × P{symbol}", {f"E{symbol}": abs(breach.mwh), f"P{symbol}": breach.price}
        )
        book.post_for(-abs(breach.mwh), concept, breach.span, breach.zone, working)
    if any(book.terms.settles(row.span) for row in book.given.secondary_prices):
        message = say("secondary_prices is not used for these days: each provider has its own price")
        book.warn("secondary_prices", message, "§7")


def _in_backup(book: Book, prices: Prices, row: Secondary) -> None:
    """Annex I 7.1 and 7.2: the tertiary price, 15 % in the zone's favour."""
    side = direction_of(row.mwh)
    letter, known = "S" if side is UP else "B", prices.tertiary_extreme(row.span, side)
    prsec = prices.tertiary_mean(row.span, side, "Annex I") if known is None else known
    head = "DCSEC{} = 1.15" if (side is UP) == (prsec >= 0) else "OPSEC{} = 0.85"
    terms = {f"ESEC{letter}": row.mwh, f"PRSEC{letter}": prsec}
    book.post(IN_BACKUP[side], row.span, row.zone, f"{head.format('S' * (side is UP))} × {' × '.join(terms)}", **terms)
