"""The editions of P.O. 14.4. Each names the sections that it has of its own; all others are shared."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date
from typing import TypeAlias

from .capacity import s17_band
from .constraints import s20_base, s21_real_time
from .constraints.redispatch import Posted
from .energy import s07_secondary, s08_non_delivery, s11_exchanges
from .imbalances.s14_prices import ImbalancePrices
from .ledger.book import Book
from .measures.annex2_meters import Meters
from .prices import Prices

Redispatched: TypeAlias = Sequence[Posted]


@dataclass(frozen=True, kw_only=True)
class Edition:
    name: str
    since: date
    secondary: Callable[[Book, Prices], None]
    non_delivery: Callable[[Book, Prices, Meters], None]
    exchanges: Callable[[Book, Prices], None]
    band: Callable[[Book, Prices], None]
    base_constraints: Callable[[Book, Prices, Meters], Redispatched]
    base_non_delivery: Callable[[Book, Prices, Meters, Redispatched], None]
    real_time: Callable[[Book, Prices, Meters], Redispatched]
    real_time_non_delivery: Callable[[Book, Prices, Meters, Redispatched], None]
    real_time_overcost: Callable[[Book, Prices, ImbalancePrices, Redispatched], None]


OF_2023 = Edition(
    name="2023",
    since=date(2023, 10, 19),
    secondary=s07_secondary.settle,
    non_delivery=s08_non_delivery.settle,
    exchanges=s11_exchanges.settle,
    band=s17_band.settle,
    base_constraints=s20_base.settle,
    base_non_delivery=s20_base.non_delivery,
    real_time=s21_real_time.settle,
    real_time_non_delivery=s21_real_time.non_delivery,
    real_time_overcost=s21_real_time.overcost,
)
