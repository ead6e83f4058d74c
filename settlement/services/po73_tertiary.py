"""Hourly tertiary energy: P.O. 7.3 §10.1 and §12."""

from decimal import Decimal

from ...models.messages import say
from ..amounts import Exact
from ..ledger.book import Book
from ..ledger.concepts import UP, Product, both_ways, direction_of
from ..ledger.formulas import price
from ..prices import Prices

HOURLY = {
    kind: both_ways(f"tertiary_hourly{suffix}", f"{section} {section}", title, Product.TERTIARY, "P.O. 7.3")
    for kind, suffix, section, title in (
        ("market", "", "10.1", say("Hourly tertiary energy")),
        ("unoffered", "_unoffered", "10.1", say("Hourly tertiary energy that was not offered")),
        ("exceptional", "_exceptional", "12", say("Exceptional hourly tertiary energy")),
    )
}


def settle(book: Book, prices: Prices) -> None:
    """The text has no symbols, so these are ours."""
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
