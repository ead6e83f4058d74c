"""Tertiary energy as it was settled by the hour: P.O. 7.3 §10.1 and §12.

The text has no symbols, so those in the formulas are ours. Quarter-hourly energy is in `energy/s06_tertiary`.
"""

from decimal import Decimal

from ...models.messages import Figure, say
from ..amounts import Exact
from ..inputs.rows import HourlyTertiary
from ..ledger.book import Book, cell_place
from ..ledger.concepts import DOWN, UP, AssignedEnergy, concepts_by_direction, direction_of
from ..ledger.formulas import price
from ..prices import MarketPrices

OFFERED = concepts_by_direction(
    "tertiary_hourly", "10.1 10.1", say("Hourly tertiary energy"), AssignedEnergy.TERTIARY, "P.O. 7.3"
)
NOT_OFFERED = concepts_by_direction(
    "tertiary_hourly_unoffered",
    "10.1 10.1",
    say("Hourly tertiary energy that was not offered"),
    AssignedEnergy.TERTIARY,
    "P.O. 7.3",
)
EXCEPTIONAL = concepts_by_direction(
    "tertiary_hourly_exceptional",
    "12 12",
    say("Exceptional hourly tertiary energy"),
    AssignedEnergy.TERTIARY,
    "P.O. 7.3",
)

EXCEPTIONAL_FACTORS = {UP: Decimal("1.15"), DOWN: Decimal("0.85")}


def settle(book: Book, prices: MarketPrices) -> None:
    """Enter each row of the table `tertiary_hourly`. A unit is paid for upward energy, and pays for downward energy."""
    hours_with_quarters = {row.span.hour for row in book.given.tertiary}
    works_out_quarterly_imbalances = book.settings.imbalance_minutes == 15 and book.settings.whole_system
    for row in book.given.tertiary_hourly:
        if row.span in hours_with_quarters or works_out_quarterly_imbalances:
            cause = say("is hourly, and cannot be settled with quarter-hourly tertiary energy or imbalances")
            book.fault(row.place, cause)
        if row.kind == "constraint":
            message = say("Tertiary energy used for a constraint: it is settled from the table constraints")
            book.leave_out("tertiary_constraint", message, "P.O. 7.3 §10.1")
        elif row.kind == "exceptional":
            _settle_exceptional(book, prices, row)
        else:
            _settle_at_marginal_price(book, prices, row)


def _settle_at_marginal_price(book: Book, prices: MarketPrices, row: HourlyTertiary) -> None:
    """Enter energy at its hour's marginal price, whether or not it was offered (§10.1). All rows must agree on it."""
    direction = direction_of(row.mwh)
    marginal_price = prices.hourly_tertiary.get((row.span, direction))
    row_price = book.needed(marginal_price if row.price is None else row.price, row.place, "price", "P.O. 7.3 §10.1")
    if marginal_price not in (None, row_price):
        cause = say(
            "is {price}, but another row has {marginal} as that hour's marginal price",
            price=Figure(row_price),
            marginal=Figure(marginal_price),
        )
        book.fault(cell_place(row.place, "price"), cause)
    concepts = NOT_OFFERED if row.kind == "unoffered" else OFFERED
    formula = "DCTER = ETER × PMTER" if direction is UP else "OPTER = ETER × PMTER"
    book.post(concepts[direction], row.span, row.unit, formula, ETER=row.mwh, PMTER=row_price)


def _settle_exceptional(book: Book, prices: MarketPrices, row: HourlyTertiary) -> None:
    """Enter an exceptional assignment at 1.15 times a base price if it is upward, and 0.85 times if downward (§12).

    The base is the hour's marginal price. Failing that, it is what the row's price implies, or the day-ahead price.
    """
    direction = direction_of(row.mwh)
    factor = EXCEPTIONAL_FACTORS[direction]
    marginal_price = prices.hourly_tertiary.get((row.span, direction))
    base_price: Exact
    if marginal_price is not None:
        base_symbol, base_price = "PMTER", marginal_price
        if row.price not in (None, factor * marginal_price):
            cause = say(
                "is not {factor} times {marginal}, that hour's marginal price",
                factor=Figure(factor),
                marginal=Figure(marginal_price),
            )
            book.fault(cell_place(row.place, "price"), cause)
    elif row.price is not None:  # A row's price already has the factor in it.
        base_symbol, base_price = "PBASE", price("PBASE = PRECIO / K", PRECIO=row.price, K=factor)
    else:
        base_symbol, base_price = "PMD", prices.pmd(row.span, "P.O. 7.3 §12")
    symbol = "DCTERMER" if direction is UP else "OPTERMER"
    formula = f"{symbol} = ETERMER × {factor} × {base_symbol}"
    book.post(EXCEPTIONAL[direction], row.span, row.unit, formula, ETERMER=row.mwh, **{base_symbol: base_price})
