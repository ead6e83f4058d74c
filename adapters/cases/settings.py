"""Read a case's settings, from case.toml or from keyword arguments, into its rules and its call for offers."""

import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from decimal import Decimal
from functools import partial
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

from ...models.days import MADRID, PERIOD_MINUTES, SPANISH_PERIOD_MINUTES
from ...models.errors import InputError
from ...models.findings import Finding
from ...models.messages import Message, placed, reworded, say, text_from_json, verbatim
from ...models.offers import Call
from ...models.quantities import CENT
from ...models.rules import EDITIONS, OWN_RULE, Rules
from ..tables import cells, times
from ..tables.cells import BadCell, shown, words
from ..tables.faults import Faults
from ..tables.settings import Settings
from ..tables.units import SHARE
from .contents import allowed_rule_keys, refused_settings

CASE_FORMAT = 1
FINEST_STEP = Decimal("0.001")
"""The finest step of power, in MW, that a case may be cleared in."""


def read_format(text: str, newest: int = CASE_FORMAT) -> int:
    """Return the version that a settings file's key `format` gives. One above `newest` is a fault."""
    version: int = cells.count(1, 10**6)(text)
    if version > newest:
        raise BadCell(
            say(
                "format {version} is newer than this Escalera, which reads up to {newest}; upgrade it",
                version=version,
                newest=newest,
            )
        )
    return version


def _parse_tolerance(text: str) -> Decimal:
    share: Decimal = cells.Number(10**9, SHARE)(text)
    if share >= 1:
        raise BadCell(say("{text} is not a share under 1; write 5 % as 0.05", text=shown(text)))
    return share


def _parse_step(text: str) -> Decimal:
    step: Decimal = cells.power(text)
    if not step or step % FINEST_STEP:
        raise BadCell(say("{text} is not a multiple of {step} MW above zero", text=shown(text), step=FINEST_STEP))
    return Decimal(f"{step.normalize():f}")


def _parse_currency(text: str) -> str:
    if not re.fullmatch("[A-Za-z]{3}|€", text):
        raise BadCell(say('{text} is not a currency\'s code of three letters, such as "CHF"', text=shown(text)))
    return text.upper().replace("€", "EUR")


def _parse_price_cap(text: str, currency: str = "EUR") -> Decimal:
    cap: Decimal = cells.price_in(currency)(text)
    if cap % CENT:
        raise BadCell(say("{text} has more than two decimals", text=shown(text)))
    return cap


def _parse_period_minutes(text: str) -> int:
    lengths = [str(minutes) for minutes in PERIOD_MINUTES]
    if text not in lengths:
        cause = say(
            "{text} is not a length of period in minutes; use 60 or 15, or in a reserve auction one of {lengths}",
            text=shown(text),
            lengths=", ".join(lengths),
        )
        raise BadCell(cause)
    return int(text)


def _parse_assumptions(text: str) -> list[Finding]:
    """Return a warning for each line of `assumptions`."""
    lines = [line.strip() for line in text.split("\n") if line.strip()]
    return [Finding("assumption", _stored_sentence(line if line.isprintable() else repr(line))) for line in lines]


def _stored_sentence(english: str) -> Message:
    """Return the message that an importer stored in case.toml as English text.

    Such a sentence has no holes, so its text is its template. A sentence that the user wrote is in no catalogue, and
    is shown as it is. The codes of the products that it is about may come first, as in "POS_00_04: left out".
    """
    if about := re.fullmatch(r"([A-Z]+_[0-9_]+(?:, [A-Z]+_[0-9_]+)*): ([^:]+)", english):
        return placed(about[1], _stored_sentence(about[2]))
    if "{" in english or "}" in english:
        return verbatim(english)
    return verbatim(text_from_json({"english": english, "template": english, "values": {}}))


