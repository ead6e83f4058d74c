"""Check a dossier with no solver. Each statement in it is worked out again, or is listed as not checked."""

import hashlib
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from decimal import Decimal
from itertools import islice
from typing import Any, cast

from ...auditing import certificate
from ...auditing.evidence import AIMS, Evidence
from ...auditing.proof.checker import Unsound
from ...auditing.review import Review
from ...auditing.tertiary import certificate as day_certificate
from ...auditing.tertiary.audit import TertiaryAudit
from ...auditing.tertiary.review import TertiaryReview
from ...models.case import AuctionCase
from ...models.errors import InputError
from ...models.messages import say
from ...models.records import Records, plain
from ...models.tertiary.case import TertiaryCase
from ...solvers.clock import Clock
from ..tables import cells
from ..tables.archives import unzip
from . import earlier, members, optima, unchecked
from .comparison import ABSENT, compare
from .stored import Stored, read_json

MOST_FAULTS = 5
MALFORMED = (ValueError, LookupError, TypeError, AttributeError, ArithmeticError, RecursionError)
CHECKS = {
    "hashes": say("every file has the hash that the manifest lists"),
    "contents": say("the case, the rules and the results can be read"),
    "feasibility": say("every optimum is a valid allocation"),
    "results": say("the procedure, the verdict, every award and every cost follow from the inputs"),
    "optima": say("nothing contradicts an optimum or its bound"),
    "models": say("the MPS files are the models of this case"),
    "solver": say("HiGHS beats no optimum and no bound"),
}


class _Failed(Exception):
    pass


@dataclass
class Verification:
    """What `verify` found. docs/audit.md describes the fields."""

    checks: Records = field(default_factory=list)
    optima: Records = field(default_factory=list)
    losses: Records = field(default_factory=list)
    market: str | None = None
    source: str | None = None
    verdict: str | None = None
    verdict_complete: bool = False
    """Whether the verdict stands without any solver's word."""
    currency: str | None = None
    upper_bound: bool = False
    """Whether the audit is by prices alone, so that its losses are the most that can have been lost."""
    sha256: str = ""
    hours: Decimal | None = None
    total_losses: Records | None = None
    """The losses over the hours of service, where the case gives them."""
    avoidable_mw: Decimal | None = None
    """What the result misses under the floors, and an allocation in the dossier buys."""
    options: dict[str, str] = field(default_factory=dict)
    overrides: list[str] = field(default_factory=list)
    """The options that take the place of the settings in inputs/."""
    not_checked: Records = field(default_factory=list)
    superseded: Records = field(default_factory=list)
    """What an earlier release stated, and today's has corrected."""

    @property
    def verified(self) -> bool:
        return not any(check["faults"] for check in self.checks)

    def check(self, name: str, faults: Iterable[str]) -> None:
        """Later checks stand on earlier ones, so the first that fails ends the run."""
        self.checks.append({"check": name, "message": CHECKS[name], "faults": list(islice(faults, MOST_FAULTS))})
        if not self.verified:
            raise _Failed

    @contextmanager
    def failing(self, name: str, *errors: type[Exception]) -> Iterator[None]:
        try:
            yield
        except errors as error:
            self.check(name, [f"it lacks {error}" if isinstance(error, KeyError) else str(error)])

    def document(self) -> dict[str, Any]:
        whole = {key: self.verified and all(row[key] for row in self.optima) for key in ("complete", "settled")}
        return {"schema": 1, "verified": self.verified, **whole, **vars(self)}


def verify(name: str, data: bytes, seconds: float | None = None) -> Verification:
    """Given some seconds, what the certificates leave open is solved again."""
    files = unzip(name, data)
    try:
        manifest = read_json(members.MANIFEST, files.pop(members.MANIFEST))
        version, hashes = manifest["format"], dict(manifest["sha256"])
    except MALFORMED:
        raise InputError(f"{name}: is not a dossier: it has no readable {members.MANIFEST}") from None
    if version not in range(1, members.FORMAT + 1):
        shown = cells.shown(str(version))
        raise InputError(f"{name}: has format {shown}, and this Escalera reads up to {members.FORMAT}; upgrade it")
    found = Verification(sha256=hashlib.sha256(data).hexdigest())
    with suppress(_Failed):
        found.check("hashes", _hashes(files, hashes))
        with found.failing("contents", *MALFORMED):
            stored = Stored(manifest, files)
        call = stored.case.call
        found.overrides = [*call.overrides]
        if isinstance(stored.case, TertiaryCase):
            _verify_day(found, stored, TertiaryReview(stored.case), seconds)
        else:
            _verify_auction(found, stored, seconds)
        found.market, found.currency = call.rules.market, call.rules.currency
        found.source = stored.results["source"]
        found.options = members.settings(stored.options)
        if (hours := call.hours) is not None:
            found.hours = hours
            found.total_losses = [
                row | {"least": row["least"] * hours, "most": row["most"] * hours} for row in found.losses
            ]
    return found


def _hashes(files: Mapping[str, bytes], hashes: Mapping[str, str]) -> Iterator[str]:
    for name in sorted(files.keys() | hashes.keys()):
        if name not in files or name not in hashes:
            yield f"{cells.shown(name)} is {'not in the manifest' if name in files else 'missing'}"
        elif hashlib.sha256(files[name]).hexdigest() != hashes[name]:
            yield f"{cells.shown(name)} has been altered"


