"""The law's formulas, written as the law writes them. One text is both worked out and shown, so the two cannot differ.

A formula is "SYMBOL = expression", with + − × /, min, max and abs. Every symbol inside Σ[…] stands for a tuple.
Formulas are constants of this package: no user's text ever reaches `eval`.

>>> working = Working("DCRR = Σ[ERRS × PMRR]", {"ERRS": (Decimal(10), Decimal(2)), "PMRR": (50, 60)})
>>> working.value()
Decimal('620')
>>> working.shown(working.value(), places=2)
['DCRR = Σ[ERRS × PMRR] = (10 × 50 + 2 × 60) = 620.00']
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
"""The value of a symbol: a number, or a tuple of them for a symbol inside Σ[…]."""

SHOWN_DECIMALS = 8
SUM = re.compile(r"Σ\[([^\]]*)\]")
SYMBOL = re.compile(r"\b[A-Z]\w*|\bk\b")
NUMBER = re.compile(r"\b\d+\.\d+|\b\d+")
FUNCTIONS = {"min": min, "max": max, "abs": abs, "sum": sum, "zip": zip}


class _CompiledFormula(NamedTuple):
    """A formula as Python functions of its terms.

    Each function ignores its first argument, so that it can be called with a whole `Working`, without copying it.
    """

    formula: str
    symbol: str
    term_names: tuple[str, ...]
    in_decimals: Callable[..., Exact] | None
    """None if something is divided, which decimals cannot do exactly."""
    in_fractions: Callable[..., Exact]


class Working(tuple[Any, ...]):
    """A formula with the values of its terms. It can be worked out, and shown with the numbers put in.

    A month has millions of them, so each is one flat tuple: the compiled formula, which they share, and then the
    values in the order of their names.
    """

    __slots__ = ()

    def __new__(cls, formula: str, terms: Mapping[str, Term]) -> Self:
        """Pair a formula with the value of each of its symbols. The formula is compiled only the first time."""
        return tuple.__new__(cls, (_compile(formula, *terms), *terms.values()))

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle the formula's text, since its compiled functions cannot be."""
        return Working, (self.formula, self.terms)

    def with_values(self, *values: Term) -> "Working":
        """Return the same formula with other values, given in the same order. It is quicker than making a new one."""
        return tuple.__new__(Working, (self[0], *values))

    @property
    def formula(self) -> str:
        """The formula's text, such as "DCRPAS = RPAS × PMRPAS"."""
        compiled: _CompiledFormula = self[0]
        return compiled.formula

    @property
    def symbol(self) -> str:
        """The symbol that the formula defines, on the left of its equals sign."""
        compiled: _CompiledFormula = self[0]
        return compiled.symbol

    @property
    def terms(self) -> dict[str, Term]:
        """The value of each symbol on the right of the equals sign."""
        compiled, *values = self
        return dict(zip(compiled.term_names, values, strict=True))

    def value(self) -> Exact:
        """Return the formula's exact value: a Decimal if all can be done in decimals, which are much quicker."""
        compiled: _CompiledFormula = self[0]
        if compiled.in_decimals:
            try:
                return compiled.in_decimals(*self)
            except TypeError:  # A fraction met a decimal.
                pass
        _, *values = self
        return Fraction(compiled.in_fractions(compiled, *map(_as_fraction, values)))

    def shown(self, result: Exact, places: int = 0) -> list[Figure]:
        """Return the formula with its numbers put in, and then a line for each term that has a working of its own.

        The first line ends in `result`, with at least `places` decimals. No line is repeated.
        """
        return list(dict.fromkeys(_shown_lines(self, result, places)))


class Rounded(Decimal):
    """A rounded figure that remembers its working, so that a formula in which it is a term can show that too."""

    __slots__ = ("working",)
    working: Working


class Unrounded(Fraction):
    """A price, a coefficient or a sum that remembers its working, as `Rounded` does. It is not rounded."""

    working: Working


def quantity(formula: str, **terms: Term) -> Rounded:
    """Work out an energy or a power, and return it with three decimals (P.O. 14.4 §3.2 a, b)."""
    return _rounded(Working(formula, terms), THOUSANDTHS)


def quantities(formula: str, **columns: Iterable[Term]) -> Iterator[Rounded]:
    """Yield the `quantity` of each row, given a column of values for each term."""
    pattern = Working(formula, dict.fromkeys(columns, 0))
    workings = map(pattern.with_values, *columns.values())
    return map(_rounded, workings, repeat(THOUSANDTHS))


def in_cents(formula: str, **terms: Term) -> Rounded:
    """Work out an amount or a price, and return it with two decimals."""
    return _rounded(Working(formula, terms), CENTS)


