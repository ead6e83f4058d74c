"""RPAS, the additional upward power reserve, after its auction: P.O. 3.9 §6 to §9.

An award commits a unit to hold reserve in an hour. Another unit may take the commitment over (§6), and the operator may
reduce it (§7). The unit is paid for the reserve, and pays for what it fails to provide (§8.1). The text has no symbols,
so those in the formulas are ours.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from decimal import Decimal

from ...models.messages import Figure, Message, say
from ...models.offers import BlockType
from ...models.quantities import figure
from ..amounts import THOUSANDTHS, ZERO, apportion
from ..inputs.rows import RpasAward, RpasSubstitution
from ..ledger.book import Book, cell_place, grouped
from ..ledger.concepts import Concept, CostPart
from ..ledger.formulas import quantity
from ..ledger.records import RpasCommitmentRow
from ..periods import Span
from ..prices import MarketPrices


def _concept(name: str, section: str, title: Message) -> Concept:
    return Concept(name, section, title, CostPart.RPAS, measure="MW", procedure="P.O. 3.9")


CAPACITY = _concept("rpas_capacity", "8.1", say("RPAS reserve"))
NON_DELIVERY = _concept("rpas_non_delivery", "8.1", say("RPAS reserve not provided"))
EXCEPTIONAL = _concept("rpas_exceptional", "9", say("RPAS reserve, exceptional assignment"))


def settle(book: Book, prices: MarketPrices) -> list[RpasCommitmentRow]:
    """Enter each unit's rights and obligations for RPAS, and return what it was committed to in each hour.

    A unit is paid the marginal price for an award (§8.1), and 1.15 times the day-ahead price for an exceptional
    assignment (§9). It pays 1.2 times the marginal price for reserve that it did not provide (§8.1).
    """
    substitutions = _Substitutions(book)
    settlement = _RpasSettlement(book, prices, substitutions)
    awards = grouped(book.given.rpas_awards, lambda row: row.span)
    reductions = grouped(book.given.rpas_reductions, lambda row: row.span)
    commitments = []
    for hour in sorted(awards.keys() | reductions.keys()):
        reduction_mw = sum((row.mw for row in reductions.get(hour, ())), ZERO)
        commitments += settlement.settle_hour(hour, awards.get(hour, []), reduction_mw)
    substitutions.refuse_unused()
    return commitments


class _Substitutions:
    """§6: substitutes take all of a unit's commitments from one hour to the end of that day, each for its share."""

    def __init__(self, book: Book) -> None:
        self._book = book
        in_order = sorted(book.given.rpas_substitutions, key=lambda row: row.span)
        self._by_hour_and_unit = grouped(in_order, lambda row: (row.span, row.unit))
        self._used: set[tuple[Span, str]] = set()
        for (_, unit), rows in self._by_hour_and_unit.items():
            self._check_shares(unit, rows)
            for row in rows:
                self._check_participant(row)

    def holders(self, hour: Span, awards: Iterable[RpasAward]) -> defaultdict[str, Decimal]:
        """Return the MW of these awards by the unit that holds them in this hour, after every substitution."""
        held: defaultdict[str, Decimal] = defaultdict(Decimal)
        for award in awards:
            held[award.unit] += award.mw
        for (first_hour, unit), rows in self._by_hour_and_unit.items():
            if first_hour.day == hour.day and first_hour <= hour and unit in held:
                self._used.add((first_hour, unit))
                shares = {row.to_unit: row.share or Decimal(1) for row in rows}
                for substitute, mw in apportion(held.pop(unit), shares, THOUSANDTHS).items():
                    held[substitute] += mw
        return held

    def refuse_unused(self) -> None:
        """Once every hour is settled, refuse each substitution that found no commitment to move."""
        for (first_hour, unit), rows in self._by_hour_and_unit.items():
            if (first_hour, unit) not in self._used:
                cause = say("{unit} has no RPAS commitment from that hour on", unit=unit)
                self._book.fault(cell_place(rows[0].place, "unit"), cause)

    def _check_shares(self, unit: str, rows: Sequence[RpasSubstitution]) -> None:
        shares = [Decimal(1) if row.share is None else row.share for row in rows]
        if sum(shares) != 1 or ZERO in shares:
            cause = say(
                "the substitutes of {unit} must each take a share, and 1 in all, not {total} (P.O. 3.9 §6)",
                unit=unit,
                total=Figure(sum(shares)),
            )
            self._book.fault(cell_place(rows[0].place, "share"), cause)

    def _check_participant(self, row: RpasSubstitution) -> None:
        """A substitute must be another unit of the same participant, as far as the table `units` shows."""
        participants = {self._book.given.unit_named(name).participant for name in (row.unit, row.to_unit)}
        if len(participants - {None}) > 1 or row.to_unit == row.unit:
            cause = say("must be another unit of the participant of {unit} (P.O. 3.9 §6)", unit=row.unit)
            self._book.fault(cell_place(row.place, "to_unit"), cause)


