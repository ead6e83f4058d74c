"""`escalera batch`: audit every case under some folders, and write and print a summary of them all."""

import sys
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ...models.messages import Message, joined, say, say_plural
from ...models.quantities import figure, money
from ...solvers.clock import DEFAULT_TIME_LIMIT, seconds
from ..language import Language
from ..output import unwritable_folder, write_file
from ..terminal.console import MOST_FINDINGS, tell
from .common import (
    BAD_INPUT,
    FOUND_SOMETHING,
    NOT_PROVED,
    CsvStyleFlag,
    DecimalMark,
    Lang,
    Market,
    Requirement,
    SettingPairs,
    Workers,
    setting_overrides,
    usable_cores,
)

if TYPE_CHECKING:
    from ..batch.records import BatchCase
    from ..batch.summary import BatchSummary

MOST_FOLDERS_IN_TITLE = 5
MOST_ASSUMPTIONS = 20


def batch(
    folders: Annotated[list[Path], typer.Argument(metavar="FOLDER...", help="They are searched to any depth.")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="For the summary and each case's report.")],
    workers: Workers = None,
    scheduler: Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster.")] = None,
    lang: Lang = "en",
    time_limit: Annotated[float, typer.Option(metavar="SECONDS", help="For each case.")] = DEFAULT_TIME_LIMIT,
    market: Market = None,
    requirement: Requirement = None,
    decimal: DecimalMark = None,
    settings: SettingPairs = None,
    style: CsvStyleFlag = "plain",
) -> None:
    """Audit every case under the folders, and sum up.

    A second run skips what is done and unchanged. Exits with 2 if a case cannot be read, else with 3 if one is not
    proved, else with 1 if one does not conform.

    \b
    Examples:
      escalera batch 2012 2013 --out audits
      escalera batch cases --out audits --scheduler tcp://scheduler:8786
    """
    from ..batch.discovery import find_cases
    from ..batch.records import BatchOptions
    from ..batch.scheduler import audit_all, worker_pool
    from ..batch.summary import BatchSummary
    from ..batch.summary_files import summary_files

    language = Language(lang)
    batch_options = BatchOptions(setting_overrides(market, requirement, decimal, settings), lang, seconds(time_limit))
    paths = find_cases(folders, out)
    try:
        (out / "cases").mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise unwritable_folder(out, error) from None
    with worker_pool(scheduler, workers or usable_cores()) as pool:
        cases = _collect_with_progress_bar(audit_all(paths, out, batch_options, pool), len(paths), language)

    summary = BatchSummary(cases)
    title = ", ".join(folder.resolve().name for folder in folders[:MOST_FOLDERS_IN_TITLE])
    for name, data in summary_files(summary, title, language, style).items():
        write_file(out / name, data)
    _print_summary(summary, sum(1 for case in cases if case.done_before), language)
    tell(language(say("The summary is in {page}, summary.csv and units.csv.", page=out / "summary.html")))
    raise typer.Exit(_exit_code(summary))


def _collect_with_progress_bar(audits: Iterable["BatchCase"], total: int, language: Language) -> list["BatchCase"]:
    """Wait for every audit and return them. The bar is shown only if standard error is a terminal."""
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    columns = *Progress.get_default_columns(), MofNCompleteColumn()
    with Progress(*columns, console=Console(stderr=True), transient=True, disable=not sys.stderr.isatty()) as bar:
        try:
            return list(bar.track(audits, total, description=language(say("Auditing"))))
        except KeyboardInterrupt:
            tell(language(say("What is done is kept; the same command goes on from here.")), error=True)
            raise


