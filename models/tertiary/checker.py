"""The exact check of a day's slices. It trusts neither the procedure nor a solver."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence

from ..errors import SolverError
from ..messages import Message, say
from .day import Day, Place
from .operation import EnergyKind
from .pricing import DayValuation, Slice, energy_cap, value


def violations(day: Day, slices: Sequence[Slice]) -> Iterator[Message]:
    """A sentence for each slice that is empty, and each minute at which a unit holds more than it may."""
    by_place: dict[Place, list[Slice]] = defaultdict(list)
    delivered: Counter[Place] = Counter()
    for held in slices:
        if held.power <= 0 or not 0 <= held.start < held.end <= day.minutes:
            yield say("{assignment} has no power or no duration", assignment=held)
        if held.block is not None:
            by_place[held.place].append(held)
            delivered[held.place] += held.energy
    for place, unit_slices in by_place.items():
        by_energy = energy_cap(day, place, delivered)
        for minute in {held.start for held in unit_slices} | {cap.start for cap in day.caps.get(place, ())}:
            now = [held for held in unit_slices if held.start <= minute < held.end]
            cap = day.cap(place, minute, minute + 1, bars=any(held.kind is EnergyKind.MARKET for held in now))
            by_block = Counter[int]()
            for held in now:
                by_block[held.block or 0] += held.power
            total = by_block.total()
            if (cap and total > cap.power) or (by_energy is not None and total > by_energy):
                yield say("{unit} is over its limits at minute {minute}", unit=place, minute=minute)
            used = ((day.blocks[index], power) for index, power in by_block.items())
            if any(block.place != place or power > block.power for block, power in used):
                yield say("{unit} holds more than it offered at minute {minute}", unit=place, minute=minute)


def checked_value(day: Day, slices: Sequence[Slice]) -> DayValuation:
    """The value of our own slices, which must break no rule."""
    violation = next(violations(day, slices), None)
    if violation:
        raise SolverError(say("the assignments failed the exact check and are withheld: {fault}", fault=violation))
    return value(day, slices)
