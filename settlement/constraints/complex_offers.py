"""The price of a complex offer over its day: P.O. 14.4 §20.2 and §21.2, with the starts revised by §20.6 and §21.4."""

from collections.abc import Iterable, Sequence
from datetime import date
from decimal import Decimal

from ...models.messages import say
from ..amounts import ZERO, Exact
from ..inputs.rows import ComplexOffer, Redispatch
from ..inputs.series import Series
from ..ledger.book import Book, grouped
from ..ledger.formulas import Working, price
from ..measures.annex2_meters import Meters
from ..periods import HOUR, Span, spans_of
from ..prices import Prices
from .redispatch import Rule, planned
from .starts import Start, made, runs, start_at, start_for

FIRST_HOURS = 3


class ComplexOffers:
    def __init__(self, book: Book, prices: Prices, meters: Meters) -> None:
        self.book, self.prices, self.meters, self.programmes = book, prices, meters, book.given.programmes
        self._offers = {(row.unit, row.date): row for row in book.given.complex_offers}
        complex_rows = (row for row in book.given.constraints if row.offer == "complex")
        self._days = grouped(complex_rows, lambda row: (row.unit, row.span.day, row.phase))
        upward: dict[str, dict[str, dict[Span, Decimal]]] = {"1": {}, "real_time": {}}
        for row in book.given.constraints:
            if row.mwh > 0 and row.phase in upward:
                energy = upward[row.phase].setdefault(row.unit, {})
                for quarter in row.span.quarters:
                    energy[quarter] = energy.get(quarter, ZERO) + row.mwh / row.span.length
        self.upward = {phase: Series(own) for phase, own in upward.items()}
        """By quarter, with the day before the first."""

    def offer(self, unit: str, day: date, article: str) -> ComplexOffer:
        if (offer := self._offers.get((unit, day), self._offers.get((unit, None)))) is None:
            self.book.fault("complex_offers", f"the offer of {unit} is missing for {day}; P.O. 14.4 {article} needs it")
        return offer or ComplexOffer("complex_offers", day, unit, ZERO, ZERO, ZERO, ZERO, ZERO)

    def turbine_starts(self, rule: Rule, rows: Sequence[Redispatch]) -> Working | None:
        count = 0
        for row in (row for row in rows if row.turbine_starts):
            if not rule.starts:
                cause = "are paid only upward, with an offer, in phase 1 or real time"
                self.book.fault(f"{row.place}, turbine_starts", cause)
            if row.turbine_starts_made is None:
                message = say("The revision of turbine starts: it needs turbine_starts_made")
                self.book.leave_out("turbine_starts", message, "§20.6")
            count += min(one for one in (row.turbine_starts, row.turbine_starts_made) if one is not None)
        if not (count and rule.starts):
            return None
        offer = self.offer(rows[0].unit, rows[0].span.day, f"§{rule.concept.section}")
        return Working(" + NACCC × PAC", {"NACCC": count, "PAC": offer.hot_start})

    def _revised(self, unit: str, start: Start, run: Sequence[Span], earlier: set[Span], article: str) -> Start:
        if not self.book.given.measured:
            self.book.leave_out("starts", say("The revision of starts: it needs measures"), article)
            return start

        return start and min(start, made(run, lambda quarter: self.meters.running(unit, quarter, article), earlier))

    def phase_1(self, unit: str, day: date, phase_2_income: Decimal) -> Exact:
        """POPVPVDIA: the lesser of what the offer asks for the constraint alone and for the final programme."""
        offer, upward, rows = self.offer(unit, day, "§20.2"), self.upward["1"], self._days[unit, day, "1"]

        def in_pdvp(quarter: Span) -> bool:
            return upward.planned(unit, quarter) > 0 or planned(self.book, "pdbf", unit, quarter, "§20.2") > 0

        def in_phfc(quarter: Span) -> bool:
            return planned(self.book, "phfc", unit, quarter, "§20.2") > 0

        pvp, phfc, programmed = [], [], {quarter for quarter in spans_of(day, 1) if in_pdvp(quarter)}
        for run in runs(quarter for row in rows for quarter in row.span.quarters):
            if planned(self.book, "pdbf", unit, run[0], "§20.2") <= 0:
                pvp.append(self._revised(unit, start_at(run[0], in_pdvp), run, programmed, "§20.6"))
                phfc.append(self._revised(unit, start_for(run[0], in_phfc, programmed), run, programmed, "§20.6"))
        energy, hours = sum((row.mwh for row in rows), ZERO), spans_of(day, HOUR)
        final = [planned(self.book, "phfc", unit, hour, "§20.2") for hour in hours]
        terms = {"PAF": offer.cold_start, "PAC": offer.hot_start, "PHC": offer.hourly, "PEC": offer.price}
        imppvp = price(
            "IMPPVP = NAF × PAF + NAC × PAC + NHES × PHC + ERPVP × PEC",
            **_counted(pvp),
            NHES=len({row.span.hour for row in rows}),
            ERPVP=energy,
            **terms,
        )
        impphfc = price(
            "IMPPHFC = max(0, NAF × PAF + NAC × PAC + NHR × PHC + PHFC × PEC − IMDCBMI)",
            **_counted(phfc),
            NHR=sum(mwh > 0 for mwh in final),
            PHFC=sum(final, ZERO),
            IMDCBMI=self._market_income(unit, hours, offer, phase_2_income),
            **terms,
        )
        return price("POPVPVDIA = min(IMPPVP, IMPPHFC) / ERPVP", IMPPVP=imppvp, IMPPHFC=impphfc, ERPVP=energy)

    def _market_income(self, unit: str, hours: Sequence[Span], offer: ComplexOffer, phase_2: Decimal) -> Exact:
        """The first three hours of the PDBF and the day's continuous trades are both valued at the day-ahead price."""
        energy: dict[Span, Decimal] = {}
        for series, within in ((self.programmes.pdbf, hours[:FIRST_HOURS]), (self.programmes.continuous, hours)):
            for hour in within:
                for span in (hour,) if hour in series.get(unit, ()) else hour.quarters:
                    if mwh := series.planned(unit, span):
                        energy[span] = energy.get(span, ZERO) + mwh
        return price(
            "IMDCBMI = max(0, Σ[E × PMD] + INTRADIARIO + FASE2)",
            E=tuple(energy.values()),
            PMD=tuple(self.prices.pmd(span, "§20.2") for span in energy),
            INTRADIARIO=self.book.needed(offer.intraday_income, offer.place, "intraday_income", "§20.2"),
            FASE2=phase_2,
        )

    def real_time(self, unit: str, day: date) -> Exact:
        """POCP. §21.2 does not define a start, so that of §20.2 is used, with the final programme for the PDBF."""
        offer, upward, rows = (
            self.offer(unit, day, "§21.2"),
            self.upward["real_time"],
            self._days[unit, day, "real_time"],
        )

        def running(quarter: Span) -> bool:
            return upward.planned(unit, quarter) > 0 or planned(self.book, "phfc", unit, quarter, "§21.2") > 0

        programmed = {quarter for quarter in spans_of(day, 1) if running(quarter)}
        starts = [
            self._revised(unit, start_at(run[0], running), run, programmed, "§21.4")
            for run in runs(row.span for row in rows)
            if planned(self.book, "phfc", unit, run[0], "§21.2") <= 0
        ]
        return price(
            "POCP = (NAF × PAF + NAC × PAC + POCS × PHC / 4 + PEC × ERTROCSD) / ERTROCSD",
            **_counted(starts),
            PAF=offer.cold_start,
            PAC=offer.hot_start,
            POCS=len({row.span for row in rows}),
            PHC=offer.hourly,
            PEC=offer.price,
            ERTROCSD=sum((row.mwh for row in rows), ZERO),
        )


def _counted(starts: Iterable[Start]) -> dict[str, int]:
    starts = list(starts)
    return {"NAF": starts.count(Start.COLD), "NAC": starts.count(Start.HOT)}
