"""The part of an auction's audit that needs no solver: the procedure's result, the audited one, and the verdict.

RPAS and SRAD are judged against their legal procedure. A `reserve` auction has none, and is judged against an optimum,
which the methods that need it are given as `Evidence`.
"""

from collections.abc import Iterator, Mapping
from copy import copy
from decimal import Decimal
from functools import cached_property
from typing import Literal, TypeAlias

from ..models.auction import Allocation
from ..models.case import AuctionCase, Case
from ..models.checker import checked_value
from ..models.findings import Finding
from ..models.messages import Message, joined, say
from ..models.offers import Product
from ..models.pricing import Volume, lower_limits, value
from ..models.quantities import Cents, Cost, Steps
from ..models.zones import Area, LowerLimits, ZoneProduct
from ..solvers.baseline import greedy
from ..solvers.clearing import bought
from . import stand_in
from .divergence import Divergence, divergence_finding, first_divergence
from .evidence import VOLUMES, Aim, Evidence, aims_of
from .published import at_published_prices, audited_result
from .readings import RuleReading, readings_of
from .reasons import WalkReasons
from .reserve_reasons import ReserveReasons
from .shortfall import Shortfall, shortfall_of

Verdict: TypeAlias = Literal["conforms", "deviates", "invalid", "inconclusive"]


def within_edition(case: Case, verdict: Verdict) -> Verdict:
    """Return the verdict, or "inconclusive" if it accuses a result by rules that may not have governed it.

    Such rules can be shown to give a result, but cannot accuse it, unless the case names their edition.
    """
    edition_in_doubt = not case.call.edition_named and any(warning.rule == "edition" for warning in case.warnings)
    return "inconclusive" if edition_in_doubt and verdict != "conforms" else verdict


def edition_findings(case: Case, verdict: Verdict) -> Iterator[Finding]:
    """Yield the finding that explains it, if `within_edition` turns this verdict into "inconclusive"."""
    if within_edition(case, verdict) != verdict:
        message = say(
            "the findings below are by rules that may not have governed this result: {why}. To be judged by them, "
            'set edition = "{edition}" under [rules]',
            why=joined(warning.message for warning in case.warnings if warning.rule == "edition"),
            edition=case.call.rules.edition,
        )
        yield Finding("inconclusive", message, case.call.rules.text)


