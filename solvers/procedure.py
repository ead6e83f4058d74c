"""The allocation procedures that the law prescribes: P.O. 3.9 Annex II §2 and P.O. 7.5 §7.4.

This is the oracle, so it is written to be read beside the text and shares no code with the optimisation.
SRAD is the case of one period, with no series and no headroom.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import StrEnum
from functools import cached_property
from typing import Any, NamedTuple

from ..models.auction import Allocation, Auction, Slot
from ..models.offers import Product
from ..models.quantities import Steps


class Action(StrEnum):
    """What the procedure did with a block when it came to it."""

    AWARDED = "awarded"
    TRIMMED = "trimmed"
    """A divisible block, taken up to what was missing."""
    CUT_TO_HEADROOM = "cut_to_headroom"
    OVER_HEADROOM = "over_headroom"
    OVER_CAP = "over_cap"
    WOULD_OVERSHOOT = "would_overshoot"
    WITHDRAWN = "withdrawn"


class Decision(NamedTuple):
    """One step of the procedure: what it did with the block of this index."""

    iteration: int
    block: int
    action: Action
    power: Steps
    """What the decision added to the block's award; negative for a withdrawal."""
    total: Steps
    """What the period held before it."""


class Withdrawal(NamedTuple):
    """Why and when a unit's all-or-nothing series was withdrawn."""

    iteration: int
    broken_by: str
    """The unit whose series was broken: the withdrawn one itself, unless `withdraw` is "all"."""
    missing: tuple[Product, ...]
    """The periods in which that series had no award."""


@dataclass(frozen=True)
class Replay:
    """The result of the procedure, with every step that led to it."""

    allocation: Allocation
    ladders: Mapping[Product, Sequence[int]]
    """Each period's blocks in the order of the walk."""
    record: Sequence[Any]
    """The fields of each decision, one after another. A flat list is much cheaper than an object for each."""
    withdrawals: Mapping[str, Withdrawal]

    @cached_property
    def decisions(self) -> Sequence[Decision]:
        """The decisions in the order in which they were taken. A block with none was never reached."""
        width = len(Decision._fields)
        return list(map(Decision, *(self.record[field::width] for field in range(width))))


def replay(auction: Auction) -> Replay:
    """Walk every period, withdraw broken series, and walk short periods again (P.O. 3.9 Annex II steps 3 to 5)."""
    run = _Run(auction)
    periods = list(auction.bands)
    for iteration in range(1, auction.rules.iterations + 1):
        for period in periods:
            run.walk(period, iteration)
        if not run.withdraw_series(iteration):
            break
        periods = [period for period, band in auction.bands.items() if run.total[period] < band.floor]
    return Replay(run.awarded, run.ladders, run.record, run.withdrawals)


def merit_order(auction: Auction) -> dict[Product, Sequence[int]]:
    """The indices of each period's blocks in the order of the walk.

    That is by price, then type, then size, then arrival (P.O. 3.9 Annex II steps 1 and 2, P.O. 7.5 §7.4 a and b).
    """
    rules, blocks = auction.rules, auction.columns
    ladders = blocks.ladders(
        blocks.price,
        blocks.whole if rules.divisible_first else ~blocks.whole,
        blocks.power if rules.smaller_first else -blocks.power,
        blocks.arrival.ranks(),
        blocks.number,
    )
    return dict.fromkeys(auction.bands, ()) | dict(ladders)


class _Run:
    """The state of one run of the procedure."""

    def __init__(self, auction: Auction) -> None:
        self.auction = auction
        self.ladders = merit_order(auction)
        self.awarded: dict[int, Steps] = {}
        self.total: defaultdict[Product, Steps] = defaultdict(int)
        self.room = dict(auction.headroom)
        self.record: list[Any] = []
        self.withdrawals: dict[str, Withdrawal] = {}
        self.withdrawn: set[int] = set()

    def walk(self, period: Product, iteration: int) -> None:
        """Go down the ladder over the MW not yet awarded (P.O. 3.9 Annex II steps 3 and 4, P.O. 7.5 §7.4 c)."""
        band = self.auction.bands[period]
        target = band.requirement if self.auction.rules.stop_at == "requirement" else band.floor
        ladder, cap = self.ladders[period], self.auction.max_price
        blocks = self.auction.columns.cells(ladder, "unit", "power", "price", "whole")
        for index, (unit, offered, price, whole) in zip(ladder, blocks, strict=True):
            total = self.total[period]
            if total >= target:
                return
            left, slot = offered - self.awarded.get(index, 0), (unit, period)
            if not left or index in self.withdrawn:
                continue
            room = self.room.get(slot, left)
            if cap is not None and price > cap:
                self.decide(iteration, index, slot, Action.OVER_CAP)
            elif room == 0 or (whole and left > room):
                self.decide(iteration, index, slot, Action.OVER_HEADROOM)
            elif whole and total + left > band.ceiling:
                self.decide(iteration, index, slot, Action.WOULD_OVERSHOOT)
                if total >= band.floor:
                    return
            elif whole or (left <= room and left <= target - total):
                self.decide(iteration, index, slot, Action.AWARDED, left)
            elif room < target - total:
                self.decide(iteration, index, slot, Action.CUT_TO_HEADROOM, room)
            else:
                self.decide(iteration, index, slot, Action.TRIMMED, target - total)

    def withdraw_series(self, iteration: int) -> bool:
        """Check the all-or-nothing series, and say whether any was broken (P.O. 3.9 Annex II step 5)."""
        missing = {
            unit: tuple(self.auction.blocks[index].product for index in series if index not in self.awarded)
            for unit, series in self.auction.series.items()
            if any(index in self.awarded for index in series)
        }
        broken = [unit for unit, periods in missing.items() if periods]
        if not broken:
            return False
        withdrawn_units = list(missing) if self.auction.rules.withdraw == "all" else broken
        for unit in withdrawn_units:
            cause = unit if missing[unit] else broken[0]
            self.withdrawals[unit] = Withdrawal(iteration, cause, missing[cause])
            for index in self.auction.series[unit]:
                self.withdrawn.add(index)
                slot = self.auction.blocks[index].slot
                self.decide(iteration, index, slot, Action.WITHDRAWN, -self.awarded.get(index, 0))
        return True

    def decide(self, iteration: int, index: int, slot: Slot, action: Action, power: Steps = 0) -> None:
        """Record a decision, and add `power` to the block's award, its period's total and its use of headroom."""
        _, period = slot
        self.record += iteration, index, action, power, self.total[period]
        self.total[period] += power
        if slot in self.room:
            self.room[slot] -= power
        if held := self.awarded.pop(index, 0) + power:
            self.awarded[index] = held
