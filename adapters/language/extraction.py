"""Find the templates in Python source, for `make catalogue`. pyproject.toml names this module to Babel.

Babel's own reader of Python misses a call of `say` that is nested in another call within a `say`.
"""

import ast
from collections.abc import Collection, Iterator
from typing import IO

_TEMPLATES_IN_A_CALL = {"say": 1, "say_plural": 2, "say_in": 2}


def templates(
    source: IO[bytes], keywords: Collection[str], comment_tags: object, options: object
) -> Iterator[tuple[int, str, tuple[str, ...], list[str]]]:
    """Each call's line, function, literal arguments and comments, as Babel expects of an extraction method."""
    for call in ast.walk(ast.parse(source.read())):
        if isinstance(call, ast.Call) and isinstance(call.func, ast.Name) and call.func.id in keywords:
            arguments = call.args[: _TEMPLATES_IN_A_CALL[call.func.id]]
            literals = [argument.value for argument in arguments if isinstance(argument, ast.Constant)]
            if len(literals) < len(arguments):
                raise ValueError(f"{source.name}, line {call.lineno}: a template must be a literal")
            yield call.lineno, call.func.id, tuple(map(str, literals)), []
