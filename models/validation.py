"""The rules that reject an offer: P.O. 3.9 §5.2 and Annex I, P.O. 7.5 §7.1 and §7.2, P.O. 7.3 Annex I, and the terms of
a `reserve` bid.

Each check is named after its rule in `Rules.articles`, and yields the offer and one sentence for each breach. It picks
out the blocks that break it from the columns of all offers at once.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator
from decimal import Decimal
from typing import TypeAlias

import numpy as np

from .coded import Mask, repeats
from .findings import Finding
from .messages import Message, say, say_plural, some
from .offer_columns import Offers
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

Breaches: TypeAlias = Iterator[tuple[Offer, Message]]
OfferKey: TypeAlias = tuple[str, int]
MOST_SENTENCES = 3


def breaches(offers: Offers, call: Call) -> dict[OfferKey, list[Finding]]:
    """One finding for each rule that an offer breaks, by the offer's key. Any one of them rejects it whole."""
    findings: dict[OfferKey, list[Finding]] = defaultdict(list)
    for check in CHECKS:
        rule = check.__name__
        if rule not in call.rules.articles:
            continue
        sentences_by_offer: dict[OfferKey, list[Message]] = defaultdict(list)
        for offer, sentence in check(offers, call):
            sentences_by_offer[offer.key].append(sentence)
        for (unit, arrival), sentences in sentences_by_offer.items():
            message = some(sentences, MOST_SENTENCES, "; ")
            findings[unit, arrival].append(Finding(rule, message, call.rules.cite(rule), unit, offer=arrival))
    return dict(findings)


def mw_by_product(
    offers: Offers, which: Callable[[Decimal], bool] = lambda _: True
) -> Iterator[tuple[Offer, Product, Decimal]]:
    """The MW that each offer has in each product, for the totals that pass the test `which`."""
    first_rows, totals = offers.totals
    kept = totals.where(which)
    for (offer, block), mw in zip(offers.blocks(first_rows[kept]), totals.subset(kept).cells(), strict=True):
        yield offer, block.product, mw


def _of_type(offers: Offers, *kinds: BlockType) -> Mask:
    return offers.type.where(lambda kind: kind in kinds)


def _offers_mw(mw: Decimal, product: Product, call: Call) -> Message:
    if not call.rules.has.periods:
        return say("offers {mw} MW", mw=figure(mw))
    return say("offers {mw} MW in period {period}", mw=figure(mw), period=period_label(call.rules, product))


def _block_name(block: OfferedBlock, call: Call) -> Message:
    return block_name(call.rules, block.period, block.number, block.direction)


def _has_mw(block: OfferedBlock, call: Call) -> Message:
    return say("{block} has {mw} MW", block=_block_name(block, call), mw=figure(block.mw))


def _has_minimum(block: OfferedBlock, call: Call) -> Message:
    return say("{block} has a minimum of {mw} MW", block=_block_name(block, call), mw=figure(block.terms.min_mw or 0))


def _asks_price(block: OfferedBlock, call: Call) -> Message:
    return say("{block} asks {price}", block=_block_name(block, call), price=call.rules.price_shown(block.price))


def sender(offers: Offers, call: Call) -> Breaches:
    """An offer must come from the participant that holds its unit."""
    if not call.units:
        return
    for offer in offers:
        holder = call.units.get(offer.unit, Unit()).participant
        if holder and offer.participant and offer.participant != holder:
            sentence = say(
                "sent by {sender}, but the unit belongs to {holder}", sender=offer.participant, holder=holder
            )
            yield offer, sentence


def deadline(offers: Offers, call: Call) -> Breaches:
    """An offer must be received by the deadline."""
    for offer in offers:
        if call.deadline and offer.received and offer.received > call.deadline:
            times = {"time": offer.received, "deadline": call.deadline}
            yield offer, say("received at {time}, after the deadline of {deadline}", **times)


def horizon(offers: Offers, call: Call) -> Breaches:
    """Every block must be for a period that the day has."""
    last = call.last_period
    for offer in offers.having(offers.period > last):
        outside = periods_named([block.period for block in offer.blocks if block.period > last])
        yield offer, say("covers {periods}, but the day ends with period {last}", periods=outside, last=last)


def qualified_power(offers: Offers, call: Call) -> Breaches:
    """A unit may not offer more in a product than the power that it is qualified for."""
    if not call.units:
        return
    for offer, product, mw in mw_by_product(offers):
        most = call.units.get(offer.unit, Unit()).qualified_mw
        if most is not None and mw > most:
            yield (
                offer,
                say("{fact}, but is qualified for {mw} MW", fact=_offers_mw(mw, product, call), mw=figure(most)),
            )


