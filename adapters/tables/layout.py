"""From the columns as they are laid out to one row a fact, with an account of those that are not read."""

import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from ...models.coded import Coded, Numbers
from ...models.errors import nearest
from ...models.messages import say, some
from . import numbers, times, units
from .cells import BadCell, shown, trimmed
from .coded import read_columns, side_by_side, texts_of
from .faults import Faults, with_suggestion
from .headers import LONGEST_HEADER, ZONE, Header, Heading, find_header, has, names_in
from .limits import over
from .table import Column, Table
from .vocabulary import COLUMNS, VALUES, fold

MOST_NAMES = 20
TOTALS = ("total", "totales", "total_general", "grand_total", "suma")
SAYS_A_UNIT = re.compile(r"(?<![A-Za-z])([kKG][Ww]h?|KWH|kwh|UTC|GMT)(?![A-Za-z])")


class Source(NamedTuple):
    heading: Heading
    texts: Coded


class Long(NamedTuple):
    rows: Numbers
    within: Coded | None
    """In a wide table, the heading of the column that each row comes from."""
    columns: dict[str, Source]
    measures: list[Source]
    """The columns that give each row's unit of measure or time zone."""


def long_form(table: Table, columns: Sequence[Column], faults: Faults, most_rows: int) -> Long | None:
    """None if the header will not do."""
    header, before = find_header(table, columns), len(faults.errors)
    place = f"{table.name}, header" if table.labels is not None else table.place(header.row)
    width = max(at for at, one in enumerate(header.headings, 1) if one.text)
    _check_required(place, header.headings, columns, faults)
    if len(faults.errors) > before:
        return None
    rows, texts = read_columns(table, header.grid, header.end, width, faults, most_rows)
    rows, texts = _without_total(table, rows, texts, faults)
    sources = [
        Source(one if one.text else Heading(f"#{at}"), own)
        for at, (one, own) in enumerate(zip(header.headings, texts, strict=False), 1)
    ]
    before = len(faults.errors)
    found, unread = _chosen(place, [one for one in sources if not one.heading.qualified], faults)
    wanted = {column.name for column in columns}
    unread += [found.pop(name) for name in ("measure", "timezone") if name in found and name not in wanted]
    measures = [one for one in unread if _gives_units(one)]
    unread = [one for one in unread if not _gives_units(one)]
    for name, says in (("direction", _directions), ("date", _dates if "period" in wanted else None)):
        if says and name not in found and (source := next(filter(says, unread), None)):
            found[name], unread = source, [one for one in unread if one is not source]
    long = Long(rows, None, found, measures)
    if wide := [one for one in sources if one.heading.qualified]:
        long = _reshaped(table.name, place, long, wide, faults, most_rows)
    for name in [name for name in long.columns if name not in wanted]:
        unread.append(source := long.columns.pop(name))
        _check_harmless(place, name, source, faults)
    if len(faults.errors) > before:
        return None
    _account(table, header, [column for column in columns if column.name not in long.columns], unread, faults)
    return long


def _check_required(place: str, headings: Sequence[Heading], columns: Sequence[Column], faults: Faults) -> None:
    names = names_in(headings)
    for column in (column for column in columns if column.required and not has(names, column)):
        slip = _slip(column, [one for one in headings if not one.name])
        hint = f"is {shown(slip)} meant to be it?" if slip else f"found {shown(','.join(one.text for one in headings))}"
        faults.add(place, f'the column "{column.name}" is missing; {hint}')


def _slip(column: Column, strays: Iterable[Heading]) -> str | None:
    known = {fold(one.text): one.text for one in strays if 0 < len(one.text) < LONGEST_HEADER}
    names = column.name, *COLUMNS.get(column.name, ())
    slips = (nearest(name, known, 0.6 if column.required and name == column.name else 0.8) for name in names)
    return known.get(next(filter(None, slips), ""))


def _without_total(table: Table, rows: Numbers, texts: list[Coded], faults: Faults) -> tuple[Numbers, list[Coded]]:
    for column in texts if table.labels is None and len(rows) > 1 else ():
        if lead := column.values[column.codes[-1]].strip():
            if fold(lead) not in TOTALS or (column.codes == column.codes[-1]).sum() > 1:
                break
            faults.add(
                table.place(rows[-1]), f"starts with {shown(lead)}; delete the row if it is a total, or move it up"
            )
            return rows[:-1], [column.of(np.arange(len(rows) - 1)) for column in texts]
    return rows, texts


def _chosen(place: str, sources: Sequence[Source], faults: Faults) -> tuple[dict[str, Source], list[Source]]:
    """The most exact header is read. A cell that is merged over two columns gives the same one twice."""
    found: dict[str, Source] = {}
    unread = []
    for source in sorted(sources, key=lambda one: one.heading.vagueness):
        name = source.heading.name
        if not name or (best := found.setdefault(name, source)).heading.vagueness < source.heading.vagueness:
            unread.append(source)
        elif best is source or (
            best.heading == source.heading and list(best.texts.cells()) == list(source.texts.cells())
        ):
            continue
        elif name == "time" or _gives_units(source):
            unread.append(source)
        elif _gives_units(best):
            found[name] = source
            unread.append(best)
        else:
            twins = f"{shown(best.heading.text)} and {shown(source.heading.text)}"
            faults.add(place, f'the column "{name}" is there twice, as {twins}; rename or delete one')
    return found, unread


