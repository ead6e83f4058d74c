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
    """A day of tertiary regulation. Its offers are validated when it is made, and `day` holds those that stand."""

    operation: Operation
    awards: tuple[PublishedEnergy, ...] | None = None
    prices: Mapping[Side, Decimal | None] = field(default_factory=dict)
    day: Day = field(init=False, compare=False)

    def __post_init__(self) -> None:
        from .admission import admit

        object.__setattr__(self, "day", admit(self.call, self.offers, self.operation))

    @property
    def rejections(self) -> tuple[Finding, ...]:
        """The rules broken by each offer and each update."""
        return self.day.rejections

    @property
    def warnings(self) -> tuple[Finding, ...]:
        """Those of reading the files, and then those of validating the offers."""
        return self.reading_warnings + self.day.warnings

    @property
    def size(self) -> CaseSize:
        """The number of blocks that stand, and of periods with an offer or an activation."""
        return CaseSize(len(self.day.blocks), len(self.day.periods))
