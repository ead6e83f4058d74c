"""The auction as it is cleared: the valid blocks and each period's band, in integers."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, TypeAlias

from escalera.models.findings import Finding
from escalera.models.offers import BlockType
from escalera.models.quantities import Cents, Steps
from escalera.models.rules import Rules

Allocation: TypeAlias = Mapping[int, Steps]
"""The power awarded to each block that has any, by its index in `Auction.blocks`."""


class Block(NamedTuple):
    unit: str
    period: int
    number: int
    power: Steps
    price: Cents
    type: BlockType
    arrival: int

    @property
    def whole(self) -> bool:
        return self.type is not BlockType.DIVISIBLE


class Band(NamedTuple):
    floor: Steps
    requirement: Steps
    ceiling: Steps


NO_REQUIREMENT = Band(0, 0, 0)


@dataclass(frozen=True, kw_only=True)
class Auction:
    rules: Rules
    blocks: tuple[Block, ...]
    """By arrival, unit, period and number, so that the order of a file's rows decides nothing."""
    bands: Mapping[int, Band]
    """By rising period."""
    headroom: Mapping[tuple[str, int], Steps]
    max_price: Cents | None
    rejections: tuple[Finding, ...]
    warnings: tuple[Finding, ...]

    def band(self, period: int) -> Band:
        return self.bands.get(period, NO_REQUIREMENT)

    def over_cap(self, block: Block) -> bool:
        return self.max_price is not None and block.price > self.max_price

    @cached_property
    def series(self) -> Mapping[str, list[int]]:
        """The indices of each unit's all-or-nothing blocks (P.O. 3.9 §5.2)."""
        series: dict[str, list[int]] = {}
        for index, block in enumerate(self.blocks):
            if block.type is BlockType.ALL_OR_NOTHING:
                series.setdefault(block.unit, []).append(index)
        return series

    @cached_property
    def offered(self) -> Mapping[tuple[str, int], list[int]]:
        """The indices of the blocks of each unit and period."""
        offered: dict[tuple[str, int], list[int]] = {}
        for index, block in enumerate(self.blocks):
            offered.setdefault((block.unit, block.period), []).append(index)
        return offered
