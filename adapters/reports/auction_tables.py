"""The tables of an auction's audit. One function makes each, and `auction_sheets` lists them all."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from decimal import Decimal
from typing import Any

from ...auditing.auction_audit import AuctionAudit
from ...auditing.auction_record import AuditedBlock, AuditedPeriod, AuditedZone, OptimumRow, ResultName
from ...auditing.competition import ParticipantShare, PeriodCompetition
from ...auditing.readings import RuleReading
from ...auditing.reasons import TITLES
from ...models.messages import Message, say, some
from ...models.offers import TYPE_NAMES
from ...models.records import Records, rows_of
from ...models.rules import Objective, Rules
from .columns import (
    ARTICLE,
    BLOCK,
    DIRECTION,
    PARTICIPANT,
    PERIOD,
    STATUSES,
    UNDER_MARGINAL,
    UNIT,
    ZONE,
    add_reasons,
    add_zones,
    findings_sheet,
    mw_column,
    name_directions,
    remarks_sheet,
    with_unit,
)
from .sheets import Sheet, SheetColumn
from .zone_tables import zones_sheet

MOST_NAMES = 8
COST_LINES = {
    "audited": say("Audited result"),
    "bought": say("Optimum for the MW bought"),
    "matched": say("Optimum without the MW above the requirement"),
    "band": say("Optimum at the floor of the band"),
    "choice_gap": say("Choice gap: the same MW for less"),
    "excess_gap": say("Excess gap: the MW above the requirement"),
    "volume_gap": say("Volume gap: the MW above the floor"),
}
"""The lines of the table of costs, by the field of `CostFigures` that each shows."""


def auction_sheets(audit: AuctionAudit) -> dict[str, Sheet]:
    """Every table, by the name that the page's template uses, in the order of the workbook.

    Where the bidders are anonymous the units are only labels of bids, so there is no table of units or of competition.
    """
    record, anonymous = audit.record, audit.case.call.anonymous
    sheets = {
        "findings": findings_sheet(record.findings),
        "costs": costs_sheet(audit),
        "optima": _optima_sheet(audit),
        "periods": _periods_sheet(audit),
    }
    if record.zones:
        sheets["zones"] = audited_zones_sheet(audit)
    if not anonymous:
        sheets["units"] = units_sheet(audit)
    if record.readings:
        sheets["readings"] = _readings_sheet(audit)
    if not anonymous:
        sheets["participants"] = _participants_sheet(audit)
        sheets["competition"] = _competition_sheet(audit)
    sheets |= {
        "blocks": _blocks_sheet(audit),
        "rejected": remarks_sheet(say("Rejected offers"), record.remarks.rejected_offers),
        "warnings": remarks_sheet(say("Warnings"), record.remarks.warnings),
    }
    if audit.rules.has.legal_procedure:
        return sheets
    return {name: _without_articles(sheet) for name, sheet in sheets.items()}


def _without_articles(sheet: Sheet) -> Sheet:
    return replace(sheet, columns=[column for column in sheet.columns if column != ARTICLE])


def optimum_shown(rules: Rules, objective: Objective) -> ResultName:
    """Which of the two optima of this cost a report shows.

    Beside a legal procedure it is the one that buys as many MW. Otherwise it is the one that the verdict rests on,
    which buys them only up to the requirement.
    """
    if rules.has.legal_procedure:
        return "bid_bought" if objective == "bid" else "payment_bought"
    return "bid_optimum" if objective == "bid" else "payment_optimum"


def leading_optimum(audit: AuctionAudit) -> ResultName:
    """The optimum by which units are ranked: the payment's or, with zonal prices, the bid cost's."""
    return optimum_shown(audit.rules, "bid" if audit.case.auction.has_zonal_prices else "payment")


def result_titles(rules: Rules) -> dict[ResultName, Message]:
    """What a report calls each of the four results that it can show."""
    return {
        "audited": say("Published"),
        "procedure": say("Procedure") if rules.has.legal_procedure else say("Merit order"),
        optimum_shown(rules, "payment"): say("Payment optimum"),
        optimum_shown(rules, "bid"): say("Bid optimum"),
    }


def _results_shown(audit: AuctionAudit) -> dict[ResultName, Message]:
    """The titles of the results that get columns. A result that could only repeat another gets none."""
    titles = result_titles(audit.rules)
    if not audit.published:
        del titles["audited"]  # It is the procedure's.
    if audit.rules.pricing == "pay_as_bid":
        titles.pop("bid_optimum", None)  # It is the payment's.
    if audit.case.auction.has_zonal_prices:
        del titles["payment_optimum"]  # It is not sought.
    return titles


def _money_column(key: str, title: Message, rules: Rules) -> SheetColumn:
    return SheetColumn(key, with_unit(title, rules.sign), "euros")


def _product_columns(rules: Rules) -> list[SheetColumn]:
    return [PERIOD, DIRECTION] if rules.has.directions else [PERIOD]


def _unit_columns(audit: AuctionAudit) -> list[SheetColumn]:
    return [UNIT, ZONE] if audit.case.call.zone_of else [UNIT]


def audited_zones_sheet(audit: AuctionAudit) -> Sheet:
    """Each zone's limits, and its award and price in the audited result."""
    return zones_sheet(rows_of(audit.record.zones, AuditedZone, audit.rules), audit.rules)


