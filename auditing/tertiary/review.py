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
from ...solvers.tertiary.exact import HindsightOptimum, activations, confirm_activations, optimum_in_hindsight
from ...solvers.tertiary.procedure import DayReplay, replay
from ..review import Verdict, edition_findings, within_edition
from .published import PublishedDay


class DayEvidence(NamedTuple):
    """What the audit of a tertiary day takes from the solvers. The verdict does not depend on it."""

    least_cost: bool | None
    """Whether each activation was served at least cost. None if that is not known."""
    hindsight: HindsightOptimum
    """The cheapest way found to serve the day, had all its activations been known in advance."""


class TertiaryReview:
    """A tertiary day's published result, set beside a replay of P.O. 7.3 Annex II, and the verdict on it."""

    def __init__(self, case: TertiaryCase) -> None:
        self.case = case
        self.day = case.day
        self.replay: DayReplay = replay(self.day)
        """What the procedure assigns, minute by minute."""
        self.procedure = checked_value(self.day, self.replay.slices)
        """The energies, prices and costs of those assignments."""
        self.published = PublishedDay(case, self.procedure)
        self.verdict_by_edition: Verdict = "conforms"
        """The verdict by the case's edition of the rules, whether or not it was in force on the day."""
        findings = list(self.published.breaches())
        if findings:
            self.verdict_by_edition = "invalid"
        elif divergence := self.published.divergence():
            self.verdict_by_edition = "deviates"
            findings.append(divergence)
        self.verdict = within_edition(case, self.verdict_by_edition)
        self.grounds = [*edition_findings(case, self.verdict_by_edition), *findings]
        """The findings on which the verdict rests."""

    def other_reading(self) -> Iterator[Finding]:
        """Yield a finding if a result that deviates is the procedure's under the other reading of `at_end`."""
        if self.verdict_by_edition != "deviates":
            return
        rules = self.case.call.rules
        other_rules = replace(rules, at_end="own" if rules.at_end == "dearest" else "dearest")
        day = replace(self.day, call=replace(self.day.call, rules=other_rules))
        if not PublishedDay(self.case, value(day, replay(day).slices)).divergence():
            setting = f'at_end = "{other_rules.at_end}"'
            message = say("the result is the procedure's under another reading: {names}", names=setting)
            yield Finding("other_reading", message, rules.cite("walk"))

    def gather_evidence(self, clock: Clock) -> DayEvidence:
        """Run the solvers within the clock's time, and return what they show."""
        least_cost = confirm_activations(self.day, self.replay, clock.share(2))
        return DayEvidence(least_cost, optimum_in_hindsight(self.day, self.replay, "highs", clock))

    @cached_property
    def programmes(self) -> dict[str, Programme]:
        """The two optimisation models behind the evidence, by the names under which a dossier stores them."""
        in_hindsight = hindsight(self.day, self.replay.slices).programme
        return {"activations": activations(self.day, self.replay), "hindsight": in_hindsight}
