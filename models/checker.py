"""The one exact check of an allocation, against the whole auction. It trusts no procedure, reduction or solver."""

from collections import Counter
from collections.abc import Iterator

from escalera.models.auction import Allocation, Auction
from escalera.models.errors import SolverError
from escalera.models.findings import Finding
from escalera.models.pricing import Valuation, value
from escalera.models.quantities import Steps, euros_per_mw, figure, periods_named


def violations(auction: Auction, allocation: Allocation) -> Iterator[Finding]:
    rules = auction.rules

    def mw(power: Steps) -> str:
        return f"{figure(rules.mw(power))} MW"

    volume: Counter[int] = Counter()
    used: Counter[tuple[str, int]] = Counter()
    for index, power in allocation.items():
        block = auction.blocks[index]
        volume[block.period] += power
        if auction.headroom:
            used[block.unit, block.period] += power
        if power != block.power or auction.over_cap(block):
            name = f"block {block.number} in period {block.period}"
            if type(power) is not int or not 0 < power <= block.power:
                message = f"{name} is awarded {mw(power)} of the {mw(block.power)} offered"
                yield Finding("over_offered", message, rules.cite("walk"), block.unit)
            elif power < block.power and block.whole:
                message = f"{name} is {block.type}, but is awarded {mw(power)} of its {mw(block.power)}"
                yield Finding("part_of_whole_block", message, rules.cite("whole_block"), block.unit)
            if auction.over_cap(block):
                message = f"{name} is awarded at {figure(euros_per_mw(block.price), 2)} €/MW, over the cap"
                yield Finding("over_cap", message, rules.cite("over_cap"), block.unit)

    for unit, series in auction.series.items():
        missing = [auction.blocks[index].period for index in series if index not in allocation]
        if 0 < len(missing) < len(series):
            message = f"its all-or-nothing series is awarded in part: not in {periods_named(missing)}"
            yield Finding("broken_series", message, rules.cite("series"), unit)

    for (unit, period), power in used.items():
        if power > (room := auction.headroom.get((unit, period), power)):
            message = f"is awarded {mw(power)} in period {period}, over its headroom of {mw(room)}"
            yield Finding("over_headroom", message, rules.cite("headroom"), unit)

    for period, power in sorted(volume.items()):
        if power > (ceiling := auction.band(period).ceiling):
            message = f"{mw(power)} are awarded in period {period}, over the ceiling of {mw(ceiling)}"
            yield Finding("over_ceiling", message, rules.cite("band"))


def checked_value(auction: Auction, allocation: Allocation) -> Valuation:
    """The value of one of our own allocations, which must break no rule."""
    for violation in violations(auction, allocation):
        raise SolverError(f"the allocation failed the exact check and is withheld: {violation}")
    return value(auction, allocation)
