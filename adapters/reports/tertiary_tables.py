"""The tables of a tertiary day's audit. One function makes each, and `tertiary_sheets` lists them all."""

from collections.abc import Iterable, Iterator

from ...auditing.tertiary.audit import RESERVE_FINDINGS, TertiaryAudit
from ...auditing.tertiary.reasons import TITLES
from ...auditing.tertiary.record import AuditedTertiaryPeriod, AuditedUnitEnergy, TertiaryBlockRow
from ...models.messages import Message, say
from ...models.offers import Direction
from ...models.records import Records, rows_of
from ...models.tertiary.operation import EnergyKind
from ...solvers.tertiary.rows import HeldPower, UnitEnergy
from .columns import (
    ARTICLE,
    BLOCK,
    DIRECTION,
    PARTICIPANT,
    PERIOD,
    UNDER_MARGINAL,
    UNIT,
    add_reasons,
    findings_sheet,
    name_directions,
    remarks_sheet,
    with_unit,
)
from .sheets import Sheet, SheetColumn

KIND_TITLES = {
    EnergyKind.MARKET: say("market"),
    EnergyKind.CONSTRAINT: say("constraint"),
    EnergyKind.UNOFFERED: say("not offered"),
    EnergyKind.EXCEPTIONAL: say("exceptional"),
}
DIRECTION_HEADINGS = {Direction.UP: say("Up"), Direction.DOWN: say("Down")}
KIND = SheetColumn("kind", say("Kind"), "name")
MW = SheetColumn("mw", "MW", places=1)
PRICE = SheetColumn("price", "€/MWh", places=2)


def tertiary_sheets(audit: TertiaryAudit) -> dict[str, Sheet]:
    """Every table, by the name that the page's template uses, in the order of the workbook."""
    remarks = audit.record.remarks
    warnings = [warning for warning in remarks.warnings if warning.rule not in RESERVE_FINDINGS]
    return {
        "findings": findings_sheet(audit.record.findings),
        "costs": day_costs_sheet(audit),
        "periods": _periods_sheet(audit),
        "units": _units_sheet(audit),
        "energy": _energy_sheet(audit),
        "assignments": _assignments_sheet(audit),
        "blocks": _blocks_sheet(audit),
        "rejected": remarks_sheet(say("Rejected offers"), remarks.rejected_offers),
        "warnings": remarks_sheet(say("Warnings"), warnings),
    }


def _results_shown(audit: TertiaryAudit) -> dict[str, Message]:
    """The title of each result. With nothing published, the audited one is the procedure's, and is left out."""
    titles = {"audited": say("Published"), "procedure": say("Procedure"), "hindsight": say("In hindsight")}
    if not audit.published:
        del titles["audited"]
    return titles


def _energy_column(key: str, title: str = "MWh") -> SheetColumn:
    """A column of energy, which is shown to the kWh."""
    return SheetColumn(key, title, "energy", 3)


def _worded_rows(records: Iterable[object], record_class: type) -> Records:
    """Records as the rows of a sheet, with words for people in the place of each direction and kind of energy."""
    rows = rows_of(records, record_class)
    name_directions(rows)
    for row in rows:
        if "kind" in row:
            row["kind"] = KIND_TITLES[row["kind"]]
    return rows


def day_costs_sheet(audit: TertiaryAudit) -> Sheet:
    """The payment and the bid cost of each result."""
    columns = [
        SheetColumn("line", say("Figure"), "name"),
        SheetColumn("payment", with_unit(say("Payment"), "€"), "euros"),
        SheetColumn("bid", with_unit(say("Bid cost"), "€"), "euros"),
    ]
    rows = [
        {"line": title, "payment": getattr(audit.costs.payment, result), "bid": getattr(audit.costs.bid, result)}
        for result, title in _results_shown(audit).items()
    ]
    return Sheet(say("Costs"), columns, rows)


def _periods_sheet(audit: TertiaryAudit) -> Sheet:
    rows = rows_of(audit.record.periods, AuditedTertiaryPeriod)
    columns = [PERIOD]
    for direction in Direction:
        columns += _side_columns(direction, rows)
    return Sheet(say("Periods"), columns, rows)


def _side_columns(direction: Direction, rows: Records) -> Iterator[SheetColumn]:
    """The columns of one direction: its price and energy, and those of the others that have something to show."""
    heading = DIRECTION_HEADINGS[direction]
    price = SheetColumn(f"marginal_price_{direction}", with_unit(heading, "€/MWh"), places=2)
    energy = _energy_column(f"mwh_{direction}", with_unit(heading, "MWh"))
    for column in (
        price,
        SheetColumn(f"published_price_{direction}", with_unit(heading, say("published €/MWh")), places=2),
        energy,
        SheetColumn(f"uncovered_mw_{direction}", with_unit(heading, say("uncovered MW")), places=1),
        SheetColumn(f"reserve_mw_{direction}", with_unit(heading, say("reserve MW")), places=1),
        SheetColumn(f"minimum_mw_{direction}", with_unit(heading, say("minimum MW")), places=1),
    ):
        if column in (price, energy) or any(row[column.key] for row in rows):
            yield column


def _units_sheet(audit: TertiaryAudit) -> Sheet:
    columns = [UNIT, PARTICIPANT, DIRECTION]
    for result, title in _results_shown(audit).items():
        columns.append(_energy_column(f"{result}_mwh", with_unit(title, "MWh")))
    return Sheet(say("Units"), columns, _worded_rows(audit.record.units, AuditedUnitEnergy))


def _energy_sheet(audit: TertiaryAudit) -> Sheet:
    columns = [
        UNIT,
        PERIOD,
        DIRECTION,
        KIND,
        _energy_column("mwh"),
        PRICE,
        SheetColumn("amount", say("Amount, €"), "euros"),
    ]
    return Sheet(say("Energy"), columns, _worded_rows(audit.record.energy, UnitEnergy))


def _assignments_sheet(audit: TertiaryAudit) -> Sheet:
    minutes = [SheetColumn("minute", say("From minute"), "id"), SheetColumn("end_minute", say("To minute"), "id")]
    columns = [PERIOD, *minutes, UNIT, DIRECTION, KIND, BLOCK, MW, PRICE, _energy_column("mwh")]
    return Sheet(say("Assignments"), columns, _worded_rows(audit.record.assignments, HeldPower))


def _blocks_sheet(audit: TertiaryAudit) -> Sheet:
    """Every block: first those left out under the price, then those that were assigned anything."""
    blocks = sorted(audit.record.blocks, key=lambda block: (not block.fate.under_marginal, not block.procedure_mw))
    rows = _worded_rows(blocks, TertiaryBlockRow)
    add_reasons(rows, TITLES)
    why = SheetColumn("why", say("In the procedure"), "prose")
    columns = [UNIT, PERIOD, DIRECTION, BLOCK, MW, PRICE, _energy_column("procedure_mwh"), UNDER_MARGINAL, why, ARTICLE]
    return Sheet(say("Blocks"), columns, rows)
