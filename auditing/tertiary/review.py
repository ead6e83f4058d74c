"""The part of a tertiary day's audit that needs no solver, and what the rest takes from one."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

from ...models.findings import Finding
from ...models.messages import say
from ...models.tertiary.case import TertiaryCase
from ...models.tertiary.checker import checked_value
from ...models.tertiary.formulation import hindsight
from ...models.tertiary.pricing import value
from ...models.tertiary.programme import Programme
from ...solvers.clock import Clock
from ...solvers.tertiary.exact import Optimum, activations, confirm_activations, optimum_in_hindsight
from ...solvers.tertiary.procedure import Replay, replay
from ..review import Verdict, edition_findings, within_edition
from .published import Published


class DayEvidence(NamedTuple):
    least_cost: bool | None
    """Whether each activation was served at least cost. None if that is not known."""
    hindsight: Optimum


class TertiaryReview:
    def __init__(self, case: TertiaryCase) -> None:
        self.case, self.day = case, case.day
        self.record: Replay = replay(self.day)
        self.procedure = checked_value(self.day, self.record.slices)
        self.published = Published(case, self.procedure)
        breaches = list(self.published.breaches())
        divergence = None if breaches else self.published.divergence()
        self.by_the_rules_held: Verdict = "invalid" if breaches else "deviates" if divergence else "conforms"
        self.verdict = within_edition(case, self.by_the_rules_held)
        self.grounds = [*edition_findings(case, self.by_the_rules_held), *([divergence] if divergence else breaches)]

    def other_reading(self) -> Iterator[Finding]:
        rules = self.case.call.rules
        if self.by_the_rules_held == "deviates":
            other = replace(rules, at_end="own" if rules.at_end == "dearest" else "dearest")
            day = replace(self.day, call=replace(self.day.call, rules=other))
            if not Published(self.case, value(day, replay(day).slices)).divergence():
                message = say(
                    "the result is the procedure's under another reading: {names}", names=f'at_end = "{other.at_end}"'
                )
                yield Finding("other_reading", message, rules.cite("walk"))

    def gather(self, clock: Clock) -> DayEvidence:
        least_cost = confirm_activations(self.day, self.record, clock.share(2))
        return DayEvidence(least_cost, optimum_in_hindsight(self.day, self.record, "highs", clock))

    @cached_property
    def programmes(self) -> dict[str, Programme]:
        later = hindsight(self.day, self.record.slices).programme
        return {"activations": activations(self.day, self.record), "hindsight": later}