class _RpasSettlement:
    """Settles RPAS an hour at a time."""

    def __init__(self, book: Book, prices: MarketPrices, substitutions: _Substitutions) -> None:
        self._book = book
        self._prices = prices
        self._substitutions = substitutions
        self._marginal_prices = {row.span: row.price for row in book.given.rpas_prices}
        self._provided_mw = {(row.unit, row.span): row.mw for row in book.given.rpas_provided}

    def settle_hour(self, hour: Span, awards: Sequence[RpasAward], reduction_mw: Decimal) -> list[RpasCommitmentRow]:
        """Enter one hour's rights and obligations, and return its commitments.

        The setting rpas.pay says whether the MW that were awarded are paid, or those that a reduction leaves.
        """
        from_auction = [award for award in awards if not award.exceptional]
        awarded = self._substitutions.holders(hour, from_auction)
        exceptional = self._substitutions.holders(hour, [award for award in awards if award.exceptional])
        reduced = self._substitutions.holders(hour, _after_reduction(self._book, hour, from_auction, reduction_mw))
        paid = awarded if self._book.settings.rpas_pay == "awarded" else reduced
        commitments = []
        for unit in sorted(awarded.keys() | exceptional.keys()):
            self._pay(hour, unit, paid[unit], exceptional[unit])
            awarded_mw = awarded[unit] + exceptional[unit]
            committed_mw = reduced[unit] + exceptional[unit]
            self._charge_not_provided(hour, unit, committed_mw)
            commitments.append(RpasCommitmentRow(hour.day, hour.number, unit, awarded_mw, committed_mw))
        return commitments

    def _pay(self, hour: Span, unit: str, auction_mw: Decimal, exceptional_mw: Decimal) -> None:
        if auction_mw:
            marginal_price = self._marginal_price(hour)
            self._book.post(CAPACITY, hour, unit, "DCRPAS = RPAS × PMRPAS", RPAS=auction_mw, PMRPAS=marginal_price)
        if exceptional_mw:
            day_ahead_price = self._prices.pmd(hour, "P.O. 3.9 §9")
            formula = "DCRPASMER = RPASMER × 1.15 × PMD"
            self._book.post(EXCEPTIONAL, hour, unit, formula, RPASMER=exceptional_mw, PMD=day_ahead_price)

    def _charge_not_provided(self, hour: Span, unit: str, committed_mw: Decimal) -> None:
        if not self._provided_mw:
            message = say("RPAS reserve not provided: it needs rpas_provided")
            self._book.leave_out("rpas_non_delivery", message, "P.O. 3.9 §8.1")
            return
        provided_mw = self._provided_mw.get((unit, hour))
        if provided_mw is None:
            if committed_mw:
                self._book.missing("rpas_provided", say("the reserve of {unit}", unit=unit), hour, "P.O. 3.9 §8.1")
            return
        lacking_mw = quantity("RINC = min(0, PROVISTA − ASIGNADA)", PROVISTA=provided_mw, ASIGNADA=committed_mw)
        if lacking_mw:
            formula = "OPRPAS = RINC × PMRPAS × 1.2"
            self._book.post(NON_DELIVERY, hour, unit, formula, RINC=lacking_mw, PMRPAS=self._marginal_price(hour))

    def _marginal_price(self, hour: Span) -> Decimal:
        if hour in self._marginal_prices:
            return self._marginal_prices[hour]
        return self._book.missing("rpas_prices", say("the marginal price"), hour, "P.O. 3.9 §8.1")


def _after_reduction(book: Book, hour: Span, awards: Sequence[RpasAward], reduction_mw: Decimal) -> list[RpasAward]:
    """The awards with the MW that they keep when the operator releases some, from the dearest block down (§7).

    The release stops at a block that cannot be divided and does not fit, since going on would release a cheaper one.
    """
    kept = list(awards)
    if not reduction_mw:
        return kept
    merit_order = sorted(
        (book.needed(award.price, award.place, "price", "P.O. 3.9 §7"), position)
        for position, award in enumerate(awards)
    )
    left_to_release = reduction_mw
    for _, position in reversed(merit_order):
        award = awards[position]
        if award.mw > left_to_release and award.type not in (None, BlockType.DIVISIBLE):
            break
        released = min(award.mw, left_to_release)
        kept[position] = award._replace(mw=award.mw - released)
        left_to_release -= released
    if left_to_release:
        message = say("{mw} MW of the reduction cannot be released in merit order", mw=figure(left_to_release))
        book.warn("reduction_short", message, "P.O. 3.9 §7", span=hour)
    return kept