def price(formula: str, **terms: Term) -> Unrounded:
    """Work out a price, a coefficient or a sum, and return it exactly."""
    working = Working(formula, terms)
    result = Unrounded(working.value())
    result.working = working
    return result


def _rounded(working: Working, places: int) -> Rounded:
    result = Rounded(rounded(working.value(), places))
    result.working = working
    return result


@cache
def _compile(formula: str, *term_names: str) -> _CompiledFormula:
    """Turn a formula into Python functions of these terms, one for decimals and one for fractions.

    Its numbers become named constants, such as n1_15, so that one source can be run with either type, and no float.
    """
    symbol, _, _ = formula.partition(" ")
    expression = _right_side(formula).replace("×", "*").replace("−", "-")
    source = NUMBER.sub(lambda number: _constant_name(number.group()), expression)
    source = SUM.sub(_python_sum, source)
    code = compile(f"lambda _, {', '.join(term_names)}: {source or None}", formula, "eval")

    def function_in(number_type: type[Decimal] | type[Fraction]) -> Callable[..., Exact]:
        numbers = ["0", *NUMBER.findall(expression)]
        constants = {_constant_name(number): number_type(number) for number in numbers}
        function: Callable[..., Exact] = eval(code, constants | FUNCTIONS)
        return function

    in_decimals = None if "/" in source else function_in(Decimal)
    return _CompiledFormula(formula, symbol, term_names, in_decimals, function_in(Fraction))


def _right_side(formula: str) -> str:
    _, _, expression = formula.partition(" = ")
    return expression


def _constant_name(number: str) -> str:
    return "n" + number.replace(".", "_")


def _python_sum(sigma: re.Match[str]) -> str:
    """Return the Python for Σ[body], which adds up the body over the tuples that its symbols stand for."""
    body = sigma.group(1)
    symbols = ", ".join(dict.fromkeys(SYMBOL.findall(body)))
    return f"sum(({body} for {symbols}, in zip({symbols}, strict=True)), n0)"


def _as_fraction(term: Term) -> Fraction | tuple[Fraction, ...]:
    if isinstance(term, tuple):
        return tuple(Fraction(part) for part in term)
    return Fraction(*term.as_integer_ratio()) if isinstance(term, Decimal | int) else term


def _shown_lines(working: Working, result: Exact, places: int = 0) -> Iterator[Figure]:
    """Yield "SYMBOL = expression = numbers = result", and then the same for each term that remembers its working."""
    terms = working.terms
    with_sums = SUM.sub(lambda sigma: _spelled_out_sum(sigma.group(1), terms), _right_side(working.formula))
    with_numbers = SYMBOL.sub(lambda symbol: _written(terms[symbol.group()]), with_sums)
    steps = working.formula, with_numbers, _written(result, places).strip("()")
    # A Figure's decimal points become commas in Spanish, so arguments are parted by semicolons, as the law parts them.
    yield Figure(" = ".join(dict.fromkeys(steps)).replace(",", ";"))

    for name, term in terms.items():
        values = term if isinstance(term, tuple) else (term,)
        for value in values:
            if isinstance(value, Rounded | Unrounded):
                first, *others = _shown_lines(value.working, value)
                yield first if name == value.working.symbol else Figure(f"{name} = {first}")
                yield from others


def _spelled_out_sum(body: str, terms: Mapping[str, Any]) -> str:
    """Return Σ[body] with its numbers, addend by addend, as in "(10 × 50 + 2 × 60)". An empty sum is "(0)"."""
    columns = {symbol: terms[symbol] for symbol in SYMBOL.findall(body)}
    pieces = re.split(f"({SYMBOL.pattern})", body)
    addends = []
    for values in zip(*columns.values(), strict=True):
        value_of = dict(zip(columns, values, strict=True))
        addends.append("".join(_written(value_of[piece]) if piece in value_of else piece for piece in pieces))
    return f"({' + '.join(addends) or 0})"


def _written(number: Any, places: int = 0) -> str:
    """Return a number as a formula shows it, with at least `places` decimals.

    >>> _written(Decimal("2.500")), _written(-2, places=2), _written(Fraction(1, 3))
    ('2.5', '(−2.00)', '0.33333333…')
    """
    near = rounded(Decimal(number) if isinstance(number, int) else number, SHOWN_DECIMALS)
    whole, _, decimals = f"{near.copy_abs():f}".partition(".")
    decimals = decimals.rstrip("0").ljust(places, "0")
    text = f"{whole}.{decimals}" if decimals else whole
    if near != number:
        text += "…"
    return f"(−{text})" if near < 0 else text