def costs_sheet(audit: AuctionAudit) -> Sheet:
    """The payment and the bid cost, line by line. Where the case gives its hours, the totals come first.

    With zonal prices the bid cost comes before the payment, which has only the audited result's line.
    """
    record, rules = audit.record, audit.rules
    costs_by_unit = {}
    unit = rules.sign if rules.has.periods else say("€ an hour")
    if record.total_costs and not (rules.has.periods and record.hours == 1):  # The totals would repeat the costs.
        costs_by_unit["total_costs"] = say("{sign} in all", sign=rules.sign), record.total_costs
        if rules.has.periods:
            unit = say("{sign} at 1 h a period", sign=rules.sign)
    titles: dict[Objective, Message] = {"payment": say("Payment"), "bid": say("Bid cost")}
    if audit.case.auction.has_zonal_prices:
        titles = dict(reversed(titles.items()))
    columns = [SheetColumn("line", say("Figure"), "name")]
    rows: dict[str, dict[str, Any]] = {line: {"line": title} for line, title in COST_LINES.items()}
    for span, (span_unit, costs) in {**costs_by_unit, "costs": (unit, record.costs)}.items():
        for cost, title in titles.items():
            key = f"{span}.{cost}"
            columns.append(SheetColumn(key, with_unit(title, span_unit), "euros"))
            for line, row in rows.items():
                row[key] = getattr(costs.of(cost), line)
    return Sheet(say("Costs"), columns, list(rows.values()))


def in_reading_order(optima: Iterable[OptimumRow]) -> list[OptimumRow]:
    """The optima with those for the MW bought first, since the headline loss is measured from them."""
    return sorted(optima, key=lambda optimum: optimum.volume != "bought")


def _optima_sheet(audit: AuctionAudit) -> Sheet:
    rules = audit.rules
    columns = [
        SheetColumn("aim", say("Optimum"), "name"),
        SheetColumn("status", say("Status"), "name"),
        _money_column("cost", say("Cost"), rules),
        _money_column("bound", say("Bound"), rules),
        mw_column("awarded_mw", say("Awarded MW"), rules),
        mw_column("shortfall_mw", say("Shortfall MW"), rules),
        SheetColumn("message", say("What was confirmed"), "prose"),
    ]
    rows = [
        optimum._asdict() | {"aim": optimum.aim.title, "status": STATUSES[optimum.status]}
        for optimum in in_reading_order(audit.record.optima)
    ]
    return Sheet(say("Proofs"), columns, rows)


