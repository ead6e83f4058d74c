"""Run the procedure under the other readings and editions, to see whether the outcome depends on them."""

from collections.abc import Iterator
from dataclasses import fields, replace
from itertools import product
from typing import Literal

from ..models.auction import Allocation, Auction
from ..models.case import AuctionCase
from ..models.offers import Product
from ..models.pricing import value
from ..models.records import Records
from ..models.rules import EDITIONS, Rules
from ..solvers.procedure import replay
from .published import same_result

WITHDRAW: tuple[Literal["broken", "all"], ...] = ("broken", "all")
STOP_AT: tuple[Literal["requirement", "floor"], ...] = ("requirement", "floor")


def reading_records(case: AuctionCase, procedure: Allocation) -> Records:
    """One record a reading, the case's own first. Rules that the case gives have none."""
    if not case.call.rules.prescribed:
        return []
    records, ours = [], _awards(case.auction, procedure)
    for auction in _auctions(case):
        rules, own = auction.rules, auction.rules == case.auction.rules
        allocation = procedure if own else replay(auction).allocation
        valuation, same = value(auction, allocation), _awards(auction, allocation) == ours
        records.append(
            {
                "edition": rules.edition,
                "withdraw": rules.withdraw if "series" in rules.articles else None,
                "stop_at": rules.stop_at,
                "own": own,
                "same_awards": same,
                "conforms": same if case.awards is None else same_result(case, auction, allocation),
                "awarded_mw": rules.mw(sum(valuation.volume.values())),
                "bid_cost": rules.euros(valuation.bid_cost),
                "payment": rules.euros(valuation.payment),
            }
        )
    return sorted(records, key=lambda record: not record["own"])


def _auctions(case: AuctionCase) -> Iterator[Auction]:
    own = case.call.rules
    for edition in EDITIONS[own.market].values():
        auction = case.auction
        if edition.edition != own.edition:
            auction = replace(case, call=replace(case.call, rules=_carried_over(own, edition))).auction
        for withdraw, stop_at in product(WITHDRAW if "series" in own.articles else (own.withdraw,), STOP_AT):
            yield replace(auction, rules=replace(auction.rules, withdraw=withdraw, stop_at=stop_at))


def _carried_over(own: Rules, edition: Rules) -> Rules:
    """Another edition, with whatever the case changed in its own."""
    base = EDITIONS[own.market][own.edition]
    changed = {f.name: getattr(own, f.name) for f in fields(own) if getattr(own, f.name) != getattr(base, f.name)}
    added = {rule: article for rule, article in own.articles.items() if rule not in base.articles}
    return replace(replace(edition, **changed), articles={**added, **edition.articles})


def _awards(auction: Auction, allocation: Allocation) -> dict[tuple[str, Product, int], int]:
    return {auction.blocks[index][:3]: power for index, power in allocation.items()}
