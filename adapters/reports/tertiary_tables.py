"""The tables of a tertiary day's audit. One function makes each, and `tertiary_sheets` lists them all."""

from collections.abc import Iterable, Iterator

from ...auditing.tertiary.audit import RESERVE_FINDINGS, TertiaryAudit
from ...auditing.tertiary.reasons import TITLES
from ...auditing.tertiary.record import AuditedTertiaryPeriod, AuditedUnitEnergy, TertiaryBlockRow
from ...models.messages import Message, say
from ...models.offers import Direction
from ...models.records import Records, rows_of
from ...models.tertiary.operation import Kind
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
from .sheets import Field, Sheet

KIND_TITLES = {
    Kind.MARKET: say("market"),
    Kind.CONSTRAINT: say("constraint"),
    Kind.UNOFFERED: say("not offered"),
    Kind.EXCEPTIONAL: say("exceptional"),
}
DIRECTION_HEADINGS = {Direction.UP: say("Up"), Direction.DOWN: say("Down")}
KIND = Field("kind", say("Kind"), "name")
MW = Field("mw", "MW", places=1)
PRICE = Field("price", "€/MWh", places=2)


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


def _energy_field(key: str, title: str = "MWh") -> Field:
    """A column of energy, which is shown to the kWh."""
    return Field(key, title, "energy", 3)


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
    fields = [
        Field("line", say("Figure"), "name"),
        Field("payment", with_unit(say("Payment"), "€"), "euros"),
        Field("bid", with_unit(say("Bid cost"), "€"), "euros"),
    ]
    rows = [
        {"line": title, "payment": getattr(audit.costs.payment, result), "bid": getattr(audit.costs.bid, result)}
        for result, title in _results_shown(audit).items()
    ]
    return Sheet(say("Costs"), fields, rows)


def _periods_sheet(audit: TertiaryAudit) -> Sheet:
    rows = rows_of(audit.record.periods, AuditedTertiaryPeriod)
    fields = [PERIOD]
    for direction in Direction:
        fields += _side_fields(direction, rows)
    return Sheet(say("Periods"), fields, rows)


def _side_fields(direction: Direction, rows: Records) -> Iterator[Field]:
    """The columns of one direction: its price and energy, and those of the others that have something to show."""
    heading = DIRECTION_HEADINGS[direction]
    price = Field(f"marginal_price_{direction}", with_unit(heading, "€/MWh"), places=2)
    energy = _energy_field(f"mwh_{direction}", with_unit(heading, "MWh"))
    for field in (
        price,
        Field(f"published_price_{direction}", with_unit(heading, say("published €/MWh")), places=2),
        energy,
        Field(f"uncovered_mw_{direction}", with_unit(heading, say("uncovered MW")), places=1),
        Field(f"reserve_mw_{direction}", with_unit(heading, say("reserve MW")), places=1),
        Field(f"minimum_mw_{direction}", with_unit(heading, say("minimum MW")), places=1),
    ):
        if field in (price, energy) or any(row[field.key] for row in rows):
            yield field


def _units_sheet(audit: TertiaryAudit) -> Sheet:
    fields = [UNIT, PARTICIPANT, DIRECTION]
    for result, title in _results_shown(audit).items():
        fields.append(_energy_field(f"{result}_mwh", with_unit(title, "MWh")))
    return Sheet(say("Units"), fields, _worded_rows(audit.record.units, AuditedUnitEnergy))


def _energy_sheet(audit: TertiaryAudit) -> Sheet:
    fields = [UNIT, PERIOD, DIRECTION, KIND, _energy_field("mwh"), PRICE, Field("amount", say("Amount, €"), "euros")]
    return Sheet(say("Energy"), fields, _worded_rows(audit.record.energy, UnitEnergy))


def _assignments_sheet(audit: TertiaryAudit) -> Sheet:
    minutes = [Field("minute", say("From minute"), "id"), Field("end_minute", say("To minute"), "id")]
    fields = [PERIOD, *minutes, UNIT, DIRECTION, KIND, BLOCK, MW, PRICE, _energy_field("mwh")]
    return Sheet(say("Assignments"), fields, _worded_rows(audit.record.assignments, HeldPower))


def _blocks_sheet(audit: TertiaryAudit) -> Sheet:
    """Every block: first those left out under the price, then those that were assigned anything."""
    blocks = sorted(audit.record.blocks, key=lambda block: (not block.fate.under_marginal, not block.procedure_mw))
    rows = _worded_rows(blocks, TertiaryBlockRow)
    add_reasons(rows, TITLES)
    why = Field("why", say("In the procedure"), "prose")
    fields = [UNIT, PERIOD, DIRECTION, BLOCK, MW, PRICE, _energy_field("procedure_mwh"), UNDER_MARGINAL, why, ARTICLE]
    return Sheet(say("Blocks"), fields, rows)
