"""Each edition of a procedure is one `Rules`. RPAS, SRAD and `reserve` are one auction under different rule sets."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import Literal, TypeAlias

from .messages import Citation, Figure, Message, joined, say_in, verbatim
from .quantities import CENT, Cents, Cost, Steps, currency_sign, figure, money, price_shown

MarketName: TypeAlias = Literal["srad", "rpas", "reserve", "tertiary"]
Objective: TypeAlias = Literal["bid", "payment"]

OWN_RULE = "with the case's own rule"


@dataclass(frozen=True, kw_only=True)
class Provisions:
    """What a rule set has. Code asks for the provision that it depends on, and never for the market's name."""

    legal_procedure: bool = False
    """A legal text gives the algorithm, and a result is judged against it. Otherwise it owes only the least cost."""
    directions: bool = False
    """Reserve is bought downward as well as upward."""
    periods: bool = True
    """The day is divided into periods. SRAD has one service period instead, priced by the hour of service."""
    many_days: bool = False
    """With no date, the periods may run over many days."""
    series: bool = False
    """A unit's all-or-nothing blocks form one series (P.O. 3.9 §5.2)."""
    conditional_bids: bool = False
    """Blocks may have minimums, links, exclusive alternatives and parents."""
    zones: bool = False
    """Units may lie in zones, each with a minimum, a maximum and a price of its own."""
    own_currency: bool = False
    """The case names its currency. Otherwise it is the euro."""
    activations: bool = False
    """Energy is activated minute by minute and priced by the MWh. Otherwise capacity is auctioned, by the MW."""


