"""Hold the published energies and prices of a tertiary day against the offers and the replay.

Energy is published by unit and rounded, so each figure is allowed half of its table's last decimal.
"""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from ...models.findings import Finding
from ...models.messages import Figure, Message, say
from ...models.offers import DIRECTION_NAMES, Direction
from ...models.quantities import euros_per_mw, figure, in_decimal
from ...models.tertiary.case import TertiaryCase
from ...models.tertiary.day import Place, Side
from ...models.tertiary.operation import EnergyKind, PublishedEnergy
from ...models.tertiary.pricing import DayValuation, mwh, ramped
from ...models.tertiary.reserve import offered_power
from ...solvers.tertiary.procedure import merit_order

ENERGY_A_STEP_MINUTE = 30
"""What one step of power, 0.1 MW, delivers in a minute with no ramp, in the units of `Energy`."""


class EnergyKey(NamedTuple):
    """What one figure of energy is of."""

    unit: str
    period: int
    direction: Direction
    kind: EnergyKind

    @property
    def side(self) -> Side:
        """Its period and direction."""
        return self.period, self.direction


def mwh_shown(energy: Fraction) -> Figure:
    """Write MWh for a sentence, to three decimals at most."""
    return figure(round(in_decimal(energy), 3))


def side_name(side: Side) -> Message:
    """Name a period and a direction for a sentence, as in "up in period 3"."""
    period, direction = side
    return say("{direction} in period {period}", direction=DIRECTION_NAMES[direction], period=period)


def _rounding_tolerance(awards: Iterable[PublishedEnergy]) -> Fraction:
    """Return half of the table's last decimal, in MWh. A table is taken to have from one to six decimals."""
    decimals = max((-int(award.mwh.normalize().as_tuple().exponent) for award in awards), default=1)
    return Fraction(1, 2 * 10 ** min(max(decimals, 1), 6))


