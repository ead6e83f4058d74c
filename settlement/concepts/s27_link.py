"""The Balearic link: P.O. 14.4 §27."""

from collections import defaultdict
from decimal import Decimal

from ...models.messages import say
from ..amounts import ZERO, thousandths
from ..imbalances.s14_prices import ImbalancePrices
from ..inputs.rows import UnitKind
from ..ledger.book import Book
from ..ledger.concepts import Concept, Cost
from ..ledger.formulas import in_cents, quantity
from ..measures.annex2_meters import Meters
from ..prices import Prices

LINK_CHANGE = Concept("link_change", "27.1", say("Change to the Balearic link's programme"), Cost.ENERGY_BALANCE)
LINK_IMBALANCE = Concept("link_imbalance", "27.2", say("Imbalance of the Balearic link"), Cost.ENERGY_BALANCE)


def changes(book: Book, prices: Prices) -> None:
    """§27.1."""
    for row in (row for row in book.given.other if row.kind == "link_change"):
        if book.given.unit_named(row.unit).kind is not UnitKind.LINK:
            book.fault(f"{row.place}, unit", f"{row.unit} is not of kind link in units")
        formula = f"{'DC' if (row.mwh or ZERO) > 0 else 'OP'}ENL = EENL × PMD"
        book.post(LINK_CHANGE, row.span, row.unit, formula, EENL=row.mwh or ZERO, PMD=prices.pmd(row.span, "§27.1"))


def imbalance(book: Book, prices: ImbalancePrices, meters: Meters) -> None:
    """§27.2. The link has one measure, and its units share the amount by the size of their programmes."""
    if not (names := [unit.unit for unit in book.given.of_kind(UnitKind.LINK)]):
        return
    if not (book.given.measured and book.given.programmes.phfc and prices.available):
        message = say(
            "The Balearic link's imbalance: it needs programmes, measures, and imbalance_prices or whole_system"
        )
        book.leave_out("link_imbalance", message, "§27.2")
        return
    changed: defaultdict[tuple[str, int], Decimal] = defaultdict(Decimal)
    for row in (row for row in book.given.other if row.kind == "link_change"):
        for quarter in row.span.quarters:
            changed[row.unit, quarter.start] += (row.mwh or ZERO) / row.span.length
    for span in book.terms.imbalance_periods:
        programmes = {
            name: meters.position(name, span) + sum(changed[name, start] for start in range(span.start, span.end))
            for name in names
        }
        if desv := quantity("DESV = MEDIDA − PHL", MEDIDA=meters.link(span), PHL=sum(programmes.values(), ZERO)):
            symbol, pdesv = prices.of(span, desv)
            amount = in_cents(f"IMPORTE = DESV × {symbol}", DESV=desv, **{symbol: pdesv})
            weights = {name: thousandths(abs(mwh)) for name, mwh in programmes.items()}
            weights = weights if any(weights.values()) else dict.fromkeys(names, Decimal(1))
            book.share(
                LINK_IMBALANCE, span, amount, weights, f"{'DC' if desv > 0 else 'OP'}DESVENL = IMPORTE × PHLu / SUMA"
            )
