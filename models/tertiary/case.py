"""A case of tertiary regulation."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from decimal import Decimal

from ..case import Case, CaseSize
from ..findings import Finding
from .day import Day, Side
from .operation import Operation, PublishedEnergy


@dataclass(frozen=True, kw_only=True, repr=False)
class TertiaryCase(Case):
    operation: Operation
    awards: tuple[PublishedEnergy, ...] | None = None
    prices: Mapping[Side, Decimal | None] = field(default_factory=dict)
    day: Day = field(init=False, compare=False)

    def __post_init__(self) -> None:
        from .admission import admit

        object.__setattr__(self, "day", admit(self.call, self.offers, self.operation))

    @property
    def rejections(self) -> tuple[Finding, ...]:
        return self.day.rejections

    @property
    def warnings(self) -> tuple[Finding, ...]:
        return self.reading_warnings + self.day.warnings

    @property
    def size(self) -> CaseSize:
        return CaseSize(len(self.day.blocks), len(self.day.periods))
