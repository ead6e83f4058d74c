"""The imbalances of no BRP: P.O. 14.4 §15."""

from collections import defaultdict
from collections.abc import Sequence
from decimal import Decimal
from functools import partial

from ...models.messages import say
from ..amounts import ZERO
from ..inputs.rows import Exchange
from ..ledger.book import Book, grouped
from ..ledger.concepts import COMPENSATION, CONGESTION_RENTS, OPERATOR, Concept, Cost, operator_at
from ..periods import Span
from .s12_brps import post_imbalance
from .s14_prices import ImbalancePrices

BORDER = Concept("border_imbalance", "15.1", say("Imbalance at the borders"), Cost.ENERGY_BALANCE)
SYNCHRONOUS = Concept("synchronous_imbalance", "15.3", say("Imbalance with the synchronous area"), Cost.ENERGY_BALANCE)
COORDINATED = {
    True: Concept("coordinated_import", "15.4", say("Coordinated balancing action, import"), Cost.ENERGY_BALANCE),
    False: Concept("coordinated_export", "15.4", say("Coordinated balancing action, export"), Cost.ENERGY_BALANCE),
}
FINANCED = {
    "mismatch": (Concept("programme_mismatch", "15.5", say("Mismatch of interconnection programmes"), None), "DESC"),
    "incident": (Concept("platform_incident", "15.6", say("Incident on a balancing platform"), None), "INCID"),
}
ACCOUNT = Concept(
    "compensation_balance", "15.2", say("Balance of the compensation account"), Cost.COMPENSATION, measure=""
)


def settle(book: Book, prices: ImbalancePrices, *, hourly: bool) -> None:
    post = partial(post_imbalance, book, prices)
    by_period = grouped(book.given.exchanges, lambda row: book.terms.imbalance_period(row.span))
    for span, rows in by_period.items():
        kinds = grouped(rows, lambda row: row.kind)
        if span.minutes != book.terms.imbalance_minutes:
            for row in (row for row in rows if row.kind in ("imbalance", "coordinated", *FINANCED)):
                book.fault(row.place, "is for an hour, but imbalances are settled by the quarter")
        post(BORDER, span, COMPENSATION, "DIR", DIR=_sum(kinds.get("imbalance", ())))
        for (border, imports), group in grouped(
            kinds.get("coordinated", ()), lambda r: (r.border, _sum([r]) > 0)
        ).items():
            post(COORDINATED[imports], span, operator_at(border), "AB", **{"ABI" if imports else "ABE": _sum(group)})
        for kind, (concept, symbol) in FINANCED.items():
            for border, group in grouped(kinds.get(kind, ()), lambda row: row.border).items():
                energy = {f"ENE{symbol}{'I' if _sum(group) > 0 else 'E'}": _sum(group)}
                post(concept, span, operator_at(border), symbol, **energy)
                post(concept, span, f"{CONGESTION_RENTS} ({border})", symbol, "−", **energy)
    synchronous = [row for row in book.given.exchanges if row.kind in ("frequency", "ramp", "unintended")]
    for hour, rows in grouped(synchronous, lambda row: row.span.hour).items():
        whole = hourly or any(row.span == hour for row in rows)
        for span, own in ({hour: rows} if whole else grouped(rows, lambda row: row.span)).items():
            _synchronous(book, span, own)


def _synchronous(book: Book, span: Span, rows: Sequence[Exchange]) -> None:
    """§15.3. Ramps are priced at zero, and the rest at the price that the coordination centres publish."""
    intended: defaultdict[tuple[Span, str], Decimal] = defaultdict(Decimal)
    for row in (row for row in rows if row.kind != "unintended"):
        for quarter in row.span.quarters:
            intended[quarter, row.border] += _sum([row]) / row.span.length

    def deviation(row: Exchange) -> Decimal:
        quarters = () if row.programme_mwh is None else row.span.quarters
        return _sum([row]) - sum((intended[quarter, row.border] for quarter in quarters), ZERO)

    book.post(
        SYNCHRONOUS,
        span,
        OPERATOR,
        "IMPDSVMIE = Σ[DESVIO × PRECIO]",
        DESVIO=tuple(map(deviation, rows)),
        PRECIO=tuple(row.price or ZERO for row in rows),
    )


def _sum(rows: Sequence[Exchange]) -> Decimal:
    return sum(((row.mwh or ZERO) - (row.programme_mwh or ZERO) for row in rows), ZERO)


def compensation(book: Book) -> None:
    """§15.2. The account's entries count in §16, and its balance then goes to demand."""
    held = grouped((entry for entry in book.entries if entry.party == COMPENSATION), lambda entry: entry.span.hour)
    for hour, entries in held.items():
        book.post(
            ACCOUNT, hour, COMPENSATION, "SALDODIR = −Σ[ANOTACION]", ANOTACION=tuple(entry.amount for entry in entries)
        )
