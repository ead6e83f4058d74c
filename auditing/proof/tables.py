"""The checker's exhaustive search: a table for each product, and one sweep over the choices that tie them together.

One integer, the *key*, orders allocations: `weight` times the shortfall, plus the cost. A product's table gives its
least key for each volume that the swept choices may add to it. The sweep is a dynamic programme that visits the
products in turn, and keeps the least total for each combination of options of the choices that are still open.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from math import prod
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ...models.offers import Product
from ...models.quantities import Cents, Cost, Steps
from .items import Pattern
from .volumes import MOST_STEPS, CellBudget, ProductItems, TooLarge, binary_parts, volumes_by_price

NEVER = 2**61
"""The key of what is impossible. Two of them can be added without overflow."""
MOST_STATES = 2**23


class Contribution(NamedTuple):
    """What one option of a choice awards in one product."""

    volume: Steps
    cost: Cost
    top_price: Cents


NO_CONTRIBUTION = Contribution(0, 0, 0)

Ints: TypeAlias = NDArray[np.int64]
Option: TypeAlias = Mapping[Product, Contribution]


class VolumeLimits(NamedTuple):
    """What a product, or one zone in it, should buy at least, and what it may buy at most."""

    lower: Steps
    ceiling: Steps


class _Visit(NamedTuple):
    """One product's turn in the sweep. Choices are given by their positions."""

    product: Product
    choices_here: list[int]
    choices_ending: list[int]
    """Those of them that reach no later product."""


