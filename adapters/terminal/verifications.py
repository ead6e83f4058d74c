"""Print what `verify` found in a dossier, as text for people."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ...auditing.checked_optima import LossRange
from ...auditing.evidence import COSTS
from ...models.messages import Message, joined, placed, say, say_in, say_plural, some, verbatim
from ...models.quantities import figure, money
from ..dossier.record import SupersededStatement, UncheckedStatement, VerificationRecord
from ..language import Language
from ..reports.columns import STATUSES
from ..reports.verification import (
    LOSS_TITLES,
    amount_titles,
    currency_sign_of,
    json_value_text,
    leading_losses,
    optimum_title,
)
from ..tables.cells import printable
from .console import Terminal

MOST_PLACES = 12
MOST_ROWS = 6
OUTCOME_WIDTH = 6
VERDICT_WORDS = {
    "conforms": say_in("verdict of a dossier", "conforms"),
    "deviates": say_in("verdict of a dossier", "deviates"),
    "invalid": say_in("verdict of a dossier", "invalid"),
    "inconclusive": say_in("verdict of a dossier", "inconclusive"),
}


class _ColourTerminal(Terminal):
    """A terminal that can also print the few lines that a reader must not miss."""

    def highlight(self, text: Message, colour: str) -> None:
        """Print one line in bold and in this colour."""
        self._console.print(self.language(text), style=f"bold {colour}")


def show_verification(record: VerificationRecord, language: Language) -> None:
    """Print the checks and, if they all passed, the optima, what was not checked, the verdict and the loss."""
    terminal = _ColourTerminal(language)
    _show_checks(terminal, record)
    terminal.line()
    if not record.verified:
        terminal.highlight(say("The dossier does NOT verify."), "red")
        return
    _show_optima(terminal, record)
    _show_section(terminal, say("Not checked"), _not_checked_lines(record.not_checked))
    if record.superseded:
        title = say("Superseded: an earlier release wrote this dossier, and has since been corrected")
        _show_section(terminal, title, _superseded_lines(record.superseded))
    terminal.line()
    terminal.line(verbatim(f"SHA-256 {record.sha256}"))
    if warning := _options_warning(record):
        terminal.highlight(warning, "yellow")
    terminal.line(_verdict_line(record))
    if record.avoidable_mw:
        terminal.line(_avoidable_line(figure(record.avoidable_mw), has_zone_limits=record.has_zone_limits))
    terminal.highlight(_closing_line(record), "green" if record.complete else "yellow")


def _show_checks(terminal: Terminal, record: VerificationRecord) -> None:
    for check in record.checks:
        outcome = say_in("check", "FAILED") if check.faults else say_in("check", "ok")
        padded_outcome = terminal.language(outcome).ljust(OUTCOME_WIDTH)
        terminal.line(joined((padded_outcome, placed(check.check, check.message)), " "))
        for fault in check.faults:
            terminal.line(_indented(fault, OUTCOME_WIDTH + 3))


def _show_optima(terminal: Terminal, record: VerificationRecord) -> None:
    """Print a table of how far each optimum is proved, and a line for each that the check has beaten."""
    headers = say("Optimum"), say("Claim"), *amount_titles(record), say("and MW of shortfall")
    rows = [
        (
            optimum_title(optimum),
            STATUSES[optimum.status],
            money(optimum.cost),
            money(optimum.exact_bound),
            money(optimum.unverified),
            figure(optimum.unverified_shortfall_mw),
        )
        for optimum in record.optima
    ]
    terminal.table(headers, rows, text_columns=2)
    for optimum in record.optima:
        if optimum.beaten_by:
            terminal.line(
                say(
                    "The check found a better allocation than the dossier's ({optimum}): it costs {cost} {sign}, "
                    "with a shortfall of {shortfall} MW.",
                    optimum=optimum_title(optimum),
                    cost=money(optimum.beaten_by.cost),
                    sign=currency_sign_of(record),
                    shortfall=figure(optimum.beaten_by.shortfall_mw),
                )
            )


def _show_section(terminal: Terminal, title: Message, lines: Iterator[Message]) -> None:
    terminal.line()
    terminal.line(title, bold=True)
    for line in lines:
        terminal.line(_indented(line, 2))


def _indented(text: Message, spaces: int) -> Message:
    return joined((" " * spaces, text), "")


def _place(member: str, field: str | None, rows: Sequence[int]) -> Message:
    """Return a place in a dossier in words, such as "optima in results.json (rows 1, 2)"."""
    place = verbatim(printable(member))
    if field:
        place = say("{field} in {member}", field=printable(field), member=place)
    if not rows:
        return place
    numbers = some(map(str, rows), MOST_ROWS)
    return say_plural("{place} (row {rows})", "{place} (rows {rows})", len(rows), place=place, rows=numbers)


def _not_checked_lines(statements: Sequence[UncheckedStatement]) -> Iterator[Message]:
    """Yield a line for each reason why statements were not checked, with the places that it applies to."""
    for reason in dict.fromkeys(statement.reason for statement in statements):
        alike = [statement for statement in statements if statement.reason == reason]
        places = [_place(statement.member, statement.field, statement.rows or ()) for statement in alike]
        yield joined((alike[0].message, ": ", some(places, MOST_PLACES), "."), "")


class _Correction(NamedTuple):
    """One change of value in one field, which many rows may share."""

    member: str
    field: str
    stated: str
    now: str


def _superseded_lines(statements: Sequence[SupersededStatement]) -> Iterator[Message]:
    """Yield a line for each distinct correction, with the rows that it applies to."""
    rows_by_correction: dict[_Correction, list[int]] = {}
    for statement in statements:
        stated, now = json_value_text(statement.stated), json_value_text(statement.now)
        rows = rows_by_correction.setdefault(_Correction(statement.member, statement.field, stated, now), [])
        if statement.row:
            rows.append(statement.row)
    for correction, rows in rows_by_correction.items():
        change = say("it states {stated}, which is now {now}.", stated=correction.stated, now=correction.now)
        yield placed(_place(correction.member, correction.field, rows), change)


def _options_warning(record: VerificationRecord) -> Message | None:
    """Return a line on the settings that options.json adds to the inputs, or None if it adds none."""
    if record.overrides:
        return say(
            "The case is NOT that of inputs/ alone: options.json sets {settings}. "
            "The verdict and the loss hold only with that.",
            settings=joined(record.overrides),
        )
    if record.options:
        settings = joined(printable(f"{key} = {value}") for key, value in record.options.items())
        return say("The case has these settings from options.json: {settings}.", settings=settings)
    return None


def _verdict_line(record: VerificationRecord) -> Message:
    """Return today's verdict, with the dossier's if an earlier release gave another."""
    assert record.verdict is not None
    if record.source == "procedure" and record.verdict == "conforms":
        return say("No awards were published, so there is no verdict on them.")
    verdict = VERDICT_WORDS[record.verdict]
    if not record.verdict_complete:
        verdict = say("{verdict}, on the solvers' word", verdict=verdict)
    if record.verdict_scope:
        verdict = joined((verdict, record.verdict_scope), "; ")
    for statement in record.superseded:
        if statement.field == "verdict":
            return say(
                "The verdict is now: {verdict}. The dossier's own, {stated}, is superseded.",
                verdict=verdict,
                stated=VERDICT_WORDS[statement.stated],
            )
    return say("Its verdict is: {verdict}.", verdict=verdict)


def _avoidable_line(mw: str, *, has_zone_limits: bool) -> Message:
    if has_zone_limits:
        return say(
            "The result misses {mw} MW under the floors and the zones' minimums "
            "that an allocation in the dossier buys.",
            mw=mw,
        )
    return say("The result misses {mw} MW under the floors that an allocation in the dossier buys.", mw=mw)


def _closing_line(record: VerificationRecord) -> Message:
    """Return how far the dossier is proved, and the loss. It "verifies" only if nothing can have been cheaper."""
    loss = list(_loss_sentences(record))
    if record.complete:
        return joined((say("The dossier verifies, and its proof is complete."), *loss), " ")
    if record.settled:
        return joined((say("The dossier's proof is not complete, but HiGHS has now proved the rest."), *loss), " ")
    was_solved = any(check.check == "solver" for check in record.checks)
    advice = say("HiGHS did not close it.") if was_solved else say("--solve gives the rest to a solver.")
    return joined((say("Nothing in the dossier is refuted, but its proof is NOT complete."), *loss, advice), " ")


def _loss_sentences(record: VerificationRecord) -> Iterator[Message]:
    """Yield the loss that the audit's report leads with, if one is measured, and then its total over the hours."""
    losses = leading_losses(record.losses, record.verdict)
    if not losses:
        return
    sign = currency_sign_of(record)
    unit = say("{sign} an hour", sign=sign) if record.losses_are_hourly else sign
    yield say("{loss} is {amounts}.", loss=LOSS_TITLES[losses[0].gap], amounts=_amounts(record, losses, unit))
    if record.total_losses and record.hours is not None and record.hours != 1:
        totals = _amounts(record, leading_losses(record.total_losses, record.verdict), sign)
        yield say("Over the {hours} hours of service it is {amounts}.", hours=figure(record.hours), amounts=totals)


def _amounts(record: VerificationRecord, losses: Sequence[LossRange], unit: str) -> Message:
    """Return the loss in each cost, such as "at most 9.00 € in payment, and 4.00 € in bid cost"."""
    first, *others = (_amount(loss, unit) for loss in losses)
    amounts = first
    for other in others:
        amounts = say("{first}, and {second}", first=amounts, second=other)
    return say("at most {amounts}", amounts=amounts) if record.upper_bound else amounts


def _amount(loss: LossRange, unit: str) -> Message:
    cost = COSTS[loss.objective]
    if loss.least == loss.most:
        return say("{amount} {unit} in {cost}", amount=money(loss.least), unit=unit, cost=cost)
    return say(
        "between {least} and {most} {unit} in {cost}",
        least=money(loss.least),
        most=money(loss.most),
        unit=unit,
        cost=cost,
    )
