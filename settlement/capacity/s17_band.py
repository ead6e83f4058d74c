"""Secondary reserve, or band: P.O. 14.4 §17, and since 2024 its performance in backup mode (Annex I 7.3).

A provider is paid the marginal price for each MW of reserve that it is awarded. A regulation zone is a group of units
that provide the service together. It pays penalties, or earns a bonus, by how it behaved in the control cycles of each
quarter. TRCP is the number of those cycles.
"""

from collections import defaultdict
from collections.abc import Iterable
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from ...models.messages import Message, say
from ...models.offers import Direction
from ..amounts import ZERO, thousandths
from ..inputs.rows import BandOffer, Regulation
from ..ledger.book import Book, cell_place, grouped
from ..ledger.concepts import DOWN, UP, Concept, CostPart
from ..ledger.formulas import Term, Working, quantity
from ..periods import Span
from ..prices import MarketPrices


def _concept(name: str, section: str, title: Message) -> Concept:
    return Concept(name, section, title, CostPart.BAND, measure="MW")


# The text of 2023.
BAND = _concept("band", "17.1", say("Secondary band"))
EXCEPTIONAL = _concept("band_exceptional", "17.1", say("Secondary band, exceptional assignment"))
ZONE_OFF = _concept("band_off", "17.2.1", say("Cycles with the zone off"))
BONUS = _concept("band_bonus", "17.2.2", say("Residual reserve above the band"))
PENALTY = _concept("band_penalty", "17.2.3", say("Residual reserve below the band"))

# The texts since 2024.
RESERVE = {
    UP: _concept("band_up", "17.1", say("Secondary reserve, up")),
    DOWN: _concept("band_down", "17.2", say("Secondary reserve, down")),
}
BACKUP_OFFERS_NOT_SENT = _concept("band_backup_offers", "17.3.1", say("Backup energy offers not sent"))
ENERGY_OFFERS_NOT_SENT = _concept("band_energy_offers", "17.3.2", say("Secondary energy offers not sent"))
ZONE_OFF_IN_BACKUP = ZONE_OFF._replace(section="Annex I 7.3.1")
BONUS_IN_BACKUP = BONUS._replace(section="Annex I 7.3.2")
PENALTY_IN_BACKUP = PENALTY._replace(section="Annex I 7.3.3")

KRES = Decimal("0.15")
"""The penalty for backup offers that were not sent, as a multiple of the marginal price."""
KI = Decimal("1.5")
"""Every other penalty, as a multiple of the marginal price."""
KB = Decimal("1.5")
"""The bonus, as a multiple of the marginal price."""

_RESERVE_SYMBOLS = {UP: "RSS", DOWN: "RSB"}
_DIRECTION_SUFFIXES = {UP: "UP", DOWN: "DW"}
_NEEDS_REGULATION = say("The band's penalties and bonus: they need regulation")


class _ZoneAward(NamedTuple):
    """The reserve that a zone was awarded in one period and direction."""

    span: Span
    zone: str
    direction: Direction
    mw: Decimal


class _ResidualReserve(NamedTuple):
    """How far a zone's reserve was above and below its band, in MW summed over a quarter's cycles. None is negative."""

    above_up: Decimal
    above_down: Decimal
    below_up: Decimal
    below_down: Decimal


def of_2023(book: Book, prices: MarketPrices) -> None:
    """Settle §17 of 2023, in which the band has one price for both directions.

    Each unit is paid the marginal price for its band, or 1.15 times that for an exceptional assignment (§17.1). Each
    zone then has its penalties and its bonus (§17.2).
    """
    awards = grouped(book.given.band, lambda row: (row.span, row.unit, bool(row.exceptional)))
    for (span, unit, exceptional), blocks in awards.items():
        mw = sum((block.mw for block in blocks), ZERO)
        if not mw:
            continue
        marginal_price = prices.band(span, exceptional=exceptional)
        if exceptional:
            book.post(EXCEPTIONAL, span, unit, "DCBAN = BAN × 1.15 × PMBAN", BAN=mw, PMBAN=marginal_price)
        else:
            book.post(BAND, span, unit, "DCBAN = BAN × PMBAN", BAN=mw, PMBAN=marginal_price)
    if book.given.band and not book.given.regulation:
        book.leave_out("band_performance", _NEEDS_REGULATION, "§17.2")
    for row in book.given.regulation:
        _settle_performance_of_2023(book, prices, row)


