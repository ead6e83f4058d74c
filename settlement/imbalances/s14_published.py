"""Checks the operator's published working of P.O. 14.4 §14 against itself.

The operator publishes each period's balancing energies and their mean prices beside the imbalance prices. From those,
§14 says whether the price is single or dual, and what it is. No unit's data are needed.
"""

from decimal import Decimal
from itertools import product

from ...models.messages import say
from ..amounts import ZERO
from ..inputs.rows import PublishedBalance
from ..ledger.book import Book
from ..ledger.concepts import DOWN, UP
from ..ledger.records import ImbalancePriceRow
from ..periods import QUARTER
from .s14_cases import AS_PUBLISHED, PeriodImbalancePrices, compare_with_published, is_dual, pricing_case

ROUNDING = Decimal("0.05")
"""How far a published energy may be from the true one, since they are published to a tenth of a MWh."""


def check(book: Book) -> list[ImbalancePriceRow]:
    """Check each published period of the days to settle, and return its row of prices, in order of time.

    A disagreement is a finding in the book. A quarter that cannot be checked gets a warning.
    """
    balances = book.given.balances
    rows = sorted((row for row in balances if book.settings.settles(row.span)), key=lambda row: row.span)
    if not rows:
        book.fault(balances[0].file, say("has no row for the days of the settings"))
    published_quarters = {quarter for row in rows for quarter in row.span.quarters}
    for quarter in book.settings.spans(QUARTER):
        if quarter not in published_quarters:
            book.warn("not_checked", say("the file has no row"), "§14", span=quarter)
    return [_check_period(book, row).record(row.span) for row in rows]


def _check_period(book: Book, row: PublishedBalance) -> PeriodImbalancePrices:
    """The prices that §14 gives from the row's figures, or the published ones if the row lacks a figure."""
    dual = _is_dual_by_its_energies(book, row)
    case = pricing_case(dual, row.frr_up - row.frr_down, [row.rr], row.system or ZERO)
    if dual != row.dual:
        message = say(
            "the published price of {period} is {theirs}, and by its energies it is {ours}",
            period=row.span.named(),
            theirs=say("dual") if row.dual else say("single"),
            ours=say("dual") if dual else say("single"),
        )
        book.add_finding("imbalance_price", message, f"§{case.rule}")

    prices = {}
    for imbalance, balancing in case.priced_by.items():
        mean_price = row.balancing[balancing]
        if mean_price is not None:
            prices[imbalance] = mean_price
    if UP not in prices or DOWN not in prices:
        message = say("the file does not hold what the price is worked out from, so it is not checked")
        book.warn("not_checked", message, f"§{case.rule}", span=row.span)
        return PeriodImbalancePrices(AS_PUBLISHED, row.prices, row.system, row.frr_up, row.frr_down)
    compare_with_published(book, row.span, case.rule, prices, row.prices)
    return PeriodImbalancePrices(case.rule, prices, row.system, row.frr_up, row.frr_down)


def _is_dual_by_its_energies(book: Book, row: PublishedBalance) -> bool:
    """Whether the row's FRR makes the price dual. If rounding could explain a disagreement, the file is believed."""
    dual = is_dual(row.frr_up, row.frr_down)
    if dual == row.dual:
        return dual
    extremes = product(_before_rounding(row.frr_up), _before_rounding(row.frr_down))
    if any(is_dual(up, down) == row.dual for up, down in extremes):
        message = say(
            "the energies are too rounded to tell a single price from a dual one, so the file's word is taken"
        )
        book.warn("rounded_energy", message, "§14", span=row.span)
        return row.dual
    return dual


def _before_rounding(mwh: Decimal) -> tuple[Decimal, Decimal]:
    """The least and the most that a published energy can really have been."""
    return max(ZERO, mwh - ROUNDING), mwh + ROUNDING
