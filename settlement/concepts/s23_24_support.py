"""Support between Spain's system and a neighbour's: P.O. 14.4 §23, §24 and §24 bis, alike in every edition.

The text has no symbols for these amounts, so the formulas' symbols are ours. Imported energy is positive.
"""

from collections.abc import Sequence

from ...models.messages import say
from ..amounts import CENTS, ZERO, rounded
from ..inputs.rows import Exchange
from ..ledger.book import Book, grouped
from ..ledger.concepts import COMPENSATION, Concept, CostPart, operator_at
from ..ledger.formulas import Working
from ..periods import Span
from ..prices import MarketPrices

WITH_PRICE = Concept("support", "23", say("Support exchange with a price"), CostPart.SUPPORT)
IN_KIND = Concept("support_in_kind", "24", say("Support exchange to be returned"), CostPart.ENERGY_BALANCE)
EXCEPTIONAL_GIVEN = Concept(
    "support_given", "24 bis", say("Exceptional support given"), CostPart.EXCEPTIONAL_SUPPORT, measure=""
)
EXCEPTIONAL_RECEIVED = Concept(
    "support_received", "24 bis", say("Exceptional support received"), CostPart.EXCEPTIONAL_SUPPORT, measure=""
)


def settle(book: Book, prices: MarketPrices) -> None:
    """Enter each hour's support exchanges.

    Support with a price (§23) is the operator's right at that border if Spain imports, and its obligation if Spain
    exports. Support that is to be returned as energy (§24) goes to the compensation account at the day-ahead price,
    for all borders together. Exceptional support (§24 bis) is entered to the operator at the amount that is given.
    """
    exchanges = grouped(
        book.given.exchanges, lambda row: (row.kind, row.span.hour, "" if row.kind == "support_in_kind" else row.border)
    )
    for (kind, hour, border), rows in exchanges.items():
        amounts = tuple(row.amount or ZERO for row in rows)
        if kind == "support":
            _settle_with_price(book, prices, hour, border, rows)
        elif kind == "support_in_kind":
            mwh = sum((row.mwh or ZERO for row in rows), ZERO)
            book.post_working(mwh, IN_KIND, hour, COMPENSATION, _at_day_ahead_price(prices, rows))
        elif kind == "support_given":
            book.post(EXCEPTIONAL_GIVEN, hour, operator_at(border), "OPAPOYO = −Σ[IMPORTE]", IMPORTE=amounts)
        elif kind == "support_received":
            book.post(EXCEPTIONAL_RECEIVED, hour, operator_at(border), "DCAPOYO = Σ[IMPORTE]", IMPORTE=amounts)


def _settle_with_price(book: Book, prices: MarketPrices, hour: Span, border: str, rows: Sequence[Exchange]) -> None:
    """Enter §23 at the agreed price. The energy's day-ahead value counts in the energy balance, the rest as support."""
    day_ahead_value = _at_day_ahead_price(prices, rows)
    book.post(
        WITH_PRICE,
        hour,
        operator_at(border),
        f"{day_ahead_value.symbol} = Σ[EIA × PIA]",
        EIA=tuple(row.mwh or ZERO for row in rows),
        PIA=tuple(row.price or ZERO for row in rows),
    )
    book.move_cost(hour, rounded(day_ahead_value.value(), CENTS), CostPart.SUPPORT, CostPart.ENERGY_BALANCE)


def _at_day_ahead_price(prices: MarketPrices, rows: Sequence[Exchange]) -> Working:
    """The formula that values these exchanges at the day-ahead price: a right (DC) if they add up to an import."""
    energies = tuple(row.mwh or ZERO for row in rows)
    day_ahead_prices = tuple(prices.pmd(row.span, "§23") for row in rows)
    symbol = "DCIA" if sum(energies) > 0 else "OPIA"
    return Working(f"{symbol} = Σ[EIA × PMD]", {"EIA": energies, "PMD": day_ahead_prices})
