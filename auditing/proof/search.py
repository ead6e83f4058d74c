"""Find a certificate for an optimum: branch on links until what is left of each leaf fits the checker's tables.

The search only proposes, and may use floating point and the reductions. A tree that does not prove the optimum is no
fault: the checker then says how far it got.

It works on the posed problem, in which a *lot* is a block or a part of one, a *bundle* is lots that are taken whole and
together, and a "period" is a product. A bundle has the number of one of its blocks, so a node can name it.

The posed problem knows no zones. An auction with zones has a separate search, which asks the checker about each leaf.
"""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from math import prod

import numpy as np

from ...models.auction import Auction
from ...models.offers import Product
from ...models.posing import pose
from ...models.problem import NONE, NOTHING, Choice, Mask, Problem
from ...solvers.clock import Clock
from ...solvers.reductions.bid import relax
from ...solvers.reductions.fixing import cut_limits_to_capacity, fix_bundles, presolve
from ...solvers.reductions.multipliers import merit_order_prices, relaxation_prices
from ...solvers.reductions.parts import independent_parts
from ...solvers.reductions.tables import option_counts_by_period
from .checker import MOST_CELLS, SCALE, Checker, Claim, Leaf, Node
from .volumes import CellBudget

STATES_A_LEAF = 2**22
"""The most combinations of options that a leaf's sweep should hold at once."""
MOST_STATES = 3 * 10**8
MOST_BLOCKS = 10**6
"""Over all leaves, as are the states. The checker reads every block again in each."""
MOST_DEPTH = 200
MOST_BLOCKS_WITH_ZONES = 10**5
"""Over all the leaves that are tried, each of which costs a check."""


class _GivenUp(Exception):
    """The tree would be too large to check, or there is no block to branch on."""


def certificate(auction: Auction, claim: Claim) -> Node | Leaf:
    """Return a tree that should prove the claim or, if none is found within the limits, one leaf with prices."""
    if auction.zone_bounds and not auction.links and not auction.alternatives:
        return Leaf("zones")
    search = _CertificateSearch(auction, claim)
    problem = presolve(replace(pose(auction, claim.lower).problem, shortfall=claim.shortfall))
    if auction.zone_bounds:
        return _with_zones_and_links(search, problem)
    try:
        return search.tree(problem, 0)
    except _GivenUp:
        return Leaf("sweep", search.prices(problem))


def _with_zones_and_links(search: "_CertificateSearch", problem: Problem) -> Node | Leaf:
    """Branch on the links within the zones' limits. If they are too many, try a proof that does without those limits.

    The second succeeds only where the zones add nothing to the optimum's shortfall and cost.
    """
    claim, checker = search.claim, Checker(search.auction)
    leaf = Leaf("zones", search.prices(problem))
    with suppress(_GivenUp):
        return _ZonalSearch(checker, claim, leaf).tree({})
    with suppress(_GivenUp):
        tree = search.tree(problem, 0)
        if checker.bound(claim, tree).closes(claim):
            return tree
    return leaf


