"""Balancing energy between operators (P.O. 14.4 §11), and the safeguard price of §10 on it."""

from collections.abc import Sequence

from ...models.messages import say
from ...models.offers import Direction
from ..amounts import ZERO, Exact
from ..inputs.rows import Exchange
from ..ledger.book import Book, grouped
from ..ledger.concepts import CONGESTION_RENTS, DOWN, OPERATOR, UP, Concept, both_ways, direction_of, operator_at
from ..periods import Span
from ..prices import Prices

SAFEGUARD = Concept("safeguard_difference", "10", say("Difference from the safeguard price"), None)
RR_EXCHANGE = both_ways("rr_exchange", "11.1.1 11.1.2", say("RR energy between operators"), None)
PRODUCTS = {
    "rr": RR_EXCHANGE,
    "mfrr": both_ways("mfrr_exchange", "11.1.1 11.1.2", say("Tertiary energy between operators"), None),
    "afrr": both_ways("afrr_exchange", "11.1.1 11.1.2", say("Secondary energy between operators"), None),
}
NETTING = both_ways("imbalance_netting", "11.2.1 11.2.2", say("Imbalance netting"), None)


def of_2023(book: Book, prices: Prices) -> None:
    """One entry an hour, for each interconnection in RR and for all of them in netting."""
    rows = [row for row in book.given.exchanges if row.kind in ("rr", "netting") and row.mwh]
    keyed = grouped(
        rows, lambda r: (r.span.hour, r.kind, r.border if r.kind == "rr" else "", direction_of(r.mwh or ZERO))
    )
    for (hour, kind, border, side), group in keyed.items():
        energy = tuple(row.mwh or ZERO for row in group)
        if kind == "netting":
            _netting(book, hour, side, group)
            continue
        party, pmrr = operator_at(border), tuple(prices.pmrr(row.span, side) for row in group)
        if side is UP:
            book.post(RR_EXCHANGE[UP], hour, party, "DCITB = Σ[EIITB × PMRR]", EIITB=energy, PMRR=pmrr)
        else:
            book.post(RR_EXCHANGE[DOWN], hour, party, "OPITB = Σ[EEITB × PMRR]", EEITB=energy, PMRR=pmrr)
    guarded = [row for row in rows if row.kind == "rr" and prices.safeguarded(row.span, direction_of(row.mwh or ZERO))]
    for hour, group in grouped(guarded, lambda row: row.span.hour).items():
        _safeguard(book, prices, hour, group)


def of_2024(book: Book, prices: Prices) -> None:
    """An entry a quarter, for each interconnection and product."""
    rows = [row for row in book.given.exchanges if row.kind in (*PRODUCTS, "netting") and row.mwh]
    for row in (row for row in rows if row.kind in PRODUCTS):
        side, mwh = direction_of(row.mwh or ZERO), row.mwh or ZERO
        terms = dict(
            zip(("EIITB", "PMITBI") if side is UP else ("EEITB", "PMITBE"), (mwh, price_of(prices, row)), strict=True)
        )
        formula = f"{'DC' if side is UP else 'OP'}ITB = {' × '.join(terms)}"
        book.post(PRODUCTS[row.kind][side], row.span, operator_at(row.border), formula, **terms)
        if row.safeguard or (row.kind == "rr" and prices.safeguarded(row.span, side)):
            _safeguard(book, prices, row.span, [row])
    netted = grouped((row for row in rows if row.kind == "netting"), lambda r: (r.span, direction_of(r.mwh or ZERO)))
    for (span, side), group in netted.items():
        _netting(book, span, side, group)


def price_of(prices: Prices, row: Exchange) -> Exact:
    side = direction_of(row.mwh or ZERO)
    if row.kind == "rr":
        return prices.pmrr(row.span, side)
    product = "scheduled" if row.kind == "mfrr" else "secondary"
    return prices.safeguard(product, row.span, side) if row.safeguard else row.price or ZERO


def _netting(book: Book, span: Span, side: Direction, rows: Sequence[Exchange]) -> None:
    energy, pin = tuple(row.mwh or ZERO for row in rows), tuple(row.price or ZERO for row in rows)
    if side is UP:
        book.post(NETTING[UP], span, OPERATOR, "DCIIN = Σ[EIIN × PIN]", EIIN=energy, PIN=pin)
    else:
        book.post(NETTING[DOWN], span, OPERATOR, "OPEIN = Σ[EEIN × PIN]", EEIN=energy, PIN=pin)


def _safeguard(book: Book, prices: Prices, span: Span, rows: Sequence[Exchange]) -> None:
    """§10. The operator still settles with the platform at the platform's price, and congestion rents bear the rest."""
    own = "PMRR" if rows[0].kind == "rr" else "PMITB"
    terms: dict[str, tuple[Exact, ...]] = {"EITB": (), "PPLATAFORMA": (), own: ()}
    for row in rows:
        platform = prices.platform_rr(row.span, direction_of(row.mwh or ZERO)) if row.kind == "rr" else row.price
        if platform is None:
            platform = book.missing("rr_prices", "the platform's own price", row.span, "§10")
        for symbol, value in zip(terms, (row.mwh or ZERO, platform, price_of(prices, row)), strict=True):
            terms[symbol] += (value,)
    book.post(SAFEGUARD, span, OPERATOR, f"DIFSALV = Σ[EITB × (PPLATAFORMA − {own})]", **terms)
    book.post(SAFEGUARD, span, CONGESTION_RENTS, f"DIFSALV = Σ[EITB × ({own} − PPLATAFORMA)]", **terms)
