"""The part of the cost of reserve that imbalances bear: P.O. 14.4 §17.3 (later §17.4) and §18.3, and P.O. 3.9 §8.2.

What they do not bear stays in the cost to demand.
"""

from collections import defaultdict
from collections.abc import Mapping
from decimal import Decimal
from typing import NamedTuple

from ...models.messages import say
from ..amounts import THOUSANDTHS, ZERO, Exact, apportion, thousandths, total
from ..imbalances.s13_volumes import Volumes
from ..inputs.rows import SELLING
from ..ledger.book import Book, grouped
from ..ledger.concepts import AssignedEnergy, Concept, CostPart
from ..ledger.formulas import in_cents, price
from ..measures.annex2_meters import Meters
from ..periods import Span

BAND = Concept("band_cost", "17.3", say("Cost of the secondary band, by imbalance"), CostPart.BAND)
SRAD = Concept("srad_cost", "18.3", say("Cost of SRAD capacity, by imbalance"), CostPart.SRAD)
RPAS = Concept("rpas_cost", "8.2", say("Cost of RPAS, by imbalance"), CostPart.RPAS, procedure="P.O. 3.9")


class ReserveCostSplit(NamedTuple):
    """How an edition splits the cost of one reserve service between imbalances and demand."""

    concept: Concept
    cost_symbol: str
    """The symbol of the service's whole cost."""
    part_symbol: str
    """The symbol of the part that imbalances bear."""
    quarterly: bool = False
    """Whether it is split in each quarter, and not in each hour."""

    @property
    def obligation_symbol(self) -> str:
        """The symbol of what one party pays of that part: OPBANDES for CFBANDES."""
        return "OP" + self.part_symbol.removeprefix("CF")


OF_2023 = {
    "band": ReserveCostSplit(BAND, "CFBAN", "CFBANDES"),
    "srad": ReserveCostSplit(SRAD, "CFSRAD", "CFSRADES"),
    "rpas": ReserveCostSplit(RPAS, "CFRPAS", "CFRPASDES"),
}
OF_2024 = OF_2023 | {
    "band": ReserveCostSplit(BAND._replace(section="17.4"), "CFBAN", "CFBANDES", quarterly=True),
    "srad": ReserveCostSplit(SRAD, "CFSRAD", "CFSRADDES", quarterly=True),
}


def charge_imbalances(splits: Mapping[str, ReserveCostSplit], book: Book, meters: Meters, volumes: Volumes) -> None:
    """Charge imbalances their part of each reserve service's cost, in proportion to their size.

    Balance responsible parties (BRPs) pay for the secondary band and SRAD, and selling units pay for RPAS. The texts
    do not say how large that part is. Unless the table `cost_shares` does, a MWh of imbalance pays what a MWh of demand
    pays.
    """
    demand_shares = {(str(row.service), row.span): row.demand_share for row in book.given.cost_shares}
    for service, rule in splits.items():
        concept, cost_symbol, part_symbol, _ = rule
        article = f"{concept.procedure} §{concept.section}"
        for span, cost in _costs_by_period(book, CostPart(service), rule).items():
            sizes = _imbalance_sizes_of_sellers(meters, span) if service == "rpas" else imbalance_sizes(volumes, span)
            demand_share = demand_shares.get((service, span.hour), demand_shares.get((service, None)))
            if demand_share is not None:
                formula = f"{part_symbol} = {cost_symbol} × (1 − CUOTA)"
                owed: Decimal = in_cents(formula, **{cost_symbol: cost}, CUOTA=demand_share)
            elif any(sizes.values()):
                owed = _part_by_energy(rule, cost, sum(sizes.values(), ZERO), _consumed_mwh(volumes, span))
                message = say(
                    "with no cost_shares, the cost of {service} is split between demand and imbalances by energy",
                    service=service,
                )
                book.warn("cost_share", message, article, span=span, euros=owed)
            else:
                continue
            if owed and any(sizes.values()):
                book.share(concept, span, owed, sizes, f"{rule.obligation_symbol} = −{part_symbol} × DESV / SUMA")
            elif owed:
                message = say("nobody has an imbalance, so demand bears the whole cost")
                book.warn("no_imbalance", message, article, span=span, euros=owed)


def imbalance_sizes(volumes: Volumes, span: Span) -> dict[str, Decimal]:
    """Return the size of each BRP's imbalance in a period, in MWh. An hour adds up the sizes of its quarters'."""
    sizes: defaultdict[str, Decimal] = defaultdict(Decimal)
    for period in dict.fromkeys((span, *span.quarters)):
        for brp, mwh in volumes.imbalances.get(period, {}).items():
            sizes[brp] += abs(mwh)
    return sizes


def _part_by_energy(rule: ReserveCostSplit, cost: Exact, imbalance_mwh: Decimal, demand_mwh: Decimal) -> Decimal:
    """The part of a cost that imbalances bear if a MWh of imbalance and a MWh of demand pay the same."""
    formula = f"{rule.part_symbol} = {rule.cost_symbol} × DESVIOS / (DEMANDA + DESVIOS)"
    return in_cents(formula, **{rule.cost_symbol: cost}, DESVIOS=imbalance_mwh, DEMANDA=demand_mwh)


def _consumed_mwh(volumes: Volumes, span: Span) -> Decimal:
    """What demand consumed in a period, whether it was measured by the hour or by the quarter. It is never negative."""
    return max(ZERO, sum((volumes.consumed.get(period, ZERO) for period in {span, *span.quarters}), ZERO))


def _costs_by_period(book: Book, cost: CostPart, rule: ReserveCostSplit) -> dict[Span, Exact]:
    """A service's net cost in each period in which it is split. SRAD is paid by the hour, so a quarter has a fourth."""
    by_hour: dict[Span, Exact] = {
        hour: book.costs[hour][cost] for hour in book.settings.hours if book.costs[hour][cost]
    }
    if not rule.quarterly:
        return by_hour
    if cost is CostPart.SRAD:
        return {
            quarter: price(f"{rule.cost_symbol} = HORARIO / 4", HORARIO=amount)
            for hour, amount in by_hour.items()
            for quarter in hour.quarters
        }
    entries = [entry for entry in book.entries if entry.concept.cost is cost and book.settings.settles(entry.span)]
    by_period = grouped(entries, lambda entry: entry.span)
    return {span: total(entry.amount for entry in its_entries) for span, its_entries in by_period.items()}


def _imbalance_sizes_of_sellers(meters: Meters, hour: Span) -> dict[str, Decimal]:
    """The size of each selling unit's imbalance, by which the cost of RPAS is shared (P.O. 3.9 §8.2).

    A zone's units answer together. Their net imbalance, less the zone's secondary energy, is shared by their sizes.
    """
    sizes: dict[str, Decimal] = {}
    for zone, units in grouped(meters.given.of_kind(*SELLING), lambda unit: unit.zone).items():
        imbalances = {
            unit.unit: meters.for_imbalance(unit.unit, hour) - meters.position(unit.unit, hour) for unit in units
        }
        unit_sizes = {name: thousandths(abs(mwh)) for name, mwh in imbalances.items()}
        if zone:
            net_mwh = sum(imbalances.values(), ZERO) - meters.assigned.energy(zone, hour, AssignedEnergy.SECONDARY)
            weights = unit_sizes if any(unit_sizes.values()) else dict.fromkeys(imbalances, Decimal(1))
            unit_sizes = apportion(thousandths(abs(net_mwh)), weights, THOUSANDTHS)
        sizes |= unit_sizes
    return sizes
