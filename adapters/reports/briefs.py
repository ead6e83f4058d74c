"""Short pages of a few figures and tables: a validation, a clearing, one unit's explanation, a dossier's check."""

from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal
from typing import Any, NamedTuple

from ...auditing.evidence import COSTS, Aim
from ...auditing.reasons import TITLES
from ...auditing.tertiary.reasons import TITLES as DAY_TITLES
from ...models.case import Case
from ...models.findings import Finding
from ...models.messages import joined, say, say_plural
from ...models.offers import DIRECTION_NAMES
from ...models.quantities import currency_sign, figure, listed, money
from ...models.records import Records, rows_of
from ...solvers.result import Clearing
from ..language import Language
from .auction_tables import ARTICLE, PERIOD, STATUSES, UNIT, VERDICTS, remarks_sheet, with_reasons
from .page import render
from .sheets import Field, Sheet

MOST_ROWS = 50_000
LIMITS = {
    "band": say("the floor of the band"),
    "matched": say("what the audited result bought, up to the requirement"),
    "bought": say("what the audited result bought"),
}
QUESTIONS = {
    "activations": say("bid cost of the activations, for an hour each"),
    "hindsight": say("bid cost, in hindsight"),
}
LOSSES = {
    "choice_gap": say("The loss for the same MW"),
    "selection_gap": say("The loss, with the MW above the requirement,"),
    "hindsight": say("The saving in hindsight"),
}
DIRECTION, BLOCK = Field("direction", say("Direction"), "name"), Field("block", say("Block"), "id")
FIELDS = (
    *(UNIT, PERIOD, DIRECTION, BLOCK, Field("mw", "MW"), Field("price", say("Price"), places=2)),
    *(Field("requirement_mw", say("Required MW")), Field("floor_mw", say("Floor MW"))),
    *(Field("awarded_mw", say("Awarded MW")), Field("marginal_price", say("Highest price awarded"), places=2)),
    *(
        Field("audited_mw", say("Audited MW")),
        Field("mwh", "MWh", "energy", 3),
        Field("amount", say("Amount, €"), "euros"),
    ),
    *(Field("why", say("Reason"), "prose"), ARTICLE),
)


class Card(NamedTuple):
    title: str
    figure: str
    remark: str = ""
    style: str = ""


class Brief(NamedTuple):
    title: str
    facts: Sequence[object]
    cards: Sequence[Card]
    sheets: Sequence[Sheet]
    overrides: Sequence[str] = ()

    def page(self, name: str, language: Language) -> bytes:
        return render("brief.html", language, name=name, brief=self, overrides=self.overrides)


def _sheet(title: str, records: Records) -> Sheet:
    """With the usual columns, as far as the records have them."""
    shown = [
        row | {"direction": DIRECTION_NAMES[row["direction"]]} if "direction" in row else row
        for row in records[:MOST_ROWS]
    ]
    title = (
        title if len(shown) == len(records) else say("{what}: the first {count}", what=title, count=figure(MOST_ROWS))
    )
    return Sheet(title, [field for field in FIELDS if any(row.get(field.key) is not None for row in shown)], shown)


def _of_case(
    title: str, case: Case, cards: Sequence[Card], sheets: Sequence[Sheet], warnings: Iterable[Finding]
) -> Brief:
    remarks = (say("Rejected offers"), case.rejections), (say("Warnings"), warnings)
    notes = [remarks_sheet(heading, [one.record() for one in found]) for heading, found in remarks]
    return Brief(
        title,
        (case.call.rules.text if case.call.rules.prescribed else "", case.call.day),
        cards,
        [*sheets, *notes],
        case.call.overrides,
    )


def _amount(amount: Decimal, sign: str) -> str:
    return joined((money(amount), sign), " ")


