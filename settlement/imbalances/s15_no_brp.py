"""Imbalances at the borders, for which no balance responsible party (BRP) answers: P.O. 14.4 §15.

They are entered in the operator's accounts. Imports are positive, and count as upward imbalances.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import NamedTuple

from ...models.messages import say
from ..amounts import ZERO
from ..inputs.rows import Exchange
from ..ledger.book import Book, grouped
from ..ledger.concepts import COMPENSATION, CONGESTION_RENTS, OPERATOR, Concept, CostPart, operator_at
from ..ledger.formulas import Working
from ..periods import Span
from .s14_prices import ImbalancePrices


class _FinancedByRents(NamedTuple):
    """A kind of exchange whose imbalance congestion rents finance."""

    concept: Concept
    symbol: str
    """The stem of the law's symbols for its amount and its energy."""


BORDER = Concept("border_imbalance", "15.1", say("Imbalance at the borders"), CostPart.ENERGY_BALANCE)
ACCOUNT = Concept(
    "compensation_balance", "15.2", say("Balance of the compensation account"), CostPart.COMPENSATION, measure=""
)
SYNCHRONOUS = Concept(
    "synchronous_imbalance", "15.3", say("Imbalance with the synchronous area"), CostPart.ENERGY_BALANCE
)
COORDINATED_IMPORT = Concept(
    "coordinated_import", "15.4", say("Coordinated balancing action, import"), CostPart.ENERGY_BALANCE
)
COORDINATED_EXPORT = Concept(
    "coordinated_export", "15.4", say("Coordinated balancing action, export"), CostPart.ENERGY_BALANCE
)
MISMATCH = Concept("programme_mismatch", "15.5", say("Mismatch of interconnection programmes"), None)
INCIDENT = Concept("platform_incident", "15.6", say("Incident on a balancing platform"), None)

_FINANCED = {"mismatch": _FinancedByRents(MISMATCH, "DESC"), "incident": _FinancedByRents(INCIDENT, "INCID")}
_KINDS_AT_IMBALANCE_PRICE = ("imbalance", "coordinated", *_FINANCED)
_SYNCHRONOUS_KINDS = ("frequency", "ramp", "unintended")


def settle(book: Book, prices: ImbalancePrices, *, hourly: bool) -> None:
    """Enter the imbalances of §15.1 and of §15.3 to §15.6.

    `hourly` says that the edition enters §15.3 by the hour. Otherwise it goes by the quarter, except in an hour that
    has an hourly row.
    """
    exchanges = book.given.exchanges
    for span, rows in grouped(exchanges, lambda row: book.settings.imbalance_period(row.span)).items():
        _settle_at_imbalance_price(book, prices, span, rows)
    synchronous = [row for row in exchanges if row.kind in _SYNCHRONOUS_KINDS]
    for hour, rows in grouped(synchronous, lambda row: row.span.hour).items():
        if hourly or any(row.span == hour for row in rows):
            _post_synchronous(book, hour, rows)
        else:
            for quarter, quarter_rows in grouped(rows, lambda row: row.span).items():
                _post_synchronous(book, quarter, quarter_rows)


def _settle_at_imbalance_price(book: Book, prices: ImbalancePrices, span: Span, rows: Sequence[Exchange]) -> None:
    """Enter those of one imbalance period's exchanges that are valued as imbalances."""
    if span.minutes != book.settings.imbalance_minutes:
        for row in rows:
            if row.kind in _KINDS_AT_IMBALANCE_PRICE:
                book.fault(row.place, say("is for an hour, but imbalances are settled by the quarter"))
    by_kind = grouped(rows, lambda row: row.kind)
    poster = _ImbalancePoster(book, prices, span)

    # §15.1: the compensation account takes the net imbalance of all the borders.
    poster.post(BORDER, COMPENSATION, "DIR", "DIR", _net_mwh(by_kind.get("imbalance", ())))

    # §15.4: coordinated balancing actions, with each border's imports and exports apart.
    coordinated = grouped(by_kind.get("coordinated", ()), lambda row: (row.border, row.net_mwh > 0))
    for (border, is_import), actions in coordinated.items():
        if is_import:
            poster.post(COORDINATED_IMPORT, operator_at(border), "AB", "ABI", _net_mwh(actions))
        else:
            poster.post(COORDINATED_EXPORT, operator_at(border), "AB", "ABE", _net_mwh(actions))

    # §15.5 and §15.6: the operator's account takes the imbalance, and the border's congestion rents finance it.
    for kind, (concept, symbol) in _FINANCED.items():
        for border, border_rows in grouped(by_kind.get(kind, ()), lambda row: row.border).items():
            mwh = _net_mwh(border_rows)
            energy_symbol = f"ENE{symbol}I" if mwh > 0 else f"ENE{symbol}E"
            poster.post(concept, operator_at(border), symbol, energy_symbol, mwh)
            poster.post_opposite(concept, f"{CONGESTION_RENTS} ({border})", symbol, energy_symbol, mwh)


