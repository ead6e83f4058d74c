"""An audit as a page and as a workbook."""

from collections.abc import Mapping
from typing import Any, cast

from escalera.adapters.report import auction_tables, tertiary
from escalera.adapters.report.auction_charts import Views
from escalera.adapters.report.auction_tables import VERDICTS
from escalera.adapters.report.language import Language
from escalera.adapters.report.page import render
from escalera.adapters.report.sheets import Field, Sheet, workbook
from escalera.auditing.report import AuctionReport, Report, TertiaryReport
from escalera.models.messages import say


def ruling(audit: Mapping[str, Any]) -> str:
    """The verdict in a sentence."""
    if audit["verdict"] == "invalid":
        return say("The result breaks the rules of the market.")
    if audit["verdict"] == "deviates":
        return say("The published result is valid, but it is not the one that the legal procedure gives.")
    if audit["source"] == "procedure":
        return say("No awards were published, so the legal procedure's own result is audited.")
    return say("The published result is valid, and it is the one that the legal procedure gives.")


def sheets(audit: Mapping[str, Any]) -> dict[str, Sheet]:
    return tertiary.sheets(audit) if audit["market"] == "tertiary" else auction_tables.sheets(audit)


def audit_page(report: Report, name: str, language: Language) -> bytes:
    audit = report._document
    values = {"name": name, "audit": audit, "rules": report._case.call.rules, "sheets": sheets(audit)}
    values |= {"verdict": VERDICTS[audit["verdict"]], "ruling": ruling(audit)}
    if isinstance(report, TertiaryReport):
        return render("tertiary.html", language, views=tertiary.Views(report._review), **values)
    views = Views(cast(AuctionReport, report))
    return render("auction.html", language, views=views, inferred=bool(views.review.audited.by_unit), **values)


def audit_workbook(report: Report, name: str, language: Language) -> bytes:
    audit = report._document
    facts = {
        say("Case"): name,
        say("Rules"): language.citation(f"{report._case.call.rules.text} ({audit['edition']})"),
        say("Date"): audit["date"],
        say("Hours of service"): audit.get("hours"),
        say("Verdict"): VERDICTS[audit["verdict"]],
        say("Meaning"): ruling(audit),
    }
    fields = [Field("fact", say("Audit"), "name"), Field("value", say("Value"), "prose")]
    summary = Sheet(say("Summary"), fields, [{"fact": k, "value": v} for k, v in facts.items() if v is not None])
    return workbook([summary, *sheets(audit).values()], language)