@dataclass(frozen=True)
class ProductTables:
    """Finds least keys exactly, for one claim. Its methods raise `TooLarge` where the work would pass a limit."""

    by_payment: bool
    """Whether the cost is the payment at marginal prices. Otherwise it is the bid cost."""
    weight: int
    most_shortfall: Steps
    """No allocation that lacks more than this in one product is of interest."""
    budget: CellBudget

    def least_key(
        self,
        items: Mapping[Product, ProductItems],
        limits: Mapping[Product, VolumeLimits],
        choices: Sequence[Sequence[Option]],
    ) -> int:
        """Return the least key over all the patterns of the items and all the options of the choices."""
        totals = np.zeros((), np.int64)  # It has a dimension for each open choice.
        open_choices: list[int] = []
        for product, here, ending in _visits(list(items), choices):
            open_choices += [choice for choice in here if choice not in open_choices]
            states = prod(len(choices[choice]) for choice in open_choices)
            if states > MOST_STATES:
                raise TooLarge
            self.budget.spend(8 * states)
            dimensions = []
            for choice in open_choices:
                if choice in here:
                    dimensions.append([option.get(product, NO_CONTRIBUTION) for option in choices[choice]])
                else:
                    dimensions.append([NO_CONTRIBUTION])
            keys = self._product_keys(items[product], limits[product], dimensions)
            totals = totals.reshape(totals.shape + (1,) * (len(open_choices) - totals.ndim))
            totals = np.minimum(totals + keys, NEVER)
            totals = totals.min(tuple(open_choices.index(choice) for choice in ending))
            open_choices = [choice for choice in open_choices if choice not in ending]
        return int(totals)

    def _product_keys(self, items: ProductItems, limits: VolumeLimits, dimensions: list[list[Contribution]]) -> Ints:
        """Return one product's least key for each combination of one contribution from each dimension."""
        top_prices = sorted({0, *(option.top_price for options in dimensions for option in options)})
        volume: Ints = np.zeros((), np.int64)
        cost: Ints = np.zeros((), np.int64)
        price_row: Ints = np.zeros((), np.int64)  # A position in `top_prices`.
        for options in dimensions:
            volume = volume[..., None] + np.array([option.volume for option in options], np.int64)
            if self.by_payment:
                rows = [top_prices.index(option.top_price) for option in options]
                price_row = np.maximum(price_row[..., None], rows)
            else:
                cost = cost[..., None] + np.array([option.cost for option in options], np.int64)
        most_added = min(int(volume.max()), limits.ceiling + 1)  # All volumes over the ceiling are equally impossible.
        if most_added * len(top_prices) > MOST_STEPS:
            raise TooLarge
        added = np.arange(most_added + 1)
        column = np.minimum(volume, most_added)
        keys: Ints
        if self.by_payment:
            keys = self._payment_table(items, limits, added, top_prices)[price_row, column]
        else:
            keys = self._bid_cost_table(items, limits, added)[column] + cost
        return keys

    def _bid_cost_table(self, items: ProductItems, limits: VolumeLimits, added: Ints) -> Ints:
        """Return the items' least key by bid cost, for each volume in `added` that the choices may add."""
        fixed = [patterns[0] for patterns in items if len(patterns) == 1]
        undecided = [patterns for patterns in items if len(patterns) > 1]
        fixed_volume = sum(pattern.volume for pattern in fixed)
        fixed_cost = sum(pattern.cost for pattern in fixed)
        need = max(0, limits.lower - fixed_volume)
        room = limits.ceiling - fixed_volume
        most_volume = sum(max(pattern.most_volume for pattern in patterns) for patterns in items)
        width = min(room, most_volume - fixed_volume) + 1
        if width > MOST_STEPS:
            raise TooLarge
        if width <= 0:
            return np.full(len(added), NEVER)
        self.budget.spend(width * (40 + sum(_passes(pattern) for patterns in undecided for pattern in patterns)))
        cost = _merit_order_costs(fixed, width)
        for patterns in undecided:
            cost = _costs_with_item(cost, patterns)

        # More volume may cost less, so each entry becomes the least of those from it up to a band's width further.
        band_width = min(room - need, width + len(added))
        window = np.concatenate((np.full(len(added), NEVER), cost, [NEVER]))
        for shift in binary_parts(min(band_width, len(window) - 1)):
            np.minimum(window[:-shift], window[shift:], out=window[:-shift])
        within_band = window[np.minimum(need - added + len(added), len(window) - 1)]
        volume, shortfall_key = self._nearest_volumes(cost < NEVER, need - added, room - added)
        keys: Ints = np.minimum(np.minimum(within_band, shortfall_key + cost[volume]) + fixed_cost, NEVER)
        return keys

    def _payment_table(self, items: ProductItems, limits: VolumeLimits, added: Ints, top_prices: list[Cents]) -> Ints:
        """Return the least key by payment: a row for each top price of the choices, a column for each added volume.

        Every marginal price is tried, with the least volume that is enough at it.
        """
        keys = np.full((len(top_prices), len(added)), NEVER)
        need = limits.lower - added
        room = limits.ceiling - added
        least_of_interest = limits.lower - int(added[-1]) - self.most_shortfall
        row, last_row = 0, len(top_prices) - 1
        # Once every need is met to the step, a higher price within the row can only cost more.
        met_exactly = False
        for price, bits in volumes_by_price(items, least_of_interest, limits.ceiling, self.budget, top_prices):
            if row < last_row and price == top_prices[row + 1]:
                row += 1
            if bits and (not met_exactly or price == top_prices[row]):
                self.budget.spend(bits.bit_length() * 4 + len(added) * 40)
                volume, shortfall_key = self._nearest_volumes(_as_mask(bits), need, room)
                keys[row] = np.minimum(keys[row], shortfall_key + (volume + added) * price)
                met_exactly = bool((volume == np.maximum(need, 0)).all())
            if met_exactly and row == last_row:
                break
        # The marginal price may be any from the choices' top price up, so a row takes the best of those after it too.
        return np.minimum.accumulate(keys[::-1])[::-1]

    def _nearest_volumes(self, possible: NDArray[np.bool_], need: Ints, room: Ints) -> tuple[Ints, Ints]:
        """For each need and room, return the least possible volume that is enough and fits, or else the most that fits.

        The second array has the key of what each of those volumes lacks. It is NEVER if none fits or it lacks too much.
        """
        volumes = np.flatnonzero(possible)
        if not len(volumes):
            return np.zeros_like(need), np.full(len(need), NEVER)
        count_under = np.concatenate(([0], np.cumsum(possible)))  # How many possible volumes are under each volume.
        last_that_fits = count_under.take(room + 1, mode="clip") - 1
        first_enough = count_under.take(need, mode="clip")
        volume = volumes[np.maximum(np.minimum(first_enough, last_that_fits), 0)]
        shortfall = np.maximum(need - volume, 0)
        of_interest = (last_that_fits >= 0) & (shortfall <= self.most_shortfall)
        return volume, np.where(of_interest, np.minimum(shortfall, self.most_shortfall) * self.weight, NEVER)