@dataclass(frozen=True)
class _ImbalancePoster:
    """Enters energy of one period at the imbalance price of its direction. Zero energy has no entry.

    An amount's symbol is DC, for a right, or OP, for an obligation, followed by `stem`.
    """

    book: Book
    prices: ImbalancePrices
    span: Span

    def post(self, concept: Concept, party: str, stem: str, energy_symbol: str, mwh: Decimal) -> None:
        """The party collects for an import and pays for an export, as in DCAB = ABI × PDESVS."""
        if mwh:
            price_symbol, pdesv = self.prices.symbol_and_price(self.span, mwh)
            prefix = "DC" if mwh > 0 else "OP"
            formula = f"{prefix}{stem} = {energy_symbol} × {price_symbol}"
            working = Working(formula, {energy_symbol: mwh, price_symbol: pdesv})
            self.book.post_working(mwh, concept, self.span, party, working)

    def post_opposite(self, concept: Concept, party: str, stem: str, energy_symbol: str, mwh: Decimal) -> None:
        """The party finances what `post` enters for the same energy, as in OPDESC = −ENEDESCI × PDESVS."""
        if mwh:
            price_symbol, pdesv = self.prices.symbol_and_price(self.span, mwh)
            prefix = "OP" if mwh > 0 else "DC"
            formula = f"{prefix}{stem} = −{energy_symbol} × {price_symbol}"
            working = Working(formula, {energy_symbol: mwh, price_symbol: pdesv})
            self.book.post_working(-mwh, concept, self.span, party, working)


def _post_synchronous(book: Book, span: Span, rows: Sequence[Exchange]) -> None:
    """§15.3: the operator's account collects or pays for the exchanges with the rest of the synchronous area.

    Ramps are priced at zero, and the rest at the price that the coordination centres publish. A row that gives a
    border's measure and its programme counts their difference, less the energy that was intended for frequency
    containment and for ramps.
    """
    intended: defaultdict[tuple[Span, str], Decimal] = defaultdict(Decimal)
    for row in rows:
        if row.kind != "unintended":
            for quarter in row.span.quarters:
                intended[quarter, row.border] += row.net_mwh / row.span.length

    deviations = []
    for row in rows:
        mwh = row.net_mwh
        if row.programme_mwh is not None:
            mwh -= sum(intended[quarter, row.border] for quarter in row.span.quarters)
        deviations.append(mwh)
    prices = tuple(row.price or ZERO for row in rows)
    book.post(SYNCHRONOUS, span, OPERATOR, "IMPDSVMIE = Σ[DESVIO × PRECIO]", DESVIO=tuple(deviations), PRECIO=prices)


def _net_mwh(rows: Iterable[Exchange]) -> Decimal:
    return sum((row.net_mwh for row in rows), ZERO)


def compensation(book: Book) -> None:
    """§15.2: bring the compensation account to zero in each hour, which passes its balance on to demand.

    The account's entries still count in the balance of energy of §16. Call this once they have all been made.
    """
    account_entries = [entry for entry in book.entries if entry.party == COMPENSATION]
    for hour, entries in grouped(account_entries, lambda entry: entry.span.hour).items():
        amounts = tuple(entry.amount for entry in entries)
        book.post(ACCOUNT, hour, COMPENSATION, "SALDODIR = −Σ[ANOTACION]", ANOTACION=amounts)
