"""The link between the peninsula and the Balearic Islands: P.O. 14.4 §27, alike in every edition."""

from collections import defaultdict
from collections.abc import Mapping
from decimal import Decimal

from ...models.messages import say
from ..amounts import ZERO, thousandths
from ..imbalances.s14_prices import ImbalancePrices
from ..inputs.rows import OtherConcept, UnitKind
from ..ledger.book import Book, cell_place
from ..ledger.concepts import Concept, CostPart
from ..ledger.formulas import in_cents, quantity
from ..measures.annex2_meters import Meters
from ..periods import Span
from ..prices import MarketPrices

LINK_CHANGE = Concept("link_change", "27.1", say("Change to the Balearic link's programme"), CostPart.ENERGY_BALANCE)
LINK_IMBALANCE = Concept("link_imbalance", "27.2", say("Imbalance of the Balearic link"), CostPart.ENERGY_BALANCE)


def settle_changes(book: Book, prices: MarketPrices) -> None:
    """Settle each change to a link unit's programme at the day-ahead price: a right up, an obligation down (§27.1)."""
    for row in _change_rows(book):
        if book.given.unit_named(row.unit).kind is not UnitKind.LINK:
            book.fault(cell_place(row.place, "unit"), say("{unit} is not of kind link in units", unit=row.unit))
        mwh = row.mwh or ZERO
        formula = "DCENL = EENL × PMD" if mwh > 0 else "OPENL = EENL × PMD"
        book.post(LINK_CHANGE, row.span, row.unit, formula, EENL=mwh, PMD=prices.pmd(row.span, "§27.1"))


def settle_imbalance(book: Book, prices: ImbalancePrices, meters: Meters) -> None:
    """Settle the link's measure less its programme at the imbalance price (§27.2).

    The link has one measure for all its units, so they share the amount by the size of their programmes.
    """
    units = [unit.unit for unit in book.given.of_kind(UnitKind.LINK)]
    if not units:
        return
    if not (book.given.has_measures and book.given.programmes.phfc and prices.available):
        message = say(
            "The Balearic link's imbalance: it needs programmes, measures, and imbalance_prices or whole_system"
        )
        book.leave_out("link_imbalance", message, "§27.2")
        return
    changed_mwh: defaultdict[tuple[str, Span], Decimal] = defaultdict(Decimal)
    for row in _change_rows(book):
        for quarter in row.span.quarters:
            changed_mwh[row.unit, quarter] += (row.mwh or ZERO) / row.span.length
    for span in book.settings.imbalance_periods:
        programmes = {
            unit: meters.position(unit, span) + sum(changed_mwh[unit, quarter] for quarter in span.quarters)
            for unit in units
        }
        _share_imbalance(book, prices, span, meters.link(span), programmes)


def _change_rows(book: Book) -> list[OtherConcept]:
    return [row for row in book.given.other if row.kind == "link_change"]


def _share_imbalance(
    book: Book, prices: ImbalancePrices, span: Span, measured_mwh: Decimal, programmes: Mapping[str, Decimal]
) -> None:
    """Share one period's imbalance among the link's units. If none has a programme, they share it equally."""
    imbalance_mwh = quantity("DESV = MEDIDA − PHL", MEDIDA=measured_mwh, PHL=sum(programmes.values(), ZERO))
    if not imbalance_mwh:
        return
    price_symbol, imbalance_price = prices.symbol_and_price(span, imbalance_mwh)
    amount = in_cents(f"IMPORTE = DESV × {price_symbol}", DESV=imbalance_mwh, **{price_symbol: imbalance_price})
    weights = {unit: thousandths(abs(mwh)) for unit, mwh in programmes.items()}
    if not any(weights.values()):
        weights = dict.fromkeys(programmes, Decimal(1))
    symbol = "DCDESVENL" if imbalance_mwh > 0 else "OPDESVENL"
    book.share(LINK_IMBALANCE, span, amount, weights, f"{symbol} = IMPORTE × PHLu / SUMA")
