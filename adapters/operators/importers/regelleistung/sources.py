"""Open the files whatever they are called, and tell by its header what each table in them is."""

from collections.abc import Iterator
from typing import Literal, NamedTuple

from .....models.errors import InputError
from .....models.messages import Message, placed, say, some
from ....tables.archives import gunzip, open_zip
from ....tables.bundles import TABLE_SUFFIXES, WORKBOOK_SUFFIXES, from_file, suffix, unzip_folder
from ....tables.cells import shown
from ....tables.faults import MOST_NAMES, Faults
from ....tables.table import Table
from ....tables.vocabulary import fold
from ....tables.workbooks import from_workbook
from .columns import RESERVES
from .published import Reserve


class FileKind(NamedTuple):
    """One of the kinds of file that are read."""

    reserve: Reserve
    content: Literal["bids", "tenders", "overview"]


_KIND_BY_COLUMN = {
    "capacity_price_eur_mw_h": FileKind("aFRR", "bids"),
    "total_demand_mw": FileKind("aFRR", "tenders"),
    "total_marginal_capacity_price_eur_mw_h": FileKind("aFRR", "overview"),
    "offered_capacity_price_eur_mw": FileKind("FCR", "bids"),
    "crossborder_settlementcapacity_price_eur_mw": FileKind("FCR", "overview"),
}
"""Each kind of file, by a column that no other kind has."""
_RESERVE_COLUMNS = "type_of_reserves", "product_type"
_WHAT_IS_READ = say(
    "only the capacity market is read: the anonymous list of bids and the overview of results of aFRR and FCR, "
    "and the list of tenders of aFRR"
)


class KnownTable(NamedTuple):
    """A table whose kind is known."""

    table: Table
    kind: FileKind
    header: list[str]
    """The cells of its header, folded."""


def unpacked(name: str, data: bytes, faults: Faults) -> Iterator[tuple[str, bytes]]:
    """Yield the name and contents of a file or, if it is a zip, of each table in it and in the zips that it holds."""
    for member, content in _members(name, data, faults):
        yield from _members(member, content, faults)


def _members(name: str, data: bytes, faults: Faults) -> Iterator[tuple[str, bytes]]:
    if not data.startswith(b"PK") or _is_workbook(name, data):
        yield name, data
        return
    unread = []
    for member, content in unzip_folder(name, data).items():
        if content.startswith(b"PK") or suffix(member) in TABLE_SUFFIXES:
            yield f"{name}/{member}", content
        else:
            unread.append(shown(member))
    if unread:
        faults.warn(name, say("files that are not read: {names}", names=some(unread, MOST_NAMES)))


def _is_workbook(name: str, data: bytes) -> bool:
    """Return whether a file is an .xlsx workbook, which is itself a zip."""
    if not data.startswith(b"PK"):
        return False
    with open_zip(name, data) as archive:
        return "[Content_Types].xml" in archive.namelist()


def known_tables(name: str, data: bytes, faults: Faults) -> list[KnownTable]:
    """Return the tables of a file: a long list may go on over several sheets. Any other file raises `InputError`."""
    data = gunzip(name, data)
    if data.startswith(b"PK") or suffix(name) in WORKBOOK_SUFFIXES:
        tables = [sheet for sheet in from_workbook(name, data).values() if not sheet.is_blank()]
    else:
        tables = [from_file(name, data, faults)]
    if not tables:
        raise InputError(placed(name, say("the file is empty")))
    return [_identified(table) for table in tables]


def _identified(table: Table) -> KnownTable:
    for grid in table.grids:
        rows = table.top(grid)
        for position, row in enumerate(rows):
            header = [fold(cell) for cell in row]
            reserve_column = next((header.index(name) for name in _RESERVE_COLUMNS if name in header), None)
            if reserve_column is not None:
                reserves = [below[reserve_column] for below in rows[position + 1 :] if any(below[reserve_column:])]
                return KnownTable(table, _kind(table.name, header, next(filter(None, reserves), "")), header)
    cause = say("is not a file of regelleistung.net: it has no column TYPE_OF_RESERVES or PRODUCT_TYPE")
    raise InputError(placed(table.name, cause))


def _kind(name: str, header: list[str], reserve_text: str) -> FileKind:
    """Return the kind of a table with this header, whose first row is of this reserve, or raise `InputError`."""
    if any("energy_price" in column for column in header) or "delivery_date" in header:
        raise _refusal(name, say("the energy market"))
    reserve = RESERVES.get(fold(reserve_text))
    if reserve_text and not reserve:
        raise _refusal(name, shown(reserve_text))
    for column, kind in _KIND_BY_COLUMN.items():
        if column in header and reserve in (kind.reserve, None):
            return kind
    if reserve == "FCR" and any("demand" in column for column in header) and not any("price" in c for c in header):
        raise _refusal(name, say("the tenders of FCR"))
    raise InputError(placed(name, say("has columns that are not known; {advice}", advice=_WHAT_IS_READ)))


def _refusal(name: str, kind: Message | str) -> InputError:
    return InputError(placed(name, say("is a file of {kind}; {advice}", kind=kind, advice=_WHAT_IS_READ)))
