"""The cost to demand: P.O. 14.4 §29 (§30 of 2025), of which the balance of §16 is a part."""

from collections.abc import Callable, Mapping
from decimal import Decimal
from fractions import Fraction
from types import MappingProxyType
from typing import NamedTuple

from ...models.messages import say
from ..amounts import ZERO, apportion, rounded, total
from ..ledger.book import Book, grouped
from ..ledger.concepts import INTERRUPTIBILITY, Concept, Cost, Entry
from ..ledger.formulas import Working, in_cents
from ..ledger.records import CostRow
from ..measures.annex2_meters import Meters
from ..periods import HOUR, Span, month_of, spans_of

DEMAND = Concept("cost_to_demand", "29.3", say("Cost of adjustment services"), None)
FIXED_COST = Concept("interruptibility", "29.2", say("Fixed cost of interruptibility"), Cost.INTERRUPTIBILITY)
PARTS = {
    Cost.CONSTRAINTS: ("29.1 a", "SCPVP", say("Constraints of the base programme")),
    Cost.BAND: ("29.1 b", "CFBANDEM", say("Secondary band")),
    Cost.SRAD: ("29.1 c", "CFSRADDEM", say("SRAD capacity")),
    Cost.ENERGY_BALANCE: ("29.1 d", "SALDOLIQ", say("Balance of energy after the final programme")),
    Cost.REAL_TIME: ("29.1 e", "SCRTR", say("Overcost of real-time constraints")),
    Cost.POWER_FACTOR: ("29.1 f", "CFP", say("Power factor control")),
    Cost.BALANCING_NON_DELIVERY: ("29.1 g", "OPEINCLEBAL", say("RR and tertiary energy not delivered")),
    Cost.SRAD_NON_DELIVERY: ("29.1 h", "OPEINSRAD", say("SRAD energy not delivered")),
    Cost.COMPENSATION: ("29.1 i", "SALDODIR", say("Balance of the compensation account")),
    Cost.SUPPORT: ("29.1 j", "SCIA", say("Support exchange with a price")),
    Cost.SECURITY_IMPORTS: ("29.1 k", "CSEG", say("Import for security")),
    Cost.VOLTAGE: ("30.1 l", "SCT", say("Voltage control")),
    Cost.SECONDARY_PENALTIES: ("29.1 l", "OPINSECTR", say("Breaches of secondary regulation")),
    Cost.EXCEPTIONAL_SUPPORT: ("24 bis", "CAPOYO", say("Exceptional support")),
    Cost.INTERRUPTIBILITY: ("29.2", "CSINT", say("Fixed cost of interruptibility")),
    Cost.RPAS: ("P.O. 3.9 §8.2", "CFRPASDEM", say("RPAS reserve")),
}


CONSTRAINTS = Cost.CONSTRAINTS, Cost.REAL_TIME


class Charging(NamedTuple):
    """What an edition has of its own here."""

    chapter: str = "29"
    letters: Mapping[Cost, str] = MappingProxyType({})
    exempts_redispatch: bool = False

    def section(self, section: str, cost: Cost | None = None) -> str:
        own = section.replace("29.", f"{self.chapter}.")
        return own[:-1] + self.letters[cost] if cost in self.letters and cost else own

    def numbered(self, concept: Concept) -> Concept:
        return concept._replace(section=self.section(concept.section))


OF_2023 = Charging()
OF_2024 = Charging(exempts_redispatch=True)
OF_2025 = Charging("30", {Cost.SECONDARY_PENALTIES: "m"}, exempts_redispatch=True)


def settle(text: Charging, book: Book, meters: Meters, measures: Mapping[Span, Mapping[str, Decimal]]) -> list[CostRow]:
    """Charge each hour's cost, and give its breakdown. Only units of kind demand pay."""
    consumed = {hour: -sum(mbc.values(), ZERO) for hour, mbc in measures.items()}
    concept, exempt = text.numbered(DEMAND), _redispatched(book, meters, measures) if text.exempts_redispatch else {}
    breakdown: list[CostRow] = []
    for hour, mbc in measures.items():
        if not (parts := {cost: book.costs[hour][cost] for cost in PARTS if book.costs[hour][cost]}):
            continue
        if consumed[hour] <= 0:
            book.missing("measures", "consumption by a unit of kind demand", hour, f"§{concept.section}")
            continue
        terms = {PARTS[cost][1]: amount for cost, amount in parts.items()}
        cdem = in_cents(f"CDEM = {' + '.join(terms)}", **terms)
        symbol, crt = f"{'OP' if cdem > 0 else 'DC'}CSA", sum((parts.get(cost, ZERO) for cost in CONSTRAINTS), ZERO)
        rest = {unit: mwh + exempt[hour].get(unit, ZERO) for unit, mwh in mbc.items()} if hour in exempt else {}
        if crt and sum(rest.values()) < 0:
            _share_apart(book, concept, hour, symbol, (cdem, mbc), (crt, rest))
        else:
            book.share(concept, hour, cdem, mbc, f"{symbol} = −CDEM × MBC / SUMA")
        breakdown += [
            CostRow(
                date=hour.day,
                hour=hour.number,
                part=str(cost),
                section=text.section(PARTS[cost][0], cost),
                symbol=PARTS[cost][1],
                amount=amount,
                price=rounded(Fraction(amount) / Fraction(consumed[hour]), 6),
                percent=rounded(100 * Fraction(amount) / Fraction(cdem), 4) if cdem else None,
            )
            for cost, amount in parts.items()
        ]
    return breakdown


