"""The tables of an auction's audit."""

from collections.abc import Mapping
from dataclasses import replace
from decimal import Decimal
from typing import Any

from ...auditing.evidence import OBJECTIVES, Aim
from ...auditing.reasons import TITLES
from ...models.messages import joined, say, some
from ...models.offers import DIRECTION_NAMES, TYPE_NAMES
from ...models.records import Records
from ...models.rules import Objective, Rules
from .sheets import Field, Sheet

VERDICTS = {
    "conforms": say("Conforms"),
    "deviates": say("Deviates"),
    "invalid": say("Invalid"),
    "inconclusive": say("Inconclusive"),
}
STATUSES = {"optimal": say("proved optimal"), "feasible": say("not proved"), "disputed": say("disputed")}
UNIT, PERIOD = Field("unit", say("Unit"), "name"), Field("period", say("Period"), "id")
PARTICIPANT = Field("participant", say("Participant"), "name")
ARTICLE = Field("article", say("Article"), "article")
MOST_NAMES = 8


def optimum_shown(rules: Rules, objective: Objective) -> str:
    """The name of its columns: at the MW bought, or in a `reserve` auction at the volume that the verdict rests on."""
    return f"{objective}_{'bought' if rules.prescribed else 'optimum'}"


def result_titles(rules: Rules) -> dict[str, str]:
    return {
        "audited": say("Published"),
        "procedure": say("Procedure") if rules.prescribed else say("Merit order"),
        optimum_shown(rules, "payment"): say("Payment optimum"),
        optimum_shown(rules, "bid"): say("Bid optimum"),
    }


def results_shown(audit: Mapping[str, Any], rules: Rules) -> dict[str, str]:
    """With nothing published, the audited result is the procedure's. Paid as bid, the two optima are one."""
    hidden = ["audited"] * (audit["source"] != "published") + ["bid_optimum"] * (rules.pricing == "pay_as_bid")
    return {name: title for name, title in result_titles(rules).items() if name not in hidden}


def _places(rules: Rules) -> int:
    return -int(rules.step_mw.as_tuple().exponent)


def _product(rules: Rules) -> list[Field]:
    return [PERIOD] if rules.prescribed else [PERIOD, Field("direction", say("Direction"), "name")]


def _worded(records: Records) -> Records:
    return [row | {"direction": DIRECTION_NAMES[row["direction"]]} if "direction" in row else row for row in records]


def remarks_sheet(title: str, records: Records, code: str = "rule") -> Sheet:
    return Sheet(
        title, [Field(code, say("Code"), "name"), UNIT, Field("message", say("Finding"), "prose"), ARTICLE], records
    )


def with_reasons(blocks: Records, titles: Mapping[str, str]) -> Records:
    reasons = {key: joined((titles[key[0]], key[1]), ": ") for key in {(b["reason"], b["message"]) for b in blocks}}
    return [block | {"why": reasons[block["reason"], block["message"]]} for block in blocks]


def sheets(audit: Mapping[str, Any], rules: Rules) -> dict[str, Sheet]:
    found = {
        "findings": remarks_sheet(say("Findings"), audit["findings"], "code"),
        "costs": _costs(audit, rules),
        "optima": _optima(audit, rules),
        "periods": _periods(audit, rules),
        "units": _units(audit, rules),
        **({"readings": _readings(audit, rules)} if audit["readings"] else {}),
        **_competition(audit["competition"], rules),
        "blocks": _blocks(audit, rules),
        "rejected": remarks_sheet(say("Rejected offers"), audit["rejected_offers"]),
        "warnings": remarks_sheet(say("Warnings"), audit["warnings"]),
    }
    if rules.prescribed:
        return found
    return {key: replace(sheet, fields=[f for f in sheet.fields if f != ARTICLE]) for key, sheet in found.items()}


def _in(title: str, unit: str) -> str:
    return joined((title, unit), ", ")


