"""The operator's working of P.O. 14.4 §14, checked by itself: its case and prices, from its energies."""

from decimal import Decimal
from itertools import product

from ...models.messages import say
from ..amounts import ZERO
from ..inputs.rows import PublishedBalance
from ..ledger.book import Book
from ..ledger.records import ImbalancePriceRow
from .s14_prices import Priced, case_of, compare, is_dual

ROUNDING = Decimal("0.05")
"""The energies are published to a tenth of a MWh."""


def check(book: Book) -> list[ImbalancePriceRow]:
    rows = sorted((row for row in book.given.balances if book.terms.settles(row.span)), key=lambda row: row.span)
    if not rows:
        book.fault(book.given.balances[0].place.rpartition(", ")[0], "has no row for the days of the settings")
    given = {quarter for row in rows for quarter in row.span.quarters}
    for quarter in (quarter for quarter in book.terms.spans(1) if quarter not in given):
        book.warn("not_checked", say("the file has no row"), "§14", span=quarter)
    return [_checked(book, row).record(row.span) for row in rows]


def _checked(book: Book, row: PublishedBalance) -> Priced:
    dual, span = is_dual(row.frr_up, row.frr_down), row.span
    ends = ([max(ZERO, mwh - ROUNDING), mwh + ROUNDING] for mwh in (row.frr_up, row.frr_down))
    if dual != row.dual and any(is_dual(*mwh) == row.dual for mwh in product(*ends)):
        message = say(
            "the energies are too rounded to tell a single price from a dual one, so the file's word is taken"
        )
        book.warn("rounded_energy", message, "§14", span=span)
        dual = row.dual
    rule, sides = case_of(dual, row.frr_up - row.frr_down, [row.rr], row.system or ZERO)
    if dual != row.dual:
        words = {True: say("dual"), False: say("single")}
        message = say(
            "the published price of {period} is {theirs}, and by its energies it is {ours}",
            period=span.named(),
            theirs=words[row.dual],
            ours=words[dual],
        )
        book.find("imbalance_price", message, f"§{rule}")
    prices = {side: price for side, energy in sides.items() if (price := row.balancing[energy]) is not None}
    if len(prices) < 2:
        message = say("the file does not hold what the price is worked out from, so it is not checked")
        book.warn("not_checked", message, f"§{rule}", span=span)
        rule, prices = "published", {}
    compare(book, span, rule, prices, row.prices)
    return Priced(rule, prices or row.prices, row.system, row.frr_up, row.frr_down)
