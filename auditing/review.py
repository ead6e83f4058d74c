"""The part of an audit that needs no solver: the procedure, the audited result and the verdict."""

from collections.abc import Iterator, Mapping
from copy import copy
from decimal import Decimal
from functools import cached_property
from typing import Literal, TypeAlias

from ..models.auction import Allocation
from ..models.case import AuctionCase, Case
from ..models.checker import checked_value
from ..models.findings import Finding
from ..models.messages import joined, say
from ..models.offers import Product
from ..models.pricing import Volume, lower_limits, value
from ..models.quantities import Cents, Steps, euros_per_mw
from ..models.records import Records
from ..solvers.baseline import greedy
from ..solvers.clearing import bought
from .divergence import Divergence, finding, first_divergence
from .evidence import VOLUMES, Aim, Evidence
from .published import at_published_prices, place
from .readings import reading_records
from .reasons import Reasons
from .shortfall import Shortfall, shortfall_of
from .standing import Standing

Verdict: TypeAlias = Literal["conforms", "deviates", "invalid", "inconclusive"]

BY_PRICES = Aim("payment", "matched")


def within_edition(case: Case, verdict: Verdict) -> Verdict:
    """Rules that did not govern a result can be shown to give it, but cannot accuse it, unless the case names them."""
    elsewhere = not case.call.edition_named and any(warning.rule == "edition" for warning in case.warnings)
    return "inconclusive" if elsewhere and verdict != "conforms" else verdict


def edition_findings(case: Case, verdict: Verdict) -> Iterator[Finding]:
    """`verdict` is the one by the rules that are held."""
    if within_edition(case, verdict) != verdict:
        message = say(
            "the findings below are by rules that may not have governed this result: {why}. To be judged by them, "
            'set edition = "{edition}" under [rules]',
            why=joined(warning.message for warning in case.warnings if warning.rule == "edition"),
            edition=case.call.rules.edition,
        )
        yield Finding("inconclusive", message, case.call.rules.text)


class Review:
    def __init__(self, case: AuctionCase) -> None:
        self.case, self.auction, self.rules = case, case.auction, case.auction.rules
        self.record = greedy(self.auction)
        self.procedure = checked_value(self.auction, self.record.allocation)
        self.audited = place(case, self.record.allocation)
        self.reasons = (
            Reasons(self.auction, self.record)
            if self.rules.prescribed
            else Standing(self.auction, self.audited.allocation)
        )
        self.bought = bought(case, self.procedure)
        self.limits: Mapping[Volume, Mapping[Product, Steps]] = {
            volume: lower_limits(self.auction, volume, self.bought) for volume in VOLUMES
        }

    def knowing(self, evidence: Evidence) -> "Review":
        """Where only prices are published, the least payment's allocation stands in for the awards."""
        if not self.case.by_prices:
            return self
        known, allocation = copy(self), evidence.proofs[BY_PRICES].allocation
        known.audited, known.reasons = at_published_prices(self.case, allocation), Standing(self.auction, allocation)
        return known

    def other_prices(self, evidence: Evidence) -> dict[Product, Cents]:
        """The least payment's prices, where the published one is another or is missing."""
        least = value(self.auction, evidence.proofs[BY_PRICES].allocation).marginal_price
        return {t: price for t, price in sorted(least.items()) if self.case.prices.get(t) != euros_per_mw(price)}

    @property
    def idle_prices(self) -> dict[Product, Decimal]:
        """The published prices of products with a requirement in which the audited allocation buys nothing."""
        volume = self.audited.valuation.volume
        return {
            product: price
            for product, band in self.auction.bands.items()
            if band.requirement and not volume[product] and (price := self.case.prices.get(product))
        }

    def shortfall(self, evidence: Evidence) -> Shortfall:
        """The MW that a valid audited result misses under the floors, beside the fewest that can be missed."""
        return shortfall_of(self.auction, self.audited.valuation, self.procedure, evidence)

    @property
    def invalid(self) -> bool:
        return bool(self.audited.breaches or self.audited.wrong_prices)

    @property
    def deciding(self) -> Aim | None:
        """The optimum by which the cost is judged. Only a valid published result of a `reserve` auction has one."""
        if self.case.by_prices:
            return BY_PRICES
        judged = not self.rules.prescribed and self.case.awards is not None and not self.invalid
        return Aim(self.rules.objective, "matched") if judged else None

    @property
    def deciding_aims(self) -> tuple[Aim, ...]:
        """Every optimum on which the verdict rests: `deciding`, and the one at the floors if MW are missing under them.

        Where only prices are published, what is missing is not known before the least payment is, so both are listed.
        """
        if not (aim := self.deciding):
            return ()
        if self.rules.may_buy_less or not (self.short_periods or self.case.by_prices):
            return (aim,)
        return aim, Aim(aim.objective, "band")

    def verdict(self, evidence: Evidence) -> Verdict:
        return within_edition(self.case, self.by_the_rules_held(evidence))

    def by_the_rules_held(self, evidence: Evidence) -> Verdict:
        if self.invalid:
            return "invalid"
        if not (aim := self.deciding):
            return "deviates" if self.divergence else "conforms"
        proof, shortfall = evidence.proofs[aim], self.shortfall(evidence)
        buys_too_little = shortfall.avoidable > 0 and not self.rules.may_buy_less
        proved = proof.status == "optimal" and (shortfall.proved or self.rules.may_buy_less)
        if self.case.by_prices:  # The MW bought are not known, and a price may come from what the offers do not show.
            unexplained = self.other_prices(evidence) or self.idle_prices or buys_too_little
            return "conforms" if proved and not unexplained else "inconclusive"
        if buys_too_little:
            return "deviates"
        if value(self.auction, proof.allocation).cost(aim.objective) < self.audited.valuation.cost(aim.objective):
            return "deviates" if self.audited.surely_best else "inconclusive"
        return "conforms" if proved else "inconclusive"

    @property
    def valid_allocations(self) -> list[Allocation]:
        return [self.record.allocation] if self.audited.breaches else [self.audited.allocation, self.record.allocation]

    @property
    def short_periods(self) -> list[Product]:
        return [product for product, floor in self.limits["band"].items() if self.bought.get(product, 0) < floor]

    @cached_property
    def divergence(self) -> Divergence | None:
        if not isinstance(self.reasons, Reasons) or self.invalid or self.audited.allocation == self.record.allocation:
            return None
        return first_divergence(self.audited, self.reasons)

    @cached_property
    def readings(self) -> Records:
        return reading_records(self.case, self.record.allocation)

    @cached_property
    def under_marginal(self) -> set[int]:
        """The blocks that the audited result leaves out, wholly or in part, although they ask less than its price."""
        marginal, awarded = self.audited.valuation.marginal_price, self.audited.allocation
        return {
            index
            for index, block in enumerate(self.auction.blocks)
            if not self.audited.by_prices
            and block.price < marginal.get(block.product, 0)
            and awarded.get(index, 0) < block.power
        }

    def findings(self) -> Iterator[Finding]:
        """The grounds of the verdict that need no solver."""
        yield from (*self.audited.breaches, *self.audited.wrong_prices)
        if self.divergence and isinstance(self.reasons, Reasons):
            yield finding(self.divergence, self.reasons)
        if (self.invalid or self.divergence) and self.case.awards is not None:
            keys = ("edition", "withdraw", "stop_at")
            names = [", ".join(f'{k} = "{r[k]}"' for k in keys if r[k]) for r in self.readings if r["conforms"]]
            if names:
                message = say("the result is the procedure's under another reading: {names}", names=joined(names))
                yield Finding("other_reading", message, self.rules.cite("walk"))
