"""Swissgrid's published results of its reserve tenders, as one `reserve` case an auction.

A row is a bid, and an auction is one tender and description. The file names no bidder and no requirement, so a case
rests on a reading, which it carries in its assumptions. docs/evidence.md says what that reading can show.
"""

import json
import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import date
from decimal import Decimal
from functools import partial
from itertools import pairwise
from pathlib import PurePath
from typing import NamedTuple, TypeAlias

from ...models.errors import InputError
from ...models.messages import say
from ...models.quantities import CENT
from ..cases.loading import case_from_files
from ..cases.settings import FINEST_STEP
from ..output import csv_bytes
from ..tables import cells
from ..tables.bundles import WORKBOOKS, from_file, suffix
from ..tables.cells import BadCell, shown
from ..tables.faults import Faults
from ..tables.numbers import Mark
from ..tables.table import Column, Grid, optional
from ..tables.text import decode
from ..tables.vocabulary import fold
from .imported import Imported

INDIVISIBLE = say("the source does not say that a bid is divisible, so it is taken as indivisible")
STEP = say("a partly awarded bid that is not divisible is taken to be the step that was awarded")
AWARDED = say("the source gives no requirement, so it is taken to be what was awarded")
INDEPENDENT = say("the source names no bidder and no bids that exclude each other, so each bid stands alone")
ONE_WAY = say("the source gives no direction, so the product is cleared as upward")
BORDERS = say("the bids come from several countries, and the source gives no limits between them, so none are applied")
OTHER_COSTS = say("some costs in the source are not MW × price, and are not used")

CUT_OFF = "the file cut off in it"
NO_AWARD = "nothing awarded"
NO_REJECTION = "no rejected bid listed"
MIXED = "prices in several currencies"
OTHER_PRICING = "a price paid that is neither the bid nor the highest awarded"
TOO_FINE = f"a price finer than a cent, or a volume finer than {FINEST_STEP} MW"

DAY, WEEK = re.compile(r"_(\d\d)_(\d\d)_(\d\d)(?!\d)"), re.compile(r"_(\d\d)_KW(\d\d?)(?!\d)")
DOWN, UP = (re.compile(rf"[PST]RL{sign}|\b{word}\b", re.IGNORECASE) for sign, word in (("-", "down"), (r"\+", "up")))

Name: TypeAlias = tuple[str, str]
"""A tender and a description."""


class Bid(NamedTuple):
    row: int
    offered_mw: Decimal
    awarded_mw: Decimal
    asked: Decimal
    paid: Decimal
    currencies: frozenset[str]
    cost: Decimal | None
    country: str | None
    divisible: bool | None


def import_swissgrid(sources: Mapping[str, bytes], decimal: Mark | None) -> Imported:
    """An auction that two files have must be the same in both, unless one of them is cut off in it."""
    whole: dict[Name, tuple[str, list[Bid]]] = {}
    cut: set[Name] = set()
    for source, data in sources.items():
        auctions, unfinished = _auctions(source, data, Faults(decimal=decimal))
        cut |= unfinished
        for name, bids in auctions.items():
            first, known = whole.setdefault(name, (source, bids))
            if Counter(bid[1:] for bid in known) != Counter(bid[1:] for bid in bids):
                raise InputError(f"{source}, row {bids[0].row}: {shown(' '.join(name))} has other bids in {first}")
    made, folders, left_out = Imported(), Counter[str](), Counter([CUT_OFF] * len(cut - whole.keys()))
    for name, (source, bids) in whole.items():
        if reason := _proves_nothing(bids):
            left_out[reason] += 1
            continue
        folder = "_".join(re.sub(r"[^A-Za-z0-9_+-]+", "-", part)[:60] for part in name).lstrip("-+") or "tender"
        folders[folder.lower()] += 1
        folder += f".{folders[folder.lower()]}" * (folders[folder.lower()] > 1)
        made.add(folder, *_case(source, name, bids))
    reasons = "; ".join(f"{count:,} with {reason}" for reason, count in left_out.most_common())
    total = left_out.total()
    made.notes.append(f"Left out {total:,} auction{'s' * (total != 1)}" + (f": {reasons}." if reasons else "."))
    if not made.cases:
        raise InputError(f"{', '.join(sources)}: no auction can be audited, so nothing is written. {made.notes[0]}")
    return made


