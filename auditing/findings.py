"""What an audit of an auction finds besides its verdict: short periods, lost money and proofs that fall short.

Each kind of finding has one function here. The findings that need no solver come from `Review.findings`, and those
that rest on prices alone from stand_in_findings.py.
"""

from collections import Counter
from collections.abc import Iterator

from ..models.auction import Allocation, Auction, Slot
from ..models.findings import Finding
from ..models.messages import Message, joined, say, some
from ..models.offers import period_label, products_named
from ..models.pricing import value
from ..models.quantities import Cents, figure
from ..models.rules import Objective
from .evidence import COSTS, Aim, Evidence
from .published_prices import area_label
from .review import Review, edition_findings
from .shortfall import lower_limits_named
from .stand_in_findings import prices_not_least, short_stand_in, stand_in_named

MOST_NAMES = 5
MOST_CHANGES = 3


def findings(review: Review, evidence: Evidence) -> list[Finding]:
    """All the findings of an audit, the gravest first."""
    grounds_by_optimum = prices_not_least if review.case.by_prices else _cost_not_least
    return [
        *_disputes(evidence),
        *edition_findings(review.case, review.verdict_by_edition(evidence)),
        *review.findings(),
        *_avoidable_shortfall(review, evidence),
        *grounds_by_optimum(review, evidence),
        *_short_periods(review, evidence),
        *_short_zones(review, evidence),
        *short_stand_in(review),
        *_selection_gaps(review, evidence),
        *_under_marginal(review),
        *_unproved(review, evidence),
    ]


def _disputes(evidence: Evidence) -> Iterator[Finding]:
    """One finding for each optimum on which the solvers disagree."""
    for aim, proof in evidence.proofs.items():
        if proof.status == "disputed":
            message = say("the solvers disagree on the optimum ({aim}): {how}", aim=aim.title, how=proof.confirmation)
            yield Finding("solvers_disagree", message)


def _avoidable_shortfall(review: Review, evidence: Evidence) -> Iterator[Finding]:
    """The MW missing over all periods, if fewer can be missed or that is not known."""
    rules = review.rules
    if review.invalid or rules.may_buy_less:
        return
    shortfall = review.shortfall(evidence)
    missing, least = rules.shown(shortfall.missing), rules.shown(shortfall.least)
    limits = lower_limits_named(review.auction)
    if shortfall.avoidable and review.case.by_prices:
        message = say(
            "{optimum} for the requirement misses {missing} MW under {limits}, and another valid allocation "
            "misses {least} MW. Prices do not show which MW were bought",
            optimum=stand_in_named(review),
            limits=limits,
            missing=missing,
            least=least,
        )
        yield Finding("unknown_shortfall", message)
    elif shortfall.avoidable:
        message = say(
            "{missing} MW are missing under {limits} in all, and a valid allocation misses {least} MW",
            limits=limits,
            missing=missing,
            least=least,
        )
        yield Finding("avoidable_shortfall", message, rules.cite("band"))
    elif not shortfall.proved:
        message = say(
            "{missing} MW are missing under {limits} in all, and it is not proved that so many must be",
            limits=limits,
            missing=missing,
        )
        yield Finding("unknown_shortfall", message, rules.cite("band"))


def _among_listed_bids(review: Review, fact: Message) -> Message:
    """Confine what is said of all allocations to the listed bids, if the rejected ones are not known."""
    return say("among the listed bids, {fact}", fact=fact) if review.case.call.listed == "winners" else fact


