"""Other concepts: P.O. 14.4 §23 to §28, and the compensation account that §15.2 and §24 share."""

from collections import defaultdict
from decimal import Decimal

from escalera.models.messages import say
from escalera.models.quantities import figure
from escalera.settlement.amounts import CENTS, ZERO, rounded
from escalera.settlement.book import COMPENSATION, Book, Concept, Cost, grouped, operator_at, thousandths
from escalera.settlement.formulas import Working, in_cents, quantity
from escalera.settlement.imbalance_prices import ImbalancePrices
from escalera.settlement.measurement import Meters
from escalera.settlement.periods import QUARTER, Span
from escalera.settlement.prices import Prices
from escalera.settlement.rows import UnitKind

SUPPORT = Concept("support", "23", say("Support exchange with a price"), Cost.SUPPORT)
IN_KIND = Concept("support_in_kind", "24", say("Support exchange to be returned"), Cost.ENERGY_BALANCE)
ACCOUNT = Concept(
    "compensation_balance", "15.2", say("Balance of the compensation account"), Cost.COMPENSATION, measure=""
)
EXCEPTIONAL = {
    kind: (Concept(kind, "24 bis", title, Cost.EXCEPTIONAL_SUPPORT, measure=""), formula)
    for kind, title, formula in (
        ("support_given", say("Exceptional support given"), "OPAPOYO = −Σ[IMPORTE]"),
        ("support_received", say("Exceptional support received"), "DCAPOYO = Σ[IMPORTE]"),
    )
}
INTERRUPTION = Concept("interruption", "25", say("Consumption cut by order"), Cost.ENERGY_BALANCE)
LINK_CHANGE = Concept("link_change", "27.1", say("Change to the Balearic link's programme"), Cost.ENERGY_BALANCE)
LINK_IMBALANCE = Concept("link_imbalance", "27.2", say("Imbalance of the Balearic link"), Cost.ENERGY_BALANCE)
POWER_FACTOR = Concept("power_factor", "28", say("Power factor control"), Cost.POWER_FACTOR, measure="")


def support(book: Book, prices: Prices) -> None:
    """§23, §24 and §24 bis. The text has no symbols for them, so these are ours."""
    keyed = grouped(
        book.given.exchanges, lambda r: (r.kind, r.span.hour, "" if r.kind == "support_in_kind" else r.border)
    )
    for (kind, hour, border), rows in keyed.items():
        if kind in EXCEPTIONAL:
            concept, formula = EXCEPTIONAL[kind]
            book.post(concept, hour, operator_at(border), formula, IMPORTE=tuple(row.amount or ZERO for row in rows))
        elif kind in ("support", "support_in_kind"):
            energy = tuple(row.mwh or ZERO for row in rows)
            right, pmd = "DC" if sum(energy) > 0 else "OP", tuple(prices.pmd(row.span, "§23") for row in rows)
            at_pmd = Working(f"{right}IA = Σ[EIA × PMD]", {"EIA": energy, "PMD": pmd})
            if kind == "support_in_kind":
                book.post_for(sum(energy, ZERO), IN_KIND, hour, COMPENSATION, at_pmd)
            else:
                agreed = tuple(row.price or ZERO for row in rows)
                book.post(SUPPORT, hour, operator_at(border), f"{right}IA = Σ[EIA × PIA]", EIA=energy, PIA=agreed)
                book.recount(hour, rounded(at_pmd.value(), CENTS), Cost.SUPPORT, Cost.ENERGY_BALANCE)


def compensation(book: Book) -> None:
    """The account's entries count in §16, like all energy after the final programme. Its balance goes to demand."""
    held = grouped((entry for entry in book.entries if entry.party == COMPENSATION), lambda entry: entry.span.hour)
    for hour, entries in held.items():
        book.post(
            ACCOUNT, hour, COMPENSATION, "SALDODIR = −Σ[ANOTACION]", ANOTACION=tuple(entry.amount for entry in entries)
        )


