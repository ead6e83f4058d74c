"""Short pages of a few figures and tables, which the service gives for a validation, a clearing or an explanation."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from decimal import Decimal
from functools import singledispatch
from typing import NamedTuple

from ...auditing.auction_explanation import AuctionExplanation
from ...auditing.evidence import COSTS
from ...auditing.explanation import Explanation
from ...auditing.forcing import ForcedCosts
from ...auditing.records import finding_rows, verdict_scope
from ...models.case import Case
from ...models.findings import Finding, remarks
from ...models.messages import Message, joined, say, say_plural
from ...models.quantities import figure, listed, money
from ...models.records import Records, RecordTable, rows_of
from ...models.rules import Rules
from ...solvers.auction_result import AuctionClearing
from ...solvers.result import LIMITS, Clearing
from ..language import Language
from .columns import (
    ARTICLE,
    BLOCK,
    DIRECTION,
    PERIOD,
    STATUSES,
    UNIT,
    VERDICTS,
    ZONE,
    add_reasons,
    add_zones,
    findings_sheet,
    name_directions,
    remarks_sheet,
    with_unit,
)
from .page import render
from .sheets import Sheet, SheetColumn
from .zone_tables import zones_sheet

MOST_ROWS = 50_000
USUAL_COLUMNS = (
    UNIT,
    ZONE,
    PERIOD,
    DIRECTION,
    BLOCK,
    SheetColumn("mw", "MW"),
    SheetColumn("price", say("Price"), places=2),
    SheetColumn("requirement_mw", say("Required MW")),
    SheetColumn("floor_mw", say("Floor MW")),
    SheetColumn("awarded_mw", say("Awarded MW")),
    SheetColumn("marginal_price", say("Highest price awarded"), places=2),
    SheetColumn("audited_mw", say("Audited MW")),
    SheetColumn("mwh", "MWh", "energy", 3),
    SheetColumn("amount", say("Amount, €"), "euros"),
    SheetColumn("why", say("Reason"), "prose"),
    ARTICLE,
)
"""The columns that a short page shows of a table, as far as its rows have them."""
COMMON_PRICE = SheetColumn("marginal_price", say("Common price"), places=2)


class Card(NamedTuple):
    """A box at the top of a page, with one figure or word in large type."""

    title: str
    figure: str
    remark: str = ""
    style: str = ""
    """The class in page.css that colours it, which is a verdict."""


class Brief(NamedTuple):
    """A short page: a title, a line of facts under it, a row of cards, and tables. An empty table is not shown."""

    title: str
    facts: Sequence[object]
    cards: Sequence[Card]
    sheets: Sequence[Sheet]
    overrides: Sequence[str] = ()
    """The settings that took the place of the case's own."""

    def page(self, name: str, language: Language) -> bytes:
        """The page as one HTML file. `name` is what it calls the case."""
        return render("brief.html", language, name=name, brief=self, overrides=self.overrides)


def validation(case: Case) -> Brief:
    """How many offers are valid, with the rejections and the warnings."""
    sent = len({offer.unit for offer in case.offers})
    rejected = len({finding.unit for finding in case.rejections})
    blocks = say_plural("{count} block", "{count} blocks", case.size.blocks)
    cards = [
        Card(say("Valid offers"), figure(sent - rejected), blocks),
        Card(say("Rejected offers"), figure(rejected), style="deviates" if rejected else "conforms"),
    ]
    return _brief_with_remarks(say("Validation"), case, cards, (), case.warnings)


def clearing(result: Clearing) -> Brief:
    """The status and the costs of a clearing, with its periods, zones and awards, or a tertiary day's energy."""
    rules, summary = result.case.call.rules, result.summary
    span = say("over all periods") if rules.has.periods else say("for each hour of service")
    hours = Decimal(1)
    if rules.has.periods and result.case.call.hours is not None:
        hours = result.case.call.hours
        span = say("with each period paid for {hours} h", hours=figure(hours))
    cards = [
        _status_card(result, hours),
        Card(say("Payment"), _amount(summary.payment * hours, rules), span),
        Card(say("Bid cost"), _amount(summary.bid_cost * hours, rules), span),
    ]
    if summary.shortfall_mw:
        cards.append(Card(say("Shortfall MW"), figure(summary.shortfall_mw), style="deviates"))
    if result.under_floor_mw and result.under_floor_mw != summary.shortfall_mw:
        cards.append(Card(say("MW under the floors"), figure(result.under_floor_mw), style="deviates"))
    return _brief_with_remarks(say("Clearing"), result.case, cards, _clearing_sheets(result), result.warnings)


@singledispatch
def _clearing_sheets(result: Clearing) -> list[Sheet]:
    """A tertiary day's energy. An auction registers its own tables."""
    return [_usual_sheet(say("Energy"), _rows(result.tables()["energy"], result.case.call.rules))]


