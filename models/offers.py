"""What the operator asked for and what the bidders sent, as written and before any rule is applied."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime
from decimal import Decimal
from enum import StrEnum
from functools import cache
from typing import Annotated, Any, Literal, NamedTuple, TypeAlias
from zoneinfo import ZoneInfo

from .days import MADRID, periods_in
from .messages import Message, joined, say, verbatim
from .quantities import periods_named
from .records import OnlyIf
from .rules import Rules

MOST_PERIODS = 10_000

Listed: TypeAlias = Literal["all", "winners"]
"""Which bids a case's offers hold: all that were sent, or only those that were awarded something."""


class BlockType(StrEnum):
    """Whether a block may be awarded in part, only whole, or only with the rest of its unit's series."""

    DIVISIBLE = "divisible"
    INDIVISIBLE = "indivisible"
    ALL_OR_NOTHING = "all_or_nothing"


class Direction(StrEnum):
    """Upward reserve raises generation or lowers consumption. Downward reserve does the opposite."""

    UP = "up"
    DOWN = "down"

    @property
    def sign(self) -> int:
        """1 for up and -1 for down."""
        return 1 if self is Direction.UP else -1


DirectionColumn: TypeAlias = Annotated[Direction, OnlyIf(lambda rules: rules.has.directions)]
"""The direction in a row of a result. RPAS and SRAD buy upward only, and do not show it."""


class Product(NamedTuple):
    """What has its own requirement, band and price: one period, in one direction."""

    period: int
    down: bool = False

    @property
    def direction(self) -> Direction:
        """Up or down."""
        return Direction.DOWN if self.down else Direction.UP


@cache
def product_of(period: int, direction: Direction | None = None) -> Product:
    """The product of a period and a direction. With no direction it is upward."""
    return Product(period, direction is Direction.DOWN)


def product_in(record: Mapping[str, Any]) -> Product:
    """The product of a row of a result."""
    return product_of(record["period"], Direction(record.get("direction", "up")))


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


def period_label(rules: Rules, product: Product) -> Message:
    """What follows the word "period" in a sentence: its number, and its direction where the auction has both."""
    if rules.has.directions and not rules.has.activations:
        return joined((product.period, DIRECTION_NAMES[product.direction]), " ")
    return verbatim(product.period)


def products_named(rules: Rules, products: Iterable[Product]) -> Message:
    """Some products as a sentence names them, such as "periods 1-3 up, period 2 down"."""
    periods: dict[Direction, list[int]] = {}
    for product in sorted(products, key=lambda product: product.down):
        periods.setdefault(product.direction, []).append(product.period)
    if not rules.has.directions:
        return periods_named(periods[Direction.UP])
    parts = (joined((periods_named(numbers), DIRECTION_NAMES[side]), " ") for side, numbers in periods.items())
    return joined(parts, ", ")


def block_name(rules: Rules, period: int, number: int, direction: Direction = Direction.UP) -> Message:
    """How a sentence names a block. It gives the period and the direction only where the market has several."""
    if rules.has.directions:
        return say(
            "block {number} {direction} in period {period}",
            number=number,
            direction=DIRECTION_NAMES[direction],
            period=period,
        )
    if rules.has.periods:
        return say("block {number} in period {period}", number=number, period=period)
    return say("block {number}", number=number)


class BidTerms(NamedTuple):
    """The conditions that a block of a `reserve` auction may carry. Names hold within the unit's offer."""

    min_mw: Decimal | None = None
    """It is awarded nothing, or this much or more."""
    link: str | None = None
    """The blocks with this name are all awarded, or none is."""
    exclusive: str | None = None
    """At most one of the bids with this name is awarded anything. A bid is a block, or a whole link."""
    parent: int | None = None
    """The block of the same period and direction that must be awarded in full first."""


NO_TERMS = BidTerms()


class OfferedBlock(NamedTuple):
    """A block as the bidder wrote it, in MW and in money."""

    period: int
    number: int
    mw: Decimal
    price: Decimal
    type: BlockType
    direction: Direction = Direction.UP
    terms: BidTerms = NO_TERMS

    @property
    def product(self) -> Product:
        """The period and direction that it is offered for."""
        return product_of(self.period, self.direction)


def link_name(kind: BlockType, terms: BidTerms) -> str | None:
    """The name of the link that a block is in, or None if it is in none.

    A unit's all-or-nothing blocks that name no link are its series (P.O. 3.9 §5.2), which is a link named "".
    """
    if terms.link:
        return terms.link
    return "" if kind is BlockType.ALL_OR_NOTHING else None


@dataclass(frozen=True, slots=True)
class Offer:
    """All the blocks that a unit sent at one time. `arrival` numbers the offers in the order in which they came."""

    unit: str
    arrival: int
    blocks: Sequence[OfferedBlock]
    """By period, direction and number."""
    participant: str | None = None
    received: datetime | None = None

    @property
    def key(self) -> tuple[str, int]:
        """What tells this offer from every other: its unit and its number."""
        return self.unit, self.arrival


class Unit(NamedTuple):
    """What the operator knows of a unit: who holds it, the MW that it is qualified for, and its technology."""

    participant: str | None = None
    qualified_mw: Decimal | None = None
    technology: Technology = Technology.OTHER


class Limit(NamedTuple):
    """A unit's programme and its upper limits in one product."""

    max_mw: Decimal
    programme_mw: Decimal
    security_max_mw: Decimal | None = None

    @property
    def headroom_mw(self) -> Decimal:
        """What the unit can add to its programme (P.O. 3.9 §5.3 and Annex II step 4)."""
        top = self.max_mw if self.security_max_mw is None else min(self.max_mw, self.security_max_mw)
        return max(top - self.programme_mw, Decimal(0))


class ZoneLimit(NamedTuple):
    """The least and the most that may be awarded within a zone, in one product. Either may be missing."""

    min_mw: Decimal | None
    max_mw: Decimal | None


@dataclass(frozen=True, kw_only=True)
class Call:
    """The operator's call for offers, and what it knows of the units."""

    rules: Rules
    requirement_mw: Mapping[Product, Decimal]
    edition_named: bool = False
    """Whether the case asks for its edition by name, and so answers for it."""
    overrides: tuple[str, ...] = field(default=(), compare=False)
    """The settings that took the place of the case's own, as text."""
    max_price: Decimal | None = None
    hours: Decimal | None = None
    """The hours that each price is paid for. Totals are the hourly costs times this."""
    listed: Listed = "all"
    anonymous: bool = False
    """Whether the units are only labels of bids, so that nothing can be said of bidders."""
    day: date | None = None
    clock_day: date | None = None
    """With no `day`, one as long as this day showed itself to be, by which to read hours such as "03-04"."""
    period_minutes: int = 60
    timezone: ZoneInfo = MADRID
    deadline: datetime | None = None
    units: Mapping[str, Unit] = field(default_factory=dict)
    limits: Mapping[tuple[str, Product], Limit] = field(default_factory=dict)
    """By unit and product."""
    zone_of: Mapping[str, str] = field(default_factory=dict)
    """The zone of every unit that offers. It is empty in an auction with no zones."""
    zone_limits: Mapping[tuple[str, Product], ZoneLimit] = field(default_factory=dict)
    """By zone and product."""

    @property
    def last_period(self) -> int:
        """The highest period that the case can have. With no date, a `reserve` auction may run over many days."""
        undated = self.day is None and self.rules.has.many_days
        return MOST_PERIODS if undated else periods_in(self.day, self.period_minutes, self.timezone)
