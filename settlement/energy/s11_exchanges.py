"""Balancing energy between system operators (P.O. 14.4 §11), and the safeguard price of §10 on it.

The operator's account collects for imported energy, which is positive, and pays for exported energy, as a unit does
for upward and downward energy.
"""

from collections.abc import Sequence
from decimal import Decimal

from ...models.messages import say
from ...models.offers import Direction
from ..amounts import ZERO, Exact
from ..inputs.rows import Exchange
from ..ledger.book import Book, grouped
from ..ledger.concepts import (
    CONGESTION_RENTS,
    DOWN,
    OPERATOR,
    UP,
    Concept,
    concepts_by_direction,
    direction_of,
    operator_at,
)
from ..periods import Span
from ..prices import MarketPrices

SAFEGUARD = Concept("safeguard_difference", "10", say("Difference from the safeguard price"), None)
RR_EXCHANGE = concepts_by_direction("rr_exchange", "11.1.1 11.1.2", say("RR energy between operators"), None)
PRODUCTS = {
    "rr": RR_EXCHANGE,
    "mfrr": concepts_by_direction("mfrr_exchange", "11.1.1 11.1.2", say("Tertiary energy between operators"), None),
    "afrr": concepts_by_direction("afrr_exchange", "11.1.1 11.1.2", say("Secondary energy between operators"), None),
}
NETTING = concepts_by_direction("imbalance_netting", "11.2.1 11.2.2", say("Imbalance netting"), None)
_ALL_BORDERS = ""


def of_2023(book: Book, prices: MarketPrices) -> None:
    """§11 of 2023: enter the exchanges by the hour and direction.

    RR (§11.1) has an entry for each interconnection, and imbalance netting (§11.2) has one for all of them.
    """
    rows = [row for row in book.given.exchanges if row.kind in ("rr", "netting") and row.mwh]

    def entry_of(row: Exchange) -> tuple[Span, str, str, Direction]:
        border = row.border if row.kind == "rr" else _ALL_BORDERS
        return row.span.hour, row.kind, border, _direction(row)

    for (hour, kind, border, direction), entry_rows in grouped(rows, entry_of).items():
        if kind == "rr":
            _post_hourly_rr(book, prices, hour, border, direction, entry_rows)
        else:
            _post_netting(book, hour, direction, entry_rows)
    safeguarded = [row for row in rows if _is_safeguarded_rr(prices, row)]
    for hour, hour_rows in grouped(safeguarded, lambda row: row.span.hour).items():
        _post_safeguard_difference(book, prices, hour, hour_rows)


def of_2024(book: Book, prices: MarketPrices) -> None:
    """§11 since 2024: enter the exchanges by the quarter and direction.

    RR, tertiary (mFRR) and secondary (aFRR) energy each have an entry for each interconnection (§11.1). Imbalance
    netting has one for all of them (§11.2).
    """
    rows = [row for row in book.given.exchanges if row.mwh]
    for row in rows:
        if row.kind in PRODUCTS:
            _post_quarterly_exchange(book, prices, row)
            if row.safeguard or _is_safeguarded_rr(prices, row):
                _post_safeguard_difference(book, prices, row.span, [row])
    netting = [row for row in rows if row.kind == "netting"]
    for (span, direction), entry_rows in grouped(netting, lambda row: (row.span, _direction(row))).items():
        _post_netting(book, span, direction, entry_rows)


def exchange_price(prices: MarketPrices, row: Exchange) -> Exact:
    """The price at which an exchange of RR, mFRR or aFRR is settled, after any safeguard (§10)."""
    if row.kind == "rr":
        return prices.pmrr(row.span, _direction(row))
    if not row.safeguard:
        return row.price or ZERO
    if row.kind == "mfrr":
        return prices.tertiary_safeguard("scheduled", row.span, _direction(row))
    return prices.secondary_safeguard(row.span, _direction(row))


def _mwh(row: Exchange) -> Decimal:
    return row.mwh or ZERO


