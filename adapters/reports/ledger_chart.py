"""The chart on a ledger's page: stacked bars of its amounts by concept over time."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from decimal import Decimal
from typing import NamedTuple

from ...models.messages import joined, say
from ...models.quantities import money
from ...settlement.inputs.given import SettlementSettings
from ...settlement.ledger.concepts import account_of
from ...settlement.ledger.outcome import SettledLedger
from .charts import Axis, Chart, axis, period_axis

COLOURS = 7
"""So many concepts, the largest, have a colour each. The smaller ones share one more."""
HALF_BAR_WIDTH = 0.42
MOST_DATE_LABELS = 6


class _BarPiece(NamedTuple):
    """The part of a stacked bar that has one colour. It runs from `base` to `base + amount`."""

    position: int
    style: str
    base: Decimal
    amount: Decimal


def amounts_over_time(ledger: SettledLedger) -> Chart | None:
    """Return a chart with a bar for each hour of a single day, or else for each day. None if no money moves.

    Rights stack above the axis and obligations below it.
    """
    amounts = _amounts_by_position_and_concept(ledger)
    concepts = _largest_first(amounts)
    if not concepts:
        return None
    style_of = {concept: f"series{min(rank, COLOURS)}" for rank, concept in enumerate(concepts)}
    legend: dict[str, str] = {style_of[concept]: ledger.concept_titles[concept] for concept in concepts}
    if len(concepts) > COLOURS + 1:
        legend[f"series{COLOURS}"] = say("Other concepts")

    pieces = _stacked(amounts, style_of)
    heights = [piece.base + piece.amount for piece in pieces]
    chart = Chart(say("Amounts by concept"), _time_axis(ledger.settings), axis("€", [0, *heights]), legend)
    for piece in pieces:
        sides = piece.position - HALF_BAR_WIDTH, piece.position + HALF_BAR_WIDTH
        tip = joined((legend[piece.style], money(piece.amount)), ": ")
        chart.box(piece.style, sides, (piece.base, piece.base + piece.amount), tip)
    chart.line("need", (chart.x.low, 0), (chart.x.high, 0))
    return chart


def _amounts_by_position_and_concept(ledger: SettledLedger) -> dict[tuple[int, str], Decimal]:
    """Add up the entries by concept and by position on the time axis, which counts hours or days from 1.

    The operator's accounts are the other side of the participants' entries, so they count only if they are alone.
    """
    settings = ledger.settings
    if len(settings.days) == 1:
        position_of = {hour: hour.number for hour in settings.hours}
    else:
        position_of = {hour: (hour.day - settings.date).days + 1 for hour in settings.hours}
    parties = {party for party in ledger.participant_of if not account_of(party)} or set(ledger.participant_of)

    amounts: defaultdict[tuple[int, str], Decimal] = defaultdict(Decimal)
    for entry in ledger.entries.values():
        position = position_of.get(entry.span.hour)
        if position and entry.party in parties:
            amounts[position, entry.concept.name] += entry.amount
    return amounts


def _largest_first(amounts: Mapping[tuple[int, str], Decimal]) -> list[str]:
    """Return the concepts that move any money, by how much they move in either direction."""
    cents = Counter[str]()
    for (_, concept), amount in amounts.items():
        cents[concept] += int(100 * abs(amount))
    return [concept for concept, size in cents.most_common() if size > 0]


def _stacked(amounts: Mapping[tuple[int, str], Decimal], style_of: Mapping[str, str]) -> Sequence[_BarPiece]:
    """Add up the concepts that share a colour, and stack each position's pieces outward from zero."""
    by_style: defaultdict[tuple[int, str], Decimal] = defaultdict(Decimal)
    for (position, concept), amount in amounts.items():
        if amount:
            by_style[position, style_of[concept]] += amount

    tops: defaultdict[int, Decimal] = defaultdict(Decimal)
    bottoms: defaultdict[int, Decimal] = defaultdict(Decimal)
    pieces = []
    for (position, style), amount in sorted(by_style.items()):
        if amount:
            ends = tops if amount > 0 else bottoms
            pieces.append(_BarPiece(position, style, ends[position], amount))
            ends[position] += amount
    return pieces


def _time_axis(settings: SettlementSettings) -> Axis:
    days = settings.days
    if len(days) == 1:
        return period_axis(say("Hour"), 1, len(settings.hours))
    step = len(days) // MOST_DATE_LABELS + 1
    ticks = [(index + 1, f"{days[index]:%d/%m}") for index in range(0, len(days), step)]
    return Axis(say("Date"), 0.5, len(days) + 0.5, ticks)
