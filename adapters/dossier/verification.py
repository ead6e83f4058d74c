"""Check a dossier with no solver. Each statement in it is worked out again, or is listed as not checked."""

import hashlib
from collections.abc import Iterator, Mapping
from dataclasses import replace
from decimal import Decimal

from ...auditing.checked_optima import LossRange
from ...auditing.records import verdict_scope
from ...models.errors import InputError
from ...models.messages import Message, placed, say
from ..tables import cells
from ..tables.archives import unzip
from . import members
from .checklist import CheckFailed, Checklist
from .formats import CURRENT_FORMAT, DossierFormat, format_numbered
from .interface import Conclusions
from .kinds import kind_of
from .members import JsonObject, MarketKeys
from .record import VerificationRecord
from .stored import StoredDossier
from .untrusted import MALFORMED, MalformedMember, quoted, read_json


def verify(name: str, data: bytes, seconds: float | None = None) -> VerificationRecord:
    """Check the zip in `data`, and return what was found. The checks end at the first that fails.

    Given `seconds`, HiGHS has that long for what the certificates leave open. A file that is not a dossier of a known
    format raises an `InputError`, which calls it `name`.
    """
    files = unzip(name, data)
    try:
        manifest = read_json(members.MANIFEST, files.pop(members.MANIFEST))
        format_number, hashes = manifest["format"], manifest["sha256"]
        if type(format_number) is not int or not isinstance(hashes, dict):  # As a number, true would be 1.
            raise TypeError
    except MALFORMED:
        cause = say("is not a dossier: it has no readable {member}", member=members.MANIFEST)
        raise InputError(placed(name, cause)) from None
    dossier_format = _known_format(name, format_number)

    checklist = Checklist()
    sha256 = hashlib.sha256(data).hexdigest()
    try:
        checklist.check("hashes", _hash_faults(files, hashes))
        with checklist.failing_on("contents", *MALFORMED):
            stored = StoredDossier(dossier_format, manifest, files)
            kind = kind_of(stored.case.call.rules)
            kind.check_format(dossier_format)
            _require_keys(stored.results, kind.keys)
        checklist.overrides = stored.case.call.overrides
        conclusions = kind.verify(stored, checklist, seconds)
    except CheckFailed:
        return _failed_record(checklist, sha256)
    return _verified_record(checklist, sha256, stored, conclusions)


def _known_format(name: str, number: int) -> DossierFormat:
    """Return the format with this number, or raise an `InputError` about the dossier called `name`."""
    dossier_format = format_numbered(number)
    if dossier_format is None:
        cause = say(
            "has format {number}, and this Escalera reads up to {latest}; upgrade it",
            number=quoted(number),
            latest=CURRENT_FORMAT.number,
        )
        raise InputError(placed(name, cause))
    return dossier_format


def _hash_faults(files: Mapping[str, bytes], hashes: Mapping[str, str]) -> Iterator[Message]:
    """Yield a fault for each member that has been added, removed or changed since the manifest was written."""
    for name in sorted(files.keys() | hashes.keys()):
        if name not in hashes:
            yield say("{member} is not in the manifest", member=cells.shown(name))
        elif name not in files:
            yield say("{member} is missing", member=cells.shown(name))
        elif hashlib.sha256(files[name]).hexdigest() != hashes[name]:
            yield say("{member} has been altered", member=cells.shown(name))


def _require_keys(results: JsonObject, keys: MarketKeys) -> None:
    """Raise `MalformedMember` if results.json lacks a key that its kind of market has."""
    if missing := sorted(set(keys.results) - results.keys()):
        raise MalformedMember(say("{member} lacks {keys}", member=members.RESULTS, keys=", ".join(missing)))


def _failed_record(checklist: Checklist, sha256: str) -> VerificationRecord:
    return VerificationRecord(
        verified=False,
        checks=tuple(checklist.results),
        upper_bound=checklist.by_prices,
        sha256=sha256,
        overrides=checklist.overrides,
    )


def _verified_record(
    checklist: Checklist, sha256: str, stored: StoredDossier, conclusions: Conclusions
) -> VerificationRecord:
    call = stored.case.call
    return VerificationRecord(
        verified=True,
        complete=all(optimum.complete for optimum in conclusions.optima),
        settled=all(optimum.settled for optimum in conclusions.optima),
        checks=tuple(checklist.results),
        optima=conclusions.optima,
        losses=conclusions.losses,
        market=call.rules.market,
        source=stored.results["source"],
        verdict=conclusions.verdict,
        verdict_complete=conclusions.verdict_complete,
        listed=call.listed,
        verdict_scope=verdict_scope(stored.case),
        currency=call.rules.currency,
        upper_bound=checklist.by_prices,
        sha256=sha256,
        hours=call.hours,
        total_losses=None if call.hours is None else _over_hours(conclusions.losses, call.hours),
        avoidable_mw=conclusions.avoidable_mw,
        options=members.options_as_settings(stored.options),
        overrides=checklist.overrides,
        not_checked=conclusions.not_checked,
        superseded=conclusions.superseded,
        losses_are_hourly=not call.rules.has.periods or call.hours not in (None, 1),
        has_zone_limits=bool(call.zone_limits),
    )


def _over_hours(losses: tuple[LossRange, ...], hours: Decimal) -> tuple[LossRange, ...]:
    """Return hourly losses as totals over the hours of service."""
    return tuple(replace(loss, least=loss.least * hours, most=loss.most * hours) for loss in losses)
