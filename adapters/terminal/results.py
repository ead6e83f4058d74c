"""What `validate` and `clear` found, as text for people."""

from collections.abc import Iterator
from decimal import Decimal
from functools import singledispatch

from ...models.case import Case
from ...models.messages import Figure, Message, capitalised, joined, say, say_plural
from ...models.offers import DIRECTION_NAMES, period_label, product_of
from ...models.quantities import figure, listed, money
from ...models.rules import Rules
from ...models.tertiary.operation import KIND_NAMES
from ...solvers.auction_result import AuctionClearing, ClearedPeriod, zones_of
from ...solvers.result import LIMITS, Clearing
from ...solvers.tertiary.clearing import TertiaryClearing
from ...solvers.tertiary.rows import MarketSide
from .console import COSTS, MOST_FINDINGS, MOST_ROWS, Terminal, euros

FORMULAS = {"bid": say("MW × own price"), "payment": say("MW × marginal price")}
SOLVERS = {"highs": "HiGHS", "cpsat": "CP-SAT"}
PROOFS = {
    "reductions": say("The proof is integer arithmetic, and needed no solver."),
    "cpsat": say("The proof is integer arithmetic, by CP-SAT."),
    "highs": say(
        "The proof rests on HiGHS's floating-point bound, on a model whose coefficients let it resolve a cent."
    ),
}
OPTIMAL = say("Status: optimal, proved and re-checked in integers.")


def show_validation(case: Case, out: Terminal) -> None:
    """Print how many offers and blocks are valid, and then every rejection and every warning."""
    sent = len({offer.unit for offer in case.offers})
    rejected = len({finding.unit for finding in case.rejections})
    out.heading(case.call.rules, case.call.overrides)
    out.line(
        say_plural(
            "{count} offer: {valid} valid, {rejected} rejected.",
            "{count} offers: {valid} valid, {rejected} rejected.",
            sent,
            valid=figure(sent - rejected),
            rejected=figure(rejected),
        )
    )
    periods = say_plural("{count} period", "{count} periods", case.size.periods)
    out.line(
        say_plural(
            "{count} valid block for {periods}.",
            "{count} valid blocks for {periods}.",
            case.size.blocks,
            periods=periods,
        )
    )
    out.findings(say("Rejected offers"), case.rejections)
    out.findings(say("Warnings"), case.warnings)


def show_clearing(clearing: Clearing, out: Terminal) -> None:
    """Print what was minimised, how far it is proved, the main tables, and the first rejections and warnings."""
    out.heading(clearing.case.call.rules, clearing.case.call.overrides)
    _show_awards(clearing, out)
    out.findings(say("Rejected offers"), clearing.case.rejections, MOST_FINDINGS)
    out.findings(say("Warnings"), clearing.warnings, MOST_FINDINGS)


@singledispatch
def _show_awards(clearing: Clearing, out: Terminal) -> None:
    """Each kind of clearing registers how its figures and tables are shown."""
    raise NotImplementedError(type(clearing))


@_show_awards.register
def _show_auction(clearing: AuctionClearing, out: Terminal) -> None:
    for line in _auction_summary(clearing):
        out.line(line)
    rules = clearing.auction.rules
    places = -int(rules.step_mw.as_tuple().exponent)

    def cells(period: ClearedPeriod) -> tuple[str, ...]:
        floor = figure(period.floor_mw, places)
        if period.ceiling_mw is None:
            band = say("{floor} or more", floor=floor)
        else:
            band = say("{floor} to {ceiling}", floor=floor, ceiling=figure(period.ceiling_mw, places))
        return (
            period_label(rules, product_of(period.period, period.direction)),
            figure(period.requirement_mw, places),
            band,
            figure(period.awarded_mw, places),
            _price(period.marginal_price),
            say("short") if period.awarded_mw < period.floor_mw else "",
        )

    periods = clearing.periods()
    headers = (say("Period"), say("Required MW"), say("Band MW"), say("Awarded MW"))
    out.line()
    out.table(
        (*headers, _price_header(rules), ""),
        [cells(period) for period in periods if period.requirement_mw or len(periods) == 1],
    )
    _show_zones(clearing, places, out)
    _show_units(clearing, places, out)