def _cost_not_least(review: Review, evidence: Evidence) -> Iterator[Finding]:
    """The grounds of a verdict that rests on cost: a cheaper allocation, and how it differs."""
    aim = review.deciding_aim
    if aim is None:
        return
    auction, audited, optimum = review.auction, review.audited.allocation, evidence.proofs[aim].allocation
    audited_cost = value(auction, audited).cost(aim.objective)
    least_cost = value(auction, optimum).cost(aim.objective)
    if least_cost >= audited_cost:
        return
    message = say(
        "the {cost} is {audited}, where {least} would do. The cheaper allocation gives up {dropped}, and takes {added}",
        cost=COSTS[aim.objective],
        audited=review.amount_shown(audited_cost),
        least=review.amount_shown(least_cost),
        dropped=_awards_beyond(auction, audited, optimum),
        added=_awards_beyond(auction, optimum, audited),
    )
    yield Finding("deviates", message)
    if not review.audited.split_is_cheapest:
        message = say("the awards by unit have too many splits into blocks to try them all, and one may cost less")
        yield Finding("split", message)


def _awards_beyond(auction: Auction, allocation: Allocation, other: Allocation) -> Message:
    """Name the first few blocks that `allocation` awards more than `other` does, and by how much.

    The reduction for zones settles ties afresh, so there MW that only move between a unit's blocks at one price are
    passed over.
    """
    rules, parts = auction.rules, []
    net_extra = Counter[tuple[Slot, Cents]]()
    for sign, awards in ((1, allocation), (-1, other)):
        for index, power in awards.items():
            net_extra[auction.blocks[index].slot, auction.blocks[index].price] += sign * power
    for index, power in sorted(allocation.items()):
        block, extra = auction.blocks[index], power - other.get(index, 0)
        if auction.zones:
            extra = min(extra, net_extra[block.slot, block.price])
        if extra <= 0:
            continue
        net_extra[block.slot, block.price] -= extra
        price = rules.price_shown(block.price)
        part = say("{mw} MW of {unit} at {price}", mw=rules.shown(extra), unit=block.unit, price=price)
        if len(auction.bands) > 1:
            part = joined((part, " (", products_named(rules, [block.product]), ")"), "")
        parts.append(part)
    return some(parts, MOST_CHANGES) if parts else say("nothing")


def _short_periods(review: Review, evidence: Evidence) -> Iterator[Finding]:
    """One finding for each product that is under its floor, which says whether the floor could be reached."""
    if not review.short_periods:
        return
    auction, rules = review.auction, review.rules
    at_the_floors = value(auction, evidence.proofs[Aim("bid", "band")].allocation)
    all_reachable_at_once = not at_the_floors.shortfall(
        {product: band.floor for product, band in auction.bands.items()}
    )
    for product in review.short_periods:
        reachable = evidence.reachable.get(product)
        if all_reachable_at_once:
            remark = say("a valid allocation reaches the band in every period")
        elif reachable:
            remark = say("a valid allocation reaches the band in this period, though none was found for all at once")
        elif reachable is None:
            remark = say("the time ran out before it was known whether the band could be reached")
        else:
            remark = _among_listed_bids(review, say("no valid allocation reaches the band"))
        message = say(
            "period {period} is short, with {mw} MW against a floor of {floor} MW; {remark}",
            period=period_label(rules, product),
            mw=rules.shown(review.bought.get(product, 0)),
            floor=rules.shown(auction.bands[product].floor),
            remark=remark,
        )
        yield Finding.at("short_period", message, rules.cite("band"), None, product)


def _short_zones(review: Review, evidence: Evidence) -> Iterator[Finding]:
    """One finding for each zone that is under its minimum, with what it has where the fewest MW are missing."""
    if not review.short_zones:
        return
    auction, rules, proof = review.auction, review.rules, evidence.proofs[Aim("bid", "band")]
    at_the_floors = value(auction, proof.allocation)
    for area in review.short_zones:
        mw = rules.shown(at_the_floors.volume_in(area))
        if not at_the_floors.shortfall(review.limits["band"]):
            remark = say("a valid allocation reaches every floor and every minimum")
        elif proof.status == "optimal":
            fact = say("an allocation that misses the fewest MW in all buys {mw} MW there", mw=mw)
            remark = _among_listed_bids(review, fact)
        else:
            remark = say("the best allocation that was found buys {mw} MW there", mw=mw)
        message = say(
            "period {period} is short, with {mw} MW against a minimum of {minimum} MW; {remark}",
            period=area_label(rules, area),
            mw=rules.shown(review.bought.get(area, 0)),
            minimum=rules.shown(auction.zone_bounds[area].minimum),
            remark=remark,
        )
        yield Finding.at("short_zone", message, None, None, area.product)