def _print_summary(summary: "BatchSummary", done_before: int, language: Language) -> None:
    """Print the counts and the losses, and on standard error why the first few failures were not audited."""
    from ..batch.summary import OUTCOME_TITLES

    cases = say_plural(
        "{count} case, of which {done} done before and unchanged.",
        "{count} cases, of which {done} done before and unchanged.",
        len(summary.cases),
        done=figure(done_before),
    )
    tell(language(cases))
    counts = [
        joined((OUTCOME_TITLES[outcome], figure(count)), ": ") for outcome, count in summary.verdicts.most_common()
    ]
    tell(language(joined(counts)).capitalize() + ".")
    if note := summary.winners_only_note():
        tell(language(note))
    for line in (*_loss_lines(summary), *_assumption_lines(summary)):
        tell(language(line))
    if note := summary.warnings_note():
        tell(language(note))
    failures = [row for row in summary.cases if row.error]
    for row in failures[:MOST_FINDINGS]:
        first_fault = language(row.error).splitlines()[0]
        tell(f"{row.case}: {first_fault}", error=True)


def _loss_lines(summary: "BatchSummary") -> Iterator[Message]:
    """Yield the money paid and lost in each currency, and the reservations that go with it."""
    if summary.short:
        yield say_plural(
            "Avoidable shortfall: {count} case, whose missing MW are in no loss below.",
            "Avoidable shortfall: {count} cases, whose missing MW are in no loss below.",
            len(summary.short),
        )
    for sign, totals in summary.totals.items():
        priced_cases = sum(1 for row in summary.by_currency[sign] if row.payment is not None)
        if priced_cases:
            yield say_plural(
                "Payment of {count} case: {payment} {sign}.",
                "Payment of {count} cases: {payment} {sign} in all.",
                priced_cases,
                payment=money(totals.payment),
                sign=sign,
            )
        bids_are_known = bool(totals.bid_cost) or not summary.by_prices
        for title, payment, bid in (
            (say("Lost by choice, for the same MW"), totals.payment_choice_gap, totals.bid_choice_gap),
            (say("MW above the requirement"), totals.payment_excess_gap, totals.bid_excess_gap),
        ):
            values = {"title": title, "bid": money(bid), "sign": sign}
            if payment is None:
                if bids_are_known:
                    yield say("{title}: {bid} {sign} in bid cost.", **values)
            elif bids_are_known:
                yield say(
                    "{title}: {payment} {sign} in payment, {bid} {sign} in bid cost.", payment=money(payment), **values
                )
            else:
                yield say("{title}: {payment} {sign} in payment.", payment=money(payment), **values)
    if note := summary.zonal_note():
        yield note
    if summary.by_prices:
        yield say_plural(
            "Audited by prices alone: {count} case, whose loss is an upper bound.",
            "Audited by prices alone: {count} cases, whose loss is an upper bound.",
            summary.by_prices,
        )
    if summary.unproved:
        yield say_plural(
            "NOT proved in time: {count} case, whose loss may be greater.",
            "NOT proved in time: {count} cases, whose loss may be greater.",
            summary.unproved,
        )


def _assumption_lines(summary: "BatchSummary") -> Iterator[Message]:
    """Yield each of the commonest assumptions once, with the number of cases that rest on it."""
    if not summary.assumptions:
        return
    yield say("These audits rest on assumptions that the source data do not confirm:")
    for assumption in summary.assumptions[:MOST_ASSUMPTIONS]:
        cases = say_plural("{count} case", "{count} cases", assumption.cases)
        yield joined(("  ", cases, ": ", assumption.message), "")
    if len(summary.assumptions) > MOST_ASSUMPTIONS:
        yield joined(("  ", say("and {count} more", count=figure(len(summary.assumptions) - MOST_ASSUMPTIONS))), "")


def _exit_code(summary: "BatchSummary") -> int:
    from ..batch.summary import NOTHING_PUBLISHED

    counts = summary.verdicts
    if counts["unreadable"]:
        return BAD_INPUT
    if counts["failed"] or summary.unproved:
        return NOT_PROVED
    if counts["conforms"] + counts[NOTHING_PUBLISHED] < len(summary.cases):
        return FOUND_SOMETHING
    return 0