class Review:
    """An auction's published result, placed on its blocks and set beside the result of the merit-order procedure."""

    def __init__(self, case: AuctionCase) -> None:
        self.case = case
        self.auction = case.auction
        self.rules = case.auction.rules
        self.replay = greedy(self.auction)
        """The procedure's awards and decisions. Where the law gives no procedure, those of a merit-order walk."""
        self.procedure = checked_value(self.auction, self.replay.allocation)
        """The volumes, prices and costs of those awards."""
        self.audited = audited_result(case, self.replay.allocation)
        self.reasons: WalkReasons | ReserveReasons
        """Says why each block has what it has: in the legal procedure if there is one, else in the audited result."""
        if self.rules.has.legal_procedure:
            self.reasons = WalkReasons(self.auction, self.replay)
        else:
            self.reasons = ReserveReasons(self.auction, self.audited.allocation)
        self.bought = bought(case, self.procedure)
        """The MW bought in each product and zone."""
        self.limits: Mapping[Volume, LowerLimits] = {
            volume: lower_limits(self.auction, volume, self.bought) for volume in VOLUMES
        }
        """What the optima at each volume must buy in each product and zone."""
        self.aims = aims_of(self.auction)
        """The optima that the audit asks for, in the order in which it lists them."""
        self.stand_in_aim = Aim("bid" if self.auction.has_zonal_prices else "payment", "matched")
        """The optimum that stands in for the awards, and against which prices are held, if only those are published."""

    def with_awards_from(self, evidence: Evidence) -> "Review":
        """Return the review with an optimum standing in for the awards, if only prices are published."""
        if not self.case.by_prices:
            return self
        allocation = evidence.proofs[self.stand_in_aim].allocation
        review = copy(self)
        review.audited = at_published_prices(self.case, allocation)
        review.reasons = ReserveReasons(self.auction, allocation)
        return review

    def other_prices(self, evidence: Evidence) -> dict[Area, Cents]:
        """Return the stand-in's prices, where the published one is another or is missing."""
        return stand_in.other_prices(self.case, value(self.auction, evidence.proofs[self.stand_in_aim].allocation))

    @property
    def idle_prices(self) -> dict[Area, Decimal]:
        """The prices that are published, in products with a requirement, where the audited allocation has none."""
        return stand_in.idle_prices(self.case, self.audited.valuation)

    def shortfall(self, evidence: Evidence) -> Shortfall:
        """Return the MW that a valid audited result misses under floors and minimums, beside the fewest possible."""
        return shortfall_of(self.auction, self.audited.valuation, self.procedure, evidence)

    @property
    def invalid(self) -> bool:
        """Whether the published awards break a rule, or a published price cannot be the marginal one."""
        return bool(self.audited.breaches or self.audited.wrong_prices)

    @property
    def deciding_aim(self) -> Aim | None:
        """The optimum by which the cost is judged. Only a valid published result of a `reserve` auction has one."""
        if self.case.by_prices:
            return self.stand_in_aim
        judged = not self.rules.has.legal_procedure and self.case.awards is not None and not self.invalid
        return Aim(self.rules.objective, "matched") if judged else None

    @property
    def deciding_aims(self) -> tuple[Aim, ...]:
        """Every optimum that the verdict needs: `deciding_aim`, and the one at the floors if any MW are missing.

        Where only prices are published, what is missing is not known before the stand-in is, so both are listed.
        """
        aim = self.deciding_aim
        if aim is None:
            return ()
        if self.rules.may_buy_less or not (self.short_periods or self.short_zones or self.case.by_prices):
            return (aim,)
        return aim, Aim(aim.objective, "band")

    def verdict(self, evidence: Evidence) -> Verdict:
        """Return the audit's verdict, which accuses no result by an edition that may not have governed it."""
        return within_edition(self.case, self.verdict_by_edition(evidence))

    def verdict_by_edition(self, evidence: Evidence) -> Verdict:
        """Return the verdict by the case's edition of the rules, whether or not it was in force on the day."""
        if self.invalid:
            return "invalid"
        aim = self.deciding_aim
        if aim is None:
            return "deviates" if self.divergence else "conforms"
        return self._verdict_against_optimum(aim, evidence)

    def _verdict_against_optimum(self, aim: Aim, evidence: Evidence) -> Verdict:
        """Judge a valid `reserve` result. A better allocation shows that it deviates; to conform it takes a proof."""
        proof = evidence.proofs[aim]
        shortfall = self.shortfall(evidence)
        buys_too_little = shortfall.avoidable > 0 and not self.rules.may_buy_less
        proved = proof.status == "optimal" and (shortfall.proved or self.rules.may_buy_less)
        if self.case.by_prices:  # The MW bought are not known, and a price may come from what the offers do not show.
            unexplained = self.other_prices(evidence) or self.idle_prices or buys_too_little
            return "conforms" if proved and not unexplained else "inconclusive"
        if buys_too_little:
            return "deviates"
        if value(self.auction, proof.allocation).cost(aim.objective) < self.audited.valuation.cost(aim.objective):
            return "deviates" if self.audited.split_is_cheapest else "inconclusive"
        return "conforms" if proved else "inconclusive"

    @property
    def valid_allocations(self) -> list[Allocation]:
        """The allocations that are known to be valid before any solver runs. The audited one is first, if it is."""
        if self.audited.breaches:
            return [self.replay.allocation]
        return [self.audited.allocation, self.replay.allocation]

    @property
    def short_periods(self) -> list[Product]:
        """The products in which less than the floor was bought."""
        return [product for product, band in self.auction.bands.items() if self.bought.get(product, 0) < band.floor]

    @property
    def short_zones(self) -> list[ZoneProduct]:
        """The zones, each in one product, in which less than the minimum was bought."""
        return [area for area, bounds in self.auction.zone_bounds.items() if self.bought.get(area, 0) < bounds.minimum]

    @property
    def stand_in_shortfall(self) -> dict[Area, Steps]:
        """What the stand-in misses under each floor and minimum. Empty unless valid prices alone are published."""
        if self.invalid or not self.case.by_prices:
            return {}
        missing = {area: least - self.audited.valuation.volume_in(area) for area, least in self.limits["band"].items()}
        return {area: power for area, power in missing.items() if power > 0}

    def amount_shown(self, cost: Cost) -> Message:
        """Return a cost as a finding words it. It is for one hour, and says so if the service lasts another time."""
        amount = self.rules.amount_shown(cost)
        if not self.rules.has.periods:
            return say("{amount} an hour", amount=amount)
        if self.case.call.hours in (None, 1):
            return amount
        if len({product.period for product in self.auction.bands}) == 1:
            return say("{amount} an hour", amount=amount)
        return say("{amount} at 1 h a period", amount=amount)

    @cached_property
    def divergence(self) -> Divergence | None:
        """Where a valid result first parts from the legal procedure. None if it is invalid or does not part."""
        if (
            not isinstance(self.reasons, WalkReasons)
            or self.invalid
            or self.audited.allocation == self.replay.allocation
        ):
            return None
        return first_divergence(self.audited, self.reasons)

    @cached_property
    def readings(self) -> list[RuleReading]:
        """The procedure's outcome under each edition and each reading of its text, the case's own first."""
        return readings_of(self.case, self.replay.allocation)

    @cached_property
    def under_marginal(self) -> set[int]:
        """The blocks that are left out, wholly or in part, although they ask less than they would be paid."""
        if self.audited.by_prices:
            return set()
        auction, valuation, awarded = self.auction, self.audited.valuation, self.audited.allocation
        return {
            index
            for index, block in enumerate(auction.blocks)
            if awarded.get(index, 0) < block.power
            and block.price < (valuation.price_in(auction.pricing_area(block)) or 0)
        }

    def findings(self) -> Iterator[Finding]:
        """Yield the grounds of the verdict that need no solver."""
        yield from self.audited.breaches
        yield from self.audited.wrong_prices
        if self.divergence and isinstance(self.reasons, WalkReasons):
            yield divergence_finding(self.divergence, self.reasons)
        if (self.invalid or self.divergence) and self.case.awards is not None:
            names = [reading.settings for reading in self.readings if reading.conforms]
            if names:
                message = say("the result is the procedure's under another reading: {names}", names=joined(names))
                yield Finding("other_reading", message, self.rules.cite("walk"))
