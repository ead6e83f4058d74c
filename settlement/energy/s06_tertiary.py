"""Tertiary energy: P.O. 14.4 §6."""

from collections.abc import Sequence
from decimal import Decimal

from ...models.messages import say
from ...models.offers import Direction
from ..amounts import ZERO, Exact
from ..ledger.book import Book, grouped
from ..ledger.concepts import (
    UP,
    Product,
    both_ways,
    direction_of,
)
from ..periods import Span
from ..prices import Prices

TERTIARY = {
    "scheduled": both_ways("tertiary_scheduled", "6.1.1 6.1.2", say("Scheduled tertiary energy"), Product.TERTIARY),
    "direct_q0": both_ways("tertiary_direct_q0", "6.2.1 6.2.2", say("Direct tertiary energy in Q0"), Product.TERTIARY),
    "direct_q1": both_ways("tertiary_direct_q1", "6.2.1 6.2.2", say("Direct tertiary energy in Q1"), Product.TERTIARY),
    "exceptional": both_ways(
        "tertiary_exceptional", "6.3.1 6.3.2", say("Exceptional tertiary energy"), Product.TERTIARY
    ),
}


def settle(book: Book, prices: Prices) -> None:
    """§6. A price that the quarter does not have drops out of the maximum or the minimum."""
    keyed = grouped(book.given.tertiary, lambda row: (row.span, row.unit, row.activation, direction_of(row.mwh)))
    for (span, unit, activation, side), rows in keyed.items():
        concept, energy = TERTIARY[activation][side], sum((row.mwh for row in rows), ZERO)
        if activation == "exceptional":
            _exceptional(book, prices, span, unit, energy)
            continue
        known, (right, letter) = prices.tertiary(span, side), ("DC", "S") if side is UP else ("OP", "B")
        own = known.get(activation)
        if activation == "direct_q1":
            own = prices.carried_over(span, side)
        if own is None:
            own = book.missing("tertiary_prices", f"the {activation} {side} price", span, f"§{concept.section}")
        if activation == "scheduled":
            terms = {f"ETERP{letter}": energy, f"PMTERP{letter}": own}
            book.post(concept, span, unit, f"{right}TERP = {' × '.join(terms)}", **terms)
            continue
        scheduled = {f"PMTERP{letter}Q{activation[-1]}": known["scheduled"]} if "scheduled" in known else {}
        terms = scheduled | {f"PMTERD{letter}Q0": own}
        formula = f"{right}TERD = ETERD{letter} × {_extreme(side, list(terms))}"
        book.post(concept, span, unit, formula, **{f"ETERD{letter}": energy}, **terms)


def _extreme(side: Direction, symbols: Sequence[str]) -> str:
    return f"{'max' if side is UP else 'min'}({', '.join(symbols)})" if len(symbols) > 1 else symbols[0]


def _exceptional(book: Book, prices: Prices, span: Span, unit: str, energy: Decimal) -> None:
    """§6.3. The factor turns over when no price is above zero; the text leaves out a price of exactly zero."""
    side = direction_of(energy)
    concept, known, letter = TERTIARY["exceptional"][side], prices.tertiary(span, side), "S" if side is UP else "B"
    symbols = {"scheduled": f"PMTERP{letter}", "direct_q0": f"PMTERD{letter}Q0"}
    terms: dict[str, Exact] = {symbol: known[kind] for kind, symbol in symbols.items() if kind in known}
    if (carried := prices.carried_over(span, side)) is not None:  # A direct activation is still running in its Q1.
        terms[f"PMTERD{letter}Q1" if "direct_q0" in known else symbols["direct_q0"]] = carried
    negative = bool(terms) and max(terms.values()) <= 0 and min(terms.values()) < 0
    terms = terms or {"PMEDIO": prices.tertiary_mean(span, side, f"§{concept.section}")}
    head = "DCTERMER = 1.15" if (side is UP) != negative else "OPTERMER = 0.85"
    formula = f"{head} × ETERMER{letter} × {_extreme(side, list(terms))}"
    book.post(concept, span, unit, formula, **{f"ETERMER{letter}": energy}, **terms)
