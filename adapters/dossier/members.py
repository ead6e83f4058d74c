"""The names of a dossier's files, which are called its members, and the JSON of its rules and its results.

That JSON holds no prose about the case, so that `verify` can work out again everything that it says.
"""

from collections.abc import Mapping
from dataclasses import fields
from typing import Any, NamedTuple, TypeAlias

from ...auditing.audit import AuditRecord
from ...models.records import to_json
from ...models.rules import Rules
from ..tables.cells import as_text
from ..tables.settings import flat

JsonObject: TypeAlias = dict[str, Any]

MANIFEST = "manifest.json"
INPUTS = "inputs/"
OPTIONS = "options.json"
RULES = "rules.json"
RESULTS = "results.json"
OPTIMA = "optima.json"


class MarketKeys(NamedTuple):
    """Which keys the dossiers of one kind of market have."""

    results: tuple[str, ...]
    """The keys of the audit's JSON that results.json always holds, in order."""
    omitted_rules: tuple[str, ...]
    """The fields of `Rules` that rules.json leaves out. It holds every other one."""


_COMMON_RESULTS = ("market", "source", "verdict", "proved", "costs", "periods", "units", "blocks")
_USUAL_RESULTS: JsonObject = {"listed": "all", "zones": []}
"""The keys that results.json holds only where they have another value than this."""
_DESCRIPTIVE_FIELDS = ("title", "has", "text", "in_force", "articles")

AUCTION_KEYS = MarketKeys(
    results=(*_COMMON_RESULTS, "hours", "total_costs", "optima"),
    omitted_rules=(*_DESCRIPTIVE_FIELDS, "update_minutes", "at_end"),
)
TERTIARY_KEYS = MarketKeys(
    results=(*_COMMON_RESULTS, "least_cost", "hindsight_bound", "energy", "assignments", "uncovered"),
    omitted_rules=_DESCRIPTIVE_FIELDS,
)


def model_member(name: str) -> str:
    """Return the member that holds the MPS text of the model with this name.

    >>> model_member("bid-band")
    'models/bid-band.mps'
    """
    return f"models/{name}.mps"


def rules_json(rules: Rules, keys: MarketKeys) -> JsonObject:
    """Return rules.json in today's format. Whole numbers, flags and None stay as they are, and the rest is text."""
    values = {field.name: getattr(rules, field.name) for field in fields(rules) if field.name not in keys.omitted_rules}
    if rules.has.legal_procedure:
        values["tolerance"] = rules.tolerance_below
    return {name: value if isinstance(value, int | None) else str(value) for name, value in values.items()}


def results_json(record: AuditRecord, rules: Rules, keys: MarketKeys) -> JsonObject:
    """Return results.json in today's format: part of the audit's JSON, with no message or article in its tables."""
    audit_json = to_json(record, rules)
    results = {key: audit_json[key] for key in keys.results}
    for key, usual in _USUAL_RESULTS.items():
        if audit_json.get(key, usual) != usual:
            results[key] = audit_json[key]
    for table in results.values():
        if isinstance(table, list):
            for row in table:
                row.pop("message", None)
                row.pop("article", None)
    return results


def options_as_settings(options: Mapping[str, Any]) -> dict[str, str]:
    """Return the options as `--set` would give them: one dotted key for each, and a list as lines of text."""
    return {
        key: "\n".join(map(as_text, value)) if isinstance(value, list | tuple) else as_text(value)
        for key, value in flat(options).items()
        if value is not None
    }
