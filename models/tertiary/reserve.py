"""Whether enough reserve is offered: by all units together (P.O. 7.3 §5), and by each (§6)."""

from collections import defaultdict
from collections.abc import Iterator, Mapping

from ..findings import Finding
from ..messages import say
from ..offers import DIRECTION_NAMES, Direction, Unit
from ..quantities import Steps, figure, periods_named
from .day import Day, Place, Side


def offered_power(day: Day, place: Place) -> Steps:
    """The power of all of a unit's blocks in one period and direction."""
    return sum(day.blocks[index].power for index in day.offered.get(place, ()))


def usable_reserve(day: Day) -> Mapping[Side, Steps]:
    """What is offered and could be held for the whole period, once truncated. Energy limits are left aside."""
    usable: dict[Side, Steps] = defaultdict(int)
    for place in day.offered:
        power, cap = offered_power(day, place), day.cap(place, 0, day.minutes)
        _, period, direction = place
        usable[period, direction] += min(power, cap.power) if cap else power
    return usable


def reserve_findings(day: Day) -> Iterator[Finding]:
    """Warnings for periods under the published minimum reserve, and for units that offer less than they have."""
    yield from _short_reserve(day)
    yield from _withheld_reserve(day)


def _short_reserve(day: Day) -> Iterator[Finding]:
    rules = day.call.rules
    usable = usable_reserve(day) if day.operation.minimum_mw else {}
    for (period, direction), minimum in sorted(day.operation.minimum_mw.items()):
        if (reserve := rules.mw(usable.get((period, direction), 0))) < minimum:
            message = say(
                "period {period} has {mw} MW of usable reserve {direction}, under the published minimum of {least} MW",
                period=period,
                mw=figure(reserve),
                direction=DIRECTION_NAMES[direction],
                least=figure(minimum),
            )
            yield Finding("reserve_short", message, rules.cite("minimum_reserve"), period=period)


def _withheld_reserve(day: Day) -> Iterator[Finding]:
    rules = day.call.rules
    withheld: dict[tuple[str, Direction], dict[int, Steps]] = defaultdict(dict)
    for place in sorted(day.caps):
        unit, period, direction = place
        if cap := day.cap(place, 0, day.minutes, bars=False):
            qualified = day.call.units.get(unit, Unit()).qualified_mw
            available = cap.power if qualified is None else min(cap.power, rules.steps(qualified))
            if (missing := available - offered_power(day, place)) > 0:
                withheld[unit, direction][period] = missing
    for (unit, direction), periods in withheld.items():
        message = say(
            "has up to {mw} MW of reserve {direction} that no valid offer covers in {periods}, and must offer it all",
            mw=rules.shown(max(periods.values())),
            direction=DIRECTION_NAMES[direction],
            periods=periods_named(list(periods)),
        )
        yield Finding("offer_in_full", message, rules.cite("offer_in_full"), unit)
