"""The cost of starts since 2024: P.O. 14.4 §20.1 and §21.1, and §29.3 of 2025.

A unit is paid the cost of a start in equal parts over the periods that need it. It pays back, period by period, what
the measures show that it did not make. P.O. 3.2 and P.O. 7.4 say which starts are programmed, so those are an input.
"""

from collections.abc import Iterable, Mapping, Sequence

from ...models.messages import say
from ..inputs.rows import Redispatch, StartCost
from ..ledger.book import Book, grouped
from ..ledger.concepts import Concept, Entry
from ..ledger.formulas import Term, Working
from ..measures.annex2_meters import Meters
from ..periods import HOUR, QUARTER, Span, spans_of
from .redispatch import PostedRedispatch, RedispatchRule
from .starts import StartType, start_made

EXPRESSIONS = {"cold": "CAF / NARRF", "hot": "CAC / NARRC", "turbine": "NarrA × CAA / NAA", "mode": "ChAA"}
"""What one period is paid for a cold start, a hot one, starting additional gas turbines, and running with them."""
NOT_MADE_SYMBOLS = {"cold": "OPINCARR", "hot": "OPINCARR", "turbine": "OPINCDCAA", "mode": "OPINCChAA"}
"""By kind of start, the symbol of the obligation that takes it back in §20.1.1 and §21.1.1."""
NOT_MADE_TITLE = say("Start or turbine not made")
EVE_QUARTERS = 20
"""The revision looks back over the last five hours of the day before, and no further."""


