"""What a worker does for a run: the command line's own functions, with bytes for files."""

import json
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, get_args

from ...auditing.explanation import BlockQuery
from ...auditing.markets import market_of
from ...models.case import Case
from ...models.errors import InputError, SolverError
from ...models.records import plain, to_json
from ...settlement.chapters import settle
from ...settlement.inputs.given import Inputs
from ...settlement.ledger.outcome import SettledLedger
from ...solvers.clock import Clock, Progress
from ...solvers.result import ClearingOptions
from ..batch import one_case
from ..batch.summary import Summary
from ..dossier import verification
from ..dossier.solved import restored, solved
from ..dossier.writing import dossier
from ..language import Code, Language
from ..operators import reganecu
from ..output import CsvStyle, awards_csv
from ..reports import briefs
from ..reports.audit import audit_page, audit_workbook
from ..reports.ledger import ledger_csv, ledger_page, ledger_workbook
from ..reports.verification import verification as verification_brief
from ..settlement import statement
from ..settlement.loading import from_files
from ..tables.archives import zipped
from ..worker import tell
from .uploads import Files, cases_in

AGAINST = "against/"
"""Before the name of the operator's statement, among a run's files."""
SOLVED = "solved.json"
LATER = b""
"""In the place of a download that is made when it is first asked for."""

Order = Mapping[str, Any]


class Done(NamedTuple):
    outcome: str
    files: Files
    """The result, the downloads, and under names with a dot what is not listed among them."""
    source: str | None


class Wish(NamedTuple):
    download: str
    lang: Code
    style: CsvStyle

    def name(self, order: Order) -> str:
        """Under which it is kept."""
        if self.download == "csv":
            return "csv" if self.style == "plain" else f"csv.{self.style}"
        other = self.download in ("report", "workbook") and self.lang != order["lang"]
        return f"{self.download}.{self.lang}" if other else self.download


def check(order: Order, files: Files) -> dict[str, Any]:
    """Raise the faults that reading can find. Gives what the order is to say of its files."""
    task, label = order["task"], order["title"]
    if task == "settle":
        return {"title": f"{label or 'P.O. 14.4'} {_to_settle(files, order['settings']).settings.date}"}
    if task == "verify":
        return {}
    found = cases_in(files, order["settings"], many=task == "batch")
    if task == "batch" or (task == "audit" and len(found.files) > 1):
        ends = dict.fromkeys((min(found.files), max(found.files)))
        return {"task": "batch", "cases": len(found.files), "notes": found.notes, "title": " – ".join(ends)}
    if len(found.files) > 1:
        raise InputError(f"task: these files hold {len(found.files):,} cases, which can only be audited together")
    case = found.case()
    if task == "explain":
        market_of(case).check_unit(case, order["unit"])
    parts = order["unit"], label or case.call.rules.market.upper(), case.call.day
    return {"notes": found.notes, "title": " ".join(str(part) for part in parts if part)}


def perform(order: Order, files: Files) -> Done:
    if order["task"] in ("settle", "verify", "batch"):
        return {"settle": _settle, "verify": _verify, "batch": _batch}[order["task"]](order, files)
    case = cases_in(files, order["settings"], many=False).case()
    clock = Clock(order["time_limit"], lambda progress: tell(_in_units(progress, case)))
    market, rules = market_of(case), case.call.rules
    if order["task"] == "validate":
        validation = market.validate(case)
        outcome = "valid" if validation.valid else "rejections"
        return _done(outcome, to_json(validation, rules), _pages(order, briefs.validation(case).page))
    if order["task"] == "clear":
        options = ClearingOptions(order["method"], order["objective"] or rules.objective, order["volume"])
        result = market.clear(case, options, clock)
        made = _pages(order, briefs.clearing(result).page) | _tables(order, lambda style: awards_csv(result, style))
        return _done(result.summary.status, to_json(result.record(), rules), made)
    if order["task"] == "explain":
        answer = market.explain(case, BlockQuery(order["unit"], order["period"], order["block"]), clock)
        outcome = "explained" if answer.proved else "unproved"
        return _done(outcome, answer.to_json(), _pages(order, briefs.explanation(answer).page))
    report = market.audit(case, clock)
    made = {"report": LATER, "workbook": LATER, "dossier": LATER, SOLVED: _json(solved(report))}
    return _done(report.verdict if report.proved else "unproved", report.to_json(), made)


