"""Tell a bidder in a capacity auction what became of each block, and what forcing a rejected one in would have cost."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Annotated, NamedTuple

from ..models.auction import Auction, Bid
from ..models.case import AuctionCase
from ..models.findings import cited
from ..models.messages import Message, joined, placed, reworded, say, some
from ..models.offers import TYPE_NAMES, DirectionColumn, Product, product_of, products_named
from ..models.quantities import euros_per_mw, figure, money
from ..models.records import Inline, OmittedIfNone, RecordTable
from ..models.rules import Objective, Rules
from ..models.zones import ZoneProduct
from ..solvers.clock import Clock
from .blocks import SentBlock, sent_blocks
from .evidence import COSTS, Evidence
from .explanation import BlockQuery, Explanation, ExplanationHead, finding_sentences
from .forcing import BidForcer, ForcedBid, ForcedCosts, rejected_bids
from .reasons import TITLES
from .records import VERDICT_WORDS, BlockFate, verdict_scope
from .review import Review, Verdict

MOST_FORCED = 3
"""Each bid that is forced in takes several solves, so no more than these are tried."""
MOST_PRICES_NAMED = 12


class ExplainedBlock(NamedTuple):
    """A block as it was sent, what the audited result and the procedure award it, and why."""

    sent: Annotated[SentBlock, Inline()]
    audited_mw: Decimal
    procedure_mw: Decimal
    fate: Annotated[BlockFate, Inline()]


class ZonePrice(NamedTuple):
    """What the unit's zone is paid in one product of the audited result."""

    period: int
    direction: DirectionColumn
    marginal_price: Decimal | None
    """Under pay-as-bid, the highest price awarded in the zone. None if the zone has no price."""


@dataclass(frozen=True, kw_only=True)
class AuctionExplanationRecord:
    """What `explain --json` prints for a capacity auction."""

    head: Annotated[ExplanationHead, Inline()]
    zone: Annotated[str | None, OmittedIfNone()]
    zone_prices: Annotated[Sequence[ZonePrice] | None, OmittedIfNone()]
    blocks: Sequence[ExplainedBlock]
    forced: Sequence[ForcedBid]


@dataclass(frozen=True, kw_only=True)
class AuctionExplanation(Explanation):
    """A unit's blocks in an auction, and those of its rejected bids that were forced in."""

    blocks: Sequence[ExplainedBlock]
    forced: Sequence[ForcedBid]
    zone: str | None = None
    """The unit's zone, in an auction with zones."""
    zone_prices: Sequence[ZonePrice] | None = None
    """That zone's price in each product that is asked about."""

    @property
    def reason_titles(self) -> Mapping[str, str]:
        """The few words that stand for each reason code of an auction."""
        return TITLES

    def block_table(self) -> RecordTable:
        """One row for each block that was asked about."""
        return RecordTable(ExplainedBlock, self.blocks)

    def record(self) -> AuctionExplanationRecord:
        """The whole answer as one typed record."""
        return AuctionExplanationRecord(
            head=self.head(), zone=self.zone, zone_prices=self.zone_prices, blocks=self.blocks, forced=self.forced
        )


def explain_auction(case: AuctionCase, query: BlockQuery, clock: Clock) -> AuctionExplanation:
    """Give the reason of each block that is asked about, and force in the first few rejected bids among them."""
    review = Review(case)
    evidence = _evidence_for_verdict(review, clock)
    review = review.with_awards_from(evidence)
    verdict = review.verdict(evidence)
    blocks = _explained_blocks(review, query)
    query.check_answered(blocks)
    findings = [finding for finding in (*review.findings(), *case.warnings) if finding.unit == query.unit]
    zone = case.call.zone_of.get(query.unit)
    zone_prices = _zone_prices(review, zone, blocks) if zone else None
    sentences = [
        *_opening_sentences(review, query.unit, verdict),
        *_zone_sentences(review.rules, query.unit, zone, zone_prices or ()),
        *_block_sentences(review, blocks),
        *finding_sentences(findings),
    ]

    bids = rejected_bids(review, query.unit, {(block.sent.product, block.sent.block) for block in blocks})
    forcer = BidForcer(review, clock)
    forced = {bid: forcer.force(bid) for bid in bids[:MOST_FORCED]}
    for bid, outcome in forced.items():
        sentences.extend(_forced_sentences(case, bid, outcome))
    if len(bids) > MOST_FORCED:
        sentences.append(_not_tried(len(bids) - MOST_FORCED))

    verdict_proved = all(proof.status == "optimal" for proof in evidence.proofs.values())
    forced_proved = all(costs.proved for outcome in forced.values() for costs in outcome.costs.values())
    return AuctionExplanation(
        case=case,
        published=case.published,
        unit=query.unit,
        verdict=verdict,
        proved=verdict_proved and forced_proved,
        sentences=sentences,
        findings=findings,
        blocks=blocks,
        forced=list(forced.values()),
        zone=zone,
        zone_prices=zone_prices,
    )


