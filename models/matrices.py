"""A linear Pyomo model as plain arrays, for HiGHS and for MPS text."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any

import pyomo.core as pyo
from pyomo.repn.standard_repn import generate_standard_repn


@dataclass
class Matrices:
    variables: list[Any]
    constraints: list[Any]
    cost: list[float]
    offset: float
    row_lower: list[float] = field(default_factory=list)
    row_upper: list[float] = field(default_factory=list)
    starts: list[int] = field(default_factory=lambda: [0])
    """Where each row begins in `columns` and `coefficients`."""
    columns: list[int] = field(default_factory=list)
    coefficients: list[float] = field(default_factory=list)


def matrices(model: Any, tick: Callable[[], None] = lambda: None) -> Matrices:
    """The model minimises `model.cost`."""
    variables = list(model.component_data_objects(pyo.Var))
    column = {id(variable): at for at, variable in enumerate(variables)}
    objective = generate_standard_repn(model.cost.expr, quadratic=False)
    found = Matrices(
        variables, list(model.component_data_objects(pyo.Constraint)), [0] * len(variables), objective.constant
    )
    for variable, coefficient in zip(objective.linear_vars, objective.linear_coefs, strict=True):
        found.cost[column[id(variable)]] = coefficient
    for constraint in found.constraints:
        tick()
        low, body, high = constraint.to_bounded_expression(evaluate_bounds=True)
        row = generate_standard_repn(body, quadratic=False)
        found.columns += [column[id(variable)] for variable in row.linear_vars]
        found.coefficients += row.linear_coefs
        found.starts.append(len(found.columns))
        found.row_lower.append(-math.inf if low is None else low - row.constant)
        found.row_upper.append(math.inf if high is None else high - row.constant)
    return found


def mps(model: Any) -> Iterator[str]:
    """Free MPS of a model with integer data, rows with one side and variables from zero.

    Pyomo's writer is not used because its text changes between versions, and a dossier's models are compared.
    """
    found = matrices(model)
    rows = [_name(constraint) for constraint in found.constraints]
    entries = [[("cost", cost)] for cost in found.cost]
    for at, row in enumerate(rows):
        for entry in range(found.starts[at], found.starts[at + 1]):
            entries[found.columns[entry]].append((row, found.coefficients[entry]))
    sides = list(zip(rows, found.row_lower, found.row_upper, strict=True))

    yield from (f"NAME {model.name} FREE", "ROWS", " N cost")
    yield from (f" {'E' if low == high else 'L' if low == -math.inf else 'G'} {row}" for row, low, high in sides)
    yield "COLUMNS"
    for variable, column in zip(found.variables, entries, strict=True):
        name = _name(variable)
        yield from (f" {name} {row} {int(coefficient)}" for row, coefficient in column)
    yield from ("RHS", f" rhs cost {-int(found.offset)}")
    yield from (f" rhs {row} {int(high if low == -math.inf else low)}" for row, low, high in sides)
    yield "BOUNDS"
    for variable in found.variables:
        if variable.is_binary():
            yield f" BV bound {_name(variable)}"
        elif variable.ub is not None:
            yield f" UP bound {_name(variable)} {int(variable.ub)}"
    yield "ENDATA"


def _name(component: Any) -> str:
    index = component.index()
    parts = () if index is None else index if isinstance(index, tuple) else (index,)
    return "_".join(map(str, (component.parent_component().local_name, *parts)))
