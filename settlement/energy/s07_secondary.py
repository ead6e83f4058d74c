"""Secondary energy: P.O. 14.4 §7, and the backup mode of Annex I 7.1 and 7.2 since 2024.

It is settled with regulation zones, which the texts since 2024 call aFRR providers.
"""

from collections.abc import Collection
from typing import NamedTuple

from ...models.messages import say
from ...models.offers import Direction
from ..amounts import Exact
from ..inputs.rows import SecondaryEnergy, SecondaryPenalty
from ..ledger.book import Book
from ..ledger.concepts import DOWN, UP, AssignedEnergy, Concept, CostPart, concepts_by_direction, direction_of
from ..ledger.formulas import Working
from ..periods import Span
from ..prices import MarketPrices, price_named


class _SecondaryBreach(NamedTuple):
    concept: Concept
    symbol: str
    """The stem of the law's symbols for its amount, its energy and its price."""


SECONDARY = concepts_by_direction("secondary", "7.1 7.2", say("Secondary energy"), AssignedEnergy.SECONDARY)
IN_BACKUP = {
    direction: concept._replace(section=f"Annex I {concept.section}") for direction, concept in SECONDARY.items()
}
OFF = Concept("secondary_off", "7.3.1", say("Secondary provider off"), CostPart.SECONDARY_PENALTIES)
RESPONSE = Concept("secondary_response", "7.3.2", say("Inadequate secondary response"), CostPart.SECONDARY_PENALTIES)
RESERVE = Concept(
    "secondary_reserve", "7.3.3", say("Insufficient secondary reserve in real time"), CostPart.SECONDARY_PENALTIES
)
_BREACHES = {
    "off": _SecondaryBreach(OFF, "OFF"),
    "response": _SecondaryBreach(RESPONSE, "RI"),
    "reserve": _SecondaryBreach(RESERVE, "RITR"),
}


def of_2023(book: Book, _: MarketPrices) -> None:
    """§7 of 2023: each zone collects for its upward energy, and pays for its downward energy, at the marginal price.

    When the ladder of tertiary offers is exhausted, a right gains 15 % and an obligation loses 15 %.
    """
    marginal_rows = {(row.span, row.direction): row for row in book.given.secondary_prices}
    for row in book.given.secondary:
        direction = direction_of(row.mwh)
        concept = SECONDARY[direction]
        marginal = marginal_rows.get((row.span, direction))
        if marginal is None:
            book.missing("secondary_prices", price_named(direction), row.span, f"§{concept.section}")
            continue
        if row.price is not None:
            book.warn("own_price", say("has its own price, which the 2023 text does not use"), "§7", row.zone, row.span)
        if not marginal.exhausted:
            _post_at_price(book, row, marginal.price)
            continue
        amount_and_factor = "DCSEC = 1.15" if _zone_collects(direction, marginal.price) else "OPSEC = 0.85"
        if direction is UP:
            formula = f"{amount_and_factor} × ESECS × PMSECS"
            book.post(concept, row.span, row.zone, formula, ESECS=row.mwh, PMSECS=marginal.price)
        else:
            formula = f"{amount_and_factor} × ESECB × PMSECB"
            book.post(concept, row.span, row.zone, formula, ESECB=row.mwh, PMSECB=marginal.price)


def of_2024(book: Book, prices: MarketPrices) -> None:
    """§7 since 2024: each provider's energy is settled at its mean price, and it pays for its breaches (§7.3).

    P.O. 7.2 §9 works out that price, and the energy and the price of a breach, so here they are inputs.
    """
    given = book.given
    backup_quarters = {row.span for row in given.backup}
    for row in given.secondary:
        direction = direction_of(row.mwh)
        if row.span in backup_quarters:
            _post_in_backup_mode(book, prices, row)
        elif row.safeguard:
            _post_at_price(book, row, prices.secondary_safeguard(row.span, direction))
        else:
            _post_at_price(book, row, book.needed(row.price, row.place, "price", f"§{SECONDARY[direction].section}"))
    _warn_of_zones_without_ptr(book)
    _settle_breaches(book, backup_quarters)
    if any(book.settings.settles(row.span) for row in given.secondary_prices):
        message = say("secondary_prices is not used for these days: each provider has its own price")
        book.warn("secondary_prices", message, "§7")


