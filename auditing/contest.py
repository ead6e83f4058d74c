"""Would a block of a `reserve` auction be awarded if it competed again with the winners? No solver is needed.

The auction is cleared again in the block's products, among the awarded blocks and this one with all that it needs (its
link and its parents). The products of an awarded alternative are cleared too. Each product must buy what the result
bought, up to the requirement, and its floor unless the operator may buy less. A zone's minimum is treated as a floor.

Two things keep a contest small. An awarded link of several products stays, unless it lies within the contest's products
and is among the dearest that do. And where another unit's winners would not all fit in its headroom in full, they can
be cut but cannot grow.

The search is a branch and bound with limits on its work. Its relaxation is the merit order, any block divisible (see
winners.py). The limits and the order of branching decide some reasons, and dossiers store the reasons, so a change to
either makes stored dossiers fail to verify.
"""

from collections.abc import Mapping, Sequence
from enum import Enum, Flag, auto
from typing import NamedTuple

from ..models.auction import Bid
from ..models.offers import Product
from ..models.quantities import Steps
from .winners import NO_AWARD, AwardRange, MeritOrderResult, Ranges, Score, Winners, total_score

NODE_LIMIT = 60
WORK_LIMIT = 600
"""A search also stops once its relaxations have looked at this many blocks."""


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


class ContestOutcome(Enum):
    """How the best result with more of the block compares with the best one without."""

    WINS = auto()
    TIES = auto()
    LOSES = auto()
    UNDECIDED = auto()


class _Subproblem(NamedTuple):
    """A node of the branch and bound."""

    ranges: Mapping[Product, Ranges]
    """The ranges that take the place of the winners' usual ones."""
    relaxations: dict[Product, MeritOrderResult]
    """Those that are known so far. A node inherits its parent's, except in the product that was branched on."""


class _Restriction(NamedTuple):
    """One branch of a node: a block, and a range to which it is held."""

    block: int
    award_range: AwardRange


class _Incumbent(NamedTuple):
    """The end of a search."""

    score: Score | None
    """The best that was found, or None if nothing was as good as the cutoff."""
    proved: bool
    """Whether the search finished within its limits."""