def units(book: Book, prices: Prices, meters: Meters) -> None:
    """§25, §27.1 and §28, whose amount is that of Royal Decree 413/2014."""
    for row in book.given.other:
        if row.kind == "power_factor":
            book.post(
                POWER_FACTOR,
                row.span,
                row.unit,
                "IMPCFP = IMPORTE",
                IMPORTE=book.needed(row.amount, row.place, "amount", "§28"),
            )
            continue
        concept = INTERRUPTION if row.kind == "interruption" else LINK_CHANGE
        mwh, pmd = (
            book.needed(row.mwh, row.place, "mwh", f"§{concept.section}"),
            prices.pmd(row.span, f"§{concept.section}"),
        )
        if row.kind == "interruption":
            if mwh < 0:
                book.fault(f"{row.place}, mwh", "is negative; a cut in consumption is upward energy")
            book.post(concept, row.span, row.unit, "DCSINT = ERSINT × PMD", ERSINT=mwh, PMD=pmd)
        elif meters.unit(row.unit).kind is UnitKind.LINK:
            book.post(concept, row.span, row.unit, f"{'DC' if mwh > 0 else 'OP'}ENL = EENL × PMD", EENL=mwh, PMD=pmd)
        else:
            book.fault(f"{row.place}, unit", f"{row.unit} is not of kind link in units")


def link_imbalance(book: Book, prices: ImbalancePrices, meters: Meters) -> None:
    """§27.2. The link has one measure, and its units share the amount by the size of their programmes."""
    if not (names := [unit.unit for unit in book.given.of_kind(UnitKind.LINK)]):
        return
    if not (book.given.measured and book.given.programmes.phfc and prices.available):
        message = say(
            "The Balearic link's imbalance: it needs programmes, measures, and imbalance_prices or whole_system"
        )
        book.leave_out("link_imbalance", message, "§27.2")
        return
    changes: defaultdict[tuple[str, int], Decimal] = defaultdict(Decimal)
    for row in (row for row in book.given.other if row.kind == "link_change"):
        for quarter in row.span.quarters:
            changes[row.unit, quarter.start] += (row.mwh or ZERO) / row.span.length
    for span in book.terms.imbalance_periods:
        programmes = {
            name: meters.position(name, span) + sum(changes[name, start] for start in range(span.start, span.end))
            for name in names
        }
        if desv := quantity("DESV = MEDIDA − PHL", MEDIDA=meters.link(span), PHL=sum(programmes.values(), ZERO)):
            symbol, pdesv = prices.of(span, desv)
            amount = in_cents(f"IMPORTE = DESV × {symbol}", DESV=desv, **{symbol: pdesv})
            weights = {name: thousandths(abs(mwh)) for name, mwh in programmes.items()}
            weights = weights if any(weights.values()) else dict.fromkeys(names, Decimal(1))
            book.share(
                LINK_IMBALANCE, span, amount, weights, f"{'DC' if desv > 0 else 'OP'}DESVENL = IMPORTE × PHLu / SUMA"
            )


def generic_units(book: Book) -> None:
    """§26: a participant's generic units must add up to zero. A breach is reported, and has no price."""
    programmes = book.given.programmes
    for participant, group in grouped(book.given.of_kind(UnitKind.GENERIC), lambda u: u.participant or u.unit).items():
        for name, series, article in (("PDBF", programmes.pdbf, "§26.1"), ("PHFC", programmes.phfc, "§26.2")):
            quartered = any(span.length == QUARTER for unit in group for span in series.get(unit.unit, ()))
            spans: list[Span] = book.terms.spans(QUARTER) if quartered else list(book.terms.hours)
            sums = {span: mwh for span in spans if (mwh := sum(series.planned(unit.unit, span) for unit in group))}
            if sums:
                message = say(
                    "its generic units add up to {mwh} MWh in the {programme} of {period}; periods in breach: {count}",
                    mwh=figure(sums[min(sums)]),
                    programme=name,
                    period=min(sums).named(),
                    count=len(sums),
                )
                book.find("generic_balance", message, article, participant)
