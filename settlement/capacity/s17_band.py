"""Secondary reserve: P.O. 14.4 §17, and since 2024 its performance in backup mode (Annex I 7.3)."""

from collections import defaultdict
from decimal import Decimal
from fractions import Fraction

from ...models.messages import say
from ...models.offers import Direction
from ..amounts import ZERO, thousandths
from ..inputs.rows import Regulation
from ..ledger.book import Book, grouped
from ..ledger.concepts import DOWN, UP, Concept, Cost
from ..ledger.formulas import Term, Working, quantity
from ..periods import Span
from ..prices import Prices

BAND = Concept("band", "17.1", say("Secondary band"), Cost.BAND, measure="MW")
EXCEPTIONAL = BAND._replace(name="band_exceptional", title=say("Secondary band, exceptional assignment"))
OFF = BAND._replace(name="band_off", section="17.2.1", title=say("Cycles with the zone off"))
BONUS = BAND._replace(name="band_bonus", section="17.2.2", title=say("Residual reserve above the band"))
PENALTY = BAND._replace(name="band_penalty", section="17.2.3", title=say("Residual reserve below the band"))
RESERVE = {
    UP: Concept("band_up", "17.1", say("Secondary reserve, up"), Cost.BAND, measure="MW"),
    DOWN: Concept("band_down", "17.2", say("Secondary reserve, down"), Cost.BAND, measure="MW"),
}
NO_BACKUP = BAND._replace(name="band_backup_offers", section="17.3.1", title=say("Backup energy offers not sent"))
NO_OFFERS = BAND._replace(name="band_energy_offers", section="17.3.2", title=say("Secondary energy offers not sent"))
IN_BACKUP = [one._replace(section=f"Annex I 7.3.{at}") for at, one in enumerate((OFF, BONUS, PENALTY), 1)]
KRES = Decimal("0.15")
KI = KB = Decimal("1.5")


def of_2023(book: Book, prices: Prices) -> None:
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


def _reserves(book: Book, row: Regulation) -> list[Decimal]:
    """Downward reserve and shortfalls count by their size, whichever sign they come with."""
    sizes = [abs(one or ZERO) for one in (row.rrsp, row.rrbp, row.rrsn, row.rrbn)]
    if (row.toff or 0) > row.trcp or (not row.trcp and any(sizes)):
        book.fault(f"{row.place}, trcp", f"is {row.trcp}, which is too few cycles for the rest of the row")
    return sizes


def _nominal(book: Book, row: Regulation, article: str) -> list[Decimal]:
    return [abs(book.needed(getattr(row, name), row.place, name, article)) for name in ("ka", "rnts", "rntb")]


def _performance(book: Book, prices: Prices, row: Regulation) -> None:
    """§17.2."""
    span, zone, (rrsp, rrbp, rrsn, rrbn) = row.span, row.zone, _reserves(book, row)
    if not row.trcp:
        return
    if row.toff:
        ka, rnts, rntb = _nominal(book, row, "§17.2.1")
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


def of_2024(book: Book, prices: Prices) -> None:
    """Each provider is paid by direction. A unit's award is its zone's."""
    given, awarded = book.given, defaultdict[tuple[Span, str, Direction], Decimal](Decimal)
    for row in given.band:
        awarded[row.span, given.unit_named(row.unit).zone or row.unit, row.direction or UP] += row.mw
    offers = {(offer.span, offer.zone, offer.direction): offer for offer in given.band_offers}
    if awarded and not offers:
        book.leave_out("band_offers", say("The penalties for offers not sent: they need band_offers"), "§17.3")
    for (span, zone, side), mw in ((key, mw) for key, mw in awarded.items() if mw):
        rs, var = ("RSS", "UP") if side is UP else ("RSB", "DW")
        marginal = {f"PM{rs}": prices.reserve(span, side)}
        book.post(RESERVE[side], span, zone, f"DC{rs} = {rs} × PM{rs}", **{rs: mw}, **marginal)
        if offer := offers.get((span, zone, side)):
            for concept, short, offered, k in (
                (NO_BACKUP, f"{rs}RES", offer.backup_mw, {"KRES": KRES}),
                (NO_OFFERS, rs, offer.energy_mw, {"KI": KI}),
            ):
                missing = quantity(
                    f"{short} = max(0, VARaFRR{var} − REOF{var})", **{f"VARaFRR{var}": mw, f"REOF{var}": offered}
                )
                terms: dict[str, Term] = {short: missing, **marginal, **k}
                book.post_for(-missing, concept, span, zone, Working(f"OP{short} = −{' × '.join(terms)}", terms))
        elif offers:
            book.warn(
                "no_band_offer", say("has no row in band_offers, so its offers are not checked"), "§17.3", zone, span
            )
    if given.backup and not given.regulation:
        book.leave_out("band_performance", say("The band's penalties and bonus: they need regulation"), "Annex I 7.3")
    backup, judged = {row.span for row in given.backup}, {(row.span, row.zone) for row in given.regulation}
    for span, zone, _ in awarded if judged else ():
        if span in backup and (span, zone) not in judged:
            message = say("has no row in regulation, so it has no penalty and no bonus")
            book.warn("no_regulation", message, "Annex I 7.3", zone, span)
    for performance in (one for one in given.regulation if one.trcp or any(_reserves(book, one))):
        _in_backup(book, prices, performance)


def _in_backup(book: Book, prices: Prices, row: Regulation) -> None:
    span, zone, (rrsp, rrbp, rrsn, rrbn) = row.span, row.zone, _reserves(book, row)
    both: dict[str, Term] = {"PBANS": prices.reserve(span, UP), "PBANB": prices.reserve(span, DOWN)}
    off, bonus, penalty = IN_BACKUP
    if row.toff and row.trcp:
        ka, rnts, rntb = _nominal(book, row, "Annex I 7.3.1")
        offs = quantity("OFFS = −KA × RNTS × TOFF / TRCP", KA=ka, RNTS=rnts, TOFF=row.toff, TRCP=row.trcp)
        offb = quantity("OFFB = −KA × RNTB × TOFF / TRCP", KA=ka, RNTB=rntb, TOFF=row.toff, TRCP=row.trcp)
        working = Working("OPOFF = (OFFS × PBANS + OFFB × PBANB) × KI", {"OFFS": offs, "OFFB": offb, "KI": KI} | both)
        book.post_for(offs + offb, off, span, zone, working)
    for concept, formula, terms in (
        (bonus, "DCRRS = (RRSP × PBANS + RRBP × PBANB) × KB / TRCP", {"RRSP": rrsp, "RRBP": rrbp, "KB": KB}),
        (penalty, "OPRRI = (RRSN × PBANS + RRBN × PBANB) × KI / TRCP", {"RRSN": -rrsn, "RRBN": -rrbn, "KI": KI}),
    ):
        if row.trcp and (mw := sum(list(terms.values())[:2], ZERO)):
            working = Working(formula, {**terms, **both, "TRCP": row.trcp})
            book.post_for(thousandths(Fraction(mw) / row.trcp), concept, span, zone, working)