def validation(case: Case) -> Brief:
    sent, rejected = len({offer.unit for offer in case.offers}), len({finding.unit for finding in case.rejections})
    cards = [
        Card(say("Valid offers"), figure(sent - rejected), say_plural("{count} block", "{count} blocks", case.size[0])),
        Card(say("Rejected offers"), figure(rejected), style="deviates" if rejected else "conforms"),
    ]
    return _of_case(say("Validation"), case, cards, (), case.warnings)


def clearing(result: Clearing) -> Brief:
    """The status and the costs of a clearing, with its periods and awards, or a tertiary day's energy."""
    rules, summary = result.case.call.rules, result.summary
    span = say("over all periods") if rules.has.periods else say("for each hour of service")
    cards = [
        _status(result),
        Card(say("Payment"), _amount(summary.payment, rules.sign), span),
        Card(say("Bid cost"), _amount(summary.bid_cost, rules.sign), span),
    ]
    if summary.shortfall_mw:
        cards.append(Card(say("Shortfall MW"), figure(summary.shortfall_mw), style="deviates"))
    if result.under_floor_mw != summary.shortfall_mw:
        cards.append(Card(say("MW under the floors"), figure(result.under_floor_mw), style="deviates"))
    titles = (
        {"energy": say("Energy")} if rules.has.activations else {"periods": say("Periods"), "awards": say("Awards")}
    )
    tables = result.tables()
    sheets = [_sheet(title, rows_of(tables[name].rows, tables[name].kind, rules)) for name, title in titles.items()]
    return _of_case(say("Clearing"), result.case, cards, sheets, result.warnings)


def _status(result: Clearing) -> Card:
    rules, summary, options = result.case.call.rules, result.summary, result.options
    if summary.bound is None:
        return Card(say("Status"), say("The procedure's result"), say("No cost was minimised."))
    aim = say("The least {cost}, buying at least {limit}.", cost=COSTS[options.objective], limit=LIMITS[options.volume])
    if rules.has.activations:
        aim = say("The least bid cost in hindsight, with the whole day known.")
    if summary.status == "optimal":
        return Card(say("Status"), STATUSES["optimal"], aim, "conforms")
    bound = say("It is {amount} or more.", amount=_amount(summary.bound, rules.sign))
    return Card(say("Status"), STATUSES[summary.status], joined((aim, bound), " "), "inconclusive")


def explanation(case: Case, answer: Mapping[str, Any]) -> Brief:
    rules, published = case.call.rules, answer["source"] == "published"
    cards = [Card(say("Unit"), answer["unit"])]
    if published:
        cards.append(Card(say("Verdict"), VERDICTS[answer["verdict"]], style=answer["verdict"]))
    forced = [
        {
            "block": record["block"],
            "periods": listed(record["periods"]),
            "cost": COSTS.get(cost),
            "obstacle": record["obstacle"],
            **{
                key: figures.get(key) for key in ("audited", "bought", "forced_bought", "shortfall_bought_mw", "proved")
            },
        }
        for record in answer.get("forced", ())
        for cost, figures in (record["costs"] or {"": {}}).items()
    ]
    fields = [BLOCK, Field("periods", say("Periods"), "name"), Field("cost", say("Cost"), "name")]
    amounts = {
        "audited": say("Audited result"),
        "bought": say("Optimum for the MW bought"),
        "forced_bought": say("With this block"),
    }
    fields += [Field(key, joined((title, rules.sign), ", "), "euros") for key, title in amounts.items()]
    fields += [Field("shortfall_bought_mw", say("Shortfall MW")), Field("proved", say("Proved"), "flag")]
    fields += [Field("obstacle", say("Why it cannot be awarded"), "prose")] * any(row["obstacle"] for row in forced)
    sheets = [
        _sheet(say("Blocks"), with_reasons(answer["blocks"], DAY_TITLES if rules.market == "tertiary" else TITLES)),
        Sheet(say("If a rejected whole block were awarded"), fields, forced),
        remarks_sheet(say("Findings"), answer["findings"], "code"),
    ]
    return Brief(say("Why a unit was awarded what it was"), (case.call.day,), cards, sheets, case.call.overrides)


