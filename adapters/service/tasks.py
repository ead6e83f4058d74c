"""What a worker process does for a run. It calls what the commands call, with bytes in the place of files."""

import json
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, get_args

from ...auditing.explanation import BlockQuery
from ...auditing.markets import market_of
from ...models.case import Case
from ...models.errors import InputError, SolverError
from ...models.messages import placed, say
from ...models.quantities import figure
from ...models.records import to_json
from ...settlement.chapters import settle
from ...settlement.inputs.given import Inputs
from ...settlement.ledger.outcome import SettledLedger
from ...solvers.clock import Clock, Progress
from ...solvers.result import ClearingOptions
from ..batch.one_case import audit_case, failed_audit, report_stem
from ..batch.records import BatchCase, BatchOptions
from ..batch.summary import BatchSummary
from ..batch.summary_files import summary_csv, summary_files, summary_page
from ..dossier import verification
from ..dossier.solved import optima_to_keep, restore_audit
from ..dossier.writing import write_dossier
from ..language import CODES, Language
from ..operators import reganecu
from ..output import CsvStyle, awards_csv
from ..reports import briefs
from ..reports.audit import audit_page, audit_workbook
from ..reports.ledger import ledger_csv, ledger_page, ledger_workbook
from ..reports.verification import verification_brief
from ..settlement import statement
from ..settlement.loading import from_files
from ..tables.archives import zipped
from ..worker import report_progress
from .runs import (
    RESULT_FILE,
    SOLVED_FILE,
    STATEMENT_PREFIX,
    DownloadRequest,
    Files,
    RunInputs,
    RunOrder,
    RunOutputs,
    RunProgress,
)
from .uploads import TASK_FIELD, UploadedCases, cases_of_batch, cases_of_single_task

MADE_ON_DEMAND = b""
"""It is stored in the place of a download that is made when it is first asked for."""


def check(order: RunOrder, files: Files) -> RunOrder:
    """Read an order's files, and return the order with their title and notes. Bad input raises `InputError`.

    An audit of an operator's files that hold several cases becomes a batch.
    """
    if order.task == "verify":
        return order
    if order.task == "settle":
        day = _settlement_inputs(order, files).settings.date
        return replace(order, title=f"{order.title or 'P.O. 14.4'} {day}")
    if order.task == "batch":
        return _as_batch(order, cases_of_batch(files, order.settings))
    cases = cases_of_single_task(files, order.settings)
    if len(cases.files) > 1:
        if order.task == "audit":
            return _as_batch(order, cases)
        cause = say(
            "these files hold {count} cases, which can only be audited together", count=figure(len(cases.files))
        )
        raise InputError(placed(TASK_FIELD, cause))
    case = cases.only_case()
    if order.unit:
        market_of(case).check_unit(case, order.unit)
    title_parts = order.unit, order.title or case.call.rules.market.upper(), case.call.day
    return replace(order, notes=cases.notes, title=" ".join(str(part) for part in title_parts if part))


def _as_batch(order: RunOrder, cases: UploadedCases) -> RunOrder:
    first, last = min(cases.files), max(cases.files)
    title = first if first == last else f"{first} – {last}"
    return replace(order, task="batch", cases=len(cases.files), notes=cases.notes, title=title)


def perform(order: RunOrder, files: Files) -> RunOutputs:
    """Do the task that an order names, and return its outcome, its result and its downloads."""
    tasks = {
        "validate": _validate,
        "clear": _clear,
        "explain": _explain,
        "audit": _audit,
        "settle": _settle,
        "verify": _verify,
        "batch": _batch,
    }
    return tasks[order.task](order, files)


def _validate(order: RunOrder, files: Files) -> RunOutputs:
    case = _only_case(order, files)
    validation = market_of(case).validate(case)
    outputs = _result(to_json(validation, case.call.rules)) | _reports(order, briefs.validation(case).page)
    return RunOutputs("valid" if validation.valid else "rejections", outputs)


def _clear(order: RunOrder, files: Files) -> RunOutputs:
    case = _only_case(order, files)
    rules = case.call.rules
    options = ClearingOptions(order.method, order.objective or rules.objective, order.volume)
    clearing = market_of(case).clear(case, options, _reporting_clock(order, case))
    outputs = _result(to_json(clearing.record(), rules))
    outputs |= _reports(order, briefs.clearing(clearing).page)
    outputs |= _csv_files(order, lambda style: awards_csv(clearing, style))
    return RunOutputs(clearing.summary.status, outputs)


def _explain(order: RunOrder, files: Files) -> RunOutputs:
    assert order.unit is not None
    case = _only_case(order, files)
    query = BlockQuery(order.unit, order.period, order.block)
    explanation = market_of(case).explain(case, query, _reporting_clock(order, case))
    outputs = _result(explanation.to_json()) | _reports(order, briefs.explanation(explanation).page)
    return RunOutputs("explained" if explanation.proved else "unproved", outputs, explanation.head().case.source)


def _audit(order: RunOrder, files: Files) -> RunOutputs:
    case = _only_case(order, files)
    audit = market_of(case).audit(case, _reporting_clock(order, case))
    outputs = _result(audit.to_json()) | dict.fromkeys(("report", "workbook", "dossier"), MADE_ON_DEMAND)
    outputs[SOLVED_FILE] = _json_bytes(optima_to_keep(audit))
    return RunOutputs(audit.verdict if audit.proved else "unproved", outputs, audit.record.head.source)


