"""The tables of an auction's audit."""

from collections.abc import Mapping
from decimal import Decimal
from typing import Any

from escalera.adapters.report.sheets import Field, Sheet
from escalera.auditing.evidence import Aim
from escalera.auditing.reasons import TITLES
from escalera.models.messages import joined, say, some
from escalera.models.offers import TYPE_NAMES
from escalera.models.records import Records

VERDICTS = {"conforms": say("Conforms"), "deviates": say("Deviates"), "invalid": say("Invalid")}
STATUSES = {"optimal": say("proved optimal"), "feasible": say("not proved"), "disputed": say("disputed")}
RESULTS = {
    "audited": say("Published"),
    "procedure": say("Procedure"),
    "payment_optimum": say("Payment optimum"),
    "bid_optimum": say("Bid optimum"),
}
UNIT, PERIOD = Field("unit", say("Unit"), "name"), Field("period", say("Period"), "id")
PARTICIPANT = Field("participant", say("Participant"), "name")
ARTICLE = Field("article", say("Article"), "article")
MOST_NAMES = 8


def results_shown(audit: Mapping[str, Any]) -> dict[str, str]:
    """With nothing published, the audited result is the procedure's."""
    return {name: title for name, title in RESULTS.items() if name != "audited" or audit["source"] == "published"}


def remarks_sheet(title: str, records: Records, code: str = "rule") -> Sheet:
    return Sheet(
        title, [Field(code, say("Code"), "name"), UNIT, Field("message", say("Finding"), "prose"), ARTICLE], records
    )


def with_reasons(blocks: Records, titles: Mapping[str, str]) -> Records:
    reasons = {key: joined((titles[key[0]], key[1]), ": ") for key in {(b["reason"], b["message"]) for b in blocks}}
    return [block | {"why": reasons[block["reason"], block["message"]]} for block in blocks]


def sheets(audit: Mapping[str, Any]) -> dict[str, Sheet]:
    places = 0 if audit["market"] == "srad" else 1
    return {
        "findings": remarks_sheet(say("Findings"), audit["findings"], "code"),
        "costs": _costs(audit),
        "optima": _optima(audit, places),
        "periods": _periods(audit, places),
        "units": _units(audit, places),
        "readings": _readings(audit, places),
        **_competition(audit["competition"], places),
        "blocks": _blocks(audit, places),
        "rejected": remarks_sheet(say("Rejected offers"), audit["rejected_offers"]),
        "warnings": remarks_sheet(say("Warnings"), audit["warnings"]),
    }


def _in(title: str, unit: str) -> str:
    return joined((title, unit), ", ")


def _costs(audit: Mapping[str, Any]) -> Sheet:
    lines = {
        "audited": say("Audited result"),
        "matched": say("Optimum at the same volume"),
        "band": say("Optimum at the floor of the band"),
        "selection_gap": say("Gap from worse selection"),
        "volume_gap": say("Gap from different volume"),
    }
    spans = {"costs": say("€ an hour") if audit["market"] == "srad" else "€"}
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


def _optima(audit: Mapping[str, Any], places: int) -> Sheet:
    fields = [
        Field("aim", say("Optimum"), "name"),
        Field("status", say("Status"), "name"),
        Field("cost", say("Cost, €"), "euros"),
        Field("bound", say("Bound, €"), "euros"),
        Field("awarded_mw", say("Awarded MW"), places=places),
        Field("shortfall_mw", say("Shortfall MW"), places=places),
        Field("message", say("What was confirmed"), "prose"),
    ]
    records = [
        row | {"aim": Aim(row["objective"], row["volume"]).title, "status": STATUSES[row["status"]]}
        for row in audit["optima"]
    ]
    return Sheet(say("Proofs"), fields, records)


def _periods(audit: Mapping[str, Any], places: int) -> Sheet:
    limits = {"requirement_mw": say("Required MW"), "floor_mw": say("Floor MW"), "ceiling_mw": say("Ceiling MW")}
    fields = [PERIOD, *(Field(key, title, places=places) for key, title in limits.items())]
    for name, title in results_shown(audit).items():
        fields += [
            Field(f"{name}_mw", _in(title, "MW"), places=places),
            Field(f"{name}_price", _in(title, "€/MW"), places=2),
        ]
    return Sheet(
        say("Periods"), fields, [row for row in audit["periods"] if row["requirement_mw"] or row["audited_mw"]]
    )