def _evidence_for_verdict(review: Review, clock: Clock) -> Evidence:
    """Only the optima that the verdict rests on, in half the time. A legal procedure's verdict rests on none."""
    aims = review.deciding_aims
    if not aims:
        return Evidence({})
    from .optima import gather_evidence

    return gather_evidence(review.auction, review.limits, review.valid_allocations, [], clock.share(2), aims)


def _explained_blocks(review: Review, query: BlockQuery) -> list[ExplainedBlock]:
    mw, audited, procedure = review.rules.mw, review.audited.allocation, review.replay.allocation
    return [
        ExplainedBlock(sent, mw(audited.get(index, 0)), mw(procedure.get(index, 0)), fate)
        for index, sent, fate in sent_blocks(review, query.unit)
        if query.covers(sent.period, sent.block)
    ]


def _zone_prices(review: Review, zone: str, blocks: Sequence[ExplainedBlock]) -> list[ZonePrice]:
    prices = []
    for product in sorted({block.sent.product for block in blocks}):
        price = review.audited.valuation.price_in(ZoneProduct(zone, product))
        prices.append(ZonePrice(product.period, product.direction, None if price is None else euros_per_mw(price)))
    return prices


def _zone_sentences(rules: Rules, unit: str, zone: str | None, prices: Sequence[ZonePrice]) -> Iterator[Message]:
    """The unit's zone, if it has one, and what that zone is paid."""
    if zone is None:
        return
    yield say("{unit} is in the zone {zone}.", unit=unit, zone=zone)
    products_by_price: dict[Decimal | None, list[Product]] = {}
    for row in prices:
        products_by_price.setdefault(row.marginal_price, []).append(product_of(row.period, row.direction))
    unpriced = products_by_price.get(None)
    parts = [
        say("{price} in {periods}", price=rules.price_shown(price), periods=products_named(rules, products))
        for price, products in products_by_price.items()
        if price is not None
    ]
    if parts and rules.pricing == "pay_as_bid":
        yield say("The highest price awarded in that zone is {prices}.", prices=some(parts, MOST_PRICES_NAMED, "; "))
    elif parts:
        yield say("The marginal price of that zone is {prices}.", prices=some(parts, MOST_PRICES_NAMED, "; "))
    if unpriced:
        yield say("That zone has no price in {periods}.", periods=products_named(rules, unpriced))


def _opening_sentences(review: Review, unit: str, verdict: Verdict) -> Iterator[Message]:
    """What the unit offered in all, and what the procedure and the published result award it."""
    yield joined((_offered_in_all(review.case, unit), _awarded_by_procedure(review, unit)), " ")
    scope = verdict_scope(review.case)
    verdict_words = joined((VERDICT_WORDS[verdict], scope)) if scope else VERDICT_WORDS[verdict]
    if review.audited.by_prices and review.auction.has_zonal_prices:
        yield say(
            "Only prices are published, so the least bid cost stands in for the awards. The verdict is: {verdict}.",
            verdict=verdict_words,
        )
    elif review.audited.by_prices:
        yield say(
            "Only prices are published, so the least payment stands in for the awards. The verdict is: {verdict}.",
            verdict=verdict_words,
        )
    if review.case.awards is not None:
        published_mw = sum((award.mw for award in review.case.awards if award.unit == unit), Decimal(0))
        yield say(
            "The published result awards it {mw} MW. The audit's verdict on it: {verdict}.",
            mw=figure(published_mw),
            verdict=verdict_words,
        )
        if any(name == unit for name, _ in review.audited.by_unit):
            yield say("It is published by unit, so its MW by block are inferred.")


def _offered_in_all(case: AuctionCase, unit: str) -> Message:
    auction = case.auction
    mw = auction.rules.shown(sum(block.power for block in auction.blocks if block.unit == unit))
    if case.call.listed == "winners":
        return say(
            "Only winning bids are listed, and all that follows speaks of those alone. Those of {unit} offer {mw} MW "
            "in all.",
            unit=unit,
            mw=mw,
        )
    if len(auction.bands) > 1:
        return say("{unit} has valid offers for {mw} MW, summed over periods.", unit=unit, mw=mw)
    return say("{unit} has valid offers for {mw} MW.", unit=unit, mw=mw)


def _awarded_by_procedure(review: Review, unit: str) -> Message:
    rules, blocks = review.rules, review.auction.blocks
    mw = rules.shown(sum(power for index, power in review.replay.allocation.items() if blocks[index].unit == unit))
    if rules.has.legal_procedure:
        return say("The procedure of {article} awards it {mw} MW.", article=rules.cite("walk"), mw=mw)
    return say("A plain walk down the merit order awards it {mw} MW.", mw=mw)


def _block_sentences(review: Review, blocks: Sequence[ExplainedBlock]) -> Iterator[Message]:
    """One sentence for all the periods in which a block had the same terms and the same fate."""
    rules = review.rules
    products_alike: dict[tuple[Message, Message], list[Product]] = {}
    for block in blocks:
        name = say("Block {number} ({terms})", number=block.sent.block, terms=_terms(rules, block.sent))
        products_alike.setdefault((name, _fate(review, block)), []).append(block.sent.product)
    for (name, fate), products in products_alike.items():
        if rules.has.periods:
            yield say("{block} in {periods}, {fate}", block=name, periods=products_named(rules, products), fate=fate)
        else:
            yield joined((name, fate), ", ")


