"""A dossier's optima and their certificates, to JSON and back. What is read is not yet believed."""

import re
from collections.abc import Mapping, Sequence
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache
from typing import Any, get_args

from ...auditing.certificate import Trees
from ...auditing.evidence import Aim, Evidence, Outcome, Proof, Status
from ...auditing.proof.checker import SCALE, Leaf, Method, Node
from ...auditing.tertiary.certificate import Prices
from ...auditing.tertiary.review import DayEvidence, TertiaryReview
from ...models.auction import Allocation, Auction
from ...models.offers import Direction, Product, product_in
from ...models.quantities import Steps
from ...models.records import Records, rows_of
from ...models.rules import Rules
from ...models.tertiary.operation import Kind
from ...models.tertiary.pricing import Slice, value
from ...solvers.auction_result import Award, awards_of
from ...solvers.tertiary.exact import Optimum
from ...solvers.tertiary.rows import HeldPower, assignments_of
from ..tables import cells
from .members import OPTIMA, RESULTS

FRACTION = re.compile(r"-?\d{1,20}(/[1-9]\d{0,5})?")
LARGEST = 10**40
_power = lru_cache(10_000)(cells.total_power)


def auction_record(auction: Auction, evidence: Evidence, trees: Trees) -> dict[str, Any]:
    rules = auction.rules

    def record(tree: Node | Leaf) -> dict[str, Any]:
        if isinstance(tree, Node):
            unit, product, number = auction.blocks[tree.block][:3]
            branches = {"awarded": record(tree.awarded), "left_out": record(tree.left_out)}
            return {"unit": unit, **product.record(rules), "block": number, **branches}
        if tree.prices is None:
            return {"method": tree.method}
        prices = [product.record(rules) | {"multiplier": price} for product, price in tree.prices.items()]
        return {"method": tree.method, "prices": prices, "bound": tree.stated}

    return {
        "awards": {
            str(aim): rows_of(awards_of(auction, proof.allocation), Award, auction.rules)
            for aim, proof in evidence.proofs.items()
        },
        "certificates": {str(aim): record(tree) for aim, tree in trees.items()},
    }


def auction_evidence(auction: Auction, aims: Sequence[Aim], results: Any, optima: Any) -> Evidence:
    proofs, index = {}, _index(auction)
    for aim, claim in zip(aims, results["optima"], strict=True):
        if claim["status"] not in get_args(Status) or not {claim["highs"], claim["cpsat"]} <= {*get_args(Outcome)}:
            raise ValueError(f"{RESULTS}: the {aim} optimum has an unknown status")
        bound = int(Decimal(str(claim["bound"])) / auction.rules.euros(1))
        allocation = _allocation(auction.rules, index, optima["awards"][str(aim)])
        proofs[aim] = Proof(allocation, claim["status"], bound, claim["highs"], claim["cpsat"])
    reachable = {product_in(row): row["reachable"] for row in results["periods"]}
    if not all(isinstance(answer, bool | None) for answer in reachable.values()):
        raise ValueError(f"{RESULTS}: reachable is not true, false or null")
    return Evidence(proofs, reachable)


def certificates(auction: Auction, aims: Sequence[Aim], optima: Any) -> Trees:
    index = _index(auction)

    def tree(record: Any) -> Node | Leaf:
        if "method" not in record:
            return Node(_block(index, record), tree(record["awarded"]), tree(record["left_out"]))
        if record["method"] not in get_args(Method):
            raise ValueError(f"{OPTIMA}: a leaf has an unknown method")
        if record.keys() == {"method"}:
            return Leaf(record["method"])
        prices = {product_in(row): _whole(row["multiplier"]) for row in record["prices"]}
        return Leaf(record["method"], _of_the_case(auction, prices), _whole(record["bound"]))

    return {aim: tree(optima["certificates"][str(aim)]) for aim in aims}


