"""The reference model: the auction as a Pyomo MILP, written from the blocks as they were offered.

Each sentence of the rules is one named constraint, and docs/formulations.md states the same model in mathematics.
Nothing is reduced, merged or filled in afterwards, so this model can clear any auction alone, and every reduction is
tested against it. Power is in steps and prices are in cents, so all the data are whole numbers.

Variables and rows are indexed by labels such as `PLANT_p3_up_b2`: unit, period, direction and block number.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from itertools import pairwise
from typing import Any
from urllib.parse import quote

import pyomo.core as pyo

from .auction import Allocation, Block
from .offers import Product, link_name
from .pricing import value
from .pyomo_export import building_quietly, mps
from .stage import LeastPayment, Stage
from .zones import ZoneProduct


class ReferenceModel:
    """The Pyomo model of one stage, in `model`, with the way from an allocation to its variables and back.

    `tick` is called at each row, so that a caller can stop a long build by raising.
    """

    def __init__(self, stage: Stage, tick: Callable[[], None] = lambda: None) -> None:
        self.stage, self.auction, self._tick = stage, stage.auction, tick
        self.blocks = {_block_label(block): block for block in self.auction.blocks}
        # A block may be offered for a product that has no requirement. Its ceiling is then zero.
        products = sorted({*self.auction.bands, *(block.product for block in self.auction.blocks)})
        self.products = {_product_label(product): product for product in products}
        self.zones = {_slot_label(*area): area for area in self.auction.zone_bounds}
        self.model: Any = pyo.ConcreteModel(name=f"least_{stage.goal}")
        with building_quietly():
            self._add_blocks()
            self._add_links()
            self._add_exclusive_bids()
            self._add_parents()
            self._add_headroom()
            self._add_volumes()
            self._add_zones()
            self._limit_the_shortfall()
            self._add_required_awards()
            if stage.least_payment:
                self._keep_least_payment(stage.least_payment)
            self._add_objective()

    def _add_blocks(self) -> None:
        """A block is awarded up to its size. One that has a condition is first accepted or not."""
        m, blocks, least = self.model, self.blocks, self.auction.least
        conditional = {i: block for i, block in blocks.items() if block.whole or any(block.terms)}
        m.awarded = pyo.Var(list(blocks), within=pyo.Integers, bounds=lambda _, i: (0, blocks[i].power))
        m.accepted = pyo.Var(list(conditional), within=pyo.Binary)

        whole = [i for i, block in conditional.items() if block.whole]
        divisible = [i for i, block in conditional.items() if not block.whole]
        self._state(
            "a_whole_block_is_all_or_nothing", ((i, m.awarded[i] == blocks[i].power * m.accepted[i]) for i in whole)
        )
        self._state(
            "only_an_accepted_block_is_awarded",
            ((i, m.awarded[i] <= blocks[i].power * m.accepted[i]) for i in divisible),
        )
        self._state(
            "an_accepted_block_gets_its_minimum",
            ((i, m.awarded[i] >= least(blocks[i]) * m.accepted[i]) for i in divisible),
        )
        self._state(
            "nothing_over_the_price_cap_is_awarded",
            ((i, m.awarded[i] == 0) for i, block in blocks.items() if self.auction.over_cap(block)),
        )

    def _add_links(self) -> None:
        """RPAS's all-or-nothing series is a link too (P.O. 3.9 §5.2)."""
        m = self.model
        self._state(
            "a_link_is_accepted_together",
            ((i, m.accepted[i] == m.accepted[first]) for first, *others in self._bids() for i in others),
        )

    def _add_exclusive_bids(self) -> None:
        """A link counts as one bid, for which its first block stands."""
        m = self.model
        groups = defaultdict[tuple[str, str], list[str]](list)
        for first, *_ in self._bids():
            block = self.blocks[first]
            if block.terms.exclusive:
                groups[block.unit, block.terms.exclusive].append(first)
        self._state(
            "one_exclusive_bid_at_most",
            ((bids[0], pyo.quicksum(m.accepted[i] for i in bids) <= 1) for bids in groups.values()),
        )

    def _add_parents(self) -> None:
        m, blocks = self.model, self.blocks
        parents = {
            i: _block_label(block._replace(number=block.terms.parent))
            for i, block in blocks.items()
            if block.terms.parent
        }
        self._state(
            "a_child_needs_its_parent_in_full",
            ((i, m.awarded[parent] >= blocks[parent].power * m.accepted[i]) for i, parent in parents.items()),
        )

    def _add_headroom(self) -> None:
        """P.O. 3.9 §5.3 and Annex II step 4."""
        m, headroom = self.model, self.auction.headroom
        offered = defaultdict[tuple[str, Product], list[str]](list)
        for i, block in self.blocks.items():
            if (block.unit, block.product) in headroom:
                offered[block.unit, block.product].append(i)
        self._state(
            "a_unit_keeps_within_its_headroom",
            (
                (_slot_label(*slot), pyo.quicksum(m.awarded[i] for i in labels) <= headroom[slot])
                for slot, labels in offered.items()
            ),
        )

    def _add_volumes(self) -> None:
        """The ceiling is hard. The lower limit may be missed, by as much as the stage allows in all."""
        m, products, stage = self.model, self.products, self.stage
        offered = defaultdict[Product, list[str]](list)
        for i, block in self.blocks.items():
            offered[block.product].append(i)
        m.volume = pyo.Var(list(products), within=pyo.NonNegativeReals)
        m.missing = pyo.Var(list(products), bounds=(0, stage.shortfall))

        self._state(
            "the_volume_is_what_is_awarded",
            ((t, m.volume[t] == pyo.quicksum(m.awarded[i] for i in offered[products[t]])) for t in products),
        )
        self._state(
            "the_volume_keeps_under_the_ceiling",
            ((t, m.volume[t] <= self.auction.band(products[t]).ceiling) for t in products),
        )
        self._state(
            "the_volume_meets_the_lower_limit",
            ((t, m.volume[t] + m.missing[t] >= stage.lower.get(products[t], 0)) for t in products),
        )

    def _add_zones(self) -> None:
        """A zone's maximum is hard. What is missing under its minimum is shortfall."""
        m, zones, bounds, lower = self.model, self.zones, self.auction.zone_bounds, self.stage.lower
        offered = defaultdict[ZoneProduct | None, list[str]](list)
        for i, block in self.blocks.items():
            offered[self.auction.zone_product(block)].append(i)
        m.zone_volume = pyo.Var(list(zones), within=pyo.NonNegativeReals)
        m.zone_missing = pyo.Var(list(zones), bounds=(0, self.stage.shortfall))

        self._state(
            "a_zone_has_what_is_awarded_in_it",
            ((z, m.zone_volume[z] == pyo.quicksum(m.awarded[i] for i in offered[zones[z]])) for z in zones),
        )
        self._state(
            "a_zone_keeps_under_its_maximum",
            ((z, m.zone_volume[z] <= bounds[zones[z]].maximum) for z in zones if bounds[zones[z]].maximum is not None),
        )
        self._state(
            "a_zone_meets_its_minimum",
            ((z, m.zone_volume[z] + m.zone_missing[z] >= lower[zones[z]]) for z in zones if zones[z] in lower),
        )

    def _limit_the_shortfall(self) -> None:
        self._state("the_shortfall_is_limited", [("in_all", self._shortfall() <= self.stage.shortfall)])

    def _shortfall(self) -> Any:
        return pyo.quicksum([*self.model.missing.values(), *self.model.zone_missing.values()])

    def _add_required_awards(self) -> None:
        m, labels = self.model, list(self.blocks)
        self._state(
            "a_required_award_is_made",
            ((labels[index], m.awarded[labels[index]] >= least) for index, least in self.stage.required.items()),
        )

    def _keep_least_payment(self, least: LeastPayment) -> None:
        """The tie-break chooses only among allocations that pay the least, at the prices that were found."""
        m = self.model
        price = {product: least.marginal_price.get(product, 0) for product in self.products.values()}
        self._state(
            "no_award_lifts_a_price",
            ((i, m.awarded[i] == 0) for i, block in self.blocks.items() if block.price > price[block.product]),
        )
        paid = [price[product] * m.volume[t] for t, product in self.products.items() if price[product]]
        if paid:
            self._state("the_payment_stays_least", [("in_all", pyo.quicksum(paid) <= least.total)])

    def _add_objective(self) -> None:
        m = self.model
        if self.stage.goal == "shortfall":
            m.cost = pyo.Objective(expr=self._shortfall())
        elif self.stage.goal == "bid":
            m.cost = pyo.Objective(expr=pyo.quicksum(block.price * m.awarded[i] for i, block in self.blocks.items()))
        else:
            m.cost = pyo.Objective(expr=self._payment())

    def _payment(self) -> Any:
        """Add the marginal price, and return the payment (P.O. 3.9 Annex II §1, P.O. 7.5 §7.4).

        Price times volume is not linear. So the price is climbed as a staircase of the prices that were asked: each
        level that is `reached` pays its rise over the level below on the whole volume, which is `paid` at that level.
        """
        m, products = self.model, self.products
        priced = {i: block for i, block in self.blocks.items() if block.price > 0}
        asked = defaultdict[str, set[int]](set)
        for block in priced.values():
            asked[_product_label(block.product)].add(block.price)
        below = {(t, high): low for t, prices in asked.items() for low, high in pairwise([0, *sorted(prices)])}
        ceiling = {t: self.auction.band(product).ceiling for t, product in products.items()}
        certain = {t: max(0, self.stage.lower.get(products[t], 0) - self.stage.shortfall) for t in products}
        m.reached = pyo.Var(list(below), within=pyo.Binary)
        m.paid = pyo.Var(list(below), within=pyo.NonNegativeReals)

        self._state(
            "an_award_reaches_its_price",
            (
                (i, m.awarded[i] <= block.power * m.reached[_product_label(block.product), block.price])
                for i, block in priced.items()
            ),
        )
        self._state(
            "prices_are_reached_in_order",
            (((t, p), m.reached[t, p] <= m.reached[t, low]) for (t, p), low in below.items() if low),
        )
        self._state(
            "a_price_reached_is_paid_on_the_volume",
            (((t, p), m.paid[t, p] >= m.volume[t] - ceiling[t] * (1 - m.reached[t, p])) for t, p in below),
        )
        # This one follows from the others. It makes the linear relaxation much tighter.
        self._state(
            "a_price_reached_is_paid_on_the_lower_limit",
            (((t, p), m.paid[t, p] >= certain[t] * m.reached[t, p]) for t, p in below),
        )
        return pyo.quicksum((p - low) * m.paid[t, p] for (t, p), low in below.items())

    def _bids(self) -> list[list[str]]:
        """The labels of the blocks of each bid. A bid is a block alone, or a whole link."""
        bids = defaultdict[object, list[str]](list)
        for i, block in self.blocks.items():
            link = link_name(block.type, block.terms)
            bids[i if link is None else (block.unit, link)].append(i)
        return list(bids.values())

    def _state(self, sentence: str, rows: Iterable[tuple[Any, Any]]) -> None:
        """Add one sentence of the rules as a named constraint, from pairs of an index and an expression."""
        constraint = pyo.Constraint(pyo.Any)
        self.model.add_component(sentence, constraint)
        for index, expression in rows:
            self._tick()
            constraint[index] = expression

    def allocation(self) -> Allocation:
        """Every block's award as the variables now have it, rounded to whole steps. It is yet to be checked."""
        awards = (round(self.model.awarded[i].value) for i in self.blocks)
        return {index: power for index, power in enumerate(awards) if power}

    def set_allocation(self, allocation: Allocation) -> None:
        """Give every variable its value in a valid allocation, as a warm start."""
        m, valuation = self.model, value(self.auction, allocation)
        awarded = {i: allocation.get(index, 0) for index, i in enumerate(self.blocks)}
        volume = {t: valuation.volume.get(product, 0) for t, product in self.products.items()}
        _assign(m.awarded, awarded)
        _assign(m.accepted, {i: int(awarded[i] > 0) for i in m.accepted})
        _assign(m.volume, volume)
        _assign(m.missing, {t: max(0, self.stage.lower.get(self.products[t], 0) - volume[t]) for t in volume})
        in_zone = {z: valuation.volume_in(area) for z, area in self.zones.items()}
        _assign(m.zone_volume, in_zone)
        _assign(m.zone_missing, {z: max(0, self.stage.lower.get(self.zones[z], 0) - in_zone[z]) for z in in_zone})
        if self.stage.goal == "payment":
            reached = {(t, p): int(p <= valuation.marginal_price.get(self.products[t], 0)) for t, p in m.reached}
            _assign(m.reached, reached)
            _assign(m.paid, {(t, p): volume[t] * is_reached for (t, p), is_reached in reached.items()})


def reference_mps(stage: Stage) -> Iterator[str]:
    """The lines of an MPS file of the stage's model, after comments that give its units."""
    rules = stage.auction.rules
    unit = f"{rules.step_mw} MW" if stage.goal == "shortfall" else f"{rules.euros(1)} {rules.currency}"
    yield f"* Minimise. One unit of the objective is {unit}. Power is in steps of {rules.step_mw} MW."
    yield f"* At most {rules.mw(stage.shortfall)} MW may be missing under the lower limits."
    yield "* A name such as awarded_PLANT_p3_up_b2 gives the unit, period, direction and block."
    yield from mps(ReferenceModel(stage).model)


def _assign(variables: Any, values: Mapping[Any, int]) -> None:
    for index, number in values.items():
        variables[index].set_value(number, skip_validation=True)


def _product_label(product: Product) -> str:
    return f"p{product.period}_{product.direction}"


def _slot_label(name: str, product: Product) -> str:
    """A unit or a zone in a product. Spaces and other marks, which MPS cannot hold, are written as in a URL."""
    return f"{quote(name, safe='')}_{_product_label(product)}"


def _block_label(block: Block) -> str:
    return f"{_slot_label(block.unit, block.product)}_b{block.number}"