def simple_blocks(offers: Offers, call: Call) -> Breaches:
    """SRAD has no all-or-nothing blocks."""
    for offer, block in offers.blocks(_of_type(offers, BlockType.ALL_OR_NOTHING)):
        name = _block_name(block, call)
        yield offer, say("{block} is all-or-nothing, but blocks may only be divisible or indivisible", block=name)


def divisible_only(offers: Offers, call: Call) -> Breaches:
    """Tertiary regulation has only divisible blocks."""
    for offer, block in offers.blocks(offers.whole):
        name, kind = _block_name(block, call), TYPE_NAMES[block.type]
        yield offer, say("{block} is {type}, but every block must be divisible", block=name, type=kind)


def power_step(offers: Offers, call: Call) -> Breaches:
    """A block's power, and its minimum, must be a whole number of the market's steps."""
    step = call.rules.step_mw
    uneven = offers.mw.where(lambda mw: mw % step) | offers.terms.where(lambda terms: (terms.min_mw or 0) % step)
    for offer, block in offers.blocks(uneven):
        fact = _has_mw(block, call) if block.mw % step else _has_minimum(block, call)
        yield offer, say("{fact}, but power moves in steps of {mw} MW", fact=fact, mw=figure(step))


def price_step(offers: Offers, call: Call) -> Breaches:
    """A price must be a whole number of cents."""
    for offer, block in offers.blocks(offers.price.where(lambda price: price % CENT)):
        yield offer, say("{fact}, but prices have two decimals", fact=_asks_price(block, call))


def min_block(offers: Offers, call: Call) -> Breaches:
    """A block must have some power, and at least the market's smallest size."""
    least = call.rules.min_block_mw
    for offer, block in offers.blocks(offers.mw.where(lambda mw: mw < least or not mw)):
        yield offer, _under_minimum(_has_mw(block, call), least or call.rules.step_mw)


def min_offer(offers: Offers, call: Call) -> Breaches:
    """An offer's blocks in each product must add up to the market's smallest offer."""
    least = call.rules.min_offer_mw
    for offer, product, mw in mw_by_product(offers, lambda mw: mw < least):
        yield offer, _under_minimum(_offers_mw(mw, product, call), least)


def _under_minimum(fact: str, least: Decimal) -> Message:
    return say("{fact}, under the minimum of {mw} MW", fact=fact, mw=figure(least))


def max_blocks(offers: Offers, call: Call) -> Breaches:
    """An offer may have only so many blocks in each product."""
    most = call.rules.max_blocks
    if most is None:
        return
    for offer in offers:
        count = len(offer.blocks)
        if count <= most:
            continue
        if not call.rules.has.periods:
            yield offer, say("has {count} blocks, over the maximum of {most}", count=count, most=most)
            continue
        for period, count in _products_over(offer.blocks, most, call):
            figures = {"count": count, "t": period, "most": most}
            yield offer, say("has {count} blocks in period {t}, over the maximum of {most}", **figures)


def max_indivisible_blocks(offers: Offers, call: Call) -> Breaches:
    """An offer may have only so many whole blocks in each product."""
    most = call.rules.max_indivisible_blocks
    if most is None:
        return
    for offer in offers.having(offers.whole):
        whole = (block for block in offer.blocks if block.type is not BlockType.DIVISIBLE)
        for period, count in _products_over(whole, most, call):
            sentence = say_plural(
                "has {count} indivisible block in period {t}, over the maximum of {most}",
                "has {count} indivisible blocks in period {t}, over the maximum of {most}",
                count,
                t=period,
                most=most,
            )
            yield offer, sentence


def _products_over(blocks: Iterable[OfferedBlock], most: int, call: Call) -> list[tuple[Message, int]]:
    """The products in which there are more than `most` of these blocks, each with its count."""
    counts = Counter(block.product for block in blocks)
    return [(period_label(call.rules, product), count) for product, count in counts.items() if count > most]


def max_indivisible(offers: Offers, call: Call) -> Breaches:
    """An indivisible block may not be larger than the market's limit."""
    if (most := call.rules.max_indivisible_mw) is None:
        return
    whole = offers.whole if call.rules.has.conditional_bids else _of_type(offers, BlockType.INDIVISIBLE)
    for offer, block in offers.blocks(whole & offers.mw.where(lambda mw: mw > most)):
        fact = _has_mw(block, call)
        yield offer, say("{fact}, over the maximum of {mw} MW for an indivisible block", fact=fact, mw=figure(most))


def twin_blocks(offers: Offers, call: Call) -> Breaches:
    """No two blocks of an offer may have the same price, power and type."""
    later, first = repeats(offers.owner, offers.price.ranks(), offers.mw.ranks(), offers.type.ranks())
    for (offer, block), (_, twin) in zip(offers.blocks(later), offers.blocks(first), strict=True):
        if twin.number != block.number:
            numbers = {"one": twin.number, "other": block.number}
            yield offer, say("blocks {one} and {other} have the same price, power and type", **numbers)


