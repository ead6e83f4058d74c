"""A case's settings, from case.toml or from keyword arguments."""

import re
import tomllib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import Any

from escalera.adapters import cells
from escalera.adapters.cells import BadCell, as_text, shown
from escalera.adapters.tables import Faults, decode
from escalera.models.errors import InputError, suggestion
from escalera.models.offers import Call
from escalera.models.quantities import CENT
from escalera.models.rules import EDITIONS, OWN_RULE, Rules, market_name

CASE_FORMAT = 1


@dataclass(frozen=True)
class Settings:
    name: str
    values: Mapping[str, Any]
    text: str = ""

    def place(self, key: str) -> str:
        line = re.search(rf"^[ \t]*(rules\.)?{re.escape(key.removeprefix('rules.'))}\s*=", self.text, re.MULTILINE)
        row = f", row {self.text.count(chr(10), 0, line.start()) + 1}" if line else ""
        return f"{self.name}{row}, {shown(key)[1:-1]}"


def from_toml(name: str, data: bytes) -> Settings:
    text = decode(name, data)
    try:
        return Settings(name, tomllib.loads(text, parse_float=str), text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{name}: is not valid TOML: {error}") from None


def _format(text: str) -> int:
    if (version := cells.count(1, 10**6)(text)) > CASE_FORMAT:
        raise BadCell(f"format {version} is newer than this Escalera, which reads up to {CASE_FORMAT}; upgrade it")
    return version


def _tolerance(text: str) -> Decimal:
    if (share := cells.amount(10**9)(text)) >= 1:
        raise BadCell(f"{shown(text)} is not a share under 1; write 5 % as 0.05")
    return share


def _cap(text: str) -> Decimal:
    if (cap := cells.price(text)) % CENT:
        raise BadCell(f"{shown(text)} has more than two decimals")
    return cap


def _words(*words: str) -> Callable[[str], str]:
    return cells.one_of({word: word for word in words})


KEYS: Mapping[str, Callable[[str], Any]] = {
    "format": _format,
    "market": _words(*EDITIONS),
    "requirement_mw": cells.total_power,
    "hours": cells.amount(100_000, "hours"),
    "max_price": _cap,
    "date": cells.day,
    "period_minutes": cells.one_of({"60": 60, "15": 15}),
    "deadline": cells.moment,
}
RULE_KEYS: Mapping[str, Callable[[str], Any]] = {
    "edition": str,
    "tolerance": _tolerance,
    "min_block_mw": cells.power,
    "min_offer_mw": cells.power,
    "max_blocks": cells.block,
    "max_indivisible_mw": cells.power,
    "iterations": cells.count(1, 1000),
    "withdraw": _words("broken", "all"),
    "stop_at": _words("requirement", "floor"),
    "update_minutes": cells.count(25, 60),
    "at_end": _words("dearest", "own"),
}
TERTIARY_KEYS = ("update_minutes", "at_end")
RULE_OF_KEY = {
    "tolerance": "band",
    "min_block_mw": "min_block",
    "min_offer_mw": "min_offer",
    "max_blocks": "max_blocks",
    "max_indivisible_mw": "max_indivisible",
    "iterations": "series",
}


def read_call(settings: Settings, faults: Faults) -> Call:
    """The call as far as the settings give it; tables give the rest."""
    values = dict(settings.values)
    overrides = values.pop("rules", None) or {}
    if not isinstance(overrides, Mapping):
        raise InputError(f"{settings.place('rules')}: must be a table of keys, written [rules]")
    top = _parse(settings, values, "", faults)
    overrides = _parse(settings, overrides, "rules.", faults)
    if values.get("market") is None:
        faults.add(settings.name, 'the key "market" is missing; write market = "srad", "rpas" or "tertiary"')
    faults.raise_any()

    for key in overrides:
        if key != "edition" and (key in TERTIARY_KEYS) != (top["market"] == "tertiary"):
            faults.add(settings.place(f"rules.{key}"), f"is not a rule of {market_name(top['market'])}")
    rules = _rules(settings, top["market"], overrides)
    requirement = {}
    if rules.market != "srad":
        for key in {"requirement_mw", "hours"} & top.keys():
            faults.add(settings.place(key), "is for SRAD only; other markets have a table of requirements by period")
    elif "requirement_mw" not in top:
        faults.add(settings.name, 'the key "requirement_mw" is missing; SRAD needs it')
    elif top["requirement_mw"] % rules.step_mw:
        faults.add(settings.place("requirement_mw"), f"{top['requirement_mw']} is not a whole number of MW")
    else:
        requirement[1] = top["requirement_mw"]
    return Call(
        rules=rules,
        requirement_mw=requirement,
        max_price=top.get("max_price"),
        hours=top.get("hours"),
        day=top.get("date"),
        period_minutes=top.get("period_minutes", 60),
        deadline=top.get("deadline"),
    )


def _parse(settings: Settings, values: Mapping[str, Any], prefix: str, faults: Faults) -> dict[str, Any]:
    known, other = (RULE_KEYS, KEYS) if prefix else (KEYS, RULE_KEYS)
    parsed = {}
    for key, value in values.items():
        place = settings.place(f"{prefix}{key}")
        if key in other:
            faults.add(place, "belongs above [rules]" if prefix else "belongs under [rules]")
        elif key not in known:
            faults.add(place, f"is not a known key; {suggestion(str(key), known if prefix else [*known, 'rules'])}")
        elif value is not None:
            try:
                parsed[key] = known[key](as_text(value).strip())
            except BadCell as error:
                faults.add(place, str(error))
    return parsed


def _rules(settings: Settings, market: str, overrides: dict[str, Any]) -> Rules:
    editions = EDITIONS[market]
    edition = overrides.pop("edition", next(iter(editions)))
    if edition not in editions:
        held = ", ".join(editions)
        raise InputError(f"{settings.place('rules.edition')}: {shown(edition)} is not held; {market} has {held}")
    rules = editions[edition]
    # A limit that the case adds or changes is enforced all the same, and is not passed off as the law's.
    own = {
        rule: f"{rules.articles.get(rule, '')} {OWN_RULE}".lstrip()
        for key, rule in RULE_OF_KEY.items()
        if overrides.get(key, getattr(rules, key)) != getattr(rules, key) and (rule != "series" or market == "rpas")
    }
    return replace(rules, **overrides, articles={**rules.articles, **own})
