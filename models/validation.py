"""The rules that reject an offer: P.O. 3.9 §5.2 and Annex I, P.O. 7.5 §7.1 and §7.2, P.O. 7.3 Annex I, and the terms of
a `reserve` bid.

Each check is named after its rule in `Rules.articles`, and yields one sentence for each breach.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator
from decimal import Decimal
from itertools import pairwise

from .findings import Finding
from .messages import say, some
from .offers import (
    NO_TERMS,
    TYPE_NAMES,
    BlockType,
    Call,
    Direction,
    Offer,
    OfferedBlock,
    Product,
    Unit,
    block_name,
    link_name,
    period_label,
    product_of,
)
from .quantities import CENT, figure, listed, periods_named

Breaches = Iterator[str]
MOST_SENTENCES = 3


def breaches(offer: Offer, call: Call) -> list[Finding]:
    """Every rule that the offer breaks. Any one of them rejects it whole."""
    found = []
    for check in CHECKS:
        rule = check.__name__
        if rule in call.rules.articles and (sentences := list(check(offer, call))):
            found.append(
                Finding(
                    rule, some(sentences, MOST_SENTENCES, "; "), call.rules.cite(rule), offer.unit, offer=offer.arrival
                )
            )
    return found


def mw_by_product(offer: Offer) -> dict[Product, Decimal]:
    totals: dict[Product, Decimal] = defaultdict(Decimal)
    for block in offer.blocks:
        totals[product_of(block.period, block.direction)] += block.mw
    return totals


def _offers(mw: Decimal, product: Product, call: Call) -> str:
    if call.rules.market == "srad":
        return say("offers {mw} MW", mw=figure(mw))
    return say("offers {mw} MW in period {period}", mw=figure(mw), period=period_label(call.rules, product))


def _name(block: OfferedBlock, call: Call) -> str:
    return block_name(call.rules, block.period, block.number, block.direction)


def _has(block: OfferedBlock, call: Call) -> str:
    return say("{block} has {mw} MW", block=_name(block, call), mw=figure(block.mw))


def _has_minimum(block: OfferedBlock, call: Call) -> str:
    return say("{block} has a minimum of {mw} MW", block=_name(block, call), mw=figure(block.terms.min_mw or 0))


def _asks(block: OfferedBlock, call: Call) -> str:
    return say("{block} asks {price}", block=_name(block, call), price=call.rules.price_shown(block.price))


def sender(offer: Offer, call: Call) -> Breaches:
    holder = call.units.get(offer.unit, Unit()).participant
    if holder and offer.participant and offer.participant != holder:
        yield say("sent by {sender}, but the unit belongs to {holder}", sender=offer.participant, holder=holder)


def deadline(offer: Offer, call: Call) -> Breaches:
    if call.deadline and offer.received and offer.received > call.deadline:
        yield say("received at {time}, after the deadline of {deadline}", time=offer.received, deadline=call.deadline)


def horizon(offer: Offer, call: Call) -> Breaches:
    last = call.last_period
    if outside := [block.period for block in offer.blocks if block.period > last]:
        yield say("covers {periods}, but the day ends with period {last}", periods=periods_named(outside), last=last)


def qualified_power(offer: Offer, call: Call) -> Breaches:
    most = call.units.get(offer.unit, Unit()).qualified_mw
    if most is not None:
        for product, mw in mw_by_product(offer).items():
            if mw > most:
                yield say("{fact}, but is qualified for {mw} MW", fact=_offers(mw, product, call), mw=figure(most))


def simple_blocks(offer: Offer, call: Call) -> Breaches:
    for block in offer.blocks:
        if block.type is BlockType.ALL_OR_NOTHING:
            name = _name(block, call)
            yield say("{block} is all-or-nothing, but blocks may only be divisible or indivisible", block=name)


def divisible_only(offer: Offer, call: Call) -> Breaches:
    for block in offer.blocks:
        if block.type is not BlockType.DIVISIBLE:
            name = _name(block, call)
            yield say("{block} is {type}, but every block must be divisible", block=name, type=TYPE_NAMES[block.type])


def power_step(offer: Offer, call: Call) -> Breaches:
    step = call.rules.step_mw
    for block in offer.blocks:
        if block.mw % step or (block.terms.min_mw or 0) % step:
            fact = _has(block, call) if block.mw % step else _has_minimum(block, call)
            yield say("{fact}, but power moves in steps of {mw} MW", fact=fact, mw=figure(step))


def price_step(offer: Offer, call: Call) -> Breaches:
    for block in offer.blocks:
        if block.price % CENT:
            yield say("{fact}, but prices have two decimals", fact=_asks(block, call))


def min_block(offer: Offer, call: Call) -> Breaches:
    least = call.rules.min_block_mw
    for block in offer.blocks:
        if block.mw < least or not block.mw:
            yield _under(_has(block, call), least or call.rules.step_mw)


def min_offer(offer: Offer, call: Call) -> Breaches:
    least = call.rules.min_offer_mw
    for product, mw in mw_by_product(offer).items():
        if mw < least:
            yield _under(_offers(mw, product, call), least)


def _under(fact: str, least: Decimal) -> str:
    return say("{fact}, under the minimum of {mw} MW", fact=fact, mw=figure(least))


def max_blocks(offer: Offer, call: Call) -> Breaches:
    most = call.rules.max_blocks
    if most is not None and len(offer.blocks) > most:
        if call.rules.prescribed:
            yield say("has {count} blocks, over the maximum of {most}", count=len(offer.blocks), most=most)
            return
        for period, count in _too_many(offer.blocks, most, call):
            yield say("has {count} blocks in period {t}, over the maximum of {most}", count=count, t=period, most=most)


def max_indivisible_blocks(offer: Offer, call: Call) -> Breaches:
    if (most := call.rules.max_indivisible_blocks) is not None:
        for period, count in _too_many((b for b in offer.blocks if b.type is not BlockType.DIVISIBLE), most, call):
            yield say(
                "has {count} indivisible blocks in period {t}, over the maximum of {most}",
                count=count,
                t=period,
                most=most,
            )


def _too_many(blocks: Iterable[OfferedBlock], most: int, call: Call) -> list[tuple[str, int]]:
    """A `reserve` auction counts an offer's blocks in each period and direction."""
    counts = Counter(block.product for block in blocks)
    return [(period_label(call.rules, product), count) for product, count in counts.items() if count > most]


