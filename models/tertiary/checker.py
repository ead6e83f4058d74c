"""The exact check of a day's slices. It trusts neither the procedure nor a solver."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence

from ..errors import SolverError
from .day import Day, Place
from .operation import Kind
from .pricing import Slice, Valuation, energy_cap, value


def violations(day: Day, slices: Sequence[Slice]) -> Iterator[str]:
    offered: dict[Place, list[Slice]] = defaultdict(list)
    delivered: Counter[Place] = Counter()
    for held in slices:
        if held.power <= 0 or not 0 <= held.start < held.end <= day.minutes:
            yield f"{held} has no power or no duration"
        if held.block is not None:
            offered[held.place].append(held)
            delivered[held.place] += held.energy
    for place, own in offered.items():
        by_energy = energy_cap(day, place, delivered)
        for minute in {held.start for held in own} | {cap.start for cap in day.caps.get(place, ())}:
            now = [held for held in own if held.start <= minute < held.end]
            cap = day.cap(place, minute, minute + 1, bars=any(held.kind is Kind.MARKET for held in now))
            total, by_block = sum(held.power for held in now), Counter[int]()
            for held in now:
                by_block[held.block or 0] += held.power
            if (cap and total > cap.power) or (by_energy is not None and total > by_energy):
                yield f"{place} is over its limits at minute {minute}"
            if any(day.blocks[i][:3] != place or power > day.blocks[i].power for i, power in by_block.items()):
                yield f"{place} holds more than it offered at minute {minute}"


def checked_value(day: Day, slices: Sequence[Slice]) -> Valuation:
    for violation in violations(day, slices):
        raise SolverError(f"the assignments failed the exact check and are withheld: {violation}")
    return value(day, slices)
