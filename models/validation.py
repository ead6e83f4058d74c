"""The rules that reject an offer: P.O. 3.9 §5.2 and Annex I, P.O. 7.5 §7.1 and §7.2, P.O. 7.3 Annex I, and the terms of
a `reserve` bid.

Each check is named after its rule in `Rules.articles`, and yields the offer and one sentence for each breach. It picks
out the blocks that break it from the columns of all offers at once.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator
from decimal import Decimal
from itertools import groupby

import numpy as np

from .coded import Mask, repeats
from .columns import Offers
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
)
from .quantities import CENT, figure, listed, periods_named

Breaches = Iterator[tuple[Offer, str]]
MOST_SENTENCES = 3


def breaches(offers: Offers, call: Call) -> dict[tuple[str, int], list[Finding]]:
    """Every rule that each offer breaks, by its key. Any one of them rejects it whole."""
    found: defaultdict[tuple[str, int], list[Finding]] = defaultdict(list)
    for check in (check for check in CHECKS if check.__name__ in call.rules.articles):
        rule, sentences = check.__name__, defaultdict[tuple[str, int], list[str]](list)
        for offer, sentence in check(offers, call):
            sentences[offer.key].append(sentence)
        for (unit, arrival), own in sentences.items():
            message = some(own, MOST_SENTENCES, "; ")
            found[unit, arrival].append(Finding(rule, message, call.rules.cite(rule), unit, offer=arrival))
    return dict(found)


def mw_by_product(
    offers: Offers, which: Callable[[Decimal], bool] = lambda _: True
) -> Iterator[tuple[Offer, Product, Decimal]]:
    firsts, totals = offers.totals
    kept = totals.where(which)
    for (offer, block), mw in zip(offers.blocks(firsts[kept]), totals.of(kept).cells(), strict=True):
        yield offer, block.product, mw


def _of_type(offers: Offers, *kinds: BlockType) -> Mask:
    return offers.type.where(lambda kind: kind in kinds)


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


def sender(offers: Offers, call: Call) -> Breaches:
    for offer in offers if call.units else ():
        holder = call.units.get(offer.unit, Unit()).participant
        if holder and offer.participant and offer.participant != holder:
            yield (
                offer,
                say("sent by {sender}, but the unit belongs to {holder}", sender=offer.participant, holder=holder),
            )


def deadline(offers: Offers, call: Call) -> Breaches:
    for offer in offers:
        if call.deadline and offer.received and offer.received > call.deadline:
            times = {"time": offer.received, "deadline": call.deadline}
            yield offer, say("received at {time}, after the deadline of {deadline}", **times)


def horizon(offers: Offers, call: Call) -> Breaches:
    last = call.last_period
    for offer in offers.having(offers.period > last):
        outside = periods_named([block.period for block in offer.blocks if block.period > last])
        yield offer, say("covers {periods}, but the day ends with period {last}", periods=outside, last=last)


def qualified_power(offers: Offers, call: Call) -> Breaches:
    for offer, product, mw in mw_by_product(offers) if call.units else ():
        if (most := call.units.get(offer.unit, Unit()).qualified_mw) is not None and mw > most:
            yield offer, say("{fact}, but is qualified for {mw} MW", fact=_offers(mw, product, call), mw=figure(most))


def simple_blocks(offers: Offers, call: Call) -> Breaches:
    for offer, block in offers.blocks(_of_type(offers, BlockType.ALL_OR_NOTHING)):
        name = _name(block, call)
        yield offer, say("{block} is all-or-nothing, but blocks may only be divisible or indivisible", block=name)


def divisible_only(offers: Offers, call: Call) -> Breaches:
    for offer, block in offers.blocks(offers.whole):
        name, kind = _name(block, call), TYPE_NAMES[block.type]
        yield offer, say("{block} is {type}, but every block must be divisible", block=name, type=kind)


def power_step(offers: Offers, call: Call) -> Breaches:
    step = call.rules.step_mw
    uneven = offers.mw.where(lambda mw: mw % step) | offers.terms.where(lambda terms: (terms.min_mw or 0) % step)
    for offer, block in offers.blocks(uneven):
        fact = _has(block, call) if block.mw % step else _has_minimum(block, call)
        yield offer, say("{fact}, but power moves in steps of {mw} MW", fact=fact, mw=figure(step))


def price_step(offers: Offers, call: Call) -> Breaches:
    for offer, block in offers.blocks(offers.price.where(lambda price: price % CENT)):
        yield offer, say("{fact}, but prices have two decimals", fact=_asks(block, call))


def min_block(offers: Offers, call: Call) -> Breaches:
    least = call.rules.min_block_mw
    for offer, block in offers.blocks(offers.mw.where(lambda mw: mw < least or not mw)):
        yield offer, _under(_has(block, call), least or call.rules.step_mw)


def min_offer(offers: Offers, call: Call) -> Breaches:
    least = call.rules.min_offer_mw
    for offer, product, mw in mw_by_product(offers, lambda mw: mw < least):
        yield offer, _under(_offers(mw, product, call), least)


def _under(fact: str, least: Decimal) -> str:
    return say("{fact}, under the minimum of {mw} MW", fact=fact, mw=figure(least))


def max_blocks(offers: Offers, call: Call) -> Breaches:
    most = call.rules.max_blocks
    for offer in offers:
        if most is None or (count := len(offer.blocks)) <= most:
            continue
        if call.rules.prescribed:
            yield offer, say("has {count} blocks, over the maximum of {most}", count=count, most=most)
            continue
        for t, count in _too_many(offer.blocks, most, call):
            yield (
                offer,
                say("has {count} blocks in period {t}, over the maximum of {most}", count=count, t=t, most=most),
            )


def max_indivisible_blocks(offers: Offers, call: Call) -> Breaches:
    if (most := call.rules.max_indivisible_blocks) is None:
        return
    for offer in offers.having(offers.whole):
        for period, count in _too_many((b for b in offer.blocks if b.type is not BlockType.DIVISIBLE), most, call):
            figures = {"count": count, "t": period, "most": most}
            yield offer, say("has {count} indivisible blocks in period {t}, over the maximum of {most}", **figures)


def _too_many(blocks: Iterable[OfferedBlock], most: int, call: Call) -> list[tuple[str, int]]:
    """A `reserve` auction counts an offer's blocks in each period and direction."""
    counts = Counter(block.product for block in blocks)
    return [(period_label(call.rules, product), count) for product, count in counts.items() if count > most]