def _costs(audit: Mapping[str, Any], rules: Rules) -> Sheet:
    lines = {
        "audited": say("Audited result"),
        "bought": say("Optimum for the MW bought"),
        "matched": say("Optimum without the MW above the requirement"),
        "band": say("Optimum at the floor of the band"),
        "choice_gap": say("Choice gap: the same MW for less"),
        "excess_gap": say("Excess gap: the MW above the requirement"),
        "volume_gap": say("Volume gap: the MW above the floor"),
    }
    spans = {"costs": say("€ an hour") if audit["market"] == "srad" else rules.sign}
    if audit["total_costs"]:
        spans = {"total_costs": say("€ in all"), **spans}
    titles = {"payment": say("Payment"), "bid": say("Bid cost")}
    columns = {(span, cost): _in(title, unit) for span, unit in spans.items() for cost, title in titles.items()}
    fields = [Field("line", say("Figure"), "name"), *(Field(".".join(k), t, "euros") for k, t in columns.items())]
    records = [
        {"line": title, **{f"{span}.{cost}": audit[span][cost][line] for span, cost in columns}}
        for line, title in lines.items()
    ]
    return Sheet(say("Costs"), fields, records)


def in_reading_order(optima: Records) -> Records:
    """The headline's first."""
    return sorted(optima, key=lambda row: row["volume"] != "bought")


def _optima(audit: Mapping[str, Any], rules: Rules) -> Sheet:
    fields = [
        Field("aim", say("Optimum"), "name"),
        Field("status", say("Status"), "name"),
        Field("cost", _in(say("Cost"), rules.sign), "euros"),
        Field("bound", _in(say("Bound"), rules.sign), "euros"),
        Field("awarded_mw", say("Awarded MW"), places=_places(rules)),
        Field("shortfall_mw", say("Shortfall MW"), places=_places(rules)),
        Field("message", say("What was confirmed"), "prose"),
    ]
    records = [
        row | {"aim": Aim(row["objective"], row["volume"]).title, "status": STATUSES[row["status"]]}
        for row in in_reading_order(audit["optima"])
    ]
    return Sheet(say("Proofs"), fields, records)


def _periods(audit: Mapping[str, Any], rules: Rules) -> Sheet:
    limits = {"requirement_mw": say("Required MW"), "floor_mw": say("Floor MW"), "ceiling_mw": say("Ceiling MW")}
    fields = [*_product(rules), *(Field(key, title, places=_places(rules)) for key, title in limits.items())]
    for name, title in results_shown(audit, rules).items():
        fields += [
            Field(f"{name}_mw", _in(title, "MW"), places=_places(rules)),
            Field(f"{name}_price", _in(title, rules.price_unit), places=2),
        ]
    return Sheet(
        say("Periods"), fields, _worded([row for row in audit["periods"] if row["requirement_mw"] or row["audited_mw"]])
    )


def _units(audit: Mapping[str, Any], rules: Rules) -> Sheet:
    """What each unit would gain or lose against the audited result, over the whole service period."""
    hours = Decimal(1) if audit["hours"] is None else audit["hours"]
    others = {name: title for name, title in results_shown(audit, rules).items() if name != "audited"}
    if audit["source"] == "procedure" or (audit["verdict"] == "conforms" and rules.prescribed):
        del others["procedure"]
    fields = [UNIT, PARTICIPANT, Field("audited_mw", say("Audited MW"), places=_places(rules))]
    fields.append(Field("paid", _in(say("Audited payment"), rules.sign), "euros"))
    for name, title in others.items():
        fields += [
            Field(f"{name}_mw", _in(title, "Δ MW"), places=_places(rules)),
            Field(name, _in(title, f"Δ {rules.sign}"), "euros"),
        ]
    records = [
        {
            **row,
            "paid": row["audited_payment"] * hours,
            **{f"{name}_mw": row[f"{name}_mw"] - row["audited_mw"] for name in others},
            **{name: (row[f"{name}_payment"] - row["audited_payment"]) * hours for name in others},
        }
        for row in audit["units"]
    ]
    best = optimum_shown(rules, "payment")
    records.sort(key=lambda row: (-abs(row[f"{best}_mw"]), -abs(row[best])))
    return Sheet(say("Who gains and loses"), fields, records)