class PublishedDay:
    """A day's published energies and prices, beside the procedure's. Where none are published, those stand in."""

    def __init__(self, case: TertiaryCase, procedure: DayValuation) -> None:
        self.case = case
        self.day = case.day
        self.procedure = procedure
        self._cite = case.call.rules.cite
        self.ours = {EnergyKey(*key): mwh(energy) for key, energy in procedure.energy.items()}
        """The procedure's MWh."""
        self.energy = dict(self.ours)
        """The MWh under audit."""
        self.rounding_tolerance = Fraction(0)
        """How far rounding may have moved a published figure."""
        if case.awards is not None:
            self.energy = {
                EnergyKey(award.unit, award.period, award.direction, award.kind): Fraction(award.mwh)
                for award in case.awards
                if award.mwh
            }
            self.rounding_tolerance = _rounding_tolerance(case.awards)
        self.market: Mapping[Place, Fraction] = {
            (key.unit, key.period, key.direction): energy
            for key, energy in self.energy.items()
            if key.kind is EnergyKind.MARKET
        }
        """The MWh under audit that were assigned in the market."""
        compared_kinds = {EnergyKind.MARKET, *(key.kind for key in self.energy)}
        self.different = sorted(
            key
            for key in self.energy.keys() | self.ours.keys()
            if key.kind in compared_kinds
            and abs(self.energy.get(key, Fraction(0)) - self.ours.get(key, Fraction(0))) > self.rounding_tolerance
        )
        """The figures that are not the procedure's. Energy outside the market counts only if its kind is published."""

    def price(self, side: Side) -> Decimal | None:
        """Return the published price, or else the procedure's."""
        return self.case.prices.get(side, self.procedure.price(*side, EnergyKind.MARKET))

    def breaches(self) -> Iterator[Finding]:
        """Yield a finding for each energy and price that no valid assignment could have given."""
        if self.different:
            yield from self._impossible_energies()
            yield from self._exceeded_energy_limits()
        for side, price in sorted(self.case.prices.items()):
            if cause := self._why_price_is_wrong(side, price):
                period, _ = side
                message = say(
                    "the published price {side} cannot be the marginal one: {cause}", side=side_name(side), cause=cause
                )
                yield Finding("wrong_price", message, self._cite("marginal_price"), period=period)

    def divergence(self) -> Finding | None:
        """Return the first difference from the procedure, in an energy or else in a price. None if there is none."""
        if self.different:
            key = self._first_different()
            message = say(
                "the results first part {side}: "
                "the procedure gives the unit {ours} MWh, and the published result {theirs} MWh",
                side=side_name(key.side),
                ours=mwh_shown(self.ours.get(key, Fraction(0))),
                theirs=mwh_shown(self.energy.get(key, Fraction(0))),
            )
            return Finding("deviates", message, self._cite("walk"), key.unit, key.period)
        for side, price in sorted(self.case.prices.items()):
            ours = self.procedure.price(*side, EnergyKind.MARKET)
            zero_for_none = ours is None and not price
            if price != ours and not zero_for_none:
                period, _ = side
                message = say("the energies are the procedure's, but the price {side} is not", side=side_name(side))
                return Finding("deviates", message, self._cite("marginal_price"), period=period)
        return None

    def payment(self) -> Fraction | None:
        """Return the euros paid for upward market energy less those charged for downward. None if one has no price."""
        total = Fraction(0)
        for (_, period, direction), energy in self.market.items():
            price = self.price((period, direction))
            if price is None:
                return None
            total += direction.sign * energy * Fraction(price)
        return total

    def _first_different(self) -> EnergyKey:
        """Return the first figure that differs, by period and then in merit order."""
        side = min(self.different, key=lambda key: key.period).side
        units = [self.day.blocks[index].unit for index in merit_order(self.day, side)]
        in_side = [key for key in self.different if key.side == side]
        return min(in_side, key=lambda key: units.index(key.unit) if key.unit in units else len(units))

    def _impossible_energies(self) -> Iterator[Finding]:
        """Yield a finding for each energy that its offer could not give, even if it were held for the whole period."""
        rejected_units = {finding.unit for finding in self.day.rejections}
        for place, energy in sorted(self.market.items()):
            unit, period, direction = place
            offered = offered_power(self.day, place)
            most = self._most_energy(place)
            if not offered:
                code = "rejected_offer" if unit in rejected_units else "unknown_offer"
                article = self._cite("last_offer")
                cause = say("no such offer stands")
            elif energy - self.rounding_tolerance <= most:
                continue
            elif energy - self.rounding_tolerance > mwh(offered * ramped(self.day.minutes)):
                code = "over_offered"
                article = self._cite("energy")
                cause = say("its offer gives {mwh} MWh at most", mwh=mwh_shown(most))
            else:
                code = "over_headroom"
                article = self._cite("headroom")
                cause = say("its limits allow {mwh} MWh", mwh=mwh_shown(most))
            side = side_name((period, direction))
            message = say("is assigned {mwh} MWh {side}, but {cause}", mwh=mwh_shown(energy), side=side, cause=cause)
            yield Finding(code, message, article, unit, period)

    def _most_energy(self, place: Place) -> Fraction:
        """Bound the MWh of an offer within its caps: by its peak power with a ramp, and its mean power with none."""
        day = self.day
        offered = offered_power(day, place)
        powers = [offered]
        if place in day.caps:
            caps = [day.cap(place, minute, minute + 1) for minute in range(day.minutes)]
            powers = [min(offered, cap.power) if cap else offered for cap in caps]
        by_peak = max(powers) * ramped(day.minutes)
        by_mean = sum(powers) * ENERGY_A_STEP_MINUTE * day.minutes // len(powers)
        return mwh(min(by_peak, by_mean))

    def _exceeded_energy_limits(self) -> Iterator[Finding]:
        for limit in self.day.operation.energy_limits:
            energies = [self.market.get((limit.unit, period, limit.direction)) for period in limit.periods]
            used = [energy - self.rounding_tolerance for energy in energies if energy]
            # A limit with no MWh lets the offer serve in one period only.
            exceeded = len(used) > 1 if limit.mwh is None else sum(used) > limit.mwh
            if exceeded:
                direction = DIRECTION_NAMES[limit.direction]
                message = say("is assigned more {direction} than its energy limit allows", direction=direction)
                yield Finding("over_energy_limit", message, self._cite("energy_limit"), limit.unit)

    def _why_price_is_wrong(self, side: Side, price: Decimal | None) -> Message | None:
        """Return why the published price cannot be the marginal one, or None if it can.

        A block held for a minute sets the price and may round to no energy, so any offered price may be the one.
        """
        ours = self.procedure.price(*side, EnergyKind.MARKET)
        if price == ours and not any(key.side == side for key in self.different):
            return None
        if self.case.awards is None:
            if ours is None:
                return say("nothing is awarded in it") if price else None
            return say("the procedure's is {price} €/MWh", price=figure(ours, 2))
        delivered = {
            unit: energy for (unit, period, direction), energy in self.market.items() if (period, direction) == side
        }
        if not price and not delivered:
            return None
        if price is None:
            return say("energy is assigned, and no price is given")
        return self._why_offers_refute_price(side, price, delivered)

    def _why_offers_refute_price(self, side: Side, price: Decimal, delivered: Mapping[str, Fraction]) -> Message | None:
        """Say so if no block asks the price, or if a unit's MWh need a block beyond it. Otherwise return None."""
        period, direction = side
        blocks = [self.day.blocks[index] for index in self.day.sides.get(side, ())]
        if not any(euros_per_mw(block.price) == price for block in blocks):
            return say("no block asks {price} €/MWh", price=figure(price, 2))
        power_within_price = Counter[str]()
        for block in blocks:
            if euros_per_mw(block.cost) <= direction.sign * price:
                power_within_price[block.unit] += block.power
        for unit, energy in sorted(delivered.items()):
            power = power_within_price[unit]
            has_dearer_blocks = power < offered_power(self.day, (unit, period, direction))
            if has_dearer_blocks and mwh(power * ramped(self.day.minutes)) < energy - self.rounding_tolerance:
                return say("the energy of {unit} needs a block beyond {price} €/MWh", unit=unit, price=figure(price, 2))
        return None
