"""How concentrated an auction is, who it cannot do without, and who set its prices.

Two indices are used. The Herfindahl-Hirschman index (HHI) is the sum of the squared shares, in per cent. The residual
supply index (RSI) of a participant is what all the others offer, over the requirement. Under 1, the requirement
cannot be met without that participant, who is then called pivotal. With zones, the others' offers count only up to
each zone's maximum, and a participant is also pivotal if a zone's minimum cannot be met without it.
"""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from decimal import Decimal
from typing import Annotated, NamedTuple

from ..models.auction import Auction
from ..models.case import AuctionCase, Case
from ..models.messages import Message, say
from ..models.offers import DirectionColumn, Product
from ..models.quantities import Steps
from ..models.records import OmittedIfNone
from ..models.zones import ZoneBounds, ZoneProduct
from .published import AuditedResult

ANONYMOUS = say("the bidders are anonymous, so no concentration is measured, and nobody can be found pivotal")
NO_REJECTED_BIDS = say(
    "only winning bids are listed, so the concentration of the offers is not measured, and nobody can be found pivotal"
)


class ParticipantShare(NamedTuple):
    """One participant's weight in the auction, over all the periods that have a requirement."""

    participant: str
    offered_mw: Decimal | None
    offered_percent: Decimal | None
    awarded_mw: Decimal
    awarded_percent: Decimal | None
    lowest_rsi: Decimal | int | None
    """Its lowest RSI in any period."""
    pivotal_periods: int | None
    prices_set: int
    """The number of periods in which one of its units set the price."""


class PeriodCompetition(NamedTuple):
    """The competition in one period and direction."""

    period: int
    direction: DirectionColumn
    offers_hhi: Decimal | None
    awards_hhi: Decimal | None
    lowest_rsi: Decimal | None
    """The lowest RSI of any participant."""
    pivotal: Sequence[str] | None
    price_setters: Sequence[str]
    """The units that have an award at the marginal price."""


class Competition(NamedTuple):
    """The competition in a whole auction, by participant and by period. An HHI is None where there are no MW."""

    offers_hhi: Decimal | None
    awards_hhi: Decimal | None
    participants: Sequence[ParticipantShare]
    """Those that offer most come first."""
    periods: Sequence[PeriodCompetition]
    not_measured: Annotated[Message | None, OmittedIfNone()] = None
    """Why figures are None, where the data cannot support them."""


def participants(case: Case) -> dict[str, str]:
    """Each unit's holder, or else the sender of its last offer. A unit with neither counts as its own participant."""
    by_arrival = sorted(case.offers, key=lambda offer: offer.arrival)
    senders = {offer.unit: offer.participant or offer.unit for offer in by_arrival}
    holders = {name: unit.participant for name, unit in case.call.units.items() if unit.participant}
    return senders | holders


def hhi(shares: Mapping[str, Steps]) -> Decimal | None:
    """The Herfindahl-Hirschman index of the participants' MW, from 0 to 10,000. None if they have no MW.

    >>> hhi({"A": 30, "B": 10})
    Decimal('6250')
    """
    total = sum(shares.values())
    return _ratio(10_000 * sum(share**2 for share in shares.values()), total**2, 0)


def competition(case: AuctionCase, audited: AuditedResult) -> Competition:
    """Measure the competition in the valid offers and in the audited result, as far as the data can show it."""
    if case.call.anonymous:
        return _of_anonymous_bidders(case.auction, audited)
    tally = _ParticipantTally(case, audited)
    periods = [tally.in_product(product) for product in tally.requirements]
    measured = Competition(
        offers_hhi=hhi(tally.all_offered),
        awards_hhi=hhi(tally.all_awarded),
        participants=tally.shares(periods),
        periods=periods,
    )
    return _of_winners(measured) if case.call.listed == "winners" else measured


def _of_winners(measured: Competition) -> Competition:
    """Keep only the figures that rest on the awards alone."""
    shares = [
        share._replace(offered_mw=None, offered_percent=None, lowest_rsi=None, pivotal_periods=None)
        for share in sorted(measured.participants, key=lambda share: (-share.awarded_mw, share.participant))
    ]
    periods = [period._replace(offers_hhi=None, lowest_rsi=None, pivotal=None) for period in measured.periods]
    return Competition(None, measured.awards_hhi, shares, periods, NO_REJECTED_BIDS)


def _of_anonymous_bidders(auction: Auction, audited: AuditedResult) -> Competition:
    """Give only the bids that set the prices."""
    setters = _price_setters(auction, audited)
    periods = [
        PeriodCompetition(product.period, product.direction, None, None, None, None, sorted(setters[product]))
        for product, band in auction.bands.items()
        if band.requirement
    ]
    return Competition(None, None, (), periods, ANONYMOUS)


def _price_setters(auction: Auction, audited: AuditedResult) -> dict[Product, set[str]]:
    """The units that have an award at the very price of its zone or, with no zones, of its product."""
    setters: dict[Product, set[str]] = defaultdict(set)
    for index in audited.allocation:
        block = auction.blocks[index]
        if block.price == audited.valuation.price_in(auction.pricing_area(block)):
            setters[block.product].add(block.unit)
    return setters


