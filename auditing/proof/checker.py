"""Check, in integers and without a solver, that no valid allocation of an auction is better than a claimed one.

**The claim.** Each product has a lower limit, and so may each zone in it. An allocation's shortfall is the MW that it
misses under those limits. The claim is that no valid allocation has less shortfall than a stated figure, and that none
with that shortfall costs less than a stated cost. That some allocation has those figures is checked elsewhere, against
the rules.

**The tree.** A certificate is a binary tree. A node names a block, and has one branch in which the block has an award
and one in which it has none. Every allocation therefore belongs to exactly one leaf, whichever blocks the nodes name.
The claim holds if it holds in every leaf, and the bound of the whole tree is the weakest bound of its leaves.

**A leaf.** The checker lists the ways in which small sets of blocks can be awarded (`items`), and keeps those that
agree with the decisions on the way to the leaf (`groups`). It then closes the leaf by one of three arguments.

1. The leaf is empty: its decisions leave some blocks no valid way of being awarded.
2. The leaf gives a price for each product, and those prices show that its bid cost is at least the claimed cost
   (`prices`). No award is paid less than it asks, so such a bound holds for the payment too. Prices say nothing about
   the shortfall, so they suffice only where none is claimed.
3. Dynamic programming over all that is left finds nothing better than the claim (`tables`, or `zones`).

**Zones.** Only the tables of `zones` heed the zones' limits, and they drop the links and exclusive groups that are
still open in the leaf. The other arguments drop the zones' limits instead. That admits more allocations and counts no
more shortfall in any, so their bounds hold. But what they find may break a zone's limit, so it refutes no claim.

**What is trusted.** Nothing in the certificate is. Any tree covers every allocation, and any prices give a true bound,
so a poor or forged certificate can only prove less. A rule that cannot be handled within the limits on work is dropped.
That admits more allocations, and so can only lower a bound. The checker reads the auction's own blocks, and shares no
logic with the search that wrote the certificate, with the reductions or with the solvers.
"""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Literal, NamedTuple, TypeAlias

from ...models.auction import Auction, Feature
from ...models.errors import Explained
from ...models.messages import say
from ...models.offers import Product
from ...models.quantities import Cost, Steps
from ...models.zones import LowerLimits, ZoneProduct
from .groups import Decomposition, Group, Grouping, Variant
from .items import Pattern
from .prices import SCALE as SCALE
from .prices import LeafPrices, PriceBound
from .tables import NEVER, NO_CONTRIBUTION, Contribution, Option, ProductTables, VolumeLimits
from .volumes import CellBudget, TooLarge, volumes_by_price
from .zones import Rank as Rank
from .zones import ZonalProducts

COVERS = frozenset[Feature](("whole_block", "minimum", "link", "exclusive", "parent", "headroom", "price_cap", "zones"))
"""The kinds of rule that the checker knows. Of an auction with any other it proves nothing, and refutes nothing."""
MOST_CELLS = 6 * 10**9
"""The work for one optimum: some twenty seconds."""
CELLS_AN_ITEM = 1_000
"""The work that each leaf is charged for reading an item."""

Method: TypeAlias = Literal["prices", "products", "sweep", "zones"]
"""How a leaf asks to be bounded: by its prices alone; by a table for each product, without the rules that tie products
together; by those tables and a sweep over all the options of those rules; or by a table for each zone of each product,
again without those rules."""


class Leaf(NamedTuple):
    """The end of a branch of a certificate. It says how to bound the allocations that belong to it."""

    method: Method
    prices: Mapping[Product, int] | None = None
    """In cents times SCALE."""
    stated: int | None = None
    """The bound that the prices are said to give, times SCALE."""


class Node(NamedTuple):
    """A fork of a certificate, on whether the block with this index has an award."""

    block: int
    awarded: "Node | Leaf"
    left_out: "Node | Leaf"


class Claim(NamedTuple):
    """That no valid allocation misses less than `shortfall` under `lower`, or as little at less than `cost`."""

    by_payment: bool
    """Whether the cost is the payment at marginal prices. Otherwise it is the bid cost."""
    lower: LowerLimits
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
        """Tell whether this proves the whole claim."""
        return self == Bound(claim.shortfall, claim.cost)


class Unsound(Explained):
    """The certificate says something that is not so."""


def leaves(tree: Node | Leaf) -> Iterator[tuple[dict[int, bool], Leaf]]:
    """Yield each leaf, after the decisions that lead to it: whether each block on the way has an award."""
    waiting: list[tuple[dict[int, bool], Node | Leaf]] = [({}, tree)]
    while waiting:
        decided, branch = waiting.pop()
        if isinstance(branch, Leaf):
            yield decided, branch
            continue
        if branch.block in decided:
            raise Unsound(say("a branch decides one block twice"))
        waiting.append((decided | {branch.block: False}, branch.left_out))
        waiting.append((decided | {branch.block: True}, branch.awarded))