def _settle_performance_of_2023(book: Book, prices: MarketPrices, row: Regulation) -> None:
    """A zone pays for its cycles off and for reserve below its band, and is paid for reserve above it (§17.2)."""
    span, zone = row.span, row.zone
    residual = _residual_reserve(book, row)
    if not row.trcp:
        return
    if row.toff:
        nominal = _nominal_reserve_terms(book, row, "§17.2.1")
        off_mw = quantity("OFF = −KA × (RNTS + RNTB) × TOFF / TRCP", **nominal, TOFF=row.toff, TRCP=row.trcp)
        book.post(ZONE_OFF, span, zone, "OPOFF = OFF × PMBAN × KI", OFF=off_mw, PMBAN=prices.band(span), KI=KI)
    if residual.above_up or residual.above_down:
        above_mw = quantity(
            "RRS = (RRSP + RRBP) / TRCP", RRSP=residual.above_up, RRBP=residual.above_down, TRCP=row.trcp
        )
        book.post(BONUS, span, zone, "DCRRS = RRS × PMBAN × KB", RRS=above_mw, PMBAN=prices.band(span), KB=KB)
    if residual.below_up or residual.below_down:
        below_mw = quantity(
            "RRI = (RRSN + RRBN) / TRCP", RRSN=-residual.below_up, RRBN=-residual.below_down, TRCP=row.trcp
        )
        book.post(PENALTY, span, zone, "OPRRI = RRI × PMBAN × KI", RRI=below_mw, PMBAN=prices.band(span), KI=KI)


def of_2024(book: Book, prices: MarketPrices) -> None:
    """Settle §17 of 2024 and of 2025, in which each direction has its price.

    Each zone is paid the marginal price for its reserve (§17.1 up, §17.2 down), and pays for the part of it that it did
    not offer as energy (§17.3). The penalties and the bonus of 2023 remain only in backup mode (Annex I 7.3).
    """
    awards = _awards_by_zone(book)
    offers = {(offer.span, offer.zone, offer.direction): offer for offer in book.given.band_offers}
    if awards and not offers:
        book.leave_out("band_offers", say("The penalties for offers not sent: they need band_offers"), "§17.3")
    for award in awards:
        if not award.mw:
            continue
        symbol = _RESERVE_SYMBOLS[award.direction]
        marginal_price = prices.reserve(award.span, award.direction)
        terms = {symbol: award.mw, f"PM{symbol}": marginal_price}
        book.post(RESERVE[award.direction], award.span, award.zone, f"DC{symbol} = {symbol} × PM{symbol}", **terms)
        if offer := offers.get((award.span, award.zone, award.direction)):
            _charge_offers_not_sent(book, award, offer, marginal_price)
        elif offers:
            message = say("has no row in band_offers, so its offers are not checked")
            book.warn("no_band_offer", message, "§17.3", award.zone, award.span)
    _note_missing_regulation(book, awards)
    for row in book.given.regulation:
        residual = _residual_reserve(book, row)
        if row.trcp or any(residual):
            _settle_performance_in_backup(book, prices, row, residual)


def _awards_by_zone(book: Book) -> list[_ZoneAward]:
    """Add up the awards. A unit's award is its zone's, and a unit with no zone stands for itself."""
    awarded: defaultdict[tuple[Span, str, Direction], Decimal] = defaultdict(Decimal)
    for row in book.given.band:
        zone = book.given.unit_named(row.unit).zone or row.unit
        awarded[row.span, zone, row.direction or UP] += row.mw
    return [_ZoneAward(span, zone, direction, mw) for (span, zone, direction), mw in awarded.items()]


def _charge_offers_not_sent(book: Book, award: _ZoneAward, offer: BandOffer, marginal_price: Decimal) -> None:
    """A zone pays for the MW of its award that its backup offers (§17.3.1) or its energy offers (§17.3.2) lack."""
    reserve_symbol = _RESERVE_SYMBOLS[award.direction]
    suffix = _DIRECTION_SUFFIXES[award.direction]

    def charge(concept: Concept, symbol: str, offered_mw: Decimal, **coefficient: Decimal) -> None:
        powers = {f"VARaFRR{suffix}": award.mw, f"REOF{suffix}": offered_mw}
        lacking_mw = quantity(f"{symbol} = max(0, VARaFRR{suffix} − REOF{suffix})", **powers)
        factors = {symbol: lacking_mw, f"PM{reserve_symbol}": marginal_price, **coefficient}
        working = Working(f"OP{symbol} = −{' × '.join(factors)}", factors)
        book.post_working(-lacking_mw, concept, award.span, award.zone, working)

    charge(BACKUP_OFFERS_NOT_SENT, f"{reserve_symbol}RES", offer.backup_mw, KRES=KRES)
    charge(ENERGY_OFFERS_NOT_SENT, reserve_symbol, offer.energy_mw, KI=KI)


