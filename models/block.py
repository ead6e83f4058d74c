"""A valid block in integers, and an allocation of power to such blocks."""

from collections.abc import Mapping
from typing import NamedTuple, TypeAlias

from .offers import NO_TERMS, BidTerms, BlockType, Product
from .quantities import Cents, Steps

Allocation: TypeAlias = Mapping[int, Steps]
"""The power awarded to each block that has any, by its index in `Auction.blocks`."""
Slot: TypeAlias = tuple[str, Product]
"""A unit and a product. A headroom applies to one of these."""
Bid: TypeAlias = tuple[int, ...]
"""The indices of a block alone, or of all the blocks of a link."""


class Block(NamedTuple):
    """A block of a valid offer, with its power in steps and its price in cents."""

    unit: str
    product: Product
    number: int
    power: Steps
    price: Cents
    type: BlockType
    arrival: int
    """The number of its offer, which breaks ties."""
    terms: BidTerms = NO_TERMS

    @property
    def period(self) -> int:
        """The period that it is offered for."""
        return self.product.period

    @property
    def slot(self) -> Slot:
        """Its unit and product."""
        return self.unit, self.product

    @property
    def whole(self) -> bool:
        """Whether it is awarded in full or not at all."""
        return self.type is not BlockType.DIVISIBLE