class Checker:
    """Checks certificates for one auction."""

    def __init__(self, auction: Auction) -> None:
        self.auction = auction
        self.parts = Decomposition(auction)
        self.zonal = ZonalProducts(auction, self.parts.items)
        highest_price = max((block.price for block in auction.blocks if not auction.over_cap(block)), default=0)
        self.weight = sum(band.ceiling for band in auction.bands.values()) * highest_price + 1
        """More than any allocation costs, so that one step of shortfall outweighs any saving."""

    def bound(self, claim: Claim, tree: Node | Leaf) -> Bound:
        """Return as much of the claim as the tree proves. Raise `Unsound` if the tree states something false."""
        if not self.auction.features <= COVERS:
            return Bound(0, 0)
        unavoidable, rest = self._without_unavoidable_shortfall(claim)
        tables = ProductTables(claim.by_payment, self.weight, rest.shortfall, CellBudget(MOST_CELLS))
        bounds = [self._leaf_bound(rest, decided, leaf, tables) for decided, leaf in leaves(tree)]
        better = [Rank(unavoidable + bound.better.shortfall, bound.better.cost) for bound in bounds if bound.better]
        return Bound(
            shortfall=unavoidable + min(bound.shortfall for bound in bounds),
            cost=min(bound.cost for bound in bounds),
            better=min(better, default=None),
        )

    def leaf_bound(self, claim: Claim, decided: Mapping[int, bool], leaf: Leaf, budget: CellBudget) -> Bound:
        """Return the bound of one leaf, for a search to try it. Only `bound` proves anything of the whole auction."""
        tables = ProductTables(claim.by_payment, self.weight, claim.shortfall, budget)
        return self._leaf_bound(claim, decided, leaf, tables)

    def reaches(self, product: Product, volume: Steps) -> bool | None:
        """Tell whether some valid allocation buys this volume of the product, or return None if that is not shown."""
        if not self.auction.features <= COVERS:
            return None
        if self.auction.zone_bounds:
            every_pattern = self.parts.all_patterns()
            least, exact = self.zonal.least_rank(product, {product: volume}, every_pattern, CellBudget(MOST_CELLS))
            if least is None or least.shortfall:
                return False
            if not exact:
                return None
        else:
            try:
                if self._most_volume(product) < volume:
                    return False
            except TooLarge:
                return None
        tied_products = {self.auction.blocks[index].product for choice in self.parts.choices for index in choice.blocks}
        return True if self.parts.exact and product not in tied_products else None

    def price_bound(self, claim: Claim, decided: Mapping[int, bool], prices: Mapping[Product, int]) -> int:
        """Return the bound that these prices give, times SCALE, for a leaf to state. An empty leaf's is NEVER."""
        groups = self.parts.grouping(decided).groups
        if not all(groups):
            return NEVER
        _, rest = self._without_unavoidable_shortfall(claim)
        return self._price_bound(rest, groups, prices).scaled_cost

    def _without_unavoidable_shortfall(self, claim: Claim) -> tuple[Steps, Claim]:
        """Return the MW that every allocation lacks alike, and the claim with its limits lowered by those MW."""
        if not claim.shortfall:
            return 0, claim
        lower = dict(claim.lower)
        for area, need in claim.lower.items():
            if not isinstance(area, ZoneProduct):
                with suppress(TooLarge):
                    lower[area] = min(need, self._most_volume(area))
        unavoidable = sum(claim.lower.values()) - sum(lower.values())
        return unavoidable, claim._replace(lower=lower, shortfall=claim.shortfall - unavoidable)

    def _most_volume(self, product: Product) -> Steps:
        """Return the most that fits under the product's ceiling, whatever the other products do. Raises `TooLarge`."""
        items = [[_at_no_price(pattern) for pattern in patterns] for patterns in self.parts.all_by_product[product]]
        ceiling = self.auction.bands[product].ceiling
        volumes_at_price = dict(volumes_by_price(items, 0, ceiling, CellBudget(MOST_CELLS)))
        return volumes_at_price[0].bit_length() - 1

    def _price_bound(self, claim: Claim, groups: list[Group], prices: Mapping[Product, int]) -> PriceBound:
        return LeafPrices(self.parts.items, prices).bound(groups, claim.lower, claim.shortfall, self.auction.bands)

    def _leaf_bound(self, claim: Claim, decided: Mapping[int, bool], leaf: Leaf, tables: ProductTables) -> Bound:
        """Bound one leaf, by the three arguments in turn."""
        try:
            tables.budget.spend(CELLS_AN_ITEM * len(self.parts.items))
        except TooLarge:
            return Bound(0, 0)
        groups, exact = self.parts.grouping(decided)
        if not all(groups):
            _check_stated_bound(leaf, NEVER)
            return Bound(claim.shortfall, claim.cost)

        by_prices = PriceBound(0, []) if leaf.prices is None else self._price_bound(claim, groups, leaf.prices)
        _check_stated_bound(leaf, by_prices.scaled_cost)
        rounded_up = -(-by_prices.scaled_cost // SCALE)  # Costs are whole numbers.
        bound = Bound(0, min(claim.cost, max(0, rounded_up)))
        if bound.closes(claim) or leaf.method == "prices":
            return bound

        if leaf.prices and not claim.shortfall and not claim.by_payment:
            gap = (claim.cost - 1) * SCALE - by_prices.scaled_cost
            groups = LeafPrices(self.parts.items, leaf.prices).within_gap(groups, by_prices.penalties, gap)
        grouping = Grouping(groups, exact)
        if leaf.method == "zones":
            return self._zonal_bound(claim, grouping, tables.budget, bound.cost)
        keys_would_overflow = self.weight * (claim.shortfall + 2) * len(self.parts.products) > NEVER
        if keys_would_overflow:
            return bound
        if leaf.method == "sweep":
            with suppress(TooLarge):
                return self._table_bound(claim, grouping, tables, bound.cost, sweep=True)
        with suppress(TooLarge):
            return self._table_bound(claim, grouping, tables, bound.cost, sweep=False)
        return bound

    def _table_bound(
        self, claim: Claim, grouping: Grouping, tables: ProductTables, cost_by_prices: Cost, *, sweep: bool
    ) -> Bound:
        """Bound a leaf by dynamic programming. Raises `TooLarge`.

        A group that is not swept is relaxed: each of its items may follow any variant, whatever the others follow.
        """
        exact = grouping.exact and not self.auction.zone_bounds
        swept: list[list[Option]] = []
        independent: list[Variant] = []
        for variants in grouping.groups:
            if sweep and len(variants) > 1 and all(map(_fixes_every_mw, variants)):
                swept.append([self._option(variant) for variant in variants])
                continue
            independent.append(_union(variants))
            if len(variants) > 1:
                exact = False
        limits = {
            product: VolumeLimits(claim.lower.get(product, 0), self.auction.band(product).ceiling)
            for product in self.parts.products
        }
        key = tables.least_key(self.parts.by_product(independent), limits, swept)
        return _bound_from(Rank(*divmod(key, self.weight)), claim, cost_by_prices, attained=exact)

    def _zonal_bound(self, claim: Claim, grouping: Grouping, budget: CellBudget, cost_by_prices: Cost) -> Bound:
        """Bound a leaf by the bid cost, one product at a time and within the zones' limits.

        Every group is relaxed as in `_table_bound`. Nothing then ties two products, so their least ranks add up.
        """
        exact = grouping.exact and not claim.by_payment and all(len(variants) == 1 for variants in grouping.groups)
        patterns_left: Variant = {}
        for variants in grouping.groups:
            patterns_left |= _union(variants)
        total = Rank(0, 0)
        for product in self.parts.products:
            least, product_is_exact = self.zonal.least_rank(product, claim.lower, patterns_left, budget)
            if least is None:
                return Bound(claim.shortfall, claim.cost)
            total = Rank(total.shortfall + least.shortfall, total.cost + least.cost)
            exact = exact and product_is_exact
        return _bound_from(total, claim, cost_by_prices, attained=exact)

    def _option(self, variant: Variant) -> Option:
        """Add up, by product, what a variant with one pattern for each item awards."""
        option: dict[Product, Contribution] = {}
        for number, (pattern,) in variant.items():
            product = self.parts.items[number].product
            volume, cost, top_price = option.get(product, NO_CONTRIBUTION)
            option[product] = Contribution(
                volume + pattern.volume, cost + pattern.cost, max(top_price, pattern.top_price)
            )
        return option


def _bound_from(least: Rank, claim: Claim, cost_by_prices: Cost, *, attained: bool) -> Bound:
    """Return a leaf's bound, given that none of its allocations has a rank under `least`.

    `attained` says that a valid allocation has just that rank.
    """
    if least >= Rank(claim.shortfall, claim.cost):
        return Bound(claim.shortfall, claim.cost)
    # The cost of an allocation with less shortfall is no bound on those that have the claimed shortfall.
    cost = max(cost_by_prices, least.cost) if least.shortfall == claim.shortfall else cost_by_prices
    return Bound(least.shortfall, cost, better=least if attained else None)


def _check_stated_bound(leaf: Leaf, scaled_cost: int) -> None:
    if leaf.prices is not None and leaf.stated not in (None, scaled_cost):
        raise Unsound(say("a leaf's prices do not give the bound that it states"))


def _at_no_price(pattern: Pattern) -> Pattern:
    """Return the pattern with all its prices at zero, for where only its volumes matter."""
    return pattern._replace(top_price=0, pieces=tuple((0, size) for _, size in pattern.pieces))


def _fixes_every_mw(variant: Variant) -> bool:
    """Tell whether the variant leaves each of its items one pattern, with no divisible MW."""
    return all(len(patterns) == 1 and not patterns[0].pieces for patterns in variant.values())


def _union(variants: Group) -> Variant:
    """Give each item of a group the patterns that it has in any variant."""
    return {number: [pattern for variant in variants for pattern in variant[number]] for number in variants[0]}
