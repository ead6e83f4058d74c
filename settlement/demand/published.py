"""One participant's part of the system's costs, at the prices that the operator publishes (P.O. 14.4 §29.3)."""

from collections.abc import Mapping, Sequence
from decimal import Decimal
from itertools import product
from operator import mul

from ...models.messages import say
from ..amounts import CENTS, ZERO
from ..imbalances.s13_volumes import Volumes
from ..inputs.rows import UnitKind
from ..ledger.book import Book, grouped
from ..ledger.concepts import Concept
from ..measures.annex2_meters import Meters
from ..periods import Span
from .s17_18_shares import Split, imbalances_in
from .s29_cost import DEMAND, Charging


def settle(splits: Mapping[str, Split], text: Charging, book: Book, meters: Meters, volumes: Volumes | None) -> None:
    known = {(str(row.concept), row.span): row.price for row in book.given.unit_costs}
    concepts = grouped(book.given.unit_costs, lambda row: str(row.concept))
    for name, own in concepts.items():
        last_place = min(-CENTS, *(int(row.price.normalize().as_tuple().exponent) for row in own))
        book.roundings[name] = max(book.roundings.get(name, ZERO), Decimal(5).scaleb(last_place - 1))

    def published(concept: Concept, span: Span) -> Decimal:
        found = known.get((concept.name, span), known.get((concept.name, span.hour)))
        return (
            book.missing("unit_costs", f"the price of {concept.name}", span, f"§{concept.section}")
            if found is None
            else found
        )

    def periods(name: str, hour: Span) -> Sequence[Span]:
        return (hour,) if (name, hour.quarters[0]) not in known else hour.quarters

    concept, demand = text.numbered(DEMAND), book.given.of_kind(UnitKind.DEMAND)
    if concept.name not in concepts or not book.given.measured:
        book.leave_out(
            "cost_to_demand",
            say("The cost to demand: it needs its price in unit_costs, and measures"),
            f"§{concept.section}",
        )
        demand = []
    redispatched = {(row.unit, row.span.hour) for row in book.given.constraints if row.mwh < 0}
    for unit, hour in product(demand, book.terms.hours):
        spans = periods(concept.name, hour)
        mbc = tuple(meters.for_imbalance(unit.unit, span) for span in spans)
        if any(mbc):
            if text.exempts_redispatch and (unit.unit, hour) in redispatched:
                message = say("pays the whole published price, although its redispatch bears no cost of constraints")
                book.warn("redispatched", message, f"§{concept.section}", unit.unit, hour)
            prices = tuple(published(concept, span) for span in spans)
            symbol = "OPCSA" if sum(map(mul, mbc, prices)) <= 0 else "DCCSA"
            book.post(concept, hour, unit.unit, f"{symbol} = Σ[MBC × PCDEM]", MBC=mbc, PCDEM=prices)
    for one in (splits["band"], splits["srad"]):
        if one.concept.name not in concepts or not volumes:
            message = say("{what}: it needs its price in unit_costs, and imbalances", what=one.concept.title)
            book.leave_out(one.concept.name, message, f"§{one.concept.section}")
            continue
        for span in book.terms.imbalance_periods if one.quarterly else book.terms.hours:
            for brp, desv in imbalances_in(volumes, span).items():
                book.post(
                    one.concept,
                    span,
                    brp,
                    f"OP{one.part[2:]} = −DESV × PRECIO",
                    DESV=desv,
                    PRECIO=published(one.concept, span),
                )
