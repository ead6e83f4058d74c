"""The editions of P.O. 14.4: which function settles each section that has changed from one text to the next.

A section that `Edition` does not name is the same in every text, and `chapters.py` calls it directly. Each edition is
written as the one before it with its changes, so a new text is one more `replace` here.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import partial
from typing import Protocol, TypeAlias

from ..models.messages import Message, verbatim
from .capacity import s17_band
from .concepts import s28_power_factor, s29_voltage
from .constraints import s20_base, s21_real_time
from .constraints.redispatch import PostedRedispatch
from .demand import s17_18_shares, s29_cost
from .energy import s07_secondary, s08_non_delivery, s11_exchanges
from .imbalances.s14_prices import ImbalancePrices
from .inputs.given import Inputs, SettlementSettings
from .ledger.book import Book
from .measures import annex2_editions
from .measures.annex2_meters import Meters
from .periods import HOUR
from .prices import MarketPrices

Redispatched: TypeAlias = Sequence[PostedRedispatch]
"""The energy that was entered for technical constraints, which later sections verify and share the cost of."""


@dataclass(frozen=True, kw_only=True)
class Edition:
    """One text of P.O. 14.4. Its functions make the entries of their sections in the book that they are given."""

    name: str
    """The year of the text."""
    since: date
    """The first day on which it was in force."""
    hourly: bool
    """Whether imbalances and the entries between operators are by the hour."""
    metering: annex2_editions.Metering
    """Annexes II and III: what stands in for a meter reading."""
    secondary: Callable[[Book, MarketPrices], None]
    """§7: secondary energy."""
    non_delivery: Callable[[Book, MarketPrices, Meters], None]
    """§8: RR and tertiary energy that was not delivered."""
    exchanges: Callable[[Book, MarketPrices], None]
    """§11: balancing energy between operators."""
    band: Callable[[Book, MarketPrices], None]
    """§17: secondary reserve."""
    base_constraints: Callable[[Book, MarketPrices, Meters], Redispatched]
    """§20: the constraints of the day-ahead base programme."""
    base_non_delivery: Callable[[Book, MarketPrices, Meters, Redispatched], None]
    """§20: what was not delivered of that energy."""
    real_time: Callable[[Book, MarketPrices, Meters], Redispatched]
    """§21: constraints in real time."""
    real_time_non_delivery: Callable[[Book, MarketPrices, Meters, Redispatched], None]
    """§21: what was not delivered of that energy."""
    real_time_overcost: Callable[[Book, MarketPrices, ImbalancePrices, Redispatched], None]
    """§21: the part of its cost that demand bears as a cost of constraints."""
    power_factor: Callable[[Book], None]
    """§28: the control of the power factor."""
    voltage: Callable[[Book, Meters], None] | None
    """§29 of 2025: voltage control. None in the texts that do not have it."""
    splits: Mapping[str, s17_18_shares.ReserveCostSplit]
    """§17 and §18: by service, how the cost of a reserve is split between demand and imbalances."""
    charging: s29_cost.DemandCostEdition
    """§29, which is §30 in 2025: how the system's costs are charged to demand."""

    def settings_for(self, settings: SettlementSettings, first: date, last: date) -> SettlementSettings:
        """The settings for the days from `first` to `last` under this edition, with what it leaves no choice in.

        Since 2024 imbalances go by the quarter, and Annex II c is what Annex II bis c was.
        """
        for_these_days = replace(settings, date=first, last_date=last, edition=self.name)
        if self.hourly:
            return replace(for_these_days, imbalance_minutes=settings.imbalance_minutes or 60)
        if settings.demand_measures == "closed":
            return replace(for_these_days, imbalance_minutes=15)
        return replace(for_these_days, imbalance_minutes=15, demand_measures="annex_ii_bis")


