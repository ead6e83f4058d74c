"""What the editions of P.O. 14.4 differ in when a unit has no meter reading for a period (Annexes II a and III)."""

from collections.abc import Callable, Collection, Sequence
from decimal import Decimal
from typing import NamedTuple

from ..amounts import ZERO
from ..inputs.rows import UnitKind

KWH = Decimal("0.001")
"""A kWh, in MWh."""


def split_evenly(mwh: Decimal, _: UnitKind | None) -> Sequence[Decimal]:
    """An hour's measure as four equal quarters, for a unit of any kind (Annex II a of 2025)."""
    return (mwh / 4,) * 4


def split_in_whole_kwh(mwh: Decimal, kind: UnitKind | None) -> Sequence[Decimal]:
    """An hour's measure as four quarters of whole kWh (Annex II a of 2024). Demand's is split evenly instead.

    The kWh left over go to the last quarter, and an hour of under 4 kWh goes whole to the first.

    >>> print(*split_in_whole_kwh(Decimal("1.007"), UnitKind.PRODUCTION))
    0.251 0.251 0.251 0.254
    """
    if kind is UnitKind.DEMAND:
        return split_evenly(mwh, kind)
    quarter_mwh = mwh // (4 * KWH) * KWH
    if not quarter_mwh:
        return mwh, ZERO, ZERO, ZERO
    return quarter_mwh, quarter_mwh, quarter_mwh, mwh - 3 * quarter_mwh


class Metering(NamedTuple):
    """One edition's rules for a measure that the meters do not give."""

    takes_telemetry: bool
    """Whether telemetry stands in for a meter (Annex III)."""
    kinds_with_a_default: Collection[UnitKind]
    """The kinds of unit for which Annex II a says what a missing measure counts as."""
    split_hour: Callable[[Decimal, UnitKind | None], Sequence[Decimal]] | None
    """Splits an hour's measure into its quarters. None if the edition does not allow that."""


OF_2023 = Metering(takes_telemetry=True, kinds_with_a_default=(UnitKind.PRODUCTION, UnitKind.PUMPING), split_hour=None)
OF_2024 = Metering(
    takes_telemetry=False,
    kinds_with_a_default=(UnitKind.PRODUCTION, UnitKind.PUMPING, UnitKind.STORAGE),
    split_hour=split_in_whole_kwh,
)
OF_2025 = OF_2024._replace(split_hour=split_evenly)
