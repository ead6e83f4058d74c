"""The dossier of a capacity auction, and the checks that `verify` makes of it."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from decimal import Decimal
from typing import Any, NamedTuple, cast

from ...auditing import certificate
from ...auditing.auction_audit import AuctionAudit, AuctionCertification
from ...auditing.certificate import Trees
from ...auditing.evidence import Evidence, aims_of
from ...auditing.proof.checker import Unsound
from ...auditing.review import Review, Verdict
from ...models.auction import Auction
from ...models.case import AuctionCase
from ...models.messages import Message, say
from ...models.offers import Product
from ...solvers.clock import Clock
from . import auction_earlier, auction_optima, comparison, members, unchecked
from .checklist import Checklist
from .interface import Conclusions, DossierKind
from .members import JsonObject
from .record import SupersededStatement
from .stored import StoredDossier
from .untrusted import MALFORMED


class AuctionDossier(DossierKind[AuctionCase, AuctionAudit, AuctionCertification]):
    """An auction's dossier holds the awards of each optimum, and for each a tree that proves nothing is better."""

    keys = members.AUCTION_KEYS

    def optima_json(self, audit: AuctionAudit) -> JsonObject:
        """Return the awards of each optimum."""
        return auction_optima.optima_json(audit.review.auction, audit.evidence, trees={})

    def certified_optima_json(self, certification: AuctionCertification) -> JsonObject:
        """Return the awards and the tree of each optimum."""
        audit = certification.audit
        return auction_optima.optima_json(audit.review.auction, audit.evidence, certification.trees)

    def restore(self, case: AuctionCase, results: Any, optima: Any) -> AuctionAudit:
        """Return the audit that follows from the stored awards, statuses and bounds."""
        return AuctionAudit.of(
            Review(case), auction_optima.read_evidence(case.auction, aims_of(case.auction), results, optima)
        )

    def verify(self, stored: StoredDossier, checklist: Checklist, seconds: float | None) -> Conclusions:
        """Check that the optima are valid, that the results follow from them, and how far the trees prove them."""
        review = Review(cast(AuctionCase, stored.case_as_audited))
        with checklist.failing_on("contents", *MALFORMED):
            evidence, trees, optima_as_read = _read_optima(stored, review.auction)
        checklist.check("contents", comparison.misstated_rules(stored, self.keys))
        checklist.check("feasibility", certificate.invalid_optima(review, evidence))

        review = review.with_awards_from(evidence)
        checklist.by_prices = review.case.by_prices
        reachable = certificate.reachable_floors(review, evidence)
        evidence = _with_known_floors(evidence, reachable)
        today = auction_earlier.results_today(stored.format, review, evidence)
        as_written = auction_earlier.results_as_written(stored.format, review, evidence, today)
        checklist.check("results", comparison.misstated_results(stored, as_written, optima_as_read))

        with checklist.failing_on("optima", Unsound):
            exact = certificate.exact_bounds(review, evidence, trees)
        checklist.check("optima", certificate.false_claims(review, evidence, exact, say("the dynamic programme")))
        models: dict[str, bytes] = {}
        if stored.format.models_are_compared:
            models = {
                members.model_member(name): mps.encode()
                for name, mps in certificate.former_mps_models(review, evidence)
            }
            checklist.check("models", _wrong_models(stored, models))
        solved = exact
        if seconds is not None:
            solved = certificate.bounds_from_highs(review, evidence, exact, Clock(seconds))
            checklist.check("solver", certificate.false_claims(review, evidence, solved, certificate.HIGHS))

        optima = certificate.checked_optima(review, evidence, exact, solved)
        verdict = _verdict_today(stored, review, evidence)
        verdict_complete = certificate.verdict_is_proved(review, evidence, exact)
        return Conclusions(
            optima=optima,
            losses=certificate.losses(review, evidence, solved),
            verdict=verdict,
            verdict_complete=verdict_complete,
            avoidable_mw=_avoidable_mw(review, evidence),
            not_checked=(
                *unchecked.of_members(stored, compared_models=models),
                *unchecked.of_auction(today, optima, reachable, verdict_complete),
            ),
            superseded=tuple(_superseded(stored, today | {"verdict": verdict})),
        )


class _StatedOptima(NamedTuple):
    """What a dossier states of an auction's optima, parsed but not yet checked."""

    evidence: Evidence
    trees: Trees
    as_read: JsonObject
    """optima.json, written out again from what was parsed."""


def _read_optima(stored: StoredDossier, auction: Auction) -> _StatedOptima:
    """Parse the optima and the certificates that a dossier of this format has."""
    aims = auction_earlier.aims_in(stored.format, auction)
    evidence = auction_optima.read_evidence(auction, aims, stored.results, stored.optima)
    if stored.format.has_trees:
        trees = auction_optima.read_trees(auction, aims, stored.optima)
        return _StatedOptima(evidence, trees, auction_optima.optima_json(auction, evidence, trees))
    trees = auction_optima.read_multipliers_as_trees(auction, aims, stored.optima)
    as_read = {"awards": auction_optima.awards_json(auction, evidence), "multipliers": stored.optima["multipliers"]}
    return _StatedOptima(evidence, trees, as_read)


def _with_known_floors(evidence: Evidence, reachable: Mapping[Product, bool | None]) -> Evidence:
    """Return the evidence with each stated answer to "can this floor be reached?" replaced by the one that is known.

    A wrong answer then fails the comparison of the results. A dossier may always say that the answer is unknown.
    """
    answers = dict(evidence.reachable)
    for product, known in reachable.items():
        if known is not None and answers.get(product) is not None:
            answers[product] = known
    return replace(evidence, reachable=answers)


def _wrong_models(stored: StoredDossier, models: Mapping[str, bytes]) -> Iterator[Message]:
    """Yield a fault for each of the case's models that the dossier does not hold byte for byte."""
    for member, mps in models.items():
        if stored.files.get(member) != mps:
            yield say("{member} is not the model of this case", member=member)


def _verdict_today(stored: StoredDossier, review: Review, evidence: Evidence) -> Verdict:
    """Return the verdict under the edition of the rules that today's release applies to the case."""
    if stored.case is stored.case_as_audited:
        return review.verdict(evidence)
    # Only SRAD was audited under a wrong edition. Its verdict needs no optimum, so the right edition can give it.
    return Review(cast(AuctionCase, stored.case)).verdict(evidence)


def _avoidable_mw(review: Review, evidence: Evidence) -> Decimal | None:
    """Return the shortfall in MW that the result need not have had. None if it has no valid awards."""
    if review.invalid or review.case.by_prices:
        return None
    return review.rules.mw(review.shortfall(evidence).avoidable)


def _superseded(stored: StoredDossier, results_today: JsonObject) -> Iterator[SupersededStatement]:
    """Yield the rules and the results that today's release would state differently."""
    if stored.case is not stored.case_as_audited:
        rules_today = members.rules_json(stored.case.call.rules, members.AUCTION_KEYS)
        yield from comparison.superseded(members.RULES, stored.rules, rules_today)
    yield from comparison.superseded(members.RESULTS, stored.results, results_today)
