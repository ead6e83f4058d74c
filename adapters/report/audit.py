"""An audit as a page and as a workbook."""

from collections.abc import Mapping
from typing import Any

from escalera.adapters.report.auction_charts import Views
from escalera.adapters.report.auction_tables import VERDICTS, sheets
from escalera.adapters.report.language import Language
from escalera.adapters.report.page import render
from escalera.adapters.report.sheets import Field, Sheet, workbook
from escalera.auditing.report import Report
from escalera.models.messages import say


def ruling(audit: Mapping[str, Any]) -> str:
    """The verdict in a sentence."""
    if audit["verdict"] == "invalid":
        return say("The result breaks the rules of the auction.")
    if audit["verdict"] == "deviates":
        return say("The published result is valid, but it is not the one that the legal procedure gives.")
    if audit["source"] == "procedure":
        return say("No awards were published, so the legal procedure's own result is audited.")
    return say("The published result is valid, and it is the one that the legal procedure gives.")


def audit_page(report: Report, name: str, language: Language) -> bytes:
    audit, review = report._document, report._review
    return render(
        "auction.html",
        language,
        name=name,
        audit=audit,
        rules=review.auction.rules,
        verdict=VERDICTS[audit["verdict"]],
        ruling=ruling(audit),
        sheets=sheets(audit),
        views=Views(report),
        inferred=bool(review.audited.by_unit),
    )


def audit_workbook(report: Report, name: str, language: Language) -> bytes:
    audit = report._document
    facts = {
        say("Case"): name,
        say("Rules"): language.citation(f"{report._review.auction.rules.text} ({audit['edition']})"),
        say("Date"): audit["date"],
        say("Hours of service"): audit["hours"],
        say("Verdict"): VERDICTS[audit["verdict"]],
        say("Meaning"): ruling(audit),
    }
    fields = [Field("fact", say("Audit"), "name"), Field("value", say("Value"), "prose")]
    summary = Sheet(say("Summary"), fields, [{"fact": k, "value": v} for k, v in facts.items() if v is not None])
    return workbook([summary, *sheets(audit).values()], language)
