"""Every allocation of a small `reserve` auction, with conditions of one block waived. Each rule is tried as worded."""

from itertools import product as combinations


def bid_of(block):
    """Return something that is equal for the blocks of one bid: a link's unit and name, or else the block itself."""
    return (block.unit, block.terms.link) if block.terms.link else block


def parent_of(auction, block):
    """Return the block that this one needs, or None."""
    for other in auction.blocks:
        if other.slot == block.slot and other.number == block.terms.parent:
            return other
    return None


def are_rivals(block, other):
    """Tell whether the blocks are of different bids with one exclusive name."""
    same_name = block.unit == other.unit and block.terms.exclusive and block.terms.exclusive == other.terms.exclusive
    return bool(same_name) and bid_of(block) != bid_of(other)


def unit_is_valid(auction, powers, subject, waived):
    """Tell whether one unit's MW by block obey every rule, except those that are `waived` for the block `subject`."""
    winners = [block for block in powers if powers[block]]
    for block in winners:
        waived_for_block = waived if block == subject else ()
        waived_for_bid = waived if subject and bid_of(block) == bid_of(subject) else ()
        if block.whole and powers[block] < block.power and "whole" not in waived_for_block:
            return False
        if powers[block] < (block.terms.min_mw or 0) and not {"minimum", "whole"} & set(waived_for_block):
            return False
        link_is_whole = all(powers[other] for other in powers if bid_of(other) == bid_of(block))
        if not link_is_whole and "link" not in waived_for_bid:
            return False
        parent = parent_of(auction, block)
        if parent and powers[parent] < parent.power and "parent" not in waived_for_block:
            return False
        for other in winners:
            if are_rivals(block, other) and not exclusion_is_waived(block, other, subject, waived):
                return False
        used = sum(powers[other] for other in winners if other.product == block.product)
        headroom_is_waived = "headroom" in waived and block.slot == subject.slot
        if used > auction.headroom.get(block.slot, used) and not headroom_is_waived:
            return False
    return True


def exclusion_is_waived(block, rival, subject, waived):
    """Tell whether two rivals may both be awarded, because one of them is of the subject's bid."""
    return "exclusive" in waived and bid_of(subject) in (bid_of(block), bid_of(rival))


def allocations(auction, choices=None, subject=None, waived=()):
    """Yield the valid allocations, as MW by block. `choices` has the MW that each block may get."""
    choices = choices or {block: range(block.power + 1) for block in auction.blocks}
    valid_by_unit = []
    for unit in sorted({block.unit for block in auction.blocks}):
        blocks = [block for block in auction.blocks if block.unit == unit]
        amounts = combinations(*(choices[block] for block in blocks))
        candidates = (dict(zip(blocks, powers, strict=True)) for powers in amounts)
        valid_by_unit.append([powers for powers in candidates if unit_is_valid(auction, powers, subject, waived)])
    ceilings = {block.product: auction.band(block.product).ceiling for block in auction.blocks}
    maximums = {area: bounds.maximum for area, bounds in auction.zone_bounds.items() if bounds.maximum is not None}
    for by_unit in combinations(*valid_by_unit):
        powers = {block: power for unit_powers in by_unit for block, power in unit_powers.items()}
        if any(zone_volume(auction, powers, *area) > maximum for area, maximum in maximums.items()):
            continue
        if "ceiling" in waived or all(volume(powers, product) <= ceiling for product, ceiling in ceilings.items()):
            yield powers


def volume(powers, product):
    """Return the MW awarded in the product."""
    return sum(power for block, power in powers.items() if block.product == product)


def in_zone(auction, powers, zone):
    """Return the MW by block of one zone."""
    return {block: power for block, power in powers.items() if auction.zone_of[block.unit] == zone}


def zone_volume(auction, powers, zone, product):
    """Return the MW awarded in one zone of the product."""
    return volume(in_zone(auction, powers, zone), product)


def volume_in(auction, powers, area):
    """Return the MW awarded in a product, or in a pair of a zone and a product."""
    return zone_volume(auction, powers, *area) if area in auction.zone_bounds else volume(powers, area)


def top_price(powers, product):
    """Return the highest price awarded in the product, or None if nothing is."""
    return max((block.price for block, power in powers.items() if power and block.product == product), default=None)


def payment(auction, powers):
    """Return the cost of paying every MW its product's highest price."""
    return sum(volume(powers, product) * (top_price(powers, product) or 0) for product in auction.bands)


def score(auction, powers, lower):
    """Return the MW missing under the `lower` limits, the cost that counts, and the bid cost."""
    shortfall = sum(max(0, least - volume_in(auction, powers, area)) for area, least in lower.items())
    bid_cost = sum(block.price * power for block, power in powers.items())
    as_bid = auction.rules.objective == "bid" or auction.rules.pricing == "pay_as_bid"
    return shortfall, bid_cost if as_bid else payment(auction, powers), bid_cost


def lower_limits(auction, result):
    """Return what each product, and each zone with a limit, must buy to be compared with the result."""
    limits = {}
    for product, band in auction.bands.items():
        matched = min(band.requirement, volume(result, product))
        limits[product] = matched if auction.rules.may_buy_less else max(band.floor, matched)
    for area, bounds in auction.zone_bounds.items():
        matched = min(bounds.minimum, zone_volume(auction, result, *area))
        limits[area] = matched if auction.rules.may_buy_less else bounds.minimum
    return limits


def compare(auction, result, subject, waived, choices):
    """Tell whether the best allocation with more of the block "wins", "ties" or "loses" against the best without."""
    lower = lower_limits(auction, result)
    with_more, without = [], []
    for powers in allocations(auction, choices, subject, waived):
        scores = with_more if powers[subject] > result[subject] else without
        scores.append(score(auction, powers, lower))
    if not with_more or min(with_more) > min(without):
        return "loses"
    return "wins" if min(with_more) < min(without) else "ties"


def against_everyone(auction, result, subject, waived=()):
    """Compare, with every block of the auction taking part."""
    return compare(auction, result, subject, waived, None)


def needed_by(auction, subject, waived):
    """Return the block, with its link, its parent, and theirs in turn."""
    needed = {subject}
    for _ in auction.blocks:
        for block in list(needed):
            if not ("link" in waived and bid_of(block) == bid_of(subject)):
                needed |= {other for other in auction.blocks if bid_of(other) == bid_of(block)}
            if block.terms.parent and not ("parent" in waived and block == subject):
                needed.add(parent_of(auction, block))
    return needed


def against_the_winners(auction, result, subject, waived=()):
    """Compare among the winners and what the block needs, in its products and those of its awarded alternatives."""
    needed = needed_by(auction, subject, waived)
    winners = [block for block in auction.blocks if result[block]]
    products = {block.product for block in needed}
    for block, winner in combinations(needed, winners):
        if are_rivals(block, winner) and not exclusion_is_waived(block, winner, subject, waived):
            products.add(winner.product)
    choices = {}
    for block in auction.blocks:
        bid_is_inside = all(other.product in products for other in auction.blocks if bid_of(other) == bid_of(block))
        takes_part = block in needed or (result[block] and bid_is_inside)
        slot_in_full = sum(winner.power for winner in winners if winner.slot == block.slot)
        can_grow = block.unit == subject.unit or slot_in_full <= auction.headroom.get(block.slot, slot_in_full)
        most = block.power if can_grow else result[block]
        choices[block] = range(most + 1) if takes_part else [result[block]]
    return compare(auction, result, subject, waived, choices)
