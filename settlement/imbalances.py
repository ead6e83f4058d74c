"""Imbalances: each BRP's (P.O. 14.4 §12, §13), and those of no BRP (§15)."""

from collections import defaultdict
from collections.abc import Sequence
from decimal import Decimal

from escalera.models.messages import say
from escalera.settlement import provisional
from escalera.settlement.amounts import THOUSANDTHS, ZERO, apportion
from escalera.settlement.book import (
    COMPENSATION,
    CONGESTION_RENTS,
    OPERATOR,
    Book,
    Concept,
    Cost,
    Product,
    grouped,
    operator_at,
    thousandths,
)
from escalera.settlement.formulas import Term, Working, quantity
from escalera.settlement.imbalance_prices import ImbalancePrices
from escalera.settlement.measurement import UNMEASURED, Meters
from escalera.settlement.periods import Span
from escalera.settlement.rows import SELLING, Exchange, UnitKind

IMBALANCE = Concept("imbalance", "12", say("Imbalance"), Cost.ENERGY_BALANCE)
SIDES = {True: IMBALANCE._replace(section="12.1"), False: IMBALANCE._replace(section="12.2")}
BORDER = Concept("border_imbalance", "15.1", say("Imbalance at the borders"), Cost.ENERGY_BALANCE)
SYNCHRONOUS = Concept("synchronous_imbalance", "15.3", say("Imbalance with the synchronous area"), Cost.ENERGY_BALANCE)
COORDINATED = {
    True: Concept("coordinated_import", "15.4", say("Coordinated balancing action, import"), Cost.ENERGY_BALANCE),
    False: Concept("coordinated_export", "15.4", say("Coordinated balancing action, export"), Cost.ENERGY_BALANCE),
}
FINANCED = {
    "mismatch": (Concept("programme_mismatch", "15.5", say("Mismatch of interconnection programmes"), None), "DESC"),
    "incident": (Concept("platform_incident", "15.6", say("Incident on a balancing platform"), None), "INCID"),
}
OUTSIDE = (*UNMEASURED, UnitKind.LINK)


