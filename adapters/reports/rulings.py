"""An audit's verdict in words, as the page, the workbook and the terminal all open with it."""

from decimal import Decimal
from typing import NamedTuple

from ...auditing.auction_audit import AuctionAudit
from ...auditing.auction_record import AuctionAuditRecord
from ...auditing.evidence import COSTS
from ...auditing.review import Verdict
from ...auditing.tertiary.audit import TertiaryAudit
from ...models.messages import Message, joined, say
from ...models.quantities import figure
from .columns import VERDICTS

NOTHING_COMPARED = say("No awards were published, so nothing was compared: this is the legal procedure's own result.")
INVALID = say("The result breaks the rules of the market.")
AGAINST_PROCEDURE: dict[Verdict, Message] = {
    "invalid": INVALID,
    "inconclusive": say("The result is not what the edition held gives, but that edition may not have governed it."),
    "deviates": say("The published result is valid, but it is not the one that the legal procedure gives."),
    "conforms": say("The published result is valid, and it is the one that the legal procedure gives."),
}
"""What each verdict means where a legal text gives the procedure."""


class Ruling(NamedTuple):
    """A verdict for people. Where nothing is published, nothing was compared, so nothing is said to conform."""

    style: str
    """What colours it: a verdict, or "own" for the procedure's own result with no fault found."""
    title: Message
    sentence: Message


def tertiary_ruling(audit: TertiaryAudit) -> Ruling:
    """The verdict on a tertiary day."""
    if audit.published or audit.verdict != "conforms":
        return Ruling(audit.verdict, VERDICTS[audit.verdict], AGAINST_PROCEDURE[audit.verdict])
    title = say("Each activation at least cost") if audit.record.least_cost else say("Not proved the cheapest")
    return Ruling("own", title, NOTHING_COMPARED)


def auction_ruling(audit: AuctionAudit) -> Ruling:
    """The verdict on an auction. If the result is under its floors, the same paragraph says so."""
    record = audit.record
    if audit.published or audit.verdict != "conforms":
        ruling = Ruling(audit.verdict, VERDICTS[audit.verdict], _meaning_of_verdict(audit))
    else:
        ruling = _ruling_on_procedure(audit)
    if not record.under_floor_mw:
        return ruling
    sentence = joined((ruling.sentence, _missing_mw_sentence(record, record.under_floor_mw)), " ")
    if record.buys_too_little and ruling.style == "conforms":
        return Ruling("deviates", say("Conforms, but buys too little"), sentence)
    return ruling._replace(sentence=sentence)


def _meaning_of_verdict(audit: AuctionAudit) -> Message:
    """A result is judged by its prices alone, or against the legal procedure, or else by its cost."""
    if audit.verdict == "invalid":
        return INVALID
    if audit.record.by_prices:
        if audit.verdict == "conforms":
            return say("Only prices were published, and each is the least that buys its period's MW.")
        return say(
            "Only prices were published, and not all are shown to be the least that buys their MW. Conditions that "
            "the offers do not state may explain that, so the gap is an upper bound."
        )
    if audit.rules.has.legal_procedure:
        return AGAINST_PROCEDURE[audit.verdict]
    return _meaning_by_cost(audit.record)


def _meaning_by_cost(record: AuctionAuditRecord) -> Message:
    """What the verdict on a valid result means where it owes only the least shortfall and the least cost."""
    cost = COSTS[record.head.objective]
    if record.buys_too_little:
        return say("The published result is valid, but it buys too little.")
    if record.verdict == "conforms":
        return say(
            "The published result is valid, and no allocation buys its MW, up to the requirement, at a lower {cost}.",
            cost=cost,
        )
    if record.verdict == "deviates":
        return say(
            "The published result is valid, but another allocation buys its MW, up to the requirement, "
            "at a lower {cost}.",
            cost=cost,
        )
    if record.avoidable_mw is None:
        return say("The published result is valid, but it is not proved to be an optimum.")
    return say("The published result is valid, but it is not known whether its {cost} is the least.", cost=cost)


def _ruling_on_procedure(audit: AuctionAudit) -> Ruling:
    """With nothing published, the title says whether the procedure's own result is the cheapest."""
    record = audit.record
    sentence = NOTHING_COMPARED
    if not audit.rules.has.legal_procedure:
        sentence = say("No awards were published, so nothing was compared: this is a plain walk down the merit order.")
    if record.buys_too_little:
        return Ruling("deviates", say("Buys too little"), sentence)
    if record.costs.bid.choice_gap or record.costs.payment.choice_gap:
        return Ruling("deviates", say("Not the cheapest"), sentence)
    if all(optimum.status == "optimal" for optimum in record.optima if optimum.volume == "bought"):
        return Ruling("own", say("The cheapest for its MW"), sentence)
    return Ruling("own", say("Not proved the cheapest"), sentence)


def _missing_mw_sentence(record: AuctionAuditRecord, under_floor_mw: Decimal) -> Message:
    """How many MW are missing under the floors, and whether that was allowed or could have been avoided."""
    missing = figure(under_floor_mw)
    if record.may_buy_less:
        return say("It leaves {missing} MW missing under the floors, which the case's rules allow.", missing=missing)
    if record.avoidable_mw is None:
        return say(
            "It leaves {missing} MW missing under the floors, and it is not known whether that could be avoided.",
            missing=missing,
        )
    if record.avoidable_mw:
        return say(
            "It leaves {missing} MW missing under the floors, and a valid allocation misses {avoidable} MW fewer. "
            "The costs are for less reserve, and are no saving.",
            missing=missing,
            avoidable=figure(record.avoidable_mw),
        )
    return say(
        "It leaves {missing} MW missing under the floors, and no valid allocation misses fewer.", missing=missing
    )
