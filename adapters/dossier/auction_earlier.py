"""Work out an auction's results.json as each format has it, so that an old dossier can be held to its own format."""

from dataclasses import replace

from ...auditing.auction_audit import audit_record
from ...auditing.evidence import Aim, Evidence, Proof, aims_of
from ...auditing.review import Review, within_edition
from ...models.auction import Auction
from . import former_verdicts, members
from .formats import DossierFormat
from .members import JsonObject

GAPS_OF_BOUGHT_OPTIMA = ("bought", "choice_gap", "excess_gap")
COLUMNS_OF_BOUGHT_OPTIMA = ("bid_bought_", "payment_bought_")
"""How the names of those columns start."""


def aims_in(dossier_format: DossierFormat, auction: Auction) -> tuple[Aim, ...]:
    """Return the optima that the auction's dossier holds in this format, in order."""
    return tuple(aim for aim in aims_of(auction) if dossier_format.has_bought_optima or aim.volume != "bought")


def results_today(dossier_format: DossierFormat, review: Review, evidence: Evidence) -> JsonObject:
    """Return the results of today's audit, as far as a dossier of this format has the optima to give them."""
    if dossier_format.has_bought_optima:
        return _results(review, evidence)
    # The audit needs every optimum. The procedure's awards stand in for the missing ones, and are then taken out.
    stand_in = Proof(review.replay.allocation, "feasible", 0, "unfinished", "unfinished")
    results = _results(review, replace(evidence, proofs=dict.fromkeys(review.aims, stand_in) | dict(evidence.proofs)))
    _remove_bought_optima(results)
    results["proved"] = all(proof.status == "optimal" for proof in evidence.proofs.values())
    return results


def results_as_written(
    dossier_format: DossierFormat, review: Review, evidence: Evidence, today: JsonObject
) -> JsonObject:
    """Return the results that an honest dossier of this format states. `today` is what `results_today` gave."""
    results = today
    if dossier_format.has_former_verdicts:
        former_review = former_verdicts.with_former_price_check(review)
        if former_review is not review:
            results = results_today(dossier_format, former_review, evidence)
        verdict = former_verdicts.former_verdict(former_review, evidence)
        if dossier_format.verdict_heeds_date:
            verdict = within_edition(review.case, verdict)
        results = results | {"verdict": verdict}
    if dossier_format.has_former_reasons:
        results = former_verdicts.with_former_reasons(results, review)
    return results


def _results(review: Review, evidence: Evidence) -> JsonObject:
    return members.results_json(audit_record(review, evidence), review.rules, members.AUCTION_KEYS)


def _remove_bought_optima(results: JsonObject) -> None:
    """Take the optima for the MW bought out of the results, with every gap and column that follows from them."""
    results["optima"] = [optimum for optimum in results["optima"] if optimum["volume"] != "bought"]
    for costs in (results["costs"], results["total_costs"] or {}):
        for figures in costs.values():
            for gap in GAPS_OF_BOUGHT_OPTIMA:
                del figures[gap]
    for table in ("periods", "units", "blocks"):
        results[table] = [_without_bought_columns(row) for row in results[table]]


def _without_bought_columns(row: JsonObject) -> JsonObject:
    return {key: value for key, value in row.items() if not key.startswith(COLUMNS_OF_BOUGHT_OPTIMA)}
