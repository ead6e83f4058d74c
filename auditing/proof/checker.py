"""Check a certificate in integers: how little can any valid allocation lack, and cost?

A certificate is a tree. A node names a block, and has one branch in which it is awarded and one in which it is not, so
the leaves hold every allocation between them. A leaf is bounded by its prices, by tables, or by both.

With a price λ for each product, the bid cost of an allocation is at least λ times the volume that it must buy, plus
Σ MW × (own price − λ) over its awards. That sum is least when each item and each choice takes its best way, and is
higher by the difference for each that does not. So a way whose difference alone reaches the claimed cost is in no
cheaper allocation, and the tables leave it out. No award is paid less than it asks, so the bound holds for the payment.

Whatever cannot be checked within the limits is relaxed, which can only lower a bound.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import cache
from typing import Literal, NamedTuple, TypeAlias

from ...models.auction import Auction
from ...models.offers import Product
from ...models.quantities import Cost, Steps
from .items import Choice, Pattern, choices, items
from .tables import NEVER, Option, Tables, TooLarge

SCALE = 256
"""Prices in a certificate are whole numbers of this part of a cent."""
MOST_CELLS = 6 * 10**9
"""The work for one optimum: some twenty seconds."""
CELLS_AN_ITEM = 1_000

Method: TypeAlias = Literal["prices", "products", "sweep"]
"""Prices alone; a table for each product, with the open choices relaxed; or with all their options tried."""
Way: TypeAlias = dict[int, Sequence[Pattern]]
"""The patterns that are left to some items, by their numbers."""


class Leaf(NamedTuple):
    method: Method
    prices: Mapping[Product, int] | None = None
    stated: int | None = None
    """The bound that the prices are said to give, times SCALE."""


class Node(NamedTuple):
    block: int
    awarded: "Node | Leaf"
    left_out: "Node | Leaf"


class Claim(NamedTuple):
    by_payment: bool
    lower: Mapping[Product, Steps]
    shortfall: Steps
    cost: Cost


class Rank(NamedTuple):
    """What orders allocations: the shortfall first, and then the cost."""

    shortfall: Steps
    cost: Cost


class Bound(NamedTuple):
    """What a check shows about a claim: two lower bounds, and any better allocation that it met on the way."""

    shortfall: Steps
    """No allocation lacks less."""
    cost: Cost
    """No allocation that lacks as little as the claimed one costs less. At most the claimed cost."""
    better: Rank | None = None
    """Some allocation has just these figures, which beat the claim's. It need not be the best, so it is no bound."""

    def closes(self, claim: Claim) -> bool:
        return self == Bound(claim.shortfall, claim.cost)


class Unsound(Exception):
    """The certificate says something that is not so."""


def leaves(tree: Node | Leaf) -> Iterator[tuple[dict[int, bool], Leaf]]:
    """Each with the blocks that are decided on the way to it."""
    waiting = [(dict[int, bool](), tree)]
    while waiting:
        decided, tree = waiting.pop()
        if isinstance(tree, Leaf):
            yield decided, tree
        elif tree.block in decided:
            raise Unsound("a branch decides one block twice")
        else:
            waiting += [(decided | {tree.block: False}, tree.left_out), (decided | {tree.block: True}, tree.awarded)]


