"""The market prices that several sections of P.O. 14.4 use, and the means that stand in for them."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from datetime import date, timedelta
from decimal import Decimal
from functools import cache
from typing import TypeAlias, TypeVar

from ..models.messages import Message, say
from ..models.offers import DIRECTION_NAMES, Direction
from .amounts import Exact
from .inputs.rows import DirectionPrice, ReplacementPrice
from .ledger.book import Book
from .ledger.concepts import DOWN, UP, direction_of
from .ledger.formulas import price
from .periods import HOUR, Span, month_before, same_period

PriceRow = TypeVar("PriceRow", DirectionPrice, ReplacementPrice)
PricesIn: TypeAlias = Callable[[Span], Iterable[Decimal]]
"""Gives those of a period's prices that count towards a mean or a maximum. There may be none."""

BAND_DAYS = 7
"""How many days back §17.1 of 2023 looks for a band price."""


def by_period_and_direction(rows: Iterable[PriceRow]) -> dict[tuple[Span, Direction], PriceRow]:
    """Rows of prices, indexed for looking up. A row with no direction is listed under both."""
    indexed = {}
    for row in rows:
        for direction in (UP, DOWN):
            if row.direction in (None, direction):
                indexed[row.span, direction] = row
    return indexed


def price_named(direction: Direction) -> Message:
    """What a missing price of one direction is called in an error: "the up price" or "the down price"."""
    return say("the {direction} price", direction=DIRECTION_NAMES[direction])


