"""What `audit` found, as text for people."""

from collections.abc import Collection
from functools import singledispatch

from ...auditing.auction_audit import AuctionAudit
from ...auditing.audit import Audit
from ...auditing.competition import Competition
from ...auditing.tertiary.audit import TertiaryAudit
from ...models.findings import Finding
from ...models.messages import joined, say, verbatim
from ...models.quantities import figure
from ..reports.auction_tables import audited_zones_sheet, costs_sheet, in_reading_order, leading_optimum, units_sheet
from ..reports.columns import STATUSES, as_sentence
from ..reports.rulings import Ruling, auction_ruling, tertiary_ruling
from ..reports.sheets import Sheet
from ..reports.tertiary_tables import day_costs_sheet
from ..reports.zone_tables import WHY_BID_COST
from .console import MOST_FINDINGS, Terminal

MOST_UNITS = 8
MOST_ZONE_ROWS = 24
COLOURS = {"conforms": "green", "deviates": "yellow", "inconclusive": "yellow", "invalid": "red", "own": "default"}
"""By the style of a ruling."""


def show_audit(audit: Audit, out: Terminal) -> None:
    """Print the verdict, the findings and the main figures, and then the first rejections and warnings."""
    case = audit.case
    out.heading(audit.rules, case.call.overrides)
    _show_outcome(audit, out)
    already_shown = {(finding.code, finding.unit) for finding in audit.record.findings} | {("assumption", None)}
    warnings = [warning for warning in case.warnings if (warning.rule, warning.unit) not in already_shown]
    out.findings(say("Rejected offers"), case.rejections, MOST_FINDINGS)
    out.findings(say("Warnings"), warnings, MOST_FINDINGS)


@singledispatch
def _show_outcome(audit: Audit, out: Terminal) -> None:
    """Each kind of audit registers how its verdict and its figures are shown."""
    raise NotImplementedError(type(audit))


@_show_outcome.register
def _show_tertiary(audit: TertiaryAudit, out: Terminal) -> None:
    _show_verdict(audit, tertiary_ruling(audit), out)
    _show_sheet(day_costs_sheet(audit), out)
    if audit.record.least_cost:
        out.line(say("HiGHS confirms that the procedure serves each activation at least cost."))


@_show_outcome.register
def _show_auction(audit: AuctionAudit, out: Terminal) -> None:
    record = audit.record
    _show_verdict(audit, auction_ruling(audit), out)
    _show_sheet(costs_sheet(audit), out)
    notes = [say("Only the choice gap is the same reserve for less money.")]
    if record.hours not in (None, 1) and audit.rules.has.periods:
        notes.append(
            say("The totals pay each period for {hours} h, and the findings for one.", hours=figure(record.hours or 1))
        )
    elif record.hours is not None and not audit.rules.has.periods:
        notes.append(say("The totals are for {hours} hours.", hours=figure(record.hours)))
    if audit.case.auction.has_zonal_prices:
        notes.append(WHY_BID_COST)
    out.line(joined(notes, " "))
    if record.zones:
        _show_zones(audit, out)

    out.line()
    out.line(say("Proofs"), bold=True)
    for optimum in in_reading_order(record.optima):
        out.line(joined(("  ", optimum.aim.title, ": ", STATUSES[optimum.status], "; ", optimum.message), ""))
    if record.by_prices:  # Prices alone do not show who was awarded what.
        return

    if not audit.case.call.anonymous:
        _show_units(audit, out)
    out.line()
    if record.depends_on_reading:
        out.line(say("The procedure's awards depend on the reading or the edition."))
    elif record.readings:
        out.line(say("The procedure's awards do not depend on the reading or the edition."))
    _show_competition(record.competition, out)


def _show_verdict(audit: Audit, ruling: Ruling, out: Terminal) -> None:
    """The verdict in its colour, the assumptions that it rests on, and the first findings."""
    title = out.language(ruling.title)
    verdict = say("Verdict: {verdict}.", verdict=title[:1].lower() + title[1:])
    out.start_line(verdict, f"bold {COLOURS[ruling.style]}")
    out.line(ruling.sentence)
    assumptions = [Finding(row.rule, verbatim(row.message)) for row in audit.record.remarks.assumptions]
    out.findings(say("It rests on assumptions"), assumptions)
    findings = [Finding(row.code, verbatim(row.message), row.article, row.unit) for row in audit.record.findings]
    out.findings(say("Findings"), findings, 2 * MOST_FINDINGS, "--json")


def _show_zones(audit: AuctionAudit, out: Terminal) -> None:
    """The table of zones. If it is too long, the rows that reach a limit come first."""
    sheet = audited_zones_sheet(audit)
    rows = list(sheet.rows)
    if len(rows) > MOST_ZONE_ROWS:
        rows.sort(key=lambda row: row["limit"] is None)
    columns = sorted(sheet.columns, key=lambda column: column.numeric and column.key != "period")
    _show_sheet(Sheet(sheet.title, columns, rows), out, most=MOST_ZONE_ROWS)


def _show_units(audit: AuctionAudit, out: Terminal) -> None:
    """The units that the leading optimum changes most, unless it changes none."""
    sheet, optimum = units_sheet(audit), leading_optimum(audit)
    changes = f"{optimum}_mw", f"{optimum}_payment"
    if any(row[key] for row in sheet.rows for key in changes):
        _show_sheet(sheet, out, keys=("unit", "zone", "audited_mw", "audited_payment", *changes), most=MOST_UNITS)


def _show_competition(competition: Competition, out: Terminal) -> None:
    if competition.not_measured:
        out.line(as_sentence(competition.not_measured))
    if competition.offers_hhi is None or competition.awards_hhi is None:
        return
    pivotal = [participant for participant in competition.participants if participant.pivotal_periods]
    out.line(
        say(
            "HHI {offers} for the offers and {awards} for the awards. Pivotal participants: {count}.",
            offers=figure(competition.offers_hhi),
            awards=figure(competition.awards_hhi),
            count=len(pivotal),
        )
    )


def _show_sheet(sheet: Sheet, out: Terminal, keys: Collection[str] | None = None, most: int | None = None) -> None:
    """Print a report's table, or only its columns with these keys and its first `most` rows."""
    columns = [column for column in sheet.columns if keys is None or column.key in keys]
    rows = [[column.text(row[column.key], out.language) for column in columns] for row in sheet.rows[:most]]
    text_columns = [column for column in columns if not column.numeric or column.kind == "id"]
    out.line()
    out.table([column.title for column in columns], rows, text_columns=len(text_columns))
    left_out = len(sheet.rows) - len(rows)
    if left_out:
        out.line(say("and {count} more; --html, --xlsx and --json give them all", count=figure(left_out)))
