"""The check of a dossier as a short page."""

from collections.abc import Mapping, Sequence
from typing import Any

from ...auditing.evidence import COSTS, Aim
from ...models.messages import joined, say
from ...models.quantities import currency_sign, figure, money
from .briefs import MOST_ROWS, Brief, Card
from .columns import STATUSES, VERDICTS
from .sheets import Field, Sheet

QUESTIONS = {
    "activations": say("bid cost of the activations, for an hour each"),
    "hindsight": say("bid cost, in hindsight"),
}
LOSSES = {
    "choice_gap": say("The loss for the same MW"),
    "selection_gap": say("The loss, with the MW above the requirement,"),
    "hindsight": say("The saving in hindsight"),
}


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
