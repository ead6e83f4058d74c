"""What each BRP's imbalance is worth: P.O. 14.4 §12."""

from decimal import Decimal

from ...models.messages import say
from ..ledger.book import Book
from ..ledger.concepts import Concept, Cost
from ..ledger.formulas import Working
from ..periods import Span
from .s13_volumes import Volumes
from .s14_prices import ImbalancePrices

IMBALANCE = Concept("imbalance", "12", say("Imbalance"), Cost.ENERGY_BALANCE)
SIDES = {True: IMBALANCE._replace(section="12.1"), False: IMBALANCE._replace(section="12.2")}


def settle(book: Book, prices: ImbalancePrices, volumes: Volumes) -> None:
    for span in book.terms.imbalance_periods:
        prices.priced(span)
        first: dict[bool, Working] = {}
        for brp, desv in volumes.imbalances[span].items():
            if (up := desv > 0) not in first:
                first[up] = _working(prices, span, "DESV", "", "DESV", desv)
            book.post_for(desv, SIDES[up], span, brp, first[up].again(desv, first[up][-1]))


def post_imbalance(
    book: Book,
    prices: ImbalancePrices,
    concept: Concept,
    span: Span,
    party: str,
    symbol: str,
    sign: str = "",
    /,
    **energy: Decimal,
) -> None:
    """At the imbalance price of the energy's own direction."""
    ((name, mwh),) = energy.items()
    if mwh:
        book.post_for(-mwh if sign else mwh, concept, span, party, _working(prices, span, symbol, sign, name, mwh))


def _working(prices: ImbalancePrices, span: Span, symbol: str, sign: str, name: str, mwh: Decimal) -> Working:
    price_symbol, price = prices.of(span, mwh)
    formula = f"{'DC' if (mwh > 0) != bool(sign) else 'OP'}{symbol} = {sign}{name} × {price_symbol}"
    return Working(formula, {name: mwh, price_symbol: price})
