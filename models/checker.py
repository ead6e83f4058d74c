"""The one exact check of an allocation, against the whole auction. It trusts no procedure, reduction or solver."""

from collections import Counter
from collections.abc import Iterator

from escalera.models.auction import Allocation, Auction, Block
from escalera.models.errors import SolverError
from escalera.models.findings import Finding
from escalera.models.messages import say
from escalera.models.offers import TYPE_NAMES, block_name
from escalera.models.pricing import Valuation, value
from escalera.models.quantities import Steps, periods_named, price_shown


def violations(auction: Auction, allocation: Allocation) -> Iterator[Finding]:
    rules, mw = auction.rules, auction.rules.shown
    volume: Counter[int] = Counter()
    used: Counter[tuple[str, int]] = Counter()
    for index, power in allocation.items():
        block = auction.blocks[index]
        volume[block.period] += power
        if auction.headroom:
            used[block.unit, block.period] += power
        if power != block.power or auction.over_cap(block):
            yield from _block_violations(auction, block, power)

    for unit, series in auction.series.items():
        missing = [auction.blocks[index].period for index in series if index not in allocation]
        if 0 < len(missing) < len(series):
            named = periods_named(missing)
            message = say("its all-or-nothing series is awarded in part: not in {periods}", periods=named)
            yield Finding("broken_series", message, rules.cite("series"), unit, missing[0])

    for (unit, period), power in used.items():
        if power > (room := auction.headroom.get((unit, period), power)):
            message = say(
                "is awarded {mw} MW in period {t}, over its headroom of {room} MW",
                mw=mw(power),
                t=period,
                room=mw(room),
            )
            yield Finding("over_headroom", message, rules.cite("headroom"), unit, period)

    for period, power in sorted(volume.items()):
        if power > (top := auction.band(period).ceiling):
            message = say(
                "{mw} MW are awarded in period {t}, over the ceiling of {top} MW", mw=mw(power), t=period, top=mw(top)
            )
            yield Finding("over_ceiling", message, rules.cite("band"), period=period)


def _block_violations(auction: Auction, block: Block, power: Steps) -> Iterator[Finding]:
    rules, where = auction.rules, (block.unit, block.period)
    name = block_name(rules, block.period, block.number)
    fact = say(
        "{block} is awarded {mw} MW of the {offered} MW offered",
        block=name,
        mw=rules.shown(power),
        offered=rules.shown(block.power),
    )
    if type(power) is not int or not 0 < power <= block.power:
        yield Finding("over_offered", fact, rules.cite("walk"), *where)
    elif power < block.power and block.whole:
        message = say("{fact}, but is {type}", fact=fact, type=TYPE_NAMES[block.type])
        yield Finding("part_of_whole_block", message, rules.cite("whole_block"), *where)
    if auction.over_cap(block):
        message = say("{block} is awarded at {price} €/MW, over the cap", block=name, price=price_shown(block.price))
        yield Finding("over_cap", message, rules.cite("over_cap"), *where)


def checked_value(auction: Auction, allocation: Allocation) -> Valuation:
    """The value of one of our own allocations, which must break no rule."""
    for violation in violations(auction, allocation):
        raise SolverError(f"the allocation failed the exact check and is withheld: {violation}")
    return value(auction, allocation)
