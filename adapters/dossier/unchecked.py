"""What a dossier states that `verify` can neither work out again nor refute."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from ...models.messages import say
from ...models.offers import Product, product_in
from ...models.records import Records
from ..cases.loading import CASE
from . import members
from .stored import Stored

REASONS = {
    "given": say("Taken as the true case"),
    "not_read": say("Hashed, but not read"),
    "history": say("The sender's account of how the audit ran"),
    "not_proved": say("Not proved by the dossier"),
}
READ = (members.RULES, members.RESULTS, members.OPTIMA, members.OPTIONS)


def entry(reason: str, member: str, field: str | None = None, rows: Sequence[int] = ()) -> dict[str, Any]:
    """One row of `not_checked`. With no field it is the whole member, and with no rows it is every row."""
    return {"member": member, "field": field, "rows": [*rows] or None, "reason": reason, "message": REASONS[reason]}


def of_members(stored: Stored, compared_models: Sequence[str] = ()) -> Iterator[dict[str, Any]]:
    """The inputs, the manifest's account of the audit, and every member that is only hashed."""
    yield entry("given", members.INPUTS)
    if stored.options:
        yield entry("given", members.OPTIONS)
    for field in stored.manifest:
        if field not in ("format", "sha256"):
            yield entry("history", members.MANIFEST, field)
    for name in stored.files:
        if name.startswith(members.INPUTS):
            is_read = len(stored.inputs) == 1 or CASE.file_role(name.removeprefix(members.INPUTS)) is not None
        else:
            is_read = name in READ or name in compared_models
        if not is_read:
            yield entry("not_read", name)


def of_auction(
    results: Mapping[str, Any], standing: Records, reachable: Mapping[Product, bool | None]
) -> Iterator[dict[str, Any]]:
    """`standing` says how far each optimum's certificate goes, and `reachable` what is known of the short periods."""
    yield entry("history", members.RESULTS, "optima.highs")
    yield entry("history", members.RESULTS, "optima.cpsat")
    optima = list(enumerate(zip(results["optima"], standing, strict=True), 1))
    if rows := [row for row, (stated, _) in optima if stated["status"] != "optimal"]:
        yield entry("history", members.RESULTS, "optima.status", rows)
        yield entry("history", members.RESULTS, "optima.bound", rows)
        yield entry("history", members.RESULTS, "proved")
    if rows := [row for row, (_, checked) in optima if not checked["complete"]]:
        # Each of these is a true figure of a valid allocation, but that allocation may not be the optimum.
        yield entry("not_proved", members.RESULTS, "optima", rows)
        for field in ("proved", "costs", "total_costs"):
            if results[field]:
                yield entry("not_proved", members.RESULTS, field)

    periods = enumerate(results["periods"], 1)
    if rows := [
        row
        for row, period in periods
        if period["short"] and None in (period["reachable"], reachable[product_in(period)])
    ]:
        yield entry("not_proved", members.RESULTS, "periods.reachable", rows)


def of_day(results: Mapping[str, Any], standing: Records) -> Iterator[dict[str, Any]]:
    """`standing` says how far the certificates of the activations and of the day in hindsight go."""
    activations, hindsight = standing
    if not activations["complete"] or not results["least_cost"]:
        yield entry("not_proved", members.RESULTS, "least_cost")
    if not hindsight["complete"] or hindsight["status"] != "optimal":
        yield entry("not_proved", members.RESULTS, "hindsight_bound")
        yield entry("not_proved", members.OPTIMA, "hindsight_bound")
    complete = activations["complete"] and hindsight["complete"]
    if not complete or not results["proved"]:
        yield entry("not_proved", members.RESULTS, "proved")
    if not complete:
        yield entry("not_proved", members.RESULTS, "costs")
