"""Tertiary energy by the quarter: P.O. 14.4 §6, which is the same in every edition.

A scheduled activation covers one quarter. A direct one starts within a quarter, its Q0, and runs on through the next,
its Q1. A price that a quarter does not have drops out of a formula's maximum or minimum.
"""

from collections.abc import Collection
from decimal import Decimal

from ...models.messages import say, say_in
from ...models.offers import DIRECTION_NAMES, Direction
from ..amounts import ZERO, Exact
from ..ledger.book import Book, grouped
from ..ledger.concepts import DOWN, UP, AssignedEnergy, concepts_by_direction, direction_of
from ..periods import Span
from ..prices import MarketPrices

TERTIARY = {
    "scheduled": concepts_by_direction(
        "tertiary_scheduled", "6.1.1 6.1.2", say("Scheduled tertiary energy"), AssignedEnergy.TERTIARY
    ),
    "direct_q0": concepts_by_direction(
        "tertiary_direct_q0", "6.2.1 6.2.2", say("Direct tertiary energy in Q0"), AssignedEnergy.TERTIARY
    ),
    "direct_q1": concepts_by_direction(
        "tertiary_direct_q1", "6.2.1 6.2.2", say("Direct tertiary energy in Q1"), AssignedEnergy.TERTIARY
    ),
    "exceptional": concepts_by_direction(
        "tertiary_exceptional", "6.3.1 6.3.2", say("Exceptional tertiary energy"), AssignedEnergy.TERTIARY
    ),
}
_ACTIVATION_NAMES = {
    "scheduled": say_in("kind of activation", "scheduled"),
    "direct_q0": say_in("kind of activation", "direct_q0"),
    "direct_q1": say_in("kind of activation", "direct_q1"),
}
_LETTER = {UP: "S", DOWN: "B"}
"""The letter that marks a direction in the law's symbols."""


def settle(book: Book, prices: MarketPrices) -> None:
    """Pay each unit for its upward tertiary energy and charge it for its downward energy (§6).

    A unit has one entry for each quarter, kind of activation and direction.
    """
    groups = grouped(book.given.tertiary, lambda row: (row.span, row.unit, row.activation, direction_of(row.mwh)))
    for (span, unit, activation, direction), rows in groups.items():
        mwh = sum((row.mwh for row in rows), ZERO)
        if activation == "scheduled":
            _post_scheduled(book, prices, span, unit, direction, mwh)
        elif activation == "exceptional":
            _post_exceptional(book, prices, span, unit, direction, mwh)
        else:
            _post_direct(book, prices, span, unit, direction, mwh, activation)


def _post_scheduled(
    book: Book, prices: MarketPrices, span: Span, unit: str, direction: Direction, mwh: Decimal
) -> None:
    """§6.1: scheduled energy is settled at the marginal price of the scheduled activation."""
    marginal = prices.tertiary(span, direction).get("scheduled")
    if marginal is None:
        marginal = _report_missing_price(book, span, "scheduled", direction)
    concept = TERTIARY["scheduled"][direction]
    if direction is UP:
        book.post(concept, span, unit, "DCTERP = ETERPS × PMTERPS", ETERPS=mwh, PMTERPS=marginal)
    else:
        book.post(concept, span, unit, "OPTERP = ETERPB × PMTERPB", ETERPB=mwh, PMTERPB=marginal)


def _post_direct(
    book: Book, prices: MarketPrices, span: Span, unit: str, direction: Direction, mwh: Decimal, activation: str
) -> None:
    """§6.2: direct energy gets its activation's price, or the quarter's scheduled price if that is better for the unit.

    Upward energy in Q1, for instance, has DCTERD = ETERDS × max(PMTERPSQ1, PMTERDSQ0).
    """
    by_activation = prices.tertiary(span, direction)
    if activation == "direct_q0":
        quarter, direct_price = "Q0", by_activation.get("direct_q0")
    else:
        quarter, direct_price = "Q1", prices.carried_over(span, direction)
    if direct_price is None:
        direct_price = _report_missing_price(book, span, activation, direction)

    letter = _LETTER[direction]
    price_terms: dict[str, Exact] = {}
    if "scheduled" in by_activation:
        price_terms[f"PMTERP{letter}{quarter}"] = by_activation["scheduled"]
    price_terms[f"PMTERD{letter}Q0"] = direct_price

    amount_symbol = "DCTERD" if direction is UP else "OPTERD"
    formula = f"{amount_symbol} = ETERD{letter} × {_best_price_expression(direction, price_terms)}"
    book.post(TERTIARY[activation][direction], span, unit, formula, **{f"ETERD{letter}": mwh}, **price_terms)


def _post_exceptional(
    book: Book, prices: MarketPrices, span: Span, unit: str, direction: Direction, mwh: Decimal
) -> None:
    """§6.3: energy that was assigned outside the market gets the quarter's best price, 15 % in the unit's favour.

    So a right has the factor 1.15 and an obligation 0.85. They change places when the prices are negative, which is
    read as none above zero and one below, since the text leaves out a price of exactly zero. A quarter with no price
    takes the mean of the month before.
    """
    concept = TERTIARY["exceptional"][direction]
    price_terms = _prices_of_running_activations(prices, span, direction)
    if price_terms:
        prices_are_negative = max(price_terms.values()) <= 0 and min(price_terms.values()) < 0
    else:
        prices_are_negative = False
        price_terms = {"PMEDIO": prices.tertiary_mean(span, direction, f"§{concept.section}")}

    unit_collects = direction is (DOWN if prices_are_negative else UP)
    amount_and_factor = "DCTERMER = 1.15" if unit_collects else "OPTERMER = 0.85"
    energy_symbol = f"ETERMER{_LETTER[direction]}"
    formula = f"{amount_and_factor} × {energy_symbol} × {_best_price_expression(direction, price_terms)}"
    book.post(concept, span, unit, formula, **{energy_symbol: mwh}, **price_terms)


def _prices_of_running_activations(prices: MarketPrices, span: Span, direction: Direction) -> dict[str, Exact]:
    """By the law's symbol, the prices of the activations that run in a quarter, with a direct one that is in its Q1."""
    letter = _LETTER[direction]
    by_activation = prices.tertiary(span, direction)
    price_terms: dict[str, Exact] = {}
    if "scheduled" in by_activation:
        price_terms[f"PMTERP{letter}"] = by_activation["scheduled"]
    if "direct_q0" in by_activation:
        price_terms[f"PMTERD{letter}Q0"] = by_activation["direct_q0"]
    carried_over = prices.carried_over(span, direction)
    if carried_over is not None:
        # The law has one symbol for a direct price, so a second one is needed only if the quarter has two.
        quarter = "Q1" if "direct_q0" in by_activation else "Q0"
        price_terms[f"PMTERD{letter}{quarter}"] = carried_over
    return price_terms


def _best_price_expression(direction: Direction, symbols: Collection[str]) -> str:
    """The part of a formula that picks the unit's best price: "max(A, B)" up, "min(A, B)" down, or "A" alone."""
    listed = ", ".join(symbols)
    if len(symbols) == 1:
        return listed
    return f"max({listed})" if direction is UP else f"min({listed})"


def _report_missing_price(book: Book, span: Span, activation: str, direction: Direction) -> Decimal:
    """Record that the settlement must fail for want of this price, and return a zero to go on with."""
    wanted = say(
        "the {activation} {direction} price",
        activation=_ACTIVATION_NAMES[activation],
        direction=DIRECTION_NAMES[direction],
    )
    return book.missing("tertiary_prices", wanted, span, f"§{TERTIARY[activation][direction].section}")
