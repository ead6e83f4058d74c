"""A unit's measure worked out from its telemetry: P.O. 14.4 Annex III, which only the 2023 text has."""

from decimal import Decimal

from ...models.messages import say
from ..amounts import Exact, thousandths, total
from ..inputs.rows import CONSUMING, ProgrammingUnit, UnitKind
from ..ledger.book import Book
from ..ledger.formulas import quantity
from ..periods import Span
from .annex2b_losses import Losses


def from_telemetry(book: Book, losses: Losses, unit: ProgrammingUnit, span: Span) -> Decimal | None:
    """The unit's MWh at busbars, as the integral of its readings. None if a quarter of the period has no reading.

    A consumer's readings may come with either sign, and its measure is made negative. That of a demand unit is also
    raised by its losses (Annex III b).
    """
    telemetry = book.given.telemetry[unit.unit]
    by_quarter = [telemetry.integral(quarter) for quarter in span.quarters]
    if None in by_quarter:
        return None
    mwh = total(filter(None, by_quarter))
    if unit.kind is UnitKind.DEMAND:
        k = _loss_factor(book, losses, span)
        cpern = losses.coefficient(unit.unit, span, "Annex III b")
        return quantity("MBC = −abs(TELEMEDIDA) × (1 + K × CPERN)", TELEMEDIDA=mwh, K=k, CPERN=cpern)
    if unit.kind in CONSUMING:
        return -abs(thousandths(mwh))
    return thousandths(mwh)


def _loss_factor(book: Book, losses: Losses, span: Span) -> Exact:
    """The hour's factor K. If the table `loss_adjustments` was not given at all it is 1, with a warning."""
    if book.given.loss_adjustments:
        return losses.k(span.hour)
    message = say("with no loss_adjustments, telemetry is raised to busbars by the published coefficients alone")
    book.warn("no_loss_adjustment", message, "Annex III b")
    return Decimal(1)