def _readings(audit: Mapping[str, Any], rules: Rules) -> Sheet:
    fields = [Field("edition", say("Edition"), "name"), Field("stop_at", "stop_at", "name")]
    fields += [Field("withdraw", "withdraw", "name")] if audit["market"] == "rpas" else []
    fields += [Field("own", say("Applied"), "flag"), Field("same_awards", say("Same awards"), "flag")]
    fields += [Field("conforms", say("Result conforms"), "flag")] if audit["source"] == "published" else []
    fields += [
        Field("awarded_mw", say("Awarded MW"), places=_places(rules)),
        Field("payment", _in(say("Payment"), rules.sign), "euros"),
    ]
    return Sheet(
        say("Readings"), [*fields, Field("bid_cost", _in(say("Bid cost"), rules.sign), "euros")], audit["readings"]
    )


def _competition(competition: Mapping[str, Any], rules: Rules) -> dict[str, Sheet]:
    rsi = Field("lowest_rsi", say("Lowest RSI"), places=3)
    by_participant = [
        PARTICIPANT,
        Field("offered_mw", say("Offered MW"), places=_places(rules)),
        Field("offered_percent", say("Offered, %"), places=1),
        Field("awarded_mw", say("Awarded MW"), places=_places(rules)),
        Field("awarded_percent", say("Awarded, %"), places=1),
        rsi,
        Field("pivotal_periods", say("Periods pivotal")),
        Field("prices_set", say("Prices set")),
    ]
    by_period = [
        *_product(rules),
        Field("offers_hhi", say("HHI of offers")),
        Field("awards_hhi", say("HHI of awards")),
        rsi,
    ]
    lists = {"pivotal": say("Pivotal participants"), "price_setters": say("Price set by")}
    by_period += [Field(key, title, "name") for key, title in lists.items()]
    periods = [row | {key: some(row[key], MOST_NAMES) for key in lists} for row in competition["periods"]]
    return {
        "participants": Sheet(say("Participants"), by_participant, competition["participants"]),
        "competition": Sheet(say("Competition by period"), by_period, _worded(periods)),
    }


def _blocks(audit: Mapping[str, Any], rules: Rules) -> Sheet:
    """Those that call for attention first: where the results differ, then those left out under the price."""
    fields = [UNIT, *([] if rules.market == "srad" else _product(rules)), Field("block", say("Block"), "id")]
    fields += [
        Field("type", say("Type"), "name"),
        Field("mw", say("Offered MW"), places=_places(rules)),
        Field("price", rules.price_unit, places=2),
    ]
    terms = (
        Field("min_mw", say("Minimum MW"), places=_places(rules)),
        Field("link", say("Link"), "name"),
        Field("exclusive", say("Exclusive"), "name"),
        Field("parent", say("Parent"), "id"),
    )
    fields += [field for field in terms if not rules.prescribed and any(row[field.key] for row in audit["blocks"])]
    fields += [
        Field(f"{name}_mw", _in(title, "MW"), places=_places(rules))
        for name, title in results_shown(audit, rules).items()
    ]
    fields += [
        Field("under_marginal", say("Left out under the price"), "flag"),
        Field("why", say("In the procedure") if rules.prescribed else say("In the audited result"), "prose"),
        ARTICLE,
    ]
    records = [row | {"type": TYPE_NAMES[row["type"]]} for row in _worded(with_reasons(audit["blocks"], TITLES))]
    records.sort(
        key=lambda row: (
            row["audited_mw"] == row["procedure_mw" if rules.prescribed else f"{rules.objective}_optimum_mw"],
            not row["under_marginal"],
            all(row["audited_mw"] == row[f"{optimum_shown(rules, cost)}_mw"] for cost in OBJECTIVES),
        )
    )
    return Sheet(say("Blocks"), fields, records)