@dataclass(frozen=True, kw_only=True)
class Rules:
    """One edition of a market's rules. A case may override some of them."""

    market: MarketName
    title: Message
    """How a sentence names the market."""
    has: Provisions
    edition: str
    text: str
    """The legal text, as it is cited. Empty where the rules are the case's own."""
    in_force: tuple[date, date]
    articles: Mapping[str, str]
    """Where the text states each rule. A rule that is not listed is not part of the edition."""

    step_mw: Decimal
    tolerance_below: Decimal
    tolerance_above: Decimal | None
    """None for no ceiling."""
    min_block_mw: Decimal = Decimal(1)
    min_offer_mw: Decimal = Decimal(0)
    max_blocks: int | None = None
    max_indivisible_mw: Decimal | None = None
    max_indivisible_blocks: int | None = None

    currency: str = "EUR"
    pricing: Literal["marginal", "pay_as_bid"] = "marginal"
    objective: Objective = "bid"
    """The cost that `clear` minimises unless told otherwise, and by which a `reserve` result is judged."""
    may_buy_less: bool = False
    """`reserve` only: the operator chooses the volume, so MW missing under the floors are no fault."""

    requirement_share: Fraction | None = None
    """The requirement is at most this share of the valid MW."""
    share_counts_over_cap: bool = True

    divisible_first: bool = True
    smaller_first: bool = True
    iterations: int = 1
    withdraw: Literal["broken", "all"] = "broken"
    stop_at: Literal["requirement", "floor"] = "requirement"

    update_minutes: int = 60
    """Tertiary only: how long before a period its offers close."""
    at_end: Literal["dearest", "own"] = "dearest"
    """Tertiary only: which blocks are released when an activation reaches its end minute."""

    def cite(self, rule: str) -> Citation | None:
        """Where the legal text states a rule. None where the rules are the case's own."""
        return Citation(f"{self.text} {self.articles[rule]}") if self.text else None

    def paid_by(self, objective: Objective) -> Objective:
        """The cost that an objective comes to. Under pay-as-bid the payment is the bid cost."""
        return "bid" if self.pricing == "pay_as_bid" else objective

    def steps(self, mw: Decimal) -> Steps:
        """MW as whole steps, rounded down."""
        return int(mw // self.step_mw)

    def mw(self, power: Steps) -> Decimal:
        """Whole steps as MW."""
        return power * self.step_mw

    def shown(self, power: Steps) -> Figure:
        """Whole steps as a figure of MW, for a sentence."""
        return figure(self.mw(power))

    def euros(self, cost: Cost) -> Decimal:
        """A cost as money, in the case's currency. That is the euro wherever a Spanish text applies."""
        return cost * self.step_mw * CENT

    @property
    def sign(self) -> str:
        """What is written after an amount."""
        return currency_sign(self.currency)

    @property
    def price_unit(self) -> str:
        """What is written after a price, such as "€/MW"."""
        return f"{self.sign}/{'MWh' if self.has.activations else 'MW'}"

    def amount_shown(self, cost: Cost) -> Message:
        """A cost for a sentence, to the cent and with its currency."""
        return joined((money(self.euros(cost)), self.sign), " ")

    def price_shown(self, price: Cents | Decimal) -> Message:
        """A price for a sentence, with its unit. An integer is in cents, and a Decimal is as it was offered."""
        number = price_shown(price) if isinstance(price, int) else figure(price, 2)
        return joined((number, self.price_unit), " ")


RPAS_2012 = Rules(
    market="rpas",
    title=verbatim("RPAS"),
    has=Provisions(legal_procedure=True, series=True),
    edition="2012",
    text="P.O. 3.9",
    in_force=(date(2012, 5, 10), date(2013, 8, 9)),
    step_mw=Decimal("0.1"),
    tolerance_below=Decimal("0.10"),
    tolerance_above=Decimal("0.10"),
    min_offer_mw=Decimal(10),
    iterations=4,
    articles={
        "last_offer": "Annex I",
        "sender": "Annex I",
        "deadline": "§5.2",
        "horizon": "Annex I",
        "qualified_power": "§4.1 and §5.2, as read here",
        "power_step": "§5.2, as read here",
        "price_step": "§5.2, as read here",
        "min_block": "§5.2",
        "min_offer": "§5.2 and Annex I",
        "rising_prices": "§5.2",
        "whole_block_first": "Annex I",
        "consecutive_series": "§5.2",
        "price_cap": "§5.2 and Annex I",
        "offer_in_full": "§5.2",
        "headroom": "§5.3 and Annex II step 4",
        "over_cap": "§5.2",
        "band": "Annex II §1",
        "merit_order": "Annex II step 1",
        "ties": "Annex II step 2",
        "walk": "Annex II step 3",
        "whole_block": "§5.2",
        "series": "Annex II step 5",
        "marginal_price": "Annex II §1",
        "least_cost": "§5.3",
    },
)

SRAD_2023 = Rules(
    market="srad",
    title=verbatim("SRAD"),
    has=Provisions(legal_procedure=True, periods=False),
    edition="2023",
    text="P.O. 7.5",
    # From the day after it was published in the BOE (Resuelve Segundo).
    in_force=(date(2023, 11, 3), date(2025, 10, 31)),
    step_mw=Decimal(1),
    tolerance_below=Decimal("0.05"),
    tolerance_above=Decimal("0.05"),
    max_blocks=50,
    max_indivisible_mw=Decimal(50),
    requirement_share=1 / Fraction("1.2"),
    articles={
        "last_offer": "§7.2",
        "sender": "§7.2",
        "deadline": "§7.1 and §7.2",
        "qualified_power": "§7.1 and §7.2",
        "simple_blocks": "§7.1",
        "power_step": "§7.1, as read here",
        "price_step": "§7.1",
        "min_block": "§7.1",
        "max_blocks": "§7.1",
        "max_indivisible": "§7.2",
        "twin_blocks": "§7.2",
        "over_cap": "§7.3 and §7.4",
        "competition": "§7.3",
        "band": "§7.3",
        "merit_order": "§7.4 a",
        "ties": "§7.4 b",
        "walk": "§7.4 c",
        "whole_block": "§7.1",
        "marginal_price": "§7.4",
        "least_cost": "§7.3",
    },
)

SRAD_2022 = Rules(
    market="srad",
    title=verbatim("SRAD"),
    has=Provisions(legal_procedure=True, periods=False),
    edition="2022",
    text="RDL 17/2022 Annex II",
    in_force=(date(2022, 9, 21), date(2023, 10, 31)),
    step_mw=Decimal(1),
    tolerance_below=Decimal("0.05"),
    tolerance_above=Decimal("0.05"),
    max_blocks=10,
    max_indivisible_mw=Decimal(50),
    # §7.2 asks for a margin of 20 % and §7.4 for 80 % of the volume, which is the stricter.
    requirement_share=Fraction("0.8"),
    share_counts_over_cap=False,
    divisible_first=False,
    smaller_first=False,
    articles={
        "last_offer": "§7.3",
        "sender": "§7.3",
        "deadline": "§7.1 and §7.3",
        "qualified_power": "§5 and §7.1, as read here",
        "simple_blocks": "§7.1",
        "power_step": "§7.1, as read here",
        "price_step": "§7.1",
        "min_block": "§7.1",
        "max_blocks": "§7.1",
        "max_indivisible": "§7.3",
        "rising_prices": "§7.1",
        "over_cap": "§7.2 and §7.3",
        "competition": "§7.2 and §7.4",
        "band": "§7.4 c",
        "merit_order": "§7.4 a",
        "ties": "§7.4 b",
        "walk": "§7.4 c",
        "whole_block": "§7.1",
        "marginal_price": "§7.4",
        "least_cost": "§7.2",
    },
)

TERTIARY_HOURLY = Rules(
    market="tertiary",
    title=say_in("in a sentence", "tertiary regulation"),
    has=Provisions(legal_procedure=True, directions=True, activations=True),
    edition="hourly",
    text="P.O. 7.3",
    # The copy held is undated. It names the continuous intraday market, and the procedure went quarter-hourly in 2022.
    in_force=(date(2018, 1, 1), date(2021, 12, 31)),
    step_mw=Decimal("0.1"),
    tolerance_below=Decimal(0),
    tolerance_above=Decimal(0),
    articles={
        "last_offer": "Annex I §1",
        "sender": "Annex I §1",
        "deadline": "§6",
        "horizon": "Annex I §1",
        "divisible_only": "Annex II §1",
        "power_step": "§6, as read here",
        "price_step": "§6, as read here",
        "price_cap": "§6 and Annex I §1",
        "update_deadline": "§7",
        "assigned_blocks": "Annex I §1",
        "minimum_reserve": "§5",
        "offer_in_full": "§6",
        "energy_limit": "§6",
        "headroom": "Annex I §2",
        "barred": "§8",
        "energy": "§8",
        "constraint": "§10.1",
        "ties": "Annex II §2",
        "walk": "Annex II §2",
        "marginal_price": "Annex II §2",
        "least_cost": "§8",
    },
)

RESERVE = Rules(
    market="reserve",
    title=say_in("in a sentence", "a reserve auction"),
    has=Provisions(directions=True, many_days=True, conditional_bids=True, zones=True, own_currency=True),
    edition="case",
    text="",
    in_force=(date.min, date.max),
    step_mw=Decimal(1),
    tolerance_below=Decimal(0),
    tolerance_above=None,
    min_block_mw=Decimal(0),
    articles=dict.fromkeys(
        (
            *("sender", "deadline", "horizon", "qualified_power", "power_step", "price_step", "price_cap"),
            *("min_block", "min_offer", "max_blocks", "max_indivisible", "max_indivisible_blocks"),
            *("minimum_quantity", "whole_links", "exclusive_links", "parents"),
        ),
        "",
    ),
)

EDITIONS: Mapping[str, Mapping[str, Rules]] = {
    "rpas": {"2012": RPAS_2012},
    "srad": {"2023": SRAD_2023, "2022": SRAD_2022},
    "reserve": {"case": RESERVE},
    "tertiary": {"hourly": TERTIARY_HOURLY},
}
"""By market; the first of each is its default."""
