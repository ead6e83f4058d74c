"""Voltage control: P.O. 14.4 §29 of 2025. P.O. 7.4 §10 works out the quantities, so they are an input.

A unit is paid for the reactive energy and capacity that it provides, and for running in order to provide them. It pays
for what it fails to provide.
"""

from collections.abc import Iterable, Sequence
from datetime import date
from decimal import Decimal

from ...models.messages import Message, say
from ..amounts import ZERO
from ..constraints.start_costs import NOT_MADE_TITLE, StartCosts
from ..inputs.rows import VoltageControl
from ..ledger.book import Book, cell_place, grouped
from ..ledger.concepts import Concept, CostPart, Entry
from ..ledger.formulas import Term, Working, price
from ..measures.annex2_meters import Meters
from ..periods import HOUR, Span


def _concept(name: str, section: str, title: Message, measure: str) -> Concept:
    return Concept(f"voltage_{name}", section, title, CostPart.VOLTAGE, measure=measure)


BASIC_BREACH = _concept("basic_breach", "29.1", say("Basic voltage control not provided"), "Mvarh")
OBLIGATORY = _concept("obligatory", "29.2", say("Obligatory reactive energy"), "Mvarh")
OBLIGATORY_BREACH = _concept("obligatory_breach", "29.2", say("Obligatory reactive energy not provided"), "Mvarh")
ADDITIONAL = _concept("additional", "29.3", say("Additional reactive capacity"), "Mvar")
RUNNING = _concept("start", "29.3", say("Running for voltage control"), "")
START_NOT_MADE = _concept("start_not_made", "29.3", NOT_MADE_TITLE, "")
ADDITIONAL_BREACH = _concept("additional_breach", "29.3", say("Additional reactive capacity not provided"), "Mvar")
CONNECTION_BREACH = _concept("connection_breach", "29.4", say("Connection's reactive power not compensated"), "Mvarh")

NOT_MADE_SYMBOLS = {"cold": "OPQAINAR", "hot": "OPQAINAR", "turbine": "OPQAINAA"}
"""By kind of start, the symbol of the obligation that takes it back."""
PRICE_OF_MVARH = Decimal(1)
"""PQBIN, PQO and PQCIN, in euros."""
BASIC_PENALTIES_FROM = date(2026, 1, 1)


def settle(book: Book, meters: Meters) -> None:
    """Enter every unit's rights and obligations for voltage control, from §29.1 to §29.4."""
    _charge_basic_breaches(book)
    obligatory = _settle_obligatory_energy(book)
    running = _settle_running(book, meters)
    additional = _settle_additional_capacity(book, running)
    _charge_connection_breaches(book, obligatory + additional + running)


def _rows_of_kind(book: Book, kind: str) -> list[VoltageControl]:
    return [row for row in book.given.voltage if row.kind == kind]


def _mvarh_by_hour_and_unit(book: Book, kind: str) -> dict[tuple[Span, str], Decimal]:
    groups = grouped(_rows_of_kind(book, kind), lambda row: (row.span.hour, row.unit))
    return {hour_and_unit: sum((row.mvarh or ZERO for row in rows), ZERO) for hour_and_unit, rows in groups.items()}


def _charge_basic_breaches(book: Book) -> None:
    """A unit pays for the reactive energy by which it failed the basic service, from January 2026 on (§29.1)."""
    for (hour, unit), mvarh in _mvarh_by_hour_and_unit(book, "basic_breach").items():
        if hour.day >= BASIC_PENALTIES_FROM:
            book.post(BASIC_BREACH, hour, unit, "OPQBIN = −QBIN × PQBIN", QBIN=mvarh, PQBIN=PRICE_OF_MVARH)
        else:
            message = say("is not charged for basic voltage control, whose penalties start in January 2026")
            book.warn("not_yet_charged", message, "§29.1", unit, hour, euros=mvarh * PRICE_OF_MVARH)


def _settle_obligatory_energy(book: Book) -> list[Entry]:
    """A unit is paid for its obligatory reactive energy, and pays 1.2 times the price for what it lacked (§29.2)."""
    entries = []
    for (hour, unit), mvarh in _mvarh_by_hour_and_unit(book, "obligatory").items():
        entries.append(book.post(OBLIGATORY, hour, unit, "DCQO = QO × PQO", QO=mvarh, PQO=PRICE_OF_MVARH))
    for (hour, unit), mvarh in _mvarh_by_hour_and_unit(book, "obligatory_breach").items():
        formula = "OPQOIN = −QOIN × PQO × 1.2"
        entries.append(book.post(OBLIGATORY_BREACH, hour, unit, formula, QOIN=mvarh, PQO=PRICE_OF_MVARH))
    return entries


def _settle_running(book: Book, meters: Meters) -> list[Entry]:
    """A unit is paid its offer's fixed term (CQh) and its starts, and pays back the starts it did not make (§29.3).

    The brackets of DCQAr are misprinted. They are read as those of OPQAINAR, which takes the same starts back.
    """
    starts = StartCosts(book, "voltage")
    fixed_terms = grouped(_rows_of_kind(book, "running"), lambda row: (row.unit, row.span))
    entries = []
    for unit, span in dict.fromkeys((*fixed_terms, *starts.by_unit_and_period)):
        amounts = tuple(row.amount or ZERO for row in fixed_terms.get((unit, span), ()))
        start_terms = starts.formula_ending(starts.by_unit_and_period.get((unit, span), ()))
        formula = f"DCQAr = Σ[CQh]{start_terms.formula}"
        entries.append(book.post(RUNNING, span, unit, formula, CQh=amounts, **start_terms.terms))
    return entries + starts.take_back_those_not_made(meters, START_NOT_MADE, NOT_MADE_SYMBOLS)