class _ParticipantTally:
    """The MW that each participant offers and is awarded in each product, and the units that set each price."""

    def __init__(self, case: AuctionCase, audited: AuditedResult) -> None:
        auction = case.auction
        self.rules = auction.rules
        self.participant_of = participants(case)
        self.requirements = {product: band.requirement for product, band in auction.bands.items() if band.requirement}

        self.offered: dict[Product, Counter[str]] = defaultdict(Counter)
        self.offered_in_zone: dict[ZoneProduct, Counter[str]] = defaultdict(Counter)
        for (unit, product), indices in auction.offered.items():
            power = _available(auction, unit, product, indices)
            self.offered[product][self.participant_of[unit]] += power
            if auction.zone_bounds:
                self.offered_in_zone[ZoneProduct(auction.zone_of[unit], product)][self.participant_of[unit]] += power
        self.supply = {
            area: offered.total() for area, offered in (*self.offered.items(), *self.offered_in_zone.items())
        }
        self.zone_bounds: dict[Product, dict[ZoneProduct, ZoneBounds]] = defaultdict(dict)
        for area, bounds in auction.zone_bounds.items():
            self.zone_bounds[area.product][area] = bounds

        self.awarded: dict[Product, Counter[str]] = defaultdict(Counter)
        self.price_setters = _price_setters(auction, audited)
        for index, power in audited.allocation.items():
            block = auction.blocks[index]
            self.awarded[block.product][self.participant_of[block.unit]] += power

        self.all_offered, self.all_awarded = Counter[str](), Counter[str]()
        for product in self.requirements:
            self.all_offered += self.offered[product]
            self.all_awarded += self.awarded[product]

    def in_product(self, product: Product) -> PeriodCompetition:
        """The row of one product that has a requirement."""
        offered, requirement = self.offered[product], self.requirements[product]
        residual = {name: self._residual_supply(name, product) for name, power in offered.items() if power}
        pivotal = [name for name in residual if residual[name] < requirement or self._holds_a_minimum(name, product)]
        return PeriodCompetition(
            period=product.period,
            direction=product.direction,
            offers_hhi=hhi(offered),
            awards_hhi=hhi(self.awarded[product]),
            lowest_rsi=_ratio(min(residual.values(), default=0), requirement, 3),
            pivotal=sorted(pivotal),
            price_setters=sorted(self.price_setters[product]),
        )

    def _residual_supply(self, name: str, product: Product) -> Steps:
        """What all the other participants offer, less what the zones' maximums keep out."""
        residual = self.supply.get(product, 0) - self.offered[product][name]
        for area, bounds in self.zone_bounds[product].items():
            if bounds.maximum is not None:
                residual -= max(0, self.supply.get(area, 0) - self.offered_in_zone[area][name] - bounds.maximum)
        return residual

    def _holds_a_minimum(self, name: str, product: Product) -> bool:
        """Whether the participant offers in a zone whose minimum the others cannot meet."""
        for area, bounds in self.zone_bounds[product].items():
            power = self.offered_in_zone[area][name]
            if power and self.supply[area] - power < bounds.minimum:
                return True
        return False

    def shares(self, periods: Sequence[PeriodCompetition]) -> list[ParticipantShare]:
        """The row of each participant that offers anything. `periods` are the rows of all the products."""
        pivotal_periods = Counter(name for period in periods for name in period.pivotal or ())
        prices_set = Counter[str]()
        for units in self.price_setters.values():
            prices_set.update({self.participant_of[unit] for unit in units})
        total_offered, total_awarded = self.all_offered.total(), self.all_awarded.total()

        def lowest_rsi(name: str) -> Decimal | int:
            return min(
                _ratio(self._residual_supply(name, product), requirement, 3) or 0
                for product, requirement in self.requirements.items()
            )

        return [
            ParticipantShare(
                participant=name,
                offered_mw=self.rules.mw(self.all_offered[name]),
                offered_percent=_ratio(100 * self.all_offered[name], total_offered, 1),
                awarded_mw=self.rules.mw(self.all_awarded[name]),
                awarded_percent=_ratio(100 * self.all_awarded[name], total_awarded, 1),
                lowest_rsi=lowest_rsi(name),
                pivotal_periods=pivotal_periods[name],
                prices_set=prices_set[name],
            )
            for name in sorted(self.all_offered, key=lambda name: (-self.all_offered[name], name))
        ]


def _available(auction: Auction, unit: str, product: Product, indices: list[int]) -> Steps:
    """A unit's valid MW at or under the cap, up to its headroom. Of exclusive bids, only the largest counts."""
    power = 0
    exclusive_bids: dict[str, Counter[int]] = defaultdict(Counter)  # By name, the MW of each bid by its first block.
    for index in indices:
        block = auction.blocks[index]
        if block.terms.exclusive:
            exclusive_bids[block.terms.exclusive][auction.bid(index)[0]] += block.power
        elif not auction.over_cap(block):
            power += block.power
    power += sum(max(bids.values()) for bids in exclusive_bids.values())
    return min(power, auction.headroom.get((unit, product), power))


def _ratio(numerator: int, denominator: int, places: int) -> Decimal | None:
    """The quotient, rounded to so many decimals. None if the denominator is zero."""
    return round(Decimal(numerator) / denominator, places) if denominator else None
