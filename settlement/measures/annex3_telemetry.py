"""A measure from telemetry: P.O. 14.4 Annex III."""

from decimal import Decimal

from ...models.messages import say
from ..amounts import thousandths, total
from ..inputs.rows import CONSUMING, Unit, UnitKind
from ..ledger.book import Book
from ..ledger.formulas import quantity
from ..periods import Span
from .annex2b_losses import Losses


def from_telemetry(book: Book, losses: Losses, unit: Unit, span: Span) -> Decimal | None:
    """A consumer's telemetry may come with either sign."""
    parts = tuple(map(book.given.telemetry[unit.unit].integral, span.quarters))
    if None in parts:
        return None
    energy = total(filter(None, parts))
    if unit.kind is not UnitKind.DEMAND:
        return -abs(thousandths(energy)) if unit.kind in CONSUMING else thousandths(energy)
    k = losses.k(span.hour) if book.given.loss_adjustments else _no_k(book)
    cpern = losses.coefficient(unit.unit, span, "Annex III b")
    return quantity("MBC = −abs(TELEMEDIDA) × (1 + K × CPERN)", TELEMEDIDA=energy, K=k, CPERN=cpern)


def _no_k(book: Book) -> Decimal:
    message = say("with no loss_adjustments, telemetry is raised to busbars by the published coefficients alone")
    book.warn("no_loss_adjustment", message, "Annex III b")
    return Decimal(1)