def _gives_units(source: Source) -> bool:
    if not (texts := texts_of(source.texts)):
        return False
    said = all(
        (len(text) > 1 and (units.is_unit(text) or re.fullmatch(ZONE, fold(text)))) or text in "€%" for text in texts
    )
    return source.heading.name in ("measure", "timezone") or said


def _side(text: str) -> str:
    return VALUES.get(fold(text), fold(text))


def _directions(source: Source) -> bool:
    texts = texts_of(source.texts)
    return all(_side(text) in ("up", "down") for text in texts) and "down" in map(_side, texts)


def _dates(source: Source) -> bool:
    with suppress(BadCell):
        return len(set(map(times.day, texts_of(source.texts)))) > 1
    return False


def _check_harmless(place: str, name: str, source: Source, faults: Faults) -> None:
    """A column that the table has no use for must not tell its rows apart."""
    texts, column = sorted(set(texts_of(source.texts))), shown(source.heading.text)
    if name == "direction" and (other := next((text for text in texts if _side(text) != "up"), None)):
        faults.add(place, f"the column {column} has {shown(other)}, but this table takes no direction down")
    elif name != "direction" and len(texts) > 1:
        mend = f"keep the rows of one, or rename the column if it is not their {name}"
        faults.add(
            place,
            f"the column {column} has {shown(texts[0])} and {shown(texts[1])}, but this table is not by {name}; {mend}",
        )


def _reshaped(name: str, place: str, long: Long, wide: Sequence[Source], faults: Faults, most_rows: int) -> Long:
    """A row for each period and direction in which it has a value."""
    groups: dict[tuple[str, str], dict[str, Source]] = {}
    for source in wide:
        period = source.heading.period
        if source.heading.name in groups.get(key := (period, _side(source.heading.direction)), ()):
            faults.add(
                place,
                f"the column {shown(source.heading.text)} is there twice"
                + "; in the repeated hour add a and b" * bool(period),
            )
        groups.setdefault(key, {})[source.heading.name] = source
    names = dict.fromkeys(source.heading.name for source in wide)
    heads = [next(iter(group.values())).heading for group in groups.values()]
    for head, group in zip(heads, groups.values(), strict=True):
        if lacking := [name for name in names if name not in group]:
            faults.add(place, f"{shown(head.text)} has no column of {lacking[0]} beside it, as the others do")
            return long
    stacked = {name: side_by_side([_with_unit(group[name], wide) for group in groups.values()]) for name in names}
    kept = np.flatnonzero(np.logical_or.reduce([texts.where(trimmed) for texts in stacked.values()]))
    if len(kept) > most_rows:
        raise over(name, most_rows, "values")
    row, group_of = np.divmod(kept, len(groups))
    columns = {name: one._replace(texts=one.texts.of(row)) for name, one in long.columns.items()}
    for name, texts in stacked.items():
        heading = next(one.heading for one in wide if one.heading.name == name)
        columns[name] = Source(heading if _one_unit(name, wide) else heading._replace(unit=""), texts.of(kept))
    for at, name in enumerate(("period", "direction")):
        if any(key[at] for key in groups):
            texts = Coded(group_of, [key[at] for key in groups]).of(np.arange(len(kept)))
            name = "quarter" if name == "period" and "hour" in columns else name
            if name in columns:
                faults.add(
                    place, f"has a column for each {name}, and {shown(columns[name].heading.text)} too; keep one"
                )
            columns[name] = Source(Heading(heads[-1].text, name), texts)
    measures = [one._replace(texts=one.texts.of(row)) for one in long.measures]
    return Long(long.rows[row], Coded(group_of, [head.text for head in heads]), columns, measures)


def _one_unit(name: str, wide: Sequence[Source]) -> bool:
    return len({fold(one.heading.unit) for one in wide if one.heading.name == name}) == 1


def _with_unit(source: Source, wide: Sequence[Source]) -> Coded:
    """Where the columns differ in their units, each cell takes its own."""
    if not source.heading.unit or _one_unit(source.heading.name, wide):
        return source.texts
    return source.texts._replace(values=[in_unit(text, source.heading.unit) for text in source.texts.values])


def in_unit(text: str, unit: str) -> str:
    return f"{text} {unit}" if trimmed(text) and not numbers.split_unit(trimmed(text))[1] else text


def _account(table: Table, header: Header, absent: Sequence[Column], unread: Sequence[Source], faults: Faults) -> None:
    strays = [one.heading for one in unread if texts_of(one.texts)]
    meant = {slip: column.name for column in absent if (slip := _slip(column, (one for one in strays if not one.name)))}
    if strays:
        names = [with_suggestion(one.text, meant.get(one.text)) for one in strays]
        faults.warn(table.name, say("columns that are not read: {names}", names=some(names, MOST_NAMES)))
    if said := next(filter(None, map(SAYS_A_UNIT.search, header.titles)), None):
        faults.warn(table.name, say("its title says {unit}, which counts only in a header", unit=said[0]))
    for remark in table.remarks():
        faults.warn(table.name, remark)