def _per_mw(text: str) -> str:
    if not (unit := re.fullmatch(r"([A-Z]{3}) ?/ ?MW\*?", text.upper())):
        raise BadCell(f"{shown(text)} is not a currency per MW, such as CHF/MW")
    return unit[1]


MW, PRICE = cells.words("mw"), cells.Number(1_000_000)
COLUMNS = (
    Column("ausschreibung", cells.name),
    Column("beschreibung", cells.name),
    Column("angebotenes_volumen", cells.power),
    Column("angebotenes_volumen_einheit", MW),
    Column("zugesprochenes_volumen", cells.power),
    Column("zugesprochenes_volumen_einheit", MW),
    Column("leistungspreis", PRICE),
    Column("leistungspreis_einheit", _per_mw),
    optional("kosten", cells.Number(10**12)),
    optional("angebotspreis", PRICE),
    optional("angebotspreis_einheit", _per_mw),
    optional("land", cells.name),
    optional("teilbarkeit", cells.one_of({"ja": True, "nein": False, "yes": True, "no": False})),
)


def _auctions(source: str, data: bytes, faults: Faults) -> tuple[dict[Name, list[Bid]], set[Name]]:
    """The file's whole auctions, and the one in which it is cut off, if it is."""
    stump = None
    if suffix(source) not in WORKBOOKS:
        text, stump = _without_stump(decode(source, data))
        data = text.encode()
    table = from_file(source, data, faults)
    table = replace(table, grids=[partial(_with_units_named, grid) for grid in table.grids])
    auctions: dict[Name, list[Bid]] = {}
    last = None
    for row, tender, description, offered, _, awarded, _, paid, currency, cost, asked, asked_in, *rest in table.read(
        COLUMNS, faults, needs_rows=True
    ):
        if awarded > offered:
            faults.add(
                table.place(row, "Zugesprochenes Volumen"), f"{awarded} MW is more than the {offered} MW offered"
            )
        last, currencies = (tender, description), frozenset((currency, asked_in or currency))
        if offered:
            bid = Bid(row, offered, awarded, paid if asked is None else asked, paid, currencies, cost, *rest)
            auctions.setdefault(last, []).append(bid)
    faults.raise_any()
    if stump is None or last is None:
        return auctions, set()
    unfinished = (stump[0], stump[1]) if len(stump) > 2 else last  # A stump too short to tell may be of the last one.
    auctions.pop(unfinished, None)
    return auctions, {unfinished}


def _without_stump(text: str) -> tuple[str, list[str] | None]:
    """A last line with no ending is cut off if it has fewer cells than the one before, or part of its last cell."""
    lines = text.splitlines(keepends=True)
    if len(lines) < 3 or text.endswith(("\n", "\r")):
        return text, None
    separator = max(";,\t", key=lines[-2].count)
    before, last = ([cell.strip().strip('"') for cell in line.split(separator)] for line in lines[-2:])
    whole = len(last) >= len(before) and not (before[-1].startswith(last[-1]) and before[-1] != last[-1])
    return (text, None) if whole else ("".join(lines[:-1]), last)


def _with_units_named(grid: Grid) -> Iterator[Sequence[str]]:
    """Each figure is followed by a column called Einheit, which takes the figure's name here."""
    rows = grid()
    for row in rows:
        if any(fold(cell) == "ausschreibung" for cell in row):
            yield [
                f"{name} {cell}" if fold(cell).startswith("einheit") else cell for name, cell in pairwise(("", *row))
            ]
            yield from rows
        else:
            yield row


