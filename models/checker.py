"""The one exact check of an allocation, against the whole auction. It trusts no procedure, reduction or solver."""

from collections import Counter
from collections.abc import Iterator, Mapping

from .auction import Allocation, Auction, Block, Slot
from .errors import SolverError
from .findings import Finding
from .messages import say, some
from .offers import TYPE_NAMES, Product, period_label, products_named
from .pricing import Valuation, value
from .quantities import Steps
from .zones import ZoneProduct

MOST_NAMES = 4


def violations(auction: Auction, allocation: Allocation) -> Iterator[Finding]:
    """One finding for each rule that the allocation breaks. A shortfall is no violation."""
    awarded = auction.columns.awarded(allocation)
    doubtful = awarded.to_check_singly(auction.max_price)
    for index, block in zip(doubtful, auction.columns.blocks_at(doubtful), strict=True):
        if allocation[index] != block.power or auction.over_cap(block):
            yield from _block_violations(auction, block, allocation[index])
        if block.terms.parent:
            yield from _parent_violations(auction, allocation, index)
    yield from _broken_links(auction, allocation)
    yield from _alternatives_together(auction, allocation)
    yield from _over_headroom(auction, allocation)
    yield from _over_ceiling(auction, awarded.volume)
    if auction.zone_bounds:
        yield from _over_zone_maximum(auction, awarded.volume_by(auction.zone_column))


def _over_headroom(auction: Auction, allocation: Allocation) -> Iterator[Finding]:
    if not auction.headroom:
        return
    rules, used = auction.rules, Counter[Slot]()
    for slot, power in zip(auction.columns.cells(allocation, "unit", "product"), allocation.values(), strict=True):
        used[slot] += power
    for (unit, product), power in used.items():
        room = auction.headroom.get((unit, product), power)
        if power > room:
            message = say(
                "is awarded {mw} MW in period {t}, over its headroom of {room} MW",
                mw=rules.shown(power),
                t=period_label(rules, product),
                room=rules.shown(room),
            )
            yield Finding.at("over_headroom", message, rules.cite("headroom"), unit, product)


def _over_ceiling(auction: Auction, volume: Mapping[Product, Steps]) -> Iterator[Finding]:
    rules = auction.rules
    for product, power in sorted(volume.items()):
        ceiling = auction.band(product).ceiling
        if power > ceiling:
            message = say(
                "{mw} MW are awarded in period {t}, over the ceiling of {top} MW",
                mw=rules.shown(power),
                t=period_label(rules, product),
                top=rules.shown(ceiling),
            )
            yield Finding.at("over_ceiling", message, rules.cite("band"), None, product)


def _over_zone_maximum(auction: Auction, volume: Mapping[ZoneProduct, Steps]) -> Iterator[Finding]:
    rules = auction.rules
    for area, bounds in auction.zone_bounds.items():
        if bounds.maximum is not None and volume.get(area, 0) > bounds.maximum:
            message = say(
                "{mw} MW are awarded in the zone {zone} in period {period}, over its maximum of {maximum} MW",
                mw=rules.shown(volume[area]),
                zone=area.zone,
                period=period_label(rules, area.product),
                maximum=rules.shown(bounds.maximum),
            )
            yield Finding.at("over_zone_maximum", message, None, None, area.product)


def _block_violations(auction: Auction, block: Block, power: Steps) -> Iterator[Finding]:
    rules, where, name = auction.rules, block.slot, auction.name(block)
    fact = say(
        "{block} is awarded {mw} MW of the {offered} MW offered",
        block=name,
        mw=rules.shown(power),
        offered=rules.shown(block.power),
    )
    if type(power) is not int or not 0 < power <= block.power:
        yield Finding.at("over_offered", fact, rules.cite("walk"), *where)
    elif power < block.power and block.whole:
        message = say("{fact}, but is {type}", fact=fact, type=TYPE_NAMES[block.type])
        yield Finding.at("part_of_whole_block", message, rules.cite("whole_block"), *where)
    elif power < auction.least(block):
        message = say("{fact}, under the minimum of {mw} MW", fact=fact, mw=rules.shown(auction.least(block)))
        yield Finding.at("under_minimum", message, None, *where)
    if auction.over_cap(block):
        message = say("{block} is awarded at {price}, over the cap", block=name, price=rules.price_shown(block.price))
        yield Finding.at("over_cap", message, rules.cite("over_cap"), *where)


def _parent_violations(auction: Auction, allocation: Allocation, index: int) -> Iterator[Finding]:
    block, parent = auction.blocks[index], auction.blocks[auction.parents[index]]
    if (held := allocation.get(auction.parents[index], 0)) < parent.power:
        message = say(
            "{block} is awarded, but its parent, block {number}, has {mw} MW of its {offered} MW",
            block=auction.name(block),
            number=parent.number,
            mw=auction.rules.shown(held),
            offered=auction.rules.shown(parent.power),
        )
        yield Finding.at("parent_not_awarded", message, None, block.unit, block.product)


def _broken_links(auction: Auction, allocation: Allocation) -> Iterator[Finding]:
    for (unit, name), link in auction.links.items():
        missing = [auction.blocks[index].product for index in link if index not in allocation]
        if 0 < len(missing) < len(link):
            named = products_named(auction.rules, missing)
            if name:
                message = say('its link "{link}" is awarded in part: not in {periods}', link=name, periods=named)
                yield Finding.at("broken_link", message, None, unit, missing[0])
            else:
                message = say("its all-or-nothing series is awarded in part: not in {periods}", periods=named)
                yield Finding.at("broken_series", message, auction.rules.cite("series"), unit, missing[0])


def _alternatives_together(auction: Auction, allocation: Allocation) -> Iterator[Finding]:
    for (unit, name), bids in auction.alternatives.items():
        firsts = [next((index for index in bid if index in allocation), None) for bid in bids]
        awarded = [auction.blocks[index] for index in firsts if index is not None]
        if len(awarded) > 1:
            message = say(
                'more than one of its exclusive bids "{name}" is awarded: {blocks}',
                name=name,
                blocks=some(map(auction.name, awarded), MOST_NAMES),
            )
            yield Finding.at("exclusive_together", message, None, unit, awarded[0].product)


def checked_value(auction: Auction, allocation: Allocation) -> Valuation:
    """The value of one of our own allocations, which must break no rule."""
    violation = next(violations(auction, allocation), None)
    if violation:
        raise SolverError(say("the allocation failed the exact check and is withheld: {fault}", fault=violation.line))
    return value(auction, allocation)
