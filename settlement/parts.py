"""Splits the days of a settlement into parts, one for each edition of P.O. 14.4, and warns where a text may not fit."""

from collections.abc import Callable, Collection, Sequence
from decimal import localcontext
from typing import NamedTuple, TypeAlias

from ..models import rules as auction_rules
from ..models.errors import InputError
from ..models.messages import Citation, Message, say
from . import editions
from .amounts import EXACT
from .editions import OF_2023, OF_2024, Edition
from .inputs.given import Inputs
from .ledger.book import Book, grouped
from .ledger.outcome import SettledLedger


class EditionPart(NamedTuple):
    """The days of a settlement that go by one edition."""

    edition: Edition
    book: Book
    """It has the settings and the rows of those days. What is written in it goes into the whole settlement's book."""


Calculation: TypeAlias = Callable[[Book, Sequence[EditionPart]], SettledLedger]
"""Works out a ledger from the whole settlement's book and its parts."""


def run_by_edition(given: Inputs, calculate: Calculation) -> SettledLedger:
    """Run a calculation, in exact arithmetic, with each day under the text that is in force on it or that is named.

    If no edition is named and a later text cannot take the tables, the 2023 text is tried, with a warning. Raises
    `InputError` if the tables cannot be settled.
    """
    with localcontext(EXACT):
        book, parts = _split_by_edition(given, given.settings.edition)
        later_parts = [part for part in parts if part.edition is not OF_2023]
        only_of_2023 = [place for part in later_parts for place in editions.inputs_only_of_2023(part.book.given)]
        try:
            for place in only_of_2023:
                cause = say(
                    "is known only to the 2023 text of P.O. 14.4, and not to that of {year}",
                    year=later_parts[0].edition.name,
                )
                book.fault(place, cause)
            book.raise_any()
            return calculate(book, parts)
        except InputError as error:
            if given.settings.edition or not later_parts or editions.inputs_of_later_texts(given, OF_2023):
                raise
            refusal = error
            first_fault = next(iter(book.faults()), error.message)

        try:
            return _run_under_2023(given, calculate, first_fault)
        except InputError:
            # Both texts refused. Report the errors of the one that the tables seem to be written for.
            if only_of_2023:
                raise
            raise refusal from None


def _run_under_2023(given: Inputs, calculate: Calculation, reason: Message) -> SettledLedger:
    """Run the calculation afresh under the 2023 text, with a warning that says why the text in force refused."""
    book, parts = _split_by_edition(given, OF_2023.name)
    message = say(
        "these days are settled by the 2023 text, so the amounts may not be the law's. The text in force cannot "
        "take them: {reason}",
        reason=reason,
    )
    book.warn("edition", message, "P.O. 14.4")
    return calculate(book, parts)


def _split_by_edition(given: Inputs, named_edition: str | None) -> tuple[Book, list[EditionPart]]:
    """An empty book for the whole settlement, and its parts in order of time. A named edition takes all the days."""
    book = Book(given)
    days_by_edition = grouped(given.settings.days, lambda day: named_edition or editions.in_force(day).name)
    parts = []
    for name, days in days_by_edition.items():
        edition = editions.EDITIONS[name]
        parts.append(EditionPart(edition, book.for_days(edition.settings_for(given.settings, days[0], days[-1]))))
    return book, parts


def check_editions(book: Book, parts: Sequence[EditionPart], procedures: Collection[str], *, imbalances: bool) -> None:
    """Warn of each text that was applied to days on which it was not in force.

    `procedures` are those that were applied, such as "P.O. 7.5", and `imbalances` says whether any were priced.
    """
    _check_auction_texts(book, procedures)
    if "P.O. 14.4" in procedures:
        _check_settlement_text(book, parts)
    if imbalances:
        _check_imbalance_period(book, parts)


def _check_auction_texts(book: Book, procedures: Collection[str]) -> None:
    """Warn if the days go beyond those of the edition by which a service's procedure is settled here."""
    days_in_force = {}
    for market_editions in auction_rules.EDITIONS.values():
        for rules in market_editions.values():
            if rules.edition != "2022":  # SRAD's first auction can be cleared, but its text is not the one settled.
                days_in_force[rules.text] = rules.in_force
    for procedure in sorted(days_in_force.keys() & procedures):
        since, until = days_in_force[procedure]
        if book.settings.date < since or until < book.settings.last_date:
            message = say(
                "the edition of {text} covers {first} to {last}; its rules on other days may differ",
                text=Citation(procedure),
                first=since,
                last=until,
            )
            book.warn("edition", message, procedure)


def _check_settlement_text(book: Book, parts: Sequence[EditionPart]) -> None:
    """Warn if the days start before the earliest text of P.O. 14.4, or if the named text was not in force on all."""
    settings = book.settings
    in_force = {editions.in_force(settings.date).name, editions.in_force(settings.last_date).name}
    names_another_text = settings.edition is not None and in_force != {settings.edition}
    if settings.date < OF_2023.since or names_another_text:
        message = say("the text of {year} was not in force on all of these days", year=parts[0].edition.name)
        book.warn("edition", message, "P.O. 14.4")


def _check_imbalance_period(book: Book, parts: Sequence[EditionPart]) -> None:
    """Warn if any day's imbalances went by the hour when the law had quarters, or the other way round."""
    for part in parts:
        settings = part.book.settings
        legal_minutes = {15 if day >= OF_2024.since else 60 for day in settings.days}
        if legal_minutes != {settings.imbalance_minutes}:
            message = say(
                "imbalances have settled every 15 minutes since December 2024, and hourly before; see imbalance_minutes"
            )
            book.warn("imbalance_period", message, "§12")
            return