def _selection_gaps(review: Review, evidence: Evidence) -> Iterator[Finding]:
    """One finding for each cost that could have been lower. Paid as bid, the two costs are one."""
    if review.audited.breaches or review.audited.by_prices:
        return
    objectives: tuple[Objective, ...] = (
        ("payment",) if review.rules.pricing == "pay_as_bid" else review.auction.objectives
    )
    for objective in objectives:
        message = _selection_gap(review, evidence, objective)
        if message:
            yield Finding("selection_gap", _among_listed_bids(review, message), review.rules.cite("least_cost"))


def _selection_gap(review: Review, evidence: Evidence, objective: Objective) -> Message | None:
    """What was lost of one cost, if anything. The same reserve for less money is kept apart from more reserve."""
    rules, limits, cost_name = review.rules, review.limits, COSTS[objective]
    for_bought = evidence.proofs[Aim(objective, "bought")]
    for_matched = evidence.proofs[Aim(objective, "matched")]
    audited = review.audited.valuation.cost(objective)
    bought = value(review.auction, for_bought.allocation).cost(objective)
    matched = value(review.auction, for_matched.allocation).cost(objective)
    if matched >= audited:
        return None

    if bought < audited:
        choice = say(
            "another valid selection buys as many MW in every period, and lowers the {cost} by {amount}",
            cost=cost_name,
            amount=review.amount_shown(audited - bought),
        )
    elif for_bought.status == "optimal":
        choice = say("no valid selection buys as many MW at a lower {cost}", cost=cost_name)
    else:
        choice = say("no selection was found that buys as many MW at a lower {cost}", cost=cost_name)
    if matched >= bought:
        return choice
    excess = say(
        "the {mw} MW bought above the requirement add {amount} to the least",
        mw=rules.shown(sum(limits["bought"].values()) - sum(limits["matched"].values())),
        amount=review.amount_shown(bought - matched),
    )
    return joined((choice, excess))


def _under_marginal(review: Review) -> Iterator[Finding]:
    """One finding for all the blocks that were passed over, unless some published award fits no block."""
    passed_over = review.under_marginal
    if passed_over and not review.audited.unplaced:
        units = sorted({review.auction.blocks[index].unit for index in passed_over})
        message = say(
            "blocks left out, wholly or in part, although they ask less than the marginal price: {count}, of {units}",
            count=figure(len(passed_over)),
            units=some(units, MOST_NAMES),
        )
        yield Finding("under_marginal", message, review.rules.cite("merit_order"))


def _unproved(review: Review, evidence: Evidence) -> Iterator[Finding]:
    """One finding for each optimum that was not proved in time, with the range that leaves for the loss."""
    amount = review.amount_shown
    for aim, proof in evidence.proofs.items():
        if proof.status != "feasible":
            continue
        message = say(
            "the optimum ({aim}) was not proved in time: the figure is the best found, and the bound is {bound}",
            aim=aim.title,
            bound=amount(proof.bound),
        )
        best_cost = value(review.auction, proof.allocation).cost(aim.objective)
        least_loss = review.audited.cost_over(best_cost, aim.objective)
        if aim.volume != "band" and least_loss is not None:
            message = say(
                "{fact}, so the loss is between {least} and {most}",
                fact=message,
                least=amount(least_loss),
                most=amount(least_loss + best_cost - proof.bound),
            )
        yield Finding("not_proved", _among_listed_bids(review, message))
