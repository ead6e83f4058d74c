"""What the operator asked for and what the bidders sent, as written and before any rule is applied."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date, datetime
from decimal import Decimal
from enum import StrEnum
from typing import NamedTuple

from escalera.models.days import periods_in
from escalera.models.messages import say
from escalera.models.rules import Rules


class BlockType(StrEnum):
    DIVISIBLE = "divisible"
    INDIVISIBLE = "indivisible"
    ALL_OR_NOTHING = "all_or_nothing"


class Direction(StrEnum):
    UP = "up"
    DOWN = "down"

    @property
    def sign(self) -> int:
        return 1 if self is Direction.UP else -1


class Technology(StrEnum):
    """What tertiary regulation tells apart: priority at one price, and limits that are stated as consumption."""

    RENEWABLE = "renewable"
    COGENERATION = "cogeneration"
    PUMPING = "pumping"
    OTHER = "other"


DIRECTION_NAMES = {Direction.UP: say("up"), Direction.DOWN: say("down")}
TYPE_NAMES = {
    BlockType.DIVISIBLE: say("divisible"),
    BlockType.INDIVISIBLE: say("indivisible"),
    BlockType.ALL_OR_NOTHING: say("all-or-nothing"),
}


def block_name(rules: Rules, period: int, number: int, direction: Direction = Direction.UP) -> str:
    if rules.market == "tertiary":
        return say(
            "block {number} {direction} in period {period}",
            number=number,
            direction=DIRECTION_NAMES[direction],
            period=period,
        )
    if rules.market == "srad":
        return say("block {number}", number=number)
    return say("block {number} in period {period}", number=number, period=period)


class OfferedBlock(NamedTuple):
    period: int
    number: int
    mw: Decimal
    price: Decimal
    type: BlockType
    direction: Direction = Direction.UP


@dataclass(frozen=True, slots=True)
class Offer:
    unit: str
    arrival: int
    blocks: tuple[OfferedBlock, ...]
    """By period, direction and number."""
    participant: str | None = None
    received: datetime | None = None


class Unit(NamedTuple):
    participant: str | None = None
    qualified_mw: Decimal | None = None
    technology: Technology = Technology.OTHER


class Limit(NamedTuple):
    max_mw: Decimal
    programme_mw: Decimal
    security_max_mw: Decimal | None = None

    @property
    def headroom_mw(self) -> Decimal:
        """What the unit can add to its programme (P.O. 3.9 §5.3 and Annex II step 4)."""
        top = self.max_mw if self.security_max_mw is None else min(self.max_mw, self.security_max_mw)
        return max(top - self.programme_mw, Decimal(0))


@dataclass(frozen=True, kw_only=True)
class Call:
    """The operator's call for offers, and what it knows of the units."""

    rules: Rules
    requirement_mw: Mapping[int, Decimal]
    max_price: Decimal | None = None
    hours: Decimal | None = None
    day: date | None = None
    clock_day: date | None = None
    """With no `day`, one as long as this day showed itself to be, by which to read hours such as "03-04"."""
    period_minutes: int = 60
    deadline: datetime | None = None
    units: Mapping[str, Unit] = field(default_factory=dict)
    limits: Mapping[tuple[str, int], Limit] = field(default_factory=dict)
    """By unit and period."""

    @property
    def last_period(self) -> int:
        return periods_in(self.day, self.period_minutes)
