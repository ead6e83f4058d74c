"""Would a block of a `reserve` auction be awarded if it competed again with the winners? No solver is needed.

The auction is cleared again in the block's products, among the awarded blocks and this one with all that it needs (its
link and its parents). The products of an awarded alternative are cleared too. Each product must buy what the result
bought, up to the requirement, and its floor unless the operator may buy less.

Two things keep a contest small. An awarded link of several products stays, unless it lies within the contest's products
and is among the dearest that do. And where another unit's winners would not all fit in its headroom in full, they can
be cut but cannot grow.

The search is a branch and bound with limits on its work. Its relaxation is the merit order, any block divisible.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from enum import Enum, Flag, auto
from fractions import Fraction
from heapq import merge, nlargest
from typing import NamedTuple, TypeAlias

from ..models.auction import Allocation, Auction, Bid, Slot
from ..models.offers import Product
from ..models.quantities import Cost, Steps

NODE_LIMIT = 60
WORK_LIMIT = 600
"""A search also stops once its relaxations have looked at this many blocks."""
MOST_SPARE_BLOCKS = 25
"""No contest is held where more winners than this could be dropped with no newcomer at all."""
MOST_LINKS_AT_STAKE = 5


class Waiver(Flag):
    """The conditions that are lifted for the block."""

    NONE = 0
    EXCLUSIVE = auto()
    PARENT = auto()
    LINK = auto()
    HEADROOM = auto()
    MINIMUM = auto()
    CEILING = auto()
    WHOLE = auto()


class Outcome(Enum):
    """How the best result with more of the block compares with the best one without."""

    WINS = auto()
    TIES = auto()
    LOSES = auto()
    UNDECIDED = auto()


class Score(NamedTuple):
    """The lesser of two scores is the better result."""

    shortfall: Steps
    cost: Cost
    bid_cost: Cost


class Limits(NamedTuple):
    """The least and the most that a block may be awarded at a node of the search."""

    least: Steps
    most: Steps


class Supply(NamedTuple):
    """A product's winners, dearest first, and the most that they can give together."""

    ladder: list[int]
    linked: list[int]
    """The blocks of links of several products, which are not in the ladder."""
    volume: Steps
    bid_cost: Cost
    wasteful: bool
    """Whether it has more than `MOST_SPARE_BLOCKS` to spare."""


class Relaxation(NamedTuple):
    """The merit order's result in one product. A winner that is not in `powers` gives all that it can."""

    score: Score
    powers: dict[int, Steps]


Node: TypeAlias = Mapping[int, Limits]
OUT = Limits(0, 0)


