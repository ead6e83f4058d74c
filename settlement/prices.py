"""The prices that several chapters use, and the means that stand in for them."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from datetime import date, timedelta
from decimal import Decimal
from functools import cache

from ..models.messages import say
from ..models.offers import Direction
from .amounts import Exact
from .ledger.book import Book, grouped
from .ledger.concepts import DOWN, UP, direction_of
from .ledger.formulas import price
from .periods import HOUR, Span, month_before, same_period

BAND_DAYS = 7


class Prices:
    def __init__(self, book: Book) -> None:
        self.book, given = book, book.given
        self._day_ahead = {row.span: row.price for row in given.day_ahead}
        self._band = {
            (row.span, side): row for row in given.band_prices for side in (UP, DOWN) if row.direction in (None, side)
        }
        self._secondary = {(row.span, row.direction): row.price for row in given.secondary_prices}
        self._guarded = {(row.span, row.direction, row.activation) for row in given.tertiary_prices if row.safeguard}
        self._rr = {
            (row.span, side): row for row in given.rr_prices for side in (UP, DOWN) if row.direction in (None, side)
        }
        self._tertiary: dict[tuple[Span, Direction], dict[str, Decimal]] = {
            key: {row.activation: row.price for row in rows}
            for key, rows in grouped(given.tertiary_prices, lambda row: (row.span, row.direction)).items()
        }
        self.hourly_tertiary = {
            (row.span, direction_of(row.mwh)): row.price
            for row in given.tertiary_hourly
            if row.kind in (None, "market") and row.price is not None
        }
        self.pmed, self.pmrr, self.tertiary_mean = cache(self._pmed), cache(self._pmrr), cache(self._tertiary_mean)

    def _known_pmd(self, span: Span) -> Exact | None:
        known = self._day_ahead.get(span, self._day_ahead.get(span.hour))
        if known is None and span.length == HOUR and all(quarter in self._day_ahead for quarter in span.quarters):
            return price("PMD = Σ[PMDQ] / 4", PMDQ=tuple(self._day_ahead[quarter] for quarter in span.quarters))
        return known

    def pmd(self, span: Span, article: str) -> Exact:
        """The day-ahead price. An hour's is the mean of its quarters', if they have their own."""
        known = self._known_pmd(span)
        return self.book.missing("day_ahead", "the price", span, article) if known is None else known

    def _pmed(self, span: Span, article: str) -> Exact:
        """Its mean in the same period of every day of the month before."""
        periods = [other for day in month_before(span.day) for other in same_period(span, day)]
        return price("PMED = Σ[PMD] / N", PMD=tuple(self.pmd(other, article) for other in periods), N=len(periods))

    def tertiary(self, span: Span, direction: Direction) -> Mapping[str, Exact]:
        """By activation. Under the safeguard of §10, each is the mean of the month before."""
        known = self._tertiary.get((span, direction), {})
        return {
            kind: self.safeguard(kind, span, direction) if (span, direction, kind) in self._guarded else own
            for kind, own in known.items()
        }

    def safeguard(self, product: str, span: Span, direction: Direction) -> Exact:
        """§10, for secondary energy or a kind of tertiary activation."""

        def sound(other: Span) -> list[Decimal]:
            if product == "secondary":
                known = self._secondary.get((other, direction))
            else:
                known = self._tertiary.get((other, direction), {}).get(product)
            return [] if known is None or (other, direction, product) in self._guarded else [known]

        table = "secondary_prices" if product == "secondary" else "tertiary_prices"
        return self._mean(table, f"a sound {direction} price", span, "§10", sound)

    def tertiary_extreme(self, span: Span, direction: Direction) -> Exact | None:
        """The highest upward price of the quarter's activations, or the lowest downward one."""
        own = self.tertiary(span, direction)
        listed = own.get("scheduled"), own.get("direct_q0"), self.carried_over(span, direction)
        return (max if direction is UP else min)((one for one in listed if one is not None), default=None)

    def carried_over(self, span: Span, direction: Direction) -> Exact | None:
        """The price of the direct activation whose Q1 this quarter is. It may be listed under either quarter."""
        own = self.tertiary(span, direction).get("direct_q1")
        return self.tertiary(span.shifted(-1), direction).get("direct_q0", own)

    def _tertiary_mean(self, span: Span, direction: Direction, article: str) -> Exact:
        def activations(other: Span) -> list[Decimal]:
            own = self._tertiary.get((other, direction), {})
            return [own[kind] for kind in own if kind != "direct_q1" and (other, direction, kind) not in self._guarded]

        return self._mean("tertiary_prices", f"a tertiary {direction} price", span, article, activations)

    def platform_rr(self, span: Span, direction: Direction) -> Decimal | None:
        row = self._rr.get((span, direction))
        return row and row.price

    def safeguarded(self, span: Span, direction: Direction) -> bool:
        row = self._rr.get((span, direction))
        return bool(row and (row.safeguard or row.regulator_price is not None))

    def _pmrr(self, span: Span, direction: Direction) -> Exact:
        """The marginal price of RR, or the safeguard price of §10."""
        if not self.safeguarded(span, direction):
            known = self.platform_rr(span, direction)
            return self.book.missing("rr_prices", f"the {direction} price", span, "§5") if known is None else known
        if (ordered := self._rr[span, direction].regulator_price) is not None:
            return ordered

        def sound(other: Span) -> list[Decimal]:
            known = None if self.safeguarded(other, direction) else self.platform_rr(other, direction)
            return [] if known is None else [known]

        return self._mean("rr_prices", f"a sound {direction} price", span, "§10", sound)

    def _mean(self, table: str, what: str, span: Span, article: str, of: Callable[[Span], Iterable[Decimal]]) -> Exact:
        month = month_before(span.day)
        if not (found := _in_period(span, month, of)):
            return self.book.missing(table, what, span, article, f", and for the same period of {month[0]:%Y-%m}")
        message = say("the mean of the month before stands in for a price of {table}", table=table)
        self.book.warn("mean_price", message, article, span=span)
        if 2 * sum(bool(_in_period(span, [day], of)) for day in month) < len(month):
            message = say("a mean of {table} rests on fewer than half the days of the month before", table=table)
            self.book.warn("few_prices", message, article, span=span)
        return price("PMEDIO = Σ[P] / N", P=found, N=len(found))

    def reserve(self, span: Span, direction: Direction) -> Decimal:
        """Since 2024 each direction has its own."""
        row = self._band.get((span, direction))
        return row.price if row else self.book.missing("band_prices", f"the {direction} price", span, "§17")

    def _one_band(self, span: Span) -> Decimal | None:
        rows = [row for side in (UP, DOWN) if (row := self._band.get((span, side)))]
        if rows and rows[0].price != rows[-1].price:
            self.book.fault(rows[-1].place, "differs from the upward price, but the 2023 text has one for both")
        return rows[0].price if rows else None

    def band(self, span: Span, *, exceptional: bool = False) -> Exact:
        """An exceptional assignment may fall back on the highest price of the seven days before (§17.1)."""
        if (known := self._one_band(span)) is not None:
            return known
        week = [span.day - timedelta(days=n) for n in range(1, BAND_DAYS + 1)] if exceptional else []
        found = _in_period(span, week, lambda s: [] if (one := self._one_band(s)) is None else [one])
        if found:
            message = say("the highest band price of the seven days before stands in for the marginal one")
            self.book.warn("band_price", message, "§17.1", span=span)
            return max(found)
        return self.book.missing("band_prices", "the price", span, "§17")


def _in_period(span: Span, days: Sequence[date], of: Callable[[Span], Iterable[Decimal]]) -> tuple[Decimal, ...]:
    return tuple(found for day in days for other in same_period(span, day) for found in of(other))
