"""The legal procedures walked plainly, with conditions of one block waived. They share no code with `solvers/`."""

from collections import Counter
from typing import NamedTuple

PRIORITY = {"renewable": 0, "cogeneration": 1}


class Turn(NamedTuple):
    """One block's turn in a walk up the merit order."""

    iteration: int
    block: object
    total: int
    """What the period held before the turn."""
    used: int
    """What the block's unit held there before it."""
    taken: int


class Walked(NamedTuple):
    """The result of all the walks of an auction, with their turns."""

    awards: Counter
    turns: list
    withdrawn: dict
    """By unit: the iteration, and the periods that each broken series missed then."""

    def taken(self, block):
        """Return the MW that the block's turns took, even if they were withdrawn later."""
        return sum(turn.taken for turn in self.turns if turn.block == block)


def walk_auction(auction, subject=None, waived=(), since=1):
    """Follow P.O. 3.9 Annex II and P.O. 7.5 §7.4.

    The waivers "headroom", "ceiling" and "tie" hold for the block `subject`, from the iteration `since`.
    """
    rules = auction.rules
    walked = Walked(Counter(), [], {})
    awards = walked.awards
    series = [block for block in auction.blocks if block.type == "all_or_nothing"]

    def is_waived(block, condition):
        return block == subject and condition in waived and iteration >= since

    def rank(block):
        size = block.power if rules.smaller_first else -block.power
        ties = block.whole == rules.divisible_first, size, block.arrival, block.number, block.unit
        return block.price, not is_waived(block, "tie"), ties

    def held(product, unit=None):
        return sum(power for block, power in awards.items() if block.product == product and unit in (None, block.unit))

    def room_for(block, used, left):
        if auction.max_price is not None and block.price > auction.max_price:
            return 0
        if is_waived(block, "headroom") or block.slot not in auction.headroom:
            return left
        return max(0, auction.headroom[block.slot] - used)

    def walk(product):
        band = auction.bands[product]
        target = band.requirement if rules.stop_at == "requirement" else band.floor
        for block in sorted((block for block in auction.blocks if block.product == product), key=rank):
            total = held(product)
            used = held(product, block.unit)
            left = block.power - awards[block]
            if total >= target:
                break
            if not left or (block in series and block.unit in walked.withdrawn):
                continue
            room = room_for(block, used, left)
            overshoots = block.whole and left <= room and total + left > band.ceiling
            overshoots = overshoots and not is_waived(block, "ceiling")
            taken = min(left, room, target - total)
            if block.whole:
                taken = left if left <= room and not overshoots else 0
            walked.turns.append(Turn(iteration, block, total, used, taken))
            awards[block] += taken
            if overshoots and total >= band.floor:
                break

    products = list(auction.bands)
    for iteration in range(1, rules.iterations + 1):
        for product in products:
            walk(product)
        started = {block.unit for block in series if awards[block]}
        broken = {}
        for block in series:
            if block.unit in started and not awards[block]:
                broken.setdefault(block.unit, []).append(block.product)
        if not broken:
            break
        for block in series:
            if block.unit in (started if rules.withdraw == "all" else broken):
                walked.withdrawn[block.unit] = (iteration, broken)
                awards[block] = 0
        products = [product for product, band in auction.bands.items() if held(product) < band.floor]
    return walked


class HeldStep(NamedTuple):
    """One step of power of a block, held since a minute."""

    block: object
    start: int
    kind: str
    until: int


def place_of(block):
    """Return the unit, period and direction of a tertiary block."""
    return block.unit, block.period, block.direction