def _redispatched(
    book: Book, meters: Meters, measures: Mapping[Span, Mapping[str, Decimal]]
) -> dict[Span, dict[str, Decimal]]:
    """What a unit was ordered to consume for a constraint, as far as it did consume more than it would have."""
    rows = (
        row
        for row in book.given.constraints
        if row.mwh < 0 and row.unit in measures.get(row.span.hour, ()) and row.offer != "congestion"
    )
    found: dict[Span, dict[str, Decimal]] = {}
    for (hour, unit), own in grouped(rows, lambda row: (row.span.hour, row.unit)).items():
        ordered = -sum((row.mwh for row in own), ZERO)
        made = min(ordered, meters.position(unit, hour) + ordered - measures[hour][unit], -measures[hour][unit])
        if made > 0:
            found.setdefault(hour, {})[unit] = made
    return found


def _share_apart(
    book: Book,
    concept: Concept,
    hour: Span,
    symbol: str,
    every: tuple[Decimal, Mapping[str, Decimal]],
    constraints: tuple[Decimal, Mapping[str, Decimal]],
) -> None:
    """One entry a unit still, of the two shares."""
    (cdem, mbc), (crt, rest) = every, constraints
    shares, sums = (
        (apportion(crt - cdem, mbc), apportion(-crt, rest)),
        {"SUMA": total(mbc.values()), "SUMART": total(rest.values())},
    )
    formula = f"{symbol} = −(CDEM − CRT) × MBC / SUMA − CRT × MBCRT / SUMART"
    for unit in (unit for unit in mbc if mbc[unit]):
        working = Working(formula, {"CDEM": cdem, "CRT": crt, "MBC": mbc[unit], "MBCRT": rest[unit]} | sums)
        book.enter(Entry(hour, unit, concept, mbc[unit], shares[0][unit] + shares[1][unit], working, None))


def interruptibility(book: Book, consumed: Mapping[Span, Decimal], text_of: Callable[[Span], Charging]) -> None:
    """§29.2. Order IET/2013/2013 sets the month's cost and pays it out; here the service is its one payee."""
    rows = {row.date: row for row in book.given.months}
    for first, hours in grouped(consumed, lambda hour: hour.day.replace(day=1)).items() if rows else ():
        article = f"§{text_of(hours[0]).section('29.2')}"
        if (row := rows.get(first, rows.get(None))) is None:
            book.fault("months", f"{first:%Y-%m} is missing; P.O. 14.4 {article} needs it, even if its cost is 0")
            continue
        weights: dict[Span | tuple[()], Decimal] = {hour: consumed[hour] for hour in hours}
        settled = sum(weights.values(), ZERO)
        if len(hours) < sum(len(spans_of(day, HOUR)) for day in month_of(first)):
            weights[()] = abs(book.needed(row.demand_mwh, row.place, "demand_mwh", article)) - settled
        if (monthly := sum(weights.values(), ZERO)) < settled or monthly <= 0:
            book.fault(
                f"{row.place}, demand_mwh", f"must be above zero, and at least the {settled} MWh that are settled"
            )
            continue
        amounts = apportion(row.interruptibility, weights)
        for hour in hours:
            terms = {"COSTE": row.interruptibility, "DEMANDA": consumed[hour], "DEMANDAMES": monthly}
            working = Working("CSINT = COSTE × DEMANDA / DEMANDAMES", terms)
            book.enter(
                Entry(
                    hour,
                    INTERRUPTIBILITY,
                    text_of(hour).numbered(FIXED_COST),
                    consumed[hour],
                    amounts[hour],
                    working,
                    None,
                )
            )
