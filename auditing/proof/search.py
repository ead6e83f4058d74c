"""Find a certificate for an optimum: decide links until what is left fits the checker's tables.

It only proposes. A tree that does not prove the optimum is no fault: the checker then says how far it got.
"""

from collections.abc import Mapping
from dataclasses import replace
from math import prod

import numpy as np

from ...models.auction import Auction
from ...models.offers import Product
from ...models.posing import pose
from ...models.problem import NONE, NOTHING, Choice, Mask, Problem
from ...solvers.clock import Clock
from ...solvers.reductions.bid import relax
from ...solvers.reductions.fixing import fix, tidy, within_capacity
from ...solvers.reductions.multipliers import merit_order_prices, relaxation_prices
from ...solvers.reductions.parts import apart
from ...solvers.reductions.tables import open_choices
from .checker import SCALE, Claim, Leaf, Node

STATES_A_LEAF = 2**22
MOST_STATES = 3 * 10**8
MOST_BLOCKS = 10**6
"""Over all leaves, as are the states. The checker reads every block again in each."""
MOST_DEPTH = 200


class _GivenUp(Exception):
    pass


def certificate(auction: Auction, claim: Claim) -> Node | Leaf:
    search = _Search(auction, claim)
    problem = tidy(replace(pose(auction, claim.lower).problem, shortfall=claim.shortfall))
    try:
        return search.tree(problem, 0)
    except _GivenUp:
        return Leaf("sweep", search.prices(problem))


class _Search:
    def __init__(self, auction: Auction, claim: Claim) -> None:
        self.auction, self.claim = auction, claim
        self.states = self.blocks = 0

    def prices(self, problem: Problem) -> Mapping[Product, int]:
        problem = within_capacity(problem)
        tied = problem.shortfall or (problem.in_series | problem.tied).any()
        rates = relaxation_prices(problem, Clock(float("inf"))) if tied else merit_order_prices(problem)
        return {product: round(rate * SCALE) for product, rate in zip(self.auction.bands, rates.tolist(), strict=False)}

    def tree(self, problem: Problem, depth: int) -> Node | Leaf:
        self.blocks += len(self.auction.blocks) + 100
        if self.states > MOST_STATES or depth > MOST_DEPTH or (depth and self.blocks > MOST_BLOCKS):
            raise _GivenUp
        if (
            (problem.held > problem.ceiling).any()
            or (problem.headroom < 0).any()
            or within_capacity(problem).shortfall < 0
        ):
            return Leaf("products")
        claim, sure, prices, undecided = self.claim, within_capacity(problem), None, problem
        if claim.by_payment:
            if not claim.shortfall and int(sure.least_volume @ merit_order_prices(sure)) >= claim.cost:
                return Leaf("products")
        else:
            prices = self.prices(problem)
            relaxed = relax(sure, np.array([*prices.values(), 0]) / SCALE)
            reach = (claim.cost - 1) * relaxed.scale - relaxed.scaled_bound
            if not claim.shortfall and reach < 0:
                return Leaf("sweep", prices)
            if not claim.shortfall:  # The checker drops these by itself.
                undecided = problem.lots(
                    ~np.isin(problem.bundle, relaxed.bundles[abs(relaxed.reduced_cost) > min(reach, 2**62)])
                )

        spanning = _spanning(undecided)
        entangled = (undecided.group != NONE) | (undecided.parent != NONE) | np.isin(undecided.bundle, problem.parent)
        sizes = [prod(own) for part in apart(undecided.lots(spanning)) for own in open_choices(part)]
        if not (spanning & entangled).any() and max(sizes) <= STATES_A_LEAF:
            self.states += sum(sizes)
            return Leaf("sweep", prices)
        bundle = self._bundle(undecided, spanning if max(sizes) > STATES_A_LEAF else spanning & entangled)
        taken = _with_parents(problem, bundle)
        rivals = np.unique(problem.rival[np.isin(problem.bundle, taken) & (problem.rival != NONE)])
        possible = len(rivals) == len(np.intersect1d(taken, problem.bundle[problem.rival != NONE]))
        awarded = self.tree(fix(problem, taken, NOTHING), depth + 1) if possible else Leaf("products")
        return Node(bundle, awarded, self.tree(fix(problem, NOTHING, np.array([bundle])), depth + 1))

    def _bundle(self, problem: Problem, among: Mask) -> int:
        """The one that lifts the prices most, so that its branch may end at once; or else the one with most MW."""
        blocks = len(self.auction.blocks)
        among = among & ~np.isin(problem.bundle % blocks, problem.bundle[problem.bundle >= blocks] % blocks)
        if not among.any():  # A divisible parent is two bundles, which one node cannot tell apart.
            raise _GivenUp
        rise = np.maximum(problem.price - merit_order_prices(problem)[problem.period], 0) * self.claim.by_payment
        weight = rise * problem.lower[problem.period] + problem.size
        return int(np.bincount(problem.bundle[among], weight[among]).argmax())


def _spanning(problem: Problem) -> Mask:
    """The lots of links and of groups of rivals that reach over several periods."""
    key = np.where(problem.rival == NONE, 2 * problem.bundle, 2 * problem.rival + 1) + 2
    first = np.full(key.max(initial=0) + 1, problem.periods)
    np.minimum.at(first, key, problem.period)
    return problem.whole & np.isin(key, key[problem.period > first[key]])


def _with_parents(problem: Problem, bundle: int) -> Choice:
    taken = np.array([bundle])
    while len(more := np.setdiff1d(problem.parent[np.isin(problem.bundle, taken)], [NONE, *taken])):
        taken = np.append(taken, more)
    return taken
