"""Write the summary of a batch as two CSV files and a page."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from itertools import accumulate

from ...models.messages import Message, joined, say
from ...models.quantities import money
from ...models.records import Records, rows_of
from ..language import Language
from ..output import CsvStyle, csv_bytes
from ..reports.charts import Axis, Chart, axis
from ..reports.columns import UNIT
from ..reports.page import render
from ..reports.sheets import Sheet, SheetColumn
from .records import SummaryRow, UnitTally
from .summary import OUTCOME_TITLES, BatchSummary, is_pass_on_winners, outcome_of

MOST_RANKED = 10
HALF_BAR_WIDTH = 0.45

CASE = SheetColumn("case", say("Case"), "name")
DATE = SheetColumn("date", say("Date"), "name")
VERDICT = SheetColumn("verdict", say("Verdict"), "name")
LOSS_TITLES = {"payment_choice_gap": say("Payment lost by choice"), "bid_choice_gap": say("Bid cost lost by choice")}


def summary_files(summary: BatchSummary, title: str, language: Language, style: CsvStyle = "plain") -> dict[str, bytes]:
    """Return summary.csv, units.csv and summary.html by name. The page links to each case's report."""
    return {
        "summary.csv": summary_csv(summary, style),
        "units.csv": csv_bytes(rows_of(summary.units, UnitTally), UnitTally._fields, style),
        "summary.html": summary_page(summary, title, language, linked=True),
    }


def summary_csv(summary: BatchSummary, style: CsvStyle) -> bytes:
    """Return the table with a row for each case. It is for programs, so its errors are in English."""
    return csv_bytes(rows_of(summary.cases, SummaryRow), SummaryRow._fields, style)


def summary_page(summary: BatchSummary, title: str, language: Language, *, linked: bool) -> bytes:
    """Return the summary as HTML. If it is `linked`, each case's name leads to its report, which must be beside it."""
    links = {row.case: row.report for row in summary.cases if row.report} if linked else {}
    charts = []
    for sign, rows in summary.by_currency.items():
        charts += _loss_charts(rows, sign, _leading_loss(summary, sign))
    return render(
        "batch.html",
        language,
        name=title,
        summary=summary,
        sheets=_sheets(summary),
        outcomes=OUTCOME_TITLES,
        charts=charts,
        links=links,
    )


def _leading_loss(summary: BatchSummary, sign: str) -> str:
    """Return the key of the loss that one currency's cases are ranked and drawn by.

    It is the payment's, unless some case has zonal prices and so has a loss of bid cost alone.
    """
    if any(row.case in summary.zonal for row in summary.by_currency[sign]):
        return "bid_choice_gap"
    return "payment_choice_gap"


def _sheets(summary: BatchSummary) -> dict[str, Sheet]:
    """Return the page's tables, by the names that its template knows them by."""
    cases = _titled_rows(summary.cases)
    units = rows_of(summary.units, UnitTally)
    worst_cases = []
    for sign, rows in summary.by_currency.items():
        worst_cases += _highest(rows_of(rows, SummaryRow), _leading_loss(summary, sign))
    payment, *losses = _amount_columns(summary)
    proved = SheetColumn("proved", say("Proved"), "flag")
    shortfall = [SheetColumn("under_floor_mw", say("Shortfall MW")), SheetColumn("avoidable_mw", say("Avoidable MW"))]
    if any(row.under_minimums_mw for row in summary.short):
        shortfall.insert(1, SheetColumn("under_minimums_mw", say("Under the zones' minimums, MW")))
    passed_over = SheetColumn("cases_passed_over", say("Cases")), SheetColumn("blocks_passed_over", say("Blocks"))
    prices_set = SheetColumn("prices_set", say("Periods"))
    reason = SheetColumn("error", say("Reason"), "prose")
    return {
        "short": Sheet(
            say("Cases that buy too little"), (CASE, DATE, VERDICT, *shortfall), _titled_rows(summary.short)
        ),
        "worst": Sheet(say("The worst days"), (CASE, DATE, *losses), worst_cases),
        "passed": Sheet(say("Most often passed over"), (UNIT, *passed_over), _highest(units, "cases_passed_over")),
        "setters": Sheet(say("Most often setting the price"), (UNIT, prices_set), _highest(units, "prices_set")),
        "errors": Sheet(say("Not audited"), (CASE, reason), [row for row in cases if row["error"]]),
        "cases": Sheet(say("Every case"), (CASE, DATE, VERDICT, proved, payment, *losses), cases),
    }


