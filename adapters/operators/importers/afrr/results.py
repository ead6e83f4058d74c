"""Sort the e·sios values of the secondary-reserve auction into each day's required MW, awarded MW and prices."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from typing import Literal, NamedTuple

from .....models.messages import joined, say
from .....models.offers import Direction
from .....settlement.periods import QUARTER
from ....cases.settings import FINEST_STEP
from ....tables.faults import Faults
from ... import esios


class ResultIndicator(NamedTuple):
    """What an e·sios indicator gives."""

    figure: Literal["required_mw", "awarded_mw", "prices"]
    """The field of `DayResults` that it fills."""
    direction: Direction


INDICATORS = {
    630: ResultIndicator("required_mw", Direction.UP),
    631: ResultIndicator("required_mw", Direction.DOWN),
    632: ResultIndicator("awarded_mw", Direction.UP),
    633: ResultIndicator("awarded_mw", Direction.DOWN),
    2130: ResultIndicator("prices", Direction.UP),
    634: ResultIndicator("prices", Direction.DOWN),
}


class QuarterProduct(NamedTuple):
    """A quarter-hour of the day in one direction, which has its own curve, volume and price."""

    period: int
    direction: Direction


@dataclass(frozen=True)
class DayResults:
    """What e·sios publishes of one day's auction. Any of it may be missing."""

    required_mw: dict[QuarterProduct, Decimal] = field(default_factory=dict)
    awarded_mw: dict[QuarterProduct, Decimal] = field(default_factory=dict)
    prices: dict[QuarterProduct, Decimal] = field(default_factory=dict)

    @property
    def bought_mw(self) -> dict[QuarterProduct, Decimal]:
        """The awarded MW of each product, or the required MW where no award is given."""
        return self.required_mw | self.awarded_mw


def results_by_day(values: Iterable[esios.IndicatorValue], faults: Faults) -> dict[date, DayResults]:
    """Return the results of each day. A value that is hourly, impossible or at odds with another is a fault."""
    results: defaultdict[date, DayResults] = defaultdict(DayResults)
    hourly_indicators = set()
    for place, span, indicator_id, value in values:
        indicator = INDICATORS[indicator_id]
        if span.length != QUARTER:
            if indicator_id not in hourly_indicators:
                cause = say("is for an hour, which may be its quarters' sum or mean; export it by the quarter")
                faults.add(place, cause)
            hourly_indicators.add(indicator_id)
        elif not _is_possible(value, indicator):
            cause = say("{value} is negative, or is a power finer than a kW", value=value)
            faults.add(joined((place, "value"), ", "), cause)
        else:
            figures = getattr(results[span.day], indicator.figure)
            if figures.setdefault(QuarterProduct(span.number, indicator.direction), abs(value)) != abs(value):
                cause = say(
                    "gives another value for indicator {indicator} in {period} than an earlier row",
                    indicator=indicator_id,
                    period=span.named(),
                )
                faults.add(place, cause)
    return dict(results)


def _is_possible(value: Decimal, indicator: ResultIndicator) -> bool:
    """Return whether a value can be right. Powers are in whole kW, and only downward ones may have a minus sign."""
    if indicator.figure == "prices":
        return value >= 0
    return not value % FINEST_STEP and (value >= 0 or indicator.direction is Direction.DOWN)