def _note_missing_regulation(book: Book, awards: Iterable[_ZoneAward]) -> None:
    """Say where a zone's performance in backup mode cannot be settled, because the table `regulation` lacks it."""
    if not book.given.regulation:
        if book.given.backup:
            book.leave_out("band_performance", _NEEDS_REGULATION, "Annex I 7.3")
        return
    in_backup = {row.span for row in book.given.backup}
    reported = {(row.span, row.zone) for row in book.given.regulation}
    for award in awards:
        if award.span in in_backup and (award.span, award.zone) not in reported:
            message = say("has no row in regulation, so it has no penalty and no bonus")
            book.warn("no_regulation", message, "Annex I 7.3", award.zone, award.span)


def _settle_performance_in_backup(
    book: Book, prices: MarketPrices, row: Regulation, residual: _ResidualReserve
) -> None:
    """Enter a zone's penalties and bonus as in §17.2 of 2023, but with each direction at its price (Annex I 7.3)."""
    span, zone = row.span, row.zone
    both_prices: dict[str, Term] = {"PBANS": prices.reserve(span, UP), "PBANB": prices.reserve(span, DOWN)}
    if not row.trcp:
        return
    if row.toff:
        nominal = _nominal_reserve_terms(book, row, "Annex I 7.3.1")
        cycles = {"TOFF": row.toff, "TRCP": row.trcp}
        off_up = quantity("OFFS = −KA × RNTS × TOFF / TRCP", KA=nominal["KA"], RNTS=nominal["RNTS"], **cycles)
        off_down = quantity("OFFB = −KA × RNTB × TOFF / TRCP", KA=nominal["KA"], RNTB=nominal["RNTB"], **cycles)
        working = Working(
            "OPOFF = (OFFS × PBANS + OFFB × PBANB) × KI", {"OFFS": off_up, "OFFB": off_down, "KI": KI, **both_prices}
        )
        book.post_working(off_up + off_down, ZONE_OFF_IN_BACKUP, span, zone, working)
    if above := residual.above_up + residual.above_down:
        working = Working(
            "DCRRS = (RRSP × PBANS + RRBP × PBANB) × KB / TRCP",
            {"RRSP": residual.above_up, "RRBP": residual.above_down, "KB": KB, **both_prices, "TRCP": row.trcp},
        )
        book.post_working(thousandths(Fraction(above) / row.trcp), BONUS_IN_BACKUP, span, zone, working)
    if below := residual.below_up + residual.below_down:
        working = Working(
            "OPRRI = (RRSN × PBANS + RRBN × PBANB) × KI / TRCP",
            {"RRSN": -residual.below_up, "RRBN": -residual.below_down, "KI": KI, **both_prices, "TRCP": row.trcp},
        )
        book.post_working(thousandths(-Fraction(below) / row.trcp), PENALTY_IN_BACKUP, span, zone, working)


def _residual_reserve(book: Book, row: Regulation) -> _ResidualReserve:
    """Read a row's residual reserves by their size, whichever sign they come with, and check its count of cycles."""
    residual = _ResidualReserve(
        above_up=abs(row.rrsp or ZERO),
        above_down=abs(row.rrbp or ZERO),
        below_up=abs(row.rrsn or ZERO),
        below_down=abs(row.rrbn or ZERO),
    )
    if (row.toff or 0) > row.trcp or (not row.trcp and any(residual)):
        cause = say("is {cycles}, which is too few cycles for the rest of the row", cycles=row.trcp)
        book.fault(cell_place(row.place, "trcp"), cause)
    return residual


def _nominal_reserve_terms(book: Book, row: Regulation, article: str) -> dict[str, Decimal]:
    """The zone's share (KA) of the system's nominal reserve up (RNTS) and down (RNTB), each by its size."""
    return {
        "KA": abs(book.needed(row.ka, row.place, "ka", article)),
        "RNTS": abs(book.needed(row.rnts, row.place, "rnts", article)),
        "RNTB": abs(book.needed(row.rntb, row.place, "rntb", article)),
    }
