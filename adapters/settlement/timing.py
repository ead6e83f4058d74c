"""Read the columns that say when a row of a settlement table is: a date, and an hour or a quarter."""

from collections.abc import Sequence
from enum import Enum, auto
from functools import partial

from ...models.messages import Message, joined, reworded, say, verbatim
from ...models.quantities import figure
from ...settlement.inputs.given import SettlementSettings
from ...settlement.periods import HOUR, QUARTER, Span, spans_of
from ..tables import cells, periods
from ..tables.faults import Faults
from ..tables.parsing import BadColumn, ParsedTable
from ..tables.periods import Calendar, When, time_columns
from ..tables.table import Column, Table, optional

MOST_HOURS_A_DAY = 25


class PeriodKind(Enum):
    """The periods that a table's rows may be for."""

    HOUR = auto()
    QUARTER = auto()
    EITHER = auto()
    """Hours or quarters. The setting period_minutes says which a bare period number is."""
    HOUR_OR_QUARTER = auto()
    """Hours or quarters. A bare period number is an hour."""
    HOUR_OR_ALWAYS = auto()
    """Hours. A row with neither date nor hour holds at all times."""


class OtherDays(Enum):
    """What a table's rows are good for outside the days that are settled."""

    LEFT_OUT = auto()
    """Nothing. They are dropped, with a warning."""
    KEPT = auto()
    """Some sections look at them, but the table must have rows of the settled days too."""
    ENOUGH = auto()
    """They are kept, and may be all that the table has: earlier prices may stand in for all of the day's."""


_MINUTES = {
    PeriodKind.HOUR: (60,),
    PeriodKind.HOUR_OR_ALWAYS: (60,),
    PeriodKind.QUARTER: (15,),
    PeriodKind.EITHER: (60, 15),
    PeriodKind.HOUR_OR_QUARTER: (60, 15),
}
_WANTED = {
    PeriodKind.HOUR: say("must give its hour"),
    PeriodKind.HOUR_OR_ALWAYS: say("must give its hour, or neither date nor hour"),
    PeriodKind.QUARTER: say("must give its quarter"),
    PeriodKind.EITHER: say("must give its hour or quarter"),
    PeriodKind.HOUR_OR_QUARTER: say("must give its hour, or its quarter"),
}
_HOUR_OR_QUARTER_IN_DOUBT = reworded(
    say("may be an hour or a quarter; name the column hour or quarter, or set period_minutes"),
    on_page=say(
        "may be an hour or a quarter; name the column hour or quarter, or set period_minutes in «Other settings»"
    ),
)


def parse_with_times(
    table: Table,
    kind: PeriodKind,
    columns: Sequence[Column],
    settings: SettlementSettings,
    faults: Faults,
    *,
    needs_rows: bool = False,
) -> ParsedTable:
    """Parse these columns and whichever ones give the time. The result has each row's `When` in a column "when"."""
    all_columns = (*time_columns(required=False), optional("minutes", cells.period_minutes), *columns)
    parsed = table.parsed(all_columns, faults, needs_rows=needs_rows)
    if kind is PeriodKind.QUARTER and settings.period_minutes == 60:
        _warn_if_meant_as_hours(parsed)
    bare_period_minutes = {PeriodKind.EITHER: settings.period_minutes, PeriodKind.HOUR_OR_QUARTER: 60}.get(kind)
    return periods.with_periods(parsed, Calendar(settings.date, _MINUTES[kind], bare_period_minutes))


def _warn_if_meant_as_hours(parsed: ParsedTable) -> None:
    """Warn that a file's bare period numbers are read as quarters, if they could all be hours, as the settings say."""
    numbers = [label.number for label in parsed.values("period") if label.number and not label.minutes]
    could_be_hours = bool(numbers) and max(numbers) <= MOST_HOURS_A_DAY and "minutes" not in parsed.columns
    if could_be_hours and parsed.table.labels is None:
        cause = say("is read as quarters, since the table is by the quarter, although period_minutes is 60")
        parsed.faults.warn(joined((parsed.table.name, "period"), ", "), cause)


def span_of(settings: SettlementSettings, kind: PeriodKind, when: When) -> Span | None:
    """Return the hour or the quarter that a row is for, or None if it holds at all times.

    Raises `BadColumn` if the row does not say enough, or gives a period that the table or the day does not have.
    """
    if kind is PeriodKind.HOUR_OR_ALWAYS and when == When(None, None, None):
        return None
    if when.day is None and settings.date != settings.last_date:
        raise BadColumn("date", say("has no value, and more than one day is settled"))
    if when.number and not when.minutes:
        raise BadColumn("period", _HOUR_OR_QUARTER_IN_DOUBT)
    if not when.number or when.minutes not in _MINUTES[kind]:
        if when.minutes == 15:
            raise BadColumn("", say("{must_give}, and no quarter", must_give=_WANTED[kind]))
        raise BadColumn("", _WANTED[kind])

    day = when.day or settings.date
    spans = spans_of(day, HOUR if when.minutes == 60 else QUARTER)
    if when.number <= len(spans):
        return spans[when.number - 1]
    holes = {"number": when.number, "day": day, "count": len(spans)}
    if when.minutes == 60:
        raise BadColumn("hour", say("is {number}, but {day} has {count} hours", **holes))
    raise BadColumn("quarter", say("is {number}, but {day} has {count} quarters", **holes))


def parse_with_spans(
    table: Table,
    kind: PeriodKind,
    columns: Sequence[Column],
    settings: SettlementSettings,
    faults: Faults,
    other_days: OtherDays,
) -> ParsedTable:
    """Parse these columns and each row's period, which the result has as a `Span` in a column "span".

    Rows of days that are not settled are dropped or kept as `other_days` says.
    """
    parsed = parse_with_times(table, kind, columns, settings, faults)
    parsed = parsed.derived("span", ["when"], partial(span_of, settings, kind))
    is_settled = parsed.columns["span"].where(lambda span: span is None or settings.settles(span))
    rows_outside = int((~is_settled).sum())
    if rows_outside and not is_settled.any() and other_days is not OtherDays.ENOUGH:
        faults.add(
            table.name, say("has no row for {days}; check its dates against the settings", days=days_named(settings))
        )
    elif rows_outside and other_days is OtherDays.LEFT_OUT:
        faults.warn(table.name, say("rows of other days are left out: {count}", count=figure(rows_outside)))
    return parsed.only(is_settled) if other_days is OtherDays.LEFT_OUT else parsed


def days_named(settings: SettlementSettings) -> Message:
    """Return the settled days as a sentence names them: "2024-03-05", or "2024-03-01 to 2024-03-31"."""
    if settings.date == settings.last_date:
        return verbatim(settings.date)
    return say("{first} to {last}", first=settings.date, last=settings.last_date)
