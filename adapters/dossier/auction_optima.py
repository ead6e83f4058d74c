"""Write an auction's optima and their certificates as optima.json, and read them back.

What is read has the right shape and names the case's blocks, but is not yet believed. A reader raises one of
`untrusted.MALFORMED` on anything else. A new kind of branch or leaf needs a case in `_tree_json` and in `_read_tree`.
"""

import re
from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction
from typing import Any, get_args

from ...auditing.certificate import Trees
from ...auditing.evidence import Aim, Evidence, Proof, SolverOutcome, Status
from ...auditing.proof.checker import SCALE, Leaf, Method, Node
from ...models.auction import Allocation, Auction
from ...models.messages import say
from ...models.offers import Product, product_in
from ...models.records import rows_of, to_json
from ...models.rules import Rules
from ...solvers.auction_result import Award, awards_of
from .members import OPTIMA, RESULTS, JsonObject
from .untrusted import awarded_steps, malformed, quoted, whole_number

FRACTION = re.compile(r"-?\d{1,20}(/[1-9]\d{0,5})?")


def optima_json(auction: Auction, evidence: Evidence, trees: Trees) -> JsonObject:
    """Return optima.json: the awards and the certificate of each optimum, under names such as "bid-band"."""
    certificates = {str(aim): _tree_json(auction, tree) for aim, tree in trees.items()}
    return {"awards": awards_json(auction, evidence), "certificates": to_json(certificates)}


def awards_json(auction: Auction, evidence: Evidence) -> JsonObject:
    """Return the table of awards of each optimum, by the optimum's name. Equal allocations share one table."""
    proofs = evidence.proofs
    tables: dict[Aim, Any] = {}
    for aim, proof in proofs.items():
        twin = next((earlier for earlier in tables if proofs[earlier].allocation == proof.allocation), None)
        if twin is None:
            tables[aim] = to_json(rows_of(awards_of(auction, proof.allocation), Award, auction.rules))
        else:
            tables[aim] = tables[twin]
    return {str(aim): table for aim, table in tables.items()}


def _tree_json(auction: Auction, tree: Node | Leaf) -> JsonObject:
    """Return a certificate as nested objects. A fork names its block as the offers do, and not by its index."""
    if isinstance(tree, Node):
        block = auction.blocks[tree.block]
        return {
            "unit": block.unit,
            **_product_cells(block.product, auction.rules),
            "block": block.number,
            "awarded": _tree_json(auction, tree.awarded),
            "left_out": _tree_json(auction, tree.left_out),
        }
    if tree.prices is None:
        return {"method": tree.method}
    prices = [_product_cells(product, auction.rules) | {"multiplier": price} for product, price in tree.prices.items()]
    return {"method": tree.method, "prices": prices, "bound": tree.stated}


class _BlockIndex:
    """Finds the block of an auction that a JSON object names by its unit, its product and its number."""

    def __init__(self, auction: Auction) -> None:
        self._indices = {(block.unit, block.product, block.number): index for index, block in enumerate(auction.blocks)}

    def index_of(self, row: Any) -> int:
        """Return the block's index in `Auction.blocks`. Raise `MalformedMember` if there is no such block."""
        index = self._indices.get((row["unit"], product_in(row), row["block"]))
        if index is None:
            raise malformed(OPTIMA, say("{unit} has no such block", unit=quoted(row["unit"])))
        return index


def read_evidence(auction: Auction, aims: Sequence[Aim], results: Any, optima: Any) -> Evidence:
    """Return what the solvers are said to have found: awards from optima.json, and the rest from results.json."""
    blocks = _BlockIndex(auction)
    proofs = {}
    for aim, stated in zip(aims, results["optima"], strict=True):
        if stated["status"] not in get_args(Status) or not {stated["highs"], stated["cpsat"]} <= {
            *get_args(SolverOutcome)
        }:
            raise malformed(RESULTS, say("the {aim} optimum has an unknown status", aim=aim))
        bound = int(Decimal(str(stated["bound"])) / auction.rules.euros(1))
        allocation = _read_allocation(auction, blocks, optima["awards"][str(aim)])
        proofs[aim] = Proof(allocation, stated["status"], bound, stated["highs"], stated["cpsat"])
    reachable = {product_in(period): period["reachable"] for period in results["periods"]}
    if not all(isinstance(answer, bool | None) for answer in reachable.values()):
        raise malformed(RESULTS, say("reachable is not true, false or null"))
    return Evidence(proofs, reachable)


def _read_allocation(auction: Auction, blocks: _BlockIndex, awards: Any) -> Allocation:
    allocation = {blocks.index_of(award): awarded_steps(auction.rules, award) for award in awards}
    if len(allocation) < len(awards):
        raise malformed(OPTIMA, say("a block is awarded twice"))
    return allocation


def read_trees(auction: Auction, aims: Sequence[Aim], optima: Any) -> Trees:
    """Return the certificate that optima.json gives for each of these optima."""
    blocks = _BlockIndex(auction)
    return {aim: _read_tree(auction, blocks, optima["certificates"][str(aim)]) for aim in aims}


def _read_tree(auction: Auction, blocks: _BlockIndex, stated: Any) -> Node | Leaf:
    """Parse what `_tree_json` wrote. An object with a method is a leaf, and any other is a fork."""
    if "method" not in stated:
        return Node(
            blocks.index_of(stated),
            awarded=_read_tree(auction, blocks, stated["awarded"]),
            left_out=_read_tree(auction, blocks, stated["left_out"]),
        )
    if stated["method"] not in get_args(Method):
        raise malformed(OPTIMA, say("a leaf has an unknown method"))
    if stated.keys() == {"method"}:
        return Leaf(stated["method"])
    prices = {product_in(row): whole_number(row["multiplier"]) for row in stated["prices"]}
    _require_known_products(auction, prices)
    return Leaf(stated["method"], prices, whole_number(stated["bound"]))


def read_multipliers_as_trees(auction: Auction, aims: Sequence[Aim], optima: Any) -> Trees:
    """Return format 1's certificates, each as a tree of one leaf. They are a price in cents for each period."""
    if optima["multipliers"].keys() - {aim.volume for aim in aims}:
        raise malformed(OPTIMA, say("a multiplier is for an optimum that the dossier does not have"))
    trees = {}
    for aim in aims:
        multipliers = optima["multipliers"].get(aim.volume, {})
        if not all(FRACTION.fullmatch(price) for price in multipliers.values()):
            raise malformed(OPTIMA, say("a multiplier is not a fraction"))
        prices = {Product(int(period)): round(Fraction(price) * SCALE) for period, price in multipliers.items()}
        _require_known_products(auction, prices)
        trees[aim] = Leaf("sweep", prices or None)
    return trees


def _require_known_products(auction: Auction, prices: dict[Product, int]) -> None:
    if prices.keys() - auction.bands.keys():
        raise malformed(OPTIMA, say("a multiplier is for a period that the case does not have"))


def _product_cells(product: Product, rules: Rules) -> dict[str, object]:
    """A product as the cells of a stored row. RPAS and SRAD have no direction to store."""
    if rules.has.directions:
        return {"period": product.period, "direction": product.direction.value}
    return {"period": product.period}
