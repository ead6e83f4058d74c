"""The part of the cost of reserve that imbalances bear: P.O. 14.4 §17.3 and §18.3, and P.O. 3.9 §8.2."""

from collections import defaultdict
from decimal import Decimal

from ...models.messages import say
from ..amounts import THOUSANDTHS, ZERO, apportion, thousandths
from ..imbalances.s13_volumes import Volumes
from ..inputs.rows import SELLING
from ..ledger.book import Book, grouped
from ..ledger.concepts import Concept, Cost, Product
from ..ledger.formulas import in_cents
from ..measures.annex2_meters import Meters
from ..periods import Span

SPLITS = {
    "band": (
        Concept("band_cost", "17.3", say("Cost of the secondary band, by imbalance"), Cost.BAND),
        "CFBAN",
        "CFBANDES",
    ),
    "srad": (Concept("srad_cost", "18.3", say("Cost of SRAD capacity, by imbalance"), Cost.SRAD), "CFSRAD", "CFSRADES"),
    "rpas": (
        Concept("rpas_cost", "8.2", say("Cost of RPAS, by imbalance"), Cost.RPAS, procedure="P.O. 3.9"),
        "CFRPAS",
        "CFRPASDES",
    ),
}


def split(book: Book, meters: Meters, volumes: Volumes) -> None:
    """The texts give no ratio between demand and imbalances, so it is an input. The rest is demand's."""
    shares = {(str(row.service), row.span): row.demand_share for row in book.given.cost_shares}
    for service, (concept, whole, part) in SPLITS.items():
        article = f"{concept.procedure} §{concept.section}"
        for hour in book.terms.hours:
            if not (cost := book.costs[hour][Cost(service)]):
                continue
            if (share := shares.get((service, hour), shares.get((service, None)))) is None:
                book.missing("cost_shares", f"demand's share of the cost of {service}", hour, article)
            elif owed := in_cents(f"{part} = {whole} × (1 − CUOTA)", **{whole: cost}, CUOTA=share):
                weights = _of_sellers(meters, hour) if service == "rpas" else _of_brps(volumes, hour)
                if any(weights.values()):
                    book.share(concept, hour, owed, weights, f"OP{part[2:]} = −{part} × DESV / SUMA")
                else:
                    book.warn(
                        "no_imbalance",
                        say("nobody has an imbalance, so demand bears the whole cost"),
                        article,
                        span=hour,
                    )


def _of_brps(volumes: Volumes, hour: Span) -> dict[str, Decimal]:
    sizes: defaultdict[str, Decimal] = defaultdict(Decimal)
    for span in (hour, *hour.quarters):
        for brp, desv in volumes.imbalances.get(span, {}).items():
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