def _proves_nothing(bids: Sequence[Bid]) -> str | None:
    if not any(bid.awarded_mw for bid in bids):
        return NO_AWARD
    if all(bid.awarded_mw for bid in bids):
        return NO_REJECTION
    if len(frozenset[str]().union(*(bid.currencies for bid in bids))) > 1:
        return MIXED
    if any(bid.asked % CENT or bid.offered_mw % FINEST_STEP or bid.awarded_mw % FINEST_STEP for bid in bids):
        return TOO_FINE
    return None if _pricing(bids) else OTHER_PRICING


def _pricing(bids: Sequence[Bid]) -> str | None:
    won = [bid for bid in bids if bid.awarded_mw]
    if all(bid.paid == bid.asked for bid in won):
        return "pay_as_bid"
    return "marginal" if {bid.paid for bid in won} == {max(bid.asked for bid in won)} else None


def _case(source: str, name: Name, bids: Sequence[Bid]) -> tuple[dict[str, bytes], list[str]]:
    """The case is read back, so that nothing is written that would not open. A unit is named after its row."""
    title = " ".join(name)
    direction = "down" if DOWN.search(title) else "up"
    assumptions = [
        sentence
        for sentence, needed in (
            (INDIVISIBLE, any(bid.divisible is None for bid in bids)),
            (STEP, not all(bid.divisible for bid in bids)),
            (AWARDED, True),
            (INDEPENDENT, True),
            (ONE_WAY, not DOWN.search(title) and not UP.search(title)),
            (BORDERS, len({bid.country for bid in bids}) > 1),
            (
                OTHER_COSTS,
                any(b.cost is not None and abs(b.cost - b.awarded_mw * b.paid) > b.awarded_mw * CENT for b in bids),
            ),
        )
        if needed
    ]
    places = max(-int(mw.normalize().as_tuple().exponent) for bid in bids for mw in bid[1:3])
    lines = [
        f"# Imported from Swissgrid's results: {PurePath(source).name!a}, {title!a}.",
        "format = 1",
        'market = "reserve"',
    ]
    lines += [f'currency = "{min(bids[0].currencies)}"', 'timezone = "Europe/Zurich"']
    lines += [f"date = {day}"] if (day := _first_day(name[0])) else []
    lines += [f"assumptions = {json.dumps(assumptions, indent=4, ensure_ascii=False)}", "", "[rules]"]
    lines += [f'pricing = "{_pricing(bids)}"', f"step_mw = {Decimal(1).scaleb(-max(0, places))}", ""]
    rows = [
        {
            "unit": f"ROW{bid.row}",
            "direction": direction,
            "block": 1,
            "mw": bid.offered_mw if bid.divisible else bid.awarded_mw or bid.offered_mw,
            "price": bid.asked,
            "type": "divisible" if bid.divisible else "indivisible",
        }
        for bid in bids
    ]
    keys = "unit", "direction", "block"
    awards = [
        {k: row[k] for k in keys} | {"mw": b.awarded_mw} for row, b in zip(rows, bids, strict=True) if b.awarded_mw
    ]
    total = {"direction": direction, "mw": sum(bid.awarded_mw for bid in bids)}
    files = {
        "case.toml": "\n".join(lines).encode(),
        "offers.csv": csv_bytes(rows, rows[0]),
        "requirement.csv": csv_bytes([total], total),
        "awards.csv": csv_bytes(awards, awards[0]),
    }
    case_from_files(files)
    return files, [*assumptions]


def _first_day(tender: str) -> date | None:
    """Of a daily tender such as TRL-_15_06_04, or a weekly one such as TRL-_15_KW49."""
    with suppress(ValueError):
        if day := DAY.search(tender):
            return date(2000 + int(day[1]), int(day[2]), int(day[3]))
        if week := WEEK.search(tender):
            return date.fromisocalendar(2000 + int(week[1]), int(week[2]), 1)
    return None
