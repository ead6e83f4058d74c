"""From offers as sent to the auction as cleared: which offers stand, and how much is to be bought."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence, Set
from decimal import Decimal
from fractions import Fraction
from functools import cache
from itertools import pairwise
from math import ceil, floor
from typing import NamedTuple

import numpy as np

from .auction import Auction, Band
from .findings import Finding
from .messages import say, say_plural
from .offer_columns import Offers
from .offers import Call, Offer, Product, products_named
from .quantities import CENT, Steps, figure, listed
from .rules import Rules
from .validation import breaches, mw_by_product
from .zones import ZoneBounds, ZoneProduct


def admit(call: Call, offers: Offers) -> Auction:
    """Validate the offers and work out each product's band. The auction holds what was rejected, and the warnings."""
    rules = call.rules
    valid, rejections, warnings = _screen(call, offers)
    blocks, steps = offers.in_integers(valid, rules), cache(rules.steps)
    cap = None if call.max_price is None else int(call.max_price // CENT)
    counted = blocks.power if cap is None or rules.share_counts_over_cap else blocks.power[blocks.price <= cap]
    competing = int(counted.sum())
    totals = np.zeros(len(blocks.product.values), np.int64)
    np.add.at(totals, blocks.product.codes, blocks.power)
    offered = dict(zip(blocks.product.values, totals.tolist(), strict=True))

    bands = {}
    for product, published_mw in sorted(call.requirement_mw.items()):
        requirement = competitive_requirement(steps(published_mw), competing, rules)
        bands[product] = band_around(requirement, rules, offered.get(product, 0))
        if requirement < steps(published_mw):
            warnings.append(_lowered_requirement(published_mw, requirement, competing, rules))
    warnings += [
        *_blocks_over_cap(call, offers, valid),
        *_offers_against_headroom(call, offers, valid),
        *_products_with_no_requirement(call, offered.keys()),
        *_minimums_with_no_requirement(call),
        *shared_warnings(call, offers, valid),
    ]
    return Auction(
        rules=rules,
        columns=blocks,
        bands=bands,
        headroom={slot: steps(limit.headroom_mw) for slot, limit in call.limits.items()},
        max_price=cap,
        rejections=tuple(rejections),
        warnings=tuple(warnings),
        zone_of=call.zone_of,
        zone_bounds=_zone_bounds(call, bands),
    )


def _zone_bounds(call: Call, bands: Mapping[Product, Band]) -> dict[ZoneProduct, ZoneBounds]:
    """The zones' limits in steps. Where nothing is required nothing is bought, so a limit there is left out."""
    bounds, steps = {}, call.rules.steps
    for (zone, product), limit in call.zone_limits.items():
        has_limit = limit.min_mw or limit.max_mw is not None
        if has_limit and product in bands and bands[product].requirement:
            maximum = None if limit.max_mw is None else steps(limit.max_mw)
            bounds[ZoneProduct(zone, product)] = ZoneBounds(steps(limit.min_mw or Decimal(0)), maximum)
    return {area: bounds[area] for area in sorted(bounds, key=lambda area: (area.product, area.zone))}


def _minimums_with_no_requirement(call: Call) -> Iterator[Finding]:
    unused: dict[str, list[Product]] = defaultdict(list)
    for (zone, product), limit in call.zone_limits.items():
        if limit.min_mw and not call.requirement_mw.get(product):
            unused[zone].append(product)
    for zone, products in unused.items():
        message = say(
            "the minimum of the zone {zone} is not used in {periods}, since nothing is required there",
            zone=zone,
            periods=products_named(call.rules, products),
        )
        yield Finding("no_requirement", message)


def _lowered_requirement(published_mw: Decimal, requirement: Steps, competing: Steps, rules: Rules) -> Finding:
    message = say(
        "the requirement falls from {published} MW to {lowered} MW, because {offers} come to {offered} MW",
        published=figure(published_mw),
        lowered=rules.shown(requirement),
        offers=say("valid offers") if rules.share_counts_over_cap else say("valid offers under the cap"),
        offered=rules.shown(competing),
    )
    return Finding("competition", message, rules.cite("competition"))


def competitive_requirement(published: Steps, valid: Steps, rules: Rules) -> Steps:
    """Lower the requirement until valid offers exceed it by the margin (P.O. 7.5 §7.3)."""
    if rules.requirement_share is None:
        return published
    return min(published, floor(valid * rules.requirement_share))


def band_around(requirement: Steps, rules: Rules, offered: Steps) -> Band:
    """The volumes that satisfy a requirement (P.O. 3.9 Annex II §1, P.O. 7.5 §7.3), rounded inward."""
    least = ceil(requirement * (1 - Fraction(rules.tolerance_below)))
    if rules.tolerance_above is None:
        return Band(least, requirement, max(requirement, offered) if requirement else 0)
    return Band(least, requirement, floor(requirement * (1 + Fraction(rules.tolerance_above))))


class _Screened(NamedTuple):
    valid: list[Offer]
    rejections: list[Finding]
    warnings: list[Finding]


def _screen(call: Call, offers: Offers) -> _Screened:
    """A unit's last offer replaces its earlier ones, and is then validated (P.O. 3.9 Annex I, P.O. 7.5 §7.2)."""
    sent: dict[str, list[Offer]] = defaultdict(list)
    for offer in sorted(offers, key=lambda offer: offer.arrival):
        sent[offer.unit].append(offer)
    broken_rules = breaches(offers, call)
    screened = _Screened([], [], [])
    for *earlier, last in sorted(sent.values(), key=lambda of_unit: (of_unit[-1].arrival, of_unit[-1].unit)):
        rejected = last.key in broken_rules
        if rejected:
            screened.rejections.extend(broken_rules[last.key])
        else:
            screened.valid.append(last)
        earlier_valid = [offer.arrival for offer in earlier if offer.key not in broken_rules]
        if rejected and earlier_valid:
            screened.warnings.append(replacement(call, last, str(earlier_valid[-1]), rejected=True))
        elif earlier:
            numbers = listed([offer.arrival for offer in earlier])
            screened.warnings.append(replacement(call, last, numbers, rejected=False))
    return screened


def replacement(call: Call, last: Offer, old: str, *, rejected: bool) -> Finding:
    """The warning that an offer took the place of those numbered `old`. It is graver if the new one is rejected."""
    article = call.rules.cite("last_offer")
    if rejected:
        message = say("rejected offer {last} displaced valid offer {old}", last=last.arrival, old=old)
        return Finding("displaced_offer", message, article, last.unit)
    return Finding(
        "last_offer", say("offer {last} replaces offer {old}", last=last.arrival, old=old), article, last.unit
    )


def shared_warnings(call: Call, offers: Sequence[Offer], valid: Sequence[Offer]) -> list[Finding]:
    """The warnings that every market has: about the edition, checks not made, and the order of arrival."""
    warnings = (*_outside_edition(call), *_checks_not_made(call, valid), *_doubtful_arrivals(call, offers))
    return list(dict.fromkeys(warnings))


def _outside_edition(call: Call) -> Iterator[Finding]:
    rules = call.rules
    first, last = rules.in_force
    if call.day and not first <= call.day <= last:
        message = say(
            "{day} is outside the {edition} edition, which covers {first} to {last}; the rules of that day may differ",
            day=call.day,
            edition=rules.edition,
            first=first,
            last=last,
        )
        yield Finding("edition", message, rules.text)


def _blocks_over_cap(call: Call, offers: Offers, valid: Sequence[Offer]) -> Iterator[Finding]:
    if (cap := call.max_price) is None:
        return
    over, shown = defaultdict[tuple[str, int], list[int]](list), call.rules.price_shown(cap)
    for offer, block in offers.blocks(offers.price.where(lambda price: price > cap)):
        over[offer.key].append(block.number)
    for offer in valid:
        if offer.key in over:
            numbers = listed(over[offer.key])
            message = say("blocks over the cap of {cap} cannot be awarded: {blocks}", cap=shown, blocks=numbers)
            yield Finding("over_cap", message, call.rules.cite("over_cap"), offer.unit)


def _offers_against_headroom(call: Call, offers: Offers, valid: Sequence[Offer]) -> Iterator[Finding]:
    """An offer over headroom is only limited (P.O. 3.9 §5.3). One under it breaks the duty to offer it all (§5.2)."""
    if not call.limits:
        return
    rules = call.rules
    standing, in_full = {offer.key for offer in valid}, "offer_in_full" in rules.articles
    offered = {(offer.unit, product): mw for offer, product, mw in mw_by_product(offers) if offer.key in standing}
    over: dict[str, list[Product]] = defaultdict(list)
    under: dict[str, list[Product]] = defaultdict(list)
    for (unit, product), limit in sorted(call.limits.items()):
        mw, room = offered.get((unit, product), Decimal(0)), rules.mw(rules.steps(limit.headroom_mw))
        if mw > room:
            over[unit].append(product)
        elif in_full and mw < room and room >= rules.min_offer_mw and call.requirement_mw.get(product):
            under[unit].append(product)
    for unit, products in over.items():
        named = products_named(rules, products)
        message = say("offers more than its headroom in {periods}, so its award is limited", periods=named)
        yield Finding("headroom", message, rules.cite("headroom"), unit)
    for unit, products in under.items():
        named = products_named(rules, products)
        message = say("has headroom that no valid offer covers in {periods}, and must offer it all", periods=named)
        yield Finding("offer_in_full", message, rules.cite("offer_in_full"), unit)


def _products_with_no_requirement(call: Call, offered: Set[Product]) -> Iterator[Finding]:
    """Where the case gives the rules, a product with offers and no row of requirement is more likely a slip."""
    idle = offered - call.requirement_mw.keys()
    if idle and not call.rules.has.legal_procedure:
        message = say(
            "the requirement has no row for {periods}, so nothing offered there is bought",
            periods=products_named(call.rules, idle),
        )
        yield Finding("no_requirement", message)


def _doubtful_arrivals(call: Call, offers: Sequence[Offer]) -> Iterator[Finding]:
    """The order of arrival decides which offer stands and who wins a tie, so a doubt about it is said."""
    timed = sorted((offer.arrival, offer.received, offer.unit) for offer in offers if offer.received)
    for (_, before, first), (_, after, second) in pairwise(timed):
        if after <= before:
            message = say(
                "the offer of {first} counts as earlier than one of {second}, but was not received before it; "
                "offer numbers decide, or else the order of the rows",
                first=first,
                second=second,
            )
            yield Finding("arrival", message, call.rules.cite("ties"))
            return


def _checks_not_made(call: Call, valid: Sequence[Offer]) -> Iterator[Finding]:
    """Say so when the case gives only half of what a check needs."""
    for offer in valid:
        if call.units and offer.unit not in call.units:
            message = say("is not in the table of units, so its sender and qualified power were not checked")
            yield Finding("unchecked", message, unit=offer.unit)
    listed_units = [offer for offer in valid if offer.unit in call.units]
    half_named = sum(bool(offer.participant) != bool(call.units[offer.unit].participant) for offer in listed_units)
    if half_named and any(offer.participant for offer in valid):
        message = say_plural(
            "the sender of {count} offer was not checked: only one table names a participant",
            "the sender of {count} offers was not checked: only one table names a participant",
            half_named,
        )
        yield Finding("unchecked", message)
    untimed = sum(offer.received is None for offer in valid)
    if call.deadline and untimed:
        message = say_plural(
            "{count} of the offers has no received time, so the deadline was not checked",
            "{count} of the offers have no received time, so the deadline was not checked",
            untimed,
        )
        yield Finding("unchecked", message)
    shared = [number for number, count in Counter(offer.arrival for offer in valid).items() if count > 1]
    if shared:
        message = say(
            "several units share offer number {numbers}; their ties go by block number, then unit code",
            numbers=listed(shared),
        )
        yield Finding("unchecked", message, call.rules.cite("ties"))
