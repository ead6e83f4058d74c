"""Turn a linear Pyomo model into a `Matrix` for HiGHS, or into MPS text for any solver."""

import logging
import math
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import pyomo.core as pyo
from pyomo.repn.standard_repn import generate_standard_repn

from .matrix import Matrix


@contextmanager
def building_quietly() -> Iterator[None]:
    """Keep Pyomo from logging an exception that passes through it, such as the end of the time limit.

    It logs on standard output, which would spoil a JSON document.
    """

    def unless_raising(_: logging.LogRecord) -> bool:
        return sys.exception() is None

    logger = logging.getLogger("pyomo.core")
    logger.addFilter(unless_raising)
    try:
        yield
    finally:
        logger.removeFilter(unless_raising)


def variables_of(model: Any) -> list[Any]:
    """The model's variables, in the order of the columns of its matrix."""
    return list(model.component_data_objects(pyo.Var))


def matrix_of(model: Any, tick: Callable[[], None] = lambda: None) -> Matrix:
    """The arrays of a model that minimises `model.cost` over variables that start at zero.

    `tick` is called at each row, so that a caller can stop a long conversion by raising.
    """
    variables = variables_of(model)
    column = {id(variable): position for position, variable in enumerate(variables)}
    objective = generate_standard_repn(model.cost.expr, quadratic=False)
    cost = np.zeros(len(variables))
    cost[[column[id(variable)] for variable in objective.linear_vars]] = objective.linear_coefs

    starts = [0]
    columns: list[int] = []
    coefficients: list[int] = []
    row_lower, row_upper = [], []
    for constraint in model.component_data_objects(pyo.Constraint):
        tick()
        low, body, high = constraint.to_bounded_expression(evaluate_bounds=True)
        row = generate_standard_repn(body, quadratic=False)
        columns += [column[id(variable)] for variable in row.linear_vars]
        coefficients += row.linear_coefs
        starts.append(len(columns))
        row_lower.append(-math.inf if low is None else low - row.constant)
        row_upper.append(math.inf if high is None else high - row.constant)
    return Matrix(
        cost=cost,
        offset=float(objective.constant),
        upper=np.array([math.inf if variable.ub is None else variable.ub for variable in variables], np.float64),
        integer=np.array([not variable.is_continuous() for variable in variables], bool),
        row_lower=np.array(row_lower, np.float64),
        row_upper=np.array(row_upper, np.float64),
        starts=np.array(starts, np.int64),
        columns=np.array(columns, np.int64),
        coefficients=np.array(coefficients, np.float64),
    )


def mps(model: Any) -> Iterator[str]:
    """The lines of a free-format MPS file, for a model with whole-number data whose rows each have one side.

    Pyomo's writer is not used because its text changes between versions, and a dossier's models are compared.
    """
    matrix, variables = matrix_of(model), variables_of(model)
    rows = [_name(constraint) for constraint in model.component_data_objects(pyo.Constraint)]
    entries = [[("cost", cost)] for cost in matrix.cost.tolist()]
    row_of_entry = np.repeat(np.arange(len(rows)), np.diff(matrix.starts)).tolist()
    for row, column, coefficient in zip(row_of_entry, matrix.columns.tolist(), matrix.coefficients, strict=True):
        entries[column].append((rows[row], coefficient))
    sides = list(zip(rows, matrix.row_lower.tolist(), matrix.row_upper.tolist(), strict=True))

    yield from (f"NAME {model.name} FREE", "ROWS", " N cost")
    yield from (f" {_sense(low, high)} {row}" for row, low, high in sides)
    yield "COLUMNS"
    among_integers = False
    for variable, column in zip(variables, entries, strict=True):
        # A binary needs no marker, because its bound says what it is.
        if among_integers != (variable.is_integer() and not _is_declared_binary(variable)):
            among_integers = not among_integers
            yield _marker(opening=among_integers)
        name = _name(variable)
        yield from (f" {name} {row} {int(coefficient)}" for row, coefficient in column)
    if among_integers:
        yield _marker(opening=False)
    yield from ("RHS", f" rhs cost {-int(matrix.offset)}")
    yield from (f" rhs {row} {int(high if low == -math.inf else low)}" for row, low, high in sides)
    yield "BOUNDS"
    for variable in variables:
        if _is_declared_binary(variable):
            yield f" BV bound {_name(variable)}"
        elif variable.ub is not None:
            yield f" UP bound {_name(variable)} {int(variable.ub)}"
    yield "ENDATA"


def _is_declared_binary(variable: Any) -> bool:
    return variable.domain is pyo.Binary


def _sense(low: float, high: float) -> str:
    if low == high:
        return "E"
    return "L" if low == -math.inf else "G"


def _marker(*, opening: bool) -> str:
    return f" marker 'MARKER' '{'INTORG' if opening else 'INTEND'}'"


def _name(component: Any) -> str:
    """The name of a variable or a constraint, followed by its index: `volume_3`."""
    name, index = component.parent_component().local_name, component.index()
    if index is None:
        return str(name)
    return "_".join(map(str, (name, *(index if isinstance(index, tuple) else (index,)))))