class Winners:
    """The audited result, arranged so that a contest looks only at the blocks that it displaces."""

    def __init__(self, auction: Auction, allocation: Allocation) -> None:
        self.auction, self.allocation, blocks = auction, allocation, auction.blocks
        self.by_payment = auction.rules.paid_by(auction.rules.objective) == "payment"
        self.by_slot: dict[Slot, list[int]] = defaultdict(list)
        self.by_product: dict[Product, list[int]] = defaultdict(list)
        for index in sorted(allocation, key=self.dearest_first):
            self.by_slot[blocks[index].unit, blocks[index].product].append(index)
            self.by_product[blocks[index].product].append(index)
        self.limits = {index: Limits(0, blocks[index].power) for index in allocation}
        for slot, indices in self.by_slot.items():
            if slot in auction.headroom and sum(blocks[index].power for index in indices) > auction.headroom[slot]:
                self.limits |= {index: Limits(0, allocation[index]) for index in indices}
        self.wide_links: dict[frozenset[Product], list[Bid]] = defaultdict(list)
        for link in auction.links.values():
            if len(self.products(link)) > 1 and (awarded := [index for index in link if index in allocation]):
                self.wide_links[self.products(link)].append(link)
                self.limits |= {index: Limits(blocks[index].power, blocks[index].power) for index in awarded}
        self.lower: dict[Product, Steps] = defaultdict(int)
        self.scores: dict[Product, Score] = {}
        for product in {*auction.bands, *self.by_product}:
            awards, band = {index: allocation[index] for index in self.by_product[product]}, auction.band(product)
            volume = sum(awards.values())
            floor = 0 if auction.rules.may_buy_less else band.floor
            self.lower[product] = max(floor, min(volume, band.requirement))
            top = max((blocks[index].price for index in awards), default=0)
            self.scores[product] = self.score(product, volume, top, self.bid_cost(awards))
        self._supplies: dict[Product, Supply] = {}
        self._at_stake: dict[frozenset[Product], list[int]] = {}
        self.children: dict[int, list[int]] = defaultdict(list)
        for child, parent in auction.parents.items():
            self.children[parent].append(child)

    def dearest_first(self, index: int) -> tuple[int, int]:
        """The key that sorts blocks against the merit order."""
        return -self.auction.blocks[index].price, -index

    def products(self, indices: Iterable[int]) -> frozenset[Product]:
        """Those in which the blocks are offered."""
        return frozenset(self.auction.blocks[index].product for index in indices)

    def bid_cost(self, awards: Allocation) -> Cost:
        """Each block's MW at the price that it asks."""
        return sum(power * self.auction.blocks[index].price for index, power in awards.items())

    def score(self, product: Product, volume: Steps, price: int, bid_cost: Cost) -> Score:
        """The score of one product that buys `volume` at the marginal `price`."""
        return Score(max(0, self.lower[product] - volume), volume * price if self.by_payment else bid_cost, bid_cost)

    def fill(self, limits: Node, room: Steps | None) -> dict[int, Steps] | None:
        """The most that one unit's blocks give, cheapest first. None if their least is over the headroom."""
        if room is None:
            return {index: most for index, (_, most) in limits.items()}
        if (room := room - sum(least for least, _ in limits.values())) < 0:
            return None
        powers = {}
        for index in sorted(limits, key=lambda index: (self.auction.blocks[index].price, index)):
            extra = min(room, limits[index].most - limits[index].least)
            powers[index], room = limits[index].least + extra, room - extra
        return powers

    def supply(self, product: Product) -> Supply:
        """What the winners of a product can give."""
        if product not in self._supplies:
            indices = self.by_product[product]
            most = {index: self.limits[index].most for index in indices}
            ladder = [index for index in indices if not self.limits[index].least]
            linked = [index for index in indices if self.limits[index].least]
            volume, dearest = sum(most.values()), sum(most[index] for index in ladder[:MOST_SPARE_BLOCKS])
            wasteful = len(ladder) > MOST_SPARE_BLOCKS and volume - dearest > self.lower[product]
            self._supplies[product] = Supply(ladder, linked, volume, self.bid_cost(most), wasteful)
        return self._supplies[product]

    def links_at_stake(self, products: frozenset[Product]) -> list[int]:
        """The blocks of the awarded links that a contest in these products may displace."""

        def mean_price(link: Bid) -> Fraction:
            powers = {index: self.auction.blocks[index].power for index in link}
            return Fraction(self.bid_cost(powers), sum(powers.values()))

        if products not in self._at_stake:
            within = (link for span, links in self.wide_links.items() if span <= products for link in links)
            dearest = nlargest(MOST_LINKS_AT_STAKE, within, key=mean_price)
            self._at_stake[products] = [index for link in dearest for index in link]
        return self._at_stake[products]


