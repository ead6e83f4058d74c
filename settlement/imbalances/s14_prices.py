"""The prices of imbalances, from the balancing energy that was activated: P.O. 14.4 §14, in every edition.

Balancing energy is frequency restoration reserve (FRR: secondary, tertiary and SRAD) or replacement reserve (RR).
`s14_cases.py` decides which of it sets the price.
"""

from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from ...models.messages import say, verbatim
from ...models.offers import Direction
from ..amounts import ZERO, Exact, total
from ..energy.s11_exchanges import exchange_price
from ..inputs.rows import Exchange
from ..ledger.assignments import Assignments
from ..ledger.book import Book, grouped
from ..ledger.concepts import DOWN, UP, AssignedEnergy, Entry, direction_of
from ..ledger.formulas import Working, in_cents, price
from ..ledger.records import ImbalancePriceRow
from ..periods import Span
from ..prices import MarketPrices, by_period_and_direction, price_named
from .s14_cases import (
    AS_PUBLISHED,
    DUAL_PRICE,
    NO_BALANCING_ENERGY,
    PRICE_SYMBOLS,
    PeriodImbalancePrices,
    PricingCase,
    compare_with_published,
    is_dual,
    pricing_case,
)

FRR = {AssignedEnergy.TERTIARY: "mfrr", AssignedEnergy.SECONDARY: "afrr", AssignedEnergy.SRAD: None}
"""The products that are FRR, each with its kind in the table `exchanges`. SRAD is not exchanged."""
PRICE_TABLES = {
    "rr_prices": AssignedEnergy.RR,
    "tertiary_prices": AssignedEnergy.TERTIARY,
    "secondary_prices": AssignedEnergy.SECONDARY,
}


class _BalancingEnergy(NamedTuple):
    """Some balancing energy and what it was settled for. The MWh are positive if upward."""

    mwh: Decimal
    euros: Exact


