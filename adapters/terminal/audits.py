"""Audits as text for people."""

from collections.abc import Mapping
from typing import Any

from rich.console import Console

from ...auditing.evidence import Aim
from ...auditing.report import Report
from ...models.findings import Finding
from ...models.quantities import figure
from ...models.rules import Rules
from ..language import Language
from ..reports.auction_tables import STATUSES, in_reading_order, optimum_shown
from ..reports.audit import ruling, sheets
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
