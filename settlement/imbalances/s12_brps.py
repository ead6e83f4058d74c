"""What each balance responsible party (BRP) collects or pays for its imbalance: P.O. 14.4 §12, in every edition."""

from ...models.messages import say
from ...models.offers import Direction
from ..amounts import Exact
from ..ledger.book import Book
from ..ledger.concepts import DOWN, UP, Concept, CostPart, direction_of
from ..ledger.formulas import Working
from .s13_volumes import Volumes
from .s14_prices import ImbalancePrices

IMBALANCE = Concept("imbalance", "12", say("Imbalance"), CostPart.ENERGY_BALANCE)
CONCEPTS = {UP: IMBALANCE._replace(section="12.1"), DOWN: IMBALANCE._replace(section="12.2")}
FORMULAS = {UP: "DCDESV = DESV × PDESVS", DOWN: "OPDESV = DESV × PDESVB"}


def settle(book: Book, prices: ImbalancePrices, volumes: Volumes) -> None:
    """Pay each BRP for an upward imbalance (§12.1) and charge it for a downward one (§12.2), each at its price."""
    for span in book.settings.imbalance_periods:
        prices.in_period(span)  # A period with no imbalance has its row in the table of prices too.
        # A month has millions of these entries, so a period's price and formula are prepared once for each direction.
        prepared: dict[Direction, tuple[Working, Exact]] = {}
        for brp, desv in volumes.imbalances[span].items():
            direction = direction_of(desv)
            if direction not in prepared:
                symbol, pdesv = prices.symbol_and_price(span, desv)
                prepared[direction] = Working(FORMULAS[direction], {"DESV": desv, symbol: pdesv}), pdesv
            working, pdesv = prepared[direction]
            book.post_working(desv, CONCEPTS[direction], span, brp, working.with_values(desv, pdesv))
