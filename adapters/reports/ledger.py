"""A ledger's statements as CSV, as a workbook and as a page."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import replace
from decimal import Decimal
from typing import Any, NamedTuple

from ...models.messages import joined, say
from ...models.quantities import figure, money
from ...models.records import Records
from ...settlement.demand.s29_cost import PARTS
from ...settlement.ledger.concepts import ACCOUNTS
from ...settlement.ledger.outcome import COLUMNS, Ledger
from ..language import Language
from ..output import CsvStyle, csv_bytes
from .auction_tables import ARTICLE, PARTICIPANT, PERIOD, UNIT
from .ledger_chart import amounts_over_time
from .page import render
from .sheets import Field, Sheet, workbook

MOST_ENTRIES_ON_A_PAGE = 20_000
WORKBOOK_ONLY = "participant", "article", "symbol", "quantity", "measure", "price"
REASONS = {
    "quantity": say("the quantity differs"),
    "price": say("the price differs"),
    "quantity_and_price": say("quantity and price differ"),
    "rounding": say("within the published price's rounding"),
    "amount": say("the amounts differ"),
    "not_in_ledger": say("only in the statement"),
    "not_in_statement": say("not in the statement"),
}
ACCOUNT_NAMES = dict(
    zip(
        ACCOUNTS,
        (say("system operator"), say("congestion rents"), say("compensation account"), say("interruptibility service")),
        strict=True,
    )
)

DATE = Field("date", say("Date"), "name")
WHEN = DATE, PERIOD, Field("minutes", say("Minutes"), "id")
PARTY = Field("party", say("Party"), "name")
CONCEPT = Field("title", say("Concept"), "prose"), ARTICLE
QUANTITY = Field("quantity", say("Quantity"), "energy", 3), Field("measure", say("In"), "name")
AMOUNT = Field("amount", say("Amount, €"), "euros")
SIDES = Field("rights", say("Rights, €"), "euros"), Field("obligations", say("Obligations, €"), "euros"), AMOUNT
NOTE = UNIT, Field("message", say("Finding"), "prose"), ARTICLE
FIELDS = {
    "participants": (say("Participants"), (PARTICIPANT, *SIDES)),
    "differences": (
        say("Differences"),
        (
            *WHEN,
            PARTY,
            CONCEPT[0]._replace(kind="name"),
            Field("reason", say("Reason"), "name"),
            Field("our_amount", say("Ledger, €"), "euros"),
            Field("their_amount", say("Statement, €"), "euros"),
            Field("difference_amount", say("Difference, €"), "euros"),
            Field("quantity_amount", say("By quantity, €"), "euros"),
            Field("price_amount", say("By price, €"), "euros"),
            Field("our_quantity", say("Ledger's quantity"), "energy", 3),
            Field("their_quantity", say("Statement's quantity"), "energy", 3),
            Field("our_price", say("Ledger's price"), "energy", 4),
            Field("their_price", say("Statement's price"), "energy", 4),
        ),
    ),
    "statements": (say("Statements"), (PARTICIPANT, *CONCEPT, *QUANTITY, *SIDES)),
    "costs": (
        say("Cost to demand"),
        (DATE, Field("hour", say("Hour"), "id"), *CONCEPT, AMOUNT, Field("price", "€/MWh", "energy", 4)),
    ),
    "imbalance_prices": (
        say("Imbalance prices"),
        (
            *WHEN,
            Field("rule", say("Article"), "name"),
            Field("system_imbalance_mwh", say("System imbalance, MWh"), "energy", 3),
            Field("price_up", say("Up, €/MWh"), "energy", 2),
            Field("price_down", say("Down, €/MWh"), "energy", 2),
        ),
    ),
    "srad_activations": (
        say("SRAD activations"),
        (
            UNIT,
            Field("ordered", say("Ordered"), "name"),
            Field("start", say("Start"), "name"),
            Field("end", say("End"), "name"),
            Field("mw", "MW"),
        ),
    ),
    "entries": (
        say("Entries"),
        (
            Field("id", say("Entry"), "id"),
            *WHEN,
            PARTY,
            CONCEPT[0]._replace(kind="name"),
            PARTICIPANT,
            ARTICLE,
            Field("symbol", say("Symbol"), "name"),
            *QUANTITY,
            Field("price", say("Price"), "energy", 4),
            AMOUNT,
            Field("formula", say("Formula"), "prose"),
        ),
    ),
    "findings": (say("Findings"), NOTE),
    "warnings": (say("Warnings"), NOTE),
    "left_out": (say("Left out"), NOTE),
}


def cited(procedure: str, section: str) -> str:
    return section if section.startswith("P.O.") else f"{procedure} {'§' * section[0].isdigit()}{section}"


def closing_remark(ledger: Ledger) -> str:
    rest = say("Demand is charged the rest, so that shows that no cent is lost, not that the data are complete.")
    energy = (
        say("The system's energy adds up too.")
        if ledger._energy_closed
        else say("The system's energy does NOT add up.")
    )
    return joined((rest, energy), " ")


class Answer(NamedTuple):
    agrees: bool
    headline: str
    detail: str


def answer(ledger: Ledger) -> Answer | None:
    """Whether the ledger agrees with the statement, if it was given one."""
    if (differences := ledger._tables.get("differences")) is None:
        return None
    beyond, parts = (
        ledger._beyond_rounding,
        [say("Lines compared: {count}.", count=figure(sum(ledger._lines.values())))],
    )
    if beyond:
        amounts = [row["difference_amount"] for row in beyond]
        net, gross = money(sum(amounts, Decimal())), money(sum(map(abs, amounts), Decimal()))
        parts.insert(
            0, say("That is the statement less the ledger; with no signs, they add up to {gross} €.", gross=gross)
        )
    if rounding := [row["difference_amount"] for row in differences if row["reason"] == "rounding"]:
        message = say(
            "Within the rounding of published prices: {count}, for {net} €.",
            count=figure(len(rounding)),
            net=money(sum(rounding, Decimal())),
        )
        parts.append(message)
    if len(beyond) > 1:
        headline = say("{count} lines differ, by {net} €", count=figure(len(beyond)), net=net)
    elif beyond:
        headline = say("1 line differs, by {net} €", net=net)
    elif not ledger._lines:
        headline = say("The statement has no line for this participant")
    else:
        headline = say("Agrees, but for rounding") if rounding else say("Agrees with the statement")
    return Answer(bool(ledger._lines) and not beyond, headline, joined(parts, " "))


def participant_totals(ledger: Ledger) -> Records:
    totals: defaultdict[str, defaultdict[str, Decimal]] = defaultdict(lambda: defaultdict(Decimal))
    for line in ledger._statements:
        for side in SIDES:
            totals[line["participant"]][side.key] += line[side.key]
    return [{"participant": participant, **sums} for participant, sums in totals.items()]


def ledger_csv(ledger: Ledger, style: CsvStyle = "plain") -> bytes:
    return csv_bytes(ledger._entry_records(formulas=True), [*COLUMNS["entries"].split(), "formula"], style)


def sheets(ledger: Ledger, *, entries: bool = True) -> dict[str, Sheet]:
    def named(row: Mapping[str, Any]) -> dict[str, Any]:
        return dict(row) | {
            key: ACCOUNT_NAMES[row[key]] for key in ("party", "participant") if row.get(key) in ACCOUNTS
        }

    def titled(rows: Iterable[Mapping[str, Any]]) -> Records:
        titles = ledger._titles
        return [
            named(r) | {"title": titles[r["concept"]], "article": cited(r["procedure"], r["section"])} for r in rows
        ]

    tables = ledger._tables
    records = {
        **tables,
        "participants": list(map(named, participant_totals(ledger))),
        "differences": [
            named(row) | {"reason": REASONS[row["reason"]], "title": ledger._titles.get(row["concept"], row["concept"])}
            for row in tables.get("differences", ())
        ],
        "statements": titled(ledger._statements),
        "costs": [
            row | {"title": PARTS[row["part"]][2], "article": cited("P.O. 14.4", row["section"])}
            for row in tables["costs"]
        ],
        "entries": titled(ledger._entry_records(formulas=True)) if entries else [],
        **{name: [note.record() for note in notes] for name, notes in ledger._notes.items()},
    }
    return {name: Sheet(title, fields, records[name]) for name, (title, fields) in FIELDS.items()}


def ledger_workbook(ledger: Ledger, _: str, language: Language) -> bytes:
    return workbook((sheet for name, sheet in sheets(ledger).items() if sheet.records or name == "entries"), language)


def ledger_page(ledger: Ledger, name: str, language: Language) -> bytes:
    shown = sheets(ledger, entries=len(ledger._entries) <= MOST_ENTRIES_ON_A_PAGE)
    narrow = [field for field in shown["entries"].fields if field.key not in WORKBOOK_ONLY]
    shown["entries"] = replace(shown["entries"], fields=narrow)
    sums = {side.key: sum((line[side.key] for line in ledger._statements), Decimal()) for side in SIDES}
    return render(
        "ledger.html",
        language,
        name=name,
        ledger=ledger,
        terms=ledger._terms,
        overrides=ledger._terms.overrides,
        sheets=shown,
        sums=sums,
        remark=closing_remark(ledger),
        answer=answer(ledger),
        chart=amounts_over_time(ledger),
    )
