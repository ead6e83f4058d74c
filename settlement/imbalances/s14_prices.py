"""The prices of imbalances: P.O. 14.4 §14."""

from collections.abc import Mapping, Sequence
from decimal import Decimal
from typing import NamedTuple

from ...models.messages import say
from ...models.offers import Direction
from ...models.quantities import figure
from ...models.records import Records
from ..amounts import CENTS, ZERO, Exact, rounded, shortest, total
from ..ledger.assignments import Assignments
from ..ledger.book import Book, grouped
from ..ledger.concepts import DOWN, UP, Product, direction_of
from ..ledger.formulas import Working, in_cents, price
from ..periods import Span
from ..prices import Prices

FRR = Product.TERTIARY, Product.SECONDARY, Product.SRAD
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
        frr = [Energy(entry.quantity, entry.exact) for entry in entries if entry.concept.product in FRR]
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
        for side, theirs in published.items() if prices else ():
            if (ours := rounded(prices[side], CENTS)) != rounded(theirs, CENTS):
                message = say(
                    "the published price of {symbol} in {period} is {theirs}, and the procedure gives {ours}",
                    symbol="PDESVS" if side is UP else "PDESVB",
                    period=span.named(),
                    theirs=figure(theirs, 2),
                    ours=figure(ours, 2),
                )
                self.book.find("imbalance_price", message, f"§{rule}")
        return Priced(rule if prices else "published", prices or published, dts, up, down)

    def _at_pmrr(self, quarter: Span, mwh: Decimal) -> Exact:
        return Working(
            "IMPORTE = ERR × PMRR", {"ERR": mwh, "PMRR": self.prices.pmrr(quarter, direction_of(mwh))}
        ).value()

    def _rule(
        self, span: Span, frr: list[Energy], rr: list[Energy], dts: Decimal, up: Decimal, down: Decimal
    ) -> tuple[str, dict[Direction, Exact]]:
        if up and down and min(up, down) >= MINORITY * max(up, down):
            return "14.3", {UP: _mean(frr + rr, DOWN), DOWN: _mean(frr + rr, UP)}
        counted = rr + [energy for energy in frr if direction_of(energy.mwh) is direction_of(up - down)]
        sides = {direction_of(energy.mwh) for energy in counted}
        if not sides:
            return "14.2 d", dict.fromkeys((UP, DOWN), self._avoided(span))
        if len(sides) == 1:
            return "14.2 a" if UP in sides else "14.2 b", dict.fromkeys((UP, DOWN), _mean(counted, sides.pop()))
        return "14.2 c", dict.fromkeys((UP, DOWN), _mean(counted, direction_of(-dts))) if dts else {}

    def _avoided(self, span: Span) -> Exact:
        """§14.4."""
        offers = [
            row for row in self._offers.get(span.hour, ()) if row.span.start < span.end and span.start < row.span.end
        ]
        up, down = ([row.price for row in offers if row.direction is side] for side in (UP, DOWN))
        if not (up and down):
            return self.book.missing("rr_offers", f"an offer {'down' if up else 'up'}", span, "§14.4")
        return price("PEVITADA = (PMINSUBIR + PMAXBAJAR) / 2", PMINSUBIR=min(up), PMAXBAJAR=max(down))

    def records(self) -> Records:
        return [
            {
                "date": str(span.day),
                "period": span.number,
                "minutes": span.minutes,
                "rule": priced.rule,
                "price_up": _decimal(priced.prices.get(UP)),
                "price_down": _decimal(priced.prices.get(DOWN)),
                "system_imbalance_mwh": priced.system_mwh,
                "frr_up_mwh": priced.frr_up_mwh,
                "frr_down_mwh": priced.frr_down_mwh,
            }
            for span, priced in sorted(self._priced.items())
        ]


def _mean(energies: Sequence[Energy], side: Direction) -> Exact:
    chosen = [energy for energy in energies if direction_of(energy.mwh) is side]
    formula = "PBALSUB = IMPORTE / ENERGIA" if side is UP else "PBALBAJ = IMPORTE / ENERGIA"
    return in_cents(formula, IMPORTE=total(e.euros for e in chosen), ENERGIA=total(e.mwh for e in chosen))


def _decimal(number: Exact | None) -> Decimal | None:
    return None if number is None else shortest(number)
