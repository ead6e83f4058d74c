"""The rules that reject an offer: P.O. 3.9 §5.2 and Annex I, P.O. 7.5 §7.1 and §7.2.

Each check is named after its rule in `Rules.articles`, and yields one sentence for each breach.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator
from decimal import Decimal
from itertools import pairwise

from escalera.models.findings import Finding
from escalera.models.offers import BlockType, Call, Offer, OfferedBlock, Unit
from escalera.models.quantities import CENT, figure, listed, periods_named

Breaches = Iterator[str]
MOST_SENTENCES = 3


def breaches(offer: Offer, call: Call) -> list[Finding]:
    """Every rule that the offer breaks. Any one of them rejects it whole."""
    found = []
    for check in CHECKS:
        rule = check.__name__
        if rule in call.rules.articles and (sentences := list(check(offer, call))):
            if len(sentences) > MOST_SENTENCES:
                sentences[MOST_SENTENCES:] = [f"and {len(sentences) - MOST_SENTENCES} more"]
            found.append(Finding(rule, "; ".join(sentences), call.rules.cite(rule), offer.unit))
    return found


def mw_by_period(offer: Offer) -> dict[int, Decimal]:
    totals: dict[int, Decimal] = defaultdict(Decimal)
    for block in offer.blocks:
        totals[block.period] += block.mw
    return totals


def _where(period: int, call: Call) -> str:
    return f" in period {period}" if call.rules.market == "rpas" else ""


def _name(block: OfferedBlock, call: Call) -> str:
    return f"block {block.number}{_where(block.period, call)}"


def sender(offer: Offer, call: Call) -> Breaches:
    holder = call.units.get(offer.unit, Unit()).participant
    if holder and offer.participant and offer.participant != holder:
        yield f"sent by {offer.participant}, but the unit belongs to {holder}"


def deadline(offer: Offer, call: Call) -> Breaches:
    if call.deadline and offer.received and offer.received > call.deadline:
        yield f"received at {offer.received}, after the deadline of {call.deadline}"


def horizon(offer: Offer, call: Call) -> Breaches:
    last = call.last_period
    if outside := [block.period for block in offer.blocks if block.period > last]:
        yield f"covers {periods_named(outside)}, but the day ends with period {last}"


def qualified_power(offer: Offer, call: Call) -> Breaches:
    qualified = call.units.get(offer.unit, Unit()).qualified_mw
    if qualified is not None:
        for period, mw in mw_by_period(offer).items():
            if mw > qualified:
                yield f"offers {figure(mw)} MW{_where(period, call)}, but is qualified for {figure(qualified)} MW"


def simple_blocks(offer: Offer, call: Call) -> Breaches:
    for block in offer.blocks:
        if block.type is BlockType.ALL_OR_NOTHING:
            yield f"{_name(block, call)} is all_or_nothing, but blocks may only be divisible or indivisible"


def power_step(offer: Offer, call: Call) -> Breaches:
    step = call.rules.step_mw
    for block in offer.blocks:
        if block.mw % step:
            yield f"{_name(block, call)} has {figure(block.mw)} MW, but power moves in steps of {step} MW"


def price_step(offer: Offer, call: Call) -> Breaches:
    for block in offer.blocks:
        if block.price % CENT:
            yield f"{_name(block, call)} asks {figure(block.price)} €/MW, but prices have two decimals"


def min_block(offer: Offer, call: Call) -> Breaches:
    least = call.rules.min_block_mw
    for block in offer.blocks:
        if block.mw < least or not block.mw:
            least_shown = figure(least or call.rules.step_mw)
            yield f"{_name(block, call)} has {figure(block.mw)} MW, under the minimum of {least_shown} MW"


def min_offer(offer: Offer, call: Call) -> Breaches:
    least = call.rules.min_offer_mw
    for period, mw in mw_by_period(offer).items():
        if mw < least:
            yield f"offers {figure(mw)} MW{_where(period, call)}, under the minimum of {figure(least)} MW"


def max_blocks(offer: Offer, call: Call) -> Breaches:
    most = call.rules.max_blocks
    if most is not None and len(offer.blocks) > most:
        yield f"has {len(offer.blocks)} blocks, over the maximum of {most}"


def max_indivisible(offer: Offer, call: Call) -> Breaches:
    most = call.rules.max_indivisible_mw
    for block in offer.blocks:
        if most is not None and block.mw > most and block.type is BlockType.INDIVISIBLE:
            yield f"{_name(block, call)} is indivisible with {figure(block.mw)} MW, over the maximum of {most} MW"


def twin_blocks(offer: Offer, call: Call) -> Breaches:
    first: dict[tuple[Decimal, Decimal, BlockType], int] = {}
    for block in offer.blocks:
        twin = first.setdefault((block.price, block.mw, block.type), block.number)
        if twin != block.number:
            yield f"blocks {twin} and {block.number} have the same price, power and type"


def rising_prices(offer: Offer, call: Call) -> Breaches:
    for before, block in pairwise(offer.blocks):
        if block.period == before.period and block.price < before.price:
            yield (
                f"{_name(block, call)} asks {figure(block.price, 2)} €/MW, "
                f"less than the {figure(before.price, 2)} €/MW of block {before.number}"
            )


def whole_block_first(offer: Offer, call: Call) -> Breaches:
    for block in offer.blocks:
        if block.number != 1 and block.type is not BlockType.DIVISIBLE:
            yield f"{_name(block, call)} is {block.type}, which only block 1 may be"


def consecutive_series(offer: Offer, call: Call) -> Breaches:
    periods = sorted({block.period for block in offer.blocks if block.type is BlockType.ALL_OR_NOTHING})
    if periods and periods[-1] - periods[0] >= len(periods):
        yield f"its all_or_nothing blocks are in periods {listed(periods)}, which are not one consecutive series"


def price_cap(offer: Offer, call: Call) -> Breaches:
    cap = call.max_price
    for block in offer.blocks:
        if cap is not None and block.price > cap:
            yield f"{_name(block, call)} asks {figure(block.price, 2)} €/MW, over the cap of {figure(cap, 2)} €/MW"


CHECKS: tuple[Callable[[Offer, Call], Breaches], ...] = (
    sender,
    deadline,
    horizon,
    qualified_power,
    simple_blocks,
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
