"""Audits and verifications as text for people."""

from collections.abc import Mapping
from typing import Any

from rich.console import Console

from escalera.adapters.report.auction_tables import STATUSES
from escalera.adapters.report.audit import ruling, sheets
from escalera.adapters.report.language import Language
from escalera.adapters.report.sheets import Sheet
from escalera.adapters.terminal import MOST_FINDINGS, console, heading, show_findings, table
from escalera.auditing.evidence import Aim
from escalera.auditing.report import Report
from escalera.models.findings import Finding
from escalera.models.quantities import currency_sign, figure, money

MOST_UNITS = 8
COLOURS = {"conforms": "green", "deviates": "yellow", "inconclusive": "yellow", "invalid": "red"}
ENGLISH = Language("en")


def show_sheet(out: Console, sheet: Sheet, keys: list[str] | None = None, most: int | None = None) -> None:
    fields = [field for field in sheet.fields if keys is None or field.key in keys]
    rows = [[field.text(record[field.key], ENGLISH) for field in fields] for record in sheet.records[:most]]
    out.print()
    out.print(table([field.title for field in fields], rows, sum(not field.numeric for field in fields)))
    if len(rows) < len(sheet.records):
        out.print(f"and {len(sheet.records) - len(rows):,} more; --html, --xlsx and --json give them all")


def show_verdict(out: Console, audit: Mapping[str, Any]) -> None:
    out.print(f"Verdict: {audit['verdict']}.", style=f"bold {COLOURS[audit['verdict']]}", end=" ")
    out.print(ruling(audit))
    show_findings(out, "It rests on assumptions", [Finding(a["rule"], a["message"]) for a in audit["assumptions"]])
    found = [Finding(f["code"], f["message"], f["article"], f["unit"]) for f in audit["findings"]]
    show_findings(out, "Findings", found, 2 * MOST_FINDINGS, "--json")


def show_audit(report: Report) -> None:
    out, audit, case = console(), report._document, report._case
    out.print(heading(case.call.rules), style="bold")
    show_verdict(out, audit)
    tables = sheets({**audit, "blocks": []}, case.call.rules)
    show_sheet(out, tables["costs"])
    if audit["market"] != "tertiary":
        _show_auction(out, audit, tables)
    elif audit["least_cost"]:
        out.print("HiGHS confirms that the procedure serves each activation at least cost.")
    found = {(finding["code"], finding["unit"]) for finding in audit["findings"]} | {("assumption", None)}
    show_findings(out, "Rejected offers", case.rejections, MOST_FINDINGS)
    show_findings(out, "Warnings", [w for w in case.warnings if (w.rule, w.unit) not in found], MOST_FINDINGS)


def _show_auction(out: Console, audit: Mapping[str, Any], tables: Mapping[str, Sheet]) -> None:
    hours = f" The totals are for {figure(audit['hours'])} hours." if audit["total_costs"] else ""
    out.print(f"Only worse selection is a loss; different volume is more or less reserve.{hours}")

    out.print("\nProofs", style="bold")
    for row in audit["optima"]:
        out.print(f"  {Aim(row['objective'], row['volume']).title}: {STATUSES[row['status']]}; {row['message']}")
    if any(row["payment_optimum_mw"] or row["payment_optimum"] for row in tables["units"].records):
        keys = ["unit", "audited_mw", "paid", "payment_optimum_mw", "payment_optimum"]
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
            Aim(row["objective"], row["volume"]).title,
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
    out.print(f"\nThe dossier verifies. Its verdict is: {verification['verdict']}.", style="bold green")
    out.print(f"SHA-256 {verification['sha256']}")