def _direction(row: Exchange) -> Direction:
    """Up for an import, and down for an export."""
    return direction_of(_mwh(row))


def _is_safeguarded_rr(prices: MarketPrices, row: Exchange) -> bool:
    return row.kind == "rr" and prices.rr_is_safeguarded(row.span, _direction(row))


def _post_hourly_rr(
    book: Book, prices: MarketPrices, hour: Span, border: str, direction: Direction, rows: Sequence[Exchange]
) -> None:
    """§11.1 of 2023: an hour's RR over one border, with each quarter at its marginal price."""
    party = operator_at(border)
    energies = tuple(_mwh(row) for row in rows)
    pmrr = tuple(prices.pmrr(row.span, direction) for row in rows)
    if direction is UP:
        book.post(RR_EXCHANGE[UP], hour, party, "DCITB = Σ[EIITB × PMRR]", EIITB=energies, PMRR=pmrr)
    else:
        book.post(RR_EXCHANGE[DOWN], hour, party, "OPITB = Σ[EEITB × PMRR]", EEITB=energies, PMRR=pmrr)


def _post_quarterly_exchange(book: Book, prices: MarketPrices, row: Exchange) -> None:
    """§11.1 since 2024: a quarter's energy of one product over one border, at that product's price."""
    party = operator_at(row.border)
    concepts = PRODUCTS[row.kind]
    pmitb = exchange_price(prices, row)
    if _direction(row) is UP:
        book.post(concepts[UP], row.span, party, "DCITB = EIITB × PMITBI", EIITB=_mwh(row), PMITBI=pmitb)
    else:
        book.post(concepts[DOWN], row.span, party, "OPITB = EEITB × PMITBE", EEITB=_mwh(row), PMITBE=pmitb)


def _post_netting(book: Book, span: Span, direction: Direction, rows: Sequence[Exchange]) -> None:
    """§11.2: the energy by which operators cancelled each other's imbalances, at the price of each row."""
    energies = tuple(_mwh(row) for row in rows)
    pin = tuple(row.price or ZERO for row in rows)
    if direction is UP:
        book.post(NETTING[UP], span, OPERATOR, "DCIIN = Σ[EIIN × PIN]", EIIN=energies, PIN=pin)
    else:
        book.post(NETTING[DOWN], span, OPERATOR, "OPEIN = Σ[EEIN × PIN]", EEIN=energies, PIN=pin)


def _post_safeguard_difference(book: Book, prices: MarketPrices, span: Span, rows: Sequence[Exchange]) -> None:
    """§10: congestion rents bear the difference between the platform's price and the safeguard price.

    The exchanges were entered at the safeguard price, but the operator still settles with the platform at the
    platform's. So its account gets the difference, and congestion rents get the opposite entry.
    """
    platform_prices = []
    safeguard_prices = []
    for row in rows:
        platform_prices.append(_platform_price(book, prices, row))
        safeguard_prices.append(exchange_price(prices, row))
    symbol = "PMRR" if rows[0].kind == "rr" else "PMITB"
    terms: dict[str, tuple[Exact, ...]] = {
        "EITB": tuple(_mwh(row) for row in rows),
        "PPLATAFORMA": tuple(platform_prices),
        symbol: tuple(safeguard_prices),
    }
    book.post(SAFEGUARD, span, OPERATOR, f"DIFSALV = Σ[EITB × (PPLATAFORMA − {symbol})]", **terms)
    book.post(SAFEGUARD, span, CONGESTION_RENTS, f"DIFSALV = Σ[EITB × ({symbol} − PPLATAFORMA)]", **terms)


def _platform_price(book: Book, prices: MarketPrices, row: Exchange) -> Decimal:
    """The price that the European platform gave the exchange, which the safeguard replaced."""
    listed = prices.platform_rr(row.span, _direction(row)) if row.kind == "rr" else row.price
    if listed is None:
        return book.missing("rr_prices", say("the platform's own price"), row.span, "§10")
    return listed
