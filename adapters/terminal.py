"""Results as text for people. Users' text is never read as markup."""

import sys
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from decimal import Decimal

from rich import box
from rich.console import Console
from rich.live import Live
from rich.spinner import Spinner
from rich.table import Column, Table
from rich.text import Text

from escalera.models.case import Case
from escalera.models.findings import Finding
from escalera.models.quantities import figure, listed
from escalera.models.rules import Rules
from escalera.solvers.clock import Progress
from escalera.solvers.result import Result, award_records, period_records

MOST_ROWS = 40
MOST_FINDINGS = 10

COSTS = {"bid": "bid cost", "payment": "payment", "shortfall": "shortfall"}
FORMULAS = {"bid": "MW × own price", "payment": "MW × marginal price"}
SOLVERS = {"highs": "HiGHS", "cpsat": "CP-SAT"}


def console(*, stderr: bool = False) -> Console:
    stream = sys.stderr if stderr else sys.stdout
    width = None if stream.isatty() else 200
    return Console(stderr=stderr, width=width, markup=False, highlight=False, emoji=False, soft_wrap=True)


def euros(amount: Decimal) -> str:
    return f"{figure(amount, 2)} €"


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def table(headers: Sequence[str], rows: Iterable[Sequence[str]], text_columns: int = 1) -> Table:
    columns = [
        Column(h, justify="left" if at < text_columns else "right", overflow="fold") for at, h in enumerate(headers)
    ]
    shown = Table(*columns, box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False)
    for row in rows:
        shown.add_row(*map(Text, row))
    return shown


def heading(rules: Rules) -> str:
    return f"{rules.market.upper()} under {rules.text} ({rules.edition} edition)"


def show_findings(
    out: Console, title: str, findings: Sequence[Finding], most: int | None = None, lister: str = "`escalera validate`"
) -> None:
    if findings:
        out.print(f"\n{title}", style="bold")
        for finding in findings[:most]:
            out.print(f"  {finding}")
        if most is not None and len(findings) > most:
            out.print(f"  and {len(findings) - most:,} more, which {lister} lists")


def show_validation(case: Case) -> None:
    out, auction = console(), case.auction
    sent, rejected = len({offer.unit for offer in case.offers}), len({finding.unit for finding in auction.rejections})
    out.print(heading(auction.rules), style="bold")
    out.print(f"{counted(sent, 'offer')}: {sent - rejected:,} valid, {rejected:,} rejected.")
    out.print(f"{counted(len(auction.blocks), 'valid block')} for {counted(len(auction.bands), 'period')}.")
    show_findings(out, "Rejected offers", auction.rejections)
    show_findings(out, "Warnings", case.warnings)


def show_result(result: Result) -> None:
    out, rules = console(), result._auction.rules
    out.print(heading(rules), style="bold")
    for line in _summary(result):
        out.print(line)

    places = -int(rules.step_mw.as_tuple().exponent)
    rows = [
        (
            str(period["period"]),
            figure(period["requirement_mw"], places),
            f"{figure(period['floor_mw'], places)} to {figure(period['ceiling_mw'], places)}",
            figure(period["awarded_mw"], places),
            "none" if period["marginal_price"] is None else figure(period["marginal_price"], 2),
            "short" if period["awarded_mw"] < period["floor_mw"] else "",
        )
        for period in period_records(result)
        if period["requirement_mw"] or len(result._auction.bands) == 1
    ]
    out.print()
    out.print(table(("Period", "Required MW", "Band MW", "Awarded MW", "Price €/MW", ""), rows))

    by_unit: dict[str, list[tuple[int, Decimal]]] = {}
    for award in award_records(result):
        by_unit.setdefault(award["unit"], []).append((award["period"], award["mw"]))
    if by_unit:
        largest = sorted(by_unit.items(), key=lambda item: -sum(mw for _, mw in item[1]))[:MOST_ROWS]
        units = [
            (
                unit,
                listed([t for t, _ in awards]),
                str(len(awards)),
                figure(sum(mw for _, mw in awards) + Decimal(), places),
            )
            for unit, awards in largest
        ]
        out.print()
        out.print(table(("Unit", "Periods", "Blocks", "Awarded MW"), units))
        if len(by_unit) > MOST_ROWS:
            out.print(f"and {counted(len(by_unit) - MOST_ROWS, 'more unit')}; --out and --json give every award")
    show_findings(out, "Rejected offers", result._auction.rejections, MOST_FINDINGS)
    show_findings(out, "Warnings", result._warnings, MOST_FINDINGS)


def _summary(result: Result) -> Iterator[str]:
    """Which cost was minimised and how much was bought, so that less reserve is not taken for a saving."""
    auction, rules = result._auction, result._auction.rules
    limit = "the floor of the band" if result.volume == "band" else "what the audited result bought"
    if result.bound is None:
        yield f"The legal procedure ({rules.cite('walk')}), replayed. No cost was minimised."
    else:
        aim = f"{COSTS[result.objective]} ({FORMULAS[result.objective]}), buying at least {limit}"
        yield f"{SOLVERS[result.method]} minimised the {aim}."
        if result.status == "optimal":
            yield "Status: optimal, proved and re-checked in integers."
        else:
            least = f"The least {COSTS[result.objective]} is {euros(result.bound)} or more"
            yield f"Status: feasible, NOT proved optimal. {least}."

    bought, required = sum(result._valuation.volume.values()), sum(band.requirement for band in auction.bands.values())
    share = f" ({Decimal(bought * 1000 // required).scaleb(-1)} %)" if required else ""
    over = f", summed over {counted(len(auction.bands), 'period')}" if len(auction.bands) > 1 else ""
    yield f"Bought {figure(rules.mw(bought))} MW of the {figure(rules.mw(required))} MW required{share}{over}."
    if result.shortfall_mw:
        yield f"That is {figure(result.shortfall_mw)} MW short of {limit}."
    hourly = " for each hour of service" if rules.market == "srad" else ""
    yield f"Bid cost {euros(result.bid_cost)}, payment {euros(result.payment)}{hourly}."
    if result.bound is not None and result.volume == "band" and bought < required:
        yield "Buying less reserve is not a saving: use --volume matched to compare with the procedure."


@contextmanager
def progress(rules: Rules) -> Iterator[Callable[[Progress], None]]:
    """A line on standard error while a solve runs, if that is a terminal."""
    latest: list[Progress] = []
    started, spinner = time.monotonic(), Spinner("dots")

    def shown(goal: str, amount: int) -> str:
        return f"{figure(rules.mw(amount))} MW" if goal == "shortfall" else euros(rules.euros(amount))

    def line() -> Spinner:
        text = f"{time.monotonic() - started:.0f} s"
        if latest:
            goal, best, bound = latest[-1]
            text += f", least {COSTS[goal]}: best {shown(goal, best)}, bound {shown(goal, bound)}"
        spinner.update(text=Text(f"{text}. Ctrl-C stops."))
        return spinner

    if not sys.stderr.isatty():
        yield lambda _: None
        return
    with Live(get_renderable=line, console=Console(stderr=True), transient=True, refresh_per_second=5):
        yield latest.append
