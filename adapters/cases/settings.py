"""A case's settings, from case.toml or from keyword arguments."""

import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from decimal import Decimal
from functools import partial
from typing import Any

from ...models.days import MADRID
from ...models.errors import InputError
from ...models.findings import Finding
from ...models.messages import Message
from ...models.offers import Call
from ...models.quantities import CENT
from ...models.rules import EDITIONS, OWN_RULE, Rules, market_name
from ..tables import cells, times
from ..tables.cells import BadCell, shown, words
from ..tables.faults import Faults
from ..tables.settings import Settings
from ..tables.units import SHARE

CASE_FORMAT = 1
FINEST_STEP = Decimal("0.001")


def read_format(text: str, newest: int = CASE_FORMAT) -> int:
    version: int = cells.count(1, 10**6)(text)
    if version > newest:
        raise BadCell(f"format {version} is newer than this Escalera, which reads up to {newest}; upgrade it")
    return version


def _tolerance(text: str) -> Decimal:
    share: Decimal = cells.Number(10**9, SHARE)(text)
    if share >= 1:
        raise BadCell(f"{shown(text)} is not a share under 1; write 5 % as 0.05")
    return share


def _step(text: str) -> Decimal:
    step: Decimal = cells.power(text)
    if not step or step % FINEST_STEP:
        raise BadCell(f"{shown(text)} is not a multiple of {FINEST_STEP} MW above zero")
    return Decimal(f"{step.normalize():f}")


def _currency(text: str) -> str:
    if not re.fullmatch("[A-Za-z]{3}|€", text):
        raise BadCell(f'{shown(text)} is not a currency\'s code of three letters, such as "CHF"')
    return text.upper().replace("€", "EUR")


def _cap(text: str, currency: str = "EUR") -> Decimal:
    cap: Decimal = cells.price_in(currency)(text)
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
    "currency": _currency,
    "timezone": times.zone,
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
    "pricing": words("marginal", "pay_as_bid"),
    "objective": words("bid", "payment"),
    "may_buy_less": cells.flag,
    "step_mw": _step,
    "tolerance_below": _tolerance,
    "tolerance_above": cells.Number(1000, SHARE),
    "max_indivisible_blocks": cells.count(0, 1_000_000),
}
LIMITS = ("edition", "tolerance", "min_block_mw", "min_offer_mw", "max_blocks", "max_indivisible_mw")
READINGS = ("iterations", "withdraw", "stop_at")
MARKET_RULES = {
    "srad": (*LIMITS, *READINGS),
    "rpas": (*LIMITS, *READINGS),
    "reserve": (
        *LIMITS,
        "pricing",
        "objective",
        "may_buy_less",
        "step_mw",
        "tolerance_below",
        "tolerance_above",
        "max_indivisible_blocks",
    ),
    "tertiary": ("edition", "update_minutes", "at_end"),
}
MARKETS_OF_KEY = {
    "hours": ("srad",),
    "requirement_mw": ("srad", "rpas", "reserve"),
    "currency": ("reserve",),
    "timezone": ("reserve",),
}
RULE_OF_KEY = {
    "tolerance_below": "band",
    "min_block_mw": "min_block",
    "min_offer_mw": "min_offer",
    "max_blocks": "max_blocks",
    "max_indivisible_mw": "max_indivisible",
    "iterations": "series",
}
COMMON = ("offers", "units", "awards", "prices")
MARKET_TABLES = {
    "srad": COMMON,
    "rpas": (*COMMON, "requirement", "limits"),
    "reserve": (*COMMON, "requirement", "limits"),
    "tertiary": (*COMMON, "requirement", "limits", "activations", "energy_limits", "barred", "day_ahead"),
}
NEEDED = {
    "srad": ("offers",),
    "rpas": ("offers", "requirement"),
    "reserve": ("offers", "requirement"),
    "tertiary": ("offers", "activations"),
}
TABLES = MARKET_TABLES["tertiary"]


def read_call(settings: Settings, faults: Faults) -> tuple[Call, Decimal | None]:
    """The call as far as the settings give it, and the requirement if they give one."""
    local = {key: KEYS[key] for key in ("currency", "timezone")}  # These say how the cap and the deadline are read.
    place = replace(settings, values={k: v for k, v in settings.values.items() if k in local}).parse(local, Faults())
    zone, currency = place.get("timezone", MADRID), place.get("currency", "EUR")
    keys: dict[str, Any] = dict(
        KEYS, deadline=partial(times.moment, zone=zone), max_price=partial(_cap, currency=currency)
    )
    top = settings.parse({**keys, **{f"rules.{key}": parse for key, parse in RULE_KEYS.items()}}, faults)
    overrides = {key.removeprefix("rules."): value for key, value in top.items() if key.startswith("rules.")}
    if settings.values.get("market") is None:
        faults.add(
            settings.name,
            'the key "market" is missing; write market = "srad", "rpas", "reserve" or "tertiary", or add --market',
        )
    faults.raise_any()
    faults.warnings[:0] = top.get("assumptions", [])

    for key in overrides:
        if key not in MARKET_RULES[top["market"]]:
            faults.add(settings.place(f"rules.{key}"), f"is not a rule of {market_name(top['market'])}")
    if "tolerance" in overrides:
        for side in ("tolerance_below", "tolerance_above"):
            if overrides.setdefault(side, overrides["tolerance"]) != overrides["tolerance"]:
                faults.add(settings.place(f"rules.{side}"), "differs from tolerance, which sets both sides; keep one")
        del overrides["tolerance"]
    rules = _rules(settings, top["market"], overrides | {"currency": currency})
    requirement = top.get("requirement_mw")
    for key, markets in MARKETS_OF_KEY.items():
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
        edition_named="rules.edition" in top,
        zone=zone,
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
