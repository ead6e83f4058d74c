"""Read the statement that a ledger is compared with: the operator's own files, or a table such as a ledger's CSV.

The operator's files are called reganecu (by the hour) and reganecuQH (by the quarter). It issues them again in each
of several settlement runs, such as C2, as better measures come in.
"""

from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from functools import partial
from pathlib import Path
from typing import NamedTuple

from ...models.errors import InputError
from ...models.messages import joined, placed, say, some
from ...models.quantities import figure
from ...settlement.inputs.given import SettlementSettings
from ...settlement.ledger.concepts import ACCOUNT_TITLES
from ...settlement.ledger.outcome import SettledLedger
from ...settlement.ledger.reconciliation import StatementLine, reconciled
from ..language import CODES, Language
from ..operators import listings, reganecu
from ..tables import cells
from ..tables.archives import unzip
from ..tables.bundles import InputLayout, from_file, suffix
from ..tables.cells import Number
from ..tables.faults import Faults
from ..tables.files import start_of
from ..tables.periods import When
from ..tables.table import Column, Table, optional
from ..tables.vocabulary import fold
from .columns import euros
from .timing import PeriodKind, days_named, parse_with_times, span_of

ENTRIES = InputLayout("", ["entries"])
COLUMNS = (
    *(optional(name, cells.name) for name in ("party", "unit", "participant", "concept", "symbol")),
    Column("amount", euros),
    optional("quantity", Number(10**12, signed=True)),
)


def compare_with_statement(ledger: SettledLedger, given: Mapping[str, bytes | Table]) -> SettledLedger:
    """Read a statement from its files or tables, by name, and return the ledger with its differences from it.

    Raises `InputError` if the statement cannot be read, has no line, or would count a line twice.
    """
    faults = Faults(decimal=ledger.settings.decimal)
    from_operator: dict[str, list[StatementLine]] = {}
    tables: list[Table] = []
    for name, data in _unzipped(given, faults).items():
        if isinstance(data, Table):
            tables.append(data)
        elif kind := reganecu.kind_of(name, data):
            from_operator[name] = reganecu.read_lines(name, data, kind, faults)
        else:
            tables.append(from_file(name, data, faults, "entries", ENTRIES))
    from_tables = {
        table.name: _titles_as_names(ledger, _read_lines(table, ledger.settings, faults)) for table in tables
    }
    _check_overlaps(from_operator | from_tables, faults)
    faults.raise_any()

    lines, days = _on_common_days(ledger, from_operator, faults)
    for table_lines in from_tables.values():
        lines += table_lines
    if not lines:
        raise InputError(placed(joined(given, ", "), say("the statement has no line")))
    # A table is held to be whole for every settled day.
    return reconciled(ledger, lines, faults.warnings, None if from_tables else days)


def statement_paths(path: Path) -> list[Path]:
    """Return the files of a statement: the path itself, or else the operator's statements in that folder."""
    if not path.is_dir():
        return [path]
    files = [file for file in sorted(path.glob("*")) if file.is_file() and _is_operators(file.name, start_of(file))]
    if not files:
        raise InputError(placed(path, say("has no reganecu or reganecuQH file, and no zip of them")))
    return files


def _is_operators(name: str, start: bytes) -> bool:
    """Whether a file with this name and these first bytes is a statement of the operator's, or its zip of them."""
    return bool(reganecu.kind_of(name, start)) or (suffix(name) == ".zip" and "liquidacion" in fold(name))


def _unzipped(given: Mapping[str, bytes | Table], faults: Faults) -> dict[str, bytes | Table]:
    """Put the statements that each zip holds in the zip's place."""
    files: dict[str, bytes | Table] = {}
    for name, data in given.items():
        if isinstance(data, Table) or suffix(name) != ".zip":
            files[name] = data
        else:
            files.update(_statements_in_zip(name, data, faults))
    return files


def _statements_in_zip(name: str, data: bytes, faults: Faults) -> dict[str, bytes]:
    members = unzip(name, data)
    statements = {}
    for member, content in members.items():
        is_macos_metadata = "/._" in f"/{member}"
        if content and reganecu.kind_of(member, content) and not is_macos_metadata:
            statements[f"{name}/{member}"] = content
    if not statements:
        raise InputError(placed(name, say("has no reganecu or reganecuQH file")))
    if others := len(members) - len(statements):
        faults.warn(name, say("files that are not statements: {count}", count=figure(others)))
    return statements


class _LineScope(NamedTuple):
    """What only one file may hold: the hours, or the quarters, of a party's concept on one day."""

    day: date
    length: int | None
    party: str
    concept: str


