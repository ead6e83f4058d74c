"""The typed records of a settlement. Its JSON, its DataFrames and the service's description of it derive from them.

A right to collect is positive and an obligation to pay is negative (P.O. 14.4 §3.1). Amounts are in euros. Where a
record has `period` and `minutes`, the period is an hour or a quarter of its day, counted from 1.
"""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Annotated, Literal, NamedTuple, TypeAlias

from ...models.findings import Remark
from ...models.records import Inline, OmittedIfNone

DifferenceCause: TypeAlias = Literal["amount", "not_in_ledger", "not_in_statement"]
"""Whether both sides have a line and its amounts differ, or else which side lacks it."""
DifferenceReason: TypeAlias = Literal[
    "quantity", "price", "quantity_and_price", "rounding", "amount", "not_in_ledger", "not_in_statement"
]
"""What a difference comes from, as far as the statement's figures show. If they show nothing, it repeats the cause."""


class EntryRow(NamedTuple):
    """One right or obligation of one party in one period."""

    id: int
    date: dt.date
    period: int
    minutes: int
    hour: int
    party: str
    """The unit, zone, balance responsible party (BRP) or operator's account that collects or pays."""
    participant: str
    """The party's owner, or else the party itself."""
    concept: str
    procedure: str
    section: str
    symbol: str
    """The law's name for the amount, such as DCRR."""
    kind: Literal["right", "obligation"]
    quantity: Decimal | None
    """None for a lump sum. A share's quantity is what it is shared by."""
    measure: str | None
    """The unit of the quantity, such as MWh."""
    price: Decimal | None
    """The unrounded amount over the quantity."""
    amount: Decimal


class ExplainedEntry(NamedTuple):
    """An entry with its formula, in which the numbers are put."""

    entry: Annotated[EntryRow, Inline()]
    formula: str


class StatementRow(NamedTuple):
    """What one participant's entries of one concept add up to."""

    participant: str
    concept: str
    procedure: str
    section: str
    """Several, parted by commas, if the editions of the settled days number the concept differently."""
    entries: int
    """How many entries are added up."""
    quantity: Decimal | None
    measure: str | None
    rights: Decimal
    obligations: Decimal
    amount: Decimal


class ImbalancePriceRow(NamedTuple):
    """One period's imbalance prices in €/MWh, and the system's energies that decide them (P.O. 14.4 §14)."""

    date: dt.date
    period: int
    minutes: int
    rule: str
    """The case of §14 that gave the prices, such as "14.2 a", or "published" if they were not worked out."""
    price_up: Decimal | None
    price_down: Decimal | None
    system_imbalance_mwh: Decimal | None
    frr_up_mwh: Decimal | None
    frr_down_mwh: Decimal | None


class CostRow(NamedTuple):
    """One part of one hour's cost to demand (P.O. 14.4 §29.4)."""

    date: dt.date
    hour: int
    part: str
    """The value of a `concepts.CostPart`."""
    section: str
    symbol: str
    amount: Decimal
    price: Decimal
    """The amount for each MWh consumed."""
    percent: Decimal | None
    """Its share of the hour's cost. None if that is zero."""


class RpasCommitmentRow(NamedTuple):
    """The RPAS reserve that a unit was awarded in an hour, and what it owes after substitutions and reductions."""

    date: dt.date
    period: int
    unit: str
    awarded_mw: Decimal
    committed_mw: Decimal


class SradActivationRow(NamedTuple):
    """One activation of an SRAD unit. Its times are ISO 8601 texts in Madrid's time, with their offset."""

    unit: str
    ordered: str
    start: str
    end: str
    mw: Decimal


class SradUnitRow(NamedTuple):
    """An SRAD unit at the end of the last settled day, for the next settlement to start from."""

    unit: str
    mw: Decimal
    unavailable_mw: Decimal | None
    """The running sum of its unavailable MW. None if no telemetry was given."""
    allowance_mw: Decimal
    """What that sum may reach before unavailability costs more."""


class DifferenceRow(NamedTuple):
    """A line in which the ledger ("our") and the operator's statement ("their") disagree."""

    date: dt.date
    period: int
    minutes: int
    party: str
    concept: str
    cause: DifferenceCause
    our_amount: Decimal | None
    their_amount: Decimal | None
    difference_amount: Decimal
    """The statement less the ledger."""
    reason: DifferenceReason
    our_quantity: Decimal | None
    their_quantity: Decimal | None
    our_price: Decimal | None
    their_price: Decimal | None
    quantity_amount: Decimal | None
    """The part of the difference that the quantity makes. None if the statement's figures do not show it."""
    price_amount: Decimal | None
    """The rest of the difference."""


@dataclass(frozen=True, kw_only=True)
class SettlementTables:
    """What the sections of the law work out besides entries. A table is empty if its section was not settled."""

    imbalance_prices: Sequence[ImbalancePriceRow] = ()
    costs: Sequence[CostRow] = ()
    rpas_commitments: Sequence[RpasCommitmentRow] = ()
    srad_activations: Sequence[SradActivationRow] = ()
    srad_units: Sequence[SradUnitRow] = ()


@dataclass(frozen=True, kw_only=True)
class SettlementRecord:
    """All that `escalera settle --json` prints."""

    schema: int = 1
    date: dt.date
    last_date: dt.date
    edition: str
    """The edition of P.O. 14.4 that the last day goes by."""
    balance: Decimal
    """The sum of all entries."""
    closed: bool
    """Whether every hour's entries add up to zero."""
    energy_closed: bool | None
    """Whether the whole system's energy adds up. None if it is not all there."""
    statements: Sequence[StatementRow]
    statement_lines: Annotated[int | None, OmittedIfNone()]
    """How many lines of the operator's statement were compared, if one was given."""
    tables: Annotated[SettlementTables, Inline()]
    differences: Annotated[Sequence[DifferenceRow] | None, OmittedIfNone()]
    """From the operator's statement, if one was given."""
    findings: Sequence[Remark]
    """Breaches of the rules."""
    warnings: Sequence[Remark]
    """Defaults and readings that figures rest on."""
    left_out: Sequence[Remark]
    """What was not settled, for want of data."""
    entries: Sequence[ExplainedEntry]
    """They come last, so that they can be written as they are worked out."""


@dataclass(frozen=True, kw_only=True)
class ImbalancePricesRecord:
    """All that `escalera imbalance-prices --json` prints. Its fields mean what they do in `SettlementRecord`."""

    schema: int = 1
    date: dt.date
    last_date: dt.date
    edition: str
    imbalance_prices: Sequence[ImbalancePriceRow]
    findings: Sequence[Remark]
    warnings: Sequence[Remark]
    left_out: Sequence[Remark]