def verification(found: Mapping[str, Any]) -> Brief:
    """A loss is called verified only if nothing can have been cheaper."""
    checks = [row | {"passed": not row["faults"], "faults": joined(row["faults"])} for row in found["checks"]]
    fields = [Field("message", say("Check"), "prose"), Field("passed", say("Passed"), "flag")]
    sheets = [
        Sheet(say("Checks"), fields + [Field("faults", say("Finding"), "prose")] * (not found["verified"]), checks)
    ]
    if not found["verified"]:
        cards = [Card(say("Dossier"), say("Does NOT verify"), style="invalid")]
        return Brief(say("Verification of a dossier"), (), cards, sheets)
    cards = [Card(say("Dossier"), say("Verifies"), say("Its proof is complete."), "conforms")]
    if not found["complete"]:
        cards = [Card(say("Dossier"), say("Not refuted"), say("Its proof is NOT complete."), "inconclusive")]
    if found["source"] == "published":
        rests = "" if found["verdict_complete"] else say("It rests on the solvers' word.")
        cards.append(Card(say("Verdict"), VERDICTS[found["verdict"]], rests, found["verdict"]))
    sign = currency_sign(found["currency"])
    gap = next((gap for gap in LOSSES if any(row["gap"] == gap for row in found["losses"])), "")
    span = say("for each hour of service") if found["market"] == "srad" else ""
    if found["total_losses"]:
        span = say("over {hours} hours of service", hours=figure(found["hours"]))
    for row in (row for row in reversed(found["total_losses"] or found["losses"]) if row["gap"] == gap):
        ends = joined(dict.fromkeys((money(row["least"]), money(row["most"]))), " – ")
        ends = joined(("≤", money(row["most"])), " ") if found["upper_bound"] else ends
        cards.append(
            Card(LOSSES[gap], joined((ends, sign), " "), joined(filter(None, (COSTS[row["objective"]], span)), ", "))
        )
    amounts = {"cost": say("Cost"), "exact_bound": say("Exact bound"), "unverified": say("On the solvers' word")}
    fields = [Field("aim", say("Optimum"), "name"), Field("status", say("Status"), "name")]
    fields += [Field(key, joined((title, sign), ", "), "euros") for key, title in amounts.items()]
    optima = [row | {"aim": aim_title(row), "status": STATUSES[row["status"]]} for row in found["optima"]]
    return Brief(
        say("Verification of a dossier"),
        (f"SHA-256 {found['sha256']}",),
        cards,
        [*sheets, Sheet(say("Proofs"), fields, optima), *_left_unverified(found)],
        found["overrides"],
    )


def _left_unverified(found: Mapping[str, Any]) -> list[Sheet]:
    """The statements of a dossier that were not checked, and those that are superseded."""

    def place(entry: Mapping[str, Any], rows: Sequence[int]) -> str:
        name = f"{entry['member']}: {entry['field']}" if entry["field"] else entry["member"]
        return f"{name} [{', '.join(map(str, rows))}]" if rows else name

    not_checked = [entry | {"place": place(entry, entry["rows"])} for entry in found["not_checked"]]
    superseded = [
        {"place": place(entry, [entry["row"]] if entry["row"] else [])}
        | {key: "null" if entry[key] is None else str(entry[key]) for key in ("stated", "now")}
        for entry in found["superseded"][:MOST_ROWS]
    ]
    where = Field("place", say("Place in the dossier"), "name")
    changes = [Field("stated", say("It states"), "name"), Field("now", say("It is now"), "name")]
    return [
        Sheet(say("Not checked"), [where, Field("message", say("Reason"), "prose")], not_checked),
        Sheet(say("Stated by an earlier release, and since corrected"), [where, *changes], superseded),
    ]


def aim_title(row: Mapping[str, Any]) -> str:
    return QUESTIONS.get(row["volume"]) or Aim(row["objective"], row["volume"]).title
