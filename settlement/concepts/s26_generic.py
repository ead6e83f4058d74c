"""Generic units: P.O. 14.4 §26."""

from ...models.messages import say
from ...models.quantities import figure
from ..inputs.rows import UnitKind
from ..ledger.book import Book, grouped
from ..periods import QUARTER, Span


def check(book: Book) -> None:
    """A participant's generic units must add up to zero. A breach is reported, and has no price."""
    programmes = book.given.programmes
    for participant, group in grouped(book.given.of_kind(UnitKind.GENERIC), lambda u: u.participant or u.unit).items():
        for name, series, article in (("PDBF", programmes.pdbf, "§26.1"), ("PHFC", programmes.phfc, "§26.2")):
            quartered = any(span.length == QUARTER for unit in group for span in series.get(unit.unit, ()))
            spans: list[Span] = book.terms.spans(QUARTER) if quartered else list(book.terms.hours)
            sums = {span: mwh for span in spans if (mwh := sum(series.planned(unit.unit, span) for unit in group))}
            if sums:
                message = say(
                    "its generic units add up to {mwh} MWh in the {programme} of {period}; periods in breach: {count}",
                    mwh=figure(sums[min(sums)]),
                    programme=name,
                    period=min(sums).named(),
                    count=len(sums),
                )
                book.find("generic_balance", message, article, participant)
