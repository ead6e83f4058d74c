"""Balancing energy of RR, tertiary and secondary regulation, and between operators: P.O. 14.4 §5 to §7, §10, §11."""

from collections.abc import Sequence
from decimal import Decimal

from escalera.models.messages import say
from escalera.models.offers import Direction
from escalera.settlement.amounts import ZERO, Exact
from escalera.settlement.book import (
    CONGESTION_RENTS,
    DOWN,
    OPERATOR,
    UP,
    Book,
    Concept,
    Cost,
    Product,
    direction_of,
    grouped,
    operator_at,
)
from escalera.settlement.formulas import price
from escalera.settlement.periods import Span
from escalera.settlement.prices import Prices
from escalera.settlement.rows import Exchange, Replacement


def _sides(
    name: str, sections: str, title: str, product: Product | None, procedure: str = "P.O. 14.4"
) -> dict[Direction, Concept]:
    titles = say("{what}, up", what=title), say("{what}, down", what=title)
    return {
        side: Concept(f"{name}_{side}", section, titled, Cost.ENERGY_BALANCE, product, procedure=procedure)
        for side, section, titled in zip((UP, DOWN), sections.split(), titles, strict=True)
    }


RR = _sides("rr", "5.1 5.2", say("RR energy"), Product.RR)
FLOW_CONTROL = _sides("rr_flow_control", "5.1 5.2", say("RR energy for flow control"), Product.RR)
OVERCOST = Concept("rr_flow_control_overcost", "5.3", say("Overcost of flow control"), Cost.ENERGY_BALANCE, measure="")
TERTIARY = {
    "scheduled": _sides("tertiary_scheduled", "6.1.1 6.1.2", say("Scheduled tertiary energy"), Product.TERTIARY),
    "direct_q0": _sides("tertiary_direct_q0", "6.2.1 6.2.2", say("Direct tertiary energy in Q0"), Product.TERTIARY),
    "direct_q1": _sides("tertiary_direct_q1", "6.2.1 6.2.2", say("Direct tertiary energy in Q1"), Product.TERTIARY),
    "exceptional": _sides("tertiary_exceptional", "6.3.1 6.3.2", say("Exceptional tertiary energy"), Product.TERTIARY),
}
HOURLY = {
    kind: _sides(f"tertiary_hourly{suffix}", f"{section} {section}", title, Product.TERTIARY, "P.O. 7.3")
    for kind, suffix, section, title in (
        ("market", "", "10.1", say("Hourly tertiary energy")),
        ("unoffered", "_unoffered", "10.1", say("Hourly tertiary energy that was not offered")),
        ("exceptional", "_exceptional", "12", say("Exceptional hourly tertiary energy")),
    )
}
SECONDARY = _sides("secondary", "7.1 7.2", say("Secondary energy"), Product.SECONDARY)
SAFEGUARD = Concept("safeguard_difference", "10", say("Difference from the safeguard price"), None)
RR_EXCHANGE = _sides("rr_exchange", "11.1.1 11.1.2", say("RR energy between operators"), None)
NETTING = _sides("imbalance_netting", "11.2.1 11.2.2", say("Imbalance netting"), None)


def replacement(book: Book, prices: Prices) -> None:
    """§5. A row's own price is its offer's: for flow control, or because the platform rounded."""
    overcosts: dict[Span, list[tuple[Decimal, Exact, Exact]]] = {}
    keyed = grouped(book.given.rr, lambda row: (row.span, row.unit, direction_of(row.mwh), bool(row.flow_control)))
    for (span, unit, side, flow_control), rows in keyed.items():
        energy = tuple(row.mwh for row in rows)
        if not flow_control:
            pmrr = tuple(
                prices.pmrr(span, side) if _at_the_margin(prices, row, side) else row.price or ZERO for row in rows
            )
            if side is UP:
                book.post(RR[UP], span, unit, "DCRR = Σ[ERRS × PMRR]", ERRS=energy, PMRR=pmrr)
            else:
                book.post(RR[DOWN], span, unit, "OPRR = Σ[ERRB × PMRR]", ERRB=energy, PMRR=pmrr)
            continue
        offers = tuple(book.needed(row.price, row.place, "price", f"§{RR[side].section} b") for row in rows)
        marginal = prices.pmrr(span, side)
        pmrr = (marginal,) * len(rows)
        if side is UP:
            formula = "DCRRSCF = Σ[ERRSCF × max(PMRR, POFRRS)]"
            book.post(FLOW_CONTROL[UP], span, unit, formula, ERRSCF=energy, PMRR=pmrr, POFRRS=offers)
        else:
            formula = "OPRRBCF = Σ[ERRBCF × min(PMRR, POFRRB)]"
            book.post(FLOW_CONTROL[DOWN], span, unit, formula, ERRBCF=energy, PMRR=pmrr, POFRRB=offers)
        paid = (
            (mwh, offer, marginal)
            for mwh, offer in zip(energy, offers, strict=True)
            if side.sign * offer > side.sign * marginal
        )
        overcosts.setdefault(span, []).extend(paid)
    # §5.3 is read with downward energy as a magnitude, and for the offers that were paid their own price.
    for span, dearer in overcosts.items():
        if dearer:
            errcf, pofrr, pmrr = zip(*dearer, strict=True)
            book.post(
                OVERCOST, span, OPERATOR, "SCRRCF = −Σ[ERRCF × (POFRR − PMRR)]", ERRCF=errcf, POFRR=pofrr, PMRR=pmrr
            )


