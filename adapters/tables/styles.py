"""Read a workbook's number as its format shows it: as a date, a time, a percentage, a quantity or a code."""

import re
from datetime import datetime, timedelta
from decimal import Decimal
from functools import lru_cache
from typing import Literal, NamedTuple

from . import units
from .cells import as_text, clock_text
from .vocabulary import fold

BUILT_IN_FORMATS = (
    dict.fromkeys((9, 10), "0%")
    | dict.fromkeys((14, 15, 16, 17, 22), "d")
    | dict.fromkeys((18, 19, 20, 21, 45, 46, 47), "h:mm")
)
"""Excel's numbered formats that change a value's meaning, each as a short code of the same kind."""

_LITERAL = re.compile(r'"([^"]*)"|\\(.)|\[\$([^\]-]*)[^\]]*\]|[_*].|\[(?![hms]+\])[^\]]*\]')
"""The parts of a format code that do not place digits. Its groups are the text that such a part shows, if any."""
_SEMICOLON_OUTSIDE_QUOTES = re.compile(r';(?=(?:[^"]*"[^"]*")*[^"]*$)')
_LONGEST_CODE = 255
_DAY_SECONDS = 86_400


class NumberFormat(NamedTuple):
    """What a cell's format says about the number that it stores."""

    kind: Literal["number", "date", "time"] = "number"
    unit: str = ""
    shift: int = 0
    """The power of ten by which the number that is shown with that unit exceeds the one that is stored."""
    digits: int = 0
    """The least number of digits. A code such as 007 may be stored as 7, with the format 000."""


@lru_cache(maxsize=1000)
def parse_format(code: str) -> NumberFormat:
    """Return the meaning of an Excel format code. Only its first section, the one for positive numbers, counts.

    >>> parse_format('#,##0, "MW"')
    NumberFormat(kind='number', unit='MW', shift=-3, digits=0)
    """
    section = _SEMICOLON_OUTSIDE_QUOTES.split(code[:_LONGEST_CODE])[0]
    literal_text = "".join("".join(literal.groups("")) for literal in _LITERAL.finditer(section))
    pattern = _LITERAL.sub("", section).lower().replace("general", "0")
    unquoted = re.fullmatch(r"(?P<digits>[#0,. ?]+)(?P<unit>[a-z€/]+)", pattern)
    if unquoted and units.is_unit(unquoted["unit"] + literal_text):
        pattern = unquoted["digits"]
        literal_text = unquoted["unit"] + literal_text
    has_month = "m" in pattern and not re.search("[hs0#]", pattern)  # Beside hours or seconds, m is minutes.
    if has_month or re.search("[dy]", pattern):
        return NumberFormat("date")
    if re.search("[hs]", pattern):
        return NumberFormat("time")
    if "%" in pattern:
        return NumberFormat(unit="%", shift=2)
    if units.is_unit(literal_text):
        scaling = re.search(r"[0#](?P<commas>,+)\s*$", pattern)  # Each comma after the digits divides by 1,000.
        return NumberFormat(unit=literal_text.strip(), shift=-3 * len(scaling["commas"]) if scaling else 0)
    is_all_zeros = not pattern.strip("0")
    return NumberFormat(digits=len(pattern) if is_all_zeros else 0)


def number_text(number: float, number_format: NumberFormat, epoch: datetime) -> str:
    """Return the text of a cell that stores a number. A date or a time is stored as the days since `epoch`."""
    if number_format.kind != "number" and 0 <= number < 10**6:
        has_no_date = number < 2 or (number_format.kind == "time" and number < 1000)
        if has_no_date:
            return clock_text(round(number * _DAY_SECONDS))
        return (epoch + timedelta(milliseconds=round(number * _DAY_SECONDS * 1000))).isoformat()
    if number_format.unit and fold(number_format.unit) not in ("eur", "euros"):
        scaled = Decimal(f"{number:.15g}").scaleb(number_format.shift)
        return f"{as_text(scaled)} {number_format.unit}"
    if number.is_integer() and abs(number) < 10**15:
        return str(int(number)).zfill(number_format.digits)
    return as_text(number)


def epoch_of(from_1904: bool) -> datetime:
    """Return the moment from which a workbook counts days. Those of old Macs count from 1904."""
    return datetime(1904, 1, 1) if from_1904 else datetime(1899, 12, 30)
