"""The secondary band (P.O. 14.4 §17), and who pays for reserve (§17.3, §18.3; P.O. 3.9 §8.2)."""

from decimal import Decimal

from escalera.models.messages import say
from escalera.settlement.amounts import ZERO
from escalera.settlement.book import Book, Concept, Cost, grouped
from escalera.settlement.formulas import in_cents, quantity
from escalera.settlement.imbalances import Imbalances
from escalera.settlement.prices import Prices
from escalera.settlement.rows import Regulation

BAND = Concept("band", "17.1", say("Secondary band"), Cost.BAND, measure="MW")
EXCEPTIONAL = BAND._replace(name="band_exceptional", title=say("Secondary band, exceptional assignment"))
OFF = BAND._replace(name="band_off", section="17.2.1", title=say("Cycles with the zone off"))
BONUS = BAND._replace(name="band_bonus", section="17.2.2", title=say("Residual reserve above the band"))
PENALTY = BAND._replace(name="band_penalty", section="17.2.3", title=say("Residual reserve below the band"))
SPLITS = {
    "band": (
        Concept("band_cost", "17.3", say("Cost of the secondary band, by imbalance"), Cost.BAND),
        "CFBAN",
        "CFBANDES",
    ),
    "srad": (Concept("srad_cost", "18.3", say("Cost of SRAD capacity, by imbalance"), Cost.SRAD), "CFSRAD", "CFSRADES"),
    "rpas": (
        Concept("rpas_cost", "8.2", say("Cost of RPAS, by imbalance"), Cost.RPAS, procedure="P.O. 3.9"),
        "CFRPAS",
        "CFRPASDES",
    ),
}
KI = KB = Decimal("1.5")


def band(book: Book, prices: Prices) -> None:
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


def split(book: Book, imbalances: Imbalances) -> None:
    """The texts give no ratio between demand and imbalances, so it is an input. The rest is demand's."""
    shares = {(str(row.service), row.span): row.demand_share for row in book.given.cost_shares}
    for service, (concept, whole, part) in SPLITS.items():
        article = f"{concept.procedure} §{concept.section}"
        for hour in book.terms.hours:
            if not (cost := book.costs[hour][Cost(service)]):
                continue
            if (share := shares.get((service, hour), shares.get((service, None)))) is None:
                book.missing("cost_shares", f"demand's share of the cost of {service}", hour, article)
            elif owed := in_cents(f"{part} = {whole} × (1 − CUOTA)", **{whole: cost}, CUOTA=share):
                weights = imbalances.of_sellers(hour) if service == "rpas" else imbalances.by_brp[hour]
                if any(weights.values()):
                    book.share(concept, hour, owed, weights, f"OP{part[2:]} = −{part} × DESV / SUMA")
                else:
                    book.warn(
                        "no_imbalance",
                        say("nobody has an imbalance, so demand bears the whole cost"),
                        article,
                        span=hour,
                    )