def max_indivisible(offers: Offers, call: Call) -> Breaches:
    if (most := call.rules.max_indivisible_mw) is None:
        return
    whole = _of_type(offers, BlockType.INDIVISIBLE) if call.rules.prescribed else offers.whole
    for offer, block in offers.blocks(whole & offers.mw.where(lambda mw: mw > most)):
        fact = _has(block, call)
        yield offer, say("{fact}, over the maximum of {mw} MW for an indivisible block", fact=fact, mw=figure(most))


def twin_blocks(offers: Offers, call: Call) -> Breaches:
    later, first = repeats(offers.owner, offers.price.ranks(), offers.mw.ranks(), offers.type.ranks())
    for (offer, block), (_, twin) in zip(offers.blocks(later), offers.blocks(first), strict=True):
        if twin.number != block.number:
            numbers = {"one": twin.number, "other": block.number}
            yield offer, say("blocks {one} and {other} have the same price, power and type", **numbers)


def rising_prices(offers: Offers, call: Call) -> Breaches:
    falls = np.flatnonzero(
        (np.diff(offers.owner) == 0) & (np.diff(offers.period) == 0) & (np.diff(offers.price.ranks()) < 0)
    )
    for (offer, before), (_, block) in zip(offers.blocks(falls), offers.blocks(falls + 1), strict=True):
        fact, price = _asks(block, call), figure(before.price, 2)
        yield offer, say("{fact}, less than the {price} €/MW of block {n}", fact=fact, price=price, n=before.number)


def whole_block_first(offers: Offers, call: Call) -> Breaches:
    for offer, block in offers.blocks(offers.whole & (offers.number != 1)):
        name = _name(block, call)
        yield offer, say("{block} is {type}, which only block 1 may be", block=name, type=TYPE_NAMES[block.type])


def consecutive_series(offers: Offers, call: Call) -> Breaches:
    for _, rows in groupby(offers.blocks(_of_type(offers, BlockType.ALL_OR_NOTHING)), lambda row: row[0].key):
        (offer, *_), blocks = zip(*rows, strict=True)
        if (periods := sorted({block.period for block in blocks}))[-1] - periods[0] >= len(periods):
            named = periods_named(periods)
            yield (
                offer,
                say("its all-or-nothing blocks are in {periods}, which are not one consecutive series", periods=named),
            )


def price_cap(offers: Offers, call: Call) -> Breaches:
    """Downward energy is bought back from the unit, so its price has no cap. Downward capacity is paid to it."""
    if (cap := call.max_price) is None:
        return
    capped = offers.direction.where(lambda side: side is Direction.UP or call.rules.market != "tertiary")
    for offer, block in offers.blocks(capped & offers.price.where(lambda price: price > cap)):
        yield offer, say("{fact}, over the cap of {cap}", fact=_asks(block, call), cap=call.rules.price_shown(cap))


def minimum_quantity(offers: Offers, call: Call) -> Breaches:
    for offer, block in offers.blocks(offers.terms.where(lambda terms: terms.min_mw)):
        if (block.terms.min_mw or 0) > block.mw:
            fact = _has_minimum(block, call)
            yield offer, say("{fact}, over the {mw} MW that it offers", fact=fact, mw=figure(block.mw))


def whole_links(offers: Offers, call: Call) -> Breaches:
    for offer, block in offers.blocks(~offers.whole & offers.terms.where(lambda terms: terms.link)):
        name = _name(block, call)
        yield offer, say('{block} is divisible, but is in the link "{link}"', block=name, link=block.terms.link)


def exclusive_links(offers: Offers, call: Call) -> Breaches:
    for offer in offers.having(offers.terms.where(lambda terms: terms.exclusive)):
        first: dict[str, OfferedBlock] = {}
        for block in offer.blocks:
            link = link_name(block.type, block.terms)
            if link is not None and first.setdefault(link, block).terms.exclusive != block.terms.exclusive:
                names = {"one": _name(first[link], call), "other": _name(block, call)}
                yield offer, say("{one} and {other} are linked, but do not carry the same exclusive name", **names)


def parents(offers: Offers, call: Call) -> Breaches:
    for offer in offers.having(offers.terms.where(lambda terms: terms.parent)):
        yield from ((offer, sentence) for sentence in _parents(offer, call))


def _parents(offer: Offer, call: Call) -> Iterator[str]:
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


CHECKS: tuple[Callable[[Offers, Call], Breaches], ...] = (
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
