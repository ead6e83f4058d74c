"""A participant's statement as Red Eléctrica sends it: reganecu by the hour, and reganecuQH by the quarter."""

from decimal import Decimal
from functools import cache, lru_cache

from ...settlement.ledger.reconciliation import Line
from ...settlement.periods import HOUR, QUARTER, Span, spans_of
from ..tables import cells, times
from ..tables.cells import BadCell, Number, shown
from ..tables.faults import Faults
from ..tables.parsing import BadColumn
from . import listings
from .listings import Row, pointed

KINDS = {"reganecu": HOUR, "reganecuqh": QUARTER}
CONCEPTS = {"DSV": "imbalance", "BS3": "band_cost", "RAD3": "srad_cost", "CAD": "cost_to_demand", "CFP": "power_factor"}
"""By segment. Any other goes by its own code."""
DATE, HOUR_FIELD, UNIT, MWH, AMOUNT, SEGMENT, AMOUNT_SIGN, MWH_SIGN, REPEAT = 1, 2, 3, 4, 8, 11, 15, 16, 24

_mwh, _euros = pointed(Number(10**8, "MWh")), pointed(Number(10**11, "€"))


def kind_of(name: str, data: bytes) -> str | None:
    return next((kind for kind in (listings.kind_written(data), listings.named(name).kind) if kind in KINDS), None)


def lines(name: str, data: bytes, kind: str, faults: Faults) -> list[Line]:
    listing = listings.listing(name, data, kind, range(REPEAT, REPEAT + 1), faults)
    if KINDS[kind] == QUARTER:
        return list(listing.each(lambda row: _line(row, _quarter(row))))
    placed = listing.placed(listing.each(lambda row: (_hour(row), row)))
    spans = {place: span for place, span, _ in placed}
    sound = listings.Listing(name, [row for *_, row in placed], faults)
    return list(sound.each(lambda row: _line(row, spans[row.place])))


def _line(row: Row, span: Span) -> Line:
    """Figures are unsigned. A share of a cost has no sign for its energy."""
    amount, mwh, segment = row(AMOUNT, _euros), row.optional(MWH, _mwh), row(SEGMENT, cells.name)
    if amount % Decimal("0.01"):
        raise BadColumn(f"field {AMOUNT}", f"{amount} is not a whole number of cents")
    if not (sign := row(AMOUNT_SIGN, _sign)) and amount:
        raise BadColumn(f"field {AMOUNT_SIGN}", "is 0, so it does not say whether the amount is collected or paid")
    side = row.optional(MWH_SIGN, _sign)
    return Line(
        *(row.place, span.day, span.number, span.length, row(UNIT, cells.name), CONCEPTS.get(segment.upper(), segment)),
        amount=amount * sign or Decimal("0.00"),
        quantity=mwh and mwh * (side or 1),
        signed=bool(side),
        foreign=segment.upper() not in CONCEPTS,
    )


@cache
def _sign(text: str) -> int:
    if text not in ("1", "+1", "0", "-1"):
        raise BadCell(f"{shown(text)} is not a sign: 1, -1 or 0")
    return int(text)


def _hour(row: Row) -> listings.When:
    return row.place, row(DATE, listings.day), row(HOUR_FIELD, listings.HOUR_NUMBER), None


def _quarter(row: Row) -> Span:
    starts, repeat = row(DATE, _starting), row.text(REPEAT)
    if len(starts) == 1:
        return starts[0]
    if repeat not in ("1", "2"):
        raise BadColumn(f"field {REPEAT}", "must be 1 or 2 in the hour that the clock change repeats")
    return starts[int(repeat) - 1]


@lru_cache(10_000)
def _starting(text: str) -> list[Span]:
    day, rest = times.split_day(text)
    if not day or not (clock := times.CLOCK.fullmatch(rest)) or clock[4] or clock[5]:
        raise BadCell(f"{shown(text)} is not a date and time, such as 31/12/2024 14:15")
    wanted = int(clock[1]), int(clock[2]), int(clock[3] or 0)
    if not (found := [one for one in spans_of(day, QUARTER) if (one.clock.hour, one.clock.minute, 0) == wanted]):
        raise BadCell(f"{shown(text)} is not the start of a quarter of that day")
    return found
