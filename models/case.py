"""A case: one market's call, its offers and perhaps its published result."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from typing import TYPE_CHECKING, Annotated, Literal, NamedTuple, TypeAlias

from .auction import Auction
from .errors import InputError
from .findings import Finding, Remark, remarks
from .messages import say
from .offers import Call, Product
from .records import OnlyIf
from .rules import MarketName
from .zones import ZoneProduct

if TYPE_CHECKING:
    from .offer_columns import Offers


Currency: TypeAlias = Annotated[str, OnlyIf(lambda rules: rules.has.own_currency)]
"""The field of a record that says what its money is in. It is written only where that is the case's to choose."""


class CaseSize(NamedTuple):
    """How large a case is once its invalid offers are left out."""

    blocks: int
    periods: int


class PublishedAward(NamedTuple):
    """One row of the result that the operator published."""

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
        """The argument of a public function, or a clear error if it is no case."""
        if not isinstance(case, Case):
            raise InputError(
                say(
                    "expected a case, not {kind}; make one with load_case or case_from_frames", kind=type(case).__name__
                )
            )
        return case

    @property
    @abstractmethod
    def rejections(self) -> tuple[Finding, ...]:
        """One finding for each rule that an offer breaks."""

    @property
    @abstractmethod
    def warnings(self) -> tuple[Finding, ...]:
        """What was doubtful or left unused in the input, though no offer was rejected for it."""

    @property
    @abstractmethod
    def size(self) -> CaseSize:
        """The number of valid blocks, and of periods."""

    def __repr__(self) -> str:
        return f"<Case {self.call.rules.market}: {len(self.offers)} offers, {self.size.periods} periods>"


@dataclass(frozen=True, kw_only=True, repr=False)
class AuctionCase(Case):
    """A case of a capacity auction. Its offers are validated when it is made, and `auction` holds those that stand."""

    awards: tuple[PublishedAward, ...] | None = None
    prices: Mapping[Product, Decimal | None] = field(default_factory=dict)
    """The published marginal price of each product. With zones it is the common price."""
    zone_prices: Mapping[ZoneProduct, Decimal | None] = field(default_factory=dict)
    """The published marginal price of each zone."""
    auction: Auction = field(init=False, compare=False)

    def __post_init__(self) -> None:
        from .admission import admit

        object.__setattr__(self, "auction", admit(self.call, self.offers))

    @property
    def by_prices(self) -> bool:
        """Whether all that is published of a `reserve` auction is its prices. It then bought its requirement."""
        return (
            self.awards is None
            and not self.call.rules.has.legal_procedure
            and any(price is not None for price in (*self.prices.values(), *self.zone_prices.values()))
        )

    @property
    def published(self) -> bool:
        """Whether the case holds a published result: awards, or prices alone."""
        return self.awards is not None or self.by_prices

    @property
    def rejections(self) -> tuple[Finding, ...]:
        """The rules broken by the last offer of each unit."""
        return self.auction.rejections

    @property
    def warnings(self) -> tuple[Finding, ...]:
        """Those of reading the files, and then those of validating the offers."""
        return self.reading_warnings + self.auction.warnings

    @property
    def size(self) -> CaseSize:
        """The number of valid blocks, and of periods with a row of requirement."""
        return CaseSize(len(self.auction.columns), len({product.period for product in self.auction.bands}))


@dataclass(frozen=True, kw_only=True)
class ValidationRecord:
    """What `validate --json` prints."""

    schema: Literal[1] = 1
    market: MarketName
    edition: str
    currency: Currency
    valid: bool
    """Whether no offer is rejected. Warnings do not count."""
    rejected_offers: Sequence[Remark]
    warnings: Sequence[Remark]


def validation_record(case: Case) -> ValidationRecord:
    """The rejections and the warnings that reading the case found."""
    rules = case.call.rules
    return ValidationRecord(
        market=rules.market,
        edition=rules.edition,
        currency=rules.currency,
        valid=not case.rejections,
        rejected_offers=remarks(case.rejections),
        warnings=remarks(case.warnings),
    )
