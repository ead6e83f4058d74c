"""Check a dossier with no solver. Nothing in it is believed that can be worked out again from its inputs."""

import hashlib
import json
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from datetime import date
from itertools import islice
from typing import Any, cast

from ...auditing import certificate
from ...auditing.document import document
from ...auditing.evidence import AIMS, Proof
from ...auditing.proof.checker import Unsound
from ...auditing.review import Review
from ...auditing.tertiary import certificate as day_certificate
from ...auditing.tertiary.document import document as day_document
from ...auditing.tertiary.review import TertiaryReview
from ...models.case import AuctionCase, Case
from ...models.errors import InputError
from ...models.messages import say
from ...models.records import Records
from ...models.tertiary.case import TertiaryCase
from ...solvers.clock import Clock
from ..cases.loading import case_from_files
from ..tables import cells
from ..tables.archives import unzip
from . import members, optima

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
FORMAT_1_AIMS = AIMS[:4]
FORMAT_1_EARLY_DAYS = date(2023, 10, 19), date(2023, 11, 2)
"""Format 1 cleared these days by P.O. 7.5 of 2023, which was not yet in force."""


class _Failed(Exception):
    pass


@dataclass
class Verification:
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
        manifest = json.loads(files.pop(members.MANIFEST))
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
            stored = _Stored(version, files)
        if isinstance(stored.case, TertiaryCase):
            _verify_day(found, stored, TertiaryReview(stored.case), seconds)
        else:
            _verify_auction(found, stored, Review(cast(AuctionCase, stored.case)), seconds)
        found.market, found.currency = stored.case.call.rules.market, stored.case.call.rules.currency
        found.source = stored.results["source"]
    return found


def _hashes(files: Mapping[str, bytes], hashes: Mapping[str, str]) -> Iterator[str]:
    for name in sorted(files.keys() | hashes.keys()):
        if name not in files or name not in hashes:
            yield f"{cells.shown(name)} is {'not in the manifest' if name in files else 'missing'}"
        elif hashlib.sha256(files[name]).hexdigest() != hashes[name]:
            yield f"{cells.shown(name)} has been altered"


class _Stored:
    def __init__(self, version: int, files: Mapping[str, bytes]) -> None:
        self.version, self.files = version, files
        self.rules, self.results, self.optima = (
            json.loads(files[name]) for name in (members.RULES, members.RESULTS, members.OPTIMA)
        )
        self.case = self._case()
        if missing := {*members.result_keys(self.case.call.rules.market)} - self.results.keys():
            raise ValueError(f"{members.RESULTS} lacks {', '.join(sorted(missing))}")

    def _case(self) -> Case:
        folder, options = members.INPUTS, json.loads(self.files.get(members.OPTIONS, b"{}"))
        inputs = {name.removeprefix(folder): data for name, data in self.files.items() if name.startswith(folder)}
        case, (first, last) = case_from_files(inputs, options), FORMAT_1_EARLY_DAYS
        if self.version == 1 and not case.call.edition_named and first <= (case.call.day or date.min) <= last:
            return case_from_files(inputs, options | {"rules.edition": self.rules["edition"]})
        return case

    def other_rules(self) -> Iterator[str]:
        return _differences(members.RULES, self.rules, members.rules_record(self.case.call.rules))


def _verify_auction(found: Verification, stored: _Stored, review: Review, seconds: float | None) -> None:
    first_format = stored.version == 1
    aims, read = (FORMAT_1_AIMS, optima.multipliers_as_certificates) if first_format else (AIMS, optima.certificates)
    with found.failing("contents", *MALFORMED):
        evidence = optima.auction_evidence(review.auction, aims, stored.results, stored.optima)
        trees = read(review.auction, aims, stored.optima)
    found.check("contents", stored.other_rules())
    found.check("feasibility", certificate.invalid_optima(review, evidence))

    review, found.upper_bound = review.knowing(evidence), review.case.by_prices
    unclaimed = dict.fromkeys(AIMS, Proof(review.record.allocation, "feasible", 0, "unfinished", "unfinished"))
    fresh = members.results(document(review, replace(evidence, proofs=unclaimed | dict(evidence.proofs))))
    if first_format:  # It has no optima for the MW bought, and its verdict takes no notice of the date.
        proved = all(proof.status == "optimal" for proof in evidence.proofs.values())
        fresh |= {"optima": fresh["optima"][: len(aims)], "proved": proved}
        fresh |= {"verdict": review.by_the_rules_held(evidence)}
    found.check("results", _differences(members.RESULTS, stored.results, fresh))

    with found.failing("optima", Unsound):
        exact = certificate.exact_bounds(review, evidence, trees)
    found.check("optima", certificate.false_claims(review, evidence, exact, "the dynamic programme finds"))
    if first_format:
        models = {members.MODELS.format(name): text.encode() for name, text in certificate.models(review, evidence)}
        stale = (name for name, data in models.items() if stored.files.get(name) != data)
        found.check("models", (f"{name} is not the model of this case" for name in stale))
    solved = exact
    if seconds is not None:
        solved = certificate.solved_again(review, evidence, exact, Clock(seconds))
        found.check("solver", certificate.false_claims(review, evidence, solved, "HiGHS finds"))
    found.optima = certificate.standing(review, evidence, exact, solved)
    found.losses = certificate.losses(review, evidence, solved)
    found.verdict, deciding = review.verdict(evidence), review.deciding
    found.verdict_complete = (
        not deciding or found.verdict != "conforms" or found.optima[aims.index(deciding)]["complete"]
    )


def _verify_day(found: Verification, stored: _Stored, review: TertiaryReview, seconds: float | None) -> None:
    with found.failing("contents", *MALFORMED):
        evidence = optima.day_evidence(review, stored.results, stored.optima)
        prices = optima.day_prices(day_certificate.QUESTIONS, stored.optima)
    found.check("contents", stored.other_rules())
    found.check("feasibility", day_certificate.invalid_hindsight(review, evidence))
    fresh = members.results(day_document(review, evidence))
    found.check("results", _differences(members.RESULTS, stored.results, fresh))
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


def _differences(place: str, stored: Any, fresh: Any) -> Iterator[str]:
    """Fields that only `fresh` has are those of a later release."""
    if stored == fresh:
        return
    if isinstance(stored, dict) and isinstance(fresh, dict):
        for key in stored:
            yield from _differences(f"{place}, {cells.shown(key)[1:-1]}", stored[key], fresh.get(key))
    elif isinstance(stored, list) and isinstance(fresh, list) and len(stored) == len(fresh):
        for row, pair in enumerate(zip(stored, fresh, strict=True), 1):
            yield from _differences(f"{place}, row {row}", *pair)
    else:
        yield f"{place}: is {cells.shown(str(stored))}, but the inputs give {cells.shown(str(fresh))}"
