"""The console, and the tables, findings and progress line that every command shows on it."""

import codecs
import io
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from decimal import Decimal
from typing import Any

from rich import box
from rich.console import Console
from rich.live import Live
from rich.spinner import Spinner
from rich.table import Column, Table
from rich.text import Text

from ...models.findings import Finding
from ...models.quantities import figure
from ...models.rules import Rules, market_name
from ...solvers.clock import Progress
from ..tables.cells import printable

MOST_ROWS = 40
MOST_FINDINGS = 10

COSTS = {"bid": "bid cost", "payment": "payment", "shortfall": "shortfall"}


STAND_INS = {
    "Δ": "Change",
    "Σ": "Sum",
    "−": "-",
    "–": "-",
    "≥": ">=",
    "≤": "<=",
    "…": "...",
    "€": "EUR",
    "×": "x",
    "·": "-",
}


class _Console(Console):
    def render_str(self, text: str, **options: Any) -> Text:
        return super().render_str(printable(text, "\n"), **options)


def tell(*lines: object, error: bool = False) -> None:
    """Print lines that may hold a name from the disk, which can have any character."""
    print(
        *(printable(str(line), "\n") for line in lines), sep="\n", file=sys.stderr if error else sys.stdout, flush=True
    )


def tolerate_code_pages() -> None:
    """On Windows, output that is not a console is in a code page such as 1252, which lacks some of our signs."""

    def stand_in(error: UnicodeError) -> tuple[str, int]:
        assert isinstance(error, UnicodeEncodeError)
        return "".join(STAND_INS.get(char, "?") for char in error.object[error.start : error.end]), error.end

    codecs.register_error("escalera", stand_in)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="escalera")


def console(*, stderr: bool = False) -> Console:
    stream = sys.stderr if stderr else sys.stdout
    width = None if stream.isatty() else 200
    return _Console(stderr=stderr, width=width, markup=False, highlight=False, emoji=False, soft_wrap=True)


def euros(amount: Decimal, sign: str = "€") -> str:
    return f"{figure(amount, 2)} {sign}"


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


def show_overrides(out: Console, overrides: Sequence[str]) -> None:
    if overrides:
        out.print(f"In the place of its own settings: {'; '.join(overrides)}.")


def heading(rules: Rules) -> str:
    if not rules.prescribed:
        paid = "paid as bid" if rules.pricing == "pay_as_bid" else "at the marginal price"
        return f"Reserve auction under the case's own rules, {paid}, in {rules.currency}"
    market = market_name(rules.market)
    return f"{market[0].upper()}{market[1:]} under {rules.text} ({rules.edition} edition)"


def show_findings(
    out: Console, title: str, findings: Sequence[Finding], most: int | None = None, lister: str = "`escalera validate`"
) -> None:
    if findings:
        out.print(f"\n{title}", style="bold")
        for finding in findings[:most]:
            out.print(f"  {finding}")
        if most is not None and len(findings) > most:
            out.print(f"  and {len(findings) - most:,} more, which {lister} lists")


@contextmanager
def progress(rules: Rules) -> Iterator[Callable[[Progress], None]]:
    """A line on standard error while a solve runs, if that is a terminal."""
    latest: list[Progress] = []
    started, spinner = time.monotonic(), Spinner("dots")

    def shown(goal: str, amount: int) -> str:
        return f"{figure(rules.mw(amount))} MW" if goal == "shortfall" else euros(rules.euros(amount), rules.sign)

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
