"""The auction as it is cleared: the valid blocks and each product's band, in integers."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property
from typing import TYPE_CHECKING, Literal, NamedTuple, TypeAlias

from .findings import Finding
from .offers import NO_TERMS, BlockType, Product, Terms, block_name, link_name
from .quantities import Cents, Steps
from .rules import Rules

if TYPE_CHECKING:
    from .columns import Blocks

Allocation: TypeAlias = Mapping[int, Steps]
"""The power awarded to each block that has any, by its index in `Auction.blocks`."""
Slot: TypeAlias = tuple[str, Product]
"""A unit and a product."""
Bid: TypeAlias = tuple[int, ...]
"""The indices of a block alone, or of a whole link."""
Feature: TypeAlias = Literal["whole_block", "minimum", "link", "exclusive", "parent", "headroom", "price_cap"]
"""A kind of rule that an auction may have, beyond divisible blocks and a band for each product."""


class Block(NamedTuple):
    unit: str
    product: Product
    number: int
    power: Steps
    price: Cents
    type: BlockType
    arrival: int
    terms: Terms = NO_TERMS

    @property
    def period(self) -> int:
        return self.product.period

    @property
    def whole(self) -> bool:
        return self.type is not BlockType.DIVISIBLE


class Band(NamedTuple):
    floor: Steps
    requirement: Steps
    ceiling: Steps
    """Where the rules set none, all that is offered."""


NO_REQUIREMENT = Band(0, 0, 0)


@dataclass(frozen=True, kw_only=True)
class Auction:
    rules: Rules
    columns: "Blocks"
    """By arrival, unit, product and number, so that the order of a file's rows decides nothing."""
    bands: Mapping[Product, Band]
    """By rising period, up before down."""
    headroom: Mapping[Slot, Steps]
    max_price: Cents | None
    rejections: tuple[Finding, ...]
    warnings: tuple[Finding, ...]

    @cached_property
    def blocks(self) -> tuple[Block, ...]:
        """An object each, for whatever looks at them one by one. A clearing of plain blocks does without."""
        return self.columns.each

    @cached_property
    def features(self) -> frozenset[Feature]:
        """The kinds of rule that this auction has. A reduction applies only if it covers them all."""
        present: dict[Feature, object] = {
            "whole_block": self.columns.whole.any(),
            "minimum": any(self.blocks[index].terms.min_mw for index in self.conditional),
            "link": self.links,
            "exclusive": self.alternatives,
            "parent": self.parents,
            "headroom": self.headroom,
            "price_cap": self.max_price is not None,
        }
        return frozenset(feature for feature, evidence in present.items() if evidence)

    def band(self, product: Product) -> Band:
        return self.bands.get(product, NO_REQUIREMENT)

    def ceiling_mw(self, product: Product) -> Decimal | None:
        band = self.band(product)
        return None if self.rules.tolerance_above is None and band.requirement else self.rules.mw(band.ceiling)

    def over_cap(self, block: Block) -> bool:
        return self.max_price is not None and block.price > self.max_price

    def least(self, block: Block) -> Steps:
        """The smallest award that the block can have, other than none."""
        return block.power if block.whole else self.rules.steps(block.terms.min_mw or Decimal(0)) or 1

    def name(self, block: Block) -> str:
        return block_name(self.rules, block.period, block.number, block.product.direction)

    @property
    def conditional(self) -> Sequence[int]:
        """The blocks that carry terms, or are all-or-nothing."""
        return self.columns.conditional

    @cached_property
    def links(self) -> Mapping[tuple[str, str], Bid]:
        """By unit and name."""
        links: dict[tuple[str, str], list[int]] = {}
        for index in self.conditional:
            block = self.blocks[index]
            if (name := link_name(block.type, block.terms)) is not None:
                links.setdefault((block.unit, name), []).append(index)
        return {key: tuple(indices) for key, indices in links.items()}

    @cached_property
    def series(self) -> Mapping[str, Bid]:
        """Each unit's all-or-nothing blocks, which are the only links of RPAS (P.O. 3.9 §5.2)."""
        return {unit: link for (unit, name), link in self.links.items() if not name}

    def bid(self, index: int) -> Bid:
        block = self.blocks[index]
        name = link_name(block.type, block.terms)
        return (index,) if name is None else self.links[block.unit, name]

    @cached_property
    def alternatives(self) -> Mapping[tuple[str, str], Sequence[Bid]]:
        """The bids that exclude each other, by unit and name. A bid that is alone under its name is not among them."""
        groups: dict[tuple[str, str], list[Bid]] = {}
        for index in self.conditional:
            block = self.blocks[index]
            if block.terms.exclusive and (bid := self.bid(index))[0] == index:
                groups.setdefault((block.unit, block.terms.exclusive), []).append(bid)
        return {key: bids for key, bids in groups.items() if len(bids) > 1}

    def rivals(self, index: int) -> list[Bid]:
        """The bids that may not be awarded beside this block."""
        block, first = self.blocks[index], self.bid(index)[0]
        return [bid for bid in self.alternatives.get((block.unit, block.terms.exclusive or ""), ()) if bid[0] != first]

    @cached_property
    def parents(self) -> Mapping[int, int]:
        children = [(index, self.blocks[index]) for index in self.conditional if self.blocks[index].terms.parent]
        named = {self.blocks[at][:3]: at for slot in {child[:2] for _, child in children} for at in self.offered[slot]}
        return {index: named[child.unit, child.product, child.terms.parent or 0] for index, child in children}

    def entailed(self, index: int, power: Steps) -> dict[int, Steps]:
        """An award of `power` to a block, with all that it cannot do without: its link, its parent, and theirs."""
        awards, waiting = {index: power}, [index]
        while waiting:
            at = waiting.pop()
            for other in (*self.bid(at), self.parents.get(at, at)):
                if other != at and awards.get(other) != self.blocks[other].power:
                    awards[other] = self.blocks[other].power
                    waiting.append(other)
        return awards

    @cached_property
    def offered(self) -> Mapping[Slot, list[int]]:
        """The indices of the blocks of each unit and product."""
        offered: dict[Slot, list[int]] = {}
        for index, block in enumerate(self.blocks):
            offered.setdefault((block.unit, block.product), []).append(index)
        return offered
