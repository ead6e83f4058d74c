"""Check a dossier with no solver. Nothing in it is believed that can be worked out again from its inputs."""

import hashlib
import json
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from decimal import Decimal
from fractions import Fraction
from itertools import islice
from typing import Any, get_args

from escalera.adapters import dossier
from escalera.adapters.loading import case_from_files
from escalera.adapters.reading import cells
from escalera.adapters.reading.archives import unzip
from escalera.auditing import certificate
from escalera.auditing.evidence import AIMS, Evidence, Outcome, Proof, Status
from escalera.auditing.report import AuctionReport
from escalera.auditing.review import Review
from escalera.models.auction import Allocation, Auction
from escalera.models.case import AuctionCase
from escalera.models.errors import InputError
from escalera.models.offers import Product, product_in
from escalera.models.pricing import value
from escalera.models.records import Records

MOST_FAULTS = 5
MALFORMED = (ValueError, LookupError, TypeError, AttributeError, ArithmeticError, RecursionError)
FRACTION = re.compile(r"-?\d{1,20}(/[1-9]\d{0,5})?")


class _Failed(Exception):
    pass


@dataclass
class Verification:
    checks: Records = field(default_factory=list)
    optima: Records = field(default_factory=list)
    verdict: str | None = None
    currency: str | None = None
    sha256: str = ""

    @property
    def verified(self) -> bool:
        return not any(check["faults"] for check in self.checks)

    def check(self, name: str, what: str, faults: Iterable[str]) -> None:
        """Later checks stand on earlier ones, so the first that fails ends the run."""
        self.checks.append({"check": name, "message": what, "faults": list(islice(faults, MOST_FAULTS))})
        if not self.verified:
            raise _Failed

    def document(self) -> dict[str, Any]:
        return {"schema": 1, "verified": self.verified, **vars(self)}


def verify(name: str, data: bytes) -> Verification:
    files = unzip(name, data)
    try:
        manifest = json.loads(files.pop(dossier.MANIFEST))
        version, hashes = manifest["format"], dict(manifest["sha256"])
    except MALFORMED:
        raise InputError(f"{name}: is not a dossier: it has no readable {dossier.MANIFEST}") from None
    if version != dossier.FORMAT:
        raise InputError(f"{name}: has format {version!r}, and this Escalera reads {dossier.FORMAT}; upgrade it")
    verification = Verification(sha256=hashlib.sha256(data).hexdigest())
    with suppress(_Failed):
        verification.check("hashes", "every file has the hash that the manifest lists", _hashes(files, hashes))
        _recompute(verification, files)
    return verification


def _hashes(files: Mapping[str, bytes], hashes: Mapping[str, str]) -> Iterator[str]:
    for name in sorted(files.keys() | hashes.keys()):
        if name not in files or name not in hashes:
            yield f"{cells.shown(name)} is {'not in the manifest' if name in files else 'missing'}"
        elif hashlib.sha256(files[name]).hexdigest() != hashes[name]:
            yield f"{cells.shown(name)} has been altered"


def _recompute(verification: Verification, files: Mapping[str, bytes]) -> None:
    check, readable = verification.check, "the case, the rules and the results can be read"
    inputs = {
        name.removeprefix(dossier.INPUTS): data for name, data in files.items() if name.startswith(dossier.INPUTS)
    }
    try:
        case = case_from_files(inputs, json.loads(files.get(dossier.OPTIONS, b"{}")))
        if not isinstance(case, AuctionCase):
            raise ValueError("its case is not an auction")
        rules, results = json.loads(files[dossier.RULES]), json.loads(files[dossier.RESULTS])
        evidence, multipliers = _stored(case.auction, results, json.loads(files[dossier.OPTIMA]))
    except MALFORMED as error:
        check("contents", readable, [f"it lacks {error}" if isinstance(error, KeyError) else str(error)])
        return
    check("contents", readable, _differences(dossier.RULES, rules, dossier.rules_record(case.call.rules)))

    review = Review(case)
    check("feasibility", "every optimum is a valid allocation", certificate.invalid_optima(review, evidence))
    report = AuctionReport.of(review, evidence)
    check(
        "results",
        "the procedure, the verdict, every award and every cost follow from the inputs",
        _differences(dossier.RESULTS, results, dossier.results(report._document)),
    )
    exact = {aim: certificate.exact_bound(review, evidence, aim, multipliers) for aim in AIMS}
    claims = (fault for aim in AIMS for fault in certificate.false_claims(review, evidence, aim, exact[aim]))
    check("optima", "nothing contradicts an optimum or its bound", claims)
    models = dossier.model_files(report)
    stale = (f"{name} is not the model of this case" for name in models if files.get(name) != models[name])
    check("models", "the MPS files are the models of this case", stale)

    verification.verdict, verification.currency, euros = report.verdict, review.rules.currency, review.rules.euros
    for aim, proof in evidence.proofs.items():
        valuation = value(case.auction, proof.allocation)
        cost, shortfall = valuation.cost(aim.objective), valuation.shortfall(review.limits[aim.volume])
        verification.optima.append(
            {
                **aim._asdict(),
                "status": proof.status,
                "cost": euros(cost),
                "exact_bound": euros(exact[aim].cost),
                "unverified": euros(cost - exact[aim].cost),
                "unverified_shortfall_mw": case.call.rules.mw(shortfall - exact[aim].shortfall),
            }
        )


def _stored(auction: Auction, results: Any, optima: Any) -> tuple[Evidence, certificate.Multipliers]:
    if missing := {*dossier.RESULT_KEYS, *dossier.RESULT_TABLES} - results.keys():
        raise ValueError(f"{dossier.RESULTS} lacks {', '.join(sorted(missing))}")
    proofs = {}
    for aim, claim in zip(AIMS, results["optima"], strict=True):
        if claim["status"] not in get_args(Status) or not {claim["highs"], claim["cpsat"]} <= {*get_args(Outcome)}:
            raise ValueError(f"{dossier.RESULTS}: the {aim} optimum has an unknown status")
        bound = int(Decimal(str(claim["bound"])) / auction.rules.euros(1))
        allocation = _allocation(auction, optima["awards"][str(aim)])
        proofs[aim] = Proof(allocation, claim["status"], bound, claim["highs"], claim["cpsat"])
    reachable = {product_in(row): row["reachable"] for row in results["periods"]}
    if not all(FRACTION.fullmatch(price) for prices in optima["multipliers"].values() for price in prices.values()):
        raise ValueError(f"{dossier.OPTIMA}: a multiplier is not a fraction")
    multipliers = {
        v: {Product(int(t)): Fraction(p) for t, p in prices.items()} for v, prices in optima["multipliers"].items()
    }
    return Evidence(proofs, reachable), multipliers


def _allocation(auction: Auction, awards: Records) -> Allocation:
    index = {block[:3]: at for at, block in enumerate(auction.blocks)}
    allocation = {}
    for award in awards:
        at, mw = index.get((award["unit"], product_in(award), award["block"])), cells.total_power(str(award["mw"]))
        if at is None or at in allocation or mw % auction.rules.step_mw:
            raise ValueError(f"{dossier.OPTIMA}: {cells.shown(str(award['unit']))} has an award that fits no block")
        allocation[at] = auction.rules.steps(mw)
    return allocation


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
