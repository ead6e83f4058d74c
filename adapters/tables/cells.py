"""One cell's text as a value. A parser raises `BadCell` with the cause; its caller knows the place."""

import re
import unicodedata
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from datetime import date, timedelta
from decimal import Context, Decimal
from numbers import Integral, Real
from typing import Any, Self, TypeVar

from ...models.errors import Explained, suggestion
from ...models.quantities import currency_sign, figure
from . import numbers, units
from .vocabulary import VALUES, fold

T = TypeVar("T")

MOST_DECIMALS = 18
SMALLEST, WIDE = Decimal(1).scaleb(-MOST_DECIMALS), Context(prec=60)
LONGEST_NAME = 200
_FORMULA = re.compile(r"""(?:^|(?<=[;\t]))(?=['" ]*[=+@-])""")
_DEFUSED = re.compile(r"""(?:^|(?<=[;\t]))'(?=['" ]*[=+@-])""")
INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060\u00ad")) | {0xA0: " ", 0x202F: " "}
UNSAVED = "\0formula"
"""What a workbook's cell is read as when it holds a formula and no value."""
SPREADSHEET_ERROR = re.compile(r"#(N/[AD]|[¡¿]?[A-Z/0]{3,7}[!?])")


class BadCell(Explained, ValueError):
    """A cell cannot be read. Its message is the cause alone: the reader adds the place."""


def shown(text: str) -> str:
    """Users' text in a message: quoted, short, and with nothing that a terminal would act on."""
    text = text if len(text) <= 40 else text[:37] + "..."
    return f'"{printable(text)}"'


def printable(text: str, keep: str = "") -> str:
    """With each control character spelt out."""
    return text if text.isprintable() else "".join(c if c.isprintable() or c in keep else repr(c)[1:-1] for c in text)


def trimmed(text: str) -> str:
    return text.strip() if text.isascii() else unicodedata.normalize("NFC", text.translate(INVISIBLE)).strip()


def as_text(value: object) -> str:
    """A typed value as a person would have written it. A float keeps the 15 digits that it is sure of."""
    if isinstance(value, Decimal):
        return numbers.unmistakable(str(value))
    if isinstance(value, Real) and not isinstance(value, Integral):
        return numbers.unmistakable(f"{float(value):.15g}")
    if isinstance(value, timedelta) and value >= timedelta():
        return clock_text(round(value.total_seconds()))
    return value.isoformat() if isinstance(value, date) else "" if value is None else str(value)


def clock_text(seconds: int) -> str:
    return f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}"


def name(text: str) -> str:
    if not text.isprintable() or len(text) > LONGEST_NAME:
        raise BadCell(f"{shown(text)} is not a name: it has control characters or is over {LONGEST_NAME} long")
    if SPREADSHEET_ERROR.fullmatch(text):
        raise BadCell(f"{shown(text)} is a spreadsheet's error, not a name")
    return _DEFUSED.sub("", text) if "'" in text else text


def inert(text: str) -> str:
    """Text that a spreadsheet will not run as a formula, even if it parts cells at semicolons. `name` undoes it."""
    return _FORMULA.sub("'", text)


@dataclass(frozen=True)
class Number:
    """From zero, or from `-most` if it is signed, to `most`. The reader settles the decimal mark of these columns."""

    most: int
    unit: str = ""
    signed: bool = False
    given: str = ""
    """The unit of a cell that has none of its own."""

    def __call__(self, text: str) -> Any:
        written, unit = numbers.split(text)
        if not (values := set(numbers.readings(written).values())):
            raise BadCell(f"{shown(text)} is not a number")
        if (scale := units.factor(unit or self.given, self.unit) if unit or self.given else 1) is None:
            raise BadCell(f"{shown(text)} is not a number" + (f" of {self._unit}" if self._unit else ""))
        if len(values) > 1:
            small, large = sorted(values, key=abs)
            raise BadCell(
                f"{shown(text)} is ambiguous: it may mean {large} or about {small:.1f}. Say which mark is the decimal "
                'one, with --decimal point or --decimal comma, or with the setting decimal = "point" or "comma"'
            )
        (number,) = values
        if scale != 1 and abs(number.adjusted()) < 100:
            number = Decimal(f"{WIDE.multiply(number, scale).normalize(WIDE):f}")
        if number < 0 and not self.signed:
            raise BadCell(f"{shown(text)} is negative")
        if abs(number) > self.most:
            raise BadCell(f"{shown(text)} is too large: the limit is {figure(self.most)} {self._unit}".rstrip())
        if int(number.as_tuple().exponent) < -MOST_DECIMALS and number != number.quantize(SMALLEST, context=WIDE):
            raise BadCell(f"{shown(text)} has more than {MOST_DECIMALS} decimals")
        return number or abs(number)

    @property
    def _unit(self) -> str:
        return "" if self.unit == units.SHARE else self.unit

    def under(self, unit: str) -> Self:
        """For a column whose header says this. Of a plain number it may say anything that is not a unit."""
        if units.factor(unit, self.unit):
            return replace(self, given=unit)
        if self._unit or units.is_unit(unit):
            raise BadCell(f"is not in {self._unit or 'plain numbers'}, and {shown(unit)} cannot be converted")
        return self


@dataclass(frozen=True)
class Count(Number):
    """A whole number, which may follow a word such as "Blq."."""

    least: int = 0
    prefix: str = "(?!)"

    def __call__(self, text: str) -> Any:
        value = Number.__call__(self, re.sub(f"(?i)^({self.prefix})", "", text).strip() or text)
        if value % 1 or value < self.least:
            raise BadCell(f"{shown(text)} is not a whole number of {self.least} or more")
        return int(value)


def count(least: int, most: int) -> Count:
    return Count(most, least=least)


def one_of(choices: Mapping[str, T]) -> Callable[[str], T]:
    def parse(text: str) -> T:
        word = fold(text)
        if word not in choices and (word := VALUES.get(word, word)) not in choices:
            raise BadCell(f"{shown(text)} is not known; {suggestion(word, choices)}")
        return choices[word]

    return parse


def words(*choices: str) -> Callable[[str], str]:
    return one_of({word: word for word in choices})


def price_in(currency: str) -> Number:
    return Number(1_000_000, f"{currency_sign(currency)}/MW")


share = Number(1, units.SHARE)
flag = one_of({"yes": True, "no": False})
period_minutes = one_of({"60": 60, "15": 15})
power = Number(100_000, "MW")
total_power = Number(100_000_000, "MW")
price = price_in("EUR")
energy_price = Number(1_000_000, "€/MWh", signed=True)
energy = Number(100_000_000, "MWh")
period = count(1, 10_000)
block = Count(1_000_000, least=1, prefix=r"(bloque|block|blq)\.?")