def audit_download(run: RunInputs, request: DownloadRequest, result: bytes, solved_json: bytes) -> bytes:
    """Return an audit's report, workbook or dossier, from its stored result and solutions. Nothing is solved again."""
    cases = cases_of_single_task(run.files, run.order.settings)
    audit = restore_audit(cases.only_case(), json.loads(result), json.loads(solved_json))
    if request.download == "dossier":
        return write_dossier(audit, cases.only_files, cases.settings)
    write = audit_page if request.download == "report" else audit_workbook
    return write(audit, run.order.name, Language(request.lang))


def _settle(order: RunOrder, files: Files) -> RunOutputs:
    ledger = _ledger(order, files)
    outputs = _result(ledger.to_dict()) | dict.fromkeys(("report", "workbook", "csv"), MADE_ON_DEMAND)
    return RunOutputs("differences" if ledger.differs_from_statement else "settled", outputs)


def settlement_download(run: RunInputs, request: DownloadRequest) -> bytes:
    """Return a settlement's report, workbook or CSV file, for which it is worked out again."""
    ledger = _ledger(run.order, run.files)
    if request.download == "csv":
        return ledger_csv(ledger, request.style)
    write = ledger_page if request.download == "report" else ledger_workbook
    return write(ledger, run.order.name, Language(request.lang))


def _is_statement(name: str, data: bytes) -> bool:
    """Return whether a file was sent as the operator's statement, or is plainly one by its name or its content."""
    if name.startswith(STATEMENT_PREFIX):
        return True
    return bool(reganecu.kind_of(name, data)) or "liquidacion_sujeto" in name.lower()


def _settlement_inputs(order: RunOrder, files: Files) -> Inputs:
    tables = {name: data for name, data in files.items() if not _is_statement(name, data)}
    return from_files(tables, {}, order.settings)


def _ledger(order: RunOrder, files: Files) -> SettledLedger:
    """Settle the files, and reconcile the ledger with the operator's statement if one is among them."""
    ledger = settle(_settlement_inputs(order, files))
    theirs = {name.removeprefix(STATEMENT_PREFIX): data for name, data in files.items() if _is_statement(name, data)}
    return statement.compare_with_statement(ledger, theirs) if theirs else ledger


def _verify(order: RunOrder, files: Files) -> RunOutputs:
    ((name, data),) = files.items()
    record = verification.verify(name, data)
    if not record.verified:
        outcome = "refuted"
    elif record.complete:
        outcome = "verified"
    else:
        outcome = "incomplete"
    return RunOutputs(outcome, _result(to_json(record)) | _reports(order, verification_brief(record).page))


def _batch(order: RunOrder, files: Files) -> RunOutputs:
    uploaded = cases_of_batch(files, order.settings)
    options = BatchOptions(uploaded.settings, order.lang, order.time_limit)
    cases: list[BatchCase] = []
    case_reports: dict[str, bytes] = {}
    for name, case_files in uploaded.files.items():
        report_progress(RunProgress("cases", len(cases), len(uploaded.files)))
        try:
            audit = audit_case(name, case_files, options)
        except (InputError, SolverError) as error:
            audit = failed_audit(error)
        stem = report_stem(name)
        cases.append(BatchCase(name, audit.digest, stem))
        case_reports |= {f"{stem}.{ending}": data for ending, data in audit.files.items()}
    summary = BatchSummary(cases)
    outputs = _result(to_json(summary.record()))
    outputs |= _reports(order, lambda title, language: summary_page(summary, title, language, linked=False))
    outputs |= _csv_files(order, lambda style: summary_csv(summary, style))
    outputs["archive"] = zipped(summary_files(summary, order.name, Language(order.lang)) | case_reports)
    return RunOutputs(_worst_outcome(summary), outputs)


def _worst_outcome(summary: BatchSummary) -> str:
    for outcome in ("unreadable", "failed", "invalid", "deviates", "inconclusive"):
        if summary.verdicts[outcome]:
            return outcome
    return "unproved" if summary.unproved else "audited"


def _only_case(order: RunOrder, files: Files) -> Case:
    return cases_of_single_task(files, order.settings).only_case()


def _reporting_clock(order: RunOrder, case: Case) -> Clock:
    """Return a clock with the run's time limit, which reports the solvers' progress in MW or in the case's currency."""
    rules = case.call.rules

    def report(progress: Progress) -> None:
        convert = rules.mw if progress.goal == "shortfall" else rules.euros
        report_progress(RunProgress(progress.goal, float(convert(progress.best)), float(convert(progress.bound))))

    return Clock(order.time_limit, report)


def _result(document: Mapping[str, Any]) -> dict[str, bytes]:
    """Return the output that holds a run's result."""
    return {RESULT_FILE: _json_bytes(document)}


def _reports(order: RunOrder, write_page: Callable[[str, Language], bytes]) -> dict[str, bytes]:
    """Return the outputs that hold a run's report, one in each language."""
    return {
        DownloadRequest("report", code).stored_name(order): write_page(order.name, Language(code)) for code in CODES
    }


def _csv_files(order: RunOrder, write_csv: Callable[[CsvStyle], bytes]) -> dict[str, bytes]:
    """Return the outputs that hold a run's table, one in each style of CSV."""
    styles = get_args(CsvStyle)
    return {DownloadRequest("csv", order.lang, style).stored_name(order): write_csv(style) for style in styles}


def _json_bytes(document: object) -> bytes:
    return json.dumps(document, allow_nan=False).encode()
