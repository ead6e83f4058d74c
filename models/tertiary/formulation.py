"""The two exact questions of a tertiary day. docs/tertiary.md states them in mathematics."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from ..quantities import Steps
from .day import Day, Place, Side
from .operation import EnergyKind, EnergyLimit
from .pricing import Slice, allowed_energy, energy_cap, ramped
from .programme import Programme


def by_side(slices: Iterable[Slice]) -> dict[Side, list[Slice]]:
    """The slices that come from offers, by period and direction."""
    sides: dict[Side, list[Slice]] = defaultdict(list)
    for held in slices:
        if held.block is not None:
            sides[held.period, held.direction].append(held)
    return sides


def _power_by(slices: Iterable[Slice], key: str) -> Counter[object]:
    """The slices' power, added up by one of their fields."""
    totals = Counter[object]()
    for held in slices:
        totals[getattr(held, key)] += held.power
    return totals


def each_activation(day: Day, slices: Sequence[Slice], walks: Iterable[tuple[Side, int, int, Steps]]) -> Programme:
    """For each walk (side, minute, expected end, power): the cheapest MW among the offers as they then stood.

    The walks share no variable, so the start is the optimum only if each was served at least cost. When a walk was
    covered, blocks dearer than all that it took are left out: any use of one could go back to a block that it took.
    """
    programme, sides, delivered = Programme(), by_side(slices), Counter[Place]()
    for held in (held for side_slices in sides.values() for held in side_slices):
        delivered[held.place] += held.energy
    for side, minute, until, power in walks:
        now = [held for held in sides[side] if held.start <= minute < held.end]
        taken = [held for held in now if held.start == minute and held.kind is EnergyKind.MARKET]
        others = [held for held in now if held.start < minute or held.kind is not EnergyKind.MARKET]
        taken_from, in_use, used = _power_by(taken, "block"), _power_by(others, "block"), _power_by(others, "place")
        dearest = max(day.blocks[held.block or 0].cost for held in taken) if taken_from.total() == power else None
        variables: dict[Place, list[int]] = defaultdict(list)
        for index in day.sides.get(side, ()):
            block = day.blocks[index]
            if (dearest is None or block.cost <= dearest) and block.power > in_use[index]:
                variables[block.place].append(
                    programme.variable(block.power - in_use[index], block.cost, taken_from[index])
                )
        available = 0
        for place, of_unit in variables.items():
            room, cap = sum(programme.upper[variable] for variable in of_unit), day.cap(place, minute, until)
            for most in (cap.power if cap else None, energy_cap(day, place, delivered)):
                if most is not None:
                    room = min(room, max(0, most - used[place]))
            programme.at_most("unit_keeps_within_its_limits", dict.fromkeys(of_unit, 1), room)
            available += room
        every = {variable: 1 for of_unit in variables.values() for variable in of_unit}
        programme.exactly("need_is_covered_if_it_can_be", every, min(power, available))
    return programme