def _check_overlaps(files: Mapping[str, Sequence[StatementLine]], faults: Faults) -> None:
    """Add a fault for each file that covers something that an earlier one does, since it would be counted twice."""
    first_file: dict[_LineScope, str] = {}
    for name, lines in files.items():
        for covered in dict.fromkeys(_LineScope(line.day, line.length, line.party, line.concept) for line in lines):
            other = first_file.setdefault(covered, name)
            if other == name:
                continue
            holes = {"other": other, "party": covered.party, "day": covered.day}
            if listings.parse_name(name).run == listings.parse_name(other).run:
                cause = say("holds the same lines as {other}, for {party} on {day}; give one of them", **holes)
            else:
                cause = say(
                    "holds another settlement run than {other}, for {party} on {day}; give one of them", **holes
                )
            faults.add(name, cause)
            break


def _on_common_days(
    ledger: SettledLedger, files: Mapping[str, Sequence[StatementLine]], faults: Faults
) -> tuple[list[StatementLine], set[date] | None]:
    """Return the lines of the operator's files on the days that the ledger has too, and those days.

    The files are daily, so other days are not compared, and are warned of. If the two have no day in common, all the
    lines are returned, with None for the days.
    """
    lines = [line for file_lines in files.values() for line in file_lines]
    if not lines:
        return [], set()
    our_days = set(ledger.settings.days)
    their_days = {line.day for line in lines}
    if not their_days & our_days:
        faults.warn("", say("the statement has no line of {days}", days=days_named(ledger.settings)))
        return lines, None

    if only_theirs := sorted(map(str, their_days - our_days)):
        faults.warn("", say("the statement's other days are not compared: {names}", names=some(only_theirs, 5)))
    if only_ours := sorted(map(str, our_days - their_days)):
        faults.warn("", say("the ledger's other days are not compared: {names}", names=some(only_ours, 5)))

    used_files = [name for name, file_lines in files.items() if any(line.day in our_days for line in file_lines)]
    their_runs = {listings.parse_name(name).run for name in used_files} - {""}
    all_runs = their_runs.union(ledger.runs)
    if their_runs and len(all_runs) > 1:
        names = some(sorted(all_runs), 10)
        faults.warn("", say("the statement and the prices are not all of one settlement run: {names}", names=names))
    return [line for line in lines if line.day in our_days], their_days & our_days


def _titles_as_names(ledger: SettledLedger, lines: Iterable[StatementLine]) -> list[StatementLine]:
    """Where a line gives a concept or an operator's account by its title, in any language, put its name instead."""
    languages = [Language(code) for code in CODES]
    concepts = {fold(language(title)): name for name, title in ledger.concept_titles.items() for language in languages}
    accounts = {language(title): name for name, title in ACCOUNT_TITLES.items() for language in languages}
    return [
        line._replace(
            party=accounts.get(line.party, line.party), concept=concepts.get(fold(line.concept), line.concept)
        )
        for line in lines
    ]


class _LinePeriod(NamedTuple):
    """The fields of a `StatementLine` that say when it is."""

    day: date
    period: int
    length: int | None


def _period_of(settings: SettlementSettings, when: When) -> _LinePeriod:
    """Check a row's period. If it may be an hour or a quarter, its length is left for the concept to decide."""
    length_is_known = bool(when.minutes)
    if when.number and not length_is_known:
        when = when._replace(minutes=15)  # The day has more quarters than hours, so this lets either through.
    span = span_of(settings, PeriodKind.EITHER, when)
    assert span is not None, "only a table by HOUR_OR_ALWAYS has rows with no period"
    return _LinePeriod(span.day, span.number, span.length if length_is_known else None)


def _read_lines(table: Table, settings: SettlementSettings, faults: Faults) -> list[StatementLine]:
    """Read the lines of a statement that is a table with a header. Raises `InputError` if any fault is found."""
    parsed = parse_with_times(table, PeriodKind.EITHER, COLUMNS, settings, faults, needs_rows=True)
    parsed = parsed.derived("line_period", ["when"], partial(_period_of, settings))
    rows = parsed.rows("line_period", *(column.name for column in COLUMNS))
    lines = []
    for row, when, party, unit, participant, concept, symbol, amount, quantity in rows:
        who = party or unit or participant
        what = concept or symbol
        if who and what:
            lines.append(
                StatementLine(table.place(row), when.day, when.period, when.length, who, what, amount, quantity)
            )
        else:
            faults.add(table.place(row), say("must name a party, unit or participant, and a concept or symbol"))
    faults.raise_any()
    return lines
