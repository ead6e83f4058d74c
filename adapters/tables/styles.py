"""What a cell's number format says about its value."""

import re
from datetime import datetime, timedelta
from decimal import Decimal
from functools import lru_cache
from typing import Literal, NamedTuple

from . import units
from .cells import as_text, clock_text
from .vocabulary import fold

BUILT_IN = (
    {9: "0%", 10: "0%"} | dict.fromkeys((*range(14, 18), 22), "d") | dict.fromkeys((*range(18, 22), 45, 46, 47), "h:mm")
)
LITERAL = re.compile(r'"([^"]*)"|\\(.)|\[\$([^\]-]*)[^\]]*\]|[_*].|\[(?![hms]+\])[^\]]*\]')
DAY_SECONDS = 86_400


class Style(NamedTuple):
    kind: Literal["number", "date", "time"] = "number"
    unit: str = ""
    shift: int = 0
    """The power of ten by which the number that is shown with that unit exceeds the one that is stored."""
    digits: int = 0
    """A code such as 007 may be stored as 7, with the format 000."""


@lru_cache(maxsize=1000)
def style(code: str) -> Style:
    code = re.split(r';(?=(?:[^"]*"[^"]*")*[^"]*$)', code[:255])[0]
    said = "".join("".join(filter(None, found.groups())) for found in LITERAL.finditer(code))
    bare = LITERAL.sub("", code).lower().replace("general", "0")
    if trailing := re.fullmatch(r"([#0,. ?]+)([a-z€/]+)", bare):
        bare, said = (trailing[1], trailing[2] + said) if units.is_unit(trailing[2] + said) else (bare, said)
    if re.search("[dy]", bare) or ("m" in bare and not re.search("[hs0#]", bare)):
        return Style("date")
    if re.search("[hs]", bare):
        return Style("time")
    if "%" in bare:
        return Style(unit="%", shift=2)
    if units.is_unit(said):
        thousands = re.search(r"[0#](,+)\s*$", bare)
        return Style(unit=said.strip(), shift=-3 * len(thousands[1]) if thousands else 0)
    return Style(digits=len(bare) if not bare.strip("0") else 0)


def shown_as(number: float, how: Style, epoch: datetime) -> str:
    """The text of a cell that holds a number."""
    if how.kind != "number" and 0 <= number < 10**6:
        if number < 2 or (how.kind == "time" and number < 1000):
            return clock_text(round(number * DAY_SECONDS))
        return (epoch + timedelta(milliseconds=round(number * DAY_SECONDS * 1000))).isoformat()
    if how.unit and fold(how.unit) not in ("eur", "euros"):
        return f"{as_text(Decimal(f'{number:.15g}').scaleb(how.shift))} {how.unit}"
    return str(int(number)).zfill(how.digits) if number.is_integer() and abs(number) < 10**15 else as_text(number)


def epoch_of(from_1904: bool) -> datetime:
    return datetime(1904, 1, 1) if from_1904 else datetime(1899, 12, 30)
