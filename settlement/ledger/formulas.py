"""The law's formulas, written as the law writes them. One text is both worked out and shown, so the two cannot differ.

A formula is "SYMBOL = expression", with + − × /, min, max and abs. Every symbol inside Σ[…] stands for a tuple.
Formulas are constants of this package: no user's text ever reaches `eval`.
"""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from decimal import Decimal
from fractions import Fraction
from functools import cache
from itertools import repeat
from typing import Any, NamedTuple, Self, TypeAlias

from ...models.messages import Figure
from ..amounts import CENTS, THOUSANDTHS, Exact, rounded

Term: TypeAlias = Exact | int | tuple[Exact | int, ...]

SHOWN_DECIMALS = 8
SUM = re.compile(r"Σ\[([^\]]*)\]")
SYMBOL = re.compile(r"\b[A-Z]\w*|\bk\b")
NUMBER = re.compile(r"\b\d+\.\d+|\b\d+")
FUNCTIONS = {"min": min, "max": max, "abs": abs, "sum": sum, "zip": zip}


class _Form(NamedTuple):
    formula: str
    symbol: str
    names: tuple[str, ...]
    in_decimals: Callable[..., Exact] | None
    """None if something is divided."""
    in_fractions: Callable[..., Exact]


class Working(tuple[Any, ...]):
    """A formula and its terms. A month has millions, so it is one tuple: what they share, and then the values."""

    __slots__ = ()

    def __new__(cls, formula: str, terms: Mapping[str, Term]) -> Self:
        return tuple.__new__(cls, (_form(formula, *terms), *terms.values()))

    def again(self, *values: Term) -> "Working":
        """The same formula, with other values in the same order."""
        return tuple.__new__(Working, (self[0], *values))

    def __reduce__(self) -> tuple[Any, ...]:
        return Working, (self.formula, self.terms)

    @property
    def formula(self) -> str:
        return str(self[0].formula)

    @property
    def terms(self) -> dict[str, Term]:
        return dict(zip(self[0].names, self[1:], strict=True))

    @property
    def symbol(self) -> str:
        return str(self[0].symbol)

    def value(self) -> Exact:
        """In decimals where nothing is divided, since they are much quicker than fractions."""
        form: _Form = self[0]
        if form.in_decimals:
            try:
                return form.in_decimals(*self)
            except TypeError:  # A fraction met a decimal.
                pass
        return Fraction(form.in_fractions(form, *map(_as_fraction, self[1:])))

    def shown(self, result: Exact, places: int = 0) -> list[str]:
        """With the numbers put in, and then the working of each term that has one."""
        return list(dict.fromkeys(self._lines(result, places)))

    def _lines(self, result: Exact, places: int = 0) -> Iterator[str]:
        expression, terms = self.formula.partition(" = ")[2], self.terms
        sums = SUM.sub(lambda found: self._spelled_out(found[1]), expression)
        steps = [self.formula, SYMBOL.sub(lambda found: _written(terms[found[0]]), sums)]
        steps.append(_written(result, places).strip("()"))
        # A Figure's decimal points become commas in Spanish, so arguments are parted as the law parts them.
        yield Figure(" = ".join(dict.fromkeys(steps)).replace(",", ";"))
        for name, term in terms.items():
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


def quantities(formula: str, **columns: Iterable[Term]) -> Iterator[Rounded]:
    """One for each row of the columns."""
    first = Working(formula, dict.fromkeys(columns, 0))
    return map(_rounded, map(first.again, *columns.values()), repeat(THOUSANDTHS))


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
def _form(formula: str, *names: str) -> _Form:
    def summed(found: re.Match[str]) -> str:
        own = ", ".join(dict.fromkeys(SYMBOL.findall(found[1])))
        return f"sum(({found[1]} for {own}, in zip({own}, strict=True)), n0)"

    def named(number: str) -> str:
        return "n" + number.replace(".", "_")

    expression = formula.partition(" = ")[2].replace("×", "*").replace("−", "-")
    source = SUM.sub(summed, NUMBER.sub(lambda found: named(found[0]), expression))
    numbers = ["0", *NUMBER.findall(expression)]
    decimals, fractions = ({named(n): kind(n) for n in numbers} | FUNCTIONS for kind in (Decimal, Fraction))
    code = compile(f"lambda _, {', '.join(names)}: {source or None}", formula, "eval")
    in_decimals = None if "/" in source else eval(code, decimals)
    return _Form(formula, formula.partition(" ")[0], names, in_decimals, eval(code, fractions))


def _as_fraction(term: Term) -> Fraction | tuple[Fraction, ...]:
    if isinstance(term, tuple):
        return tuple(Fraction(part) for part in term)
    return Fraction(*term.as_integer_ratio()) if isinstance(term, Decimal | int) else term


def _written(number: Any, places: int = 0) -> str:
    near = rounded(Decimal(number) if isinstance(number, int) else number, SHOWN_DECIMALS)
    whole, _, decimals = f"{near.copy_abs():f}".partition(".")
    text = f"{whole}.{decimals.rstrip('0'):0<{places}}".rstrip(".") + ("" if near == number else "…")
    return f"(−{text})" if near < 0 else text
