"""The day as it is replayed: the blocks that stand and the room of each unit, in integers."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property
from itertools import pairwise
from typing import Literal, NamedTuple, TypeAlias

from ..findings import Finding
from ..offers import Call, Direction, Technology, Unit
from ..quantities import Cents, Steps
from .operation import EnergyLimit, Operation, Profile

Side: TypeAlias = tuple[int, Direction]
"""A period and a direction, which is one ladder."""
Place: TypeAlias = tuple[str, int, Direction]
"""A unit, a period and a direction, which is what a cap applies to."""
Cause: TypeAlias = Literal["security", "unavailability", "physical_limit", "programme", "barred", "energy_limit"]


class EnergyBlock(NamedTuple):
    """A tertiary block that stands, with its power in steps and its price in cents a MWh."""

    unit: str
    period: int
    direction: Direction
    number: int
    power: Steps
    price: Cents
    arrival: int

    @property
    def place(self) -> Place:
        """Its unit, period and direction."""
        return self.unit, self.period, self.direction

    @property
    def cost(self) -> Cents:
        """What a MWh costs the system. A downward price is one at which the unit buys back (P.O. 7.3 §6)."""
        return self.price if self.direction is Direction.UP else -self.price


class Cap(NamedTuple):
    """The most that a unit may hold in one direction, during some minutes."""

    power: Steps
    cause: Cause
    start: int
    end: int


@dataclass(frozen=True, kw_only=True)
class Day:
    """A day of tertiary regulation after validation, in integers. Blocks are referred to by their index."""

    call: Call
    operation: Operation
    blocks: tuple[EnergyBlock, ...]
    rejections: tuple[Finding, ...]
    warnings: tuple[Finding, ...]

    @property
    def minutes(self) -> int:
        """The length of a period."""
        return self.call.period_minutes

    @cached_property
    def periods(self) -> list[int]:
        """The periods that have an activation, an offer or a minimum reserve, in order."""
        asked = {activation.period for activation in self.operation.activations}
        return sorted(asked | {period for period, _ in (*self.sides, *self.operation.minimum_mw)})

    @cached_property
    def offered(self) -> Mapping[Place, list[int]]:
        """The indices of the blocks of each unit, period and direction."""
        offered: dict[Place, list[int]] = {}
        for index, block in enumerate(self.blocks):
            offered.setdefault(block.place, []).append(index)
        return offered

    @cached_property
    def sides(self) -> Mapping[Side, list[int]]:
        """The indices of the blocks of each period and direction."""
        sides: dict[Side, list[int]] = {}
        for (_, period, direction), indices in self.offered.items():
            sides.setdefault((period, direction), []).extend(indices)
        return sides

    def technology(self, unit: str) -> Technology:
        """The unit's technology, which is "other" unless the table of units says more."""
        return self.call.units.get(unit, Unit()).technology

    @cached_property
    def caps(self) -> Mapping[Place, Sequence[Cap]]:
        """Every limit on each unit's power, from its programme and limits and from the bars on it."""
        caps: dict[Place, list[Cap]] = {}
        for (unit, period), rows in self.operation.profiles.items():
            ends = [following.minute for _, following in pairwise(rows)] + [self.minutes]
            for row, end in zip(rows, ends, strict=True):
                for direction, mw, cause in _margins(row, self.technology(unit) is Technology.PUMPING):
                    cap = Cap(self.call.rules.steps(max(mw, Decimal(0))), cause, row.minute, end)
                    caps.setdefault((unit, period, direction), []).append(cap)
        for bar in self.operation.bars:
            caps.setdefault((bar.unit, bar.period, bar.direction), []).append(Cap(0, "barred", bar.start, bar.end))
        return caps

    def cap(self, place: Place, start: int, end: int, *, bars: bool = True) -> Cap | None:
        """The tightest cap during these minutes, or None. An assignment must fit all along (P.O. 7.3 Annex I §2).

        With `bars` false, the bars of §8 are left out: they do not apply to power used for a constraint.
        """
        during = (cap for cap in self.caps.get(place, ()) if cap.start < end and start < cap.end)
        return min((cap for cap in during if bars or cap.cause != "barred"), default=None)

    @cached_property
    def _energy_limits(self) -> Mapping[tuple[str, Direction], list[EnergyLimit]]:
        limits: dict[tuple[str, Direction], list[EnergyLimit]] = {}
        for limit in self.operation.energy_limits:
            limits.setdefault((limit.unit, limit.direction), []).append(limit)
        return limits

    def energy_limits(self, place: Place) -> list[EnergyLimit]:
        """The limits on the unit's energy that cover this period and direction (P.O. 7.3 §6)."""
        unit, period, direction = place
        return [limit for limit in self._energy_limits.get((unit, direction), ()) if period in limit.periods]


def _margins(row: Profile, pumping: bool) -> Iterator[tuple[Direction, Decimal, Cause]]:
    """How far a unit can rise and fall from its programme (P.O. 7.3 Annex I §2). A pump goes up by consuming less."""
    tops: list[tuple[Decimal | None, Cause]] = [
        (row.max_mw, "physical_limit"),
        (row.available_mw, "unavailability"),
        (row.security_max_mw, "security"),
    ]
    bottoms: list[tuple[Decimal | None, Cause]] = [
        (Decimal(0), "programme"),
        (row.min_mw or None, "physical_limit"),
        (row.security_min_mw or None, "security"),
    ]
    rise = min((mw - row.programme_mw, cause) for mw, cause in tops if mw is not None)
    fall = min((row.programme_mw - mw, cause) for mw, cause in bottoms if mw is not None)
    yield Direction.UP, *(fall if pumping else rise)
    yield Direction.DOWN, *(rise if pumping else fall)
