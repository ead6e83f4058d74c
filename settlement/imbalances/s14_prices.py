"""The prices of imbalances: P.O. 14.4 §14."""

from collections.abc import Mapping, Sequence
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from ...models.messages import say
from ...models.offers import Direction
from ...models.quantities import figure
from ..amounts import CENTS, ZERO, Exact, rounded, shortest, total
from ..energy.s11_exchanges import price_of
from ..inputs.rows import Exchange
from ..ledger.assignments import Assignments
from ..ledger.book import Book, grouped
from ..ledger.concepts import DOWN, UP, Entry, Product, direction_of
from ..ledger.formulas import Working, in_cents, price
from ..ledger.records import ImbalancePriceRow
from ..periods import Span
from ..prices import Prices

FRR = {Product.TERTIARY: "mfrr", Product.SECONDARY: "afrr", Product.SRAD: None}
"""With the kind of exchange of each."""
MINORITY = Decimal("0.02")


class Energy(NamedTuple):
    mwh: Decimal
    euros: Exact


class Priced(NamedTuple):
    rule: str
    """The case of §14 that applies, or "published"."""
    prices: Mapping[Direction, Exact]
    """By the direction of the imbalance."""
    system_mwh: Decimal | None = None
    frr_up_mwh: Decimal | None = None
    frr_down_mwh: Decimal | None = None

    def record(self, span: Span) -> ImbalancePriceRow:
        return ImbalancePriceRow(
            date=span.day,
            period=span.number,
            minutes=span.minutes,
            rule=self.rule,
            price_up=_decimal(self.prices.get(UP)),
            price_down=_decimal(self.prices.get(DOWN)),
            system_imbalance_mwh=self.system_mwh,
            frr_up_mwh=self.frr_up_mwh,
            frr_down_mwh=self.frr_down_mwh,
        )


def is_dual(frr_up: Decimal, frr_down: Decimal) -> bool:
    return 0 < min(frr_up, frr_down) >= MINORITY * max(frr_up, frr_down)


def case_of(
    dual: bool, net_frr: Decimal, rr: Sequence[Decimal], dts: Decimal
) -> tuple[str, dict[Direction, Direction]]:
    """The article, and for each direction of imbalance, that of the balancing energy whose price it takes."""
    if dual:
        return "14.3", {UP: DOWN, DOWN: UP}
    if not (sides := {direction_of(mwh) for mwh in (net_frr, *rr) if mwh}):
        return "14.2 d", {}
    if len(sides) == 1:
        return "14.2 a" if UP in sides else "14.2 b", dict.fromkeys((UP, DOWN), sides.pop())
    return "14.2 c", dict.fromkeys((UP, DOWN), direction_of(-dts)) if dts else {}


def compare(
    book: Book, span: Span, rule: str, prices: Mapping[Direction, Exact], published: Mapping[Direction, Decimal]
) -> None:
    for side, theirs in published.items() if prices else ():
        if (ours := rounded(prices[side], CENTS)) != rounded(theirs, CENTS):
            message = say(
                "the published price of {symbol} in {period} is {theirs}, and the procedure gives {ours}",
                symbol="PDESVS" if side is UP else "PDESVB",
                period=span.named(),
                theirs=figure(theirs, 2),
                ours=figure(ours, 2),
            )
            book.find("imbalance_price", message, f"§{rule}")