@dataclass
class Hindsight:
    """Serve the same slices, minute for minute, from whichever blocks cost least over the whole day."""

    day: Day
    programme: Programme = field(default_factory=Programme)
    slices: dict[int, Slice] = field(default_factory=dict)
    """What each variable of power stands for."""
    variables_of: dict[Place, list[int]] = field(default_factory=lambda: defaultdict(list))
    """The variables of power of each unit, period and direction."""
    fixed: dict[Place, list[Slice]] = field(default_factory=lambda: defaultdict(list))
    """What is held for constraints, which stays as it is."""

    def add_side(self, side: Side, slices: Sequence[Slice]) -> None:
        """Add a variable for each block that could serve each of the side's market slices, and their rows."""
        day, programme = self.day, self.programme
        layers: dict[tuple[int, int], Counter[int]] = defaultdict(Counter)
        for held in slices:
            if held.kind is EnergyKind.MARKET:
                layers[held.start, held.end][held.block or 0] += held.power
            else:
                self.fixed[held.place].append(held)
        candidates = self._candidates(side, sum(layer.total() for layer in layers.values()))
        candidates |= {index for layer in layers.values() for index in layer}
        for (start, end), layer in layers.items():
            variables, power = {}, layer.total()
            for index in sorted(candidates):
                block = day.blocks[index]
                variable = programme.variable(min(block.power, power), block.cost * ramped(end - start), layer[index])
                self.slices[variable] = Slice(*block.place, start, end, 0, EnergyKind.MARKET, index)
                variables[variable] = 1
                self.variables_of[block.place].append(variable)
            programme.exactly("each_slice_is_served", variables, power)
        for place in sorted({day.blocks[index].place for index in candidates}):
            self._add_limits(place)

    def _candidates(self, side: Side, power: Steps) -> set[int]:
        """The cheapest blocks, until those with no energy limit can hold all the side's slices at once, all period.

        Then some step of them is always unused, so no optimum needs a dearer block.
        """
        day, candidates, counted = self.day, set[int](), Counter[Place]()
        for index in sorted(day.sides.get(side, ()), key=lambda index: day.blocks[index].cost):
            if power <= 0:
                break
            candidates.add(index)
            place, sure = day.blocks[index].place, day.blocks[index].power
            if cap := day.cap(place, 0, day.minutes):
                sure = min(sure, cap.power - counted[place])
            if not day.energy_limits(place) and place not in self.fixed:
                power -= sure
                counted[place] += sure
        return candidates

    def _moments(self, place: Place) -> Iterable[tuple[int, list[int], list[Slice]]]:
        """The minutes at which the unit may hold more or be allowed less, and what it may then hold."""
        variables, fixed = self.variables_of.get(place, []), self.fixed.get(place, [])
        spans = [*(self.slices[variable] for variable in variables), *fixed]
        for minute in sorted({held.start for held in spans} | {cap.start for cap in self.day.caps.get(place, ())}):
            now = [
                variable for variable in variables if self.slices[variable].start <= minute < self.slices[variable].end
            ]
            yield minute, now, [held for held in fixed if held.start <= minute < held.end]

    def _add_limits(self, place: Place) -> None:
        """At every minute a unit keeps within each of its blocks, and within its cap."""
        for minute, variables, fixed in self._moments(place):
            in_use, by_block = _power_by(fixed, "block"), defaultdict[int, dict[int, int]](dict)
            for variable in variables:
                by_block[self.slices[variable].block or 0][variable] = 1
            for index, terms in by_block.items():
                self.programme.at_most(
                    "block_gives_what_it_offered", terms, self.day.blocks[index].power - in_use[index]
                )
            if cap := self.day.cap(place, minute, minute + 1):
                room = max(0, cap.power - in_use.total())
                self.programme.at_most("unit_keeps_within_its_limits", dict.fromkeys(variables, 1), room)

    def add_energy_limit(self, limit: EnergyLimit) -> None:
        """The same rule as in the procedure: what is held could last all period on the energy that is left (§6)."""
        programme, full, left = self.programme, ramped(self.day.minutes), allowed_energy(limit)
        earlier: dict[int, int] = {}
        flags: dict[int, int] = {}
        places = [(limit.unit, period, limit.direction) for period in limit.periods]
        for place in places:
            variables = self.variables_of.get(place, [])
            if limit.mwh is None and variables and place not in self.fixed:
                flag = programme.variable(1, 0, any(programme.start[variable] for variable in variables))
                flags[flag] = 1
                for variable in variables:
                    programme.at_most("a_period_used_is_flagged", {variable: 1, flag: -programme.upper[variable]}, 0)
            if limit.mwh is not None:
                for _, now, fixed in self._moments(place):
                    room = left - full * sum(held.power for held in fixed)
                    programme.at_most("energy_left_covers_what_is_held", earlier | dict.fromkeys(now, full), room)
            earlier = earlier | {
                variable: ramped(self.slices[variable].end - self.slices[variable].start) for variable in variables
            }
            left -= sum(held.energy for held in self.fixed.get(place, ()))
        already_served = any(place in self.fixed for place in places)
        programme.at_most("offer_serves_one_period", flags, 0 if already_served else 1)


def hindsight(day: Day, slices: Sequence[Slice]) -> Hindsight:
    """The programme that serves these slices at the least cost over the whole day. They are its start."""
    model = Hindsight(day)
    for side, side_slices in by_side(slices).items():
        model.add_side(side, side_slices)
    for limit in day.operation.energy_limits:
        model.add_energy_limit(limit)
    return model