OF_2023 = Edition(
    name="2023",
    since=date(2023, 11, 3),
    hourly=True,
    metering=annex2_editions.OF_2023,
    secondary=s07_secondary.of_2023,
    non_delivery=partial(s08_non_delivery.settle, s08_non_delivery.OF_2023),
    exchanges=s11_exchanges.of_2023,
    band=s17_band.of_2023,
    base_constraints=s20_base.of_2023,
    base_non_delivery=s20_base.non_delivery_of_2023,
    real_time=s21_real_time.of_2023,
    real_time_non_delivery=s21_real_time.non_delivery_of_2023,
    real_time_overcost=s21_real_time.overcost_of_2023,
    power_factor=s28_power_factor.settle,
    voltage=None,
    splits=s17_18_shares.OF_2023,
    charging=s29_cost.OF_2023,
)
OF_2024 = replace(
    OF_2023,
    name="2024",
    since=date(2024, 12, 1),
    hourly=False,
    metering=annex2_editions.OF_2024,
    secondary=s07_secondary.of_2024,
    non_delivery=partial(s08_non_delivery.settle, s08_non_delivery.OF_2024),
    exchanges=s11_exchanges.of_2024,
    band=s17_band.of_2024,
    base_constraints=s20_base.of_2024,
    base_non_delivery=s20_base.non_delivery_of_2024,
    real_time=s21_real_time.of_2024,
    real_time_non_delivery=s21_real_time.non_delivery_of_2024,
    real_time_overcost=s21_real_time.overcost_of_2024,
    splits=s17_18_shares.OF_2024,
    charging=s29_cost.OF_2024,
)
OF_2025 = replace(
    OF_2024,
    name="2025",
    since=date(2025, 6, 27),
    metering=annex2_editions.OF_2025,
    non_delivery=partial(s08_non_delivery.settle, s08_non_delivery.OF_2025),
    base_constraints=partial(s20_base.of_2024, needs_idle_hour=False),
    power_factor=s28_power_factor.settle_and_spread,
    voltage=s29_voltage.settle,
    charging=s29_cost.OF_2025,
)
EDITIONS = {edition.name: edition for edition in (OF_2023, OF_2024, OF_2025)}


def in_force(day: date) -> Edition:
    """The edition that applies on a day. A day before the earliest one goes by that earliest one.

    >>> in_force(date(2024, 11, 30)).name, in_force(date(2024, 12, 1)).name
    ('2023', '2024')
    """
    for edition in reversed(EDITIONS.values()):
        if edition.since <= day:
            return edition
    return OF_2023


class _PlacedRow(Protocol):
    """A row of any table."""

    @property
    def place(self) -> Message: ...


def inputs_only_of_2023(given: Inputs) -> list[Message]:
    """The places of the settings and rows that only the 2023 text can settle: the first of each sort."""
    settings = given.settings
    keys = []
    if settings.imbalance_minutes == 60:
        keys.append(verbatim("imbalance_minutes = 60"))
    if settings.itemised_brps:
        keys.append(verbatim("itemised_brps"))

    backup_quarters = {row.span for row in given.backup}
    secondary_at_marginal_price = [
        row
        for row in given.secondary
        if given.secondary_prices and row.price is None and not row.safeguard and row.span not in backup_quarters
    ]
    hourly_imbalance_prices = [row for row in given.imbalance_prices if row.span.length == HOUR]
    hourly_netting = [row for row in given.exchanges if row.kind == "netting" and row.span.length == HOUR]
    exceptional_or_two_way_band = [row for row in given.band if row.exceptional or not row.direction]
    regulation_outside_backup = [row for row in given.regulation if row.span not in backup_quarters]
    complex_offers_or_turbine_starts = [
        row
        for row in given.constraints
        if settings.settles(row.span) and (row.offer == "complex" or row.turbine_starts)
    ]
    return keys + _first_places(
        given.tertiary_hourly,
        secondary_at_marginal_price,
        hourly_imbalance_prices,
        hourly_netting,
        exceptional_or_two_way_band,
        regulation_outside_backup,
        complex_offers_or_turbine_starts,
    )


def inputs_of_later_texts(given: Inputs, edition: Edition) -> list[Message]:
    """The places of the rows that only a text later than this edition can settle: the first of each sort."""
    settles = given.settings.settles
    starts = [row for row in given.starts if settles(row.span)]
    places = []
    if edition.voltage is None:  # What 2025 added.
        starts_for_voltage = [row for row in starts if row.phase == "voltage"]
        places += _first_places(given.voltage, starts_for_voltage)
    if edition.hourly:  # What 2024 added.
        secondary_without_marginal_price = [
            row for row in given.secondary if row.safeguard or (row.price is not None and not given.secondary_prices)
        ]
        safeguarded_tertiary_prices = [row for row in given.tertiary_prices if row.safeguard and settles(row.span)]
        frr_exchanges = [row for row in given.exchanges if row.kind in ("mfrr", "afrr")]
        places += _first_places(
            given.secondary_penalties,
            given.backup,
            given.ptr,
            given.surpluses,
            given.band_offers,
            starts,
            secondary_without_marginal_price,
            safeguarded_tertiary_prices,
            frr_exchanges,
        )
    return places


def _first_places(*tables: Sequence[_PlacedRow]) -> list[Message]:
    """The place of the first row of each table that has any."""
    return [rows[0].place for rows in tables if rows]
