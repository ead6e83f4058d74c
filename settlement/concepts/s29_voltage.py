"""Voltage control: P.O. 14.4 §29 of 2025. P.O. 7.4 §10 works out the quantities, so they are an input."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from decimal import Decimal

from ...models.messages import say
from ..amounts import ZERO
from ..constraints.start_costs import TITLE, StartCosts
from ..inputs.rows import Voltage
from ..ledger.book import Book, grouped
from ..ledger.concepts import Concept, Cost, Entry
from ..ledger.formulas import SYMBOL, Term, Working, price
from ..measures.annex2_meters import Meters
from ..periods import HOUR, Span


def _concept(name: str, section: str, title: str, measure: str) -> Concept:
    return Concept(f"voltage_{name}", section, title, Cost.VOLTAGE, measure=measure)


BY_THE_HOUR = {
    "basic_breach": (
        _concept("basic_breach", "29.1", say("Basic voltage control not provided"), "Mvarh"),
        "OPQBIN = −QBIN × PQBIN",
    ),
    "obligatory": (_concept("obligatory", "29.2", say("Obligatory reactive energy"), "Mvarh"), "DCQO = QO × PQO"),
    "obligatory_breach": (
        _concept("obligatory_breach", "29.2", say("Obligatory reactive energy not provided"), "Mvarh"),
        "OPQOIN = −QOIN × PQO × 1.2",
    ),
}
ADDITIONAL = _concept("additional", "29.3", say("Additional reactive capacity"), "Mvar")
STARTED = _concept("start", "29.3", say("Running for voltage control"), "")
NOT_STARTED = _concept("start_not_made", "29.3", TITLE, "")
NOT_PROVIDED = _concept("additional_breach", "29.3", say("Additional reactive capacity not provided"), "Mvar")
CONNECTION = _concept("connection_breach", "29.4", say("Connection's reactive power not compensated"), "Mvarh")
NOT_MADE = {"cold": "OPQAINAR", "hot": "OPQAINAR", "turbine": "OPQAINAA"}
EURO_A_MVARH = Decimal(1)
BASIC_PENALTIES_FROM = date(2026, 1, 1)


def settle(book: Book, meters: Meters) -> None:
    kinds, starts = grouped(book.given.voltage, lambda row: row.kind), StartCosts(book, "voltage")
    earned: list[Entry] = []
    for kind, (concept, formula) in BY_THE_HOUR.items():
        _, energy, rate = SYMBOL.findall(formula)
        for (hour, unit), mvarh in _hourly(kinds.get(kind, ())).items():
            if kind == "basic_breach" and hour.day < BASIC_PENALTIES_FROM:
                message = say("is not charged for basic voltage control, whose penalties start in January 2026")
                book.warn("not_yet_charged", message, "§29.1", unit, hour, euros=mvarh * EURO_A_MVARH)
                continue
            entry = book.post(concept, hour, unit, formula, **{energy: mvarh, rate: EURO_A_MVARH})
            earned += [entry] * (kind != "basic_breach")
    running = _running(book, starts, kinds.get("running", ())) + starts.revise(meters, NOT_STARTED, NOT_MADE)
    by_period = grouped(running, lambda entry: (entry.span.hour, entry.party))
    capacity = [row for kind in ("additional", "withdrawn", "additional_breach") for row in kinds.get(kind, ())]
    for (span, unit), rows in grouped(capacity, lambda row: (row.span, row.unit)).items():
        within = (
            one for one in by_period.get((span.hour, unit), ()) if span.length == HOUR or span in one.span.quarters
        )
        earned += _additional(
            book, rows, sum((one.amount / max(1, one.span.length // span.length) for one in within), ZERO)
        )
    by_hour = grouped(earned + running, lambda entry: (entry.span.hour, entry.party))
    for (hour, unit), mvarh in _hourly(kinds.get("connection_breach", ())).items():
        amounts = tuple(entry.amount for entry in by_hour.get((hour, unit), ()))
        formula = "OPQCIN = −min(QCIN × PQCIN, max(0, 0.8 × Σ[IMPORTE]))"
        book.post(CONNECTION, hour, unit, formula, QCIN=mvarh, PQCIN=EURO_A_MVARH, IMPORTE=amounts)


def _hourly(rows: Iterable[Voltage]) -> dict[tuple[Span, str], Decimal]:
    groups = grouped(rows, lambda row: (row.span.hour, row.unit))
    return {key: sum((row.mvarh or ZERO for row in own), ZERO) for key, own in groups.items()}


def _running(book: Book, starts: StartCosts, rows: Iterable[Voltage]) -> list[Entry]:
    """DCQAr. Its brackets are read as those of OPQAINAR, which takes the same starts back."""
    terms, entries = grouped(rows, lambda row: (row.unit, row.span)), []
    for unit, span in dict.fromkeys((*terms, *starts.rows)):
        more, cqh = (
            starts.working(starts.rows.get((unit, span), ())),
            tuple(row.amount or ZERO for row in terms.get((unit, span), ())),
        )
        entries.append(book.post(STARTED, span, unit, f"DCQAr = Σ[CQh]{more.formula}", CQh=cqh, **more.terms))
    return entries


def _additional(book: Book, rows: Sequence[Voltage], running: Decimal) -> Iterator[Entry]:
    """One unit in one period. What it is paid for running is shared over all its Mvar, to price a breach."""
    span, unit = rows[0].span, rows[0].unit

    def mvar(own: Iterable[Voltage], kind: str) -> Decimal:
        return sum((row.mvar or ZERO for row in own if row.kind == kind), ZERO)

    held = mvar(rows, "additional") - mvar(rows, "withdrawn")
    for own in grouped(rows, lambda row: (row.sense, row.market)).values():
        awards = [row for row in own if row.kind == "additional"]
        qades, qain, net = (
            mvar(own, "withdrawn"),
            mvar(own, "additional_breach"),
            mvar(own, "additional") - mvar(own, "withdrawn"),
        )
        if qain > net or net < 0 or (net and held <= 0):
            book.fault(
                f"{own[-1].place}, mvar", "is more than the unit holds in that market and sense (P.O. 14.4 §29.3)"
            )
        if not any(row.mvar for row in awards) or qain > net:
            continue
        terms: dict[str, Term] = {
            "QA": tuple(row.mvar or ZERO for row in awards),
            "PQA": tuple(row.price or ZERO for row in awards),
        }
        less: dict[str, Term] = (
            {"QADES": qades, "PQADES": price("PQADES = Σ[QA × PQA] / Σ[QA]", **terms)} if qades else {}
        )
        formula = "DCQA = Σ[QA × PQA]" + " − QADES × PQADES" * bool(less)
        yield (paid := book.post_for(net, ADDITIONAL, span, unit, Working(formula, terms | less)))
        if qain and held > 0:
            pqain = price(
                "PQAIN = DCQA / QNETA + ARRANQUE / QTOTAL", DCQA=paid.amount, QNETA=net, ARRANQUE=running, QTOTAL=held
            )
            yield book.post(NOT_PROVIDED, span, unit, "OPQAIN = −QAIN × PQAIN × 1.2", QAIN=qain, PQAIN=pqain)
