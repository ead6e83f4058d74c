"""How concentrated an auction is, who it cannot do without, and who set its prices."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from decimal import Decimal
from typing import Any

from ..models.auction import Auction
from ..models.case import AuctionCase, Case
from ..models.offers import Product
from ..models.quantities import Steps
from ..models.records import Records
from .published import Audited


def participants(case: Case) -> dict[str, str]:
    """Each unit's holder, or else the sender of its last offer. A unit with neither counts as its own participant."""
    senders = {offer.unit: offer.participant or offer.unit for offer in sorted(case.offers, key=lambda o: o.arrival)}
    return senders | {name: unit.participant for name, unit in case.call.units.items() if unit.participant}


def hhi(shares: Mapping[str, Steps]) -> Decimal | None:
    """The Herfindahl-Hirschman index, from 0 to 10,000."""
    total = sum(shares.values())
    return _ratio(10_000 * sum(share**2 for share in shares.values()), total**2, 0)


def competition(case: AuctionCase, audited: Audited) -> dict[str, Any]:
    auction, holder, marginal = case.auction, participants(case), audited.valuation.marginal_price
    offered: dict[Product, Counter[str]] = defaultdict(Counter)
    awarded: dict[Product, Counter[str]] = defaultdict(Counter)
    setters: dict[Product, set[str]] = defaultdict(set)
    for (unit, period), indices in auction.offered.items():
        offered[period][holder[unit]] += _available(auction, unit, period, indices)
    for index, power in audited.allocation.items():
        block = auction.blocks[index]
        awarded[block.product][holder[block.unit]] += power
        if block.price == marginal[block.product]:
            setters[block.product].add(block.unit)

    required = {period: band.requirement for period, band in auction.bands.items() if band.requirement}
    periods: Records = []
    for period, requirement in required.items():
        total = offered[period].total()
        periods.append(
            {
                **period.record(auction.rules),
                "offers_hhi": hhi(offered[period]),
                "awards_hhi": hhi(awarded[period]),
                "lowest_rsi": _ratio(total - max(offered[period].values(), default=0), requirement, 3),
                "pivotal": sorted(name for name, own in offered[period].items() if own and total - own < requirement),
                "price_setters": sorted(setters[period]),
            }
        )
    all_offered, all_awarded = (sum((mw[period] for period in required), Counter[str]()) for mw in (offered, awarded))
    totals = {period: offered[period].total() for period in required}
    pivotal = Counter(name for period in periods for name in period["pivotal"])
    prices_set = Counter(name for units in setters.values() for name in {holder[unit] for unit in units})
    whole_offer, whole_award = all_offered.total(), all_awarded.total()
    return {
        "offers_hhi": hhi(all_offered),
        "awards_hhi": hhi(all_awarded),
        "participants": [
            {
                "participant": name,
                "offered_mw": auction.rules.mw(power),
                "offered_percent": _ratio(100 * power, whole_offer, 1),
                "awarded_mw": auction.rules.mw(all_awarded[name]),
                "awarded_percent": _ratio(100 * all_awarded[name], whole_award, 1),
                "lowest_rsi": min(_ratio(totals[t] - offered[t][name], need, 3) or 0 for t, need in required.items()),
                "pivotal_periods": pivotal[name],
                "prices_set": prices_set[name],
            }
            for name, power in sorted(all_offered.items(), key=lambda item: (-item[1], item[0]))
        ],
        "periods": periods,
    }


def _available(auction: Auction, unit: str, period: Product, indices: list[int]) -> Steps:
    """The valid MW at or under the cap, up to the unit's headroom. Of exclusive bids, the largest counts."""
    power, alternatives = 0, defaultdict[str, Counter[int]](Counter)
    for index in indices:
        block = auction.blocks[index]
        if block.terms.exclusive:
            alternatives[block.terms.exclusive][auction.bid(index)[0]] += block.power
        elif not auction.over_cap(block):
            power += block.power
    power += sum(max(bids.values()) for bids in alternatives.values())
    return min(power, auction.headroom.get((unit, period), power))


def _ratio(above: int, below: int, places: int) -> Decimal | None:
    return round(Decimal(above) / below, places) if below else None
