"""Warn where the `hours` of a `reserve` case may not give the money that was really paid.

A total is MW × price × `hours`, with the same `hours` in every period, and with 1 if the case gives none.
"""

from decimal import Decimal

from ...models.days import SPANISH_PERIOD_MINUTES, minutes_in_period
from ...models.findings import Finding
from ...models.messages import say
from ...models.offers import Call
from ...models.quantities import figure

_HOURS_SHOWN = Decimal("0.0001")
"""Five minutes are no exact decimal of an hour, so lengths in hours are shown and compared to this step."""


def doubts_about_hours(call: Call) -> list[Finding]:
    """Return a warning if the call's `hours` are missing, or do not fit the length of the periods that it buys."""
    periods = sorted({product.period for product in call.requirement_mw})
    if call.rules.has.legal_procedure or call.hours == 1:
        return []
    usual_hours = _in_hours(call.period_minutes)
    is_hour_or_quarter = call.period_minutes in SPANISH_PERIOD_MINUTES
    if call.hours is None:
        return [] if is_hour_or_quarter else [_paid_once(call, usual_hours)]
    if call.hours.quantize(_HOURS_SHOWN) == usual_hours:
        return [_clocks_change(call, period) for period in periods if _real_hours(call, period) != usual_hours]
    # With the default length, the periods may be only the numbers of longer products, such as weeks.
    is_sum_of_periods = call.hours == usual_hours * len(periods)
    if len(periods) > 1 and (call.period_minutes != 60 or is_sum_of_periods):
        warning = say(
            "hours is {hours}, so the totals pay each of the {count} periods for {hours} hours, although a period "
            "lasts {minutes} minutes",
            hours=figure(call.hours),
            count=len(periods),
            minutes=call.period_minutes,
        )
        return [Finding("input", warning)]
    return []


def _in_hours(minutes: int) -> Decimal:
    return (Decimal(minutes) / 60).quantize(_HOURS_SHOWN)


def _real_hours(call: Call, period: int) -> Decimal:
    if call.day is None:
        return _in_hours(call.period_minutes)
    return _in_hours(minutes_in_period(call.day, period, call.period_minutes, call.timezone))


def _paid_once(call: Call, usual_hours: Decimal) -> Finding:
    warning = say(
        "the case gives no hours, so each price is paid once for its period of {minutes} minutes; set hours = 1 if "
        "that is right, or hours = {hours} if the prices are per MW and hour",
        minutes=call.period_minutes,
        hours=f"{usual_hours.normalize():f}",
    )
    return Finding("input", warning)


def _clocks_change(call: Call, period: int) -> Finding:
    """Say that the totals rest on paying a period for more or fewer hours than it had. Every audit shows this."""
    assumption = say(
        "the clocks change on {day}, so period {period} lasts {real} hours, but the totals pay it for {hours}; if "
        "only its real hours were paid, multiply each price by its period's hours and set hours = 1",
        day=call.day,
        period=period,
        real=figure(_real_hours(call, period).normalize()),
        hours=figure(_in_hours(call.period_minutes).normalize()),
    )
    return Finding("assumption", assumption)
