"""Parsers that turn one cell's text into a value, and helpers for showing and writing such text.

A parser is any callable that takes the text and returns the value. If it cannot, it raises `BadCell` with the cause
alone, and its caller adds the file, row and column. The usual parsers, such as `power` and `price`, are at the end.

>>> power("1.500,5 kW")
Decimal('1.5005')
"""

import re
import unicodedata
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from datetime import date, timedelta
from decimal import Context, Decimal
from numbers import Integral, Real
from typing import Any, Self, TypeVar

from ...models.errors import Explained, suggestion
from ...models.messages import Figure, Message, joined, reworded, say
from ...models.quantities import currency_sign, figure
from . import numbers, units
from .vocabulary import english_word, fold

T = TypeVar("T")

MOST_DECIMALS = 18
LONGEST_NAME = 200
UNSAVED_FORMULA = "\0formula"
"""What a workbook's cell is read as when it holds a formula and no value."""

_LONGEST_SHOWN = 40
_LAST_DECIMAL = Decimal(1).scaleb(-MOST_DECIMALS)
_HIGH_PRECISION = Context(prec=60)
_FORMULA_START = re.compile(r"""(?:^|(?<=[;\t]))(?=['" ]*[=+@-])""")
_FORMULA_ESCAPE = re.compile(r"""(?:^|(?<=[;\t]))'(?=['" ]*[=+@-])""")
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060\u00ad")) | {0xA0: " ", 0x202F: " "}
"""For `str.translate`: it drops zero-width characters, and makes no-break spaces ordinary ones."""
_SPREADSHEET_ERROR = re.compile(r"#(N/[AD]|[¡¿]?[A-Z/0]{3,7}[!?])")
"""Such as #N/A, #REF! or #¡DIV/0!"""


class BadCell(Explained, ValueError):
    """A cell cannot be read. Its message is the cause alone: the reader adds the place."""


def shown(text: str) -> str:
    """Return a user's text as a message shows it: quoted, short, and with nothing that a terminal would act on."""
    if len(text) > _LONGEST_SHOWN:
        text = text[: _LONGEST_SHOWN - len("...")] + "..."
    return f'"{printable(text)}"'


def shown_unquoted(text: str) -> str:
    """Return a user's text as `shown` does but without the quotes, for a key that is part of a place."""
    return shown(text)[1:-1]


def printable(text: str, keep: str = "") -> str:
    """Return the text with each control character spelt out as Python would, except for those in `keep`."""
    if text.isprintable():
        return text
    return "".join(char if char.isprintable() or char in keep else repr(char)[1:-1] for char in text)


def trimmed(text: str) -> str:
    """Return the text without outer spaces or invisible characters, and with accents in their composed form."""
    if text.isascii():
        return text.strip()
    return unicodedata.normalize("NFC", text.translate(_INVISIBLE)).strip()


def as_text(value: object) -> str:
    """Return a typed value as a person would have written it in a cell, so that the same parsers can read it.

    A float keeps the 15 digits that it is sure of.

    >>> as_text(0.1 + 0.2), as_text(1.234), as_text(None)
    ('0.3', '1.2340', '')
    """
    if isinstance(value, Decimal):
        return numbers.unmistakable(str(value))
    if isinstance(value, Real) and not isinstance(value, Integral):
        return numbers.unmistakable(f"{float(value):.15g}")
    if isinstance(value, timedelta) and value >= timedelta():
        return clock_text(round(value.total_seconds()))
    if isinstance(value, date):
        return value.isoformat()
    return "" if value is None else str(value)


def clock_text(seconds: int) -> str:
    """Return a number of seconds as hh:mm:ss. The hours may pass 24."""
    return f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}"


def name(text: str) -> str:
    """Parse the name of a unit or the like, and return it without any apostrophe that `escape_formula` added."""
    if not text.isprintable() or len(text) > LONGEST_NAME:
        raise BadCell(
            say(
                "{text} is not a name: it has control characters or is over {longest} long",
                text=shown(text),
                longest=LONGEST_NAME,
            )
        )
    if _SPREADSHEET_ERROR.fullmatch(text):
        raise BadCell(say("{text} is a spreadsheet's error, not a name", text=shown(text)))
    return _FORMULA_ESCAPE.sub("", text) if "'" in text else text


def escape_formula(text: str) -> str:
    """Return the text escaped so that a spreadsheet will not run it as a formula, even if it splits at semicolons.

    >>> print(escape_formula("=1+1"), name(escape_formula("=1+1")))
    '=1+1 =1+1
    """
    return _FORMULA_START.sub("'", text)


