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
from ...models.messages import Citation, Message, capitalised, joined, say
from ...models.quantities import figure
from ...models.rules import Rules
from ...solvers.clock import Progress
from ..language import ENGLISH, Language
from ..reports.columns import EDITION_NAMES
from ..tables.cells import printable

MOST_ROWS = 40
MOST_FINDINGS = 10

COSTS = {"bid": say("bid cost"), "payment": say("payment"), "shortfall": say("shortfall")}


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


def _new_console(*, stderr: bool = False) -> Console:
    """A console that reads no markup, and is 200 characters wide when it writes to a file or a pipe."""
    stream = sys.stderr if stderr else sys.stdout
    width = None if stream.isatty() else 200
    return _Console(stderr=stderr, width=width, markup=False, highlight=False, emoji=False, soft_wrap=True)


class Terminal:
    """Text for people, in their language, on standard output or on standard error."""

    def __init__(self, language: Language, *, stderr: bool = False) -> None:
        self.language = language
        self._console = _new_console(stderr=stderr)

    def line(self, text: Message | None = None, *, bold: bool = False) -> None:
        """Print one line, or a blank one. Users' text in it cannot act on the terminal."""
        self._console.print(self.language(text or ""), style="bold" if bold else None)

    def start_line(self, text: Message, style: str) -> None:
        """Print the first words of a line in a Rich style, such as "bold red". The next `line` ends it."""
        self._console.print(self.language(text), style=style, end=" ")

    def table(self, headers: Sequence[str], rows: Iterable[Sequence[object]], text_columns: int = 1) -> None:
        """Print a table. The first `text_columns` are set to the left, and the others, which hold figures, right."""
        said = self.language
        self._console.print(_rich_table([*map(said, headers)], ([*map(said, row)] for row in rows), text_columns))

    def findings(
        self, title: Message, findings: Sequence[Finding], most: int | None = None, lister: str = "`escalera validate`"
    ) -> None:
        """Print findings under a title, if there are any. Past `most` of them, say that `lister` lists the rest."""
        if not findings:
            return
        self.line()
        self.line(title, bold=True)
        for finding in findings[:most]:
            self.line(joined(("  ", finding.line), ""))
        if most is not None and len(findings) > most:
            more = say("and {count} more, which {lister} lists", count=figure(len(findings) - most), lister=lister)
            self.line(joined(("  ", more), ""))

    def heading(self, rules: Rules, overrides: Sequence[str] = ()) -> None:
        """Print the rules that a case was cleared under, and the settings that took the place of its own."""
        self.line(_rules_heading(rules), bold=True)
        if overrides:
            self.line(say("In the place of its own settings: {settings}.", settings=joined(overrides)))


def euros(amount: Decimal, sign: str = "€") -> Message:
    """An amount with its currency's sign, and no digit rounded away."""
    return joined((figure(amount, 2), sign), " ")


def _rich_table(headers: Sequence[str], rows: Iterable[Sequence[str]], text_columns: int = 1) -> Table:
    columns = [
        Column(header, justify="left" if position < text_columns else "right", overflow="fold")
        for position, header in enumerate(headers)
    ]
    shown = Table(*columns, box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False)
    for row in rows:
        shown.add_row(*map(Text, row))
    return shown


def _rules_heading(rules: Rules) -> Message:
    """The market, and the legal text or the case's own rules that it is cleared under."""
    if rules.text:
        text = Citation(rules.text)
        edition = EDITION_NAMES.get(rules.edition, rules.edition)
        return capitalised(
            say("{market} under {text} ({edition} edition)", market=rules.title, text=text, edition=edition)
        )
    paid = say("paid as bid") if rules.pricing == "pay_as_bid" else say("at the marginal price")
    return say("Reserve auction under the case's own rules, {paid}, in {currency}", paid=paid, currency=rules.currency)


@contextmanager
def progress(rules: Rules, language: Language = ENGLISH) -> Iterator[Callable[[Progress], None]]:
    """Show a line on standard error while a solve runs, if that is a terminal. Gives the function that updates it."""
    latest: list[Progress] = []
    started, spinner = time.monotonic(), Spinner("dots")

    def shown(goal: str, amount: int) -> Message:
        if goal == "shortfall":
            return joined((rules.shown(amount), "MW"), " ")
        return euros(rules.euros(amount), rules.sign)

    def line() -> Spinner:
        seconds = round(time.monotonic() - started)
        text = say("{seconds} s. Ctrl-C stops.", seconds=seconds)
        if latest:
            goal, best, bound = latest[-1]
            text = say(
                "{seconds} s, least {goal}: best {best}, bound {bound}. Ctrl-C stops.",
                seconds=seconds,
                goal=COSTS[goal],
                best=shown(goal, best),
                bound=shown(goal, bound),
            )
        spinner.update(text=Text(language(text)))
        return spinner

    if not sys.stderr.isatty():
        yield lambda _: None
        return
    with Live(get_renderable=line, console=Console(stderr=True), transient=True, refresh_per_second=5):
        yield latest.append