def _at_the_margin(prices: Prices, row: Replacement, side: Direction) -> bool:
    return row.price is None or prices.safeguarded(row.span, side)


def tertiary(book: Book, prices: Prices) -> None:
    """§6. A price that the quarter does not have drops out of the maximum or the minimum."""
    keyed = grouped(book.given.tertiary, lambda row: (row.span, row.unit, row.activation, direction_of(row.mwh)))
    for (span, unit, activation, side), rows in keyed.items():
        concept, energy = TERTIARY[activation][side], sum((row.mwh for row in rows), ZERO)
        if activation == "exceptional":
            _exceptional(book, prices, span, unit, energy)
            continue
        known, (right, letter) = prices.tertiary(span, side), ("DC", "S") if side is UP else ("OP", "B")
        own = known.get(activation)
        if activation == "direct_q1":
            own = prices.carried_over(span, side)
        if own is None:
            own = book.missing("tertiary_prices", f"the {activation} {side} price", span, f"§{concept.section}")
        if activation == "scheduled":
            terms = {f"ETERP{letter}": energy, f"PMTERP{letter}": own}
            book.post(concept, span, unit, f"{right}TERP = {' × '.join(terms)}", **terms)
            continue
        scheduled = {f"PMTERP{letter}Q{activation[-1]}": known["scheduled"]} if "scheduled" in known else {}
        terms = scheduled | {f"PMTERD{letter}Q0": own}
        formula = f"{right}TERD = ETERD{letter} × {_extreme(side, list(terms))}"
        book.post(concept, span, unit, formula, **{f"ETERD{letter}": energy}, **terms)


def _extreme(side: Direction, symbols: Sequence[str]) -> str:
    return f"{'max' if side is UP else 'min'}({', '.join(symbols)})" if len(symbols) > 1 else symbols[0]


def _exceptional(book: Book, prices: Prices, span: Span, unit: str, energy: Decimal) -> None:
    """§6.3. The factor turns over when no price is above zero; the text leaves out a price of exactly zero."""
    side = direction_of(energy)
    concept, known, letter = TERTIARY["exceptional"][side], prices.tertiary(span, side), "S" if side is UP else "B"
    symbols = {"scheduled": f"PMTERP{letter}", "direct_q0": f"PMTERD{letter}Q0"}
    terms: dict[str, Exact] = {symbol: known[kind] for kind, symbol in symbols.items() if kind in known}
    negative = bool(terms) and max(terms.values()) <= 0 and min(terms.values()) < 0
    terms = terms or {"PMEDIO": prices.tertiary_mean(span, side, f"§{concept.section}")}
    head = "DCTERMER = 1.15" if (side is UP) != negative else "OPTERMER = 0.85"
    formula = f"{head} × ETERMER{letter} × {_extreme(side, list(terms))}"
    book.post(concept, span, unit, formula, **{f"ETERMER{letter}": energy}, **terms)


def hourly_tertiary(book: Book, prices: Prices) -> None:
    """P.O. 7.3 §10.1 and §12. That text has no symbols, so these are ours."""
    quartered = {row.span.hour for row in book.given.tertiary}
    for row in book.given.tertiary_hourly:
        side, kind = direction_of(row.mwh), row.kind or "market"
        if row.span in quartered or (book.terms.imbalance_minutes == 15 and book.terms.whole_system):
            book.fault(row.place, "is hourly, and cannot be settled with quarter-hourly tertiary energy or imbalances")
        if kind == "constraint":
            message = say("Tertiary energy used for a constraint: it is settled from the table constraints")
            book.leave_out("tertiary_constraint", message, "P.O. 7.3 §10.1")
            continue
        right, marginal = "DC" if side is UP else "OP", prices.hourly_tertiary.get((row.span, side))
        if kind != "exceptional":
            pmter = book.needed(marginal if row.price is None else row.price, row.place, "price", "P.O. 7.3 §10.1")
            if marginal not in (None, pmter):
                book.fault(
                    f"{row.place}, price", f"is {pmter}, but another row has {marginal} as that hour's marginal price"
                )
            book.post(HOURLY[kind][side], row.span, row.unit, f"{right}TER = ETER × PMTER", ETER=row.mwh, PMTER=pmter)
            continue
        factor = Decimal("1.15" if side is UP else "0.85")
        base: dict[str, Exact]
        if marginal is not None:
            base = {"PMTER": marginal}
            if row.price not in (None, factor * marginal):
                book.fault(f"{row.place}, price", f"is not {factor} times {marginal}, that hour's marginal price")
        elif row.price is None:
            base = {"PMD": prices.pmd(row.span, "P.O. 7.3 §12")}
        else:  # A row's own price has the factor in it.
            base = {"PBASE": price("PBASE = PRECIO / K", PRECIO=row.price, K=factor)}
        formula = f"{right}TERMER = ETERMER × {factor} × {next(iter(base))}"
        book.post(HOURLY[kind][side], row.span, row.unit, formula, ETERMER=row.mwh, **base)