def max_indivisible(offer: Offer, call: Call) -> Breaches:
    most = call.rules.max_indivisible_mw
    kinds = (BlockType.INDIVISIBLE,) if call.rules.prescribed else (BlockType.INDIVISIBLE, BlockType.ALL_OR_NOTHING)
    for block in offer.blocks:
        if most is not None and block.mw > most and block.type in kinds:
            fact = _has(block, call)
            yield say("{fact}, over the maximum of {mw} MW for an indivisible block", fact=fact, mw=figure(most))


def twin_blocks(offer: Offer, call: Call) -> Breaches:
    first: dict[tuple[Decimal, Decimal, BlockType], int] = {}
    for block in offer.blocks:
        twin = first.setdefault((block.price, block.mw, block.type), block.number)
        if twin != block.number:
            yield say("blocks {one} and {other} have the same price, power and type", one=twin, other=block.number)


def rising_prices(offer: Offer, call: Call) -> Breaches:
    for before, block in pairwise(offer.blocks):
        if block.period == before.period and block.price < before.price:
            fact, price = _asks(block, call), figure(before.price, 2)
            yield say("{fact}, less than the {price} €/MW of block {n}", fact=fact, price=price, n=before.number)


def whole_block_first(offer: Offer, call: Call) -> Breaches:
    for block in offer.blocks:
        if block.number != 1 and block.type is not BlockType.DIVISIBLE:
            name = _name(block, call)
            yield say("{block} is {type}, which only block 1 may be", block=name, type=TYPE_NAMES[block.type])


def consecutive_series(offer: Offer, call: Call) -> Breaches:
    periods = sorted({block.period for block in offer.blocks if block.type is BlockType.ALL_OR_NOTHING})
    if periods and periods[-1] - periods[0] >= len(periods):
        named = periods_named(periods)
        yield say("its all-or-nothing blocks are in {periods}, which are not one consecutive series", periods=named)


def price_cap(offer: Offer, call: Call) -> Breaches:
    """Downward energy is bought back from the unit, so its price has no cap. Downward capacity is paid to it."""
    cap, sides = call.max_price, (Direction.UP,) if call.rules.market == "tertiary" else tuple(Direction)
    for block in offer.blocks:
        if cap is not None and block.price > cap and block.direction in sides:
            yield say("{fact}, over the cap of {cap}", fact=_asks(block, call), cap=call.rules.price_shown(cap))


def minimum_quantity(offer: Offer, call: Call) -> Breaches:
    for block in offer.blocks:
        if (block.terms.min_mw or 0) > block.mw:
            yield say("{fact}, over the {mw} MW that it offers", fact=_has_minimum(block, call), mw=figure(block.mw))


def whole_links(offer: Offer, call: Call) -> Breaches:
    for block in offer.blocks:
        if block.terms.link and block.type is BlockType.DIVISIBLE:
            name = _name(block, call)
            yield say('{block} is divisible, but is in the link "{link}"', block=name, link=block.terms.link)


def exclusive_links(offer: Offer, call: Call) -> Breaches:
    first: dict[str, OfferedBlock] = {}
    for block in offer.blocks:
        link = link_name(block.type, block.terms)
        if link is not None and first.setdefault(link, block).terms.exclusive != block.terms.exclusive:
            one, other = _name(first[link], call), _name(block, call)
            yield say("{one} and {other} are linked, but do not carry the same exclusive name", one=one, other=other)


def parents(offer: Offer, call: Call) -> Breaches:
    children = [block for block in offer.blocks if block.terms is not NO_TERMS and block.terms.parent]
    parent_of = {(block.product, block.number): block.terms.parent for block in offer.blocks} if children else {}
    seen: set[tuple[Product, int]] = set()
    for block in children:
        if (block.product, block.terms.parent) not in parent_of:
            name = _name(block, call)
            yield say(
                "{block} has block {n} as its parent, which is not offered there", block=name, n=block.terms.parent
            )
        line, number = [], block.number
        while number and (block.product, number) not in seen:
            seen.add((block.product, number))
            line.append(number)
            number = parent_of.get((block.product, number)) or 0
        if number in line:
            circle, period = listed(line[line.index(number) :]), period_label(call.rules, block.product)
            yield say("in period {t} the parents go round in a circle: block {numbers}", t=period, numbers=circle)


CHECKS: tuple[Callable[[Offer, Call], Breaches], ...] = (
    sender,
    deadline,
    horizon,
    qualified_power,
    simple_blocks,
    divisible_only,
    power_step,
    price_step,
    min_block,
    min_offer,
    max_blocks,
    max_indivisible,
    max_indivisible_blocks,
    twin_blocks,
    rising_prices,
    whole_block_first,
    consecutive_series,
    price_cap,
    minimum_quantity,
    whole_links,
    exclusive_links,
    parents,
)
