"""A case's settings, from case.toml or from keyword arguments."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from decimal import Decimal
from typing import Any

from escalera.adapters.reading import cells, times
from escalera.adapters.reading.bundles import Settings
from escalera.adapters.reading.cells import BadCell, shown, words
from escalera.adapters.reading.faults import Faults
from escalera.models.errors import InputError
from escalera.models.findings import Finding
from escalera.models.messages import Message
from escalera.models.offers import Call
from escalera.models.quantities import CENT
from escalera.models.rules import EDITIONS, OWN_RULE, Rules, market_name

CASE_FORMAT = 1


def read_format(text: str, newest: int = CASE_FORMAT) -> int:
    version: int = cells.count(1, 10**6)(text)
    if version > newest:
        raise BadCell(f"format {version} is newer than this Escalera, which reads up to {newest}; upgrade it")
    return version


def _tolerance(text: str) -> Decimal:
    share: Decimal = cells.Number(10**9)(text)
    if share >= 1:
        raise BadCell(f"{shown(text)} is not a share under 1; write 5 % as 0.05")
    return share


def _cap(text: str) -> Decimal:
    cap: Decimal = cells.price(text)
    if cap % CENT:
        raise BadCell(f"{shown(text)} has more than two decimals")
    return cap


def _assumptions(text: str) -> list[Finding]:
    """A sentence that the importer wrote has its Spanish, like any other message."""
    lines = [line if line.isprintable() else repr(line) for line in map(str.strip, text.split("\n")) if line]
    return [Finding("assumption", line if {"{", "}"} & set(line) else Message(line)) for line in lines]


KEYS: Mapping[str, Callable[[str], Any]] = {
    "format": read_format,
    "market": words(*EDITIONS),
    "requirement_mw": cells.total_power,
    "hours": cells.Number(100_000, "hours"),
    "max_price": _cap,
    "date": times.day,
    "period_minutes": cells.period_minutes,
    "deadline": times.moment,
    "assumptions": _assumptions,
}
RULE_KEYS: Mapping[str, Callable[[str], Any]] = {
    "edition": str,
    "tolerance": _tolerance,
    "min_block_mw": cells.power,
    "min_offer_mw": cells.power,
    "max_blocks": cells.block,
    "max_indivisible_mw": cells.power,
    "iterations": cells.count(1, 1000),
    "withdraw": words("broken", "all"),
    "stop_at": words("requirement", "floor"),
    "update_minutes": cells.count(25, 60),
    "at_end": words("dearest", "own"),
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


def read_call(settings: Settings, faults: Faults) -> tuple[Call, Decimal | None]:
    """The call as far as the settings give it, and the requirement if they give one."""
    top = settings.parse({**KEYS, **{f"rules.{key}": parse for key, parse in RULE_KEYS.items()}}, faults)
    overrides = {key.removeprefix("rules."): value for key, value in top.items() if key.startswith("rules.")}
    if settings.values.get("market") is None:
        faults.add(
            settings.name, 'the key "market" is missing; write market = "srad", "rpas" or "tertiary", or add --market'
        )
    faults.raise_any()
    faults.warnings[:0] = top.get("assumptions", [])

    for key in overrides:
        if key != "edition" and (key in TERTIARY_KEYS) != (top["market"] == "tertiary"):
            faults.add(settings.place(f"rules.{key}"), f"is not a rule of {market_name(top['market'])}")
    rules = _rules(settings, top["market"], overrides)
    requirement = top.get("requirement_mw")
    for key, markets in (("hours", ("srad",)), ("requirement_mw", ("srad", "rpas"))):
        if key in top and rules.market not in markets:
            faults.add(settings.place(key), f"is not for {market_name(rules.market)}")
    if requirement is None and rules.market == "srad":
        faults.add(settings.name, 'the key "requirement_mw" is missing; SRAD needs it, or --requirement')
    elif requirement and requirement % rules.step_mw:
        cause = "a whole number of MW" if rules.market == "srad" else f"in steps of {rules.step_mw} MW"
        faults.add(settings.place("requirement_mw"), f"{requirement} is not {cause}")
    call = Call(
        rules=rules,
        requirement_mw={},
        max_price=top.get("max_price"),
        hours=top.get("hours"),
        day=top.get("date"),
        period_minutes=top.get("period_minutes", 60),
        deadline=top.get("deadline"),
    )
    return call, requirement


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
