"""The bid cost of one ladder, written in the form that CP-SAT proves fastest."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from ortools.sat.python import cp_model


class Rung(NamedTuple):
    """A block or a lot on a ladder."""

    price: int
    size: int
    power: Any
    """The expression of its award."""


def bid_cost(ladder: Sequence[Rung], volume: Any, wanted: int) -> Any:
    """Σ price × power, given that `volume` is Σ power and that about `wanted` steps will be bought.

    It is written as λ × volume + Σ (price − λ) × power, which is the same for any λ. Here λ is the price at which the
    ladder covers `wanted`. In the plain form, prices a cent apart make the cost nearly parallel to the volume, and
    CP-SAT tightens the two against each other one step at a time.
    """
    margin = covered = 0
    for rung in sorted(ladder, key=lambda rung: rung.price):
        if covered >= wanted:
            break
        margin, covered = rung.price, covered + rung.size
    differences = [rung.price - margin for rung in ladder]
    return margin * volume + cp_model.LinearExpr.weighted_sum([rung.power for rung in ladder], differences)
