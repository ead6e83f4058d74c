"""The legal procedures walked plainly, with conditions of one block waived. They share no code with `solvers/`."""

from collections import Counter
from typing import NamedTuple

PRIORITY = {"renewable": 0, "cogeneration": 1}


class Turn(NamedTuple):
    iteration: int
    block: object
    total: int
    """What the period held before the turn."""
    used: int
    """What the block's unit held there before it."""
    taken: int


class Walked(NamedTuple):
    awards: Counter
    turns: list
    withdrawn: dict
    """By unit: the iteration, and the periods that each broken series missed then."""

    def taken(self, block):
        return sum(turn.taken for turn in self.turns if turn.block == block)


def walk_auction(auction, subject=None, waived=(), since=1):
    """P.O. 3.9 Annex II and P.O. 7.5 §7.4. The waivers "headroom", "ceiling" and "tie" hold from `since`."""
    rules, walked, periods = auction.rules, Walked(Counter(), [], {}), list(auction.bands)
    awards, series = walked.awards, [block for block in auction.blocks if block.type == "all_or_nothing"]

    def lifted(block, condition):
        return block == subject and condition in waived and iteration >= since

    def rank(block):
        size = block.power if rules.smaller_first else -block.power
        ties = block.whole == rules.divisible_first, size, block.arrival, block.number, block.unit
        return block.price, not lifted(block, "tie"), ties

    def held(t, unit=None):
        return sum(power for block, power in awards.items() if block.product == t and unit in (None, block.unit))

    for iteration in range(1, rules.iterations + 1):
        for t in periods:
            band = auction.bands[t]
            target = band.requirement if rules.stop_at == "requirement" else band.floor
            for block in sorted((block for block in auction.blocks if block.product == t), key=rank):
                total, used, left = held(t), held(t, block.unit), block.power - awards[block]
                if total >= target:
                    break
                if not left or (block in series and block.unit in walked.withdrawn):
                    continue
                room = auction.headroom.get((block.unit, t), used + left) - used
                room = left if lifted(block, "headroom") else max(0, room)
                if auction.max_price is not None and block.price > auction.max_price:
                    room = 0
                overshoots = block.whole and left <= room and total + left > band.ceiling
                overshoots = overshoots and not lifted(block, "ceiling")
                taken = min(left, room, target - total)
                if block.whole:
                    taken = left if left <= room and not overshoots else 0
                walked.turns.append(Turn(iteration, block, total, used, taken))
                awards[block] += taken
                if overshoots and total >= band.floor:
                    break
        started = {block.unit for block in series if awards[block]}
        missed = {unit: [b.product for b in series if b.unit == unit and not awards[b]] for unit in started}
        broken = {unit: products for unit, products in missed.items() if products}
        if not broken:
            break
        for block in series:
            if block.unit in (started if rules.withdraw == "all" else broken):
                walked.withdrawn[block.unit], awards[block] = (iteration, broken), 0
        periods = [t for t, band in auction.bands.items() if held(t) < band.floor]
    return walked


class Piece(NamedTuple):
    """One step of power of a block, held since a minute."""

    block: object
    start: int
    kind: str
    until: int


def walk_day(day, subject=None, waived=()):
    """P.O. 7.3 Annex II, a step of power at a time. Gives each piece with the minute of its release.

    The waivers are "truncated", "barred", "energy_limit" and "tie". Releases follow `at_end = "dearest"`.
    """
    done = []

    def rank(block):
        lifted = waived if block == subject else ()
        sign = 1 if block.direction == "up" else -1
        ties = sign * PRIORITY.get(day.technology(block.unit).value, 2), block.arrival, block.number, block.unit
        return sign * block.price, "tie" not in lifted, ties

    def room(block, start, end, kind):
        caps = {"truncated": [], "barred": [], "energy_limit": []}
        for cap in day.caps.get(block[:3], ()):
            if cap.start < end and start < cap.end and (kind == "market" or cap.cause != "barred"):
                caps["barred" if cap.cause == "barred" else "truncated"].append(cap.power)
        for limit in day.operation.energy_limits:
            if (limit.unit, limit.direction) == (block.unit, block.direction) and block.period in limit.periods:
                earlier = [(p, at) for p, at in done if p.block.period in range(limit.periods.start, block.period)]
                spans = [at - p.start for p, at in earlier if (p.block.unit, p.block.direction) == limit[:2]]
                used = sum(d * d if d < 15 else 30 * d - 225 for d in spans)  # In 1/1800 of a step for an hour.
                if limit.mwh is not None or used:
                    caps["energy_limit"].append(max(0, int((limit.mwh or 0) * 18000) - used) // (30 * 60 - 225))
        powers = [power for name in caps if block != subject or name not in waived for power in caps[name]]
        return min(powers, default=10**6)

    def in_market(direction):
        pieces = [piece for piece in held if piece.kind == "market" and piece.block.direction == direction]
        return sorted(pieces, key=lambda piece: (rank(piece.block), piece.start), reverse=True)

    def release(pieces):
        for piece in pieces:
            held.remove(piece)
            done.append((piece, minute))

    def take(direction, missing, end, kind, unit=None):
        for block in sorted((b for b in day.blocks if (b.period, b.direction) == (period, direction)), key=rank):
            left = block.power - sum(piece.block == block for piece in held)
            free = room(block, minute, end, kind) - sum(piece.block[:3] == block[:3] for piece in held)
            steps = max(0, min(missing, left, free)) if unit in (None, block.unit) else 0
            held.extend([Piece(block, minute, kind, end)] * steps)
            missing -= steps

    for period in sorted({order.period for order in day.operation.activations}):
        held, orders = [], [order for order in day.operation.activations if order.period == period]
        caps = [cap for place, listed in day.caps.items() if place[1] == period for cap in listed]
        for minute in sorted({60, *(at for span in (*orders, *caps) for at in (span.start, span.end))}):
            release([piece for piece in held if piece.kind == "constraint" and piece.until == minute])
            for place in {piece.block[:3] for piece in held}:
                now = [cap.power for cap in day.caps.get(place, ()) if cap.start <= minute < cap.end]
                over = sum(piece.block[:3] == place for piece in held) - min(now, default=10**6)
                release([piece for piece in in_market(place[2]) if piece.block[:3] == place][: max(0, over)])
            market = [order for order in orders if order.kind == "market" and order.start <= minute < order.end]
            net = sum(int(order.mw * 10) * (1 if order.direction == "up" else -1) for order in market)
            wanted = {"up": max(0, net), "down": max(0, -net)}
            for direction, steps in wanted.items():
                release(in_market(direction)[: max(0, len(in_market(direction)) - steps)])
            for order in orders:
                if order.kind == "constraint" and order.start == minute:
                    take(order.direction, int(order.mw * 10), order.end, "constraint", order.unit)
            for direction, steps in wanted.items():
                if missing := steps - len(in_market(direction)):
                    _, end = max((order.start == minute, order.end) for order in market if order.direction == direction)
                    take(direction, missing, end, "market")
    return done
