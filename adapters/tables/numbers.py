"""Numbers as people write them, with a decimal point or a decimal comma."""

import re
from collections.abc import Iterable
from decimal import Decimal
from typing import Literal, TypeAlias, get_args

Mark: TypeAlias = Literal["point", "comma"]

_SPACES = " \u00a0\u202f\u2009"
_FORMS: dict[Mark, re.Pattern[str]] = {
    mark: re.compile(
        rf"[+-]?((\d+|[1-9]\d{{0,2}}(?P<gap>[{thousands}{_SPACES}])\d{{3}}((?P=gap)\d{{3}})*)([{decimal}]\d*)?|[{decimal}]\d+)"
        r"([eE][+-]?\d{1,4})?",
        re.ASCII,
    )
    for mark, decimal, thousands in zip(get_args(Mark), ".,", ",.", strict=True)
}
_PLAIN = re.compile(r"-?\d+(\.(\d\d?|\d{4,}))?", re.ASCII)
_AMBIGUOUS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}", re.ASCII)
_AFFIXES = re.compile(r"(?:(€)\s*)?(.*?\d[.,]?)\s*([^\d\s.,][^\d]*)?")


def split(text: str) -> tuple[str, str]:
    """The number, and the unit that is written with it."""
    if _PLAIN.fullmatch(text):
        return text, ""
    parts = _AFFIXES.fullmatch(text.replace("−", "-")) if len(text) < 100 else None
    return (parts[2], (parts[1] or "") + (parts[3] or "")) if parts else (text, "")


def readings(number: str) -> dict[Mark, Decimal]:
    """Its value under each decimal mark with which it is well formed."""
    if _PLAIN.fullmatch(number):
        return dict.fromkeys(("point",) if "." in number else ("point", "comma"), Decimal(number))
    found = {}
    for mark, form in _FORMS.items():
        if (parts := form.fullmatch(number)) and not (parts["gap"] and "e" in number.lower()):
            found[mark] = Decimal((number.replace(parts["gap"], "") if parts["gap"] else number).replace(",", "."))
    return found


def ambiguous(text: str) -> bool:
    return not _PLAIN.fullmatch(text) and bool(_AMBIGUOUS.fullmatch(split(text)[0]))


def evidence(texts: Iterable[str]) -> dict[Mark, str]:
    """For each mark, a number that can be read with that one only."""
    found: dict[Mark, str] = {}
    for text in texts:
        if len(marks := readings(split(text)[0])) == 1:
            found.setdefault(next(iter(marks)), text)
    return found


def settled(text: str, mark: Mark) -> str:
    """An ambiguous number written so that it no longer is."""
    number, unit = split(text)
    return f"{unmistakable(str(readings(number)[mark]))} {unit}".strip()


def unmistakable(number: str) -> str:
    """A number with a decimal point, with a zero added if it could pass for thousands."""
    return number + "0" if _AMBIGUOUS.fullmatch(number) else number