class ImbalancePrices:
    """Gives each period's imbalance prices.

    They are worked out if the tables hold the whole system, and any published ones are then checked. Otherwise they
    are taken as published. A period is priced when it is first asked for.
    """

    def __init__(self, book: Book, prices: MarketPrices, assigned: Assignments) -> None:
        self.book = book
        self.prices = prices
        self.assigned = assigned
        given = book.given
        for row in given.imbalance_prices:
            if row.span.minutes != book.settings.imbalance_minutes:
                cause = say("is for {minutes} minutes, but imbalance_minutes is not", minutes=row.span.minutes)
                book.fault(row.place, cause)
        book.raise_any()
        self._priced: dict[Span, PeriodImbalancePrices] = {}
        self._published = by_period_and_direction(given.imbalance_prices)
        self._quarters_with_a_price = {table: {row.span for row in getattr(given, table)} for table in PRICE_TABLES}
        self._rr_offers_by_hour = grouped(given.rr_offers, lambda row: row.span.hour)
        self._exchanges_by_hour = grouped(given.exchanges, lambda row: row.span.hour)

    @property
    def available(self) -> bool:
        """Whether there are prices to settle imbalances at: published ones, or the whole system to work them out."""
        return self.book.settings.whole_system or bool(self._published)

    def symbol_and_price(self, span: Span, mwh: Decimal) -> tuple[str, Exact]:
        """The law's symbol and the price for an imbalance of this sign. If it is missing, the settlement fails."""
        direction = direction_of(mwh)
        pdesv = self.in_period(span).prices.get(direction)
        if pdesv is None:
            pdesv = self.book.missing("imbalance_prices", price_named(direction), span, "§12")
        return PRICE_SYMBOLS[direction], pdesv

    def in_period(self, span: Span) -> PeriodImbalancePrices:
        """The period's prices and how they came about. From now on, the period is among the `records`."""
        if span not in self._priced:
            published = {
                direction: self._published[span, direction].price
                for direction in (UP, DOWN)
                if (span, direction) in self._published
            }
            if self.book.settings.whole_system:
                self._priced[span] = self._work_out(span, published)
            else:
                self._priced[span] = PeriodImbalancePrices(AS_PUBLISHED, published)
        return self._priced[span]

    def worth(self, span: Span, mwh: Decimal) -> Exact | None:
        """The euros that an imbalance of this size comes to. None if the period has not been given such a price."""
        if span not in self._priced:
            return None
        pdesv = self._priced[span].prices.get(direction_of(mwh))
        return None if pdesv is None else Fraction(mwh) * Fraction(pdesv)

    def records(self) -> list[ImbalancePriceRow]:
        """A row of the result for each period that has been priced, in order of time."""
        return [self._priced[span].record(span) for span in sorted(self._priced)]

    def _work_out(self, span: Span, published: Mapping[Direction, Decimal]) -> PeriodImbalancePrices:
        """Apply §14 to one period. Where the text gives no price, the published ones stand."""
        entries = [entry for entry in self.assigned.in_hour(span.hour) if _starts_in(entry.span, span)]
        exchanges = [row for row in self._exchanges_by_hour.get(span.hour, ()) if _starts_in(row.span, span)]
        frr = self._frr_for_spain(entries, exchanges)
        self._warn_of_prices_without_energy(span, entries)
        rr = self._net_rr_by_quarter(span, entries, exchanges)

        # Imbalance netting moves the system's imbalance, but sets no price.
        netted = _exchanged_mwh(row for row in exchanges if row.kind == "netting")
        system_mwh = -(_net_mwh(frr + rr) + netted)
        frr_up = _net_mwh(_in_direction(frr, UP))
        frr_down = abs(_net_mwh(_in_direction(frr, DOWN)))
        case = pricing_case(is_dual(frr_up, frr_down), frr_up - frr_down, [energy.mwh for energy in rr], system_mwh)

        prices = self._prices_under(case, span, frr, rr)
        if prices:
            compare_with_published(self.book, span, case.rule, prices, published)
            return PeriodImbalancePrices(case.rule, prices, system_mwh, frr_up, frr_down)
        if UP not in published or DOWN not in published:
            cause = say(
                "the published price is missing for {period}; P.O. 14.4 §14.2 c gives no price when the system's "
                "imbalance is nil",
                period=span.named(),
            )
            self.book.fault(verbatim("imbalance_prices"), cause)
        return PeriodImbalancePrices(AS_PUBLISHED, published, system_mwh, frr_up, frr_down)

    def _frr_for_spain(self, entries: Sequence[Entry], exchanges: Sequence[Exchange]) -> list[_BalancingEnergy]:
        """The FRR that balanced the Spanish system, wherever it was activated."""
        frr = []
        for product, exchange_kind in FRR.items():
            activated = [
                _BalancingEnergy(entry.quantity, entry.exact)
                for entry in entries
                if entry.concept.assigned_energy is product
            ]
            frr += self._net_of_exchanges(activated, [row for row in exchanges if row.kind == exchange_kind])
        return frr

    def _net_of_exchanges(
        self, activated: list[_BalancingEnergy], exchanges: Sequence[Exchange]
    ) -> list[_BalancingEnergy]:
        """One product's energy that was activated in Spain, corrected by its net exchange over all borders.

        The net exchange first cancels what was activated here the other way, which was for other operators. What is
        left of either counts, at its mean price. So with 100 MWh activated upward, exporting 40 leaves 60 of them, and
        exporting 130 leaves 30 MWh downward at the price of the exports.
        """
        net_import = _exchanged_mwh(exchanges)
        if not net_import:
            return activated
        same_way = [energy for energy in activated if energy.mwh * net_import > 0]
        other_way = [energy for energy in activated if energy.mwh * net_import <= 0]
        left_over = net_import + _net_mwh(other_way)
        if not left_over:
            return same_way
        if left_over * net_import > 0:
            source = [
                _BalancingEnergy(row.mwh, Fraction(row.mwh) * Fraction(exchange_price(self.prices, row)))
                for row in exchanges
                if row.mwh and row.mwh * net_import > 0
            ]
        else:
            source = other_way
        mean_price = Fraction(total(energy.euros for energy in source)) / Fraction(_net_mwh(source))
        return [*same_way, _BalancingEnergy(left_over, mean_price * Fraction(left_over))]

    def _net_rr_by_quarter(
        self, span: Span, entries: Sequence[Entry], exchanges: Sequence[Exchange]
    ) -> list[_BalancingEnergy]:
        """Each quarter's RR, net of its exchanges and valued at its marginal price. A quarter with none is left out."""
        net_mwh = dict.fromkeys(span.quarters, ZERO)
        for entry in entries:
            if entry.concept.assigned_energy is AssignedEnergy.RR:
                net_mwh[entry.span] += entry.quantity
        for row in exchanges:
            if row.kind == "rr":
                net_mwh[row.span] += row.mwh or ZERO
        rr = []
        for quarter, mwh in net_mwh.items():
            if mwh:
                pmrr = self.prices.pmrr(quarter, direction_of(mwh))
                rr.append(_BalancingEnergy(mwh, Working("IMPORTE = ERR × PMRR", {"ERR": mwh, "PMRR": pmrr}).value()))
        return rr

    def _warn_of_prices_without_energy(self, span: Span, entries: Sequence[Entry]) -> None:
        """Warn of a product that has a price and no energy: it was activated, so the imbalance price may be wrong."""
        activated = {entry.concept.assigned_energy for entry in entries}
        if any(row.kind == "rr" for row in self._exchanges_by_hour.get(span.hour, ())):
            activated.add(AssignedEnergy.RR)
        for table, product in PRICE_TABLES.items():
            if product not in activated and not self._quarters_with_a_price[table].isdisjoint(span.quarters):
                message = say("{table} has a price and there is no such energy, which counts as none", table=table)
                self.book.warn("no_energy", message, "§14", span=span)

    def _prices_under(
        self, case: PricingCase, span: Span, frr: list[_BalancingEnergy], rr: list[_BalancingEnergy]
    ) -> dict[Direction, Exact]:
        """The price of each direction of imbalance. It is empty if the case gives none."""
        if case.rule == NO_BALANCING_ENERGY:
            return dict.fromkeys((UP, DOWN), self._avoided_activation(span))
        if case.rule != DUAL_PRICE:  # A single price ignores the FRR, of under 2 %, that went the other way.
            frr = _in_direction(frr, direction_of(_net_mwh(frr)))
        return {imbalance: _mean_price(rr + frr, balancing) for imbalance, balancing in case.priced_by.items()}

    def _avoided_activation(self, span: Span) -> Exact:
        """§14.4: the value of the activation that was avoided is midway between the best RR offers up and down."""
        offers = [
            row
            for row in self._rr_offers_by_hour.get(span.hour, ())
            if row.span.start < span.end and span.start < row.span.end
        ]
        upward = [row.price for row in offers if row.direction is UP]
        downward = [row.price for row in offers if row.direction is DOWN]
        if not upward:
            return self.book.missing("rr_offers", say("an offer up"), span, "§14.4")
        if not downward:
            return self.book.missing("rr_offers", say("an offer down"), span, "§14.4")
        return price("PEVITADA = (PMINSUBIR + PMAXBAJAR) / 2", PMINSUBIR=min(upward), PMAXBAJAR=max(downward))


def _starts_in(span: Span, period: Span) -> bool:
    return period.start <= span.start < period.end


def _exchanged_mwh(rows: Iterable[Exchange]) -> Decimal:
    """The net import of these exchanges."""
    return sum((row.mwh or ZERO for row in rows), ZERO)


def _net_mwh(energies: Iterable[_BalancingEnergy]) -> Decimal:
    return sum((energy.mwh for energy in energies), ZERO)


def _in_direction(energies: Iterable[_BalancingEnergy], direction: Direction) -> list[_BalancingEnergy]:
    return [energy for energy in energies if direction_of(energy.mwh) is direction]


def _mean_price(energies: Iterable[_BalancingEnergy], direction: Direction) -> Exact:
    """PBALSUB or PBALBAJ: the weighted mean price of the energy that went in one direction, rounded to the cent."""
    counted = _in_direction(energies, direction)
    formula = "PBALSUB = IMPORTE / ENERGIA" if direction is UP else "PBALBAJ = IMPORTE / ENERGIA"
    return in_cents(formula, IMPORTE=total(energy.euros for energy in counted), ENERGIA=_net_mwh(counted))
