"""The rules that reject an offer: P.O. 3.9 §5.2 and Annex I, P.O. 7.5 §7.1 and §7.2, P.O. 7.3 Annex I.

Each check is named after its rule in `Rules.articles`, and yields one sentence for each breach.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator
from decimal import Decimal
from itertools import pairwise

from escalera.models.findings import Finding
from escalera.models.messages import joined, say, some
from escalera.models.offers import TYPE_NAMES, BlockType, Call, Direction, Offer, OfferedBlock, Unit, block_name
from escalera.models.quantities import CENT, figure, periods_named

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


def mw_by_period(offer: Offer) -> dict[int, Decimal]:
    totals: dict[int, Decimal] = defaultdict(Decimal)
    for block in offer.blocks:
        totals[block.period] += block.mw
    return totals


def _offers(mw: Decimal, period: int, call: Call) -> str:
    if call.rules.market == "srad":
        return say("offers {mw} MW", mw=figure(mw))
    return say("offers {mw} MW in period {period}", mw=figure(mw), period=period)


def _name(block: OfferedBlock, call: Call) -> str:
    return block_name(call.rules, block.period, block.number, block.direction)


def _has(block: OfferedBlock, call: Call) -> str:
    return say("{block} has {mw} MW", block=_name(block, call), mw=figure(block.mw))


def _asks(block: OfferedBlock, call: Call) -> str:
    return say("{block} asks {price}", block=_name(block, call), price=_price(block.price, call))


def _price(price: Decimal, call: Call) -> str:
    return joined((figure(price, 2), "€/MWh" if call.rules.market == "tertiary" else "€/MW"), " ")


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
        for period, mw in mw_by_period(offer).items():
            if mw > most:
                yield say("{fact}, but is qualified for {mw} MW", fact=_offers(mw, period, call), mw=figure(most))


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
        if block.mw % step:
            yield say("{fact}, but power moves in steps of {mw} MW", fact=_has(block, call), mw=figure(step))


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
    for period, mw in mw_by_period(offer).items():
        if mw < least:
            yield _under(_offers(mw, period, call), least)


def _under(fact: str, least: Decimal) -> str:
    return say("{fact}, under the minimum of {mw} MW", fact=fact, mw=figure(least))


def max_blocks(offer: Offer, call: Call) -> Breaches:
    most = call.rules.max_blocks
    if most is not None and len(offer.blocks) > most:
        yield say("has {count} blocks, over the maximum of {most}", count=len(offer.blocks), most=most)


def max_indivisible(offer: Offer, call: Call) -> Breaches:
    most = call.rules.max_indivisible_mw
    for block in offer.blocks:
        if most is not None and block.mw > most and block.type is BlockType.INDIVISIBLE:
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
    cap = call.max_price
    for block in offer.blocks:
        if cap is not None and block.price > cap and block.direction is Direction.UP:
            yield say("{fact}, over the cap of {cap}", fact=_asks(block, call), cap=_price(cap, call))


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
    twin_blocks,
    rising_prices,
    whole_block_first,
    consecutive_series,
    price_cap,
)
