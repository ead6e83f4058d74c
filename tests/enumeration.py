"""The optimum by trying every allocation. It shares nothing with the solvers, not even the filling in price order."""

from itertools import product


def outcomes(auction, period, series_taken, forced=()):
    """The least bid cost of every (volume, marginal price) that the period can have."""
    states = {(0, 0): 0}
    ceiling = auction.band(period).ceiling
    for unit in {block.unit for block in auction.blocks}:
        blocks = [block for block in auction.blocks if (block.unit, block.period) == (unit, period)]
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
    periods = sorted({block.period for block in auction.blocks} | set(auction.bands))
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