def secondary(book: Book) -> None:
    """§7. When the tertiary ladder is exhausted, a right gains 15 % and an obligation loses 15 %."""
    known = {(row.span, row.direction): row for row in book.given.secondary_prices}
    for row in book.given.secondary:
        side = direction_of(row.mwh)
        concept, letter = SECONDARY[side], "S" if side is UP else "B"
        if (marginal := known.get((row.span, side))) is None:
            book.missing("secondary_prices", f"the {side} price", row.span, f"§{concept.section}")
            continue
        head = "DCSEC =" if side is UP else "OPSEC ="
        if marginal.exhausted:
            head = "DCSEC = 1.15 ×" if (side is UP) == (marginal.price >= 0) else "OPSEC = 0.85 ×"
        terms = {f"ESEC{letter}": row.mwh, f"PMSEC{letter}": marginal.price}
        book.post(concept, row.span, row.zone, f"{head} {' × '.join(terms)}", **terms)


def exchanges(book: Book, prices: Prices) -> None:
    """§11: one entry an hour, for each interconnection in RR and for all of them in netting."""
    rows = [row for row in book.given.exchanges if row.kind in ("rr", "netting") and row.mwh]
    keyed = grouped(
        rows, lambda r: (r.span.hour, r.kind, r.border if r.kind == "rr" else "", direction_of(r.mwh or ZERO))
    )
    for (hour, kind, border, side), group in keyed.items():
        energy = tuple(row.mwh or ZERO for row in group)
        if kind == "netting":
            pin = tuple(book.needed(row.price, row.place, "price", "§11.2") for row in group)
            if side is UP:
                book.post(NETTING[UP], hour, OPERATOR, "DCIIN = Σ[EIIN × PIN]", EIIN=energy, PIN=pin)
            else:
                book.post(NETTING[DOWN], hour, OPERATOR, "OPEIN = Σ[EEIN × PIN]", EEIN=energy, PIN=pin)
            continue
        party, pmrr = operator_at(border), tuple(prices.pmrr(row.span, side) for row in group)
        if side is UP:
            book.post(RR_EXCHANGE[UP], hour, party, "DCITB = Σ[EIITB × PMRR]", EIITB=energy, PMRR=pmrr)
        else:
            book.post(RR_EXCHANGE[DOWN], hour, party, "OPITB = Σ[EEITB × PMRR]", EEITB=energy, PMRR=pmrr)
    guarded = [row for row in rows if row.kind == "rr" and prices.safeguarded(row.span, direction_of(row.mwh or ZERO))]
    for hour, group in grouped(guarded, lambda row: row.span.hour).items():
        _safeguard(book, prices, hour, group)


def _safeguard(book: Book, prices: Prices, hour: Span, rows: Sequence[Exchange]) -> None:
    """§10. The operator still settles with the platform at the platform's price, and congestion rents bear the rest."""
    terms: dict[str, tuple[Exact, ...]] = {"EITB": (), "PPLATAFORMA": (), "PMRR": ()}
    for row in rows:
        side = direction_of(row.mwh or ZERO)
        if (platform := prices.platform_rr(row.span, side)) is None:
            platform = book.missing("rr_prices", "the platform's own price", row.span, "§10")
        for symbol, value in zip(terms, (row.mwh or ZERO, platform, prices.pmrr(row.span, side)), strict=True):
            terms[symbol] += (value,)
    book.post(SAFEGUARD, hour, OPERATOR, "DIFSALV = Σ[EITB × (PPLATAFORMA − PMRR)]", **terms)
    book.post(SAFEGUARD, hour, CONGESTION_RENTS, "DIFSALV = Σ[EITB × (PMRR − PPLATAFORMA)]", **terms)
