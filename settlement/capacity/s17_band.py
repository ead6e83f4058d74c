"""The secondary band: P.O. 14.4 §17.1 and §17.2."""

from decimal import Decimal

from ...models.messages import say
from ..amounts import ZERO
from ..inputs.rows import Regulation
from ..ledger.book import Book, grouped
from ..ledger.concepts import Concept, Cost
from ..ledger.formulas import quantity
from ..prices import Prices

BAND = Concept("band", "17.1", say("Secondary band"), Cost.BAND, measure="MW")
EXCEPTIONAL = BAND._replace(name="band_exceptional", title=say("Secondary band, exceptional assignment"))
OFF = BAND._replace(name="band_off", section="17.2.1", title=say("Cycles with the zone off"))
BONUS = BAND._replace(name="band_bonus", section="17.2.2", title=say("Residual reserve above the band"))
PENALTY = BAND._replace(name="band_penalty", section="17.2.3", title=say("Residual reserve below the band"))
KI = KB = Decimal("1.5")


def settle(book: Book, prices: Prices) -> None:
    for (span, unit, exceptional), rows in grouped(
        book.given.band, lambda r: (r.span, r.unit, bool(r.exceptional))
    ).items():
        if ban := sum((row.mw for row in rows), ZERO):
            concept, formula = (
                (EXCEPTIONAL, "DCBAN = BAN × 1.15 × PMBAN") if exceptional else (BAND, "DCBAN = BAN × PMBAN")
            )
            book.post(concept, span, unit, formula, BAN=ban, PMBAN=prices.band(span, exceptional=exceptional))
    if book.given.band and not book.given.regulation:
        book.leave_out("band_performance", say("The band's penalties and bonus: they need regulation"), "§17.2")
    for row in book.given.regulation:
        _performance(book, prices, row)


def _performance(book: Book, prices: Prices, row: Regulation) -> None:
    """§17.2. Downward reserve and shortfalls count by their size, whichever sign they come with."""
    span, zone = row.span, row.zone
    rrsp, rrbp, rrsn, rrbn = (abs(one or ZERO) for one in (row.rrsp, row.rrbp, row.rrsn, row.rrbn))
    if (row.toff or 0) > row.trcp or (not row.trcp and (rrsp or rrbp or rrsn or rrbn)):
        book.fault(f"{row.place}, trcp", f"is {row.trcp}, which is too few cycles for the rest of the row")
    if not row.trcp:
        return
    if row.toff:
        ka, rnts, rntb = (
            abs(book.needed(getattr(row, name), row.place, name, "§17.2.1")) for name in ("ka", "rnts", "rntb")
        )
        off = quantity(
            "OFF = −KA × (RNTS + RNTB) × TOFF / TRCP", KA=ka, RNTS=rnts, RNTB=rntb, TOFF=row.toff, TRCP=row.trcp
        )
        book.post(OFF, span, zone, "OPOFF = OFF × PMBAN × KI", OFF=off, PMBAN=prices.band(span), KI=KI)
    if rrsp or rrbp:
        rrs = quantity("RRS = (RRSP + RRBP) / TRCP", RRSP=rrsp, RRBP=rrbp, TRCP=row.trcp)
        book.post(BONUS, span, zone, "DCRRS = RRS × PMBAN × KB", RRS=rrs, PMBAN=prices.band(span), KB=KB)
    if rrsn or rrbn:
        rri = quantity("RRI = (RRSN + RRBN) / TRCP", RRSN=-rrsn, RRBN=-rrbn, TRCP=row.trcp)
        book.post(PENALTY, span, zone, "OPRRI = RRI × PMBAN × KI", RRI=rri, PMBAN=prices.band(span), KI=KI)
