"""Starts since 2024: P.O. 14.4 §20.1, §21.1 and §29.3 spread their cost over the periods that need them, and take back
what was not made. P.O. 3.2 and P.O. 7.4 say which starts are programmed, so those are an input.
"""

from collections.abc import Iterable, Mapping, Sequence

from ...models.messages import say
from ..inputs.rows import Redispatch, StartCost
from ..ledger.book import Book, grouped
from ..ledger.concepts import Concept, Entry
from ..ledger.formulas import SYMBOL, Term, Working
from ..measures.annex2_meters import Meters
from ..periods import HOUR, QUARTER, Span, spans_of
from . import starts
from .redispatch import Posted, Rule
from .starts import Start

TERMS = {"cold": "CAF / NARRF", "hot": "CAC / NARRC", "turbine": "NarrA × CAA / NAA", "mode": "ChAA"}
NOT_MADE = {"cold": "OPINCARR", "hot": "OPINCARR", "turbine": "OPINCDCAA", "mode": "OPINCChAA"}
EVE_QUARTERS = 20
"""The revision looks back over the last five hours of the day before, and no further."""
TITLE = say("Start or turbine not made")


class StartCosts:
    def __init__(self, book: Book, phase: str, *, by_hour: bool = False) -> None:
        self.by_hour = by_hour
        """Whether it takes an idle hour to show a start, and not just an idle quarter."""
        self.book, every = book, [row for row in book.given.starts if row.phase == phase]
        self.rows = grouped((row for row in every if book.terms.settles(row.span)), lambda row: (row.unit, row.span))
        self.runs: dict[StartCost, list[StartCost]] = {}
        """The successive periods of one start."""
        for own in grouped(sorted(every, key=lambda row: row.span), lambda row: (row.unit, row.kind)).values():
            run: list[StartCost] = []
            for row in own:
                run = run if run and run[-1].span.end == row.span.start else []
                run.append(row)
                self.runs[row] = run

    def working(self, rows: Iterable[StartCost]) -> Working:
        """As the end of a formula."""
        rows = sorted(rows, key=lambda row: list(TERMS).index(row.kind))
        terms: dict[str, Term] = {}
        for row in rows:
            periods = row.periods or len(self.runs[row])
            values = (row.turbines or 1, row.amount, periods) if row.kind == "turbine" else (row.amount, periods)
            terms |= zip(SYMBOL.findall(TERMS[row.kind]), values, strict=False)
        return Working("".join(f" + {TERMS[row.kind]}" for row in rows), terms)

    def paid_with(self, rule: Rule, rows: Sequence[Redispatch]) -> Working | None:
        own = self.rows.get((rows[0].unit, rows[0].span)) if rule.starts else None
        return self.working(own) if own else None

    def check_paid(self, posted: Iterable[Posted], section: str) -> None:
        paid = {(one.entry.party, one.entry.span) for one in posted if one.entry.concept.section == section}
        for own in (own for key, own in self.rows.items() if key not in paid):
            self.book.fault(
                own[0].place, f"has no upward energy with an offer in constraints for that period (§{section})"
            )

    def revise(self, meters: Meters, concept: Concept, symbols: Mapping[str, str]) -> list[Entry]:
        entries = []
        for row in (row for own in self.rows.values() for row in own):
            made, paid = self._made(meters, row, f"§{concept.section}"), self.working([row])
            formula, terms = paid.formula.removeprefix(" + "), dict(paid.terms)
            if made is Start.HOT and row.kind == "cold":
                formula = f"{formula} − CAC / NARRF"
                terms["CAC"] = self.book.needed(row.hot_amount, row.place, "hot_amount", f"§{concept.section}")
            elif made:
                continue
            entries.append(self.book.post(concept, row.span, row.unit, f"{symbols[row.kind]} = −({formula})", **terms))
        return entries

    def _made(self, meters: Meters, row: StartCost, article: str) -> Start:
        """A turbine's own measure is not an input, so `made` says what it did."""
        if row.made is not None:
            return Start.COLD if row.made else Start.NONE
        if row.kind not in ("cold", "hot") or not self.book.given.measured:
            self.book.warn(
                "start_not_revised",
                say("has a start or a turbine that is paid as programmed, with nothing to revise it by"),
                article,
                row.unit,
                row.span,
            )
            return Start.COLD

        measures, first = self.book.given.measures, spans_of(row.span.day, QUARTER)[0]

        def running(quarter: Span) -> bool:
            if not self.book.terms.settles(quarter) and not measures.covers(row.unit, quarter.hour):
                self.book.missing("measures", f"the measure of {row.unit}", quarter.hour, article)
            hourly = meters.known(row.unit, quarter.hour) if self.by_hour else None
            return meters.running(row.unit, quarter, article) if hourly is None else hourly > 0

        if row.phase == "voltage" and not row.minimum_mw:
            message = say("has no minimum_mw, so any measure above zero counts as running")
            self.book.warn("no_minimum", message, article, row.unit, row.span)
        if row.minimum_mw or row.phase == "voltage":
            mbc = meters.mbc(row.unit, row.span, article)
            if mbc <= 0 or mbc * HOUR < (row.minimum_mw or 0) * row.span.length:
                return Start.NONE
        run = [quarter for one in self.runs[row] for quarter in one.span.quarters]
        earlier = {
            quarter
            for one in self.runs
            if one.unit == row.unit and one.kind in ("cold", "hot")
            for quarter in one.span.quarters
        }
        eve = [first.shifted(-back) for back in range(1, EVE_QUARTERS + 1)]
        if (found := starts.made(run, running, earlier)) or measures.lacking(row.unit, eve) or all(map(running, eve)):
            return found
        return starts.made(run, lambda quarter: quarter >= eve[-1] and running(quarter), earlier, eve)