def _periods_sheet(audit: AuctionAudit) -> Sheet:
    """The periods in which anything is required or bought."""
    rules = audit.rules
    columns = [
        *_product_columns(rules),
        mw_column("requirement_mw", say("Required MW"), rules),
        mw_column("floor_mw", say("Floor MW"), rules),
        mw_column("ceiling_mw", say("Ceiling MW"), rules),
    ]
    for name, title in _results_shown(audit).items():
        columns.append(mw_column(f"{name}_mw", with_unit(title, "MW"), rules))
        columns.append(SheetColumn(f"{name}_price", with_unit(title, rules.price_unit), places=2))
    periods = [period for period in audit.record.periods if period.requirement_mw or period.audited.mw]
    rows = rows_of(periods, AuditedPeriod, rules)
    name_directions(rows)
    return Sheet(say("Periods"), columns, rows)


def units_sheet(audit: AuctionAudit) -> Sheet:
    """What each unit would gain or lose against the audited result, over the whole service period.

    The changes of a result are under the keys `<result>_mw` and `<result>_payment`. The units that the leading optimum
    changes most come first.
    """
    record, rules = audit.record, audit.rules
    compared = _results_shown(audit)
    compared.pop("audited", None)
    if not audit.published or (audit.verdict == "conforms" and rules.has.legal_procedure):
        del compared["procedure"]  # It is the audited result.
    columns = [
        *_unit_columns(audit),
        PARTICIPANT,
        mw_column("audited_mw", say("Audited MW"), rules),
        _money_column("audited_payment", say("Audited payment"), rules),
    ]
    for name, title in compared.items():
        columns.append(mw_column(f"{name}_mw", with_unit(title, "Δ MW"), rules))
        columns.append(SheetColumn(f"{name}_payment", with_unit(title, f"Δ {rules.sign}"), "euros"))

    hours = Decimal(1) if record.hours is None else record.hours
    rows = []
    for unit in record.units:
        audited_mw, audited_payment = unit.audited.mw or 0, unit.audited.payment or 0
        row: dict[str, Any] = {
            "unit": unit.unit,
            "participant": unit.participant,
            "audited_mw": unit.audited.mw,
            "audited_payment": audited_payment * hours,
        }
        for name in compared:
            row[f"{name}_mw"] = (unit.of(name).mw or 0) - audited_mw
            row[f"{name}_payment"] = ((unit.of(name).payment or 0) - audited_payment) * hours
        rows.append(row)
    add_zones(rows, audit.case.call.zone_of)
    leading = leading_optimum(audit)
    rows.sort(key=lambda row: (-abs(row[f"{leading}_mw"]), -abs(row[f"{leading}_payment"])))
    return Sheet(say("Who gains and loses"), columns, rows)


def _readings_sheet(audit: AuctionAudit) -> Sheet:
    rules = audit.rules
    columns = [SheetColumn("edition", say("Edition"), "name"), SheetColumn("stop_at", "stop_at", "name")]
    if rules.has.series:
        columns.append(SheetColumn("withdraw", "withdraw", "name"))
    columns += [SheetColumn("own", say("Applied"), "flag"), SheetColumn("same_awards", say("Same awards"), "flag")]
    if audit.published:
        columns.append(SheetColumn("conforms", say("Result conforms"), "flag"))
    columns += [
        mw_column("awarded_mw", say("Awarded MW"), rules),
        _money_column("payment", say("Payment"), rules),
        _money_column("bid_cost", say("Bid cost"), rules),
    ]
    return Sheet(say("Readings"), columns, rows_of(audit.record.readings, RuleReading))


def _participants_sheet(audit: AuctionAudit) -> Sheet:
    columns = [
        PARTICIPANT,
        mw_column("offered_mw", say("Offered MW"), audit.rules),
        SheetColumn("offered_percent", say("Offered, %"), places=1),
        mw_column("awarded_mw", say("Awarded MW"), audit.rules),
        SheetColumn("awarded_percent", say("Awarded, %"), places=1),
        SheetColumn("lowest_rsi", say("Lowest RSI"), places=3),
        SheetColumn("pivotal_periods", say("Periods pivotal")),
        SheetColumn("prices_set", say("Prices set")),
    ]
    rows = rows_of(audit.record.competition.participants, ParticipantShare)
    return Sheet(say("Participants"), _measured(audit, columns, rows), rows)


