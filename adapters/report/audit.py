"""An audit as a page and as a workbook."""

from collections.abc import Mapping
from typing import Any, cast

from escalera.adapters.report import auction_tables, tertiary
from escalera.adapters.report.auction_charts import Views
from escalera.adapters.report.auction_tables import VERDICTS
from escalera.adapters.report.language import Language
from escalera.adapters.report.page import render
from escalera.adapters.report.sheets import Field, Sheet, workbook
from escalera.auditing.evidence import COSTS
from escalera.auditing.report import AuctionReport, Report, TertiaryReport
from escalera.models.messages import say
from escalera.models.rules import Rules

PRICING = {
    "marginal": say("The case's own rules, at the marginal price"),
    "pay_as_bid": say("The case's own rules, paid as bid"),
}


def ruling(audit: Mapping[str, Any]) -> str:
    """The verdict in a sentence."""
    if audit["verdict"] == "invalid":
        return say("The result breaks the rules of the market.")
    if audit["market"] == "reserve":
        return _by_cost(audit)
    if audit["verdict"] == "deviates":
        return say("The published result is valid, but it is not the one that the legal procedure gives.")
    if audit["source"] == "procedure":
        return say("No awards were published, so the legal procedure's own result is audited.")
    return say("The published result is valid, and it is the one that the legal procedure gives.")


def _by_cost(audit: Mapping[str, Any]) -> str:
    if audit["source"] == "procedure":
        return say("No awards were published, so a plain walk down the merit order is costed in their place.")
    cost = COSTS[audit["objective"]]
    return {
        "conforms": say(
            "The published result is valid, and no allocation meets its volume at a lower {cost}.", cost=cost
        ),
        "deviates": say(
            "The published result is valid, but another allocation meets its volume at a lower {cost}.", cost=cost
        ),
        "inconclusive": say(
            "The published result is valid, but it is not known whether its {cost} is the least.", cost=cost
        ),
    }[audit["verdict"]]


def sheets(audit: Mapping[str, Any], rules: Rules) -> dict[str, Sheet]:
    return tertiary.sheets(audit) if audit["market"] == "tertiary" else auction_tables.sheets(audit, rules)


def audit_page(report: Report, name: str, language: Language) -> bytes:
    audit, rules = report._document, report._case.call.rules
    values = {"name": name, "audit": audit, "rules": rules, "sheets": sheets(audit, rules)}
    values |= {"verdict": VERDICTS[audit["verdict"]], "ruling": ruling(audit), "pricing": PRICING[rules.pricing]}
    if isinstance(report, TertiaryReport):
        return render("tertiary.html", language, views=tertiary.Views(report._review), **values)
    views = Views(cast(AuctionReport, report))
    return render("auction.html", language, views=views, inferred=bool(views.review.audited.by_unit), **values)


def audit_workbook(report: Report, name: str, language: Language) -> bytes:
    audit, rules = report._document, report._case.call.rules
    facts = {
        say("Case"): name,
        say("Rules"): language.citation(f"{rules.text} ({rules.edition})")
        if rules.prescribed
        else PRICING[rules.pricing],
        say("Date"): audit["date"],
        say("Hours of service"): audit.get("hours"),
        say("Verdict"): VERDICTS[audit["verdict"]],
        say("Meaning"): ruling(audit),
    }
    fields = [Field("fact", say("Audit"), "name"), Field("value", say("Value"), "prose")]
    summary = Sheet(say("Summary"), fields, [{"fact": k, "value": v} for k, v in facts.items() if v is not None])
    return workbook([summary, *sheets(audit, rules).values()], language)
