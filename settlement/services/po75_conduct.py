"""What an SRAD provider must not do: P.O. 7.5 §5, §8 and §9. The text gives these no price, so they are findings."""

from collections.abc import Sequence

from ...models.messages import say
from ...models.quantities import figure
from ..amounts import ZERO, thousandths
from ..ledger.book import Book, grouped
from ..measures.annex2_meters import Meters
from ..periods import Span
from .po75_operation import Activation, Service

OTHER_SERVICES = "rr", "tertiary", "tertiary_hourly", "constraints", "band"


def other_services(book: Book, service: Service) -> None:
    """§5. A provider that takes part in them stops being one, and is no longer paid."""
    for table in OTHER_SERVICES:
        rows = (row for row in getattr(book.given, table) if row.unit in service.units and book.terms.settles(row.span))
        for unit, own in grouped(
            (row for row in rows if service.power(row.unit, row.span.day)), lambda row: row.unit
        ).items():
            message = say(
                "is in {table} from {period}, which ends its SRAD and the pay for it; give its last_date in srad_units",
                table=table,
                period=min(row.span for row in own).named(),
            )
            book.find("other_services", message, "P.O. 7.5 §5", unit)


def during_activations(book: Book, meters: Meters, activations: Sequence[Activation]) -> None:
    """§8 and §9 b. The unit and its associated generation and storage keep their programmes, and those their output."""
    given, programmes = book.given, book.given.programmes
    associated = grouped(given.srad_associated, lambda row: row.unit)
    for activation in activations:
        quarters = [quarter for quarter, _ in activation.minutes() if book.terms.settles(quarter)]
        for name in (activation.unit, *(row.associated for row in associated.get(activation.unit, ()))):
            stated = [quarter for quarter in quarters if programmes.prior.covers(name, quarter)]
            if changed := [q for q in stated if programmes.prior.planned(name, q) != programmes.phfc.planned(name, q)]:
                message = say(
                    "changed its programme during the activation of {unit}, from {period}",
                    unit=activation.unit,
                    period=changed[0].named(),
                )
                book.find("programme_changed", message, "P.O. 7.5 §8", name)
            if name != activation.unit:
                _output(book, meters, activation.unit, name, quarters)


def _output(book: Book, meters: Meters, unit: str, name: str, quarters: Sequence[Span]) -> None:
    programmes, lost = book.given.programmes, ZERO
    for quarter in quarters:
        reference = programmes.prior if programmes.prior.covers(name, quarter) else programmes.phfc
        if (measured := meters.known(name, quarter)) is None or not reference.covers(name, quarter):
            message = say("has no programme or no measure by the quarter, so its output is not checked")
            book.warn("associated", message, "P.O. 7.5 §9 b", name, quarter)
        else:
            lost += max(ZERO, reference.planned(name, quarter) - measured)
    if lost:
        message = say(
            "fell {mwh} MWh under its programme during the activation of {unit}",
            mwh=figure(thousandths(lost)),
            unit=unit,
        )
        book.find("associated_output", message, "P.O. 7.5 §9 b", name)