class _ZonalSearch:
    """Grows a tree of equal leaves, by deciding the bids that tie products together, the largest first."""

    def __init__(self, checker: Checker, claim: Claim, leaf: Leaf) -> None:
        self.checker = checker
        self.claim = claim
        self.leaf = leaf
        self.budget = CellBudget(MOST_CELLS // 2)
        blocks = checker.auction.blocks
        self.leaves_left = max(1, MOST_BLOCKS_WITH_ZONES // (len(blocks) + 100))
        bids = [bid for choice in checker.parts.choices for bid in choice.options if bid]
        bids.sort(key=lambda bid: -sum(blocks[index].power for index in bid))
        self.branching_blocks = [min(bid) for bid in bids[:MOST_DEPTH]]

    def tree(self, decided: dict[int, bool]) -> Node | Leaf:
        """Return the branch that follows these decisions. Raises `_GivenUp`."""
        if not self.leaves_left:
            raise _GivenUp
        self.leaves_left -= 1
        bound = self.checker.leaf_bound(self.claim, decided, self.leaf, self.budget)
        if bound.closes(self.claim) or bound.better:
            return self.leaf
        if len(decided) == len(self.branching_blocks):
            raise _GivenUp
        block = self.branching_blocks[len(decided)]
        return Node(block, self.tree(decided | {block: True}), self.tree(decided | {block: False}))


class _CertificateSearch:
    """Grows one tree, and counts the work that it will ask of the checker."""

    def __init__(self, auction: Auction, claim: Claim) -> None:
        self.auction = auction
        self.claim = claim
        self.states_to_sweep = 0
        self.blocks_to_read = 0

    def prices(self, problem: Problem) -> Mapping[Product, int]:
        """Return prices for a leaf, times SCALE: the linear relaxation's, which for plain bids is the merit order."""
        problem = cut_limits_to_capacity(problem)
        if problem.shortfall or (problem.in_series | problem.reached_by_side_constraint).any():
            prices = relaxation_prices(problem, Clock(float("inf"))).tolist()
        else:
            prices = merit_order_prices(problem).tolist()
        by_product = zip(self.auction.bands, prices, strict=False)
        return {product: round(price * SCALE) for product, price in by_product}

    def tree(self, problem: Problem, depth: int) -> Node | Leaf:
        """Return the branch for what is left of the problem after `depth` decisions. Raises `_GivenUp`.

        It is a "products" leaf if the branch is infeasible, or if a bound on each product alone proves the claim. It is
        a "sweep" leaf if prices prove it, or if few enough choices span products for the checker to try them all.
        Otherwise it is a node on one of those choices.
        """
        self._count_node_or_give_up(depth)
        if _is_infeasible(problem):
            return Leaf("products")
        claim = self.claim
        attainable = cut_limits_to_capacity(problem)
        prices = None
        undecided = problem
        if claim.by_payment:
            if not claim.shortfall and int(attainable.least_volume @ merit_order_prices(attainable)) >= claim.cost:
                return Leaf("products")
        else:
            prices = self.prices(problem)
            if not claim.shortfall:
                relaxed = relax(attainable, np.array([*prices.values(), 0]) / SCALE)
                gap = (claim.cost - 1) * relaxed.scale - relaxed.scaled_bound
                if gap < 0:
                    return Leaf("sweep", prices)
                # The checker settles these by itself, from their reduced costs.
                settled = relaxed.bundles[abs(relaxed.reduced_cost) > min(gap, 2**62)]
                undecided = problem.select_lots(~np.isin(problem.bundle, settled))

        spanning = _spanning(undecided)
        states = [
            prod(options)
            for part in independent_parts(undecided.select_lots(spanning))
            for options in option_counts_by_period(part)
        ]
        if max(states) > STATES_A_LEAF:
            return self._branch(problem, self._bundle_to_branch_on(undecided, spanning), depth)
        # The checker cannot sweep a bundle that shares a headroom, has a parent or is one.
        entangled = (undecided.group != NONE) | (undecided.parent != NONE) | np.isin(undecided.bundle, problem.parent)
        if (spanning & entangled).any():
            return self._branch(problem, self._bundle_to_branch_on(undecided, spanning & entangled), depth)
        self.states_to_sweep += sum(states)
        return Leaf("sweep", prices)

    def _count_node_or_give_up(self, depth: int) -> None:
        self.blocks_to_read += len(self.auction.blocks) + 100
        too_much_reading = depth > 0 and self.blocks_to_read > MOST_BLOCKS
        if self.states_to_sweep > MOST_STATES or depth > MOST_DEPTH or too_much_reading:
            raise _GivenUp

    def _branch(self, problem: Problem, bundle: int, depth: int) -> Node:
        """Return a node on the bundle, with both its branches grown."""
        taken = _with_parents(problem, bundle)
        awarded: Node | Leaf = Leaf("products")
        if not _any_are_rivals(problem, taken):
            awarded = self.tree(fix_bundles(problem, taken, NOTHING), depth + 1)
        left_out = self.tree(fix_bundles(problem, NOTHING, np.array([bundle])), depth + 1)
        return Node(bundle, awarded, left_out)

    def _bundle_to_branch_on(self, problem: Problem, candidates: Mask) -> int:
        """Choose the bundle with most MW or, for a payment, one that lifts prices so that its branch may soon end.

        Raises `_GivenUp` if there is no candidate that a node can decide.
        """
        # A divisible parent is two bundles, numbered index and index + block_count, which one node cannot tell apart.
        block_count = len(self.auction.blocks)
        split_parents = problem.bundle[problem.bundle >= block_count] % block_count
        candidates = candidates & ~np.isin(problem.bundle % block_count, split_parents)
        if not candidates.any():
            raise _GivenUp
        weight = problem.size
        if self.claim.by_payment:
            price_rise = np.maximum(problem.price - merit_order_prices(problem)[problem.period], 0)
            weight = weight + price_rise * problem.lower[problem.period]
        return int(np.bincount(problem.bundle[candidates], weight[candidates]).argmax())


def _is_infeasible(problem: Problem) -> bool:
    """Tell whether the decisions so far pass a ceiling or a headroom, or force more shortfall than is claimed."""
    if (problem.held > problem.ceiling).any() or (problem.headroom < 0).any():
        return True
    return cut_limits_to_capacity(problem).shortfall < 0


def _spanning(problem: Problem) -> Mask:
    """Mark the lots of links, and of groups of rivals, that reach over several periods."""
    # Bundles get even numbers and groups of rivals odd ones. Adding two keeps NONE from being negative.
    tie = np.where(problem.rival == NONE, 2 * problem.bundle, 2 * problem.rival + 1) + 2
    first_period = np.full(tie.max(initial=0) + 1, problem.periods)
    np.minimum.at(first_period, tie, problem.period)
    return problem.whole & np.isin(tie, tie[problem.period > first_period[tie]])


def _with_parents(problem: Problem, bundle: int) -> Choice:
    """Return the bundle, the bundles that it needs as parents, and theirs in turn."""
    taken = np.array([bundle])
    while True:
        parents = np.setdiff1d(problem.parent[np.isin(problem.bundle, taken)], [NONE, *taken])
        if not len(parents):
            return taken
        taken = np.append(taken, parents)


def _any_are_rivals(problem: Problem, bundles: Choice) -> bool:
    """Tell whether two of these bundles exclude each other."""
    has_rivals = problem.rival != NONE
    rival_groups = np.unique(problem.rival[np.isin(problem.bundle, bundles) & has_rivals])
    return len(rival_groups) != len(np.intersect1d(bundles, problem.bundle[has_rivals]))