def exact_volume_costs(items: ProductItems, most_volume: Steps, budget: CellBudget) -> Ints:
    """Return the items' least bid cost of each exact volume, up to `most_volume` or to all that they have.

    A volume that they cannot make costs NEVER. Raises `TooLarge`.
    """
    width = min(most_volume, sum(max(pattern.most_volume for pattern in patterns) for patterns in items)) + 1
    if width > MOST_STEPS:
        raise TooLarge
    others = [patterns for patterns in items if not is_divisible(patterns)]
    budget.spend(width * (40 + sum(_passes(pattern) for patterns in others for pattern in patterns)))
    cost = _merit_order_costs([patterns[0] for patterns in items if is_divisible(patterns)], width)
    for patterns in others:
        cost = _costs_with_item(cost, patterns)
    return cost


def is_divisible(patterns: Sequence[Pattern]) -> bool:
    """Tell whether an item that has just these patterns left can have any amount of its pieces, and nothing else."""
    return len(patterns) == 1 and not patterns[0].volume


def _as_mask(bits: int) -> NDArray[np.bool_]:
    """Turn a set of volumes into an array that says of each volume whether it is in the set."""
    packed = np.frombuffer(bits.to_bytes(bits.bit_length() // 8 + 1, "little"), np.uint8)
    return np.unpackbits(packed, bitorder="little") > 0


def _passes(pattern: Pattern) -> int:
    """Count how many times `_costs_with_item` goes over the table for this pattern."""
    return 2 + sum(2 * size.bit_length() for _, size in pattern.pieces)


def _merit_order_costs(patterns: Sequence[Pattern], width: int) -> Ints:
    """Return the cost of each volume under `width`, when it is made from these patterns' pieces, cheapest first."""
    pieces = [(0, 0)] + [piece for pattern in patterns for piece in pattern.pieces]
    prices, sizes = np.array(sorted(pieces), np.int64).T
    sizes_within_width = np.diff(np.minimum(np.cumsum(sizes), width - 1), prepend=0)
    step_prices = np.repeat(prices, sizes_within_width)
    return np.concatenate(([0], np.cumsum(step_prices), np.full(width - 1 - len(step_prices), NEVER)))


def _costs_with_item(cost: Ints, patterns: Sequence[Pattern]) -> Ints:
    """Given the least cost of each exact volume, return it with one more item, which follows one of these patterns."""
    width = len(cost)
    least = np.full(width, NEVER)
    for pattern in patterns:
        if pattern.volume >= width:
            continue
        with_pattern = cost[: width - pattern.volume] + pattern.cost
        for price, size in pattern.pieces:
            for part in binary_parts(min(size, len(with_pattern) - 1)):
                np.minimum(with_pattern[part:], with_pattern[:-part] + part * price, out=with_pattern[part:])
        np.minimum(least[pattern.volume :], with_pattern, out=least[pattern.volume :])
    return least


def _visits(products: list[Product], choices: Sequence[Sequence[Option]]) -> Iterator[_Visit]:
    """Order the products for the sweep. Those that choices tie together come together, so that few choices are open."""
    products_of = [{product for option in options for product in option} for options in choices]
    first_tied = {product: product for product in products}
    for tied in products_of:
        firsts = {first_tied[product] for product in tied}
        first_tied = {product: min(firsts) if first in firsts else first for product, first in first_tied.items()}
    last_product = [max(tied) for tied in products_of]
    for product in sorted(products, key=lambda product: (first_tied[product], product)):
        here = [choice for choice, tied in enumerate(products_of) if product in tied]
        yield _Visit(product, here, [choice for choice in here if last_product[choice] == product])
