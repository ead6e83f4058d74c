"""The part of an audit that needs no solver: the procedure, the audited result and the verdict."""

from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Literal, TypeAlias

from escalera.auditing.divergence import Divergence, finding, first_divergence
from escalera.auditing.published import place
from escalera.auditing.readings import reading_records
from escalera.auditing.reasons import Reasons
from escalera.models.auction import Allocation
from escalera.models.case import AuctionCase
from escalera.models.checker import checked_value
from escalera.models.findings import Finding
from escalera.models.messages import joined, say
from escalera.models.pricing import Volume, band_limits, matched_limits
from escalera.models.quantities import Steps
from escalera.models.records import Records
from escalera.solvers.clearing import bought
from escalera.solvers.procedure import replay

Verdict: TypeAlias = Literal["conforms", "deviates", "invalid"]


class Review:
    def __init__(self, case: AuctionCase) -> None:
        self.case, self.auction = case, case.auction
        self.record = replay(self.auction)
        self.procedure = checked_value(self.auction, self.record.allocation)
        self.audited = place(case, self.record.allocation)
        self.reasons = Reasons(self.auction, self.record)
        self.bought = bought(case, self.procedure)
        self.limits: Mapping[Volume, Mapping[int, Steps]] = {
            "matched": matched_limits(self.auction, self.bought),
            "band": band_limits(self.auction),
        }

    @property
    def verdict(self) -> Verdict:
        if self.audited.breaches or self.audited.wrong_prices:
            return "invalid"
        return "conforms" if self.audited.allocation == self.record.allocation else "deviates"

    @property
    def valid_allocations(self) -> list[Allocation]:
        return [self.record.allocation] if self.audited.breaches else [self.audited.allocation, self.record.allocation]

    @property
    def short_periods(self) -> list[int]:
        return [period for period, floor in self.limits["band"].items() if self.bought.get(period, 0) < floor]

    @cached_property
    def divergence(self) -> Divergence | None:
        return first_divergence(self.audited, self.reasons) if self.verdict == "deviates" else None

    @cached_property
    def readings(self) -> Records:
        return reading_records(self.case, self.record.allocation)

    @cached_property
    def under_marginal(self) -> set[int]:
        """The blocks that the audited result leaves out, wholly or in part, although they ask less than its price."""
        marginal, awarded = self.audited.valuation.marginal_price, self.audited.allocation
        return {
            index
            for index, block in enumerate(self.auction.blocks)
            if block.price < marginal.get(block.period, 0) and awarded.get(index, 0) < block.power
        }

    def findings(self) -> Iterator[Finding]:
        """The grounds of the verdict."""
        yield from (*self.audited.breaches, *self.audited.wrong_prices)
        if self.divergence:
            yield finding(self.divergence, self.reasons)
        if self.verdict != "conforms" and self.case.awards is not None:
            keys = ("edition", "withdraw", "stop_at")
            names = [", ".join(f'{k} = "{r[k]}"' for k in keys if r[k]) for r in self.readings if r["conforms"]]
            if names:
                message = say("the result is the procedure's under another reading: {names}", names=joined(names))
                yield Finding("other_reading", message, self.auction.rules.cite("walk"))
