"""What `validate` and `clear` found."""

from collections.abc import Iterator, Mapping
from decimal import Decimal
from typing import Any

from rich.console import Console

from ...models.case import Case
from ...models.quantities import figure, listed, money
from ...solvers.result import AuctionResult, Result, period_records
from ..reports.briefs import LIMITS
from .console import (
    COSTS,
    MOST_FINDINGS,
    MOST_ROWS,
    console,
    counted,
    euros,
    heading,
    show_findings,
    show_overrides,
    table,
)

FORMULAS = {"bid": "MW × own price", "payment": "MW × marginal price"}
SOLVERS = {"highs": "HiGHS", "cpsat": "CP-SAT"}
PROOFS = {
    "reductions": "The proof is integer arithmetic, and needed no solver.",
    "cpsat": "The proof is integer arithmetic, by CP-SAT.",
    "highs": "The proof rests on HiGHS's floating-point bound, on a model whose coefficients let it resolve a cent.",
}


def show_validation(case: Case) -> None:
    out, (blocks, periods) = console(), case.size
    sent, rejected = len({offer.unit for offer in case.offers}), len({finding.unit for finding in case.rejections})
    out.print(heading(case.call.rules), style="bold")
    show_overrides(out, case.call.overrides)
    out.print(f"{counted(sent, 'offer')}: {sent - rejected:,} valid, {rejected:,} rejected.")
    out.print(f"{counted(blocks, 'valid block')} for {counted(periods, 'period')}.")
    show_findings(out, "Rejected offers", case.rejections)
    show_findings(out, "Warnings", case.warnings)


def show_result(result: Result) -> None:
    out = console()
    out.print(heading(result._case.call.rules), style="bold")
    show_overrides(out, result._case.call.overrides)
    if isinstance(result, AuctionResult):
        _show_auction(out, result)
    else:
        _show_tertiary(out, result)
    show_findings(out, "Rejected offers", result._case.rejections, MOST_FINDINGS)
    show_findings(out, "Warnings", result._warnings, MOST_FINDINGS)


def _show_tertiary(out: Console, result: Result) -> None:
    if result.bound is None:
        out.print(f"The legal procedure ({result._case.call.rules.cite('walk')}), replayed.")
    else:
        proof = "optimal, proved and re-checked in integers"
        proof = (
            proof
            if result.status == "optimal"
            else f"feasible, NOT proved optimal; the bound is {money(result.bound)} €"
        )
        out.print(f"{SOLVERS[result.method]} minimised the bid cost in hindsight, with the whole day known.")
        out.print(f"Status: {proof}. --method procedure gives what the law's algorithm assigns.")
        if result.proof:
            out.print(PROOFS[result.proof])
    out.print(f"Bid cost {money(result.bid_cost)} €, payment {money(result.payment)} €, upward less downward energy.")

    def cells(period: Mapping[str, Any], direction: str) -> tuple[str, str, str]:
        price, mwh, missing = (period[f"{key}_{direction}"] for key in ("marginal_price", "mwh", "uncovered_mw"))
        return f"{mwh:,.3f}", "none" if price is None else figure(price, 2), figure(missing) if missing else ""

    headers = [f"{direction} {what}" for direction in ("Up", "Down") for what in ("MWh", "€/MWh", "uncovered MW")]
    tables = result._tables()
    out.print()
    out.print(
        table(("Period", *headers), ((str(p["period"]), *cells(p, "up"), *cells(p, "down")) for p in tables["periods"]))
    )
    rows = [(e["unit"], e["direction"], e["kind"], str(e["period"]), f"{e['mwh']:,.3f}") for e in tables["energy"]]
    out.print()
    out.print(table(("Unit", "Direction", "Kind", "Period", "MWh"), rows[:MOST_ROWS], 3))
    if len(rows) > MOST_ROWS:
        out.print(f"and {counted(len(rows) - MOST_ROWS, 'more row')}; --out and --json give them all")


