"""Power factor control: P.O. 14.4 §28. Royal Decree 413/2014 sets each unit's amount, so that is an input."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal

from ...models.messages import say
from ..amounts import ZERO, apportion
from ..inputs.rows import OtherConcept
from ..ledger.book import Book, grouped
from ..ledger.concepts import OPERATOR, Concept, CostPart, Entry
from ..ledger.formulas import Working
from ..periods import HOUR, Span, month_of, spans_of

POWER_FACTOR = Concept("power_factor", "28", say("Power factor control"), CostPart.POWER_FACTOR, measure="")
SPREAD_OVER_MONTH = Concept(
    "power_factor_spread", "28", say("Power factor control, spread over the month"), CostPart.POWER_FACTOR, measure=""
)


def settle(book: Book) -> None:
    """Enter each unit's amount, which counts in the cost to demand of its hour (§28 of 2023 and of 2024)."""
    for row in _power_factor_rows(book):
        book.post(POWER_FACTOR, row.span, row.unit, "IMPCFP = IMPORTE", IMPORTE=row.amount or ZERO)


def settle_and_spread(book: Book) -> None:
    """Enter each unit's amount, and pass the month's total to demand in equal parts each hour (§28 of 2025).

    The operator's account takes the other side of each hour's amounts, and holds them meanwhile. That is entered only
    when the whole system is settled.
    """
    settle(book)
    if not book.settings.whole_system:
        return
    for hour, rows in grouped(_power_factor_rows(book), lambda row: row.span.hour).items():
        amounts = tuple(row.amount or ZERO for row in rows)
        book.post(SPREAD_OVER_MONTH, hour, OPERATOR, "SALDOCFP = −Σ[IMPORTE]", IMPORTE=amounts)
    for month, settled_hours in grouped(book.settings.hours, lambda hour: hour.day.replace(day=1)).items():
        _spread_over_month(book, month, settled_hours)


def _power_factor_rows(book: Book) -> list[OtherConcept]:
    return [row for row in book.given.other if row.kind == "power_factor"]


def _spread_over_month(book: Book, month: date, settled_hours: Sequence[Span]) -> None:
    """Enter each settled hour's part of the total of the month that starts on this day."""
    all_hours = [hour for day in month_of(month) for hour in spans_of(day, HOUR)]
    amount = _total_of_month(book, month, is_settled_whole=len(settled_hours) == len(all_hours))
    parts = apportion(amount, dict.fromkeys(all_hours, Decimal(1)))
    working = Working("CFP = IMPORTE / HORAS", {"IMPORTE": amount, "HORAS": len(all_hours)})
    for hour in settled_hours:
        if parts[hour]:
            book.enter(Entry(hour, OPERATOR, SPREAD_OVER_MONTH, ZERO, parts[hour], working, None))


def _total_of_month(book: Book, month: date, *, is_settled_whole: bool) -> Decimal:
    """The total that the table `months` states, or else the sum of the units' amounts on the settled days."""
    months = {row.date: row for row in book.given.months}
    stated = months.get(month, months.get(None))
    if stated and stated.power_factor is not None:
        return stated.power_factor
    amount = sum((row.amount or ZERO for row in _power_factor_rows(book) if row.span.day.replace(day=1) == month), ZERO)
    if amount and not is_settled_whole:
        message = say("the amounts of these days are taken as the whole month's; give power_factor in months")
        book.warn("power_factor", message, "§28")
    return amount
