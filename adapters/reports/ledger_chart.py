"""A ledger's amounts by concept over time."""

from collections import Counter, defaultdict
from decimal import Decimal

from ...models.messages import joined, say
from ...models.quantities import money
from ...settlement.ledger.concepts import account_of
from ...settlement.ledger.outcome import Ledger
from .charts import Axis, Chart, axis, period_axis

COLOURS = 7
"""The smaller concepts share one more."""


def amounts_over_time(ledger: Ledger) -> Chart | None:
    """By the hour for one day, and else by the day. Rights stack above the axis and obligations below it."""
    days = {day: at for at, day in enumerate(ledger._terms.days, 1)}
    places = {hour: hour.number if len(days) == 1 else days[hour.day] for hour in ledger._terms.hours}
    amounts: defaultdict[tuple[int, str], Decimal] = defaultdict(Decimal)
    parties = {party for party in ledger._participants if not account_of(party)} or ledger._participants.keys()
    for entry in ledger._entries.values():
        if entry.party in parties and (place := places.get(entry.span.hour)):
            amounts[place, entry.concept.name] += entry.amount
    sizes = Counter[str]()
    for (_, concept), amount in amounts.items():
        sizes[concept] += int(100 * abs(amount))
    if not (ranked := [concept for concept, _ in (+sizes).most_common()]):
        return None
    styles = {concept: f"series{min(at, COLOURS)}" for at, concept in enumerate(ranked)}
    legend = {styles[concept]: ledger._titles[concept] for concept in ranked}
    legend |= {f"series{COLOURS}": say("Other concepts")} if len(ranked) > COLOURS + 1 else {}
    bars: defaultdict[tuple[int, str], Decimal] = defaultdict(Decimal)
    for (place, concept), amount in amounts.items():
        bars[place, styles.get(concept, "series0")] += amount
    ends, boxes = defaultdict[tuple[int, bool], Decimal](Decimal), []
    for (place, style), amount in sorted(bars.items()):
        if amount:
            start = ends[place, amount > 0]
            ends[place, amount > 0] += amount
            boxes.append((style, place, (start, start + amount), joined((legend[style], money(amount)), ": ")))
    chart = Chart(say("Amounts by concept"), _time_axis(ledger), axis("€", [0, *ends.values()]), legend)
    for style, place, heights, tip in boxes:
        chart.box(style, (place - 0.42, place + 0.42), heights, tip)
    chart.line("need", (chart.x.low, 0), (chart.x.high, 0))
    return chart


def _time_axis(ledger: Ledger) -> Axis:
    if len(days := ledger._terms.days) == 1:
        return period_axis(say("Hour"), 1, len(ledger._terms.hours))
    every = len(days) // 6 + 1
    return Axis(say("Date"), 0.5, len(days) + 0.5, [(at + 1, f"{days[at]:%d/%m}") for at in range(0, len(days), every)])
