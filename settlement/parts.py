"""Which edition of P.O. 14.4 each day of a settlement goes by."""

from collections.abc import Callable, Iterable, Sequence
from decimal import localcontext
from typing import NamedTuple

from ..models import rules as auctions
from ..models.errors import InputError
from ..models.messages import say
from . import editions
from .amounts import EXACT
from .editions import OF_2023, Edition
from .inputs.given import Inputs
from .ledger.book import Book, grouped
from .ledger.outcome import SettledLedger


class Part(NamedTuple):
    """The days that are under one edition."""

    edition: Edition
    book: Book


def by_its_editions(given: Inputs, run: Callable[[Book, Sequence[Part]], SettledLedger]) -> SettledLedger:
    """Each day goes by the text in force. Tables that only fit the 2023 text stay under it, with a warning."""
    with localcontext(EXACT):
        book, parts = _parts(given, given.terms.edition)
        later = [part for part in parts if not part.edition.hourly]
        old = [place for part in later for place in editions.of_2023_alone(part.book.given)]
        try:
            for place in old:
                book.fault(
                    place, f"is known only to the 2023 text of P.O. 14.4, and not to that of {later[0].edition.name}"
                )
            book.raise_any()
            return run(book, parts)
        except InputError as error:
            if given.terms.edition or not later:
                raise
            refusal = error
        book, parts = _parts(given, "2023")
        if any(editions.of_later_texts(given, OF_2023)):
            raise refusal
        message = say(
            "these days are settled by the 2023 text, so the amounts may not be the law's. The text in force cannot "
            "take them: {reason}",
            reason=str(refusal).partition("\n")[0],
        )
        book.warn("edition", message, "P.O. 14.4")
        try:
            return run(book, parts)
        except InputError:
            if old:
                raise
            raise refusal from None


def _parts(given: Inputs, named: str | None) -> tuple[Book, list[Part]]:
    book, terms = Book(given), given.terms
    by_name = grouped(terms.days, lambda day: named or editions.in_force(day).name)
    chosen = [(editions.EDITIONS[name], days[0], days[-1]) for name, days in by_name.items()]
    return book, [Part(edition, book.part(edition.terms(terms, *ends))) for edition, *ends in chosen]


def check_editions(book: Book, parts: Sequence[Part], procedures: Iterable[str], imbalances: bool) -> None:
    first, last = book.terms.date, book.terms.last_date
    held = {
        rules.text: rules.in_force
        for own in auctions.EDITIONS.values()
        for rules in own.values()
        if rules.edition != "2022"
    }
    for procedure in sorted(held.keys() & procedures):
        since, until = held[procedure]
        if not since <= first <= last <= until:
            message = say(
                "the edition of {text} covers {first} to {last}; its rules on other days may differ",
                text=procedure,
                first=since,
                last=until,
            )
            book.warn("edition", message, procedure)
    named = book.terms.edition
    if "P.O. 14.4" in procedures and (
        first < OF_2023.since or (named and {editions.in_force(day).name for day in (first, last)} != {named})
    ):
        message = say("the text of {year} was not in force on all of these days", year=parts[0].edition.name)
        book.warn("edition", message, "P.O. 14.4")
    days = [(day, part.book.terms.imbalance_minutes) for part in parts for day in part.book.terms.days]
    if imbalances and any((day >= editions.OF_2024.since) != (minutes == 15) for day, minutes in days):
        message = say(
            "imbalances have settled every 15 minutes since December 2024, and hourly before; see imbalance_minutes"
        )
        book.warn("imbalance_period", message, "§12")
