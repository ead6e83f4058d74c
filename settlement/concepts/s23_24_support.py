"""Support between systems: P.O. 14.4 §23, §24 and §24 bis."""

from ...models.messages import say
from ..amounts import CENTS, ZERO, rounded
from ..ledger.book import Book, grouped
from ..ledger.concepts import COMPENSATION, Concept, Cost, operator_at
from ..ledger.formulas import Working
from ..prices import Prices

SUPPORT = Concept("support", "23", say("Support exchange with a price"), Cost.SUPPORT)
IN_KIND = Concept("support_in_kind", "24", say("Support exchange to be returned"), Cost.ENERGY_BALANCE)
EXCEPTIONAL = {
    kind: (Concept(kind, "24 bis", title, Cost.EXCEPTIONAL_SUPPORT, measure=""), formula)
    for kind, title, formula in (
        ("support_given", say("Exceptional support given"), "OPAPOYO = −Σ[IMPORTE]"),
        ("support_received", say("Exceptional support received"), "DCAPOYO = Σ[IMPORTE]"),
    )
}


def settle(book: Book, prices: Prices) -> None:
    """The text has no symbols for them, so these are ours."""
    keyed = grouped(
        book.given.exchanges, lambda r: (r.kind, r.span.hour, "" if r.kind == "support_in_kind" else r.border)
    )
    for (kind, hour, border), rows in keyed.items():
        if kind in EXCEPTIONAL:
            concept, formula = EXCEPTIONAL[kind]
            book.post(concept, hour, operator_at(border), formula, IMPORTE=tuple(row.amount or ZERO for row in rows))
        elif kind in ("support", "support_in_kind"):
            energy = tuple(row.mwh or ZERO for row in rows)
            right, pmd = "DC" if sum(energy) > 0 else "OP", tuple(prices.pmd(row.span, "§23") for row in rows)
            at_pmd = Working(f"{right}IA = Σ[EIA × PMD]", {"EIA": energy, "PMD": pmd})
            if kind == "support_in_kind":
                book.post_for(sum(energy, ZERO), IN_KIND, hour, COMPENSATION, at_pmd)
            else:
                agreed = tuple(row.price or ZERO for row in rows)
                book.post(SUPPORT, hour, operator_at(border), f"{right}IA = Σ[EIA × PIA]", EIA=energy, PIA=agreed)
                book.recount(hour, rounded(at_pmd.value(), CENTS), Cost.SUPPORT, Cost.ENERGY_BALANCE)
