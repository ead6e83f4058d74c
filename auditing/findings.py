"""What an audit finds besides its verdict: short periods, lost money and proofs that fall short."""

from collections.abc import Iterator

from ..models.auction import Allocation
from ..models.findings import Finding
from ..models.messages import joined, say, some
from ..models.offers import period_label, products_named
from ..models.pricing import value
from ..models.quantities import Cost, figure
from .evidence import COSTS, OBJECTIVES, Aim, Evidence
from .review import Review, edition_findings

MOST_NAMES = 5
MOST_CHANGES = 3


def findings(review: Review, evidence: Evidence) -> list[Finding]:
    """The gravest first."""
    return [
        *_disputes(evidence),
        *edition_findings(review.case, review.by_the_rules_held(evidence)),
        *review.findings(),
        *_avoidable_shortfall(review, evidence),
        *(_other_prices if review.case.by_prices else _dearer)(review, evidence),
        *_short_periods(review, evidence),
        *_selection_gaps(review, evidence),
        *_under_marginal(review),
        *_unproved(review, evidence),
    ]


def _disputes(evidence: Evidence) -> Iterator[Finding]:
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
    if shortfall.avoidable and review.case.by_prices:
        message = say(
            "the least payment for the requirement misses {missing} MW under the floors, and another valid allocation "
            "misses {least} MW. Prices do not show which MW were bought",
            missing=missing,
            least=least,
        )
        yield Finding("unknown_shortfall", message)
    elif shortfall.avoidable:
        message = say(
            "{missing} MW are missing under the floors in all, and a valid allocation misses {least} MW",
            missing=missing,
            least=least,
        )
        yield Finding("avoidable_shortfall", message, rules.cite("band"))
    elif not shortfall.proved:
        message = say(
            "{missing} MW are missing under the floors in all, and it is not proved that so many must be",
            missing=missing,
        )
        yield Finding("unknown_shortfall", message, rules.cite("band"))


def _other_prices(review: Review, evidence: Evidence) -> Iterator[Finding]:
    """The grounds of a verdict that rests on prices alone."""
    rules, audited, others = review.rules, review.audited, review.other_prices(evidence)
    named = {(finding.period, finding.direction) for finding in audited.wrong_prices}
    if unpriced := [product for product in others if review.case.prices.get(product) is None]:
        message = say(
            "no price is published for {periods}, where nothing is compared", periods=products_named(rules, unpriced)
        )
        yield Finding("no_price", message)
    for product, least in others.items():
        volume, published = audited.valuation.volume[product], audited.valuation.marginal_price[product]
        figures = {"period": period_label(rules, product), "price": rules.price_shown(published)}
        figures |= {"least": rules.price_shown(least), "mw": rules.shown(volume)}
        if published == least or (product.period, product.direction) in named:
            continue
        if published > least:
            message = say(
                "period {period} has a published price of {price}, and {least} buys its {mw} MW: up to {amount} more",
                amount=rules.amount_shown(volume * (published - least)),
                **figures,
            )
        else:
            message = say(
                "period {period} has a published price of {price}, under the {least} that buys its {mw} MW",
                **figures,
            )
        yield Finding.at("other_price", message, None, None, product)
    for product, price in review.idle_prices.items():
        message = say(
            "period {period} has a published price of {price}, and the least payment buys nothing in it",
            period=period_label(rules, product),
            price=rules.price_shown(price),
        )
        yield Finding.at("other_price", message, None, None, product)
    uncovered = audited.valuation.shortfall(review.limits["matched"])
    if uncovered and (others or review.idle_prices) and not review.invalid:
        message = say(
            "the least payment leaves {mw} MW of the requirement uncovered. An allocation that leaves them uncovered "
            "elsewhere may be as good, and have the published prices",
            mw=rules.shown(uncovered),
        )
        yield Finding("unknown_shortfall", message)


def _dearer(review: Review, evidence: Evidence) -> Iterator[Finding]:
    """The grounds of a verdict that rests on cost."""
    auction, rules, audited = review.auction, review.rules, review.audited
    if not (aim := review.deciding):
        return
    optimum = evidence.proofs[aim].allocation
    own, least = (value(auction, one).cost(aim.objective) for one in (audited.allocation, optimum))

    def more(one: Allocation, other: Allocation) -> str:
        parts = []
        for block, power in ((auction.blocks[i], power - other.get(i, 0)) for i, power in sorted(one.items())):
            if power > 0:
                price, period = rules.price_shown(block.price), products_named(rules, [block.product])
                part = say("{mw} MW of {unit} at {price}", mw=rules.shown(power), unit=block.unit, price=price)
                parts.append(joined((part, " (", period, ")"), "") if len(auction.bands) > 1 else part)
        return some(parts, MOST_CHANGES) if parts else say("nothing")

    if least < own:
        message = say(
            "the {cost} is {own}, where {least} would do. The cheaper allocation gives up {dropped}, and takes {added}",
            cost=COSTS[aim.objective],
            own=rules.amount_shown(own),
            least=rules.amount_shown(least),
            dropped=more(audited.allocation, optimum),
            added=more(optimum, audited.allocation),
        )
        yield Finding("deviates", message)
        if not audited.surely_best:
            message = say("the awards by unit have too many splits into blocks to try them all, and one may cost less")
            yield Finding("split", message)


