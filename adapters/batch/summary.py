"""What a batch found, as tables and as a page."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from datetime import date
from decimal import Decimal
from itertools import accumulate
from typing import Any

from ...models.messages import joined, say
from ...models.quantities import currency_sign, money
from ...models.records import Records
from ..language import Language
from ..output import CsvStyle, csv_bytes
from ..reports.charts import Axis, Chart, axis
from ..reports.columns import UNIT, VERDICTS
from ..reports.page import render
from ..reports.sheets import Field, Sheet

COLUMNS = (
    "case date market verdict proved source hours bid_cost bid_loss payment payment_loss short_periods error report "
    "currency bid_choice_gap bid_excess_gap payment_choice_gap payment_excess_gap upper_bound under_floor_mw "
    "avoidable_mw"
)
MONEY = tuple(name for name in COLUMNS.split() if name.startswith(("bid", "payment")))
FIGURES = "hours", "under_floor_mw", "avoidable_mw", *MONEY
OUTCOMES = {**VERDICTS, "own": say("Nothing published"), "unreadable": say("Unreadable"), "failed": say("Failed")}
TOP = 10

CASE, DATE = Field("case", say("Case"), "name"), Field("date", say("Date"), "name")
AMOUNTS = {
    "payment": say("Payment"),
    "payment_choice_gap": say("Payment lost by choice"),
    "bid_choice_gap": say("Bid cost lost by choice"),
    "payment_excess_gap": say("Paid for MW above the requirement"),
}
UNIT_FIELDS = (
    UNIT,
    Field("cases_passed_over", say("Cases")),
    Field("blocks_passed_over", say("Blocks")),
    Field("prices_set", say("Periods")),
)


class Summary:
    def __init__(self, rows: Iterable[Mapping[str, Any]]) -> None:
        rows = sorted(rows, key=lambda row: (row.get("date") or "9", row["case"]))
        self.cases: Records = [
            {key: row.get(key) for key in COLUMNS.split()}
            | {key: Decimal(row[key]) for key in FIGURES if row.get(key) is not None}
            for row in rows
        ]
        self.verdicts = Counter(map(_outcome, rows))
        self.unproved = sum(row["proved"] is False for row in self.cases)
        self.by_prices = sum(bool(row["upper_bound"]) for row in self.cases)
        self.short: Records = [
            case for case, row in zip(self.cases, rows, strict=True) if case["avoidable_mw"] and not row["may_buy_less"]
        ]
        """The cases that miss more MW under their floors than they had to, and whose rules do not allow it."""
        self.by_sign: dict[str, Records] = {}
        """Amounts in different currencies are never added up."""
        for case in (case for case in self.cases if case["currency"]):
            self.by_sign.setdefault(currency_sign(case["currency"]), []).append(case)
        self.totals = {
            sign: {key: sum((row[key] for row in cases if row[key]), Decimal()) for key in MONEY}
            for sign, cases in self.by_sign.items()
        }
        tallies: defaultdict[str, Counter[str]] = defaultdict(Counter)
        for row in rows:
            for unit, blocks in row.get("passed_over", {}).items():
                tallies[unit].update(cases_passed_over=1, blocks_passed_over=blocks)
            for unit, periods in row.get("prices_set", {}).items():
                tallies[unit].update(prices_set=periods)
        self.units: Records = [
            {"unit": unit} | {field.key: tally[field.key] for field in UNIT_FIELDS[1:]}
            for unit, tally in sorted(tallies.items())
        ]

    def files(
        self, name: str, language: Language, style: CsvStyle = "plain", *, linked: bool = True
    ) -> dict[str, bytes]:
        cases = [row | {"verdict": OUTCOMES[_outcome(row)]} for row in self.cases]
        verdict, proved = Field("verdict", say("Verdict"), "name"), Field("proved", say("Proved"), "flag")
        signs = list(self.by_sign) if len(self.by_sign) == 1 else []
        amounts = [Field(key, joined((title, *signs), ", "), "euros") for key, title in AMOUNTS.items()]
        amounts += [] if signs else [Field("currency", say("Currency"), "name")]
        if self.by_prices == sum(map(len, self.by_sign.values())):
            amounts = [field for field in amounts if field.key not in ("bid_choice_gap", "payment_excess_gap")]
        every = CASE, DATE, verdict, proved, *amounts
        worst = [row for own in self.by_sign.values() for row in _top(own, "payment_choice_gap")]
        missing = Field("under_floor_mw", say("Shortfall MW")), Field("avoidable_mw", say("Avoidable MW"))
        short = [row | {"verdict": OUTCOMES[_outcome(row)]} for row in self.short]
        sheets = {
            "short": Sheet(say("Cases that buy too little"), (CASE, DATE, verdict, *missing), short),
            "worst": Sheet(say("The worst days"), (CASE, DATE, *amounts[1:]), worst),
            "passed": Sheet(say("Most often passed over"), UNIT_FIELDS[:3], _top(self.units, "cases_passed_over")),
            "setters": Sheet(say("Most often setting the price"), UNIT_FIELDS[::3], _top(self.units, "prices_set")),
            "errors": Sheet(
                say("Not audited"), (CASE, Field("error", say("Reason"), "prose")), [r for r in cases if r["error"]]
            ),
            "cases": Sheet(say("Every case"), every, cases),
        }
        links = {row["case"]: row["report"] for row in cases if row["report"] and linked}
        charts = [chart for sign in self.by_sign for chart in self._charts(sign)]
        values = {"summary": self, "sheets": sheets, "outcomes": OUTCOMES, "charts": charts, "links": links}
        return {
            "summary.csv": csv_bytes(self.cases, COLUMNS.split(), style),
            "units.csv": csv_bytes(self.units, (field.key for field in UNIT_FIELDS), style),
            "summary.html": render("batch.html", language, name=name, **values),
        }

    def _charts(self, sign: str) -> list[Chart]:
        """By date if any case has one, and else in the order of their names."""
        audited = [row for row in self.by_sign[sign] if row["payment_choice_gap"] is not None]
        dated = [row for row in audited if row["date"]]
        lost: defaultdict[int, Decimal] = defaultdict(Decimal)
        for at, row in enumerate(dated or audited, 1):
            lost[date.fromisoformat(row["date"]).toordinal() if dated else at] += row["payment_choice_gap"]
        if not lost:
            return []

        def label(at: int) -> str:
            return str(date.fromordinal(at) if dated else at)

        first, last = min(lost), max(lost)
        margin, ticks = max(0.6, (last - first) / 14), range(first, last + 1, (last - first) // 3 or 1)
        title = say("Date") if dated else say("Case")
        x = Axis(title, first - margin, last + margin, [(at, label(at)) for at in ticks])
        each = Chart(say("Payment lost by choice"), x, axis(sign, [0, *lost.values()]))
        for at, euros in lost.items():
            if euros:
                each.box(
                    "loss",
                    (at - 0.45, at + 0.45),
                    (0, euros),
                    joined((f"{label(at)}:", money(euros), sign), " "),
                )
        sums = list(accumulate(lost.values()))
        added = Chart(say("Added up over time"), x, axis(sign, [0, *sums]))
        added.steps("procedure", zip(lost, [*list(lost)[1:], last + 0.5], sums, strict=True))
        return [each, added]


def _outcome(row: Mapping[str, Any]) -> str:
    """With nothing published, nothing was compared."""
    return "own" if (row["verdict"], row.get("source")) == ("conforms", "procedure") else str(row["verdict"])


def _top(records: Records, key: str) -> Records:
    return sorted((row for row in records if (row[key] or 0) > 0), key=lambda row: -row[key])[:TOP]