KEYS: Mapping[str, Callable[[str], Any]] = {
    "format": read_format,
    "market": words(*EDITIONS),
    "requirement_mw": cells.total_power,
    "hours": cells.Number(100_000, "hours"),
    "max_price": _parse_price_cap,
    "date": times.day,
    "period_minutes": _parse_period_minutes,
    "listed": words("all", "winners"),
    "anonymous": cells.flag,
    "deadline": times.moment,
    "assumptions": _parse_assumptions,
    "currency": _parse_currency,
    "timezone": times.zone,
}
"""The parser of each key at the top of case.toml."""

RULE_KEYS: Mapping[str, Callable[[str], Any]] = {
    "edition": str,
    "tolerance": _parse_tolerance,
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
    "step_mw": _parse_step,
    "tolerance_below": _parse_tolerance,
    "tolerance_above": cells.Number(1000, SHARE),
    "max_indivisible_blocks": cells.count(0, 1_000_000),
}
"""The parser of each key under `[rules]`. All but `tolerance` are fields of `Rules`."""

_RULE_CHANGED_BY_KEY = {
    "tolerance_below": "band",
    "min_block_mw": "min_block",
    "min_offer_mw": "min_offer",
    "max_blocks": "max_blocks",
    "max_indivisible_mw": "max_indivisible",
    "iterations": "series",
}
"""The rule in `Rules.articles` that is no longer the law's alone once a case changes the key."""

_NO_MARKET = reworded(
    say('the key "market" is missing; write market = "srad", "rpas", "reserve" or "tertiary", or add --market'),
    on_page=say(
        'the key "market" is missing; choose the «Market» under «Settings», or write market = "srad", "rpas", '
        '"reserve" or "tertiary"'
    ),
)


class CaseSettings(NamedTuple):
    """What a case's settings say, before any of its tables is read."""

    call: Call
    """The call for offers, still without its requirement, units and limits."""
    requirement_mw: Decimal | None
    """The one requirement for every product that has offers, if the settings give it."""


def read_settings(settings: Settings, faults: Faults) -> CaseSettings:
    """Parse the settings and check them against the market that they name.

    A value that cannot be parsed, a missing market or an unknown edition raises `InputError` at once. Other faults are
    added to `faults`, and the case's assumptions are put first among its warnings.
    """
    zone, currency = _zone_and_currency(settings)
    values = settings.parse(_parsers(zone, currency), faults)
    if settings.values.get("market") is None:
        faults.add(settings.name, _NO_MARKET)
    faults.raise_any()
    faults.warnings[:0] = values.get("assumptions", [])

    rules = replace(_read_rules(settings, values, faults), currency=currency)
    for key in refused_settings(rules.has):
        if key in values:
            faults.add(settings.place(key), say("is not for {market}", market=rules.title))
    requirement_mw = values.get("requirement_mw")
    _check_requirement(settings, requirement_mw, rules, faults)
    if values.get("hours") == 0:
        _report_zero_hours(settings, rules, faults)
    period_minutes = values.get("period_minutes", 60)
    if period_minutes not in SPANISH_PERIOD_MINUTES and rules.has.legal_procedure:
        cause = say(
            'is {minutes}, but {market} takes only 60 or 15; other lengths are for market = "reserve"',
            minutes=period_minutes,
            market=rules.title,
        )
        faults.add(settings.place("period_minutes"), cause)
    call = Call(
        rules=rules,
        requirement_mw={},
        max_price=values.get("max_price"),
        hours=values.get("hours"),
        day=values.get("date"),
        period_minutes=period_minutes,
        listed=values.get("listed", "all"),
        anonymous=values.get("anonymous", False),
        edition_named="rules.edition" in values,
        overrides=settings.overrides,
        timezone=zone,
        deadline=values.get("deadline"),
    )
    return CaseSettings(call, requirement_mw)


def _zone_and_currency(settings: Settings) -> tuple[ZoneInfo, str]:
    """Read the time zone and the currency ahead of the rest, since the deadline and the price cap are read in them.

    Their faults are dropped here, because they are found again when all the settings are parsed.
    """
    parsers = {key: KEYS[key] for key in ("currency", "timezone")}
    written = {key: value for key, value in settings.values.items() if key in parsers}
    values = replace(settings, values=written).parse(parsers, Faults())
    return values.get("timezone", MADRID), values.get("currency", "EUR")