def _show_zones(clearing: AuctionClearing, places: int, out: Terminal) -> None:
    """Each zone's limits, award and price, if the auction has zones."""
    rules, zones = clearing.auction.rules, zones_of(clearing.auction, clearing.valuation)
    if not zones:
        return
    rows = [
        (
            period_label(rules, product_of(row.period, row.direction)),
            row.zone,
            *("" if mw is None else figure(mw, places) for mw in (row.min_mw, row.max_mw, row.awarded_mw)),
            _price(row.marginal_price),
            say("short") if row.awarded_mw < (row.min_mw or 0) else "",
        )
        for row in zones[:MOST_ROWS]
    ]
    headers = (say("Period"), say("Zone"), say("Minimum MW"), say("Maximum MW"), say("Awarded MW"))
    out.line()
    out.table((*headers, _price_header(rules), ""), rows, text_columns=2)
    if len(zones) > MOST_ROWS:
        out.line(
            say_plural(
                "and {count} more row; --json gives them all",
                "and {count} more rows; --json gives them all",
                len(zones) - MOST_ROWS,
            )
        )


def _price_header(rules: Rules) -> Message:
    price = say("Highest price") if rules.pricing == "pay_as_bid" else say("Price")
    return joined((price, rules.price_unit), " ")


def _show_units(clearing: AuctionClearing, places: int, out: Terminal) -> None:
    """The units with the largest awards."""
    rules = clearing.auction.rules
    totals = clearing.auction.columns.awarded(clearing.allocation).by_unit()
    if not totals:
        return
    rows = []
    for total in sorted(totals, key=lambda total: (-total.power, total.unit, total.down))[:MOST_ROWS]:
        direction = say("down") if total.down else say("up")
        name = joined((total.unit, direction), " ") if rules.has.directions else total.unit
        rows.append((name, listed(total.periods.tolist()), len(total.periods), figure(rules.mw(total.power), places)))
    out.line()
    out.table((say("Unit"), say("Periods"), say("Blocks"), say("Awarded MW")), rows)
    if len(totals) > MOST_ROWS:
        out.line(
            say_plural(
                "and {count} more unit; --out and --json give every award",
                "and {count} more units; --out and --json give every award",
                len(totals) - MOST_ROWS,
            )
        )


def _auction_summary(clearing: AuctionClearing) -> Iterator[Message]:
    """Which cost was minimised and how much was bought, so that less reserve is not taken for a saving."""
    auction, rules, summary, options = clearing.auction, clearing.auction.rules, clearing.summary, clearing.options
    if clearing.under_floor_mw:
        yield say("Short: {mw} MW are missing under the floor of the band.", mw=figure(clearing.under_floor_mw))
    if clearing.under_minimums_mw:
        yield say("Short: {mw} MW are missing under the zones' minimums.", mw=figure(clearing.under_minimums_mw))
    yield from _method_and_status(clearing)

    bought = sum(clearing.valuation.volume.values())
    required = sum(band.requirement for band in auction.bands.values())
    yield _volume_sentence(clearing, bought, required)
    if summary.shortfall_mw and options.volume != "band":
        yield say("That is {mw} MW short of {limit}.", mw=figure(summary.shortfall_mw), limit=LIMITS[options.volume])
    costs = {"bid_cost": euros(summary.bid_cost, rules.sign), "payment": euros(summary.payment, rules.sign)}
    hours = clearing.case.call.hours
    if rules.has.periods and hours is not None and hours != 1:
        yield say(
            "Bid cost {bid_cost}, payment {payment}, with each price paid for {hours} h.",
            bid_cost=euros(summary.bid_cost * hours, rules.sign),
            payment=euros(summary.payment * hours, rules.sign),
            hours=figure(hours),
        )
        yield say("For one hour of each period, as in --json: bid cost {bid_cost}, payment {payment}.", **costs)
    elif rules.has.periods:
        yield say("Bid cost {bid_cost}, payment {payment}.", **costs)
    else:
        yield say("Bid cost {bid_cost}, payment {payment} for each hour of service.", **costs)
    if summary.bound is not None and options.volume == "band" and bought < required and rules.tolerance_below:
        yield say("Buying less reserve is not a saving: use --volume bought to compare with the procedure.")


