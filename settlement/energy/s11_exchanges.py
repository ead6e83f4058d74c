"""Balancing energy between operators (P.O. 14.4 §11), and the safeguard price of §10 on it."""

from collections.abc import Sequence

from ...models.messages import say
from ..amounts import ZERO, Exact
from ..inputs.rows import Exchange
from ..ledger.book import Book, grouped
from ..ledger.concepts import CONGESTION_RENTS, DOWN, OPERATOR, UP, Concept, both_ways, direction_of, operator_at
from ..periods import Span
from ..prices import Prices

SAFEGUARD = Concept("safeguard_difference", "10", say("Difference from the safeguard price"), None)
RR_EXCHANGE = both_ways("rr_exchange", "11.1.1 11.1.2", say("RR energy between operators"), None)
NETTING = both_ways("imbalance_netting", "11.2.1 11.2.2", say("Imbalance netting"), None)


def settle(book: Book, prices: Prices) -> None:
    """§11: one entry an hour, for each interconnection in RR and for all of them in netting."""
    rows = [row for row in book.given.exchanges if row.kind in ("rr", "netting") and row.mwh]
    keyed = grouped(
        rows, lambda r: (r.span.hour, r.kind, r.border if r.kind == "rr" else "", direction_of(r.mwh or ZERO))
    )
    for (hour, kind, border, side), group in keyed.items():
        energy = tuple(row.mwh or ZERO for row in group)
        if kind == "netting":
            pin = tuple(row.price or ZERO for row in group)
            if side is UP:
                book.post(NETTING[UP], hour, OPERATOR, "DCIIN = Σ[EIIN × PIN]", EIIN=energy, PIN=pin)
            else:
                book.post(NETTING[DOWN], hour, OPERATOR, "OPEIN = Σ[EEIN × PIN]", EEIN=energy, PIN=pin)
            continue
        party, pmrr = operator_at(border), tuple(prices.pmrr(row.span, side) for row in group)
        if side is UP:
            book.post(RR_EXCHANGE[UP], hour, party, "DCITB = Σ[EIITB × PMRR]", EIITB=energy, PMRR=pmrr)
        else:
            book.post(RR_EXCHANGE[DOWN], hour, party, "OPITB = Σ[EEITB × PMRR]", EEITB=energy, PMRR=pmrr)
    guarded = [row for row in rows if row.kind == "rr" and prices.safeguarded(row.span, direction_of(row.mwh or ZERO))]
    for hour, group in grouped(guarded, lambda row: row.span.hour).items():
        _safeguard(book, prices, hour, group)


def _safeguard(book: Book, prices: Prices, hour: Span, rows: Sequence[Exchange]) -> None:
    """§10. The operator still settles with the platform at the platform's price, and congestion rents bear the rest."""
    terms: dict[str, tuple[Exact, ...]] = {"EITB": (), "PPLATAFORMA": (), "PMRR": ()}
    for row in rows:
        side = direction_of(row.mwh or ZERO)
        if (platform := prices.platform_rr(row.span, side)) is None:
            platform = book.missing("rr_prices", "the platform's own price", row.span, "§10")
        for symbol, value in zip(terms, (row.mwh or ZERO, platform, prices.pmrr(row.span, side)), strict=True):
            terms[symbol] += (value,)
    book.post(SAFEGUARD, hour, OPERATOR, "DIFSALV = Σ[EITB × (PPLATAFORMA − PMRR)]", **terms)
    book.post(SAFEGUARD, hour, CONGESTION_RENTS, "DIFSALV = Σ[EITB × (PMRR − PPLATAFORMA)]", **terms)