class MarketPrices:
    """Looks up the prices of a settlement, for any edition.

    Where a price is needed and is missing, the method records that in the book and returns zero, so that the section
    can go on to find its other faults. The settlement then fails. An `article` is the section that needs the price.
    """

    def __init__(self, book: Book) -> None:
        self.book = book
        given = book.given
        self._day_ahead = {row.span: row.price for row in given.day_ahead}
        self._band = by_period_and_direction(given.band_prices)
        self._rr = by_period_and_direction(given.rr_prices)
        self._secondary = {(row.span, row.direction): row.price for row in given.secondary_prices}
        self._tertiary: dict[tuple[Span, Direction], dict[str, Decimal]] = {}
        for row in given.tertiary_prices:
            self._tertiary.setdefault((row.span, row.direction), {})[row.activation] = row.price
        self._safeguarded_tertiary = {
            (row.span, row.direction, row.activation) for row in given.tertiary_prices if row.safeguard
        }
        self.hourly_tertiary = {
            (row.span, direction_of(row.mwh)): row.price
            for row in given.tertiary_hourly
            if row.kind in (None, "market") and row.price is not None
        }
        """The marginal price of hourly tertiary energy (P.O. 7.3), by hour and direction."""

        # These may each read a month of prices, and are asked for by unit after unit.
        self.pmed = cache(self._pmed)
        self.pmrr = cache(self._pmrr)
        self.tertiary_mean = cache(self._tertiary_mean)

    # The day-ahead market.

    def pmd(self, span: Span, article: str) -> Exact:
        """The day-ahead price (PMD).

        A quarter with no price takes its hour's. An hour with no price takes the mean of its four quarters'.
        """
        listed = self._day_ahead.get(span, self._day_ahead.get(span.hour))
        if listed is not None:
            return listed
        if span.length == HOUR and all(quarter in self._day_ahead for quarter in span.quarters):
            return price("PMD = Σ[PMDQ] / 4", PMDQ=tuple(self._day_ahead[quarter] for quarter in span.quarters))
        return self.book.missing("day_ahead", say("the price"), span, article)

    def _pmed(self, span: Span, article: str) -> Exact:
        """The mean day-ahead price (PMED) of the same period, over every day of the month before."""
        periods = [period for day in month_before(span.day) for period in same_period(span, day)]
        return price("PMED = Σ[PMD] / N", PMD=tuple(self.pmd(period, article) for period in periods), N=len(periods))

    # Replacement reserve (RR): §5.

    def platform_rr(self, span: Span, direction: Direction) -> Decimal | None:
        """The marginal price of RR as the European platform gave it, before any safeguard. None if it is not given."""
        row = self._rr.get((span, direction))
        return None if row is None else row.price

    def rr_is_safeguarded(self, span: Span, direction: Direction) -> bool:
        """Whether the safeguard of §10 replaces the platform's price of RR in this quarter and direction."""
        row = self._rr.get((span, direction))
        if row is None:
            return False
        return bool(row.safeguard) or row.regulator_price is not None

    def _pmrr(self, span: Span, direction: Direction) -> Exact:
        """The price that RR energy is settled at (PMRR).

        It is the platform's marginal price. Under the safeguard of §10 it is the price that the regulator set, or
        else the mean of the same quarter in the month before.
        """
        if not self.rr_is_safeguarded(span, direction):
            marginal = self.platform_rr(span, direction)
            if marginal is None:
                return self.book.missing("rr_prices", price_named(direction), span, "§5")
            return marginal
        regulator_price = self._rr[span, direction].regulator_price
        if regulator_price is not None:
            return regulator_price

        def sound_prices(period: Span) -> list[Decimal]:
            marginal = self.platform_rr(period, direction)
            if marginal is None or self.rr_is_safeguarded(period, direction):
                return []
            return [marginal]

        return self._safeguard_mean("rr_prices", span, direction, sound_prices)

    # Tertiary energy: §6.

    def tertiary(self, span: Span, direction: Direction) -> Mapping[str, Exact]:
        """The quarter's marginal tertiary prices, by kind of activation. A kind that has none is left out.

        A price that is marked for the safeguard of §10 is replaced by its safeguard price.
        """
        by_activation: dict[str, Exact] = dict(self._tertiary.get((span, direction), {}))
        for activation in by_activation:
            if (span, direction, activation) in self._safeguarded_tertiary:
                by_activation[activation] = self.tertiary_safeguard(activation, span, direction)
        return by_activation

    def carried_over(self, span: Span, direction: Direction) -> Exact | None:
        """The price of the direct activation that began in the quarter before, so that this quarter is its Q1.

        It may be listed under either quarter, and the earlier one prevails. None if there was no such activation.
        """
        listed_here = self.tertiary(span, direction).get("direct_q1")
        return self.tertiary(span.shifted(-1), direction).get("direct_q0", listed_here)

    def tertiary_extreme(self, span: Span, direction: Direction) -> Exact | None:
        """The highest upward price of the activations that run in the quarter, or the lowest downward one.

        None if no activation has a price.
        """
        by_activation = self.tertiary(span, direction)
        candidates = by_activation.get("scheduled"), by_activation.get("direct_q0"), self.carried_over(span, direction)
        listed = [candidate for candidate in candidates if candidate is not None]
        if not listed:
            return None
        return max(listed) if direction is UP else min(listed)

    def _tertiary_mean(self, span: Span, direction: Direction, article: str) -> Exact:
        """The mean price of the tertiary activations in the same quarter of the month before.

        A direct activation counts once, in its Q0. A price that the safeguard replaced does not count.
        """

        def activation_prices(period: Span) -> list[Decimal]:
            return [
                marginal
                for activation, marginal in self._tertiary.get((period, direction), {}).items()
                if activation != "direct_q1" and (period, direction, activation) not in self._safeguarded_tertiary
            ]

        wanted = say("a tertiary {direction} price", direction=DIRECTION_NAMES[direction])
        return self._mean_of_month_before("tertiary_prices", wanted, span, article, activation_prices)

    # The safeguard price: §10.

    def tertiary_safeguard(self, activation: str, span: Span, direction: Direction) -> Exact:
        """The safeguard price (§10) of a kind of tertiary activation: its mean in that quarter of the month before."""

        def sound_prices(period: Span) -> list[Decimal]:
            marginal = self._tertiary.get((period, direction), {}).get(activation)
            if marginal is None or (period, direction, activation) in self._safeguarded_tertiary:
                return []
            return [marginal]

        return self._safeguard_mean("tertiary_prices", span, direction, sound_prices)

    def secondary_safeguard(self, span: Span, direction: Direction) -> Exact:
        """The safeguard price (§10) of secondary energy: its mean in the same quarter of the month before."""

        def sound_prices(period: Span) -> list[Decimal]:
            marginal = self._secondary.get((period, direction))
            return [] if marginal is None else [marginal]

        return self._safeguard_mean("secondary_prices", span, direction, sound_prices)

    def _safeguard_mean(self, table: str, span: Span, direction: Direction, sound_prices: PricesIn) -> Exact:
        """The mean of §10. A sound price is one that the safeguard did not itself replace."""
        wanted = say("a sound {direction} price", direction=DIRECTION_NAMES[direction])
        return self._mean_of_month_before(table, wanted, span, "§10", sound_prices)

    def _mean_of_month_before(
        self, table: str, wanted: Message, span: Span, article: str, prices_in: PricesIn
    ) -> Exact:
        """The mean of the prices that are given for the same period in the month before. Using it gets a warning.

        `table` and `wanted` name what is missing, if that month has no such price either.
        """
        month = month_before(span.day)
        listed = _prices_on_days(span, month, prices_in)
        if not listed:
            remark = say(", and for the same period of {month}", month=f"{month[0]:%Y-%m}")
            return self.book.missing(table, wanted, span, article, remark)
        message = say("the mean of the month before stands in for a price of {table}", table=table)
        self.book.warn("mean_price", message, article, span=span)
        days_with_a_price = [day for day in month if _prices_on_days(span, [day], prices_in)]
        if 2 * len(days_with_a_price) < len(month):
            message = say("a mean of {table} rests on fewer than half the days of the month before", table=table)
            self.book.warn("few_prices", message, article, span=span)
        return price("PMEDIO = Σ[P] / N", P=listed, N=len(listed))

    # Secondary reserve: §17.

    def reserve(self, span: Span, direction: Direction) -> Decimal:
        """The marginal price of secondary reserve in one direction, as the texts since 2024 have it (§17)."""
        row = self._band.get((span, direction))
        if row is None:
            return self.book.missing("band_prices", price_named(direction), span, "§17")
        return row.price

    def band(self, span: Span, *, exceptional: bool = False) -> Exact:
        """The marginal price of the secondary band in the 2023 text, which has one for both directions (§17).

        If the quarter has none, an exceptional assignment takes the highest price of the same quarter in the seven
        days before (§17.1).
        """
        listed = self._band_prices(span)
        if listed:
            return listed[0]
        if exceptional:
            week_before = [span.day - timedelta(days=back) for back in range(1, BAND_DAYS + 1)]
            earlier_prices = _prices_on_days(span, week_before, self._band_prices)
            if earlier_prices:
                message = say("the highest band price of the seven days before stands in for the marginal one")
                self.book.warn("band_price", message, "§17.1", span=span)
                return max(earlier_prices)
        return self.book.missing("band_prices", say("the price"), span, "§17")

    def _band_prices(self, span: Span) -> list[Decimal]:
        """A list of the quarter's one band price, or an empty one. Two directions that disagree are a fault."""
        rows = [self._band[span, direction] for direction in (UP, DOWN) if (span, direction) in self._band]
        if not rows:
            return []
        if rows[0].price != rows[-1].price:
            self.book.fault(rows[-1].place, say("differs from the upward price, but the 2023 text has one for both"))
        return [rows[0].price]


def _prices_on_days(span: Span, days: Sequence[date], prices_in: PricesIn) -> tuple[Decimal, ...]:
    """All the prices of the periods that start at the same clock time as `span` on those days."""
    listed: list[Decimal] = []
    for day in days:
        for period in same_period(span, day):
            listed += prices_in(period)
    return tuple(listed)
