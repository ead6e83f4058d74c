"""One participant's part of the system's costs, at the prices that the operator publishes (P.O. 14.4 §29.3).

A participant does not have the whole system's data, so it cannot work those costs out. The table `unit_costs` gives
them instead, in euros for each MWh of consumption or of imbalance.
"""

from collections.abc import Mapping, Sequence
from decimal import Decimal
from itertools import product

from ...models.messages import say
from ..amounts import CENTS, ZERO
from ..imbalances.s13_volumes import Volumes
from ..inputs.rows import UnitKind
from ..ledger.book import Book, grouped
from ..ledger.concepts import Concept
from ..measures.annex2_meters import Meters
from ..periods import Span
from .s17_18_shares import ReserveCostSplit, imbalance_sizes
from .s29_cost import COST_TO_DEMAND, DemandCostEdition


def settle(
    splits: Mapping[str, ReserveCostSplit],
    charging: DemandCostEdition,
    book: Book,
    meters: Meters,
    volumes: Volumes | None,
) -> None:
    """Charge demand units for their consumption, and balance responsible parties (BRPs) for their imbalances.

    Demand pays the cost of adjustment services (§29.3). Imbalances pay a part of the cost of the secondary band (§17.3,
    later §17.4) and of SRAD (§18.3). `volumes` is None if imbalances were not settled.
    """
    _note_price_roundings(book)
    unit_costs = _UnitCosts(book)
    _charge_demand(charging, book, meters, unit_costs)
    _charge_imbalances(splits["band"], book, volumes, unit_costs)
    _charge_imbalances(splits["srad"], book, volumes, unit_costs)


class _UnitCosts:
    """The published prices, by concept and period."""

    def __init__(self, book: Book) -> None:
        self._book = book
        self._prices = {(str(row.concept), row.span): row.price for row in book.given.unit_costs}
        self.concept_names = {name for name, _ in self._prices}

    def periods_in(self, concept: Concept, hour: Span) -> Sequence[Span]:
        """Return the hour's quarters if the concept is priced by the quarter, or else the hour alone."""
        return hour.quarters if (concept.name, hour.quarters[0]) in self._prices else (hour,)

    def price(self, concept: Concept, span: Span) -> Decimal:
        """Return the price of a period, or else that of its hour. With neither, the book is told that it is missing."""
        price = self._prices.get((concept.name, span), self._prices.get((concept.name, span.hour)))
        if price is None:
            what = say("the price of {concept}", concept=concept.name)
            return self._book.missing("unit_costs", what, span, f"§{concept.section}")
        return price


def _note_price_roundings(book: Book) -> None:
    """Record that a published price may be off by half of the last decimal given, and at most by half a cent."""
    for name, rows in grouped(book.given.unit_costs, lambda row: str(row.concept)).items():
        last_decimal = min(-CENTS, *(int(row.price.normalize().as_tuple().exponent) for row in rows))
        half_of_it = Decimal(5).scaleb(last_decimal - 1)
        book.price_roundings[name] = max(book.price_roundings.get(name, ZERO), half_of_it)


def _charge_demand(charging: DemandCostEdition, book: Book, meters: Meters, unit_costs: _UnitCosts) -> None:
    """Each demand unit pays the published price for each hour's measure, or is paid if that price is negative."""
    concept = charging.renumbered(COST_TO_DEMAND)
    article = f"§{concept.section}"
    if concept.name not in unit_costs.concept_names or not book.given.has_measures:
        book.leave_out(
            "cost_to_demand", say("The cost to demand: it needs its price in unit_costs, and measures"), article
        )
        return
    redispatched = {(row.unit, row.span.hour) for row in book.given.constraints if row.mwh < 0}
    units = [unit.unit for unit in book.given.of_kind(UnitKind.DEMAND)]
    for unit, hour in product(units, book.settings.hours):
        spans = unit_costs.periods_in(concept, hour)
        measures = tuple(meters.for_imbalance(unit, span) for span in spans)
        if not any(measures):
            continue
        if charging.exempts_redispatch and (unit, hour) in redispatched:
            message = say("pays the whole published price, although its redispatch bears no cost of constraints")
            book.warn("redispatched", message, article, unit, hour)
        prices = tuple(unit_costs.price(concept, span) for span in spans)
        amount = sum(mwh * price for mwh, price in zip(measures, prices, strict=True))
        symbol = "DCCSA" if amount > 0 else "OPCSA"
        book.post(concept, hour, unit, f"{symbol} = Σ[MBC × PCDEM]", MBC=measures, PCDEM=prices)


def _charge_imbalances(split: ReserveCostSplit, book: Book, volumes: Volumes | None, unit_costs: _UnitCosts) -> None:
    """Each BRP pays one service's published price for the size of its imbalance in each period."""
    concept = split.concept
    if concept.name not in unit_costs.concept_names or not volumes:
        message = say("{what}: it needs its price in unit_costs, and imbalances", what=concept.title)
        book.leave_out(concept.name, message, f"§{concept.section}")
        return
    formula = f"{split.obligation_symbol} = −DESV × PRECIO"
    spans = book.settings.imbalance_periods if split.quarterly else book.settings.hours
    for span in spans:
        for brp, mwh in imbalance_sizes(volumes, span).items():
            book.post(concept, span, brp, formula, DESV=mwh, PRECIO=unit_costs.price(concept, span))