def _parsers(zone: ZoneInfo, currency: str) -> dict[str, Callable[[str], Any]]:
    """Return the parser of every key. Those under `[rules]` are named "rules.key"."""
    return {
        **KEYS,
        "deadline": partial(times.moment, zone=zone),
        "max_price": partial(_parse_price_cap, currency=currency),
        **{f"rules.{key}": parse for key, parse in RULE_KEYS.items()},
    }


def _read_rules(settings: Settings, values: Mapping[str, Any], faults: Faults) -> Rules:
    """Return the edition that the case names, with the changes that the case makes under `[rules]`."""
    changes = {key.removeprefix("rules."): value for key, value in values.items() if key.startswith("rules.")}
    edition = _find_edition(settings, values["market"], changes.pop("edition", None))
    for key in changes:
        if key not in allowed_rule_keys(edition.has):
            faults.add(settings.place(f"rules.{key}"), say("is not a rule of {market}", market=edition.title))
    if "tolerance" in changes:
        tolerance = changes.pop("tolerance")
        for side in ("tolerance_below", "tolerance_above"):
            if changes.setdefault(side, tolerance) != tolerance:
                cause = say("differs from tolerance, which sets both sides; keep one")
                faults.add(settings.place(f"rules.{side}"), cause)
    return replace(edition, **changes, articles=_articles_after(changes, edition))


def _find_edition(settings: Settings, market: str, name: str | None) -> Rules:
    """Return the market's edition of that name, or its default edition if none is named."""
    editions = EDITIONS[market]
    if name is None:
        return next(iter(editions.values()))
    if name not in editions:
        cause = say(
            "{edition} is not held; {market} has {editions}",
            edition=shown(name),
            market=market,
            editions=", ".join(editions),
        )
        raise InputError(placed(settings.place("rules.edition"), cause))
    return editions[name]


def _articles_after(changes: Mapping[str, Any], edition: Rules) -> dict[str, str]:
    """Return the edition's articles, with a mark on each rule that the case adds or changes.

    Such a rule is enforced all the same, but must not be passed off as the law's.
    """
    articles = dict(edition.articles)
    for key, rule in _RULE_CHANGED_BY_KEY.items():
        if rule == "series" and not edition.has.series:
            continue
        if key in changes and changes[key] != getattr(edition, key):
            articles[rule] = f"{articles.get(rule, '')} {OWN_RULE}".lstrip()
    return articles


def _report_zero_hours(settings: Settings, rules: Rules, faults: Faults) -> None:
    """Refuse `hours = 0`. SRAD only warns, since its stored cases may have it."""
    if rules.has.legal_procedure:
        faults.warn(settings.place("hours"), say("is 0, so no total for the service period means anything"))
    else:
        faults.add(
            settings.place("hours"), say("is 0, so every total would be 0; give the hours that a price is paid for")
        )


def _check_requirement(settings: Settings, requirement_mw: Decimal | None, rules: Rules, faults: Faults) -> None:
    """Check that `requirement_mw` is in whole steps, and is there if the market has no table to give it."""
    if requirement_mw is None:
        if not rules.has.periods:
            cause = reworded(
                say('the key "requirement_mw" is missing; {market} needs it, or --requirement', market=rules.title),
                on_page=say(
                    'the key "requirement_mw" is missing, and {market} needs it; add it, or fill in «Requirement, MW» '
                    "under «Settings»",
                    market=rules.title,
                ),
            )
            faults.add(settings.name, cause)
    elif requirement_mw % rules.step_mw:
        if rules.has.periods:
            cause = say("{mw} is not in steps of {step} MW", mw=requirement_mw, step=rules.step_mw)
        else:
            cause = say("{mw} is not a whole number of MW", mw=requirement_mw)
        faults.add(settings.place("requirement_mw"), cause)
