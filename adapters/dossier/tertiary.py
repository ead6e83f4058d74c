"""The dossier of a day of tertiary regulation, and the checks that `verify` makes of it."""

from typing import Any, cast

from ...auditing.proof.checker import Unsound
from ...auditing.tertiary import certificate
from ...auditing.tertiary.audit import TertiaryAudit, TertiaryCertification
from ...auditing.tertiary.review import TertiaryReview
from ...models.messages import say
from ...models.tertiary.case import TertiaryCase
from ...solvers.clock import Clock
from . import comparison, members, tertiary_optima, unchecked
from .checklist import Checklist
from .formats import DossierFormat
from .former_verdicts import with_former_reasons
from .interface import Conclusions, DossierKind
from .members import JsonObject
from .stored import StoredDossier
from .untrusted import MALFORMED, malformed


class TertiaryDossier(DossierKind[TertiaryCase, TertiaryAudit, TertiaryCertification]):
    """A day's dossier holds its optimum in hindsight, and multipliers that bound that cost and the activations'."""

    keys = members.TERTIARY_KEYS

    def optima_json(self, audit: TertiaryAudit) -> JsonObject:
        """Return the assignments of the optimum in hindsight, and its bound."""
        return tertiary_optima.optima_json(audit.review, audit.evidence, certificates={})

    def certified_optima_json(self, certification: TertiaryCertification) -> JsonObject:
        """Return the optimum in hindsight, and the multipliers of both optima."""
        audit = certification.audit
        return tertiary_optima.optima_json(audit.review, audit.evidence, certification.prices)

    def restore(self, case: TertiaryCase, results: Any, optima: Any) -> TertiaryAudit:
        """Return the audit that follows from the stored optimum in hindsight."""
        review = TertiaryReview(case)
        return TertiaryAudit.of(review, tertiary_optima.read_evidence(review, results, optima))

    def check_format(self, dossier_format: DossierFormat) -> None:
        """Refuse a format from before tertiary regulation was audited."""
        if not dossier_format.has_tertiary_days:
            raise malformed(members.MANIFEST, say("format {number} has no tertiary days", number=dossier_format.number))

    def verify(self, stored: StoredDossier, checklist: Checklist, seconds: float | None) -> Conclusions:
        """Check the optimum in hindsight, the results that follow from it, and the bounds that the multipliers give."""
        review = TertiaryReview(cast(TertiaryCase, stored.case))
        with checklist.failing_on("contents", *MALFORMED):
            evidence = tertiary_optima.read_evidence(review, stored.results, stored.optima)
            certificates = tertiary_optima.read_certificates(stored.optima)
        checklist.check("contents", comparison.misstated_rules(stored, self.keys))
        checklist.check("feasibility", certificate.invalid_hindsight(review, evidence))

        today = members.results_json(TertiaryAudit.of(review, evidence).record, review.case.call.rules, self.keys)
        as_written = with_former_reasons(today, review) if stored.format.has_former_reasons else today
        optima_as_read = tertiary_optima.optima_json(review, evidence, certificates)
        checklist.check("results", comparison.misstated_results(stored, as_written, optima_as_read))

        with checklist.failing_on("optima", Unsound):
            exact = certificate.exact_bounds(review, evidence, certificates)
        checklist.check("optima", certificate.false_claims(review, evidence, exact))
        solved = exact
        if seconds is not None:
            solved = certificate.bounds_from_highs(review, evidence, exact, Clock(seconds))
            checklist.check("solver", certificate.false_claims(review, evidence, solved))

        optima = certificate.checked_optima(review, evidence, exact, solved)
        return Conclusions(
            optima=optima,
            losses=certificate.losses(review, evidence, solved),
            verdict=review.verdict,
            verdict_complete=True,  # A day's verdict needs no optimum.
            not_checked=(*unchecked.of_members(stored), *unchecked.of_day(today, optima)),
            superseded=tuple(comparison.superseded(members.RESULTS, stored.results, today)),
        )
