"""What the terminal, the page and the workbook all say of a ledger: its totals, and whether a statement agrees."""

from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal
from typing import NamedTuple

from ...models.messages import Citation, Message, joined, say, say_plural
from ...models.quantities import figure, money
from ...settlement.ledger.book import grouped
from ...settlement.ledger.concepts import ACCOUNT_TITLES
from ...settlement.ledger.outcome import Reconciliation, SettledLedger
from ...settlement.ledger.records import DifferenceReason, DifferenceRow, StatementRow

REASONS: Mapping[DifferenceReason, Message] = {
    "quantity": say("the quantity differs"),
    "price": say("the price differs"),
    "quantity_and_price": say("quantity and price differ"),
    "rounding": say("within the published price's rounding"),
    "amount": say("the amounts differ"),
    "not_in_ledger": say("only in the statement"),
    "not_in_statement": say("not in the statement"),
}


def article_of(procedure: str, section: str) -> Citation:
    """Return the citation of a section of a procedure. A section that names a procedure of its own stays as it is.

    >>> article_of("P.O. 14.4", "5.1"), article_of("P.O. 14.4", "Annex I")
    ('P.O. 14.4 §5.1', 'P.O. 14.4 Annex I')
    """
    if section.startswith("P.O."):
        return Citation(section)
    if section[0].isdigit():
        return Citation(f"{procedure} §{section}")
    return Citation(f"{procedure} {section}")


def party_title(name: str) -> str:
    """Return what people are shown for a party: the message for an operator's account, or else the user's own name."""
    return ACCOUNT_TITLES.get(name, name)


class AmountTotals(NamedTuple):
    """Rights to collect, obligations to pay (which are negative), and their net amount, in euros."""

    rights: Decimal
    obligations: Decimal
    amount: Decimal


def totals_of(rows: Sequence[StatementRow]) -> AmountTotals:
    """Return the sums of these rows of a ledger's statements."""
    return AmountTotals(
        rights=sum((row.rights for row in rows), Decimal()),
        obligations=sum((row.obligations for row in rows), Decimal()),
        amount=sum((row.amount for row in rows), Decimal()),
    )


def participant_totals(ledger: SettledLedger) -> dict[str, AmountTotals]:
    """Return each participant's totals over all concepts, in order of name."""
    by_participant = grouped(ledger.statements, lambda row: row.participant)
    return {participant: totals_of(rows) for participant, rows in by_participant.items()}


def closing_remark(ledger: SettledLedger) -> Message:
    """Say how little it proves that the books close, and whether the system's energy adds up, which proves more."""
    caution = say("Demand is charged the rest, so that shows that no cent is lost, not that the data are complete.")
    if ledger.energy_closed:
        return joined((caution, say("The system's energy adds up too.")), " ")
    return joined((caution, say("The system's energy does NOT add up.")), " ")


class Agreement(NamedTuple):
    """Whether a ledger agrees with the operator's statement, and the words that say so."""

    agrees: bool
    headline: Message
    detail: Message


def agreement(reconciliation: Reconciliation) -> Agreement:
    """Sum up a comparison with the operator's statement. It agrees if lines were compared and only rounding differs."""
    beyond_rounding = reconciliation.beyond_rounding
    within_rounding = [row for row in reconciliation.differences if row.reason == "rounding"]

    if beyond_rounding:
        headline = say_plural(
            "{count} line differs, by {net} €",
            "{count} lines differ, by {net} €",
            len(beyond_rounding),
            net=money(_net(beyond_rounding)),
        )
    elif not reconciliation.lines:
        headline = say("The statement has no line for this participant")
    elif within_rounding:
        headline = say("Agrees, but for rounding")
    else:
        headline = say("Agrees with the statement")

    details = []
    if beyond_rounding:
        gross = money(sum((abs(row.difference_amount) for row in beyond_rounding), Decimal()))
        details.append(
            say("That is the statement less the ledger; with no signs, they add up to {gross} €.", gross=gross)
        )
    details.append(say("Lines compared: {count}.", count=figure(reconciliation.lines)))
    if within_rounding:
        details.append(
            say(
                "Within the rounding of published prices: {count}, for {net} €.",
                count=figure(len(within_rounding)),
                net=money(_net(within_rounding)),
            )
        )
    agrees = reconciliation.lines > 0 and not beyond_rounding
    return Agreement(agrees, headline, joined(details, " "))


def _net(differences: Iterable[DifferenceRow]) -> Decimal:
    return sum((row.difference_amount for row in differences), Decimal())