def _titled_rows(rows: Sequence[SummaryRow]) -> Records:
    """Return the rows for a table of the page, with the title of each one's outcome in the place of its verdict."""
    return [row._asdict() | {"verdict": _outcome_title(row)} for row in rows]


def _outcome_title(row: SummaryRow) -> Message:
    return say("Conforms, on winners only") if is_pass_on_winners(row) else OUTCOME_TITLES[outcome_of(row)]


def _amount_columns(summary: BatchSummary) -> list[SheetColumn]:
    """Return the columns of money, the payment first. Their titles name the currency, if there is only one."""
    titles = {"payment": say("Payment"), "payment_choice_gap": LOSS_TITLES["payment_choice_gap"]}
    audited_cases = sum(map(len, summary.by_currency.values()))
    if summary.by_prices < audited_cases:  # An audit by prices alone has neither of these.
        titles["bid_choice_gap"] = LOSS_TITLES["bid_choice_gap"]
        titles["payment_excess_gap"] = say("Paid for MW above the requirement")
    if summary.zonal and len(summary.zonal) == audited_cases:
        titles = {"payment": say("Payment"), "bid_choice_gap": LOSS_TITLES["bid_choice_gap"]}
    if summary.zonal:
        titles["bid_excess_gap"] = say("Bid cost of the MW above the requirement")
    if len(summary.by_currency) == 1:
        (sign,) = summary.by_currency
        return [SheetColumn(key, joined((title, sign), ", "), "euros") for key, title in titles.items()]
    amounts = [SheetColumn(key, title, "euros") for key, title in titles.items()]
    return [*amounts, SheetColumn("currency", say("Currency"), "name")]


def _highest(records: Records, key: str) -> Records:
    """Return the few records with the highest positive value under this key, the highest first."""
    positive = [record for record in records if (record[key] or 0) > 0]
    return sorted(positive, key=lambda record: -record[key])[:MOST_RANKED]


def _loss_charts(rows: Sequence[SummaryRow], sign: str, key: str) -> list[Chart]:
    """Return two charts of the loss with this key, unless nothing was lost: a bar for each day, and the running total.

    If no case has a date, the cases are numbered in the order of their names. Otherwise the undated are left out.
    """
    audited = [row for row in rows if getattr(row, key) is not None]
    dated = [row for row in audited if row.date]
    losses: defaultdict[int, Decimal] = defaultdict(Decimal)
    for number, row in enumerate(dated or audited, 1):
        position = date.fromisoformat(row.date).toordinal() if row.date else number
        losses[position] += getattr(row, key)
    if not any(losses.values()):
        return []

    def label(position: int) -> str:
        return str(date.fromordinal(position) if dated else position)

    first, last = min(losses), max(losses)
    margin = max(0.6, (last - first) / 14)
    ticks = [(position, label(position)) for position in range(first, last + 1, (last - first) // 3 or 1)]
    x_axis = Axis(say("Date") if dated else say("Case"), first - margin, last + margin, ticks)

    bars = Chart(LOSS_TITLES[key], x_axis, axis(sign, [0, *losses.values()]))
    for position, loss in losses.items():
        if loss:
            tooltip = joined((f"{label(position)}:", money(loss), sign), " ")
            bars.box("loss", (position - HALF_BAR_WIDTH, position + HALF_BAR_WIDTH), (0, loss), tooltip)

    totals = list(accumulate(losses.values()))
    running_total = Chart(say("Added up over time"), x_axis, axis(sign, [0, *totals]))
    step_starts = list(losses)
    step_ends = [*step_starts[1:], last + 0.5]
    running_total.steps("procedure", zip(step_starts, step_ends, totals, strict=True))
    return [bars, running_total]
