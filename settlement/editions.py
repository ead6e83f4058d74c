"""The editions of P.O. 14.4. Each names the sections that it has of its own; all others are shared."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import partial
from typing import Any, TypeAlias

from .capacity import s17_band
from .concepts import s28_power_factor, s29_voltage
from .constraints import s20_base, s21_real_time
from .constraints.redispatch import Posted
from .demand import s17_18_shares, s29_cost
from .energy import s07_secondary, s08_non_delivery, s11_exchanges
from .imbalances.s14_prices import ImbalancePrices
from .inputs.given import Inputs, Terms
from .ledger.book import Book
from .measures import annex2_meters
from .measures.annex2_meters import Meters
from .periods import HOUR
from .prices import Prices

Redispatched: TypeAlias = Sequence[Posted]


@dataclass(frozen=True, kw_only=True)
class Edition:
    name: str
    since: date
    hourly: bool
    """Whether imbalances and the entries between operators are by the hour."""
    metering: annex2_meters.Metering
    secondary: Callable[[Book, Prices], None]
    non_delivery: Callable[[Book, Prices, Meters], None]
    exchanges: Callable[[Book, Prices], None]
    band: Callable[[Book, Prices], None]
    base_constraints: Callable[[Book, Prices, Meters], Redispatched]
    base_non_delivery: Callable[[Book, Prices, Meters, Redispatched], None]
    real_time: Callable[[Book, Prices, Meters], Redispatched]
    real_time_non_delivery: Callable[[Book, Prices, Meters, Redispatched], None]
    real_time_overcost: Callable[[Book, Prices, ImbalancePrices, Redispatched], None]
    power_factor: Callable[[Book], None]
    voltage: Callable[[Book, Meters], None] | None
    splits: Mapping[str, s17_18_shares.Split]
    charging: s29_cost.Charging

    def terms(self, terms: Terms, first: date, last: date) -> Terms:
        """Since 2024, Annex II c is what Annex II bis c was."""
        own = replace(terms, date=first, last_date=last, edition=self.name)
        if self.hourly:
            return replace(own, imbalance_minutes=terms.imbalance_minutes or 60)
        return replace(
            own, imbalance_minutes=15, demand_measures="closed" if terms.demand_measures == "closed" else "annex_ii_bis"
        )


OF_2023 = Edition(
    name="2023",
    since=date(2023, 11, 3),
    hourly=True,
    metering=annex2_meters.OF_2023,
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
    metering=annex2_meters.OF_2024,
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
    metering=annex2_meters.OF_2025,
    non_delivery=partial(s08_non_delivery.settle, s08_non_delivery.OF_2025),
    base_constraints=partial(s20_base.of_2024, idle_hour=False),
    power_factor=s28_power_factor.spread,
    voltage=s29_voltage.settle,
    charging=s29_cost.OF_2025,
)
EDITIONS = {edition.name: edition for edition in (OF_2023, OF_2024, OF_2025)}


def in_force(day: date) -> Edition:
    return next((edition for edition in reversed(EDITIONS.values()) if edition.since <= day), OF_2023)


def of_2023_alone(given: Inputs) -> Iterator[str]:
    """The places of what the later texts do not know."""
    terms, backup = given.terms, {row.span for row in given.backup}
    yield from ["imbalance_minutes = 60"] * (terms.imbalance_minutes == 60) + ["itemised_brps"] * bool(
        terms.itemised_brps
    )
    for rows in (
        given.tertiary_hourly,
        [
            row
            for row in given.secondary
            if row.price is None and not row.safeguard and given.secondary_prices and row.span not in backup
        ],
        [row for row in given.imbalance_prices if row.span.length == HOUR],
        [row for row in given.exchanges if row.kind == "netting" and row.span.length == HOUR],
        [row for row in given.band if row.exceptional or not row.direction],
        [row for row in given.regulation if row.span not in backup],
        [
            row
            for row in given.constraints
            if terms.settles(row.span) and (row.offer == "complex" or row.turbine_starts)
        ],
    ):
        yield from (row.place for row in rows[:1])


def of_later_texts(given: Inputs, edition: Edition) -> Iterator[str]:
    """The places of what this edition does not know yet."""
    starts = [row for row in given.starts if given.terms.settles(row.span)]
    since_2025: list[Sequence[Any]] = [given.voltage, [row for row in starts if row.phase == "voltage"]]
    since_2024: list[Sequence[Any]] = [
        *(given.secondary_penalties, given.backup, given.ptr, given.surpluses, given.band_offers, starts),
        [row for row in given.secondary if row.safeguard or (row.price is not None and not given.secondary_prices)],
        [row for row in given.tertiary_prices if row.safeguard and given.terms.settles(row.span)],
        [row for row in given.exchanges if row.kind in ("mfrr", "afrr")],
    ]
    for rows in since_2025 * (edition.voltage is None) + since_2024 * edition.hourly:
        yield from (row.place for row in rows[:1])