def _settle_additional_capacity(book: Book, running: Iterable[Entry]) -> list[Entry]:
    """Settle each unit's additional capacity in each period, zonal market and sense (§29.3).

    `running` has the entries for running, which count in the price of a breach.
    """
    running_by_hour = grouped(running, lambda entry: (entry.span.hour, entry.party))
    capacity = [row for kind in ("additional", "withdrawn", "additional_breach") for row in _rows_of_kind(book, kind)]
    entries = []
    for (span, unit), rows in grouped(capacity, lambda row: (row.span, row.unit)).items():
        running_pay = _amount_within(span, running_by_hour.get((span.hour, unit), ()))
        total_mvar = _mvar(rows, "additional") - _mvar(rows, "withdrawn")
        for market_rows in grouped(rows, lambda row: (row.sense, row.market)).values():
            entries += _settle_one_market(book, market_rows, running_pay, total_mvar)
    return entries


def _amount_within(span: Span, entries_of_its_hour: Iterable[Entry]) -> Decimal:
    """What the entries pay within a period. A quarter has a fourth of an entry that is for the whole hour."""
    amount = ZERO
    for entry in entries_of_its_hour:
        if span.length == HOUR:
            amount += entry.amount
        elif span in entry.span.quarters:
            amount += entry.amount / entry.span.length
    return amount


def _mvar(rows: Iterable[VoltageControl], kind: str) -> Decimal:
    return sum((row.mvar or ZERO for row in rows if row.kind == kind), ZERO)


def _settle_one_market(
    book: Book, rows: Sequence[VoltageControl], running_pay: Decimal, total_mvar: Decimal
) -> list[Entry]:
    """Pay a unit for its capacity in one period, market and sense, and charge it for what it did not provide.

    A breach costs 1.2 times the mean price of the capacity. That price includes `running_pay`, shared over the
    `total_mvar` that the unit holds in all markets and senses.
    """
    span, unit = rows[0].span, rows[0].unit
    awards = [row for row in rows if row.kind == "additional"]
    withdrawn_mvar = _mvar(rows, "withdrawn")
    breached_mvar = _mvar(rows, "additional_breach")
    net_mvar = _mvar(rows, "additional") - withdrawn_mvar
    if breached_mvar > net_mvar or net_mvar < 0 or (net_mvar and total_mvar <= 0):
        cause = say("is more than the unit holds in that market and sense (P.O. 14.4 §29.3)")
        book.fault(cell_place(rows[-1].place, "mvar"), cause)
    if not any(row.mvar for row in awards) or breached_mvar > net_mvar:
        return []
    payment = book.post_working(net_mvar, ADDITIONAL, span, unit, _capacity_payment(awards, withdrawn_mvar))
    if not breached_mvar or total_mvar <= 0:
        return [payment]
    mean_price = price(
        "PQAIN = DCQA / QNETA + ARRANQUE / QTOTAL",
        DCQA=payment.amount,
        QNETA=net_mvar,
        ARRANQUE=running_pay,
        QTOTAL=total_mvar,
    )
    formula = "OPQAIN = −QAIN × PQAIN × 1.2"
    return [payment, book.post(ADDITIONAL_BREACH, span, unit, formula, QAIN=breached_mvar, PQAIN=mean_price)]


def _capacity_payment(awards: Sequence[VoltageControl], withdrawn_mvar: Decimal) -> Working:
    """DCQA: each awarded block at its offer's price, less the withdrawn capacity at the blocks' mean price."""
    blocks: dict[str, Term] = {
        "QA": tuple(row.mvar or ZERO for row in awards),
        "PQA": tuple(row.price or ZERO for row in awards),
    }
    if not withdrawn_mvar:
        return Working("DCQA = Σ[QA × PQA]", blocks)
    mean_price = price("PQADES = Σ[QA × PQA] / Σ[QA]", **blocks)
    return Working("DCQA = Σ[QA × PQA] − QADES × PQADES", {**blocks, "QADES": withdrawn_mvar, "PQADES": mean_price})


def _charge_connection_breaches(book: Book, earnings: Iterable[Entry]) -> None:
    """A unit pays for the reactive energy of its connection that it did not compensate (§29.4).

    It pays at most 80 % of its net `earnings` under §29.2 and §29.3 in that hour.
    """
    earnings_by_hour = grouped(earnings, lambda entry: (entry.span.hour, entry.party))
    for (hour, unit), mvarh in _mvarh_by_hour_and_unit(book, "connection_breach").items():
        amounts = tuple(entry.amount for entry in earnings_by_hour.get((hour, unit), ()))
        formula = "OPQCIN = −min(QCIN × PQCIN, max(0, 0.8 × Σ[IMPORTE]))"
        book.post(CONNECTION_BREACH, hour, unit, formula, QCIN=mvarh, PQCIN=PRICE_OF_MVARH, IMPORTE=amounts)