def _terms(rules: Rules, sent: SentBlock) -> Message:
    """A block's MW, price, type and conditions."""
    parts = [say("{mw} MW at {price}", mw=figure(sent.mw), price=rules.price_shown(sent.price)), TYPE_NAMES[sent.type]]
    if sent.terms.min_mw:
        parts.append(say("at least {mw} MW", mw=figure(sent.terms.min_mw)))
    if sent.terms.link:
        parts.append(say('link "{name}"', name=sent.terms.link))
    if sent.terms.exclusive:
        parts.append(say('exclusive "{name}"', name=sent.terms.exclusive))
    if sent.terms.parent:
        parts.append(say("after block {number}", number=sent.terms.parent))
    return joined(parts, ", ")


def _fate(review: Review, block: ExplainedBlock) -> Message:
    """A block's reason, and whatever in the audited result is at odds with it."""
    rules, fate = review.rules, block.fate
    sentences = [joined((placed(TITLES[fate.reason], cited(fate.message, fate.article)), "."), "")]
    if rules.has.legal_procedure and block.audited_mw != block.procedure_mw:
        sentences.append(say("The published result gives it {mw} MW instead.", mw=figure(block.audited_mw)))
    if fate.under_marginal:
        sentences.append(_under_marginal(review, block.sent))
    return joined(sentences, " ")


def _under_marginal(review: Review, sent: SentBlock) -> Message:
    valuation, price_shown = review.audited.valuation, review.rules.price_shown
    if zone := review.auction.zone_of.get(sent.unit):
        price = price_shown(valuation.zone_price[ZoneProduct(zone, sent.product)])
        return say("It asks less than the price of its zone, {price}.", price=price)
    price = price_shown(valuation.marginal_price[sent.product])
    return say("It asks less than the marginal price of {price}.", price=price)


def _forced_sentences(case: AuctionCase, bid: Bid, outcome: ForcedBid) -> Iterator[Message]:
    name = _bid_name(case.auction, bid)
    if outcome.obstacle:
        yield say("No valid result can hold {bid}. With it alone: {obstacle}.", bid=name, obstacle=outcome.obstacle)
    for objective, costs in outcome.costs.items():
        yield _forced_cost_sentence(case, name, objective, costs)


def _bid_name(auction: Auction, bid: Bid) -> str:
    blocks = [auction.blocks[index] for index in bid]
    if len(blocks) == 1:
        return auction.name(blocks[0])
    periods = products_named(auction.rules, (block.product for block in blocks))
    if blocks[0].terms.link:
        return say('its link "{name}" of {periods}', name=blocks[0].terms.link, periods=periods)
    return say("its series of {periods}", periods=periods)


def _forced_cost_sentence(case: AuctionCase, bid_name: str, objective: Objective, costs: ForcedCosts) -> Message:
    """One cost with the bid in, against the audited result if its cost is known, and against the free optimum."""
    rules = case.auction.rules
    if costs.proved:
        least = say("the least {cost}", cost=COSTS[objective])
    else:
        least = say("the best found (not proved) {cost}", cost=COSTS[objective])
    if costs.shortfall_bought_mw and any(bounds.minimum for bounds in case.auction.zone_bounds.values()):
        volume = say(
            "of a result that misses {mw} MW, under the MW bought and the zones' minimums together,",
            mw=figure(costs.shortfall_bought_mw),
        )
    elif costs.shortfall_bought_mw:
        volume = say("of {mw} MW less than the MW bought", mw=figure(costs.shortfall_bought_mw))
    else:
        volume = say("of the MW bought")
    amount = joined((money(costs.forced_bought), rules.sign), " ")
    if not rules.has.periods:
        amount = say("{amount} an hour", amount=amount)
    optimum = say("the optimum among the listed bids") if case.call.listed == "winners" else say("the optimum")
    comparison = _compared(rules, costs.forced_bought - costs.bought, optimum)
    if costs.audited is not None:
        with_audited = _compared(rules, costs.forced_bought - costs.audited, say("the audited result"))
        comparison = say("{first}, and {second}", first=with_audited, second=comparison)
    return say(
        "With {bid} forced in, {least} {volume} is {amount}: {comparison}.",
        bid=bid_name,
        least=least,
        volume=volume,
        amount=amount,
        comparison=comparison,
    )


def _compared(rules: Rules, difference: Decimal, other: Message) -> Message:
    """How much more or less than another result something costs."""
    amount = joined((money(abs(difference)), rules.sign), " ")
    if difference > 0:
        return say("{amount} more than {other}", amount=amount, other=other)
    if difference < 0:
        return say("{amount} less than {other}", amount=amount, other=other)
    return say("the same as {other}", other=other)


def _not_tried(count: int) -> Message:
    return reworded(
        say("Rejected whole blocks that were not tried: {count}. Name one with --period and --block.", count=count),
        on_page=say(
            "Rejected whole blocks that were not tried: {count}. Name one in «Period» and «Block».", count=count
        ),
    )
