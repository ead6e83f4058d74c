"""The members of a dossier, and the figures that they hold.

They hold no prose about the case, so that `verify` can work out again everything that they say.
"""

from collections.abc import Mapping
from dataclasses import fields
from typing import Any

from ...auditing.audit import AuditRecord
from ...models.records import to_json
from ...models.rules import Rules
from ..tables.cells import as_text
from ..tables.settings import flat

FORMAT = 3
MANIFEST, INPUTS, RULES, RESULTS, OPTIMA = "manifest.json", "inputs/", "rules.json", "results.json", "optima.json"
OPTIONS, MODELS = "options.json", "models/{}.mps"
EVERY_MARKET = ("market", "source", "verdict", "proved", "costs", "periods", "units", "blocks")
AUCTION = ("hours", "total_costs", "optima")
TERTIARY = ("least_cost", "hindsight_bound", "energy", "assignments", "uncovered")
NOT_RULES = ("title", "has", "text", "in_force", "articles")
TERTIARY_RULES = ("update_minutes", "at_end")


def rules_record(rules: Rules) -> dict[str, Any]:
    left_out = NOT_RULES if rules.market == "tertiary" else NOT_RULES + TERTIARY_RULES
    values = {field.name: getattr(rules, field.name) for field in fields(rules) if field.name not in left_out}
    values |= {"tolerance": rules.tolerance_below} if rules.prescribed else {}
    return {name: value if isinstance(value, int | None) else str(value) for name, value in values.items()}


def settings(options: Mapping[str, Any]) -> dict[str, str]:
    """The options as `--set` would give them: one key for each, and a list as lines."""
    return {
        key: "\n".join(map(as_text, value)) if isinstance(value, list | tuple) else as_text(value)
        for key, value in flat(options).items()
        if value is not None
    }


def result_keys(market: str) -> tuple[str, ...]:
    return EVERY_MARKET + (TERTIARY if market == "tertiary" else AUCTION)


def results(record: AuditRecord, rules: Rules) -> dict[str, Any]:
    def figures(value: Any) -> Any:
        for row in value if isinstance(value, list) else ():
            row.pop("message", None)
            row.pop("article", None)
        return value

    document = to_json(record, rules)
    return {key: figures(document[key]) for key in result_keys(rules.market)}
