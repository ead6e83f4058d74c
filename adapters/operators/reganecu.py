"""Read a participant's statement as Red Eléctrica sends it: reganecu by the hour, and reganecuQH by the quarter."""

from decimal import Decimal
from functools import cache, lru_cache

from ...models.messages import say
from ...models.quantities import CENT
from ...settlement.ledger.reconciliation import StatementLine
from ...settlement.periods import HOUR, QUARTER, Span, spans_of
from ..tables import cells, times
from ..tables.cells import BadCell, Number, shown
from ..tables.faults import Faults
from . import listings
from .listings import Dated, Listing, ListingRow, field_fault, without_thousands

_PERIOD_OF_KIND = {"reganecu": HOUR, "reganecuqh": QUARTER}
_CONCEPT_OF_SEGMENT = {
    "DSV": "imbalance",
    "BS3": "band_cost",
    "RAD3": "srad_cost",
    "CAD": "cost_to_demand",
    "CFP": "power_factor",
}
"""Our concept for each of the operator's segments. Any other segment goes by its own code."""

# The numbers of the fields that are read.
_DATE = 1
_HOUR = 2
_UNIT = 3
_MWH = 4
_AMOUNT = 8
_SEGMENT = 11
_AMOUNT_SIGN = 15
_MWH_SIGN = 16
_REPEATED_HOUR = 24
_FIELDS_IN_A_ROW = 24

_parse_mwh = without_thousands(Number(10**8, "MWh"))
_parse_euros = without_thousands(Number(10**11, "€"))


def kind_of(name: str, data: bytes) -> str | None:
    """Return "reganecu" or "reganecuqh" if the file's first line, or else its name, says so. Otherwise return None."""
    for kind in (listings.kind_in_first_line(data), listings.parse_name(name).kind):
        if kind in _PERIOD_OF_KIND:
            return kind
    return None


def read_lines(name: str, data: bytes, kind: str, faults: Faults) -> list[StatementLine]:
    """Return the lines of a statement of this kind. A row that cannot be read is added to `faults`."""
    listing = listings.read_listing(name, data, kind, _FIELDS_IN_A_ROW, _FIELDS_IN_A_ROW, faults)
    if _PERIOD_OF_KIND[kind] == QUARTER:
        return list(listing.parse_rows(lambda row: _statement_line(row, _quarter_of(row))))
    # Which hour a number means depends on the day's other rows, so all the hours are read first.
    rows_in_hours = listing.in_spans(listing.parse_rows(_with_day_and_hour))
    hour_at_place = {row.place: row.span for row in rows_in_hours}
    dated_rows = Listing(name, [row.value for row in rows_in_hours], faults)
    return list(dated_rows.parse_rows(lambda row: _statement_line(row, hour_at_place[row.place])))


def _statement_line(row: ListingRow, span: Span) -> StatementLine:
    """Return a row as a line. The signs are in fields of their own, and a share of a cost has none for its MWh."""
    amount = row.required(_AMOUNT, _parse_euros)
    mwh = row.optional(_MWH, _parse_mwh)
    segment = row.required(_SEGMENT, cells.name)
    if amount % CENT:
        raise field_fault(_AMOUNT, say("{amount} is not a whole number of cents", amount=amount))
    amount_sign = row.required(_AMOUNT_SIGN, _parse_sign)
    if amount and not amount_sign:
        raise field_fault(_AMOUNT_SIGN, say("is 0, so it does not say whether the amount is collected or paid"))
    mwh_sign = row.optional(_MWH_SIGN, _parse_sign)
    return StatementLine(
        place=row.place,
        day=span.day,
        period=span.number,
        length=span.length,
        party=row.required(_UNIT, cells.name),
        concept=_CONCEPT_OF_SEGMENT.get(segment.upper(), segment),
        amount=amount * amount_sign if amount else Decimal("0.00"),
        quantity=mwh * mwh_sign if mwh and mwh_sign else mwh,
        signed=bool(mwh_sign),
        unknown_segment=segment.upper() not in _CONCEPT_OF_SEGMENT,
    )


@cache
def _parse_sign(text: str) -> int:
    if text not in ("1", "+1", "0", "-1"):
        raise BadCell(say("{text} is not a sign: 1, -1 or 0", text=shown(text)))
    return int(text)


def _with_day_and_hour(row: ListingRow) -> Dated[ListingRow]:
    day = row.required(_DATE, listings.parse_day)
    return Dated(row.place, day, row.required(_HOUR, listings.parse_hour), None, row)


def _quarter_of(row: ListingRow) -> Span:
    """Return the quarter that starts at the row's time. In autumn's repeated hour, a field says which of the two."""
    quarters = row.required(_DATE, _quarters_starting_at)
    if len(quarters) == 1:
        return quarters[0]
    occurrence = row.text(_REPEATED_HOUR)
    if occurrence not in ("1", "2"):
        raise field_fault(_REPEATED_HOUR, say("must be 1 or 2 in the hour that the clock change repeats"))
    return quarters[int(occurrence) - 1]


@lru_cache(10_000)
def _quarters_starting_at(text: str) -> list[Span]:
    """Return the quarter that starts at a date and time of the clock, or both if the clock shows that time twice."""
    day, time_text = times.split_day(text)
    clock = times.CLOCK.fullmatch(time_text)
    if not day or not clock or clock["letter"] or clock["zone"]:
        raise BadCell(say("{text} is not a date and time, such as 31/12/2024 14:15", text=shown(text)))
    hour, minute, second = (int(part or 0) for part in clock.group("hour", "minute", "second"))
    quarters = [
        span for span in spans_of(day, QUARTER) if (span.start_time.hour, span.start_time.minute) == (hour, minute)
    ]
    if second or not quarters:
        raise BadCell(say("{text} is not the start of a quarter of that day", text=shown(text)))
    return quarters
