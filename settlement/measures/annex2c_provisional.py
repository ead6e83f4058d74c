"""Demand's measure before its meters are read: P.O. 14.4 Annex II c and Annex II bis c."""

from collections.abc import Mapping
from decimal import Decimal

from ..amounts import THOUSANDTHS, ZERO, apportion, thousandths
from ..inputs.rows import UnitKind
from ..ledger.book import Book, grouped
from ..ledger.formulas import quantity
from ..periods import Span, month_of, spans_of
from .annex2_meters import Meters


def demand_measures(book: Book, meters: Meters, span: Span, others: Decimal) -> dict[str, Decimal]:
    """Demand gets what every other unit leaves over, to the kWh. `others` is the sum of their measures."""
    demand, optional = book.given.of_kind(UnitKind.DEMAND), book.given.programmes.optional
    phl = {u.unit: thousandths(meters.position(u.unit, span) - optional.planned(u.unit, span)) for u in demand}
    liqpot = {name: meters.mbc(name, span, "Annex II c") for name in phl if optional.covers(name, span)}
    brps = {
        brp: {unit.unit: phl[unit.unit] for unit in units}
        for brp, units in grouped(demand, lambda u: u.brp or "").items()
    }
    phl_brp = {brp: sum(units.values(), ZERO) for brp, units in brps.items()}
    if not sum(phl_brp.values()):
        book.missing("programmes", "the programme of demand", span, "Annex II c")
        return phl
    bis = book.terms.demand_measures == "annex_ii_bis"
    eenoadq = {brp: _not_bought(book, brp, span, phl_brp[brp]) if bis else ZERO for brp in brps}
    saldoene = others + sum(liqpot.values()) + sum(phl.values()) + sum(eenoadq.values())

    measures: dict[str, Decimal] = {}
    for brp, balance in _spread(-saldoene, phl_brp).items():
        parts = _spread(phl_brp[brp] + balance + eenoadq[brp], brps[brp])
        measures |= {name: part + liqpot.get(name, ZERO) for name, part in parts.items()}
    return measures


def _spread(energy: Decimal, programmes: Mapping[str, Decimal]) -> dict[str, Decimal]:
    weights = programmes if sum(programmes.values()) else dict.fromkeys(programmes, Decimal(1))
    return apportion(energy, weights, THOUSANDTHS)


def _not_bought(book: Book, brp: str, span: Span, phl: Decimal) -> Decimal:
    month = month_of(span.day)
    row = book.given.brp_month(brp, month[0])
    if row is None:
        annex = "Annex II bis c" if book.terms.edition == "2023" else "Annex II c"
        return book.fault("brp_months", f"{brp} is missing for {month[0]:%Y-%m}; P.O. 14.4 {annex} needs it")
    monthly = quantity(
        "EENOADQMES = min(0, Cminor × min(0, EMMA) − PHLMES)", Cminor=row.cminor, EMMA=row.emma_mwh, PHLMES=row.phl_mwh
    )
    if row.phl_mwh:
        return quantity("EENOADQ = EENOADQMES × PHL / PHLMES", EENOADQMES=monthly, PHL=phl, PHLMES=row.phl_mwh)
    return quantity(
        "EENOADQ = EENOADQMES / N", EENOADQMES=monthly, N=sum(len(spans_of(day, span.length)) for day in month)
    )
