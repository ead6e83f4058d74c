"""Power factor control: P.O. 14.4 §28. Its amount is that of Royal Decree 413/2014."""

from decimal import Decimal

from ...models.messages import say
from ..amounts import ZERO, apportion
from ..ledger.book import Book, grouped
from ..ledger.concepts import OPERATOR, Concept, Cost, Entry
from ..ledger.formulas import Working
from ..periods import HOUR, month_of, spans_of

POWER_FACTOR = Concept("power_factor", "28", say("Power factor control"), Cost.POWER_FACTOR, measure="")
HELD = POWER_FACTOR._replace(name="power_factor_spread", title=say("Power factor control, spread over the month"))


def settle(book: Book) -> None:
    for row in (row for row in book.given.other if row.kind == "power_factor"):
        book.post(POWER_FACTOR, row.span, row.unit, "IMPCFP = IMPORTE", IMPORTE=row.amount or ZERO)


def spread(book: Book) -> None:
    """Since 2025 demand has the month's income in equal parts each hour. The operator's account holds it meanwhile."""
    settle(book)
    if not book.terms.whole_system:
        return
    rows, months = (
        [row for row in book.given.other if row.kind == "power_factor"],
        {row.date: row for row in book.given.months},
    )
    for hour, own in grouped(rows, lambda row: row.span.hour).items():
        book.post(HELD, hour, OPERATOR, "SALDOCFP = −Σ[IMPORTE]", IMPORTE=tuple(row.amount or ZERO for row in own))
    for first, hours in grouped(book.terms.hours, lambda hour: hour.day.replace(day=1)).items():
        every = [hour for day in month_of(first) for hour in spans_of(day, HOUR)]
        stated = months.get(first, months.get(None))
        if (amount := stated.power_factor if stated else None) is None:
            amount = sum((row.amount or ZERO for row in rows if row.span.day.replace(day=1) == first), ZERO)
            if amount and len(hours) < len(every):
                message = say("the amounts of these days are taken as the whole month's; give power_factor in months")
                book.warn("power_factor", message, "§28")
        parts = apportion(amount, dict.fromkeys(every, Decimal(1)))
        for hour in (hour for hour in hours if parts[hour]):
            working = Working("CFP = IMPORTE / HORAS", {"IMPORTE": amount, "HORAS": len(every)})
            book.enter(Entry(hour, OPERATOR, HELD, ZERO, parts[hour], working, None))
