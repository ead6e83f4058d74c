"""Generic units, which trade but have no plant or consumer behind them: P.O. 14.4 §26, alike in every edition."""

from collections.abc import Sequence
from decimal import Decimal

from ...models.messages import say
from ...models.quantities import figure
from ..amounts import ZERO
from ..inputs.given import SettlementSettings
from ..inputs.rows import ProgrammingUnit, UnitKind
from ..inputs.series import EnergySeries
from ..ledger.book import Book, grouped
from ..periods import HOUR, QUARTER, Span


def check(book: Book) -> None:
    """Report each participant whose generic units do not add up to zero. The text gives that breach no price.

    They must do so in the base programme (PDBF, §26.1) and in the final one (PHFC, §26.2).
    """
    programmes = book.given.programmes
    by_participant = grouped(book.given.of_kind(UnitKind.GENERIC), lambda unit: unit.participant or unit.unit)
    for participant, units in by_participant.items():
        for name, programme, article in (("PDBF", programmes.pdbf, "§26.1"), ("PHFC", programmes.phfc, "§26.2")):
            breaches = _sums_other_than_zero(book.settings, programme, units)
            if not breaches:
                continue
            first_breach = min(breaches)
            message = say(
                "its generic units add up to {mwh} MWh in the {programme} of {period}; periods in breach: {count}",
                mwh=figure(breaches[first_breach]),
                programme=name,
                period=first_breach.named(),
                count=len(breaches),
            )
            book.add_finding("generic_balance", message, article, participant)


def _sums_other_than_zero(
    settings: SettlementSettings, programme: EnergySeries, units: Sequence[ProgrammingUnit]
) -> dict[Span, Decimal]:
    """The units' total MWh in each period where it is not zero. Periods are hours, unless a unit has quarters."""
    has_quarters = any(span.length == QUARTER for unit in units for span in programme.get(unit.unit, ()))
    sums = {}
    for span in settings.spans(QUARTER if has_quarters else HOUR):
        if mwh := sum((programme.planned(unit.unit, span) for unit in units), ZERO):
            sums[span] = mwh
    return sums