class Contest:
    """One block against the winners, with some of its conditions waived."""

    def __init__(self, winners: Winners, index: int, waiver: Waiver = Waiver.NONE) -> None:
        self.winners, self.auction, self.index, self.waiver = winners, winners.auction, index, waiver
        self.blocks, self.block = self.auction.blocks, self.auction.blocks[index]
        self.bid = self.auction.bid(index)
        self.needed = [index]
        for at in self.needed:
            self.needed += [other for other in {*self._link(at), self._parent(at)} if other not in self.needed]
        self.rivals = {at: self._rivals(at) for at in self.needed}
        self.products = winners.products([*self.needed, *(at for rivals in self.rivals.values() for at in rivals)])

    def outcome(self) -> Outcome:
        """Whether the block would be awarded more than it has."""
        winners, held = self.winners, self.winners.allocation.get(self.index, 0)
        if any(winners.supply(product).wasteful for product in self.products):
            return Outcome.UNDECIDED
        audited = _total(winners.scores[product] for product in self.products if product in winners.scores)
        slots = [(self.block.unit, product) for product in self.products]
        free = [at for slot in slots for at in winners.by_slot[slot] if not winners.limits[at].least]
        free += winners.links_at_stake(self.products)
        free += [at for rivals in self.rivals.values() for at in rivals]
        root = {at: Limits(0, self.blocks[at].power) for at in (*free, *self.needed)}
        more = {at: Limits(self.blocks[at].power, self.blocks[at].power) for at in self.needed}
        more |= {at: OUT for rivals in self.rivals.values() for at in rivals if at not in self.needed}
        more[self.index] = Limits(max(held + 1, self._least(self.index)), self.block.power)

        with_it, finished = self._search(root | more, audited)
        if with_it is None:
            return Outcome.LOSES if finished else Outcome.UNDECIDED
        without = self._search(root | dict.fromkeys(self._link(self.index), Limits(0, held)), audited)[0] or audited
        if with_it > without:
            return Outcome.LOSES if finished else Outcome.UNDECIDED
        return Outcome.WINS if with_it < without else Outcome.TIES

    def _link(self, index: int) -> Bid:
        return (index,) if Waiver.LINK in self.waiver and index in self.bid else self.auction.bid(index)

    def _parent(self, index: int) -> int:
        """The block itself, if it needs no parent."""
        return index if Waiver.PARENT in self.waiver and index == self.index else self.auction.parents.get(index, index)

    def _rivals(self, index: int) -> list[int]:
        """The blocks in the contest that may not be awarded beside this one."""
        rivals = [at for bid in self.auction.rivals(index) for at in bid]
        if Waiver.EXCLUSIVE in self.waiver:
            rivals = [at for at in rivals if at not in self.bid and index not in self.bid]
        return [at for at in rivals if at in self.winners.allocation or at in self.needed]

    def _least(self, index: int) -> Steps:
        if index == self.index and self.waiver & (Waiver.MINIMUM | Waiver.WHOLE):
            return 1
        return self.auction.least(self.blocks[index])

    def _limits(self, node: Node, index: int) -> Limits:
        return node.get(index) or self.winners.limits.get(index, OUT)

    def _search(self, root: Node, cutoff: Score) -> tuple[Score | None, bool]:
        """The best score found that is no worse than `cutoff`, and whether the search was finished."""
        best, work = None, 0
        waiting: list[tuple[Node, dict[Product, Relaxation]]] = [(root, {})]
        for _ in range(NODE_LIMIT):
            if not waiting or work > WORK_LIMIT:
                break
            node, relaxed = waiting.pop()
            for product in sorted(self.products - relaxed.keys()):
                if (relaxation := self._relax(node, product)) is None:
                    break
                relaxed[product], work = relaxation, work + len(relaxation.powers)
            score = _total(relaxation.score for relaxation in relaxed.values())
            if len(relaxed) < len(self.products) or score > cutoff or score == best:
                continue
            branches = self._branches({at: power for one in relaxed.values() for at, power in one.powers.items()})
            if branches is None:
                best = cutoff = score
            for index, limits in branches or ():
                least, most = self._limits(node, index)
                if (least := max(least, limits.least)) <= (most := min(most, limits.most)):
                    unchanged = {t: one for t, one in relaxed.items() if t != self.blocks[index].product}
                    waiting.append(({**node, index: Limits(least, most)}, unchanged))
        return best, not waiting

    def _relax(self, node: Node, product: Product) -> Relaxation | None:
        """Start from all that the blocks can give, and cut the dearest. None if the node allows no valid result."""
        winners, blocks, supply = self.winners, self.blocks, self.winners.supply(product)
        powers, touched = dict[int, Steps](), [index for index in node if blocks[index].product == product]
        for slot in {(blocks[index].unit, product) for index in touched}:
            indices = {*winners.by_slot[slot], *(index for index in touched if blocks[index].unit == slot[0])}
            waived = Waiver.HEADROOM in self.waiver and slot == (self.block.unit, self.block.product)
            room = None if waived else self.auction.headroom.get(slot)
            if (filled := winners.fill({index: self._limits(node, index) for index in indices}, room)) is None:
                return None
            powers |= filled
        added = {index: power - winners.limits.get(index, OUT).most for index, power in powers.items()}
        volume, bid_cost = supply.volume + sum(added.values()), supply.bid_cost + winners.bid_cost(added)

        newcomers = [index for index in touched if index not in winners.limits or winners.limits[index].least]
        newcomers.sort(key=winners.dearest_first)
        top = next((blocks[index].price for index in supply.linked if index not in node), 0)
        for index in merge(supply.ladder, newcomers, key=winners.dearest_first) if newcomers else supply.ladder:
            power = powers[index] if index in powers else winners.limits[index].most
            if (cut := min(volume - winners.lower[product], power - self._limits(node, index).least)) > 0:
                powers[index] = power = power - cut
                volume, bid_cost = volume - cut, bid_cost - cut * blocks[index].price
            if power:
                top = max(top, blocks[index].price)
                if volume <= winners.lower[product]:
                    break
        if volume > self.auction.band(product).ceiling and Waiver.CEILING not in self.waiver:
            return None
        return Relaxation(winners.score(product, volume, top, bid_cost), powers)

    def _branches(self, changed: Mapping[int, Steps]) -> list[tuple[int, Limits]] | None:
        """The two ways to mend the first rule that the relaxation breaks, the likelier last. None if it breaks none."""

        def power(index: int) -> Steps:
            return changed.get(index, self.winners.limits.get(index, OUT).most)

        def full(index: int) -> tuple[int, Limits]:
            return index, Limits(self.blocks[index].power, self.blocks[index].power)

        for index, rivals in self.rivals.items():
            for rival in rivals:
                if power(index) and power(rival):
                    return [(index, OUT), (rival, OUT)]
        for index in sorted(changed, key=self.winners.dearest_first):
            if changed[index] == self.blocks[index].power:
                continue
            if 0 < changed[index] < self._least(index):
                return [(index, OUT), (index, Limits(self._least(index), self.blocks[index].power))]
            children = [child for child in self.winners.children.get(index, ()) if self._parent(child) == index]
            partners = () if changed[index] else self._link(index)
            for dependant in (*partners, *children):
                if power(dependant):
                    return [(dependant, OUT), full(index)]
        return None


def _total(scores: Iterable[Score]) -> Score:
    return Score(*map(sum, zip(Score(0, 0, 0), *scores, strict=True)))
