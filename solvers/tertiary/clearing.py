"""Replay a tertiary day, or find its optimum in hindsight, and lay the outcome out as tables."""

import time
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction

from ...models.errors import InputError
from ...models.offers import Direction
from ...models.pricing import Volume
from ...models.quantities import euros_per_mw, in_decimal
from ...models.records import Records
from ...models.rules import Objective
from ...models.tertiary.case import TertiaryCase
from ...models.tertiary.checker import checked_value
from ...models.tertiary.day import Day
from ...models.tertiary.operation import Kind
from ...models.tertiary.pricing import Slice, Valuation, euros, mwh
from ..clock import Clock
from ..result import Effort, Method, Result, Status
from .procedure import Need, replay


@dataclass(frozen=True, kw_only=True)
class TertiaryResult(Result):
    _slices: Sequence[Slice] = field(repr=False)
    _uncovered: Sequence[Need] = field(repr=False)
    _valuation: Valuation = field(repr=False)

    def _tables(self) -> Mapping[str, Records]:
        day = self._valuation.day
        return {
            "periods": period_records(self._valuation, self._uncovered),
            "awards": award_records(day, self._slices),
            "energy": energy_records(self._valuation),
            "assignments": assignment_records(day, self._slices),
            "uncovered": uncovered_records(day, self._uncovered),
        }


def clear_day(clock: Clock, case: TertiaryCase, method: Method, objective: Objective, volume: Volume) -> TertiaryResult:
    if objective != "bid":
        raise InputError('objective: tertiary regulation is optimised for "bid" only')
    day, started = case.day, time.perf_counter()
    record = replay(day)
    slices: Sequence[Slice] = record.slices
    valuation, replayed = checked_value(day, slices), time.perf_counter()
    status: Status = "procedure"
    bound = proof = None
    if method != "procedure":
        from .exact import optimum_in_hindsight

        optimum = optimum_in_hindsight(day, record, method, clock)
        slices, valuation, bound, proof = optimum
        status = "optimal" if optimum.proved else "feasible"
    energy_records(valuation)  # A price that is missing is an error now, and not when a table is asked for.
    worst: dict[int, int] = defaultdict(int)
    for need in record.uncovered:
        worst[need.period] = max(worst[need.period], need.power)
    return TertiaryResult(
        market="tertiary",
        edition=day.call.rules.edition,
        method=method,
        objective=objective,
        volume=volume,
        status=status,
        proof=proof if status == "optimal" else None,
        bid_cost=in_decimal(euros(valuation.bid_cost)),
        payment=in_decimal(euros(valuation.payment)),
        bound=None if bound is None else in_decimal(euros(bound)),
        shortfall_mw=day.call.rules.mw(sum(worst.values())),
        under_floor_mw=day.call.rules.mw(sum(worst.values())),
        effort=Effort(replayed - started, solve_seconds=time.perf_counter() - replayed),
        _case=case,
        _warnings=case.warnings,
        _slices=slices,
        _uncovered=record.uncovered,
        _valuation=valuation,
    )


def period_records(valuation: Valuation, uncovered: Sequence[Need]) -> Records:
    day, delivered = valuation.day, defaultdict[tuple[int, Direction], int](int)
    for (_, period, direction, kind), energy in valuation.energy.items():
        delivered[period, direction] += energy * (kind is Kind.MARKET)
    records: Records = [{"period": period} for period in day.periods]
    for record in records:
        for direction in Direction:
            side = record["period"], direction
            missing = max((need.power for need in uncovered if need[:2] == side), default=0)
            record[f"marginal_price_{direction}"] = valuation.price(*side, Kind.MARKET)
            record[f"mwh_{direction}"] = in_decimal(mwh(delivered[side]))
            record[f"uncovered_mw_{direction}"] = day.call.rules.mw(missing)
    return records


def energy_records(valuation: Valuation) -> Records:
    """An amount is positive when the unit is paid."""
    records = []
    for (unit, period, direction, kind), energy in sorted(valuation.energy.items()):
        price = valuation.price(period, direction, kind)
        amount = None if price is None else in_decimal(direction.sign * mwh(energy) * Fraction(price))
        row = {"unit": unit, "period": period, "direction": direction, "mwh": in_decimal(mwh(energy)), "kind": kind}
        records.append(row | {"price": price, "amount": amount})
    return records


def peaks(slices: Sequence[Slice]) -> dict[int, int]:
    """The most that each block held at once."""
    by_block: dict[int, list[Slice]] = defaultdict(list)
    for held in slices:
        if held.block is not None:
            by_block[held.block].append(held)
    return {
        index: max(sum(held.power for held in own if held.start <= one.start < held.end) for one in own)
        for index, own in sorted(by_block.items())
    }


def award_records(day: Day, slices: Sequence[Slice]) -> Records:
    keys, mw = ("unit", "period", "direction", "block"), day.call.rules.mw
    return [dict(zip(keys, day.blocks[i][:4], strict=True)) | {"mw": mw(power)} for i, power in peaks(slices).items()]


def assignment_records(day: Day, slices: Sequence[Slice]) -> Records:
    return [
        {
            "unit": held.unit,
            **_span(day, Need(*held[1:7])),
            "block": None if held.block is None else day.blocks[held.block].number,
            "price": None if held.block is None else euros_per_mw(day.blocks[held.block].price),
            "mwh": in_decimal(mwh(held.energy)),
        }
        for held in sorted(slices, key=lambda held: (held.period, held.start))
    ]


def uncovered_records(day: Day, uncovered: Sequence[Need]) -> Records:
    return [_span(day, need) for need in uncovered]


def _span(day: Day, need: Need) -> dict[str, object]:
    return {
        "period": need.period,
        "direction": need.direction,
        "minute": need.start,
        "end_minute": need.end,
        "mw": day.call.rules.mw(need.power),
        "kind": need.kind,
    }
