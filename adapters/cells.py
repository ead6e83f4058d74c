"""One cell's text as a value. A parser raises `BadCell` with the cause; its caller knows the place."""

import re
from collections.abc import Callable, Mapping
from datetime import date, datetime
from decimal import Decimal, InvalidOperation
from numbers import Integral, Real
from typing import TypeVar

from escalera.models.days import MADRID
from escalera.models.errors import suggestion
from escalera.models.quantities import figure

T = TypeVar("T")

NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d{1,4})?", re.ASCII)
MOST_DECIMALS = 18
LONGEST_NAME = 200
FORMULA_STARTS = ("=", "+", "-", "@")


class BadCell(ValueError):
    pass


def shown(text: str) -> str:
    """Users' text in a message: quoted, short, and with nothing that a terminal would act on."""
    text = text if len(text) <= 40 else text[:37] + "..."
    return '"' + "".join(char if char.isprintable() else repr(char)[1:-1] for char in text) + '"'


def as_text(value: object) -> str:
    """A typed value as a person would have written it. A float keeps the 15 digits that it is sure of."""
    if isinstance(value, Real) and not isinstance(value, Integral):
        return f"{float(value):.15g}"
    return value.isoformat() if isinstance(value, date) else str(value)


def name(text: str) -> str:
    if not text.isprintable() or len(text) > LONGEST_NAME:
        raise BadCell(f"{shown(text)} is not a name: it has control characters or is over {LONGEST_NAME} long")
    return text[1:] if text.startswith("'") and text.lstrip("'").startswith(FORMULA_STARTS) else text


def inert(text: str) -> str:
    """Text that a spreadsheet will not run as a formula. `name` reads it back."""
    return "'" + text if text.lstrip("'").startswith(FORMULA_STARTS) else text


def amount(most: int, unit: str = "", *, signed: bool = False) -> Callable[[str], Decimal]:
    """A number from zero, or from `-most`, to `most`."""

    def parse(text: str) -> Decimal:
        if not NUMBER.fullmatch(text):
            comma = NUMBER.fullmatch(text.replace(",", "."))
            raise BadCell(f"{shown(text)} is not a number" + ("; write decimals with a point" if comma else ""))
        try:
            number = Decimal(text)
        except InvalidOperation:
            raise BadCell(f"{shown(text)} is not a number") from None
        if number < 0 and not signed:
            raise BadCell(f"{shown(text)} is negative")
        if abs(number) > most:
            raise BadCell(f"{shown(text)} is too large: the limit is {figure(Decimal(most))} {unit}".rstrip())
        if number != round(number, MOST_DECIMALS):
            raise BadCell(f"{shown(text)} has more than {MOST_DECIMALS} decimals")
        return number or abs(number)

    return parse


def count(least: int, most: int) -> Callable[[str], int]:
    """A whole number from `least` to `most`."""
    number = amount(most)

    def parse(text: str) -> int:
        if (value := number(text)) % 1 or value < least:
            raise BadCell(f"{shown(text)} is not a whole number of {least} or more")
        return int(value)

    return parse


def one_of(choices: Mapping[str, T]) -> Callable[[str], T]:
    def parse(text: str) -> T:
        word = re.sub(r"[\s-]+", "_", text.lower())
        if word not in choices:
            raise BadCell(f"{shown(text)} is not known; {suggestion(word, choices)}")
        return choices[word]

    return parse


def day(text: str) -> date:
    try:
        parsed = date.fromisoformat(text)
    except ValueError:
        raise BadCell(f"{shown(text)} is not a date; write it as 2024-12-31") from None
    return _recent(parsed, text)


def moment(text: str) -> datetime:
    """A date and time. Without an offset it is the time in Madrid."""
    try:
        parsed = datetime.fromisoformat(text) if ":" in text else None
    except ValueError:
        parsed = None
    if parsed is None:
        raise BadCell(f"{shown(text)} is not a date and time; write it as 2024-12-31 14:00:00")
    _recent(parsed, text)
    if parsed.tzinfo is None:
        parsed = parsed.replace(tzinfo=MADRID)
        if parsed.utcoffset() != parsed.replace(fold=1).utcoffset():
            raise BadCell(f"{shown(text)} falls in the hour of the clock change; add +01:00 or +02:00")
    return parsed


def _recent(parsed: date, text: str) -> date:
    if not 1990 <= parsed.year <= 2200:
        raise BadCell(f"{shown(text)} is not between the years 1990 and 2200")
    return parsed


power = amount(100_000, "MW")
total_power = amount(100_000_000, "MW")
price = amount(1_000_000, "€/MW")
energy_price = amount(1_000_000, "€/MWh", signed=True)
energy = amount(100_000_000, "MWh")
period = count(1, 10_000)
block = count(1, 1_000_000)
