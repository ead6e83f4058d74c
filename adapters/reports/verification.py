"""Show what `verify` found in a dossier as a short page. The terminal shares its names for optima and losses."""

from collections.abc import Iterator, Mapping, Sequence

from ...auditing.checked_optima import CheckedOptimum, LossKind, LossRange
from ...auditing.evidence import COSTS, Aim
from ...auditing.review import Verdict
from ...models.messages import Message, joined, say
from ...models.quantities import currency_sign, figure, money
from ..dossier.record import VerificationRecord
from .briefs import MOST_ROWS, Brief, Card
from .columns import STATUSES, VERDICTS
from .sheets import Sheet, SheetColumn

LOSS_TITLES: Mapping[LossKind, Message] = {
    "choice_gap": say("The loss for the same MW"),
    "selection_gap": say("The loss, with the MW above the requirement,"),
    "hindsight": say("The saving in hindsight"),
}
"""In order of preference: only the first kind of loss that a dossier measures is shown."""
PLACE = SheetColumn("place", say("Place in the dossier"), "name")


def optimum_title(optimum: CheckedOptimum) -> Message:
    """Return how a table or a sentence names an optimum of an auction or of a tertiary day."""
    if optimum.volume == "activations":
        return say("bid cost of the activations, for an hour each")
    if optimum.volume == "hindsight":
        return say("bid cost, in hindsight")
    return Aim(optimum.objective, optimum.volume).title


def leading_losses(losses: Sequence[LossRange], verdict: Verdict | None) -> list[LossRange]:
    """Return the losses of the kind that the audit's report leads with, the payment's before the bid cost's.

    A result that deviates may have lost money only on the MW above the requirement. That loss then leads.
    """
    if verdict == "deviates" and {loss.gap for loss in losses if loss.most} == {"selection_gap"}:
        losses = [loss for loss in losses if loss.gap == "selection_gap"]
    for kind in LOSS_TITLES:
        if of_kind := [loss for loss in reversed(losses) if loss.gap == kind]:
            return of_kind
    return []


def currency_sign_of(record: VerificationRecord) -> str:
    """Return what is written after the amounts of a dossier that verifies, such as "€"."""
    assert record.currency is not None
    return currency_sign(record.currency)


def amount_titles(record: VerificationRecord) -> list[Message]:
    """Return the headings of an optimum's cost, of its exact bound and of their difference, with the currency."""
    titles = say("Cost"), say("Exact bound"), say("On the solvers' word")
    return [joined((title, currency_sign_of(record)), ", ") for title in titles]


def json_value_text(value: object) -> str:
    """Return a superseded value as it is shown, with None as JSON spells it."""
    return "null" if value is None else str(value)


def verification_brief(record: VerificationRecord) -> Brief:
    """Return the page: the checks and, if they all passed, the verdict, the loss and what was not checked."""
    title = say("Verification of a dossier")
    if not record.verified:
        card = Card(say("Dossier"), say("Does NOT verify"), style="invalid")
        return Brief(title, (), [card], [_checks_sheet(record)])
    cards = [*_outcome_cards(record), *_loss_cards(record)]
    sheets = [_checks_sheet(record), _proofs_sheet(record), _not_checked_sheet(record), _superseded_sheet(record)]
    return Brief(title, (f"SHA-256 {record.sha256}",), cards, sheets, record.overrides)


def _outcome_cards(record: VerificationRecord) -> Iterator[Card]:
    """Yield the dossier's card, which says "Verifies" only of a complete proof, and a published result's verdict."""
    if record.complete:
        yield Card(say("Dossier"), say("Verifies"), say("Its proof is complete."), "conforms")
    else:
        yield Card(say("Dossier"), say("Not refuted"), say("Its proof is NOT complete."), "inconclusive")
    if record.source == "published" and record.verdict:
        caveats = []
        if not record.verdict_complete:
            caveats.append(say("It rests on the solvers' word."))
        if record.verdict_scope:
            caveats.append(say("Note that {scope}.", scope=record.verdict_scope))
        yield Card(say("Verdict"), VERDICTS[record.verdict], joined(caveats, " "), record.verdict)


def _loss_cards(record: VerificationRecord) -> Iterator[Card]:
    """Yield a card for the loss in each cost, over all the hours of service if the case gives them."""
    for loss in leading_losses(record.total_losses or record.losses, record.verdict):
        remarks = [COSTS[loss.objective]]
        if record.hours is not None and record.hours != 1:
            remarks.append(say("over {hours} hours of service", hours=figure(record.hours)))
        elif record.losses_are_hourly:
            remarks.append(say("for each hour of service"))
        amount = joined((_loss_figure(loss, record.upper_bound), currency_sign_of(record)), " ")
        yield Card(LOSS_TITLES[loss.gap], amount, joined(remarks, ", "))


def _loss_figure(loss: LossRange, is_upper_bound: bool) -> str:
    """Return a loss as an upper bound, one figure or a range."""
    least, most = money(loss.least), money(loss.most)
    if is_upper_bound:
        return joined(("≤", most), " ")
    return least if least == most else joined((least, most), " – ")


def _checks_sheet(record: VerificationRecord) -> Sheet:
    columns = [SheetColumn("message", say("Check"), "prose"), SheetColumn("passed", say("Passed"), "flag")]
    if not record.verified:
        columns.append(SheetColumn("faults", say("Finding"), "prose"))
    rows = [
        {"message": check.message, "passed": not check.faults, "faults": joined(check.faults)}
        for check in record.checks
    ]
    return Sheet(say("Checks"), columns, rows)


def _proofs_sheet(record: VerificationRecord) -> Sheet:
    cost_title, bound_title, unverified_title = amount_titles(record)
    columns = [
        SheetColumn("aim", say("Optimum"), "name"),
        SheetColumn("status", say("Status"), "name"),
        SheetColumn("cost", cost_title, "euros"),
        SheetColumn("exact_bound", bound_title, "euros"),
        SheetColumn("unverified", unverified_title, "euros"),
    ]
    rows = [
        {
            "aim": optimum_title(optimum),
            "status": STATUSES[optimum.status],
            "cost": optimum.cost,
            "exact_bound": optimum.exact_bound,
            "unverified": optimum.unverified,
        }
        for optimum in record.optima
    ]
    return Sheet(say("Proofs"), columns, rows)


def _not_checked_sheet(record: VerificationRecord) -> Sheet:
    rows = [
        {"place": _place(statement.member, statement.field, statement.rows or ()), "message": statement.message}
        for statement in record.not_checked
    ]
    return Sheet(say("Not checked"), [PLACE, SheetColumn("message", say("Reason"), "prose")], rows)


def _superseded_sheet(record: VerificationRecord) -> Sheet:
    columns = [PLACE, SheetColumn("stated", say("It states"), "name"), SheetColumn("now", say("It is now"), "name")]
    rows = [
        {
            "place": _place(statement.member, statement.field, [statement.row] if statement.row else []),
            "stated": json_value_text(statement.stated),
            "now": json_value_text(statement.now),
        }
        for statement in record.superseded[:MOST_ROWS]
    ]
    return Sheet(say("Stated by an earlier release, and since corrected"), columns, rows)


def _place(member: str, field: str | None, rows: Sequence[int]) -> str:
    """Return a place in a dossier with no words to translate, such as "results.json: optima [1, 2]"."""
    name = f"{member}: {field}" if field else member
    return f"{name} [{', '.join(map(str, rows))}]" if rows else name
