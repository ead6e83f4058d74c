"""The checker of certificates, against enumeration: it proves what is so, and nothing else."""

import os
import random
from collections import Counter

import enumeration
import pytest
import zonal
from cases import KINDS, load, random_files, random_reserve, reserve

from escalera.auditing.proof import checker, items, search, zones
from escalera.auditing.proof.checker import SCALE, Checker, Claim, Leaf, Node, Rank
from escalera.models.zones import ZoneProduct

TIMES = int(os.environ.get("ESCALERA_SEEDS", "1"))
MIXES = [*((kind,) for kind in KINDS), ("link", "exclusive"), ("minimum", "parent"), KINDS, KINDS]


def optima(seed):
    """Yield a random auction with the true claim about its bid cost, and then with that about its payment."""
    rng = random.Random(seed)
    if seed % 3:
        auction = load(random_reserve(seed, MIXES[seed // 3 % len(MIXES)], largest=3)).auction
        outcomes = enumeration.reserve_outcomes(auction)
    else:
        auction, outcomes = load(random_files(seed)).auction, None
    lower = {product: rng.choice((band.floor, band.requirement)) for product, band in auction.bands.items()}
    for objective in ("bid", "payment"):
        if outcomes:
            shortfall, cost = enumeration.reserve_optimum(auction, outcomes, lower, objective)
        else:
            shortfall, cost, *_ = enumeration.optimum(auction, lower, objective)
        yield auction, Claim(auction.rules.paid_by(objective) == "payment", lower, shortfall, cost)


def any_tree(auction, rng, blocks):
    """Return a random certificate that branches on these blocks in turn."""
    if blocks and rng.random() < 0.6:
        return Node(blocks[0], any_tree(auction, rng, blocks[1:]), any_tree(auction, rng, blocks[1:]))
    prices = {product: rng.randint(-100 * SCALE, 600 * SCALE) for product in auction.bands}
    return Leaf(rng.choice(("prices", "products", "sweep", "zones")), rng.choice((None, prices, prices)))


def rank_of(claim):
    return Rank(claim.shortfall, claim.cost)


def assert_sound(bound, claim, true):
    """Assert that what a check says of `claim` does not contradict the `true` optimum."""
    assert bound.shortfall <= true.shortfall
    assert bound.cost <= true.cost
    assert not bound.closes(claim) or claim == true
    assert bound.better is None or rank_of(true) <= bound.better < rank_of(claim)


@pytest.mark.parametrize("seed", range(45 * TIMES))
def test_no_tree_proves_more_than_is_so(seed, monkeypatch):
    monkeypatch.setattr(items, "MOST_PATTERNS", 2 if seed % 4 == 3 else 512)
    rng = random.Random(seed)
    for auction, true in optima(seed):
        blocks = range(len(auction.blocks))
        for more_short, dearer in ((0, 0), (0, 1), (0, 700), (1, 0)) * 2:
            claim = true._replace(shortfall=true.shortfall + more_short, cost=true.cost + dearer)
            bound = Checker(auction).bound(claim, any_tree(auction, rng, rng.sample(blocks, min(4, len(blocks)))))
            assert_sound(bound, claim, true)


def cut_short(tree, rng):
    """Return the tree as a search that ran out of time would leave it, with some leaves that prove little."""
    if rng.random() < 0.3:
        return Leaf(rng.choice(("prices", "products")))
    if isinstance(tree, Leaf):
        return tree
    return Node(tree.block, cut_short(tree.awarded, rng), cut_short(tree.left_out, rng))


def test_a_bound_is_never_above_the_optimum_when_leaves_are_beaten_or_left_unfinished(monkeypatch):
    counts = Counter()
    for seed in range(60 * TIMES):
        rng = random.Random(seed)
        for auction, true in optima(seed):
            for more_short, dearer in ((0, 1), (0, 5000), (0, 5000), (1, 5000), (2, -true.cost // 2)):
                claim = true._replace(shortfall=true.shortfall + more_short, cost=true.cost + dearer)
                tree = Leaf("sweep")
                for block in rng.sample(range(len(auction.blocks)), min(3, len(auction.blocks))):
                    tree = Node(block, tree, tree)
                monkeypatch.setattr(checker, "MOST_CELLS", rng.choice((10**9, 10**9, 30_000, 10_000)))
                bound = Checker(auction).bound(claim, cut_short(tree, rng))
                assert_sound(bound, claim, true)
                counts["checked"] += 1
                counts["beaten"] += bound.better is not None
                counts["beaten, with the optimum in another leaf"] += bound.better not in (None, rank_of(true))
    print(dict(counts))
    assert counts["beaten, with the optimum in another leaf"] >= 20


def test_the_checker_says_that_a_volume_is_in_or_out_of_reach_only_if_it_is():
    counts = Counter()
    for seed in range(60 * TIMES):
        auction = load(random_reserve(seed, MIXES[seed % len(MIXES)], largest=3)).auction
        outcomes = enumeration.reserve_outcomes(auction)
        for product, band in auction.bands.items():
            lower = dict.fromkeys(auction.bands, 0) | {product: band.floor}
            shortfall, _ = enumeration.reserve_optimum(auction, outcomes, lower, "bid")
            answer = Checker(auction).reaches(product, band.floor)
            assert answer in (None, not shortfall), seed
            counts[answer] += 1
    print(dict(counts))
    assert min(counts[True], counts[False]) >= 5


@pytest.mark.parametrize("states", [1, search.STATES_A_LEAF], ids=["branching", "sweeping"])
def test_the_search_proves_nearly_every_optimum_and_never_a_dearer_one(states, monkeypatch):
    monkeypatch.setattr(search, "STATES_A_LEAF", states)
    closed = []
    for seed in range(90 * TIMES):
        for auction, true in optima(seed):
            closed.append(Checker(auction).bound(true, search.certificate(auction, true)).closes(true))
            assert closed[-1] or auction.rules.has.conditional_bids, seed
            dearer = true._replace(cost=true.cost + 1)
            assert not Checker(auction).bound(dearer, search.certificate(auction, dearer)).closes(dearer), seed
    assert sum(closed) >= 0.95 * len(closed)


def test_work_past_the_limit_proves_nothing(monkeypatch):
    monkeypatch.setattr(checker, "MOST_CELLS", 0)
    auction, true = next((auction, claim) for seed in range(50) for auction, claim in optima(seed) if claim.cost)
    assert Checker(auction).bound(true, Leaf("sweep")).cost == 0


ZONAL_MIXES = [(), ("minimum",), ("minimum",), *MIXES]


def zonal_optimum(seed, kinds):
    """Return a random auction with zones, every outcome of it, and the true claim about its bid cost."""
    rng = random.Random(seed)
    case = load(zonal.random_zonal(seed, kinds))
    outcomes = zonal.zonal_outcomes(case)
    lower = zonal.zonal_lower_limits(case, rng.choice(("band", "matched", "bought")), rng.choice(outcomes).volume)
    if seed % 2:
        lower = zonal.zonal_lower_limits(case)
    keyed = {ZoneProduct(*area) if isinstance(area[0], str) else area: least for area, least in lower.items()}
    return case.auction, outcomes, Claim(False, keyed, *zonal.zonal_optimum(outcomes, lower))


def worse_claims(outcomes, true, rng):
    """Return the claims of the next best allocation, and of some others that are not optimal."""
    ranks = sorted({Rank(outcome.shortfall(true.lower), outcome.bid_cost) for outcome in outcomes})[1:]
    chosen = ranks[:1] + rng.sample(ranks, min(2, len(ranks)))
    return [true._replace(shortfall=rank.shortfall, cost=rank.cost) for rank in chosen]


def test_no_tree_proves_more_than_is_so_with_zones(monkeypatch):
    counts = Counter()
    for seed in range(50 * TIMES):
        rng = random.Random(seed)
        monkeypatch.setattr(items, "MOST_PATTERNS", 2 if seed % 5 == 3 else 512)
        monkeypatch.setattr(zones, "CELLS_A_PASS", 10**10 if seed % 7 == 3 else 1)
        auction, outcomes, true = zonal_optimum(seed, ZONAL_MIXES[seed % len(ZONAL_MIXES)])
        ranks = {Rank(outcome.shortfall(true.lower), outcome.bid_cost) for outcome in outcomes}
        blocks = range(len(auction.blocks))
        for claim in (true, *worse_claims(outcomes, true, rng)):
            random_tree = any_tree(auction, rng, rng.sample(blocks, min(4, len(blocks))))
            for tree in (Leaf("zones"), Leaf("sweep"), random_tree):
                bound = Checker(auction).bound(claim, tree)
                assert_sound(bound, claim, true)
                if tree == Leaf("zones"):
                    assert bound.better is None or bound.better in ranks, seed
                counts["checked"] += 1
                counts["proved"] += bound.closes(claim)
                counts["beaten"] += bound.better is not None
    print(dict(counts))
    assert min(counts.values()) >= 50


def test_with_zones_and_independent_blocks_every_optimum_is_proved_and_every_other_claim_is_beaten():
    for seed in range(50 * TIMES):
        auction, outcomes, true = zonal_optimum(seed, ("minimum",) if seed % 3 else ())
        assert Checker(auction).bound(true, search.certificate(auction, true)).closes(true), seed
        for claim in worse_claims(outcomes, true, random.Random(seed)):
            assert Checker(auction).bound(claim, Leaf("zones")).better == rank_of(true), seed


@pytest.mark.parametrize("most_blocks", [search.MOST_BLOCKS_WITH_ZONES, 0], ids=["branching", "giving up"])
def test_the_search_with_zones_and_every_kind_of_bid_never_proves_a_worse_allocation(most_blocks, monkeypatch):
    monkeypatch.setattr(search, "MOST_BLOCKS_WITH_ZONES", most_blocks)
    closed = []
    for seed in range(25 * TIMES):
        auction, outcomes, true = zonal_optimum(seed, MIXES[seed % len(MIXES)])
        for claim in (true, *worse_claims(outcomes, true, random.Random(seed))):
            bound = Checker(auction).bound(claim, search.certificate(auction, claim))
            assert_sound(bound, claim, true)
            if claim == true:
                closed.append(bound.closes(true))
    print(sum(closed), "of", len(closed))
    assert all(closed) or not most_blocks


def test_a_volume_is_said_to_be_in_or_out_of_reach_within_the_zones_maximums_only_if_it_is():
    counts = Counter()
    for seed in range(25 * TIMES):
        auction, outcomes, _ = zonal_optimum(seed, ZONAL_MIXES[seed % len(ZONAL_MIXES)])
        for product, band in auction.bands.items():
            answer = Checker(auction).reaches(product, band.floor)
            assert answer in (None, any(outcome.volume[product] >= band.floor for outcome in outcomes)), seed
            counts[answer] += 1
    print(dict(counts))
    assert min(counts[True], counts[False]) >= 5


def test_the_checker_proves_and_refutes_nothing_of_a_rule_that_it_does_not_cover(monkeypatch):
    auction = reserve(10, "A 1 up 1 10 1 i; B 1 up 1 10 5 d").auction
    lower = {product: band.floor for product, band in auction.bands.items()}
    claim = Claim(False, lower, 0, 10 * 500)  # It would be true if some rule kept A out.
    assert Checker(auction).bound(claim, Leaf("sweep")).better == Rank(0, 10 * 100)
    monkeypatch.setattr(checker, "COVERS", checker.COVERS - {"whole_block"})
    assert Checker(auction).bound(claim, Leaf("sweep")) == checker.Bound(0, 0)
    assert Checker(auction).reaches(next(iter(lower)), 10) is None