class ImbalancePrices:
    """Worked out if the folder holds the whole system, and else taken as published."""

    def __init__(self, book: Book, prices: Prices, assigned: Assignments) -> None:
        self.book, self.prices, self.assigned, given = book, prices, assigned, book.given
        self._priced: dict[Span, Priced] = {}
        self._published = {
            (row.span, side): row.price
            for row in given.imbalance_prices
            for side in (UP, DOWN)
            if row.direction in (None, side)
        }
        for row in (row for row in given.imbalance_prices if row.span.minutes != book.terms.imbalance_minutes):
            book.fault(row.place, f"is for {row.span.minutes} minutes, but imbalance_minutes is not")
        book.raise_any()
        products = {"rr_prices": Product.RR, "tertiary_prices": Product.TERTIARY, "secondary_prices": Product.SECONDARY}
        self._with_prices = {name: (one, {row.span for row in getattr(given, name)}) for name, one in products.items()}
        self._offers = grouped(given.rr_offers, lambda row: row.span.hour)
        self._exchanges = grouped(given.exchanges, lambda row: row.span.hour)

    @property
    def available(self) -> bool:
        return self.book.terms.whole_system or bool(self._published)

    def of(self, span: Span, mwh: Decimal) -> tuple[str, Exact]:
        """The symbol and the price for an imbalance of this sign."""
        side = direction_of(mwh)
        if (found := self.priced(span).prices.get(side)) is None:
            found = self.book.missing("imbalance_prices", f"the {side} price", span, "§12")
        return "PDESVS" if side is UP else "PDESVB", found

    def priced(self, span: Span) -> Priced:
        if span not in self._priced:
            published = {side: self._published[span, side] for side in (UP, DOWN) if (span, side) in self._published}
            self._priced[span] = (
                self._worked_out(span, published) if self.book.terms.whole_system else Priced("published", published)
            )
        return self._priced[span]

    def _worked_out(self, span: Span, published: Mapping[Direction, Decimal]) -> Priced:
        entries = [e for e in self.assigned.in_hour(span.hour) if span.start <= e.span.start < span.end]
        exchanges = [row for row in self._exchanges.get(span.hour, ()) if span.start <= row.span.start < span.end]
        frr = [
            energy
            for product, kind in FRR.items()
            for energy in self._for_spain(entries, product, [row for row in exchanges if row.kind == kind])
        ]
        self._name_absent_energy(span, entries)
        net_rr = dict.fromkeys(span.quarters, ZERO)
        for entry in (entry for entry in entries if entry.concept.product is Product.RR):
            net_rr[entry.span] += entry.quantity
        for row in (row for row in exchanges if row.kind == "rr"):
            net_rr[row.span] += row.mwh or ZERO
        rr = [Energy(mwh, self._at_pmrr(quarter, mwh)) for quarter, mwh in net_rr.items() if mwh]

        netted = sum((row.mwh or ZERO for row in exchanges if row.kind == "netting"), ZERO)
        dts = -(sum((energy.mwh for energy in frr + rr), ZERO) + netted)
        up, down = (sum((abs(e.mwh) for e in frr if direction_of(e.mwh) is side), ZERO) for side in (UP, DOWN))
        rule, prices = self._rule(span, frr, rr, dts, up, down)
        if not prices and len(published) < 2:
            cause = "P.O. 14.4 §14.2 c gives no price when the system's imbalance is nil"
            self.book.fault("imbalance_prices", f"the published price is missing for {span.named()}; {cause}")
        compare(self.book, span, rule, prices, published)
        return Priced(rule if prices else "published", prices or published, dts, up, down)

    def _for_spain(self, entries: Sequence[Entry], product: Product, exchanges: Sequence[Exchange]) -> list[Energy]:
        """The net exchange first cancels what was activated here the other way, for others. The rest is theirs."""
        own = [Energy(entry.quantity, entry.exact) for entry in entries if entry.concept.product is product]
        if not (net := sum((row.mwh or ZERO for row in exchanges), ZERO)):
            return own
        kept, against = ([one for one in own if (one.mwh * net > 0) is same] for same in (True, False))
        here = sum((one.mwh for one in against), ZERO)
        if (rest := net + here) * net > 0:
            against = [
                Energy(row.mwh, Fraction(row.mwh) * Fraction(price_of(self.prices, row)))
                for row in exchanges
                if row.mwh and row.mwh * net > 0
            ]
        if not rest:
            return kept
        mean = Fraction(total(one.euros for one in against)) / Fraction(total(one.mwh for one in against))
        return [*kept, Energy(rest, mean * Fraction(rest))]

    def _name_absent_energy(self, span: Span, entries: Sequence[Entry]) -> None:
        """A price shows that its product was activated, and the price of imbalances hangs on that energy."""
        active = {entry.concept.product for entry in entries} | {
            Product.RR for row in self._exchanges.get(span.hour, ()) if row.kind == "rr"
        }
        for table, (product, quarters) in self._with_prices.items():
            if product not in active and not quarters.isdisjoint(span.quarters):
                message = say("{table} has a price and there is no such energy, which counts as none", table=table)
                self.book.warn("no_energy", message, "§14", span=span)

    def worth(self, span: Span, mwh: Decimal) -> Exact | None:
        """What an imbalance was settled for, if its period was priced."""
        known = self._priced[span].prices.get(direction_of(mwh)) if span in self._priced else None
        return None if known is None else Fraction(mwh) * Fraction(known)

    def _at_pmrr(self, quarter: Span, mwh: Decimal) -> Exact:
        return Working(
            "IMPORTE = ERR × PMRR", {"ERR": mwh, "PMRR": self.prices.pmrr(quarter, direction_of(mwh))}
        ).value()

    def _rule(
        self, span: Span, frr: list[Energy], rr: list[Energy], dts: Decimal, up: Decimal, down: Decimal
    ) -> tuple[str, dict[Direction, Exact]]:
        rule, sides = case_of(is_dual(up, down), up - down, [energy.mwh for energy in rr], dts)
        if rule == "14.2 d":
            return rule, dict.fromkeys((UP, DOWN), self._avoided(span))
        counted = rr + [one for one in frr if rule == "14.3" or direction_of(one.mwh) is direction_of(up - down)]
        return rule, {side: _mean(counted, energy) for side, energy in sides.items()}

    def _avoided(self, span: Span) -> Exact:
        """§14.4."""
        offers = [
            row for row in self._offers.get(span.hour, ()) if row.span.start < span.end and span.start < row.span.end
        ]
        up, down = ([row.price for row in offers if row.direction is side] for side in (UP, DOWN))
        if not (up and down):
            return self.book.missing("rr_offers", f"an offer {'down' if up else 'up'}", span, "§14.4")
        return price("PEVITADA = (PMINSUBIR + PMAXBAJAR) / 2", PMINSUBIR=min(up), PMAXBAJAR=max(down))

    def records(self) -> list[ImbalancePriceRow]:
        return [priced.record(span) for span, priced in sorted(self._priced.items())]


def _mean(energies: Sequence[Energy], side: Direction) -> Exact:
    chosen = [energy for energy in energies if direction_of(energy.mwh) is side]
    formula = "PBALSUB = IMPORTE / ENERGIA" if side is UP else "PBALBAJ = IMPORTE / ENERGIA"
    return in_cents(formula, IMPORTE=total(e.euros for e in chosen), ENERGIA=total(e.mwh for e in chosen))


def _decimal(number: Exact | None) -> Decimal | None:
    return None if number is None else shortest(number)
