"""Add up the audits of a batch: by outcome, by currency and by unit."""

from collections import Counter
from collections.abc import Iterable, Sequence
from decimal import Decimal

from ...models.messages import say
from ...models.quantities import currency_sign
from ..reports.columns import VERDICTS
from .records import BatchCase, BatchRecord, CurrencyTotals, SummaryRow, UnitTally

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
        self.totals = {sign: _totals(rows) for sign, rows in self.by_currency.items()}
        self.units = _unit_tallies(in_order)

    def record(self) -> BatchRecord:
        """Return the result that the service gives for a batch."""
        return BatchRecord(verdicts=dict(self.verdicts), cases=self.cases, units=self.units)


def outcome_of(row: SummaryRow) -> str:
    """Return a case's key in `OUTCOME_TITLES`: its verdict, unless it conforms only because nothing was published."""
    if row.verdict == "conforms" and row.source == "procedure":
        return NOTHING_PUBLISHED
    return row.verdict


def _summary_row(case: BatchCase) -> SummaryRow:
    from_digest = {key: value for key, value in vars(case.digest).items() if key in SummaryRow._fields}
    return SummaryRow(case=case.name, report=case.report, **from_digest)


def _totals(rows: Sequence[SummaryRow]) -> CurrencyTotals:
    def total(column: str) -> Decimal:
        amounts = (getattr(row, column) for row in rows)
        return sum(filter(None, amounts), Decimal())

    return CurrencyTotals(*map(total, CurrencyTotals._fields))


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
