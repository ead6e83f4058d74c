"""Numbers as people write them, with a decimal point or a decimal comma.

Most numbers can be read in one way only. One such as 1,234 is ambiguous: it is a thousand and more with a decimal
point, and one and a fraction with a decimal comma. Other numbers of the same table, or the user, must then settle it.
"""

import re
from collections.abc import Iterable
from decimal import Decimal
from typing import Literal, TypeAlias

Mark: TypeAlias = Literal["point", "comma"]

_SPACES = " \u00a0\u202f\u2009"
_LONGEST_NUMBER = 100


def _number_pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    """Return the pattern of a number with these marks. Its group `gap` is what parts the thousands, if anything."""
    grouped = rf"[1-9]\d{{0,2}}(?P<gap>[{thousands}{_SPACES}])\d{{3}}((?P=gap)\d{{3}})*"
    exponent = r"([eE][+-]?\d{1,4})?"
    return re.compile(rf"[+-]?((\d+|{grouped})([{decimal}]\d*)?|[{decimal}]\d+){exponent}", re.ASCII)


_PATTERNS: dict[Mark, re.Pattern[str]] = {"point": _number_pattern(".", ","), "comma": _number_pattern(",", ".")}
_PLAIN = re.compile(r"-?\d+(\.(\d\d?|\d{4,}))?", re.ASCII)
"""The usual number, which has no unit and cannot be misread. It is tried first, for speed."""
_AMBIGUOUS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}", re.ASCII)
_WITH_UNIT = re.compile(r"(?:(?P<before>€)\s*)?(?P<number>.*?\d[.,]?)\s*(?P<after>[^\d\s.,][^\d]*)?")


def split_unit(text: str) -> tuple[str, str]:
    """Return the number in a text, and the unit that is written with it, which may be empty.

    >>> split_unit("€ 12,5/MW")
    ('12,5', '€/MW')
    """
    if _PLAIN.fullmatch(text) or len(text) >= _LONGEST_NUMBER:
        return text, ""
    parts = _WITH_UNIT.fullmatch(text.replace("−", "-"))
    if not parts:
        return text, ""
    return parts["number"], (parts["before"] or "") + (parts["after"] or "")


def readings(number: str) -> dict[Mark, Decimal]:
    """Return the number's value under each decimal mark with which it is well formed. It may be under neither.

    >>> readings("1,234")
    {'point': Decimal('1234'), 'comma': Decimal('1.234')}
    """
    if _PLAIN.fullmatch(number):
        value = Decimal(number)
        return {"point": value} if "." in number else {"point": value, "comma": value}
    values = {}
    for mark, pattern in _PATTERNS.items():
        parts = pattern.fullmatch(number)
        if not parts:
            continue
        gap = parts["gap"]
        if gap and "e" in number.lower():  # Nobody groups thousands before an exponent.
            continue
        ungrouped = number.replace(gap, "") if gap else number
        values[mark] = Decimal(ungrouped.replace(",", "."))
    return values


def ambiguous(text: str) -> bool:
    """Return whether the text is a number whose one mark may be the decimal mark or may part the thousands."""
    if _PLAIN.fullmatch(text):
        return False
    number, _ = split_unit(text)
    return bool(_AMBIGUOUS.fullmatch(number))


def evidence(texts: Iterable[str]) -> dict[Mark, str]:
    """Return, for each decimal mark that the texts prove to be in use, the first that can be read with it alone.

    >>> evidence(["1,234", "7", "0,5"])
    {'comma': '0,5'}
    """
    examples: dict[Mark, str] = {}
    for text in texts:
        number, _ = split_unit(text)
        marks = readings(number)
        if len(marks) == 1:
            examples.setdefault(next(iter(marks)), text)
    return examples


def settled(text: str, mark: Mark) -> str:
    """Return an ambiguous number, read with this decimal mark and rewritten so that it is no longer ambiguous.

    >>> settled("1,234 MW", "comma")
    '1.2340 MW'
    """
    number, unit = split_unit(text)
    value = readings(number)[mark]
    return f"{unmistakable(str(value))} {unit}".strip()


def unmistakable(number: str) -> str:
    """Return a number that has a decimal point, with a zero added if its decimals could pass for thousands."""
    return number + "0" if _AMBIGUOUS.fullmatch(number) else number