def _units(audit: Mapping[str, Any], places: int) -> Sheet:
    """What each unit would gain or lose against the audited result, over the whole service period."""
    hours = Decimal(1) if audit["hours"] is None else audit["hours"]
    others = {name: title for name, title in results_shown(audit).items() if name != "audited"}
    if audit["source"] == "procedure" or audit["verdict"] == "conforms":
        del others["procedure"]
    fields = [UNIT, PARTICIPANT, Field("audited_mw", say("Audited MW"), places=places)]
    fields.append(Field("paid", say("Audited payment, €"), "euros"))
    for name, title in others.items():
        fields += [Field(f"{name}_mw", _in(title, "Δ MW"), places=places), Field(name, _in(title, "Δ €"), "euros")]
    records = [
        {
            **row,
            "paid": row["audited_payment"] * hours,
            **{f"{name}_mw": row[f"{name}_mw"] - row["audited_mw"] for name in others},
            **{name: (row[f"{name}_payment"] - row["audited_payment"]) * hours for name in others},
        }
        for row in audit["units"]
    ]
    records.sort(key=lambda row: (-abs(row["payment_optimum_mw"]), -abs(row["payment_optimum"])))
    return Sheet(say("Who gains and loses"), fields, records)


def _readings(audit: Mapping[str, Any], places: int) -> Sheet:
    fields = [Field("edition", say("Edition"), "name"), Field("stop_at", "stop_at", "name")]
    fields += [Field("withdraw", "withdraw", "name")] if audit["market"] == "rpas" else []
    fields += [Field("own", say("Applied"), "flag"), Field("same_awards", say("Same awards"), "flag")]
    fields += [Field("conforms", say("Result conforms"), "flag")] if audit["source"] == "published" else []
    fields += [
        Field("awarded_mw", say("Awarded MW"), places=places),
        Field("payment", _in(say("Payment"), "€"), "euros"),
    ]
    return Sheet(say("Readings"), [*fields, Field("bid_cost", _in(say("Bid cost"), "€"), "euros")], audit["readings"])


def _competition(competition: Mapping[str, Any], places: int) -> dict[str, Sheet]:
    rsi = Field("lowest_rsi", say("Lowest RSI"), places=3)
    by_participant = [
        PARTICIPANT,
        Field("offered_mw", say("Offered MW"), places=places),
        Field("offered_percent", say("Offered, %"), places=1),
        Field("awarded_mw", say("Awarded MW"), places=places),
        Field("awarded_percent", say("Awarded, %"), places=1),
        rsi,
        Field("pivotal_periods", say("Periods pivotal")),
        Field("prices_set", say("Prices set")),
    ]
    by_period = [PERIOD, Field("offers_hhi", say("HHI of offers")), Field("awards_hhi", say("HHI of awards")), rsi]
    lists = {"pivotal": say("Pivotal participants"), "price_setters": say("Price set by")}
    by_period += [Field(key, title, "name") for key, title in lists.items()]
    periods = [row | {key: some(row[key], MOST_NAMES) for key in lists} for row in competition["periods"]]
    return {
        "participants": Sheet(say("Participants"), by_participant, competition["participants"]),
        "competition": Sheet(say("Competition by period"), by_period, periods),
    }


def _blocks(audit: Mapping[str, Any], places: int) -> Sheet:
    """Those that call for attention first: where the results differ, then those left out under the price."""
    fields = [UNIT, *([PERIOD] if audit["market"] == "rpas" else []), Field("block", say("Block"), "id")]
    fields += [
        Field("type", say("Type"), "name"),
        Field("mw", say("Offered MW"), places=places),
        Field("price", "€/MW", places=2),
    ]
    fields += [Field(f"{name}_mw", _in(title, "MW"), places=places) for name, title in results_shown(audit).items()]
    fields += [
        Field("under_marginal", say("Left out under the price"), "flag"),
        Field("why", say("In the procedure"), "prose"),
        ARTICLE,
    ]
    records = [row | {"type": TYPE_NAMES[row["type"]]} for row in with_reasons(audit["blocks"], TITLES)]
    records.sort(
        key=lambda row: (
            row["audited_mw"] == row["procedure_mw"],
            not row["under_marginal"],
            row["audited_mw"] == row["payment_optimum_mw"] == row["bid_optimum_mw"],
        )
    )
    return Sheet(say("Blocks"), fields, records)
