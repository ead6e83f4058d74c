"""The auction once more, for CP-SAT, from the blocks as they were offered.

It is the cross-check, so it takes nothing from the Pyomo reference model or from the reductions. A condition is an
implication here, not a big-M row, and the payment is a true product of price and volume, with no price levels.
"""

from collections import defaultdict
from typing import Any

from ortools.sat.python import cp_model

from ..models.auction import Allocation
from ..models.offers import Product
from ..models.stage import Stage
from ..models.zones import ZoneProduct
from .cpsat_costs import Rung, bid_cost
from .tasks import WIDE_RANGE, ConstraintModel, Tick

_total = cp_model.LinearExpr.sum


def blocks_model(stage: Stage, tick: Tick) -> ConstraintModel[Allocation]:
    """The model of one stage. Its solution is the award of every block."""
    return _BlocksModel(stage, tick).build()


class _BlocksModel:
    def __init__(self, stage: Stage, tick: Tick) -> None:
        self.stage, self.auction, self.tick = stage, stage.auction, tick
        self.model = cp_model.CpModel()
        self.awarded: list[Any] = []
        self.accepted: dict[int, Any] = {}
        """Whether a block is awarded anything, for the blocks of which that has been asked."""
        self.ladders: dict[Product, list[int]] = defaultdict(list)
        self.volume: dict[Product, Any] = {}

    def build(self) -> ConstraintModel[Allocation]:
        self._add_blocks()
        self._add_conditions()
        missing = self._add_volumes()
        self._add_limits_of_the_stage()
        if self.stage.goal == "shortfall":
            cost = missing
        elif self.stage.goal == "bid":
            cost = _total([self._bid_cost(product) for product in self.ladders])
        else:
            cost = _total([self._payment(product) for product in self.ladders])
        widest = max((block.power for block in self.auction.blocks if not block.whole), default=0)
        guided = self.stage.least_payment is not None or widest > WIDE_RANGE
        return ConstraintModel(self.model, cost, 0, self._allocation, branch_on_relaxation=guided)

    def _add_blocks(self) -> None:
        """The whole blocks of one link share their literal."""
        for index, block in enumerate(self.auction.blocks):
            self.tick()
            self.ladders[block.product].append(index)
            if block.whole:
                first = self.auction.bid(index)[0]
                self.accepted[index] = self.model.new_bool_var("") if first == index else self.accepted[first]
                self.awarded.append(block.power * self.accepted[index])
            else:
                self.awarded.append(self.model.new_int_var(0, block.power, ""))
                if (least := self.auction.least(block)) > 1:
                    self.model.add(self.awarded[index] >= least * self._accepted(index))
            if self.auction.over_cap(block):
                self.model.add(self.awarded[index] == 0)

    def _accepted(self, index: int) -> Any:
        """The literal without which the block is awarded nothing."""
        if index not in self.accepted:
            self.accepted[index] = self.model.new_bool_var("")
            self.model.add(self.awarded[index] == 0).only_enforce_if(~self.accepted[index])
        return self.accepted[index]

    def _add_conditions(self) -> None:
        auction, model = self.auction, self.model
        for bids in auction.alternatives.values():
            model.add_at_most_one([self._accepted(bid[0]) for bid in bids])
        for child, parent in auction.parents.items():
            model.add(self.awarded[parent] == auction.blocks[parent].power).only_enforce_if(self._accepted(child))
        for slot, headroom in auction.headroom.items():
            self.tick()
            model.add(_total([self.awarded[index] for index in auction.offered.get(slot, ())]) <= headroom)

    def _add_volumes(self) -> Any:
        """Return the steps that are missing under the lower limits, in all."""
        model, missing = self.model, []
        for product in sorted({*self.auction.bands, *self.ladders}):
            lower = self.stage.lower.get(product, 0)
            least = max(0, lower - self.stage.shortfall)
            volume = self.volume[product] = model.new_int_var(least, self.auction.band(product).ceiling, "")
            model.add(volume == _total([self.awarded[index] for index in self.ladders.get(product, ())]))
            missing.append(model.new_int_var(0, lower - least, ""))
            model.add(missing[-1] >= lower - volume)
        missing += [self._add_zone(area) for area in self.auction.zone_bounds]
        model.add(_total(missing) <= self.stage.shortfall)
        return _total(missing)

    def _add_zone(self, area: ZoneProduct) -> Any:
        """Keep a zone under its maximum, and return the steps that are missing under its minimum."""
        auction, lower = self.auction, self.stage.lower.get(area, 0)
        ladder = self.ladders.get(area.product, ())
        volume = _total(
            [self.awarded[index] for index in ladder if auction.zone_of[auction.blocks[index].unit] == area.zone]
        )
        if (maximum := auction.zone_bounds[area].maximum) is not None:
            self.model.add(volume <= maximum)
        missing = self.model.new_int_var(0, lower, "")
        self.model.add(missing >= lower - volume)
        return missing

    def _add_limits_of_the_stage(self) -> None:
        for index, least in self.stage.required.items():
            self.model.add(self.awarded[index] >= least)
        if self.stage.least_payment:
            prices, total = self.stage.least_payment
            for index, block in enumerate(self.auction.blocks):
                if block.price > prices.get(block.product, 0):
                    self.model.add(self.awarded[index] == 0)
            self.model.add(_total([price * self.volume[product] for product, price in prices.items()]) <= total)

    def _bid_cost(self, product: Product) -> Any:
        blocks = self.auction.blocks
        ladder = [
            Rung(blocks[index].price, blocks[index].power, self.awarded[index]) for index in self.ladders[product]
        ]
        return bid_cost(ladder, self.volume[product], self.stage.lower.get(product, 0))

    def _payment(self, product: Product) -> Any:
        """The product's volume times a marginal price that no awarded block exceeds."""
        model, blocks = self.model, self.auction.blocks
        prices = sorted({0, *(blocks[index].price for index in self.ladders[product])})
        marginal = model.new_int_var_from_domain(cp_model.Domain.from_values(prices), "")
        for index in self.ladders[product]:
            self.tick()
            if blocks[index].price:
                model.add(marginal >= blocks[index].price).only_enforce_if(self._accepted(index))
        payment = model.new_int_var(0, prices[-1] * self.auction.band(product).ceiling, "")
        model.add_multiplication_equality(payment, [marginal, self.volume[product]])
        return payment

    def _allocation(self, solver: Any) -> Allocation:
        awards = (solver.value(awarded) for awarded in self.awarded)
        return {index: power for index, power in enumerate(awards) if power}
