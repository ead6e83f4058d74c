"""An integer programme as rows, and as a Pyomo model."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

if TYPE_CHECKING:
    from ..matrix import Matrix


class Row(NamedTuple):
    """A linear constraint on the variables, which are named by their positions."""

    terms: Mapping[int, int]
    """The coefficient of each variable."""
    limit: int
    exact: bool = False
    """Whether the terms must come to the limit, and not just keep under it."""


@dataclass
class Programme:
    """An integer programme, kept in exact integers: minimise the cost of variables from zero to their upper bounds."""

    upper: list[int] = field(default_factory=list)
    cost: list[int] = field(default_factory=list)
    start: list[int] = field(default_factory=list)
    """A solution, or what is claimed to be one."""
    rows: dict[str, list[Row]] = field(default_factory=lambda: defaultdict(list))
    """By the sentence of the rule that they state."""

    def variable(self, upper: int, cost: int, start: int) -> int:
        """Add a variable, and return its position."""
        self.upper.append(upper)
        self.cost.append(cost)
        self.start.append(start)
        return len(self.upper) - 1

    def at_most(self, rule: str, terms: Mapping[int, int], limit: int) -> None:
        """Add a row whose terms may not pass the limit. One that the bounds already imply is left out."""
        if terms and sum(max(0, weight) * self.upper[variable] for variable, weight in terms.items()) > limit:
            self.rows[rule].append(Row(terms, limit))

    def exactly(self, rule: str, terms: Mapping[int, int], limit: int) -> None:
        """Add a row whose terms must come to the limit."""
        if terms:
            self.rows[rule].append(Row(terms, limit, True))

    def all_rows(self) -> list[Row]:
        """The rows of every rule, in order."""
        return [row for rows in self.rows.values() for row in rows]

    def relaxation(self) -> "Matrix":
        """The linear programme that is left when the variables need not be whole."""
        import numpy as np

        from ..matrix import Matrix

        rows = self.all_rows()
        return Matrix(
            cost=np.array(self.cost, np.float64),
            offset=0.0,
            upper=np.array(self.upper, np.float64),
            integer=np.zeros(len(self.cost), bool),
            row_lower=np.array([row.limit if row.exact else -np.inf for row in rows], np.float64),
            row_upper=np.array([row.limit for row in rows], np.float64),
            starts=np.cumsum([0, *(len(row.terms) for row in rows)]),
            columns=np.array([variable for row in rows for variable in row.terms], np.int64),
            coefficients=np.array([weight for row in rows for weight in row.terms.values()], np.float64),
        )

    def value(self, values: list[int]) -> int | None:
        """The exact cost, or None if a bound or a row is broken."""
        for row in self.all_rows():
            total = sum(weight * values[variable] for variable, weight in row.terms.items())
            if total > row.limit or (row.exact and total < row.limit):
                return None
        if not all(0 <= value <= upper for value, upper in zip(values, self.upper, strict=True)):
            return None
        return sum(value * cost for value, cost in zip(values, self.cost, strict=True))

    def pyomo(self) -> Any:
        """The same programme as a Pyomo model, with a named constraint for each rule."""
        import pyomo.core as pyo

        m = pyo.ConcreteModel(name="tertiary")
        m.x = pyo.Var(range(len(self.upper)), within=pyo.Integers, bounds=lambda _, variable: (0, self.upper[variable]))
        m.cost = pyo.Objective(expr=pyo.quicksum(cost * m.x[variable] for variable, cost in enumerate(self.cost)))
        for rule, rows in self.rows.items():
            m.add_component(rule, constraints := pyo.ConstraintList())
            for terms, limit, exact in rows:
                total = pyo.quicksum(weight * m.x[variable] for variable, weight in terms.items())
                constraints.add(total == limit if exact else total <= limit)
        return m
