"""The law's formulas, written as the law writes them. One text is both worked out and shown, so the two cannot differ.

A formula is "SYMBOL = expression", with + − × /, min, max and abs. Every symbol inside Σ[…] stands for a tuple.
Formulas are constants of this package: no user's text ever reaches `eval`.
"""

import re
from collections.abc import Iterator, Mapping
from decimal import Decimal
from fractions import Fraction
from functools import cache
from types import CodeType
from typing import Any, NamedTuple, TypeAlias

from ...models.messages import Figure
from ..amounts import CENTS, THOUSANDTHS, Exact, rounded

Term: TypeAlias = Exact | int | tuple[Exact | int, ...]

SHOWN_DECIMALS = 8
SUM = re.compile(r"Σ\[([^\]]*)\]")
SYMBOL = re.compile(r"\b[A-Z]\w*|\bk\b")
NUMBER = re.compile(r"\b\d+\.\d+|\b\d+")
FUNCTIONS = {"min": min, "max": max, "abs": abs, "sum": sum, "zip": zip}


class Working(NamedTuple):
    formula: str
    terms: Mapping[str, Term]

    @property
    def symbol(self) -> str:
        return self.formula.partition(" ")[0]

    def value(self) -> Exact:
        """In decimals where nothing is divided, since they are much quicker than fractions."""
        code, divides, decimals, fractions = _compiled(self.formula)
        if not divides:
            try:
                value: Exact = eval(code, decimals | self.terms)  # type: ignore[operator]
                return value
            except TypeError:  # A fraction met a decimal.
                pass
        terms = {name: _as_fraction(term) for name, term in self.terms.items()}
        return Fraction(eval(code, fractions | terms))

    def shown(self, result: Exact, places: int = 0) -> list[str]:
        """With the numbers put in, and then the working of each term that has one."""
        return list(dict.fromkeys(self._lines(result, places)))

    def _lines(self, result: Exact, places: int = 0) -> Iterator[str]:
        expression = self.formula.partition(" = ")[2]
        sums = SUM.sub(lambda found: self._spelled_out(found[1]), expression)
        steps = [self.formula, SYMBOL.sub(lambda found: _written(self.terms[found[0]]), sums)]
        steps.append(_written(result, places).strip("()"))
        # A Figure's decimal points become commas in Spanish, so arguments are parted as the law parts them.
        yield Figure(" = ".join(dict.fromkeys(steps)).replace(",", ";"))
        for name, term in self.terms.items():
            for part in term if isinstance(term, tuple) else (term,):
                if isinstance(part, Rounded | Price):
                    first, *others = part.working._lines(part)
                    yield first if name == part.working.symbol else Figure(f"{name} = {first}")
                    yield from others

    def _spelled_out(self, body: str) -> str:
        columns: dict[str, Any] = {name: self.terms[name] for name in SYMBOL.findall(body)}
        rows = [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
        pieces = re.split(f"({SYMBOL.pattern})", body)
        parts = ["".join(_written(row[piece]) if piece in row else piece for piece in pieces) for row in rows]
        return f"({' + '.join(parts) or 0})"


class Rounded(Decimal):
    """A rounded figure that remembers its working."""

    __slots__ = ("working",)
    working: Working


class Price(Fraction):
    """A price, a coefficient or a sum that remembers its working. It is not rounded."""

    working: Working


def quantity(formula: str, **terms: Term) -> Rounded:
    """An energy or a power has three decimals (P.O. 14.4 §3.2 a, b)."""
    return _rounded(Working(formula, terms), THOUSANDTHS)


def in_cents(formula: str, **terms: Term) -> Rounded:
    return _rounded(Working(formula, terms), CENTS)


def _rounded(working: Working, places: int) -> Rounded:
    found = Rounded(rounded(working.value(), places))
    found.working = working
    return found


def price(formula: str, **terms: Term) -> Price:
    working = Working(formula, terms)
    found = Price(working.value())
    found.working = working
    return found


@cache
def _compiled(formula: str) -> tuple[CodeType, bool, dict[str, Any], dict[str, Any]]:
    def summed(found: re.Match[str]) -> str:
        names = ", ".join(dict.fromkeys(SYMBOL.findall(found[1])))
        return f"sum(({found[1]} for {names}, in zip({names}, strict=True)), n0)"

    def named(number: str) -> str:
        return "n" + number.replace(".", "_")

    expression = formula.partition(" = ")[2].replace("×", "*").replace("−", "-")
    source = SUM.sub(summed, NUMBER.sub(lambda found: named(found[0]), expression))
    numbers = ["0", *NUMBER.findall(expression)]
    decimals, fractions = ({named(n): kind(n) for n in numbers} | FUNCTIONS for kind in (Decimal, Fraction))
    return compile(source, formula, "eval"), "/" in source, decimals, fractions


def _as_fraction(term: Term) -> Fraction | tuple[Fraction, ...]:
    return tuple(Fraction(part) for part in term) if isinstance(term, tuple) else Fraction(term)


def _written(number: Any, places: int = 0) -> str:
    near = rounded(Decimal(number) if isinstance(number, int) else number, SHOWN_DECIMALS)
    whole, _, decimals = f"{near.copy_abs():f}".partition(".")
    text = f"{whole}.{decimals.rstrip('0'):0<{places}}".rstrip(".") + ("" if near == number else "…")
    return f"(−{text})" if near < 0 else text
