"""RPAS after its auction: P.O. 3.9 §6 to §9. The text has no symbols, so these are ours."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from decimal import Decimal

from ...models.messages import say
from ...models.offers import BlockType
from ...models.quantities import figure
from ..amounts import THOUSANDTHS, ZERO, apportion
from ..inputs.rows import RpasAward, RpasSubstitution
from ..ledger.book import Book, grouped
from ..ledger.concepts import Concept, Cost
from ..ledger.formulas import quantity
from ..ledger.records import RpasCommitmentRow
from ..periods import Span
from ..prices import Prices


def _concept(name: str, section: str, title: str) -> Concept:
    return Concept(name, section, title, Cost.RPAS, measure="MW", procedure="P.O. 3.9")


CAPACITY = _concept("rpas_capacity", "8.1", say("RPAS reserve"))
NON_DELIVERY = _concept("rpas_non_delivery", "8.1", say("RPAS reserve not provided"))
EXCEPTIONAL = _concept("rpas_exceptional", "9", say("RPAS reserve, exceptional assignment"))


def settle(book: Book, prices: Prices) -> list[RpasCommitmentRow]:
    """Gives each unit's commitments."""
    return _Rpas(book, prices).settle()


class _Rpas:
    def __init__(self, book: Book, prices: Prices) -> None:
        self.book, self.prices, given = book, prices, book.given
        self.commitments: list[RpasCommitmentRow] = []
        self._marginal = {row.span: row.price for row in given.rpas_prices}
        self._provided = {(row.unit, row.span): row.mw for row in given.rpas_provided}
        self._reductions = grouped(given.rpas_reductions, lambda row: row.span)
        self._substitutions = grouped(
            sorted(given.rpas_substitutions, key=lambda row: row.span), lambda row: (row.span, row.unit)
        )
        self._substituted: set[tuple[Span, str]] = set()

    def settle(self) -> list[RpasCommitmentRow]:
        awards = grouped(self.book.given.rpas_awards, lambda row: row.span)
        for key, rows in self._substitutions.items():
            self._check(key[1], rows)
        for hour in sorted(awards.keys() | self._reductions.keys()):
            self._hour(hour, awards.get(hour, []))
        for key in self._substitutions.keys() - self._substituted:
            self.book.fault(
                f"{self._substitutions[key][0].place}, unit", f"{key[1]} has no RPAS commitment from that hour on"
            )
        return self.commitments

    def _hour(self, hour: Span, awards: Sequence[RpasAward]) -> None:
        book, offered = self.book, [row for row in awards if not row.exceptional]
        market, exceptional, kept = (
            self._held(hour, powers)
            for powers in (
                [(row.unit, row.mw) for row in offered],
                [(row.unit, row.mw) for row in awards if row.exceptional],
                self._reduced(hour, offered),
            )
        )
        for unit in sorted(market.keys() | exceptional.keys()):
            if paid := (market if book.terms.rpas_pay == "awarded" else kept)[unit]:
                book.post(CAPACITY, hour, unit, "DCRPAS = RPAS × PMRPAS", RPAS=paid, PMRPAS=self._price(hour))
            if extra := exceptional[unit]:
                pmd = self.prices.pmd(hour, "P.O. 3.9 §9")
                book.post(EXCEPTIONAL, hour, unit, "DCRPASMER = RPASMER × 1.15 × PMD", RPASMER=extra, PMD=pmd)
            self._verify(hour, unit, kept[unit] + extra)
            row = RpasCommitmentRow(hour.day, hour.number, unit, market[unit] + extra, kept[unit] + extra)
            self.commitments.append(row)

    def _price(self, hour: Span) -> Decimal:
        known = self._marginal.get(hour)
        return self.book.missing("rpas_prices", "the marginal price", hour, "P.O. 3.9 §8.1") if known is None else known

    def _verify(self, hour: Span, unit: str, committed: Decimal) -> None:
        if not self._provided:
            self.book.leave_out(
                "rpas_non_delivery", say("RPAS reserve not provided: it needs rpas_provided"), "P.O. 3.9 §8.1"
            )
        elif (provided := self._provided.get((unit, hour))) is None:
            if committed:
                self.book.missing("rpas_provided", f"the reserve of {unit}", hour, "P.O. 3.9 §8.1")
        elif missed := quantity("RINC = min(0, PROVISTA − ASIGNADA)", PROVISTA=provided, ASIGNADA=committed):
            self.book.post(
                NON_DELIVERY, hour, unit, "OPRPAS = RINC × PMRPAS × 1.2", RINC=missed, PMRPAS=self._price(hour)
            )

    def _reduced(self, hour: Span, awards: Sequence[RpasAward]) -> list[tuple[str, Decimal]]:
        """§7: the dearest block goes first. A whole block that does not fit ends it, or a cheaper one would go."""
        kept = [(row.unit, row.mw) for row in awards]
        if not (left := sum((row.mw for row in self._reductions.get(hour, ())), ZERO)):
            return kept
        ladder = sorted(
            (self.book.needed(row.price, row.place, "price", "P.O. 3.9 §7"), at) for at, row in enumerate(awards)
        )
        for _, at in reversed(ladder):
            row = awards[at]
            if row.mw > left and row.type not in (None, BlockType.DIVISIBLE):
                break
            kept[at], left = (row.unit, row.mw - min(row.mw, left)), left - min(row.mw, left)
        if left:
            message = say("{mw} MW of the reduction cannot be released in merit order", mw=figure(left))
            self.book.warn("reduction_short", message, "P.O. 3.9 §7", span=hour)
        return kept

    def _held(self, hour: Span, powers: Iterable[tuple[str, Decimal]]) -> defaultdict[str, Decimal]:
        """§6: a substitute takes all of a unit's commitments from one hour to the end of that day."""
        held: defaultdict[str, Decimal] = defaultdict(Decimal)
        for unit, mw in powers:
            held[unit] += mw
        for (first, unit), rows in self._substitutions.items():
            if first.day == hour.day and first <= hour and unit in held:
                self._substituted.add((first, unit))
                shares = {row.to_unit: row.share or Decimal(1) for row in rows}
                for substitute, mw in apportion(held.pop(unit), shares, THOUSANDTHS).items():
                    held[substitute] += mw
        return held

    def _check(self, unit: str, rows: Sequence[RpasSubstitution]) -> None:
        if (shared := sum(1 if row.share is None else row.share for row in rows)) != 1 or any(
            row.share == 0 for row in rows
        ):
            cause = f"the substitutes of {unit} must each take a share, and 1 in all, not {shared} (P.O. 3.9 §6)"
            self.book.fault(f"{rows[0].place}, share", cause)
        for row in rows:
            owners = {one.participant for name in (unit, row.to_unit) if (one := self.book.given.unit.get(name))}
            if len(owners - {None}) > 1 or row.to_unit == unit:
                self.book.fault(
                    f"{row.place}, to_unit", f"must be another unit of the participant of {unit} (P.O. 3.9 §6)"
                )
