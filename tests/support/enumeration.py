"""The optimum by trying every allocation. It shares nothing with the solvers, not even the filling in price order."""

from itertools import product


def outcomes(auction, period, series_taken, forced=()):
    """The least bid cost of every (volume, marginal price) that the period can have."""
    states = {(0, 0): 0}
    ceiling = auction.band(period).ceiling
    for unit in {block.unit for block in auction.blocks}:
        blocks = [block for block in auction.blocks if (block.unit, block.product) == (unit, period)]
        options = []
        for block in blocks:
            if block.type == "all_or_nothing":
                powers = [block.power if unit in series_taken else 0]
            else:
                powers = [0, block.power] if block.type == "indivisible" else range(block.power + 1)
            options.append([power for power in powers if not (power and auction.over_cap(block))])
            if block in forced:
                options[-1] = [power for power in options[-1] if power]
        following = {}
        for powers in product(*options):
            if sum(powers) > auction.headroom.get((unit, period), sum(powers)):
                continue
            cost = sum(power * block.price for power, block in zip(powers, blocks, strict=True))
            top = max((block.price for power, block in zip(powers, blocks, strict=True) if power), default=0)
            for (volume, price), spent in states.items():
                key = (volume + sum(powers), max(price, top))
                if key[0] <= ceiling and spent + cost < following.get(key, spent + cost + 1):
                    following[key] = spent + cost
        states = following
    return states


def optimum(auction, lower, objective, prices=None, forced=()):
    """(shortfall, cost, bid cost), least in that order. `prices` caps each period's price; `forced` blocks are in."""
    units = sorted({block.unit for block in auction.blocks if block.type == "all_or_nothing"})
    periods = sorted({block.product for block in auction.blocks} | set(auction.bands))
    totals = []
    for flags in product((False, True), repeat=len(units)):
        taken = {unit for unit, flag in zip(units, flags, strict=True) if flag}
        best = [
            min(
                (
                    (max(0, lower.get(period, 0) - volume), bid if objective == "bid" else volume * price, bid)
                    for (volume, price), bid in outcomes(auction, period, taken, forced).items()
                    if prices is None or price <= prices.get(period, 0)
                ),
                default=None,
            )
            for period in periods
        ]
        if None not in best:
            totals.append(tuple(map(sum, zip(*best, strict=True))))
    return min(totals)


def keeps_to_its_terms(auction, powers):
    """Whether these MW, by block, are valid for one unit's offer. Each rule is tried as it is worded."""
    won = [block for block, power in powers.items() if power]
    links = {block.terms.link for block in won} - {None}
    bids = {(block.terms.exclusive, block.terms.link or block) for block in won if block.terms.exclusive}
    full = {(block.product, block.number) for block in won if powers[block] == block.power}
    return (
        all(powers[block] == block.power for block in won if block.type != "divisible")
        and all(auction.rules.mw(powers[block]) >= (block.terms.min_mw or 0) for block in won)
        and all(powers[block] for block in powers if block.terms.link in links)
        and len(bids) == len({name for name, _ in bids})
        and all((block.product, block.terms.parent) in full for block in won if block.terms.parent)
        and all(
            sum(powers[other] for other in won if other.product == block.product) <= auction.headroom[block[:2]]
            for block in won
            if block[:2] in auction.headroom
        )
    )


def reserve_outcomes(auction, keep=lambda unit, powers: True):
    """The least bid cost of every way that the products can end, each as a (volume, marginal price)."""
    products = sorted({block.product for block in auction.blocks} | set(auction.bands))
    states = {((0, 0),) * len(products): 0}
    for unit in sorted({block.unit for block in auction.blocks}):
        blocks, own, following = [block for block in auction.blocks if block.unit == unit], {}, {}
        for amounts in product(*(range(block.power + 1) for block in blocks)):
            powers = dict(zip(blocks, amounts, strict=True))
            if keeps_to_its_terms(auction, powers) and keep(unit, powers):
                won = [[block for block in blocks if powers[block] and block.product == t] for t in products]
                key = tuple((sum(map(powers.get, one)), max((b.price for b in one), default=0)) for one in won)
                cost = sum(block.price * power for block, power in powers.items())
                own[key] = min(cost, own.get(key, cost))
        for (state, spent), (added, cost) in product(states.items(), own.items()):
            key = tuple((v + w, max(p, q)) for (v, p), (w, q) in zip(state, added, strict=True))
            if all(volume <= auction.band(t).ceiling for t, (volume, _) in zip(products, key, strict=True)):
                following[key] = min(spent + cost, following.get(key, spent + cost))
        states = following
    return [(dict(zip(products, state, strict=True)), bid) for state, bid in states.items()]


def reserve_optimum(auction, outcomes, lower, objective):
    """(shortfall, cost), least in that order. None if there is no valid allocation."""
    as_bid = objective == "bid" or auction.rules.pricing == "pay_as_bid"
    return min(
        (
            (
                sum(max(0, least - ends[t][0]) for t, least in lower.items()),
                bid if as_bid else sum(volume * price for volume, price in ends.values()),
            )
            for ends, bid in outcomes
        ),
        default=None,
    )