def _show_auction(out: Console, result: AuctionResult) -> None:
    auction, rules = result._auction, result._auction.rules
    for line in _summary(result):
        out.print(line)

    places = -int(rules.step_mw.as_tuple().exponent)
    rows = [
        (
            f"{period['period']} {period.get('direction', '')}".strip(),
            figure(period["requirement_mw"], places),
            figure(period["floor_mw"], places)
            + (" or more" if period["ceiling_mw"] is None else f" to {figure(period['ceiling_mw'], places)}"),
            figure(period["awarded_mw"], places),
            "none" if period["marginal_price"] is None else figure(period["marginal_price"], 2),
            "short" if period["awarded_mw"] < period["floor_mw"] else "",
        )
        for period in period_records(result)
        if period["requirement_mw"] or len(result._auction.bands) == 1
    ]
    out.print()
    price = f"{'Highest price' if rules.pricing == 'pay_as_bid' else 'Price'} {rules.price_unit}"
    out.print(table(("Period", "Required MW", "Band MW", "Awarded MW", price, ""), rows))

    if by_unit := auction.columns.awarded(result._allocation).by_unit():
        units = [
            (
                unit if rules.prescribed else f"{unit} {'down' if down else 'up'}",
                listed(periods.tolist()),
                str(len(periods)),
                figure(rules.mw(power), places),
            )
            for unit, down, power, periods in sorted(by_unit, key=lambda row: (-row[2], row[:2]))[:MOST_ROWS]
        ]
        out.print()
        out.print(table(("Unit", "Periods", "Blocks", "Awarded MW"), units))
        if len(by_unit) > MOST_ROWS:
            out.print(f"and {counted(len(by_unit) - MOST_ROWS, 'more unit')}; --out and --json give every award")


def _summary(result: AuctionResult) -> Iterator[str]:
    """Which cost was minimised and how much was bought, so that less reserve is not taken for a saving."""
    auction, rules = result._auction, result._auction.rules
    limit = LIMITS[result.volume]
    if result.under_floor_mw:
        yield f"Short: {figure(result.under_floor_mw)} MW are missing under the floor of the band."
    if result.bound is None and not rules.prescribed:
        yield "A plain walk down the merit order, as a baseline. No cost was minimised."
    elif result.bound is None:
        yield f"The legal procedure ({rules.cite('walk')}), replayed. No cost was minimised."
    else:
        aim = f"{COSTS[result.objective]} ({FORMULAS[rules.paid_by(result.objective)]}), buying at least {limit}"
        yield f"{SOLVERS[result.method]} minimised the {aim}."
        if result.proof:
            yield "Status: optimal, proved and re-checked in integers."
            yield PROOFS[result.proof]
        else:
            least = f"The least {COSTS[result.objective]} is {euros(result.bound, rules.sign)} or more"
            yield f"Status: feasible, NOT proved optimal. {least}."

    bought, required = sum(result._valuation.volume.values()), sum(band.requirement for band in auction.bands.values())
    share = f" ({Decimal(bought * 1000 // required).scaleb(-1)} %)" if required else ""
    over = (
        f", summed over {counted(len({t.period for t in auction.bands}), 'period')}" if len(auction.bands) > 1 else ""
    )
    over += " and both directions" * (len({product.down for product in auction.bands}) > 1)
    yield f"Bought {figure(rules.mw(bought))} MW of the {figure(rules.mw(required))} MW required{share}{over}."
    if result.shortfall_mw and result.volume != "band":
        yield f"That is {figure(result.shortfall_mw)} MW short of {limit}."
    hourly = " for each hour of service" if rules.market == "srad" else ""
    yield f"Bid cost {euros(result.bid_cost, rules.sign)}, payment {euros(result.payment, rules.sign)}{hourly}."
    if result.bound is not None and result.volume == "band" and bought < required and rules.tolerance_below:
        yield "Buying less reserve is not a saving: use --volume bought to compare with the procedure."
