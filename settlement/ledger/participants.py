"""One participant's part of a ledger, which shows nothing of any other participant."""

from collections.abc import Collection, Iterable
from dataclasses import replace

from ...models.errors import InputError, nearest
from ...models.findings import Finding
from ...models.messages import Message, say
from .outcome import Reconciliation, SettledLedger
from .records import SettlementTables


def ledger_of_participant(ledger: SettledLedger, participant: str) -> SettledLedger:
    """Return the ledger with only this participant's entries, rows and notes. The entries keep their ids.

    A zone or a balance responsible party that has only this participant's units counts as the participant's. One that
    it shares with others is left out, with a warning. Raises `InputError` if the ledger does not know the participant.
    """
    groups = {group: members for group, members in ledger.group_members.items() if participant in members}
    participants = set(ledger.participant_of.values())
    if participant not in participants and not groups:
        raise InputError(_unknown_participant(ledger, participant))

    parties = {party for party, owner in ledger.participant_of.items() if owner == participant}
    parties |= {group for group, members in groups.items() if len(members) == 1}
    its_names = {participant, *parties}
    other_names = (ledger.participant_of.keys() | participants) - its_names

    def without_others(notes: Iterable[Finding]) -> list[Finding]:
        return [note for note in notes if note.unit not in other_names]

    is_shared = say("answers for other participants' units too, so its entries are not in this statement")
    shared_groups = [Finding("shared_party", is_shared, unit=group) for group in groups if group not in parties]
    return replace(
        ledger,
        entries={entry_id: entry for entry_id, entry in ledger.entries.items() if entry.party in parties},
        participant_of=dict.fromkeys(parties, participant),
        tables=_tables_of(ledger.tables, its_names),
        findings=without_others(ledger.findings),
        warnings=without_others(ledger.warnings) + shared_groups,
        left_out=without_others(ledger.left_out),
        reconciliation=_reconciliation_of(ledger.reconciliation, its_names),
    )


def _unknown_participant(ledger: SettledLedger, name: str) -> Message:
    """Say that nobody has this name. Suggest the owner if it is a unit's name, or else the nearest participant."""
    meant = ledger.participant_of.get(name)
    if not meant:
        by_lower_case = {participant.lower(): participant for participant in set(ledger.participant_of.values())}
        meant = by_lower_case.get(nearest(name, by_lower_case) or "")
    if meant:
        return say('participant: "{name}" has no entries; did you mean "{meant}"?', name=name, meant=meant)
    return say('participant: "{name}" has no entries', name=name)


def _tables_of(tables: SettlementTables, names: Collection[str]) -> SettlementTables:
    """Keep the rows of the units with these names. Prices and costs are the whole system's, and stay."""
    return replace(
        tables,
        rpas_commitments=[row for row in tables.rpas_commitments if row.unit in names],
        srad_activations=[row for row in tables.srad_activations if row.unit in names],
        srad_units=[row for row in tables.srad_units if row.unit in names],
    )


def _reconciliation_of(whole: Reconciliation | None, names: Collection[str]) -> Reconciliation | None:
    """Keep the differences and the counts of lines of the parties with these names."""
    if whole is None:
        return None
    return Reconciliation(
        differences=[row for row in whole.differences if row.party in names],
        lines_by_party={party: count for party, count in whole.lines_by_party.items() if party in names},
    )