@_clearing_sheets.register
def _auction_sheets(result: AuctionClearing) -> list[Sheet]:
    """The periods, the zones and the awards. With zonal prices, a period's price is the common one."""
    auction, rules, tables = result.auction, result.auction.rules, result.tables()
    periods = _usual_sheet(say("Periods"), _rows(tables["periods"], rules))
    if auction.has_zonal_prices:
        columns = [COMMON_PRICE if column.key == COMMON_PRICE.key else column for column in periods.columns]
        periods = replace(periods, columns=columns)
    awards = _rows(tables["awards"], rules)
    add_zones(awards, auction.zone_of)
    return [periods, zones_sheet(_rows(tables["zones"], rules), rules), _usual_sheet(say("Awards"), awards)]


def _status_card(result: Clearing, hours: Decimal) -> Card:
    """What was minimised, and whether the result is proved to be the least. A bound is given for so many hours."""
    rules, summary, options = result.case.call.rules, result.summary, result.options
    if summary.bound is None:
        return Card(say("Status"), say("The procedure's result"), say("No cost was minimised."))
    aim = say("The least {cost}, buying at least {limit}.", cost=COSTS[options.objective], limit=LIMITS[options.volume])
    if rules.has.activations:
        aim = say("The least bid cost in hindsight, with the whole day known.")
    if summary.status == "optimal":
        return Card(say("Status"), STATUSES["optimal"], aim, "conforms")
    bound = say("It is {amount} or more.", amount=_amount(summary.bound * hours, rules))
    return Card(say("Status"), STATUSES[summary.status], joined((aim, bound), " "), "inconclusive")


def explanation(answer: Explanation) -> Brief:
    """A unit's blocks with their reasons, whatever else its market explains, and the findings that concern it."""
    call = answer.case.call
    cards = [Card(say("Unit"), answer.unit)]
    if answer.published:
        scope = verdict_scope(answer.case)
        remark = say("Note that {scope}.", scope=scope) if scope else ""
        cards.append(Card(say("Verdict"), VERDICTS[answer.verdict], remark, answer.verdict))
    blocks = _rows(answer.block_table(), call.rules)
    add_reasons(blocks, answer.reason_titles)
    add_zones(blocks, call.zone_of)
    sheets = [
        _usual_sheet(say("Blocks"), blocks),
        *_further_sheets(answer),
        findings_sheet(finding_rows(answer.findings)),
    ]
    return Brief(say("Why a unit was awarded what it was"), (call.day,), cards, sheets, call.overrides)


@singledispatch
def _further_sheets(answer: Explanation) -> list[Sheet]:
    """A kind of explanation that has more tables than its blocks and findings registers them."""
    return []


@_further_sheets.register
def _forced_bids_sheet(answer: AuctionExplanation) -> list[Sheet]:
    """A row for each cost of each bid that was forced in, or one row with the obstacle that keeps the bid out."""
    rows: Records = []
    for bid in answer.forced:
        cells = {"block": bid.block, "periods": listed(list(bid.periods)), "obstacle": bid.obstacle}
        if bid.obstacle:
            rows.append({**cells, "cost": None, **dict.fromkeys(ForcedCosts._fields)})
        for objective, costs in bid.costs.items():
            rows.append({**cells, "cost": COSTS[objective], **costs._asdict()})
    sign = answer.case.call.rules.sign
    columns = [
        BLOCK,
        SheetColumn("periods", say("Periods"), "name"),
        SheetColumn("cost", say("Cost"), "name"),
        SheetColumn("audited", with_unit(say("Audited result"), sign), "euros"),
        SheetColumn("bought", with_unit(say("Optimum for the MW bought"), sign), "euros"),
        SheetColumn("forced_bought", with_unit(say("With this block"), sign), "euros"),
        SheetColumn("shortfall_bought_mw", say("Shortfall MW")),
        SheetColumn("proved", say("Proved"), "flag"),
    ]
    if any(bid.obstacle for bid in answer.forced):
        columns.append(SheetColumn("obstacle", say("Why it cannot be awarded"), "prose"))
    return [Sheet(say("If a rejected whole block were awarded"), columns, rows)]


def _rows(table: RecordTable, rules: Rules) -> Records:
    return rows_of(table.rows, table.kind, rules)


def _usual_sheet(title: Message, rows: Records) -> Sheet:
    """A table with those of the usual columns that have anything to show. A very long one is cut, and says so."""
    if len(rows) > MOST_ROWS:
        title = say("{what}: the first {count}", what=title, count=figure(MOST_ROWS))
        rows = rows[:MOST_ROWS]
    name_directions(rows)
    columns = [column for column in USUAL_COLUMNS if any(row.get(column.key) is not None for row in rows)]
    return Sheet(title, columns, rows)


def _brief_with_remarks(
    title: Message, case: Case, cards: Sequence[Card], sheets: Sequence[Sheet], warnings: Iterable[Finding]
) -> Brief:
    """A page that names the case's legal text and date, and ends with its rejected offers and these warnings."""
    all_sheets = [
        *sheets,
        remarks_sheet(say("Rejected offers"), remarks(case.rejections)),
        remarks_sheet(say("Warnings"), remarks(warnings)),
    ]
    return Brief(title, (case.call.rules.text, case.call.day), cards, all_sheets, case.call.overrides)


def _amount(amount: Decimal, rules: Rules) -> Message:
    return joined((money(amount), rules.sign), " ")