@dataclass(frozen=True)
class Number:
    """The parser of a quantity from zero to `most`, or from `-most` if it is `signed`.

    A number may be written in another unit, and is converted to `unit`. One such as 1,234 is refused as ambiguous, so
    the table's reader settles the decimal mark of these columns before it calls their parser.
    """

    most: int
    unit: str = ""
    signed: bool = False
    header_unit: str = ""
    """The unit of a cell that is written without one, if the column's header gives it."""

    def __call__(self, text: str) -> Any:
        """Return the cell's value as a `Decimal`, in this parser's unit."""
        digits, cell_unit = numbers.split_unit(text)
        candidates = set(numbers.readings(digits).values())
        if not candidates:
            raise BadCell(say("{text} is not a number", text=shown(text)))
        written_unit = cell_unit or self.header_unit
        scale = units.factor(written_unit, self.unit) if written_unit else 1
        if scale is None:
            raise BadCell(self._in_another_unit(text))
        if len(candidates) > 1:
            raise BadCell(_ambiguity(text, candidates))
        (number,) = candidates
        # A number with an absurd exponent is not scaled, since it would be written out in full.
        if scale != 1 and abs(number.adjusted()) < 100:
            number = Decimal(f"{_HIGH_PRECISION.multiply(number, scale).normalize(_HIGH_PRECISION):f}")
        self._check_range(text, number)
        return number or abs(number)  # Minus zero becomes zero.

    def with_header_unit(self, unit: str) -> Self:
        """Return the parser for a column whose header gives this unit, or raise `BadCell` if it cannot be converted.

        The header of a column of plain numbers may have any remark in its brackets, as long as it is not a unit.
        """
        if units.factor(unit, self.unit):
            return replace(self, header_unit=unit)
        if self._shown_unit:
            raise BadCell(
                say(
                    "is not in {unit}, and {written} cannot be converted",
                    unit=self._unit_in_words(),
                    written=shown(unit),
                )
            )
        if units.is_unit(unit):
            raise BadCell(say("is not in plain numbers, and {written} cannot be converted", written=shown(unit)))
        return self

    @property
    def _shown_unit(self) -> str:
        """The unit as messages name it. A share is a plain number to the user."""
        return "" if self.unit == units.SHARE else self.unit

    def _in_another_unit(self, text: str) -> Message:
        if self._shown_unit:
            return say("{text} is not a number of {unit}", text=shown(text), unit=self._unit_in_words())
        return say("{text} is not a number", text=shown(text))

    def _unit_in_words(self) -> str:
        """Return the unit for a sentence. All but one are symbols, which no language translates."""
        return say("hours") if self.unit == "hours" else self._shown_unit

    def _check_range(self, text: str, number: Decimal) -> None:
        """Raise `BadCell` if the number has the wrong sign, is too large, or has too many decimals."""
        if number < 0 and not self.signed:
            raise BadCell(say("{text} is negative", text=shown(text)))
        if abs(number) > self.most:
            limit: str = figure(self.most)
            if self._shown_unit:
                limit = joined((limit, self._unit_in_words()), " ")
            raise BadCell(say("{text} is too large: the limit is {limit}", text=shown(text), limit=limit))
        decimals = -int(number.as_tuple().exponent)
        if decimals > MOST_DECIMALS and number != number.quantize(_LAST_DECIMAL, context=_HIGH_PRECISION):
            raise BadCell(say("{text} has more than {most} decimals", text=shown(text), most=MOST_DECIMALS))


def _ambiguity(text: str, candidates: set[Decimal]) -> Message:
    """Say that a number has two values, one under each decimal mark, and how to choose between them."""
    smaller, larger = sorted(candidates, key=abs)
    advice = reworded(
        say(
            "Say which mark is the decimal one, with --decimal point or --decimal comma, "
            'or with the setting decimal = "point" or "comma"'
        ),
        on_page=say("Choose point or comma in «Decimal mark» under «Settings»"),
    )
    return say(
        "{text} is ambiguous: it may mean {larger} or about {smaller}. {advice}",
        text=shown(text),
        larger=Figure(larger),
        smaller=Figure(f"{smaller:.1f}"),
        advice=advice,
    )


@dataclass(frozen=True)
class Count(Number):
    """The parser of a whole number from `least` to `most`."""

    least: int = 0
    prefix: str = "(?!)"
    """A regular expression for a word that may come before the number, such as "Blq.". The default matches nothing."""

    def __call__(self, text: str) -> Any:
        """Return the cell's value as an `int`."""
        without_prefix = re.sub(f"(?i)^({self.prefix})", "", text).strip()
        value = Number.__call__(self, without_prefix or text)
        if value % 1 or value < self.least:
            raise not_whole(text, self.least)
        return int(value)


def not_whole(text: str, least: int) -> BadCell:
    """Return the error for a cell that should hold a whole number of `least` or more."""
    return BadCell(say("{text} is not a whole number of {least} or more", text=shown(text), least=least))


def count(least: int, most: int) -> Count:
    """Return a parser of whole numbers from `least` to `most`."""
    return Count(most, least=least)


def one_of(choices: Mapping[str, T]) -> Callable[[str], T]:
    """Return a parser that gives the value of one of these words, written in any case or by a synonym.

    >>> one_of({"up": 1, "down": -1})("A bajar")
    -1
    """

    def parse(text: str) -> T:
        word = fold(text)
        if word not in choices:
            word = english_word(text)
        if word not in choices:
            raise BadCell(say("{text} is not known; {advice}", text=shown(text), advice=suggestion(word, choices)))
        return choices[word]

    return parse


def words(*choices: str) -> Callable[[str], str]:
    """Return a parser that accepts these words and their synonyms, and gives the word as it is spelt here."""
    return one_of({word: word for word in choices})


def price_in(currency: str) -> Number:
    """Return the parser of a price for a MW, in the currency with this ISO code."""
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
