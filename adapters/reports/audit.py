"""An audit as a page and as a workbook. Each kind of audit registers its template, its tables and its charts here."""

from collections.abc import Mapping, Sequence
from functools import singledispatch
from typing import NamedTuple

from ...auditing.auction_audit import AuctionAudit
from ...auditing.audit import Audit
from ...auditing.tertiary.audit import TertiaryAudit
from ...models.messages import Citation, Message, joined, say
from ..language import Language
from .auction_charts import AuctionCharts
from .auction_tables import auction_sheets
from .columns import EDITION_NAMES, as_sentence
from .page import render
from .rulings import Ruling, auction_ruling, tertiary_ruling
from .sheets import Sheet, SheetColumn, workbook
from .tertiary_charts import TertiaryCharts
from .tertiary_tables import tertiary_sheets
from .zone_tables import WHY_BID_COST

PRICING = {
    "marginal": say("The case's own rules, at the marginal price"),
    "pay_as_bid": say("The case's own rules, paid as bid"),
}


class _AuditContents(NamedTuple):
    """What the page and the workbook of an audit are made of."""

    template: str
    ruling: Ruling
    sheets: Mapping[str, Sheet]
    """By the names that the template uses, in the order of the workbook."""
    charts: object
    """Its methods draw the charts when the template calls them."""
    left_out: Sequence[Message] = ()
    """Why figures or tables are missing, for the workbook. The page says so where they would have been."""


@singledispatch
def _contents(audit: Audit) -> _AuditContents:
    raise NotImplementedError(type(audit))


@_contents.register
def _auction_contents(audit: AuctionAudit) -> _AuditContents:
    left_out = []
    if audit.case.auction.has_zonal_prices:
        left_out.append(WHY_BID_COST)
    if audit.record.competition.not_measured:
        left_out.append(as_sentence(audit.record.competition.not_measured))
    return _AuditContents("auction.html", auction_ruling(audit), auction_sheets(audit), AuctionCharts(audit), left_out)


@_contents.register
def _tertiary_contents(audit: TertiaryAudit) -> _AuditContents:
    return _AuditContents("tertiary.html", tertiary_ruling(audit), tertiary_sheets(audit), TertiaryCharts(audit.review))


def audit_page(audit: Audit, name: str, language: Language) -> bytes:
    """The whole audit as one HTML file. `name` is what the page calls the case."""
    contents = _contents(audit)
    return render(
        contents.template,
        language,
        name=name,
        audit=audit,
        record=audit.record,
        rules=audit.rules,
        pricing=PRICING[audit.rules.pricing],
        why_bid_cost=WHY_BID_COST,
        overrides=audit.case.call.overrides,
        ruling=contents.ruling,
        sheets=contents.sheets,
        charts=contents.charts,
    )


def audit_workbook(audit: Audit, name: str, language: Language) -> bytes:
    """The audit's tables as an Excel workbook, after a sheet that sums it up. `name` is what that calls the case."""
    contents = _contents(audit)
    return workbook([_summary_sheet(audit, name, contents), *contents.sheets.values()], language)


def _summary_sheet(audit: Audit, name: str, contents: _AuditContents) -> Sheet:
    call, rules, ruling = audit.case.call, audit.rules, contents.ruling
    legal_text = joined((Citation(rules.text), " (", EDITION_NAMES.get(rules.edition, rules.edition), ")"), "")
    facts = {
        say("Case"): name,
        say("Rules"): legal_text if rules.text else PRICING[rules.pricing],
        say("Date"): call.day,
        say("Hours of service"): call.hours,
        say("Settings changed"): "; ".join(call.overrides) or None,
        say("Verdict"): ruling.title,
        say("Meaning"): ruling.sentence,
        say("What is left out"): joined(contents.left_out, " ") or None,
    }
    columns = [SheetColumn("fact", say("Audit"), "name"), SheetColumn("value", say("Value"), "prose")]
    rows = [{"fact": fact, "value": value} for fact, value in facts.items() if value is not None]
    return Sheet(say("Summary"), columns, rows)
