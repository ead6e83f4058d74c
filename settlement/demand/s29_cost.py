"""The cost to demand: P.O. 14.4 §29, of which the balance of §16 is a part."""

from collections.abc import Mapping
from decimal import Decimal
from fractions import Fraction

from ...models.messages import say
from ...models.records import Records
from ..amounts import ZERO, apportion, rounded
from ..ledger.book import Book, grouped
from ..ledger.concepts import INTERRUPTIBILITY, Concept, Cost, Entry
from ..ledger.formulas import Working, in_cents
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
    Cost.EXCEPTIONAL_SUPPORT: ("24 bis", "CAPOYO", say("Exceptional support")),
    Cost.INTERRUPTIBILITY: ("29.2", "CSINT", say("Fixed cost of interruptibility")),
    Cost.RPAS: ("P.O. 3.9 §8.2", "CFRPASDEM", say("RPAS reserve")),
}


def settle(book: Book, measures: Mapping[Span, Mapping[str, Decimal]]) -> Records:
    """Charge each hour's cost, and give its breakdown (§29.4). Pumping, auxiliary and export units are exempt."""
    consumed = {hour: -sum(mbc.values(), ZERO) for hour, mbc in measures.items()}
    _interruptibility(book, consumed)
    breakdown: Records = []
    for hour, mbc in measures.items():
        if not (parts := {cost: book.costs[hour][cost] for cost in PARTS if book.costs[hour][cost]}):
            continue
        if consumed[hour] <= 0:
            book.missing("measures", "consumption by a unit of kind demand", hour, "§29.3")
            continue
        terms = {PARTS[cost][1]: amount for cost, amount in parts.items()}
        cdem = in_cents(f"CDEM = {' + '.join(terms)}", **terms)
        book.share(DEMAND, hour, cdem, mbc, f"{'OP' if cdem > 0 else 'DC'}CSA = −CDEM × MBC / SUMA")
        breakdown += [
            {
                "date": str(hour.day),
                "hour": hour.number,
                "part": str(cost),
                "section": PARTS[cost][0],
                "symbol": PARTS[cost][1],
                "amount": amount,
                "price": rounded(Fraction(amount) / Fraction(consumed[hour]), 6),
                "percent": rounded(100 * Fraction(amount) / Fraction(cdem), 4) if cdem else None,
            }
            for cost, amount in parts.items()
        ]
    return breakdown


def _interruptibility(book: Book, consumed: Mapping[Span, Decimal]) -> None:
    """§29.2. Order IET/2013/2013 sets the month's cost and pays it out; here the service is its one payee."""
    rows = {row.date: row for row in book.given.months}
    for first, hours in grouped(consumed, lambda hour: hour.day.replace(day=1)).items() if rows else ():
        if (row := rows.get(first, rows.get(None))) is None:
            book.fault("months", f"{first:%Y-%m} is missing; P.O. 14.4 §29.2 needs it, even if its cost is 0")
            continue
        weights: dict[Span | tuple[()], Decimal] = {hour: consumed[hour] for hour in hours}
        settled = sum(weights.values(), ZERO)
        if len(hours) < sum(len(spans_of(day, HOUR)) for day in month_of(first)):
            weights[()] = abs(book.needed(row.demand_mwh, row.place, "demand_mwh", "§29.2")) - settled
        if (monthly := sum(weights.values(), ZERO)) < settled or monthly <= 0:
            book.fault(
                f"{row.place}, demand_mwh", f"must be above zero, and at least the {settled} MWh that are settled"
            )
            continue
        amounts = apportion(row.interruptibility, weights)
        for hour in hours:
            terms = {"COSTE": row.interruptibility, "DEMANDA": consumed[hour], "DEMANDAMES": monthly}
            working = Working("CSINT = COSTE × DEMANDA / DEMANDAMES", terms)
            book.enter(Entry(hour, INTERRUPTIBILITY, FIXED_COST, consumed[hour], amounts[hour], working, None))
