"""Which case of P.O. 14.4 §14 prices a period's imbalances, and how the result is checked against a published price.

Balancing energy is frequency restoration reserve (FRR: secondary, tertiary and SRAD) or replacement reserve (RR).
The price is dual if FRR was activated both ways (§14.3), and is otherwise the same for both directions (§14.2).
"""

from collections.abc import Mapping, Sequence
from decimal import Decimal
from typing import NamedTuple

from ...models.messages import say
from ...models.offers import Direction
from ...models.quantities import figure
from ..amounts import CENTS, Exact, rounded, shortest
from ..ledger.book import Book
from ..ledger.concepts import DOWN, UP, direction_of
from ..ledger.records import ImbalancePriceRow
from ..periods import Span

MINORITY = Decimal("0.02")
"""The share of the larger direction's FRR from which the smaller one's makes the price dual."""
DUAL_PRICE = "14.3"
NO_BALANCING_ENERGY = "14.2 d"
AS_PUBLISHED = "published"
PRICE_SYMBOLS = {UP: "PDESVS", DOWN: "PDESVB"}


class PricingCase(NamedTuple):
    """A case of §14, and the balancing energy that sets each price under it."""

    rule: str
    """Its section, such as "14.2 a"."""
    priced_by: Mapping[Direction, Direction]
    """For each direction of imbalance, the direction of the balancing energy whose mean price it takes.

    It is empty if no balancing energy sets the price.
    """


class PeriodImbalancePrices(NamedTuple):
    """One period's imbalance prices, with the system's energies that decided them if they are known."""

    rule: str
    """The case of §14 that gave the prices, or "published" if they were not worked out."""
    prices: Mapping[Direction, Exact]
    """In €/MWh, by the direction of the imbalance."""
    system_mwh: Decimal | None = None
    """The system's imbalance (DTS), which is the opposite of its net balancing energy."""
    frr_up_mwh: Decimal | None = None
    frr_down_mwh: Decimal | None = None
    """As a magnitude."""

    def record(self, span: Span) -> ImbalancePriceRow:
        """The period as a row of the result's table of imbalance prices."""
        shown = {direction: shortest(price) for direction, price in self.prices.items()}
        return ImbalancePriceRow(
            date=span.day,
            period=span.number,
            minutes=span.minutes,
            rule=self.rule,
            price_up=shown.get(UP),
            price_down=shown.get(DOWN),
            system_imbalance_mwh=self.system_mwh,
            frr_up_mwh=self.frr_up_mwh,
            frr_down_mwh=self.frr_down_mwh,
        )


def is_dual(frr_up: Decimal, frr_down: Decimal) -> bool:
    """Whether the price is dual: FRR was activated both ways, and the smaller energy is at least 2 % of the larger.

    >>> is_dual(Decimal(100), Decimal(2)), is_dual(Decimal(100), Decimal("1.9"))
    (True, False)
    """
    smaller = min(frr_up, frr_down)
    return smaller > 0 and smaller >= MINORITY * max(frr_up, frr_down)


def pricing_case(dual: bool, net_frr: Decimal, net_rr: Sequence[Decimal], system_mwh: Decimal) -> PricingCase:
    """The case of §14 that applies to a period. `net_rr` has the net RR of each of its quarters.

    - §14.3, a dual price: each imbalance takes the price of the energy that made up for it.
    - §14.2 a and b: all the balancing energy went up, or all went down, and its price is the single price.
    - §14.2 c: it went both ways, and the energy that opposed the system's imbalance sets the price. If that imbalance
      is zero, the text gives no price.
    - §14.2 d: there was no balancing energy.
    """
    if dual:
        return PricingCase(DUAL_PRICE, {UP: DOWN, DOWN: UP})
    directions = {direction_of(mwh) for mwh in (net_frr, *net_rr) if mwh}
    if not directions:
        return PricingCase(NO_BALANCING_ENERGY, {})
    if directions == {UP}:
        return PricingCase("14.2 a", {UP: UP, DOWN: UP})
    if directions == {DOWN}:
        return PricingCase("14.2 b", {UP: DOWN, DOWN: DOWN})
    if not system_mwh:
        return PricingCase("14.2 c", {})
    needed = direction_of(-system_mwh)
    return PricingCase("14.2 c", {UP: needed, DOWN: needed})


def compare_with_published(
    book: Book, span: Span, rule: str, worked_out: Mapping[Direction, Exact], published: Mapping[Direction, Decimal]
) -> None:
    """Record a finding for each published price that is not, to the cent, the one that the procedure gives."""
    for direction, theirs in published.items():
        ours = rounded(worked_out[direction], CENTS)
        if ours != rounded(theirs, CENTS):
            message = say(
                "the published price of {symbol} in {period} is {theirs}, and the procedure gives {ours}",
                symbol=PRICE_SYMBOLS[direction],
                period=span.named(),
                theirs=figure(theirs, 2),
                ours=figure(ours, 2),
            )
            book.add_finding("imbalance_price", message, f"§{rule}")
