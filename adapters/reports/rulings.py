"""An audit's verdict in words, as the page, the workbook and the terminal all open with it."""

from decimal import Decimal
from typing import NamedTuple

from ...auditing.auction_audit import AuctionAudit
from ...auditing.auction_record import AuctionAuditRecord
from ...auditing.evidence import COSTS
from ...auditing.published_prices import published_prices
from ...auditing.review import Verdict
from ...auditing.stand_in_findings import stand_in_named
from ...auditing.tertiary.audit import TertiaryAudit
from ...models.messages import Message, joined, say
from ...models.quantities import figure
from ...models.zones import ZoneProduct
from .columns import VERDICTS, as_sentence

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
    """The verdict on an auction. The same paragraph says what the data cannot show, and what MW are missing."""
    record = audit.record
    if audit.published or audit.verdict != "conforms":
        ruling = Ruling(audit.verdict, VERDICTS[audit.verdict], _meaning_of_verdict(audit))
    else:
        ruling = _ruling_on_procedure(audit)
    sentences = [ruling.sentence]
    if record.verdict_scope:
        sentences.append(_scope_sentence(audit, record.verdict_scope))
    if record.under_floor_mw or record.under_minimums_mw:
        sentences.append(_missing_mw_sentence(record))
    elif audit.review.stand_in_shortfall:
        sentences.append(_stand_in_sentence(audit))
    sentence = joined(sentences, " ")
    if record.buys_too_little and ruling.style == "conforms":
        return Ruling("deviates", say("Conforms, but buys too little"), sentence)
    return ruling._replace(sentence=sentence)


def _scope_sentence(audit: AuctionAudit, scope: Message) -> Message:
    """What a list of winners cannot show. After a pass, the verdict's own sentence has said what it does show."""
    if _passes_on_winners(audit):
        return say("That does not show that no rejected bid was cheaper.")
    return as_sentence(scope)


def _passes_on_winners(audit: AuctionAudit) -> bool:
    """Whether published awards conform in a case that lists only its winners."""
    has_awards = audit.published and not audit.record.by_prices
    return audit.case.call.listed == "winners" and has_awards and audit.verdict == "conforms"


def _meaning_of_verdict(audit: AuctionAudit) -> Message:
    """A result is judged by its prices alone, or against the legal procedure, or else by its cost."""
    if audit.verdict == "invalid":
        return INVALID
    if _passes_on_winners(audit):
        return _meaning_on_winners(audit)
    if audit.record.by_prices and audit.case.auction.has_zonal_prices:
        if audit.verdict == "conforms":
            return say("Only prices were published, and each is the one that the least bid cost gives.")
        return say(
            "Only prices were published, and not all are shown to be those that the least bid cost gives. Other "
            "awards, or conditions that the offers do not state, may explain that."
        )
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


def _meaning_on_winners(audit: AuctionAudit) -> Message:
    """What a pass shows of a list of winners. It speaks of prices only if some were checked."""
    cost = COSTS[audit.record.head.objective]
    has_prices = any(price is not None for price in published_prices(audit.case).values())
    if has_prices and audit.rules.pricing == "marginal":
        return say(
            "Only the winning bids are listed. No award exceeds a limit, the published prices follow from the awards, "
            "and the last bids were cut at the least {cost}.",
            cost=cost,
        )
    return say(
        "Only the winning bids are listed. No award exceeds a limit, and the last bids were cut at the least {cost}. "
        "No price was checked.",
        cost=cost,
    )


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


def _missing_mw_sentence(record: AuctionAuditRecord) -> Message:
    """How many MW are missing under floors and minimums, and whether that was allowed or could have been avoided."""
    missing = _missing_mw(record.under_floor_mw or Decimal(), record.under_minimums_mw or Decimal())
    if record.may_buy_less:
        return say("It leaves {missing}, which the case's rules allow.", missing=missing)
    if record.avoidable_mw is None:
        return say("It leaves {missing}, and it is not known whether that could be avoided.", missing=missing)
    if record.avoidable_mw:
        return say(
            "It leaves {missing}, and a valid allocation misses {avoidable} MW fewer. "
            "The costs are for less reserve, and are no saving.",
            missing=missing,
            avoidable=figure(record.avoidable_mw),
        )
    if record.head.listed == "winners":
        return say("It leaves {missing}, and no valid allocation of the listed bids misses fewer.", missing=missing)
    return say("It leaves {missing}, and no valid allocation misses fewer.", missing=missing)


def _stand_in_sentence(audit: AuctionAudit) -> Message:
    """How many MW are missing from the optimum that stands in for the awards."""
    review, mw = audit.review, audit.rules.mw
    under_minimums = sum(power for area, power in review.stand_in_shortfall.items() if isinstance(area, ZoneProduct))
    under_floors = sum(review.stand_in_shortfall.values()) - under_minimums
    return say(
        "The allocation with {optimum} leaves {missing}.",
        optimum=stand_in_named(review),
        missing=_missing_mw(mw(under_floors), mw(under_minimums)),
    )


def _missing_mw(under_floors: Decimal, under_minimums: Decimal) -> Message:
    floors, minimums = figure(under_floors), figure(under_minimums)
    if not under_minimums:
        return say("{mw} MW missing under the floors", mw=floors)
    if not under_floors:
        return say("{mw} MW missing under the zones' minimums", mw=minimums)
    return say(
        "{floors} MW missing under the floors and {minimums} MW under the zones' minimums",
        floors=floors,
        minimums=minimums,
    )
