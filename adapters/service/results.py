"""Derive the OpenAPI model of each task's `result` from the records that the result is written from.

A task whose markets write different records gets one model for them all, in which a field is required only if every
market always writes it. The models describe the results and never parse one.
"""

import operator
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date
from decimal import Decimal
from functools import reduce
from types import GenericAlias, UnionType
from typing import Any, Union, get_args, get_origin

from pydantic import BaseModel, ConfigDict, Field, create_model

from ...auditing.auction_explanation import AuctionExplanationRecord
from ...auditing.auction_record import AuctionAuditRecord
from ...auditing.tertiary.explanation import TertiaryExplanationRecord
from ...auditing.tertiary.record import TertiaryAuditRecord
from ...models.case import ValidationRecord
from ...models.messages import Message
from ...models.records import RecordColumn, all_columns, is_record
from ...settlement.ledger.records import SettlementRecord
from ...solvers.auction_result import AuctionClearingRecord
from ...solvers.tertiary.clearing import TertiaryClearingRecord
from ..batch.records import BatchRecord
from ..dossier.record import VerificationRecord

RECORDS_OF_RESULT: dict[str, tuple[type, ...]] = {
    "Validation": (ValidationRecord,),
    "Clearing": (AuctionClearingRecord, TertiaryClearingRecord),
    "Audit": (AuctionAuditRecord, TertiaryAuditRecord),
    "Explanation": (AuctionExplanationRecord, TertiaryExplanationRecord),
    "Settlement": (SettlementRecord,),
    "Verification": (VerificationRecord,),
    "Batch": (BatchRecord,),
}
"""The kinds of record that each task's result may be, by the name of its component in the document."""

RELEASED_NAMES = {
    "Clearing.periods": "ClearedPeriod",
    "Clearing.awards": "Award",
    "Audit.findings": "Finding",
    "Audit.costs": "Costs",
    "Audit.optima": "Optimum",
    "Audit.periods": "Period",
    "Costs.bid": "Figures",
    "Settlement.statements": "Statement",
    "Settlement.differences": "Difference",
    "Settlement.entries": "Entry",
    "Verification.checks": "Check",
}
"""The names that generated clients know nested components by, under the field that first holds each. Any other
component is named after its record."""

ADDED_LATER = {
    "Clearing": {"date", "period_minutes", "proof", "under_floor_mw"},
    "Audit": {"date", "units", "assumptions"},
    "Explanation": {"date", "forced"},
    "Figures": {"bought", "choice_gap", "excess_gap"},
    "Settlement": {"edition", "energy_closed", "costs", "rpas_commitments", "srad_activations", "srad_units"},
    "Difference": {
        "reason",
        "our_quantity",
        "their_quantity",
        "our_price",
        "their_price",
        "quantity_amount",
        "price_amount",
    },
    "Batch": {"assumptions"},
    "SummaryRow": {"listed", "under_minimums_mw"},
    "Check": {"message"},
    "Verification": {
        "settled",
        "source",
        "verdict",
        "verdict_complete",
        "currency",
        "upper_bound",
        "hours",
        "avoidable_mw",
        "options",
        "total_losses",
        "overrides",
        "not_checked",
        "superseded",
    },
}
"""The fields that a run stored by an earlier release may lack, by component. None of them is required."""

_JSON_TYPES: dict[Any, type] = {Decimal: float, date: str, Message: str}

_models: dict[tuple[type, ...], type[BaseModel]] = {}


def _model(name: str, kinds: tuple[type, ...]) -> type[BaseModel]:
    """Return the model that a record of any of these kinds fits. It is made once, under the first name asked for."""
    if kinds in _models:
        return _models[kinds]
    columns_by_key: dict[str, list[RecordColumn]] = {}
    for kind in kinds:
        for column in all_columns(kind):
            columns_by_key.setdefault(column.key, []).append(column)
    fields: dict[str, Any] = {}
    for key, columns in columns_by_key.items():
        json_type = _json_type([column.type for column in columns], f"{name}.{key}")
        is_conditional = any(column.only_if or column.omitted_if_none for column in columns)
        is_optional = is_conditional or len(columns) < len(kinds) or key in ADDED_LATER.get(name, ())
        # A key such as "schema" cannot be the name of a pydantic field, so each is an alias.
        fields[f"{key}_"] = json_type, Field(None if is_optional else ..., alias=key)
    # Fields that a later release adds are allowed.
    _models[kinds] = create_model(name, __config__=ConfigDict(extra="allow"), **fields)
    return _models[kinds]


def _json_type(types: Iterable[Any], field: str) -> Any:
    """Return the type of the JSON that `to_json` writes for a value of any of these types, in this field."""
    records, item_types, value_types, json_types = [], [], [], []
    for member in dict.fromkeys(_union_members(types)):
        if is_record(member):
            records.append(member)
        elif get_origin(member) in (Sequence, list, tuple):
            item_types += [argument for argument in get_args(member) if argument is not ...]
        elif get_origin(member) in (Mapping, dict):
            _, value_type = get_args(member)
            value_types.append(value_type)
        else:
            json_types.append(_JSON_TYPES.get(member, member))
    if records:
        json_types.append(_model(RELEASED_NAMES.get(field, records[0].__name__), tuple(records)))
    if item_types:
        json_types.append(GenericAlias(list, _json_type(item_types, field)))
    if value_types:
        json_types.append(GenericAlias(dict, (str, _json_type(value_types, field))))
    return reduce(operator.or_, json_types)


def _union_members(types: Iterable[Any]) -> Iterator[Any]:
    """Yield the types, with each union replaced by its members."""
    for annotation in types:
        if get_origin(annotation) in (Union, UnionType):
            yield from _union_members(get_args(annotation))
        else:
            yield annotation


Result: Any = reduce(operator.or_, (_model(name, kinds) for name, kinds in RECORDS_OF_RESULT.items()))
"""The union of the models of all the tasks."""