def _method_and_status(clearing: AuctionClearing) -> Iterator[Message]:
    rules, summary, options = clearing.auction.rules, clearing.summary, clearing.options
    if summary.bound is None:
        if rules.has.legal_procedure:
            yield say("The legal procedure ({article}), replayed. No cost was minimised.", article=rules.cite("walk"))
        else:
            yield say("A plain walk down the merit order, as a baseline. No cost was minimised.")
        return
    cost = COSTS[options.objective]
    yield say(
        "{solver} minimised the {cost} ({formula}), buying at least {limit}.",
        solver=SOLVERS[options.method],
        cost=cost,
        formula=FORMULAS[rules.paid_by(options.objective)],
        limit=LIMITS[options.volume],
    )
    if summary.proof:
        yield OPTIMAL
        yield PROOFS[summary.proof]
    else:
        bound = euros(summary.bound, rules.sign)
        yield say("Status: feasible, NOT proved optimal. The least {cost} is {bound} or more.", cost=cost, bound=bound)


def _volume_sentence(clearing: AuctionClearing, bought: int, required: int) -> Message:
    rules, products = clearing.auction.rules, clearing.auction.bands
    parts: list[str] = [
        say(
            "Bought {bought} MW of the {required} MW required",
            bought=rules.shown(bought),
            required=rules.shown(required),
        )
    ]
    if required:
        parts += [" (", Figure(Decimal(bought * 1000 // required).scaleb(-1)), " %)"]
    if len(products) > 1:
        periods = len({product.period for product in products})
        parts.append(say_plural(", summed over {count} period", ", summed over {count} periods", periods))
    if len({product.direction for product in products}) > 1:
        parts.append(say(" and both directions"))
    return joined([*parts, "."], "")


@_show_awards.register
def _show_tertiary(clearing: TertiaryClearing, out: Terminal) -> None:
    for line in _tertiary_summary(clearing):
        out.line(line)
    record = clearing.record()

    def cells(side: MarketSide) -> tuple[str, str, str]:
        return (
            Figure(f"{side.mwh:,.3f}"),
            _price(side.marginal_price),
            figure(side.uncovered_mw) if side.uncovered_mw else "",
        )

    headers = [
        capitalised(header)
        for direction in DIRECTION_NAMES.values()
        for header in (
            say("{direction} MWh", direction=direction),
            say("{direction} €/MWh", direction=direction),
            say("{direction} uncovered MW", direction=direction),
        )
    ]
    out.line()
    out.table((say("Period"), *headers), [(row.period, *cells(row.up), *cells(row.down)) for row in record.periods])
    rows = [
        (row.unit, DIRECTION_NAMES[row.direction], KIND_NAMES[row.kind], row.period, Figure(f"{row.mwh:,.3f}"))
        for row in record.energy[:MOST_ROWS]
    ]
    out.line()
    out.table((say("Unit"), say("Direction"), say("Kind"), say("Period"), "MWh"), rows, text_columns=3)
    if len(record.energy) > MOST_ROWS:
        out.line(
            say_plural(
                "and {count} more row; --out and --json give them all",
                "and {count} more rows; --out and --json give them all",
                len(record.energy) - MOST_ROWS,
            )
        )


def _tertiary_summary(clearing: TertiaryClearing) -> Iterator[Message]:
    summary = clearing.summary
    if summary.bound is None:
        yield say("The legal procedure ({article}), replayed.", article=clearing.case.call.rules.cite("walk"))
    else:
        solver = SOLVERS[clearing.options.method]
        yield say("{solver} minimised the bid cost in hindsight, with the whole day known.", solver=solver)
        status = OPTIMAL
        if not summary.proof:
            status = say("Status: feasible, NOT proved optimal; the bound is {bound} €.", bound=money(summary.bound))
        yield joined((status, say("--method procedure gives what the law's algorithm assigns.")), " ")
        if summary.proof:
            yield PROOFS[summary.proof]
    yield say(
        "Bid cost {bid_cost} €, payment {payment} €, upward less downward energy.",
        bid_cost=money(summary.bid_cost),
        payment=money(summary.payment),
    )


def _price(price: Decimal | None) -> str:
    return say("none") if price is None else figure(price, 2)