class StartCosts:
    """The programmed starts of one phase: "1", "real_time" or "voltage".

    With `needs_idle_hour`, the measures show a start only after a whole idle hour. Otherwise an idle quarter does.
    """

    def __init__(self, book: Book, phase: str, *, needs_idle_hour: bool = False) -> None:
        self._book = book
        self._needs_idle_hour = needs_idle_hour
        rows = [row for row in book.given.starts if row.phase == phase]
        settled_rows = [row for row in rows if book.settings.settles(row.span)]
        self.by_unit_and_period = grouped(settled_rows, lambda row: (row.unit, row.span))
        self._run_of = _runs_by_row(rows)

    def formula_ending(self, rows: Iterable[StartCost]) -> Working:
        """Return what one period's starts are paid, as terms to add to a formula, such as " + CAF / NARRF"."""
        ending = ""
        terms: dict[str, Term] = {}
        for row in sorted(rows, key=lambda row: list(EXPRESSIONS).index(row.kind)):
            ending += f" + {EXPRESSIONS[row.kind]}"
            terms |= self._terms(row)
        return Working(ending, terms)

    def paid_with_energy(self, rule: RedispatchRule, blocks: Sequence[Redispatch]) -> Working | None:
        """Return the terms that a unit's starts add to the formula of one period's blocks, or None if it has none."""
        rows = self.by_unit_and_period.get((blocks[0].unit, blocks[0].span))
        if rows and rule.pays_starts:
            return self.formula_ending(rows)
        return None

    def check_all_paid(self, posted: Iterable[PostedRedispatch], section: str) -> None:
        """Refuse each start whose period has no entry under the section that pays starts with its energy."""
        paid = {
            (posting.entry.party, posting.entry.span) for posting in posted if posting.entry.concept.section == section
        }
        for unit_and_period, rows in self.by_unit_and_period.items():
            if unit_and_period not in paid:
                cause = say(
                    "has no upward energy with an offer in constraints for that period (§{section})", section=section
                )
                self._book.fault(rows[0].place, cause)

    def take_back_those_not_made(self, meters: Meters, concept: Concept, symbols: Mapping[str, str]) -> list[Entry]:
        """Charge each unit what it was paid for starts that it did not make, and return those entries.

        A cold start that was made hot pays back the difference. `symbols` names the obligation for each kind of start.
        """
        article = f"§{concept.section}"
        entries = []
        for rows in self.by_unit_and_period.values():
            for row in rows:
                made = self._start_made(meters, row, article)
                expression, terms = EXPRESSIONS[row.kind], self._terms(row)
                if made is StartType.HOT and row.kind == "cold":
                    expression += " − CAC / NARRF"
                    terms["CAC"] = self._book.needed(row.hot_amount, row.place, "hot_amount", article)
                elif made is not StartType.NONE:
                    continue
                formula = f"{symbols[row.kind]} = −({expression})"
                entries.append(self._book.post(concept, row.span, row.unit, formula, **terms))
        return entries

    def _terms(self, row: StartCost) -> dict[str, Term]:
        """The values of the symbols in the row's expression."""
        periods = row.periods or len(self._run_of[row])
        if row.kind == "cold":
            return {"CAF": row.amount, "NARRF": periods}
        if row.kind == "hot":
            return {"CAC": row.amount, "NARRC": periods}
        if row.kind == "turbine":
            return {"NarrA": row.turbines or 1, "CAA": row.amount, "NAA": periods}
        return {"ChAA": row.amount}

    def _start_made(self, meters: Meters, row: StartCost, article: str) -> StartType:
        """The start that the unit made. COLD, the dearest, also stands for "all that was programmed".

        The row's column `made` decides if it has a value. Nothing else can for a turbine, whose measure is no input.
        """
        if row.made is not None:
            return StartType.COLD if row.made else StartType.NONE
        if row.kind not in ("cold", "hot") or not self._book.given.has_measures:
            message = say("has a start or a turbine that is paid as programmed, with nothing to revise it by")
            self._book.warn("start_not_revised", message, article, row.unit, row.span)
            return StartType.COLD
        if self._is_under_minimum(meters, row, article):
            return StartType.NONE
        return self._start_measured(meters, row, article)

    def _is_under_minimum(self, meters: Meters, row: StartCost, article: str) -> bool:
        """Whether the measure is under the technical minimum. With none given, voltage control needs it above zero."""
        if not row.minimum_mw:
            if row.phase != "voltage":
                return False
            message = say("has no minimum_mw, so any measure above zero counts as running")
            self._book.warn("no_minimum", message, article, row.unit, row.span)
        measured_mwh = meters.mbc(row.unit, row.span, article)
        return measured_mwh <= 0 or measured_mwh * HOUR < (row.minimum_mw or 0) * row.span.length

    def _start_measured(self, meters: Meters, row: StartCost, article: str) -> StartType:
        """The start that the measures show for the run of periods that this row belongs to."""
        measures = self._book.given.measures

        def is_running(quarter: Span) -> bool:
            if not self._book.settings.settles(quarter) and not measures.covers(row.unit, quarter.hour):
                self._book.missing("measures", say("the measure of {unit}", unit=row.unit), quarter.hour, article)
            if self._needs_idle_hour:
                mwh_of_hour = meters.known(row.unit, quarter.hour)
                if mwh_of_hour is not None:
                    return mwh_of_hour > 0
            return meters.running(row.unit, quarter, article)

        run = [quarter for period in self._run_of[row] for quarter in period.span.quarters]
        programmed = self._quarters_with_starts(row.unit)
        start = start_made(run, is_running, programmed)
        if start is not StartType.NONE:
            return start
        # The unit may have started on the day before. That shows only if the eve is all measured, and partly idle.
        first_quarter = spans_of(row.span.day, QUARTER)[0]
        eve = [first_quarter.shifted(-back) for back in range(1, EVE_QUARTERS + 1)]
        if measures.lacking(row.unit, eve) or all(map(is_running, eve)):
            return StartType.NONE
        earliest = eve[-1]
        return start_made(run, lambda quarter: quarter >= earliest and is_running(quarter), programmed, eve)

    def _quarters_with_starts(self, unit: str) -> set[Span]:
        """The quarters over which any cold or hot start of the unit is spread."""
        rows = [row for row in self._run_of if row.unit == unit and row.kind in ("cold", "hot")]
        return {quarter for row in rows for quarter in row.span.quarters}


def _runs_by_row(rows: Iterable[StartCost]) -> dict[StartCost, list[StartCost]]:
    """For each row, all the rows of its start: those of the same unit and kind in successive periods."""
    run_of = {}
    in_order = sorted(rows, key=lambda row: row.span)
    for rows_of_kind in grouped(in_order, lambda row: (row.unit, row.kind)).values():
        run: list[StartCost] = []
        for row in rows_of_kind:
            if run and run[-1].span.end != row.span.start:
                run = []
            run.append(row)
            run_of[row] = run
    return run_of
