"""The price of a complex offer over its day: P.O. 14.4 §20.2 and §21.2 of 2023. The later texts have no such offers.

A complex offer asks for an amount for each cold start (PAF), each hot start (PAC), each hour of running (PHC) and each
MWh (PEC). The day's total is turned into one price for all the energy that was redispatched under the offer. Starts
count only as far as the measures show that they were made (§20.6 and §21.4).
"""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal

from ...models.messages import Citation, say, verbatim
from ..amounts import ZERO, Exact
from ..inputs.rows import ComplexOffer, Redispatch
from ..inputs.series import EnergySeries
from ..ledger.book import Book, cell_place, grouped
from ..ledger.formulas import Working, price
from ..measures.annex2_meters import Meters
from ..periods import HOUR, QUARTER, Span, spans_of
from ..prices import MarketPrices
from .redispatch import RedispatchRule, programmed_mwh
from .starts import StartType, consecutive_runs, start_at, start_before_ramp, start_made

BASE_PROGRAMME_INCOME_HOURS = 3
"""How many of the day's first hours of the base programme count as market income."""


class ComplexOffers:
    """Prices the complex offers of a settlement, and the starts of gas turbines that are paid by them."""

    def __init__(self, book: Book, prices: MarketPrices, meters: Meters) -> None:
        self._book = book
        self._prices = prices
        self._meters = meters
        self._offers = {(row.unit, row.date): row for row in book.given.complex_offers}
        under_complex_offer = [row for row in book.given.constraints if row.offer == "complex"]
        self._redispatches = grouped(under_complex_offer, lambda row: (row.unit, row.span.day, row.phase))
        self._up_in_phase_1 = _upward_energy_by_quarter(book, "1")
        self._up_in_real_time = _upward_energy_by_quarter(book, "real_time")

    def phase_1_price(self, unit: str, day: date, phase_2_income: Decimal) -> Exact:
        """Return POPVPVDIA, the price of a unit's phase 1 energy on a day (§20.2).

        The unit is paid the lesser of what its offer asks for the constraint alone (IMPPVP), and what it asks for the
        whole final programme less the unit's market income (IMPPHFC).
        """
        offer = self._offer(unit, day, "§20.2")
        rows = self._redispatches[unit, day, "1"]
        constraint_starts, final_starts = self._phase_1_starts(unit, day, rows)
        mwh = sum((row.mwh for row in rows), ZERO)
        hours = spans_of(day, HOUR)
        final_programme = [programmed_mwh(self._book, "PHFC", unit, hour, "§20.2") for hour in hours]
        offer_terms = {"PAF": offer.cold_start, "PAC": offer.hot_start, "PHC": offer.hourly, "PEC": offer.price}
        for_constraint = price(
            "IMPPVP = NAF × PAF + NAC × PAC + NHES × PHC + ERPVP × PEC",
            NAF=constraint_starts.count(StartType.COLD),
            NAC=constraint_starts.count(StartType.HOT),
            NHES=len({row.span.hour for row in rows}),
            ERPVP=mwh,
            **offer_terms,
        )
        for_final_programme = price(
            "IMPPHFC = max(0, NAF × PAF + NAC × PAC + NHR × PHC + PHFC × PEC − IMDCBMI)",
            NAF=final_starts.count(StartType.COLD),
            NAC=final_starts.count(StartType.HOT),
            NHR=len([mwh_of_hour for mwh_of_hour in final_programme if mwh_of_hour > 0]),
            PHFC=sum(final_programme, ZERO),
            IMDCBMI=self._market_income(unit, hours, offer, phase_2_income),
            **offer_terms,
        )
        return price(
            "POPVPVDIA = min(IMPPVP, IMPPHFC) / ERPVP", IMPPVP=for_constraint, IMPPHFC=for_final_programme, ERPVP=mwh
        )

    def real_time_price(self, unit: str, day: date) -> Exact:
        """Return POCP, the price of a unit's upward real-time energy on a day (§21.2).

        §21.2 does not define a start, so that of §20.2 is used, with the final programme in place of the base one.
        """
        offer = self._offer(unit, day, "§21.2")
        rows = self._redispatches[unit, day, "real_time"]

        def in_final_programme(quarter: Span) -> bool:
            return programmed_mwh(self._book, "PHFC", unit, quarter, "§21.2") > 0

        def is_programmed(quarter: Span) -> bool:
            return self._up_in_real_time.planned(unit, quarter) > 0 or in_final_programme(quarter)

        programmed = set(filter(is_programmed, spans_of(day, QUARTER)))
        starts = [
            self._revised(unit, start_at(run[0], is_programmed), run, programmed, "§21.4")
            for run in consecutive_runs(row.span for row in rows)
            if not in_final_programme(run[0])
        ]
        return price(
            "POCP = (NAF × PAF + NAC × PAC + POCS × PHC / 4 + PEC × ERTROCSD) / ERTROCSD",
            NAF=starts.count(StartType.COLD),
            NAC=starts.count(StartType.HOT),
            PAF=offer.cold_start,
            PAC=offer.hot_start,
            POCS=len({row.span for row in rows}),
            PHC=offer.hourly,
            PEC=offer.price,
            ERTROCSD=sum((row.mwh for row in rows), ZERO),
        )

    def turbine_starts(self, rule: RedispatchRule, blocks: Sequence[Redispatch]) -> Working | None:
        """Return the term that additional gas turbines add to the formula of one period's blocks, or None.

        Each turbine that was both programmed and started is paid as one of the offer's hot starts.
        """
        count = 0
        for block in blocks:
            if not block.turbine_starts:
                continue
            if not rule.pays_starts:
                cause = say("are paid only upward, with an offer, in phase 1 or real time")
                self._book.fault(cell_place(block.place, "turbine_starts"), cause)
            if block.turbine_starts_made is None:
                message = say("The revision of turbine starts: it needs turbine_starts_made")
                self._book.leave_out("turbine_starts", message, "§20.6")
                count += block.turbine_starts
            else:
                count += min(block.turbine_starts, block.turbine_starts_made)
        if not (count and rule.pays_starts):
            return None
        offer = self._offer(blocks[0].unit, blocks[0].span.day, f"§{rule.concept.section}")
        return Working(" + NACCC × PAC", {"NACCC": count, "PAC": offer.hot_start})

    def _offer(self, unit: str, day: date, article: str) -> ComplexOffer:
        """A unit's offer for the day, or else its undated one. With neither it is a fault, and zeros stand in."""
        offer = self._offers.get((unit, day), self._offers.get((unit, None)))
        if offer is not None:
            return offer
        table = verbatim("complex_offers")
        cause = say(
            "the offer of {unit} is missing for {day}; P.O. 14.4 {article} needs it",
            unit=unit,
            day=day,
            article=Citation(article),
        )
        self._book.fault(table, cause)
        return ComplexOffer(table, day, unit, ZERO, ZERO, ZERO, ZERO, ZERO)

    def _phase_1_starts(
        self, unit: str, day: date, rows: Sequence[Redispatch]
    ) -> tuple[list[StartType], list[StartType]]:
        """The starts that the day's runs of phase 1 need: first by the programme after phase 1, then by the final one.

        A run that begins while the base programme already has the unit running needs none.
        """

        def in_base_programme(quarter: Span) -> bool:
            return programmed_mwh(self._book, "PDBF", unit, quarter, "§20.2") > 0

        def after_phase_1(quarter: Span) -> bool:
            return self._up_in_phase_1.planned(unit, quarter) > 0 or in_base_programme(quarter)

        def in_final_programme(quarter: Span) -> bool:
            return programmed_mwh(self._book, "PHFC", unit, quarter, "§20.2") > 0

        programmed = set(filter(after_phase_1, spans_of(day, QUARTER)))
        constraint_starts, final_starts = [], []
        for run in consecutive_runs(quarter for row in rows for quarter in row.span.quarters):
            if in_base_programme(run[0]):
                continue
            constraint_start = start_at(run[0], after_phase_1)
            constraint_starts.append(self._revised(unit, constraint_start, run, programmed, "§20.6"))
            final_start = start_before_ramp(run[0], in_final_programme, programmed)
            final_starts.append(self._revised(unit, final_start, run, programmed, "§20.6"))
        return constraint_starts, final_starts

    def _revised(
        self, unit: str, start: StartType, run: Sequence[Span], programmed: set[Span], article: str
    ) -> StartType:
        """The lesser of a programmed start and the one that the measures show for its run."""
        if not self._book.given.has_measures:
            self._book.leave_out("starts", say("The revision of starts: it needs measures"), article)
            return start
        if start is StartType.NONE:
            return start
        return min(start, start_made(run, lambda quarter: self._meters.running(unit, quarter, article), programmed))

    def _market_income(self, unit: str, hours: Sequence[Span], offer: ComplexOffer, phase_2_income: Decimal) -> Exact:
        """IMDCBMI: what the unit earned that day in the markets and in phase 2.

        The first three hours of the base programme and the day's continuous trades are valued at the day-ahead price.
        """
        programmes = self._book.given.programmes
        energy: dict[Span, Decimal] = {}
        for series, counted_hours in (
            (programmes.pdbf, hours[:BASE_PROGRAMME_INCOME_HOURS]),
            (programmes.continuous, hours),
        ):
            for hour in counted_hours:
                spans = (hour,) if hour in series.get(unit, ()) else hour.quarters
                for span in spans:
                    if mwh := series.planned(unit, span):
                        energy[span] = energy.get(span, ZERO) + mwh
        return price(
            "IMDCBMI = max(0, Σ[E × PMD] + INTRADIARIO + FASE2)",
            E=tuple(energy.values()),
            PMD=tuple(self._prices.pmd(span, "§20.2") for span in energy),
            INTRADIARIO=self._book.needed(offer.intraday_income, offer.place, "intraday_income", "§20.2"),
            FASE2=phase_2_income,
        )


def _upward_energy_by_quarter(book: Book, phase: str) -> EnergySeries:
    """Each unit's upward redispatch in one phase. It includes days that are not settled, since a start looks back."""
    by_unit: dict[str, dict[Span, Decimal]] = {}
    for row in book.given.constraints:
        if row.phase == phase and row.mwh > 0:
            energy = by_unit.setdefault(row.unit, {})
            for quarter in row.span.quarters:
                energy[quarter] = energy.get(quarter, ZERO) + row.mwh / row.span.length
    return EnergySeries(by_unit)
