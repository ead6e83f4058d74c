"""Demand's measure before its meters are read: P.O. 14.4 Annex II c and Annex II bis c.

The system's energy must add up to zero, so demand took whatever every other unit left over. The balance is shared
among the balance responsible parties (BRPs) by their demand's positions (PHL), and within a BRP among its units.
Annex II bis c of 2023, which is Annex II c since 2024, first charges each BRP with what it failed to buy (EENOADQ).
"""

from collections.abc import Mapping
from decimal import Decimal

from ...models.messages import Citation, say, verbatim
from ..amounts import THOUSANDTHS, ZERO, apportion, thousandths
from ..inputs.rows import UnitKind
from ..ledger.book import Book
from ..ledger.formulas import quantity
from ..periods import Span, month_of, spans_of
from .annex2_meters import Meters


def demand_measures(book: Book, meters: Meters, span: Span, others: Decimal) -> dict[str, Decimal]:
    """Each demand unit's estimated measure in one period. `others` is the sum of all other units' measures.

    The estimates cancel `others` to the kWh. The part of a unit that is under optional early settlement (LIQPOT) has
    been metered, so it takes no share of the balance.
    """
    optional = book.given.programmes.optional
    phl: dict[str, Decimal] = {}
    phl_by_brp_and_unit: dict[str, dict[str, Decimal]] = {}
    for unit in book.given.of_kind(UnitKind.DEMAND):
        name = unit.unit
        phl[name] = thousandths(meters.position(name, span) - optional.planned(name, span))
        phl_by_brp_and_unit.setdefault(unit.brp or "", {})[name] = phl[name]
    liqpot = {name: meters.mbc(name, span, "Annex II c") for name in phl if optional.covers(name, span)}
    phl_by_brp = {brp: sum(units.values(), ZERO) for brp, units in phl_by_brp_and_unit.items()}
    if not sum(phl_by_brp.values()):
        book.missing("programmes", say("the programme of demand"), span, "Annex II c")
        return phl

    if book.settings.demand_measures == "annex_ii_bis":
        eenoadq = {brp: _energy_not_bought(book, brp, span, brp_phl) for brp, brp_phl in phl_by_brp.items()}
    else:
        eenoadq = dict.fromkeys(phl_by_brp, ZERO)
    saldoene = others + sum(liqpot.values()) + sum(phl.values()) + sum(eenoadq.values())

    measures: dict[str, Decimal] = {}
    for brp, share_of_balance in _share_by_position(-saldoene, phl_by_brp).items():
        brp_mwh = phl_by_brp[brp] + share_of_balance + eenoadq[brp]
        for name, mwh in _share_by_position(brp_mwh, phl_by_brp_and_unit[brp]).items():
            measures[name] = mwh + liqpot.get(name, ZERO)
    return measures


def _share_by_position(mwh: Decimal, positions: Mapping[str, Decimal]) -> dict[str, Decimal]:
    """Share energy to the kWh, in proportion to the positions, or equally if they add up to zero."""
    weights = positions if sum(positions.values()) else dict.fromkeys(positions, Decimal(1))
    return apportion(mwh, weights, THOUSANDTHS)


def _energy_not_bought(book: Book, brp: str, span: Span, phl: Decimal) -> Decimal:
    """EENOADQ: the period's part of what the BRP's purchases in the month fell short of its expected consumption.

    It is spread over the month by the BRP's position, or evenly if the BRP bought nothing.
    """
    month = month_of(span.day)
    row = book.given.brp_month(brp, month[0])
    if row is None:
        annex = "Annex II bis c" if book.settings.edition == "2023" else "Annex II c"
        cause = say(
            "{brp} is missing for {month}; {article} needs it",
            brp=brp,
            month=f"{month[0]:%Y-%m}",
            article=Citation(f"P.O. 14.4 {annex}"),
        )
        return book.fault(verbatim("brp_months"), cause)
    monthly = quantity(
        "EENOADQMES = min(0, Cminor × min(0, EMMA) − PHLMES)", Cminor=row.cminor, EMMA=row.emma_mwh, PHLMES=row.phl_mwh
    )
    if row.phl_mwh:
        return quantity("EENOADQ = EENOADQMES × PHL / PHLMES", EENOADQMES=monthly, PHL=phl, PHLMES=row.phl_mwh)
    periods_in_month = sum(len(spans_of(day, span.length)) for day in month)
    return quantity("EENOADQ = EENOADQMES / N", EENOADQMES=monthly, N=periods_in_month)
