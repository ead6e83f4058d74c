"""The auction as it is cleared: the valid blocks and each product's band, in integers."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from functools import cached_property
from typing import TYPE_CHECKING, Literal, NamedTuple, TypeAlias

from .block import Allocation, Bid, Block, Slot
from .findings import Finding
from .messages import Message
from .offers import Product, block_name, link_name
from .quantities import Cents, Steps
from .rules import Objective, Rules
from .zones import Area, ZoneBounds, ZoneProduct

if TYPE_CHECKING:
    from .block_columns import BlockColumns
    from .coded import Coded

__all__ = ["NO_REQUIREMENT", "Allocation", "Auction", "Band", "Bid", "Block", "Feature", "Slot"]

Feature: TypeAlias = Literal["whole_block", "minimum", "link", "exclusive", "parent", "headroom", "price_cap", "zones"]
"""A kind of rule that an auction may have, beyond divisible blocks and a band for each product."""


class Band(NamedTuple):
    """The volumes that satisfy one product's requirement: from the floor to the ceiling."""

    floor: Steps
    requirement: Steps
    ceiling: Steps
    """Where the rules set none, all that is offered."""


NO_REQUIREMENT = Band(0, 0, 0)


@dataclass(frozen=True, kw_only=True)
class Auction:
    """A capacity auction after validation, in integers. Blocks are referred to by their index."""

    rules: Rules
    columns: "BlockColumns"
    """By arrival, unit, product and number, so that the order of a file's rows decides nothing."""
    bands: Mapping[Product, Band]
    """By rising period, up before down."""
    headroom: Mapping[Slot, Steps]
    max_price: Cents | None
    rejections: tuple[Finding, ...]
    warnings: tuple[Finding, ...]
    zone_of: Mapping[str, str] = field(default_factory=dict)
    """The zone of each unit. It is empty in an auction with no zones."""
    zone_bounds: Mapping[ZoneProduct, ZoneBounds] = field(default_factory=dict)
    """The zones that have a minimum or a maximum in some product, by product and then by name."""

    @cached_property
    def blocks(self) -> tuple[Block, ...]:
        """Every block as an object, for code that looks at them one by one. A clearing of plain blocks does without."""
        return tuple(self.columns.blocks_at(slice(None)))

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
            "zones": self.zone_bounds,
        }
        return frozenset(feature for feature, evidence in present.items() if evidence)

    @cached_property
    def zones(self) -> tuple[str, ...]:
        """The names of the zones that have a unit or a limit, in alphabetical order."""
        return tuple(sorted({*self.zone_of.values(), *(area.zone for area in self.zone_bounds)}))

    @cached_property
    def zone_products(self) -> tuple[ZoneProduct, ...]:
        """Every zone in every product that has a row of requirement, by product and then by name."""
        return tuple(ZoneProduct(zone, product) for product in self.bands for zone in self.zones)

    @cached_property
    def zone_column(self) -> "Coded":
        """Each block's zone and product, in an auction with zones."""
        return self.columns.zone_column(self.zone_of)

    def zone_product(self, block: Block) -> ZoneProduct | None:
        """The block's zone in its product, or None in an auction with no zones."""
        return ZoneProduct(self.zone_of[block.unit], block.product) if self.zone_of else None

    def pricing_area(self, block: Block) -> Area:
        """Whose marginal price the block is paid: its zone's or, with no zones, its product's."""
        return self.zone_product(block) or block.product

    @property
    def has_zonal_prices(self) -> bool:
        """Whether zones' limits can part their marginal prices."""
        return bool(self.zone_bounds) and self.rules.pricing == "marginal"

    @property
    def objectives(self) -> tuple[Objective, ...]:
        """The costs that can be minimised. A payment at zonal prices is priced, but never minimised."""
        return ("bid",) if self.has_zonal_prices else ("bid", "payment")

    def band(self, product: Product) -> Band:
        """The product's band. It is all zeros for a product with no requirement."""
        return self.bands.get(product, NO_REQUIREMENT)

    def ceiling_mw(self, product: Product) -> Decimal | None:
        """The product's ceiling in MW, or None where the rules set none."""
        band = self.band(product)
        if self.rules.tolerance_above is None and band.requirement:
            return None
        return self.rules.mw(band.ceiling)

    def over_cap(self, block: Block) -> bool:
        """Whether the block asks more than the price cap, so that it can never be awarded."""
        return self.max_price is not None and block.price > self.max_price

    def least(self, block: Block) -> Steps:
        """The smallest award that the block can have, other than none."""
        if block.whole:
            return block.power
        return max(1, self.rules.steps(block.terms.min_mw or Decimal(0)))

    def name(self, block: Block) -> Message:
        """How a sentence names the block, such as "block 2 in period 19"."""
        return block_name(self.rules, block.period, block.number, block.product.direction)

    @property
    def conditional(self) -> Sequence[int]:
        """The indices of the blocks that carry terms or are all-or-nothing."""
        return self.columns.conditional

    @cached_property
    def links(self) -> Mapping[tuple[str, str], Bid]:
        """The indices of the blocks of each link, by its unit and its name."""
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
        """The indices of the blocks that are accepted together with this one: its link, or itself alone."""
        block = self.blocks[index]
        name = link_name(block.type, block.terms)
        return (index,) if name is None else self.links[block.unit, name]

    def leads_its_bid(self, index: int) -> bool:
        """Whether the block is alone or the first of its link, and so stands for the whole bid."""
        return self.bid(index)[0] == index

    @cached_property
    def alternatives(self) -> Mapping[tuple[str, str], Sequence[Bid]]:
        """The bids that exclude each other, by unit and name. A bid that is alone under its name is not among them."""
        groups: dict[tuple[str, str], list[Bid]] = {}
        for index in self.conditional:
            block = self.blocks[index]
            if block.terms.exclusive and self.leads_its_bid(index):
                groups.setdefault((block.unit, block.terms.exclusive), []).append(self.bid(index))
        return {key: bids for key, bids in groups.items() if len(bids) > 1}

    def rivals(self, index: int) -> list[Bid]:
        """The bids that may not be awarded beside this block."""
        block = self.blocks[index]
        group = self.alternatives.get((block.unit, block.terms.exclusive or ""), ())
        return [bid for bid in group if bid != self.bid(index)]

    @cached_property
    def parents(self) -> Mapping[int, int]:
        """The index of the parent of each block that has one."""
        children = {index: self.blocks[index] for index in self.conditional if self.blocks[index].terms.parent}
        index_of = {
            (slot, self.blocks[index].number): index
            for slot in {child.slot for child in children.values()}
            for index in self.offered[slot]
        }
        return {index: index_of[child.slot, child.terms.parent or 0] for index, child in children.items()}

    def entailed(self, index: int, power: Steps) -> dict[int, Steps]:
        """An award of `power` to a block, with all that it cannot do without: its link, its parent, and theirs."""
        awards, waiting = {index: power}, [index]
        while waiting:
            current = waiting.pop()
            for other in (*self.bid(current), self.parents.get(current, current)):
                if other != current and awards.get(other) != self.blocks[other].power:
                    awards[other] = self.blocks[other].power
                    waiting.append(other)
        return awards

    @cached_property
    def offered(self) -> Mapping[Slot, list[int]]:
        """The indices of the blocks of each unit and product."""
        offered: dict[Slot, list[int]] = {}
        for index, block in enumerate(self.blocks):
            offered.setdefault(block.slot, []).append(index)
        return offered
