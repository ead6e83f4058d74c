"""Audits and verifications as text for people."""

from collections.abc import Mapping
from typing import Any

from rich.console import Console

from ...auditing.evidence import COSTS, Aim
from ...auditing.report import Report
from ...models.findings import Finding
from ...models.quantities import currency_sign, figure, money
from ...models.rules import Rules
from ..reports.auction_tables import STATUSES, in_reading_order, optimum_shown
from ..reports.audit import ruling, sheets
from ..reports.briefs import LOSSES, aim_title
from ..reports.language import Language
from ..reports.sheets import Sheet
from .console import MOST_FINDINGS, console, heading, show_findings, show_overrides, table

MOST_UNITS = 8
COLOURS = {"conforms": "green", "deviates": "yellow", "inconclusive": "yellow", "invalid": "red", "own": "default"}
ENGLISH = Language("en")


def show_sheet(out: Console, sheet: Sheet, keys: list[str] | None = None, most: int | None = None) -> None:
    fields = [field for field in sheet.fields if keys is None or field.key in keys]
    rows = [[field.text(record[field.key], ENGLISH) for field in fields] for record in sheet.records[:most]]
    out.print()
    out.print(table([field.title for field in fields], rows, sum(not field.numeric for field in fields)))
    if len(rows) < len(sheet.records):
        out.print(f"and {len(sheet.records) - len(rows):,} more; --html, --xlsx and --json give them all")


def show_verdict(out: Console, audit: Mapping[str, Any]) -> None:
    style, title, sentence = ruling(audit)
    out.print(f"Verdict: {title[0].lower()}{title[1:]}.", style=f"bold {COLOURS[style]}", end=" ")
    out.print(sentence)
    show_findings(out, "It rests on assumptions", [Finding(a["rule"], a["message"]) for a in audit["assumptions"]])
    found = [Finding(f["code"], f["message"], f["article"], f["unit"]) for f in audit["findings"]]
    show_findings(out, "Findings", found, 2 * MOST_FINDINGS, "--json")


def show_audit(report: Report) -> None:
    out, audit, case = console(), report._document, report._case
    out.print(heading(case.call.rules), style="bold")
    show_overrides(out, case.call.overrides)
    show_verdict(out, audit)
    tables = sheets({**audit, "blocks": []}, case.call.rules)
    show_sheet(out, tables["costs"])
    if audit["market"] != "tertiary":
        _show_auction(out, audit, tables, case.call.rules)
    elif audit["least_cost"]:
        out.print("HiGHS confirms that the procedure serves each activation at least cost.")
    found = {(finding["code"], finding["unit"]) for finding in audit["findings"]} | {("assumption", None)}
    show_findings(out, "Rejected offers", case.rejections, MOST_FINDINGS)
    show_findings(out, "Warnings", [w for w in case.warnings if (w.rule, w.unit) not in found], MOST_FINDINGS)


def _show_auction(out: Console, audit: Mapping[str, Any], tables: Mapping[str, Sheet], rules: Rules) -> None:
    hours = f" The totals are for {figure(audit['hours'])} hours." if audit["total_costs"] else ""
    out.print(f"Only the choice gap is the same reserve for less money.{hours}")

    out.print("\nProofs", style="bold")
    for row in in_reading_order(audit["optima"]):
        out.print(f"  {Aim(row['objective'], row['volume']).title}: {STATUSES[row['status']]}; {row['message']}")
    if audit.get("by_prices"):
        return
    best = optimum_shown(rules, "payment")
    if any(row[f"{best}_mw"] or row[best] for row in tables["units"].records):
        keys = ["unit", "audited_mw", "paid", f"{best}_mw", best]
        show_sheet(out, tables["units"], keys, MOST_UNITS)

    competition = audit["competition"]
    out.print()
    if audit["readings"]:
        depends = not all(reading["same_awards"] for reading in audit["readings"])
        out.print(f"The procedure's awards {'depend' if depends else 'do not depend'} on the reading or the edition.")
    if None not in (competition["offers_hhi"], competition["awards_hhi"]):
        pivotal = sum(bool(row["pivotal_periods"]) for row in competition["participants"])
        offers, awards = figure(competition["offers_hhi"]), figure(competition["awards_hhi"])
        out.print(f"HHI {offers} for the offers and {awards} for the awards. Pivotal participants: {pivotal}.")


def show_verification(verification: Mapping[str, Any]) -> None:
    out = console()
    for check in verification["checks"]:
        out.print(f"{'FAILED' if check['faults'] else 'ok':6} {check['check']}: {check['message']}")
        for fault in check["faults"]:
            out.print(f"         {fault}")
    if not verification["verified"]:
        out.print("\nThe dossier does NOT verify.", style="bold red")
        return
    rows = [
        (
            aim_title(row),
            STATUSES[row["status"]],
            *(money(row[key]) for key in ("cost", "exact_bound", "unverified")),
            figure(row["unverified_shortfall_mw"]),
        )
        for row in verification["optima"]
    ]
    sign = currency_sign(verification["currency"])
    amounts = (f"{title}, {sign}" for title in ("Cost", "Exact bound", "On the solvers' word"))
    headers = "Optimum", "Claim", *amounts, "and MW of shortfall"
    out.print()
    out.print(table(headers, rows, 2))
    out.print(f"\nSHA-256 {verification['sha256']}")
    out.print(_verdict_verified(verification))
    out.print(_closing_line(verification), style="bold green" if verification["complete"] else "bold yellow")


def _verdict_verified(verification: Mapping[str, Any]) -> str:
    if verification["source"] == "procedure" and verification["verdict"] == "conforms":
        return "No awards were published, so there is no verdict on them."
    rests = "" if verification["verdict_complete"] else ", on the solvers' word"
    return f"Its verdict is: {verification['verdict']}{rests}."


def _closing_line(verification: Mapping[str, Any]) -> str:
    """A loss is called verified only if nothing can have been cheaper."""
    sign = currency_sign(verification["currency"]) + " an hour" * (verification["market"] == "srad")
    gaps = {gap: [row for row in verification["losses"] if row["gap"] == gap] for gap in LOSSES}
    gap, rows = next(((gap, rows) for gap, rows in gaps.items() if rows), (None, []))
    amounts = [
        (
            money(row["least"])
            if row["least"] == row["most"]
            else f"between {money(row['least'])} and {money(row['most'])}"
        )
        + f" {sign} in {COSTS[row['objective']]}"
        for row in reversed(rows)
    ]
    loss = f" {LOSSES[gap]} is {'at most ' * verification['upper_bound']}{', and '.join(amounts)}." if gap else ""
    if verification["complete"]:
        return f"The dossier verifies, and its proof is complete.{loss}"
    if verification["settled"]:
        return f"The dossier's proof is not complete, but HiGHS has now proved the rest.{loss}"
    solved = any(check["check"] == "solver" for check in verification["checks"])
    advice = "HiGHS did not close it." if solved else "--solve gives the rest to a solver."
    return f"Nothing in the dossier is refuted, but its proof is NOT complete.{loss} {advice}"
