"""Every allocation of a small `reserve` auction, with conditions of one block waived. Each rule is tried as worded."""

from itertools import product


def bid_of(block):
    return (block.unit, block.terms.link) if block.terms.link else block


def parent_of(auction, block):
    named = (block.unit, block.product, block.terms.parent)
    return next((other for other in auction.blocks if (other.unit, other.product, other.number) == named), None)


def are_rivals(one, other):
    same_name = one.unit == other.unit and one.terms.exclusive and one.terms.exclusive == other.terms.exclusive
    return bool(same_name) and bid_of(one) != bid_of(other)


def unit_is_valid(auction, powers, subject, waived):
    won = [block for block in powers if powers[block]]
    for block in won:
        itself = waived if block == subject else ()
        its_bid = waived if subject and bid_of(block) == bid_of(subject) else ()
        if block.whole and powers[block] < block.power and "whole" not in itself:
            return False
        if powers[block] < (block.terms.min_mw or 0) and not {"minimum", "whole"} & set(itself):
            return False
        if "link" not in its_bid and not all(powers[other] for other in powers if bid_of(other) == bid_of(block)):
            return False
        parent = parent_of(auction, block)
        if parent and powers[parent] < parent.power and "parent" not in itself:
            return False
        for other in won:
            excused = "exclusive" in waived and bid_of(subject) in (bid_of(block), bid_of(other))
            if are_rivals(block, other) and not excused:
                return False
        used = sum(powers[other] for other in won if other.product == block.product)
        excused = "headroom" in waived and (block.unit, block.product) == (subject.unit, subject.product)
        if used > auction.headroom.get((block.unit, block.product), used) and not excused:
            return False
    return True


def allocations(auction, choices=None, subject=None, waived=()):
    """The valid ones, as MW by block. `choices` has the MW that each block may get."""
    choices = choices or {block: range(block.power + 1) for block in auction.blocks}
    by_unit = []
    for unit in sorted({block.unit for block in auction.blocks}):
        blocks = [block for block in auction.blocks if block.unit == unit]
        ways = (dict(zip(blocks, powers, strict=True)) for powers in product(*(choices[block] for block in blocks)))
        by_unit.append([way for way in ways if unit_is_valid(auction, way, subject, waived)])
    products = {block.product for block in auction.blocks}
    for ways in product(*by_unit):
        powers = {block: power for way in ways for block, power in way.items()}
        if "ceiling" in waived or all(volume(powers, t) <= auction.band(t).ceiling for t in products):
            yield powers


def volume(powers, t):
    return sum(power for block, power in powers.items() if block.product == t)


def top_price(powers, t):
    return max((block.price for block, power in powers.items() if power and block.product == t), default=None)


def score(auction, powers, lower):
    """MW short, the cost that counts, and the bid cost."""
    bid = sum(block.price * power for block, power in powers.items())
    payment = sum(volume(powers, t) * (top_price(powers, t) or 0) for t in auction.bands)
    as_bid = auction.rules.objective == "bid" or auction.rules.pricing == "pay_as_bid"
    return sum(max(0, least - volume(powers, t)) for t, least in lower.items()), bid if as_bid else payment, bid


def lower_limits(auction, result):
    matched = {t: min(band.requirement, volume(result, t)) for t, band in auction.bands.items()}
    return matched if auction.rules.may_buy_less else {t: max(auction.bands[t].floor, matched[t]) for t in matched}


def compare(auction, result, subject, waived, choices):
    """Whether the best allocation with more of the block "wins", "ties" or "loses" against the best without."""
    lower, scores = lower_limits(auction, result), {True: [], False: []}
    for powers in allocations(auction, choices, subject, waived):
        scores[powers[subject] > result[subject]].append(score(auction, powers, lower))
    if not scores[True] or min(scores[True]) > min(scores[False]):
        return "loses"
    return "wins" if min(scores[True]) < min(scores[False]) else "ties"


def against_everyone(auction, result, subject, waived=()):
    return compare(auction, result, subject, waived, None)


def against_the_winners(auction, result, subject, waived=()):
    """Only the winners and what the block needs take part, in its products and those of its awarded alternatives."""
    needed = {subject}
    for _ in auction.blocks:
        for block in list(needed):
            if not ("link" in waived and bid_of(block) == bid_of(subject)):
                needed |= {other for other in auction.blocks if bid_of(other) == bid_of(block)}
            if block.terms.parent and not ("parent" in waived and block == subject):
                needed.add(parent_of(auction, block))
    rivals = {
        other
        for block in needed
        for other in auction.blocks
        if result[other] and are_rivals(block, other)
        if not ("exclusive" in waived and bid_of(subject) in (bid_of(block), bid_of(other)))
    }
    products, choices = {block.product for block in needed | rivals}, {}
    for block in auction.blocks:
        inside = all(other.product in products for other in auction.blocks if bid_of(other) == bid_of(block))
        free = block in needed or (result[block] and inside)
        full = sum(other.power for other in auction.blocks if result[other] and other[:2] == block[:2])
        can_grow = block.unit == subject.unit or full <= auction.headroom.get(block[:2], full)
        choices[block] = range((block.power if can_grow else result[block]) + 1) if free else [result[block]]
    return compare(auction, result, subject, waived, choices)
