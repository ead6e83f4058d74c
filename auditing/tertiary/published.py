"""Hold the published energies and prices of a tertiary day against the offers and the replay.

Energy is published by unit and rounded, so each figure is allowed half of its table's last decimal.
"""

from collections import Counter
from collections.abc import Iterator, Mapping
from decimal import Decimal
from fractions import Fraction

from ...models.findings import Finding
from ...models.messages import say
from ...models.offers import DIRECTION_NAMES
from ...models.quantities import euros_per_mw, figure, in_decimal
from ...models.tertiary.case import TertiaryCase
from ...models.tertiary.day import Place, Side
from ...models.tertiary.operation import Kind
from ...models.tertiary.pricing import Valuation, mwh, ramped
from ...models.tertiary.reserve import offered_power
from ...solvers.tertiary.procedure import merit_order


def shown(energy: Fraction) -> str:
    return figure(round(in_decimal(energy), 3))


def side_name(side: Side) -> str:
    return say("{direction} in period {period}", direction=DIRECTION_NAMES[side[1]], period=side[0])


class Published:
    def __init__(self, case: TertiaryCase, procedure: Valuation) -> None:
        self.case, self.day, self.cite, self.procedure = case, case.day, case.call.rules.cite, procedure
        self.ours = {key: mwh(energy) for key, energy in procedure.energy.items()}
        self.energy, self.slack = dict(self.ours), Fraction(0)
        if case.awards is not None:
            self.energy = {award[:4]: Fraction(award.mwh) for award in case.awards if award.mwh}
            places = max((-int(award.mwh.normalize().as_tuple().exponent) for award in case.awards), default=1)
            self.slack = Fraction(1, 2 * 10 ** min(max(places, 1), 6))
        self.market: Mapping[Place, Fraction] = {
            k[:3]: energy for k, energy in self.energy.items() if k[3] is Kind.MARKET
        }
        kinds = {Kind.MARKET, *(key[3] for key in self.energy)}
        self.different = sorted(
            key
            for key in self.energy.keys() | self.ours.keys()
            if key[3] in kinds and abs(self.energy.get(key, Fraction()) - self.ours.get(key, Fraction())) > self.slack
        )

    def price(self, side: Side) -> Decimal | None:
        """The published price, or else the procedure's."""
        return self.case.prices.get(side, self.procedure.price(*side, Kind.MARKET))

    def breaches(self) -> Iterator[Finding]:
        if self.different:
            yield from self._impossible_energies()
            yield from self._spent_energy_limits()
        for side, price in sorted(self.case.prices.items()):
            if cause := self._wrong_price(side, price):
                message = say(
                    "the published price {side} cannot be the marginal one: {cause}", side=side_name(side), cause=cause
                )
                yield Finding("wrong_price", message, self.cite("marginal_price"), period=side[0])

    def _impossible_energies(self) -> Iterator[Finding]:
        """More than the offer could give, even if it were held from the first minute to the last."""
        day, rejected = self.day, {finding.unit for finding in self.day.rejections}
        for place, energy in sorted(self.market.items()):
            offered = offered_power(day, place)
            by_minute = (
                [day.cap(place, minute, minute + 1) for minute in range(day.minutes)] if place in day.caps else []
            )
            rooms = [min(offered, cap.power) if cap else offered for cap in by_minute] or [offered]
            most = mwh(min(max(rooms) * ramped(day.minutes), sum(rooms) * 30 * day.minutes // len(rooms)))
            if energy - self.slack <= most and offered:
                continue
            if not offered:
                code, rule = "rejected_offer" if place[0] in rejected else "unknown_offer", "last_offer"
                cause = say("no such offer stands")
            elif energy - self.slack > mwh(offered * ramped(day.minutes)):
                code, rule, cause = "over_offered", "energy", say("its offer gives {mwh} MWh at most", mwh=shown(most))
            else:
                code, rule, cause = "over_headroom", "headroom", say("its limits allow {mwh} MWh", mwh=shown(most))
            message = say(
                "is assigned {mwh} MWh {side}, but {cause}", mwh=shown(energy), side=side_name(place[1:]), cause=cause
            )
            yield Finding(code, message, self.cite(rule), place[0], place[1])

    def _spent_energy_limits(self) -> Iterator[Finding]:
        for unit, direction, periods, most in self.day.operation.energy_limits:
            used = [energy - self.slack for t in periods if (energy := self.market.get((unit, t, direction)))]
            if len(used) > 1 if most is None else sum(used) > most:
                message = say(
                    "is assigned more {direction} than its energy limit allows", direction=DIRECTION_NAMES[direction]
                )
                yield Finding("over_energy_limit", message, self.cite("energy_limit"), unit)

    def _wrong_price(self, side: Side, price: Decimal | None) -> str | None:
        """A block held for a minute sets the price and may round to no energy, so any offered price may be the one."""
        ours = self.procedure.price(*side, Kind.MARKET)
        delivered = {place: energy for place, energy in self.market.items() if place[1:] == side}
        if price == ours and not any(key[1:3] == side for key in self.different):
            return None
        if self.case.awards is None:
            if ours is None:
                return say("nothing is awarded in it") if price else None
            return say("the procedure's is {price} €/MWh", price=figure(ours, 2))
        if price is None or (not price and not delivered):
            return say("energy is assigned, and no price is given") if delivered else None
        blocks = [self.day.blocks[index] for index in self.day.sides.get(side, ())]
        if not any(euros_per_mw(block.price) == price for block in blocks):
            return say("no block asks {price} €/MWh", price=figure(price, 2))
        within = Counter[Place]()
        for block in blocks:
            within[block[:3]] += block.power * (euros_per_mw(block.cost) <= side[1].sign * price)
        for place, energy in sorted(delivered.items()):
            has_dearer = within[place] < offered_power(self.day, place)
            if has_dearer and mwh(within[place] * ramped(self.day.minutes)) < energy - self.slack:
                return say(
                    "the energy of {unit} needs a block beyond {price} €/MWh", unit=place[0], price=figure(price, 2)
                )
        return None

    def divergence(self) -> Finding | None:
        """The first difference, by period and then in merit order."""
        if self.different:
            period = min(key[1] for key in self.different)
            keys = [key for key in self.different if key[1] == period]
            side = period, keys[0][2]
            order = [self.day.blocks[index].unit for index in merit_order(self.day, side)]
            key = min(
                (k for k in keys if k[1:3] == side), key=lambda k: order.index(k[0]) if k[0] in order else len(order)
            )
            message = say(
                "the results first part {side}: "
                "the procedure gives the unit {ours} MWh, and the published result {theirs} MWh",
                side=side_name(side),
                ours=shown(self.ours.get(key, Fraction(0))),
                theirs=shown(self.energy.get(key, Fraction(0))),
            )
            return Finding("deviates", message, self.cite("walk"), key[0], period)
        for side, price in sorted(self.case.prices.items()):
            if price != (ours := self.procedure.price(*side, Kind.MARKET)) and (price or ours is not None):
                message = say("the energies are the procedure's, but the price {side} is not", side=side_name(side))
                return Finding("deviates", message, self.cite("marginal_price"), period=side[0])
        return None

    def payment(self) -> Fraction | None:
        """None if some energy has no price."""
        prices = {place: self.price(place[1:]) for place in self.market}
        amounts = [place[2].sign * self.market[place] * Fraction(p) for place, p in prices.items() if p is not None]
        return sum(amounts, Fraction(0)) if len(amounts) == len(prices) else None