def multipliers_as_certificates(auction: Auction, aims: Sequence[Aim], optima: Any) -> Trees:
    """Format 1 has a price for each period, in cents, and no tree."""
    found: dict[Aim, Leaf] = {}
    if optima["multipliers"].keys() - {aim.volume for aim in aims}:
        raise ValueError(f"{OPTIMA}: a multiplier is for an optimum that the dossier does not have")
    for aim in aims:
        given = optima["multipliers"].get(aim.volume, {})
        if not all(FRACTION.fullmatch(price) for price in given.values()):
            raise ValueError(f"{OPTIMA}: a multiplier is not a fraction")
        prices = {Product(int(period)): round(Fraction(price) * SCALE) for period, price in given.items()}
        found[aim] = Leaf("sweep", _of_the_case(auction, prices) or None)
    return found


def day_record(review: TertiaryReview, evidence: DayEvidence, prices: Mapping[str, Prices]) -> dict[str, Any]:
    market = [held for held in evidence.hindsight.slices if held.kind is Kind.MARKET]
    return {
        "hindsight": rows_of(assignments_of(review.day, market), HeldPower),
        "hindsight_bound": evidence.hindsight.bound,
        "certificates": {name: {"multipliers": own.rows, "bound": own.stated} for name, own in prices.items()},
    }


def day_evidence(review: TertiaryReview, results: Any, optima: Any) -> DayEvidence:
    day, slices = review.day, [held for held in review.record.slices if held.kind is not Kind.MARKET]
    index = {block[:4]: at for at, block in enumerate(day.blocks)}
    for row in optima["hindsight"]:
        place = row["unit"], row["period"], Direction(row["direction"])
        if (at := index.get((*place, row["block"]))) is None:
            raise ValueError(f"{OPTIMA}: {cells.shown(str(row['unit']))} has an assignment that fits no block")
        minutes = _whole(row["minute"]), _whole(row["end_minute"])
        slices.append(Slice(*place, *minutes, _steps(day.call.rules, row), Kind.MARKET, at))
    if not isinstance(results["least_cost"], bool | None):
        raise ValueError(f"{RESULTS}: least_cost is not true, false or null")
    return DayEvidence(results["least_cost"], Optimum(slices, value(day, slices), _whole(optima["hindsight_bound"])))


def day_prices(names: Sequence[str], optima: Any) -> dict[str, Prices]:
    stored = {name: optima["certificates"][name] for name in names}
    return {
        name: Prices({rule: [*map(_whole, row)] for rule, row in own["multipliers"].items()}, _whole(own["bound"]))
        for name, own in stored.items()
    }


def _index(auction: Auction) -> dict[object, int]:
    return {block[:3]: at for at, block in enumerate(auction.blocks)}


def _block(index: Mapping[object, int], record: Any) -> int:
    if (at := index.get((record["unit"], product_in(record), record["block"]))) is None:
        raise ValueError(f"{OPTIMA}: {cells.shown(str(record['unit']))} has no such block")
    return at


def _allocation(rules: Rules, index: Mapping[object, int], awards: Records) -> Allocation:
    allocation = {_block(index, award): _steps(rules, award) for award in awards}
    if len(allocation) < len(awards):
        raise ValueError(f"{OPTIMA}: a block is awarded twice")
    return allocation


def _steps(rules: Rules, record: Any) -> Steps:
    if (mw := _power(str(record["mw"]))) % rules.step_mw:
        raise ValueError(f"{OPTIMA}: {cells.shown(str(record['unit']))} is awarded part of a step")
    return rules.steps(mw)


def _whole(number: object) -> int:
    if type(number) is not int or abs(number) > LARGEST:
        raise ValueError(f"{OPTIMA}: {cells.shown(str(number))} is not a whole number of at most 40 digits")
    return number


def _of_the_case(auction: Auction, prices: dict[Product, int]) -> dict[Product, int]:
    if prices.keys() - auction.bands.keys():
        raise ValueError(f"{OPTIMA}: a multiplier is for a period that the case does not have")
    return prices
