"""A case: one market's call, its offers and perhaps its published result."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from typing import TYPE_CHECKING, Any, NamedTuple

from .auction import Auction
from .errors import InputError
from .findings import Finding
from .offers import Call, Product
from .rules import currency_record

if TYPE_CHECKING:
    import pandas as pd

    from .columns import Offers


class PublishedAward(NamedTuple):
    unit: str
    product: Product
    block: int | None
    """None when the award is published for the unit as a whole."""
    mw: Decimal


@dataclass(frozen=True, kw_only=True, repr=False)
class Case(ABC):
    """Made by `load_case` or `case_from_frames`, and handed to the other functions. Its fields are not public."""

    call: Call
    offers: "Offers"
    reading_warnings: tuple[Finding, ...] = ()

    @staticmethod
    def given(case: object) -> "Case":
        if not isinstance(case, Case):
            raise InputError(f"expected a case, not {type(case).__name__}; make one with load_case or case_from_frames")
        return case

    @property
    @abstractmethod
    def rejections(self) -> tuple[Finding, ...]: ...

    @property
    @abstractmethod
    def warnings(self) -> tuple[Finding, ...]: ...

    @property
    @abstractmethod
    def size(self) -> tuple[int, int]:
        """The number of valid blocks, and of periods."""

    def __repr__(self) -> str:
        return f"<Case {self.call.rules.market}: {len(self.offers)} offers, {self.size[1]} periods>"


@dataclass(frozen=True, kw_only=True, repr=False)
class AuctionCase(Case):
    awards: tuple[PublishedAward, ...] | None = None
    prices: Mapping[Product, Decimal | None] = field(default_factory=dict)
    auction: Auction = field(init=False, compare=False)

    def __post_init__(self) -> None:
        from .admission import admit

        object.__setattr__(self, "auction", admit(self.call, self.offers))

    @property
    def by_prices(self) -> bool:
        """Whether all that is published of a `reserve` auction is its prices. It then bought its requirement."""
        return (
            self.awards is None
            and not self.call.rules.prescribed
            and any(one is not None for one in self.prices.values())
        )

    @property
    def published(self) -> bool:
        return self.awards is not None or self.by_prices

    @property
    def rejections(self) -> tuple[Finding, ...]:
        return self.auction.rejections

    @property
    def warnings(self) -> tuple[Finding, ...]:
        return self.reading_warnings + self.auction.warnings

    @property
    def size(self) -> tuple[int, int]:
        return len(self.auction.columns), len({product.period for product in self.auction.bands})


@dataclass(frozen=True)
class Validation:
    """What `validate` returns."""

    _case: Case

    @property
    def valid(self) -> bool:
        """Whether no offer is rejected. Warnings do not count."""
        return not self._case.rejections

    @property
    def rejected_offers(self) -> "pd.DataFrame":
        return Finding.frame(self._case.rejections)

    @property
    def warnings(self) -> "pd.DataFrame":
        return Finding.frame(self._case.warnings)

    def to_dict(self) -> dict[str, Any]:
        """What `escalera validate --json` prints."""
        case = self._case
        return {
            "schema": 1,
            "market": case.call.rules.market,
            "edition": case.call.rules.edition,
            **currency_record(case.call.rules),
            "valid": self.valid,
            "rejected_offers": [finding.to_dict() for finding in case.rejections],
            "warnings": [finding.to_dict() for finding in case.warnings],
        }


def validate(case: Case) -> Validation:
    """List every offer that a market rule rejects, and every warning, each with its article.

    >>> validate(load_case("srad-2025")).rejected_offers
    """
    return Validation(Case.given(case))
