"""An audit as a page and as a workbook."""

from collections.abc import Mapping
from typing import Any, NamedTuple, cast

from ...auditing.evidence import COSTS
from ...auditing.report import AuctionReport, Report, TertiaryReport
from ...models.messages import joined, say
from ...models.quantities import figure
from ...models.rules import Rules
from ..language import Language
from . import auction_tables, tertiary
from .auction_charts import Views
from .auction_tables import VERDICTS
from .page import render
from .sheets import Field, Sheet, workbook

PRICING = {
    "marginal": say("The case's own rules, at the marginal price"),
    "pay_as_bid": say("The case's own rules, paid as bid"),
}


class Ruling(NamedTuple):
    style: str
    title: str
    sentence: str


def ruling(audit: Mapping[str, Any]) -> Ruling:
    """The verdict for people. If the result is under its floors, the same paragraph says so."""
    verdict = _verdict(audit)
    if not audit.get("under_floor_mw"):
        return verdict
    verdict = verdict._replace(sentence=joined((verdict.sentence, _missing_mw(audit)), " "))
    if _buys_too_little(audit) and verdict.style == "conforms":
        return verdict._replace(style="deviates", title=say("Conforms, but buys too little"))
    return verdict


def _buys_too_little(audit: Mapping[str, Any]) -> bool:
    return bool(audit.get("avoidable_mw")) and not audit.get("may_buy_less")


def _missing_mw(audit: Mapping[str, Any]) -> str:
    missing, avoidable = figure(audit["under_floor_mw"]), audit["avoidable_mw"]
    if audit.get("may_buy_less"):
        return say("It leaves {missing} MW missing under the floors, which the case's rules allow.", missing=missing)
    if avoidable is None:
        return say(
            "It leaves {missing} MW missing under the floors, and it is not known whether that could be avoided.",
            missing=missing,
        )
    if avoidable:
        return say(
            "It leaves {missing} MW missing under the floors, and a valid allocation misses {avoidable} MW fewer. "
            "The costs are for less reserve, and are no saving.",
            missing=missing,
            avoidable=figure(avoidable),
        )
    return say(
        "It leaves {missing} MW missing under the floors, and no valid allocation misses fewer.", missing=missing
    )


def _verdict(audit: Mapping[str, Any]) -> Ruling:
    """With nothing published nothing was compared, so nothing is said to conform."""
    verdict = audit["verdict"]
    if audit["source"] == "procedure" and verdict == "conforms":
        return _own_result(audit)
    if verdict == "invalid":
        sentence: str = say("The result breaks the rules of the market.")
    elif audit.get("by_prices") and verdict == "conforms":
        sentence = say("Only prices were published, and each is the least that buys its period's MW.")
    elif audit.get("by_prices"):
        sentence = say(
            "Only prices were published, and not all are shown to be the least that buys their MW. Conditions that "
            "the offers do not state may explain that, so the gap is an upper bound."
        )
    elif audit["market"] == "reserve" and _buys_too_little(audit):
        sentence = say("The published result is valid, but it buys too little.")
    elif audit["market"] == "reserve" and verdict == "inconclusive" and audit["avoidable_mw"] is None:
        sentence = say("The published result is valid, but it is not proved to be an optimum.")
    elif audit["market"] == "reserve":
        sentence = _by_cost(verdict, COSTS[audit["objective"]])
    elif verdict == "inconclusive":
        sentence = say("The result is not what the edition held gives, but that edition may not have governed it.")
    elif verdict == "deviates":
        sentence = say("The published result is valid, but it is not the one that the legal procedure gives.")
    else:
        sentence = say("The published result is valid, and it is the one that the legal procedure gives.")
    return Ruling(verdict, VERDICTS[verdict], sentence)


def _own_result(audit: Mapping[str, Any]) -> Ruling:
    whose = say("No awards were published, so nothing was compared: this is the legal procedure's own result.")
    if audit["market"] == "reserve":
        whose = say("No awards were published, so nothing was compared: this is a plain walk down the merit order.")
    if audit["market"] == "tertiary":
        title = say("Each activation at least cost") if audit["least_cost"] else say("Not proved the cheapest")
    elif _buys_too_little(audit):
        return Ruling("deviates", say("Buys too little"), whose)
    elif any(figures["choice_gap"] for figures in audit["costs"].values()):
        return Ruling("deviates", say("Not the cheapest"), whose)
    elif all(row["status"] == "optimal" for row in audit["optima"] if row["volume"] == "bought"):
        title = say("The cheapest for its MW")
    else:
        title = say("Not proved the cheapest")
    return Ruling("own", title, whose)


def _by_cost(verdict: str, cost: str) -> str:
    return {
        "conforms": say(
            "The published result is valid, and no allocation buys its MW, up to the requirement, at a lower {cost}.",
            cost=cost,
        ),
        "deviates": say(
            "The published result is valid, but another allocation buys its MW, up to the requirement, "
            "at a lower {cost}.",
            cost=cost,
        ),
        "inconclusive": say(
            "The published result is valid, but it is not known whether its {cost} is the least.", cost=cost
        ),
    }[verdict]


def sheets(audit: Mapping[str, Any], rules: Rules) -> dict[str, Sheet]:
    return tertiary.sheets(audit) if audit["market"] == "tertiary" else auction_tables.sheets(audit, rules)


def audit_page(report: Report, name: str, language: Language) -> bytes:
    audit, rules = report._document, report._case.call.rules
    values = {"name": name, "audit": audit, "rules": rules, "sheets": sheets(audit, rules)}
    values |= {"ruling": ruling(audit), "pricing": PRICING[rules.pricing], "overrides": report._case.call.overrides}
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
        say("Settings changed"): "; ".join(report._case.call.overrides) or None,
        say("Verdict"): ruling(audit).title,
        say("Meaning"): ruling(audit).sentence,
    }
    fields = [Field("fact", say("Audit"), "name"), Field("value", say("Value"), "prose")]
    summary = Sheet(say("Summary"), fields, [{"fact": k, "value": v} for k, v in facts.items() if v is not None])
    return workbook([summary, *sheets(audit, rules).values()], language)
