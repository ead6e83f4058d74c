"""List what a dossier states that `verify` can neither work out again nor refute."""

from collections.abc import Collection, Iterator, Mapping, Sequence

from ...auditing.checked_optima import CheckedOptimum
from ...models.messages import Message, say
from ...models.offers import Product, product_in
from ..cases.loading import CASE_LAYOUT
from . import members
from .members import JsonObject
from .record import UncheckedStatement, WhyUnchecked
from .stored import StoredDossier

REASONS: Mapping[WhyUnchecked, Message] = {
    "given": say("Taken as the true case"),
    "not_read": say("Hashed, but not read"),
    "history": say("The sender's account of how the audit ran"),
    "not_proved": say("Not proved by the dossier"),
}
ALWAYS_READ = (members.RULES, members.RESULTS, members.OPTIMA, members.OPTIONS)


def of_members(stored: StoredDossier, compared_models: Collection[str] = ()) -> Iterator[UncheckedStatement]:
    """Yield the inputs, the manifest's account of the audit, and every member that is only hashed."""
    yield _unchecked("given", members.INPUTS)
    if stored.options:
        yield _unchecked("given", members.OPTIONS)
    for field in stored.manifest:
        if field not in ("format", "sha256"):
            yield _unchecked("history", members.MANIFEST, field)
    if stored.has_unread_zones:
        yield _unchecked("not_read", members.INPUTS, "zones")
    for name in stored.files:
        if name.startswith(members.INPUTS):
            is_read = len(stored.inputs) == 1 or CASE_LAYOUT.file_role(name.removeprefix(members.INPUTS)) is not None
        else:
            is_read = name in ALWAYS_READ or name in compared_models
        if not is_read:
            yield _unchecked("not_read", name)


def of_auction(
    results: JsonObject,
    optima: Sequence[CheckedOptimum],
    reachable: Mapping[Product, bool | None],
    verdict_complete: bool,
) -> Iterator[UncheckedStatement]:
    """Yield the fields of an auction's results.json that rest on the solvers' word.

    `reachable` says for each short period whether its floor can be reached, or None if only a solver could tell.
    """
    yield _unchecked("history", members.RESULTS, "optima.highs")
    yield _unchecked("history", members.RESULTS, "optima.cpsat")

    unclaimed_rows = [row for row, optimum in enumerate(optima, 1) if optimum.status != "optimal"]
    if unclaimed_rows:
        yield _unchecked("history", members.RESULTS, "optima.status", unclaimed_rows)
        yield _unchecked("history", members.RESULTS, "optima.bound", unclaimed_rows)
        yield _unchecked("history", members.RESULTS, "proved")

    incomplete_rows = [row for row, optimum in enumerate(optima, 1) if not optimum.complete]
    if incomplete_rows:
        # Each of these is a true figure of a valid allocation, but that allocation may not be the optimum.
        yield _unchecked("not_proved", members.RESULTS, "optima", incomplete_rows)
        for field in ("proved", "costs", "total_costs"):
            if results[field]:
                yield _unchecked("not_proved", members.RESULTS, field)

    undecided_rows = [
        row
        for row, period in enumerate(results["periods"], 1)
        if period["short"] and (period["reachable"] is None or reachable[product_in(period)] is None)
    ]
    if undecided_rows:
        yield _unchecked("not_proved", members.RESULTS, "periods.reachable", undecided_rows)
    if not verdict_complete:
        yield _unchecked("not_proved", members.RESULTS, "verdict")


def of_day(results: JsonObject, optima: Sequence[CheckedOptimum]) -> Iterator[UncheckedStatement]:
    """Yield the fields of a tertiary day's dossier that the certificates of its two optima do not prove."""
    activations, hindsight = optima
    if not activations.complete or not results["least_cost"]:
        yield _unchecked("not_proved", members.RESULTS, "least_cost")
    if not hindsight.complete or hindsight.status != "optimal":
        yield _unchecked("not_proved", members.RESULTS, "hindsight_bound")
        yield _unchecked("not_proved", members.OPTIMA, "hindsight_bound")
    complete = activations.complete and hindsight.complete
    if not complete or not results["proved"]:
        yield _unchecked("not_proved", members.RESULTS, "proved")
    if not complete:
        yield _unchecked("not_proved", members.RESULTS, "costs")


def _unchecked(
    reason: WhyUnchecked, member: str, field: str | None = None, rows: Sequence[int] = ()
) -> UncheckedStatement:
    """With no field the statement is the whole member, and with no rows it is every row."""
    return UncheckedStatement(
        member=member, field=field, rows=tuple(rows) or None, reason=reason, message=REASONS[reason]
    )