def _zone_collects(direction: Direction, price: Exact) -> bool:
    """Whether the energy earns a right: upward energy does, unless the price is negative, when downward energy does."""
    return direction is (UP if price >= 0 else DOWN)


def _post_at_price(book: Book, row: SecondaryEnergy, price: Exact) -> None:
    """§7.1 and §7.2: the energy times its price."""
    if direction_of(row.mwh) is UP:
        book.post(SECONDARY[UP], row.span, row.zone, "DCSEC = ESECS × PMSECS", ESECS=row.mwh, PMSECS=price)
    else:
        book.post(SECONDARY[DOWN], row.span, row.zone, "OPSEC = ESECB × PMSECB", ESECB=row.mwh, PMSECB=price)


def _post_in_backup_mode(book: Book, prices: MarketPrices, row: SecondaryEnergy) -> None:
    """Annex I 7.1 and 7.2: the energy is settled at the tertiary price, 15 % in the zone's favour.

    A quarter with no tertiary price takes the mean of the month before.
    """
    direction = direction_of(row.mwh)
    prsec = prices.tertiary_extreme(row.span, direction)
    if prsec is None:
        prsec = prices.tertiary_mean(row.span, direction, "Annex I")
    collects = _zone_collects(direction, prsec)
    if direction is UP:
        formula = "DCSECS = 1.15 × ESECS × PRSECS" if collects else "OPSECS = 0.85 × ESECS × PRSECS"
        book.post(IN_BACKUP[UP], row.span, row.zone, formula, ESECS=row.mwh, PRSECS=prsec)
    else:
        formula = "DCSEC = 1.15 × ESECB × PRSECB" if collects else "OPSEC = 0.85 × ESECB × PRSECB"
        book.post(IN_BACKUP[DOWN], row.span, row.zone, formula, ESECB=row.mwh, PRSECB=prsec)


def _warn_of_zones_without_ptr(book: Book) -> None:
    """Warn of each zone that regulated and has no EPTR (§13.3). That matters only if there are measures to compare."""
    if not book.given.has_measures:
        return
    zones_with_ptr = {row.zone for row in book.given.ptr}
    message = say("has secondary energy and no row in ptr, so its EPTR counts as zero")
    for row in book.given.secondary:
        if row.zone not in zones_with_ptr:
            book.warn("no_ptr", message, "§13.3", row.zone, row.span)


def _settle_breaches(book: Book, backup_quarters: Collection[Span]) -> None:
    """§7.3: charge the providers for their breaches, or note that the table of them was not given."""
    given = book.given
    if not given.secondary_penalties and any(row.span not in backup_quarters for row in given.secondary):
        message = say(
            "{what}: there is no table {table}",
            what=say("Breaches of secondary regulation"),
            table="secondary_penalties",
        )
        book.leave_out("secondary_penalties", message, "§7.3")
    for row in given.secondary_penalties:
        if row.span in backup_quarters:
            book.fault(row.place, say("is for a quarter in backup mode, where Annex I takes the place of §7.3"))
        _post_breach(book, row)


def _post_breach(book: Book, row: SecondaryPenalty) -> None:
    """§7.3.1 to §7.3.3: the provider pays the size of the energy times its price, as in OPOFFS = −EOFFS × POFFS."""
    breach = _BREACHES[row.kind]
    symbol = breach.symbol + ("S" if row.direction is UP else "B")
    mwh = abs(row.mwh)
    working = Working(f"OP{symbol} = −E{symbol} × P{symbol}", {f"E{symbol}": mwh, f"P{symbol}": row.price})
    book.post_working(-mwh, breach.concept, row.span, row.zone, working)
