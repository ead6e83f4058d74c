"""Print a ledger, some of its entries or its imbalance prices on the terminal, for people."""

from collections.abc import Iterable, Sequence
from decimal import Decimal

from ...models.messages import Message, joined, say, say_plural
from ...models.quantities import figure
from ...settlement.ledger.outcome import Reconciliation, SettledLedger
from ...settlement.ledger.records import DifferenceRow
from ..language import Language
from ..reports.ledger_summary import REASONS, agreement, article_of, closing_remark, participant_totals, party_title
from ..settlement.timing import days_named
from .console import MOST_FINDINGS, MOST_ROWS, Terminal, euros

MOST_PERIODS = 100
TOTAL_HEADERS = say("Rights €"), say("Obligations €"), say("Net €")


def show_ledger(ledger: SettledLedger, language: Language) -> None:
    """Print the ledger's balance, its totals and statements, its differences from the operator's, and its notes."""
    terminal = Terminal(language)
    totals = participant_totals(ledger)
    _show_heading(terminal, ledger, participants=len(totals))
    if len(totals) > 1:
        rows = [(party_title(participant), *map(_cell, amounts)) for participant, amounts in totals.items()]
        _show_first_rows(terminal, (say("Participant"), *TOTAL_HEADERS), rows, text_columns=1)
    if len(totals) > 1 and len(ledger.statements) > MOST_ROWS:
        terminal.line(
            say("--participant NAME gives one statement by concept, and --explain ID the formula of an entry.")
        )
    elif totals:
        _show_statements(terminal, ledger)
    if ledger.reconciliation:
        _show_differences(terminal, ledger.reconciliation)
    _show_notes(terminal, ledger)


def show_entries(ledger: SettledLedger, ids: Iterable[int], language: Language) -> None:
    """Print what each of these entries is for, and its formula with the numbers put in."""
    terminal = Terminal(language)
    for entry_id in ids:
        working = ledger.working(entry_id)
        entry = ledger.entries[entry_id]
        heading = say(
            "Entry {entry}: {party}, {period}, {concept} ({article})",
            entry=entry_id,
            party=party_title(entry.party),
            period=entry.span.label(),
            concept=entry.concept.title,
            article=article_of(entry.concept.procedure, entry.concept.section),
        )
        terminal.line(heading, bold=True)
        for line in working:
            terminal.line(joined(("  ", line), ""))


def show_imbalance_prices(ledger: SettledLedger, language: Language) -> None:
    """Print the imbalance prices of the first periods, with the energies that decide them, and the ledger's notes."""
    terminal = Terminal(language)
    prices = ledger.tables.imbalance_prices
    terminal.line(say("Imbalance prices of {days}, by P.O. 14.4 §14", days=days_named(ledger.settings)), bold=True)
    headers = (
        say("Date"),
        say("Quarter") if any(row.minutes == 15 for row in prices) else say("Hour"),
        say("Rule"),
        say("System MWh"),
        say("FRR up MWh"),
        say("FRR down MWh"),
        say("Up €/MWh"),
        say("Down €/MWh"),
    )
    rows = [
        (
            row.date,
            row.period,
            say("published") if row.rule == "published" else row.rule,
            _cell(row.system_imbalance_mwh, 3),
            _cell(row.frr_up_mwh, 3),
            _cell(row.frr_down_mwh, 3),
            _cell(row.price_up),
            _cell(row.price_down),
        )
        for row in prices[:MOST_PERIODS]
    ]
    terminal.line()
    terminal.table(headers, rows, text_columns=3)
    if len(prices) > MOST_PERIODS:
        terminal.line(
            say_plural(
                "and {count} more row; --json and --csv give them all",
                "and {count} more rows; --json and --csv give them all",
                len(prices) - MOST_PERIODS,
            )
        )
    _show_notes(terminal, ledger)


def _cell(number: Decimal | None, places: int = 2) -> str:
    """Return a figure with at least so many decimals, or an empty cell for None."""
    return "" if number is None else figure(number, places)


def _show_first_rows(
    terminal: Terminal, headers: Sequence[Message], rows: Sequence[Sequence[object]], text_columns: int
) -> None:
    """Print as much of a table as suits a terminal, and say where the rest can be had."""
    terminal.line()
    terminal.table(headers, rows[:MOST_ROWS], text_columns)
    if len(rows) > MOST_ROWS:
        terminal.line(
            say_plural(
                "and {count} more row; --json, --xlsx and --html give them all",
                "and {count} more rows; --json, --xlsx and --html give them all",
                len(rows) - MOST_ROWS,
            )
        )


