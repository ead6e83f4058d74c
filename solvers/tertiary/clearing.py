"""Replay a tertiary day, or find its optimum in hindsight."""

import time
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated

from ...models.errors import InputError
from ...models.findings import Remark, remarks
from ...models.messages import placed, say
from ...models.quantities import Steps, in_decimal
from ...models.records import Inline, RecordTable
from ...models.tertiary.case import TertiaryCase
from ...models.tertiary.checker import checked_value
from ...models.tertiary.pricing import DayValuation, Slice, euros
from ..clock import Clock
from ..result import Clearing, ClearingHead, ClearingOptions, ClearingSummary, Effort, Status
from . import rows
from .procedure import Need, replay


@dataclass(frozen=True, kw_only=True)
class TertiaryClearingRecord:
    """What `clear --json` prints for a day of tertiary regulation."""

    head: Annotated[ClearingHead, Inline()]
    periods: Sequence[rows.TertiaryPeriod]
    awards: Sequence[rows.BlockPeak]
    energy: Sequence[rows.UnitEnergy]
    assignments: Sequence[rows.HeldPower]
    uncovered: Sequence[rows.PowerSpan]
    rejected_offers: Sequence[Remark]
    warnings: Sequence[Remark]


@dataclass(frozen=True, kw_only=True)
class TertiaryClearing(Clearing):
    """Who held how much power from minute to minute, and the needs that no offer covered."""

    slices: Sequence[Slice]
    uncovered: Sequence[Need]
    valuation: DayValuation

    def record(self) -> TertiaryClearingRecord:
        """The whole result as one typed record."""
        day = self.valuation.day
        return TertiaryClearingRecord(
            head=self.head(),
            periods=rows.periods_of(self.valuation, self.uncovered),
            awards=rows.peaks_of(day, self.slices),
            energy=rows.energy_of(self.valuation),
            assignments=rows.assignments_of(day, self.slices),
            uncovered=rows.uncovered_of(day, self.uncovered),
            rejected_offers=remarks(self.case.rejections),
            warnings=remarks(self.warnings),
        )

    def tables(self) -> Mapping[str, RecordTable]:
        """The periods, the awards, the energy, the assignments and what was left uncovered."""
        record = self.record()
        return {
            "periods": RecordTable(rows.TertiaryPeriod, record.periods),
            "awards": RecordTable(rows.BlockPeak, record.awards),
            "energy": RecordTable(rows.UnitEnergy, record.energy),
            "assignments": RecordTable(rows.HeldPower, record.assignments),
            "uncovered": RecordTable(rows.PowerSpan, record.uncovered),
        }

    def published_table(self) -> RecordTable:
        """The energy of each unit."""
        return RecordTable(rows.UnitEnergy, rows.energy_of(self.valuation))


def clear_day(case: TertiaryCase, options: ClearingOptions, clock: Clock) -> TertiaryClearing:
    """Replay the procedure. For a solver, go on to serve the same needs at the least cost in hindsight."""
    if options.objective != "bid":
        raise InputError(placed("objective", say('tertiary regulation is optimised for "bid" only')))
    day, started = case.day, time.perf_counter()
    procedure = replay(day)
    slices: Sequence[Slice] = procedure.slices
    valuation = checked_value(day, slices)
    replayed = time.perf_counter()

    status: Status = "procedure"
    bound = proof = None
    if options.method != "procedure":
        from .exact import optimum_in_hindsight

        optimum = optimum_in_hindsight(day, procedure, options.method, clock)
        slices, valuation, bound = optimum.slices, optimum.valuation, in_decimal(euros(optimum.bound))
        status, proof = ("optimal", optimum.basis) if optimum.proved else ("feasible", None)
    rows.energy_of(valuation)  # A price that is missing is an error now, and not when a table is asked for.

    summary = ClearingSummary(
        status=status,
        proof=proof,
        bid_cost=in_decimal(euros(valuation.bid_cost)),
        payment=in_decimal(euros(valuation.payment)),
        bound=bound,
        shortfall_mw=day.call.rules.mw(_shortfall(procedure.uncovered)),
    )
    return TertiaryClearing(
        case=case,
        options=options,
        summary=summary,
        warnings=case.warnings,
        effort=Effort(replayed - started, solve_seconds=time.perf_counter() - replayed),
        slices=slices,
        uncovered=procedure.uncovered,
        valuation=valuation,
    )


def _shortfall(uncovered: Sequence[Need]) -> Steps:
    """The most that was uncovered in each period, summed."""
    worst: dict[int, Steps] = defaultdict(int)
    for need in uncovered:
        worst[need.period] = max(worst[need.period], need.power)
    return sum(worst.values())
