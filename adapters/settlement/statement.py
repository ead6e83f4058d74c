"""The statement to reconcile a ledger with: the operator's own files, or a table such as a ledger's CSV."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from datetime import date
from pathlib import Path

from ...models.errors import InputError
from ...models.messages import say, some
from ...models.quantities import figure
from ...settlement.inputs.given import Terms
from ...settlement.ledger.outcome import Ledger
from ...settlement.ledger.reconciliation import Line, reconciled
from ..language import Language
from ..operators import listings, reganecu
from ..reports.ledger import ACCOUNT_NAMES
from ..tables import cells
from ..tables.archives import unzip
from ..tables.bundles import Layout, from_file, suffix
from ..tables.cells import Number
from ..tables.faults import Faults
from ..tables.files import start_of
from ..tables.periods import When
from ..tables.table import Column, Table, optional
from ..tables.vocabulary import fold
from .columns import euros
from .timing import By, days_named, span_of, with_times

ENTRIES = Layout("", ["entries"])
NAMES = "party", "unit", "participant", "concept", "symbol"
COLUMNS = (
    *(optional(name, cells.name) for name in NAMES),
    Column("amount", euros),
    optional("quantity", Number(10**12, signed=True)),
)


def against(ledger: Ledger, given: Mapping[str, bytes | Table]) -> Ledger:
    faults = Faults(decimal=ledger._terms.decimal)
    theirs, tables = dict[str, list[Line]](), list[Table]()
    for name, data in _unpacked(given, faults).items():
        if isinstance(data, bytes) and (kind := reganecu.kind_of(name, data)):
            theirs[name] = reganecu.lines(name, data, kind, faults)
        else:
            tables.append(data if isinstance(data, Table) else from_file(name, data, faults, "entries", ENTRIES))
    own = {table.name: _respelt(ledger, _lines(table, ledger._terms, faults)) for table in tables}
    _check_overlaps(theirs | own, faults)
    faults.raise_any()
    lines, days = _on_common_days(ledger, theirs, faults)
    lines += [line for one in own.values() for line in one]
    if not lines:
        raise InputError(f"{', '.join(given)}: the statement has no line")
    return reconciled(ledger, lines, faults.warnings, None if own else days)


def statement_paths(path: Path) -> list[Path]:
    """A file, or the operator's statements in a folder."""
    if not path.is_dir():
        return [path]
    found = [one for one in sorted(path.glob("*")) if one.is_file() and _is_theirs(one.name, start_of(one))]
    if not found:
        raise InputError(f"{path}: has no reganecu or reganecuQH file, and no zip of them")
    return found


def _is_theirs(name: str, start: bytes) -> bool:
    return bool(reganecu.kind_of(name, start)) or (suffix(name) == ".zip" and "liquidacion" in fold(name))


def _unpacked(given: Mapping[str, bytes | Table], faults: Faults) -> dict[str, bytes | Table]:
    files: dict[str, bytes | Table] = {}
    for name, data in given.items():
        if isinstance(data, Table) or suffix(name) != ".zip":
            files[name] = data
            continue
        members = unzip(name, data)
        if not (
            kept := [
                m for m, content in members.items() if content and reganecu.kind_of(m, content) and "/._" not in f"/{m}"
            ]
        ):
            raise InputError(f"{name}: has no reganecu or reganecuQH file")
        if others := len(members) - len(kept):
            faults.warn(name, say("files that are not statements: {count}", count=figure(others)))
        files |= {f"{name}/{member}": members[member] for member in kept}
    return files


def _check_overlaps(files: Mapping[str, Sequence[Line]], faults: Faults) -> None:
    """Two files that both hold a party's hours, or its quarters, of one day would count them twice."""
    first: dict[Hashable, str] = {}
    for name, lines in files.items():
        for day, length, party, concept in dict.fromkeys(
            (one.day, one.length, one.party, one.concept) for one in lines
        ):
            run = listings.named(name).run
            if (other := first.setdefault((day, length, party, concept), name)) != name:
                kind = "the same lines as" if run == listings.named(other).run else "another settlement run than"
                faults.add(name, f"holds {kind} {other}, for {party} on {day}; give one of them")
                break


def _on_common_days(
    ledger: Ledger, files: Mapping[str, Sequence[Line]], faults: Faults
) -> tuple[list[Line], set[date] | None]:
    """The operator's files are daily, so only the days that both sides have are compared, if there are any."""
    lines, settled = [line for own in files.values() for line in own], set(ledger._terms.days)
    days = {line.day for line in lines}
    if lines and not days & settled:
        faults.warn("", say("the statement has no line of {days}", days=days_named(ledger._terms)))
        return lines, None
    if left := sorted(map(str, days - settled)):
        faults.warn("", say("the statement's other days are not compared: {names}", names=some(left, 5)))
    if lines and (left := sorted(map(str, settled - days))):
        faults.warn("", say("the ledger's other days are not compared: {names}", names=some(left, 5)))
    runs = {listings.named(name).run for name, own in files.items() if any(line.day in settled for line in own)} - {""}
    if runs and len(runs | {*ledger._runs}) > 1:
        names = some(sorted(runs | {*ledger._runs}), 10)
        faults.warn("", say("the statement and the prices are not all of one settlement run: {names}", names=names))
    return [line for line in lines if line.day in settled], days & settled


def _respelt(ledger: Ledger, lines: Iterable[Line]) -> list[Line]:
    """Concepts and accounts may also go by their titles, in either language."""
    languages = Language("en"), Language("es")
    concepts = {fold(language(title)): name for name, title in ledger._titles.items() for language in languages}
    accounts = {language(title): name for name, title in ACCOUNT_NAMES.items() for language in languages}
    return [
        line._replace(
            party=accounts.get(line.party, line.party), concept=concepts.get(fold(line.concept), line.concept)
        )
        for line in lines
    ]


def _lines(table: Table, terms: Terms, faults: Faults) -> list[Line]:
    def placed(when: When) -> tuple[date, int, int | None]:
        """With no length, the concept will tell whether it counts hours or quarters."""
        span = span_of(terms, By.EITHER, when._replace(minutes=when.minutes or (15 if when.number else None)))
        return (span.day, span.number, span.length if when.minutes else None) if span else (terms.date, 1, None)

    found, lines = with_times(table, By.EITHER, COLUMNS, terms, faults, needs_rows=True), []
    found = found.derived("placed", ["when"], placed)
    for row, when, *names, amount, quantity in found.rows("placed", *NAMES, "amount", "quantity"):
        party, concept = next(filter(None, names[:3]), None), next(filter(None, names[3:]), None)
        if party and concept:
            lines.append(Line(table.place(row), when[0], when[1], when[2], party, concept, amount, quantity))
        else:
            faults.add(table.place(row), "must name a party, unit or participant, and a concept or symbol")
    faults.raise_any()
    return lines
