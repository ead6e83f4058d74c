"""The part of the cost of reserve that imbalances bear: P.O. 14.4 §17.3 (later §17.4) and §18.3, and P.O. 3.9 §8.2."""

from collections import defaultdict
from collections.abc import Mapping
from decimal import Decimal
from typing import NamedTuple

from ...models.messages import say
from ..amounts import THOUSANDTHS, ZERO, Exact, apportion, thousandths, total
from ..imbalances.s13_volumes import Volumes
from ..inputs.rows import SELLING
from ..ledger.book import Book, grouped
from ..ledger.concepts import Concept, Cost, Product
from ..ledger.formulas import in_cents, price
from ..measures.annex2_meters import Meters
from ..periods import Span

BAND = Concept("band_cost", "17.3", say("Cost of the secondary band, by imbalance"), Cost.BAND)
SRAD = Concept("srad_cost", "18.3", say("Cost of SRAD capacity, by imbalance"), Cost.SRAD)
RPAS = Concept("rpas_cost", "8.2", say("Cost of RPAS, by imbalance"), Cost.RPAS, procedure="P.O. 3.9")


class Split(NamedTuple):
    concept: Concept
    whole: str
    part: str
    quarterly: bool = False


OF_2023 = {
    "band": Split(BAND, "CFBAN", "CFBANDES"),
    "srad": Split(SRAD, "CFSRAD", "CFSRADES"),
    "rpas": Split(RPAS, "CFRPAS", "CFRPASDES"),
}
OF_2024 = OF_2023 | {
    "band": Split(BAND._replace(section="17.4"), "CFBAN", "CFBANDES", quarterly=True),
    "srad": Split(SRAD, "CFSRAD", "CFSRADDES", quarterly=True),
}


def split(splits: Mapping[str, Split], book: Book, meters: Meters, volumes: Volumes) -> None:
    """The texts give no ratio. Unless `cost_shares` does, a MWh of imbalance pays what a MWh of demand pays."""
    shares = {(str(row.service), row.span): row.demand_share for row in book.given.cost_shares}
    for service, (concept, whole, part, quarterly) in splits.items():
        article = f"{concept.procedure} §{concept.section}"
        for span, cost in _costs(book, Cost(service), whole, quarterly).items():
            weights = _of_sellers(meters, span) if service == "rpas" else imbalances_in(volumes, span)
            if (share := shares.get((service, span.hour), shares.get((service, None)))) is not None:
                owed = in_cents(f"{part} = {whole} × (1 − CUOTA)", **{whole: cost}, CUOTA=share)
            elif desvios := sum(weights.values(), ZERO):
                demanda = max(ZERO, sum(volumes.consumed.get(one, ZERO) for one in {span, *span.quarters}))
                formula = f"{part} = {whole} × DESVIOS / (DEMANDA + DESVIOS)"
                owed = in_cents(formula, **{whole: cost}, DESVIOS=desvios, DEMANDA=demanda)
                message = say(
                    "with no cost_shares, the cost of {service} is split between demand and imbalances by energy",
                    service=service,
                )
                book.warn("cost_share", message, article, span=span, euros=owed)
            else:
                continue
            if owed and any(weights.values()):
                book.share(concept, span, owed, weights, f"OP{part[2:]} = −{part} × DESV / SUMA")
            elif owed:
                message = say("nobody has an imbalance, so demand bears the whole cost")
                book.warn("no_imbalance", message, article, span=span, euros=owed)


def _costs(book: Book, cost: Cost, symbol: str, quarterly: bool) -> dict[Span, Exact]:
    hourly = {hour: amount for hour in book.terms.hours if (amount := book.costs[hour][cost])}
    if not quarterly:
        return dict(hourly)
    if cost is Cost.SRAD:
        return {
            quarter: price(f"{symbol} = HORARIO / 4", HORARIO=amount)
            for hour, amount in hourly.items()
            for quarter in hour.quarters
        }
    entries = (entry for entry in book.entries if entry.concept.cost is cost and book.terms.settles(entry.span))
    return {span: total(entry.amount for entry in own) for span, own in grouped(entries, lambda e: e.span).items()}


def imbalances_in(volumes: Volumes, span: Span) -> dict[str, Decimal]:
    """The size of each BRP's."""
    sizes: defaultdict[str, Decimal] = defaultdict(Decimal)
    for one in dict.fromkeys((span, *span.quarters)):
        for brp, desv in volumes.imbalances.get(one, {}).items():
            sizes[brp] += abs(desv)
    return sizes


def _of_sellers(meters: Meters, hour: Span) -> dict[str, Decimal]:
    """The size of each selling unit's own imbalance, which shares the cost of RPAS (P.O. 3.9 §8.2).

    A zone's units answer together, net of the zone's secondary energy.
    """
    sizes: dict[str, Decimal] = {}
    for zone, units in grouped(meters.given.of_kind(*SELLING), lambda unit: unit.zone).items():
        own = {u.unit: meters.for_imbalance(u.unit, hour) - meters.position(u.unit, hour) for u in units}
        weights = {name: thousandths(abs(mwh)) for name, mwh in own.items()}
        if zone:
            net = thousandths(abs(sum(own.values(), ZERO) - meters.assigned.energy(zone, hour, Product.SECONDARY)))
            weights = weights if any(weights.values()) else dict.fromkeys(own, Decimal(1))
            weights = apportion(net, weights, THOUSANDTHS)
        sizes |= weights
    return sizes
