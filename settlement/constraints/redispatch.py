"""Technical constraints in both phases and in real time, and exchanges for security: P.O. 14.4 §20 to §22."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from functools import cache
from typing import NamedTuple

from escalera.models.messages import say
from escalera.models.offers import Direction
from escalera.settlement.amounts import CENTS, ZERO, Exact, rounded, total
from escalera.settlement.book import DOWN, UP, Book, Concept, Cost, Entry, Product, direction_of, grouped, operator_at
from escalera.settlement.complex_offers import ComplexOffers
from escalera.settlement.formulas import SYMBOL, Term, Working, price, quantity
from escalera.settlement.measurement import Meters
from escalera.settlement.periods import QUARTER, Span
from escalera.settlement.prices import Prices
from escalera.settlement.rows import CONSUMING, SELLING, Redispatch, UnitKind


class Rule(NamedTuple):
    concept: Concept
    formula: str
    """Its first symbol is the energy."""
    when_negative: str | None = None
    """The formula when the day-ahead price is under zero, if it is another."""


def _rule(name: str, section: str, title: str, formula: str, when_negative: str | None = None) -> Rule:
    if section.startswith("20"):
        return Rule(Concept(f"constraint_{name}", section, title, Cost.CONSTRAINTS), formula, when_negative)
    return Rule(Concept(f"real_time_{name}", section, title, Cost.REAL_TIME, Product.REAL_TIME), formula, when_negative)


# fmt: off
RULES = {rule.concept.section: rule for rule in (
    _rule("1_up_simple", "20.1", say("Phase 1 up, simple offer"), "DCERPVPVOS = Σ[ERPVPVOS × POPVPVOS] + NACCC × PAC"),
    _rule("1_up_complex", "20.2", say("Phase 1 up, complex offer"), "DCERPVPVOC = ERPVPVOC × POPVPVDIA + NACCC × PAC"),
    _rule("1_up_exceptional", "20.3", say("Phase 1 up, no offer"),
          "DCERPVPVMER = ERPVPVMER × 1.15 × PMD", "DCERPVPVMER = ERPVPVMER × 1.15 × PMED"),
    _rule("1_up_purchase", "20.4", say("Phase 1 up, pumping or export"), "DCERPVP = ERPVP × PMD"),
    _rule("1_down", "20.5", say("Phase 1 down"), "OPERPVPV = ERPVPV × PMD"),
    _rule("2_up_simple", "20.8", say("Phase 2 up, simple offer"), "DCERECOOS = Σ[ERECOOS × POECOS]"),
    _rule("2_up_purchase", "20.9", say("Phase 2 up, purchase with no offer"),
          "DCERECOS = ERECOS × 0.85 × PMD", "OPERECOS = ERECOS × 1.15 × PMD"),
    _rule("2_up_sale", "20.10", say("Phase 2 up, sale with no offer"),
          "DCERECOSOS = ERECOSOS × 0.85 × PMD", "OPERECOSOS = ERECOSOS × 1.15 × PMD"),
    _rule("2_up_exceptional", "20.11", say("Phase 2 up, exceptional"),
          "DCERECOMERS = ERECOMERS × 1.15 × PMD", "DCERECOMERS = ERECOMERS × 1.15 × PMED"),
    _rule("2_down_simple", "20.12", say("Phase 2 down, simple offer"), "OPERECOOSB = Σ[ERECOOSB × POECOB]"),
    _rule("2_down_sale", "20.13", say("Phase 2 down, sale with no offer"),
          "OPERECOSOB = ERECOSOB × 1.15 × PMD", "DCERECOSOB = ERECOSOB × 0.85 × PMD"),
    _rule("2_down_exceptional", "20.14", say("Phase 2 down, exceptional"),
          "OPERECOMERB = ERECOMERB × 0.85 × PMD", "DCERECOMERB = ERECOMERB × 1.15 × PMD"),
    _rule("up_simple", "21.1", say("Real time up, simple offer"), "DCERTROS = Σ[ERTROSS × POSS] + NACCC × PAC"),
    _rule("up_complex", "21.2", say("Real time up, complex offer"), "DCRTROC = ERTROCS × POCP + NACCC × PAC"),
    _rule("up_exceptional", "21.3", say("Real time up, no offer"),
          "DCERTRMER = ERTRMERS × 1.15 × PMD", "DCERTRMER = ERTRMERS × 1.15 × PMED"),
    _rule("down_simple", "21.5", say("Real time down, simple offer"), "OPERTROS = Σ[ERTROSB × POSB]"),
    _rule("down_exceptional", "21.6", say("Real time down, no offer"),
          "OPERTRMER = ERTRMERB × 0.85 × PMD", "DCERTRMER = ERTRMERB × 1.15 × PMD"),
)}
# fmt: on
SECTIONS: dict[tuple[str, Direction, str], dict[str, str]] = {
    ("1", UP, "sale"): {"simple": "20.1", "complex": "20.2", "none": "20.3", "exceptional": "20.3"},
    ("1", UP, "pumping or export"): dict.fromkeys(("simple", "none", "exceptional"), "20.4"),
    ("1", DOWN, "sale"): dict.fromkeys(("simple", "none", "exceptional"), "20.5"),
    ("2", UP, "sale"): {"simple": "20.8", "none": "20.10", "exceptional": "20.11"},
    ("2", UP, "purchase"): {"simple": "20.8", "none": "20.9", "exceptional": "20.11"},
    ("2", DOWN, "sale"): {"simple": "20.12", "none": "20.13", "exceptional": "20.14"},
    ("2", DOWN, "purchase"): {"simple": "20.12", "exceptional": "20.14"},
    ("real_time", UP, "any"): {"simple": "21.1", "complex": "21.2", "none": "21.3", "exceptional": "21.3"},
    ("real_time", DOWN, "any"): {"simple": "21.5", "none": "21.6", "exceptional": "21.6"},
}
UNITS = {
    "sale": SELLING,
    "purchase": CONSUMING,
    "pumping or export": {UnitKind.PUMPING, UnitKind.EXPORT},
    "any": SELLING | CONSUMING,
}

PHASE_1_MISSED = Concept("constraint_non_delivery", "20.6", say("Phase 1 energy not delivered"), Cost.CONSTRAINTS)
REAL_TIME_MISSED = Concept("real_time_non_delivery", "21.4", say("Real-time energy not delivered"), Cost.REAL_TIME)
PUMPED = Concept("real_time_pumping", "21.7", say("Energy pumped in real time"), Cost.REAL_TIME)
IMPORT = Concept("security_import", "22", say("Import for security"), Cost.SECURITY_IMPORTS, measure="")
EXPORTS = {
    Cost.CONSTRAINTS: Concept("security_export", "22", say("Export for security"), Cost.CONSTRAINTS, measure=""),
    Cost.REAL_TIME: Concept(
        "security_export_real_time", "22", say("Export for security, in real time"), Cost.REAL_TIME, measure=""
    ),
}
TURBINES = " + NACCC × PAC"


class Constraints:
    def __init__(self, book: Book, prices: Prices, meters: Meters) -> None:
        self.book, self.prices, self.meters, self.programmes = book, prices, meters, book.given.programmes
        self.offers = ComplexOffers(book, prices, meters)
        self._phase_2: defaultdict[tuple[str, date], Decimal] = defaultdict(Decimal)
        self._day_price = cache(self._complex_price)
        self._days: dict[tuple[str, date, str], list[Redispatch]] = {}
        self._posted: dict[tuple[str, str, Span], list[tuple[Entry, Exact]]] = {}
        """By phase, unit and period: each entry, and what it pays for energy alone."""

    def redispatch(self) -> None:
        # Energy withdrawn for congestion at a border is not settled (§20.7).
        rows = [
            row
            for row in self.book.given.constraints
            if self.book.terms.settles(row.span) and row.offer != "congestion"
        ]
        keyed = grouped(rows, lambda row: (self._section(row), row.unit, row.span))
        self.book.raise_any()
        self._days = grouped(
            (row for row in rows if row.offer == "complex"), lambda row: (row.unit, row.span.day, row.phase)
        )
        exported: defaultdict[tuple[Span, str, Cost], list[Decimal]] = defaultdict(list)
        # Phase 2 goes first, since its income lowers the price of a complex offer.
        for (section, unit, span), group in sorted(keyed.items(), key=lambda item: item[1][0].phase != "2"):
            entry, border = self._post(RULES[section], unit, span, group), group[0].border
            if any(row.border != border or (border and row.mwh < 0) for row in group):
                self.book.fault(
                    f"{group[-1].place}, border", "is for upward energy, and for all of a period's blocks or none"
                )
            if border and entry.concept.cost:
                exported[span.hour, border, entry.concept.cost].append(entry.amount)
            elif entry.concept.product:  # §21.8 and §16: only the overcost is that of constraints.
                at_pmd = Working(
                    "IMPORTE = ERTR × PMD", {"ERTR": entry.quantity, "PMD": self.prices.pmd(span, "§21.8")}
                )
                self.book.recount(span, rounded(at_pmd.value(), CENTS), Cost.REAL_TIME, Cost.ENERGY_BALANCE)
        self._pumping()
        for (hour, border, cost), rights in exported.items():
            self.book.post(EXPORTS[cost], hour, operator_at(border), "OPSEG = −Σ[DC]", DC=tuple(rights))
        imports = [row for row in self.book.given.exchanges if row.kind == "security"]
        for (hour, border), agreed in grouped(imports, lambda row: (row.span.hour, row.border)).items():
            amounts = tuple(row.amount or ZERO for row in agreed)
            self.book.post(IMPORT, hour, operator_at(border), "DCSEG = Σ[IMPORTE]", IMPORTE=amounts)

    def _section(self, row: Redispatch) -> str:
        unit, side = self.meters.unit(row.unit), direction_of(row.mwh)
        offer = row.offer or ("simple" if row.price is not None else "")
        sections = next(
            (SECTIONS[key] for key in SECTIONS if key[:2] == (row.phase, side) and unit.kind in UNITS[key[2]]), {}
        )
        if len(set(sections.values())) == 1 and not offer:
            offer = "none"
        if unit.kind is None:
            self.book.needed(None, unit.place, f"kind of {row.unit}", "§20")
        elif row.phase == "real_time" and row.span.length != QUARTER:
            self.book.fault(row.place, "is for an hour, but real time is settled by the quarter")
        elif not offer and sections:
            self.book.fault(f"{row.place}, offer", f"has no value; give a price, or one of: {', '.join(sections)}")
        elif offer not in sections:
            what = f"phase {row.phase} {side} on a {unit.kind} unit" + (f" with offer {offer}" if sections else "")
            self.book.fault(row.place, f"P.O. 14.4 §20 and §21 have no formula for {what}")
        return sections.get(offer, "")

    def _post(self, rule: Rule, unit: str, span: Span, rows: Sequence[Redispatch]) -> Entry:
        article, formula, energy = f"§{rule.concept.section}", rule.formula, sum((row.mwh for row in rows), ZERO)
        if rule.when_negative and self.prices.pmd(span, article) < 0:
            formula = rule.when_negative
        _, first, second, *_ = SYMBOL.findall(formula)
        terms: dict[str, Term]
        if "Σ" in formula:
            offered = tuple(self.book.needed(row.price, row.place, "price", article) for row in rows)
            terms = {first: tuple(row.mwh for row in rows), second: offered}
        elif second in ("PMD", "PMED"):
            terms = {first: energy, second: (self.prices.pmd if second == "PMD" else self.prices.pmed)(span, article)}
        else:
            terms = {first: energy, second: self._day_price(unit, span.day, rows[0].phase)}
        bare = Working(formula.removesuffix(TURBINES), terms)
        working = bare
        if naccc := self._turbine_starts(rows, formula):
            working = Working(
                formula, terms | {"NACCC": naccc, "PAC": self.offers.offer(unit, span.day, article).hot_start}
            )
        entry = self.book.post_for(energy, rule.concept, span, unit, working)
        if rows[0].phase == "2":
            self._phase_2[unit, span.day] += entry.amount
        self._posted.setdefault((rows[0].phase, unit, span), []).append((entry, bare.value() if naccc else entry.exact))
        return entry

    def _turbine_starts(self, rows: Sequence[Redispatch], formula: str) -> int:
        count = 0
        for row in (row for row in rows if row.turbine_starts):
            if not formula.endswith(TURBINES):
                self.book.fault(
                    f"{row.place}, turbine_starts", "are paid only upward, with an offer, in phase 1 or real time"
                )
            if row.turbine_starts_made is None:
                self.book.leave_out(
                    "turbine_starts", say("The revision of turbine starts: it needs turbine_starts_made"), "§20.6"
                )
            count += min(one for one in (row.turbine_starts, row.turbine_starts_made) if one is not None)
        return count if formula.endswith(TURBINES) else 0

    def _complex_price(self, unit: str, day: date, phase: str) -> Exact:
        rows = self._days[unit, day, phase]
        return (
            self.offers.phase_1(unit, day, rows, self._phase_2[unit, day])
            if phase == "1"
            else self.offers.real_time(unit, day, rows)
        )

    def _pumping(self) -> None:
        """§21.7 has no formula for a negative price, so nothing is owed then."""
        for (phase, unit, span), posted in self._posted.items():
            if phase == "real_time" and self.meters.unit(unit).kind is UnitKind.PUMPING:
                down, pmd = (
                    sum((min(ZERO, entry.quantity) for entry, _ in posted), ZERO),
                    self.prices.pmd(span, "§21.7"),
                )
                if pmd >= 0:
                    self.book.post(PUMPED, span, unit, "OPERTRB = 0.7 × ERTRB × PMD", ERTRB=down, PMD=pmd)

    def non_delivery(self) -> None:
        """Phase 1 is checked by the hour while the day-ahead market is hourly (§20.6)."""
        quartered = {row.span.hour for row in self.book.given.day_ahead if row.span.length == QUARTER}
        checked: defaultdict[tuple[str, str, Span], list[tuple[Entry, Exact]]] = defaultdict(list)
        for (phase, unit, span), posted in self._posted.items():
            checked[phase, unit, span.hour if phase == "1" and span.hour not in quartered else span] += posted
        for (phase, unit, span), posted in checked.items():
            # §20.4 pays the day-ahead price, so it has no margin to give back.
            upward = [(e.quantity, value) for e, value in posted if e.quantity > 0 and e.concept.section != "20.4"]
            if phase == "2" or not upward:
                continue
            if not (self.book.given.measured and self.programmes.phfc):
                message = say("Constraint energy not delivered: it needs programmes, and measures or telemetry")
                self.book.leave_out("constraint_non_delivery", message, "§20.6" if phase == "1" else "§21.4")
                continue
            mwh, value = sum((mwh for mwh, _ in upward), ZERO), total(value for _, value in upward)
            if phase == "1":
                self._phase_1_missed(unit, span, mwh, price("PMEDPVPS = IMPORTE / ERPVP", IMPORTE=value, ERPVP=mwh))
            elif len(upward) == len(posted):
                self._real_time_missed(unit, span, mwh, price("PORP = IMPORTE / ERTROCS", IMPORTE=value, ERTROCS=mwh))

    def _phase_1_missed(self, unit: str, span: Span, erpvp: Decimal, mean: Exact) -> None:
        """§20.6. PVP is the base programme with its phase 1."""
        pdbf, phfc = (self.offers.planned(name, unit, span, "§20.6") for name in ("pdbf", "phfc"))
        pvp, medrtr = pdbf + erpvp, self.meters.mbc(unit, span, "§20.6")
        rtr, tg = (
            self.book.energy(unit, span, Product.REAL_TIME, *others) for others in ((), (Product.RR, Product.TERTIARY))
        )
        if rtr < 0 and pvp > phfc + tg:
            formula = "MEDRTR = max(PDBF, MBC) + min(PVP − (PHFC + TG), −RTR)"
            medrtr = quantity(formula, PDBF=pdbf, MBC=medrtr, PVP=pvp, PHFC=phfc, TG=tg, RTR=rtr)
        if missed := quantity("EINCPVP = max(−ERPVP, min(0, MEDRTR − PVP))", ERPVP=erpvp, MEDRTR=medrtr, PVP=pvp):
            pmd = self.prices.pmd(span, "§20.6")
            formula = f"{'DC' if pmd > mean else 'OP'}EINCPVP = EINCPVP × (PMEDPVPS − PMD)"
            self.book.post(PHASE_1_MISSED, span, unit, formula, EINCPVP=missed, PMEDPVPS=mean, PMD=pmd)

    def _real_time_missed(self, unit: str, span: Span, ertrocs: Decimal, porp: Exact) -> None:
        """§21.4, by its prose: ERTROCS adds to the programme, and a programme to consume has no floor at zero."""
        phfc, it = self.programmes.phfc.planned(unit, span), self.programmes.it.planned(unit, span)
        consumes = phfc + it < 0 or self.meters.unit(unit).kind in CONSUMING
        programme = "PHFC + IT + TGB" if consumes else "max(PHFC + IT + TGB, 0)"
        if missed := quantity(
            f"EINCRTRS = max(−ERTROCS, min(0, MBC − ({programme} + ERTROCS)))",
            ERTROCS=ertrocs,
            MBC=self.meters.mbc(unit, span, "§21.4"),
            PHFC=phfc,
            IT=it,
            TGB=self.book.energy(unit, span, Product.RR, Product.TERTIARY, only=DOWN),
        ):
            formula = "OPEINCLTR = EINCRTRS × (PORP − PMD)"
            self.book.post(
                REAL_TIME_MISSED, span, unit, formula, EINCRTRS=missed, PORP=porp, PMD=self.prices.pmd(span, "§21.4")
            )
