"""What an SRAD provider must not do: P.O. 7.5 §5, §8 and §9. The text gives these no price, so they are findings."""

from collections.abc import Sequence

from ...models.messages import say
from ...models.quantities import figure
from ..amounts import ZERO, thousandths
from ..ledger.book import Book, grouped
from ..measures.annex2_meters import Meters
from ..periods import Span
from .po75_operation import SradActivation, SradService

TABLES_OF_OTHER_SERVICES = "rr", "tertiary", "tertiary_hourly", "constraints", "band"


def check_other_services(book: Book, service: SradService) -> None:
    """Report each SRAD unit that takes part in another balancing service or in constraints (§5).

    By the text it then stops being a provider. It is still paid here until the user gives its last day.
    """
    for table in TABLES_OF_OTHER_SERVICES:
        rows_of_providers = [
            row
            for row in getattr(book.given, table)
            if row.unit in service.units and book.settings.settles(row.span) and service.power(row.unit, row.span.day)
        ]
        for unit, rows in grouped(rows_of_providers, lambda row: row.unit).items():
            message = say(
                "is in {table} from {period}, which ends its SRAD and the pay for it; give its last_date in srad_units",
                table=table,
                period=min(row.span for row in rows).named(),
            )
            book.add_finding("other_services", message, "P.O. 7.5 §5", unit)


def check_activations(book: Book, meters: Meters, activations: Sequence[SradActivation]) -> None:
    """Report what undoes an activation.

    The activated unit, and the generation and storage associated with it, must keep their programmes (§8). Those
    associated units must not lower their output either (§9 b).
    """
    associates = grouped(book.given.srad_associated, lambda row: row.unit)
    for activation in activations:
        quarters = [quarter for quarter, _ in activation.minutes_by_quarter() if book.settings.settles(quarter)]
        associated_units = [row.associated for row in associates.get(activation.unit, ())]
        for unit in (activation.unit, *associated_units):
            _check_programme_kept(book, unit, activation.unit, quarters)
            if unit != activation.unit:
                _check_output_kept(book, meters, unit, activation.unit, quarters)


def _check_programme_kept(book: Book, unit: str, activated_unit: str, quarters: Sequence[Span]) -> None:
    """Report the first quarter in which a unit's final programme is not the one it had before the activation (§8)."""
    prior, final = book.given.programmes.prior, book.given.programmes.phfc
    for quarter in quarters:
        if prior.covers(unit, quarter) and prior.planned(unit, quarter) != final.planned(unit, quarter):
            message = say(
                "changed its programme during the activation of {unit}, from {period}",
                unit=activated_unit,
                period=quarter.named(),
            )
            book.add_finding("programme_changed", message, "P.O. 7.5 §8", unit)
            return


def _check_output_kept(book: Book, meters: Meters, unit: str, activated_unit: str, quarters: Sequence[Span]) -> None:
    """Report the MWh by which an associated unit fell under its prior programme, or else its final one (§9 b)."""
    prior, final = book.given.programmes.prior, book.given.programmes.phfc
    lacking_mwh = ZERO
    for quarter in quarters:
        programme = prior if prior.covers(unit, quarter) else final
        measured_mwh = meters.known(unit, quarter)
        if measured_mwh is None or not programme.covers(unit, quarter):
            message = say("has no programme or no measure by the quarter, so its output is not checked")
            book.warn("associated", message, "P.O. 7.5 §9 b", unit, quarter)
        else:
            lacking_mwh += max(ZERO, programme.planned(unit, quarter) - measured_mwh)
    if lacking_mwh:
        message = say(
            "fell {mwh} MWh under its programme during the activation of {unit}",
            mwh=figure(thousandths(lacking_mwh)),
            unit=activated_unit,
        )
        book.add_finding("associated_output", message, "P.O. 7.5 §9 b", unit)
