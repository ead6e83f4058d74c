"""The costs of a tertiary day, and the wider form in which they have been released.

A day has three figures for each cost: the audited result's, the procedure's, and the one in hindsight. The released
JSON, `Report.costs` and a batch's summary also give it the fields of an auction, so that one program can read both.
Only `released_costs` knows how those are filled in.
"""

from decimal import Decimal
from typing import NamedTuple


class DayCost(NamedTuple):
    """One cost of a day, in euros: upward energy less downward energy."""

    audited: Decimal | None
    """None where the published result does not show it."""
    procedure: Decimal
    hindsight: Decimal
    """In the assignment with the least bid cost, had the whole day been known in advance."""


class DayCosts(NamedTuple):
    """The bid cost and the payment of a day."""

    bid: DayCost
    payment: DayCost


class ReleasedDayCost(NamedTuple):
    """A `DayCost` among the fields of an auction's costs."""

    audited: Decimal | None
    procedure: Decimal
    matched: Decimal
    band: None
    selection_gap: Decimal | None
    volume_gap: None
    bought: Decimal
    choice_gap: Decimal | None
    excess_gap: Decimal
    hindsight: Decimal


class ReleasedDayCosts(NamedTuple):
    """The bid cost and the payment of a day, as they are written."""

    bid: ReleasedDayCost
    payment: ReleasedDayCost


def released_costs(costs: DayCosts, *, conforms: bool) -> ReleasedDayCosts:
    """Fill in an auction's fields for a day.

    The procedure serves each activation at least cost, so it stands for the optimum, and a result that conforms has
    lost nothing. What any other result lost is not known. A day has no band.
    """
    gap = Decimal(0) if conforms else None

    def released(cost: DayCost) -> ReleasedDayCost:
        return ReleasedDayCost(
            audited=cost.audited,
            procedure=cost.procedure,
            matched=cost.procedure,
            band=None,
            selection_gap=gap,
            volume_gap=None,
            bought=cost.procedure,
            choice_gap=gap,
            excess_gap=Decimal(0),
            hindsight=cost.hindsight,
        )

    return ReleasedDayCosts(bid=released(costs.bid), payment=released(costs.payment))
