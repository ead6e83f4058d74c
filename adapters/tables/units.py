"""Recognise units of power, energy, money and shares as people write them, and convert between them.

The patterns here match a unit as `fold` leaves it, so "€/MWh" is eur_mwh.
"""

import re
from decimal import Decimal
from functools import cache

from .vocabulary import fold

SHARE = "share"
"""The unit of a fraction of one, which may be written as a percentage."""

_IN_MEGA = {"": Decimal("1E-6"), "k": Decimal("1E-3"), "m": Decimal(1), "g": Decimal(1000)}
"""How many MW a W, a kW, a MW and a GW are. Case is folded, so m is never milli."""
_IN_SHARES = dict.fromkeys(("percent", "por_ciento", "pct"), Decimal("0.01")) | dict.fromkeys(("p_u", "pu"), Decimal(1))
_CURRENCIES = "eur|usd|chf|gbp|nok|sek|dkk|pln|czk|huf|ron|bgn|aud|cad"
_MONEY_PREFIXES = "c|ct|cts|cent|cents|centimos|k"
_POWER = r"[kmg]?wh?|[kmg]w_h|[km]varh?"
_MONEY = rf"(?:(?:{_MONEY_PREFIXES})_?)?(?:euros?|{_CURRENCIES})(?:_(?:por_|per_)?(?:{_POWER}))?"
ANY_UNIT = re.compile(rf"{_MONEY}|{_POWER}|percent|por_ciento|pct")


def is_unit(text: str) -> bool:
    """Return whether the text is a unit of power, energy, money or price, or a percent sign."""
    return bool(ANY_UNIT.fullmatch(fold(text)))


def family(text: str) -> str | None:
    """Return "money" for a currency or a price, "power" for power or energy, `SHARE`, or None for anything else."""
    word = fold(text)
    if re.fullmatch(_MONEY, word):
        return "money"
    if re.fullmatch(_POWER, word):
        return "power"
    if is_unit(word) or word == SHARE:
        return SHARE
    return None


def standard_unit(text: str) -> str:
    """Return, folded, the unit of the same kind that our columns are named after.

    >>> standard_unit("kWh"), standard_unit("c€/kWh")
    ('mwh', 'eur_mwh')
    """
    word = re.sub(rf"^({_MONEY_PREFIXES})_?(?=eur)|(por|per)_", "", fold(text))
    word = re.sub(f"euros?|{_CURRENCIES}", "eur", word)
    return re.sub(r"(?<![a-z])[kg]?w(?=h?$)", "mw", word)


@cache
def factor(written: str, unit: str) -> Decimal | None:
    """Return what a number in the `written` unit is multiplied by to be in `unit`, or None if it cannot be converted.

    >>> factor("kW", "MW"), factor("kWh", "MW")
    (Decimal('0.001'), None)
    """
    word = fold(written)
    if not unit:
        return None
    if unit == SHARE:
        return _IN_SHARES.get(word)
    if unit == "hours":
        return Decimal(1) if word in ("h", "hours", "horas") else None
    if unit in ("MW", "MWh", "Mvar", "Mvarh"):
        base_unit = fold(unit).removeprefix("m")
        match = re.fullmatch(f"(?P<prefix>[kmg]?){base_unit}", word.replace("w_h", "wh"))
        return _IN_MEGA[match["prefix"]] if match else None
    return _money_factor(word, unit)


def _money_factor(word: str, unit: str) -> Decimal | None:
    """Return the factor from a folded unit to an amount or a price in the same currency, or None.

    A price per MWh passes for one per MW, since Red Eléctrica labels capacity prices €/MWh too.
    """
    currency, _, per_quantity = fold(unit).partition("_")
    if currency == "eur":
        currency = "euros?|eur"
    match = re.fullmatch(
        rf"(?:(?P<prefix>{_MONEY_PREFIXES})_?)?(?:{currency})(?:_(?:por_|per_)?(?P<per>[kmg])(?:w|var)(?:_?h)?)?", word
    )
    if not match or (match["per"] and not per_quantity):
        return None
    if match["prefix"] is None:
        amount = Decimal(1)
    elif match["prefix"] == "k":
        amount = Decimal(1000)
    else:
        amount = Decimal("0.01")
    return amount / _IN_MEGA[match["per"] or "m"]
