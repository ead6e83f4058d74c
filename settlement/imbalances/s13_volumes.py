"""Imbalances: each BRP's (P.O. 14.4 §12, §13), and those of no BRP (§15)."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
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
EVERY_PRODUCT = tuple(Product)
OUTSIDE = (*UNMEASURED, UnitKind.LINK)


class Imbalances:
    def __init__(self, book: Book, prices: ImbalancePrices, meters: Meters) -> None:
        self.book, self.prices, self.meters, self.given = book, prices, meters, book.given
        self.by_brp: defaultdict[Span, dict[str, Decimal]] = defaultdict(lambda: defaultdict(Decimal))
        """The size of each BRP's imbalance, by hour."""
        self.demand: defaultdict[Span, dict[str, Decimal]] = defaultdict(dict)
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
        members, demand = grouped(metered, brp_of.__getitem__), [unit.unit for unit in given.of_kind(UnitKind.DEMAND)]
        phfc, it = given.programmes.phfc, given.programmes.it
        periods, measures = book.terms.imbalance_periods, self._measures(metered, demand)
        adjustments = [self._adjustments(span, brp_of) for span in periods]
        for span in periods:
            self.prices.priced(span)
        for brp in dict.fromkeys(brp_of.values()):
            names = members.get(brp, ())
            planned = [series.over(name, periods) for series in (phfc, it) for name in names if name in series]
            totals = _totals([measures[name] for name in names], periods), _totals(planned, periods)
            for span, medbc, posfin, adjusted in zip(periods, *totals, adjustments, strict=True):
                ajudsv = adjusted.get(brp, ZERO)
                if desv := quantity("DESV = MEDBC − (POSFIN + AJUDSV)", MEDBC=medbc, POSFIN=posfin, AJUDSV=ajudsv):
                    self.by_brp[span.hour][brp] += abs(desv)
                    self._post(SIDES[desv > 0], span, brp, "DESV", DESV=desv)
        in_an_hour = len(periods) // len(book.terms.hours)
        for name in demand:
            hourly = _totals([measures[name][at::in_an_hour] for at in range(in_an_hour)], book.terms.hours)
            for hour, mwh in zip(book.terms.hours, hourly, strict=True):
                self.demand[hour][name] = mwh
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

    def _adjustments(self, span: Span, brp_of: Mapping[str, str]) -> dict[str | None, Decimal]:
        """§13.3."""
        found: defaultdict[str | None, Decimal] = defaultdict(Decimal)
        for party in self.book.assigned[span.hour]:
            found[brp_of.get(party)] += self.book.energy(party, span, *EVERY_PRODUCT)
        return found

    def _measures(self, names: Sequence[str], demand: Sequence[str]) -> dict[str, list[Decimal]]:
        """Each unit's, for every imbalance period."""
        periods, closed = self.book.terms.imbalance_periods, self.book.terms.demand_measures == "closed"
        unread = set() if closed else set(demand)
        measures = {name: self.meters.over(name, periods) for name in names if name not in unread}
        for span, others in () if closed else zip(periods, _totals(list(measures.values()), periods), strict=True):
            shares = provisional.demand_measures(self.book, self.meters, span, others + self.meters.link(span))
            for name in demand:
                measures.setdefault(name, []).append(shares[name])
        return measures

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


def _totals(columns: Sequence[Sequence[Decimal]], periods: Sequence[Span]) -> list[Decimal]:
    return [sum(row, ZERO) for row in zip(*columns, strict=True)] or [ZERO] * len(periods)


def _sum(rows: Sequence[Exchange]) -> Decimal:
    return sum(((row.mwh or ZERO) - (row.programme_mwh or ZERO) for row in rows), ZERO)
