"""What a worker does for a run: the command line's own functions, with bytes for files."""

import io
import json
from collections.abc import Callable, Mapping
from contextlib import redirect_stdout
from typing import Any, NamedTuple

from ...auditing.report import audit_by
from ...models.case import validate
from ...models.rules import Rules
from ...settlement.chapters import settle
from ...settlement.inputs.given import Inputs
from ...solvers.clearing import clear_by
from ...solvers.clock import Clock, Progress
from ..cases.loading import case_from_files
from ..dossier.writing import dossier
from ..output import awards_csv
from ..reports.audit import audit_page, audit_workbook
from ..reports.language import Language
from ..reports.ledger import ledger_csv, ledger_page, ledger_workbook
from ..reports.page import render
from ..settlement import statement
from ..settlement.loading import from_files
from ..terminal import results
from ..worker import tell

AGAINST = "against/"
"""Before the name of the operator's statement, among a run's files."""


class Done(NamedTuple):
    outcome: str
    files: Mapping[str, bytes]
    """The result, and the downloads."""
    source: str | None


def check(order: Mapping[str, Any], files: Mapping[str, bytes]) -> None:
    """Raise the faults that reading can find."""
    if order["task"] == "settle":
        _to_settle(files, order["settings"])
    else:
        case_from_files(files, order["settings"])


def perform(order: Mapping[str, Any], files: Mapping[str, bytes]) -> Done:
    name, language, settings = order["name"], Language(order["lang"]), order["settings"]
    if order["task"] == "settle":
        ledger = settle(_to_settle(files, settings))
        if theirs := {file.removeprefix(AGAINST): data for file, data in files.items() if file.startswith(AGAINST)}:
            ledger = statement.against(ledger, theirs)
        outcome = "differences" if ledger._beyond_rounding else "settled"
        page, workbook = ledger_page(ledger, name, language), ledger_workbook(ledger, name, language)
        return _done(outcome, ledger.to_dict(), report=page, workbook=workbook, csv=ledger_csv(ledger))
    case = case_from_files(files, settings)
    clock = Clock(order["time_limit"], lambda progress: tell(_in_units(progress, case.call.rules)))
    if order["task"] == "validate":
        validation, page = validate(case), _as_page(name, lambda: results.show_validation(case))
        return _done("valid" if validation.valid else "rejections", validation.to_dict(), report=page)
    if order["task"] == "clear":
        result = clear_by(clock, case, order["method"], order["objective"], order["volume"], reduce=True)
        page = _as_page(name, lambda: results.show_result(result))
        return _done(result.status, result.to_dict(), report=page, csv=awards_csv(result))
    report = audit_by(clock, case)
    downloads = {"report": audit_page(report, name, language), "workbook": audit_workbook(report, name, language)}
    downloads["dossier"] = dossier(report, files, settings)
    return _done(report.verdict if report.proved else "unproved", report.to_dict(), **downloads)


def _to_settle(files: Mapping[str, bytes], settings: Mapping[str, Any]) -> Inputs:
    return from_files({name: data for name, data in files.items() if not name.startswith(AGAINST)}, {}, settings)


def _done(outcome: str, result: Mapping[str, Any], **downloads: bytes) -> Done:
    return Done(outcome, {"result": json.dumps(result, allow_nan=False).encode(), **downloads}, result.get("source"))


def _in_units(progress: Progress, rules: Rules) -> dict[str, object]:
    convert = rules.mw if progress.goal == "shortfall" else rules.euros
    return {"goal": progress.goal, "best": float(convert(progress.best)), "bound": float(convert(progress.bound))}


def _as_page(name: str, show: Callable[[], None]) -> bytes:
    with redirect_stdout(io.StringIO()) as text:
        show()
    heading, _, body = text.getvalue().partition("\n")
    return render("text.html", Language("en"), name=name, heading=heading, text=body)
