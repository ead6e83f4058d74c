"""What the releases that wrote formats 1 and 2 stated, where today's would state something else.

An old dossier is held to exactly what its release would have written. Where that has since been corrected, the
statement is named as superseded. So an old format's number excuses no other value.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

from ...auditing.auction_audit import audit_record
from ...auditing.evidence import AIMS, Evidence, Proof
from ...auditing.former_reasons import former_codes
from ...auditing.review import Review, within_edition
from ...auditing.tertiary.review import TertiaryReview
from ...models.records import Records
from ...models.rules import Rules
from . import former_verdicts, members
from .comparison import ABSENT, compare
from .stored import Stored

FORMAT_1_AIMS = AIMS[:4]
"""Format 1 has no optima for the MW bought."""
GAPS_SINCE_FORMAT_2 = ("bought", "choice_gap", "excess_gap")
COLUMNS_SINCE_FORMAT_2 = ("bid_bought_", "payment_bought_")
RULES_SINCE_FORMAT_2 = (
    *("tolerance_below", "tolerance_above", "max_indivisible_blocks"),
    *("currency", "pricing", "objective"),
)
RULES_SINCE_FORMAT_3 = ("may_buy_less",)


def rules_as_written(stored: Stored, rules: Rules) -> dict[str, Any]:
    """The rule set with the keys that the dossier's format had. The last writers of format 1 had some of format 2's."""
    later = set(RULES_SINCE_FORMAT_3 if stored.version < 3 else ())
    if stored.version == 1:
        later |= {*RULES_SINCE_FORMAT_2} - stored.rules.keys()
    return {key: value for key, value in members.rules_record(rules).items() if key not in later}


def results_today(version: int, review: Review, evidence: Evidence) -> dict[str, Any]:
    """The figures of today's audit, as far as a dossier of this format has the optima to give them."""
    if version > 1:
        return members.results(audit_record(review, evidence), review.rules)
    unclaimed = dict.fromkeys(AIMS, Proof(review.record.allocation, "feasible", 0, "unfinished", "unfinished"))
    results = members.results(
        audit_record(review, replace(evidence, proofs=unclaimed | dict(evidence.proofs))), review.rules
    )
    results["optima"] = results["optima"][: len(FORMAT_1_AIMS)]
    results["proved"] = all(proof.status == "optimal" for proof in evidence.proofs.values())
    for figures in (*results["costs"].values(), *(results["total_costs"] or {}).values()):
        for gap in GAPS_SINCE_FORMAT_2:
            del figures[gap]
    for table in ("periods", "units", "blocks"):
        results[table] = [
            {key: value for key, value in row.items() if not key.startswith(COLUMNS_SINCE_FORMAT_2)}
            for row in results[table]
        ]
    return results


def results_as_written(version: int, review: Review, evidence: Evidence, today: dict[str, Any]) -> dict[str, Any]:
    """What an honest dossier of this format states, given what `results_today` gives."""
    if version >= 3:
        return today
    old = former_verdicts.with_old_price_check(review)
    results = today if old is review else results_today(version, old, evidence)
    verdict = former_verdicts.old_verdict(old, evidence)
    if version == 2:  # Format 1's verdict takes no notice of the date.
        verdict = within_edition(review.case, verdict)
    return results | {"verdict": verdict, "blocks": _with_former_reasons(review, results["blocks"])}


def day_as_written(version: int, review: TertiaryReview, today: dict[str, Any]) -> dict[str, Any]:
    """What an honest dossier of a tertiary day states in this format, given today's results."""
    if version >= 3:
        return today
    return today | {"blocks": _with_former_reasons(review, today["blocks"])}


def _with_former_reasons(review: Review | TertiaryReview, blocks: Records) -> Records:
    return [row | {"reason": code} for row, code in zip(blocks, former_codes(review), strict=True)]


def superseded(member: str, stated: Mapping[str, Any], today: Mapping[str, Any]) -> Iterator[dict[str, Any]]:
    """The rows of `superseded`: each statement of a member that today's audit would make differently."""
    for difference in compare(stated, today):
        if difference.stated is not ABSENT:
            yield {
                "member": member,
                "field": ".".join(key for key in difference.path if isinstance(key, str)),
                "row": next((row for row in difference.path if isinstance(row, int)), None),
                "stated": difference.stated,
                "now": difference.recomputed,
            }