def _short_periods(review: Review, evidence: Evidence) -> Iterator[Finding]:
    auction, rules = review.auction, review.auction.rules
    all_at_once = not value(auction, evidence.proofs[Aim("bid", "band")].allocation).shortfall(review.limits["band"])
    for period in review.short_periods:
        reachable = evidence.reachable.get(period)
        if all_at_once:
            remark = say("a valid allocation reaches the band in every period")
        elif reachable:
            remark = say("a valid allocation reaches the band in this period, though none was found for all at once")
        elif reachable is None:
            remark = say("the time ran out before it was known whether the band could be reached")
        else:
            remark = say("no valid allocation reaches the band")
        message = say(
            "period {period} is short, with {mw} MW against a floor of {floor} MW; {remark}",
            period=period_label(rules, period),
            mw=rules.shown(review.bought.get(period, 0)),
            floor=rules.shown(auction.bands[period].floor),
            remark=remark,
        )
        yield Finding.at("short_period", message, rules.cite("band"), None, period)


def _selection_gaps(review: Review, evidence: Evidence) -> Iterator[Finding]:
    """One finding a cost, which keeps the same reserve for less money apart from the price of more reserve."""
    rules, limits = review.rules, review.limits
    excess = rules.shown(sum(limits["bought"].values()) - sum(limits["matched"].values()))

    def amount(cost: Cost) -> str:
        shown = rules.amount_shown(cost)
        return say("{amount} an hour", amount=shown) if rules.market == "srad" else shown

    for objective in (
        () if review.audited.breaches or review.audited.by_prices else OBJECTIVES[rules.pricing == "pay_as_bid" :]
    ):
        proofs = evidence.proofs[Aim(objective, "bought")], evidence.proofs[Aim(objective, "matched")]
        own, name = review.audited.valuation.cost(objective), COSTS[objective]
        bought, matched = (value(review.auction, proof.allocation).cost(objective) for proof in proofs)
        if bought < own:
            choice = say(
                "another valid selection buys as many MW in every period, and lowers the {cost} by {amount}",
                cost=name,
                amount=amount(own - bought),
            )
        elif proofs[0].status == "optimal":
            choice = say("no valid selection buys as many MW at a lower {cost}", cost=name)
        else:
            choice = say("no selection was found that buys as many MW at a lower {cost}", cost=name)
        more = say(
            "the {mw} MW bought above the requirement add {amount} to the least",
            mw=excess,
            amount=amount(bought - matched),
        )
        if matched < own:
            yield Finding(
                "selection_gap", joined((choice, more)) if matched < bought else choice, rules.cite("least_cost")
            )


def _under_marginal(review: Review) -> Iterator[Finding]:
    if (flagged := review.under_marginal) and not review.audited.unplaced:
        units = sorted({review.auction.blocks[index].unit for index in flagged})
        message = say(
            "blocks left out, wholly or in part, although they ask less than the marginal price: {count}, of {units}",
            count=figure(len(flagged)),
            units=some(units, MOST_NAMES),
        )
        yield Finding("under_marginal", message, review.auction.rules.cite("merit_order"))


def _unproved(review: Review, evidence: Evidence) -> Iterator[Finding]:
    for aim, proof in evidence.proofs.items():
        if proof.status == "feasible":
            message = say(
                "the optimum ({aim}) was not proved in time: the figure is the best found, and the bound is {bound}",
                aim=aim.title,
                bound=review.rules.amount_shown(proof.bound),
            )
            cost = value(review.auction, proof.allocation).cost(aim.objective)
            if aim.volume != "band" and (least := review.audited.over(cost, aim.objective)) is not None:
                ends = {
                    "least": review.rules.amount_shown(least),
                    "most": review.rules.amount_shown(least + cost - proof.bound),
                }
                message = say("{fact}, so the loss is between {least} and {most}", fact=message, **ends)
            yield Finding("not_proved", message)
