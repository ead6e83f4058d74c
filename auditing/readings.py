"""Run the procedure under the other readings and editions of its text, to see whether the outcome depends on them.

The text leaves two things open. `stop_at` is whether the walk aims at the requirement or at the floor of the band.
`withdraw` is whether a broken series is withdrawn alone, or takes all the awarded series with it.
"""

from collections.abc import Iterator
from dataclasses import fields, replace
from decimal import Decimal
from itertools import product
from typing import Annotated, Literal, NamedTuple

from ..models.auction import Allocation, Auction
from ..models.case import AuctionCase
from ..models.offers import Product
from ..models.pricing import value
from ..models.quantities import Steps
from ..models.records import Named
from ..models.rules import EDITIONS, Rules
from ..solvers.procedure import replay
from .published import same_result

WITHDRAW: tuple[Literal["broken", "all"], ...] = ("broken", "all")
STOP_AT: tuple[Literal["requirement", "floor"], ...] = ("requirement", "floor")


class RuleReading(NamedTuple):
    """What the procedure gives under one edition and one reading of it."""

    edition: str
    withdraw: Literal["broken", "all"] | None
    """None in a market that has no series."""
    stop_at: Literal["requirement", "floor"]
    applied: Annotated[bool, Named("own")]
    """Whether this is the reading that the case is audited under."""
    same_awards: bool
    """Whether it awards what the applied reading does."""
    conforms: bool
    """Whether the audited result is the procedure's under this reading."""
    awarded_mw: Decimal
    bid_cost: Decimal
    payment: Decimal

    @property
    def settings(self) -> str:
        """The settings that choose this reading, as they are typed under [rules] in case.toml."""
        values = {"edition": self.edition, "withdraw": self.withdraw, "stop_at": self.stop_at}
        return ", ".join(f'{key} = "{setting}"' for key, setting in values.items() if setting)


def readings_of(case: AuctionCase, procedure: Allocation) -> list[RuleReading]:
    """One row for each reading, the applied one first. `procedure` is what the applied reading awards.

    A case that states its own rules has no text to read, and so no rows.
    """
    if not case.call.rules.has.legal_procedure:
        return []
    applied_awards = _awards_by_name(case.auction, procedure)
    readings = []
    for auction in _under_every_reading(case):
        rules = auction.rules
        applied = rules == case.auction.rules
        allocation = procedure if applied else replay(auction).allocation
        valuation = value(auction, allocation)
        same_awards = _awards_by_name(auction, allocation) == applied_awards
        readings.append(
            RuleReading(
                edition=rules.edition,
                withdraw=rules.withdraw if rules.has.series else None,
                stop_at=rules.stop_at,
                applied=applied,
                same_awards=same_awards,
                conforms=same_awards if case.awards is None else same_result(case, auction, allocation),
                awarded_mw=rules.mw(sum(valuation.volume.values())),
                bid_cost=rules.euros(valuation.bid_cost),
                payment=rules.euros(valuation.payment),
            )
        )
    return sorted(readings, key=lambda reading: not reading.applied)


def _under_every_reading(case: AuctionCase) -> Iterator[Auction]:
    """The case's auction under each edition and reading. Another edition may admit other offers."""
    case_rules = case.call.rules
    withdrawals = WITHDRAW if case_rules.has.series else (case_rules.withdraw,)
    for edition in EDITIONS[case_rules.market].values():
        auction = case.auction
        if edition.edition != case_rules.edition:
            call = replace(case.call, rules=_with_changes_of(case_rules, edition))
            auction = replace(case, call=call).auction
        for withdraw, stop_at in product(withdrawals, STOP_AT):
            yield replace(auction, rules=replace(auction.rules, withdraw=withdraw, stop_at=stop_at))


def _with_changes_of(case_rules: Rules, edition: Rules) -> Rules:
    """Another edition, with whatever the case changed or added in the edition that it is under."""
    original = EDITIONS[case_rules.market][case_rules.edition]
    changed = {
        field.name: getattr(case_rules, field.name)
        for field in fields(case_rules)
        if getattr(case_rules, field.name) != getattr(original, field.name)
    }
    added_articles = {rule: article for rule, article in case_rules.articles.items() if rule not in original.articles}
    return replace(replace(edition, **changed), articles={**added_articles, **edition.articles})


def _awards_by_name(auction: Auction, allocation: Allocation) -> dict[tuple[str, Product, int], Steps]:
    """The awards by unit, product and block number, which mean the same in every edition. Indices do not."""
    awards = {}
    for index, power in allocation.items():
        block = auction.blocks[index]
        awards[block.unit, block.product, block.number] = power
    return awards