class Contest:
    """One block, the challenger, against the winners, with some of its conditions waived."""

    def __init__(self, winners: Winners, challenger: int, waiver: Waiver = Waiver.NONE) -> None:
        self.winners = winners
        self.auction = winners.auction
        self.blocks = winners.blocks
        self.challenger = challenger
        self.challenger_bid = self.auction.bid(challenger)
        self.waiver = waiver
        self.link_waived = Waiver.LINK in waiver
        self.ceiling_waived = Waiver.CEILING in waiver
        self.headroom_waived_in = self.blocks[challenger].product if Waiver.HEADROOM in waiver else None
        self.needed = self._needed_blocks()
        self.rivals = {index: self._rivals(index) for index in self.needed}
        self.all_rivals = [rival for rivals in self.rivals.values() for rival in rivals]
        self.products = winners.products([*self.needed, *self.all_rivals])

    def outcome(self) -> ContestOutcome:
        """Hold the contest, and return whether the challenger would be awarded more than it has."""
        winners = self.winners
        if any(winners.supply(product).too_many_spare for product in self.products):
            return ContestOutcome.UNDECIDED
        audited = self._audited_score()
        held = winners.allocation.get(self.challenger, 0)
        open_ranges = self._open_ranges()

        with_more = self._search(open_ranges | self._ranges_for_more_than(held), cutoff=audited)
        not_shown_to_win = ContestOutcome.LOSES if with_more.proved else ContestOutcome.UNDECIDED
        if with_more.score is None:
            return not_shown_to_win
        no_more = dict.fromkeys(self._link(self.challenger), AwardRange(0, held))
        without = self._search(open_ranges | no_more, cutoff=audited).score or audited
        if with_more.score > without:
            return not_shown_to_win
        return ContestOutcome.WINS if with_more.score < without else ContestOutcome.TIES

    def is_proved_to_win(self) -> bool:
        """Tell whether the challenger wins, and the search for a result that is as good without more of it finished.

        `outcome` takes the audited result for the best without it if that search is cut short. That will not do once a
        limit is lifted for all the blocks, since the winners may then do much better by themselves.
        """
        winners = self.winners
        if any(winners.supply(product).too_many_spare for product in self.products):
            return False
        audited = self._audited_score()
        held = winners.allocation.get(self.challenger, 0)
        open_ranges = self._open_ranges()
        with_more = self._search(open_ranges | self._ranges_for_more_than(held), cutoff=audited).score
        if with_more is None or with_more == audited:
            return False
        no_more = dict.fromkeys(self._link(self.challenger), AwardRange(0, held))
        without = self._search(open_ranges | no_more, cutoff=with_more)
        return without.proved and without.score is None

    def _audited_score(self) -> Score:
        scores = self.winners.scores
        return total_score(scores[product] for product in self.products if product in scores)

    def _needed_blocks(self) -> list[int]:
        """Return the challenger, and all that must be awarded with it: its link, its parent, and theirs in turn."""
        needed = [self.challenger]
        for index in needed:  # The list grows as it is walked.
            needed += [other for other in {*self._link(index), self._parent(index)} if other not in needed]
        return needed

    def _link(self, index: int) -> Bid:
        """Return the blocks that are awarded together with this one, itself included."""
        return (index,) if self.link_waived and index in self.challenger_bid else self.winners.bid(index)

    def _parent(self, index: int) -> int:
        """Return the block's parent, or the block itself if it needs none."""
        if index == self.challenger and Waiver.PARENT in self.waiver:
            return index
        return self.auction.parents.get(index, index)

    def _rivals(self, index: int) -> list[int]:
        """Return the blocks in the contest that may not be awarded beside this one."""
        rivals = [rival for bid in self.auction.rivals(index) for rival in bid]
        if Waiver.EXCLUSIVE in self.waiver:
            if index in self.challenger_bid:
                return []
            rivals = [rival for rival in rivals if rival not in self.challenger_bid]
        return [rival for rival in rivals if rival in self.winners.allocation or rival in self.needed]

    def _least_award(self, index: int) -> Steps:
        """Return the smallest award that the block can have, other than none."""
        if index == self.challenger and self.waiver & (Waiver.MINIMUM | Waiver.WHOLE):
            return 1
        return self.winners.least_award(index)

    def _in_full(self, index: int) -> AwardRange:
        return AwardRange(self.blocks[index].power, self.blocks[index].power)

    def _open_ranges(self) -> dict[int, AwardRange]:
        """Open the range of what the challenger needs, of its rivals, of its unit's winners and of links at stake."""
        winners, unit = self.winners, self.blocks[self.challenger].unit
        of_unit = [index for product in self.products for index in winners.by_slot[unit, product]]
        opened = [index for index in of_unit if not winners.ranges[index].least]
        opened += [*winners.links_at_stake(self.products), *self.all_rivals, *self.needed]
        return {index: AwardRange(0, self.blocks[index].power) for index in opened}

    def _ranges_for_more_than(self, held: Steps) -> dict[int, AwardRange]:
        """Return the ranges that give the challenger more than `held`, with all that it needs and no rival."""
        ranges = dict.fromkeys(self.all_rivals, NO_AWARD)
        ranges |= {index: self._in_full(index) for index in self.needed}
        least = max(held + 1, self._least_award(self.challenger))
        ranges[self.challenger] = AwardRange(least, self.blocks[self.challenger].power)
        return ranges

    def _search(self, root: Ranges, cutoff: Score) -> _Incumbent:
        """Search depth first for the best valid result within the ranges that is no worse than `cutoff`."""
        ranges_by_product: dict[Product, dict[int, AwardRange]] = {product: {} for product in self.products}
        for index, award_range in root.items():
            ranges_by_product[self.blocks[index].product][index] = award_range
        waiting = [_Subproblem(ranges_by_product, {})]
        best = None
        work = 0
        for _ in range(NODE_LIMIT):
            if not waiting or work > WORK_LIMIT:
                break
            node = waiting.pop()
            work += self._relax(node)
            if len(node.relaxations) < len(self.products):
                continue
            score = total_score([relaxation.score for relaxation in node.relaxations.values()])
            if score > cutoff or score == best:
                continue
            restrictions = self._branches(node.relaxations)
            if not restrictions:
                best = cutoff = score
            for restriction in restrictions:
                child = self._restricted(node, restriction)
                if child is not None:
                    waiting.append(child)
        return _Incumbent(best, proved=not waiting)

    def _relax(self, node: _Subproblem) -> int:
        """Add the relaxations that the node lacks, and return their work. Stop at a product with no valid result."""
        work = 0
        for product in sorted(self.products - node.relaxations.keys()):
            unlimited_unit = self.blocks[self.challenger].unit if product == self.headroom_waived_in else None
            relaxation = self.winners.merit_order(
                product, node.ranges[product], unlimited_unit=unlimited_unit, ceiling_waived=self.ceiling_waived
            )
            if relaxation is None:
                break
            node.relaxations[product] = relaxation
            work += len(relaxation.powers)
        return work

    def _restricted(self, node: _Subproblem, restriction: _Restriction) -> _Subproblem | None:
        """Return the node with one block's range narrowed, or None if that leaves the block no possible award."""
        index, wanted = restriction
        product = self.blocks[index].product
        ranges = node.ranges.get(product, {})
        current = ranges.get(index) or self.winners.ranges.get(index, NO_AWARD)
        narrowed = AwardRange(max(current.least, wanted.least), min(current.most, wanted.most))
        if narrowed.least > narrowed.most:
            return None
        relaxations = node.relaxations.copy()
        relaxations.pop(product, None)
        return _Subproblem({**node.ranges, product: {**ranges, index: narrowed}}, relaxations)

    def _branches(self, relaxations: Mapping[Product, MeritOrderResult]) -> list[_Restriction]:
        """Return the two ways to mend the first rule that the relaxations break, the likelier last.

        The list is empty if they break no rule.
        """
        blocks, winners = self.blocks, self.winners

        def power_of(index: int) -> Steps:
            relaxation = relaxations.get(blocks[index].product)
            if relaxation is not None and index in relaxation.powers:
                return relaxation.powers[index]
            return winners.ranges.get(index, NO_AWARD).most

        for index, rivals in self.rivals.items():
            if rivals and power_of(index):
                for rival in rivals:
                    if power_of(rival):
                        return [_Restriction(index, NO_AWARD), _Restriction(rival, NO_AWARD)]

        not_in_full = [index for relaxation in relaxations.values() for index in relaxation.not_in_full]
        links_left_out: set[int] = set()  # The blocks of the links that were seen to have no award at all.
        for index in sorted(not_in_full, key=winners.dearest_first):
            power = power_of(index)
            if power and power < self._least_award(index):
                at_least_minimum = AwardRange(self._least_award(index), blocks[index].power)
                return [_Restriction(index, NO_AWARD), _Restriction(index, at_least_minimum)]
            dependants: list[int] = []
            if not power and index not in links_left_out:
                dependants += self._link(index)
                links_left_out.update(dependants)
            if index in winners.children:
                dependants += [child for child in winners.children[index] if self._parent(child) == index]
            for dependant in dependants:
                if power_of(dependant):
                    return [_Restriction(dependant, NO_AWARD), _Restriction(index, self._in_full(index))]
        return []


class OpenContest(Contest):
    """A contest among `entrants`, awarded or not: all the blocks of some products that no bid ties to others."""

    def __init__(self, winners: Winners, challenger: int, entrants: Sequence[int]) -> None:
        super().__init__(winners, challenger)
        self.entrants = entrants
        self.rivals = {index: [rival for bid in self.auction.rivals(index) for rival in bid] for index in entrants}
        self.products = winners.products(entrants)

    def no_optimum_gives_more_than(self, held: Steps) -> bool:
        """Tell whether it is proved that every result which gives the challenger more than `held` can be bettered."""
        open_ranges = {index: AwardRange(0, self.blocks[index].power) for index in self.entrants}
        no_more = {self.challenger: AwardRange(0, held)}
        without = self._search(open_ranges | no_more, cutoff=self._audited_score()).score
        if without is None:
            return False
        least = max(held + 1, self._least_award(self.challenger))
        more = {self.challenger: AwardRange(least, self.blocks[self.challenger].power)}
        with_more = self._search(open_ranges | more, cutoff=without)
        return with_more.proved and with_more.score is None