def _verify_auction(found: Verification, stored: Stored, seconds: float | None) -> None:
    review, version = Review(cast(AuctionCase, stored.case_as_audited)), stored.version
    auction, aims = review.auction, earlier.FORMAT_1_AIMS if version == 1 else AIMS
    with found.failing("contents", *MALFORMED):
        evidence = optima.auction_evidence(auction, aims, stored.results, stored.optima)
        if version == 1:
            trees = optima.multipliers_as_certificates(auction, aims, stored.optima)
            awards = plain(optima.auction_record(auction, evidence, {})["awards"])
            as_read = {"awards": awards, "multipliers": stored.optima["multipliers"]}
        else:
            trees = optima.certificates(auction, aims, stored.optima)
            as_read = plain(optima.auction_record(auction, evidence, trees))
    found.check("contents", _other_rules(stored))
    found.check("feasibility", certificate.invalid_optima(review, evidence))

    review, found.upper_bound = review.knowing(evidence), review.case.by_prices
    reachable = certificate.reachable(review, evidence)
    # A dossier that says whether a floor can be reached is held to what is known. One may also say that it is unknown.
    known = {t: answer for t, answer in reachable.items() if None not in (answer, evidence.reachable.get(t))}
    evidence = replace(evidence, reachable={**evidence.reachable, **known})
    today = earlier.results_today(version, review, evidence)
    as_written = earlier.results_as_written(version, review, evidence, today)
    found.check("results", _misstated(stored, as_written, as_read))

    with found.failing("optima", Unsound):
        exact = certificate.exact_bounds(review, evidence, trees)
    found.check("optima", certificate.false_claims(review, evidence, exact, "the dynamic programme finds"))
    compared_models = _check_models(found, stored, review, evidence) if version == 1 else []
    solved = exact
    if seconds is not None:
        solved = certificate.solved_again(review, evidence, exact, Clock(seconds))
        found.check("solver", certificate.false_claims(review, evidence, solved, "HiGHS finds"))

    found.optima = certificate.standing(review, evidence, exact, solved)
    found.losses = certificate.losses(review, evidence, solved)
    if not review.invalid and not review.case.by_prices:
        found.avoidable_mw = review.rules.mw(review.shortfall(evidence).avoidable)
    found.verdict = review.verdict(evidence)
    found.verdict_complete = certificate.verdict_is_shown(review, evidence, exact)
    if stored.case is not stored.case_as_audited:  # SRAD's verdict needs no optimum, so the right edition can give it.
        found.verdict = Review(cast(AuctionCase, stored.case)).verdict(evidence)
        found.superseded += earlier.superseded(
            members.RULES, stored.rules, members.rules_record(stored.case.call.rules)
        )
    found.superseded += earlier.superseded(members.RESULTS, stored.results, today | {"verdict": found.verdict})
    found.not_checked += unchecked.of_members(stored, compared_models)
    found.not_checked += unchecked.of_auction(today, found.optima, reachable)
    if not found.verdict_complete:
        found.not_checked.append(unchecked.entry("not_proved", members.RESULTS, "verdict"))


def _check_models(found: Verification, stored: Stored, review: Review, evidence: Evidence) -> list[str]:
    """Hold the MPS files to the case's models, and give the names of those that were compared."""
    models = {members.MODELS.format(name): text.encode() for name, text in certificate.models(review, evidence)}
    stale = (name for name, data in models.items() if stored.files.get(name) != data)
    found.check("models", (f"{name} is not the model of this case" for name in stale))
    return list(models)


def _verify_day(found: Verification, stored: Stored, review: TertiaryReview, seconds: float | None) -> None:
    with found.failing("contents", *MALFORMED):
        evidence = optima.day_evidence(review, stored.results, stored.optima)
        prices = optima.day_prices(day_certificate.QUESTIONS, stored.optima)
    found.check("contents", _other_rules(stored))
    found.check("feasibility", day_certificate.invalid_hindsight(review, evidence))
    today = members.results(TertiaryAudit.of(review, evidence).record, review.case.call.rules)
    as_written = earlier.day_as_written(stored.version, review, today)
    found.check("results", _misstated(stored, as_written, plain(optima.day_record(review, evidence, prices))))
    with found.failing("optima", Unsound):
        exact = day_certificate.exact_bounds(review, evidence, prices)
    found.check("optima", day_certificate.false_claims(review, evidence, exact))
    solved = exact
    if seconds is not None:
        solved = day_certificate.solved_again(review, evidence, exact, Clock(seconds))
        found.check("solver", day_certificate.false_claims(review, evidence, solved))
    found.optima = day_certificate.standing(review, evidence, exact, solved)
    found.losses = day_certificate.losses(review, evidence, solved)
    found.verdict, found.verdict_complete = review.verdict, True
    found.superseded += earlier.superseded(members.RESULTS, stored.results, today)
    found.not_checked += [*unchecked.of_members(stored), *unchecked.of_day(today, found.optima)]


def _other_rules(stored: Stored) -> Iterator[str]:
    expected = earlier.rules_as_written(stored, stored.case_as_audited.call.rules)
    return _differences(members.RULES, stored.rules, expected)


def _misstated(stored: Stored, results: Mapping[str, Any], optima_as_read: Mapping[str, Any]) -> Iterator[str]:
    """The optima are written out again from what was read, so that a value which nothing reads is checked too."""
    yield from _differences(members.RESULTS, stored.results, results)
    yield from _differences(members.OPTIMA, stored.optima, optima_as_read)


def _differences(member: str, stated: Any, recomputed: Any) -> Iterator[str]:
    for difference in compare(stated, recomputed):
        steps = [f"row {step}" if isinstance(step, int) else cells.shown(step)[1:-1] for step in difference.path]
        place = ", ".join((member, *steps))
        if difference.stated is ABSENT:
            yield f"{place}: is missing"
        elif difference.recomputed is ABSENT:
            yield f"{place}: is not a field of this format"
        else:
            shown, expected = cells.shown(str(difference.stated)), cells.shown(str(difference.recomputed))
            yield f"{place}: is {shown}, but the inputs give {expected}"