def rising_prices(offers: Offers, call: Call) -> Breaches:
    """Within a period, no block may ask less than the one before it."""
    falls = np.flatnonzero(
        (np.diff(offers.owner) == 0) & (np.diff(offers.period) == 0) & (np.diff(offers.price.ranks()) < 0)
    )
    for (offer, before), (_, block) in zip(offers.blocks(falls), offers.blocks(falls + 1), strict=True):
        fact, price = _asks_price(block, call), figure(before.price, 2)
        yield offer, say("{fact}, less than the {price} €/MW of block {n}", fact=fact, price=price, n=before.number)


def whole_block_first(offers: Offers, call: Call) -> Breaches:
    """Only the first block of a period may be whole."""
    for offer, block in offers.blocks(offers.whole & (offers.number != 1)):
        name = _block_name(block, call)
        yield offer, say("{block} is {type}, which only block 1 may be", block=name, type=TYPE_NAMES[block.type])


def consecutive_series(offers: Offers, call: Call) -> Breaches:
    """A unit's all-or-nothing blocks must be in consecutive periods."""
    series: dict[OfferKey, tuple[Offer, set[int]]] = {}
    for offer, block in offers.blocks(_of_type(offers, BlockType.ALL_OR_NOTHING)):
        _, periods_so_far = series.setdefault(offer.key, (offer, set()))
        periods_so_far.add(block.period)
    for offer, offered_periods in series.values():
        periods = sorted(offered_periods)
        if periods[-1] - periods[0] >= len(periods):
            sentence = say(
                "its all-or-nothing blocks are in {periods}, which are not one consecutive series",
                periods=periods_named(periods),
            )
            yield offer, sentence


def price_cap(offers: Offers, call: Call) -> Breaches:
    """No block may ask more than the price cap.

    Downward energy is bought back from the unit, so its price has no cap. Downward capacity is paid to it.
    """
    if (cap := call.max_price) is None:
        return
    capped = offers.direction.where(lambda side: side is Direction.UP or not call.rules.has.activations)
    for offer, block in offers.blocks(capped & offers.price.where(lambda price: price > cap)):
        yield (
            offer,
            say("{fact}, over the cap of {cap}", fact=_asks_price(block, call), cap=call.rules.price_shown(cap)),
        )


def minimum_quantity(offers: Offers, call: Call) -> Breaches:
    """A block's minimum may not be more than the block."""
    for offer, block in offers.blocks(offers.terms.where(lambda terms: terms.min_mw)):
        if (block.terms.min_mw or 0) > block.mw:
            fact = _has_minimum(block, call)
            yield offer, say("{fact}, over the {mw} MW that it offers", fact=fact, mw=figure(block.mw))


def whole_links(offers: Offers, call: Call) -> Breaches:
    """The blocks of a link must be indivisible."""
    for offer, block in offers.blocks(~offers.whole & offers.terms.where(lambda terms: terms.link)):
        name = _block_name(block, call)
        yield offer, say('{block} is divisible, but is in the link "{link}"', block=name, link=block.terms.link)


def exclusive_links(offers: Offers, call: Call) -> Breaches:
    """The blocks of a link must all carry the same exclusive name, or none."""
    for offer in offers.having(offers.terms.where(lambda terms: terms.exclusive)):
        first: dict[str, OfferedBlock] = {}
        for block in offer.blocks:
            link = link_name(block.type, block.terms)
            if link is not None and first.setdefault(link, block).terms.exclusive != block.terms.exclusive:
                names = {"one": _block_name(first[link], call), "other": _block_name(block, call)}
                yield offer, say("{one} and {other} are linked, but do not carry the same exclusive name", **names)


def parents(offers: Offers, call: Call) -> Breaches:
    """A block's parent must be offered in the same product, and no block may be its own ancestor."""
    for offer in offers.having(offers.terms.where(lambda terms: terms.parent)):
        yield from ((offer, sentence) for sentence in _parent_faults(offer, call))


def _parent_faults(offer: Offer, call: Call) -> Iterator[Message]:
    children = [block for block in offer.blocks if block.terms is not NO_TERMS and block.terms.parent]
    parent_of = {(block.product, block.number): block.terms.parent for block in offer.blocks} if children else {}
    seen: set[tuple[Product, int]] = set()
    for block in children:
        if (block.product, block.terms.parent) not in parent_of:
            name = _block_name(block, call)
            yield say(
                "{block} has block {n} as its parent, which is not offered there", block=name, n=block.terms.parent
            )
        ancestry, number = [], block.number
        while number and (block.product, number) not in seen:
            seen.add((block.product, number))
            ancestry.append(number)
            number = parent_of.get((block.product, number)) or 0
        if number in ancestry:
            circle, period = listed(ancestry[ancestry.index(number) :]), period_label(call.rules, block.product)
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
