"""Made-up auctions with zones, and their optimum by trying every allocation. It shares nothing with the product."""

import csv
import io
import random
from collections import Counter
from itertools import product
from typing import NamedTuple

from cases import KINDS, random_reserve
from enumeration import keeps_to_its_terms

ZONES = ("north", "middle", "south")


def random_zonal(seed, kinds=KINDS, units=4, largest=3, **sizes):
    """The files of a random `reserve` auction whose units lie in up to three zones, most with some limit."""
    files = random_reserve(seed, kinds, units=units, largest=largest, **sizes)
    files["case.toml"] = files["case.toml"].replace(b'objective = "payment"', b'objective = "bid"')
    rng = random.Random(f"zones {seed}")
    zone_of = {f"U{unit}": rng.choice(ZONES) for unit in range(units)}
    header, *rows = files["offers.csv"].decode().splitlines()
    lines = [f"zone,{header}", *(f"{zone_of[row.split(',')[0]]},{row}" for row in rows)]
    files["offers.csv"] = "\n".join([*lines, ""]).encode()

    lines = ["zone,period,direction,min_mw,max_mw"]
    for required in csv.DictReader(io.StringIO(files["requirement.csv"].decode())):
        for zone in sorted(set(zone_of.values())):
            low, high = sorted(rng.randint(0, int(required["mw"]) + 1) for _ in range(2))
            limits = rng.choice((f"{low},", f",{high}", f",{low}", f"{low},{high}", ","))
            lines.append(f"{zone},{required['period']},{required['direction']},{limits}")
    files["zones.csv"] = "\n".join([*lines, ""]).encode()
    return files


def zone_limits(case):
    """(minimum, maximum) in MW by (zone, product). They hold only where something is required."""
    return {
        (zone, in_product): (int(limit.min_mw or 0), limit.max_mw)
        for (zone, in_product), limit in case.call.zone_limits.items()
        if case.call.requirement_mw.get(in_product)
    }


class ZonalOutcome(NamedTuple):
    """The cheapest valid allocation with these volumes."""

    volume: Counter
    """By (zone, product), and also by product."""
    bid_cost: int

    def shortfall(self, lower):
        """`lower` has the least volume by product, and by (zone, product)."""
        return sum(max(0, least - self.volume[area]) for area, least in lower.items())


def zonal_outcomes(case):
    """The least bid cost of every valid set of volumes by zone and product."""
    auction, limits = case.auction, zone_limits(case)
    cheapest = {frozenset(): 0}
    for unit in sorted({block.unit for block in auction.blocks}):
        following = {}
        for (volumes, cost), (added, added_cost) in product(cheapest.items(), _unit_outcomes(case, unit).items()):
            volume = Counter(dict(volumes)) + Counter(dict(added))
            if _within_ceilings_and_maximums(auction, limits, volume):
                key = frozenset(volume.items())
                following[key] = min(cost + added_cost, following.get(key, cost + added_cost))
        cheapest = following
    return [ZonalOutcome(Counter(dict(volumes)), cost) for volumes, cost in cheapest.items()]


def _unit_outcomes(case, unit):
    blocks = [block for block in case.auction.blocks if block.unit == unit]
    cheapest = {}
    for amounts in product(*(range(block.power + 1) for block in blocks)):
        powers = dict(zip(blocks, amounts, strict=True))
        if keeps_to_its_terms(case.auction, powers):
            volume = Counter()
            for block, power in powers.items():
                volume[block.product] += power
                volume[case.call.zone_of[unit], block.product] += power
            key, cost = frozenset((+volume).items()), sum(block.price * power for block, power in powers.items())
            cheapest[key] = min(cost, cheapest.get(key, cost))
    return cheapest


def _within_ceilings_and_maximums(auction, limits, volume):
    for area, mw in volume.items():
        is_zone = isinstance(area[0], str)
        most = limits.get(area, (0, None))[1] if is_zone else auction.band(area).ceiling
        if most is not None and mw > most:
            return False
    return True


def zonal_lower_limits(case, volume="band", bought=None):
    """The least to buy by product and by (zone, product). `bought` has the audited result's MW in each of those."""
    bands, limits = case.auction.bands, zone_limits(case)
    if volume == "band":
        return {t: band.floor for t, band in bands.items()} | {area: low for area, (low, _) in limits.items()}
    most = {t: band.requirement if volume == "matched" else band.ceiling for t, band in bands.items()}
    most |= {area: low for area, (low, _) in limits.items()}
    return {area: min(mw, bought[area]) for area, mw in most.items()}


def zonal_optimum(outcomes, lower):
    """(shortfall, bid cost), least in that order."""
    return min((outcome.shortfall(lower), outcome.bid_cost) for outcome in outcomes)


def volumes_of(case, allocation):
    """An allocation's MW by product and by (zone, product)."""
    volume = Counter()
    for index, power in allocation.items():
        block = case.auction.blocks[index]
        volume[block.product] += power
        volume[case.call.zone_of[block.unit], block.product] += power
    return volume