class Imbalances:
    def __init__(self, book: Book, prices: ImbalancePrices, meters: Meters) -> None:
        self.book, self.prices, self.meters, self.given = book, prices, meters, book.given
        self.by_brp: defaultdict[Span, dict[str, Decimal]] = defaultdict(lambda: defaultdict(Decimal))
        """The size of each BRP's imbalance, by hour."""
        self.demand: defaultdict[Span, dict[str, Decimal]] = defaultdict(lambda: defaultdict(Decimal))
        """Each demand unit's measure, by hour."""
        self.settled = False

    def of_brps(self) -> None:
        book, given = self.book, self.given
        if not (given.measured and given.programmes.phfc and self.prices.available and any(u.brp for u in given.units)):
            message = say(
                "Imbalances: they need units with a brp, programmes, measures, and imbalance_prices or whole_system"
            )
            book.leave_out("imbalances", message, "§12")
            return
        brp_of = self._brps()
        self._check_tertiary_constraints()
        book.raise_any()
        zones = {unit.zone for unit in given.units} | {unit.unit for unit in given.of_kind(UnitKind.ZONE)}
        metered = [name for name in brp_of if name not in zones]
        members, demand = grouped(metered, brp_of.__getitem__), {unit.unit for unit in given.of_kind(UnitKind.DEMAND)}
        phfc, it = given.programmes.phfc, given.programmes.it
        for span in book.terms.imbalance_periods:
            measures = self._measures(metered, demand, span)
            adjustments: dict[str | None, Decimal] = {}
            for party, entries in book.assigned[span.hour].items():
                energy = book.energy(party, span, *{e.concept.product for e in entries if e.concept.product})
                adjustments[brp_of.get(party)] = adjustments.get(brp_of.get(party), ZERO) + energy
            self.prices.priced(span)
            for brp in dict.fromkeys(brp_of.values()):
                names = members.get(brp, ())
                posfin = sum((phfc.planned(name, span) for name in names), ZERO)
                posfin += sum((it.planned(name, span) for name in names if name in it), ZERO)
                desv = quantity(
                    "DESV = MEDBC − (POSFIN + AJUDSV)",
                    MEDBC=sum((measures[name] for name in names), ZERO),
                    POSFIN=posfin,
                    AJUDSV=adjustments.get(brp, ZERO),
                )
                if desv:
                    self.by_brp[span.hour][brp] += abs(desv)
                    self._post(SIDES[desv > 0], span, brp, "DESV", DESV=desv)
            hourly = self.demand[span.hour]
            for name in demand:
                hourly[name] += measures[name]
        self.settled = True

    def _brps(self) -> dict[str, str]:
        """Every unit and zone with energy must have one, or its imbalance would be lost."""
        given, found = self.given, {}
        active = {party for hour in self.book.assigned.values() for party in hour}
        names = {*given.unit, *active, *given.programmes.phfc, *given.programmes.it, *given.measures}
        for name in sorted(names.union(*given.consumption.values())):
            unit = self.meters.unit(name)
            if unit.kind in OUTSIDE:
                continue
            own = {unit.brp} if unit.brp else {other.brp for other in given.units if other.zone == name}
            if len(own) != 1 or None in own:
                self.book.needed(None, unit.place, f"brp of {name}", "§13")
            elif unit.kind is None and unit.brp:
                self.book.needed(None, unit.place, f"kind of {name}", "Annex II")
            elif unit.brp or name in active:
                found[name] = str(own.pop())
            if unit.kind not in (None, UnitKind.ZONE, UnitKind.STORAGE) and name not in given.programmes.phfc:
                self.book.warn("no_programme", say("has no programme at all, which counts as zero"), "§13.2", name)
        return found

    def _check_tertiary_constraints(self) -> None:
        """Tertiary energy for a constraint is settled as one (P.O. 7.3 §10.1), or it would pass for an imbalance."""
        for row in (row for row in self.given.tertiary_hourly if row.kind == "constraint"):
            if not self.book.assignments(row.unit, row.span, Product.REAL_TIME):
                self.book.missing("constraints", f"the real-time energy of {row.unit}", row.span, "P.O. 7.3 §10.1")

    def _measures(self, names: Sequence[str], demand: set[str], span: Span) -> dict[str, Decimal]:
        mbc = self.meters.for_imbalance
        if self.book.terms.demand_measures == "closed":
            return {name: mbc(name, span) for name in names}
        measures = {name: mbc(name, span) for name in names if name not in demand}
        others = sum(measures.values(), ZERO) + self.meters.link(span)
        return measures | provisional.demand_measures(self.book, self.meters, span, others)

    def of_sellers(self, hour: Span) -> dict[str, Decimal]:
        """The size of each selling unit's own imbalance, which shares the cost of RPAS (P.O. 3.9 §8.2).

        A zone's units answer together, net of the zone's secondary energy.
        """
        meters, sizes = self.meters, dict[str, Decimal]()
        for zone, units in grouped(self.given.of_kind(*SELLING), lambda unit: unit.zone).items():
            own = {u.unit: meters.for_imbalance(u.unit, hour) - meters.position(u.unit, hour) for u in units}
            weights = {name: thousandths(abs(mwh)) for name, mwh in own.items()}
            if zone:
                net = thousandths(abs(sum(own.values(), ZERO) - self.book.energy(zone, hour, Product.SECONDARY)))
                weights = weights if any(weights.values()) else dict.fromkeys(own, Decimal(1))
                weights = apportion(net, weights, THOUSANDTHS)
            sizes |= weights
        return sizes

    def _post(
        self, concept: Concept, span: Span, party: str, symbol: str, sign: str = "", /, **energy: Decimal
    ) -> None:
        """At the imbalance price of the energy's own direction."""
        ((name, mwh),) = energy.items()
        if mwh:
            price_symbol, price = self.prices.of(span, mwh)
            formula = f"{'DC' if (mwh > 0) != bool(sign) else 'OP'}{symbol} = {sign}{name} × {price_symbol}"
            terms: dict[str, Term] = {name: mwh, price_symbol: price}
            self.book.post_for(-mwh if sign else mwh, concept, span, party, Working(formula, terms))

    def of_no_brp(self) -> None:
        book = self.book
        by_period = grouped(self.given.exchanges, lambda row: book.terms.imbalance_period(row.span))
        for span, rows in by_period.items():
            kinds = grouped(rows, lambda row: row.kind)
            if span.minutes != book.terms.imbalance_minutes:
                for row in (row for row in rows if row.kind in ("imbalance", "coordinated", *FINANCED)):
                    book.fault(row.place, "is for an hour, but imbalances are settled by the quarter")
            self._post(BORDER, span, COMPENSATION, "DIR", DIR=_sum(kinds.get("imbalance", ())))
            for (border, imports), group in grouped(
                kinds.get("coordinated", ()), lambda r: (r.border, _sum([r]) > 0)
            ).items():
                self._post(
                    COORDINATED[imports], span, operator_at(border), "AB", **{"ABI" if imports else "ABE": _sum(group)}
                )
            for kind, (concept, symbol) in FINANCED.items():
                for border, group in grouped(kinds.get(kind, ()), lambda row: row.border).items():
                    energy = {f"ENE{symbol}{'I' if _sum(group) > 0 else 'E'}": _sum(group)}
                    self._post(concept, span, operator_at(border), symbol, **energy)
                    self._post(concept, span, f"{CONGESTION_RENTS} ({border})", symbol, "−", **energy)
        synchronous = [row for row in self.given.exchanges if row.kind in ("frequency", "ramp", "unintended")]
        for hour, rows in grouped(synchronous, lambda row: row.span.hour).items():
            self._synchronous(hour, rows)

    def _synchronous(self, hour: Span, rows: Sequence[Exchange]) -> None:
        """§15.3. Ramps are priced at zero, and the rest at the price that the coordination centres publish."""
        intended: defaultdict[tuple[Span, str], Decimal] = defaultdict(Decimal)
        for row in (row for row in rows if row.kind != "unintended"):
            for quarter in row.span.quarters:
                intended[quarter, row.border] += _sum([row]) / row.span.length

        def deviation(row: Exchange) -> Decimal:
            quarters = () if row.programme_mwh is None else row.span.quarters
            return _sum([row]) - sum((intended[quarter, row.border] for quarter in quarters), ZERO)

        self.book.post(
            SYNCHRONOUS,
            hour,
            OPERATOR,
            "IMPDSVMIE = Σ[DESVIO × PRECIO]",
            DESVIO=tuple(map(deviation, rows)),
            PRECIO=tuple(
                ZERO if r.kind == "ramp" else self.book.needed(r.price, r.place, "price", "§15.3") for r in rows
            ),
        )


def _sum(rows: Sequence[Exchange]) -> Decimal:
    return sum(((row.mwh or ZERO) - (row.programme_mwh or ZERO) for row in rows), ZERO)