def render(order: Order, files: Files, kept: Files, wish: Wish) -> bytes:
    """A download of an audit, from what its solvers found, or of a settlement, which is worked out again."""
    name, language = order["name"], Language(wish.lang)
    if order["task"] == "settle":
        ledger = _ledger(order, files)
        if wish.download == "csv":
            return ledger_csv(ledger, wish.style)
        return (ledger_page if wish.download == "report" else ledger_workbook)(ledger, name, language)
    found = cases_in(files, order["settings"], many=False)
    report = restored(found.case(), json.loads(kept["result"]), json.loads(kept[SOLVED]))
    if wish.download == "dossier":
        return dossier(report, found.only, found.settings)
    return (audit_page if wish.download == "report" else audit_workbook)(report, name, language)


def _is_statement(name: str, data: bytes) -> bool:
    return name.startswith(AGAINST) or bool(reganecu.kind_of(name, data)) or "liquidacion_sujeto" in name.lower()


def _to_settle(files: Files, settings: Mapping[str, Any]) -> Inputs:
    return from_files({name: data for name, data in files.items() if not _is_statement(name, data)}, {}, settings)


def _ledger(order: Order, files: Files) -> SettledLedger:
    ledger = settle(_to_settle(files, order["settings"]))
    theirs = {name.removeprefix(AGAINST): data for name, data in files.items() if _is_statement(name, data)}
    return statement.compare_with_statement(ledger, theirs) if theirs else ledger


def _settle(order: Order, files: Files) -> Done:
    ledger = _ledger(order, files)
    outcome = "differences" if ledger.differs_from_statement else "settled"
    return _done(outcome, ledger.to_dict(), dict.fromkeys(("report", "workbook", "csv"), LATER))


def _verify(order: Order, files: Files) -> Done:
    ((name, data),) = files.items()
    found = verification.verify(name, data)
    outcome = "refuted" if not found.verified else "verified" if found.complete else "incomplete"
    return _done(outcome, to_json(found), _pages(order, verification_brief(found).page))._replace(source=None)


def _batch(order: Order, files: Files) -> Done:
    found, rows, archive = cases_in(files, order["settings"], many=True), [], dict[str, bytes]()
    for at, (name, own) in enumerate(found.files.items()):
        tell({"goal": "cases", "best": at, "bound": len(found.files)})
        try:
            audited = one_case.audit_case(name, own, one_case.Terms(found.settings, order["lang"], order["time_limit"]))
        except (InputError, SolverError) as error:
            audited = one_case.failed(error)
        archive |= {f"{one_case.stem_of(name)}.{ending}": data for ending, data in audited.files.items()}
        rows.append(
            {"case": name, **audited.digest, "report": f"{one_case.stem_of(name)}.html" if audited.files else None}
        )
    summary, language = Summary(rows), Language(order["lang"])
    made = _pages(order, lambda name, own: summary.files(name, own, linked=False)["summary.html"])
    made |= _tables(order, lambda style: summary.files(order["name"], language, style)["summary.csv"])
    made["archive"] = zipped(summary.files(order["name"], language) | archive)
    worst = ("unreadable", "failed", "invalid", "deviates", "inconclusive")
    outcome = next((word for word in worst if summary.verdicts[word]), "unproved" if summary.unproved else "audited")
    result = {"schema": 1, "verdicts": dict(summary.verdicts), "cases": summary.cases, "units": summary.units}
    return _done(outcome, plain(result), made)


def _pages(order: Order, page: Callable[[str, Language], bytes]) -> dict[str, bytes]:
    return {Wish("report", code, "plain").name(order): page(order["name"], Language(code)) for code in get_args(Code)}


def _tables(order: Order, table: Callable[[CsvStyle], bytes]) -> dict[str, bytes]:
    return {Wish("csv", "en", style).name(order): table(style) for style in get_args(CsvStyle)}


def _json(document: Any) -> bytes:
    return json.dumps(document, allow_nan=False).encode()


def _done(outcome: str, result: Mapping[str, Any], made: Files) -> Done:
    return Done(outcome, {"result": _json(result), **made}, result.get("source"))


def _in_units(progress: Progress, case: Case) -> dict[str, object]:
    convert = case.call.rules.mw if progress.goal == "shortfall" else case.call.rules.euros
    return {"goal": progress.goal, "best": float(convert(progress.best)), "bound": float(convert(progress.bound))}