def _show_heading(terminal: Terminal, ledger: SettledLedger, participants: int) -> None:
    """Print what was settled, how many entries came of it, and whether the books close."""
    days = days_named(ledger.settings)
    terminal.line(say("Settlement of {days}, by P.O. 14.4 of {edition}", days=days, edition=ledger.edition), bold=True)
    if ledger.settings.overrides:
        terminal.line(say("In the place of its own settings: {settings}.", settings=joined(ledger.settings.overrides)))
    terminal.line(
        say(
            "{entries} for {participants}. A right is positive, an obligation negative.",
            entries=say_plural("{count} entry", "{count} entries", len(ledger.entries)),
            participants=say_plural("{count} participant", "{count} participants", participants),
        )
    )
    if ledger.closed and ledger.entries:
        terminal.line(say("The books close: every hour adds up to 0.00 €."))
        if ledger.energy_closed is not None:
            terminal.line(closing_remark(ledger))
    else:
        terminal.line(say("They add up to {balance}.", balance=euros(ledger.balance)))


def _show_statements(terminal: Terminal, ledger: SettledLedger) -> None:
    rows = [
        (
            party_title(row.participant),
            ledger.concept_titles[row.concept],
            article_of(row.procedure, row.section),
            joined((_cell(row.quantity, 3), row.measure or ""), " "),
            _cell(row.rights),
            _cell(row.obligations),
            _cell(row.amount),
        )
        for row in ledger.statements
    ]
    headers = say("Participant"), say("Concept"), say("Article"), say("Quantity"), *TOTAL_HEADERS
    terminal.line()
    terminal.table(headers, rows, text_columns=3)


def _show_differences(terminal: Terminal, reconciliation: Reconciliation) -> None:
    """Print how the ledger compares with the operator's statement. Differences that are mere rounding come last."""
    differences = sorted(reconciliation.differences, key=lambda row: row.reason == "rounding")
    summary = agreement(reconciliation)
    title = say_plural(
        "{count} difference from the statement", "{count} differences from the statement", len(differences)
    )
    terminal.line()
    terminal.line(title, bold=True)
    terminal.line(joined((summary.headline, summary.detail), ". "))
    if not differences:
        return
    headers = (
        say("Period"),
        say("Party"),
        say("Concept"),
        say("Reason"),
        say("Ledger €"),
        say("Statement €"),
        say("Difference €"),
    )
    rows = [
        (
            _period(row),
            party_title(row.party),
            row.concept,
            _reason(row),
            _cell(row.our_amount),
            _cell(row.their_amount),
            _cell(row.difference_amount),
        )
        for row in differences
    ]
    _show_first_rows(terminal, headers, rows, text_columns=4)


def _period(row: DifferenceRow) -> Message:
    if row.minutes == 60:
        return say("{day} hour {number}", day=row.date, number=row.period)
    return say("{day} quarter {number}", day=row.date, number=row.period)


def _reason(row: DifferenceRow) -> Message:
    """Say why a line differs, with both sides' quantities or prices where they are known.

    If both differ, each is followed by the euros that it accounts for.
    """

    def shortened(number: Decimal) -> str:
        return figure(round(number, 4), 2)

    both_differ = row.reason == "quantity_and_price"
    parts: list[tuple[Message, Decimal | None]] = []
    if (both_differ or row.reason == "quantity") and row.our_quantity is not None and row.their_quantity is not None:
        ours, theirs = shortened(row.our_quantity), shortened(row.their_quantity)
        parts.append((say("quantity {ours} against {theirs}", ours=ours, theirs=theirs), row.quantity_amount))
    if (both_differ or row.reason == "price") and row.our_price is not None and row.their_price is not None:
        ours, theirs = shortened(row.our_price), shortened(row.their_price)
        parts.append((say("price {ours} against {theirs}", ours=ours, theirs=theirs), row.price_amount))

    if not parts:
        return REASONS[row.reason]
    if both_differ:
        return joined(joined((words, " (", _cell(amount), " €)"), "") for words, amount in parts)
    return joined(words for words, _ in parts)


def _show_notes(terminal: Terminal, ledger: SettledLedger) -> None:
    terminal.findings(say("Findings"), ledger.findings, MOST_ROWS, "--json")
    terminal.findings(say("Warnings"), ledger.warnings, MOST_FINDINGS, "--json")
    terminal.findings(say("Left out"), ledger.left_out)