class Checker:
    def __init__(self, auction: Auction) -> None:
        self.auction, self.items, self.choices = auction, list(items(auction)), list(choices(auction))
        self.item_of = {index: at for at, item in enumerate(self.items) for index in item.blocks}
        self.products = list(dict.fromkeys((*auction.bands, *(item.product for item in self.items))))
        self.exact = all(item.exact for item in self.items)
        dearest = max((block.price for block in auction.blocks if not auction.over_cap(block)), default=0)
        self.weight = sum(band.ceiling for band in auction.bands.values()) * dearest + 1
        """More than any allocation costs."""
        self._undecided = cache(lambda: self._groups({}))
        self._by_product = cache(lambda: self._local([dict(enumerate(item.patterns for item in self.items))]))

    def bound(self, claim: Claim, tree: Node | Leaf) -> Bound:
        """The weakest bound of all the leaves, since the optimum may lie in any of them."""
        sure, rest = self._without_sure_shortfall(claim)
        tables = Tables(claim.by_payment, self.weight, rest.shortfall, MOST_CELLS)
        found = [self._leaf(rest, decided, leaf, tables) for decided, leaf in leaves(tree)]
        better = [Rank(sure + bound.better.shortfall, bound.better.cost) for bound in found if bound.better]
        shortfall, cost = min(bound.shortfall for bound in found), min(bound.cost for bound in found)
        return Bound(sure + shortfall, cost, min(better, default=None))

    def reaches(self, product: Product, volume: Steps) -> bool | None:
        """Whether some valid allocation buys this volume of the product. None if the tables cannot tell."""
        with suppress(TooLarge):
            if self._most_volume(product) < volume:
                return False
            tied = (self.auction.blocks[index].product for choice in self.choices for index in choice.blocks)
            if self.exact and product not in tied:
                return True
        return None

    def priced(self, claim: Claim, decided: Mapping[int, bool], prices: Mapping[Product, int]) -> int:
        """The bound that these prices give, times SCALE, for a leaf to state."""
        groups, _ = self._groups(decided) if decided else self._undecided()
        return self._at_prices(self._without_sure_shortfall(claim)[1], groups, prices)[0] if all(groups) else NEVER

    def _without_sure_shortfall(self, claim: Claim) -> tuple[Steps, Claim]:
        """What a product lacks even with every choice relaxed, every allocation lacks alike."""
        if not claim.shortfall:
            return 0, claim
        lower = dict(claim.lower)
        for product, need in claim.lower.items():
            with suppress(TooLarge):
                lower[product] = min(need, self._most_volume(product))
        sure = sum(claim.lower.values()) - sum(lower.values())
        return sure, claim._replace(lower=lower, shortfall=claim.shortfall - sure)

    def _most_volume(self, product: Product) -> Steps:
        """The most that fits under the product's ceiling, with every choice relaxed. Raises `TooLarge`."""
        free = [
            [p._replace(top=0, pieces=tuple((0, size) for _, size in p.pieces)) for p in patterns]
            for patterns in self._by_product()[product]
        ]
        *_, (_, bits) = Tables(False, 0, 0, MOST_CELLS).volumes(free, 0, self.auction.bands[product].ceiling)
        return bits.bit_length() - 1

    def _leaf(self, claim: Claim, decided: Mapping[int, bool], leaf: Leaf, tables: Tables) -> Bound:
        closed, bound = Bound(claim.shortfall, claim.cost), Bound(0, 0)
        with suppress(TooLarge):
            tables.spend(CELLS_AN_ITEM * len(self.items))
            groups, exact = self._groups(decided) if decided else self._undecided()
            scaled, extras = NEVER if not all(groups) else 0, None
            if leaf.prices is not None and all(groups):
                scaled, extras = self._at_prices(claim, groups, leaf.prices)
            if leaf.prices is not None and leaf.stated not in (None, scaled):
                raise Unsound("a leaf's prices do not give the bound that it states")
            if not all(groups):
                return closed
            bound = Bound(0, min(claim.cost, max(0, -(-scaled // SCALE))))
            if (
                bound == closed
                or leaf.method == "prices"
                or self.weight * (claim.shortfall + 2) * len(self.products) > NEVER
            ):
                return bound
            if extras and leaf.prices and not claim.shortfall and not claim.by_payment:
                groups = list(self._affordable(groups, extras, leaf.prices, (claim.cost - 1) * SCALE - scaled))
            for sweep in (True, False) if leaf.method == "sweep" else (False,):
                with suppress(TooLarge):
                    key, whole = self._tabled(claim, groups, tables, sweep)
                    shortfall, cost = divmod(key, self.weight)
                    if (shortfall, cost) >= closed[:2]:
                        return closed
                    least = max(bound.cost, cost if shortfall == claim.shortfall else 0)
                    return Bound(shortfall, least, Rank(shortfall, cost) if exact and whole else None)
        return bound

    def _groups(self, decided: Mapping[int, bool]) -> tuple[list[list[Way]], bool]:
        """Sets of items, each in one only, with the ways that they can go together; and whether nothing was relaxed."""
        left: Way = dict(enumerate(item.patterns for item in self.items))
        for index, awarded in decided.items():
            at = self.item_of[index]
            left[at] = [pattern for pattern in left[at] if (index in pattern.awarded) == awarded]
        undecided = []
        for choice in self.choices:
            if len(ways := self._ways(choice, left)) == 1:
                left |= ways[0]
            else:
                undecided.append(choice)
        groups, exact = [], self.exact
        for choice in undecided:
            if all(self.item_of[index] in left for index in choice.blocks):
                groups.append(self._ways(choice, left))
                for at in groups[-1][0] if groups[-1] else ():
                    del left[at]
            else:
                exact = False
        return groups + [[{at: own}] if own else [] for at, own in left.items()], exact

    def _ways(self, choice: Choice, left: Way) -> list[Way]:
        touched, ways = {self.item_of[index] for index in choice.blocks}, list[Way]()
        for option in choice.options:
            way: Way = {
                at: [p for p in left[at] if p.awarded & choice.blocks == option.intersection(self.items[at].blocks)]
                for at in touched
            }
            ways += [way] * all(way.values())
        return ways

    def _at_prices(
        self, claim: Claim, groups: list[list[Way]], prices: Mapping[Product, int]
    ) -> tuple[int, list[list[int]]]:
        """The bound times SCALE, and what each way of each group adds to it."""
        total = -claim.shortfall * max([0, *prices.values()])
        total += sum(
            price * (claim.lower[t] if price > 0 else self.auction.bands[t].ceiling) for t, price in prices.items()
        )
        extras = []
        for ways in groups:
            sums = [sum(min(self._margins(at, own, prices)) for at, own in way.items()) for way in ways]
            total += min(sums)
            extras.append([one - min(sums) for one in sums])
        return total, extras

    def _margins(self, at: int, patterns: Sequence[Pattern], prices: Mapping[Product, int]) -> list[int]:
        rate = prices.get(self.items[at].product, 0)
        return [
            p.cost * SCALE - p.volume * rate + sum(min(0, price * SCALE - rate) * size for price, size in p.pieces)
            for p in patterns
        ]

    def _affordable(
        self, groups: list[list[Way]], extras: list[list[int]], prices: Mapping[Product, int], gap: int
    ) -> Iterator[list[Way]]:
        def narrowed(at: int, own: Sequence[Pattern]) -> list[Pattern]:
            margins, rate = self._margins(at, own, prices), prices.get(self.items[at].product, 0)
            return [
                _narrowed(p, rate, gap) for p, margin in zip(own, margins, strict=True) if margin - min(margins) <= gap
            ]

        for ways, added in zip(groups, extras, strict=True):
            yield [
                {at: narrowed(at, own) for at, own in way.items()}
                for way, extra in zip(ways, added, strict=True)
                if extra <= gap
            ]

    def _tabled(self, claim: Claim, groups: list[list[Way]], tables: Tables, sweep: bool) -> tuple[int, bool]:
        """The least key, and whether no choice was relaxed. One is swept if each of its ways fixes all its MW."""
        apart: list[Way] = []
        axes: list[list[Option]] = []
        for ways in groups:
            if sweep and ways[1:] and all(len(own) == 1 and not own[0].pieces for way in ways for own in way.values()):
                axes.append([self._option(way) for way in ways])
            else:
                apart.append({at: [pattern for way in ways for pattern in way[at]] for at in ways[0]})
        limits = {
            product: (claim.lower.get(product, 0), self.auction.band(product).ceiling) for product in self.products
        }
        return tables.least(self._local(apart), limits, axes), len(axes) == sum(len(ways) > 1 for ways in groups)

    def _option(self, way: Way) -> Option:
        taken: dict[Product, tuple[int, int, int]] = {}
        for at, (pattern,) in way.items():
            volume, cost, top = taken.get(product := self.items[at].product, (0, 0, 0))
            taken[product] = volume + pattern.volume, cost + pattern.cost, max(top, pattern.top)
        return taken

    def _local(self, ways: Iterable[Way]) -> dict[Product, list[Sequence[Pattern]]]:
        local: dict[Product, list[Sequence[Pattern]]] = {product: [] for product in self.products}
        for way in ways:
            for at, own in way.items():
                local[self.items[at].product].append(own)
        return local


def _narrowed(pattern: Pattern, rate: int, gap: int) -> Pattern:
    """Each step of a piece that is taken above the price, or left below it, adds its distance from that price."""
    volume, cost, pieces = pattern.volume, pattern.cost, []
    for price, size in pattern.pieces:
        distance = price * SCALE - rate
        movable = min(size, gap // abs(distance)) if distance else size
        sure = (size - movable) * (distance < 0)
        volume, cost = volume + sure, cost + sure * price
        pieces += [(price, movable)] * (movable > 0)
    return pattern._replace(volume=volume, cost=cost, pieces=tuple(pieces))
