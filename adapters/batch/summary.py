"""Add up the audits of a batch: by outcome, by currency and by unit."""

from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from decimal import Decimal

from ...models.messages import Message, say, say_plural, some
from ...models.quantities import currency_sign
from ..reports.columns import VERDICTS
from .records import AssumptionTally, BatchCase, BatchRecord, CurrencyTotals, SummaryRow, UnitTally

MOST_NAMES = 10
NOTHING_PUBLISHED = "own"
"""The outcome of a case with no published result, in which the audit had nothing to compare with the procedure's."""
OUTCOME_TITLES = {
    **VERDICTS,
    NOTHING_PUBLISHED: say("Nothing published"),
    "unreadable": say("Unreadable"),
    "failed": say("Failed"),
}


class BatchSummary:
    """The figures of a whole batch, from which its tables, its page and its lines on the terminal are made."""

    def __init__(self, cases: Iterable[BatchCase]) -> None:
        in_order = sorted(cases, key=lambda case: (case.digest.date is None, case.digest.date or "", case.name))
        self.cases = [_summary_row(case) for case in in_order]
        """By date and then by name, with the undated cases last."""
        self.verdicts = Counter(map(outcome_of, self.cases))
        """How many cases had each outcome."""
        self.unproved = sum(1 for row in self.cases if row.proved is False)
        """How many cases were audited, but not proved in time."""
        self.by_prices = sum(1 for row in self.cases if row.upper_bound)
        """How many cases were audited by their prices alone."""
        self.short = [
            _summary_row(case) for case in in_order if case.digest.avoidable_mw and not case.digest.may_buy_less
        ]
        """The cases that miss more MW under their floors than they had to, and whose rules do not allow it."""
        self.by_currency: dict[str, list[SummaryRow]] = {}
        """The audited cases by the sign of their currency. Amounts in different currencies are never added up."""
        for row in self.cases:
            if row.currency:
                self.by_currency.setdefault(currency_sign(row.currency), []).append(row)
        self.zonal = {case.name for case in in_order if case.digest.zonal_prices}
        """The names of the cases that are paid at zonal marginal prices."""
        self.totals = {sign: _totals(rows, self.zonal) for sign, rows in self.by_currency.items()}
        self.winners_only = sum(1 for row in self.cases if row.listed == "winners")
        """How many cases list only their winning bids."""
        self.passes_on_winners = sum(1 for row in self.cases if is_pass_on_winners(row))
        self.anonymous = sum(1 for case in in_order if case.digest.anonymous)
        """How many cases name no bidders. They are left out of `units`."""
        self.units = _unit_tallies(case for case in in_order if not case.digest.anonymous)
        self.assumptions = _assumption_tallies(in_order)

    def winners_only_note(self) -> Message | None:
        """Say what a pass shows of the cases that list only their winners, if there are any."""
        if not self.winners_only:
            return None
        return say_plural(
            "{count} case lists only its winning bids. A pass then shows that no award exceeds a limit, that any "
            "published marginal prices follow from the awards, and that the last bids were cut at the least cost. "
            "It does not show that no rejected bid was cheaper.",
            "{count} cases list only their winning bids. A pass then shows that no award exceeds a limit, that any "
            "published marginal prices follow from the awards, and that the last bids were cut at the least cost. "
            "It does not show that no rejected bid was cheaper.",
            self.winners_only,
        )

    def warnings_note(self) -> Message | None:
        """Count the cases that have warnings about their input, if there are any, and name the first few."""
        names = [row.case for row in self.cases if row.warnings]
        if not names:
            return None
        return say_plural(
            "{count} case has warnings about its input, which its report lists: {names}.",
            "{count} cases have warnings about their input, which their reports list: {names}.",
            len(names),
            names=some(names, MOST_NAMES),
        )

    def zonal_note(self) -> Message | None:
        """Say that the cases with zonal prices are in no loss of payment, if there are any."""
        if not self.zonal:
            return None
        return say_plural(
            "{count} case has zonal prices. Only its bid cost is minimised, so it is in no loss of payment.",
            "{count} cases have zonal prices. Only their bid cost is minimised, so they are in no loss of payment.",
            len(self.zonal),
        )

    def anonymous_note(self) -> Message | None:
        """Say that the units of anonymous cases are not ranked, if there are any such cases."""
        if not self.anonymous:
            return None
        return say_plural(
            "{count} case names no bidders, so its units are not ranked.",
            "{count} cases name no bidders, so their units are not ranked.",
            self.anonymous,
        )

    def record(self) -> BatchRecord:
        """Return the result that the service gives for a batch."""
        return BatchRecord(
            verdicts=dict(self.verdicts), cases=self.cases, units=self.units, assumptions=self.assumptions
        )


def outcome_of(row: SummaryRow) -> str:
    """Return a case's key in `OUTCOME_TITLES`: its verdict, unless it conforms only because nothing was published."""
    if row.verdict == "conforms" and row.source == "procedure":
        return NOTHING_PUBLISHED
    return row.verdict


def is_pass_on_winners(row: SummaryRow) -> bool:
    """Return whether a case conforms, but only among the winning bids, which are all that it lists."""
    return row.listed == "winners" and outcome_of(row) == "conforms"


def _summary_row(case: BatchCase) -> SummaryRow:
    from_digest = {key: value for key, value in vars(case.digest).items() if key in SummaryRow._fields}
    return SummaryRow(case=case.name, report=case.report, **from_digest)


def _totals(rows: Sequence[SummaryRow], zonal: Collection[str]) -> CurrencyTotals:
    """Add up the rows. The cases that are named in `zonal` are left out of the payment's gaps."""

    def total(amounts: Iterable[Decimal | None]) -> Decimal:
        return sum(filter(None, amounts), Decimal())

    compared = [row for row in rows if row.case not in zonal]
    return CurrencyTotals(
        bid_cost=total(row.bid_cost for row in rows),
        bid_choice_gap=total(row.bid_choice_gap for row in rows),
        bid_excess_gap=total(row.bid_excess_gap for row in rows),
        payment=total(row.payment for row in rows),
        compared_payment=total(row.payment for row in compared) if compared else None,
        payment_choice_gap=total(row.payment_choice_gap for row in compared) if compared else None,
        payment_excess_gap=total(row.payment_excess_gap for row in compared) if compared else None,
    )


def _assumption_tallies(cases: Iterable[BatchCase]) -> list[AssumptionTally]:
    """Return each assumption once, with those that the most cases rest on first."""
    counts = Counter[str]()
    for case in cases:
        counts.update(list(dict.fromkeys(case.digest.assumptions)))
    return [AssumptionTally(message, count) for message, count in counts.most_common()]


def _unit_tallies(cases: Iterable[BatchCase]) -> list[UnitTally]:
    """Return a row for each unit that was ever passed over or set a price, in the order of their names."""
    cases_passed_over = Counter[str]()
    blocks_passed_over = Counter[str]()
    prices_set = Counter[str]()
    for case in cases:
        cases_passed_over.update(case.digest.passed_over.keys())
        blocks_passed_over.update(case.digest.passed_over)
        prices_set.update(case.digest.prices_set)
    units = sorted({*cases_passed_over, *prices_set})
    return [UnitTally(unit, cases_passed_over[unit], blocks_passed_over[unit], prices_set[unit]) for unit in units]
