"""Units of measure as people write them, and what converts one to another."""

import re
from decimal import Decimal
from functools import cache

from .vocabulary import fold

PREFIXES = {"": Decimal("1E-6"), "k": Decimal("1E-3"), "m": Decimal(1), "g": Decimal(1000)}
CURRENCIES = "eur|usd|chf|gbp|nok|sek|dkk|pln|czk|huf|ron|bgn|aud|cad"
POWER = r"[kmg]?wh?|[kmg]w_h|[km]varh?"
MONEY = rf"(?:(?:c|ct|cts|cent|cents|centimos|k)_?)?(?:euros?|{CURRENCIES})(?:_(?:por_|per_)?(?:{POWER}))?"
ANY = re.compile(rf"{MONEY}|{POWER}|percent|por_ciento|pct")
"""As `fold` leaves them."""
SHARE = "share"


def is_unit(text: str) -> bool:
    return bool(ANY.fullmatch(fold(text)))


def family(text: str) -> str | None:
    word = fold(text)
    return (
        "money"
        if re.fullmatch(MONEY, word)
        else "power"
        if re.fullmatch(POWER, word)
        else SHARE
        if is_unit(word) or word == SHARE
        else None
    )


def like(text: str) -> str:
    """Our own unit of the same kind, folded: mwh for kWh, and eur_mwh for c€/kWh."""
    word = re.sub(r"^(c|ct|cts|cent|cents|centimos|k)_?(?=eur)|(por|per)_", "", fold(text))
    return re.sub(r"(?<![a-z])[kg]?w(?=h?$)", "mw", re.sub(f"euros?|{CURRENCIES}", "eur", word))


@cache
def factor(written: str, unit: str) -> Decimal | None:
    """What a number in the written unit is multiplied by. Red Eléctrica labels capacity prices €/MWh too."""
    word, own = fold(written), fold(unit).split("_")
    if unit == SHARE:
        return {
            "percent": Decimal("0.01"),
            "por_ciento": Decimal("0.01"),
            "pct": Decimal("0.01"),
            "p_u": Decimal(1),
            "pu": Decimal(1),
        }.get(word)
    if unit == "hours":
        return Decimal(1) if word in ("h", "hours", "horas") else None
    if unit in ("MW", "MWh", "Mvar", "Mvarh"):
        found = re.fullmatch(f"([kmg]?){own[0][1:]}", word.replace("w_h", "wh"))
        return PREFIXES[found[1]] if found else None
    if not unit:
        return None
    currency = "euros?|eur" if own[0] == "eur" else own[0]
    per = r"(?:_(?:por_|per_)?([kmg])(?:w|var)(?:_?h)?)?" if own[1:] else "()"
    if not (found := re.fullmatch(rf"(?:(c|ct|cts|cent|cents|centimos|k)_?)?(?:{currency}){per}", word)):
        return None
    return Decimal({None: "1", "k": "1000"}.get(found[1], "0.01")) / PREFIXES[found[2] or "m"]