def walk_day(day, subject=None, waived=()):
    """Follow P.O. 7.3 Annex II, a step of power at a time. Return each step with the minute of its release.

    The waivers "truncated", "barred", "energy_limit" and "tie" hold for the block `subject`. Releases follow
    `at_end = "dearest"`.
    """
    released = []

    def is_waived(block, condition):
        return block == subject and condition in waived

    def rank(block):
        sign = 1 if block.direction == "up" else -1
        ties = sign * PRIORITY.get(day.technology(block.unit).value, 2), block.arrival, block.number, block.unit
        return sign * block.price, not is_waived(block, "tie"), ties

    def energy_used(limit, before_period):
        """Return the energy in 1/1800 of a step for an hour. A step ramps for 15 minutes."""
        places = {(limit.unit, earlier, limit.direction) for earlier in range(limit.periods.start, before_period)}
        durations = [end - step.start for step, end in released if place_of(step.block) in places]
        return sum(minutes**2 if minutes < 15 else 30 * minutes - 225 for minutes in durations)

    def room(block, start, end, kind):
        caps = {"truncated": [], "barred": [], "energy_limit": []}
        for cap in day.caps.get(place_of(block), ()):
            if cap.start < end and start < cap.end and (kind == "market" or cap.cause != "barred"):
                caps["barred" if cap.cause == "barred" else "truncated"].append(cap.power)
        for limit in day.operation.energy_limits:
            if (limit.unit, limit.direction) == (block.unit, block.direction) and block.period in limit.periods:
                used = energy_used(limit, block.period)
                if limit.mwh is not None or used:
                    caps["energy_limit"].append(max(0, int((limit.mwh or 0) * 18000) - used) // (30 * 60 - 225))
        powers = [power for name in caps if not is_waived(block, name) for power in caps[name]]
        return min(powers, default=10**6)

    def held_at(place):
        return sum(place_of(step.block) == place for step in held)

    def in_market(direction):
        """Return the steps that the market holds, dearest first."""
        steps = [step for step in held if step.kind == "market" and step.block.direction == direction]
        return sorted(steps, key=lambda step: (rank(step.block), step.start), reverse=True)

    def release(steps):
        for step in steps:
            held.remove(step)
            released.append((step, minute))

    def release_what_is_over_caps():
        for place in {place_of(step.block) for step in held}:
            _, _, direction = place
            caps_now = [cap.power for cap in day.caps.get(place, ()) if cap.start <= minute < cap.end]
            excess = max(0, held_at(place) - min(caps_now, default=10**6))
            release([step for step in in_market(direction) if place_of(step.block) == place][:excess])

    def take(direction, missing, end, kind, unit=None):
        ladder = [block for block in day.blocks if (block.period, block.direction) == (period, direction)]
        for block in sorted(ladder, key=rank):
            left = block.power - sum(step.block == block for step in held)
            free = room(block, minute, end, kind) - held_at(place_of(block))
            count = max(0, min(missing, left, free)) if unit in (None, block.unit) else 0
            held.extend(HeldStep(block, minute, kind, end) for _ in range(count))
            missing -= count

    for period in sorted({order.period for order in day.operation.activations}):
        held = []
        orders = [order for order in day.operation.activations if order.period == period]
        caps = [cap for (_, cap_period, _), listed in day.caps.items() if cap_period == period for cap in listed]
        for minute in sorted({60, *(edge for span in (*orders, *caps) for edge in (span.start, span.end))}):
            release([step for step in held if step.kind == "constraint" and step.until == minute])
            release_what_is_over_caps()
            market = [order for order in orders if order.kind == "market" and order.start <= minute < order.end]
            net = sum(int(order.mw * 10) * (1 if order.direction == "up" else -1) for order in market)
            wanted = {"up": max(0, net), "down": max(0, -net)}
            for direction, count in wanted.items():
                release(in_market(direction)[: max(0, len(in_market(direction)) - count)])
            for order in orders:
                if order.kind == "constraint" and order.start == minute:
                    take(order.direction, int(order.mw * 10), order.end, "constraint", order.unit)
            for direction, count in wanted.items():
                if missing := count - len(in_market(direction)):
                    _, end = max((order.start == minute, order.end) for order in market if order.direction == direction)
                    take(direction, missing, end, "market")
    return released