def _measured(audit: AuctionAudit, columns: list[SheetColumn], rows: Records) -> list[SheetColumn]:
    """The columns of a table of competition, without the empty ones where the data cannot support every figure."""
    if not audit.record.competition.not_measured or not rows:
        return columns
    return [column for column in columns if any(row[column.key] is not None for row in rows)]


def _competition_sheet(audit: AuctionAudit) -> Sheet:
    columns = [
        *_product_columns(audit.rules),
        SheetColumn("offers_hhi", say("HHI of offers")),
        SheetColumn("awards_hhi", say("HHI of awards")),
        SheetColumn("lowest_rsi", say("Lowest RSI"), places=3),
        SheetColumn("pivotal", say("Pivotal participants"), "name"),
        SheetColumn("price_setters", say("Price set by"), "name"),
    ]
    rows = rows_of(audit.record.competition.periods, PeriodCompetition, audit.rules)
    name_directions(rows)
    for row in rows:
        if row["pivotal"] is not None:
            row["pivotal"] = some(row["pivotal"], MOST_NAMES)
        row["price_setters"] = some(row["price_setters"], MOST_NAMES)
    return Sheet(say("Competition by period"), _measured(audit, columns, rows), rows)


def _blocks_sheet(audit: AuctionAudit) -> Sheet:
    """Every block, with those that call for attention first."""
    rules = audit.rules
    due = "procedure" if rules.has.legal_procedure else optimum_shown(rules, rules.objective)
    due_key = f"{due}_mw"
    least_bid_key = f"{optimum_shown(rules, 'bid')}_mw"
    leading_key = f"{leading_optimum(audit)}_mw"

    def attention(row: Mapping[str, Any]) -> tuple[bool, ...]:
        """First the blocks that lack what the rules ask for, then those passed over, then those an optimum changes.

        In a list of winners, those that were cut come next.
        """
        awarded = row["audited_mw"]
        as_in_optima = awarded == row[least_bid_key] == row[leading_key]
        was_cut = audit.case.call.listed == "winners" and awarded < row["mw"]
        return awarded == row[due_key], not row["under_marginal"], as_in_optima, not was_cut

    rows = rows_of(audit.record.blocks, AuditedBlock, rules)
    add_reasons(rows, TITLES)
    add_zones(rows, audit.case.call.zone_of)
    name_directions(rows)
    for row in rows:
        row["type"] = TYPE_NAMES[row["type"]]
    rows.sort(key=attention)
    return Sheet(say("Blocks"), _block_columns(audit, rows), rows)


def _block_columns(audit: AuctionAudit, rows: list[dict[str, Any]]) -> list[SheetColumn]:
    """The columns of the table of blocks. A condition has one only if some block carries it."""
    rules = audit.rules
    columns = _unit_columns(audit)
    if rules.has.periods:
        columns += _product_columns(rules)
    columns += [
        BLOCK,
        SheetColumn("type", say("Type"), "name"),
        mw_column("mw", say("Offered MW"), rules),
        SheetColumn("price", rules.price_unit, places=2),
    ]
    if rules.has.conditional_bids:
        conditions = [
            mw_column("min_mw", say("Minimum MW"), rules),
            SheetColumn("link", say("Link"), "name"),
            SheetColumn("exclusive", say("Exclusive"), "name"),
            SheetColumn("parent", say("Parent"), "id"),
        ]
        columns += [column for column in conditions if any(row[column.key] for row in rows)]
    for name, title in _results_shown(audit).items():
        columns.append(mw_column(f"{name}_mw", with_unit(title, "MW"), rules))
    why = say("In the procedure") if rules.has.legal_procedure else say("In the audited result")
    return [*columns, UNDER_MARGINAL, SheetColumn("why", why, "prose"), ARTICLE]
